//! Reads and parses every Rust file under a folder, on all cores, and prints how many lines they have.

use rayon::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    rayon::ThreadPoolBuilder::new().stack_size(64 << 20).build_global().expect("threads start");
    let folder = std::env::args().nth(1).expect("usage: yardstick FOLDER");
    let entries = walkdir::WalkDir::new(folder).into_iter().flatten();
    let files: Vec<_> =
        entries.filter(|entry| entry.path().extension().is_some_and(|it| it == "rs")).collect();
    let parse = |entry: &walkdir::DirEntry| {
        let text = std::fs::read_to_string(entry.path()).unwrap_or_default();
        std::hint::black_box(syn::parse_file(&text).is_ok());
        text.lines().count()
    };
    println!("{}", files.par_iter().map(parse).sum::<usize>());
}
