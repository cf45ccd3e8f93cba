//! What the 54601A oscilloscope and the 54620A logic analyser share: timebase, acquisition and the
//! transfer of a record.

mod logic;
mod logic_commands;
mod scope;
mod scope_commands;

use std::time::Duration;

use fieldbench_wire::Instant;

use super::noise::Noise;
use super::scpi::format::{self, OVERLOAD};
use super::scpi::{
    Call, Choices, Error, Instrument, Limits, Parameter, Profile, Result, Status, Table,
};
use super::seconds;
use crate::world::{Rail, Wave, World};

pub(super) type Oscilloscope = Mainframe<scope::Scope>;
pub(super) type LogicAnalyser = Mainframe<logic::Logic>;

/// How often an armed instrument looks for its trigger, and how long it does before running free.
const WATCH_S: f64 = 0.1;
const TRANSFER_MS: u64 = 200;

/// The part in which the two instruments differ.
pub(super) trait FrontEnd: Default + 'static {
    const IDENTITY: &'static str;
    const TIME_RANGE: Limits;
    const POINTS: &'static [f64];
    const RESET_POINTS: f64;
    const FORMATS: Choices<Format>;
    const REFERENCES: Choices<Reference>;
    const TIME_MODES: &'static [&'static str];

    fn commands(table: &mut Table<Mainframe<Self>>);

    /// When the trigger condition is next met.
    fn trigger_s(&self, record: &Record) -> Option<f64>;

    /// Whether it triggers itself when nothing else does.
    fn is_auto(&self) -> bool;

    /// How many sweeps make one record.
    fn sweeps(&self) -> f64 {
        1.0
    }

    /// Sets itself up for the signals, and gives the time range to see them in, if there are any.
    fn autoscale(&mut self, record: &Record) -> Option<f64>;

    /// Whether the channel that a parameter names is on the screen.
    fn shown(&mut self, name: Parameter) -> Result<&mut bool>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Ascii,
    Byte,
    Word,
}

/// Where on the screen the delay is counted from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reference {
    Left,
    Centre,
    Right,
}

struct Timebase {
    range_s: f64,
    delay_s: f64,
    reference: Reference,
    mode: &'static str,
    vernier: bool,
}

impl Timebase {
    /// The left edge of the screen, from the trigger.
    fn origin_s(&self) -> f64 {
        match self.reference {
            Reference::Left => self.delay_s,
            Reference::Centre => self.delay_s - self.range_s / 2.0,
            Reference::Right => self.delay_s - self.range_s,
        }
    }
}

struct Transfer {
    format: Format,
    msb_first: bool,
    points: f64,
}

/// One acquisition. It keeps the signals rather than samples, and is drawn on demand.
pub(super) struct Record {
    wave: Wave,
    load: Rail,
    at: Instant,
    /// From `at`.
    trigger_s: f64,
    noise_seed: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Records are made only when one is asked for.
    Running,
    Armed {
        look_at: Instant,
    },
    Filling {
        until: Instant,
    },
    Stopped,
}

pub(super) struct Mainframe<F> {
    world: World,
    seeds: fastrand::Rng,
    noise: Noise,
    front: F,
    timebase: Timebase,
    transfer: Transfer,
    state: State,
    record: Option<Record>,
    triggered: bool,
}

impl<F: FrontEnd> Mainframe<F> {
    pub(super) fn new(world: World, seed: u64) -> Self {
        Self {
            world,
            seeds: fastrand::Rng::with_seed(seed),
            noise: Noise::new(seed),
            front: F::default(),
            timebase: Timebase {
                range_s: 1e-3,
                delay_s: 0.0,
                reference: Reference::Centre,
                mode: "NORMal",
                vernier: false,
            },
            transfer: Transfer { format: Format::Byte, msb_first: true, points: F::RESET_POINTS },
            state: State::Running,
            record: None,
            triggered: false,
        }
    }

    fn look(&mut self, now: Instant) -> Record {
        let (wave, load) = (self.world.wave(now), self.world.load());
        Record { wave, load, at: now, trigger_s: 0.0, noise_seed: self.seeds.u64(..) }
    }

