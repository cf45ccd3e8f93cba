//! An axis says where a value falls on it, and where its ticks go.

use chrono::{NaiveDateTime, TimeDelta, Timelike};

use crate::units;

/// Values beyond this, or on a logarithmic axis below its reciprocal, are not shown. It keeps every
/// span and ratio finite.
const HUGE: f64 = 1e150;
const DAY_S: f64 = 86_400.0;
const CLOCK_STEPS_S: [u32; 17] =
    [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];

/// A scale says how an axis spaces and writes its values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    #[default]
    Linear,
    Logarithmic,
    /// Seconds, written like `1:30:00`.
    Elapsed,
    /// Seconds after this moment, written as times of day.
    Clock(NaiveDateTime),
}

/// An axis places values along one side of a chart.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    pub label: String,
    /// Written after each tick's number, with the SI prefix that suits it.
    pub unit: String,
    pub scale: Scale,
    /// `None` fits the traces.
    pub range: Option<[f64; 2]>,
}

/// A tick is a grid line. A minor one has no label.
#[derive(Clone, Debug, PartialEq)]
pub struct Tick {
    pub at: f64,
    pub label: String,
}

/// Inlined, it would be worked out for every point of a linear axis too, and thrown away.
#[cold]
#[inline(never)]
fn logarithm(value: f64) -> f64 {
    if (1.0 / HUGE..=HUGE).contains(&value) { value.log10() } else { f64::NAN }
}

impl Axis {
    /// Makes an axis whose range fits the traces.
    pub fn new(label: &str, unit: &str, scale: Scale) -> Self {
        Self { label: label.into(), unit: unit.into(), scale, ..Self::default() }
    }

    /// Makes a linear axis whose range fits the traces.
    pub fn linear(label: &str, unit: &str) -> Self {
        Self::new(label, unit, Scale::Linear)
    }

    /// The value on a scale where equal steps look equal; NaN if it has no place there.
    fn linearised(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Logarithmic => logarithm(value),
            _ if value.abs() <= HUGE => value,
            _ => f64::NAN,
        }
    }

    fn restored(&self, linear: f64) -> f64 {
        match self.scale {
            Scale::Logarithmic => 10f64.powf(linear).clamp(1.0 / HUGE, HUGE),
            _ => linear.clamp(-HUGE, HUGE),
        }
    }

    /// Gives 0 at the start of `range`, 1 at its end, and NaN for a value that cannot be shown.
    pub fn fraction(&self, value: f64, range: [f64; 2]) -> f64 {
        self.fractions(range)(value)
    }

    /// [`Self::fraction`] for many values in one range.
    pub(super) fn fractions(&self, range: [f64; 2]) -> impl Fn(f64) -> f64 {
        let [low, high] = range.map(|end| self.linearised(end));
        move |value| (self.linearised(value) - low) / (high - low)
    }

    /// This is the inverse of [`Self::fraction`].
    pub fn value_at(&self, fraction: f64, range: [f64; 2]) -> f64 {
        let [low, high] = range.map(|end| self.linearised(end));
        self.restored(low + fraction * (high - low))
    }

    /// Gives the least and the greatest of the values that the axis can show.
    pub(super) fn extremes(&self, values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
        let shown = values.filter(|value| !self.linearised(*value).is_nan());
        shown.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// Gives the axis's own range, or one that holds the values with a share of `margin` at each end.
    pub fn range_for(&self, values: impl Iterator<Item = f64>, margin: f64) -> [f64; 2] {
        if let Some(range) = self.range.filter(|[a, b]| self.linearised(*a) < self.linearised(*b)) {
            return range;
        }
        let Some(extremes) = self.extremes(values) else {
            return [0.0, 1.0].map(|end| self.restored(end));
        };
        let [low, high] = extremes.map(|end| self.linearised(end));
        let is_flat = high - low <= high.abs() * 1e-13 + 1.0 / HUGE;
        let room = match high - low {
            _ if is_flat && high.abs() < 1e-15 => 1.0,
            _ if is_flat => high.abs() * 0.05,
            _ if margin == 0.0 => return extremes,
            span => span * margin,
        };
        [low - room, high + room].map(|end| self.restored(end))
    }

    /// Gives round values within `range`, with labels on no more than about `most` of them.
    pub fn ticks(&self, range: [f64; 2], most: usize) -> Vec<Tick> {
        let most = most.clamp(2, 50) as f64;
        let rough = (range[1] - range[0]) / most;
        match self.scale {
            _ if !(1.0 / HUGE..HUGE).contains(&rough) => Vec::new(),
            Scale::Logarithmic if range[0] > 0.0 && range[1] / range[0] >= 8.0 => {
                decades(range, most, &self.unit)
            }
            Scale::Linear | Scale::Logarithmic => numbers(range, round_step(rough), &self.unit),
            Scale::Elapsed => {
                let step = clock_step(rough);
                labelled(multiples(range, step, 0.0), |at| elapsed(at, step))
            }
            Scale::Clock(zero) => {
                let step = clock_step(rough);
                let since_midnight_s = f64::from(zero.num_seconds_from_midnight())
                    + f64::from(zero.nanosecond()) / 1e9;
                labelled(multiples(range, step, since_midnight_s), |at| time_of_day(zero, at, step))
            }
        }
    }

    /// Writes one value in full, as a cursor shows it.
    pub fn describe(&self, value: f64) -> String {
        match self.scale {
            Scale::Linear | Scale::Logarithmic => units::rounded(value, &self.unit, 7),
            Scale::Elapsed => elapsed(value, 0.1),
            Scale::Clock(zero) => moment(zero, value)
                .map(|time| time.format("%-d %b %H:%M:%S%.3f").to_string())
                .unwrap_or_default(),
        }
    }
}

