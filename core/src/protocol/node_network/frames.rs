//! The PC is master of the top bus here: it sends one frame, and takes one frame back.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::frame::{self, BROADCAST, Decoder, Frame, FrameError, MAX_DATA, PING, TEXT0};
use fieldbench_wire::{Instant, scpi, timing};

use super::Exchange;
use super::routing::with_path;
use crate::protocol::bus::BURST_GAP;
use crate::protocol::failure::ExchangeError;
use crate::protocol::{Bus, Damage, Failure, Reply, Unsendable};

/// How long past its deadline a frame that has begun may go on arriving.
const SLOWEST_FRAME: Duration = Duration::from_secs(10);
/// A path that no bridge can follow.
const IMPOSSIBLE_PATH: &[u8] = b"dev248:";

pub(super) struct Modbus {
    bus: Rc<Bus>,
    /// The request whose answer may still come, and until when. It outlives a cancelled exchange.
    awaited: Cell<Option<(u8, u8, Instant)>>,
    peers: RefCell<BTreeMap<u8, Peer>>,
    known_not_to_echo: Cell<bool>,
    /// Addresses that have answered a PING when nobody was waiting for it.
    pub(super) latecomers: RefCell<BTreeSet<u8>>,
}

/// What is known of a station on the top bus.
#[derive(Clone, Copy, Default)]
struct Peer {
    /// It may yet send the answer to an earlier request.
    is_suspect: bool,
    answers_pings: bool,
    echoes_numbers: bool,
    markers_sent: u16,
    owes_ping: bool,
}

impl Modbus {
    pub(super) fn new(bus: &Rc<Bus>) -> Self {
        Self {
            bus: bus.clone(),
            awaited: Default::default(),
            peers: Default::default(),
            known_not_to_echo: Default::default(),
            latecomers: Default::default(),
        }
    }

    fn peer(&self, address: u8) -> Peer {
        self.peers.borrow().get(&address).copied().unwrap_or_default()
    }

    /// Call on finding one of our own nodes at `path`. It numbers its markers; a bridge above it is
    /// asked once, while all is well, whether it does too.
    pub(super) fn note_own_node(&self, path: &[u8]) {
        match *path {
            [address] => self.update(address, |peer| peer.echoes_numbers = true),
            [address, ..] => self.update(address, |peer| peer.is_suspect |= peer.markers_sent == 0),
            [] => {}
        }
    }

    pub(super) fn distrust_addresses_in(&self, bytes: &[u8]) {
        addresses_in(bytes).for_each(|address| self.update(address, |peer| peer.is_suspect = true));
    }

    fn update(&self, address: u8, change: impl FnOnce(&mut Peer)) {
        change(self.peers.borrow_mut().entry(address).or_default());
    }
}

/// Every address that could take some of these bytes for a request, damaged or not.
fn addresses_in(bytes: &[u8]) -> impl Iterator<Item = u8> + '_ {
    bytes
        .split(|byte| *byte == b':')
        .skip(1)
        .filter_map(|frame| u8::from_str_radix(str::from_utf8(frame.get(..2)?).ok()?, 16).ok())
}

fn encoded(frame: &Frame) -> Vec<u8> {
    let mut characters = Vec::with_capacity(frame::encoded_len(frame.data.len()));
    characters.extend(frame.encode());
    characters
}

/// What arrived while waiting for one frame.
#[derive(Default)]
struct Heard {
    decoder: Decoder,
    damage: Option<FrameError>,
    characters: usize,
    echo_dropped: bool,
}

impl Modbus {
    pub(super) async fn exchange(&self, exchange: &Exchange<'_>) -> Result<Reply, ExchangeError> {
        let (&address, below) =
            exchange.path.split_first().ok_or(ExchangeError::unsent(Unsendable::NoPath))?;
        let data = with_path(below, exchange.message);
        let request = Frame::new(address, exchange.function, &data)
            .map_err(|_| ExchangeError::unsent(Unsendable::TooLongForFrame))?;
        self.settle().await.map_err(ExchangeError::unsent)?;
        if address == BROADCAST {
            return Ok(self.broadcast_frame(&request).await?);
        }
        let is_plain_ping = exchange.function == PING && data.is_empty();
        // A plain PING is a poor marker, so it neither needs one nor serves as one, unless the station
        // has numbered markers and might still send one.
        let is_guarded = !is_plain_ping || self.peer(address).echoes_numbers;
        if is_guarded && self.peer(address).is_suspect {
            let wait = exchange.per_level.min(self.bus.settings.timeout);
            self.clear_suspicion(address, wait).await.map_err(ExchangeError::unsent)?;
        }
        self.update(address, |peer| peer.is_suspect |= is_guarded);
        let line = self.bus.port.settings();
        let wait = timing::answer_wait(exchange.per_level, exchange.path.len(), data.len(), line);
        let answer = self.round_trip(&request, wait).await.inspect_err(|_| {
            // Its answer could yet pass for a marker's.
            self.update(address, |peer| {
                peer.owes_ping |= is_plain_ping && peer.answers_pings;
            });
        })?;
        self.update(address, |peer| peer.is_suspect &= !is_guarded);
        // The answer was passed up hop by hop, after the slave had heard all of it.
        let hops = exchange.path.len() * frame::encoded_len(answer.data.len());
        let measured_at = self.bus.clock.now() - line.time_for(hops);
        Ok(Reply { bytes: answer.outcome().map_err(Failure::Refused)?.to_vec(), measured_at })
    }

