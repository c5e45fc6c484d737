//! Putting a failure into words about the user's code.

use dpi_engine::harness::ExceptionKind;

use super::Interpreter;
use super::blame::{Holder, Turn};
use super::context::{Action, LinkId, Spot};
use super::failure::{Certainty, Failure, Fate};
use super::words::WORDS;
use crate::report::{Cause, Related, Severity, Site, Violation};

/// A longer call is shortened to its name.
const LONGEST_QUOTE: usize = 48;

impl Interpreter<'_> {
    pub(super) fn describe(&self, failure: &Failure, chain: &[LinkId], severity: Severity) -> Violation {
        let model = self.catalog.model(failure.model);
        let sites: Vec<Site> = chain.iter().map(|link| self.site(*link)).collect();
        let direct = chain.len() == 1;
        let call = self.call_name(failure.link);
        let effect = effect(failure, severity);
        let message = format!("{} {effect}: {}", self.subject(chain[0]), self.reason(failure, direct, &call));
        let mut related = Vec::new();
        match (&failure.blame.holder, &failure.blame.turn) {
            (Some(holder), _) => self.relate_holder(holder, failure.presumed, &mut related),
            (None, Some(turn)) => related.push(self.relate_turn(failure, turn)),
            (None, None) => {}
        }
        for (index, link) in chain.iter().enumerate().skip(1) {
            let last = index + 1 == chain.len();
            let message = if last {
                format!("{} {}", self.subject(*link), failure_label(failure))
            } else {
                format!("through {}", self.subject(*link))
            };
            related.push(Related { site: sites[index], message, until: None });
        }
        if let Certainty::Joined(site) = failure.certainty {
            related.push(Related { site, message: "the loop waits here".to_owned(), until: None });
        }
        match failure.fate {
            Fate::Unwrapped(Some((site, method))) => {
                related.push(Related { site, message: format!("`{method}` panics here"), until: None })
            }
            Fate::Propagated(site) => {
                related.push(Related { site, message: "the error is passed on here".to_owned(), until: None })
            }
            _ => {}
        }
        related.retain(|related| related.site != sites[0] || direct && related.until.is_some());
        let wildcard = failure
            .blame
            .turn
            .as_ref()
            .filter(|turn| turn.avoidable)
            .and_then(|turn| turn.wildcard)
            .filter(|site| site.function == self.root);
        Violation {
            severity,
            code: format!("{}/{}", model.name, model.protocol.code(failure.rule).unwrap_or_default()),
            message,
            label: if direct { failure_label(failure) } else { format!("reaches `{call}`") },
            chain: sites,
            related,
            help: help(failure),
            cause: match &failure.blame.holder {
                Some(holder) => holder.cause.clone(),
                None => wildcard.map(|site| Cause::Wildcard(site.span)),
            },
        }
    }

    pub(super) fn site(&self, link: LinkId) -> Site {
        self.links.get(link).here.spot.site()
    }

    /// The failing call's name, as the user wrote it.
    fn call_name(&self, link: LinkId) -> String {
        let spot = self.links.get(link).here.spot;
        self.quote(Spot { whole: spot.name, ..spot })
    }

    fn quote(&self, spot: Spot) -> String {
        let fits = |text: &&str| text.chars().count() <= LONGEST_QUOTE && !text.contains(['\n', '\r', '`']);
        let (whole, name) = (self.text(spot.function, spot.whole), self.text(spot.function, spot.name));
        match (Some(whole).filter(fits), Some(name).filter(fits)) {
            (Some(whole), _) => whole.to_owned(),
            (None, Some(name)) => format!("{name}(…)"),
            (None, None) => format!(
                "{}…",
                whole
                    .chars()
                    .take_while(|it| !"\r\n`(".contains(*it))
                    .take(LONGEST_QUOTE)
                    .collect::<String>()
            ),
        }
    }

    fn subject(&self, link: LinkId) -> String {
        let here = self.links.get(link).here;
        match here.action {
            Action::Drop(Some(name)) => format!("dropping `{name}`"),
            Action::Drop(None) => "dropping a temporary".to_owned(),
            Action::Format => format!("formatting `{}`", self.quote(here.spot)),
            Action::Iterate => format!("iterating over `{}`", self.quote(here.spot)),
            Action::Call | Action::Adaptor | Action::Deferred => format!("`{}`", self.quote(here.spot)),
        }
    }

    fn reason(&self, failure: &Failure, direct: bool, call: &str) -> String {
        let condition = self.catalog.protocol(failure.model).condition(failure.rule);
        let holder = failure.blame.holder.as_ref();
        if failure.blame.is_unconditional && direct {
            return failure.exception.message.lines().next().unwrap_or("it always does").to_owned();
        }
        let who = holder.map(holder_name).unwrap_or_default();
        let reason = match (holder, holder.and_then(|holder| holder.hold.as_ref())) {
            _ if failure.certainty == Certainty::Endless => {
                return format!("{who} is still alive, so the loop never sees the end");
            }
            _ if matches!(failure.certainty, Certainty::Joined(_)) => {
                return format!("{who} is still alive, so the loop that it waits for never sees the end");
            }
            (_, Some((verb, target))) if direct => format!("{who} still {verb} `{target}`"),
            (_, Some((verb, target))) => format!("it calls `{call}` on `{target}`, which {who} still {verb}"),
            (holder, None) => {
                let on = failure
                    .blame
                    .subject
                    .as_ref()
                    .map(|subject| format!(" on `{subject}`"))
                    .unwrap_or_default();
                let when = if direct { condition } else { format!("it calls `{call}`{on} when {condition}") };
                let droppable = holder.is_some_and(Holder::is_in_view);
                return if droppable { format!("{when}, as long as {who} is alive") } else { when };
            }
        };
        if failure.certainty == Certainty::Hazard {
            format!("{reason}, and that fails when {condition}")
        } else {
            reason
        }
    }

    fn relate_holder(&self, holder: &Holder, presumed: bool, related: &mut Vec<Related>) {
        if let Some(created) = holder.created.filter(|_| !presumed) {
            let chain = self.links.chain(created);
            let shown =
                chain.iter().rev().find(|link| self.links.get(**link).own).copied().unwrap_or(created);
            let message = format!(
                "{} is created here",
                holder_name(holder).replacen("a temporary", "the temporary", 1)
            );
            related.push(Related { site: self.site(shown), message: message.clone(), until: holder.until });
            if shown != created && holder.cause.is_none() {
                related.push(Related { site: self.site(created), message, until: None });
                let outer = related.len() - 2;
                related[outer] = Related {
                    message: format!("through {}", self.subject(shown)),
                    until: None,
                    ..related[outer]
                };
            }
        }
        related.extend(holder.leaked.map(|site| Related {
            site,
            message: "it is leaked here, and never dropped".to_owned(),
            until: None,
        }));
    }

    fn relate_turn(&self, failure: &Failure, turn: &Turn) -> Related {
        let operation = self.catalog.protocol(failure.model).signature().operation(turn.operation);
        let here = self.links.get(turn.link).here;
        let (site, message) = match (turn.wildcard, here.action) {
            (Some(site), _) => {
                (site, format!("`_` does not keep the {}, which is dropped at once", operation.owner))
            }
            (None, Action::Drop(Some(name))) => (self.site(turn.link), format!("`{name}` is dropped here")),
            _ if operation.name == WORDS.drop.as_str() => {
                (self.site(turn.link), format!("the {} is dropped here", operation.owner))
            }
            _ => (self.site(turn.link), format!("this is so since {}", self.subject(turn.link))),
        };
        Related { site, message, until: None }
    }
}

