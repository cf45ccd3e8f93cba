//! A channel's history, kept so that any stretch of it can be drawn in time proportional to the
//! pixels and not to the samples.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::statistics::Statistics;

/// Each level summarises this many entries of the one below in one.
const FANOUT: u64 = 8;
const LEVELS: usize = 7;
/// A bounded series keeps this many samples, and a quarter as many entries on each coarser level:
/// at one sample a second, 9 hours in full and ever coarser summaries back to the start.
const SAMPLES_KEPT: usize = 32_768;
/// The statistics of each block of this many samples are worked out once.
const BLOCK: usize = 1024;

/// These are the statistics of every good sample in a range. Each is `None` with too few samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RangeStatistics {
    /// This many samples are good.
    pub count: u64,
    /// This is the least value.
    pub minimum: Option<f64>,
    /// This is the greatest value.
    pub maximum: Option<f64>,
    /// This is the arithmetic mean.
    pub mean: Option<f64>,
    /// This is the sample standard deviation.
    pub deviation: Option<f64>,
}

impl RangeStatistics {
    /// Pools the statistics of the parts of a range, which gives what one pass over it would.
    fn pooled(parts: &[Statistics]) -> Self {
        let Some(origin) = parts.iter().find_map(Statistics::mean) else { return Self::default() };
        let count: u64 = parts.iter().map(Statistics::count).sum();
        let offset = |part: &Statistics, from: f64| part.mean().map_or(0.0, |mean| mean - from);
        let offsets = parts.iter().map(|part| part.count() as f64 * offset(part, origin));
        let mean = origin + offsets.sum::<f64>() / count as f64;
        let squares = parts.iter().map(|part| {
            let within = part.deviation().map_or(0.0, |it| it * it * (part.count() - 1) as f64);
            within + part.count() as f64 * offset(part, mean).powi(2)
        });
        let ranges = || parts.iter().filter_map(Statistics::range);
        Self {
            count,
            minimum: ranges().map(|(least, _)| least).reduce(f64::min),
            maximum: ranges().map(|(_, greatest)| greatest).reduce(f64::max),
            mean: Some(mean),
            deviation: (count > 1).then(|| (squares.sum::<f64>() / (count - 1) as f64).sqrt()),
        }
    }
}

impl FromIterator<f64> for RangeStatistics {
    fn from_iter<T: IntoIterator<Item = f64>>(values: T) -> Self {
        Self::pooled(&[statistics_of(values)])
    }
}

fn statistics_of(values: impl IntoIterator<Item = f64>) -> Statistics {
    let mut statistics = Statistics::default();
    values.into_iter().filter(|value| value.is_finite()).for_each(|value| statistics.add(value));
    statistics
}

/// The extremes of a stretch of samples, as `[time, value]`. With no value in it they are NaN.
#[derive(Clone, Copy, Debug)]
struct Bucket {
    start: f64,
    lowest: [f64; 2],
    highest: [f64; 2],
    has_gap: bool,
}

impl Bucket {
    fn of(sample: [f64; 2]) -> Self {
        Self { start: sample[0], lowest: sample, highest: sample, has_gap: sample[1].is_nan() }
    }

    /// Tells whether that may have changed it.
    fn merge(&mut self, later: &Self) -> bool {
        let is_empty = self.lowest[1].is_nan();
        let is_lower = is_empty || later.lowest[1] < self.lowest[1];
        let is_higher = is_empty || later.highest[1] > self.highest[1];
        self.has_gap |= later.has_gap;
        if is_lower {
            self.lowest = later.lowest;
        }
        if is_higher {
            self.highest = later.highest;
        }
        is_lower || is_higher || later.has_gap
    }
}

/// A series holds one channel's samples, with summaries that make any stretch quick to draw.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// `[time, value]`, with NaN for a failed reading.
    samples: VecDeque<[f64; 2]>,
    levels: [VecDeque<Bucket>; LEVELS],
    pushed: u64,
    is_bounded: bool,
    /// The samples up to this time are not all kept.
    thinned_until_s: Option<f64>,
    /// An unbounded series has one for each whole block, which is filled when first asked for.
    blocks: Vec<OnceLock<Statistics>>,
}

