//! A guess, from the words of a function's body, at what it may do. It only decides what is worth
//! observing, and how safely: what the function does is found by running it.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

const PANICS: [&str; 11] = [
    "panic",
    "assert",
    "assert_eq",
    "assert_ne",
    "debug_assert",
    "debug_assert_eq",
    "debug_assert_ne",
    "unreachable",
    "expect",
    "abort",
    "exit",
];
const MAY_FAIL: [&str; 7] = ["unwrap", "wait", "wait_while", "recv", "park", "remove", "swap_remove"];
const TAKES_GUARD: [&str; 5] = ["borrow", "borrow_mut", "lock", "read", "write"];
/// A foreign function whose name starts so only looks.
const LOOKS: [&str; 22] = [
    "is_",
    "as_",
    "get",
    "len",
    "borrow",
    "load",
    "lock",
    "read",
    "upgrade",
    "contains",
    "iter",
    "any",
    "all",
    "map",
    "unwrap",
    "expect",
    "strong_count",
    "weak_count",
    "ptr_eq",
    "matches",
    "Some",
    "count",
];
/// A call of this name, other than on `self`, is taken for the standard library's.
const EVERYWHERE: [&str; 9] = ["clone", "default", "get", "into", "iter", "len", "new", "set", "take"];
const COMPARES: [&str; 5] = ["starts_with", "ends_with", "strip_prefix", "contains", "eq_ignore_ascii_case"];

#[derive(Clone, Debug, Default)]
pub(super) struct Body {
    /// The functions, methods and macros that it calls, by name.
    calls: BTreeSet<String>,
    /// The methods that it calls on `self`.
    own_calls: BTreeSet<String>,
    /// The words after a `::`, which include the variants of enums.
    members: BTreeSet<String>,
    assigns: bool,
    /// It unwraps a lock's result, which fails after any panic under that lock.
    minds_poison: bool,
    /// It indexes or subtracts.
    may_overrun: bool,
    /// The string literals that it compares something with.
    pub compared: BTreeSet<String>,
}

/// How likely a call is to panic or block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Risk {
    None,
    /// Only while something else holds a guard.
    UnderGuard,
    Incidental,
    Deliberate,
}

impl Body {
    pub(super) fn of(tokens: TokenStream) -> Self {
        let mut body = Self::default();
        body.read(tokens);
        body
    }

    fn read(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mark = |index: Option<usize>| match tokens.get(index?) {
            Some(TokenTree::Punct(punct)) => Some((punct.as_char(), punct.spacing())),
            _ => None,
        };
        let follows_guard = |index: usize| matches!(index.checked_sub(3).map(|at| &tokens[at]), Some(TokenTree::Ident(word)) if TAKES_GUARD.iter().any(|it| word == it));
        let mut in_let = false;
        for (index, token) in tokens.iter().enumerate() {
            let (before, after) = (mark(index.checked_sub(1)), mark(Some(index + 1)));
            if let (TokenTree::Ident(word), Some((':', _))) = (token, before) {
                self.members.insert(word.to_string());
            }
            match (token, tokens.get(index + 1)) {
                (TokenTree::Ident(word), _) if word == "let" => in_let = true,
                (TokenTree::Ident(word), _)
                    if (word == "unwrap" || word == "expect") && follows_guard(index) =>
                {
                    self.minds_poison = true
                }
                (TokenTree::Ident(word), _) if after == Some(('!', Spacing::Alone)) => {
                    self.call(word.to_string(), None)
                }
                (TokenTree::Ident(word), Some(TokenTree::Group(group)))
                    if group.delimiter() == Delimiter::Parenthesis =>
                {
                    if matches!(index.checked_sub(2).map(|at| &tokens[at]), Some(TokenTree::Ident(it)) if it == "self")
                    {
                        self.own_calls.insert(word.to_string());
                    }
                    self.call(word.to_string(), Some(group.stream()));
                }
                (TokenTree::Group(group), _) => {
                    self.may_overrun |=
                        group.delimiter() == Delimiter::Bracket && index > 0 && before.is_none();
                    self.read(group.stream());
                }
                (TokenTree::Punct(punct), _) if punct.as_char() == '=' => {
                    let compares = matches!(before, Some(('=' | '!' | '<' | '>', Spacing::Joint)))
                        || matches!(after, Some(('=' | '>', _)));
                    self.assigns |= !compares && !std::mem::take(&mut in_let);
                    self.may_overrun |= matches!(before, Some(('-', Spacing::Joint)));
                }
                (TokenTree::Literal(_), _) => {
                    let is_compared = matches!(before, Some(('=', _)))
                        && matches!(mark(index.checked_sub(2)), Some(('=' | '!', Spacing::Joint)));
                    if is_compared || matches!(after, Some(('=' | '|', _))) {
                        self.compare_with(token);
                    }
                }
                _ => {}
            }
        }
    }

    fn call(&mut self, name: String, arguments: Option<TokenStream>) {
        if COMPARES.contains(&name.as_str()) {
            arguments.into_iter().flatten().for_each(|token| self.compare_with(&token));
        }
        self.calls.insert(name);
    }

    fn compare_with(&mut self, token: &TokenTree) {
        self.compared.extend(Some(token.to_string()).filter(|text| text.starts_with('"')));
    }
}

/// The library's functions by name, for following calls without knowing types.
pub(super) struct Bodies<'a>(BTreeMap<&'a str, Vec<&'a Body>>);

impl<'a> Bodies<'a> {
    pub(super) fn new(functions: impl Iterator<Item = (&'a str, &'a Body)>) -> Self {
        let mut bodies = BTreeMap::<_, Vec<_>>::new();
        functions.for_each(|(name, body)| bodies.entry(name).or_default().push(body));
        Self(bodies)
    }

    /// A body and all that it may call.
    fn reached(&self, body: &'a Body) -> Vec<&'a Body> {
        let (mut reached, mut names, mut next) = (vec![body], BTreeSet::new(), 0);
        while let Some(&body) = reached.get(next) {
            let is_foreign = |name: &str| !body.own_calls.contains(name) && EVERYWHERE.contains(&name);
            let new = body.calls.iter().filter(|name| !is_foreign(name) && names.insert(name.as_str()));
            reached.extend(new.filter_map(|name| self.0.get(name.as_str())).flatten());
            next += 1;
        }
        reached
    }

    pub(super) fn risk(&self, body: &'a Body) -> Risk {
        let own = |body: &Body| {
            let calls = |names: &[&str]| names.iter().any(|name| body.calls.contains(*name));
            match () {
                () if calls(&PANICS) => Risk::Deliberate,
                () if calls(&MAY_FAIL) || body.may_overrun => Risk::Incidental,
                () if calls(&TAKES_GUARD) => Risk::UnderGuard,
                () => Risk::None,
            }
        };
        self.reached(body).into_iter().map(own).max().unwrap_or(Risk::None)
    }

    pub(super) fn mentions(&self, body: &'a Body, member: &str) -> bool {
        self.reached(body).into_iter().any(|body| body.members.contains(member))
    }

    pub(super) fn only_looks(&self, body: &'a Body) -> bool {
        let looks = |name: &String| {
            self.0.contains_key(name.as_str()) && !matches!(name.as_str(), "set" | "take")
                || LOOKS.iter().any(|start| name.starts_with(start))
                    && !name.ends_with("_mut")
                    && !name.starts_with("get_or")
        };
        self.reached(body)
            .into_iter()
            .all(|body| !body.assigns && !body.minds_poison && body.calls.iter().all(looks))
    }
}
