//! This benchmark pans and zooms a long run.

use std::io::{BufWriter, Write};

use egui::{Event, Modifiers, PointerButton, Pos2, pos2, vec2};

use super::Frames;
use crate::window::state::command::Tab;
use crate::window::testing::TestWindow;

const UNITS: [&str; 2] = ["V", "A"];
const CHANNELS: u32 = 10;
const FRAMES: u32 = 400;

/// A run of noise, so that every pixel has a minimum and a maximum to draw.
fn window_on_samples(samples: u32) -> TestWindow {
    let mut window = TestWindow::open("demo");
    let folder = window.model().runs_folder().join("run");
    std::fs::create_dir_all(&folder).unwrap();
    let mut file = BufWriter::new(std::fs::File::create(folder.join("data.csv")).unwrap());
    let titles = (0..CHANNELS).zip(UNITS.iter().cycle()).map(|(n, unit)| format!(",c{n} [{unit}]"));
    writeln!(file, "elapsed_s{}", titles.collect::<String>()).unwrap();
    for row in 0..samples / CHANNELS {
        let noise = |n: u32| (row * CHANNELS + n).wrapping_mul(2_654_435_761) >> 22;
        let cells: String = (0..CHANNELS).map(|n| format!(",{n}.{:04}", noise(n))).collect();
        writeln!(file, "{row}{cells}").unwrap();
    }
    file.flush().unwrap();
    window.harness.state_mut().tabs.bring_up(Tab::Runs);
    window.settle();
    window.assert_shows(&format!("{} rows", samples / CHANNELS));
    window
}

/// Drags to and fro while zooming in tenfold, and out again.
fn gesture(frame: u32, centre: Pos2) -> Vec<Event> {
    let pos = centre + vec2(150.0 * (frame as f32 / 9.0).sin(), 0.0);
    let press = Event::PointerButton {
        pos,
        button: PointerButton::Primary,
        pressed: true,
        modifiers: Modifiers::NONE,
    };
    let zoom = 10f32.powf(if (frame / 100).is_multiple_of(2) { 0.01 } else { -0.01 });
    [Event::PointerMoved(pos), Event::Zoom(zoom)]
        .into_iter()
        .chain((frame == 3).then_some(press))
        .collect()
}

#[test]
#[ignore = "a benchmark: run it with --release --nocapture"]
fn trend_frames() {
    println!("| Samples | Mean CPU time a frame |\n|---|---|");
    for samples in [100_000, 10_000_000] {
        let (mut window, frames) = (window_on_samples(samples), Frames::new());
        let spent_ms =
            (0..FRAMES).map(|n| frames.draw(&mut window, gesture(n, pos2(1200.0, 400.0))));
        println!("| {samples} | {:.2} ms |", spent_ms.sum::<f64>() / f64::from(FRAMES));
        assert!(frames.context.dragged_id().is_some(), "the drag missed the plot");
    }
}
