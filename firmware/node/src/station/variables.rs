//! The user variables.

use core::time::Duration;

use fieldbench_wire::extension::{
    Definition, MAX_PROGRAM_LINES, MAX_VARIABLES, Poll, ReadMode, Sample, SampleState, SetupLine,
};
use fieldbench_wire::frame::Data;
use fieldbench_wire::reply::{self, Counting, Kind};
use fieldbench_wire::timing::millis;
use fieldbench_wire::{Exception, Instant};

use super::Text;
use super::poll::Polling;
use crate::Outcome;
use crate::down::Order;

/// Stands between a field and the unit that was printed beside it. No reply or value can hold it.
const UNIT_MARK: u8 = 0x1F;

/// What a variable keeps, as its value and its unit.
pub(super) fn value_and_unit(text: &str) -> (&str, &str) {
    let mark = text.bytes().position(|byte| byte == UNIT_MARK).unwrap_or(text.len());
    (text.get(..mark).unwrap_or_default(), text.get(mark + 1..).unwrap_or_default())
}

/// One field of a reply, with its unit.
fn field_of(line: &[u8], field: u8) -> Result<Text, Exception> {
    let token = reply::field(line, field, Counting::Digits).filter(|it| it.kind == Kind::Number);
    let token = token.ok_or(Exception::DamagedBelow)?;
    let mut text = Text::new();
    // A micro or degree sign cannot travel as text, and must not vanish either.
    for part in [token.text(line), &[UNIT_MARK], reply::word_after(line, token)] {
        for &byte in part.iter().filter(|byte| **byte != b' ') {
            let character = if byte.is_ascii() { byte } else { b'?' };
            text.push(char::from(character)).map_err(|_| Exception::TooLong)?;
        }
    }
    Ok(text)
}

pub(super) fn text_of<'a>(bytes: impl IntoIterator<Item = &'a u8>) -> Result<Text, Exception> {
    let mut text = Text::new();
    for byte in bytes {
        if !(b' '..=b'~').contains(byte) {
            return Err(Exception::BadValue);
        }
        text.push(char::from(*byte)).map_err(|_| Exception::TooLong)?;
    }
    Ok(text)
}

/// A [`Definition`] in less room.
pub(super) struct Actions {
    pub(super) mode: ReadMode,
    limit_ms: u32,
    field: u8,
    pub(super) read: Text,
    pub(super) write: Text,
}

impl Actions {
    pub(super) fn limit(&self) -> Option<Duration> {
        (self.limit_ms > 0).then(|| Duration::from_millis(self.limit_ms.into()))
    }

    pub(super) fn measures(&self) -> bool {
        self.mode != ReadMode::Listen && !self.read.is_empty()
    }

    pub(super) fn is_writable(&self) -> bool {
        !self.write.is_empty() || self.mode != ReadMode::Listen && self.read.is_empty()
    }
}

enum Source {
    Actions(Actions),
    Poll(Polling),
}

struct Variable {
    number: u8,
    source: Source,
    value: Option<Result<Text, Exception>>,
    sequence: u16,
    /// How often a value has come with another unit than the one before.
    unit_changes: u8,
    /// Of the value, or of the definition while there is none.
    at: Instant,
    triggered: bool,
    triggered_at: Instant,
}

impl Variable {
    fn actions(&self) -> Option<&Actions> {
        if let Source::Actions(actions) = &self.source { Some(actions) } else { None }
    }

    fn listening(&self) -> Option<&Actions> {
        self.actions().filter(|actions| actions.mode == ReadMode::Listen)
    }

    fn polling(&self) -> Option<&Polling> {
        if let Source::Poll(polling) = &self.source { Some(polling) } else { None }
    }

    fn polling_mut(&mut self) -> Option<&mut Polling> {
        if let Source::Poll(polling) = &mut self.source { Some(polling) } else { None }
    }

