//! Messages to all stations, which nobody answers.

use fieldbench_wire::extension::Command;
use fieldbench_wire::frame::{BROADCAST, Data, PING, TEXT0};
use fieldbench_wire::route::Prefix;
use fieldbench_wire::{Exception, Instant};

use super::requests::Plan;
use super::{Purpose, Station, Task};
use crate::down::Order;
use crate::{Role, Status, copy, count, print};

impl Station {
    pub(crate) fn broadcast(&mut self, function: u8, message: &[u8], now: Instant) {
        count(&mut self.counters.requests);
        if let Err(exception) = self.follow_broadcast(function, message, now) {
            self.record_failure(exception);
        }
    }

    fn follow_broadcast(&mut self, function: u8, message: &[u8], now: Instant) -> Status {
        if !matches!(function, TEXT0 | PING) {
            return Err(Exception::BadValue);
        }
        let text = &mut Data::new();
        if self.settings.role.routes() {
            let order = self.repeating_order(function, message, text)?;
            self.join_scan(&order, text);
            return self.queue_broadcast(Task { order, purpose: Purpose::Pass }, text, now);
        }
        if function == PING || !self.settings.classic && Command::is_meant_by(message) {
            return Ok(());
        }
        match self.plan(function, message, &mut [], text, now)? {
            Plan::Below(task) => self.queue_broadcast(task, text, now),
            Plan::Answer | Plan::Watch(_) => Ok(()),
        }
    }

    fn repeating_order(
        &self,
        function: u8,
        message: &[u8],
        text: &mut Data,
    ) -> Result<Order, Exception> {
        if self.settings.role != Role::Relay {
            copy(text, message)?;
            return Ok(Order { address: BROADCAST, function, ..Order::default() });
        }
        let (mut line, prefix) = (Data::new(), Prefix { hops: &[BROADCAST], message });
        print(&mut line, format_args!("{prefix}"))?;
        line.extend_from_slice(prefix.tail()).map_err(|_| Exception::TooLong)?;
        self.routed_order(function, &line, text)
    }

    /// A master that sends a scan order to all its stations scans too.
    pub(super) fn join_scan(&mut self, order: &Order, text: &[u8]) {
        let scans = !self.settings.classic && self.settings.role != Role::Relay;
        if let (true, BROADCAST, Some(Ok(Command::Scan(scan)))) =
            (scans, order.address, &Command::parse(text))
        {
            self.begin_scan(*scan);
        }
    }

    pub(super) fn queue_broadcast(&mut self, mut task: Task, text: &[u8], now: Instant) -> Status {
        if matches!(task.purpose, Purpose::Pass) {
            task.purpose = Purpose::Broadcast;
        }
        if self.broadcasts.push_back((now, task, Data::new())).is_err() {
            return Err(Exception::Busy);
        }
        self.broadcasts.back_mut().map_or(Ok(()), |(_, _, place)| copy(place, text))
    }
}
