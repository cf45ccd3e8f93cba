//! One raw transaction is carried out here, from the check of ceilings to the verdict.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::frame::{BROADCAST, Decoder, Frame, PING};
use fieldbench_wire::scpi::{Lexeme, Lexer};

use super::compose::Composed;
use super::dissect::{self, Dialect, Field};
use super::hex::to_hex;
use super::splitter::Splitter;
use super::verdict::answers;
use super::{Framing, Record, Transaction, Verdict};
use crate::base::ascii::printable;
use crate::base::event::EventCode;
use crate::executor::Priority;
use crate::instrument::Guard;
use crate::lab::Lab;
use crate::project::{Link, StationId};
use crate::protocol::{Burst, Bus, Failure, Heard, HeldWire, Protocol, StationLock, Target};
use crate::transport::{Leg, LinkError, Watcher};

/// How long an adapter may take to hand back its echo.
const ECHO_WAIT: Duration = Duration::from_millis(60);
/// More hops than this are not kept of one transaction.
const MOST_HOPS: usize = 200;

/// A transcript holds all that happened in one transaction.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transcript {
    pub transaction: Transaction,
    /// Empty if nothing was sent.
    pub sent: Vec<u8>,
    pub heard: Vec<u8>,
    /// From the start of the request to the end of the answer, or of the wait for one.
    pub took: Duration,
    pub verdict: Verdict,
    /// On the simulator: the message and its answer on every line along the path.
    pub hops: Vec<Record>,
}

impl Transaction {
    fn dialect(&self) -> Dialect {
        if self.framing == Framing::ModbusHex { Dialect::Standard } else { Dialect::Guess }
    }
}

impl Transcript {
    pub(super) fn unsent(transaction: &Transaction, why: Failure) -> Self {
        Self {
            transaction: transaction.clone(),
            sent: Vec::new(),
            heard: Vec::new(),
            took: Duration::ZERO,
            verdict: Verdict::Failed(why),
            hops: Vec::new(),
        }
    }

    /// Takes what was sent apart into its fields.
    pub fn request_fields(&self) -> Vec<Field> {
        dissect::fields(&self.sent, self.transaction.dialect())
    }

    /// Takes what was heard apart into its fields.
    pub fn reply_fields(&self) -> Vec<Field> {
        dissect::fields(&self.heard, self.transaction.dialect())
    }

    /// Gives the reply's data, if any, written the way the message was: as text or in hex.
    pub fn reply(&self) -> Option<String> {
        let Verdict::Answered(data) = &self.verdict else { return None };
        let is_hex = matches!(self.transaction.framing, Framing::ModbusHex | Framing::Hex);
        Some(if is_hex { to_hex(data) } else { printable(data) })
    }
}

impl Lab {
    /// Puts one message on the wire exactly as described, once, with no set-up and no retry. It is
    /// held to the user's ceilings, and unless it only asks it goes into a running cycle's events.
    pub async fn transact(&self, link: &StationId, transaction: &Transaction) -> Transcript {
        let mut transcript = Transcript::unsent(transaction, LinkError::NoPort.into());
        let project = self.project();
        let Some(link) = project.station(link).map(|found| found.link) else { return transcript };
        transcript.verdict = match transaction.compose(link) {
            Err(mistake) => Verdict::Mistaken(mistake),
            Ok(composed) => Box::pin(self.carry_out(link, &composed, &mut transcript))
                .await
                .unwrap_or_else(Verdict::Failed),
        };
        transcript
    }

    async fn carry_out(
        &self,
        link: &Link,
        composed: &Composed,
        transcript: &mut Transcript,
    ) -> Result<Verdict, Failure> {
        let (protocol, switch_offs) = (self.protocol(&link.root.id)?, self.switch_offs());
        let target = composed.target.as_ref();
        let lock = self.admit(&protocol, link, target).await?;
        let one_station = lock.as_ref().filter(|lock| lock.path.last() != Some(&BROADCAST));
        let wire = protocol.hold_wire(one_station).await?;
        // A message that has waited behind All outputs off could undo it.
        if self.switch_offs() != switch_offs {
            return Err(Failure::Interrupted);
        }
        // Even a query can change a set-up, as MEAS? does.
        if target.is_none_or(|target| !target.message.is_empty()) {
            wire.unsettle_stations();
        }
        self.note_in_run(link, composed, &transcript.transaction);
        let was_owed = wire.set_reply_owed(true);
        let (watcher, records) = self.follow(protocol.bus(), link);
        transcript.sent.clone_from(&composed.bytes);
        let heard = wire.exchange(burst(composed, transcript.transaction.framing)).await?;
        drop(watcher);
        transcript.hops = Record::along(records.take(), target.map(|target| &target.path));
        let verdict = judge(&wire, link, composed, &transcript.transaction, &heard).await;
        (transcript.heard, transcript.took) = (heard.bytes, heard.took);
        if matches!(verdict, Ok(Verdict::Answered(_))) || target.is_some_and(|to| !to.has_reply()) {
            wire.set_reply_owed(was_owed);
        }
        verdict
    }

