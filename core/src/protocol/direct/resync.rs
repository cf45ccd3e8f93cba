//! A direct link gets back in step here, so that no earlier line is taken for the next reply.

use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::chatter::{self, LineKind};

use super::habits::without_nuls;
use super::reading::Wait;
use super::{Direct, LONG_QUIET, MARKER, SHORT_QUIET};
use crate::protocol::bus::{BURST_GAP, MAX_TEXT_TIME};
use crate::protocol::{Bus, Damage, Failure};

const DEVICE_CLEAR: u8 = 0x03;

/// Raises DTR again however the device clear ends.
struct LoweredDtr<'a>(&'a Bus);

impl Drop for LoweredDtr<'_> {
    fn drop(&mut self) {
        self.0.port.set_dtr(true);
    }
}

impl Direct {
    pub(super) async fn regain_step(&self, for_query: bool) -> Result<(), Failure> {
        self.end_last_message().await?;
        let quiet_until = self.bus.quiet_until.get().max(self.habits.borrow().settles_at);
        let has_heard = self.take_in_unasked(quiet_until).await?;
        let Some(owed_until) = self.owed_until.get().filter(|_| for_query) else { return Ok(()) };
        self.habits.borrow_mut().distrust_commands();
        self.habits.borrow_mut().distrust_prompt();
        let takes_marker =
            || self.profile.borrow().speaks_scpi && !self.habits.borrow().ignores_marker;
        let has_tried = takes_marker();
        let mut is_proven = has_tried && self.find_marker().await?;
        if !is_proven && !has_heard {
            self.await_late_reply(owed_until).await?;
        }
        // The instrument's identity may just have come, late.
        if !is_proven && takes_marker() {
            is_proven = self.find_marker().await?;
        }
        let mut habits = self.habits.borrow_mut();
        habits.is_unproven = !is_proven;
        habits.be_wary(if is_proven {
            SHORT_QUIET
        } else {
            LONG_QUIET.max(self.bus.settings.timeout)
        });
        self.owed_until.take();
        Ok(())
    }

    /// Does the least that a message to switch outputs off needs first. Only a dead link fails it.
    pub(super) async fn clear_the_way(&self) -> Result<(), Failure> {
        self.end_last_message().await?;
        self.bus.clock.sleep_until(self.bus.quiet_until.get()).await;
        // The message is sent even to an instrument that never says it is ready.
        self.wait_for_dsr(self.bus.settings.timeout).await.ok();
        Ok(())
    }

    /// Stops a query that is still being worked on, and ends a message that was cut off.
    async fn end_last_message(&self) -> Result<(), Failure> {
        let is_astray = self.owed_until.get().is_some() || self.half_sent.get();
        if is_astray && self.profile.borrow().device_clear {
            // HP's guides promise a device clear during a query only while DTR is low.
            self.bus.port.set_dtr(false);
            let _lowered = LoweredDtr(&self.bus);
            let sent = self.bus.port.write(&[DEVICE_CLEAR]).await?;
            self.bus.clock.sleep_until(sent + BURST_GAP / 2).await;
            self.bus.quiet_until.set(sent + BURST_GAP);
        } else if self.half_sent.get() {
            self.bus.port.write(self.terminator().bytes()).await?;
        }
        self.half_sent.set(false);
        Ok(())
    }

