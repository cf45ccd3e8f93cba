//! Replies to `NODE` commands. Each `encode` fails with [`Exception::TooLong`] beyond one frame.

use core::time::Duration;

use super::fields::{
    BAD, append, append_text, exception, fields, formatted, hex, name_of, printable, split_at_comma,
};
use super::{Encoding, VariableText, base64};
use crate::compact;
use crate::compact::{Compact, Hex};
use crate::frame::Data;
use crate::timing::millis;
use crate::{Exception, scpi};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    SystemMaster,
    Bridge,
    Slave,
    Advantech,
}

const ROLES: [(&str, Role); 4] = [
    ("SYS", Role::SystemMaster),
    ("BRG", Role::Bridge),
    ("SLV", Role::Slave),
    ("ADS", Role::Advantech),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResetCause {
    PowerOn,
    Watchdog,
    Software,
    ResetPin,
}

const RESET_CAUSES: [(&str, ResetCause); 4] = [
    ("POW", ResetCause::PowerOn),
    ("DOG", ResetCause::Watchdog),
    ("SOFT", ResetCause::Software),
    ("PIN", ResetCause::ResetPin),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    pub role: Role,
    pub version: heapless::String<16>,
    pub uptime_s: u32,
    pub reset_cause: ResetCause,
    /// The tag of the last job, or 0. A host must not begin with it.
    pub last_tag: u16,
    pub stamp: u16,
}

impl Identity {
    /// Fields after the known ones are ignored, so that later firmware can add some.
    pub fn parse(reply: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(reply);
        Ok(Self {
            role: list.choice(&ROLES)?,
            version: printable(list.raw()?)?,
            uptime_s: list.integer()?,
            reset_cause: list.choice(&RESET_CAUSES)?,
            last_tag: list.integer()?,
            stamp: list.integer()?,
        })
    }

    pub fn encode(&self) -> Result<Data, Exception> {
        let Self { role, version, uptime_s, reset_cause, last_tag, stamp } = self;
        let (role, cause) = (name_of(&ROLES, role), name_of(&RESET_CAUSES, reset_cause));
        formatted(compact!(
            "{},{},{},{},{},{}",
            role,
            version.as_str(),
            *uptime_s,
            cause,
            *last_tag,
            *stamp
        ))
    }
}

/// What a node has counted since its last reset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub requests: u32,
    pub exceptions: u32,
    pub damaged_above: u32,
    pub damaged_below: u32,
    pub timeouts_below: u32,
    /// Replies from below that nobody was waiting for.
    pub strays_below: u32,
}

impl Counters {
    pub fn parse(reply: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(reply);
        Ok(Self {
            requests: list.integer()?,
            exceptions: list.integer()?,
            damaged_above: list.integer()?,
            damaged_below: list.integer()?,
            timeouts_below: list.integer()?,
            strays_below: list.integer()?,
        })
    }

    pub fn encode(&self) -> Result<Data, Exception> {
        formatted(compact!(
            "{},{},{},{},{},{}",
            self.requests,
            self.exceptions,
            self.damaged_above,
            self.damaged_below,
            self.timeouts_below,
            self.strays_below
        ))
    }
}

/// How a posted job stands. Failures travel as replies here, because a classic master drops an
/// exception's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PostStatus<'a> {
    /// Still at work, with this many bytes sent to the instrument and received from it so far.
    Working { bytes_moved: usize },
    /// `age` runs from the first byte of the instrument's reply to the start of this request's answer.
    Whole { checksum: u16, age: Duration, text: &'a [u8] },
    /// The reply must be fetched in parts.
    Long { checksum: u16, age: Duration, length: usize },
    /// [`Exception::NoSuchVariable`] stands for a tag that the node does not know.
    Failed(Exception),
}

impl<'a> PostStatus<'a> {
    /// The status of a finished job: whole where the reply is safe on any hop and fits.
    pub fn finished(checksum: u16, age: Duration, reply: &'a [u8]) -> Self {
        const LONGEST_WHOLE: usize = 224;
        let safe = reply.iter().all(|byte| (b' '..=b'~').contains(byte) && *byte != b'#');
        if safe && reply.len() <= LONGEST_WHOLE {
            Self::Whole { checksum, age, text: reply }
        } else {
            Self::Long { checksum, age, length: reply.len() }
        }
    }

    pub fn parse(reply: &'a [u8]) -> Result<Self, Exception> {
        let (letter, rest) = reply.split_first().ok_or(BAD)?;
        match letter {
            b'W' => Ok(Self::Working { bytes_moved: scpi::integer(rest).ok_or(BAD)? }),
            b'E' => exception(rest).map(Self::Failed),
            b'T' | b'L' => {
                let (head, text) = split_at_comma(rest)?;
                let (checksum, age_ms) = head.split_at_checked(4).ok_or(BAD)?;
                let checksum = hex(checksum)?;
                let age = Duration::from_millis(scpi::integer(age_ms).ok_or(BAD)?);
                Ok(match letter {
                    b'T' => Self::Whole { checksum, age, text },
                    _ => Self::Long { checksum, age, length: scpi::integer(text).ok_or(BAD)? },
                })
            }
            _ => Err(BAD),
        }
    }

