//! A logic trace holds the levels of an analyser's lanes.

use std::ops::Range;

use super::measure::{Edge, timing};
use super::{Measurement, TimeAxis};

/// This says which of the logic analyser's lanes are fetched. Eight take half the time of sixteen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Lanes {
    #[default]
    All,
    Low,
    High,
}

impl Lanes {
    /// Gives the numbers of these lanes.
    pub fn numbers(self) -> Range<u8> {
        match self {
            Self::All => 0..16,
            Self::Low => 0..8,
            Self::High => 8..16,
        }
    }
}

/// A logic trace is one acquisition of several lanes.
#[derive(Clone, Debug, PartialEq)]
pub struct LogicTrace {
    pub axis: TimeAxis,
    pub lanes: Lanes,
    /// Bit k is lane k.
    pub(crate) words: Vec<u16>,
}

impl LogicTrace {
    /// Gives the lanes in `mask` read as one number, the lowest lane being the lowest bit, or
    /// `None` if the trace lacks the sample or one of the lanes.
    pub fn bus_value(&self, mask: u16, sample: usize) -> Option<u16> {
        let word = self.words.get(sample)?;
        (0..16u8).rev().filter(|lane| mask >> lane & 1 == 1).try_fold(0, |value, lane| {
            self.lanes.numbers().contains(&lane).then_some(value << 1 | word >> lane & 1)
        })
    }

    /// Gives the stretches of samples over which the lanes in `mask` hold still, with their bus
    /// value.
    pub fn stretches(&self, mask: u16) -> impl Iterator<Item = (Range<usize>, u16)> {
        let mut end = 0;
        self.words.chunk_by(move |a, b| a & mask == b & mask).filter_map(move |stretch| {
            let start = end;
            end += stretch.len();
            Some((start..end, self.bus_value(mask, start)?))
        })
    }

    /// Gives the value, or `None` where the lane has too few edges, or they are too close for the
    /// sampling.
    pub fn measure(&self, lane: u8, measurement: Measurement) -> Option<f64> {
        let stretches = self.stretches(1u16.checked_shl(lane.into())?).skip(1);
        let edges =
            stretches.map(|(samples, level)| Edge { at: samples.start as f64, rises: level == 1 });
        timing(&edges.collect::<Vec<_>>(), self.axis.interval_s, measurement)
    }
}
