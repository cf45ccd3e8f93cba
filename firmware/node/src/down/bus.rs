//! The master of a bus of nodes.

use core::time::Duration;

use fieldbench_wire::compact;
use fieldbench_wire::extension::Counters;
use fieldbench_wire::frame::{BROADCAST, Data, Decoder, Frame, MAX_GAP, PING, encoded_len};
use fieldbench_wire::timing::{BROADCAST_PAUSE, guard_time};
use fieldbench_wire::{Exception, Instant, Kind, scpi};

use super::exchange::{Exchange, State};
use super::hush::Hush;
use super::{Order, Progress, Report, Style, Tuning};
use crate::{LineError, Settings, Status, copy, count, print, replace};

/// After damage, how long a good frame may take to follow.
const SECOND_CHANCE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
pub(super) struct Wait {
    until: Instant,
    characters: usize,
    last: Instant,
    damaged: bool,
    foreign: bool,
}

/// One bit for each address.
#[derive(Default)]
struct Addresses([u32; 8]);

impl Addresses {
    /// All but the broadcast address.
    const STATIONS: Self = Self([!1, !0, !0, !0, !0, !0, !0, !0]);

    fn contains(&self, address: u8) -> bool {
        self.0.get(usize::from(address / 32)).is_some_and(|word| word >> (address % 32) & 1 == 1)
    }

    fn set(&mut self, address: u8, member: bool) {
        if let Some(word) = self.0.get_mut(usize::from(address / 32)) {
            *word = *word & !(1 << (address % 32)) | u32::from(member) << (address % 32);
        }
    }
}

pub(crate) struct Bus {
    classic: bool,
    decoder: Decoder,
    hush: Hush,
    state: State<Wait>,
    pub(super) request: Frame,
    wait: Duration,
    style: Style,
    tuning: Tuning,
    start_by: Instant,
    /// Stations that may still owe an answer. After a reset any of them may.
    suspects: Addresses,
    /// Whether a numbered PING is going ahead of the request, to a suspect.
    checking: bool,
    check_number: u8,
}

