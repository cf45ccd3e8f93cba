//! The counter's own RS-232 port, which prints each frequency and listens to nothing.

use std::time::Duration;

use fieldbench_node::LineError;
use fieldbench_wire::Instant;

use super::{SENSITIVITY_VOLTS_PP, digits_for};
use crate::device::Device;
use crate::models::noise::Noise;
use crate::models::outbox::Outbox;
use crate::world::{Point, World};

const GATE: Duration = Duration::from_millis(500);

pub(crate) struct Talker {
    world: World,
    noise: Noise,
    gate_closes: Instant,
    outbox: Outbox,
}

/// Like `999.999,98 Hz`: commas group the digits on both sides of the point.
fn line(hertz: f64, digits: usize) -> String {
    let (value, unit) = if hertz >= 1e6 { (hertz / 1e6, "MHz") } else { (hertz, "Hz") };
    let decimals = digits.saturating_sub(value.log10().max(0.0) as usize + 1);
    let text = format!("{value:.decimals$}");
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let whole: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    let fraction: Vec<_> = fraction.as_bytes().chunks(3).map(String::from_utf8_lossy).collect();
    format!("{}.{} {unit}\r\n", whole.join(","), fraction.join(","))
}

impl Talker {
    pub(crate) fn new(world: World, seed: u64) -> Self {
        let gate_closes = Instant::ZERO + GATE;
        Self { world, noise: Noise::new(seed), gate_closes, outbox: Outbox::default() }
    }

    fn print(&mut self, now: Instant) {
        let wave = self.world.wave(now);
        let hertz = wave.mean_hertz(GATE.as_secs_f64());
        if hertz >= 0.1
            && wave.ac_rms_volts(Point::FilterInput) * 8_f64.sqrt() >= SENSITIVITY_VOLTS_PP
        {
            let measured = hertz * (1.0 + self.noise.sample(2e-8));
            self.outbox.post(line(measured, digits_for(GATE.as_secs_f64())).as_bytes(), now);
        }
    }
}

impl Device for Talker {
    fn receive(&mut self, _character: Result<u8, LineError>, now: Instant) {
        self.advance(now);
    }

    fn transmit(&mut self, _dsr: bool, now: Instant) -> Option<u8> {
        self.advance(now);
        self.outbox.next(now)
    }

    fn advance(&mut self, now: Instant) {
        if now >= self.gate_closes {
            self.gate_closes = now + GATE;
            if self.outbox.is_empty() {
                self.print(now);
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        Some(self.gate_closes)
    }

    fn power_cycle(&mut self, now: Instant) {
        self.gate_closes = now + GATE;
        self.outbox = Outbox::default();
    }
}

#[cfg(test)]
mod tests {
    use super::line;

    #[test]
    fn digits_are_grouped_away_from_the_point() {
        assert_eq!(line(10_000_000.01, 10), "10.000,000,01 MHz\r\n");
        assert_eq!(line(999.999_98, 8), "999.999,98 Hz\r\n");
        assert_eq!(line(12_345.678_9, 9), "12,345.678,9 Hz\r\n");
    }
}
