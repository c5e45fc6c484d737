//! LSP's methods. A notification changes the documents and tells the analysis thread, without waiting.
//! A request takes a snapshot, and is answered from it on another thread.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use dpi_checker::analysis::Inspector;
use tokio::sync::oneshot;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

use super::extensions::{RulePage, RuleParams, RuleSummary, RulesParams};
use super::settings::{Abilities, Settings};
use super::snapshot::{Document, Snapshot, path_of};
use super::text::Text;
use super::worker::{self, Event, Worker};
use super::{actions, hover, inlay, outbox, watch};
use crate::diagnostic::model_of;
use crate::project::Project;
use crate::show;

pub struct Server {
    client: Client,
    /// Set by `initialize`, before which the service lets no other method through.
    session: OnceLock<Session>,
    documents: Mutex<HashMap<PathBuf, Document>>,
    settings: Mutex<Settings>,
}

struct Session {
    abilities: Abilities,
    worker: Worker,
    /// Sent at `initialized`, before which a client need not listen.
    start: Mutex<Vec<Event>>,
}

impl Server {
    pub fn new(client: Client) -> Self {
        Self { client, session: OnceLock::new(), documents: Mutex::default(), settings: Mutex::default() }
    }

    fn session(&self) -> Result<&Session> {
        self.session.get().ok_or_else(Error::invalid_request)
    }

    fn start(&self) {
        if let Ok(session) = self.session() {
            session.worker.send(std::mem::take(&mut *exclusive(&session.start)));
        }
    }

    fn tell(&self, events: impl IntoIterator<Item = Event>) {
        if let Ok(session) = self.session() {
            let mut all = std::mem::take(&mut *exclusive(&session.start));
            all.extend(events);
            session.worker.send(all);
        }
    }

    /// Bad settings are reported, and the earlier ones stay.
    fn configure(&self, value: &serde_json::Value) -> Event {
        let settings = Settings::parse(value);
        if let Ok(settings) = &settings {
            exclusive(&self.settings).clone_from(settings);
        }
        Event::Settings(settings)
    }

    async fn project_of(&self, path: Option<&Path>) -> Result<(Arc<Project>, Inspector)> {
        self.start();
        let mut knowledge = self.session()?.worker.knowledge();
        let knowledge = knowledge.wait_for(|knowledge| knowledge.started).await;
        knowledge.ok().and_then(|knowledge| knowledge.project_of(path)).ok_or_else(Error::internal_error)
    }

