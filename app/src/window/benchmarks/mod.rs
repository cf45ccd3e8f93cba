//! These benchmarks print the window's figures in `docs/performance.md`. They stand among the tests
//! because only the program's own tests can reach the window.

#[path = "../../../../core/benches/figures/crowd.rs"]
mod crowd;
mod stations;
mod trends;

use eframe::App as _;
use egui::{Event, Pos2, Rect, vec2};

use super::testing::TestWindow;

fn cpu_time_ms() -> f64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

/// Draws a window at 1920 by 1080, without the accessibility tree that the test harness builds.
struct Frames {
    context: egui::Context,
}

impl Frames {
    fn new() -> Self {
        let context = egui::Context::default();
        crate::window::kit::theme::install(&context);
        Self { context }
    }

    /// Gives the thread's CPU time in milliseconds for one frame, from input to triangles.
    fn draw(&self, window: &mut TestWindow, events: Vec<Event>) -> f64 {
        let screen_rect = Some(Rect::from_min_size(Pos2::ZERO, vec2(1920.0, 1080.0)));
        let input = egui::RawInput { screen_rect, events, ..Default::default() };
        let (app, mut host) = (window.harness.state_mut(), eframe::Frame::_new_kittest());
        let began = cpu_time_ms();
        let mut output = self.context.run_ui(input, |ui| {
            app.logic(ui.ctx(), &mut host);
            app.ui(ui, &mut host);
        });
        std::hint::black_box(self.context.tessellate(std::mem::take(&mut output.shapes), 1.0));
        output.textures_delta.clear();
        cpu_time_ms() - began
    }
}
