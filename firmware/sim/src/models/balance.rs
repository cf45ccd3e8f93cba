//! A laboratory balance with a command language of its own.

use std::collections::VecDeque;
use std::time::Duration;

use fieldbench_node::LineError;
use fieldbench_wire::{Instant, scpi};

use super::history::History;
use super::noise::Noise;
use super::outbox::Outbox;
use crate::device::Device;
use crate::world::World;

const PROMPT: Duration = Duration::from_millis(2);
const SETTLING: Duration = Duration::from_millis(600);
const CAPACITY_GRAMS: f64 = 220.0;
const LONGEST_LINE: usize = 64;
/// Commands that arrive beyond these while a reply is due are lost.
const WAITING_LINES: usize = 8;

pub(super) struct Balance {
    world: World,
    noise: Noise,
    line: Vec<u8>,
    waiting: VecDeque<Vec<u8>>,
    outbox: Outbox,
    history: History,
    tare_grams: f64,
    /// The pan moves for a while after taring and after power-on.
    stable_from: Instant,
}

impl Balance {
    pub(super) fn new(world: World, seed: u64) -> Self {
        Self {
            world,
            noise: Noise::new(seed),
            line: Vec::new(),
            waiting: VecDeque::new(),
            outbox: Outbox::default(),
            history: History::default(),
            tare_grams: 0.0,
            stable_from: Instant::ZERO,
        }
    }

    fn weigh(&mut self, at: Instant) {
        let (state, sigma) = if at < self.stable_from { ('D', 0.02) } else { ('S', 0.0003) };
        let grams = self.world.grams(at) - self.tare_grams + self.noise.sample(sigma);
        // Adding zero takes the sign off a negative zero.
        let shown = (grams * 1e3).round() / 1e3 + 0.0;
        self.outbox.post(format!("S {state} {shown:10.3} g\r\n").as_bytes(), at);
    }

    fn execute(&mut self, line: &[u8], now: Instant) {
        self.history.record(scpi::without_cr(line));
        match (line, preset_grams(line)) {
            (b"SI\r", _) => self.weigh(now + PROMPT),
            (b"S\r", _) => self.weigh(now + SETTLING),
            (b"T\r", _) => {
                self.tare_grams = self.world.grams(now);
                self.stable_from = now + SETTLING;
            }
            (_, Some(grams)) => self.tare_grams = grams,
            _ => self.outbox.post(b"ES\r\n", now + PROMPT),
        }
    }

    fn execute_waiting(&mut self, now: Instant) {
        while let Some(line) = self.waiting.pop_front_if(|_| self.outbox.is_empty()) {
            self.execute(&line, now);
        }
    }
}

fn preset_grams(line: &[u8]) -> Option<f64> {
    let number = str::from_utf8(line.strip_prefix(b"PT ")?.strip_suffix(b"\r")?).ok()?;
    number.parse().ok().filter(|grams| (0.0..=CAPACITY_GRAMS).contains(grams))
}

impl Device for Balance {
    fn receive(&mut self, character: Result<u8, LineError>, now: Instant) {
        self.advance(now);
        // No command holds a NUL, so a damaged line is refused.
        match character.unwrap_or(0) {
            b'\n' if self.waiting.len() == WAITING_LINES => self.line.clear(),
            b'\n' => self.waiting.push_back(std::mem::take(&mut self.line)),
            byte if self.line.len() < LONGEST_LINE => self.line.push(byte),
            _ => {}
        }
        self.execute_waiting(now);
    }

    fn transmit(&mut self, _dsr: bool, now: Instant) -> Option<u8> {
        let byte = self.outbox.next(now);
        self.execute_waiting(now);
        byte
    }

    fn advance(&mut self, now: Instant) {
        self.outbox.advance(now);
    }

    fn deadline(&self) -> Option<Instant> {
        self.outbox.deadline()
    }

    fn power_cycle(&mut self, now: Instant) {
        self.line.clear();
        self.waiting.clear();
        self.outbox = Outbox::default();
        self.tare_grams = 0.0;
        self.stable_from = now + SETTLING;
    }

    fn received(&self) -> &[String] {
        self.history.messages()
    }
}