/// The first of 1, 2, 5, 10, 20 and so on that is at least `rough`.
fn round_step(rough: f64) -> f64 {
    let decade = 10f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough).unwrap_or(10.0) * decade
}

fn clock_step(rough_s: f64) -> f64 {
    match CLOCK_STEPS_S.into_iter().map(f64::from).find(|step| *step >= rough_s) {
        _ if rough_s < 1.0 => round_step(rough_s.max(0.001)),
        Some(step) => step,
        None => round_step(rough_s / DAY_S) * DAY_S,
    }
}

/// The values in `range` that are whole steps once `offset` is added.
fn multiples([low, high]: [f64; 2], step: f64, offset: f64) -> impl Iterator<Item = f64> {
    let first = ((low + offset) / step - 1e-9).ceil();
    let values = (0..100).map(move |count| (first + f64::from(count)) * step - offset);
    values.take_while(move |at| *at <= high + step * 1e-9)
}

fn labelled(values: impl Iterator<Item = f64>, label: impl Fn(f64) -> String) -> Vec<Tick> {
    values.map(|at| Tick { at, label: label(at) }).collect()
}

/// All with the same prefix and decimals, and enough of those to tell neighbours apart.
fn numbers(range: [f64; 2], step: f64, unit: &str) -> Vec<Tick> {
    let largest = multiples(range, step, 0.0).map(f64::abs).fold(step, f64::max);
    let decade = |value: f64| (value.log10() + 1e-9).floor() as i32;
    let (digits, prefixed) = units::with_prefix(10f64.powi(decade(largest)), unit, 1);
    let shift = digits.parse::<f64>().ok().filter(|_| !digits.contains('e'));
    labelled(multiples(range, step, 0.0), |at| {
        let at = if at.abs() < step / 2.0 { 0.0 } else { at };
        let text = match shift.map(|shown| decade(largest) - decade(shown)) {
            Some(shift) => {
                let decimals = (shift - decade(step)).clamp(0, 15) as usize;
                format!("{:.decimals$} {prefixed}", at / 10f64.powi(shift))
            }
            None => units::rounded(at, unit, (decade(largest) - decade(step)).max(0) as usize + 1),
        };
        text.trim_end().into()
    })
}

