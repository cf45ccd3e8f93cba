//! A waveform's spectrum is worked out on the PC.

use std::f64::consts::{SQRT_2, TAU};

use super::Waveform;

/// Every trace is padded to this length, which is more than any scope of the series sends.
const LENGTH: usize = 8192;
/// Far below what 8 bits resolve.
const FLOOR_DBV: f64 = -160.0;

/// A window weights the samples before their spectrum is taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Window {
    /// It tells neighbouring frequencies apart.
    #[default]
    Hann,
    /// It gives the truest amplitudes.
    FlatTop,
    /// It suits transients that begin and end on the screen.
    Rectangular,
}

impl Window {
    /// `share` runs from 0 to 1 across the trace.
    fn weight(self, share: f64) -> f64 {
        let terms: &[f64] = match self {
            Self::Hann => &[0.5, -0.5],
            Self::FlatTop => {
                &[0.215_578_95, -0.416_631_58, 0.277_263_16, -0.083_578_95, 0.006_947_37]
            }
            Self::Rectangular => &[1.0],
        };
        terms.iter().zip(0..).map(|(term, k)| term * (TAU * f64::from(k) * share).cos()).sum()
    }
}

/// This is a waveform's RMS level at each frequency up to half the sampling rate, without its DC
/// part.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    pub step_hz: f64,
    pub levels_dbv: Vec<f64>,
}

impl Spectrum {
    /// Gives the frequency and level of the strongest component.
    pub fn peak(&self) -> Option<(f64, f64)> {
        let (bin, level) = self.levels_dbv.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        (*level > FLOOR_DBV).then_some((bin as f64 * self.step_hz, *level))
    }
}

impl Waveform {
    /// Gives the spectrum, or `None` for a clipped trace or an envelope, whose spectrum would not
    /// be the signal's.
    pub fn spectrum(&self, window: Window) -> Option<Spectrum> {
        let count = self.codes.len();
        if self.is_envelope || !(2..=LENGTH).contains(&count) {
            return None;
        }
        let volts: Vec<_> = (0..count).map(|sample| self.volts(sample)).collect::<Option<_>>()?;
        let weights: Vec<_> = (0..count).map(|i| window.weight(i as f64 / count as f64)).collect();
        let gain: f64 = weights.iter().sum();
        let dc =
            volts.iter().zip(&weights).map(|(volts, weight)| volts * weight).sum::<f64>() / gain;
        let mut padded = vec![0.0; LENGTH];
        for (slot, (volts, weight)) in padded.iter_mut().zip(volts.iter().zip(&weights)) {
            *slot = (volts - dc) * weight;
        }
        let (mut real, mut imaginary) = (vec![0.0; LENGTH / 2 + 1], vec![0.0; LENGTH / 2 + 1]);
        phastft::r2c_fft_f64(&padded, &mut real, &mut imaginary);
        let rms = real.iter().zip(imaginary).map(|(re, im)| re.hypot(im) * SQRT_2 / gain);
        Some(Spectrum {
            step_hz: 1.0 / (LENGTH as f64 * self.axis.interval_s),
            levels_dbv: rms.map(|volts| (20.0 * volts.log10()).max(FLOOR_DBV)).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_of_one_volt_rms_peaks_at_zero_dbv_whatever_its_offset() {
        let sine = Waveform::of(|t| 2.0 + SQRT_2 * (TAU * 20_500.0 * t).sin());
        for window in [Window::Hann, Window::FlatTop, Window::Rectangular] {
            let (hertz, level) = sine.spectrum(window).unwrap().peak().unwrap();
            assert!((hertz - 20_500.0).abs() < 400.0 && level.abs() < 0.1, "{hertz} {level}");
        }
    }

    #[test]
    fn a_square_wave_has_its_third_harmonic_at_a_third() {
        let square = Waveform::of(|t| (TAU * 10_000.0 * t + 0.01).sin().signum());
        let spectrum = square.spectrum(Window::FlatTop).unwrap();
        let level = |hertz: f64| spectrum.levels_dbv[(hertz / spectrum.step_hz).round() as usize];
        assert!((level(10e3) - level(30e3) - 9.54).abs() < 0.1);
        assert!(level(20e3) < -60.0);
        assert_eq!(Waveform::of(|_| 9.0).spectrum(Window::Hann), None);
    }
}
