//! Puts a trace in a form that a client can write.

use dpi_checker::binding::TypeKind;
use dpi_engine::harness::{ObjectId, Step};
use dpi_engine::rule::Event;

use crate::description::{Call, Description};

pub(super) struct Arranged<'a> {
    pub steps: Vec<(Event, &'a Call)>,
    /// The keys that the library picks from a container. A client can put them in, but not tell which one comes up.
    pub picked: Vec<ObjectId>,
}

pub(super) fn arrange<'a>(description: &'a Description, events: &[Event]) -> Arranged<'a> {
    let operations: Vec<_> = description.operations().collect();
    let step = |event: &Event| (event.clone(), operations[usize::from(event.step.operation.0)]);
    let mut arranged = Arranged { steps: events.iter().map(step).collect(), picked: Vec::new() };
    arranged.enter_attributes_early();
    arranged.fill_containers(description);
    arranged
}

impl<'a> Arranged<'a> {
    /// A function under an attribute captures nothing, so the unrelated steps before it go inside.
    fn enter_attributes_early(&mut self) {
        for index in 0..self.steps.len() {
            let (entry, call) = &self.steps[index];
            if !call.attribute || entry.failed {
                continue;
            }
            let mut needed = entry.step.objects.clone();
            let mut entered = index;
            for earlier in (0..index).rev() {
                let (event, _) = &self.steps[earlier];
                let objects = || event.step.objects.iter().chain(event.created.iter().flatten());
                if objects().any(|id| needed.contains(id)) {
                    needed.extend(objects());
                } else {
                    self.steps[earlier..=entered].rotate_left(1);
                    entered -= 1;
                }
            }
        }
    }

    /// A client's container starts empty, so each key that a call comes to is first put in, as the environment would.
    fn fill_containers(&mut self, description: &'a Description) {
        let mut keys = Vec::new();
        for (event, call) in &self.steps {
            let created = event.created.iter().zip(&call.created);
            let picked =
                created.filter(|(_, new)| new.is_beside && description.types[new.ty].is(TypeKind::Key));
            keys.extend(picked.filter_map(|(id, new)| Some(((*id)?, new.ty))));
        }
        for (key, ty) in keys.into_iter().rev() {
            let Some((index, step)) = self.insertion(description, key, ty) else { continue };
            let ids = self.steps.iter_mut().flat_map(|(event, _)| &mut event.created);
            ids.filter(|id| **id == Some(key)).for_each(|id| *id = None);
            self.steps.insert(index, step);
            self.picked.push(key);
        }
    }

    /// The step that makes `key`, and its place right after the container is created.
    fn insertion(
        &self,
        description: &'a Description,
        key: ObjectId,
        ty: usize,
    ) -> Option<(usize, (Event, &'a Call))> {
        let (maker, role) =
            description.operations().find_map(|call| match (&call.roles[..], &call.created[..]) {
                ([role], [new]) if call.environment && call.client.is_some() && new.ty == ty => {
                    Some((call, role))
                }
                _ => None,
            })?;
        let (index, container) = self.steps.iter().enumerate().find_map(|(index, (event, call))| {
            let position = call.created.iter().position(|new| new.ty == role.ty)?;
            Some((index, (*event.created.get(position)?)?))
        })?;
        let step = Step { operation: maker.operation?, objects: vec![container], sample: 0 };
        Some((index + 1, (Event { step, created: vec![Some(key)], failed: false }, maker)))
    }
}
