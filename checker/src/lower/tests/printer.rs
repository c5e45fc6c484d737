//! The IR as one line of text for each body. Temporaries are `_N`, and a `Leave` lists what it may drop.

use crate::cfg::Cfg;
use crate::ir::*;

pub fn print(code: &Code) -> String {
    join(&code.bodies, " || ", |body| Printer(body, code).body())
}

/// The locals of a `Leave`, in the order in which they are dropped.
pub fn dropped(body: &Body, innermost: ScopeId, outermost: ScopeId) -> Vec<Local> {
    let scope = &body.scopes[innermost.0 as usize];
    let mut locals: Vec<Local> = scope.locals.iter().rev().copied().collect();
    if innermost != outermost {
        locals.extend(dropped(body, scope.parent.expect("`outermost` is an ancestor"), outermost));
    }
    locals
}

fn join<T>(items: impl IntoIterator<Item = T>, between: &str, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(between)
}

fn path(path: &Path) -> String {
    path.segments.last().map(|last| last.name.to_string()).unwrap_or_default()
}

fn literal(literal: Literal) -> String {
    match literal {
        Literal::Bool(value) => value.to_string(),
        Literal::Integer(value) => value.to_string(),
        Literal::Text(_) | Literal::Other => "literal".to_owned(),
    }
}

fn condition(cfg: &Cfg) -> String {
    match cfg {
        Cfg::Option(key, value) => value.unwrap_or(*key).to_string(),
        Cfg::Not(operand) => format!("!{}", condition(operand)),
        Cfg::All(operands) => join(operands, "&", condition),
        Cfg::Any(operands) => join(operands, "|", condition),
    }
}

struct Printer<'c>(&'c Body, &'c Code);

