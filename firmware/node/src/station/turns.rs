//! Whose turn it is on the port below.
//!
//! What came from above goes in the order it came: broadcasts, triggers and jobs, and then the
//! request that is waiting, which is always the newest. A master's own work gets what is left.

use fieldbench_wire::frame::Data;
use fieldbench_wire::timing::INSTRUMENT_TIMEOUT;
use fieldbench_wire::{Exception, Instant};

use super::{Purpose, Request, Station, Task};
use crate::down::Order;
use crate::replace;

#[derive(Clone, Copy)]
enum Backlog {
    Broadcast,
    Trigger(u8),
    Job,
}

impl Station {
    pub(super) fn expire_unstarted(&mut self, now: Instant) {
        if self.jobs.start_by().is_some_and(|at| at <= now) {
            self.jobs.fail(Exception::Busy);
        }
    }

    /// Returns whether there was anything to do.
    pub(super) fn start_next(&mut self, buffer: &mut [u8], now: Instant) -> bool {
        let backlog = [
            self.broadcasts.front().map(|(since, ..)| (*since, Backlog::Broadcast)),
            self.variables
                .oldest_trigger()
                .map(|(since, number)| (since, Backlog::Trigger(number))),
            self.jobs.waiting_since().map(|since| (since, Backlog::Job)),
        ];
        let text = &mut Data::new();
        match backlog.iter().filter_map(|entry| *entry).min_by_key(|(since, _)| *since) {
            Some((_, Backlog::Broadcast)) => self.start_broadcast(text, now),
            Some((_, Backlog::Trigger(number))) => self.start_measuring(number, text, now),
            Some((_, Backlog::Job)) => self.start_job(buffer, text, now),
            None if matches!(self.request, Request::Queued { .. }) => self.start_request(text, now),
            None => return self.start_own_work(text, now),
        }
        true
    }

    fn start(&mut self, task: Task, text: &Data, start_by: Instant) {
        self.active = Some(task.purpose);
        self.down.start(task.order, text, self.builtins.tuning, start_by);
    }

    /// Nobody is waiting for the outcome, so the order may take its time to begin.
    fn start_unhurried(&mut self, task: Task, text: &Data, now: Instant) {
        let checking = self.builtins.tuning.ping.saturating_mul(2);
        let patience = if self.settings.role.routes() { checking } else { INSTRUMENT_TIMEOUT };
        let start_by = now + patience.max(task.order.wait);
        self.start(task, text, start_by);
    }

    fn start_request(&mut self, text: &mut Data, now: Instant) {
        if let Request::Queued { task, start_by } =
            core::mem::replace(&mut self.request, Request::Running)
        {
            let start_by = if self.settings.classic { now + INSTRUMENT_TIMEOUT } else { start_by };
            replace(text, &self.request_text);
            self.start(task, text, start_by);
        }
    }

    fn start_broadcast(&mut self, text: &mut Data, now: Instant) {
        let Some((_, task, waiting)) = self.broadcasts.front() else { return };
        let task = task.clone();
        replace(text, waiting);
        self.broadcasts.pop_front();
        self.start_unhurried(task, text, now);
    }

    fn start_measuring(&mut self, number: u8, text: &mut Data, now: Instant) {
        self.variables.set_trigger(number, None);
        let purpose = Purpose::Measure(number);
        match self.measuring_order(number, text) {
            Ok(order) => self.start_unhurried(Task { order, purpose }, text, now),
            Err(exception) => self.store(number, Err(exception), now),
        }
    }

    fn start_job(&mut self, buffer: &[u8], text: &mut Data, now: Instant) {
        let Some((job, length, start_by)) = self.jobs.begin() else { return };
        match self.job_order(job, buffer.get(..length).unwrap_or_default(), text) {
            Ok(order) => self.start(Task { order, purpose: Purpose::Job }, text, start_by.max(now)),
            Err(exception) => self.jobs.fail(exception),
        }
    }

    /// A scan and a program take turns, so that neither starves the other.
    fn start_own_work(&mut self, text: &mut Data, now: Instant) -> bool {
        let probe = self.scan.next_probe();
        let program_first = probe.is_none() || !self.scan_has_turn;
        let task = match (program_first.then(|| self.next_in_program(text, now)), probe) {
            (Some(Some(task)), _) => task,
            (_, Some((address, wait))) => {
                Task { order: self.probe_order(address, wait, text), purpose: Purpose::Probe }
            }
            (_, None) => return false,
        };
        self.scan_has_turn = !matches!(task.purpose, Purpose::Probe);
        self.start_unhurried(task, text, now);
        true
    }

    fn next_in_program(&mut self, text: &mut Data, now: Instant) -> Option<Task> {
        if !self.program_runs {
            return None;
        }
        let (purpose, order) = match self.rules.begin_write(text, now) {
            Some((index, order)) => (Purpose::Rule(index), order),
            None => self
                .variables
                .begin_poll(text, now)
                .map(|(it, order)| (Purpose::Poll(it), order))?,
        };
        Some(Task { order: Order { wait: self.builtins.tuning.transaction, ..order }, purpose })
    }
}
