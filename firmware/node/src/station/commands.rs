//! Which role obeys which `NODE` command, and what it answers.

use fieldbench_wire::compact;
use fieldbench_wire::extension::variable::UNIT_QUERY;
use fieldbench_wire::extension::{
    self, CUT_QUERY, Command, Identity, Sample, SampleState, ScanOrder,
};
use fieldbench_wire::frame::{Data, LAST_ADDRESS};
use fieldbench_wire::{Exception, Instant, scpi};

use super::builtin::SOFTWARE_VERSION;
use super::{Purpose, Station};
use crate::{Role, Status, copy, print};

pub(super) const BAD: Exception = Exception::BadValue;

fn after_query<'a>(message: &'a [u8], query: &str) -> Option<&'a [u8]> {
    let message = message.strip_prefix(b":").unwrap_or(message);
    let (start, rest) = message.split_at_checked(query.len())?;
    start.eq_ignore_ascii_case(query.as_bytes()).then_some(rest)
}

/// The length that a [`CUT_QUERY`] names, and the command after it.
fn split_off_cut(message: &[u8]) -> Option<(usize, &[u8])> {
    let rest = after_query(message, CUT_QUERY)?;
    let comma = rest.iter().position(|byte| *byte == b',')?;
    Some((scpi::integer(rest.get(..comma)?)?, rest.get(comma + 1..)?))
}

pub(super) fn print_number(reply: &mut Data, value: impl Into<usize>) -> Status {
    print(reply, compact!("{}", value.into()))
}

/// The encoded text is on the stack only during this call, and not below all of the caller's.
#[inline(never)]
pub(super) fn encode_into(
    reply: &mut Data,
    encode: &dyn Fn() -> Result<Data, Exception>,
) -> Status {
    copy(reply, encode().as_ref().map_err(|exception| *exception)?)
}

impl Station {
    pub(super) fn command(
        &mut self,
        message: &[u8],
        buffer: &mut [u8],
        reply: &mut Data,
        now: Instant,
    ) -> Status {
        if let Some(number) = after_query(message, UNIT_QUERY) {
            let (changes, unit) = self.variables.unit(scpi::integer(number).ok_or(BAD)?)?;
            return print(reply, compact!("{},{}", changes, unit));
        }
        let (most, message) = split_off_cut(message).unwrap_or((usize::MAX, message));
        match &Command::parse(message) {
            Some(Ok(command)) => self.obey(command, buffer, reply, now)?,
            Some(Err(exception)) => return Err(*exception),
            None => return Err(BAD),
        }
        reply.truncate(most);
        Ok(())
    }

    /// Its stack is not held while the command is parsed.
    #[inline(never)]
    fn obey(
        &mut self,
        command: &Command,
        buffer: &mut [u8],
        reply: &mut Data,
        now: Instant,
    ) -> Status {
        let role = self.settings.role;
        match *command {
            Command::Identify => return encode_into(reply, &|| self.identity(now).encode()),
            Command::Count => return encode_into(reply, &|| self.counters.encode()),
            Command::Acknowledge(marker) if role == Role::SystemMaster => {
                self.acknowledges = marker != 0;
                return print_number(reply, marker);
            }
            Command::Load(ref line) => self.load(line, reply, now)?,
            Command::List(index) => return self.list(index.into(), reply),
            Command::Clear => self.clear(),
            Command::Program(run) if role.routes() => {
                self.run_program(run.unwrap_or(self.program_runs), now);
                return print_number(reply, self.program_runs);
            }
            Command::Stamp(stamp) => self.stamp = stamp,
            Command::Save => self.save_requested = true,
            Command::Value(variable) => {
                return encode_into(reply, &|| self.sample(variable, now).encode());
            }
            Command::Bind(first) if role == Role::AdvantechSlave => {
                return self.bind(first, reply, now);
            }
            Command::Scan(order) if role != Role::InstrumentSlave => {
                self.begin_scan(order);
                return copy(reply, b"");
            }
            Command::Found(from) if role != Role::InstrumentSlave => {
                return encode_into(reply, &|| self.scan.page(from).encode());
            }
            _ if !role.routes() => return self.job_command(command, buffer, reply, now),
            _ => return Err(BAD),
        }
        copy(reply, Command::DONE)
    }

    fn identity(&self, now: Instant) -> Identity {
        Identity {
            role: match self.settings.role {
                Role::SystemMaster => extension::Role::SystemMaster,
                Role::InstrumentSlave => extension::Role::Slave,
                Role::AdvantechSlave => extension::Role::Advantech,
                _ => extension::Role::Bridge,
            },
            version: SOFTWARE_VERSION.try_into().unwrap_or_default(),
            uptime_s: u32::try_from((now - self.booted).as_secs()).unwrap_or(u32::MAX),
            reset_cause: self.reset_cause,
            last_tag: self.jobs.last_tag(),
            stamp: self.stamp,
        }
    }

    fn sample(&self, variable: u8, now: Instant) -> Sample {
        let mut sample = self.variables.sample(variable, now);
        if self.is_busy(variable) {
            sample.state = SampleState::Busy;
        }
        sample
    }

    pub(super) fn begin_scan(&mut self, order: ScanOrder) {
        let addresses = if self.settings.role.routes() { 1..=LAST_ADDRESS } else { 0..=u8::MAX };
        if self.scan.begin(order, addresses) {
            self.disown(|purpose| *purpose == Purpose::Probe);
        }
    }
}
