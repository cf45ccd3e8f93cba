//! Measurements are worked out from a trace, so that they cost no time on the wire.

use super::Waveform;

/// A swing of fewer codes, a quarter of a division, is taken for noise.
const LEAST_SWING: f64 = 8.0;
/// Anything shorter than this many samples could be any length.
const LEAST_SAMPLES: f64 = 2.0;

/// A measurement is one figure that a trace gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measurement {
    PeakToPeak,
    Maximum,
    Minimum,
    Mean,
    Rms,
    Frequency,
    Period,
    Duty,
    PositiveWidth,
    NegativeWidth,
    RiseTime,
    FallTime,
}

impl Measurement {
    /// A waveform gives these measurements.
    pub const OF_WAVEFORMS: &[Self] = &[
        Self::PeakToPeak,
        Self::Maximum,
        Self::Minimum,
        Self::Mean,
        Self::Rms,
        Self::Frequency,
        Self::Period,
        Self::Duty,
        Self::PositiveWidth,
        Self::NegativeWidth,
        Self::RiseTime,
        Self::FallTime,
    ];
    /// A lane gives these measurements.
    pub const OF_LANES: &[Self] =
        &[Self::Frequency, Self::Period, Self::Duty, Self::PositiveWidth, Self::NegativeWidth];

    fn names(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::PeakToPeak => ("peak_to_peak", "Peak to peak", "V"),
            Self::Maximum => ("maximum", "Maximum", "V"),
            Self::Minimum => ("minimum", "Minimum", "V"),
            Self::Mean => ("mean", "Mean", "V"),
            Self::Rms => ("rms", "RMS", "V"),
            Self::Frequency => ("frequency", "Frequency", "Hz"),
            Self::Period => ("period", "Period", "s"),
            Self::Duty => ("duty", "Duty cycle", "%"),
            Self::PositiveWidth => ("positive_width", "High time", "s"),
            Self::NegativeWidth => ("negative_width", "Low time", "s"),
            Self::RiseTime => ("rise_time", "Rise time", "s"),
            Self::FallTime => ("fall_time", "Fall time", "s"),
        }
    }

    /// Gives the quantity of the description by which the instrument measures the same.
    pub fn quantity(self) -> &'static str {
        self.names().0
    }

    /// Gives the name that a person is shown.
    pub fn label(self) -> &'static str {
        self.names().1
    }

    /// Gives the unit of its value.
    pub fn unit(self) -> &'static str {
        self.names().2
    }
}

/// Rising and falling edges come in turn.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// In samples.
    pub(super) at: f64,
    pub(super) rises: bool,
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then_some(sum / count)
}

/// The edges that span a whole number of periods.
fn whole_periods(edges: &[Edge]) -> Option<(f64, f64, usize)> {
    let periods = edges.len().checked_sub(1).map(|gaps| gaps / 2).filter(|count| *count > 0)?;
    Some((edges.first()?.at, edges.get(2 * periods)?.at, periods))
}

pub(super) fn timing(edges: &[Edge], interval_s: f64, measurement: Measurement) -> Option<f64> {
    let width_s = |high: bool| {
        let pulses = edges.array_windows().filter(|[start, _]| start.rises == high);
        let samples = mean(pulses.map(|[start, end]| end.at - start.at));
        samples.filter(|samples| *samples >= LEAST_SAMPLES).map(|samples| samples * interval_s)
    };
    let period_s = || {
        let (first, last, periods) = whole_periods(edges)?;
        let samples = (last - first) / periods as f64;
        (samples >= 2.0 * LEAST_SAMPLES).then_some(samples * interval_s)
    };
    match measurement {
        Measurement::Frequency => period_s().map(f64::recip),
        Measurement::Period => period_s(),
        Measurement::PositiveWidth => width_s(true),
        Measurement::NegativeWidth => width_s(false),
        Measurement::Duty => Some(100.0 / (1.0 + width_s(false)? / width_s(true)?)),
        _ => None,
    }
}

/// A passage from below one level to above another, or back.
struct Passage {
    rises: bool,
    left: f64,
    arrived: f64,
}

impl Waveform {
    /// Gives the value, or `None` where the trace cannot tell: it is clipped, too coarse, or has
    /// too few edges.
    pub fn measure(&self, measurement: Measurement) -> Option<f64> {
        use Measurement::{FallTime, Maximum, Mean, Minimum, PeakToPeak, RiseTime, Rms};
        let extreme = |code: Option<&u8>| Some(self.volts_of(f64::from(*code?)));
        let (lowest, highest) =
            (extreme(self.codes.iter().min()), extreme(self.codes.iter().max()));
        match measurement {
            PeakToPeak | Maximum | Minimum | Mean | Rms | RiseTime | FallTime
                if self.is_clipped() =>
            {
                None
            }
            PeakToPeak => Some(highest? - lowest?),
            Maximum => highest,
            Minimum => lowest,
            _ if self.is_envelope => None,
            Mean => mean(self.volts_of_whole_periods()),
            Rms => mean(self.volts_of_whole_periods().map(|volts| volts * volts)).map(f64::sqrt),
            RiseTime | FallTime => {
                let passages = self.passages(0.1, 0.9).into_iter();
                let wanted = passages.filter(|passage| passage.rises == (measurement == RiseTime));
                let samples = mean(wanted.map(|passage| passage.arrived - passage.left))?;
                (samples >= LEAST_SAMPLES).then_some(samples * self.axis.interval_s)
            }
            _ => timing(&self.edges(), self.axis.interval_s, measurement),
        }
    }

