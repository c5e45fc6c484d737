//! Conditional compilation: every configuration is checked, and those that exclude each other never mix.

use crate::ir::Name;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cfg {
    /// `unix`, or `feature = "x"`.
    Option(Name, Option<Name>),
    Not(Box<Cfg>),
    /// Without operands, it always holds.
    All(Vec<Cfg>),
    Any(Vec<Cfg>),
}

/// The assignments that one search may try. Past it, the conditions count as excluding each other.
const SEARCH_STEPS: u32 = 4096;

/// The keys of which a build has one value, with their values in the usual build.
const SINGLE_VALUED: [(&str, &str); 8] = [
    ("target_os", "linux"),
    ("target_arch", "x86_64"),
    ("target_env", "gnu"),
    ("target_abi", ""),
    ("target_vendor", "unknown"),
    ("target_endian", "little"),
    ("target_pointer_width", "64"),
    ("panic", "unwind"),
];

/// A key that no source can spell.
const MACRO_KEY: &str = "macro!";

const UNIX_SYSTEMS: [&str; 10] =
    ["linux", "macos", "ios", "android", "freebsd", "netbsd", "openbsd", "dragonfly", "solaris", "illumos"];

impl Cfg {
    pub const ALWAYS: Cfg = Cfg::All(Vec::new());

    /// What a macro `cfg_SUFFIX! { items }` is taken to ask for: an option of its own, which by
    /// convention `cfg_not_SUFFIX!` denies.
    pub(crate) fn of_macro(suffix: &str) -> Cfg {
        match suffix.strip_prefix("not_") {
            Some(denied) => Cfg::Not(Box::new(Cfg::Option(MACRO_KEY.into(), Some(denied.into())))),
            None => Cfg::Option(MACRO_KEY.into(), Some(suffix.into())),
        }
    }

    /// Whether it is the empty condition.
    pub fn is_always(&self) -> bool {
        matches!(self, Cfg::All(operands) if operands.is_empty())
    }

    /// The condition that both hold.
    pub fn and(&self, other: &Cfg) -> Cfg {
        let mut operands = self.conjuncts().to_vec();
        operands.extend(other.conjuncts().iter().filter(|it| !self.conjuncts().contains(it)).cloned());
        Cfg::All(operands)
    }

    /// Whether one build can satisfy them all. A build has one `target_os`, and is not both `unix` and `windows`.
    pub fn compatible(all: &[&Cfg]) -> bool {
        satisfiable(all, &mut Vec::new(), &mut { SEARCH_STEPS })
    }

    /// Whether it holds in a debug build for 64-bit Linux with `std` and no other feature. Where either of
    /// two definitions would do, always taking this build's keeps the choices consistent with each other.
    pub(crate) fn is_usual(&self) -> bool {
        self.evaluate(&|flag| Some(flag.is_usual())) == Ok(true)
    }

    fn conjuncts(&self) -> &[Cfg] {
        match self {
            Cfg::All(operands) => operands,
            other => std::slice::from_ref(other),
        }
    }

    /// The truth value, or a flag without a value on which it depends.
    fn evaluate(&self, value: &dyn Fn(Flag) -> Option<bool>) -> Result<bool, Flag> {
        match self {
            Cfg::Option(key, setting) => {
                let flag = Flag::new(key.as_str(), setting.map(|it| it.as_str()));
                value(flag).ok_or(flag)
            }
            Cfg::Not(operand) => operand.evaluate(value).map(|holds| !holds),
            Cfg::All(operands) => combine(operands, false, value),
            Cfg::Any(operands) => combine(operands, true, value),
        }
    }
}

/// A conjunction, which one false operand decides, or a disjunction, which one true operand does.
fn combine<'a>(
    operands: impl IntoIterator<Item = &'a Cfg>,
    decisive: bool,
    value: &dyn Fn(Flag) -> Option<bool>,
) -> Result<bool, Flag> {
    let mut result = Ok(!decisive);
    for operand in operands {
        match operand.evaluate(value) {
            Ok(holds) if holds == decisive => return Ok(decisive),
            Ok(_) => {}
            Err(flag) => result = result.and(Err(flag)),
        }
    }
    result
}

