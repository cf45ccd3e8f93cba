//! A run's journal keeps its elapsed time, and takes its events and files.

use std::cell::{Cell, RefCell};

use fieldbench_wire::Instant;

use super::folder;
use super::status::LiveState;
use crate::base::event::{EventCode, Notice};
use crate::executor::Shared;
use crate::lab::Lab;
use crate::log::writer::{LogWriter, WriteStatus};

pub(super) struct Journal {
    pub(super) lab: Lab,
    pub(super) live: Shared<LiveState>,
    /// There is one while the run's folder is open.
    pub(super) writer: RefCell<Option<LogWriter>>,
    pub(super) started: Cell<Instant>,
    traces_saved: Cell<u64>,
}

impl Journal {
    pub(super) fn new(lab: Lab, live: Shared<LiveState>) -> Self {
        let started = Cell::new(lab.now());
        Self { lab, live, writer: RefCell::default(), started, traces_saved: Cell::default() }
    }

    /// It is negative for a value that a node measured before the run began.
    pub(super) fn elapsed_s(&self, at: Instant) -> f64 {
        (at - self.started.get()).as_secs_f64() - (self.started.get() - at).as_secs_f64()
    }

    pub(super) fn now_s(&self) -> f64 {
        self.elapsed_s(self.lab.now())
    }

    /// Gives `None` if the run keeps no files.
    pub(super) fn with_files<T>(&self, work: impl FnOnce(&LogWriter) -> T) -> Option<T> {
        self.writer.borrow().as_ref().map(work)
    }

    pub(super) fn write(&self, file: &str, bytes: Vec<u8>) {
        self.with_files(|files| files.append(file, bytes));
    }

    pub(super) fn write_status(&self) -> WriteStatus {
        self.with_files(LogWriter::status).unwrap_or_default()
    }

    /// The folder is new and the count only rises, so no name comes twice.
    pub(super) fn next_trace_file(&self, name: &str) -> String {
        self.traces_saved.update(|count| count + 1);
        let stem = format!("trace-{:05}-{}", self.traces_saved.get(), folder::slug(name));
        format!("{}.csv", stem.trim_end_matches('-'))
    }

    /// Journals one of the run's own events, and tells the session's subscribers.
    pub(super) fn event(&self, code: EventCode, subject: &str, text: &str) {
        let notice = Notice { code, subject, text, is_of_a_run: true };
        self.add(&notice);
        self.lab.events().publish(&notice);
    }

    pub(super) fn add(&self, notice: &Notice<'_>) {
        let (now, mut live) = (self.lab.now(), self.live.lock());
        let event = live.events.push(notice, self.lab.clock().calendar(now), self.elapsed_s(now));
        self.write("events.csv", folder::event_line(&event, live.status.rows));
        live.status.outputs_held = self.lab.outputs_held().get();
    }

    /// Breaks every channel's line in the plots, where time has passed unseen.
    pub(super) fn mark_gap(&self) {
        let now_s = self.now_s();
        self.live.lock().history.iter_mut().for_each(|series| series.push(now_s, None));
    }
}
