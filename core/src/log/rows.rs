//! The rows of a run's data files are streamed, so that they need not fit in memory.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::numbers::is_placeholder;
use super::sheet::Sheet;
use super::table::Table;
use super::{Hints, Log, LogError, Progress, Selection, Stamp, Stretch};
use crate::base::csv_format::FIXED_COLUMNS;
use crate::project::Channel;

const MAX_CHANNELS: usize = 10_000;
const ROWS_SEARCHED_FOR_REMARKS: usize = 10_000;

#[derive(Debug, Default)]
pub(super) struct Entry {
    pub(super) time: Option<Stamp>,
    pub(super) elapsed_s: f64,
    pub(super) pass: Option<u64>,
    /// There is one for each of the log's channels.
    pub(super) values: Vec<Option<f64>>,
    pub(super) notes: String,
}

/// Each channel with its column. A column with no title, such as a script's row numbers, is none.
fn channel_columns(table: &Table) -> Result<Vec<(usize, Channel)>, LogError> {
    let fixed = FIXED_COLUMNS.map(|title| table.column(title));
    let (mut columns, mut seen) = (Vec::new(), HashSet::new());
    for (column, title) in table.titles.iter().enumerate().filter(|(_, title)| !title.is_empty()) {
        // Two channels of an older run may differ only in blanks, which reading takes off.
        let mut title = title.clone();
        if seen.contains(&title) && table.is_title_padded(&title) {
            title = (2..)
                .map(|copy| format!("{title} ({copy})"))
                .find(|it| !seen.contains(it))
                .unwrap_or_default();
        }
        let title = &title;
        let parts = title.strip_suffix(']').and_then(|rest| rest.rsplit_once(" ["));
        let (name, unit) = parts.unwrap_or((title, ""));
        if !seen.insert(title.clone()) {
            return Err(table.fault(format!("two columns are called \"{title}\"; rename one")));
        } else if !fixed.contains(&Some(column)) {
            columns.push((column, Channel { name: name.into(), unit: unit.into(), station: None }));
        }
    }
    match columns.len() {
        0..=MAX_CHANNELS => Ok(columns),
        _ => Err(table.fault(format!("more than the limit of {MAX_CHANNELS} channels"))),
    }
}

/// Leaves out columns that someone has added for remarks: those with no unit that start with words.
pub(super) fn channels(path: &Path, hints: Hints) -> Result<Vec<Channel>, LogError> {
    let mut table = Table::open(path, hints.encoding, &Progress::default())?;
    let mut columns = channel_columns(&table)?;
    let mut unseen: Vec<_> =
        columns.iter().filter(|(_, c)| c.unit.is_empty()).map(|(at, _)| *at).collect();
    for _ in 0..ROWS_SEARCHED_FOR_REMARKS {
        // What is wrong with a row is reported when the rows are read.
        if unseen.is_empty() || table.advance() != Ok(true) || table.is_unterminated() {
            break;
        }
        let text = |at: usize| String::from_utf8_lossy(table.cell(at));
        for at in unseen.extract_if(.., |at| !is_placeholder(&text(*at))) {
            columns
                .retain(|(column, _)| *column != at || !text(at).starts_with(char::is_alphabetic));
        }
    }
    Ok(columns.into_iter().map(|(_, channel)| channel).collect())
}

/// One data file, with where it keeps each of the log's channels.
struct DataFile {
    sheet: Sheet,
    channels: Vec<Option<usize>>,
    /// Other columns, with their titles.
    remarks: Vec<(usize, String)>,
    pass: Option<usize>,
    notes: Option<usize>,
}

impl DataFile {
    fn new(
        sheet: Sheet,
        channels: &[Channel],
        warnings: &mut Vec<String>,
    ) -> Result<Self, LogError> {
        let table = &sheet.table;
        let mut columns = channel_columns(table)?;
        let mut take = |wanted: &Channel| {
            // A code page may have spoiled the unit in one day's file; a different prefix is no such accident.
            let is_same = |found: &Channel| {
                found.name == wanted.name
                    && (found.unit == wanted.unit
                        || found.unit.contains('?')
                        || wanted.unit.contains('?'))
            };
            Some(columns.remove(columns.iter().position(|(_, found)| is_same(found))?).0)
        };
        let channels = channels.iter().map(&mut take).collect();
        let remarks: Vec<_> =
            columns.iter().map(|(column, extra)| (*column, extra.title())).collect();
        for (_, title) in &remarks {
            let cause =
                format!("\"{title}\" is no channel of the run, so its cells go into the notes");
            warnings.push(table.remark(cause).to_string());
        }
        let [pass, notes] = ["cycle", "notes"].map(|title| table.column(title));
        Ok(Self { sheet, channels, remarks, pass, notes })
    }

