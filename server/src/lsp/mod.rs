//! The language server.
//!
//! Three kinds of thread share the work. The protocol's loop ([`transport`], [`handlers`]) keeps the documents'
//! texts and never blocks. The analysis thread ([`worker`], [`workspace`]) owns the analyses and publishes
//! diagnostics. Requests ([`hover`], [`inlay`], [`actions`]) are answered from a [`snapshot`] on a pool.

mod actions;
mod extensions;
mod handlers;
mod hover;
mod inlay;
mod markup;
mod outbox;
mod publish;
mod reporter;
mod settings;
mod snapshot;
mod text;
mod transport;
mod watch;
mod worker;
mod workspace;

use tower_lsp::LspService;

pub use transport::Ending;

use handlers::Server;

/// So that a client which asks at every keystroke cannot crowd out the analysis.
const REQUEST_THREADS: usize = 4;

/// Serves one client on stdio.
pub fn serve() -> std::io::Result<Ending> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .max_blocking_threads(REQUEST_THREADS)
        .thread_stack_size(worker::STACK_BYTES)
        .build()?;
    let (service, socket) = LspService::build(Server::new)
        .custom_method(extensions::RULE, Server::rule)
        .custom_method(extensions::RULES, Server::rules)
        .custom_method(extensions::SETTLED, Server::settled)
        .finish();
    let ending = runtime.block_on(transport::serve(service, socket));
    runtime.shutdown_background();
    Ok(ending)
}
