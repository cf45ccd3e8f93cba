//! What the generator puts out, as a function of the time since it was last changed.

use super::contour::Contour;

/// The generator's waveform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Sine,
    Square,
    Triangle,
    Ramp,
    Noise,
    Dc,
    Arbitrary,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Modulation {
    None,
    /// `depth` is 1 for 100 %.
    Amplitude {
        depth: f64,
        hertz: f64,
        contour: Contour,
    },
    Frequency {
        deviation_hz: f64,
        hertz: f64,
        contour: Contour,
    },
    Shift {
        hop_hz: f64,
        hertz: f64,
    },
    Sweep(Sweep),
    Burst(Burst),
}

/// Runs from the signal's frequency to `stop_hz`, and rests at the former unless it repeats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sweep {
    pub(crate) stop_hz: f64,
    pub(crate) seconds: f64,
    pub(crate) logarithmic: bool,
    pub(crate) repeats: bool,
}

impl Sweep {
    fn hertz(&self, start_hz: f64, into_s: f64) -> f64 {
        let share = into_s / self.seconds;
        match self.logarithmic {
            true => start_hz * (self.stop_hz / start_hz).powf(share),
            false => start_hz + (self.stop_hz - start_hz) * share,
        }
    }

    fn cycles(&self, start_hz: f64, into_s: f64) -> f64 {
        let growth = (self.stop_hz / start_hz).ln() / self.seconds;
        match self.logarithmic && growth != 0.0 {
            true => start_hz * (growth * into_s).exp_m1() / growth,
            false => (start_hz + self.hertz(start_hz, into_s)) / 2.0 * into_s,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Burst {
    pub(crate) cycles: f64,
    pub(crate) start_phase_cycles: f64,
    /// `None` for a single burst.
    pub(crate) rate_hz: Option<f64>,
}

/// Voltages are those across the bench's high-impedance load.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Signal {
    pub(crate) shape: Shape,
    pub(crate) contour: Contour,
    pub(crate) hertz: f64,
    pub(crate) volts_pp: f64,
    pub(crate) offset_volts: f64,
    pub(crate) modulation: Modulation,
    pub(crate) sync: bool,
}

impl Signal {
    pub(super) fn silent() -> Self {
        Self { shape: Shape::Dc, contour: Contour::flat(), ..Self::sine(0.0, 0.0) }
    }

    pub(super) fn sine(hertz: f64, volts_pp: f64) -> Self {
        Self {
            shape: Shape::Sine,
            contour: Contour::Sine,
            hertz,
            volts_pp,
            offset_volts: 0.0,
            modulation: Modulation::None,
            sync: true,
        }
    }

    pub(super) fn is_periodic(&self) -> bool {
        !matches!(self.shape, Shape::Dc | Shape::Noise)
    }

    /// How often the modulation repeats, if it does.
    pub(super) fn repeat_s(&self) -> Option<f64> {
        match self.modulation {
            Modulation::None => None,
            Modulation::Amplitude { hertz, .. }
            | Modulation::Frequency { hertz, .. }
            | Modulation::Shift { hertz, .. } => Some(1.0 / hertz),
            Modulation::Sweep(sweep) => sweep.repeats.then_some(sweep.seconds),
            Modulation::Burst(burst) => {
                burst.rate_hz.map(|rate| (1.0 / rate).max(burst.cycles / self.hertz))
            }
        }
    }

    /// Whole repeats of the modulation, and the time into the present one.
    pub(super) fn split(&self, time_s: f64) -> (f64, f64) {
        match self.repeat_s() {
            Some(repeat) => (time_s.div_euclid(repeat), time_s.rem_euclid(repeat)),
            None => (0.0, time_s),
        }
    }

    /// The momentary frequency; in a burst's pauses, that of the burst.
    pub(super) fn hertz_at(&self, time_s: f64) -> f64 {
        let (_, into_s) = self.split(time_s);
        match &self.modulation {
            _ if !self.is_periodic() => 0.0,
            Modulation::Frequency { deviation_hz, hertz, contour } => {
                self.hertz + deviation_hz * contour.level(into_s * hertz)
            }
            Modulation::Shift { hop_hz, hertz } if into_s * hertz >= 0.5 => *hop_hz,
            Modulation::Sweep(sweep) if (0.0..sweep.seconds).contains(&into_s) => {
                sweep.hertz(self.hertz, into_s)
            }
            _ => self.hertz,
        }
    }

    /// The cycles put out so far.
    pub(super) fn cycles_at(&self, time_s: f64) -> f64 {
        let (repeats, into_s) = self.split(time_s);
        let whole = self.repeat_s().map_or(0.0, |repeat| self.cycles_within(repeat));
        if self.is_periodic() { repeats * whole + self.cycles_within(into_s) } else { 0.0 }
    }

    fn cycles_within(&self, into_s: f64) -> f64 {
        let carrier = self.hertz * into_s;
        match &self.modulation {
            Modulation::None | Modulation::Amplitude { .. } => carrier,
            Modulation::Frequency { deviation_hz, hertz, contour } => {
                carrier + deviation_hz / hertz * contour.area(into_s * hertz)
            }
            Modulation::Shift { hop_hz, hertz } => {
                carrier + (hop_hz - self.hertz) * (into_s - 0.5 / hertz).max(0.0)
            }
            Modulation::Sweep(sweep) => {
                let swept_s = into_s.min(sweep.seconds).max(0.0);
                sweep.cycles(self.hertz, swept_s) + self.hertz * (into_s - swept_s)
            }
            Modulation::Burst(burst) => carrier.min(burst.cycles).max(0.0),
        }
    }

    /// The momentary peak voltage. Full amplitude modulation just reaches the set amplitude.
    pub(super) fn peak_volts_at(&self, time_s: f64) -> f64 {
        let envelope = match &self.modulation {
            Modulation::Amplitude { depth, hertz, contour } => {
                (1.0 + depth * contour.level(time_s * hertz)) / 2.0
            }
            _ => 1.0,
        };
        envelope * self.volts_pp / 2.0
    }

    /// What the contour's RMS level is multiplied by over many repeats of the modulation.
    pub(super) fn rms_scale_volts(&self) -> f64 {
        let share = match &self.modulation {
            Modulation::Amplitude { depth, contour, .. } => {
                (1.0 + depth * contour.mean()).hypot(depth * contour.ac_rms()) / 2.0
            }
            Modulation::Burst(burst) => {
                self.repeat_s().map_or(0.0, |repeat| (burst.cycles / self.hertz / repeat).sqrt())
            }
            _ => 1.0,
        };
        share * self.volts_pp / 2.0
    }
}