    /// Waits for the addressed station, and holds the message to the ceilings within its reach.
    async fn admit(
        &self,
        protocol: &Rc<dyn Protocol>,
        link: &Link,
        target: Option<&Target>,
    ) -> Result<Option<StationLock>, Failure> {
        let Some(target) = target else {
            let guarded = link.stations().find(|found| !found.station.ceilings.is_empty());
            return guarded.map_or(Ok(None), |found| {
                Err(Failure::OverCeiling(format!(
                    "{} has ceilings, and these bytes cannot be shown to keep them: they are not one \
                     whole message of a link in {} mode",
                    found.station.label(),
                    link.mode.name()
                )))
            });
        };
        let lock = protocol.lock_station(&target.path, Priority::Operator).await;
        if let Some(guard) = Guard::of(&self.project(), self.library(), &link.root.id) {
            guard.admit(&lock, &target.message, false).await?;
        }
        Ok(Some(lock))
    }

    fn note_in_run(&self, link: &Link, composed: &Composed, transaction: &Transaction) {
        const MOST_SHOWN: usize = 200;
        let is_text = composed.frame.as_ref().is_none_or(|frame| frame.function <= PING);
        let target = composed.target.as_ref();
        if is_text && transaction.flaw.is_none() && target.is_some_and(Target::only_asks) {
            return;
        }
        let station = target.and_then(|target| link.station_at(&target.path)).unwrap_or(&link.root);
        let (summary, _) = dissect::summary(&composed.bytes, transaction.dialect());
        let shown: String = summary.chars().take(MOST_SHOWN).collect();
        self.events().post(EventCode::Sent, station.label(), &format!("diagnostics sent {shown}"));
    }

    /// Collects a simulated link's messages for as long as the watcher is held.
    fn follow(&self, bus: &Bus, link: &Link) -> (Watcher, Rc<RefCell<Vec<Record>>>) {
        let records = Rc::new(RefCell::new(Vec::new()));
        let kept = records.clone();
        let splitter = Splitter::new(link.abilities(), self.clock(), move |record| {
            let kept = &mut *kept.borrow_mut();
            // What came before the request was left over from earlier traffic.
            if (record.leg == Leg::Sent || !kept.is_empty()) && kept.len() < MOST_HOPS {
                kept.push(record);
            }
        });
        let watcher = splitter.watcher();
        if link.is_virtual() {
            bus.port.watch(&watcher);
        }
        (watcher, records)
    }
}

fn burst(composed: &Composed, framing: Framing) -> Burst<'_> {
    let is_last: Option<Box<dyn FnMut(u8) -> bool>> = match (&composed.frame, framing) {
        (Some(request), _) => Some(Box::new(end_of_answer_to(request))),
        (_, Framing::Advantech) => Some(Box::new(|byte| byte == b'\r')),
        (_, Framing::Text) if composed.bytes.iter().filter(|byte| **byte == b'\n').count() == 1 => {
            let mut lexer = Lexer::default();
            Some(Box::new(move |byte| lexer.push(byte) != Lexeme::BlockData && byte == b'\n'))
        }
        _ => None,
    };
    Burst { bytes: &composed.bytes, rest: composed.rest, wait: composed.wait, is_last }
}

fn end_of_answer_to(request: &Frame) -> impl FnMut(u8) -> bool + '_ {
    let mut decoder = Decoder::default();
    move |byte| matches!(decoder.push(byte, Instant::ZERO), Some(Ok(frame)) if answers(&frame, request))
}

async fn judge(
    wire: &HeldWire<'_>,
    link: &Link,
    composed: &Composed,
    transaction: &Transaction,
    heard: &Heard,
) -> Result<Verdict, Failure> {
    let heard = heard.bytes.as_slice();
    // Some answers rightly equal their request, so a copy is tested with bytes that nobody answers.
    if !link.echo && heard.starts_with(&composed.bytes) {
        let line_end = Burst { bytes: b"\r\n", rest: None, wait: ECHO_WAIT, is_last: None };
        if composed.frame.is_none() || !wire.exchange(line_end).await?.bytes.is_empty() {
            return Err(Failure::Echo);
        }
    }
    let message = transaction.message.as_bytes();
    Ok(match (&composed.frame, transaction.framing) {
        (Some(request), _) if transaction.flaw.is_some() => match heard {
            [] => judge_silence(wire, request, link.timeout.max(composed.wait)).await?,
            _ => match Verdict::on_frame(request, heard, transaction.dialect()) {
                Verdict::Answered(_) | Verdict::Exception { .. } => Verdict::WronglyAnswered,
                other => other,
            },
        },
        (Some(request), _) => Verdict::on_frame(request, heard, transaction.dialect()),
        _ if heard.is_empty() => match composed.target.as_ref().is_some_and(|to| !to.has_reply()) {
            true => Verdict::Sent,
            false => Verdict::Silent,
        },
        (_, Framing::Text) => {
            Verdict::on_line(composed.bytes.strip_suffix(b"\r\n").unwrap_or_default(), heard)
        }
        (_, Framing::Advantech) => Verdict::on_module_reply(message, heard, link.root.checksum),
        _ => Verdict::Answered(heard.to_vec()),
    })
}

/// Silence counts only if the station answers a sound frame: a PING, or the same read of registers.
async fn judge_silence(
    wire: &HeldWire<'_>,
    damaged: &Frame,
    wait: Duration,
) -> Result<Verdict, Failure> {
    let sound = match damaged.function {
        3 | 4 => damaged.clone(),
        _ => Frame::new(damaged.address, PING, b"").map_err(Failure::Refused)?,
    };
    let bytes: Vec<u8> = sound.encode().collect();
    let is_last = Box::new(end_of_answer_to(&sound));
    let heard =
        wire.exchange(Burst { bytes: &bytes, rest: None, wait, is_last: Some(is_last) }).await?;
    Ok(if heard.is_complete { Verdict::RightlySilent } else { Verdict::Inconclusive })
}