impl Series {
    /// Makes a series whose memory stops growing, by keeping only the extremes of its older samples.
    pub fn bounded() -> Self {
        Self { is_bounded: true, ..Self::default() }
    }

    /// Adds a sample, or with `None` a gap. Time is held from running backwards.
    pub fn push(&mut self, time_s: f64, value: Option<f64>) {
        let time_s = self.samples.back().map_or(time_s, |last| time_s.max(last[0]));
        let sample = [time_s, value.filter(|value| value.is_finite()).unwrap_or(f64::NAN)];
        if self.is_bounded && self.samples.len() == SAMPLES_KEPT {
            self.thinned_until_s = self.samples.pop_front().map(|[time_s, _]| time_s);
        }
        self.samples.push_back(sample);
        if !self.is_bounded && self.samples.len().is_multiple_of(BLOCK) {
            self.blocks.push(OnceLock::new());
        }
        let (bucket, mut span) = (Bucket::of(sample), 1);
        for level in &mut self.levels {
            span *= FANOUT;
            match level.back_mut().filter(|_| !self.pushed.is_multiple_of(span)) {
                // What is no news to this level is none to the coarser ones.
                Some(open) => {
                    if !open.merge(&bucket) {
                        break;
                    }
                }
                None => {
                    if self.is_bounded && level.len() == SAMPLES_KEPT / 4 {
                        level.pop_front();
                    }
                    level.push_back(bucket);
                }
            }
        }
        self.pushed += 1;
    }

    /// How many samples are kept in full.
    pub(crate) fn samples_kept(&self) -> usize {
        self.samples.len()
    }

    /// Frees memory by keeping only the extremes of each few samples, and a gap where they had one.
    pub(crate) fn thin(&mut self) {
        let mut thinned = Self::default();
        for stretch in self.samples.make_contiguous().chunks(FANOUT as usize) {
            let mut buckets = stretch.iter().copied().map(Bucket::of);
            let Some(mut extremes) = buckets.next() else { continue };
            for bucket in buckets {
                extremes.merge(&bucket);
            }
            let gap = stretch.iter().copied().find(|sample| sample[1].is_nan());
            let mut kept: Vec<_> =
                [extremes.lowest, extremes.highest].into_iter().chain(gap).collect();
            kept.sort_by(|a, b| a[0].total_cmp(&b[0]));
            kept.dedup();
            kept.into_iter().for_each(|[time_s, value]| thinned.push(time_s, Some(value)));
        }
        thinned.thinned_until_s = self.samples.back().map(|[time_s, _]| *time_s);
        *self = thinned;
    }

    /// The times of the first and the last sample.
    pub fn span(&self) -> Option<RangeInclusive<f64>> {
        Some(self.levels.last()?.front()?.start..=self.samples.back()?[0])
    }

    /// The sample nearest to a time, of those kept in full. Its value is `None` if the reading failed.
    pub fn nearest(&self, time_s: f64) -> Option<(f64, Option<f64>)> {
        let after = self.samples.partition_point(|sample| sample[0] < time_s);
        let candidates = [after.saturating_sub(1), after].map(|index| self.samples.get(index));
        let distance = |sample: &&[f64; 2]| (sample[0] - time_s).abs();
        let [time, value] =
            *candidates.into_iter().flatten().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some((time, Some(value).filter(|value| !value.is_nan())))
    }

    /// Gives the positions of the samples within a range, if they are all kept.
    fn kept_in_full(&self, times_s: &RangeInclusive<f64>) -> Option<std::ops::Range<usize>> {
        let first = self.samples.partition_point(|[time_s, _]| time_s < times_s.start());
        let end = self.samples.partition_point(|[time_s, _]| time_s <= times_s.end());
        let is_whole = self.thinned_until_s.is_none_or(|until_s| until_s < *times_s.start());
        is_whole.then_some(first..end.max(first))
    }

