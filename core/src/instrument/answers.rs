//! This module asks for a number, shares a reply among its fields, and deals with one that makes no
//! sense.

use fieldbench_wire::extension::variable;
use fieldbench_wire::{Exception, adam, scpi};

use super::locked::module_value;
use super::parser::{self, Flaw, Found, Wanted};
use super::run_context::SharedReply;
use super::{LockedInstrument, Reading, Reason, reply};
use crate::base::ascii::printable;
use crate::project::Variable;
use crate::protocol::{Failure, FailureKind, Reply, Request};

/// Whether the query can be asked again with no harm done and nothing lost.
fn is_repeatable(request: &Request) -> bool {
    let is_query = scpi::units(&request.message).all(scpi::is_query);
    (request.is_harmless() || is_query) && !request.clears
}

impl LockedInstrument {
    /// The reply from which another field has been taken in this round of a cycle's readings.
    pub(super) fn shared_reply(&self, source: &[String], field: u8) -> Option<Reply> {
        let mut replies = self.run.as_ref().filter(|_| field > 0)?.replies.borrow_mut();
        let of_station = replies.get_mut(&self.driver.station().id)?;
        let shared = of_station.iter_mut().find(|shared| shared.source == source)?;
        let is_new = !shared.fields_taken.contains(&field);
        is_new.then(|| {
            shared.fields_taken.push(field);
            shared.reply.clone()
        })
    }

    pub(super) fn share_reply(&self, source: &[String], field: u8, reply: &Reply) {
        let Some(run) = self.run.as_ref().filter(|_| field > 0) else { return };
        let mut replies = run.replies.borrow_mut();
        let of_station = replies.entry(self.driver.station().id.clone()).or_default();
        of_station.retain(|shared| shared.source != source);
        let (source, reply) = (source.to_vec(), reply.clone());
        of_station.push(SharedReply { source, reply, fields_taken: vec![field] });
    }

    /// Runs `ask`, which prepares the instrument and sends `request`. A query that is harmless is
    /// asked once more if the connection was closed under it, or the instrument may have restarted.
    pub(super) async fn ask_after_set_up(
        &self,
        request: &Request,
        ask: impl AsyncFn() -> Result<Reply, Reason>,
    ) -> Result<Reply, Reason> {
        let attempt = async || {
            let reply = ask().await?;
            let driver = &self.driver;
            let has_set_up =
                driver.configured.borrow().is_some() || !driver.run_set_up().restored.is_empty();
            match has_set_up && driver.prepared.get() != Some(driver.protocol.epoch()) {
                true => Err(Reason::Restarted),
                false => Ok(reply),
            }
        };
        let outcome = attempt().await;
        let may_succeed = match &outcome {
            Err(Reason::Restarted) => true,
            Err(Reason::Bus(Failure::Refused(Exception::Restarted))) => {
                return Box::pin(attempt()).await;
            }
            Err(Reason::Bus(failure)) => {
                failure.kind() == FailureKind::Link && self.driver.bus.port.is_socket()
            }
            _ => false,
        };
        if may_succeed && is_repeatable(request) { Box::pin(attempt()).await } else { outcome }
    }

    /// The number in the reply to `query`, in the language that the query is in.
    pub(super) async fn raw_reading(
        &self,
        query: &str,
        reply: &Reply,
        wanted: Wanted<'_>,
    ) -> Reading {
        let tunnelled = match variable::Request::parse(query.as_bytes()) {
            Some(Ok(variable::Request::Send { text, .. })) => Some(text),
            _ => None,
        };
        let query = tunnelled.as_deref().unwrap_or(query.as_bytes());
        // Other makers start their messages with `@` or `#` too.
        let is_foreign = !self.driver.bus.abilities.is_addressed
            && !matches!(reply.bytes.first(), Some(b'>' | b'!' | b'?'));
        if is_foreign || !adam::is_request(query) {
            return self.reading_in(query, reply, wanted);
        }
        let value = async {
            let data = reply::module_field(module_value(query, reply)?, wanted.field)?;
            let read =
                Variable { read: printable(query), field: wanted.field, ..Variable::default() };
            self.node().module_variable(&self.lock.path, &read, data, wanted.unit).await
        };
        Reading::of(reply.measured_at, Box::pin(value).await)
    }

    pub(super) fn reading_in(&self, query: &[u8], reply: &Reply, wanted: Wanted<'_>) -> Reading {
        Reading::of(reply.measured_at, self.number_from(&reply.bytes, &wanted.asked(Some(query))))
    }

    /// A reply that makes no sense may be a banner, or another query's. So the link gets back in
    /// step, and the instrument is set up again, before the next reading.
    pub(super) fn number_from(&self, reply: &[u8], wanted: &Wanted<'_>) -> Result<f64, Reason> {
        let outcome = parser::parse(reply, wanted).and_then(|found| {
            let key = (wanted.query.unwrap_or_default().to_vec(), wanted.field);
            let mut answers = self.driver.answers.borrow_mut();
            if found.value.is_infinite() {
                return Ok(found.value);
            }
            let fewest = answers.fewest_words.entry(key).or_insert(found.words_before);
            *fewest = found.words_before.min(*fewest);
            if found.words_before > *fewest { Err(Flaw::Nonsense) } else { Ok(found.value) }
        });
        if outcome.as_ref().is_err_and(|flaw| *flaw != Flaw::NoValue) {
            self.doubt_reply();
        }
        outcome.map_err(|flaw| flaw.reason(reply, wanted))
    }

    /// The number in a printed line. It fails if the line is of another function than the one that
    /// is being logged, which a counter shows only by its unit.
    pub(super) fn printed_number(&self, line: &[u8], wanted: &Wanted<'_>) -> Result<f64, Reason> {
        let Found { value, unit, .. } =
            parser::parse(line, wanted).map_err(|flaw| flaw.reason(line, wanted))?;
        let is_another_quantity = self.driver.description().is_some_and(|description| {
            let has = |unit: &str| {
                description.quantities.iter().any(|it| it.unit == unit && it.field == 0)
            };
            has(unit) && has(wanted.unit) && unit.is_empty() != wanted.unit.is_empty()
        });
        if !is_another_quantity || wanted.field > 0 || value.is_infinite() {
            return Ok(value);
        }
        let name = |unit: &str| if unit.is_empty() { "a bare number" } else { unit }.to_owned();
        Err(Reason::WrongUnit { printed: name(unit), expected: name(wanted.unit) })
    }

    pub(super) fn doubt_reply(&self) {
        self.driver.protocol.doubt_reply();
        self.driver.forget_state();
    }
}
