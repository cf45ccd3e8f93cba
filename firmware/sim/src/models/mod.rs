//! The simulated instruments and modules.
//!
//! They are as strict as the real ones are known to be, and share no tables with the host's
//! drivers, so that each side can expose the other's mistakes.

mod adam;
mod balance;
mod dmm;
mod generic_meter;
mod generic_supply;
mod history;
mod hp33120a;
mod hp34401a;
mod hp34970a;
mod hp53131a;
mod hp54600;
mod hpe3631a;
mod model;
mod noise;
mod outbox;
mod pulse;
mod scpi;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub use model::{Model, Wiring};

use crate::device::Device;
use crate::world::{Source, World};

/// How an ADAM module is set up. Instruments ignore it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ModuleSettings {
    pub(crate) address: u8,
    pub(crate) checksum: bool,
}

/// As modules are shipped.
impl Default for ModuleSettings {
    fn default() -> Self {
        Self { address: 1, checksum: false }
    }
}

/// A device that has just been switched on. `seed` chooses its noise.
pub(crate) fn build(
    model: Model,
    wiring: Wiring,
    module: ModuleSettings,
    world: &World,
    seed: u64,
) -> Box<dyn Device> {
    let connected = wiring != Wiring::Unconnected;
    let driven = |source| if connected { world.claim(source) } else { None };
    let seen = if connected { world.clone() } else { World::steady(seed) };
    match model {
        Model::Hp34401a => scpi::device(model, hp34401a::Meter::new(seen, wiring, seed)),
        Model::Hp33120a => scpi::device(model, hp33120a::Generator::new(driven(Source::Generator))),
        Model::HpE3631a => scpi::device(model, hpe3631a::Supply::new(driven(Source::Supply), seed)),
        Model::Hp54601a => scpi::device(model, hp54600::Oscilloscope::new(seen, seed)),
        Model::Hp54620a => scpi::device(model, hp54600::LogicAnalyser::new(seen, seed)),
        Model::Hp34970a => scpi::device(model, hp34970a::Unit::new(seen, seed)),
        Model::Hp53131a => Box::new(hp53131a::Talker::new(seen, seed)),
        Model::Hp53131aGpib => scpi::device(model, hp53131a::Counter::new(seen, seed)),
        Model::Balance => Box::new(balance::Balance::new(seen, seed)),
        Model::GenericMeter => scpi::device(model, generic_meter::Meter::new(seen, wiring, seed)),
        Model::GenericSupply => {
            scpi::device(model, generic_supply::Supply::new(driven(Source::SpareSupply), seed))
        }
        Model::Adam4017 => adam::device(model, module, adam::AnalogInputs::new(seen, seed)),
        Model::Adam4021 => {
            adam::device(model, module, adam::AnalogOutput::new(driven(Source::AnalogOutput)))
        }
        Model::Adam4050 => adam::device(model, module, adam::DigitalPort::default()),
        Model::Adam4080 => adam::device(model, module, adam::Counters::new(seen)),
    }
}

/// Zero for what is no duration.
fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
