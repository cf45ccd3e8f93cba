//! What a slave has learnt of the lines that its instrument sends beside its replies.

use fieldbench_wire::chatter::{LineKind, Tally};

/// How many queries are refused after a banner, unless `*IDN?` comes first. The host asks that as
/// soon as it hears of the banner, and repeats a query three times at most when an answer is lost.
const REFUSALS: u8 = 4;

#[derive(Default)]
pub(super) struct Habits {
    /// A bit for each kind of message that has brought no line that could pass for another reply.
    plain: [u8; 16],
    /// The bit of the last message. It is odd for a query.
    last: u8,
    /// A command has gone out whose `OK` may still come.
    is_commanded: bool,
    refusals_left: u8,
}

impl Habits {
    pub(super) fn note_message(&mut self, kind: u32, is_query: bool) {
        self.last = (kind % 61) as u8 * 2 + u8::from(is_query);
        self.is_commanded |= !is_query;
    }

    pub(super) fn note_reply(&mut self) {
        self.is_commanded = false;
    }

    pub(super) fn note_unasked(&mut self, is_banner: bool) {
        self.forget();
        if is_banner {
            self.refusals_left = REFUSALS;
        }
    }

    pub(super) fn is_plain(&self) -> bool {
        self.plain[usize::from(self.last / 8 % 16)] & 1 << (self.last % 8) != 0
    }

    /// Call it once the line has gone quiet after the last message.
    pub(super) fn learn(&mut self, lines: Tally) {
        let is_plain = !lines.runner_up().is_reply();
        self.plain[usize::from(self.last / 8 % 16)] |= u8::from(is_plain) << (self.last % 8);
    }

    pub(super) fn forget(&mut self) {
        self.plain = Default::default();
    }

    /// Whether the last message was a command.
    pub(super) fn awaits_acknowledgement(&self) -> bool {
        self.is_commanded && self.last.is_multiple_of(2)
    }

    /// Whether such a line answers an earlier command, and not the query that has followed it.
    pub(super) fn takes_as_acknowledgement(&self, kind: LineKind) -> bool {
        self.is_commanded && kind == LineKind::Acknowledgement
    }

    /// Whether a banner has come since the last query went out.
    pub(super) fn has_heard_banner(&self) -> bool {
        self.refusals_left > 0
    }

    /// Whether a query must be refused, because the instrument may have lost its set-up.
    pub(super) fn refuses(&mut self, asks_identity: bool) -> bool {
        let left = if asks_identity { 0 } else { self.refusals_left };
        self.refusals_left = left.saturating_sub(1);
        left > 0
    }
}
