//! Small libraries behind a [`Harness`] that needs no process.

use dpi_engine::harness::{
    Exception, ExceptionKind, Harness, HarnessError, ObjectId, Observation, ObservedObject, Request, Step,
    StepResult,
};
use dpi_engine::signature::{
    Access, Class, ClassId, Operation, OperationId, Parameter, Predicate, Reference, Signature,
};
use dpi_engine::store::{Library, Store};
use dpi_engine::{Mined, Options};

/// A library: what its operations do, and what its predicates say, each by name.
#[derive(Clone)]
pub struct Toy {
    pub signature: Signature,
    pub call: fn(&mut World, &str, &[ObjectId], u16) -> Result<(), Exception>,
    pub holds: fn(&World, ObjectId, &str) -> bool,
}

/// The objects of one replay, by id. A consumed one stays, but is not `alive`.
#[derive(Default)]
pub struct World {
    pub objects: Vec<Object>,
}

pub struct Object {
    pub class: &'static str,
    pub references: Vec<ObjectId>,
    pub fields: [u16; 2],
    pub alive: bool,
}

impl World {
    pub fn create(&mut self, class: &'static str, references: &[ObjectId], fields: [u16; 2]) -> ObjectId {
        self.objects.push(Object { class, references: references.to_vec(), fields, alive: true });
        ObjectId(self.objects.len() as u16 - 1)
    }

    pub fn get(&self, id: ObjectId) -> &Object {
        &self.objects[usize::from(id.0)]
    }

    pub fn get_mut(&mut self, id: ObjectId) -> &mut Object {
        &mut self.objects[usize::from(id.0)]
    }

    /// The first object that it references, or else itself.
    pub fn owner(&self, id: ObjectId) -> ObjectId {
        self.get(id).references.first().copied().unwrap_or(id)
    }

    /// How many live objects of a class reference `owner`.
    pub fn count(&self, class: &str, owner: ObjectId) -> usize {
        self.referrers(owner).filter(|object| object.class == class).count()
    }

    fn referrers(&self, owner: ObjectId) -> impl Iterator<Item = &Object> {
        self.objects.iter().filter(move |object| object.alive && object.references.contains(&owner))
    }
}

pub fn fail(kind: ExceptionKind, name: &str) -> Result<(), Exception> {
    Err(Exception { kind, name: name.to_owned(), message: format!("the toy says {name}") })
}

/// A class is its name, its predicates (`!` marks a hazard) and the classes that it references. An operation
/// is `Owner.name`, its parameters (`&` marks a shared one; any other is consumed), its results and its samples.
pub fn signature(classes: &[(&str, &str, &str)], operations: &[(&str, &str, &str, u16)]) -> Signature {
    let id = |name: &str| {
        ClassId(classes.iter().position(|class| class.0 == name).expect("a declared class") as u16)
    };
    let predicate = |word: &str| {
        let name = word.trim_start_matches('!');
        Predicate {
            name: name.into(),
            when_true: name.into(),
            when_false: format!("not {name}"),
            hazard: name != word,
        }
    };
    let reference =
        |name: &str| Reference { name: name.to_lowercase(), target: id(name), verb: "belongs to".into() };
    let parameter = |word: &str| match word.strip_prefix('&') {
        Some(name) => Parameter { class: id(name), access: Access::Shared },
        None => Parameter { class: id(word), access: Access::Owned },
    };
    let class = |&(name, predicates, references): &(&str, &str, &str)| Class {
        name: name.into(),
        predicates: predicates.split_whitespace().map(predicate).collect(),
        references: references.split_whitespace().map(reference).collect(),
    };
    let operation = |&(path, parameters, results, samples): &(&str, &str, &str, u16)| {
        let (owner, name) = path.split_once('.').expect("`Owner.name`");
        Operation {
            owner: owner.into(),
            name: name.into(),
            has_callee: !parameters.is_empty(),
            parameters: parameters.split_whitespace().map(parameter).collect(),
            results: results.split_whitespace().map(id).collect(),
            samples,
            environment: owner == "Environment",
        }
    };
    Signature {
        classes: classes.iter().map(class).collect(),
        operations: operations.iter().map(operation).collect(),
    }
}

