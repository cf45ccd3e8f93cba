//! A waveform holds a scope's codes, with the scale that turns them into volts.

use super::TimeAxis;

/// The screen is this many codes high.
const CODES: f64 = 256.0;

/// This is one channel of a scope.
#[derive(Clone, Debug, PartialEq)]
pub struct Waveform {
    /// Channels count from 1.
    pub channel: u8,
    pub axis: TimeAxis,
    /// The samples are minima and maxima in turn, from peak detection.
    pub(crate) is_envelope: bool,
    pub(crate) codes: Vec<u8>,
    pub(crate) volts_per_code: f64,
    pub(crate) bottom_volts: f64,
}

/// The end codes stand for anything beyond the screen, or for a point not yet filled.
fn is_on_screen(code: u8) -> bool {
    code != u8::MIN && code != u8::MAX
}

impl Waveform {
    /// Gives a sample, or `None` where the signal was off the screen.
    pub fn volts(&self, sample: usize) -> Option<f64> {
        let code = self.codes.get(sample).filter(|code| is_on_screen(**code))?;
        Some(self.volts_of(f64::from(*code)))
    }

    pub(super) fn volts_of(&self, code: f64) -> f64 {
        // Rounded in codes, so that the centre line is at 0 and not at 1e-17.
        let bottom = (self.bottom_volts / self.volts_per_code * 1e6).round() / 1e6;
        (bottom + code) * self.volts_per_code
    }

    /// Gives where each sample is on the screen, from 0 at the bottom to 1 at the top.
    pub fn heights(&self) -> impl Iterator<Item = f64> {
        self.codes.iter().map(|code| f64::from(*code) / CODES)
    }

    /// Gives the voltage at a height on the screen, from 0 to 1.
    pub fn volts_at_height(&self, height: f64) -> f64 {
        self.volts_of(height * CODES)
    }

    /// Gives the height of a voltage on the screen, from 0 to 1.
    pub fn height_of(&self, volts: f64) -> f64 {
        (volts - self.bottom_volts) / self.full_scale_volts()
    }

    /// Gives the voltage from the bottom of the screen to its top.
    pub fn full_scale_volts(&self) -> f64 {
        self.volts_per_code * CODES
    }

    /// Tells whether any sample is off the screen.
    pub fn is_clipped(&self) -> bool {
        !self.codes.iter().copied().all(is_on_screen)
    }

    /// A screen of ±4 V and 1 ms, showing `volts` of the time in seconds.
    #[cfg(test)]
    pub(super) fn of(volts: impl Fn(f64) -> f64) -> Self {
        let axis = TimeAxis { start_s: 0.0, interval_s: 1e-6, samples: 1000 };
        let code = |sample| (volts(axis.time_s(sample)) * 32.0 + 128.0).round() as u8;
        let codes = (0..axis.samples).map(code).collect();
        let (volts_per_code, bottom_volts) = (1.0 / 32.0, -4.0);
        Self { channel: 1, axis, is_envelope: false, codes, volts_per_code, bottom_volts }
    }
}
