//! What the RC filter makes of a waveform.

use std::f64::consts::TAU;

use super::contour::{Contour, NOISE_RMS, Segment, locate, rms_about};

/// The -3 dB frequency of the bench's RC low-pass filter.
pub const FILTER_CORNER_HZ: f64 = 1000.0;
pub(super) const FILTER_TAU_S: f64 = 1.0 / (TAU * FILTER_CORNER_HZ);
/// The share of the generator's noise voltage, 10 MHz wide, that passes the filter.
const FILTERED_NOISE: f64 = 0.0125;

impl Segment {
    /// The exact output of a filter that stood at `initial` when this segment began.
    fn filtered(&self, initial: f64, along: f64, tau_cycles: f64) -> f64 {
        let charged = -(-along / tau_cycles).exp_m1();
        initial + self.slope * along + (self.level - initial - self.slope * tau_cycles) * charged
    }
}

/// The filter's settled output for one contour at one frequency.
pub(super) struct Response {
    contour: Contour,
    tau_cycles: f64,
    /// The output at the start of each segment.
    initials: Vec<f64>,
}

impl Response {
    pub(super) fn new(contour: &Contour, hertz: f64) -> Self {
        let tau_cycles = (FILTER_TAU_S * hertz).max(1e-12);
        let mut initials = Vec::new();
        if let Contour::Segments(segments) = contour {
            let after =
                |level, segment: &Segment| segment.filtered(level, segment.width, tau_cycles);
            // The one starting level that a whole cycle leads back to.
            let mut level = segments.iter().fold(0.0, after) / -(-1.0 / tau_cycles).exp_m1();
            for segment in segments.iter() {
                initials.push(level);
                level = after(level, segment);
            }
        }
        Self { contour: contour.clone(), tau_cycles, initials }
    }

    fn sine_gain(&self) -> f64 {
        1.0 / (TAU * self.tau_cycles).hypot(1.0)
    }

    pub(super) fn level(&self, cycles: f64) -> f64 {
        match &self.contour {
            Contour::Sine => {
                let lag = (TAU * self.tau_cycles).atan() / TAU;
                self.sine_gain() * self.contour.level(cycles - lag)
            }
            Contour::Noise => FILTERED_NOISE * self.contour.level(cycles),
            Contour::Segments(segments) => {
                locate(segments, cycles).map_or(0.0, |(index, segment, along)| {
                    let initial = self.initials.get(index).copied().unwrap_or_default();
                    segment.filtered(initial, along, self.tau_cycles)
                })
            }
        }
    }

    pub(super) fn ac_rms(&self) -> f64 {
        match self.contour {
            Contour::Sine => self.sine_gain() * self.contour.ac_rms(),
            Contour::Noise => FILTERED_NOISE * NOISE_RMS,
            Contour::Segments(_) => rms_about(self.contour.mean(), |cycles| self.level(cycles)),
        }
    }
}
