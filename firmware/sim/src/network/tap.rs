//! A record of the messages on every line.

use std::collections::VecDeque;

use fieldbench_wire::Instant;

use super::message::Message;

const MOST_RECORDS: usize = 10_000;

/// One message on one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tapped {
    /// When its first character began.
    pub at: Instant,
    /// The path of the node above the line. The host's line to a system master has the empty path,
    /// like the top bus, and a relay's link has the same path as its distant bus.
    pub below: Vec<u8>,
    pub downward: bool,
    /// With the terminator, and 0 for a damaged character. Only the first 1024 are kept.
    pub bytes: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Tap {
    on: bool,
    records: VecDeque<Tapped>,
}

impl Tap {
    pub(crate) fn set(&mut self, on: bool) {
        self.on = on;
    }

    pub(crate) fn take(&mut self) -> Vec<Tapped> {
        self.records.drain(..).collect()
    }

    pub(super) fn record(&mut self, message: &Message, below: &[u8], downward: bool) {
        if !self.on || message.heard.is_empty() {
            return;
        }
        if self.records.len() == MOST_RECORDS {
            self.records.pop_front();
        }
        let (below, bytes) = (below.to_vec(), message.heard.clone());
        self.records.push_back(Tapped { at: message.began, below, downward, bytes });
    }
}