    async fn broadcast_frame(&self, request: &Frame) -> Result<Reply, Failure> {
        let sent = self.bus.port.write(&encoded(request)).await?;
        self.bus.quiet_until.set(sent + timing::BROADCAST_PAUSE);
        let mut heard = Heard::default();
        match self.next_frame(&mut heard, sent + timing::BROADCAST_PAUSE).await? {
            Some(copy) if copy == *request && !self.bus.settings.echo => Err(Failure::Echo),
            _ => Ok(Reply { bytes: Vec::new(), measured_at: sent }),
        }
    }

    /// A station serves requests in order, so once it has answered a new PING no older answer can
    /// follow. The PING carries a number, by which our nodes show that the answer is to this one.
    async fn clear_suspicion(&self, address: u8, wait: Duration) -> Result<(), Failure> {
        let before = self.peer(address);
        let number = before.markers_sent % 1000 + 1;
        // Something that ignores a PING with data is tried without it, every other time.
        let is_numbered = before.echoes_numbers || before.markers_sent.is_multiple_of(2);
        let text = if is_numbered { number.to_string() } else { String::new() };
        let marker = Frame::new(address, PING, text.as_bytes()).map_err(Failure::Refused)?;
        self.update(address, |peer| {
            (peer.markers_sent, peer.owes_ping) = (number, true);
        });
        let answer = match self.round_trip(&marker, wait).await {
            Ok(answer) => answer,
            Err(failure @ (Failure::Link(_) | Failure::Echo)) => return Err(failure),
            Err(failure) if before.answers_pings => return Err(failure),
            Err(_) => return self.settle().await,
        };
        let echoed = answer.data.split(|byte| *byte == b',').nth(1);
        let is_proof = is_numbered && echoed == Some(text.as_bytes());
        let is_older_marker = echoed.is_some_and(|number| scpi::integer::<u16>(number).is_some());
        let has_proofs = before.echoes_numbers || is_older_marker;
        if !is_proof && (has_proofs || before.owes_ping) {
            // It may answer an earlier PING; then more is on its way.
            let wait = self.bus.clock.now() + 2 * self.bus.settings.timeout;
            if has_proofs || self.next_frame(&mut Heard::default(), wait).await?.is_some() {
                self.bus.health.lock().traffic.strays += 1;
                return Err(Failure::Silent([address].into()));
            }
        }
        self.update(address, |peer| {
            (peer.is_suspect, peer.owes_ping) = (false, false);
            peer.echoes_numbers |= is_proof;
        });
        self.settle().await
    }

    /// Lets an abandoned exchange finish, keeps any quiet time, and counts what else arrives.
    pub(super) async fn settle(&self) -> Result<(), Failure> {
        let mut heard = Heard::default();
        while let Some((address, function, deadline)) = self.awaited.get() {
            match self.next_frame(&mut heard, deadline).await? {
                Some(_)
                    if self.bus.settings.echo
                        && !std::mem::replace(&mut heard.echo_dropped, true) => {}
                Some(frame) if !frame.answers(address, function) => {}
                _ => self.awaited.set(None),
            }
        }
        while let Some(frame) = self.next_frame(&mut heard, self.bus.quiet_until.get()).await? {
            self.count_stray(&frame);
        }
        self.bus.health.lock().traffic.dropped += u64::from(heard.decoder.dropped());
        Ok(())
    }

    fn count_stray(&self, frame: &Frame) {
        self.bus.health.lock().traffic.strays += 1;
        if frame.answers(frame.address, PING) {
            self.latecomers.borrow_mut().insert(frame.address);
        }
    }

