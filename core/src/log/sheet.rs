//! A sheet is a table whose rows have times, read under the conventions that the file itself shows.

use std::path::Path;

use super::dates::Written;
use super::numbers::is_placeholder;
use super::table::{Table, excerpt};
use super::{DateOrder, DecimalMark, Doubt, Hints, LogError, Progress, Stamp};
use crate::files::FileError;

/// More than a change of time zone or a night's sleep, and far less than a swap of day and month.
const DATE_SLACK_S: f64 = 3.0 * 86_400.0;

pub(super) struct Sheet {
    pub(super) table: Table,
    time: Option<usize>,
    elapsed: Option<usize>,
    /// Given, or shown by the file. `None` while every cell reads the same either way.
    decimal: Option<DecimalMark>,
    is_decimal_given: bool,
    dates: Option<DateOrder>,
    /// The calendar time at which elapsed time was zero.
    pub(super) zero: Option<Stamp>,
    /// The first row whose calendar time was incomplete.
    pub(super) first_without_time: Option<FileError>,
}

impl Sheet {
    /// `zero` is the run's start, if another of its files has told that.
    pub(super) fn open(
        path: &Path,
        hints: Hints,
        zero: Option<Stamp>,
        progress: &Progress,
    ) -> Result<Self, LogError> {
        let open = || {
            let table = Table::open(path, hints.encoding, progress)?;
            Ok::<_, LogError>(Self {
                time: table.column("time"),
                elapsed: table.column("elapsed_s"),
                table,
                decimal: None,
                is_decimal_given: false,
                dates: hints.dates,
                zero,
                first_without_time: None,
            })
        };
        let before = progress.bytes_read();
        let shown = open()?.survey_decimals()?;
        // A hint is for the file that needs it, and the run's other files may be as they were written.
        let decimal = shown.or(hints.decimal);
        let is_decimal_given = hints.decimal.is_some() && decimal == hints.decimal;
        let dates = Self { decimal, is_decimal_given, ..open()? }.survey_dates()?;
        progress.rewind_to(before);
        Ok(Self { decimal, is_decimal_given, dates, ..open()? })
    }

    /// Reads as far as the first number that can be read in only one way.
    fn survey_decimals(mut self) -> Result<Option<DecimalMark>, LogError> {
        let texts = ["time", "notes", "subject", "text"].map(|title| self.table.column(title));
        let mut has_commas = false;
        while self.table.advance()? && !self.is_torn() {
            for column in (0..self.table.width()).filter(|column| !texts.contains(&Some(*column))) {
                let cell = self.table.cell(column);
                has_commas |= cell.contains(&b',');
                let is_marked = cell.contains(&b',') || cell.contains(&b'.');
                let text = is_marked.then(|| self.table.text(column).ok()).flatten();
                if let Some(mark) = text.as_deref().and_then(DecimalMark::shown_by) {
                    return Ok(Some(mark));
                }
            }
        }
        Ok((self.table.delimiter == b',' && !has_commas).then_some(DecimalMark::Point))
    }

    /// Reads until a date is possible in only one order, or only one order keeps up with elapsed time.
    fn survey_dates(mut self) -> Result<Option<DateOrder>, LogError> {
        let Some(column) = self.time.filter(|_| self.dates.is_none()) else {
            return Ok(self.dates);
        };
        let mut zeros = self.zero.map(|zero| [zero; 2]);
        while self.table.advance()? {
            let text = String::from_utf8_lossy(self.table.cell(column));
            let starts_with_year = text.bytes().take_while(u8::is_ascii_digit).count() > 2;
            let readings = match (Written::order_shown_by(&text), Written::parse(&text)) {
                (Some(order), _) => return Ok(Some(order)),
                _ if starts_with_year => break,
                (_, Some(Written::Certain(stamp))) => [stamp; 2],
                (_, Some(Written::Either { day_first, month_first })) => [day_first, month_first],
                _ => continue,
            };
            let Some(Ok(Some(elapsed_s))) = self.elapsed.map(|at| self.number(at)) else {
                continue;
            };
            let [Some(a), Some(b)] = readings.map(|stamp| stamp.after(-elapsed_s)) else {
                continue;
            };
            let [first_a, first_b] = *zeros.get_or_insert([a, b]);
            match [a.seconds_since(first_a), b.seconds_since(first_b)]
                .map(|s| s.abs() < DATE_SLACK_S)
            {
                [true, false] => return Ok(Some(DateOrder::DayFirst)),
                [false, true] => return Ok(Some(DateOrder::MonthFirst)),
                _ => {}
            }
        }
        Ok(None)
    }

