//! The built-in variables, and the common commands that make a master look like an instrument.

use core::ops::RangeInclusive;
use core::time::Duration;

use fieldbench_wire::compact;
use fieldbench_wire::extension::variable::{
    CHECKSUM_FLAG, LAST_ERROR, MODULE_NAME, PING_TIMEOUT_MS, TRANSACTION_TIMEOUT_MS, VERSION,
};
use fieldbench_wire::frame::{Data, PING};
use fieldbench_wire::timing::{
    DEADLINE_MARGIN, INSTRUMENT_TIMEOUT, LEVEL_TIMEOUT, MODULE_TIMEOUT, SLAVE_MARGIN, millis,
};
use fieldbench_wire::{Exception, scpi};

use crate::down::Tuning;
use crate::{Role, Status, copy, print};

pub(super) const SOFTWARE_VERSION: &str = env!("CARGO_PKG_VERSION");
const TIMEOUTS_MS: RangeInclusive<u64> = 1..=600_000;
const QUEUED_ERRORS: usize = 16;

pub(super) struct Builtins {
    role: Role,
    pub(super) tuning: Tuning,
    transaction_written: bool,
    last_error: Option<Exception>,
    errors: heapless::Deque<Exception, QUEUED_ERRORS>,
    errors_lost: bool,
}

/// Where 0 means no error, a failure without a code needs another number.
fn error_number(exception: Exception) -> u8 {
    if exception == Exception::Unexplained { u8::MAX } else { exception.code() }
}

impl Builtins {
    pub(super) fn new(role: Role) -> Self {
        let transaction = match role {
            Role::InstrumentSlave => INSTRUMENT_TIMEOUT,
            Role::AdvantechSlave => MODULE_TIMEOUT,
            _ => LEVEL_TIMEOUT,
        };
        Self {
            role,
            tuning: Tuning { transaction, ping: LEVEL_TIMEOUT, checksum: false },
            transaction_written: false,
            last_error: None,
            errors: heapless::Deque::new(),
            errors_lost: false,
        }
    }

    pub(super) fn per_level(&self, function: u8) -> Duration {
        if function == PING { self.tuning.ping } else { self.tuning.transaction }
    }

    pub(super) fn slave_allowance(&self) -> Duration {
        let written = self.tuning.transaction + SLAVE_MARGIN;
        (if self.transaction_written { written } else { LEVEL_TIMEOUT }) - DEADLINE_MARGIN
    }

    pub(super) fn record(&mut self, exception: Exception, queued: bool) {
        self.last_error = Some(exception);
        if queued && !self.errors_lost {
            self.errors_lost = self.errors.push_back(exception).is_err();
        }
    }

    pub(super) fn read(&self, number: u8, reply: &mut Data) -> Status {
        let value = match number {
            CHECKSUM_FLAG if self.role == Role::AdvantechSlave => self.tuning.checksum.into(),
            MODULE_NAME => return copy(reply, self.role.name().as_bytes()),
            VERSION => return copy(reply, SOFTWARE_VERSION.as_bytes()),
            TRANSACTION_TIMEOUT_MS => millis(self.tuning.transaction),
            PING_TIMEOUT_MS => millis(self.tuning.ping),
            LAST_ERROR => self.last_error.map_or(0, error_number).into(),
            _ => return Err(Exception::NoSuchVariable),
        };
        print(reply, compact!("{}", value))
    }

    pub(super) fn write(&mut self, number: u8, value: &[u8]) -> Result<(), Exception> {
        self.read(number, &mut Data::new())?;
        match (number, scpi::integer::<u64>(value)) {
            (MODULE_NAME | VERSION, _) => {}
            (CHECKSUM_FLAG, Some(flag @ 0..=1)) => self.tuning.checksum = flag == 1,
            (TRANSACTION_TIMEOUT_MS, Some(ms)) if TIMEOUTS_MS.contains(&ms) => {
                self.tuning.transaction = Duration::from_millis(ms);
                self.transaction_written = true;
            }
            (PING_TIMEOUT_MS, Some(ms)) if TIMEOUTS_MS.contains(&ms) => {
                self.tuning.ping = Duration::from_millis(ms);
            }
            (LAST_ERROR, Some(0)) => self.last_error = None,
            _ => return Err(Exception::BadValue),
        }
        Ok(())
    }

    pub(super) fn common(&mut self, message: &[u8], reply: &mut Data) -> Status {
        let message = scpi::trim(message);
        let is = |command: &str| message.eq_ignore_ascii_case(command.as_bytes());
        if is("*IDN?") {
            print(reply, compact!("Fieldbench,{},0,{}", self.role.name(), SOFTWARE_VERSION))
        } else if is("*OPC?") {
            copy(reply, b"1")
        } else if is("*CLS") {
            self.errors.clear();
            (self.errors_lost, self.last_error) = (false, None);
            copy(reply, b"")
        } else if is_error_query(message) {
            self.next_error(reply)
        } else {
            Err(Exception::BadValue)
        }
    }

    fn next_error(&mut self, reply: &mut Data) -> Status {
        match self.errors.pop_front() {
            Some(error) => {
                print(reply, format_args!("+{},\"{error}\"", compact::Compact(error_number(error))))
            }
            None if core::mem::take(&mut self.errors_lost) => {
                copy(reply, b"-350,\"Queue overflow\"")
            }
            None => copy(reply, b"+0,\"No error\""),
        }
    }
}

fn is_error_query(message: &[u8]) -> bool {
    let header = message.strip_prefix(b":").unwrap_or(message).strip_suffix(b"?");
    let mut words = header.unwrap_or_default().split(|byte| *byte == b':');
    let mut next_is = |keyword| words.next().map(|word| scpi::is_keyword(word, keyword));
    let found = [next_is("SYSTem"), next_is("ERRor"), next_is("NEXT"), next_is("")];
    matches!(found, [Some(true), Some(true), None | Some(true), None])
}
