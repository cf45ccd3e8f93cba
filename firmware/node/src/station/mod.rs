//! What a node knows and does, whatever its ports.

mod bindings;
mod broadcasts;
mod builtin;
mod commands;
mod decimal;
mod job;
mod job_commands;
mod orders;
mod outcomes;
mod poll;
mod requests;
mod rules;
mod saved;
mod scan;
mod setup;
mod turns;
mod variable_requests;
mod variables;

use fieldbench_wire::extension::{Counters, MAX_VARIABLE_TEXT, ResetCause};
use fieldbench_wire::frame::Data;
use fieldbench_wire::{Exception, Instant};

use self::builtin::Builtins;
use self::job::Jobs;
use self::rules::Rules;
pub use self::saved::RestoreError;
use self::scan::Scan;
use self::variables::Variables;
use crate::down::{Down, Order, Progress};
use crate::{LineError, Outcome, Role, Settings, Status, copy, count};

const WAITING_BROADCASTS: usize = 4;

/// A variable's action or value. The narrow length saves a kilobyte over the whole table.
type Text = heapless::String<MAX_VARIABLE_TEXT, u8>;

/// What becomes of an order's outcome.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Purpose {
    Pass,
    /// Nobody gets an answer, so a failure is only recorded.
    Broadcast,
    /// A relay asks who its distant master is.
    Identify,
    Test,
    Measure(u8),
    Write(u8, Text),
    Job,
    Poll(u8),
    Rule(u8),
    Probe,
}

impl Purpose {
    fn variable(&self) -> Option<u8> {
        match self {
            Self::Measure(number) | Self::Write(number, _) | Self::Poll(number) => Some(*number),
            _ => None,
        }
    }
}

#[derive(Clone)]
struct Task {
    order: Order,
    purpose: Purpose,
}

/// How the request from above stands.
enum Request {
    None,
    Queued {
        task: Task,
        start_by: Instant,
    },
    /// It is the order on the port below.
    Running,
    /// For this variable's measurement to end.
    Watching(u8),
    /// For the driver to store the set-up.
    Saving,
    Answered(Status),
}

pub(crate) struct Station {
    pub(crate) settings: Settings,
    pub(crate) counters: Counters,
    pub(crate) down: Down,
    /// Whether a system master acknowledges every line.
    pub(crate) acknowledges: bool,
    reset_cause: ResetCause,
    booted: Instant,
    builtins: Builtins,
    variables: Variables,
    rules: Rules,
    program_runs: bool,
    stamp: u16,
    save_requested: bool,
    jobs: Jobs,
    scan: Scan,
    scan_has_turn: bool,
    request: Request,
    /// The text of its order while it is queued, and of its answer once it is answered.
    request_text: Data,
    /// A classic node has no deadline.
    answer_by: Option<Instant>,
    broadcasts: heapless::Deque<(Instant, Task, Data), WAITING_BROADCASTS>,
    /// Of the order on the port below, unless nobody cares any more.
    active: Option<Purpose>,
}

impl Station {
    pub(crate) fn new(settings: Settings, reset_cause: ResetCause, now: Instant) -> Self {
        Self {
            settings,
            counters: Counters::default(),
            down: Down::new(&settings, now),
            acknowledges: false,
            reset_cause,
            booted: now,
            builtins: Builtins::new(settings.role),
            variables: Variables::default(),
            rules: Rules::default(),
            program_runs: false,
            stamp: 0,
            save_requested: false,
            jobs: Jobs::default(),
            scan: Scan::new(),
            scan_has_turn: false,
            request: Request::None,
            request_text: Data::new(),
            answer_by: None,
            broadcasts: heapless::Deque::new(),
            active: None,
        }
    }

    /// The master above has moved on. What is still unsent stays so.
    pub(crate) fn cancel(&mut self) {
        if matches!(self.request, Request::Running) {
            self.down.withdraw();
        }
        (self.request, self.answer_by) = (Request::None, None);
    }

    pub(crate) fn refuse(&mut self, exception: Exception) {
        count(&mut self.counters.requests);
        self.answer(Err(exception));
    }

    fn answer(&mut self, outcome: Outcome) {
        let status = outcome.and_then(|reply| copy(&mut self.request_text, reply));
        self.settle(status);
    }

