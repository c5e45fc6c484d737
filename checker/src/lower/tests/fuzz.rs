//! Seeded mutations of macro calls and format strings. `DPI_FUZZ_CASES` asks for more of them.

use super::invariants;
use crate::program::Edition;

const FRAGMENTS: &str = r##"x y self 1 true "{}" "{x:?}" "{0:1$}{" r#"{y}"# "é{é}\u{7b}" b'{' , ; : :: . .. = == => -> ? % &
    ! | || && < > _ @ 'a 'a: if else let match loop break continue return async move await try dyn Fn ref mut
    biased default complete target () [] {} (x) {x} (x,y) (return) (x?) {break} (||x) #[cfg(a)] #[cfg(not(a))] Some(y)
    vec![x] pin!(x) ready!(x) panic!() cfg!(a) matches!(x,y) try_join!(x,y) select!{y=x=>y} bail!(x) info!(?x)"##;

const TEMPLATE_FRAGMENTS: [&str; 18] = [
    "{", "}", "{{", "}}", ":", "?", "$", ".*", ".", "0", "9", "x", "é", "🦀", " ", "\\\\", "\\u{7b}", "\\\n",
];

fn mutated(random: &mut fastrand::Rng, seed: &str, fragments: &[&str]) -> String {
    let mut words: Vec<String> = seed.split_inclusive([' ', '(', ',']).map(str::to_owned).collect();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(1..words.len());
        let new = match random.u8(..5) {
            0 => words[random.usize(..words.len())].clone(),
            1 => {
                let parts = (0..random.u8(..10)).filter_map(|_| random.choice(TEMPLATE_FRAGMENTS));
                format!("\"{}\", ", parts.collect::<String>())
            }
            2 => String::new(),
            _ => format!("{} ", fragments[random.usize(..fragments.len())]),
        };
        if random.bool() { words.insert(at, new) } else { words[at] = new }
    }
    words.concat()
}

#[test]
fn mutated_functions_lower_or_are_refused() {
    let cases = std::env::var("DPI_FUZZ_CASES").map_or(10_000, |cases| cases.parse().unwrap());
    let seeds: Vec<&str> =
        include_str!("expected.txt").lines().filter(|line| line.contains("fn f")).collect();
    let fragments: Vec<&str> = FRAGMENTS.split_whitespace().collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..cases {
        let seed = seeds[random.usize(..seeds.len())];
        let text = mutated(&mut random, seed, &fragments);
        let edition = [Edition::E2015, Edition::E2021, Edition::E2024][random.usize(..3)];
        let lowered = std::panic::catch_unwind(|| crate::lower::function(&text, edition));
        if let Ok(code) = lowered.unwrap_or_else(|_| panic!("{text}")) {
            invariants::check(&code, &text).unwrap_or_else(|error| panic!("{error}: {text}"));
            accepted += 1;
        }
    }
    println!("{accepted} of {cases} parsed");
    assert!(accepted > cases / 20);
}