    fn read(&mut self, entry: &mut Entry) -> Result<(), LogError> {
        let table = &self.sheet.table;
        if (table.titles.len()..table.width()).any(|column| !table.cell(column).is_empty()) {
            return Err(table.fault(
                "the row has more cells than the header; are decimal commas mixed with commas between cells?",
            ));
        }
        (entry.time, entry.elapsed_s) = self.sheet.times()?;
        let sheet = &self.sheet;
        let number = |column: Option<usize>| column.map_or(Ok(None), |column| sheet.number(column));
        entry.pass = match number(self.pass)? {
            Some(pass) if pass < 0.0 || pass.fract() != 0.0 => {
                return Err(sheet.table.fault(format!("the cycle, {pass}, is not a whole number")));
            }
            pass => pass.map(|pass| pass as u64),
        };
        entry.values.clear();
        for column in &self.channels {
            entry.values.push(number(*column)?);
        }
        entry.notes = self.notes.map_or(Ok(String::new()), |column| sheet.table.text(column))?;
        for (column, title) in
            self.remarks.iter().filter(|(at, _)| !sheet.table.cell(*at).is_empty())
        {
            let joint = if entry.notes.is_empty() { "" } else { " | " };
            entry.notes += &format!("{joint}{title}: {}", sheet.table.text(*column)?);
        }
        Ok(())
    }
}

/// The rows of a selection, from one file after another.
pub(super) struct Rows<'a> {
    log: &'a Log,
    stretch: Stretch<'a>,
    progress: &'a Progress,
    waiting: std::slice::Iter<'a, PathBuf>,
    file: Option<(&'a Path, DataFile)>,
    pub(super) entry: Entry,
    /// The calendar time at which elapsed time was zero.
    pub(super) zero: Option<Stamp>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(log: &'a Log, selection: &'a Selection, progress: &'a Progress) -> Self {
        let files = log.data_files.iter().filter_map(|path| path.metadata().ok());
        progress.restart(files.map(|file| file.len()).sum());
        Self {
            log,
            stretch: Stretch::of(selection),
            progress,
            waiting: log.data_files.iter(),
            file: None,
            entry: Entry::default(),
            zero: log.zero(),
            warnings: log.warnings.clone(),
        }
    }

    /// Moves to the next selected row, and tells whether there was one.
    pub(super) fn advance(&mut self) -> Result<bool, LogError> {
        loop {
            let Some((_, file)) = &mut self.file else {
                let Some(path) = self.waiting.next() else { return Ok(false) };
                // A run killed at midnight may leave the new day's file empty.
                if path.metadata().is_ok_and(|file| file.len() == 0) {
                    continue;
                }
                let sheet = Sheet::open(path, self.log.hints, self.zero, self.progress)?;
                self.file =
                    Some((path, DataFile::new(sheet, &self.log.channels, &mut self.warnings)?));
                continue;
            };
            if !file.sheet.table.advance()? {
                self.warnings.extend(file.sheet.first_without_time.take().map(|r| r.to_string()));
                self.file = None;
            } else if file.sheet.is_torn() {
                self.warnings.push(file.sheet.torn_row_warning());
            } else {
                file.read(&mut self.entry)?;
                self.zero = file.sheet.zero;
                if self.stretch.includes(self.entry.time, self.entry.elapsed_s) {
                    return Ok(true);
                }
            }
        }
    }

    /// The file that the present row is from.
    pub(super) fn path(&self) -> Option<&'a Path> {
        self.file.as_ref().map(|(path, _)| *path)
    }

    /// Tells whether the present row's file can tell a failed reading from one that was not due.
    pub(super) fn has_notes(&self) -> bool {
        self.file.as_ref().is_some_and(|(_, file)| file.notes.is_some())
    }

    pub(super) fn fault(&self, cause: &str) -> LogError {
        match &self.file {
            Some((_, file)) => file.sheet.table.fault(cause),
            None => self.log.unusable(cause),
        }
    }
}
