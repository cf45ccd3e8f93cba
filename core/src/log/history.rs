//! A history holds a run in memory, in the form that plots need.

use std::path::Path;

use super::rows::{Entry, Rows};
use super::sheet::Sheet;
use super::{Log, LogError, Progress, Selection, Stamp, listing};
use crate::base::csv_format::CLOCK_STEP_NOTE;
use crate::base::series::Series;
use crate::base::statistics::Statistics;
use crate::project::Channel;

/// Samples take about 24 bytes each. Past this many, the series keep only extremes.
const MAX_SAMPLES: usize = 20_000_000;
/// Whole rows are kept for XY plots. Past this many rows or values, every other one is dropped.
const MAX_ROWS: usize = 20_000;
const MAX_ROW_VALUES: usize = 4_000_000;

/// This holds one channel's readings and their statistics.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelHistory {
    pub channel: Channel,
    pub series: Series,
    pub statistics: Statistics,
    pub missed: u64,
}

/// A history holds the selected rows of a log, in the form that plots need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct History {
    pub channels: Vec<ChannelHistory>,
    pub rows: u64,
    /// The calendar time at which elapsed time was zero.
    pub zero: Option<Stamp>,
    /// The elapsed times of the first and the last row or reading.
    pub span_s: Option<[f64; 2]>,
    /// What was skipped or could not be read.
    pub warnings: Vec<String>,
    /// The pass and the values of one row in every `2^row_halvings`.
    kept_rows: Vec<(u64, Box<[Option<f64>]>)>,
    row_halvings: u32,
}

impl History {
    /// Gives the pass and the values of one row in every [`Self::row_stride`].
    pub fn kept_rows(&self) -> impl Iterator<Item = (u64, &[Option<f64>])> + Clone {
        self.kept_rows.iter().map(|(pass, values)| (*pass, &**values))
    }

    /// Tells how many rows each of the [`Self::kept_rows`] stands for.
    pub fn row_stride(&self) -> u64 {
        1 << self.row_halvings
    }

    fn keep_row(&mut self, entry: &Entry, positions: &[usize]) {
        if self.rows.is_multiple_of(self.row_stride()) {
            let values = positions.iter().map(|at| *entry.values.get(*at)?).collect();
            self.kept_rows.push((entry.pass.unwrap_or(0), values));
        }
        if self.kept_rows.len() > (MAX_ROW_VALUES / positions.len().max(1)).min(MAX_ROWS) {
            self.kept_rows = std::mem::take(&mut self.kept_rows).into_iter().step_by(2).collect();
            self.row_halvings += 1;
        }
        self.rows += 1;
    }

    fn add(&mut self, rows: &Rows<'_>, positions: &[usize], times: &ReadingTimes<'_>) {
        let entry = &rows.entry;
        let has_jumped = entry.notes.contains(CLOCK_STEP_NOTE);
        for (index, (history, position)) in self.channels.iter_mut().zip(positions).enumerate() {
            if has_jumped {
                history.series.push(entry.elapsed_s, None);
            }
            match entry.values.get(*position).copied().flatten() {
                Some(value) => {
                    history.series.push(times.of(index).unwrap_or(entry.elapsed_s), Some(value));
                    history.statistics.add(value);
                }
                // With no reason given, the reading was not due in this row.
                None if rows.has_notes() && !gives_reason(&entry.notes, &history.channel.name) => {}
                None => {
                    history.series.push(entry.elapsed_s, None);
                    history.missed += 1;
                }
            }
        }
        self.span_s.get_or_insert([entry.elapsed_s; 2])[1] = entry.elapsed_s;
        self.keep_row(entry, positions);
    }

    /// Keeps memory within bounds, and tells whether that took anything away.
    fn thin_if_full(&mut self) -> bool {
        let is_full =
            self.channels.iter().map(|c| c.series.samples_kept()).sum::<usize>() > MAX_SAMPLES;
        self.channels.iter_mut().filter(|_| is_full).for_each(|c| c.series.thin());
        is_full
    }
}

