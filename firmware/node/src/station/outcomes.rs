//! What becomes of each report from the port below.

use fieldbench_wire::extension::{Identity, Role};
use fieldbench_wire::{Exception, Instant};

use super::variables::value_and_unit;
use super::{Purpose, Request, Station};
use crate::down::Report;
use crate::{Outcome, count};

impl Station {
    pub(super) fn take_report(
        &mut self,
        report: Report,
        reply: &[u8],
        buffer: &mut [u8],
        now: Instant,
    ) {
        match report {
            Report::Heard { status, at } => {
                if !self.variables.hear(status.map(|()| reply), at) {
                    count(&mut self.counters.strays_below);
                }
            }
            Report::Stored { length, at } => {
                if self.active.take().is_some() {
                    self.jobs.finish(self.settings.address, length, buffer, at);
                }
            }
            Report::Done { status, at } => {
                let purpose = self.active.take().unwrap_or(Purpose::Pass);
                self.conclude(&purpose, status.map(|()| reply), buffer, at, now);
            }
        }
    }

    /// Keeps what the outcome means to the node, and answers whoever asked.
    fn conclude(
        &mut self,
        purpose: &Purpose,
        reply: Outcome,
        buffer: &mut [u8],
        at: Instant,
        now: Instant,
    ) {
        match *purpose {
            Purpose::Pass => {}
            Purpose::Broadcast => _ = reply.inspect_err(|it| self.record_failure(*it)),
            Purpose::Identify => return self.answer_as_bridge(reply),
            Purpose::Test => return self.answer_if_running(presence(reply)),
            Purpose::Measure(number) => {
                let value = self.variables.value_in(number, reply);
                let answer = value.as_deref().map(|text| value_and_unit(text).0.as_bytes());
                self.answer_if_running(answer.map_err(|exception| *exception));
                return self.store(number, value, at);
            }
            Purpose::Write(number, ref value) => {
                if !reply.is_err_and(left_undone) {
                    self.store(number, reply.map(|_| value.clone()), at);
                }
                return self.answer_if_running(reply.map(|_| b"".as_slice()));
            }
            Purpose::Job => self.jobs.conclude(self.settings.address, reply, buffer, at),
            Purpose::Poll(number) => {
                if let Some(measured) = self.variables.continue_poll(number, reply, now) {
                    self.store(number, self.variables.value_in(number, reply), measured);
                }
            }
            Purpose::Rule(index) if reply.is_ok() => self.rules.acknowledge(index),
            Purpose::Rule(_) => {}
            Purpose::Probe => self.scan.conclude(self.settings.role, reply),
        }
        self.answer_if_running(reply);
    }

    fn answer_if_running(&mut self, outcome: Outcome) {
        if matches!(self.request, Request::Running) {
            self.answer(outcome);
        }
    }

    fn answer_as_bridge(&mut self, reply: Outcome) {
        let identity = reply.and_then(|it| Identity::parse(it).map_err(|_| Exception::BadValue));
        let text = identity.and_then(|it| Identity { role: Role::Bridge, ..it }.encode());
        self.answer_if_running(text.as_deref().map_err(|it| *it));
    }

    /// A classic node keeps its last good value through a failure.
    pub(super) fn store(&mut self, number: u8, value: Result<super::Text, Exception>, at: Instant) {
        if self.program_runs {
            let reading = value.as_deref().ok().map(|text| value_and_unit(text).0);
            self.rules.observe(number, reading, at);
        }
        if value.is_ok() || !self.settings.classic {
            self.variables.store(number, value, at);
        }
    }

    /// Work in hand for a variable or a rule must not be credited to its replacement.
    pub(super) fn disown(&mut self, concerns: impl Fn(&Purpose) -> bool) {
        self.active.take_if(|purpose| concerns(purpose));
        for (_, task, _) in
            self.broadcasts.iter_mut().filter(|(_, task, _)| concerns(&task.purpose))
        {
            task.purpose = Purpose::Broadcast;
        }
    }
}

fn left_undone(exception: Exception) -> bool {
    use Exception::{BadValue, Busy, CannotRoute, NoSuchVariable, NotReady, UnknownFunction};
    matches!(exception, UnknownFunction | NoSuchVariable | BadValue | Busy | CannotRoute | NotReady)
}

fn presence(reply: Outcome) -> Outcome<'static> {
    match reply {
        Ok(_) | Err(Exception::ModuleRefused) => Ok(b"1"),
        Err(Exception::InstrumentSilent) => Ok(b"0"),
        Err(exception) => Err(exception),
    }
}