    pub fn encode(&self) -> Result<Data, Exception> {
        match self {
            Self::Working { bytes_moved } => formatted(compact!("W{}", *bytes_moved)),
            Self::Failed(exception) => {
                formatted(format_args!("E{}", Hex(exception.code().into(), 2)))
            }
            Self::Long { checksum, age, length } => formatted(format_args!(
                "L{}{},{}",
                Hex(*checksum, 4),
                Compact(millis(*age)),
                Compact(*length)
            )),
            Self::Whole { checksum, age, text } => {
                let mut out = Data::new();
                append_text(
                    &mut out,
                    format_args!("T{}{},", Hex(*checksum, 4), Compact(millis(*age))),
                )?;
                append(&mut out, text)?;
                Ok(out)
            }
        }
    }
}

/// A piece of a long reply.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    pub offset: usize,
    pub bytes: Data,
}

impl Part {
    /// As much of `reply` from `offset` on as one frame carries.
    pub fn encode(reply: &[u8], offset: usize, encoding: Encoding) -> Result<Data, Exception> {
        let rest = reply.get(offset..).ok_or(BAD)?;
        let mut out = Data::new();
        append_text(&mut out, compact!("{},", offset))?;
        let room = out.capacity() - out.len();
        let first = |count| rest.get(..count).unwrap_or(rest);
        match encoding {
            Encoding::Raw => append(&mut out, first(room))?,
            Encoding::Base64 => base64::append_encoded(&mut out, first(room / 4 * 3))?,
        }
        Ok(out)
    }

    pub fn parse(reply: &[u8], encoding: Encoding) -> Result<Self, Exception> {
        let (offset, rest) = split_at_comma(reply)?;
        let mut bytes = Data::new();
        match encoding {
            Encoding::Raw => append(&mut bytes, rest).map_err(|_| BAD)?,
            Encoding::Base64 => base64::append_decoded(&mut bytes, rest)?,
        }
        Ok(Self { offset: scpi::integer(offset).ok_or(BAD)?, bytes })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SampleState {
    Good(VariableText),
    /// Never measured or written.
    Empty,
    /// A trigger or a write is being carried out.
    Busy,
    /// The last action failed. [`Exception::NoSuchVariable`] also answers for an undefined number.
    Failed(Exception),
}

/// A variable's value with its history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sample {
    /// Counts the results stored, good or bad, and wraps.
    pub sequence: u16,
    /// Since the result was measured or written.
    pub age: Duration,
    pub state: SampleState,
}

impl Sample {
    pub fn parse(reply: &[u8]) -> Result<Self, Exception> {
        let (sequence, rest) = split_at_comma(reply)?;
        let (age_ms, rest) = split_at_comma(rest)?;
        let state = match rest {
            [b'O', b'K', b',', value @ ..] => SampleState::Good(printable(value)?),
            b"NONE" => SampleState::Empty,
            b"BUSY" => SampleState::Busy,
            [b'E', code @ ..] => SampleState::Failed(exception(code)?),
            _ => return Err(BAD),
        };
        let age = Duration::from_millis(scpi::integer(age_ms).ok_or(BAD)?);
        Ok(Self { sequence: scpi::integer(sequence).ok_or(BAD)?, age, state })
    }

    pub fn encode(&self) -> Result<Data, Exception> {
        let (sequence, age_ms) = (Compact(self.sequence), Compact(millis(self.age)));
        let with = |state: core::fmt::Arguments<'_>| {
            formatted(format_args!("{sequence},{age_ms},{state}"))
        };
        match &self.state {
            SampleState::Good(value) => with(compact!("OK,{}", value.as_str())),
            SampleState::Empty => with(format_args!("NONE")),
            SampleState::Busy => with(format_args!("BUSY")),
            SampleState::Failed(exception) => {
                with(format_args!("E{}", Hex(exception.code().into(), 2)))
            }
        }
    }
}

/// An address that answered a scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Found {
    pub address: u8,
    /// A station's list type, a module's model number (0 if it has none), or [`Found::GARBLED`].
    pub code: u16,
}

impl Found {
    /// The answer was damaged every time, as when two stations share the address.
    pub const GARBLED: u16 = 9;
}

/// A page of a scan's results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FoundList {
    /// The scan's id; 0 if the node has made none.
    pub id: u16,
    /// The page is final for all addresses below this. Ask again from here until it passes the
    /// end of the range.
    pub next: u16,
    pub entries: heapless::Vec<Found, 24>,
}

impl FoundList {
    pub fn parse(reply: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(reply);
        let mut page =
            Self { id: list.integer()?, next: list.integer()?, entries: Default::default() };
        while let Some(entry) = list.optional() {
            let mut halves = entry.splitn(2, |byte| *byte == b':');
            let address = halves.next().and_then(scpi::integer).ok_or(BAD)?;
            let code = halves.next().and_then(scpi::integer).ok_or(BAD)?;
            page.entries.push(Found { address, code }).map_err(|_| BAD)?;
        }
        Ok(page)
    }

    pub fn encode(&self) -> Result<Data, Exception> {
        let mut out = Data::new();
        append_text(&mut out, compact!("{},{}", self.id, self.next))?;
        for Found { address, code } in &self.entries {
            append_text(&mut out, compact!(",{}:{}", *address, *code))?;
        }
        Ok(out)
    }
}
