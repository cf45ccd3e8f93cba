//! The HP E3631A triple-output supply.

mod commands;

use fieldbench_wire::Instant;

use super::noise::Noise;
use super::scpi::{
    Call, Choices, Display, Error, Instrument, Limits, Profile, Result, Status, Table, format,
};
use crate::world::{HEATER_OHMS, LOAD_OHMS, Rail, World};

const TRACKED: Error = Error::new(800, "P25V and N25V coupled by track system");
const COUPLED: Error = Error::new(801, "P25V and N25V coupled by trigger subsystem");

#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    P6v,
    P25v,
    N25v,
}

const OUTPUTS: Choices<Output> =
    &[("P6V", Output::P6v), ("P25V", Output::P25v), ("N25V", Output::N25v)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Volts,
    Amps,
}

impl Output {
    const ALL: [Self; 3] = [Self::P6v, Self::P25v, Self::N25v];

    fn of<T>(self, [p6v, p25v, n25v]: &mut [T; 3]) -> &mut T {
        match self {
            Self::P6v => p6v,
            Self::P25v => p25v,
            Self::N25v => n25v,
        }
    }

    fn limits(self, level: Level) -> Limits {
        match (level, self) {
            (Level::Volts, Self::P6v) => Limits::volts(0.0, 6.18).or_default(0.0),
            (Level::Volts, Self::P25v) => Limits::volts(0.0, 25.75).or_default(0.0),
            (Level::Volts, Self::N25v) => Limits::volts(0.0, -25.75).or_default(0.0),
            (Level::Amps, Self::P6v) => Limits::new(0.0, 5.15, &["A"]).or_default(5.0),
            (Level::Amps, _) => Limits::new(0.0, 1.03, &["A"]).or_default(1.0),
        }
    }

    fn resolution(self, level: Level) -> f64 {
        match (level, self) {
            (_, Self::P6v) => 0.5e-3,
            (Level::Volts, _) => 1.5e-3,
            (Level::Amps, _) => 0.1e-3,
        }
    }

    fn settling_s(self, loaded: bool) -> [f64; 2] {
        match (self, loaded) {
            (Self::P6v, true) => [0.011, 0.013],
            (Self::P6v, false) => [0.010, 0.200],
            (_, true) => [0.050, 0.045],
            (_, false) => [0.020, 0.400],
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Levels<T> {
    volts: T,
    amps: T,
}

impl<T> Levels<T> {
    fn get(&mut self, level: Level) -> &mut T {
        match level {
            Level::Volts => &mut self.volts,
            Level::Amps => &mut self.amps,
        }
    }
}

/// What `*SAV` stores.
#[derive(Clone, Copy)]
struct Settings {
    selected: Output,
    levels: [Levels<f64>; 3],
    on: bool,
    tracking: bool,
    bus_trigger: bool,
    delay_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            selected: Output::P6v,
            levels: [5.0, 1.0, 1.0].map(|amps| Levels { volts: 0.0, amps }),
            on: false,
            tracking: false,
            bus_trigger: true,
            delay_s: 0.0,
        }
    }
}

#[derive(Default)]
struct Trigger {
    /// A level that was never given stays as it is.
    pending: [Levels<Option<f64>>; 3],
    coupled: Vec<Output>,
    armed: bool,
    fires_at: Option<Instant>,
}

impl Trigger {
    fn couples_25v(outputs: &[Output]) -> bool {
        outputs.contains(&Output::P25v) && outputs.contains(&Output::N25v)
    }
}

pub(super) struct Supply {
    /// The bench, if this supply drives it.
    world: Option<World>,
    noise: Noise,
    settings: Settings,
    saved: [Settings; 3],
    trigger: Trigger,
    display: Display,
    rails: [Rail; 3],
}

impl Supply {
    pub(super) fn new(world: Option<World>, seed: u64) -> Self {
        let loads = [Some(LOAD_OHMS), Some(HEATER_OHMS), None];
        Self {
            rails: loads.map(|ohms| Rail::new(ohms.filter(|_| world.is_some()))),
            world,
            noise: Noise::new(seed),
            settings: Settings::default(),
            saved: [Settings::default(); 3],
            trigger: Trigger::default(),
            display: Display::default(),
        }
    }

    fn level(&mut self, output: Output, level: Level) -> &mut f64 {
        output.of(&mut self.settings.levels).get(level)
    }

    fn pending(&mut self, output: Output, level: Level) -> &mut Option<f64> {
        output.of(&mut self.trigger.pending).get(level)
    }

    fn set(&mut self, output: Output, level: Level, value: f64) {
        *self.level(output, level) = value;
        if self.settings.tracking && level == Level::Volts && output != Output::P6v {
            *self.level(Output::P25v, level) = value.abs();
            *self.level(Output::N25v, level) = -value.abs();
        }
    }

