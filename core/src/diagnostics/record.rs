//! A record is one message that has passed on one line.

use std::time::SystemTime;

use fieldbench_wire::Instant;

use super::dissect::{self, Dialect, Field};
use super::hex::to_hex;
use crate::base::StationPath;
use crate::base::csv_format::timestamp;
use crate::transport::Leg;

/// A record is one message that the monitor has seen on one line, with its decoding.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Its place in the monitor's log, from 0.
    pub number: u64,
    /// When its first byte was seen.
    pub at: Instant,
    pub time: SystemTime,
    pub leg: Leg,
    pub bytes: Vec<u8>,
    /// Decoded, in one line of printable ASCII.
    pub text: String,
    /// It is damaged, or reports a failure.
    pub is_faulty: bool,
}

impl Record {
    /// Takes the message apart into its fields.
    pub fn fields(&self) -> Vec<Field> {
        dissect::fields(&self.bytes, Dialect::Guess)
    }

    /// Tells whether the message was seen inside the simulator, and not at the PC's port.
    pub fn is_hop(&self) -> bool {
        matches!(self.leg, Leg::Down(_) | Leg::Up(_))
    }

    /// Says which way the message went, like `sent` or `down from 1/2`.
    pub fn direction(&self) -> String {
        let node =
            |path: &StationPath| if path.is_empty() { "master".into() } else { path.to_string() };
        match &self.leg {
            Leg::Sent => "sent".into(),
            Leg::Received => "received".into(),
            Leg::Down(below) => format!("down from {}", node(below)),
            Leg::Up(below) => format!("up to {}", node(below)),
        }
    }

    /// Tells whether its decoded text, direction or hex holds these words, in any case.
    pub fn matches(&self, wanted: &str) -> bool {
        let holds = |text: &str| {
            let mut places = text.as_bytes().windows(wanted.len().max(1));
            wanted.is_empty() || places.any(|place| place.eq_ignore_ascii_case(wanted.as_bytes()))
        };
        let may_be_hex =
            wanted.contains(' ') && wanted.chars().all(|c| c == ' ' || c.is_ascii_hexdigit());
        holds(&self.text) || holds(&self.direction()) || may_be_hex && holds(&to_hex(&self.bytes))
    }

    /// Writes its time, direction, decoded text and hex on one line, with tabs between.
    pub fn to_line(&self) -> String {
        let time = timestamp(self.time);
        format!("{time}\t{}\t{}\t{}", self.direction(), self.text, to_hex(&self.bytes))
    }

    /// Leaves out the lines that a message for `path` does not cross, and puts the rest in order.
    pub(super) fn along(mut records: Vec<Self>, path: Option<&StationPath>) -> Vec<Self> {
        let path = path.filter(|path| path.last() != Some(&0));
        records.retain(|record| match &record.leg {
            Leg::Down(below) | Leg::Up(below) => path.is_none_or(|path| path.starts_with(below)),
            Leg::Sent | Leg::Received => true,
        });
        records.sort_by_key(|record| record.at);
        records
    }
}
