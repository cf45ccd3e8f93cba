//! The reply is picked out here from the lines that follow a message.

use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::chatter::{self, LineKind, Tally};

use super::habits::{Habit, Habits, MessageKind, without_nuls};
use super::reading::{Piece, Wait};
use super::{Direct, LONG_QUIET, SHORT_QUIET};
use crate::base::ascii::{excerpt, is_printable};
use crate::project::Terminator;
use crate::protocol::failure::misread_format;
use crate::protocol::{Damage, Failure, Reply, Request, Transfer};

/// An instrument that sends this many lines for one message is not going to stop.
const MOST_LINES: usize = 40;

/// One message, and what has followed it so far.
struct ReplySearch<'a> {
    request: &'a Request,
    kind: MessageKind,
    habit: Option<Habit>,
    tally: Tally,
    /// Every line that could be a reply, and which of them is the likeliest.
    lines: Vec<Piece>,
    best: Option<usize>,
    pieces: usize,
    is_echo_due: bool,
    is_status_due: bool,
    /// A prompt has come after the reply.
    is_finished: bool,
    has_padding: bool,
}

impl ReplySearch<'_> {
    fn reply(&self) -> Option<&Piece> {
        self.lines.get(self.best?)
    }

    /// The likeliest of the lines that are not the reply. A command has no reply.
    fn other_line(&self) -> LineKind {
        if self.request.has_reply { self.tally.runner_up() } else { self.tally.best() }
    }

    fn is_answered(&self, habits: &Habits) -> bool {
        let is_bare_acknowledgement = self.tally.best() == LineKind::Acknowledgement
            && self.habit.is_some()
            && self.habit != Some(Habit::Wordy)
            && !habits.is_commanded;
        let has_reply = self.tally.best().is_reply() || is_bare_acknowledgement;
        !(self.is_echo_due || self.is_status_due) && (has_reply || !self.request.has_reply)
    }

    /// How long the line must be quiet before what has come is believed.
    fn quiet(&self, habits: &Habits, is_greeting_due: bool) -> Duration {
        let other = self.other_line();
        let may_be_status = self.reply().is_some_and(|reply| match reply.kind() {
            LineKind::Code => habits.identity.is_none() && !self.request.message.starts_with(b"*"),
            _ => false,
        });
        let may_be_greeting =
            is_greeting_due && self.reply().is_some_and(|it| !starts_like_a_reply(&it.bytes));
        let usual = match self.habit {
            _ if may_be_greeting => 2 * LONG_QUIET,
            _ if self.is_finished => return Duration::ZERO,
            None if may_be_status => LONG_QUIET,
            Some(Habit::Plain) if other == LineKind::Empty && !self.has_padding => Duration::ZERO,
            Some(Habit::Wordy) if other < LineKind::Acknowledgement => 2 * LONG_QUIET,
            None if !self.request.has_reply
                && other == LineKind::Empty
                && !habits.takes_commands_silently() =>
            {
                LONG_QUIET
            }
            _ => SHORT_QUIET,
        };
        if self.request.has_reply { usual.max(habits.wary_for) } else { usual }
    }

    fn observed_habit(&self) -> Habit {
        match self.other_line() {
            LineKind::Empty if !self.has_padding => Habit::Plain,
            other if other < LineKind::Acknowledgement => Habit::Prompted,
            _ => Habit::Wordy,
        }
    }

    /// The lines as they came, for a message to quote.
    fn received(&self) -> Vec<u8> {
        let lines: Vec<_> = self.lines.iter().map(|line| line.bytes.as_slice()).collect();
        lines.join(&b'\n')
    }
}

fn starts_like_a_reply(line: &[u8]) -> bool {
    let line = chatter::without_padding(line);
    chatter::is_identity(line)
        || matches!(line, [b'0'..=b'9' | b'+' | b'-' | b'.' | b'"' | b'#', ..])
}

