//! Which changes on disk the client is asked to report, and which of its reports matter.

use std::path::Path;

use tower_lsp::lsp_types::notification::{DidChangeWatchedFiles, Notification};
use tower_lsp::lsp_types::{
    DidChangeWatchedFilesRegistrationOptions, FileChangeType, FileSystemWatcher, GlobPattern, Registration,
    WatchKind,
};

const EXTENSIONS: [&str; 4] = ["rs", "toml", "lock", "json"];
const NAMES: [&str; 2] = [".gitignore", ".ignore"];

pub fn registration() -> Registration {
    let watcher =
        |pattern: String, kind| FileSystemWatcher { glob_pattern: GlobPattern::String(pattern), kind };
    let files = EXTENSIONS.map(|extension| format!("**/*.{extension}"));
    let files = files.into_iter().chain(NAMES.map(|name| format!("**/{name}")));
    // When a folder is moved or deleted, clients report the folder and not the files in it.
    let folders = watcher("**/*".to_owned(), Some(WatchKind::Create | WatchKind::Delete));
    let watchers = files.map(|pattern| watcher(pattern, None)).chain([folders]).collect();
    Registration {
        id: "dpi/files".to_owned(),
        method: DidChangeWatchedFiles::METHOD.to_owned(),
        register_options: serde_json::to_value(DidChangeWatchedFilesRegistrationOptions { watchers }).ok(),
    }
}

/// A build or a checkout touches thousands of files that cannot change a finding.
pub fn matters(path: &Path, change: FileChangeType) -> bool {
    let is_output = |folder: &Path| {
        folder.ends_with(".git")
            || folder.ends_with("node_modules")
            || (folder.ends_with("target") && folder.join("CACHEDIR.TAG").exists())
    };
    let is_input = EXTENSIONS.iter().any(|extension| path.extension() == Some(extension.as_ref()))
        || NAMES.iter().any(|name| path.ends_with(name));
    (is_input || change == FileChangeType::DELETED || path.is_dir()) && !path.ancestors().any(is_output)
}
