//! The state of a run, and how results become rows and events.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

use chrono::{DateTime, Local, NaiveDate};
use fieldbench_wire::Instant;

use super::alarms::{Observation, Watcher};
use super::recorder::Recorder;
use super::status::RunRecord;
use super::{Event, Outcome, Phase, Row, folder};
use crate::formula::Formula;
use crate::instrument::{Reading, Reason};
use crate::project::{Channel, Cycle, Project, StepAddress, Value};
use crate::runtime::{Shared, Signal};
use crate::{EventKind, Lab};

/// The row being filled.
struct OpenRow {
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

pub(super) struct Runner {
    pub(super) lab: Lab,
    pub(super) project: Project,
    pub(super) cycle: Cycle,
    pub(super) channels: Vec<Channel>,
    pub(super) record: Shared<RunRecord>,
    pub(super) recorder: RefCell<Option<Recorder>>,
    pub(super) alarms: RefCell<Vec<Watcher>>,
    pub(super) started: Cell<Instant>,
    pub(super) pass: Cell<u64>,
    pub(super) traces_saved: Cell<u64>,
    /// The latest results of each averaging step.
    pub(super) averages: RefCell<HashMap<StepAddress, VecDeque<f64>>>,
    /// Notified whenever any of the fields below changes.
    pub(super) changed: Signal,
    pub(super) stopped: RefCell<Option<Outcome>>,
    pub(super) is_abandoned: Cell<bool>,
    pub(super) is_paused: Cell<bool>,
    pub(super) steps_granted: Cell<u32>,
    /// The pass has waited for a person, so its length is no overrun.
    pub(super) was_held_up: Cell<bool>,
    pub(super) answer: Cell<Option<Option<f64>>>,
    pub(super) questions_asked: Cell<u64>,
    pub(super) actions_running: Cell<usize>,
    /// Something that should have made the bench safe did not.
    pub(super) unsafe_ending: RefCell<Option<String>>,
    switch_offs_before: u64,
    channel_numbers: HashMap<String, usize>,
    latest: RefCell<Vec<Option<f64>>>,
    formulas: RefCell<HashMap<String, Rc<Formula>>>,
    row: RefCell<OpenRow>,
}

impl Runner {
    pub(super) fn new(
        lab: Lab,
        project: Project,
        cycle: Cycle,
        record: Shared<RunRecord>,
    ) -> Rc<Self> {
        let channels = project.channels(&cycle, lab.library());
        let now = lab.now();
        let row = OpenRow {
            started: now,
            cells: vec![None; channels.len()],
            held: Vec::new(),
            notes: Vec::new(),
            is_kept: false,
            file: None,
        };
        Rc::new(Self {
            channel_numbers: channels
                .iter()
                .enumerate()
                .map(|(number, c)| (c.name.clone(), number))
                .collect(),
            latest: RefCell::new(vec![None; channels.len()]),
            formulas: RefCell::default(),
            row: RefCell::new(row),
            switch_offs_before: lab.switch_offs(),
            lab,
            project,
            cycle,
            channels,
            record,
            recorder: RefCell::default(),
            alarms: RefCell::default(),
            started: Cell::new(now),
            pass: Cell::default(),
            traces_saved: Cell::default(),
            averages: RefCell::default(),
            changed: Signal::default(),
            stopped: RefCell::default(),
            is_abandoned: Cell::default(),
            is_paused: Cell::default(),
            steps_granted: Cell::default(),
            was_held_up: Cell::default(),
            answer: Cell::default(),
            questions_asked: Cell::default(),
            actions_running: Cell::default(),
            unsafe_ending: RefCell::default(),
        })
    }

    /// Negative for a value that a node measured before the run began.
    pub(super) fn elapsed_s(&self, at: Instant) -> f64 {
        (at - self.started.get()).as_secs_f64() - (self.started.get() - at).as_secs_f64()
    }

    pub(super) fn enter(&self, phase: Phase) {
        self.lab.be_careful(matches!(phase, Phase::SettingUp | Phase::CleaningUp));
        self.record.lock().status.phase = phase;
    }

    /// Whether all outputs have been switched off since Start was pressed.
    pub(super) fn was_switched_off(&self) -> bool {
        self.lab.switch_offs() != self.switch_offs_before
    }

    /// The first reason to stop is the one that counts.
    pub(super) fn stop(&self, outcome: Outcome) {
        self.stopped.borrow_mut().get_or_insert(outcome);
        self.changed.notify();
    }

    pub(super) fn write(&self, file: &str, bytes: Vec<u8>) {
        if let Some(recorder) = self.recorder.borrow().as_ref() {
            recorder.append(file, bytes);
        }
    }

    pub(super) fn event(&self, kind: EventKind, subject: &str, text: &str) {
        let now = self.lab.now();
        let mut record = self.record.lock();
        let event = Event {
            number: record.next_event_number(),
            time: self.lab.clock().calendar(now),
            elapsed_s: self.elapsed_s(now),
            kind,
            subject: subject.into(),
            text: text.into(),
        };
        self.write("events.csv", folder::event_line(&event));
        record.status.outputs_held = self.lab.outputs_held().get();
        record.add_event(event);
    }

    pub(super) fn unit_of(&self, channel: &str) -> &str {
        self.channel_numbers
            .get(channel)
            .and_then(|number| self.channels.get(*number))
            .map_or("", |c| &c.unit)
    }

    /// The channel's last value; `None` if its last reading failed.
    pub(super) fn value_of(&self, channel: &str) -> Option<f64> {
        *self.latest.borrow().get(*self.channel_numbers.get(channel)?)?
    }

    pub(super) fn evaluate(&self, text: &str) -> Result<f64, Reason> {
        let known = self.formulas.borrow().get(text).cloned();
        let formula = match known {
            Some(formula) => formula,
            None => {
                let formula = Rc::new(Formula::parse(text).map_err(|_| Reason::Undefined)?);
                self.formulas.borrow_mut().insert(text.into(), formula.clone());
                formula
            }
        };
        formula
            .evaluate(|name| self.value_of(name).ok_or_else(|| Reason::Needs(name.into())))?
            .ok_or(Reason::Undefined)
    }

    /// The value with any formula worked out.
    pub(super) fn resolve(&self, value: &Value) -> Result<Value, Reason> {
        match value {
            Value::Formula(text) => self.evaluate(text).map(Value::Number),
            fixed => Ok(fixed.clone()),
        }
    }

    /// Takes a channel's result into the row, the plots and the alarms. A channel that has a cell
    /// already starts a new row, so no result is ever overwritten.
    pub(super) fn log(self: &Rc<Self>, channel: &str, reading: Reading) {
        let Some(&number) = self.channel_numbers.get(channel) else { return };
        self.make_room_for(channel);
        let elapsed_s = self.elapsed_s(reading.at);
        self.record.lock().add_result(number, elapsed_s, &reading.value);
        let value = reading.value.as_ref().ok().copied();
        self.latest.borrow_mut()[number] = value;
        self.row.borrow_mut().cells[number] = Some(reading);
        self.note_reading(channel, value.is_some());
        if let Some(value) = value {
            let value_of = &|name: &str| self.value_of(name);
            self.observe(
                &Observation::Value { channel: &self.channels[number], value, value_of },
                elapsed_s,
            );
        }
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

    /// Breaks every channel's line in the plots, where time has passed unseen.
    pub(super) fn mark_gap(&self) {
        let now_s = self.elapsed_s(self.lab.now());
        self.record.lock().history.iter_mut().for_each(|series| series.push(now_s, None));
    }
}
