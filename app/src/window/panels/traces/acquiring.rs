//! Run, Stop, Single and Autoscale decide when traces are fetched.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::Priority;
use fieldbench_core::instrument::Reason;
use fieldbench_core::instrument::trace::Tracer;

use crate::window::forms::fields::error_banner;
use crate::window::kit::{icons, widgets};
use crate::window::panels::controls::trailing;
use crate::window::panels::errors::in_words;
use crate::window::panels::operations::turn_with;
use crate::window::panels::panel::Panel;

const WAITING: &str = "Waiting for a trigger";
const TRIGGER_POLL: Duration = Duration::from_millis(300);
/// Leaves the bus to others between traces.
const BETWEEN_TRACES: Duration = Duration::from_millis(200);
const AFTER_A_FAILURE: Duration = Duration::from_secs(3);

/// The instrument cannot be asked whether it runs, so this is what it was last told.
#[derive(Default)]
pub(super) struct Acquiring {
    is_running: Option<bool>,
    refreshes: u64,
    pub(super) failure: Option<Reason>,
}

/// A trace's frames would make the run's readings late, even on another station.
fn shares_link_with_run(panel: &Panel<'_, '_>) -> bool {
    let Some(run) = panel.cx.model.active_run() else { return false };
    let link_of = |id| run.project.station(id).map(|found| &found.link.root.id);
    let mut stations = run.status.channels.iter().filter_map(|it| it.channel.station.as_ref());
    stations.any(|id| link_of(id) == link_of(&panel.station.id))
}

impl Acquiring {
    /// Rises whenever the traces on hand may have ceased to be the instrument's.
    pub(super) fn epoch(&self, panel: &Panel<'_, '_>) -> u64 {
        panel.state.changes + self.refreshes
    }

    pub(super) fn refresh(&mut self) {
        self.refreshes += 1;
    }

    fn is_live(&self, panel: &Panel<'_, '_>) -> bool {
        self.is_running != Some(false) && !shares_link_with_run(panel)
    }

    /// Whether a trace that was fetched in this epoch is to be greyed.
    pub(super) fn is_stale(&self, panel: &Panel<'_, '_>, epoch: u64) -> bool {
        epoch != self.epoch(panel) || self.failure.is_some() || panel.is_held
    }

    /// From one fetch to the next.
    pub(super) fn pause(&self, panel: &Panel<'_, '_>, is_outdated: bool) -> Duration {
        match (is_outdated || self.is_live(panel), &self.failure) {
            (false, _) => Duration::MAX,
            (true, Some(_)) => AFTER_A_FAILURE,
            (true, None) => BETWEEN_TRACES,
        }
    }

    pub(super) fn buttons(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let is_waiting = is_waiting(panel);
        let is_stopped = self.is_running == Some(false) && !is_waiting;
        let keys = [
            ("run", icons::PLAY, "Run", "Run the instrument", self.is_running == Some(true)),
            ("stop", icons::PAUSE, "Stop", "Stop the instrument", is_stopped),
            ("single", icons::SKIP_FORWARD, "Single", "Single", is_waiting),
            ("autoscale", icons::CORNERS_OUT, "Autoscale", "Autoscale", false),
        ];
        for (id, icon, text, name, is_lit) in keys {
            let key = egui::Button::new(format!("{icon} {text}")).selected(is_lit);
            if !widgets::named(ui.add_enabled(!panel.is_held, key), name).clicked() {
                continue;
            }
            panel.state.operations.retain(|operation| operation.name != WAITING);
            self.is_running = Some(matches!(id, "run" | "autoscale"));
            if id == "single" { single(panel) } else { panel.act(id) }
        }
    }

    /// The line under the screen. `share` is how far a transfer has come.
    pub(super) fn status(
        &mut self,
        ui: &mut Ui,
        panel: &Panel<'_, '_>,
        share: Option<f32>,
        summary: &str,
    ) {
        if let Some(reason) = self.failure.as_ref().filter(|_| !panel.is_held) {
            return error_banner(ui, &format!("No trace: {}.", in_words(reason)));
        }
        let is_live = self.is_live(panel);
        let state = match self.is_running {
            _ if panel.is_held => "No traces are fetched while the cycle uses it",
            Some(false) if is_waiting(panel) => "Armed",
            Some(false) => "Stopped",
            _ if is_live => "Live",
            _ => "A still picture, to leave the bus to the run",
        };
        let last = |ui: &mut Ui| match share {
            Some(share) => {
                let bar = egui::ProgressBar::new(share).desired_width(70.0).desired_height(4.0);
                widgets::named(ui.add(bar), "Fetching the trace");
                ui.small(widgets::muted(format!("{:.0} %", share * 100.0)));
            }
            None if !is_live && !panel.is_held && widgets::button(ui, "", "Refresh").clicked() => {
                self.refresh()
            }
            None => {}
        };
        trailing(ui, last, |ui| {
            if !summary.is_empty() {
                ui.monospace(summary);
            }
            widgets::cut_label(ui, widgets::muted(state));
        });
    }
}

fn is_waiting(panel: &Panel<'_, '_>) -> bool {
    panel.state.operations.iter().any(|operation| operation.name == WAITING)
}

/// The instrument is free between polls, so the trigger can be adjusted during the wait.
fn single(panel: &mut Panel<'_, '_>) {
    panel.start(WAITING, async |lab, station, _| {
        let locked = async || turn_with(&lab, &station, Priority::Operator).await;
        let acquisition = Tracer::of(&locked().await?).await?.arm().await?;
        while !Tracer::of(&locked().await?).await?.complete(acquisition).await? {
            lab.sleep(TRIGGER_POLL).await;
        }
        locked().await?.act("stop", &Default::default()).await
    });
}
