//! Prints the figures in `docs/performance.md`. `cargo bench -p fieldbench-core -- NAME` runs the
//! benchmarks whose names contain NAME.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a benchmark fails by panicking")]

#[path = "../../tests/scenarios/campaign/mod.rs"]
mod campaign;
mod crowd;
mod discovery;
mod endurance;
mod integrity;
mod overlap;
mod records;
#[path = "../../tests/scenarios/rig.rs"]
#[expect(dead_code, reason = "the tests use more of it than the benchmarks do")]
mod rig;
mod saturation;
mod scaling;

const BENCHMARKS: &[(&str, fn())] = &[
    ("discovery", discovery::run),
    ("overlap", overlap::run),
    ("saturation", saturation::run),
    ("scaling", scaling::run),
    ("damage", integrity::undetected_damage),
    ("campaign", integrity::campaign),
    ("month", endurance::month),
    ("open a million rows", records::open_a_million_rows),
];

fn main() {
    let wanted: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    for (name, run) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|part| name.contains(part.as_str())) {
            println!("\n## {name}\n");
            run();
        }
    }
}
