//! A generated workspace of any size, in which nearly every function uses a lock or a cell.

use std::fs;
use std::path::Path;

/// The length of `base/src/lib.rs`, and about that of each package.
pub const FILE_LINES: usize = 10_000;

/// `N` stands for a number, and `M` for the one before it.
const SERVICE: &str = "
/// Keeps the jobs of queue N.
pub struct ServiceN {
    jobs: Mutex<Vec<(u64, String)>>,
    names: RefCell<HashMap<String, u64>>,
    upstream: Option<Arc<ServiceM>>,
}

impl ServiceN {
    pub fn submit(&self, name: &str) -> Result<u64, String> {
        let id = self.id_of(name).ok_or_else(|| format!(\"{name} is not known\"))?;
        let mut jobs = self.jobs.lock().unwrap();
        if jobs.iter().any(|(other, _)| *other == id) {
            return Err(format!(\"{name} is already queued\"));
        }
        jobs.push((id, name.to_owned()));
        Ok(id)
    }

    fn id_of(&self, name: &str) -> Option<u64> {
        if let Some(id) = self.names.borrow().get(name) {
            return Some(*id);
        }
        let id = checksumN(name.as_bytes());
        self.names.borrow_mut().insert(name.to_owned(), id);
        Some(id)
    }

    pub fn pending(&self) -> usize {
        self.jobs.lock().unwrap().len()
    }

    pub fn backlog(&self) -> usize {
        match &self.upstream {
            Some(upstream) => self.pending() + upstream.pending(),
            None => self.pending(),
        }
    }
}

fn checksumN(bytes: &[u8]) -> u64 {
    let mut sum = 0u64;
    for (index, byte) in bytes.iter().enumerate() {
        sum = match index % 3 {
            0 => sum.rotate_left(5) ^ u64::from(*byte),
            _ => sum.wrapping_mul(31).wrapping_add(u64::from(*byte)),
        };
    }
    sum
}
";

const PRELUDE: &str = "\
use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub fn stuck(service: &Service0) {
    let _jobs = service.jobs.lock().unwrap();
    service.pending();
}
";

fn services(lines: usize) -> String {
    let numbered = |number: usize| {
        let service = SERVICE.replace("ServiceM", &format!("Service{}", number.saturating_sub(1)));
        ["Service", "checksum", "queue "]
            .iter()
            .fold(service, |text, word| text.replace(&format!("{word}N"), &format!("{word}{number}")))
    };
    PRELUDE.to_owned() + &(0..lines.div_ceil(SERVICE.lines().count())).map(numbered).collect::<String>()
}

/// The package `base`, and others of 20 files each that depend on it and call it.
pub fn generate(root: &Path, lines: usize) {
    let write = |file: String, text: &str| {
        fs::create_dir_all(root.join(&file).parent().unwrap()).unwrap();
        fs::write(root.join(file), text).unwrap();
    };
    let manifest =
        |name: &str| format!("[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2021\"\n");
    write("Cargo.toml".into(), "[workspace]\nmembers = [\"*\"]\n");
    write("base/Cargo.toml".into(), &manifest("base"));
    write("base/src/lib.rs".into(), &services(FILE_LINES));
    let module = services(500);
    for package in 1..lines / FILE_LINES {
        write(
            format!("p{package}/Cargo.toml"),
            &(manifest(&format!("p{package}")) + "[dependencies]\nbase.path = \"../base\"\n"),
        );
        let mut library =
            format!("pub fn run(service: &base::Service{package}) {{ service.submit(\"job\").ok(); }}\n");
        for file in 0..20 {
            library += &format!("pub mod m{file};\n");
            write(format!("p{package}/src/m{file}.rs"), &module);
        }
        write(format!("p{package}/src/lib.rs"), &library);
    }
}
