//! The abstract interpreter: one function at a time, with unknown arguments, over its callees' bodies where they matter.
//!
//! It knows the language (`language`, `drop`, `closure`, `future`) and no protocol. A call on a modelled
//! type goes through `modelled` to `operation`, which asks the engine; `verdict` alone decides severity.

mod blame;
mod call;
mod closure;
mod cluster;
mod coerce;
mod context;
mod doubt;
mod drop;
mod duplicate;
mod effort;
mod escape;
mod executor;
mod expression;
mod facts;
mod failure;
mod flow;
mod future;
mod inline;
mod insight;
mod join;
mod language;
mod locals;
mod loops;
mod memo;
mod message;
mod method;
mod modelled;
mod naming;
mod need;
mod operation;
mod pattern;
mod place;
mod shape;
mod state;
mod statement;
mod symbol;
mod task;
mod types;
mod value;
mod verdict;
mod words;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::language::LANGUAGE_PATHS;

use self::context::{Action, Frame, Here, Link, LinkId, Links, Spot};
use self::effort::{Effort, Purpose};
use self::executor::Executor;
use self::state::State;
use self::symbol::{Origin, Symbol, Symbols, hash_of};
use self::types::Cargo;
use self::value::Value;
use crate::catalog::Catalog;
use crate::ir::{BodyId, Code, Name, Span};
use crate::program::{AdtId, FunctionId, Program, Resolved, Ty};
use crate::report::{FunctionReport, Inspection, Site};

/// Finds the violations that a function commits whatever its arguments are.
pub(crate) fn check(program: &Program, catalog: &Catalog, function: FunctionId) -> FunctionReport {
    let Some(code) = program.code(function) else { return FunctionReport::default() };
    let mut interpreter = Interpreter::new(program, catalog, function, &code);
    interpreter.run(code);
    FunctionReport {
        violations: interpreter.violations(),
        modelled_calls: interpreter.modelled_calls.len(),
        hit_limit: interpreter.effort.hit_limit,
    }
}

/// Runs a function as [`check`] does, and notes what an editor shows.
pub(crate) fn inspect(program: &Program, catalog: &Catalog, function: FunctionId) -> Inspection {
    let Some(code) = program.code(function) else { return Inspection::default() };
    let mut interpreter = Interpreter::new(program, catalog, function, &code);
    interpreter.inspection = Some(Inspection::default());
    interpreter.run(code);
    interpreter.inspection.unwrap_or_default()
}

struct Interpreter<'a> {
    program: &'a Program,
    catalog: &'a Catalog,
    /// The function under check.
    root: FunctionId,
    symbols: Symbols,
    links: Links,
    effort: Effort,
    executor: Executor,

    frames: Vec<Frame>,
    here: Here,
    /// The statement being run, in its call and its loops' passes; with `counter` it makes fresh symbols.
    moment: u64,
    counter: u32,
    /// How many of the checked function's own statements have been run, on however many paths.
    clock: u64,
    /// The innermost loop has just taken an element of a list of known length.
    counted: bool,
    /// How many timeouts and races surround the statement, under which blocking is no failure.
    tolerance: u32,
    /// A panic here is caught.
    caught: bool,
    tasks: task::Tasks,

    failures: Vec<failure::Failure>,
    waits: Vec<failure::Wait>,
    /// The function's own statements that some path got past.
    survived: FxHashSet<(Option<LinkId>, (u32, u32, u32))>,
    modelled_calls: FxHashSet<Span>,
    /// Values that met a `_`, and values that were leaked.
    wildcards: FxHashMap<Symbol, Site>,
    leaks: FxHashMap<Symbol, Site>,
    /// The results of foreign calls on nothing but numbers, which a binding may know as constants.
    constants: FxHashMap<Symbol, (Name, Name)>,
    functions: Vec<(u64, Resolved)>,
    closures: Vec<closure::Written>,
    memos: FxHashMap<u64, memo::Memo>,
    /// The calls that were seen not to use the objects held at the time.
    harmless: FxHashSet<u64>,
    /// How many operations have involved a held object.
    uses_of_held: u64,
    /// Numbers the call, made by the function's own code, that is in progress.
    excursion: u64,
    builds: FxHashMap<u64, bool>,
    /// By a path's address, which is stable since the program keeps the code that it has lent, and the conditions in force.
    resolved: RefCell<FxHashMap<(FunctionId, usize, u64), Resolved>>,
    cargoes: RefCell<FxHashMap<AdtId, Cargo>>,
    static_cargo: OnceCell<Cargo>,
    fallible_pointer_calls: RefCell<FxHashMap<FunctionId, bool>>,
    inspection: Option<Inspection>,
}