impl Direct {
    /// The reply to a message that has left the port at `sent`. A command's is empty.
    pub(super) async fn find_reply(
        &self,
        request: &Request,
        sent: Instant,
        progress: &dyn Fn(Transfer),
    ) -> Result<Reply, Failure> {
        let mut search = self.begin_search(request);
        // A device server greets when it is connected to, and may be slow about it.
        let is_greeting_due = self.bus.port.is_socket()
            && self.habits.borrow().answered_in != Some(self.bus.port.connection());
        let (deadline, mut last) = (self.last_deadline.get(), sent);
        while search.pieces < MOST_LINES {
            let is_answered = search.is_answered(&self.habits.borrow());
            let wait = match search.quiet(&self.habits.borrow(), is_greeting_due) {
                _ if !is_answered => {
                    Wait { until: deadline, length: request.length, is_answered, progress }
                }
                Duration::ZERO => Wait::for_chatter(self.bus.clock.now()),
                quiet => Wait::for_chatter(last + quiet + self.bus.port.settings().time_for(2)),
            };
            let piece = match self.read_piece(wait).await {
                Ok(Some(piece)) => piece,
                // Some instruments hang up as soon as they have replied.
                Err(Failure::Link(_)) if is_answered => break,
                Err(failure) => return Err(failure),
                Ok(None) => break,
            };
            // What follows a reply of a fixed length is no part of any reply.
            if !(is_answered && request.length > 0) {
                self.take_piece(&mut search, piece, is_answered)?;
            }
            (last, search.pieces) = (self.bus.clock.now(), search.pieces + 1);
        }
        self.conclude(search, sent)
    }

