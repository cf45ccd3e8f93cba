//! What the traffic says about every station is looked up a few times a second.

use std::collections::HashMap;
use std::time::Duration;

use fieldbench_core::project::StationId;
use fieldbench_core::wire::Instant;

use crate::window::state::model::{Model, StationState};

const REFRESH: Duration = Duration::from_millis(250);
/// A wire stays lit for this long after an answer has passed.
const AFTERGLOW: Duration = Duration::from_millis(400);

pub(super) struct Activity {
    pub(super) state: StationState,
    pub(super) response_time: Option<Duration>,
    pub(super) is_active: bool,
    pub(super) has_fault_below: bool,
    /// Its master is faulty, so its own state says nothing new.
    pub(super) is_cut_off: bool,
}

#[derive(Default)]
pub(super) struct Live {
    activities: HashMap<StationId, Activity>,
    /// With the project's revision.
    looked_at: Option<(Instant, u64)>,
}

pub(super) fn whole_milliseconds(span: Duration) -> String {
    format!("{:.0} ms", span.as_secs_f64() * 1e3)
}

impl Live {
    pub(super) fn of(&self, id: &StationId) -> Option<&Activity> {
        self.activities.get(id)
    }

    /// Asks for another frame while it is behind, or a wire is lit.
    pub(super) fn keep_up(&mut self, context: &egui::Context, model: &Model) {
        let now = model.session.now();
        let is_recent = |(at, revision)| now - at < REFRESH && revision == model.revision;
        let is_behind = self.looked_at.is_some_and(is_recent);
        if !is_behind {
            self.look(model, now);
        }
        if is_behind || self.activities.values().any(|activity| activity.is_active) {
            context.request_repaint_after(2 * REFRESH);
        }
    }

    fn look(&mut self, model: &Model, now: Instant) {
        self.looked_at = Some((now, model.revision));
        self.activities.clear();
        let mut masters: Vec<&StationId> = Vec::new();
        for found in model.project().stations() {
            let health = model.session.health(&found.link.root.id, &found.path);
            masters.truncate(found.path.len());
            let master = masters.last().and_then(|master| self.activities.get(*master));
            let is_cut_off = master.is_some_and(|it| it.is_cut_off || it.state.is_faulty());
            let state =
                if is_cut_off { StationState::NotAsked } else { model.station_state(&found) };
            for master in masters.iter().filter(|_| state.is_faulty()) {
                if let Some(activity) = self.activities.get_mut(*master) {
                    activity.has_fault_below = true;
                }
            }
            masters.push(&found.station.id);
            let is_active = health.last_heard.is_some_and(|at| now - at < AFTERGLOW);
            let activity = Activity {
                state,
                response_time: health.response_time,
                is_active,
                has_fault_below: false,
                is_cut_off,
            };
            self.activities.insert(found.station.id.clone(), activity);
        }
    }
}