    /// The file ends in a row that stops short, or in the zeros that a power cut leaves.
    pub(super) fn is_torn(&self) -> bool {
        let table = &self.table;
        let width = table.titles.iter().rposition(|title| !title.is_empty()).map_or(0, |at| at + 1);
        table.is_unterminated()
            && (table.width() < width || (0..table.width()).any(|at| table.cell(at).contains(&0)))
    }

    pub(super) fn number(&self, column: usize) -> Result<Option<f64>, LogError> {
        match self.table.cell(column) {
            [] => Ok(None),
            cell => match self.decimal.and_then(|mark| mark.read_plain(cell)) {
                None => self.formatted_number(column),
                plain => Ok(plain),
            },
        }
    }

    #[cold]
    fn formatted_number(&self, column: usize) -> Result<Option<f64>, LogError> {
        let text = self.table.text(column)?;
        let title = self.table.titles.get(column).map_or("", String::as_str);
        let cell = format!("{} under \"{title}\"", excerpt(text.as_bytes()));
        if !self.is_decimal_given && DecimalMark::is_ambiguous(&text) {
            let cause = format!("{cell} could have a decimal mark or a thousands separator");
            return Err(self.table.doubt(Doubt::Decimal, cause));
        }
        let fault = |why| Err(self.table.fault(format!("{cell} {why}")));
        match self.decimal.unwrap_or(DecimalMark::Point).read(&text) {
            None if is_placeholder(&text) => Ok(None),
            None if DecimalMark::shown_by(&text).is_some() => {
                fault("has another decimal mark than the numbers before it")
            }
            None => fault("is not a number; correct the cell or empty it"),
            number => Ok(number),
        }
    }

    fn stamp(&self, column: usize) -> Result<Option<Stamp>, LogError> {
        if let Some(stamp) = Stamp::from_rfc3339(self.table.cell(column)) {
            return Ok(Some(stamp));
        }
        let text = self.table.text(column)?;
        let cell = || excerpt(text.as_bytes());
        match (Written::parse(&text), self.dates) {
            (Some(Written::Certain(stamp)), _)
            | (Some(Written::Either { day_first: stamp, .. }), Some(DateOrder::DayFirst))
            | (Some(Written::Either { month_first: stamp, .. }), Some(DateOrder::MonthFirst)) => {
                Ok(Some(stamp))
            }
            (Some(Written::Either { .. }), None) => {
                let cause = format!("{} could start with its day or with its month", cell());
                Err(self.table.doubt(Doubt::Dates, cause))
            }
            (Some(Written::Incomplete), _) => Ok(None),
            (None, _) => Err(self.table.fault(format!(
                "{} is not a date and time; write it like 2026-03-04 22:00:00",
                cell()
            ))),
        }
    }

    /// The row's calendar and elapsed time. Either is worked out from the other if it is missing.
    pub(super) fn times(&mut self) -> Result<(Option<Stamp>, f64), LogError> {
        let time = self.time.map_or(Ok(None), |column| self.stamp(column))?;
        match (time, self.elapsed.map_or(Ok(None), |column| self.number(column))?) {
            (Some(time), Some(elapsed_s)) => {
                self.zero = self.zero.or_else(|| time.after(-elapsed_s));
                Ok((Some(time), elapsed_s))
            }
            (Some(_), None) if self.elapsed.is_some() && self.zero.is_none() => {
                Err(self.table.fault("elapsed_s is missing, and the run's start is not known"))
            }
            (Some(time), None) => {
                Ok((Some(time), time.seconds_since(*self.zero.get_or_insert(time))))
            }
            (None, Some(elapsed_s)) => {
                if self.first_without_time.is_none() {
                    self.first_without_time = Some(self.table.remark(match self.zero {
                        Some(_) => "the date or time is missing, and was worked out from elapsed_s",
                        None => "the date or time is missing; only elapsed_s is known",
                    }));
                }
                Ok((self.zero.and_then(|zero| zero.after(elapsed_s)), elapsed_s))
            }
            (None, None) => Err(self.table.fault("the row has neither a full time nor elapsed_s")),
        }
    }

    pub(super) fn torn_row_warning(&self) -> String {
        self.table.remark("the last row is incomplete and was skipped").to_string()
    }
}
