//! An instrument's habits are what has been learnt of the lines that it sends beside its replies.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::chatter::{self, LineKind};

use super::SHORT_QUIET;

/// Far more kinds of message than any instrument has.
const MOST_KINDS: usize = 1000;
/// An `*IDN?` that has gone unanswered for this long is taken as lost.
const LONGEST_DELAY: Duration = Duration::from_secs(4);
const UNASKED_KEPT: usize = 20;
/// A damaged character arrives as NUL too, so NULs are padding only in this many replies in a row.
const PADDED_REPLIES: u32 = 3;

/// What followed a kind of message the last time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Habit {
    /// Only its reply came, or for a command nothing. No further lines are waited for.
    Plain,
    /// A prompt or padding as well.
    Prompted,
    /// A further line, such as an acknowledgement.
    Wordy,
}

/// A kind of message: see [`chatter::message_kind`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct MessageKind {
    pub(super) header: u32,
    pub(super) is_query: bool,
}

#[derive(Default)]
pub(super) struct Habits {
    by_kind: HashMap<MessageKind, Habit>,
    /// The digit with which it acknowledges commands, if it does.
    pub(super) status_code: Vec<u8>,
    /// The headers of the queries whose last reply was more than a code.
    long_replies: HashSet<u32>,
    /// The commands that have been answered twice in a row, so that an answer is always waited for.
    acknowledged: HashSet<MessageKind>,
    /// Its reply to `*IDN?`.
    pub(super) identity: Option<Vec<u8>>,
    /// `*IDN?` has been sent, and may still be answered.
    pub(super) owes_identity: bool,
    /// When each `*IDN?` since the last identity was sent.
    identity_asked_at: Vec<Instant>,
    /// Until then, answers to those `*IDN?` queries may still come.
    pub(super) settles_at: Instant,
    /// It has never identified itself, though it was asked to.
    pub(super) ignores_marker: bool,
    /// A prompt that has no line end.
    pub(super) prompt: Vec<u8>,
    pub(super) ends_in_cr_alone: bool,
    /// The other end has sent Telnet's commands.
    pub(super) speaks_telnet: bool,
    /// A command has gone out since the last reply, so an `OK` is not for a query.
    pub(super) is_commanded: bool,
    /// The connection in which a query was last answered.
    pub(super) answered_in: Option<u64>,
    /// How long to listen on after the next reply, whatever is known of its kind.
    pub(super) wary_for: Duration,
    /// The link got back in step only by waiting, which proves nothing.
    pub(super) is_unproven: bool,
    pub(super) banners: u64,
    /// The latest lines that were no reply, prompts and padding aside.
    pub(super) unasked: VecDeque<Vec<u8>>,
    replies: u32,
    padded_in_a_row: u32,
}

impl Habits {
    pub(super) fn of(&self, kind: MessageKind) -> Option<Habit> {
        self.by_kind.get(&kind).copied()
    }

    pub(super) fn learn(&mut self, kind: MessageKind, habit: Habit) {
        if self.by_kind.len() >= MOST_KINDS {
            self.by_kind.clear();
            self.acknowledged.clear();
        }
        // The prompt may be that of the message before, which was then not as plain as it seemed.
        if habit == Habit::Prompted {
            self.distrust();
        }
        if self.acknowledged.contains(&kind) {
            return;
        }
        let before = self.by_kind.insert(kind, habit);
        if !kind.is_query && before == Some(Habit::Wordy) {
            // The line after a command may have been a banner, and the silence after one a dropout.
            if habit == Habit::Wordy {
                self.acknowledged.insert(kind);
            } else {
                self.by_kind.remove(&kind);
            }
        }
    }

    /// Tells whether commands have been tried, and none has been answered.
    pub(super) fn takes_commands_silently(&self) -> bool {
        let mut commands = self.by_kind.iter().filter(|(kind, _)| !kind.is_query).peekable();
        commands.peek().is_some() && commands.all(|(_, habit)| *habit == Habit::Plain)
    }