    async fn round_trip(&self, request: &Frame, wait: Duration) -> Result<Frame, Failure> {
        let answer = self.send_and_wait(request, wait).await?;
        // An empty answer equals its request, and so does an echo. No station repeats this path.
        if answer == *request && !self.bus.settings.echo && !self.known_not_to_echo.get() {
            let probe =
                Frame::new(request.address, PING, IMPOSSIBLE_PATH).map_err(Failure::Refused)?;
            // After an echo the station's own answer follows, and the probe must not run into it.
            self.bus.quiet_until.set(self.bus.clock.now() + BURST_GAP.max(self.bus.settings.pause));
            self.settle().await?;
            match self.send_and_wait(&probe, wait).await {
                Err(failure @ (Failure::Echo | Failure::Link(_))) => return Err(failure),
                Ok(_) | Err(Failure::Silent(_)) => self.known_not_to_echo.set(true),
                Err(failure) => return Err(failure),
            }
        }
        if request.function == PING {
            self.update(request.address, |peer| peer.answers_pings = true);
        }
        Ok(answer)
    }

    async fn send_and_wait(&self, request: &Frame, wait: Duration) -> Result<Frame, Failure> {
        let Frame { address, function, .. } = *request;
        let is_plain_ping = function == PING && request.data.iter().all(u8::is_ascii_digit);
        let deadline = self.bus.port.write(&encoded(request)).await? + wait;
        self.awaited.set(Some((address, function, deadline)));
        let mut heard = Heard::default();
        let outcome = self.wait_for_answer(request, &mut heard, deadline).await;
        self.awaited.set(None);
        self.bus.health.lock().traffic.dropped += u64::from(heard.decoder.dropped());
        let guard = match &outcome {
            Ok(_) => Duration::ZERO,
            Err(Failure::Silent(_)) if is_plain_ping => Duration::ZERO,
            Err(Failure::Silent(_)) => timing::guard_time(timing::LEVEL_TIMEOUT),
            // The station's own answer is still to come.
            Err(Failure::Echo) => wait,
            Err(_) => BURST_GAP,
        };
        self.bus.quiet_until.set(self.bus.clock.now() + guard.max(self.bus.settings.pause));
        outcome
    }

    async fn wait_for_answer(
        &self,
        request: &Frame,
        heard: &mut Heard,
        deadline: Instant,
    ) -> Result<Frame, Failure> {
        let mut foreign = None;
        while let Some(frame) = self.next_frame(heard, deadline).await? {
            let is_copy = frame == *request;
            if is_copy && self.bus.settings.echo && !heard.echo_dropped {
                *heard = Heard { echo_dropped: true, ..Heard::default() };
            } else if is_copy && !request.data.is_empty() {
                return Err(Failure::Echo);
            } else if frame.answers(request.address, request.function) {
                // A reply to a command is empty, so one with data belongs to something else.
                let fits =
                    request.function != TEXT0 || frame.outcome().map_or(true, <[u8]>::is_empty);
                return if fits { Ok(frame) } else { Err(Damage::Unexpected.into()) };
            } else {
                self.count_stray(&frame);
                foreign = foreign.or(Some(frame.address).filter(|from| *from != request.address));
                heard.characters = 0;
            }
        }
        Err(match (heard.damage, foreign) {
            (Some(error), _) => Damage::Frame(error).into(),
            (None, Some(address)) => Failure::Foreign(address),
            (None, None) if heard.characters >= frame::encoded_len(0) => Damage::Noise.into(),
            (None, None) => Failure::Silent([request.address].into()),
        })
    }

    /// The next good frame that begins by the deadline.
    async fn next_frame(
        &self,
        heard: &mut Heard,
        deadline: Instant,
    ) -> Result<Option<Frame>, Failure> {
        let longest = self.bus.port.settings().time_for(frame::encoded_len(MAX_DATA));
        let started = self.bus.clock.now().max(deadline);
        let mut read_by = deadline;
        loop {
            let Some(character) = self.bus.port.read(read_by).await? else {
                if heard.decoder.in_frame() {
                    heard.decoder.reset();
                    heard.damage = Some(FrameError::CutShort);
                }
                return Ok(None);
            };
            let now = self.bus.clock.now();
            // Only a frame that began in time may run on; noise is heard out for a frame's length.
            let overdue = now > started + longest;
            heard.characters += 1;
            match heard.decoder.push(character, now) {
                Some(Ok(frame)) => return Ok(Some(frame)),
                Some(Err(error)) => heard.damage = Some(error),
                None => {}
            }
            read_by = match character {
                b':' if overdue => return Ok(None),
                _ if heard.decoder.in_frame() => {
                    (now + frame::MAX_GAP).min(started + SLOWEST_FRAME)
                }
                _ if overdue => return Ok(None),
                b'\n' if heard.damage.is_some() && heard.characters >= frame::encoded_len(0) => {
                    now + BURST_GAP
                }
                _ => deadline.max(now + BURST_GAP),
            };
        }
    }
}
