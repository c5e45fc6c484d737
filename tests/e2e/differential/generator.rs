//! Expands the grammar to programs, keeping track of what is moved so that nearly all of them compile.

use super::grammar::RULES;

/// The text of a module with a function `main`, from which every other can be reached with fresh cells.
pub fn program(seed: u64, edition: u32) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let (methods, helpers) = (random.u8(..3) == 0, random.usize(..3));
    let mut generator = Generator {
        random,
        edition,
        methods,
        callable: 0,
        fuel: 0,
        owned: false,
        context: Context::default(),
    };
    let (mut functions, mut entries) = (String::new(), String::new());
    for index in 0..=helpers {
        generator.owned = index == helpers && !methods && generator.random.bool();
        functions += &generator.function(index, if index == helpers { 2..6 } else { 0..3 });
        let call = match (methods, generator.random.u8(..10)) {
            (true, _) => format!("Pair {{ x: cell(), y: cell() }}.f{index}(coin(1), coin(2));"),
            (false, 0) => {
                format!(
                    "let x = Rc::new(cell());\nf{index}(&x, &Rc::clone(&x), coin(1), coin(2));\nf{index}(&x, &cell(), coin(3), coin(4));"
                )
            }
            (false, _) => format!("f{index}(&cell(), &cell(), coin(1), coin(2));"),
        };
        entries += &format!("if coin(1{index}) {{\n{call}\nreturn;\n}}\n");
    }
    if methods {
        functions = format!("struct Pair {{\nx: Cell,\ny: Cell,\n}}\nimpl Pair {{\n{functions}}}\n");
    }
    indent(&format!(
        "use crate::runtime::*;\nuse std::{{fmt::Write, rc::Rc}};\n{functions}pub fn main() {{\n{entries}}}"
    ))
}

fn indent(text: &str) -> String {
    let mut depth = 0;
    let mut indented = String::new();
    for line in text.lines().filter(|line| !line.is_empty()) {
        depth -= usize::from(line.starts_with('}'));
        indented += &format!("{}{line}\n", "    ".repeat(depth));
        depth += usize::from(line.ends_with('{'));
    }
    indented
}

struct Generator {
    random: fastrand::Rng,
    edition: u32,
    /// The cells are fields of `self`, and not parameters.
    methods: bool,
    /// The functions before this one may be called.
    callable: usize,
    /// How many more phrases of this statement may take a form other than their first.
    fuel: u32,
    /// The function makes its own cells. Otherwise others might hold them, and a path that needs that
    /// would be rightly reported though no run takes it.
    owned: bool,
    context: Context,
}

#[derive(Clone, Default)]
struct Context {
    variables: Vec<Variable>,
    names: usize,
    regions: Vec<Region>,
    exclusive: bool,
}

#[derive(Clone)]
struct Variable {
    name: String,
    kind: &'static str,
    exclusive: bool,
    moved: bool,
}

#[derive(Clone, Copy)]
struct Region {
    /// `open`, `loop` or `closure`.
    kind: &'static str,
    /// How many variables are declared outside it.
    outside: usize,
}

impl Generator {
    fn function(&mut self, index: usize, length: std::ops::Range<usize>) -> String {
        (self.context, self.callable) = (Context::default(), index);
        let mut body = if self.owned {
            "let (x, y) = (&cell(), &cell());
"
        } else {
            ""
        }
        .to_owned();
        for _ in 0..length.start.min(2) {
            self.fuel = 1;
            let exclusive = self.random.u8(..6) == 0;
            body += &(self.in_mode(exclusive, "opening").unwrap() + "\n");
        }
        for _ in 0..self.random.usize(length) {
            self.fuel = 12;
            body += &self.statement();
        }
        self.fuel = self.random.u32(..3);
        let result = self.phrase("number").unwrap();
        // Before 2024, the temporaries of a tail would outlive the function's own cells.
        let result = if self.owned { format!("return Some({result});") } else { format!("Some({result})") };
        let cells = if self.methods { "&self" } else { "x: &Cell, y: &Cell" };
        format!("fn f{index}({cells}, a: bool, b: bool) -> Option<u32> {{\n{body}{result}\n}}\n")
    }

    fn statement(&mut self) -> String {
        // Most statements can then use the latest variable.
        let latest = self.context.variables.last().map(|it| it.exclusive).filter(|_| self.random.u8(..4) > 0);
        let exclusive = latest.unwrap_or_else(|| self.random.u8(..8) == 0);
        self.in_mode(exclusive, "statement").unwrap() + "\n"
    }

    fn in_mode(&mut self, exclusive: bool, rule: &str) -> Option<String> {
        let outer = std::mem::replace(&mut self.context.exclusive, exclusive);
        let phrase = self.phrase(rule);
        self.context.exclusive = outer;
        phrase
    }

    /// `None` if no form that was tried fits here.
    fn phrase(&mut self, rule: &str) -> Option<String> {
        let (_, forms) =
            RULES.iter().find(|(name, _)| *name == rule).unwrap_or_else(|| panic!("no rule {rule}"));
        let weighted: Vec<_> =
            forms.iter().flat_map(|&(weight, form)| (0..weight).map(move |_| form)).collect();
        let attempts =
            if self.fuel > 0 || ["statement", "simple", "releasing"].contains(&rule) { 8 } else { 0 };
        let chosen: Vec<_> = (0..attempts).filter_map(|_| self.random.choice(&weighted).copied()).collect();
        self.fuel = self.fuel.saturating_sub(1);
        let is_nested = |form: &&str| form.contains("<statements") || form.contains("<control>");
        let shallow = self.context.regions.len() < 3;
        chosen.into_iter().filter(|form| shallow || !is_nested(form)).chain([forms[0].1]).find_map(|form| {
            let before = self.context.clone();
            let expanded = self.expand(form);
            if expanded.is_none() {
                self.context = before;
            }
            expanded
        })
    }

