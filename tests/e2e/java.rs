//! Mining Java packages on the real JDK: a user's own package, and what goes wrong on the way.

use std::fs;
use std::process::Command;

use crate::support::{Project, Run, dpi, repository};

const GATE: &str = r#"package park;
public class Gate {
    private boolean open;
    public void open() { System.out.print("creak"); open = true; }
    public void pass() { if (!open) throw new IllegalStateException("shut\ttight"); open = false; }
    public void force() { if (!open) System.exit(3); }
}
"#;

const DESCRIPTION: &str = r#"format = 1
language = "java"
name = "gate"
summary = "A gate"
imports = ["park.Gate"]
mining = { threshold = 20, validation = 20, width = 1 }
class = [{ name = "Gate", predicate = [{ name = "open", test = 'booleanField(self, "open")' }] }]
operation = [
    { owner = "Gate", name = "new", static = true, call = "new Gate()", creates = "Gate" },
    { owner = "Gate", name = "open", call = "self.open()" },
    { owner = "Gate", name = "pass", call = "self.pass()" },
    { owner = "Gate", name = "force", call = "self.force()" },
]
"#;

/// The library, compiled into a folder whose name has a space.
fn gate_project(description: &str) -> Project {
    let project = Project::empty();
    project.write("Gate.java", GATE);
    project.write("model/model.toml", description);
    let mut javac = Command::new("javac");
    Run::of(javac.current_dir(project.root()).args(["--release", "17", "-d", "my classes", "Gate.java"]))
        .expect_status(0);
    project
}

fn mine(project: &Project, arguments: &[&str]) -> Command {
    let temporary = project.path("tmp");
    fs::create_dir_all(&temporary).unwrap();
    let mut command = dpi();
    command.current_dir(project.root()).env("DPI_CACHE_DIR", project.path("cache")).env("TMPDIR", temporary);
    command.arg("mine").args(arguments);
    command
}

fn copy_of(model: &str) -> Project {
    let project = Project::empty();
    for file in ["model.toml", "store.json"] {
        project.write(
            &format!("model/{file}"),
            fs::read(repository().join("models").join(model).join(file)).unwrap(),
        );
    }
    project
}

fn entries(project: &Project, folder: &str) -> Vec<String> {
    let names = fs::read_dir(project.path(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    names.sort();
    names
}

fn simulate(project: &Project, trace: &str) -> String {
    project.write("trace", trace);
    project.run(&["simulate", "model/store.json", "trace"]).expect_status(0).stdout
}

#[test]
fn a_users_package_is_mined_though_it_prints_and_exits() {
    let project = gate_project(DESCRIPTION);
    Run::of(&mut mine(&project, &["model", "--class-path", "my classes"])).expect_status(0);
    assert_eq!(
        simulate(&project, "g = Gate.new()\ng.open()\ng.force()\ng.pass()\ng.pass()\ng.force()\n"),
        "g = Gate.new() # ok\ng.open() # ok\ng.force() # ok\ng.pass() # ok\n\
         g.pass() # IllegalStateException\ng.force() # abort\n"
    );
    assert!(project.read("model/store.json").contains(r"shut\ttight"));
}

#[test]
fn the_manuals_example_is_mined() {
    let manual = fs::read_to_string(repository().join("docs/java.md")).unwrap();
    let project = Project::empty();
    project
        .write("model/model.toml", manual.split("```").find_map(|part| part.strip_prefix("toml")).unwrap());
    Run::of(&mut mine(&project, &["model"])).expect_status(0);
    assert_eq!(
        simulate(&project, "s = Scanner.new()\ns.close()\ns.next()\n"),
        "s = Scanner.new() # ok\ns.close() # ok\ns.next() # IllegalStateException\n"
    );
}

#[test]
fn derby_leaves_nothing_behind() {
    let project = copy_of("java-jdbc");
    let summary = Run::of(&mut mine(&project, &["model", "--format", "json"])).expect_status(0).json();
    assert_eq!(summary["rules"], 27);
    assert_eq!(entries(&project, "."), ["cache", "model", "tmp"]);
    assert_eq!(entries(&project, "model"), ["model.toml", "store.json"]);
    assert_eq!(entries(&project, "tmp"), [""; 0]);
}

#[test]
fn what_is_missing_is_named_with_advice() {
    let project = copy_of("java-jdbc");
    Run::of(mine(&project, &["model"]).env("PATH", project.root()).env_remove("JAVA_HOME")).expect_error(&[
        "`javac`",
        "JDK 17",
        "apt install",
    ]);
    Run::of(&mut mine(&project, &["model", "--class-path", "tmp"])).expect_error(&["libderby-java"]);
    Run::of(&mut mine(&project, &["model", "--class-path", "derby.jar"]))
        .expect_error(&["derby.jar", "does not exist"]);
    Run::of(&mut mine(&gate_project(DESCRIPTION), &["model"])).expect_error(&[
        "model.toml:5",
        "package park does not exist",
        "--class-path",
    ]);
}

#[test]
fn a_faulty_snippet_is_traced_to_the_description() {
    for (right, wrong, words) in [
        ("self.pass()", "self.past()", &["model.toml:11", "cannot find symbol", "past()"][..]),
        (r#"self, "open""#, r#"self, "ajar""#, &["model.toml", "park.Gate has no field `ajar`"]),
    ] {
        let project = gate_project(&DESCRIPTION.replace(right, wrong));
        Run::of(&mut mine(&project, &["model", "--class-path", "my classes"])).expect_error(words);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_hanging_harness_ends_when_dpi_is_killed() {
    use std::process::Stdio;
    use std::time::{Duration, Instant};

    fn eventually<T>(mut look: impl FnMut() -> Option<T>) -> T {
        let deadline = Instant::now() + Duration::from_secs(120);
        loop {
            if let Some(found) = look() {
                return found;
            }
            assert!(Instant::now() < deadline, "it did not happen");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    let project = gate_project("");
    let file = project.path("process");
    let hang = format!(
        "setup = '''java.nio.file.Files.writeString(java.nio.file.Path.of({file:?}), \"\" + ProcessHandle.current().pid()); \
         Thread.sleep(Long.MAX_VALUE)'''"
    );
    project.write("model/model.toml", format!("{DESCRIPTION}{hang}\n"));
    let mut mining =
        mine(&project, &["model", "--class-path", "my classes"]).stderr(Stdio::null()).spawn().unwrap();
    let harness: u32 = eventually(|| fs::read_to_string(&file).ok()?.parse().ok());
    mining.kill().unwrap();
    mining.wait().unwrap();
    // A process that has ended has no command line, even before it is collected.
    eventually(|| fs::read(format!("/proc/{harness}/cmdline")).unwrap_or_default().is_empty().then_some(()));
}
