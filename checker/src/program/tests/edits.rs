//! After any edit, an answer is the one that a fresh index gives, and so is one that the edit let stand.

use super::*;
use crate::items::Outline;
use crate::source::Source;

/// A text has one of the alternatives of each line, or none.
const LINES: &[&[&str]] = &[
    &[
        "mod a { pub struct S; pub fn g() {} }",
        "mod a { pub type S = u8; }",
        "mod a { pub use crate::b::*; }",
    ],
    &["mod b { pub struct S<T = u8>(T); pub enum E { g } }", "mod b { struct S; pub use crate::a::g; }"],
    &[
        "use a::S;",
        "use b::S;",
        "use b::{S as R, E::g};",
        "use a::*;",
        "use std::sync::Mutex as S;",
        "struct S;",
    ],
    &["type R = S;", "type R = Vec<S>;", "use std::sync::*;", "use b::E::*;", "extern crate tokio as a;"],
    &["impl S { fn m() -> u8 {} }", "impl R { fn m() -> Self {} }", "impl a::S { fn m() {} fn g() {} }"],
    &["#[cfg(windows)] impl S { fn m() -> u16 {} }", "impl T for S { type O = R; }", "impl S { fn n() {"],
    &["trait T { fn m() -> S {} }", "trait T: U { fn n(); }", "trait T { fn n() {} }", "use t::T as _;"],
    &["trait U { fn m() -> R {} }", "mod t { pub trait T { fn m() {} } impl<X> T for X {} }"],
    &[
        "impl<X: T> U for X {}",
        "impl U for Vec<S> {}",
        "impl T for R { fn n() {} }",
        "impl dyn T { fn g() {} }",
    ],
    &[
        "fn g() {}",
        "static g: S = 0;",
        "const g: u8 = 1;",
        "const g: u8 = 2;",
        "#[cfg(x)] fn g() {}",
        "fn g(",
    ],
];

const QUERIES: &[&str] = &[
    "type S",
    "type R",
    "type Mutex",
    "type a::S",
    "type <S as T>::O",
    "path g",
    "path S",
    "path S::m",
    "path R::g",
    "path a::g",
    "result S.m",
    "result R.m",
    "method S.n",
    "method b::S.m",
    "method a::S.m",
    "result Vec<S>.m",
    "result dyn T.m",
    "method dyn T.g",
    "sole dyn T.n",
];

fn source(choices: &[usize]) -> Arc<Source> {
    let lines =
        LINES.iter().zip(choices).map(|(alternatives, &choice)| *alternatives.get(choice).unwrap_or(&""));
    Arc::new(Source::new("/main.rs", lines.chain(["fn asker() {}"]).collect::<Vec<_>>().join("\n")))
}

fn fresh(source: Arc<Source>, foreign: &Arc<ForeignNames>) -> Arc<Index> {
    Arc::new(Index::new(
        Tree::of_lone_file(source.path()),
        vec![Arc::new(Outline::new(source))],
        foreign.clone(),
    ))
}

fn ask(index: &Arc<Index>, query: &str) -> (String, Reads) {
    let from = FunctionId(index.children(ItemId::root(MountId(0)), "asker".into()).next().unwrap());
    let program = Program::new(index.clone(), from);
    (answer(&program, from, query), program.into_dependencies().unwrap().reads)
}

/// `DPI_TEST_SEEDS` makes it longer.
#[test]
fn an_edit_outdates_every_answer_that_it_changes() {
    let foreign = Arc::new(ForeignNames::new(["std::sync::Mutex"].into_iter()));
    let (mut stood, mut changed) = (0, 0);
    for seed in 0..std::env::var("DPI_TEST_SEEDS").map_or(40, |seeds| seeds.parse().unwrap()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut choices: Vec<_> = LINES.iter().map(|line| random.usize(..=line.len())).collect();
        let mut index = fresh(source(&choices), &foreign);
        let mut answers: Vec<_> = QUERIES.iter().map(|query| ask(&index, query)).collect();
        for _ in 0..25 {
            let line = random.usize(..LINES.len());
            choices[line] = random.usize(..=LINES[line].len());
            let source = source(&choices);
            let revision = index.outlines[0].revise(source.clone());
            let change = Arc::make_mut(&mut index).apply(FileId(0), &revision);
            let (is_outdated, reference) = (Reads::probe(&change.keys), fresh(source.clone(), &foreign));
            // In the other order, since what is shared must not depend on who asked first.
            let expected: Vec<_> = QUERIES.iter().rev().map(|query| ask(&reference, query).0).collect();
            for ((query, known), expected) in QUERIES.iter().zip(&mut answers).zip(expected.iter().rev()) {
                changed += usize::from(known.0 != *expected);
                if change.everything || is_outdated(&known.1) {
                    *known = ask(&index, query);
                } else {
                    stood += 1;
                }
                assert_eq!(
                    known.0,
                    *expected,
                    "seed {seed}, `{query}` after line {line} of\n{}",
                    source.text()
                );
            }
        }
    }
    assert!(changed > 0 && stood > changed, "{stood} stood and {changed} changed");
}
