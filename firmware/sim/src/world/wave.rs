//! The voltages around the filter, seen from one moment.

use std::cell::OnceCell;

use super::filter::{FILTER_TAU_S, Response};
use super::signal::{Burst, Modulation, Signal};

const SYNC_HIGH_VOLTS: f64 = 4.0;
/// The counter on the logic analyser has 16 bits.
const COUNTER_CYCLES: f64 = 65536.0;

/// A place where a probe can sit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Point {
    FilterInput,
    FilterOutput,
}

/// Times are seconds from that moment, so nanoseconds still count after months.
///
/// The filter follows modulation as if it had always settled, except around a burst.
pub(crate) struct Wave {
    signal: Signal,
    origin_s: f64,
    cycles_offset: f64,
    response: OnceCell<Response>,
}

impl Wave {
    pub(super) fn new(signal: Signal, elapsed_s: f64, total_cycles: f64) -> Self {
        let origin_s = match signal.modulation {
            Modulation::None if signal.is_periodic() => 0.0,
            _ => signal.split(elapsed_s).1,
        };
        let cycles_offset = total_cycles % COUNTER_CYCLES - signal.cycles_at(origin_s);
        Self { signal, origin_s, cycles_offset, response: OnceCell::new() }
    }

    /// Zero for DC and noise.
    pub(crate) fn hertz(&self) -> f64 {
        self.signal.hertz_at(self.origin_s)
    }

    /// What a counter finds over a gate that has just closed.
    pub(crate) fn mean_hertz(&self, gate_s: f64) -> f64 {
        match self.signal.modulation {
            Modulation::None | Modulation::Amplitude { .. } => self.hertz(),
            _ => (self.cycles(0.0) - self.cycles(-gate_s)) / gate_s,
        }
    }

    /// The generator's cycles, apart from a multiple of 65536.
    pub(crate) fn cycles(&self, time_s: f64) -> f64 {
        self.cycles_offset + self.signal.cycles_at(self.origin_s + time_s)
    }

    /// When a burst begins: the next one, or a single one up to `look_back_s` ago. Otherwise zero.
    pub(crate) fn start_s(&self, look_back_s: f64) -> f64 {
        match (&self.signal.modulation, self.signal.repeat_s()) {
            (Modulation::Burst(_), Some(repeat)) => repeat - self.origin_s,
            (Modulation::Burst(_), None) if self.origin_s <= look_back_s => -self.origin_s,
            _ => 0.0,
        }
    }

    pub(crate) fn sync_volts(&self, time_s: f64) -> f64 {
        let high = self.cycles(time_s).rem_euclid(1.0) < 0.5;
        if high && self.signal.sync && self.signal.is_periodic() { SYNC_HIGH_VOLTS } else { 0.0 }
    }

    pub(crate) fn volts(&self, point: Point, time_s: f64) -> f64 {
        let signal = &self.signal;
        let at_s = self.origin_s + time_s;
        // Noise has no phase, and takes its values from the time.
        let cycles = if signal.is_periodic() { self.cycles(time_s) } else { at_s };
        let level = match (point, &signal.modulation) {
            (Point::FilterInput, Modulation::Burst(burst)) => {
                signal.contour.level(cycles + burst.start_phase_cycles)
            }
            (Point::FilterInput, _) => signal.contour.level(cycles),
            (Point::FilterOutput, Modulation::Burst(burst)) if signal.is_periodic() => {
                self.filtered_burst(burst, signal.split(at_s).1.max(0.0))
            }
            (Point::FilterOutput, _) => self.filtered(cycles, signal.hertz_at(at_s)),
        };
        signal.offset_volts + signal.peak_volts_at(at_s) * level
    }

    /// The filter passes DC unchanged.
    pub(crate) fn mean_volts(&self) -> f64 {
        self.signal.offset_volts + self.signal.volts_pp / 2.0 * self.signal.contour.mean()
    }

    pub(crate) fn ac_rms_volts(&self, point: Point) -> f64 {
        let level = match point {
            Point::FilterInput => self.signal.contour.ac_rms(),
            Point::FilterOutput => self.response().ac_rms(),
        };
        level * self.signal.rms_scale_volts()
    }

    fn response(&self) -> &Response {
        self.response.get_or_init(|| Response::new(&self.signal.contour, self.hertz()))
    }

    fn filtered(&self, cycles: f64, hertz: f64) -> f64 {
        if hertz != self.hertz() && self.signal.contour.is_simple() {
            Response::new(&self.signal.contour, hertz).level(cycles)
        } else {
            self.response().level(cycles)
        }
    }

    /// The filter starts from the level between bursts, and decays back to it.
    fn filtered_burst(&self, burst: &Burst, into_s: f64) -> f64 {
        let decay = |seconds: f64| (-seconds / FILTER_TAU_S).exp();
        let settled = |cycles| self.response().level(burst.start_phase_cycles + cycles);
        let rest = self.signal.contour.level(burst.start_phase_cycles);
        let driven_s = into_s.min(burst.cycles / self.signal.hertz);
        let driven =
            settled(driven_s * self.signal.hertz) + (rest - settled(0.0)) * decay(driven_s);
        rest + (driven - rest) * decay(into_s - driven_s)
    }
}