    /// Makes a record if a trigger comes within `patience_s`, and tells when it does.
    fn acquire(&mut self, patience_s: f64, now: Instant) -> Option<f64> {
        let record = self.look(now);
        let is_auto = self.front.is_auto();
        let patience_s = if is_auto { WATCH_S.max(self.timebase.range_s) } else { patience_s };
        let found_s = self.front.trigger_s(&record).filter(|time_s| *time_s <= patience_s);
        let trigger_s = found_s.or(is_auto.then_some(WATCH_S))?;
        self.triggered |= found_s.is_some();
        self.record = Some(Record { trigger_s, ..record });
        Some(trigger_s)
    }

    /// Brings the record up to date while running.
    fn refresh(&mut self, now: Instant) {
        if self.state == State::Running {
            self.acquire(f64::INFINITY, now);
        }
    }

    fn arm(&mut self, now: Instant) {
        self.state = State::Armed { look_at: now };
        self.record = None;
    }

    fn digitize(&mut self, call: &mut Call) -> Result {
        if call.is_first {
            if self.timebase.mode != "NORMal" {
                return Err(Error::CONFLICT);
            }
            for name in &call.parameters {
                *self.front.shown(*name)? = true;
            }
            self.arm(call.now);
        }
        if self.state != State::Stopped {
            call.wait();
        }
        Ok(())
    }

    fn autoscale(&mut self, call: &mut Call) {
        let record = self.look(call.now);
        if let Some(range_s) = self.front.autoscale(&record) {
            self.timebase.range_s = F::TIME_RANGE.admit(range_s).unwrap_or(range_s);
        }
        self.timebase.delay_s = 0.0;
        self.timebase.mode = "NORMal";
        self.state = State::Running;
    }

    /// The ten fields of the preamble. `vertical` is the increment, origin and reference.
    fn preamble(&self, type_code: f64, points: f64, vertical: [f64; 3]) -> [String; 10] {
        let format_code = f64::from(self.transfer.format as u8);
        let [y_increment, y_origin, y_reference] = vertical;
        [
            format::integer(format_code),
            format::integer(type_code),
            format::integer(points),
            format::integer(1.0),
            format::wide_real(self.timebase.range_s / points),
            format::wide_real(self.timebase.origin_s()),
            format::integer(0.0),
            format::wide_real(y_increment),
            format::wide_real(y_origin),
            format::integer(y_reference),
        ]
    }

    /// The time of each point, from the trigger.
    fn times_s(&self, points: f64) -> impl Iterator<Item = f64> + use<F> {
        let (origin_s, step_s) = (self.timebase.origin_s(), self.timebase.range_s / points);
        // A point that falls on an edge shows its far side, whatever the rounding.
        (0..points as u32).map(move |index| origin_s + (f64::from(index) + 1e-4) * step_s)
    }

    fn block(&self, codes: impl Iterator<Item = u16>) -> Vec<u8> {
        let word = if self.transfer.msb_first { u16::to_be_bytes } else { u16::to_le_bytes };
        let contents: Vec<u8> = match self.transfer.format {
            Format::Ascii => format::joined(codes.map(|code| code.to_string())).into(),
            Format::Byte => codes.map(|code| code as u8).collect(),
            Format::Word => codes.flat_map(word).collect(),
        };
        format::block(&contents, 8)
    }

    fn spell_measurement(&mut self, value: Option<f64>, relative_noise: f64) -> String {
        let noisy = value.map(|value| value * (1.0 + self.noise.sample(relative_noise)));
        format::wide_real(noisy.unwrap_or(OVERLOAD))
    }
}

/// The least of 1, 2, 5, 10 and so on that is at least `value`.
fn next_step(value: f64) -> f64 {
    let decade = 10_f64.powf(value.log10().floor());
    let fits = |step: &f64| step * decade >= value * (1.0 - 1e-9);
    [1.0, 2.0, 5.0].into_iter().find(fits).unwrap_or(10.0) * decade
}

impl<F: FrontEnd> Instrument for Mainframe<F> {
    const PROFILE: Profile = Profile {
        identity: F::IDENTITY,
        buffer_size: Profile::HP.buffer_size,
        questionable_register: false,
        error_depth: 30,
        command_time: Duration::from_millis(10),
        real: format::wide_real,
        boolean: format::on_off,
        ..Profile::PLAIN
    };

