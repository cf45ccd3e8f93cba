//! The timeline says how long a pass takes, from the characters on each wire and the instruments'
//! times. The planner that fills it in is with the steps.

mod route;
mod traffic;
mod wire;

use std::ops::Range;
use std::time::Duration;

pub(super) use self::traffic::{Known, Traffic};
pub(super) use self::wire::{Queue, Wires};
use crate::project::StepAddress;
use crate::units;

/// This predicts a cycle's longest pass, in which every step is due and nothing fails.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timeline {
    pub longest: Duration,
    /// A pass takes this long without the steps that run only every so many passes.
    pub shortest: Duration,
    /// The busiest link is in a transaction for this long.
    pub busy: Duration,
    /// A step waits for a condition or a person, so a pass takes at least this long.
    pub is_open_ended: bool,
    /// A long loop shows only its first rounds.
    pub bars: Vec<Bar>,
    /// It is zero if the cycle has none to keep.
    pub(super) period: Duration,
}

/// A bar is a stretch of a pass, counted from its start, in which a step is under way.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bar {
    pub step: StepAddress,
    pub span: Range<Duration>,
    /// The step holds its link. Otherwise it waits, and others can use the link.
    pub is_on_wire: bool,
}

impl Timeline {
    /// Gives a round period that leaves a tenth to spare, if the cycle's own cannot be met.
    pub fn period_needed(&self) -> Option<Duration> {
        let wanted_ms = self.longest.as_millis().saturating_mul(11) / 10;
        let unit_ms = 10_u128.pow(wanted_ms.max(10).ilog10() - 1);
        let round_ms = u64::try_from(wanted_ms.next_multiple_of(unit_ms)).unwrap_or(u64::MAX);
        (!self.period.is_zero() && self.longest > self.period)
            .then_some(Duration::from_millis(round_ms))
    }

    /// Says so if the period cannot be met.
    pub fn warning(&self) -> Option<String> {
        let needed = self.period_needed()?;
        let which = if self.shortest <= self.period { "the longest pass" } else { "a pass" };
        Some(format!(
            "the period of {} cannot be met: {which} takes about {}; {} would do",
            units::format_duration(self.period),
            units::rough_duration(self.longest),
            units::format_duration(needed),
        ))
    }
}
