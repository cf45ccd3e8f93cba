//! One cycle of a waveform.

use std::f64::consts::TAU;
use std::rc::Rc;

pub(super) const NOISE_RMS: f64 = 1.0 / 3.0;

/// A straight piece of a cycle. Phases are in cycles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment {
    start: f64,
    pub(super) width: f64,
    pub(super) level: f64,
    pub(super) slope: f64,
    area_before: f64,
}

impl Segment {
    fn area(&self, along: f64) -> f64 {
        self.area_before + (self.level + self.slope * along / 2.0) * along
    }
}

/// Levels from -1 to 1 over one cycle.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Contour {
    Sine,
    Noise,
    Segments(Rc<[Segment]>),
}

impl Contour {
    pub(crate) fn flat() -> Self {
        Self::segments([(1.0, 0.0, 0.0)])
    }

    pub(crate) fn square(duty: f64) -> Self {
        Self::segments([(duty, 1.0, 1.0), (1.0 - duty, -1.0, -1.0)])
    }

    pub(crate) fn triangle() -> Self {
        Self::segments([(0.25, 0.0, 1.0), (0.5, 1.0, -1.0), (0.25, -1.0, 0.0)])
    }

    pub(crate) fn ramp() -> Self {
        Self::segments([(0.5, 0.0, 1.0), (0.5, -1.0, 0.0)])
    }

    /// Each point is held for an equal share of the cycle.
    pub(crate) fn steps(points: &[f64]) -> Self {
        let width = 1.0 / points.len() as f64;
        Self::segments(points.iter().map(|&level| (width, level, level)))
    }

    fn segments(width_from_to: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let (mut start, mut area_before) = (0.0, 0.0);
        let segments = width_from_to.into_iter().map(|(width, level, to)| {
            let segment = Segment { start, width, level, slope: (to - level) / width, area_before };
            start += width;
            area_before = segment.area(width);
            segment
        });
        Self::Segments(segments.collect())
    }

    pub(super) fn level(&self, cycles: f64) -> f64 {
        match self {
            Self::Sine => (TAU * cycles.rem_euclid(1.0)).sin(),
            Self::Noise => {
                // Three uniform terms: bell-shaped, never beyond the peaks, and repeatable.
                let mut random = fastrand::Rng::with_seed(cycles.to_bits());
                (random.f64() + random.f64() + random.f64()) / 1.5 - 1.0
            }
            Self::Segments(segments) => locate(segments, cycles)
                .map_or(0.0, |(_, segment, along)| segment.level + segment.slope * along),
        }
    }

    /// The integral of the level from phase 0.
    pub(super) fn area(&self, cycles: f64) -> f64 {
        match self {
            Self::Sine => (1.0 - (TAU * cycles.rem_euclid(1.0)).cos()) / TAU,
            Self::Noise => 0.0,
            Self::Segments(segments) => {
                let part =
                    locate(segments, cycles).map_or(0.0, |(_, segment, along)| segment.area(along));
                cycles.floor() * self.mean() + part
            }
        }
    }

    pub(super) fn mean(&self) -> f64 {
        match self {
            Self::Sine | Self::Noise => 0.0,
            Self::Segments(segments) => {
                segments.last().map_or(0.0, |segment| segment.area(segment.width))
            }
        }
    }

    /// The RMS level without the mean.
    pub(super) fn ac_rms(&self) -> f64 {
        match self {
            Self::Sine => 0.5_f64.sqrt(),
            Self::Noise => NOISE_RMS,
            Self::Segments(_) => rms_about(self.mean(), |cycles| self.level(cycles)),
        }
    }

    /// Whether the filter's response is cheap enough to work out for every point of a trace.
    pub(super) fn is_simple(&self) -> bool {
        !matches!(self, Self::Segments(segments) if segments.len() > 3)
    }
}

pub(super) fn locate(segments: &[Segment], cycles: f64) -> Option<(usize, &Segment, f64)> {
    let phase = cycles.rem_euclid(1.0);
    let index = segments.partition_point(|segment| segment.start <= phase).checked_sub(1)?;
    segments.get(index).map(|segment| (index, segment, phase - segment.start))
}

pub(super) fn rms_about(mean: f64, level: impl Fn(f64) -> f64) -> f64 {
    const SAMPLES: u32 = 2000;
    let square = |index| (level((f64::from(index) + 0.5) / f64::from(SAMPLES)) - mean).powi(2);
    ((0..SAMPLES).map(square).sum::<f64>() / f64::from(SAMPLES)).sqrt()
}
