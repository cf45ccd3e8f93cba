//! This module fetches, measures and exports the traces of scopes and logic analysers.

mod acquire;
mod export;
mod logic;
mod measure;
mod spectrum;
pub(super) mod transfer;
mod waveform;

pub use acquire::{Acquisition, Tracer};
pub use export::waveforms_csv;
pub use logic::{Lanes, LogicTrace};
pub use measure::Measurement;
pub use spectrum::{Spectrum, Window};
pub(crate) use transfer::check_capture;
pub use transfer::{LOGIC_POINTS, SCOPE_POINTS};
pub use waveform::Waveform;

/// This says when a trace's samples were taken, counted from the trigger.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimeAxis {
    pub start_s: f64,
    pub interval_s: f64,
    pub samples: usize,
}

impl TimeAxis {
    /// Gives the time of a sample.
    pub fn time_s(&self, sample: usize) -> f64 {
        // Rounded in samples, so that the trigger is at 0 and not at 1e-20.
        let first = (self.start_s / self.interval_s * 1e6).round() / 1e6;
        (first + sample as f64) * self.interval_s
    }

    /// Gives the time that the whole trace covers.
    pub fn span_s(&self) -> f64 {
        self.samples as f64 * self.interval_s
    }

    /// Gives the last sample taken by this time, if the trace covers it.
    pub fn sample_at(&self, time_s: f64) -> Option<usize> {
        let place = (time_s - self.start_s) / self.interval_s + 1e-6;
        (0.0..self.samples as f64).contains(&place).then_some(place as usize)
    }
}
