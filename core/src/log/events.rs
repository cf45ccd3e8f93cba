//! A run's `events.csv`.

use std::path::Path;

use super::sheet::Sheet;
use super::{Hints, LogError, Progress, Stamp};
use crate::base::event::EventKind;

const MAX_EVENTS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LoggedEvent {
    pub time: Option<Stamp>,
    pub elapsed_s: f64,
    /// As [`EventKind::name`] gives it. A newer version may have written others.
    pub kind: String,
    pub subject: String,
    pub text: String,
}

impl LoggedEvent {
    pub fn is(&self, kind: EventKind) -> bool {
        self.kind.eq_ignore_ascii_case(kind.name())
    }

    /// For the event that starts a run, whether it says that the run is simulated.
    pub(super) fn starts_simulated(&self) -> Option<bool> {
        (self.is(EventKind::Run) && self.text.starts_with("started"))
            .then(|| self.text.contains("simulated"))
    }

    /// For the event that ends a run, how it ended and with how many rows.
    pub(super) fn ending(&self) -> Option<(&str, u64)> {
        let (outcome, counts) = self.text.strip_suffix(" missed readings")?.rsplit_once("; ")?;
        Some((outcome, counts.split(' ').next()?.parse().ok()?)).filter(|_| self.is(EventKind::Run))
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
    while sheet.table.advance()? {
        if sheet.is_torn() {
            return Ok(Some(sheet.torn_row_warning()));
        } else if events.len() == MAX_EVENTS {
            return Err(sheet.table.fault(format!("more than the limit of {MAX_EVENTS} events")));
        }
        let (time, elapsed_s) = sheet.times()?;
        let [kind, subject, text] = [kind, subject, text].map(|column| sheet.table.text(column));
        events.push(LoggedEvent { time, elapsed_s, kind: kind?, subject: subject?, text: text? });
    }
    Ok(None)
}