impl Printer<'_> {
    fn body(&self) -> String {
        join(self.0.blocks.iter().enumerate(), " ", |(index, block)| {
            let label = match block.heads {
                Some(heads) => {
                    format!(
                        "[{index}..{}{}] ",
                        heads.end.0,
                        if heads.ends_only_by_condition { " whole" } else { "" }
                    )
                }
                None if index == 0 => String::new(),
                None => format!("[{index}] "),
            };
            let statements = join(&block.statements, "", |it| {
                format!("{}{}; ", if it.asserted { "?" } else { "" }, self.statement(&it.kind))
            });
            format!("{label}{statements}{}", self.terminator(&block.terminator))
        })
    }

    /// Variables of one name are told apart by primes.
    fn local(&self, local: Local) -> String {
        let (before, own) = self.0.locals.split_at(local.0 as usize);
        match own[0].name {
            Some(name) => {
                format!("{name}{}", "'".repeat(before.iter().filter(|it| it.name == Some(name)).count()))
            }
            None => format!("_{}", local.0),
        }
    }

    fn locals(&self, locals: &[Local]) -> String {
        join(locals, ", ", |&local| self.local(local))
    }

    fn place(&self, place: &Place) -> String {
        let projections = join(&place.projections, "", |projection| match projection {
            Projection::Field(name) => format!(".{name}"),
            Projection::Deref => ".*".to_owned(),
            Projection::Index(index) => format!("[{}]", self.local(*index)),
        });
        self.local(place.local) + &projections
    }

    fn pattern(&self, pattern: &Pattern) -> String {
        let list = |patterns: &[Pattern], between| join(patterns, between, |it| self.pattern(it));
        let rest = |rest: &Option<usize>| rest.map(|at| format!(" ..{at}")).unwrap_or_default();
        match pattern {
            Pattern::Wildcard(_) => "_".to_owned(),
            Pattern::Variable { local, by_reference, inner } => {
                let inner = join(inner, "", |inner| format!(" @ {}", self.pattern(inner)));
                format!("{}{}{inner}", by_reference.map_or("", |_| "ref "), self.local(*local))
            }
            Pattern::Literal(value) => literal(*value),
            Pattern::Record { path: name, fields } => {
                format!(
                    "{}{{{}}}",
                    path(name),
                    join(fields, ", ", |(it, to)| format!("{it}: {}", self.pattern(to)))
                )
            }
            Pattern::Tuple { path: name, fields, rest: at } => {
                format!("{}({}{})", join(name, "", path), list(fields, ", "), rest(at))
            }
            Pattern::Slice { elements, rest: at } => format!("[{}{}]", list(elements, ", "), rest(at)),
            Pattern::Reference(inner) => format!("&{}", self.pattern(inner)),
            Pattern::Or(cases) => list(cases, " | "),
            Pattern::Unknown => "unknown".to_owned(),
        }
    }

    fn statement(&self, statement: &StatementKind) -> String {
        match statement {
            StatementKind::Let(local, value) => {
                format!("{} = {}", self.local(*local), self.expression(value))
            }
            StatementKind::Assign(place, value) => format!("{} := {}", self.place(place), self.local(*value)),
            StatementKind::Update(place, value) => format!("{} += {}", self.place(place), self.local(*value)),
            StatementKind::Bind(place, to) => format!("bind {} = {}", self.pattern(to), self.place(place)),
            StatementKind::Peek(place, to) => format!("peek {} = {}", self.pattern(to), self.place(place)),
            StatementKind::Ascribe(local, _) => format!("{}: type", self.local(*local)),
            StatementKind::Leave { innermost, outermost } => {
                format!("drop {}", self.locals(&dropped(self.0, *innermost, *outermost)))
            }
        }
    }

    fn expression(&self, expression: &Expression) -> String {
        match expression {
            Expression::Use(place) => self.place(place),
            Expression::Borrow(place, Mutability::Shared) => format!("&{}", self.place(place)),
            Expression::Borrow(place, Mutability::Exclusive) => format!("&mut {}", self.place(place)),
            Expression::Literal(value) => literal(*value),
            Expression::Path(name) => path(name),
            Expression::Tuple(fields) => format!("({})", self.locals(fields)),
            Expression::Sequence { elements, repeated, .. } => {
                format!("[{}{}]", self.locals(elements), if *repeated { "; _" } else { "" })
            }
            Expression::Struct { path: name, fields, base } => {
                let fields = join(fields, ", ", |(name, value)| format!("{name}: {}", self.local(*value)));
                format!("{}{{{fields}{}}}", path(name), join(base, "", |it| format!(" ..{}", self.place(it))))
            }
            Expression::Range { start, end, .. } => join([start, end], "..", |it| self.locals(it.as_slice())),
            Expression::Call { callee: Callee::Path(name), arguments } => {
                format!("{}({})", path(name), self.locals(arguments))
            }
            Expression::Call { callee: Callee::Value(place), arguments } => {
                format!("({})({})", self.place(place), self.locals(arguments))
            }
            Expression::Method { receiver, name, arguments, .. } => {
                format!("{}.{name}({})", self.place(receiver), self.locals(arguments))
            }
            Expression::Closure(id) => {
                let captures = &self.1.bodies[id.0 as usize].captures;
                format!(
                    "body{}({})",
                    id.0,
                    join(captures, ", ", |it| format!("{:?} {}", it.mode, self.place(&it.outer)))
                )
            }
            Expression::Await { future, company } => {
                format!(
                    "{} {}",
                    if *company == Company::Alone { "await" } else { "race" },
                    self.local(*future)
                )
            }
            Expression::Iterate(source) => format!("iterate {}", self.local(*source)),
            Expression::Next(iterator) => format!("next {}", self.local(*iterator)),
            Expression::Not(operand) => format!("!{}", self.local(*operand)),
            Expression::Compare(how, left, right) => {
                format!("{} {how:?} {}", self.place(left), self.place(right))
            }
            Expression::Arithmetic(operator, operands) => format!("{operator}({})", self.locals(operands)),
            Expression::Cast(operand, _) => format!("{} as type", self.local(*operand)),
            Expression::Format(places) => {
                format!(
                    "format({})",
                    join(places, ", ", |(place, with)| format!("{with:?} {}", self.place(place)))
                )
            }
            Expression::Unknown(locals) => format!("unknown({})", self.locals(locals)),
        }
    }

    fn terminator(&self, terminator: &Terminator) -> String {
        let fork = |test: String, yes: &BlockId, no: &BlockId| format!("if {test} {} else {}", yes.0, no.0);
        match terminator {
            Terminator::Goto(next) => format!("goto {}", next.0),
            Terminator::Branch { condition, yes, no } => fork(self.local(*condition), yes, no),
            Terminator::Test { place, pattern, yes, no } => {
                fork(format!("{} is {}", self.place(place), self.pattern(pattern)), yes, no)
            }
            Terminator::Configured { cfg, yes, no } => fork(format!("cfg({})", condition(cfg)), yes, no),
            Terminator::Choice(blocks) => format!("choose {}", join(blocks, ", ", |it| it.0.to_string())),
            Terminator::Try { operand, value, success, failure, .. } => {
                fork(format!("{} = {}?", self.local(*value), self.local(*operand)), success, failure)
            }
            Terminator::Return(_) => "return".to_owned(),
            Terminator::Diverge => "diverge".to_owned(),
        }
    }
}