    /// Reads what has come unasked, and what comes until the line is quiet and `until` has passed.
    /// Tells whether any of it could have been a reply.
    pub(super) async fn take_in_unasked(&self, mut until: Instant) -> Result<bool, Failure> {
        let (give_up, mut has_heard) = (until.max(self.bus.clock.now()) + MAX_TEXT_TIME, false);
        while let Some(piece) = self.read_piece(Wait::for_chatter(until)).await? {
            if self.bus.clock.now() > give_up {
                return Err(self.garbled(Damage::Endless, &piece.bytes));
            }
            let (kind, mut habits) = (piece.kind(), self.habits.borrow_mut());
            if kind == LineKind::Empty && !piece.is_padding() {
                continue;
            }
            self.bus.health.lock().traffic.strays += 1;
            until = until.max(self.bus.port.last_heard() + SHORT_QUIET);
            if habits.is_owed_identity(&piece.bytes) {
                habits.hear_identity(&piece.bytes, self.bus.clock.now());
                until = until.max(habits.settles_at);
                continue;
            }
            if kind == LineKind::Prompt && !piece.is_ended {
                habits.prompt.clone_from(&piece.bytes);
            }
            // A late reply is no surprise, and says nothing of the instrument's habits.
            if self.owed_until.get().is_none() {
                habits.distrust();
                habits.keep_unasked(&piece.bytes, kind);
                habits.banners += u64::from(kind.is_reply());
            }
            has_heard |= kind.is_reply();
        }
        Ok(has_heard)
    }

    /// Waits for a late reply, which is all that can be done without a marker query.
    async fn await_late_reply(&self, until: Instant) -> Result<(), Failure> {
        while self.bus.port.peek(until).await.is_some() && self.bus.clock.now() < until {
            if self.take_in_unasked(self.bus.clock.now()).await? {
                break;
            }
        }
        Ok(())
    }

    /// Sends the marker `*IDN?` and reads up to its reply, which no earlier reply can follow. Gives
    /// `false` if the instrument seems to have no `*IDN?`.
    async fn find_marker(&self) -> Result<bool, Failure> {
        self.habits.borrow_mut().ask_identity(self.bus.clock.now());
        let sent = self.send_message(MARKER, &|_| {}).await?;
        self.rest_after(sent);
        let (deadline, mut last) = (sent + 2 * self.bus.settings.timeout, None);
        while self.bus.clock.now() <= deadline {
            let piece = match self.read_piece(Wait::for_chatter(deadline)).await {
                Ok(Some(piece)) => piece,
                Ok(None) => break,
                Err(Failure::Garbled(_)) => continue,
                Err(failure) => return Err(failure),
            };
            if self.habits.borrow().is_owed_identity(&piece.bytes) {
                return self.settle_on(&piece.bytes).await;
            }
            if piece.kind().is_reply() {
                self.bus.health.lock().traffic.strays += 1;
                last = Some(piece.bytes);
            }
        }
        // Another instrument may have been put on the cable.
        if let Some(last) = last.as_ref().filter(|last| chatter::is_identity(without_nuls(last))) {
            return self.settle_on(last).await;
        }
        let mut habits = self.habits.borrow_mut();
        if habits.identity.is_none() && self.bus.port.dsr() != Some(false) {
            habits.ignores_marker = true;
            return Ok(false);
        }
        // What was taken for its identity may have been some other line.
        habits.identity.take_if(|identity| last.is_some() && !chatter::is_identity(identity));
        Err(self.silence())
    }

    async fn settle_on(&self, identity: &[u8]) -> Result<bool, Failure> {
        self.habits.borrow_mut().hear_identity(identity, self.bus.clock.now());
        self.rest_after(self.bus.port.last_heard());
        let quiet_until = self.bus.quiet_until.get().max(self.bus.clock.now() + SHORT_QUIET);
        let quiet_until = quiet_until.max(self.habits.borrow().settles_at);
        self.take_in_unasked(quiet_until).await.map(|_| true)
    }

    /// Takes in what the instrument has sent unasked by now, or begins to within `wait`.
    pub(super) async fn catch_up(&self, wait: Duration) -> Result<(), Failure> {
        let is_due = !self.profile.borrow().only_talks && self.owed_until.get().is_none();
        if is_due && self.bus.port.peek(self.bus.clock.now() + wait).await.is_some() {
            self.take_in_unasked(self.bus.clock.now()).await?;
        }
        Ok(())
    }
}
