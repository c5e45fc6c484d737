//! What the IR's documentation promises of every body.

use std::collections::BTreeSet;

use super::printer::dropped;
use crate::ir::*;

type Outcome = Result<(), String>;

fn require(holds: bool, broken: impl FnOnce() -> String) -> Outcome {
    if holds { Ok(()) } else { Err(broken()) }
}

pub fn check(code: &Code, text: &str) -> Outcome {
    code.bodies.iter().try_for_each(|body| {
        spans(body, text)?;
        scopes(body)?;
        edges(body)?;
        lives(body)
    })
}

fn spans(body: &Body, text: &str) -> Outcome {
    let statements = body.blocks.iter().flat_map(|block| &block.statements).map(|it| it.span);
    statements.chain(body.locals.iter().map(|it| it.span)).try_for_each(|span| {
        let slice = text.get(span.start as usize..span.end as usize);
        require(slice.is_some_and(|slice| !slice.is_empty()), || format!("{span:?} is not in the text"))
    })
}

fn scopes(body: &Body) -> Outcome {
    let mut placed: BTreeSet<Local> = body.captures.iter().map(|capture| capture.inner).collect();
    let mut scoped = body.scopes.iter().flat_map(|scope| &scope.locals);
    scoped.try_for_each(|&local| require(placed.insert(local), || format!("{local:?} has two owners")))
}

fn successors(terminator: &Terminator) -> Vec<usize> {
    terminator.successors().iter().map(|block| block.0 as usize).collect()
}

fn edges(body: &Body) -> Outcome {
    let mut loops: Vec<(usize, usize)> = Vec::new();
    let mut innermost = Vec::new();
    for (index, block) in body.blocks.iter().enumerate() {
        loops.retain(|&(_, end)| index < end);
        innermost.push(loops.last().map(|&(head, _)| head));
        if let Some(end) = block.heads.map(|heads| heads.end.0 as usize) {
            let outer = loops.last().map_or(body.blocks.len() - 1, |&(_, end)| end);
            require(index < end && end <= outer, || format!("the loop at {index} is not nested"))?;
            loops.push((index, end));
        }
        for next in successors(&block.terminator) {
            let back = loops.last().is_some_and(|&(head, _)| head == next);
            require(next < body.blocks.len() && (next > index || back), || {
                format!("{index} leads to {next}")
            })?;
        }
    }
    body.blocks.iter().enumerate().try_for_each(|(index, block)| {
        let enters = |next: &usize| innermost[*next].is_some_and(|head| index < head);
        require(!successors(&block.terminator).iter().any(enters), || format!("{index} leads into a loop"))
    })
}

/// Only an empty temporary is filled, only a full one is an operand, and nothing is full at a return.
fn lives(body: &Body) -> Outcome {
    let mut entries: Vec<Option<Filled>> = vec![None; body.blocks.len()];
    let parameters: BTreeSet<Local> = body.parameters.iter().copied().collect();
    entries[0] = Some(Filled { maybe: parameters.clone(), surely: parameters });
    for (index, block) in body.blocks.iter().enumerate() {
        let Some(mut filled) = entries[index].clone() else { continue };
        block.statements.iter().try_for_each(|statement| filled.run(&statement.kind, body))?;
        match &block.terminator {
            Terminator::Branch { condition: operand, .. } | Terminator::Try { operand, .. } => {
                filled.take(*operand)?
            }
            Terminator::Return(result) => {
                filled.take(*result)?;
                require(filled.maybe.is_empty(), || format!("{:?} outlive the body", filled.maybe))?;
            }
            _ => {}
        }
        for (position, next) in successors(&block.terminator).into_iter().enumerate() {
            let mut filled = filled.clone();
            if let Terminator::Try { value, residual, .. } = block.terminator {
                filled.fill([value, residual][position], body)?;
            }
            let Some(entry) = &mut entries[next] else {
                entries[next] = Some(filled);
                continue;
            };
            let is_same = filled.maybe.is_subset(&entry.maybe);
            require(next > index || is_same, || format!("{:?} outlive an iteration", filled.maybe))?;
            entry.maybe.extend(filled.maybe);
            entry.surely.retain(|local| filled.surely.contains(local));
        }
    }
    Ok(())
}

#[derive(Clone)]
struct Filled {
    maybe: BTreeSet<Local>,
    surely: BTreeSet<Local>,
}

impl Filled {
    fn run(&mut self, statement: &StatementKind, body: &Body) -> Outcome {
        match statement {
            StatementKind::Let(local, value) => {
                value.operands().into_iter().try_for_each(|operand| self.take(operand))?;
                self.fill(*local, body)
            }
            StatementKind::Assign(_, value) | StatementKind::Update(_, value) => self.take(*value),
            StatementKind::Bind(_, pattern) => {
                pattern.variables().into_iter().try_for_each(|local| self.fill(local, body))
            }
            StatementKind::Leave { innermost, outermost } => {
                for local in dropped(body, *innermost, *outermost) {
                    self.maybe.remove(&local);
                    self.surely.remove(&local);
                }
                Ok(())
            }
            StatementKind::Peek(..) | StatementKind::Ascribe(..) => Ok(()),
        }
    }

    /// A variable may be filled under each of several conditions that exclude each other.
    fn fill(&mut self, local: Local, body: &Body) -> Outcome {
        let is_variable = body.locals[local.0 as usize].name.is_some();
        let was_empty = self.surely.insert(local) & (self.maybe.insert(local) || is_variable);
        require(was_empty, || format!("{local:?} is filled twice"))
    }

    fn take(&mut self, local: Local) -> Outcome {
        self.maybe.remove(&local);
        require(self.surely.remove(&local), || format!("{local:?} is used while empty"))
    }
}