    fn begin_search<'a>(&self, request: &'a Request) -> ReplySearch<'a> {
        let (profile, mut habits) = (self.profile.borrow(), self.habits.borrow_mut());
        let header = match profile.is_known_model && !request.asks_identity() {
            true => 0,
            false => chatter::message_kind(&request.message),
        };
        let kind = MessageKind { header, is_query: request.has_reply };
        habits.is_commanded |= !request.has_reply;
        if request.asks_identity() {
            // The identity stays owed unless the reply comes.
            if habits.owes_identity {
                habits.be_wary(SHORT_QUIET);
            }
            habits.ask_identity(self.bus.clock.now());
        }
        ReplySearch {
            request,
            kind,
            habit: habits.of(kind),
            tally: Tally::default(),
            lines: Vec::new(),
            best: None,
            pieces: 0,
            is_echo_due: self.bus.settings.echo,
            is_status_due: !profile.status_line.is_empty(),
            is_finished: false,
            has_padding: false,
        }
    }

    fn take_piece(
        &self,
        search: &mut ReplySearch<'_>,
        piece: Piece,
        is_answered: bool,
    ) -> Result<(), Failure> {
        let request = search.request;
        let line = chatter::without_padding(&piece.bytes);
        let mut kind = if request.length > 0 { LineKind::Data } else { piece.kind() };
        if !piece.is_ended && kind.is_reply() && !(is_answered && kind == LineKind::Words) {
            return Err(self.garbled(Damage::Unfinished, &piece.bytes));
        }
        if !piece.has_block && misread_format(&piece.bytes).is_some() {
            return Err(self.garbled(Damage::Parity, &piece.bytes));
        }
        if line == request.message.trim_ascii() && search.lines.is_empty() {
            let is_expected = std::mem::take(&mut search.is_echo_due);
            return if is_expected || !request.has_reply { Ok(()) } else { Err(Failure::Echo) };
        }
        let mut habits = self.habits.borrow_mut();
        if !piece.is_ended && matches!(kind, LineKind::Prompt | LineKind::Words) {
            habits.prompt.clone_from(&piece.bytes);
            kind = LineKind::Prompt;
        }
        if !request.asks_identity() && habits.is_owed_identity(line) {
            self.bus.health.lock().traffic.strays += 1;
            habits.hear_identity(line, self.bus.clock.now());
            // Replies to the queries that timed out meanwhile come next.
            return match habits.is_unproven {
                true => Err(self.silence()),
                false => Ok(()),
            };
        }
        let is_status =
            kind >= LineKind::Acknowledgement && std::mem::take(&mut search.is_status_due);
        if is_status && line == self.profile.borrow().status_line.as_bytes() {
            return Ok(());
        }
        if is_status || kind == LineKind::Refusal {
            return Err(Failure::Declined(excerpt(line)));
        }
        search.is_echo_due &= !kind.is_reply();
        search.has_padding |= piece.is_padding();
        search.is_finished = is_answered
            && (search.is_finished || kind == LineKind::Prompt)
            && kind <= LineKind::Prompt;
        let is_first_empty_line = search.best.is_none() && piece.bytes.is_empty();
        if search.tally.push(kind) || is_first_empty_line {
            search.best = Some(search.lines.len());
        }
        if kind != LineKind::Empty || is_first_empty_line {
            search.lines.push(piece);
        }
        Ok(())
    }

    fn conclude(&self, mut search: ReplySearch<'_>, sent: Instant) -> Result<Reply, Failure> {
        let request = search.request;
        let is_answered = search.is_answered(&self.habits.borrow());
        let identity = search.lines.iter().rposition(|line| {
            request.asks_identity() && chatter::is_identity(without_nuls(self.past_prompt(line)))
        });
        search.best = identity.or(search.best).filter(|_| request.has_reply);
        let is_usual = search.habit == Some(Habit::Wordy);
        let is_ambiguous = request.has_reply && identity.is_none() && search.tally.is_ambiguous();
        {
            let mut habits = self.habits.borrow_mut();
            for (_, line) in
                search.lines.iter().enumerate().filter(|(at, _)| Some(*at) != search.best)
            {
                habits.keep_unasked(&line.bytes, line.kind());
            }
            if search.other_line().is_reply() && !is_usual && !request.asks_identity() {
                habits.banners += 1;
            }
            let is_lone_acknowledgement =
                search.tally.best() == LineKind::Acknowledgement && !habits.is_commanded;
            if is_answered || is_lone_acknowledgement {
                habits.learn(search.kind, search.observed_habit());
            }
        }
        if search.is_status_due {
            return Err(self.silence());
        }
        if !request.has_reply {
            if let Some(code) = search.lines.iter().find(|line| line.kind() == LineKind::Code) {
                self.habits.borrow_mut().status_code = without_nuls(&code.bytes).to_vec();
            }
            return Ok(Reply { bytes: Vec::new(), measured_at: sent });
        }
        let is_in_doubt = self.habits.borrow().is_unproven && search.other_line().is_reply();
        if is_ambiguous || is_in_doubt {
            self.habits.borrow_mut().distrust_commands();
            if is_usual && search.pieces < MOST_LINES && !is_in_doubt {
                self.owed_until.take();
            }
            return Err(self.garbled(Damage::SecondLine, &search.received()));
        }
        // An empty line or an `OK` is the reply only when the whole wait has brought nothing else.
        let is_for_command =
            search.tally.best() == LineKind::Acknowledgement && self.habits.borrow().is_commanded;
        let reply =
            search.reply().filter(|line| line.kind() != LineKind::Prompt && !is_for_command);
        let Some(reply) = reply else {
            self.habits.borrow_mut().be_wary(LONG_QUIET);
            return Err(self.silence());
        };
        self.accept(request, reply, search.tally.best() != LineKind::Empty)
    }

    /// A greeting's prompt has no line end, so the first reply is joined to it.
    fn past_prompt<'a>(&self, line: &'a Piece) -> &'a [u8] {
        let habits = self.habits.borrow();
        let rest = line.bytes.strip_prefix(habits.prompt.as_slice());
        rest.filter(|rest| habits.prompt.len() > 1 && !rest.is_empty()).unwrap_or(&line.bytes)
    }

    fn accept(&self, request: &Request, reply: &Piece, is_in_step: bool) -> Result<Reply, Failure> {
        let is_text = !reply.has_block && self.terminator() != Terminator::None;
        let mut bytes = self.past_prompt(reply);
        if is_text {
            bytes = chatter::without_padding(self.habits.borrow_mut().without_usual_nuls(bytes));
        }
        if request.asks_identity() {
            bytes = without_nuls(bytes);
            if !is_printable(bytes) && str::from_utf8(bytes).is_err() || bytes.contains(&0) {
                return Err(self.garbled(Damage::Noise, bytes));
            }
        }
        let header = chatter::message_kind(&request.message);
        if self.habits.borrow_mut().is_status_for_reply(header, bytes) {
            return Err(self.silence());
        }
        let mut habits = self.habits.borrow_mut();
        if request.asks_identity() {
            habits.hear_identity(bytes, self.bus.clock.now());
        } else if habits.owes_identity && habits.identity.is_none() {
            habits.ignores_marker = true;
        }
        // The reply to an `*IDN?` may be that to an earlier one, and the last still be on its way.
        habits.owes_identity &= request.asks_identity() && !habits.wary_for.is_zero();
        (habits.is_commanded, habits.is_unproven, habits.wary_for) = Default::default();
        habits.answered_in = Some(self.bus.port.connection());
        if is_in_step {
            self.owed_until.take();
        }
        Ok(Reply { bytes: bytes.to_vec(), measured_at: reply.began })
    }
}
