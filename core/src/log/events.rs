//! A run's events are read from its `events.csv`.

use std::path::Path;

use super::sheet::Sheet;
use super::{Hints, LogError, Progress, Stamp, version_1};
use crate::base::csv_format::EVENT_CODE_COLUMNS;
use crate::base::event::{EventCode, EventKind};

const MAX_EVENTS: usize = 1_000_000;

/// A logged event is a line of `events.csv` as it was read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LoggedEvent {
    pub time: Option<Stamp>,
    pub elapsed_s: f64,
    /// The kind as [`EventKind::name`] gives it. A newer version may have written others.
    pub kind: String,
    pub subject: String,
    pub text: String,
    /// It is `None` for a code that this version does not know.
    pub code: Option<EventCode>,
    /// This many rows had been logged before it.
    rows: Option<u64>,
}

impl LoggedEvent {
    /// `cells` are those from `kind` to `rows`, and empty where the file has no such column.
    pub(super) fn new(time: Option<Stamp>, elapsed_s: f64, cells: [String; 5]) -> Self {
        let [kind, subject, text, code, rows] = cells;
        let (code, rows) = match code.is_empty() {
            true => (version_1::code_of(&kind, &text), version_1::rows_of(&text)),
            false => (EventCode::from_name(&code), rows.parse().ok()),
        };
        Self { time, elapsed_s, kind, subject, text, code, rows }
    }

    /// Tells whether the event is of this kind.
    pub fn is(&self, kind: EventKind) -> bool {
        self.kind.eq_ignore_ascii_case(kind.name())
    }

    /// For the event that starts a run, whether it says that the run is simulated.
    pub(super) fn starts_simulated(&self) -> Option<bool> {
        match self.code? {
            EventCode::RunStarted => Some(false),
            EventCode::SimulationStarted => Some(true),
            _ => None,
        }
    }

    /// For the event that ends a run, how it ended and with how many rows.
    pub(super) fn ending(&self) -> Option<(&str, u64)> {
        self.code.filter(|code| code.ends_run())?;
        // The counts follow the outcome, after a semicolon.
        let outcome =
            self.text.rsplit_once("; ").map_or(self.text.as_str(), |(outcome, _)| outcome);
        Some((outcome, self.rows?))
    }
}

/// Adds the file's events, as far as they can be read, and gives its warnings.
pub(super) fn read(
    path: &Path,
    hints: Hints,
    progress: &Progress,
    events: &mut Vec<LoggedEvent>,
) -> Result<Option<String>, LogError> {
    progress.restart(path.metadata().map_or(0, |file| file.len()));
    let mut sheet = Sheet::open(path, hints, None, progress)?;
    let [Some(kind), Some(subject), Some(text)] =
        ["kind", "subject", "text"].map(|title| sheet.table.column(title))
    else {
        return Err(sheet.table.fault("the columns kind, subject and text are not all there"));
    };
    let [code, rows] = EVENT_CODE_COLUMNS.map(|title| sheet.table.column(title));
    while sheet.table.advance()? {
        if sheet.is_torn() {
            return Ok(Some(sheet.torn_row_warning()));
        } else if events.len() == MAX_EVENTS {
            return Err(sheet.table.fault(format!("more than the limit of {MAX_EVENTS} events")));
        }
        let (time, elapsed_s) = sheet.times()?;
        let cell =
            |column: Option<usize>| column.map_or(Ok(String::new()), |at| sheet.table.text(at));
        let cells =
            [cell(Some(kind))?, cell(Some(subject))?, cell(Some(text))?, cell(code)?, cell(rows)?];
        events.push(LoggedEvent::new(time, elapsed_s, cells));
    }
    Ok(None)
}
