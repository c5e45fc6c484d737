//! Dynamic package interfaces: mining the rules of a library whose objects affect each other, and applying them.
//!
//! This crate follows the paper of that name by Esmaeilsabzali, Majumdar, Wies and Zufferey, a module a
//! concept. It knows no language and no library: it sees a [`signature`], and a [`harness`] that runs calls.
//!
//! | Module | Concept |
//! |---|---|
//! | [`heap`] | Heap graphs: objects, seen through scalar and reference predicates |
//! | [`nested`] | Nested object graphs: reduction, nesting levels, cast graphs, covering |
//! | [`rule`] | Rules: roles, mappings with multiplicities, lower bounds, witnesses, covering |
//! | `explore` | The universal client, replay, repeated creation and completion |
//! | `extrapolate` | Repeating deficient nodes, adjusting multiplicities, admitting bystanders |
//! | `merge` | One rule for all calls whose roles start and end alike |
//! | `isolate` | Three-valued exception rules, with their context, hazards and codes |
//! | `validate` | Fresh traces, and the real blocking calls |
//! | [`store`] | The rules as versioned JSON |
//! | [`protocol`], [`simulate`], [`wording`] | Applying rules, predicting traces, and putting rules into words |
//!
//! [`mine`] runs the five private stages.
//!
//! # A running example
//!
//! A board hands out tickets, and `reset` voids all that are out. Nothing below says that to the miner: the
//! signature only names things, and the harness only runs them.
//!
//! ```
//! use dpi_engine::harness::*;
//! use dpi_engine::protocol::Protocol;
//! use dpi_engine::signature::*;
//! use dpi_engine::store::{Library, Store};
//!
//! let (board, ticket) = (ClassId(0), ClassId(1));
//! # let class = |name: &str, predicates: &[&str], owners: &[ClassId]| Class {
//! #     name: name.into(),
//! #     predicates: Vec::from_iter(predicates.iter().map(|&name| Predicate {
//! #         name: name.into(), when_true: name.into(), when_false: format!("not {name}"), hazard: false,
//! #     })),
//! #     references: Vec::from_iter(owners.iter().map(|&target| Reference {
//! #         name: "owner".into(), target, verb: "belongs to".into(),
//! #     })),
//! # };
//! # let operation = |owner: &str, name: &str, parameters: &[ClassId], results: &[ClassId]| Operation {
//! #     owner: owner.into(), name: name.into(), has_callee: !parameters.is_empty(),
//! #     parameters: parameters.iter().map(|&class| Parameter { class, access: Access::Shared }).collect(),
//! #     results: results.to_vec(), samples: 1, environment: false,
//! # };
//! let signature = Signature {
//!     // A name, scalar predicates, and references.
//!     classes: vec![class("Board", &[], &[]), class("Ticket", &["valid"], &[board])],
//!     // An owner, a name, the objects taken, and the objects created.
//!     operations: vec![
//!         operation("Board", "new", &[], &[board]),
//!         operation("Board", "issue", &[board], &[ticket]),
//!         operation("Board", "reset", &[board], &[]),
//!         operation("Ticket", "show", &[ticket], &[]),
//!     ],
//! };
//!
//! /// The library, which here keeps its objects in the form in which it reports them.
//! fn call(heap: &mut Vec<ObservedObject>, step: &Step) -> (StepResult, Vec<Option<ObjectId>>) {
//!     let id = ObjectId(heap.len() as u16);
//!     let callee = step.objects.first().and_then(|callee| heap.get(usize::from(callee.0)));
//!     match (step.operation.0, callee.map(|callee| (callee.class.0, callee.id, callee.predicates))) {
//!         (0, _) => heap.push(ObservedObject { id, class: ClassId(0), predicates: 0, references: vec![] }),
//!         (1, Some((0, board, _))) => {
//!             heap.push(ObservedObject { id, class: ClassId(1), predicates: 1, references: vec![Some(board)] })
//!         }
//!         (2, Some((0, board, _))) => {
//!             heap.iter_mut().filter(|it| it.references == [Some(board)]).for_each(|it| it.predicates = 0)
//!         }
//!         (3, Some((1, _, 1))) => {}
//!         (3, Some((1, _, _))) => {
//!             let void = Exception { kind: ExceptionKind::Panic, name: "Void".into(), message: "too late".into() };
//!             return (StepResult::Raised(void), vec![]);
//!         }
//!         _ => return (StepResult::Refused, vec![]),
//!     }
//!     (StepResult::Returned(None), Vec::from_iter(heap.get(usize::from(id.0)).map(|new| Some(new.id))))
//! }
//!
//! struct Boards;
//!
//! impl Harness for Boards {
//!     fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
//!         let replay = |request: &Request| {
//!             let mut heap = Vec::new();
//!             let observations = request.trace.iter().map(|step| {
//!                 let (result, created) = call(&mut heap, step);
//!                 Observation { result, created, heap: heap.clone() }
//!             });
//!             observations.collect::<Vec<_>>().split_off(request.observe_from)
//!         };
//!         Ok(requests.iter().map(replay).collect())
//!     }
//!
//!     fn confirm(&mut self, _: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError> {
//!         Err(HarnessError("no call of this library blocks".into()))
//!     }
//! }
//!
//! let rules = dpi_engine::mine(&signature, &mut Boards, &Default::default(), &mut |_| {})?.rules;
//! let [_new, _issue, reset, _show, void] = &rules[..] else { panic!("five rules") };
//!
//! // `reset` takes any number of void and of valid tickets to one plural node of void ones.
//! assert_eq!(reset.source.nesting_levels(), [0, 1, 1]);
//! assert_eq!(reset.destination.siblings().map(|(_, node)| node.state.letters(1)).collect::<Vec<_>>(), ["F"]);
//!
//! // The exception is isolated from the other tickets, and has its shortest witness: new, issue, reset, show.
//! assert_eq!(void.cause.as_ref().map(|cause| &*cause.code), Some("show-while-not-valid"));
//! assert_eq!((void.source.siblings().count(), void.witness.len()), (0, 4));
//!
//! // From here on the library is not needed.
//! let (library, binding) = (Library::default(), serde_json::Value::Null);
//! let json = Store { model: "board".into(), library, seed: 0, signature, binding, rules }.to_json();
//! let protocol = Protocol::new(Store::from_json(&json)?);
//! let trace = "b = Board.new()\nold = b.issue()\nb.reset()\nnew = b.issue()\nnew.show()\nold.show()";
//! let calls = dpi_engine::simulate::simulate(&protocol, trace)?.concat();
//! assert_eq!([calls[4].to_string(), calls[5].to_string()], ["new.show() # ok", "old.show() # Void"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod explore;
mod extrapolate;
mod fingerprint;
pub mod harness;
pub mod heap;
mod isolate;
mod merge;
mod mine;
pub mod nested;
mod options;
pub mod protocol;
mod region;
pub mod rule;
pub mod signature;
pub mod simulate;
pub mod store;
mod validate;
mod warning;
pub mod wording;

pub use mine::{MineError, Mined, Progress, Stage, StageReport, mine};
pub use options::{CombineCallees, Heuristics, Options};
pub use warning::Warning;
