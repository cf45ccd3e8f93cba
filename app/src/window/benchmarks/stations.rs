//! This benchmark shows how a frame of each tab grows from 100 to 1,000 stations, during a run.

use std::time::Duration;

use egui::{Event, pos2};
use fieldbench_core::project::ProjectFile;

use super::{Frames, crowd};
use crate::window::shell::tabs::FIXED;
use crate::window::state::command::Tab;
use crate::window::testing::TestWindow;

const WARM_UP: u32 = 10;
const FRAMES: u32 = 100;

/// Two passes have been logged, and a third is under way.
fn running(stations: usize) -> TestWindow {
    let file = ProjectFile::parse("crowd", &crowd::project_text(stations)).unwrap();
    let mut window = TestWindow::on_file(file, tempfile::tempdir().unwrap());
    window.click("Start");
    while window.model().run.as_ref().unwrap().handle.status().pass < 3 {
        window.model().session.advance(Duration::from_secs(1));
    }
    window
}

fn mean_frame_ms(window: &mut TestWindow, tab: &Tab) -> f64 {
    window.harness.state_mut().tabs.bring_up(tab.clone());
    let frames = Frames::new();
    let mut draw = |frame: u32| {
        window.model().session.advance(Duration::from_millis(20));
        frames.draw(window, vec![Event::PointerMoved(pos2(900.0 + frame as f32, 500.0))])
    };
    (0..WARM_UP).for_each(|frame| _ = draw(frame));
    (0..FRAMES).map(draw).sum::<f64>() / f64::from(FRAMES)
}

#[test]
#[ignore = "a benchmark: run it with --release --nocapture"]
fn station_frames() {
    println!("| Tab | 100 stations | 1,000 stations | Ratio |\n|---|---|---|---|");
    let mut windows = [100, 1000].map(running);
    for tab in FIXED {
        let [small, large] = windows.each_mut().map(|window| mean_frame_ms(window, tab));
        println!("| {tab:?} | {small:.2} ms | {large:.2} ms | {:.1} |", large / small);
    }
}
