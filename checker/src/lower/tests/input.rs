//! Deep, long, old and non-ASCII input.

use super::{lowered, printer};
use crate::ir::{Expression, StatementKind};
use crate::lower::{MAX_EXPRESSION_TOKENS, MAX_NESTING, ParseError, function};
use crate::program::Edition;

/// Ways to nest: what comes before, is repeated, is in the middle, is repeated after that, and ends it.
const WITHOUT_BRACKETS: [[&str; 5]; 22] = [
    ["", "!", "x", "", ""],
    ["", "&", "x", "", ""],
    ["", "*", "x", "", ""],
    ["", "return ", "x", "", ""],
    ["", "|| ", "x", "", ""],
    ["", "|a, b| ", "x", "", ""],
    ["", "x || move |a, b| ", "x", "", ""],
    ["", "x = ", "x", "", ""],
    ["", ".. ", "x", "", ""],
    ["", "", "x", ".f()", ""],
    ["", "", "x", "?", ""],
    ["", "", "x", "()", ""],
    ["", "", "x", " + x", ""],
    ["if ", "", "x", " && x", " {}"],
    ["", "if x {} else ", "{}", "", ""],
    ["", "match ", "x", " {}", ""],
    ["", "for S {} in ", "x", " {}", ""],
    ["let x: ", "A<", "B", ">", ""],
    ["let x: ", "A<B, ", "B", ", B>", ""],
    ["let x: ", "&", "B", "", ""],
    ["let x: ", "impl Fn() -> ", "B", "", ""],
    ["let ", "x @ &", "x", "", " = y"],
];

const WITH_BRACKETS: [[&str; 5]; 8] = [
    ["", "(", "x", ")", ""],
    ["", "{", "x", "}", ""],
    ["", "loop {", "x", "}", ""],
    ["", "f(|| ", "x", ")", ""],
    ["", "vec![", "x", "]", ""],
    ["", "assert!(", "x", ")", ""],
    ["", "mod m {", "", "}", ""],
    ["let ", "(", "x", ",)", " = y"],
];

fn nested([start, before, middle, after, end]: [&str; 5], count: usize) -> String {
    format!("fn f(x: X) {{ {start}{}{middle}{}{end}; }}", before.repeat(count), after.repeat(count))
}

#[test]
fn input_past_a_limit_is_refused_by_the_limit_s_name() {
    for shape in WITHOUT_BRACKETS {
        let error = function(&nested(shape, 2 * MAX_EXPRESSION_TOKENS), Edition::E2021).unwrap_err();
        assert!(error.to_string().contains("limit of 10000 tokens"), "{shape:?}: {error}");
    }
    let error = function(&nested(WITH_BRACKETS[0], 200_000), Edition::E2021).unwrap_err();
    assert_eq!(error.to_string(), "brackets are nested deeper than the limit of 256");
    let chains = nested(["", "(", "x", &format!("){}", ".f".repeat(100)), ""], 100);
    assert!(matches!(function(&chains, Edition::E2021), Err(ParseError::TooLong { .. })));
}

#[test]
fn input_just_within_the_limits_fits_on_the_stack() {
    let lower_the_largest = |shape, mut count: usize| loop {
        match function(&nested(shape, count), Edition::E2021) {
            Ok(_) => break assert!(count > 100, "{shape:?}"),
            Err(error) => assert!(error.is_limit(), "{shape:?}: {error}"),
        }
        count = count * 4 / 5;
    };
    let all = || {
        WITHOUT_BRACKETS.into_iter().for_each(|shape| lower_the_largest(shape, MAX_EXPRESSION_TOKENS - 50));
        WITH_BRACKETS.into_iter().for_each(|shape| lower_the_largest(shape, MAX_NESTING - 2));
    };
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(128 << 10).spawn_scoped(scope, all).unwrap().join().unwrap();
    });
}

#[test]
fn long_lists_are_not_long_expressions() {
    let count = MAX_EXPRESSION_TOKENS / 2;
    for [start, item, end] in [
        ["", "x.f();", ""],
        ["", "if x {} ", ""],
        ["[", "A | B, 1 << 2, f::<A, B>(), ", "]"],
        ["match x {", "A | B if x < y => {}", "}"],
    ] {
        let text = nested([start, item, "", "", end], count);
        assert!(function(&text, Edition::E2021).is_ok(), "{item}");
    }
}

#[test]
fn old_syntax_is_accepted() {
    let text = "fn f(&self, &str, g: Box<Fn(u8) + Send>, h: &'a mut ::std::ops::FnMut()) -> R {
        let async = try!(dyn(g)); let d: &dyn A = async; println!(\"{}\", async) }";
    let printed = printer::print(&lowered(text, Edition::E2015));
    assert!(
        printed.contains("if async = _6? 2 else 1") && printed.contains("format(Display async)"),
        "{printed}"
    );
    assert!(function("fn f(g: &Fn()) { async { g().await }; }", Edition::E2018).is_ok());
}

#[test]
fn a_syntax_error_has_its_place() {
    let text = "fn f() {\n    \"é\"; x. }";
    assert_eq!(function(text, Edition::E2021).unwrap_err().offset() as usize, text.len() - 1);
    assert!(!function("fn f() { (", Edition::E2021).unwrap_err().is_limit());
}

#[test]
fn spans_are_bytes() {
    let text = "/// 🦀\r\nfn f(é: T) {\r\n\t\"ü\"; é.größe(1); print!(\"\\u{e9}ö{é}\"); }";
    let slice = |span: crate::ir::Span| &text[span.start as usize..span.end as usize];
    let mut found = Vec::new();
    for statement in &lowered(text, Edition::E2021).bodies[0].blocks[0].statements {
        match &statement.kind {
            StatementKind::Let(_, Expression::Method { name_span, .. }) => {
                found.extend([slice(statement.span), slice(*name_span)]);
            }
            StatementKind::Let(_, Expression::Format(places)) => found.push(slice(places[0].0.span)),
            StatementKind::Leave { .. } => found.push(slice(statement.span)),
            _ => {}
        }
    }
    assert_eq!(found, [";", "é.größe(1)", "größe", ";", "é", ")", "}"]);
}
