//! The physics that joins the instruments: a generator into an RC filter, a supply into a load and
//! an oven's heater, and a mass on a balance.
//!
//! Every quantity is a closed function of time since its last cause, so idle time costs nothing.

mod contour;
mod filter;
mod oven;
mod power;
mod signal;
mod slew;
mod wave;

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::rc::Rc;

use fieldbench_wire::Instant;

pub(crate) use contour::Contour;
pub use filter::FILTER_CORNER_HZ;
use oven::{Oven, Rise};
pub(crate) use power::{Rail, Regulation};
pub(crate) use signal::{Burst, Modulation, Shape, Signal, Sweep};
pub(crate) use slew::Slew;
pub(crate) use wave::{Point, Wave};

pub(crate) const LOAD_OHMS: f64 = 10.0;
pub(crate) const HEATER_OHMS: f64 = 40.0;

/// What is really happening on the bench, free of any instrument's noise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Truth {
    /// At this moment of any sweep or modulation. Zero for DC and noise.
    pub generator_hz: f64,
    /// Twice the setting while the generator expects a 50 Ω load. Zero for DC.
    pub generator_volts_pp: f64,
    /// Doubled like the amplitude.
    pub generator_offset_volts: f64,
    /// The AC part alone.
    pub filter_output_volts_rms: f64,
    pub supply_on: bool,
    /// On the supply's 6 V output.
    pub load_volts: f64,
    pub load_amps: f64,
    /// On the supply's +25 V output.
    pub heater_volts: f64,
    pub ambient_celsius: f64,
    pub oven_celsius: f64,
    /// The oven's temperature as its sensors have it, a little late.
    pub oven_sensor_celsius: f64,
    /// Before any tare.
    pub balance_grams: f64,
}

/// A part of the bench that only one instrument can drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Generator,
    Supply,
    /// A single-output supply, which has the load only while there is no [`Source::Supply`].
    SpareSupply,
    AnalogOutput,
}

struct State {
    claimed: Vec<Source>,
    signal: Signal,
    signal_since: Instant,
    cycles_before: f64,
    load: Rail,
    heater: Rail,
    load_ohms: f64,
    analog_volts: Slew,
    oven: Oven,
    ambient_celsius: f64,
    grams: f64,
    drift_phase: f64,
}

/// A handle to one bench.
#[derive(Clone)]
pub(crate) struct World(Rc<RefCell<State>>);

impl World {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Rc::new(RefCell::new(State {
            claimed: Vec::new(),
            signal: Signal::silent(),
            signal_since: Instant::ZERO,
            cycles_before: 0.0,
            load: Rail::default(),
            heater: Rail::default(),
            load_ohms: LOAD_OHMS,
            analog_volts: Slew::default(),
            oven: Oven::default(),
            ambient_celsius: 23.0,
            grams: 12.345,
            drift_phase: spread(seed),
        })))
    }

    /// A bench for one instrument alone, where all is steady at values that the seed chooses.
    pub(crate) fn steady(seed: u64) -> Self {
        let world = Self::new(seed);
        let scale = 1.0 + 9.0 * spread(seed);
        let mut load = Rail::new(Some(1000.0));
        load.regulate(Some((scale, 1.0)), [0.0; 2], Instant::ZERO);
        let mut state = world.0.borrow_mut();
        state.signal = Signal::sine(100.0 * scale, scale);
        state.load = load;
        state.load_ohms = 100.0 * scale;
        state.ambient_celsius = 18.0 + scale;
        state.grams = 10.0 * scale;
        drop(state);
        world
    }

    /// A handle to drive `source` with, for the first instrument that asks.
    pub(crate) fn claim(&self, source: Source) -> Option<Self> {
        let claimed = &mut self.0.borrow_mut().claimed;
        (!claimed.contains(&source)).then(|| {
            claimed.push(source);
            self.clone()
        })
    }

    /// Starts the signal, and any sweep or burst, from the beginning of a cycle.
    pub(crate) fn generate(&self, signal: Signal, now: Instant) {
        let cycles_before = self.cycles(now).ceil();
        let mut state = self.0.borrow_mut();
        (state.signal, state.signal_since, state.cycles_before) = (signal, now, cycles_before);
    }

    pub(crate) fn supply(&self, load: Rail, heater: Rail, now: Instant) {
        let mut state = self.0.borrow_mut();
        (state.load, state.heater) = (load, heater);
        state.oven.heat(heater.settled_watts(), now);
    }

    pub(crate) fn supply_from_spare(&self, load: Rail, now: Instant) {
        if !self.0.borrow().claimed.contains(&Source::Supply) {
            self.supply(load, Rail::default(), now);
        }
    }

    pub(crate) fn drive_analog(&self, volts: Slew) {
        self.0.borrow_mut().analog_volts = volts;
    }

    pub(crate) fn analog_volts(&self, now: Instant) -> f64 {
        self.0.borrow().analog_volts.at(now)
    }

    /// All the cycles that the generator has ever put out.
    pub(crate) fn cycles(&self, now: Instant) -> f64 {
        let state = self.0.borrow();
        state.cycles_before + state.signal.cycles_at((now - state.signal_since).as_secs_f64())
    }

    pub(crate) fn wave(&self, now: Instant) -> Wave {
        let state = self.0.borrow();
        Wave::new(state.signal.clone(), (now - state.signal_since).as_secs_f64(), self.cycles(now))
    }

    pub(crate) fn load(&self) -> Rail {
        self.0.borrow().load
    }

    pub(crate) fn load_ohms(&self) -> f64 {
        self.0.borrow().load_ohms
    }

    pub(crate) fn heater(&self) -> Rail {
        self.0.borrow().heater
    }

    pub(crate) fn ambient_celsius(&self) -> f64 {
        self.0.borrow().ambient_celsius
    }

    /// What a sensor reads at a place that gets `share` of the oven's heat.
    pub(crate) fn sensor_celsius(&self, share: f64, now: Instant) -> f64 {
        self.ambient_celsius() + share * self.rise(now).sensor
    }

    fn rise(&self, now: Instant) -> Rise {
        self.0.borrow().oven.rise(now)
    }

    /// The sample gains and loses 20 mg of moisture every ten minutes.
    pub(crate) fn grams(&self, now: Instant) -> f64 {
        let state = self.0.borrow();
        let drift = |seconds: f64| 0.02 * (TAU * (seconds / 600.0 + state.drift_phase)).sin();
        state.grams + drift(now.since_start().as_secs_f64()) - drift(0.0)
    }

    pub(crate) fn truth(&self, now: Instant) -> Truth {
        let state = self.0.borrow();
        let wave = self.wave(now);
        let State { load, heater, .. } = *state;
        Truth {
            generator_hz: wave.hertz(),
            generator_volts_pp: state.signal.volts_pp,
            generator_offset_volts: state.signal.offset_volts,
            filter_output_volts_rms: wave.ac_rms_volts(Point::FilterOutput),
            supply_on: load.regulation() != Regulation::Off,
            load_volts: load.volts(now),
            load_amps: load.amps(now),
            heater_volts: heater.volts(now),
            ambient_celsius: state.ambient_celsius,
            oven_celsius: state.ambient_celsius + self.rise(now).air,
            oven_sensor_celsius: self.sensor_celsius(1.0, now),
            balance_grams: self.grams(now),
        }
    }
}

/// From 0 to 1. Steps of the golden ratio keep neighbouring seeds as far apart as they can be.
fn spread(seed: u64) -> f64 {
    seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) as f64 / u64::MAX as f64
}
