//! An arbitrary waveform is made here from a formula or a column of numbers.

mod table;

pub use table::{Column, read_columns};

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use crate::formula::{Formula, FormulaError};

/// The generator's memory takes this many points.
pub const POINTS: RangeInclusive<usize> = 8..=16_000;
const FULL_SCALE: f64 = 2047.0;

/// This is why no waveform could be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum WaveformError {
    #[error("a waveform has from 8 to 16000 points, not {0}")]
    Length(usize),
    #[error(transparent)]
    Formula(#[from] FormulaError),
    #[error("\"{0}\" has no value here; use t (0 to 1 over the period), x (0 to 2π) and pi")]
    UnknownName(String),
    #[error("point {0} is no finite number")]
    Undefined(usize),
}

/// This is one period, with its largest magnitude at the generator's full scale and zero at its
/// offset.
#[derive(Clone, Debug, PartialEq)]
pub struct Waveform {
    pub(crate) steps: Vec<i16>,
    peak: f64,
}

fn check_length(points: usize) -> Result<(), WaveformError> {
    POINTS.contains(&points).then_some(()).ok_or(WaveformError::Length(points))
}

impl Waveform {
    /// Makes one period of these values, at even steps.
    pub fn from_values(values: &[f64]) -> Result<Self, WaveformError> {
        check_length(values.len())?;
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            return Err(WaveformError::Undefined(index + 1));
        }
        let peak = values.iter().fold(0.0, |peak, value| value.abs().max(peak));
        let step =
            |value: &f64| if peak > 0.0 { (value / peak * FULL_SCALE).round() as i16 } else { 0 };
        Ok(Self { steps: values.iter().map(step).collect(), peak })
    }

    /// Makes it from a formula. Over one period `t` runs from 0 to just below 1, and `x` from 0 to
    /// just below 2π.
    pub fn from_formula(text: &str, points: usize) -> Result<Self, WaveformError> {
        check_length(points)?;
        let formula = Formula::parse(text)?;
        let values = (0..points).map(|index| {
            let t = index as f64 / points as f64;
            let value = formula.evaluate(|name| match name {
                "t" => Ok(t),
                "x" => Ok(TAU * t),
                "pi" => Ok(PI),
                other => Err(WaveformError::UnknownName(other.into())),
            });
            value?.ok_or(WaveformError::Undefined(index + 1))
        });
        Self::from_values(&values.collect::<Result<Vec<_>, _>>()?)
    }

    /// Gives the points from -1 to 1, as the generator will have them.
    pub fn points(&self) -> impl ExactSizeIterator<Item = f64> {
        self.steps.iter().map(|step| f64::from(*step) / FULL_SCALE)
    }

    /// Gives the source's value that became full scale.
    pub fn peak(&self) -> f64 {
        self.peak
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_is_scaled_to_its_peak() {
        let waveform = Waveform::from_formula("3 * sin(2 * pi * t)", 8).unwrap();
        assert_eq!(waveform.peak(), 3.0);
        assert_eq!(waveform.steps, [0, 1447, 2047, 1447, 0, -1447, -2047, -1447]);
    }

    #[test]
    fn a_waveform_that_cannot_be_played_is_refused() {
        assert_eq!(Waveform::from_formula("x", 16_001), Err(WaveformError::Length(16_001)));
        assert_eq!(Waveform::from_formula("1 / t", 8), Err(WaveformError::Undefined(1)));
        assert_eq!(Waveform::from_formula("y", 8), Err(WaveformError::UnknownName("y".into())));
    }
}
