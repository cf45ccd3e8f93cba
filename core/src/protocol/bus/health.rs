//! A bus counts how its exchanges went, for each station and for the whole link.

use std::collections::BTreeMap;
use std::time::Duration;

use fieldbench_wire::Instant;

use crate::base::StationPath;
use crate::protocol::{Failure, FailureKind};

/// A station's health is what the traffic so far says about it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StationHealth {
    /// Exchanges that succeeded.
    pub answered: u64,
    pub failures: BTreeMap<FailureKind, u64>,
    /// Why it cannot be reached, until it answers again.
    pub fault: Option<Failure>,
    /// When it last answered, or passed an answer up.
    pub last_heard: Option<Instant>,
    /// From the start of the last successful request to the end of its answer.
    pub response_time: Option<Duration>,
    /// Response times, counted under [`Self::HISTOGRAM_EDGES_MS`]; the last count is for longer ones.
    pub histogram: [u64; Self::HISTOGRAM_EDGES_MS.len() + 1],
    pub rehearsal: Rehearsal,
}

/// A rehearsal holds the lasting faults that a simulated station has been given on purpose.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rehearsal {
    pub is_unplugged: bool,
    pub is_off: bool,
    /// The share of characters that are damaged on the bus that it hangs on.
    pub noise: f64,
    pub delay: Duration,
}

impl StationHealth {
    /// These are the upper edges of the histogram's bins, in milliseconds.
    pub const HISTOGRAM_EDGES_MS: [u32; 11] = [5, 10, 20, 35, 50, 75, 100, 200, 350, 500, 1000];
}

/// Traffic is counted in these totals for a whole link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    pub exchanges: u64,
    /// The time for which an exchange has held the top bus.
    pub busy: Duration,
    /// Frames and lines that nobody was waiting for.
    pub strays: u64,
    /// Characters outside any frame.
    pub dropped: u64,
}

#[derive(Debug, Default)]
pub(crate) struct LinkHealth {
    pub(crate) traffic: Traffic,
    pub(crate) stations: BTreeMap<StationPath, StationHealth>,
}

impl LinkHealth {
    pub(in crate::protocol) fn record_answer(
        &mut self,
        path: &StationPath,
        took: Duration,
        now: Instant,
    ) {
        self.mark_heard(path, now);
        let health = self.stations.entry(path.clone()).or_default();
        let edges = StationHealth::HISTOGRAM_EDGES_MS;
        health.histogram[edges.partition_point(|edge| u128::from(*edge) <= took.as_millis())] += 1;
        health.answered += 1;
        health.response_time = Some(took);
    }

    pub(in crate::protocol) fn record_failure(
        &mut self,
        path: &StationPath,
        failure: &Failure,
        now: Instant,
    ) {
        match failure.kind() {
            FailureKind::Refused | FailureKind::InstrumentSilent => self.mark_heard(path, now),
            FailureKind::Other => {}
            _ => self.mark_fault(path, failure),
        }
        let health = self.stations.entry(path.clone()).or_default();
        *health.failures.entry(failure.kind()).or_default() += 1;
    }

    pub(in crate::protocol) fn mark_fault(&mut self, path: &StationPath, failure: &Failure) {
        self.stations.entry(path.clone()).or_default().fault = Some(failure.clone());
    }

    fn mark_heard(&mut self, path: &StationPath, now: Instant) {
        for hop in path.hops().chain([StationPath::default()]) {
            let health = self.stations.entry(hop).or_default();
            (health.fault, health.last_heard) = (None, Some(now));
        }
    }
}
