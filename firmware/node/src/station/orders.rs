//! Checks what is about to go below, puts it in `text`, and says how long to wait for it.

use core::time::Duration;

use fieldbench_wire::compact;
use fieldbench_wire::extension::Job;
use fieldbench_wire::frame::{BROADCAST, Data, MAX_DATA, PING, TEXT0, TEXT1};
use fieldbench_wire::route::next_hop;
use fieldbench_wire::timing::{answer_wait, fast_scan_wait};
use fieldbench_wire::{Exception, adam, scpi};

use super::Station;
use crate::down::{Order, Style};
use crate::reader::{fits_characters, fits_line};
use crate::{Dialect, Role, Status, copy, path, print};

/// Whether a value can stand in a message without adding a command to it.
pub(super) fn is_harmless(value: &str) -> bool {
    !value.bytes().any(|byte| byte == b';') && !scpi::is_query(value.as_bytes())
}

impl Station {
    /// For a master, from a message with a path; for a relay, from any message.
    pub(super) fn routed_order(
        &self,
        function: u8,
        message: &[u8],
        text: &mut Data,
    ) -> Result<Order, Exception> {
        let route = path::parse(message)?;
        if route.is_broadcast() && function == TEXT1 {
            return Err(Exception::BadValue);
        }
        let relays = self.settings.role == Role::Relay;
        let (address, rest) = match next_hop(message)? {
            _ if relays => (BROADCAST, self.relayed(function, route.function(), message)?),
            hop => hop.ok_or(Exception::CannotRoute)?,
        };
        let (levels, per_level) = (route.hops.len(), self.builtins.per_level(function));
        let wait = if self.settings.classic {
            per_level.saturating_mul(u32::try_from(levels.max(1)).unwrap_or(u32::MAX))
        } else {
            answer_wait(per_level, levels + usize::from(relays), rest.len(), self.settings.down)
        };
        copy(text, rest)?;
        Ok(Order { address, function, style: Style::Whole, wait })
    }