impl Bus {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            classic: settings.classic,
            decoder: Decoder::default(),
            hush: Hush::new(settings.down),
            state: State::Idle,
            request: Frame { address: BROADCAST, function: PING, data: Data::new() },
            wait: Duration::ZERO,
            style: Style::Whole,
            tuning: Tuning::default(),
            start_by: Instant::ZERO,
            suspects: if settings.classic { Addresses::default() } else { Addresses::STATIONS },
            checking: false,
            check_number: 0,
        }
    }

    pub(super) fn assume_nothing_owed(&mut self) {
        self.suspects = Addresses::default();
    }

    pub(super) fn is_free(&self, now: Instant) -> bool {
        matches!(self.state, State::Idle) && now >= self.hush.ends()
    }

    pub(super) fn start(&mut self, order: Order, text: &Data, tuning: Tuning, start_by: Instant) {
        self.checking = order.function != PING && self.suspects.contains(order.address);
        self.check_number = self.check_number.wrapping_add(u8::from(self.checking));
        (self.request.address, self.request.function) = (order.address, order.function);
        replace(&mut self.request.data, text);
        (self.wait, self.style) = (order.wait, order.style);
        (self.tuning, self.start_by) = (tuning, start_by);
        self.state = State::Sending { next: 0 };
    }

    pub(super) fn progress(&self) -> Progress {
        match self.state {
            _ if self.checking => Progress::Unsent,
            State::Sending { .. } => Progress::Sending,
            State::Waiting(_) if self.decoder.in_frame() => Progress::Replying,
            _ => Progress::Sent,
        }
    }

    pub(super) fn withdraw(&mut self) {
        self.start_by = Instant::ZERO;
    }

    pub(super) fn receive(
        &mut self,
        character: Result<u8, LineError>,
        counters: &mut Counters,
        reply: &mut Data,
        now: Instant,
    ) -> Option<Report> {
        if matches!(self.state, State::Sending { .. }) {
            return None;
        }
        self.hush.hear(now);
        let frame = self.decoder.push(character.unwrap_or(0), now);
        if let Some(Ok(frame)) = &frame {
            if self.is_answer(frame) {
                return self.answered(frame.outcome().and_then(|data| copy(reply, data)), now);
            }
            count(&mut counters.strays_below);
        }
        if let State::Waiting(wait) = &mut self.state {
            (wait.characters, wait.last) = (wait.characters.saturating_add(1), now);
            wait.foreign |= matches!(frame, Some(Ok(_)));
            let lost_its_colon = wait.characters >= encoded_len(0) && !self.decoder.in_frame();
            wait.damaged |= matches!(frame, Some(Err(_))) || lost_its_colon && !wait.foreign;
        }
        None
    }

    fn is_answer(&self, frame: &Frame) -> bool {
        match self.state {
            State::Waiting(_) if self.checking => {
                frame.answers(self.request.address, PING) && self.is_fresh(&frame.data)
            }
            State::Waiting(_) => frame.answers(self.request.address, self.request.function),
            _ => false,
        }
    }

    /// Our own nodes repeat a PING's number. A classic node's answer must be taken on trust.
    fn is_fresh(&self, answer: &[u8]) -> bool {
        let mut parts = scpi::elements(answer);
        let kind = parts.next().map(Kind::from_ping_answer);
        match parts.next().and_then(scpi::integer::<u8>) {
            Some(number) if kind != Some(Kind::Unidentified) => number == self.check_number,
            _ => !matches!(kind, Some(Kind::Slave | Kind::Bridge)),
        }
    }

    fn answered(&mut self, status: Status, now: Instant) -> Option<Report> {
        self.hush.release();
        self.state = State::Idle;
        if !core::mem::take(&mut self.checking) {
            return Report::done(status, now);
        }
        self.suspects.set(self.request.address, false);
        if now > self.start_by {
            return Report::failed(Exception::Busy, now);
        }
        self.state = State::Sending { next: 0 };
        None
    }

    pub(super) fn advance(&mut self, counters: &mut Counters, now: Instant) -> Option<Report> {
        let State::Waiting(wait) = self.state else { return None };
        if now < self.gives_up_at(&wait) {
            return None;
        }
        self.state = State::Idle;
        if !core::mem::take(&mut self.checking) && self.request.function != PING {
            self.suspects.set(self.request.address, !self.classic);
            self.guard(guard_time(self.tuning.transaction), now);
        }
        if wait.characters > 0 {
            count(&mut counters.damaged_below);
            return Report::failed(Exception::DamagedBelow, now);
        }
        if self.style != Style::Probe {
            count(&mut counters.timeouts_below);
        }
        Report::failed(Exception::NodeSilent, now)
    }

    fn guard(&mut self, time: Duration, now: Instant) {
        if !self.classic {
            self.hush.guard_until(now + time);
        }
    }

    fn gives_up_at(&self, wait: &Wait) -> Instant {
        let despite_noise = wait.until + self.hush.longest_burst;
        let quiet = wait.last + self.hush.gap;
        match (self.decoder.in_frame(), wait.damaged) {
            _ if wait.characters == 0 => wait.until,
            (true, false) if !wait.foreign => wait.last + MAX_GAP,
            (true, _) => despite_noise.min(wait.last + MAX_GAP),
            (false, true) => despite_noise.min(quiet + SECOND_CHANCE),
            (false, false) => despite_noise.min(quiet.max(wait.until)),
        }
    }

    pub(super) fn deadline(&self) -> Instant {
        match &self.state {
            State::Waiting(wait) => self.gives_up_at(wait),
            _ => self.hush.ends(),
        }
    }
}

impl Exchange for Bus {
    type Wait = Wait;

    fn state(&mut self) -> &mut State<Wait> {
        &mut self.state
    }

    fn character(&self, index: usize) -> Option<u8> {
        if !self.checking {
            return self.request.character(index);
        }
        let mut check = Frame { address: self.request.address, function: PING, data: Data::new() };
        print(&mut check.data, compact!("{}", self.check_number)).ok()?;
        check.character(index)
    }

    fn request_sent(&mut self, now: Instant) -> Option<Report> {
        self.decoder.reset();
        if self.request.address == BROADCAST {
            self.state = State::Idle;
            self.guard(BROADCAST_PAUSE, now);
            return Report::done(Ok(()), now);
        }
        let until = now + if self.checking { self.tuning.ping } else { self.wait };
        self.state = State::Waiting(Wait {
            until,
            characters: 0,
            last: now,
            damaged: false,
            foreign: false,
        });
        None
    }
}
