//! What the host loads into a node: variable definitions, and a master's polls and rules.

use core::fmt;
use core::time::Duration;

use super::VariableText;
use super::fields::{BAD, fields, name_of};
use super::variable::USER_VARIABLES;
use crate::compact;
use crate::frame::LAST_ADDRESS;
use crate::scpi::{self, Quoted};
use crate::timing::millis;
use crate::{Exception, adam};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadMode {
    /// A trigger measures; a read returns what was stored.
    Stored,
    /// Every read measures.
    Live,
    /// Holds the last line of a talk-only instrument.
    Listen,
}

const READ_MODES: [(&str, ReadMode); 3] =
    [("STORed", ReadMode::Stored), ("LIVE", ReadMode::Live), ("LISTen", ReadMode::Listen)];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub number: u8,
    pub mode: ReadMode,
    /// The wait for the read action's reply; zero means the node's variable 252. A listening
    /// variable fails when no line has come for this long.
    pub limit: Duration,
    /// Which number of the reply to keep, counted from 1; 0 keeps the whole reply.
    pub field: u8,
    /// Empty for a variable that is not measured.
    pub read: VariableText,
    /// `{}` stands for the value, which is otherwise appended. Empty for none.
    pub write: VariableText,
}

/// A master keeps a slave's variable as one of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Poll {
    pub number: u8,
    pub address: u8,
    pub variable: u8,
    pub period: Duration,
    /// From the trigger to the read. Zero reads without a trigger.
    pub measuring: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Above,
    Below,
    /// The value could not be had, or is no number, or is an overload.
    Failed,
}

const CONDITIONS: [(&str, Condition); 3] =
    [("ABOVe", Condition::Above), ("BELow", Condition::Below), ("FAILed", Condition::Failed)];

/// When one of the master's variables comes to meet a condition, a slave's variable is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    /// From 1. A rule replaces the earlier one of its index.
    pub index: u8,
    pub watched: u8,
    pub condition: Condition,
    /// A decimal number, kept as text so that a node lists it as it was given. `#H` and hex digits
    /// say that the variable counts in hex.
    pub limit: heapless::String<24>,
    pub address: u8,
    pub variable: u8,
    pub value: heapless::String<24>,
}

/// Shown as the command that loads it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SetupLine {
    Define(Definition),
    Poll(Poll),
    Rule(Rule),
}

impl Definition {
    pub(super) fn parse(list: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(list);
        let definition = Self {
            number: list.within(USER_VARIABLES)?,
            mode: list.choice(&READ_MODES)?,
            limit: list.millis()?,
            field: list.integer()?,
            read: list.string()?,
            write: list.string()?,
        };
        list.end(definition)
    }
}

impl Poll {
    pub(super) fn parse(list: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(list);
        let poll = Self {
            number: list.within(USER_VARIABLES)?,
            address: list.within(1..=LAST_ADDRESS)?,
            variable: list.within(USER_VARIABLES)?,
            period: list.millis()?,
            measuring: list.millis()?,
        };
        if poll.period.is_zero() { Err(BAD) } else { list.end(poll) }
    }
}

impl Rule {
    pub(super) fn parse(list: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(list);
        let rule = Self {
            index: list.within(1..=u8::MAX)?,
            watched: list.within(USER_VARIABLES)?,
            condition: list.choice(&CONDITIONS)?,
            limit: super::fields::printable(list.raw()?)?,
            address: list.within(1..=LAST_ADDRESS)?,
            variable: list.within(USER_VARIABLES)?,
            value: list.string()?,
        };
        let is_number = match rule.limit.as_bytes() {
            [b'#', b'H', digits @ ..] => adam::count(digits).is_some(),
            digits => scpi::is_decimal(digits),
        };
        if is_number { list.end(rule) } else { Err(BAD) }
    }
}

impl fmt::Display for SetupLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Define(Definition { number, mode, limit, field, read, write }) => {
                let (mode, limit_ms) = (name_of(&READ_MODES, mode), millis(*limit));
                f.write_fmt(compact!("NODE:DEF? {},{},{},{},", *number, mode, limit_ms, *field))?;
                write!(f, "{},{}", Quoted(read), Quoted(write))
            }
            Self::Poll(Poll { number, address, variable, period, measuring }) => {
                let (period_ms, measuring_ms) = (millis(*period), millis(*measuring));
                f.write_fmt(compact!(
                    "NODE:POLL? {},{},{},{},{}",
                    *number,
                    *address,
                    *variable,
                    period_ms,
                    measuring_ms
                ))
            }
            Self::Rule(Rule { index, watched, condition, limit, address, variable, value }) => {
                let (condition, limit) = (name_of(&CONDITIONS, condition), limit.as_str());
                f.write_fmt(compact!(
                    "NODE:RULE? {},{},{},{},{},{},",
                    *index,
                    *watched,
                    condition,
                    limit,
                    *address,
                    *variable
                ))?;
                Quoted(value).fmt(f)
            }
        }
    }
}
