//! How results become the rows of the log.

use std::rc::Rc;

use chrono::{DateTime, Local, NaiveDate};
use fieldbench_wire::Instant;

use super::runner::Runner;
use super::{Row, folder};
use crate::instrument::Reading;

/// The row being filled.
pub(super) struct OpenRow {
    started: Instant,
    cells: Vec<Option<Reading>>,
    /// The sweeps in progress, whose points belong in every row inside them.
    held: Vec<(usize, Reading)>,
    notes: Vec<String>,
    /// It is written even without a cell.
    is_kept: bool,
    /// The day that the data file is for, with daily files, and the file's name after `data`.
    file: Option<(NaiveDate, String)>,
}

impl OpenRow {
    pub(super) fn new(started: Instant, channels: usize) -> Self {
        Self {
            started,
            cells: vec![None; channels],
            held: Vec::new(),
            notes: Vec::new(),
            is_kept: false,
            file: None,
        }
    }
}

impl Runner {
    /// Takes a channel's result into the row, the plots and the alarms. A channel that has a cell
    /// already starts a new row, so no result is ever overwritten.
    pub(super) fn log(self: &Rc<Self>, channel: &str, reading: Reading) {
        let Some(&number) = self.channel_numbers.get(channel) else { return };
        self.make_room_for(channel);
        let elapsed_s = self.elapsed_s(reading.at);
        self.record.lock().add_result(number, elapsed_s, &reading.value);
        let value = reading.value.as_ref().ok().copied().or(reading.off_scale);
        self.latest.borrow_mut()[number] = value;
        self.row.borrow_mut().cells[number] = Some(reading);
        self.observe_reading(&self.channels[number], value, elapsed_s);
    }

    /// Ends the row if the channel has a cell in it.
    pub(super) fn make_room_for(&self, channel: &str) {
        if self.has_cell(channel) {
            self.end_row();
        }
    }

    pub(super) fn has_cell(&self, channel: &str) -> bool {
        self.channel_numbers
            .get(channel)
            .is_some_and(|number| self.row.borrow().cells[*number].is_some())
    }

    /// Repeats the channel's present cell in every row until [`let_go`](Self::let_go).
    pub(super) fn hold(&self, channel: &str) {
        let mut row = self.row.borrow_mut();
        let held = self
            .channel_numbers
            .get(channel)
            .and_then(|&number| Some((number, row.cells[number].clone()?)));
        row.held.extend(held);
    }

    pub(super) fn let_go(&self, channel: &str) {
        self.row
            .borrow_mut()
            .held
            .retain(|(number, _)| self.channel_numbers.get(channel) != Some(number));
    }

    pub(super) fn note(&self, text: String) {
        let notes = &mut self.row.borrow_mut().notes;
        if !notes.contains(&text) {
            notes.push(text);
        }
    }

    /// Has the row written for the sake of its notes.
    pub(super) fn keep_row(&self) {
        self.row.borrow_mut().is_kept = true;
    }

    /// Times the next row from now, unless it has begun.
    pub(super) fn begin_row(&self) {
        let mut row = self.row.borrow_mut();
        if row.cells.iter().all(Option::is_none) && !row.is_kept {
            row.started = self.lab.now();
        }
    }

    /// Writes the row, if it has any result.
    pub(super) fn end_row(&self) {
        let mut open = self.row.borrow_mut();
        let started = std::mem::replace(&mut open.started, self.lab.now());
        if !std::mem::take(&mut open.is_kept) && open.cells.iter().all(Option::is_none) {
            return;
        }
        let mut cells = std::mem::replace(&mut open.cells, vec![None; self.channels.len()]);
        for (number, point) in &open.held {
            cells[*number].get_or_insert_with(|| point.clone());
        }
        let reasons = cells.iter().zip(&self.channels).filter_map(|(cell, channel)| {
            Some(format!("{}: {}", channel.name, cell.as_ref()?.value.as_ref().err()?))
        });
        let good = || cells.iter().map(|cell| cell.as_ref().filter(|cell| cell.value.is_ok()));
        let row = Row {
            number: self.record.lock().status.rows,
            time: self.lab.clock().calendar(started),
            elapsed_s: self.elapsed_s(started),
            pass: self.pass.get(),
            values: good().map(|cell| cell?.value.clone().ok()).collect(),
            notes: reasons.chain(open.notes.drain(..)).collect::<Vec<_>>().join(" | "),
        };
        let suffix = self.data_file(&mut open, row.time);
        self.write(&format!("data{suffix}.csv"), folder::data_line(&row));
        let times = good().map(|cell| Some(self.elapsed_s(cell?.at)));
        self.write(&format!("times{suffix}.csv"), folder::times_line(&row, times));
        self.record.lock().add_row(row);
    }

    /// Starts the files for the first day's rows.
    pub(super) fn open_data_files(&self) {
        self.data_file(&mut self.row.borrow_mut(), self.lab.clock().calendar(self.lab.now()));
    }

    /// What follows `data` in the name of the file for a row at this time. A new file gets its header.
    fn data_file(&self, open: &mut OpenRow, time: std::time::SystemTime) -> String {
        let day = DateTime::<Local>::from(time).date_naive();
        let suffix = match &open.file {
            Some((current, suffix)) if !self.cycle.daily_files || day <= *current => {
                return suffix.clone();
            }
            Some((_, ended)) => {
                if let Some(recorder) = self.recorder.borrow().as_ref() {
                    recorder.close(&format!("data{ended}.csv"));
                    recorder.close(&format!("times{ended}.csv"));
                }
                format!("-{day}")
            }
            None => String::new(),
        };
        self.write(&format!("data{suffix}.csv"), folder::data_header(&self.channels));
        self.write(&format!("times{suffix}.csv"), folder::times_header(&self.channels));
        open.file = Some((day, suffix.clone()));
        suffix
    }

    /// Forgets the notes and sweeps of steps that have been cancelled.
    pub(super) fn clear_row_context(&self) {
        let mut row = self.row.borrow_mut();
        row.held.clear();
        row.notes.clear();
    }
}
