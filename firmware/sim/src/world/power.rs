//! Supply outputs on their way to a new level.

use fieldbench_wire::Instant;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Regulation {
    #[default]
    Off,
    Current,
    Voltage,
}

/// One output of a supply, with its load.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rail {
    /// `None` is an open circuit.
    load_ohms: Option<f64>,
    regulation: Regulation,
    from_volts: f64,
    to_volts: f64,
    since: Instant,
    settling_s: f64,
}

impl Rail {
    pub(crate) fn new(load_ohms: Option<f64>) -> Self {
        Self { load_ohms, ..Self::default() }
    }

    /// Heads for the voltage or the current limit, whichever the load reaches first, or for zero
    /// without limits. `settling_s` holds the times to within 1 % upwards and downwards.
    pub(crate) fn regulate(
        &mut self,
        volts_and_amps: Option<(f64, f64)>,
        settling_s: [f64; 2],
        now: Instant,
    ) {
        let (regulation, to_volts) = match (volts_and_amps, self.load_ohms) {
            (None, _) => (Regulation::Off, 0.0),
            (Some((volts, amps)), Some(ohms)) if volts.abs() > amps * ohms => {
                (Regulation::Current, (amps * ohms).copysign(volts))
            }
            (Some((volts, _)), _) => (Regulation::Voltage, volts),
        };
        self.regulation = regulation;
        if to_volts != self.to_volts {
            let from_volts = self.volts(now);
            let [up, down] = settling_s;
            let settling_s = if to_volts.abs() > from_volts.abs() { up } else { down };
            *self = Self { from_volts, to_volts, since: now, settling_s, ..*self };
        }
    }

    pub(crate) fn is_loaded(&self) -> bool {
        self.load_ohms.is_some()
    }

    pub(crate) fn regulation(&self) -> Regulation {
        self.regulation
    }

    pub(crate) fn volts(&self, now: Instant) -> f64 {
        let settlings = (now - self.since).as_secs_f64() / self.settling_s;
        // Ten settling times leave 1e-20, which no reply format should have to spell.
        let left = if settlings < 10.0 { 0.01_f64.powf(settlings) } else { 0.0 };
        self.to_volts + (self.from_volts - self.to_volts) * left
    }

    /// Positive on a negative output too.
    pub(crate) fn amps(&self, now: Instant) -> f64 {
        self.load_ohms.map_or(0.0, |ohms| self.volts(now).abs() / ohms)
    }

    pub(super) fn settled_watts(&self) -> f64 {
        self.load_ohms.map_or(0.0, |ohms| self.to_volts.powi(2) / ohms)
    }
}
