use std::path::{Path, PathBuf};

use syn::visit::Visit;

use super::*;

fn outline(text: &str) -> Outline {
    Outline::new(Arc::new(Source::new("test.rs", text)))
}

/// Each item as `parent/name`, with a `!` if it is broken.
fn listing(outline: &Outline) -> String {
    let mut slots: Vec<_> = outline.slots().map(|(slot, _)| slot).collect();
    slots.sort_by_key(|&slot| outline.order(slot));
    let describe = |slot| {
        let around = |&slot: &Slot| Some(outline.item(slot).parent).filter(|&parent| parent != ROOT);
        let mut names: Vec<_> =
            std::iter::successors(Some(slot), around).map(|slot| outline.item(slot).name.as_str()).collect();
        names.reverse();
        names.join("/") + if outline.item(slot).fault.is_some() { "!" } else { "" }
    };
    slots.into_iter().map(describe).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(listing(&outline(text)), expected, "in {text}");
    assert_eq!(
        listing(&outline(&text.replace('\n', "\r\n").replace("    ", "\t"))),
        expected,
        "with CRLF and tabs"
    );
}

#[test]
fn brackets_in_literals_and_comments_do_not_count() {
    check(
        r###"fn a<'x>(_: &'x u8) { '}'; '\''; b'{'; '"'; "}\"\\"; r#"}"}"#; br##"\"#"##; 'l: loop {} /* } /* } */ } */ } // }
        fn r#b() { let é = '\u{7d}'; c"}"; 'é'; }"###,
        "a b",
    );
    check("\u{feff}#!/usr/bin/env -S cargo '\nfn a() {}", "a");
    check("#![cfg(unix)]\nfn größe() {}", "größe");
}

#[test]
fn every_kind_of_item_is_found() {
    check(
        r#"pub(in crate::x) const unsafe extern "C" fn a() -> Foo<{ 1 }, fn() -> u8> where u8: Copy {}
        struct B(u8); union C { x: u8 } enum D { X = 1 } type E<T = u8> = Vec<T>;
        static mut F: [u8; 1] = [0]; const G: B = B { 0: 1 }; unsafe auto trait H { fn m(); type N: Copy; }
        impl<T: Fn() -> u8> H for x::B<T> { default fn m() {} } impl<T> H for &'static T {} impl dyn H {}
        mod i; mod j { fn k() {} } extern crate l as m; extern "C" { safe fn n(); static O: u8; }
        use ::p::{self, q::*, R as _, {s as t}}; macro_rules! u { () => { fn no() {} } } macro v($x:tt) { }"#,
        "a B C D E F G H H/m H/N B B/m * H i j j/k m n O p * R as _ t",
    );
}

#[test]
fn items_among_statements_belong_to_their_function() {
    check(
        "fn a() { #![allow(x)] use x::B; let c = || { #[cfg(x)] static C: u8 = 0; }; #[cfg(x)] let d = 1; const { 1 };
            quote! { fn no() {} } std::thread_local!(static E: u8 = 0); unsafe { } impl B { fn f() {} } }
        const _: () = { fn g() {} };",
        "a a/B a/C a/E a/B a/B/f _ _/g",
    );
}

