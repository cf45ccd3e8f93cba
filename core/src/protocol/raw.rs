//! Diagnostics put bytes on the wire as they are, through this module.
//!
//! The bus is marked as out of step before anything is sent. So however a raw exchange ends, even by
//! being cancelled, the next transaction first makes sure that no stray answer can reach it.

use std::time::Duration;

use fieldbench_wire::frame::{self, MAX_GAP};
use fieldbench_wire::{Instant, scpi, timing};

use super::bus::BURST_GAP;
use super::{Failure, Protocol, StationLock};
use crate::executor::{Permit, Priority, unless};
use crate::transport::SlaveRole;

/// No more of one answer is kept.
const MAX_HEARD: usize = 64 << 10;
/// How long a trickle of bytes is followed, beyond twice their time on the wire.
const SLOWEST_ANSWER: Duration = Duration::from_secs(10);

/// What to send, and how to know that its answer is over.
pub(crate) struct Burst<'a> {
    pub(crate) bytes: &'a [u8],
    /// The line rests after this many bytes, for this long.
    pub(crate) rest: Option<(usize, Duration)>,
    /// How long to wait for the first byte of the answer.
    pub(crate) wait: Duration,
    /// Given each byte of the answer, tells whether it is the last. With none, a silence ends it.
    pub(crate) is_last: Option<Box<dyn FnMut(u8) -> bool + 'a>>,
}

#[derive(Default)]
pub(crate) struct Heard {
    /// The answer, without the adapter's echo on a link that is set to have one.
    pub(crate) bytes: Vec<u8>,
    pub(crate) is_complete: bool,
    /// From the start of the request to the end of the answer or of the wait.
    pub(crate) took: Duration,
}

/// The wire, kept from all other traffic until this is dropped.
pub(crate) struct HeldWire<'a> {
    protocol: &'a dyn Protocol,
    lock: Option<&'a StationLock>,
    permit: Permit,
}

impl dyn Protocol {
    /// Waits for sole use of the wire. `lock` is on the station to be addressed, if that is known.
    pub(crate) async fn hold_wire<'a>(
        &'a self,
        lock: Option<&'a StationLock>,
    ) -> Result<HeldWire<'a>, Failure> {
        let bus = self.bus();
        let permit = bus.wire.acquire(Priority::Operator).await;
        bus.port.may_send()?;
        bus.port.ready().await?;
        Ok(HeldWire { protocol: self, lock, permit })
    }

    /// Leaves the bus to another master, who may change anything on it.
    pub(crate) async fn become_slave(&self) -> Result<SlaveRole<'_>, Failure> {
        let bus = self.bus();
        let permit = bus.wire.acquire(Priority::Operator).await;
        bus.port.may_send()?;
        HeldWire { protocol: self, lock: None, permit }.unsettle_stations();
        // Requests from before now are not answered.
        while let Ok(Some(_)) = bus.port.read(bus.clock.now()).await {}
        Ok(bus.port.take_slave_role())
    }
}

impl HeldWire<'_> {
    /// Makes drivers set their instruments up again: the locked one's, or else all.
    pub(crate) fn unsettle_stations(&self) {
        let path = self.lock.map(|lock| &lock.path);
        self.protocol.bus().note_change(path);
        self.protocol.forget(path);
    }

    /// Sends the burst and collects its answer. Switching outputs off cuts it short.
    pub(crate) async fn exchange(&self, burst: Burst<'_>) -> Result<Heard, Failure> {
        let station_is_wanted = async {
            match self.lock {
                Some(lock) => lock.permit.wanted_for_safety().await,
                None => std::future::pending().await,
            }
        };
        let work = unless(Box::pin(self.send_and_hear(burst)), station_is_wanted);
        unless(work, self.permit.wanted_for_safety()).await.flatten().ok_or(Failure::Interrupted)?
    }

    async fn send_and_hear(&self, burst: Burst<'_>) -> Result<Heard, Failure> {
        let bus = self.protocol.bus();
        self.protocol.settle().await?;
        let started = bus.clock.now();
        let (at, rest) = burst.rest.unwrap_or_default();
        let (head, tail) = burst.bytes.split_at(at.min(burst.bytes.len()));
        let left_by = started + bus.port.settings().time_for(burst.bytes.len()) + rest;
        self.protocol.note_raw(burst.bytes, left_by);
        let guard = timing::guard_time(timing::LEVEL_TIMEOUT).max(bus.settings.pause);
        bus.quiet_until.set(left_by + self.protocol.usual_wait() + guard);
        if !head.is_empty() {
            bus.clock.sleep_until(bus.port.write(head).await? + rest).await;
        }
        let sent = bus.port.write(tail).await?;
        let is_one_message = burst.is_last.is_some();
        let mut heard = self.hear(burst, sent).await?;
        let now = bus.clock.now();
        heard.took = if heard.bytes.is_empty() { now } else { bus.port.last_heard() } - started;
        if heard.is_complete && is_one_message {
            bus.quiet_until.set(now + bus.settings.pause);
            self.protocol.note_raw_answer();
        } else {
            bus.quiet_until.set(bus.quiet_until.get().max(now + guard));
        }
        let traffic = &mut bus.health.lock().traffic;
        traffic.exchanges += 1;
        traffic.busy += now - started;
        Ok(heard)
    }

    async fn hear(&self, mut burst: Burst<'_>, sent: Instant) -> Result<Heard, Failure> {
        let (bus, deadline) = (self.protocol.bus(), sent + burst.wait);
        let mut echo_left = if bus.settings.echo { burst.bytes } else { &[] };
        let (mut heard, mut read_by) = (Heard::default(), deadline);
        // A lone instrument may end its reply with CR alone.
        let may_end_in_cr = |bytes: &[u8]| {
            !bus.abilities.is_addressed
                && bytes.ends_with(b"\r")
                && scpi::without_cr(bytes) != bytes
        };
        while let Some(byte) = bus.port.read(read_by).await? {
            if let Some(rest) = echo_left.strip_prefix(&[byte]) {
                echo_left = rest;
                continue;
            }
            heard.bytes.push(byte);
            heard.is_complete = burst.is_last.as_mut().is_some_and(|is_last| is_last(byte));
            let fair = bus.port.settings().time_for(2 * heard.bytes.len()) + SLOWEST_ANSWER;
            let now = bus.clock.now();
            if heard.is_complete || heard.bytes.len() >= MAX_HEARD || now > deadline + fair {
                break;
            }
            read_by = match burst.is_last {
                Some(_) if byte == b'\n' => deadline.max(now + BURST_GAP),
                Some(_) if may_end_in_cr(&heard.bytes) => now + BURST_GAP,
                Some(_) => deadline.max(now + MAX_GAP),
                None => now + BURST_GAP + bus.port.settings().time_for(frame::encoded_len(0)),
            };
        }
        heard.is_complete |= burst.is_last.is_some() && may_end_in_cr(&heard.bytes);
        Ok(heard)
    }

    /// Says whether a classic slave may pass on a late reply, and gives what was said before.
    pub(crate) fn set_reply_owed(&self, is_owed: bool) -> bool {
        let locked = self.lock.zip(self.protocol.nodes().ok());
        locked.is_some_and(|(lock, nodes)| nodes.set_reply_owed(&lock.path, is_owed))
    }
}
