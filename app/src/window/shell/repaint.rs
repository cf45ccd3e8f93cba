//! A timer decides when the next frame is drawn, so that a window with nothing new to show rests.

use std::time::Duration;

use fieldbench_core::Task;

use crate::window::kit::background::LIVE_FRAME;
use crate::window::state::model::Model;

/// For a while after anything has happened, while ages and the bus load run out.
const SETTLING_FRAME: Duration = Duration::from_secs(2);
const SETTLING_S: f64 = 10.0;
const RESTING_FRAME: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct RepaintTimer {
    last_activity_s: f64,
    /// Its end wakes the window.
    news: Option<Task<()>>,
}

impl RepaintTimer {
    pub(super) fn keep_up(&mut self, context: &egui::Context, model: &Model) {
        let is_live = model.active_run().is_some();
        let has_news = self.news.as_mut().and_then(Task::take).is_some();
        if is_live {
            self.news = None;
        } else if has_news || self.news.is_none() {
            self.news = Some(model.session.spawn(async |lab| lab.until_status_changes().await));
        }
        if is_live || has_news || context.input(|input| !input.raw.events.is_empty()) {
            self.last_activity_s = context.time();
        }
        context.request_repaint_after(match context.time() - self.last_activity_s {
            _ if is_live => LIVE_FRAME,
            ..SETTLING_S => SETTLING_FRAME,
            _ => RESTING_FRAME,
        });
    }
}