    fn value(&self, now: Instant) -> Option<Result<&str, Exception>> {
        if self.listening().and_then(Actions::limit).is_some_and(|limit| now - self.at > limit) {
            return Some(Err(Exception::InstrumentSilent));
        }
        let value = self.value.as_ref()?.as_deref();
        Some(value.map(|text| value_and_unit(text).0).map_err(|exception| *exception))
    }

    fn unit(&self) -> Option<&str> {
        Some(value_and_unit(self.value.as_ref()?.as_deref().ok()?).1)
    }

    fn value_in(&self, reply: &[u8]) -> Result<Text, Exception> {
        let text = match self.actions().map_or(0, |actions| actions.field) {
            0 => text_of(reply.trim_ascii()),
            field => field_of(reply, field),
        };
        text.map_err(
            |error| if error == Exception::BadValue { Exception::DamagedBelow } else { error },
        )
    }

    fn store(&mut self, value: Result<Text, Exception>, at: Instant) {
        let unit = value.as_deref().ok().map(|text| value_and_unit(text).1);
        let is_changed = self.value.is_some() && unit != self.unit();
        self.unit_changes = self.unit_changes.wrapping_add(u8::from(is_changed));
        (self.value, self.at) = (Some(value), at);
        self.sequence = self.sequence.wrapping_add(1);
    }
}

/// In the order in which their numbers were first used.
#[derive(Default)]
pub(super) struct Variables(heapless::Vec<Variable, MAX_VARIABLES>);

impl Variables {
    fn find(&self, number: u8) -> Result<&Variable, Exception> {
        self.0.iter().find(|variable| variable.number == number).ok_or(Exception::NoSuchVariable)
    }

    fn find_mut(&mut self, number: u8) -> Option<&mut Variable> {
        self.0.iter_mut().find(|variable| variable.number == number)
    }

    fn insert(&mut self, number: u8, source: Source, at: Instant) -> Result<(), Exception> {
        let variable = Variable {
            number,
            source,
            value: None,
            sequence: 0,
            unit_changes: 0,
            at,
            triggered: false,
            triggered_at: at,
        };
        match self.find_mut(number) {
            Some(old) => *old = variable,
            None => self.0.push(variable).map_err(|_| Exception::TooLong)?,
        }
        Ok(())
    }

    pub(super) fn define(
        &mut self,
        definition: &Definition,
        now: Instant,
    ) -> Result<(), Exception> {
        let actions = Actions {
            mode: definition.mode,
            limit_ms: u32::try_from(millis(definition.limit)).unwrap_or(u32::MAX),
            field: definition.field,
            read: text_of(definition.read.as_bytes())?,
            write: text_of(definition.write.as_bytes())?,
        };
        self.insert(definition.number, Source::Actions(actions), now)
    }

    pub(super) fn add_poll(&mut self, poll: Poll, now: Instant) -> Result<(), Exception> {
        let others = self.0.iter().filter(|it| it.polling().is_some() && it.number != poll.number);
        if others.count() >= MAX_PROGRAM_LINES {
            return Err(Exception::TooLong);
        }
        self.insert(poll.number, Source::Poll(Polling::new(poll, now)), now)
    }

    pub(super) fn has_room_for(&self, numbers: impl Iterator<Item = u8>) -> bool {
        self.len() + numbers.filter(|number| self.find(*number).is_err()).count() <= MAX_VARIABLES
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn line(&self, index: usize) -> Option<SetupLine> {
        let variable = self.0.get(index)?;
        Some(match &variable.source {
            Source::Poll(polling) => SetupLine::Poll(polling.poll),
            Source::Actions(actions) => SetupLine::Define(Definition {
                number: variable.number,
                mode: actions.mode,
                limit: actions.limit().unwrap_or_default(),
                field: actions.field,
                read: actions.read.as_str().try_into().ok()?,
                write: actions.write.as_str().try_into().ok()?,
            }),
        })
    }

    /// `None` for a polled variable.
    pub(super) fn actions(&self, number: u8) -> Result<Option<&Actions>, Exception> {
        self.find(number).map(Variable::actions)
    }

    pub(super) fn read(&self, number: u8, now: Instant) -> Outcome<'_> {
        Ok(self.find(number)?.value(now).ok_or(Exception::NotReady)??.as_bytes())
    }

