//! Spare time is what a running cycle leaves on a bus. Work that can wait is fitted in there, one
//! exchange at a time, since any exchange during a pass could make it late.

use std::cell::Cell;
use std::time::Duration;

use fieldbench_wire::Instant;

/// The bus is not kept clear for a cycle that has left it alone this long, in a Wait or a pause.
const LONGEST_WAIT: Duration = Duration::from_secs(5);
/// A pass with less than this to spare shares none of it.
const AMPLE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default)]
enum Phase {
    /// There is no schedule to keep.
    #[default]
    Free,
    /// The pass can bear to be held up by this much more.
    InPass { allowance: Duration },
    /// One exchange is allowed even if it does not fit, or nothing else would ever be done.
    Between { next_pass: Instant, is_first: bool },
}

#[derive(Default)]
pub(crate) struct SpareTime {
    phase: Cell<Phase>,
    /// When the cycle last used the bus, if it has in this run.
    last_used: Cell<Option<Instant>>,
}

impl SpareTime {
    /// `took` is the time of the pass before. A cycle that is far over its period has no schedule.
    pub(crate) fn begin_pass(&self, now: Instant, took: Option<Duration>, period: Duration) {
        let slack = took.map_or(Duration::ZERO, |took| period.saturating_sub(took));
        self.phase.set(match took.unwrap_or_default() >= period.saturating_mul(2) {
            true => Phase::Free,
            false if slack < AMPLE => Phase::InPass { allowance: Duration::ZERO },
            false => Phase::InPass { allowance: slack / 2 },
        });
        self.last_used.set(self.last_used.get().map(|_| now));
    }

    pub(crate) fn end_pass(&self, now: Instant, next_pass: Instant) {
        if !matches!(self.phase.get(), Phase::Free) {
            self.phase.set(Phase::Between { next_pass, is_first: now < next_pass });
        }
    }

    pub(crate) fn lift(&self) {
        self.phase.take();
        self.last_used.take();
    }

    pub(crate) fn note_cycle_exchange(&self, now: Instant) {
        self.last_used.set(Some(now));
    }

    /// Tells whether a schedule is being kept on this bus.
    pub(crate) fn is_guarded(&self) -> bool {
        self.last_used.get().is_some() && !matches!(self.phase.get(), Phase::Free)
    }

    /// How long an exchange that starts now may take, unless that is less than `least`.
    pub(crate) fn room(&self, now: Instant, least: Duration) -> Option<Duration> {
        let room = match (self.phase.get(), self.last_used.get()) {
            (Phase::Free, _) | (_, None) => Duration::MAX,
            (Phase::InPass { .. }, Some(used)) if now - used > LONGEST_WAIT => least,
            (Phase::InPass { allowance }, _) => allowance,
            (Phase::Between { next_pass, .. }, _) if now - next_pass > LONGEST_WAIT => least,
            (Phase::Between { next_pass, is_first: true }, _) => least.max(next_pass - now),
            (Phase::Between { next_pass, .. }, _) => next_pass - now,
        };
        (room >= least).then_some(room)
    }

    /// Books an exchange that could have waited, with the time for which it held up the cycle.
    pub(crate) fn spend(&self, delay: Duration) {
        self.phase.set(match self.phase.get() {
            Phase::Free => Phase::Free,
            Phase::InPass { allowance } => {
                Phase::InPass { allowance: allowance.saturating_sub(delay) }
            }
            Phase::Between { next_pass, .. } => Phase::Between { next_pass, is_first: false },
        });
    }
}