    fn expand(&mut self, form: &'static str) -> Option<String> {
        let (mut text, mut rest) = (String::new(), form);
        let mut declared: Option<Variable> = None;
        let depth = self.context.regions.len();
        while let Some(close) = placeholder_end(rest) {
            let open = rest[..close].rfind('<').unwrap();
            text += &rest[..open];
            let placeholder = &rest[open + 1..close];
            if let Some(kind) = placeholder.strip_prefix("new ") {
                self.context.names += 1;
                let name = format!("{kind}{}", self.context.names).replace("box", "boxed");
                text += &name;
                declared = Some(Variable { name, kind, exclusive: false, moved: false });
            } else if placeholder == "it" {
                text += &declared.as_ref()?.name;
            } else {
                if placeholder == "statements"
                    && form.contains("<open>mut")
                    && self.context.regions.len() > depth
                {
                    self.declare(declared.take());
                }
                text += &self.placeholder(placeholder)?;
            }
            rest = &rest[close + 1..];
        }
        self.declare(declared);
        Some(text + rest)
    }

    fn declare(&mut self, variable: Option<Variable>) {
        let exclusive = self.context.exclusive;
        self.context.variables.extend(variable.map(|variable| Variable { exclusive, ..variable }));
    }

    fn placeholder(&mut self, placeholder: &'static str) -> Option<String> {
        let by_mode = |shared: &str, exclusive: &str| {
            if self.context.exclusive { exclusive } else { shared }.to_owned()
        };
        let only_if = |allowed: bool| allowed.then(String::new);
        let mut regions = self.context.regions.iter().map(|region| region.kind);
        match placeholder.split_once(' ').unwrap_or((placeholder, "")) {
            ("mode", _) => Some(by_mode("shared", "exclusive")),
            ("type", _) => Some(by_mode("Shared", "Exclusive")),
            ("borrow", _) => Some(by_mode("borrow", "borrow_mut")),
            ("in", "loop") => only_if(regions.rfind(|&kind| kind != "open") == Some("loop")),
            ("in", _) => only_if(regions.all(|kind| kind != "closure")),
            ("if", _) => only_if(self.owned),
            ("unique", _) => Some(self.random.u32(..100_000).to_string()),
            ("since", year) => only_if(self.edition >= year.parse().unwrap()),
            ("cell", _) => Some(self.cell()),
            ("cell&", _) => Some(format!("{}{}", if self.methods { "&" } else { "" }, self.cell())),
            ("parameter", _) => Some(self.pick(&["a", "a", "b"])),
            ("boolean", _) => Some(self.pick(&["true", "false", "a"])),
            ("temporary", _) => {
                let exclusive = self.random.u8(..14) == 0;
                self.in_mode(exclusive, "acquire")
            }
            ("call", _) => self.call(),
            ("statements", "in line") => Some(self.statement()),
            ("statements", _) => {
                self.placeholder("open")?;
                let statements = (0..self.random.usize(1..3)).map(|_| self.statement()).collect::<String>();
                Some(statements + &self.placeholder("close")?)
            }
            (kind @ ("open" | "loop" | "closure"), _) => {
                self.context.regions.push(Region { kind, outside: self.context.variables.len() });
                only_if(true)
            }
            ("close", _) => {
                self.context.variables.truncate(self.context.regions.pop()?.outside);
                only_if(true)
            }
            (how @ ("use" | "set" | "move"), kind) => self.variable(how, kind),
            (rule, _) => self.phrase(rule),
        }
    }

    fn pick(&mut self, options: &[&str]) -> String {
        options[self.random.usize(..options.len())].to_owned()
    }

    fn cell(&mut self) -> String {
        self.pick(if self.methods { &["self.x", "self.y"] } else { &["x", "y"] })
    }

    fn call(&mut self) -> Option<String> {
        let callee = self.random.choice(0..self.callable)?;
        let flags = [(); 2].map(|()| self.pick(&["a", "b", "!a", "true", "false"])).join(", ");
        Some(match self.methods {
            true => format!("self.f{callee}({flags})"),
            false => format!(
                "f{callee}({}, {flags})",
                self.pick(&["x, y", "x, y", "x, y", "y, x", "y, x", "x, x"])
            ),
        })
    }

    /// A closure names no variable from outside, and a loop moves none.
    fn variable(&mut self, how: &str, kind: &str) -> Option<String> {
        let Context { variables, regions, exclusive, .. } = &mut self.context;
        let barrier = regions.iter().rfind(|it| it.kind == "closure" || (it.kind == "loop" && how == "move"));
        let is_typed = ["guard", "option", "vector"].contains(&kind) && how != "use";
        let mut fitting: Vec<_> = (variables.iter_mut().skip(barrier.map_or(0, |region| region.outside)))
            .filter(|it| it.kind == kind && !it.moved && (!is_typed || it.exclusive == *exclusive))
            .collect();
        let variable = self.random.choice(&mut fitting)?;
        variable.moved = how == "move";
        Some(variable.name.clone())
    }
}

/// The first `>` that closes a placeholder, which is all lower case.
fn placeholder_end(form: &str) -> Option<usize> {
    form.match_indices('>').map(|(close, _)| close).find(|&close| {
        let word = form[..close].rsplit_once('<').map_or("", |(_, word)| word);
        !word.is_empty()
            && word.chars().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit() || " &".contains(it))
    })
}
