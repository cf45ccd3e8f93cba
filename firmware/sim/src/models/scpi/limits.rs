//! The values that a numeric setting takes.

use super::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// What `MIN` stands for. On a negative output it is the greater number.
    pub(crate) min: f64,
    pub(crate) max: f64,
    pub(super) default: Option<f64>,
    pub(super) infinity: Option<&'static str>,
    pub(super) units: &'static [&'static str],
    steps: &'static [f64],
    whole: bool,
    clamps: bool,
}

impl Limits {
    pub(crate) const fn new(min: f64, max: f64, units: &'static [&'static str]) -> Self {
        let (default, infinity) = (None, None);
        Self { min, max, default, infinity, units, steps: &[], whole: false, clamps: false }
    }

    pub(crate) const fn seconds(min: f64, max: f64) -> Self {
        Self::new(min, max, &["S", "SEC"])
    }

    pub(crate) const fn hertz(min: f64, max: f64) -> Self {
        Self::new(min, max, &["HZ"])
    }

    pub(crate) const fn volts(min: f64, max: f64) -> Self {
        Self::new(min, max, &["V"])
    }

    pub(crate) const fn whole(min: f64, max: f64) -> Self {
        Self { whole: true, ..Self::new(min, max, &[]) }
    }

    /// Only these values exist, in ascending order. One between two becomes the greater.
    pub(crate) const fn steps(steps: &'static [f64], units: &'static [&'static str]) -> Self {
        match (steps.first(), steps.last()) {
            (Some(min), Some(max)) => Self { steps, ..Self::new(*min, *max, units) },
            _ => Self::new(0.0, 0.0, units),
        }
    }

    pub(crate) const fn or_default(self, default: f64) -> Self {
        Self { default: Some(default), ..self }
    }

    /// `keyword` then stands for [`OVERLOAD`](super::format::OVERLOAD).
    pub(crate) const fn or_infinite(self, keyword: &'static str) -> Self {
        Self { infinity: Some(keyword), ..self }
    }

    /// A value out of range becomes the nearest limit, with no error.
    pub(crate) const fn clamping(self) -> Self {
        Self { clamps: true, ..self }
    }

    pub(super) fn is_whole(self) -> bool {
        self.whole
    }

    pub(crate) fn admit(self, value: f64) -> Result<f64> {
        // Forgives the last digit of a limit that was read back and sent again.
        const SLACK: f64 = 1e-7;
        let value = if self.whole { value.round() } else { value };
        let nearest = value.max(self.min.min(self.max)).min(self.max.max(self.min));
        if !self.clamps && (value - nearest).abs() > nearest.abs() * SLACK || value.is_nan() {
            return Err(Error::OUT_OF_RANGE);
        }
        let step = self.steps.iter().find(|step| nearest <= **step * (1.0 + SLACK));
        Ok(step.copied().unwrap_or(nearest))
    }
}