fn holder_name(holder: &Holder) -> String {
    match &holder.name {
        Some(name) => format!("`{name}`"),
        None if holder.leaked.is_some() => format!("a leaked `{}`", holder.class),
        None if holder.until.is_some() => format!("a temporary `{}`", holder.class),
        None => format!("the enclosing `{}`", holder.class),
    }
}

/// The failure as a verb's plain form, and what follows it.
fn failure_words(failure: &Failure) -> (&'static str, String) {
    let held = failure.blame.holder.as_ref().is_some_and(|holder| holder.hold.is_some());
    match failure.exception.kind {
        ExceptionKind::Panic => ("panic", String::new()),
        ExceptionKind::Abort => ("abort", String::new()),
        ExceptionKind::Blocks if held => ("deadlock", String::new()),
        ExceptionKind::Blocks => ("block", " for ever".to_owned()),
        ExceptionKind::Error | ExceptionKind::Nothing => ("return", format!(" `{}`", failure.exception.name)),
        ExceptionKind::WrongElement => ("act", " on another element".to_owned()),
    }
}

fn failure_verb(failure: &Failure) -> String {
    let (verb, rest) = failure_words(failure);
    if failure.certainty == Certainty::Hazard {
        format!("can {verb}{rest}")
    } else {
        format!("{verb}s{rest}")
    }
}

/// What the failing call does, with the library's own words for a panic.
fn failure_label(failure: &Failure) -> String {
    match (failure.exception.kind, failure.exception.message.lines().next()) {
        (ExceptionKind::Panic, Some(message)) => {
            format!("{}: {}", failure_verb(failure), message.split(". ").next().unwrap_or(message))
        }
        _ => failure_verb(failure),
    }
}

fn effect(failure: &Failure, severity: Severity) -> String {
    let (verb, rest) = failure_words(failure);
    match (failure.fate, severity) {
        (Fate::Unwrapped(_), Severity::Error) => format!("{verb}s{rest}, which becomes a panic"),
        (Fate::Unwrapped(_), _) => format!("can {verb}{rest}, which becomes a panic"),
        (Fate::Propagated(_), _) | (_, Severity::Hint) => format!("always {verb}s{rest}"),
        (_, Severity::Warning) => format!("can {verb}{rest}"),
        (_, Severity::Error) => format!("{verb}s{rest}"),
    }
}

fn help(failure: &Failure) -> Option<String> {
    let Some(holder) = &failure.blame.holder else {
        return failure
            .blame
            .turn
            .as_ref()
            .filter(|turn| turn.avoidable)?
            .wildcard
            .map(|_| "bind it to a name, such as `_keep`, to keep it alive".to_owned());
    };
    let place = if failure.certainty == Certainty::Endless { "the loop" } else { "this call" };
    match &holder.name {
        Some(name) => Some(format!("drop `{name}` before {place}")),
        None if holder.leaked.is_none() && holder.until.is_some() => Some(format!(
            "take what you need from the temporary in a `let` of its own, so that it is dropped before {place}"
        )),
        None => None,
    }
}
