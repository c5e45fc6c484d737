//! The syntax of a trace.

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Line<'a> {
    Blank,
    Comment,
    Call(Statement<'a>),
}

/// `targets = subject.method(arguments)`.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Statement<'a> {
    pub text: &'a str,
    pub targets: Vec<&'a str>,
    /// An object's name, or a type's.
    pub subject: &'a str,
    pub method: &'a str,
    pub arguments: Vec<&'a str>,
}

/// Whichever of the three conventions ends them.
pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

pub(super) fn line(line: &str) -> Result<Line<'_>, String> {
    let text = line.split('#').next().unwrap_or_default().trim();
    if text.is_empty() {
        return Ok(if line.contains('#') { Line::Comment } else { Line::Blank });
    }
    let expected = || "expected a call, like `b = a.method()` or `a = Type.new()`".to_owned();
    let (targets, call) =
        text.split_once('=').map_or((None, text), |(targets, call)| (Some(targets.trim()), call));
    let call = call.trim_end_matches(';').trim();
    let (path, arguments) =
        call.strip_suffix(')').and_then(|call| call.split_once('(')).ok_or_else(expected)?;
    // A method's name may have a dot of its own, and a type's may have a path.
    let (subject, method) = path.split_once('.').or_else(|| path.rsplit_once("::")).ok_or_else(expected)?;
    let (subject, method) = (subject.trim(), method.trim());
    if subject.is_empty() || method.is_empty() || targets == Some("") {
        return Err(expected());
    }
    let targets = targets.unwrap_or_default();
    let targets = targets.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(targets);
    let targets = names(targets).map_err(|name| format!("`{name}` is not a name"))?;
    let arguments = names(arguments).map_err(|name| {
        format!("`{name}` is not the name of an object; a trace leaves scalar arguments out")
    })?;
    Ok(Line::Call(Statement { text, targets, subject, method, arguments }))
}

/// The names between commas, or the first thing there that is not one.
fn names(list: &str) -> Result<Vec<&str>, &str> {
    let is_name = |name: &str| {
        name.starts_with(|first: char| !first.is_numeric())
            && name.chars().all(|letter| letter.is_alphanumeric() || "_$".contains(letter))
    };
    if list.trim().is_empty() {
        return Ok(Vec::new());
    }
    list.split(',').map(str::trim).map(|name| if is_name(name) { Ok(name) } else { Err(name) }).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const NAME: &str = "[a-zé_][a-zA-Z0-9_]{0,5}";

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_written_call_is_read_back(
            targets in prop::collection::vec(NAME, 0..3),
            subject in NAME,
            method in NAME,
            arguments in prop::collection::vec(NAME, 0..3),
            gap in "[ \t]{0,2}",
            comment in "(#.*)?",
        ) {
            let comma = format!("{gap},{gap}");
            let assignment = if targets.is_empty() { String::new() } else { format!("{}{gap}={gap}", targets.join(&comma)) };
            let text = format!("{gap}{assignment}{subject}.{method}({}){gap}{comment}", arguments.join(&comma));
            let Ok(Line::Call(read)) = line(&text) else { return Err(TestCaseError::fail(text)) };
            prop_assert_eq!((read.subject, read.method), (subject.as_str(), method.as_str()));
            prop_assert_eq!(read.targets, targets);
            prop_assert_eq!(read.arguments, arguments);
        }

        #[test]
        fn whatever_is_accepted_reads_the_same_again(text in r"([ab1é=.,:;() #_]|::|\(\)|\PC){0,12}") {
            if let Ok(Line::Call(read)) = line(&text) {
                prop_assert_eq!(line(read.text), Ok(Line::Call(read)));
            }
        }
    }
}