#[test]
fn macros_that_wrap_items_are_read() {
    let text = r#"cfg_if::cfg_if! { if #[cfg(unix)] { fn a() {} } else if #[cfg(x)] { fn a() {} } else { fn a() {} } }
        cfg_select! { feature = "x" => { fn b() {} } _ => { fn b() {} } }
        cfg_rt! { fn c() {} } cfg_not_rt! { fn c() {} }
        lazy_static! { pub static ref D: u8 = 0; } pin_project! { struct E { #[pin] x: u8 } }
        other! { fn no() {} 1 + 1 } other!(x, y);"#;
    check(text, "a a a b b c c D E");
    let outline = outline(text);
    for (_, first) in outline.slots() {
        for (_, second) in outline.slots().filter(|(_, it)| it.name == first.name && it.start != first.start)
        {
            assert!(!Cfg::compatible(&[&first.cfg, &second.cfg]), "{first:?} and {second:?}");
        }
    }
}

#[test]
fn a_half_typed_statement_costs_only_its_function() {
    for statement in ["if x {", "f(", "let s = \"abc", "}", "x[0)", "/* note", "r#\"", "}}", "f(|| {", "'{"] {
        let text = format!(
            "impl S {{\n    fn a() {{}}\n    #[inline]\n    fn b() {{\n        {statement}\n        y();\n    }}\n\n    \
             #[test]\n    fn c() {{\n        get(\"http://x\");\n    }}\n}}\nfn d() {{\n    {statement}\n}}\nmod e;\n"
        );
        check(&text, "S S/a S/b! S/c d! e");
    }
}

#[test]
fn a_half_typed_item_costs_only_itself() {
    for (typed, expected) in [
        ("f", "!"),
        ("pub fn", "!"),
        ("fn x", "x!"),
        ("fn x(a: ", "x!"),
        ("fn x() ->  u8", "x!"),
        ("fn x() {", "x!"),
        ("use std::", "!"),
        ("use std::{a, ", "!"),
        ("struct X {", "X!"),
        ("impl X {", "X!"),
        ("impl X {\n    fn y() {}", "X! X/y"),
        ("impl X { fn y() {", "X! X/y!"),
        ("impl<T", "!"),
        ("const X: u8 =", "X!"),
        ("}", "!"),
        ("\"", "!"),
    ] {
        check(&format!("fn a() {{}}\n{typed}\nfn b() {{\n    c();\n}}\n"), &format!("a {expected} b"));
    }
}

#[test]
fn code_in_a_string_is_no_item_even_in_a_broken_file() {
    check("fn a() {\n    f(\"\nfn no() {\n}\nfn nor() {}\n\");\n}\nfn b() {\n", "a b!");
}

#[test]
fn nesting_has_a_limit() {
    for opener in ["mod m {", "fn f() {", "cfg_x! { fn f() {}", "const _: () = {"] {
        let text = format!("{}{};fn last() {{}}", opener.repeat(20_000), "}".repeat(20_000));
        let outline = outline(&text);
        assert!(outline.items.len() < 3 * MAX_ITEM_NESTING, "{opener}");
        assert_eq!(outline.children(ROOT, "last".into()).len(), 1, "{opener}");
    }
}

#[test]
fn an_edit_changes_only_what_it_touches() {
    let old = outline("fn a() { 1 }\nimpl S { fn b() {} fn c() {} }\nuse x::{Y, Z};");
    let text = "fn new() {}\nfn a() { 2 }\n// note\nimpl S { fn b(x: u8) {} fn c() {} }\nuse x::{W, Y, Z};";
    let revision = old.revise(Arc::new(Source::new("test.rs", text)));
    let names =
        |outline: &Outline, slots: &[Slot]| slots.iter().map(|&it| outline.item(it).name).collect::<Vec<_>>();
    assert_eq!(names(&old, &revision.removed), ["b"]);
    assert_eq!(names(&revision.outline, &revision.added), ["new", "b", "W"]);
    assert_eq!(names(&revision.outline, &revision.edited), ["a"]);
    assert_eq!(listing(&revision.outline), listing(&outline(text)));
}

#[test]
fn comments_are_told_from_strings() {
    let text = "a // one\r\n\"// no\" '\"' /* // no */ r#\"\" // no\"# x / y // two";
    let comments: Vec<_> = line_comments(text).into_iter().map(|range| &text[range]).collect();
    assert_eq!(comments, ["// one", "// two"]);
}

/// This crate's own, or those under `DPI_TEST_SOURCES`.
fn sources() -> impl Iterator<Item = (PathBuf, String)> {
    let own = || Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let folder = std::env::var_os("DPI_TEST_SOURCES").map_or_else(own, PathBuf::from);
    let files = crate::discover::walk(&[folder]).files.into_iter();
    files.filter_map(|path| Some((path.clone(), crate::source::read(&path).ok()?)))
}

#[test]
fn it_finds_the_functions_that_syn_finds() {
    #[derive(Default)]
    struct Functions(Vec<Name>);
    impl Visit<'_> for Functions {
        fn visit_signature(&mut self, signature: &syn::Signature) {
            self.0.push(crate::lower::written::name(&signature.ident));
        }
        // Items inside a type are not sought.
        fn visit_generic_argument(&mut self, _: &syn::GenericArgument) {}
    }
    let mut disagreements = Vec::new();
    for (path, text) in sources() {
        let expected = crate::lower::parse(&text, crate::program::Edition::E2021, |file: &syn::File, _| {
            let mut functions = Functions::default();
            functions.visit_file(file);
            functions.0
        });
        let (Ok(expected), outline) = (expected, outline(&text)) else { continue };
        // It also finds those in macros.
        let mut found = outline.slots().filter(|(_, item)| matches!(item.kind, Kind::Function { .. }));
        let missed = expected.iter().find(|&&name| !found.any(|(_, item)| item.name == name));
        let broken = outline.slots().find(|(_, item)| item.fault.is_some()).map(|(_, item)| item.start);
        if missed.is_some() || broken.is_some() {
            disagreements.push(format!("{}: missed {missed:?}, broken at {broken:?}", path.display()));
        }
    }
    assert_eq!(disagreements, Vec::<String>::new());
}

/// `DPI_FUZZ_CASES` makes it a longer run of fuzzing.
#[test]
fn any_text_gives_well_formed_items() {
    const PIECES: &str = "{ } ( ) [ ] \" ' r#\" \"# /* */ // \n \\ # #[ #![ ! ; :: < > = , é \u{2028} \u{feff} fn impl mod \
        use pub const static extern crate trait struct as _ * cfg_if! cfg_select! cfg_x! thread_local! macro_rules! \
        macro #[cfg(x)] #[path=\"x\"] if else => 'a '\\";
    let pieces: Vec<_> = PIECES.split(' ').collect();
    let texts: Vec<_> = sources().take(500).map(|(_, text)| text).collect();
    for seed in 0..std::env::var("DPI_FUZZ_CASES").map_or(2000, |seeds| seeds.parse().unwrap()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let whole = &texts[random.usize(..texts.len())];
        let start = whole.floor_char_boundary(random.usize(..=whole.len()));
        let mut text = whole
            [start..whole.floor_char_boundary(start + random.usize(..3000) * (seed % 3) as usize)]
            .to_owned();
        let mut current = Arc::new(outline(&text));
        for _ in 0..random.usize(1..12) {
            for _ in 0..random.usize(1..4) {
                let at = text.floor_char_boundary(random.usize(..=text.len()));
                let end = text.floor_char_boundary(at + random.usize(..4) * random.usize(..2));
                text.replace_range(
                    at..end,
                    &format!("{}{}", pieces[random.usize(..pieces.len())], [" ", ""][random.usize(..2)]),
                );
            }
            current = current.revise(Arc::new(Source::new("test.rs", text.as_str()))).outline;
            assert_eq!(listing(&current), listing(&outline(&text)), "seed {seed}");
            for (_, item) in current.slots() {
                let parent = current.item(item.parent);
                assert!(
                    parent.start <= item.start && item.end <= parent.end,
                    "seed {seed}: {item:?} in {text}"
                );
                assert!(current.text(item).starts_with(current.declaration_text(item)), "seed {seed}");
            }
        }
        assert!(line_comments(&text).into_iter().all(|range| text[range].starts_with("//")), "seed {seed}");
        for (_, item) in current.slots() {
            current.syntax(item, crate::program::Edition::E2015);
        }
    }
}