fn satisfiable(all: &[&Cfg], chosen: &mut Vec<(Flag, bool)>, steps: &mut u32) -> bool {
    let value = |flag: Flag| chosen.iter().find_map(|&(known, holds)| flag.follows_from(known, holds));
    match combine(all.iter().copied(), false, &value) {
        Ok(holds) => holds,
        Err(flag) => [true, false].into_iter().any(|holds| {
            let Some(left) = steps.checked_sub(1) else { return false };
            *steps = left;
            chosen.push((flag, holds));
            let found = satisfiable(all, chosen, steps);
            chosen.pop();
            found
        }),
    }
}

/// An option, in one spelling for each meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Flag {
    key: &'static str,
    setting: Option<&'static str>,
}

impl Flag {
    const UNIX: Flag = Flag { key: "unix", setting: None };

    fn new(key: &'static str, setting: Option<&'static str>) -> Flag {
        match (key, setting) {
            ("windows", None) | ("target_family", Some("windows")) => {
                Flag { key: "target_os", setting: Some("windows") }
            }
            ("target_family", Some("unix")) => Flag::UNIX,
            _ => Flag { key, setting },
        }
    }

    fn is_usual(self) -> bool {
        match (self.key, self.setting) {
            ("unix" | "debug_assertions", None) | (MACRO_KEY, _) | ("feature", Some("std" | "alloc")) => true,
            ("target_has_atomic", Some(width)) => width != "128",
            (key, Some(setting)) => SINGLE_VALUED.contains(&(key, setting)),
            _ => false,
        }
    }

    /// What the value of another flag says of this one.
    fn follows_from(self, known: Flag, holds: bool) -> Option<bool> {
        if self == known {
            Some(holds)
        } else if holds && (known.excludes(self) || self.excludes(known)) {
            Some(false)
        } else if holds && known.implies(self) {
            Some(true)
        } else {
            (!holds && self.implies(known)).then_some(false)
        }
    }

    fn excludes(self, other: Flag) -> bool {
        (self.key == other.key && SINGLE_VALUED.iter().any(|(key, _)| *key == self.key))
            || (self == Flag::UNIX
                && other.key == "target_os"
                && matches!(other.setting, Some("windows" | "wasi" | "none" | "unknown")))
    }

    fn implies(self, other: Flag) -> bool {
        other == Flag::UNIX
            && self.key == "target_os"
            && self.setting.is_some_and(|system| UNIX_SYSTEMS.contains(&system))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn option(text: &str) -> Cfg {
        match text.split_once('=') {
            Some((key, setting)) => Cfg::Option(key.into(), Some(setting.into())),
            None => Cfg::Option(text.into(), None),
        }
    }

    fn not(cfg: Cfg) -> Cfg {
        Cfg::Not(Box::new(cfg))
    }

    #[test]
    fn a_build_has_one_platform_and_any_features() {
        for (first, second, expected) in [
            ("unix", "windows", false),
            ("target_family=unix", "target_os=windows", false),
            ("target_os=linux", "target_os=macos", false),
            ("target_os=linux", "windows", false),
            ("target_os=linux", "unix", true),
            ("target_os=linux", "target_arch=arm", true),
            ("feature=a", "feature=b", true),
        ] {
            assert_eq!(Cfg::compatible(&[&option(first), &option(second)]), expected, "{first}, {second}");
            assert_eq!(Cfg::compatible(&[&option(second), &option(first)]), expected, "{second}, {first}");
        }
        assert!(!Cfg::compatible(&[&not(option("unix")), &option("target_os=macos")]));
        assert!(Cfg::compatible(&[&option("unix"), &not(option("target_os=macos"))]));
    }

    #[test]
    fn operators_are_searched() {
        let either = Cfg::Any(vec![option("a"), option("b")]);
        assert!(Cfg::compatible(&[&either, &not(option("a"))]));
        assert!(!Cfg::compatible(&[&either, &not(option("a")), &not(option("b"))]));
        assert!(!Cfg::compatible(&[&Cfg::Any(Vec::new())]));
        assert!(Cfg::compatible(&[&Cfg::ALWAYS]));
    }

    #[test]
    fn a_hard_search_ends() {
        let pair = |i| Cfg::Any(vec![option(&format!("a{i}")), option(&format!("b{i}"))]);
        let many = Cfg::All((0..40).map(pair).collect());
        assert!(!Cfg::compatible(&[&many, &option("z"), &not(option("z"))]));
    }
}