    /// Answers with the text that is already in place.
    fn settle(&mut self, status: Status) {
        (self.request, self.answer_by) = (Request::Answered(status), None);
    }

    /// If it is a success, its text is the [`reply`](Self::reply).
    pub(crate) fn take_answer(&mut self) -> Option<Status> {
        let Request::Answered(status) = self.request else { return None };
        self.request = Request::None;
        Some(status)
    }

    pub(crate) fn reply(&self) -> &Data {
        &self.request_text
    }

    pub(crate) fn record_failure(&mut self, exception: Exception) {
        count(&mut self.counters.exceptions);
        self.builtins.record(exception, !self.acknowledges);
    }

    pub(crate) fn receive(&mut self, byte: Result<u8, LineError>, buffer: &mut [u8], now: Instant) {
        let mut reply = Data::new();
        if let Some(report) = self.down.receive(byte, &mut self.counters, buffer, &mut reply, now) {
            self.take_report(report, &reply, buffer, now);
        }
    }

    pub(crate) fn transmit_complete(&mut self, buffer: &mut [u8], now: Instant) {
        if let Some(report) = self.down.transmit_complete(now) {
            self.take_report(report, b"", buffer, now);
        }
    }

    pub(crate) fn advance(&mut self, buffer: &mut [u8], now: Instant) {
        loop {
            self.advance_below(buffer, now);
            self.expire_unstarted(now);
            self.review_request(now);
            if !self.down.is_free(now) || !self.start_next(buffer, now) {
                return;
            }
        }
    }

    /// The reply is on the stack only during this call.
    #[inline(never)]
    fn advance_below(&mut self, buffer: &mut [u8], now: Instant) {
        let mut reply = Data::new();
        if let Some(report) = self.down.advance(&mut self.counters, &mut reply, now) {
            self.take_report(report, &reply, buffer, now);
        }
    }

    fn review_request(&mut self, now: Instant) {
        let overdue = self.answer_by.is_some_and(|deadline| deadline <= now);
        match self.request {
            Request::Watching(number) if !self.is_busy(number) => {
                let value = self.variables.read(number, now);
                let status = value.and_then(|value| copy(&mut self.request_text, value));
                self.settle(status);
            }
            Request::Running if overdue => {
                let outcome = self.outcome_at_deadline();
                self.down.withdraw();
                self.answer(outcome);
            }
            Request::Queued { start_by, .. } if self.is_too_late(start_by, now) => {
                self.answer(Err(Exception::Busy));
            }
            Request::Watching(_) | Request::Queued { .. } if overdue => {
                self.answer(Err(Exception::Busy));
            }
            _ => {}
        }
    }

    /// A port that is free at the very last moment still takes the request.
    fn is_too_late(&self, start_by: Instant, now: Instant) -> bool {
        !self.settings.classic && (start_by < now || start_by == now && !self.down.is_free(now))
    }

    /// The order runs on after this, so that its late reply meets no other request.
    fn outcome_at_deadline(&self) -> Outcome<'static> {
        match (self.down.progress(), self.settings.role) {
            (Progress::Unsent, _) => Err(Exception::Busy),
            (Progress::Replying, _) if self.down.asks() => Err(Exception::TooLong),
            (_, Role::AdvantechSlave) if self.active == Some(Purpose::Test) => Ok(b"0"),
            (_, Role::AdvantechSlave | Role::InstrumentSlave) => Err(Exception::InstrumentSilent),
            _ => Err(Exception::NodeSilent),
        }
    }

    /// Whether a new value for the variable is on its way.
    fn is_busy(&self, number: u8) -> bool {
        let changes = |purpose: &Purpose| {
            !matches!(purpose, Purpose::Poll(_)) && purpose.variable() == Some(number)
        };
        self.variables.is_triggered(number)
            || self.active.as_ref().is_some_and(changes)
            || self.broadcasts.iter().any(|(_, task, _)| changes(&task.purpose))
    }

    pub(crate) fn deadlines(&self) -> [Option<Instant>; 7] {
        let [below, recovery] = self.down.deadlines();
        let start_by = match self.request {
            Request::Queued { start_by, .. } => Some(start_by),
            _ => None,
        };
        let poll = self.program_runs.then(|| self.variables.next_poll_at()).flatten();
        let job = self.jobs.start_by();
        [below, recovery, start_by, self.answer_by, poll, self.rules.next_write_at(), job]
    }
}
