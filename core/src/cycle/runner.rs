//! The state of a run: its channels' values, its events, and what the operator has asked of it.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet, VecDeque};
use std::rc::Rc;

use fieldbench_wire::Instant;

use super::alarms::Watcher;
use super::rows::OpenRow;
use super::status::RunRecord;
use super::{Outcome, Phase, folder};
use crate::base::event::{EventCode, Notice, Subscriber};
use crate::executor::{Shared, Signal};
use crate::formula::Formula;
use crate::instrument::{Reason, RunContext};
use crate::lab::Lab;
use crate::log::writer::Recorder;
use crate::project::{Channel, Cycle, Project, StationId, StepAddress, Value};

pub(super) struct Runner {
    pub(super) lab: Lab,
    pub(super) context: Rc<RunContext>,
    /// It journals the equipment's events while the run's folder is open.
    pub(super) subscriber: RefCell<Option<Subscriber>>,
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
    pub(super) channel_numbers: HashMap<String, usize>,
    /// Infinite for an overload.
    pub(super) latest: RefCell<Vec<Option<f64>>>,
    pub(super) row: RefCell<OpenRow>,
    /// The stations that a sweep has waited for in vain.
    pub(super) given_up: RefCell<HashSet<StationId>>,
    formulas: RefCell<HashMap<String, Rc<Formula>>>,
    switch_offs_before: u64,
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
}

impl Runner {
    pub(super) fn new(
        lab: Lab,
        context: Rc<RunContext>,
        project: Project,
        cycle: Cycle,
        record: Shared<RunRecord>,
    ) -> Rc<Self> {
        let channels = project.channels(&cycle, lab.library());
        let now = lab.now();
        Rc::new(Self {
            channel_numbers: channels
                .iter()
                .enumerate()
                .map(|(number, c)| (c.name.clone(), number))
                .collect(),
            latest: RefCell::new(vec![None; channels.len()]),
            given_up: RefCell::default(),
            formulas: RefCell::default(),
            row: RefCell::new(OpenRow::new(now, channels.len())),
            switch_offs_before: lab.switch_offs(),
            lab,
            context,
            subscriber: RefCell::default(),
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
        self.context.is_careful.set(matches!(phase, Phase::SettingUp | Phase::CleaningUp));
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

    /// Journals one of the run's own events, and tells the session's subscribers.
    pub(super) fn event(&self, code: EventCode, subject: &str, text: &str) {
        let notice = Notice { code, subject, text, is_of_a_run: true };
        self.journal(&notice);
        self.lab.events().publish(&notice);
    }

    pub(super) fn journal(&self, notice: &Notice<'_>) {
        let (now, mut record) = (self.lab.now(), self.record.lock());
        let event = record.events.push(notice, self.lab.clock().calendar(now), self.elapsed_s(now));
        self.write("events.csv", folder::event_line(&event, record.status.rows));
        record.status.outputs_held = self.lab.outputs_held().get();
    }

    pub(super) fn unit_of(&self, channel: &str) -> &str {
        self.channel_numbers
            .get(channel)
            .and_then(|number| self.channels.get(*number))
            .map_or("", |c| &c.unit)
    }

    /// The channel's last value; `None` if its last reading failed.
    pub(super) fn value_of(&self, channel: &str) -> Option<f64> {
        self.value_or_overload(channel).filter(|value| value.is_finite())
    }

    /// Like [`value_of`](Self::value_of), with an overload as infinity of its sign.
    pub(super) fn value_or_overload(&self, channel: &str) -> Option<f64> {
        *self.latest.borrow().get(*self.channel_numbers.get(channel)?)?
    }

    pub(super) fn formula(&self, text: &str) -> Result<Rc<Formula>, Reason> {
        if let Some(known) = self.formulas.borrow().get(text) {
            return Ok(known.clone());
        }
        let formula = Rc::new(Formula::parse(text).map_err(|_| Reason::Undefined)?);
        self.formulas.borrow_mut().insert(text.into(), formula.clone());
        Ok(formula)
    }

    pub(super) fn evaluate(&self, text: &str) -> Result<f64, Reason> {
        self.formula(text)?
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

    /// Breaks every channel's line in the plots, where time has passed unseen.
    pub(super) fn mark_gap(&self) {
        let now_s = self.elapsed_s(self.lab.now());
        self.record.lock().history.iter_mut().for_each(|series| series.push(now_s, None));
    }
}
