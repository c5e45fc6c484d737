//! What the user has set in the editor, and what the editor can do.

use std::path::PathBuf;

use serde::Deserialize;
use serde_json::Value;
use tower_lsp::lsp_types::{InitializeParams, MarkupKind};

use crate::error::{Error, Result};
use crate::project::Levels;

/// Keys that we do not know are the client's own.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Settings {
    pub levels: Levels,
    /// A relative one is looked for in each workspace folder.
    pub models: Vec<PathBuf>,
    pub hints: bool,
    pub inlay_hints: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { levels: Levels::default(), models: Vec::new(), hints: true, inlay_hints: false }
    }
}

impl Settings {
    pub fn parse(value: &Value) -> Result<Self> {
        // Lua and Lisp write an empty table as `[]` or `null`.
        let is_set = |value: &Value| {
            !value.is_null()
                && !value.as_array().is_some_and(Vec::is_empty)
                && !value.as_object().is_some_and(|fields| fields.is_empty())
        };
        let mut value = if is_set(value) { value.clone() } else { return Ok(Self::default()) };
        if let Some(fields) = value.as_object_mut() {
            fields.retain(|_, value| is_set(value));
        }
        serde_json::from_value(value)
            .map_err(|cause| Error::new(format_args!("the editor's settings: {cause}")))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Abilities {
    pub markdown: bool,
    pub progress: bool,
    pub watches_files: bool,
    pub refreshes_inlay_hints: bool,
    /// It has the command `dpi.showRule`.
    pub shows_rules: bool,
    /// It wants `dpi/status`.
    pub status: bool,
}

impl Abilities {
    pub fn of(client: &InitializeParams) -> Self {
        let capabilities = &client.capabilities;
        let workspace = capabilities.workspace.as_ref();
        let hover_formats =
            capabilities.text_document.as_ref().and_then(|all| all.hover.as_ref()?.content_format.as_ref());
        let opted_in = |name: &str| {
            client.initialization_options.as_ref().is_some_and(|all| all["client"][name] == true)
        };
        Self {
            markdown: hover_formats.is_none_or(|formats| formats.contains(&MarkupKind::Markdown)),
            progress: capabilities.window.as_ref().and_then(|window| window.work_done_progress) == Some(true),
            watches_files: workspace.and_then(|all| all.did_change_watched_files?.dynamic_registration)
                == Some(true),
            refreshes_inlay_hints: workspace.and_then(|all| all.inlay_hint.as_ref()?.refresh_support)
                == Some(true),
            shows_rules: opted_in("showRule"),
            status: opted_in("status"),
        }
    }
}