    /// Makes every kind of message wait for further lines once more.
    pub(super) fn distrust(&mut self) {
        self.by_kind.retain(|_, habit| *habit != Habit::Plain);
    }

    /// A query has failed, so the silence after the commands before it may have been the line's.
    pub(super) fn distrust_commands(&mut self) {
        if self.is_commanded {
            self.by_kind.retain(|kind, habit| kind.is_query || *habit == Habit::Wordy);
        }
    }

    /// Words that were taken for a prompt may have been a line that was cut off.
    pub(super) fn distrust_prompt(&mut self) {
        if LineKind::of(&self.prompt) != LineKind::Prompt {
            self.prompt.clear();
        }
    }

    pub(super) fn be_wary(&mut self, span: Duration) {
        self.wary_for = self.wary_for.max(span);
    }

    pub(super) fn ask_identity(&mut self, now: Instant) {
        self.owes_identity = true;
        self.identity_asked_at.retain(|asked| now - *asked < LONGEST_DELAY);
        self.identity_asked_at.push(now);
    }

    /// Notes an identity. It may answer the earliest `*IDN?`, and the others may be just as late.
    pub(super) fn hear_identity(&mut self, line: &[u8], now: Instant) {
        self.identity_asked_at.retain(|asked| now - *asked < LONGEST_DELAY);
        if let [first, .., last] = self.identity_asked_at[..] {
            self.settles_at = now + (last - first) + SHORT_QUIET;
        }
        self.identity_asked_at.clear();
        self.take_identity(line);
    }

    /// Tells whether the reply looks like the acknowledgement of a query that arrived cut short.
    pub(super) fn is_status_for_reply(&mut self, header: u32, reply: &[u8]) -> bool {
        if LineKind::of(reply) == LineKind::Code {
            return self.long_replies.remove(&header) && reply == self.status_code;
        }
        if self.long_replies.len() < MOST_KINDS {
            self.long_replies.insert(header);
        }
        false
    }

    /// Tells whether the line answers an `*IDN?` that is still owed.
    pub(super) fn is_owed_identity(&self, line: &[u8]) -> bool {
        let line = without_nuls(line);
        let is_identity = match &self.identity {
            Some(identity) => line == identity,
            None => chatter::is_identity(line),
        };
        self.owes_identity && is_identity
    }

    /// An instrument without SCPI answers `*IDN?` with a short error, or goes on printing readings.
    fn take_identity(&mut self, line: &[u8]) {
        let line = without_nuls(line);
        let is_name = line.len() >= 6
            && line.first().is_some_and(u8::is_ascii_alphabetic)
            && !line.contains(&b'+')
            && !line.to_ascii_uppercase().windows(5).any(|word| word == b"ERROR");
        self.identity = (is_name || chatter::is_identity(line)).then(|| line.to_vec());
        self.ignores_marker = self.identity.is_none();
    }

    pub(super) fn keep_unasked(&mut self, line: &[u8], kind: LineKind) {
        if kind >= LineKind::Acknowledgement {
            if self.unasked.len() == UNASKED_KEPT {
                self.unasked.pop_front();
            }
            self.unasked.push_back(line.to_vec());
        }
    }

    /// The reply without NULs at its ends, if this instrument always sends them.
    pub(super) fn without_usual_nuls<'a>(&mut self, reply: &'a [u8]) -> &'a [u8] {
        let bare = without_nuls(reply);
        self.replies = self.replies.saturating_add(1);
        let is_padded = bare.len() < chatter::without_padding(reply).len();
        self.padded_in_a_row = if is_padded { self.padded_in_a_row.saturating_add(1) } else { 0 };
        let is_usual = self.padded_in_a_row >= PADDED_REPLIES.min(self.replies.max(2));
        if is_usual { bare } else { reply }
    }
}

pub(super) fn without_nuls(line: &[u8]) -> &[u8] {
    let start = line.iter().position(|byte| *byte != 0).unwrap_or(line.len());
    let end = line.iter().rposition(|byte| *byte != 0).map_or(start, |last| last + 1);
    chatter::without_padding(&line[start..end])
}