    fn commands(table: &mut Table<Self>) {
        acquisition_commands(table);
        timebase_commands(table);
        F::commands(table);
    }

    fn reset(&mut self, _now: Instant) {
        *self = Self::new(self.world.clone(), self.seeds.u64(..));
    }

    fn deadline(&self) -> Option<Instant> {
        match self.state {
            State::Armed { look_at: due } | State::Filling { until: due } => Some(due),
            State::Running | State::Stopped => None,
        }
    }

    fn work(&mut self, _status: &mut Status, now: Instant) {
        let State::Armed { .. } = self.state else {
            self.state = State::Stopped;
            return;
        };
        self.state = match self.acquire(WATCH_S, now) {
            Some(trigger_s) => {
                let sweep_s = trigger_s.max(0.0) + self.timebase.range_s;
                State::Filling { until: now + seconds(sweep_s * self.front.sweeps()) }
            }
            None => State::Armed { look_at: now + seconds(WATCH_S) },
        };
    }
}

fn acquisition_commands<F: FrontEnd>(table: &mut Table<Mainframe<F>>) {
    table.event("AUToscale", Mainframe::autoscale).takes_ms(2000);
    table.command("DIGitize <channel>,...", Mainframe::digitize);
    table.event("STOP", |it, call| {
        it.refresh(call.now);
        it.state = State::Stopped;
    });
    table.active_query("TER?", |it, call| {
        it.refresh(call.now);
        Ok(format::count(std::mem::take(&mut it.triggered).into()))
    });
    for (form, shown) in [("VIEW <channel>", true), ("BLANk <channel>", false)] {
        table
            .command(form, move |it, call| it.front.shown(call.required(0)?).map(|is| *is = shown));
    }
    table.query("STATus? <channel>", |it, call| {
        Ok(format::on_off(*it.front.shown(call.required(0)?)?))
    });
}

fn timebase_commands<F: FrontEnd>(table: &mut Table<Mainframe<F>>) {
    table.number("TIMebase:RANGe", F::TIME_RANGE, |it| &mut it.timebase.range_s);
    let delay = Limits::seconds(-500.0, 500.0).clamping();
    table.number("TIMebase:DELay", delay, |it| &mut it.timebase.delay_s);
    table.choice("TIMebase:REFerence", F::REFERENCES, |it| &mut it.timebase.reference);
    table.keyword("TIMebase:MODE", F::TIME_MODES, |it| &mut it.timebase.mode);
    table.boolean("TIMebase:VERNier", |it| &mut it.timebase.vernier);
}

fn transfer_commands<F: FrontEnd>(
    table: &mut Table<Mainframe<F>>,
    preamble: fn(&mut Mainframe<F>) -> [String; 10],
    data: fn(&mut Mainframe<F>, &mut Call) -> Result<Vec<u8>>,
) {
    const ORDERS: Choices<bool> = &[("MSBFirst", true), ("LSBFirst", false)];
    table.choice("WAVeform:FORMat", F::FORMATS, |it| &mut it.transfer.format);
    table.choice("WAVeform:BYTeorder", ORDERS, |it| &mut it.transfer.msb_first);
    let points = |it: &mut Mainframe<F>, call: &mut Call| {
        let points = call.required(0)?.number(&[])?;
        F::POINTS.contains(&points).then(|| it.transfer.points = points).ok_or(Error::OUT_OF_RANGE)
    };
    table.setting("WAVeform:POINts", points, |it| format::integer(it.transfer.points));
    table.active_query("WAVeform:DATA?", data).takes_ms(TRANSFER_MS);
    table.query("WAVeform:PREamble?", move |it, _| Ok(format::joined(preamble(it))));
    let fields = ["XINCrement", "XORigin", "XREFerence", "YINCrement", "YORigin", "YREFerence"];
    for (index, field) in (4..).zip(fields) {
        table.query(&format!("WAVeform:{field}?"), move |it, _| {
            Ok(preamble(it).into_iter().nth(index).unwrap_or_default())
        });
    }
}