/// A latch with any number of readers or one writer. A waiting writer, which only the environment
/// can add, keeps new readers out. `predicates` are some of `shared`, `exclusive` and `!queued`.
pub fn guards(predicates: &str) -> Toy {
    let mut operations = vec![
        ("Latch.new", "", "Latch", 1),
        ("Latch.read", "&Latch", "Reader", 1),
        ("Latch.write", "&Latch", "Writer", 1),
        ("Latch.drop", "Latch", "", 1),
        ("Reader.drop", "Reader", "", 1),
        ("Writer.downgrade", "Writer", "Reader", 1),
        ("Writer.drop", "Writer", "", 1),
    ];
    if predicates.contains("queued") {
        operations.push(("Environment.queue", "&Latch", "", 1));
    }
    let classes = [("Latch", predicates, ""), ("Reader", "", "Latch"), ("Writer", "", "Latch")];
    Toy {
        signature: signature(&classes, &operations),
        call: |world, operation, objects, _| {
            let Some(latch) = objects.first().map(|&object| world.owner(object)) else {
                world.create("Latch", &[], [0, 0]);
                return Ok(());
            };
            let (readers, writers) = (world.count("Reader", latch), world.count("Writer", latch));
            let queued = world.get(latch).fields[0] == 1;
            match operation {
                "Latch.read" if writers > 0 || queued => return fail(ExceptionKind::Blocks, "blocks"),
                "Latch.write" if readers + writers > 0 => return fail(ExceptionKind::Blocks, "blocks"),
                "Latch.read" | "Writer.downgrade" => _ = world.create("Reader", &[latch], [0, 0]),
                "Latch.write" => _ = world.create("Writer", &[latch], [0, 0]),
                // With no guard left, the waiting writer comes and goes.
                _ => {
                    world.get_mut(latch).fields[0] =
                        u16::from(readers + writers > 0 && (queued || operation == "Environment.queue"))
                }
            }
            Ok(())
        },
        holds: |world, latch, predicate| match predicate {
            "shared" => world.count("Reader", latch) > 0,
            "exclusive" => world.count("Writer", latch) > 0,
            _ => world.get(latch).fields[0] == 1,
        },
    }
}

/// A queue of capacity 1 or 3 behind its ends. `predicates` of the hidden hub are some of `empty` and `full`.
pub fn channel(predicates: &str) -> Toy {
    let classes = [("Hub", predicates, ""), ("Sender", "", "Hub"), ("Receiver", "", "Hub")];
    let operations = [
        ("Hub.open", "", "Sender Receiver Hub", 2),
        ("Sender.send", "&Sender", "", 1),
        ("Sender.clone", "&Sender", "Sender", 1),
        ("Sender.drop", "Sender", "", 1),
        ("Receiver.receive", "&Receiver", "", 1),
        ("Receiver.drop", "Receiver", "", 1),
    ];
    Toy {
        signature: signature(&classes, &operations),
        call: |world, operation, objects, sample| {
            let Some(hub) = objects.first().map(|&object| world.owner(object)) else {
                let hub = ObjectId(world.objects.len() as u16 + 2);
                world.create("Sender", &[hub], [0, 0]);
                world.create("Receiver", &[hub], [0, 0]);
                world.create("Hub", &[], [0, 1 + 2 * sample]);
                return Ok(());
            };
            let [length, capacity] = world.get(hub).fields;
            match operation {
                "Sender.send" if world.count("Receiver", hub) == 0 => {
                    return fail(ExceptionKind::Error, "Err(Closed)");
                }
                "Sender.send" if length == capacity => return fail(ExceptionKind::Blocks, "blocks"),
                "Sender.send" => world.get_mut(hub).fields[0] += 1,
                "Sender.clone" => _ = world.create("Sender", &[hub], [0, 0]),
                "Receiver.receive" if length > 0 => world.get_mut(hub).fields[0] -= 1,
                "Receiver.receive" if world.count("Sender", hub) > 0 => {
                    return fail(ExceptionKind::Blocks, "blocks");
                }
                "Receiver.receive" => return fail(ExceptionKind::Error, "Err(Closed)"),
                _ => {}
            }
            Ok(())
        },
        holds: |world, hub, predicate| {
            let [length, capacity] = world.get(hub).fields;
            length == if predicate == "empty" { 0 } else { capacity }
        },
    }
}

/// A container whose keys are slot numbers, so that a stale key can come to mean another element.
pub fn keyed() -> Toy {
    /// The key of the element that is now in the slot of `key`.
    fn occupant(world: &World, key: ObjectId) -> Option<ObjectId> {
        let Object { references, fields: [slot, _], .. } = world.get(key);
        let same = |other: &Object| other.references == *references && other.fields == [*slot, 1];
        world.objects.iter().position(same).map(|index| ObjectId(index as u16))
    }
    let classes = [("Shelf", "", ""), ("Key", "valid occupied", "Shelf")];
    let operations = [
        ("Shelf.new", "", "Shelf", 1),
        ("Shelf.insert", "&Shelf", "Key", 1),
        ("Shelf.index", "&Shelf &Key", "", 1),
        ("Shelf.remove", "&Shelf &Key", "", 1),
        ("Shelf.clear", "&Shelf", "", 1),
    ];
    Toy {
        signature: signature(&classes, &operations),
        call: |world, operation, objects, _| {
            match *objects {
                [] => _ = world.create("Shelf", &[], [0, 0]),
                [shelf] if operation == "Shelf.insert" => {
                    let free = (0..).find(|&slot| world.referrers(shelf).all(|key| key.fields != [slot, 1]));
                    world.create("Key", &[shelf], [free.unwrap_or_default(), 1]);
                }
                [shelf] => world
                    .objects
                    .iter_mut()
                    .filter(|key| key.references == [shelf])
                    .for_each(|key| key.fields[1] = 0),
                [.., key] => {
                    let Some(occupant) = occupant(world, key) else {
                        return fail(ExceptionKind::Panic, "panic");
                    };
                    if operation == "Shelf.remove" {
                        world.get_mut(occupant).fields[1] = 0;
                    }
                    if occupant != key {
                        return fail(ExceptionKind::WrongElement, "wrong element");
                    }
                }
            }
            Ok(())
        },
        holds: |world, key, predicate| {
            occupant(world, key).is_some_and(|found| predicate == "occupied" || found == key)
        },
    }
}