    pub(super) fn sample(&self, number: u8, now: Instant) -> Sample {
        let variable = self.find(number);
        let state = match variable.and_then(|it| it.value(now).transpose()) {
            Ok(Some(value)) => SampleState::Good(value.try_into().unwrap_or_default()),
            Ok(None) => SampleState::Empty,
            Err(exception) => SampleState::Failed(exception),
        };
        let (sequence, at) = variable.map_or((0, now), |it| (it.sequence, it.at));
        Sample { sequence, age: now - at, state }
    }

    /// How often the unit has changed, and what it is now.
    pub(super) fn unit(&self, number: u8) -> Result<(u8, &str), Exception> {
        let variable = self.find(number)?;
        Ok((variable.unit_changes, variable.unit().ok_or(Exception::NotReady)?))
    }

    /// What the variable keeps of a reply.
    pub(super) fn value_in(
        &self,
        number: u8,
        reply: Result<&[u8], Exception>,
    ) -> Result<Text, Exception> {
        self.find(number)?.value_in(reply?)
    }

    pub(super) fn store(&mut self, number: u8, value: Result<Text, Exception>, at: Instant) {
        if let Some(variable) = self.find_mut(number) {
            variable.store(value, at);
        }
    }

    /// Returns whether any variable was listening.
    pub(super) fn hear(&mut self, line: Result<&[u8], Exception>, at: Instant) -> bool {
        let mut heard = false;
        for variable in self.0.iter_mut().filter(|variable| variable.listening().is_some()) {
            variable.store(line.and_then(|line| variable.value_in(line)), at);
            heard = true;
        }
        heard
    }

    pub(super) fn set_trigger(&mut self, number: u8, at: Option<Instant>) {
        if let Some(variable) = self.find_mut(number) {
            (variable.triggered, variable.triggered_at) = (at.is_some(), at.unwrap_or_default());
        }
    }

    pub(super) fn is_triggered(&self, number: u8) -> bool {
        self.find(number).is_ok_and(|variable| variable.triggered)
    }

    pub(super) fn oldest_trigger(&self) -> Option<(Instant, u8)> {
        self.0.iter().filter(|it| it.triggered).map(|it| (it.triggered_at, it.number)).min()
    }

    /// Values from before a pause in the program would pass for fresh ones, so they go.
    pub(super) fn restart_polls(&mut self, now: Instant) {
        for variable in &mut self.0 {
            if let Some(polling) = variable.polling_mut() {
                *polling = Polling::new(polling.poll, now);
                (variable.value, variable.at) = (None, now);
            }
        }
    }

    pub(super) fn next_poll_at(&self) -> Option<Instant> {
        self.0.iter().filter_map(Variable::polling).map(Polling::next_at).min()
    }

    /// The next step of the poll that has waited longest, and its variable.
    pub(super) fn begin_poll(&mut self, text: &mut Data, now: Instant) -> Option<(u8, Order)> {
        let polls = self.0.iter_mut().filter_map(Variable::polling_mut);
        let polling = polls.filter(|it| it.next_at() <= now).min_by_key(|it| it.next_at())?;
        Some((polling.poll.number, polling.begin(text, now)))
    }

    /// Gives the time of the measurement if this reply ends the poll.
    pub(super) fn continue_poll(
        &mut self,
        number: u8,
        reply: Result<&[u8], Exception>,
        now: Instant,
    ) -> Option<Instant> {
        self.find_mut(number)?.polling_mut()?.conclude(reply.err(), now)
    }
}