impl<'a> Interpreter<'a> {
    fn new(program: &'a Program, catalog: &'a Catalog, root: FunctionId, code: &Code) -> Self {
        let declaration = program.declaration(root);
        let purpose = match declaration.name.as_str() {
            _ if declaration.is_test() => Purpose::Test,
            "main" if !program.is_auxiliary(root) => Purpose::Entry,
            _ => Purpose::Ordinary,
        };
        let span = declaration.name_span;
        let spot = Spot { function: root, name: span, whole: span };
        let statements =
            code.bodies.iter().flat_map(|body| &body.blocks).map(|block| block.statements.len() + 1);
        Self {
            program,
            catalog,
            root,
            symbols: Symbols::new(),
            links: Links::default(),
            effort: Effort::new(statements.sum(), purpose),
            executor: Executor::Settled,
            frames: Vec::new(),
            here: Here { spot, action: Action::Adaptor, statement: (u32::MAX, 0, 0), asserted: false },
            moment: 0,
            counter: 0,
            clock: 0,
            counted: false,
            tolerance: 0,
            caught: false,
            tasks: task::Tasks::default(),
            failures: Vec::new(),
            waits: Vec::new(),
            survived: FxHashSet::default(),
            modelled_calls: FxHashSet::default(),
            wildcards: FxHashMap::default(),
            leaks: FxHashMap::default(),
            constants: FxHashMap::default(),
            functions: Vec::new(),
            closures: Vec::new(),
            memos: FxHashMap::default(),
            harmless: FxHashSet::default(),
            uses_of_held: 0,
            excursion: 0,
            builds: FxHashMap::default(),
            resolved: RefCell::default(),
            cargoes: RefCell::default(),
            static_cargo: OnceCell::new(),
            fallible_pointer_calls: RefCell::default(),
            inspection: None,
        }
    }

    fn run(&mut self, code: Arc<Code>) {
        let declaration = self.program.declaration(self.root);
        let Some(body) = code.bodies.first() else { return };
        let mut locals = Vec::new();
        for (index, local) in body.parameters.iter().enumerate() {
            let ty = declaration.parameters.get(index).cloned().unwrap_or_default();
            locals.push((*local, Value::Unknown(self.symbols.intern(Origin::Parameter(index), ty))));
        }
        let cfgs = (!declaration.cfg.is_always()).then(|| declaration.cfg.clone()).into_iter().collect();
        let frame = Frame {
            function: self.root,
            code,
            body: BodyId(0),
            substitution: Rc::default(),
            caller: None,
            own: true,
            seed: 1,
        };
        // Attributes act before the body, from a frame without locals.
        self.frames.push(frame.clone());
        let mut state = State { cfgs, frames: vec![locals::Locals::default()], ..State::default() };
        self.enter_attributes(&mut state);
        self.run_frame(state, frame, locals);
        self.run_detached_closures();
    }

    fn frame(&self) -> &Frame {
        self.frames.last().expect("the function under check has a frame throughout")
    }

    /// The statement being run, with the calls that led to it.
    fn link(&mut self) -> LinkId {
        let frame = self.frame();
        self.links.intern(Link { caller: frame.caller, here: self.here, own: frame.own })
    }

    fn next_moment(&mut self) -> u64 {
        self.counter += 1;
        hash_of((self.moment, self.counter))
    }

    fn fresh_symbol(&mut self, ty: Ty) -> Symbol {
        let moment = self.next_moment();
        self.symbols.intern(Origin::Fresh(moment), ty)
    }

    fn fresh(&mut self, ty: Ty) -> Value {
        Value::Unknown(self.fresh_symbol(ty))
    }

    /// Whether facts about the symbol are about it alone, and stay true.
    fn is_settled(&self, symbol: Symbol) -> bool {
        !self.symbols.is_volatile(symbol) && !matches!(self.symbols.root(symbol), Origin::Result { .. })
    }

    fn text(&self, function: FunctionId, span: Span) -> &'a str {
        self.program.source(function).get(span.start as usize..span.end as usize).unwrap_or_default()
    }
}

/// What follows each occurrence of `word` in `text` as a whole identifier.
fn occurrences<'t>(text: &'t str, word: &str) -> impl Iterator<Item = &'t str> {
    let continues = |next: char| next == '_' || next.is_alphanumeric();
    let starts = text.match_indices(word).filter(move |(at, _)| !text[..*at].ends_with(continues));
    starts.map(move |(at, word)| &text[at + word.len()..]).filter(move |rest| !rest.starts_with(continues))
}

fn mentions(text: &str, word: &str) -> bool {
    occurrences(text, word).next().is_some()
}
