//! Getting back in step, so that no earlier line can be taken for the next reply.

use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::chatter::{self, LineKind};

use super::habits::without_nuls;
use super::reading::Wait;
use super::search::{LONG_QUIET, SHORT_QUIET};
use super::{Direct, MARKER};
use crate::protocol::lines::{BURST_GAP, MAX_TEXT_TIME};
use crate::protocol::{Bus, Damage, Failure};

const DEVICE_CLEAR: u8 = 0x03;

/// Raises DTR again however the device clear ends.
struct LoweredDtr<'a>(&'a Bus);

impl Drop for LoweredDtr<'_> {
    fn drop(&mut self) {
        self.0.port.set_dtr(true);
    }
}

impl Bus {
    pub(super) async fn regain_step(&self, state: &Direct, for_query: bool) -> Result<(), Failure> {
        self.end_last_message(state).await?;
        let quiet_until = self.quiet_until.get().max(state.habits.borrow().settles_at);
        let has_heard = self.take_in_unasked(state, quiet_until).await?;
        let Some(owed_until) = state.owed_until.get().filter(|_| for_query) else { return Ok(()) };
        state.habits.borrow_mut().distrust_commands();
        state.habits.borrow_mut().distrust_prompt();
        let takes_marker = |state: &Direct| {
            state.profile.borrow().speaks_scpi && !state.habits.borrow().ignores_marker
        };
        let has_tried = takes_marker(state);
        let mut is_proven = has_tried && self.find_marker(state).await?;
        if !is_proven && !has_heard {
            self.await_late_reply(state, owed_until).await?;
        }
        // Its identity may just have come, late.
        if !is_proven && takes_marker(state) {
            is_proven = self.find_marker(state).await?;
        }
        let mut habits = state.habits.borrow_mut();
        habits.is_unproven = !is_proven;
        habits.be_wary(if is_proven { SHORT_QUIET } else { LONG_QUIET.max(self.settings.timeout) });
        state.owed_until.take();
        Ok(())
    }

    /// All that may come before a message that switches outputs off. It cannot fail on a live link.
    pub(super) async fn clear_the_way(&self, state: &Direct) -> Result<(), Failure> {
        self.end_last_message(state).await?;
        self.clock.sleep_until(self.quiet_until.get()).await;
        // The message is sent even to an instrument that never says it is ready.
        self.wait_for_dsr(state, self.settings.timeout).await.ok();
        Ok(())
    }

    /// Stops a query that is still being worked on, and ends a message that was cut off.
    async fn end_last_message(&self, state: &Direct) -> Result<(), Failure> {
        let is_astray = state.owed_until.get().is_some() || state.half_sent.get();
        if is_astray && state.profile.borrow().device_clear {
            // HP's guides promise a device clear during a query only while DTR is low.
            self.port.set_dtr(false);
            let _lowered = LoweredDtr(self);
            let sent = self.port.write(&[DEVICE_CLEAR]).await?;
            self.clock.sleep_until(sent + BURST_GAP / 2).await;
            self.quiet_until.set(sent + BURST_GAP);
        } else if state.half_sent.get() {
            self.port.write(self.terminator(state).bytes()).await?;
        }
        state.half_sent.set(false);
        Ok(())
    }

    /// Reads what has come unasked, and what comes until the line is quiet and `until` has passed.
    /// Tells whether any of it could have been a reply.
    pub(in crate::protocol) async fn take_in_unasked(
        &self,
        state: &Direct,
        mut until: Instant,
    ) -> Result<bool, Failure> {
        let (give_up, mut has_heard) = (until.max(self.clock.now()) + MAX_TEXT_TIME, false);
        while let Some(piece) = self.read_piece(state, Wait::for_chatter(until)).await? {
            if self.clock.now() > give_up {
                return Err(self.garbled(state, Damage::Endless, &piece.bytes));
            }
            let (kind, mut habits) = (piece.kind(), state.habits.borrow_mut());
            if kind == LineKind::Empty && !piece.is_padding() {
                continue;
            }
            self.health.lock().traffic.strays += 1;
            until = until.max(self.port.last_heard() + SHORT_QUIET);
            if habits.is_owed_identity(&piece.bytes) {
                habits.hear_identity(&piece.bytes, self.clock.now());
                until = until.max(habits.settles_at);
                continue;
            }
            if kind == LineKind::Prompt && !piece.is_ended {
                habits.prompt.clone_from(&piece.bytes);
            }
            // A late reply is no surprise, and says nothing of the instrument's habits.
            if state.owed_until.get().is_none() {
                habits.distrust();
                habits.keep_unasked(&piece.bytes, kind);
                habits.banners += u64::from(kind.is_reply());
            }
            has_heard |= kind.is_reply();
        }
        Ok(has_heard)
    }

    /// Without a marker there is only time.
    async fn await_late_reply(&self, state: &Direct, until: Instant) -> Result<(), Failure> {
        while self.port.peek(until).await.is_some() && self.clock.now() < until {
            if self.take_in_unasked(state, self.clock.now()).await? {
                break;
            }
        }
        Ok(())
    }

    /// Replies come in the order asked, so none can follow the marker's. `false` if the instrument
    /// seems to have no `*IDN?`.
    async fn find_marker(&self, state: &Direct) -> Result<bool, Failure> {
        state.habits.borrow_mut().ask_identity(self.clock.now());
        let sent = self.send_message(state, MARKER, &|_| {}).await?;
        self.rest_after(state, sent);
        let (deadline, mut last) = (sent + 2 * self.settings.timeout, None);
        while self.clock.now() <= deadline {
            let piece = match self.read_piece(state, Wait::for_chatter(deadline)).await {
                Ok(Some(piece)) => piece,
                Ok(None) => break,
                Err(Failure::Garbled(_)) => continue,
                Err(failure) => return Err(failure),
            };
            if state.habits.borrow().is_owed_identity(&piece.bytes) {
                return self.settle_on(state, &piece.bytes).await;
            }
            if piece.kind().is_reply() {
                self.health.lock().traffic.strays += 1;
                last = Some(piece.bytes);
            }
        }
        // Another instrument may have been put on the cable.
        if let Some(last) = last.as_ref().filter(|last| chatter::is_identity(without_nuls(last))) {
            return self.settle_on(state, last).await;
        }
        let mut habits = state.habits.borrow_mut();
        if habits.identity.is_none() && self.port.dsr() != Some(false) {
            habits.ignores_marker = true;
            return Ok(false);
        }
        // What was taken for its identity may have been some other line.
        habits.identity.take_if(|identity| last.is_some() && !chatter::is_identity(identity));
        Err(self.silence())
    }

    async fn settle_on(&self, state: &Direct, identity: &[u8]) -> Result<bool, Failure> {
        state.habits.borrow_mut().hear_identity(identity, self.clock.now());
        self.rest_after(state, self.port.last_heard());
        let quiet_until = self.quiet_until.get().max(self.clock.now() + SHORT_QUIET);
        let quiet_until = quiet_until.max(state.habits.borrow().settles_at);
        self.take_in_unasked(state, quiet_until).await.map(|_| true)
    }

    /// What the instrument has sent unasked by now, or begins to within `wait`.
    pub(in crate::protocol) async fn catch_up(
        &self,
        state: &Direct,
        wait: Duration,
    ) -> Result<(), Failure> {
        let is_due = !state.profile.borrow().only_talks && state.owed_until.get().is_none();
        if is_due && self.port.peek(self.clock.now() + wait).await.is_some() {
            self.take_in_unasked(state, self.clock.now()).await?;
        }
        Ok(())
    }
}
