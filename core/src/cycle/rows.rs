//! A run's results become the rows of its log here.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use chrono::{DateTime, Local, NaiveDate};
use fieldbench_wire::Instant;

use super::channels::Channels;
use super::journal::Journal;
use super::{Row, folder};
use crate::instrument::Reading;
use crate::project::Cycle;

pub(super) struct Rows {
    journal: Rc<Journal>,
    channels: Rc<Channels>,
    has_daily_files: bool,
    /// The rows belong to this pass, which is 0 in the set-up.
    pub(super) pass: Cell<u64>,
    open: RefCell<OpenRow>,
}

/// This is the row being filled.
#[derive(Default)]
struct OpenRow {
    started: Instant,
    cells: Vec<Option<Reading>>,
    /// The points of the sweeps in progress belong in every row inside them.
    held: Vec<(usize, Reading)>,
    notes: Vec<String>,
    /// It is written even without a cell.
    is_kept: bool,
    /// This is the day that the data file is for, and the file's name after `data`.
    file: Option<(NaiveDate, String)>,
}

impl Rows {
    pub(super) fn new(journal: Rc<Journal>, channels: Rc<Channels>, cycle: &Cycle) -> Self {
        let (started, cells) = (journal.lab.now(), vec![None; channels.all.len()]);
        let open = RefCell::new(OpenRow { started, cells, ..OpenRow::default() });
        Self { journal, channels, has_daily_files: cycle.daily_files, pass: Cell::new(0), open }
    }

    /// Fills the cell of the channel with this number, once there is room for it.
    pub(super) fn fill(&self, number: usize, reading: Reading) {
        self.open.borrow_mut().cells[number] = Some(reading);
    }

    /// Ends the row if the channel has a cell in it.
    pub(super) fn make_room_for(&self, channel: &str) {
        if self.has_cell(channel) {
            self.end();
        }
    }

    pub(super) fn has_cell(&self, channel: &str) -> bool {
        let number = self.channels.number_of(channel);
        number.is_some_and(|number| self.open.borrow().cells[number].is_some())
    }

    /// Repeats the channel's present cell in every row until [`let_go`](Self::let_go).
    pub(super) fn hold(&self, channel: &str) {
        let Some(number) = self.channels.number_of(channel) else { return };
        let OpenRow { cells, held, .. } = &mut *self.open.borrow_mut();
        held.extend(cells[number].clone().map(|point| (number, point)));
    }

    pub(super) fn let_go(&self, channel: &str) {
        let number = self.channels.number_of(channel);
        self.open.borrow_mut().held.retain(|(held, _)| Some(*held) != number);
    }

    pub(super) fn note(&self, text: String) {
        let notes = &mut self.open.borrow_mut().notes;
        if !notes.contains(&text) {
            notes.push(text);
        }
    }

    /// Has the row written for the sake of its notes.
    pub(super) fn keep(&self) {
        self.open.borrow_mut().is_kept = true;
    }

    /// Times the next row from now, unless it has begun.
    pub(super) fn begin(&self) {
        let mut row = self.open.borrow_mut();
        if row.cells.iter().all(Option::is_none) && !row.is_kept {
            row.started = self.journal.lab.now();
        }
    }

    /// Writes the row, if it has any result.
    pub(super) fn end(&self) {
        let mut open = self.open.borrow_mut();
        let started = std::mem::replace(&mut open.started, self.journal.lab.now());
        if !std::mem::take(&mut open.is_kept) && open.cells.iter().all(Option::is_none) {
            return;
        }
        let mut cells = std::mem::replace(&mut open.cells, vec![None; self.channels.all.len()]);
        for (number, point) in &open.held {
            cells[*number].get_or_insert_with(|| point.clone());
        }
        let reasons = cells.iter().zip(&self.channels.all).filter_map(|(cell, channel)| {
            Some(format!("{}: {}", channel.name, cell.as_ref()?.value.as_ref().err()?))
        });
        let good = || cells.iter().map(|cell| cell.as_ref().filter(|cell| cell.value.is_ok()));
        let row = Row {
            number: self.journal.live.lock().status.rows,
            time: self.journal.lab.clock().calendar(started),
            elapsed_s: self.journal.elapsed_s(started),
            pass: self.pass.get(),
            values: good().map(|cell| cell?.value.clone().ok()).collect(),
            notes: reasons.chain(open.notes.drain(..)).collect::<Vec<_>>().join(" | "),
        };
        let suffix = self.data_file(&mut open, row.time);
        self.journal.write(&format!("data{suffix}.csv"), folder::data_line(&row));
        let times = good().map(|cell| Some(self.journal.elapsed_s(cell?.at)));
        self.journal.write(&format!("times{suffix}.csv"), folder::times_line(&row, times));
        self.journal.live.lock().add_row(row);
    }

    /// Starts the files for the first day's rows.
    pub(super) fn open_data_files(&self) {
        let now = self.journal.lab.clock().calendar(self.journal.lab.now());
        self.data_file(&mut self.open.borrow_mut(), now);
    }

    /// Gives what follows `data` in the file's name at this time. A new file gets its header.
    fn data_file(&self, open: &mut OpenRow, time: std::time::SystemTime) -> String {
        let day = DateTime::<Local>::from(time).date_naive();
        let suffix = match &open.file {
            Some((current, suffix)) if !self.has_daily_files || day <= *current => {
                return suffix.clone();
            }
            Some((_, ended)) => {
                self.journal.with_files(|writer| {
                    writer.close(&format!("data{ended}.csv"));
                    writer.close(&format!("times{ended}.csv"));
                });
                format!("-{day}")
            }
            None => String::new(),
        };
        self.journal.write(&format!("data{suffix}.csv"), folder::data_header(&self.channels.all));
        self.journal.write(&format!("times{suffix}.csv"), folder::times_header(&self.channels.all));
        open.file = Some((day, suffix.clone()));
        suffix
    }

    /// Forgets the notes and sweeps of steps that have been cancelled.
    pub(super) fn forget_cancelled(&self) {
        let mut row = self.open.borrow_mut();
        row.held.clear();
        row.notes.clear();
    }
}