impl Toy {
    pub fn operation(&self, name: &str) -> OperationId {
        self.signature
            .operations()
            .find(|(_, operation)| operation.to_string() == name)
            .expect("a declared operation")
            .0
    }

    pub fn mine(&self, options: &Options) -> Mined {
        dpi_engine::mine(&self.signature, &mut self.clone(), options, &mut |_| {})
            .expect("the toy can be mined")
    }

    /// Its store, mined with the default options.
    pub fn store(&self) -> Store {
        Store {
            model: "toy".to_owned(),
            library: Library { name: "toy".to_owned(), version: "1.0.0".to_owned() },
            seed: 0,
            signature: self.signature.clone(),
            binding: serde_json::Value::Null,
            rules: self.mine(&Options::default()).rules,
        }
    }

    /// What each step does, up to the first that blocks.
    pub fn replay(&self, trace: &[Step]) -> Vec<Observation> {
        let mut world = World::default();
        let mut observations = Vec::new();
        for step in trace {
            let before = world.objects.len();
            let result = self.take(&mut world, step);
            let blocks =
                matches!(&result, StepResult::Raised(exception) if exception.kind == ExceptionKind::Blocks);
            let new = (before..world.objects.len()).map(|index| Some(ObjectId(index as u16)));
            let results = self.signature.operation(step.operation).results.len();
            let created = new.chain(std::iter::repeat(None)).take(results).collect();
            observations.push(Observation { result, created, heap: self.observe(&world) });
            if blocks {
                break;
            }
        }
        observations
    }

    fn take(&self, world: &mut World, step: &Step) -> StepResult {
        let operation = self.signature.operation(step.operation);
        let arguments = || step.objects.iter().zip(&operation.parameters);
        let allowed = arguments().all(|(&id, parameter)| {
            let class = &self.signature.class(parameter.class).name;
            world.objects.get(usize::from(id.0)).is_some_and(|object| object.alive && object.class == class)
                && (parameter.access != Access::Owned || world.referrers(id).next().is_none())
        });
        if !allowed {
            return StepResult::Refused;
        }
        for (&id, _) in arguments().filter(|(_, parameter)| parameter.access == Access::Owned) {
            world.get_mut(id).alive = false;
        }
        match (self.call)(world, &operation.to_string(), &step.objects, step.sample) {
            Ok(()) => StepResult::Returned(None),
            Err(exception) => StepResult::Raised(exception),
        }
    }

    fn observe(&self, world: &World) -> Vec<ObservedObject> {
        let observe = |(id, object): (ObjectId, &Object)| {
            let class = self
                .signature
                .classes
                .iter()
                .position(|class| class.name == object.class)
                .expect("a declared class");
            let predicates = self.signature.classes[class].predicates.iter().enumerate();
            ObservedObject {
                id,
                class: ClassId(class as u16),
                predicates: predicates
                    .map(|(bit, predicate)| u16::from((self.holds)(world, id, &predicate.name)) << bit)
                    .sum(),
                references: object.references.iter().map(|&id| world.get(id).alive.then_some(id)).collect(),
            }
        };
        (0..).map(ObjectId).zip(&world.objects).filter(|(_, object)| object.alive).map(observe).collect()
    }
}

impl Harness for Toy {
    fn run(&mut self, requests: &[Request]) -> Result<Vec<Vec<Observation>>, HarnessError> {
        Ok(requests
            .iter()
            .map(|request| self.replay(&request.trace).into_iter().skip(request.observe_from).collect())
            .collect())
    }

    fn confirm(&mut self, traces: &[Vec<Step>]) -> Result<Vec<StepResult>, HarnessError> {
        Ok(traces
            .iter()
            .map(|trace| self.replay(trace).pop().map_or(StepResult::Refused, |last| last.result))
            .collect())
    }
}
