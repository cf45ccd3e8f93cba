//! What a pair of terminals is connected to.

use fieldbench_wire::Instant;

use super::{Function, Setup};
use crate::models::Wiring;
use crate::world::{HEATER_OHMS, Point, World};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Terminals {
    pub(crate) dc_volts: f64,
    pub(crate) ac_volts: f64,
    pub(crate) hertz: f64,
    pub(crate) dc_amps: f64,
    pub(crate) ohms: f64,
}

impl Terminals {
    pub(crate) const OPEN: Self =
        Self { dc_volts: 0.0, ac_volts: 0.0, hertz: 0.0, dc_amps: 0.0, ohms: f64::INFINITY };

    pub(crate) fn filter_output(world: &World, gate_s: f64, now: Instant) -> Self {
        let wave = world.wave(now);
        let ac_volts = wave.ac_rms_volts(Point::FilterOutput);
        Self { dc_volts: wave.mean_volts(), ac_volts, hertz: wave.mean_hertz(gate_s), ..Self::OPEN }
    }

    pub(crate) fn heater(world: &World, now: Instant) -> Self {
        let rail = world.heater();
        Self { dc_volts: rail.volts(now), dc_amps: rail.amps(now), ohms: HEATER_OHMS, ..Self::OPEN }
    }

    /// A bench meter has the filter's output for AC and the supply's load for DC.
    pub(crate) fn of_meter(world: &World, wiring: Wiring, setup: &Setup, now: Instant) -> Self {
        if wiring == Wiring::HeaterCurrent {
            return Self::heater(world, now);
        }
        if setup.function == Function::AcVolts || setup.function.counts() {
            return Self::filter_output(world, setup.aperture_s, now);
        }
        let (rail, ohms) = (world.load(), world.load_ohms());
        Self { dc_volts: rail.volts(now), dc_amps: rail.amps(now), ohms, ..Self::OPEN }
    }

    /// What the function's range has to hold.
    pub(super) fn input(self, function: Function) -> f64 {
        const LEAD_OHMS: f64 = 0.05;
        const DIODE_TEST_AMPS: f64 = 1e-3;
        match function {
            Function::DcVolts | Function::Ratio => self.dc_volts,
            Function::AcVolts | Function::Frequency | Function::Period => self.ac_volts,
            Function::DcAmps => self.dc_amps,
            Function::AcAmps => 0.0,
            Function::Ohms | Function::Continuity => self.ohms + LEAD_OHMS,
            Function::FourWireOhms => self.ohms,
            Function::Diode => self.ohms * DIODE_TEST_AMPS,
        }
    }
}