    /// Gives the statistics of every good sample within a range, ends included. It gives `None` if
    /// only the extremes of some are kept, since no mean or count could be told from those.
    pub fn statistics(&self, times_s: RangeInclusive<f64>) -> Option<RangeStatistics> {
        let of = |stretch| statistics_of(self.samples.range(stretch).map(|[_, value]| *value));
        let (mut rest, mut parts) = (self.kept_in_full(&times_s)?, Vec::new());
        while !rest.is_empty() {
            let block = rest.start / BLOCK;
            let part = rest.start..rest.end.min((block + 1) * BLOCK);
            rest.start = part.end;
            parts.push(match self.blocks.get(block).filter(|_| part.len() == BLOCK) {
                Some(whole) => *whole.get_or_init(|| of(part)),
                None => of(part),
            });
        }
        Some(RangeStatistics::pooled(&parts))
    }

    /// Gives lines through each pixel's lowest and highest value, so a spike of one sample shows.
    /// A failed reading ends a line. They reach one point past each end of the range.
    pub fn lines(&self, times_s: RangeInclusive<f64>, pixels: usize) -> Vec<Vec<[f64; 2]>> {
        let (from, to, pixels) = (*times_s.start(), *times_s.end(), pixels.clamp(1, 16_384));
        let first_time = self.span().map_or(from, |span| from.max(*span.start()));
        let suits = |oldest: Option<f64>, stretch: &std::ops::Range<usize>| {
            oldest.is_none_or(|oldest| oldest <= first_time)
                && stretch.len() <= pixels * FANOUT as usize
        };
        let stretch = around(&self.samples, |sample| sample[0], from, to);
        if suits(self.samples.front().map(|sample| sample[0]), &stretch) {
            return reduce(self.samples.range(stretch).copied().map(Bucket::of), from, to, pixels);
        }
        let mut levels =
            self.levels.iter().map(|level| (level, around(level, |bucket| bucket.start, from, to)));
        let coarsest = levels.next_back();
        let chosen = levels
            .find(|(level, stretch)| suits(level.front().map(|b| b.start), stretch))
            .or(coarsest);
        chosen
            .map(|(level, stretch)| reduce(level.range(stretch).copied(), from, to, pixels))
            .unwrap_or_default()
    }
}

fn around<T>(
    entries: &VecDeque<T>,
    time: impl Fn(&T) -> f64,
    from: f64,
    to: f64,
) -> std::ops::Range<usize> {
    let first = entries.partition_point(|entry| time(entry) < from).saturating_sub(1);
    let end = entries.partition_point(|entry| time(entry) <= to) + 1;
    first..end.clamp(first, entries.len())
}

