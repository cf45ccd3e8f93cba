//! A SCPI meter of no particular make.

use fieldbench_wire::Instant;

use super::dmm::{Function, OHM_RANGES, Setup, Terminals};
use super::noise::Noise;
use super::scpi::{Call, Instrument, Profile, Result, Table, format};
use super::{Wiring, seconds};
use crate::world::World;

pub(super) struct Meter {
    world: World,
    wiring: Wiring,
    noise: Noise,
    setup: Setup,
}

fn default_setup(function: Function) -> Setup {
    let ranges: &[f64] = match function {
        Function::DcAmps => &[0.01, 0.1, 1.0, 10.0],
        Function::Ohms => OHM_RANGES,
        _ => &[0.1, 1.0, 10.0, 100.0, 1000.0],
    };
    Setup::new(function, ranges, &[0.2, 1.0, 10.0], 1.0)
}

impl Meter {
    pub(super) fn new(world: World, wiring: Wiring, seed: u64) -> Self {
        Self { world, wiring, noise: Noise::new(seed), setup: default_setup(Function::DcVolts) }
    }

    fn configure(&mut self, function: Function, call: &Call) -> Result {
        self.setup = default_setup(function).configured(call.optional(0), call.optional(1))?;
        Ok(())
    }

    fn read(&mut self, call: &mut Call) -> Result<String> {
        let settling_s = if self.setup.function.is_ac() { 0.1 } else { 0.0 };
        call.spend(seconds(settling_s + self.setup.conversion_s(false)));
        let terminals = Terminals::of_meter(&self.world, self.wiring, &self.setup, call.now);
        Ok(format::real(self.setup.read(terminals, &mut self.noise)))
    }
}

impl Instrument for Meter {
    const PROFILE: Profile = Profile {
        identity: "FIELDBENCH,SCPI-METER,0,1.0",
        version: Some("1999.0"),
        ..Profile::PLAIN
    };

    fn commands(table: &mut Table<Self>) {
        use Function::{AcVolts, DcAmps, DcVolts, Frequency, Ohms};
        for function in [DcVolts, AcVolts, DcAmps, Ohms, Frequency] {
            let name = function.pattern();
            table.command(&format!("CONFigure:{name} <range>,<resolution>"), move |meter, call| {
                meter.configure(function, call)
            });
            let form = format!("MEASure:{name}? <range>,<resolution>");
            table.active_query(&form, move |meter, call| {
                meter.configure(function, call).and_then(|()| meter.read(call))
            });
        }
        table.query("CONFigure?", |meter, _| Ok(meter.setup.describe(meter.setup.function)));
        table.active_query("READ?", Self::read);
    }

    fn reset(&mut self, _now: Instant) {
        self.setup = default_setup(Function::DcVolts);
    }
}
