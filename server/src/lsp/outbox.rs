//! Carries what the analysis thread has to say to the client, in order.

use tokio::sync::{mpsc, oneshot};
use tower_lsp::Client;
use tower_lsp::lsp_types::notification::{Progress as ProgressNotification, PublishDiagnostics};
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::{
    MessageType, ProgressParams, ProgressParamsValue, ProgressToken, PublishDiagnosticsParams,
    WorkDoneProgress, WorkDoneProgressCreateParams,
};

use super::extensions::Status;
use super::settings::Abilities;

pub enum Outgoing {
    Diagnostics(PublishDiagnosticsParams),
    Status(Status),
    Progress(WorkDoneProgress),
    /// For the user to see.
    Problem(String),
    RefreshInlayHints,
    /// Answered when all that came before it has been sent.
    Settled(oneshot::Sender<()>),
}

pub type Outbox = mpsc::UnboundedSender<Outgoing>;

/// What the client is not able to take is dropped here, so that senders need not ask.
pub fn open(client: Client, abilities: Abilities) -> Outbox {
    let (outbox, mut outgoing) = mpsc::unbounded_channel();
    let (progress, steps) = mpsc::unbounded_channel();
    tokio::spawn(report_progress(client.clone(), steps));
    tokio::spawn(async move {
        while let Some(message) = outgoing.recv().await {
            match message {
                Outgoing::Diagnostics(params) => client.send_notification::<PublishDiagnostics>(params).await,
                Outgoing::Status(status) if abilities.status => {
                    client.send_notification::<Status>(status).await
                }
                Outgoing::Progress(step) if abilities.progress => drop(progress.send(step)),
                Outgoing::Problem(problem) => client.show_message(MessageType::ERROR, notice(&problem)).await,
                Outgoing::RefreshInlayHints if abilities.refreshes_inlay_hints => {
                    let client = client.clone();
                    tokio::spawn(async move { client.inlay_hint_refresh().await });
                }
                Outgoing::Settled(waiter) => drop(waiter.send(())),
                Outgoing::Status(_) | Outgoing::Progress(_) | Outgoing::RefreshInlayHints => {}
            }
        }
    });
    outbox
}

/// A problem quotes the project's files, and VS Code makes a link of `[a](b)` even in a plain message.
fn notice(problem: &str) -> String {
    format!("dpi: {}", problem.replace("](", "] ("))
}

/// A task of its own, because it waits for the client to accept each token, and diagnostics must not.
async fn report_progress(client: Client, mut steps: mpsc::UnboundedReceiver<WorkDoneProgress>) {
    let mut accepted = None;
    let mut begun = 0;
    while let Some(step) = steps.recv().await {
        if matches!(step, WorkDoneProgress::Begin(_)) {
            begun += 1;
            let token = ProgressToken::String(format!("dpi/indexing/{begun}"));
            let create = WorkDoneProgressCreateParams { token: token.clone() };
            accepted = client.send_request::<WorkDoneProgressCreate>(create).await.ok().map(|()| token);
        }
        if let Some(token) = accepted.clone() {
            let params = ProgressParams { token, value: ProgressParamsValue::WorkDone(step) };
            client.send_notification::<ProgressNotification>(params).await;
        }
    }
}
