//! A SCPI supply of no particular make.

use fieldbench_wire::Instant;

use super::noise::Noise;
use super::scpi::{Call, Instrument, Limits, Profile, Table, format};
use crate::world::{LOAD_OHMS, Rail, World};

const RESET_AMPS: f64 = 1.0;

/// One output of up to 30 V and 3 A.
pub(super) struct Supply {
    /// The bench, if this supply has its load.
    world: Option<World>,
    noise: Noise,
    volts: f64,
    amps: f64,
    on: bool,
    rail: Rail,
}

impl Supply {
    pub(super) fn new(world: Option<World>, seed: u64) -> Self {
        let rail = Rail::new(world.as_ref().map(|_| LOAD_OHMS));
        Self { world, noise: Noise::new(seed), volts: 0.0, amps: RESET_AMPS, on: false, rail }
    }
}

impl Instrument for Supply {
    const PROFILE: Profile = Profile {
        identity: "FIELDBENCH,SCPI-SUPPLY,0,1.0",
        version: Some("1999.0"),
        ..Profile::PLAIN
    };

    fn commands(table: &mut Table<Self>) {
        let level = |keyword| format!("[SOURce:]{keyword}[:LEVel][:IMMediate][:AMPLitude]");
        let volts = Limits::volts(0.0, 30.0).or_default(0.0);
        table.number(&level("VOLTage"), volts, |supply| &mut supply.volts);
        let amps = Limits::new(0.0, 3.0, &["A"]).or_default(RESET_AMPS);
        table.number(&level("CURRent"), amps, |supply| &mut supply.amps);
        table.boolean("OUTPut[:STATe]", |supply| &mut supply.on);
        let mut measurement = |keyword: &str, read: fn(&Rail, Instant) -> f64| {
            let measure = move |supply: &mut Self, call: &mut Call| {
                Ok(format::real(read(&supply.rail, call.now) + supply.noise.sample(1e-4)))
            };
            table.active_query(&format!("MEASure:{keyword}[:DC]?"), measure).takes_ms(20);
        };
        measurement("VOLTage", Rail::volts);
        measurement("CURRent", Rail::amps);
    }

    fn reset(&mut self, _now: Instant) {
        (self.volts, self.amps, self.on) = (0.0, RESET_AMPS, false);
    }

    fn settings_changed(&mut self, now: Instant) {
        self.rail.regulate(self.on.then_some((self.volts, self.amps)), [0.005; 2], now);
        if let Some(world) = &self.world {
            world.supply_from_spare(self.rail, now);
        }
    }
}