fn reduce(
    mut buckets: impl Iterator<Item = Bucket>,
    from: f64,
    to: f64,
    pixels: usize,
) -> Vec<Vec<[f64; 2]>> {
    let pixel_s = (to - from) / pixels as f64;
    let (mut lines, mut line) = (Vec::new(), Vec::new());
    let mut draw = |column: Bucket| {
        let Bucket { lowest, highest, .. } = column;
        if !lowest[1].is_nan() {
            let (first, second) =
                if lowest[0] <= highest[0] { (lowest, highest) } else { (highest, lowest) };
            line.push(first);
            line.extend((second != first).then_some(second));
        }
        if column.has_gap && !line.is_empty() {
            lines.push(std::mem::take(&mut line));
        }
    };
    let end_s = |first: &Bucket| from + (((first.start - from) / pixel_s).floor() + 1.0) * pixel_s;
    let Some(first) = buckets.next() else { return Vec::new() };
    let (last, _) = buckets.fold((first, end_s(&first)), |(mut column, end), next| {
        if next.start < end {
            column.merge(&next);
            return (column, end);
        }
        draw(column);
        (next, end_s(&next))
    });
    draw(last);
    lines.extend((!line.is_empty()).then_some(line));
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_spike_survives_in_bounded_memory() {
        let mut series = Series::bounded();
        for second in 0..300_000 {
            series.push(f64::from(second), Some(if second == 1234 { 99.0 } else { 1.0 }));
        }
        assert_eq!(series.samples.len(), SAMPLES_KEPT);
        for range in [0.0..=300_000.0, 1000.0..=1500.0, -1e18..=1e18] {
            let points = series.lines(range, 500).concat();
            assert!(points.contains(&[1234.0, 99.0]));
            assert!(points.len() <= 2 * 503);
        }
    }

    #[test]
    fn thinning_keeps_spikes_and_gaps() {
        let mut series = Series::default();
        for second in 0..1000 {
            let value = if second == 123 { -7.0 } else { f64::from(second % 5) };
            series.push(f64::from(second), (second != 600).then_some(value));
        }
        series.thin();
        assert!(series.samples_kept() < 260);
        let lines = series.lines(0.0..=1000.0, 20);
        assert!(lines.len() == 2 && lines[0].contains(&[123.0, -7.0]));
    }

    /// The values are a small spread round a large mean, and every hundredth reading fails.
    fn noisy(second: u32) -> Option<f64> {
        (second % 100 != 7).then(|| 1e9 + f64::from(second.wrapping_mul(2_654_435_761) >> 22))
    }

    fn filled(mut series: Series, seconds: std::ops::Range<u32>) -> Series {
        seconds.for_each(|second| series.push(second.into(), noisy(second)));
        series
    }

    #[test]
    fn statistics_are_those_of_every_sample_in_the_range() {
        let series = filled(Series::default(), 0..10_000);
        for (from, to) in [(0, 9999), (1023, 3072), (1024, 2047), (5, 9), (700, 8300), (0, 9999)] {
            let values: Vec<_> = (from..=to).filter_map(noisy).collect();
            let count = values.len() as f64;
            let mean = values.iter().sum::<f64>() / count;
            let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
            let found = series.statistics(from.into()..=to.into()).unwrap();
            assert_eq!(found.count, values.len() as u64);
            assert_eq!(found.minimum, values.iter().copied().reduce(f64::min));
            assert_eq!(found.maximum, values.iter().copied().reduce(f64::max));
            assert!((found.mean.unwrap() - mean).abs() < 1e-5, "{from} to {to}");
            assert!((found.deviation.unwrap() - (squares / (count - 1.0)).sqrt()).abs() < 1e-5);
        }
        for range in [7.0..=7.0, 9.0..=3.0, f64::NAN..=f64::NAN, 1e18..=1e19] {
            assert_eq!(series.statistics(range), Some(RangeStatistics::default()));
        }
    }

    #[test]
    fn there_are_no_statistics_where_only_extremes_are_kept() {
        let mut thinned = filled(Series::default(), 0..7232);
        thinned.thin();
        for series in [filled(Series::bounded(), 0..40_000), filled(thinned, 7232..40_000)] {
            assert_eq!(series.statistics(7231.0..=9999.0), None);
            assert_eq!(series.statistics(7232.0..=9999.0).unwrap().count, 2768 - 27);
        }
    }

    #[test]
    fn a_failed_reading_breaks_the_line() {
        let mut series = Series::default();
        for (time, value) in [
            (0.0, Some(1.0)),
            (1.0, Some(2.0)),
            (2.0, None),
            (3.0, Some(f64::NAN)),
            (4.0, Some(3.0)),
        ] {
            series.push(time, value);
        }
        assert_eq!(series.lines(0.0..=4.0, 100), [vec![[0.0, 1.0], [1.0, 2.0]], vec![[4.0, 3.0]]]);
        assert_eq!(series.nearest(2.2), Some((2.0, None)));
        assert_eq!(series.lines(f64::NAN..=f64::NAN, 100).concat(), [[0.0, 1.0]]);
    }
}
