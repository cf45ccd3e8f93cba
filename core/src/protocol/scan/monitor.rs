//! Another thread watches and cancels a scan through its monitor.

use std::time::Duration;

use super::Survey;
use crate::executor::{Clock, Shared};

const TICK: Duration = Duration::from_millis(100);

/// Progress says how far a scan, or a search for settings, has come.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What has been found so far.
    pub survey: Survey,
    /// What is being done, like "Identifying instruments".
    pub activity: String,
    /// For the subnets found so far; it grows when a bridge turns up.
    pub time_left: Duration,
    is_cancelled: bool,
}

impl Progress {
    /// Gives the share of the work that is done, from 0 to 1.
    pub fn fraction(&self) -> f32 {
        let in_all = self.survey.took + self.time_left;
        if in_all.is_zero() { 0.0 } else { self.survey.took.div_duration_f32(in_all) }
    }
}

/// A monitor lets another thread watch and cancel one scan. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Monitor(Shared<Progress>);

impl Monitor {
    /// Gives a copy of the scan's progress so far.
    pub fn progress(&self) -> Progress {
        self.0.lock().clone()
    }

    /// Ends the scan within a moment, and the scans that it has started in the nodes.
    pub fn cancel(&self) {
        self.0.lock().is_cancelled = true;
    }

    pub(crate) fn update<T>(&self, change: impl FnOnce(&mut Progress) -> T) -> T {
        change(&mut self.0.lock())
    }

    /// Keeps the elapsed time and calls `tick`, until the scan is cancelled.
    pub(crate) async fn cancelled(&self, clock: &Clock, tick: impl Fn()) {
        let began = clock.now();
        while !self.0.lock().is_cancelled {
            self.0.lock().survey.took = clock.now() - began;
            tick();
            clock.sleep(TICK).await;
        }
    }
}
