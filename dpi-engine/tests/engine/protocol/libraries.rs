//! Toys with the shapes that are hard to apply rules to: nesting, many classes, and references that end.

use dpi_engine::harness::{ExceptionKind, ObjectId};
use dpi_engine::signature::Access;

use crate::toys::{Toy, World, fail, signature};

/// A table whose keys are locked one by one, except that the `crowded` ones share one lock.
pub fn sharded() -> Toy {
    fn holders(world: &World, class: &str, key: ObjectId) -> usize {
        let crowded = |key: ObjectId| world.get(key).fields[0] == 1;
        let shares_lock =
            |other| other == key || crowded(other) && crowded(key) && world.owner(other) == world.owner(key);
        world
            .objects
            .iter()
            .filter(|guard| guard.alive && guard.class == class && shares_lock(guard.references[0]))
            .count()
    }
    let classes =
        [("Table", "", ""), ("Key", "!crowded", "Table"), ("Reader", "", "Key"), ("Writer", "", "Key")];
    let operations = [
        ("Table.new", "", "Table", 1),
        ("Table.key", "&Table", "Key", 2),
        ("Table.read", "&Table &Key", "Reader", 1),
        ("Table.write", "&Table &Key", "Writer", 1),
        ("Reader.drop", "Reader", "", 1),
        ("Writer.drop", "Writer", "", 1),
    ];
    Toy {
        signature: signature(&classes, &operations),
        call: |world, operation, objects, sample| {
            match (operation, objects) {
                ("Table.new", _) => _ = world.create("Table", &[], [0, 0]),
                ("Table.key", _) => _ = world.create("Key", objects, [sample, 0]),
                (_, &[_, key]) => {
                    let writing = operation == "Table.write";
                    if holders(world, "Writer", key) > 0 || writing && holders(world, "Reader", key) > 0 {
                        return fail(ExceptionKind::Blocks, "blocks");
                    }
                    world.create(if writing { "Writer" } else { "Reader" }, &[key], [0, 0]);
                }
                _ => {}
            }
            Ok(())
        },
        holds: |world, key, _| world.get(key).fields[0] == 1,
    }
}

/// A gate with one kind of exclusive holder and six kinds of shared ones, which turn into each other:
/// 8 classes and 60 operations.
pub fn wide() -> Toy {
    const SHARED: [&str; 6] = ["A", "B", "C", "D", "E", "F"];
    fn sharers(world: &World, gate: ObjectId) -> usize {
        SHARED.iter().map(|class| world.count(class, gate)).sum()
    }
    let holders = || SHARED.into_iter().chain(["X"]);
    let classes: Vec<_> = [("Gate", "shared exclusive", "")]
        .into_iter()
        .chain(holders().map(|name| (name, "", "Gate")))
        .collect();
    let mut operations =
        vec![("Gate.new".to_owned(), String::new(), "Gate"), ("Gate.drop".into(), "Gate".into(), "")];
    for (holder, next) in holders().zip(SHARED.into_iter().cycle().skip(1)) {
        let takes = ["take", "try", "await", "poll"]
            .map(|verb| (format!("Gate.{verb}_{holder}"), "&Gate".to_owned(), holder));
        operations.extend(takes);
        operations.extend(["drop", "leave"].map(|verb| (format!("{holder}.{verb}"), holder.to_owned(), "")));
        operations
            .extend(["into", "map"].map(|verb| (format!("{holder}.{verb}_{next}"), holder.to_owned(), next)));
    }
    operations
        .extend(["A", "B"].map(|holder| (format!("{holder}.clone_{holder}"), format!("&{holder}"), holder)));
    let operations: Vec<_> =
        operations.iter().map(|(path, parameters, results)| (&**path, &**parameters, *results, 1)).collect();
    Toy {
        signature: signature(&classes, &operations),
        call: |world, operation, objects, _| {
            let Some(gate) = objects.first().map(|&object| world.owner(object)) else {
                world.create("Gate", &[], [0, 0]);
                return Ok(());
            };
            let wanted = operation.split_once('_').map(|(_, class)| class);
            if let Some(class) = SHARED.into_iter().chain(["X"]).find(|&class| Some(class) == wanted) {
                if world.count("X", gate) > 0 || class == "X" && sharers(world, gate) > 0 {
                    return fail(ExceptionKind::Blocks, "blocks");
                }
                world.create(class, &[gate], [0, 0]);
            }
            Ok(())
        },
        holds: |world, gate, predicate| {
            if predicate == "shared" { sharers(world, gate) > 0 } else { world.count("X", gate) > 0 }
        },
    }
}

/// Folders in a volume, and paths into them that outlive their folder. Sealing a folder needs it exclusively.
pub fn orphans() -> Toy {
    let classes = [("Volume", "", ""), ("Folder", "sealed", "Volume"), ("Path", "usable", "Volume Folder")];
    let operations = [
        ("Volume.new", "", "Volume", 1),
        ("Volume.folder", "&Volume", "Folder", 1),
        ("Folder.path", "&Folder", "Path", 1),
        ("Folder.seal", "&Folder", "", 1),
        ("Folder.erase", "&Folder", "", 1),
        ("Path.open", "&Path", "", 1),
        ("Path.drop", "Path", "", 1),
    ];
    fn is_usable(world: &World, path: ObjectId) -> bool {
        let folder = world.get(world.get(path).references[1]);
        folder.alive && folder.fields[0] == 0
    }
    let mut toy = Toy {
        signature: signature(&classes, &operations),
        call: |world, operation, objects, _| {
            match operation {
                "Volume.new" => _ = world.create("Volume", &[], [0, 0]),
                "Volume.folder" => _ = world.create("Folder", objects, [0, 0]),
                "Folder.path" => _ = world.create("Path", &[world.owner(objects[0]), objects[0]], [0, 0]),
                "Folder.seal" => world.get_mut(objects[0]).fields[0] = 1,
                "Folder.erase" => world.get_mut(objects[0]).alive = false,
                "Path.open" if !is_usable(world, objects[0]) => return fail(ExceptionKind::Error, "Err"),
                _ => {}
            }
            Ok(())
        },
        holds: |world, object, predicate| {
            if predicate == "sealed" { world.get(object).fields[0] == 1 } else { is_usable(world, object) }
        },
    };
    for name in ["Folder.seal", "Folder.erase"] {
        let id = toy.operation(name);
        toy.signature.operations[usize::from(id.0)].parameters[0].access = Access::Exclusive;
    }
    toy
}