    /// `None` for a document that is not open.
    async fn read<T: Send + 'static>(
        &self,
        uri: &Url,
        answer: impl FnOnce(&Snapshot) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        let Some(path) = path_of(uri) else { return Ok(None) };
        let Some(document) = exclusive(&self.documents).get(&path).cloned() else { return Ok(None) };
        let (_, inspector) = self.project_of(Some(&path)).await?;
        let snapshot = Snapshot { path, document, inspector, abilities: self.session()?.abilities };
        off_the_loop(move || Some(answer(&snapshot))).await
    }

    pub async fn rule(&self, params: RuleParams) -> Result<RulePage> {
        let (project, _) = self.project_of(params.uri.as_ref().and_then(path_of).as_deref()).await?;
        let title = params.code.clone();
        let page = off_the_loop(move || rule_page(&project, &params.code)).await?;
        Ok(RulePage { title, html: page.map_err(Error::invalid_params)? })
    }

    pub async fn rules(&self, params: RulesParams) -> Result<Vec<RuleSummary>> {
        let (project, _) = self.project_of(params.uri.as_ref().and_then(path_of).as_deref()).await?;
        off_the_loop(move || {
            let rules = project
                .models()
                .iter()
                .filter(|entry| entry.is_checked())
                .flat_map(|entry| entry.exception_rules());
            rules.map(|(code, summary)| RuleSummary { code, summary }).collect()
        })
        .await
    }

    pub async fn settled(&self) -> Result<()> {
        let (waiter, settled) = oneshot::channel();
        self.tell([Event::Settle(waiter)]);
        settled.await.map_err(|_| Error::internal_error())
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = Abilities::of(&params);
        let added = match params.workspace_folders.as_deref() {
            Some(folders @ [_, ..]) => folder_paths(folders),
            _ => params.root_uri.iter().filter_map(path_of).collect(),
        };
        let settings = self.configure(&params.initialization_options.unwrap_or_default());
        let worker = worker::spawn(outbox::open(self.client.clone(), abilities), abilities);
        let start = Mutex::new(vec![settings, Event::Folders { added, removed: Vec::new() }]);
        let worker = worker.map_err(|_| Error::internal_error())?;
        self.session.set(Session { abilities, worker, start }).map_err(|_| Error::invalid_request())?;
        Ok(InitializeResult {
            capabilities: capabilities(),
            server_info: Some(ServerInfo {
                name: "dpi".into(),
                version: Some(env!("CARGO_PKG_VERSION").into()),
            }),
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        if self.session().is_ok_and(|session| session.abilities.watches_files) {
            let client = self.client.clone();
            tokio::spawn(async move { client.register_capability(vec![watch::registration()]).await });
        }
        self.start();
    }

    async fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem { uri, language_id, version, text } = params.text_document;
        let is_rust =
            |path: &PathBuf| language_id == "rust" || path.extension().is_some_and(|end| end == "rs");
        let Some(path) = path_of(&uri).filter(is_rust) else { return };
        let document = Document { uri, version, text: Text::new(&text) };
        exclusive(&self.documents).insert(path.clone(), document.clone());
        self.tell([Event::Document(path, Some(document))]);
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let Some(path) = path_of(&params.text_document.uri) else { return };
        let edited = exclusive(&self.documents).get_mut(&path).map(|document| {
            params.content_changes.iter().for_each(|change| document.text.apply(change));
            document.version = params.text_document.version;
            document.clone()
        });
        self.tell(edited.map(|document| Event::Document(path, Some(document))));
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.tell(path_of(&params.text_document.uri).map(Event::Saved));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        let closed = path_of(&params.text_document.uri)
            .and_then(|path| exclusive(&self.documents).remove_entry(&path));
        self.tell(closed.map(|(path, _)| Event::Document(path, None)));
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        let changed = params.changes.iter().filter_map(|change| Some((path_of(&change.uri)?, change.typ)));
        self.tell(
            changed.filter(|(path, change)| watch::matters(path, *change)).map(|(path, _)| Event::Disk(path)),
        );
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let WorkspaceFoldersChangeEvent { added, removed } = params.event;
        self.tell([Event::Folders { added: folder_paths(&added), removed: folder_paths(&removed) }]);
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.tell(params.settings.get("dpi").map(|settings| self.configure(settings)));
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let TextDocumentPositionParams { text_document, position } = params.text_document_position_params;
        Ok(self.read(&text_document.uri, move |snapshot| hover::hover(snapshot, position)).await?.flatten())
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        if !exclusive(&self.settings).inlay_hints {
            return Ok(None);
        }
        self.read(&params.text_document.uri, move |snapshot| inlay::hints(snapshot, params.range)).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let uri = params.text_document.uri;
        let wanted = params.context.only.is_none_or(|kinds| {
            kinds.contains(&CodeActionKind::QUICKFIX) || kinds.contains(&CodeActionKind::EMPTY)
        });
        let knowledge = self.session()?.worker.knowledge();
        let shown = path_of(&uri).and_then(|path| knowledge.borrow().shown.get(&path).cloned());
        let Some(shown) = shown.filter(|_| wanted) else { return Ok(None) };
        self.read(&uri, move |snapshot| actions::actions(snapshot, &shown, params.range)).await
    }
}

fn capabilities() -> ServerCapabilities {
    ServerCapabilities {
        position_encoding: Some(PositionEncodingKind::UTF16),
        text_document_sync: Some(TextDocumentSyncCapability::Options(TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(TextDocumentSyncKind::INCREMENTAL),
            save: Some(TextDocumentSyncSaveOptions::Supported(true)),
            ..TextDocumentSyncOptions::default()
        })),
        hover_provider: Some(true.into()),
        code_action_provider: Some(CodeActionProviderCapability::Options(CodeActionOptions {
            code_action_kinds: Some(vec![CodeActionKind::QUICKFIX]),
            ..CodeActionOptions::default()
        })),
        inlay_hint_provider: Some(OneOf::Left(true)),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(OneOf::Left(true)),
            }),
            file_operations: None,
        }),
        ..ServerCapabilities::default()
    }
}

/// The page, or why there is none.
fn rule_page(project: &Project, code: &str) -> std::result::Result<String, String> {
    let model = project.models().get(model_of(code)).ok();
    let page = model.and_then(|model| show::rule_page(model.store(), code));
    page.ok_or_else(|| project.unknown_name(code).unwrap_or_else(|| format!("`{code}` is not a mined rule")))
}

fn folder_paths(folders: &[WorkspaceFolder]) -> Vec<PathBuf> {
    folders.iter().filter_map(|folder| path_of(&folder.uri)).collect()
}

/// A panic costs one request. Work that is still queued when its request is cancelled never starts.
async fn off_the_loop<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let (sender, answer) = oneshot::channel();
    tokio::task::spawn_blocking(move || (!sender.is_closed()).then(|| sender.send(work()).is_ok()));
    answer.await.map_err(|_| Error::internal_error())
}

/// A handler that panicked has lost one message, which is no reason to refuse the later ones.
fn exclusive<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