fn gives_reason(notes: &str, channel: &str) -> bool {
    notes
        .split(" | ")
        .any(|note| note.strip_prefix(channel).is_some_and(|rest| rest.starts_with(':')))
}

/// Follows `times.csv` beside the data. Where it has no matching row, readings take their row's time.
#[derive(Default)]
struct ReadingTimes<'a> {
    data_file: Option<&'a Path>,
    sheet: Option<Sheet>,
    columns: Vec<Option<usize>>,
    /// The elapsed time of the sheet's present row, and whether it has been used.
    row: Option<(f64, bool)>,
}

impl<'a> ReadingTimes<'a> {
    fn follow(&mut self, log: &Log, rows: &Rows<'a>, channels: &[ChannelHistory]) {
        if self.data_file.map(Path::as_os_str) != rows.path().map(Path::as_os_str) {
            let path = rows.path().and_then(listing::times_file);
            let sheet =
                path.and_then(|p| Sheet::open(&p, log.hints, None, &Progress::default()).ok());
            let column = |c: &ChannelHistory| {
                sheet.as_ref()?.table.column(&format!("{} [s]", c.channel.name))
            };
            let columns = channels.iter().map(column).collect();
            *self = Self { data_file: rows.path(), sheet, columns, row: None };
        }
        let wanted_s = rows.entry.elapsed_s;
        while let Some(sheet) = &mut self.sheet
            && self.row.is_none_or(|(elapsed_s, is_used)| is_used || elapsed_s < wanted_s)
        {
            let is_whole = sheet.table.advance() == Ok(true) && !sheet.table.is_unterminated();
            self.row = is_whole.then(|| sheet.number(0).ok()?).flatten().map(|s| (s, false));
            self.sheet.take_if(|_| self.row.is_none());
        }
        self.row = self.row.map(|(elapsed_s, _)| (elapsed_s, elapsed_s == wanted_s));
    }

    fn of(&self, channel: usize) -> Option<f64> {
        self.row.filter(|(_, is_used)| *is_used)?;
        self.sheet.as_ref()?.number((*self.columns.get(channel)?)?).ok()?
    }
}

impl Log {
    /// Reads the rows of a selection for plotting.
    pub fn history(&self, selection: &Selection, progress: &Progress) -> Result<History, LogError> {
        let positions = self.positions(selection)?;
        let channels = positions.iter().filter_map(|at| self.channels.get(*at)).map(|channel| {
            let (series, statistics) = Default::default();
            ChannelHistory { channel: channel.clone(), series, statistics, missed: 0 }
        });
        let mut history = History { channels: channels.collect(), ..History::default() };
        let (mut rows, mut times) = (Rows::new(self, selection, progress), ReadingTimes::default());
        let mut is_thinned = false;
        while rows.advance()? {
            if history.span_s.is_some_and(|[_, last_s]| rows.entry.elapsed_s < last_s) {
                return Err(
                    rows.fault("time runs backwards here; sort the rows by elapsed_s to plot them")
                );
            }
            times.follow(self, &rows, &history.channels);
            history.add(&rows, &positions, &times);
            is_thinned |= history.rows.is_multiple_of(256) && history.thin_if_full();
        }
        let spans = history.channels.iter().filter_map(|c| c.series.span());
        let widen = |[from, to]: [f64; 2], span: std::ops::RangeInclusive<f64>| {
            [from.min(*span.start()), to.max(*span.end())]
        };
        history.span_s = history.span_s.map(|span| spans.fold(span, widen));
        (history.zero, history.warnings) = (rows.zero, rows.warnings);
        history.warnings.extend(is_thinned.then(|| {
            "with over 20 million readings, plots keep only the highs and lows of short stretches".into()
        }));
        Ok(history)
    }
}
