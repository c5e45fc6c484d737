//! How a call failed, named and worded the same in every run.

use std::any::{self, Any};
use std::env;
use std::fmt::{Debug, Display};

pub enum Failure {
    Refused,
    Blocks,
    Nothing,
    WrongElement,
    Panic(String),
    Error { name: String, message: String },
}

/// What a twin may give: whether the call would go through.
pub trait Succeeds {
    fn succeeds(self) -> bool;
}

impl Succeeds for bool {
    fn succeeds(self) -> bool {
        self
    }
}

impl<T> Succeeds for Option<T> {
    fn succeeds(self) -> bool {
        self.is_some()
    }
}

impl<T, E> Succeeds for Result<T, E> {
    fn succeeds(self) -> bool {
        self.is_ok()
    }
}

/// Formats a value by whichever traits it has: method lookup on `&Described` prefers [`ViaDebug`] to
/// [`NoDebug`], and [`ViaDisplay`] to [`NoDisplay`].
pub struct Described<'a, T>(pub &'a T);

pub trait ViaDebug {
    fn debug_text(&self) -> Option<String>;
}

pub trait NoDebug {
    fn debug_text(&self) -> Option<String> {
        None
    }
}

pub trait ViaDisplay {
    fn display_text(&self) -> Option<String>;
}

pub trait NoDisplay {
    fn display_text(&self) -> Option<String> {
        None
    }
}

impl<T: Debug> ViaDebug for Described<'_, T> {
    fn debug_text(&self) -> Option<String> {
        Some(format!("{:?}", self.0))
    }
}

impl<T: Display> ViaDisplay for Described<'_, T> {
    fn display_text(&self) -> Option<String> {
        Some(self.0.to_string())
    }
}

impl<T> NoDebug for &Described<'_, T> {}
impl<T> NoDisplay for &Described<'_, T> {}

/// The [`Failure`] for an error value, under the name of its variant or the one given.
#[macro_export]
macro_rules! failure {
    ($error:ident, $name:expr) => {{
        use $crate::{NoDebug as _, NoDisplay as _, ViaDebug as _, ViaDisplay as _};
        let described = &$crate::Described(&$error);
        $crate::Failure::error(&$error, $name, described.debug_text(), described.display_text())
    }};
}

impl Failure {
    pub fn error<E>(_: &E, name: Option<String>, debug: Option<String>, display: Option<String>) -> Self {
        let ty = any::type_name::<E>();
        // A number is a sample that the call hands back, and says nothing about the failure.
        let message = display.filter(|text| text.parse::<f64>().is_err()).unwrap_or_default();
        Self::named(name.or_else(|| variant(ty, &debug?).map(str::to_owned)), &message)
    }

    /// For an error that is one of the call's own arguments.
    pub fn handed_back() -> Self {
        Self::named(None, "")
    }

    fn named(variant: Option<String>, message: &str) -> Self {
        let name = variant.map_or_else(|| "Err".to_owned(), |variant| format!("Err({variant})"));
        Self::Error { name, message: steady(message) }
    }

    pub(crate) fn panic(payload: &(dyn Any + Send)) -> Self {
        Self::Panic(steady(panic_message(payload)))
    }

    /// The outcome, name and message of a reply.
    pub(crate) fn fields(&self) -> (&'static str, &str, &str) {
        match self {
            Self::Refused => ("refused", "", ""),
            Self::Blocks => ("blocks", "blocks", ""),
            Self::Nothing => ("nothing", "None", ""),
            Self::WrongElement => ("wrong", "wrong element", ""),
            Self::Panic(message) => ("panic", "panic", message),
            Self::Error { name, message } => ("error", name, message),
        }
    }
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or_default()
}

/// The variant or type with which an error's `Debug` text starts; for an I/O error, its kind.
fn variant<'a>(ty: &str, debug: &'a str) -> Option<&'a str> {
    if ty == any::type_name::<String>() || ty == any::type_name::<&str>() {
        return None;
    }
    let is_io = ty == any::type_name::<std::io::Error>();
    let kind = ["kind: ", "Kind("].iter().find_map(|before| Some(debug.split_once(before)?.1));
    let text = kind.filter(|_| is_io).unwrap_or(debug).trim_matches('"');
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric()).unwrap_or(text.len()));
    let is_name = is_io || rest.is_empty() || rest.starts_with('(') || rest.starts_with(" {");
    (is_name && word.starts_with(char::is_uppercase)).then_some(word)
}

/// Takes out what differs between runs: addresses, and the harness's temporary folder.
fn steady(message: &str) -> String {
    const SHORTEST_ADDRESS: usize = 9;
    let folder = env::var("TMPDIR").ok().filter(|folder| !folder.is_empty());
    let message = folder.map_or_else(|| message.to_owned(), |folder| message.replace(&folder, "$TMPDIR"));
    let mut pieces = message.split("0x");
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_hexdigit());
        let is_address = piece.len() - rest.len() >= SHORTEST_ADDRESS;
        text.extend(if is_address { ["0x…", rest] } else { ["0x", piece] });
    }
    text
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::sync::{TryLockError, mpsc};

    use super::*;

    macro_rules! name_of {
        ($error:expr) => {{
            let error = $error;
            #[allow(unused_imports)]
            let failure = failure!(error, None);
            failure.fields().1.to_owned()
        }};
    }

    #[test]
    fn an_error_is_named_by_its_variant() {
        struct Bare;
        assert_eq!(name_of!(mpsc::TryRecvError::Empty), "Err(Empty)");
        assert_eq!(name_of!(mpsc::SendError(1)), "Err(SendError)");
        assert_eq!(name_of!(TryLockError::<()>::WouldBlock), "Err(WouldBlock)");
        assert_eq!(name_of!(io::Error::from(io::ErrorKind::NotFound)), "Err(NotFound)");
        assert_eq!(name_of!(io::Error::other("closed")), "Err(Other)");
        assert_eq!(name_of!(Box::<dyn std::error::Error>::from("Door is shut")), "Err");
        assert_eq!([name_of!("Closed"), name_of!(7), name_of!(Bare)], ["Err"; 3]);
    }

    #[test]
    fn addresses_leave_messages() {
        assert_eq!(steady("flag 0x1f of cell 0x7f53e8d31503 is set"), "flag 0x1f of cell 0x… is set");
    }
}
