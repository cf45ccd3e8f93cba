//! Opening a long log.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use chrono::{DateTime, SecondsFormat, TimeDelta};
use fieldbench_core::log::{Export, Hints, Log, Progress, Selection};

const ROWS: u32 = 1_000_000;

/// Readings of seven digits, each with its own time, as a run writes them.
fn write_run(folder: &Path, channels: u32) {
    let create = |name| BufWriter::new(File::create(folder.join(name)).unwrap());
    let (mut data, mut times) = (create("data.csv"), create("times.csv"));
    let titles = |unit| (0..channels).map(|n| format!(",c{n} [{unit}]")).collect::<String>();
    writeln!(data, "time,elapsed_s,cycle{},notes", titles("V")).unwrap();
    writeln!(times, "elapsed_s,cycle{}", titles("s")).unwrap();
    let start = DateTime::parse_from_rfc3339("2026-03-04T22:00:00+01:00").unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for row in 0..ROWS {
        let time =
            (start + TimeDelta::seconds(row.into())).to_rfc3339_opts(SecondsFormat::Millis, false);
        write!(data, "{time},{row}.000,{}", row + 1).unwrap();
        write!(times, "{row}.000,{}", row + 1).unwrap();
        for channel in 0..channels {
            write!(data, ",{channel}.{:06}", random.u32(..1_000_000)).unwrap();
            write!(times, ",{row}.{:03}", 40 * (channel + 1)).unwrap();
        }
        writeln!(data, ",").and_then(|()| writeln!(times)).unwrap();
    }
    data.flush().and_then(|()| times.flush()).unwrap();
}

/// The thread's own CPU time where Linux tells it, which a busy machine does not stretch.
fn seconds_for(work: impl FnOnce()) -> f64 {
    let cpu_s = || {
        let figures = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
        Some(figures.split(' ').next()?.parse::<f64>().ok()? / 1e9)
    };
    let (start, before) = (Instant::now(), cpu_s());
    work();
    cpu_s().zip(before).map_or_else(|| start.elapsed().as_secs_f64(), |(now, then)| now - then)
}

pub(crate) fn open_a_million_rows() {
    println!(
        "| Channels | data.csv | Open, best of 3 | Export as CSV | Export as XLSX |\n|---|---|---|---|---|"
    );
    for channels in [3, 10] {
        let (folder, progress) = (tempfile::tempdir().unwrap(), Progress::default());
        write_run(folder.path(), channels);
        let open = || Log::open(folder.path(), Hints::default(), &progress).unwrap();
        let read = || {
            assert_eq!(open().history(&Selection::default(), &progress).unwrap().rows, ROWS.into())
        };
        let open_s = (0..3).map(|_| seconds_for(read)).fold(f64::INFINITY, f64::min);
        let [csv_s, xlsx_s] = ["out.csv", "out.xlsx"].map(|name| {
            seconds_for(|| {
                drop(
                    open()
                        .export(&Export::default(), &folder.path().join(name), &progress)
                        .unwrap(),
                )
            })
        });
        let megabytes = folder.path().join("data.csv").metadata().unwrap().len() / 1_000_000;
        println!("| {channels} | {megabytes} MB | {open_s:.2} s | {csv_s:.1} s | {xlsx_s:.1} s |");
    }
}
