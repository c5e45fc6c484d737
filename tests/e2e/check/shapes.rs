//! Sources that are large in one direction, for the tests of the limits and the benchmark of scaling.

/// A name, and the `src/lib.rs` of that shape for a size.
pub type Shape = (&'static str, fn(usize) -> String);

/// Each is one function `deep` that is past a limit at a size of 200,000.
pub const PAST_A_LIMIT: [Shape; 7] = [
    ("parentheses", |size| deep(format!("{}c.take(){}", "(".repeat(size), ")".repeat(size)))),
    ("blocks", |size| deep(format!("{}c.take(){}", "{".repeat(size), "}".repeat(size)))),
    ("prefix operators", |size| deep(format!("{}c.take()", "!".repeat(size)))),
    ("generics", |size| deep(format!("let x: {}u8{} = c.take()", "Vec<".repeat(size), ">".repeat(size)))),
    ("chained calls", |size| deep(format!("c.take(){}", ".clone()".repeat(size)))),
    ("closures", |size| deep(format!("{}c.take()", "|| ".repeat(size)))),
    ("else if", |size| deep(format!("{}{{ c.take(); }}", "if x {} else ".repeat(size)))),
];

/// Each has exactly one fault, which only an analysis of all of it finds.
pub const WITH_ONE_FAULT: [Shape; 3] = [
    ("function length", |size| {
        let step = |n| format!("    let v{n} = *other.borrow() + {n};\n    *other.borrow_mut() = v{n};\n");
        held_around("", &(0..size).map(step).collect::<String>(), "*cell.borrow_mut() = 1;")
    }),
    ("branches", |size| {
        let branch = |n| format!("    if flags[{n}] {{\n        *other.borrow_mut() += {n};\n    }}\n");
        held_around("", &(0..size).map(branch).collect::<String>(), "*cell.borrow_mut() = 1;")
    }),
    ("call depth", |size| {
        let link = |n| format!("fn f{n}(cell: &RefCell<u32>) {{\n    f{}(cell);\n}}\n", n + 1);
        let last = format!("fn f{size}(cell: &RefCell<u32>) {{\n    *cell.borrow_mut() = 1;\n}}\n");
        held_around(&((0..size).map(link).collect::<String>() + &last), "", "f0(cell);")
    }),
];

fn deep(body: String) -> String {
    format!("fn deep(c: &std::cell::RefCell<u8>) {{ {body}; }}\n")
}

fn held_around(items: &str, statements: &str, last: &str) -> String {
    format!(
        "use std::cell::RefCell;\n{items}\
         pub fn run(cell: &RefCell<u32>, other: &RefCell<u32>, flags: &[bool]) {{\n    \
         let held = cell.borrow();\n{statements}    {last}\n    drop(held);\n}}\n"
    )
}