    /// A text line has no function, so the distant master must be bound to choose a fitting one.
    fn relayed<'a>(&self, given: u8, chosen: u8, message: &'a [u8]) -> Result<&'a [u8], Exception> {
        match (given, chosen) {
            (PING, TEXT0 | TEXT1) => Err(Exception::BadValue),
            (TEXT1, TEXT0) if !self.settings.classic => Err(Exception::BadValue),
            _ if fits_line(message, self.settings.down) => Ok(message),
            _ => Err(Exception::TooLong),
        }
    }

    pub(super) fn slave_order(
        &self,
        function: u8,
        message: &[u8],
        text: &mut Data,
    ) -> Result<Order, Exception> {
        let function = self.check_for_slave(function, message)?;
        copy(text, message)?;
        Ok(Order { function, wait: self.builtins.tuning.transaction, ..Order::default() })
    }

    /// Gives the function that says whether a reply will come. One that nobody asked for must still
    /// be awaited, or it would answer the next query.
    pub(super) fn check_for_slave(&self, function: u8, message: &[u8]) -> Result<u8, Exception> {
        if self.settings.role == Role::AdvantechSlave {
            return adam::check_request(message).map(|_| function);
        }
        let scpi = self.settings.dialect == Dialect::Scpi;
        let whole = match scpi {
            true => scpi::is_one_message(message),
            false => !message.iter().any(|byte| matches!(byte, b'\r' | b'\n')),
        };
        match () {
            () if self.settings.classic => Ok(function),
            () if !whole => Err(Exception::BadValue),
            () if !fits_characters(message, self.settings.down) => Err(Exception::TooLong),
            () if scpi && scpi::is_query(message) => Ok(TEXT1),
            () => Ok(function),
        }
    }

    pub(super) fn reading_order(&self, action: &[u8], text: &mut Data) -> Result<Order, Exception> {
        if !self.settings.role.routes() {
            return Ok(Order { style: Style::Value, ..self.slave_order(TEXT1, action, text)? });
        }
        let order = self.action_order(action, text)?;
        if order.function == TEXT0 || order.address == BROADCAST {
            return Err(Exception::BadValue);
        }
        Ok(order)
    }

    fn action_order(&self, action: &[u8], text: &mut Data) -> Result<Order, Exception> {
        let route = path::parse(action)?;
        if route.hops.is_empty() {
            return Err(Exception::BadValue);
        }
        self.routed_order(path::function(&route, self.settings.classic), action, text)
    }

    pub(super) fn measuring_order(&self, number: u8, text: &mut Data) -> Result<Order, Exception> {
        let actions = self.variables.actions(number)?.ok_or(Exception::BadValue)?;
        let order = self.reading_order(actions.read.as_bytes(), text)?;
        Ok(Order { wait: actions.limit().unwrap_or(order.wait), ..order })
    }

    pub(super) fn writing_order(
        &self,
        action: &str,
        value: &str,
        text: &mut Data,
    ) -> Result<Order, Exception> {
        let mut message = Data::new();
        fill(&mut message, action, value)?;
        let intact = match self.settings.role {
            Role::AdvantechSlave => !value.bytes().any(|byte| adam::is_request(&[byte])),
            Role::InstrumentSlave if self.settings.dialect == Dialect::Plain => true,
            _ => fill(text, action, "0").map(|()| has_shape_of(&message, text))?,
        };
        if !intact || !is_harmless(value) {
            return Err(Exception::BadValue);
        }
        match self.settings.role.routes() {
            true => self.action_order(&message, text),
            false => self.slave_order(TEXT0, &message, text),
        }
    }

    pub(super) fn job_limit(&self, job: Job) -> Duration {
        match job.limit_s {
            0 => self.builtins.tuning.transaction,
            seconds => Duration::from_secs(seconds.into()),
        }
    }

    /// The message was checked when it was posted, and `has_reply` set by that check.
    pub(super) fn job_order(
        &self,
        job: Job,
        message: &[u8],
        text: &mut Data,
    ) -> Result<Order, Exception> {
        let length = u16::try_from(message.len()).map_err(|_| Exception::TooLong)?;
        copy(text, message.rchunks(MAX_DATA).next().unwrap_or_default())?;
        let for_module = self.settings.role == Role::AdvantechSlave;
        Ok(Order {
            function: if job.has_reply { TEXT1 } else { TEXT0 },
            style: if for_module { Style::Whole } else { Style::Posted(length) },
            wait: self.job_limit(job),
            ..Order::default()
        })
    }

    /// `wait` is `None` for the full timeout.
    pub(super) fn probe_order(
        &self,
        address: u8,
        wait: Option<Duration>,
        text: &mut Data,
    ) -> Order {
        text.clear();
        let full = if self.settings.role == Role::AdvantechSlave {
            print(text, format_args!("${}M", compact::Hex(address.into(), 2))).ok();
            self.builtins.tuning.transaction
        } else {
            self.builtins.tuning.ping
        };
        let wait = wait.unwrap_or(full).max(fast_scan_wait(self.settings.down));
        Order { address, function: PING, style: Style::Probe, wait }
    }
}

fn fill(message: &mut Data, action: &str, value: &str) -> Status {
    let (action, value) = (action.as_bytes(), value.as_bytes());
    message.clear();
    let mut append = |bytes| message.extend_from_slice(bytes).map_err(|_| Exception::TooLong);
    let mut rest = action;
    while let Some((first, tail)) = rest.split_at_checked(1) {
        let after_slot = rest.strip_prefix(b"{}");
        append(if after_slot.is_some() { value } else { first })?;
        rest = after_slot.unwrap_or(tail);
    }
    if !action.windows(2).any(|pair| pair == b"{}") {
        append(value)?;
    }
    Ok(())
}

/// A quote or a block in the value must not hide, or bring out, the action's own `;` and `?`.
fn has_shape_of(message: &[u8], model: &[u8]) -> bool {
    let shape = |text| (scpi::units(text).count(), scpi::is_query(text));
    scpi::is_one_message(message) && shape(message) == shape(model)
}
