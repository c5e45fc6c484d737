//! Which fix is offered. In each body `‹…›` marks the cause and `«…»` the failing call.

use super::fixes;
use crate::ir::Span;
use crate::program::Edition;
use crate::report::Cause;

fn fixed(marked: &str, cause: fn(Span) -> Cause) -> Option<String> {
    let mut text = "fn f(p: P) { ".to_owned();
    let mut spans = [Span::default(); 2];
    for character in marked.chars() {
        match character {
            '‹' | '«' => spans[usize::from(character == '«')].start = text.len() as u32,
            '›' | '»' => spans[usize::from(character == '»')].end = text.len() as u32,
            other => text.push(other),
        }
    }
    text.push('}');
    let fixed = fixes(&text, Edition::E2021, &cause(spans[0]), spans[1]).pop()?.apply(&text);
    Some(fixed["fn f(p: P) { ".len()..fixed.len() - 1].to_owned())
}

fn variable(span: Span) -> Cause {
    Cause::Variable { name: "g".to_owned(), span }
}

#[test]
fn a_variable_is_dropped_as_late_as_is_safe() {
    for (before, after) in [
        ("let ‹g› = p.a();\r\n\t«p.b()»;", "let g = p.a();\r\n\tdrop(g);\r\n\tp.b();"),
        ("let ‹g› = p.a()?; if g.x { «p.b()» }", "let g = p.a()?; if g.x { drop(g); p.b() }"),
        ("let ‹r#g› = p.a(); loop { «p.b()»; }", "let r#g = p.a(); drop(r#g); loop { p.b(); }"),
        ("let ‹g› = p.a(); p.c(|| { «p.b()»; });", "let g = p.a(); drop(g); p.c(|| { p.b(); });"),
        (
            "let ‹g› = p.a(); let n = g.len() + *g.get(0).unwrap(); «p.b(n)»;",
            "let g = p.a(); let n = g.len() + *g.get(0).unwrap(); drop(g); p.b(n);",
        ),
        (
            "let ‹g› = p.a(); match g.x { 1 => «p.b()», _ => g.c() }",
            "let g = p.a(); match g.x { 1 => { drop(g); p.b() }, _ => g.c() }",
        ),
        (
            "let mut ‹g› = p.a(); while g.c() { g = «p.a()»; }",
            "let mut g = p.a(); while g.c() { drop(g); g = p.a(); }",
        ),
        ("let ‹g› = p.a(); let g = «p.a()»; g.c();", "let g = p.a(); drop(g); let g = p.a(); g.c();"),
    ] {
        assert_eq!(fixed(before, variable).as_deref(), Some(after));
    }
}

#[test]
fn a_variable_that_may_be_needed_is_not_dropped() {
    for body in [
        "let ‹g› = p.a(); «p.b()»; g.c();",
        "let ‹g› = p.a(); «p.b(g.x)»;",
        "let ‹g› = p.a(); «p.b()»; print!(\"{g}\");",
        "let ‹g› = p.a(); «p.b()»; other!(g);",
        "let ‹g› = p.a(); loop { g.c(); «p.b()»; }",
        "let ‹g› = p.a(); let x = g.get(0); «p.b()»; x.c();",
        "let ‹g› = p.a(); for x in g.iter() { «p.b()»; }",
        "let ‹g› = p.a(); let x = g.drain(..); «p.b()»;",
        "let ‹g› = p.a(); let c = || g.x; «p.b()»; c();",
        "let ‹g› = p.a(); let mut v = new(); v.push(&g.x); «p.b()»; v.len();",
        "let ‹g› = p.a(); let mut v = new(); g.fill(&mut v); «p.b()»; v.len();",
        "let ‹g› = p.a(); if p.x { drop(g); } «p.b()»;",
        "let ‹g› = S { a: p.a(), b }; h(g.b); «p.b()»;",
        "let ‹g›; if p.x { g = p.a(); } «p.b()»;",
        "let ‹g› = p.a(); let g = 1; «p.b()»;",
    ] {
        assert_eq!(fixed(body, variable), None, "{body}");
    }
}

#[test]
fn an_owned_scrutinee_is_taken_out() {
    for (before, after) in [
        (
            "match ‹p.a()›.get(1).cloned() { _ => «p.b()» }",
            Some("let value = p.a().get(1).cloned(); match value { _ => p.b() }"),
        ),
        (
            "for value in ‹p.a()›.clone() { «p.b()» }",
            Some("let value2 = p.a().clone(); for value in value2 { p.b() }"),
        ),
        (
            "while let Some(x) = ‹p.a()›.pop() { «p.b()» }",
            Some("while let Some(x) = { let value = p.a().pop(); value } { p.b() }"),
        ),
        (
            "if p.x {} else if let 1 = ‹p.a()›.len() { «p.b()» }",
            Some("if p.x {} else if let 1 = { let value = p.a().len(); value } { p.b() }"),
        ),
        ("match ‹p.a()›.get(1) { _ => «p.b()» }", None),
        ("match *‹p.a()› { _ => «p.b()» }", None),
        ("match ‹p.a()› { _ => «p.b()» }", None),
        ("for x in ‹p.a()›.iter().cloned() { «p.b()» }", None),
        ("match (‹p.a()›.len(), «p.b()») { _ => {} }", None),
    ] {
        assert_eq!(fixed(before, Cause::Temporary).as_deref(), after, "{before}");
    }
}

#[test]
fn a_wildcard_is_bound_if_the_name_would_live_to_the_call() {
    for (before, after) in [
        ("let (x, ‹_›) = a(); «x.b()»;", Some("let (x, _kept) = a(); x.b();")),
        ("let x = { let (x, ‹_›) = a(); x }; «x.b()»;", None),
        ("let x; (x, ‹_›) = a(); «x.b()»;", None),
        ("let (A(x, ‹_›) | B(x, _)) = a(); «x.b()»;", None),
    ] {
        assert_eq!(fixed(before, Cause::Wildcard).as_deref(), after, "{before}");
    }
}
