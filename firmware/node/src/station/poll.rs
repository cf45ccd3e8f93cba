//! One poll of a master's program: trigger, wait, read.

use core::time::Duration;

use fieldbench_wire::compact;
use fieldbench_wire::extension::Poll;
use fieldbench_wire::frame::{Data, TEXT0, TEXT1};
use fieldbench_wire::{Exception, Instant};

use crate::down::Order;
use crate::print;

/// A slave that is still measuring is asked again after this pause, for so long.
const BUSY_PAUSE: Duration = Duration::from_millis(100);
const BUSY_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
enum Phase {
    Resting,
    Triggering,
    Reading { measured: Instant, at: Instant },
}

pub(super) struct Polling {
    pub(super) poll: Poll,
    due: Instant,
    phase: Phase,
}

impl Polling {
    pub(super) fn new(poll: Poll, now: Instant) -> Self {
        Self { poll, due: now, phase: Phase::Resting }
    }

    pub(super) fn next_at(&self) -> Instant {
        if let Phase::Reading { at, .. } = self.phase { at } else { self.due }
    }

    pub(super) fn begin(&mut self, text: &mut Data, now: Instant) -> Order {
        if !matches!(self.phase, Phase::Reading { .. }) {
            self.skip_to_next_period(now);
            let at_once = Phase::Reading { measured: now, at: now };
            self.phase = if self.poll.measuring.is_zero() { at_once } else { Phase::Triggering };
        }
        let (function, mark) = match self.phase {
            Phase::Reading { .. } => (TEXT1, "?"),
            _ => (TEXT0, ""),
        };
        print(text, compact!(":var{}{}", self.poll.variable, mark)).ok();
        Order { address: self.poll.address, function, ..Order::default() }
    }

    fn skip_to_next_period(&mut self, now: Instant) {
        let nanos = |span: Duration| u64::try_from(span.as_nanos()).unwrap_or(u64::MAX);
        let into_period = nanos(now - self.due).checked_rem(nanos(self.poll.period)).unwrap_or(0);
        self.due = now + self.poll.period - Duration::from_nanos(into_period);
    }

    /// Gives the time of the measurement if the poll is over, well or badly.
    pub(super) fn conclude(&mut self, failure: Option<Exception>, now: Instant) -> Option<Instant> {
        let (phase, over) = match (self.phase, failure) {
            (Phase::Triggering, None) => {
                let at = now + self.poll.measuring;
                (Phase::Reading { measured: at, at }, None)
            }
            (Phase::Reading { measured, .. }, Some(Exception::Busy))
                if now - measured < BUSY_PATIENCE =>
            {
                (Phase::Reading { measured, at: now + BUSY_PAUSE }, None)
            }
            (Phase::Reading { measured, .. }, None) => (Phase::Resting, Some(measured)),
            _ => (Phase::Resting, Some(now)),
        };
        self.phase = phase;
        over
    }
}
