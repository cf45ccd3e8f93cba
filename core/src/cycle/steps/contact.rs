//! Waiting for a station that has been lost, so that steps are not used up while it is away.

use std::time::Duration;

use crate::cycle::runner::Runner;
use crate::project::StationId;

/// How long a sweep waits at one point for a station to come back.
pub(super) const SWEEP_PATIENCE: Duration = Duration::from_secs(20);
/// Between two tries of a step.
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// How long one retry waits for a link that is down.
pub(super) const RETRY_PATIENCE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(50);

impl Runner {
    /// Whether its link is up, and it is not being left out.
    pub(super) fn is_in_contact(&self, station: &StationId) -> bool {
        self.lab.instrument(station).is_ok_and(|instrument| instrument.0.is_reachable())
    }

    /// Tells whether it is in contact by the end of `patience`.
    pub(super) async fn wait_for_contact(&self, station: &StationId, patience: Duration) -> bool {
        let give_up = self.lab.now() + patience;
        while !self.is_in_contact(station) && self.lab.now() < give_up {
            self.lab.sleep(POLL).await;
        }
        self.is_in_contact(station)
    }

    /// Holds a sweep for a station that it reads. One that stays away is waited for only once, until
    /// it has been back.
    pub(super) async fn hold_sweep_for(&self, station: &StationId) {
        let is_given_up = self.given_up.borrow().contains(station);
        let patience = if is_given_up { Duration::ZERO } else { SWEEP_PATIENCE };
        match self.wait_for_contact(station, patience).await {
            true => self.given_up.borrow_mut().remove(station),
            false => self.given_up.borrow_mut().insert(station.clone()),
        };
    }
}
