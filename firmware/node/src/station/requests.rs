//! What a message from above means.

use core::fmt::Write as _;
use core::time::Duration;

use fieldbench_wire::compact;
use fieldbench_wire::extension::variable::{self, PING_TIMEOUT_MS, TRANSACTION_TIMEOUT_MS};
use fieldbench_wire::extension::{Command, travels_as_ping};
use fieldbench_wire::frame::{Data, PING, TEXT0, TEXT1, encoded_len};
use fieldbench_wire::route::next_hop;
use fieldbench_wire::timing::{DEADLINE_MARGIN, INSTRUMENT_TIMEOUT, answer_wait};
use fieldbench_wire::{Exception, Instant, scpi};

use super::{Purpose, Request, Station, Task};
use crate::down::Order;
use crate::{Role, Status, copy, count, path};

/// The reply that a master allows for when it judges whether there is time to start a request.
const USUAL_REPLY: usize = 32;

/// The text of the answer or the order goes with it.
pub(super) enum Plan {
    Answer,
    Below(Task),
    Watch(u8),
}

impl Plan {
    pub(super) fn below(order: Order, purpose: Purpose) -> Self {
        Self::Below(Task { order, purpose })
    }
}

impl Station {
    pub(crate) fn request(
        &mut self,
        function: u8,
        message: &[u8],
        buffer: &mut [u8],
        now: Instant,
    ) {
        count(&mut self.counters.requests);
        let allowance = self.allowance(function, message);
        self.answer_by = (!self.settings.classic).then(|| now + allowance);
        let mut text = Data::new();
        let plan = self.plan(function, message, buffer, &mut text, now);
        self.request_text = text;
        match plan {
            Ok(Plan::Answer) if self.save_requested => self.request = Request::Saving,
            Ok(Plan::Answer) => self.settle(Ok(())),
            Ok(Plan::Watch(number)) => self.request = Request::Watching(number),
            Ok(Plan::Below(task)) => match self.patience(&task.order, allowance) {
                Ok(patience) => self.request = Request::Queued { task, start_by: now + patience },
                Err(exception) => self.settle(Err(exception)),
            },
            Err(exception) => self.settle(Err(exception)),
        }
    }

    /// The time from the end of a request to the latest start of its answer.
    fn allowance(&self, function: u8, message: &[u8]) -> Duration {
        if !self.settings.role.routes() {
            return self.builtins.slave_allowance();
        }
        let levels = path::parse(message).map_or(0, |route| route.hops.len());
        let line = match self.settings.role {
            Role::SystemMaster => self.settings.down,
            _ => self.settings.up,
        };
        answer_wait(self.builtins.per_level(function), levels + 1, message.len(), line)
            .saturating_sub(DEADLINE_MARGIN)
    }

    /// How long an order may wait for the port below and still be answered in time.
    fn patience(&self, order: &Order, allowance: Duration) -> Result<Duration, Exception> {
        let (line, length) = (self.settings.down, self.request_text.len());
        if self.settings.role.routes() {
            let wire = line.time_for(encoded_len(length) + encoded_len(USUAL_REPLY));
            // Where even the best case leaves no time for a timeout below, trying is still right.
            let least = (self.builtins.per_level(order.function) / 2).min(allowance);
            return Ok(allowance.saturating_sub(wire + order.wait).max(least));
        }
        match allowance.checked_sub(line.time_for(length + "\r\n".len())) {
            Some(left) => Ok(left.min(INSTRUMENT_TIMEOUT)),
            None if self.settings.classic => Ok(INSTRUMENT_TIMEOUT),
            None => Err(Exception::TooLong),
        }
    }

    pub(crate) fn preset(&mut self, line: &[u8], now: Instant) -> Status {
        let text = &mut Data::new();
        let result = if Command::is_meant_by(line) {
            self.command(line, &mut [], text, now)
        } else {
            match self.plan_if_variable(line, text, now) {
                Some(Ok(Plan::Below(task))) => self.queue_broadcast(task, text, now),
                Some(plan) => plan.map(drop),
                None => Err(Exception::BadValue),
            }
        };
        result.inspect_err(|exception| self.record_failure(*exception))
    }

    /// `text` is empty at first.
    pub(super) fn plan(
        &mut self,
        function: u8,
        message: &[u8],
        buffer: &mut [u8],
        text: &mut Data,
        now: Instant,
    ) -> Result<Plan, Exception> {
        let (role, classic) = (self.settings.role, self.settings.classic);
        if !matches!(function, TEXT0 | TEXT1 | PING) {
            return Err(Exception::UnknownFunction);
        }
        if !matches!(next_hop(message), Ok(None)) {
            return match function {
                _ if role.routes() => self.plan_routed(function, message, text),
                PING if classic => self.plan_ping(b"", text),
                _ => Err(Exception::CannotRoute),
            };
        }
        if function == PING && (classic || !travels_as_ping(message)) {
            return self.plan_ping(message, text);
        }
        if !classic {
            path::parse(message)?;
        }
        if role == Role::Relay {
            return self.plan_for_distant_master(function, message, text);
        }
        if !classic && Command::is_meant_by(message) {
            return self.command(message, buffer, text, now).map(|()| Plan::Answer);
        }
        match self.plan_if_variable(message, text, now) {
            Some(plan) => plan,
            None if role.routes() && classic => Err(Exception::BadValue),
            None if role.routes() => self.builtins.common(message, text).map(|()| Plan::Answer),
            None => Ok(Plan::below(self.slave_order(function, message, text)?, Purpose::Pass)),
        }
    }

    fn plan_ping(&self, data: &[u8], reply: &mut Data) -> Result<Plan, Exception> {
        if !self.settings.classic || self.settings.role == Role::AdvantechSlave {
            copy(reply, self.settings.role.kind().ping_answer())?;
        }
        if let Some(number) = scpi::integer::<u32>(data).filter(|_| !self.settings.classic) {
            reply.write_fmt(compact!(",{}", number)).map_err(|_| Exception::TooLong)?;
        }
        Ok(Plan::Answer)
    }

    fn plan_routed(
        &mut self,
        function: u8,
        message: &[u8],
        text: &mut Data,
    ) -> Result<Plan, Exception> {
        let function = match function {
            TEXT0 | TEXT1 if self.settings.classic => path::classic_function(message),
            kept => kept,
        };
        let order = self.routed_order(function, message, text)?;
        self.join_scan(&order, text);
        Ok(Plan::below(order, Purpose::Pass))
    }

    /// The pair is one bridge, so the relay follows the timeouts and keeps nothing else.
    fn plan_for_distant_master(
        &mut self,
        function: u8,
        message: &[u8],
        text: &mut Data,
    ) -> Result<Plan, Exception> {
        if let Some(Ok(variable::Request::Write(
            number @ (TRANSACTION_TIMEOUT_MS | PING_TIMEOUT_MS),
            value,
        ))) = variable::Request::parse(message)
        {
            self.builtins.write(number, value)?;
        }
        let purpose = match Command::parse(message) {
            Some(Ok(Command::Acknowledge(_))) => return Err(Exception::BadValue),
            Some(Ok(Command::Identify)) => Purpose::Identify,
            _ => Purpose::Pass,
        };
        Ok(Plan::below(self.routed_order(function, message, text)?, purpose))
    }
}