    /// All samples, if there is not one whole period.
    fn volts_of_whole_periods(&self) -> impl Iterator<Item = f64> {
        let periods = whole_periods(&self.edges());
        let samples = periods.map_or(0..self.codes.len(), |p| p.0 as usize..p.1 as usize);
        samples.filter_map(|sample| self.volts(sample))
    }

    fn edges(&self) -> Vec<Edge> {
        let middle = |p: Passage| Edge { at: p.left.midpoint(p.arrived), rises: p.rises };
        self.passages(0.4, 0.6).into_iter().map(middle).collect()
    }

    /// The codes of base and top: a pulse's flat parts, or else the extremes.
    fn base_and_top(&self) -> Option<(f64, f64)> {
        let (lowest, highest) = (*self.codes.iter().min()?, *self.codes.iter().max()?);
        let mut counts = [0usize; 256];
        self.codes.iter().for_each(|code| counts[usize::from(*code)] += 1);
        let level = |codes: std::ops::RangeInclusive<u8>, extreme: u8| {
            let count = |code: &u8| counts[usize::from(*code)];
            let samples: usize = codes.clone().map(|code| count(&code)).sum();
            f64::from(codes.max_by_key(count).filter(|c| 4 * count(c) > samples).unwrap_or(extreme))
        };
        let middle = lowest.midpoint(highest);
        let (base, top) = (level(lowest..=middle, lowest), level(middle..=highest, highest));
        (top - base >= LEAST_SWING).then_some((base, top))
    }

    /// The levels are shares of the way from base to top.
    fn passages(&self, lower: f64, upper: f64) -> Vec<Passage> {
        let Some((base, top)) = self.base_and_top() else { return Vec::new() };
        let [lower, upper] = [lower, upper].map(|share| base + share * (top - base));
        let (mut passages, mut leaving) = (Vec::new(), None);
        for (sample, pair) in self.codes.array_windows().enumerate() {
            let [from, to]: [f64; 2] = pair.map(f64::from);
            let rises = to > from;
            let crossing = |level: f64| {
                ((from < level) != (to < level))
                    .then(|| sample as f64 + (level - from) / (to - from))
            };
            let (near, far) = if rises { (lower, upper) } else { (upper, lower) };
            leaving = crossing(near).map(|left| (rises, left)).or(leaving);
            if let Some(arrived) = crossing(far)
                && let Some((_, left)) = leaving.take().filter(|leaving| leaving.0 == rises)
            {
                passages.push(Passage { rises, left, arrived });
            }
        }
        passages
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::Measurement::*;
    use super::*;

    fn assert_near(waveform: &Waveform, measurement: Measurement, expected: f64, share: f64) {
        let found = waveform.measure(measurement).unwrap();
        assert!((found / expected - 1.0).abs() < share, "{measurement:?} is {found}");
    }

    #[test]
    fn a_sine_is_measured_over_whole_periods() {
        let sine = Waveform::of(|t| 0.5 + 3.0 * (TAU * 2600.0 * t).sin());
        assert_near(&sine, Frequency, 2600.0, 0.002);
        assert_near(&sine, PeakToPeak, 6.0, 0.01);
        assert_near(&sine, Mean, 0.5, 0.02);
        assert_near(&sine, Rms, 4.75f64.sqrt(), 0.005);
        assert_near(&sine, RiseTime, 2.0 * 0.8f64.asin() / TAU / 2600.0, 0.02);
    }

    #[test]
    fn a_pulse_with_overshoot_is_timed_between_its_flat_parts() {
        let pulse = Waveform::of(|t| match (t * 1e6).round() as u32 % 200 {
            micros @ 50..70 => f64::from(micros - 50) / 10.0,
            70..73 => 3.0,
            73..110 => 2.0,
            _ => 0.0,
        });
        assert_near(&pulse, RiseTime, 16e-6, 0.03);
        assert_near(&pulse, Duty, 24.75, 0.01);
        assert_eq!(pulse.measure(FallTime), None, "it is shorter than the sampling resolves");
    }

    #[test]
    fn what_the_trace_cannot_tell_has_no_value() {
        let clipped = Waveform::of(|t| 9.0 * (TAU * 3000.0 * t).sin());
        assert_eq!(clipped.measure(PeakToPeak), None);
        assert_near(&clipped, Frequency, 3000.0, 0.002);
        assert_eq!(Waveform::of(|t| 0.06 * (TAU * 9000.0 * t).sin()).measure(Frequency), None);
        assert_eq!(Waveform::of(|t| (TAU * 700.0 * t).sin()).measure(Period), None);
    }
}