fn decades([low, high]: [f64; 2], most: f64, unit: &str) -> Vec<Tick> {
    let (low, high) = (low.max(1.0 / HUGE), high.min(HUGE));
    let count = (high / low).log10();
    let stride = (count / most).ceil().max(1.0) as i32;
    let mut ticks = Vec::new();
    for power in
        (low.log10().floor() as i32..=high.log10().ceil() as i32).filter(|p| p % stride == 0)
    {
        for digit in 1..=if stride == 1 { 9 } else { 1 } {
            let at = f64::from(digit) * 10f64.powi(power);
            let is_major = digit == 1 || (matches!(digit, 2 | 5) && count * 3.0 <= most.max(4.0));
            let label = if is_major { units::rounded(at, unit, 3) } else { String::new() };
            if (low * 0.999_999..=high * 1.000_001).contains(&at) {
                ticks.push(Tick { at, label });
            }
        }
    }
    ticks
}

fn elapsed(seconds: f64, step_s: f64) -> String {
    let millis = (seconds.abs() * 1000.0).round() as u64;
    let sign = if seconds < 0.0 && millis > 0 { "-" } else { "" };
    let fraction = if step_s < 1.0 { format!(".{:03}", millis % 1000) } else { String::new() };
    match (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60) {
        _ if step_s >= DAY_S => format!("{sign}{} d", units::rounded(seconds.abs() / DAY_S, "", 6)),
        (0, minutes, seconds) if step_s < 600.0 => {
            format!("{sign}{minutes}:{seconds:02}{fraction}")
        }
        (hours, minutes, seconds) => format!("{sign}{hours}:{minutes:02}:{seconds:02}{fraction}"),
    }
}

fn moment(zero: NaiveDateTime, seconds: f64) -> Option<NaiveDateTime> {
    zero.checked_add_signed(TimeDelta::try_milliseconds((seconds * 1000.0).round() as i64)?)
}

fn time_of_day(zero: NaiveDateTime, seconds: f64, step_s: f64) -> String {
    // Half a millisecond keeps a tick from falling just short of its round time.
    let Some(time) = moment(zero, seconds + 0.000_5) else { return String::new() };
    let format = match step_s {
        ..1.0 => return moment(zero, seconds).unwrap_or(time).format("%H:%M:%S%.3f").to_string(),
        ..60.0 => "%H:%M:%S",
        _ if time.num_seconds_from_midnight() == 0 => "%-d %b",
        _ => "%H:%M",
    };
    time.format(format).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(unit: &str, scale: Scale, range: [f64; 2]) -> String {
        let ticks = Axis::new("", unit, scale).ticks(range, 5).into_iter().map(|tick| tick.label);
        ticks.filter(|label| !label.is_empty()).collect::<Vec<_>>().join("|")
    }

    #[test]
    fn ticks_are_round_and_tell_their_neighbours_apart() {
        assert_eq!(labels("V", Scale::Linear, [-0.011, 0.021]), "-10 mV|0 mV|10 mV|20 mV");
        assert_eq!(
            labels("V", Scale::Linear, [9.99999, 10.00002]).split('|').nth(1),
            Some("10.00000 V")
        );
        assert_eq!(labels("°C", Scale::Linear, [0.0, 0.6]), "0.0 °C|0.2 °C|0.4 °C|0.6 °C");
        assert_eq!(labels("Hz", Scale::Logarithmic, [100.0, 2e4]), "100 Hz|1 kHz|10 kHz");
        assert_eq!(labels("", Scale::Elapsed, [0.0, 100.0]), "0:00|0:30|1:00|1:30");
    }

    #[test]
    fn a_clock_axis_names_the_day_at_midnight() {
        let zero = "2026-03-04T22:10:07.250".parse().unwrap();
        assert_eq!(labels("", Scale::Clock(zero), [0.0, 14_000.0]), "23:00|5 Mar|01:00|02:00");
    }

    #[test]
    fn no_range_gives_endless_ticks() {
        let clock = Scale::Clock(NaiveDateTime::default());
        let ends =
            [f64::NAN, f64::NEG_INFINITY, -1e18, 0.0, 1e-320, 1.0, 1e18, 1e18 + 128.0, 1e308];
        for scale in [Scale::Linear, Scale::Logarithmic, Scale::Elapsed, clock] {
            for range in ends.iter().flat_map(|low| ends.map(|high| [*low, high])) {
                assert!(Axis::new("", "V", scale).ticks(range, 10).len() <= 100, "{range:?}");
            }
        }
    }
}