    fn named_or_selected(&self, call: &Call) -> Result<Output> {
        call.optional(0).map_or(Ok(self.settings.selected), |name| name.choice(OUTPUTS))
    }

    fn apply(&mut self, call: &mut Call) -> Result {
        let output = call.required(0)?.choice(OUTPUTS)?;
        let given = |index, level| {
            let value = call.optional(index).map(|value| value.within(output.limits(level)));
            Ok(value.transpose()?.map(|value| (level, value)))
        };
        for (level, value) in
            [given(1, Level::Volts)?, given(2, Level::Amps)?].into_iter().flatten()
        {
            self.set(output, level, value);
        }
        self.settings.selected = output;
        Ok(())
    }

    fn measure(&mut self, level: Level, call: &Call) -> Result<String> {
        let output = self.named_or_selected(call)?;
        let rail = output.of(&mut self.rails);
        let value = if level == Level::Volts { rail.volts(call.now) } else { rail.amps(call.now) };
        Ok(format::real(value + self.noise.sample(output.resolution(level) / 3.0)))
    }

    fn track(&mut self, call: &mut Call) -> Result {
        let on = call.required(0)?.boolean()?;
        if on && Trigger::couples_25v(&self.trigger.coupled) {
            return Err(COUPLED);
        }
        self.settings.tracking = on;
        let volts = *self.level(Output::P25v, Level::Volts);
        self.set(Output::P25v, Level::Volts, volts);
        Ok(())
    }

    fn couple(&mut self, call: &mut Call) -> Result {
        let outputs = match call.parameters.as_slice() {
            [] => return Err(Error::MISSING_PARAMETER),
            [all] if all.is("ALL") => Output::ALL.to_vec(),
            [none] if none.is("NONE") => Vec::new(),
            names => names.iter().map(|name| name.choice(OUTPUTS)).collect::<Result<_>>()?,
        };
        if self.settings.tracking && Trigger::couples_25v(&outputs) {
            return Err(TRACKED);
        }
        self.trigger.coupled =
            Output::ALL.into_iter().filter(|all| outputs.contains(all)).collect();
        Ok(())
    }

    fn coupling(&self) -> String {
        match self.trigger.coupled.as_slice() {
            [] => "NONE".to_owned(),
            [_, _, _] => "ALL".to_owned(),
            some => format::joined(some.iter().map(|output| format::chosen(OUTPUTS, *output))),
        }
    }

    /// Moves the selected output, and those coupled with it, to their pending levels.
    fn fire(&mut self) {
        let selected = self.settings.selected;
        let coupled = &self.trigger.coupled;
        let outputs = if coupled.contains(&selected) { coupled.clone() } else { vec![selected] };
        for output in outputs {
            for level in [Level::Volts, Level::Amps] {
                if let Some(value) = *self.pending(output, level) {
                    self.set(output, level, value);
                }
            }
        }
    }

    fn slot(&mut self, call: &Call) -> Result<&mut Settings> {
        self.saved.get_mut(call.required(0)?.whole(1, 3)? - 1).ok_or(Error::OUT_OF_RANGE)
    }
}

impl Instrument for Supply {
    const PROFILE: Profile = Profile {
        identity: "HEWLETT-PACKARD,E3631A,0,2.1-5.0-1.0",
        version: Some("1995.0"),
        ..Profile::HP
    };

    fn commands(table: &mut Table<Self>) {
        commands::declare(table);
    }

    fn reset(&mut self, _now: Instant) {
        self.settings = Settings::default();
        self.trigger = Trigger::default();
        self.display = Display::default();
    }

    fn settings_changed(&mut self, now: Instant) {
        for output in Output::ALL {
            let Levels { volts, amps } = *output.of(&mut self.settings.levels);
            let rail = output.of(&mut self.rails);
            let settling_s = output.settling_s(rail.is_loaded());
            rail.regulate(self.settings.on.then_some((volts, amps)), settling_s, now);
        }
        if let Some(world) = &self.world {
            let [load, heater, _] = self.rails;
            world.supply(load, heater, now);
        }
    }

    fn clear(&mut self) {
        self.trigger.armed = false;
        self.trigger.fires_at = None;
    }

    fn deadline(&self) -> Option<Instant> {
        self.trigger.fires_at
    }

    fn work(&mut self, _status: &mut Status, now: Instant) {
        self.trigger.fires_at = None;
        self.fire();
        self.settings_changed(now);
    }

    fn is_pending(&self) -> bool {
        self.trigger.fires_at.is_some()
    }
}
