//! The 54601A's channels, trigger and traces.
//!
//! Channels 1 and 2 are on the filter's input and output, 3 on the supply's load and 4 on the
//! generator's sync. Each has the probe that its setting claims.

use super::{Format, FrontEnd, Oscilloscope, Record, Reference, WATCH_S, next_step};
use crate::models::noise::Noise;
use crate::models::pulse::Window;
use crate::models::scpi::{Call, Choices, Error, Limits, Parameter, Result, Table};
use crate::models::seconds;
use crate::world::Point;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    One,
    Two,
    Three,
    Four,
}

pub(super) const INPUTS: Choices<Input> = &[
    ("CHANnel1", Input::One),
    ("CHANnel2", Input::Two),
    ("CHANnel3", Input::Three),
    ("CHANnel4", Input::Four),
];
/// The two ranges of channels 3 and 4, at X1.
pub(super) const COARSE_RANGES: Choices<f64> = &[("LOW", 0.8), ("HIGH", 4.0)];

impl Input {
    /// Channels 3 and 4 have two ranges and no AC coupling.
    pub(super) fn is_coarse(self) -> bool {
        matches!(self, Self::Three | Self::Four)
    }

    /// `time_s` counts from the trigger.
    fn volts(self, record: &Record, time_s: f64) -> f64 {
        let time_s = record.trigger_s + time_s;
        match self {
            Self::One => record.wave.volts(Point::FilterInput, time_s),
            Self::Two => record.wave.volts(Point::FilterOutput, time_s),
            Self::Three => record.load.volts(record.at + seconds(time_s)),
            Self::Four => record.wave.sync_volts(time_s),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coupling {
    Dc,
    Ground,
    Ac,
}

/// Range and offset are at the socket, so a change of probe scales what is reported.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    input: Input,
    shown: bool,
    pub(super) range_volts: f64,
    pub(super) offset_volts: f64,
    pub(super) probe: f64,
    pub(super) coupling: Coupling,
    pub(super) bandwidth_limit: bool,
    pub(super) inverted: bool,
    pub(super) vernier: bool,
}

impl Channel {
    fn new(input: Input) -> Self {
        Self {
            input,
            shown: input == Input::One,
            range_volts: 0.8,
            offset_volts: 0.0,
            probe: 1.0,
            coupling: Coupling::Dc,
            bandwidth_limit: false,
            inverted: false,
            vernier: false,
        }
    }

    pub(super) fn range_limits(&self) -> Limits {
        Limits::volts(0.016 * self.probe, 40.0 * self.probe).clamping()
    }

    pub(super) fn offset_limits(&self) -> Limits {
        Limits::volts(-40.0 * self.probe, 40.0 * self.probe).clamping()
    }

    /// At the probe's tip.
    pub(super) fn range(&self) -> f64 {
        self.range_volts * self.probe
    }

    pub(super) fn offset(&self) -> f64 {
        self.offset_volts * self.probe
    }

    fn volts(&self, record: &Record, time_s: f64) -> f64 {
        let volts = match self.coupling {
            Coupling::Dc => self.input.volts(record, time_s),
            Coupling::Ac => self.input.volts(record, time_s) - record.wave.mean_volts(),
            Coupling::Ground => 0.0,
        };
        if self.inverted { -volts } else { volts }
    }

    fn cycles<'a>(&'a self, record: &'a Record) -> Window<impl Fn(f64) -> f64 + 'a> {
        let wave = &record.wave;
        Window::of_cycles(|time_s| self.volts(record, time_s), wave.start_s(WATCH_S), wave.hertz())
    }

    /// Fits the screen to the signal, and gives its middle if it alternates.
    fn autoscale(&mut self, record: &Record) -> Option<f64> {
        if self.coupling == Coupling::Ground {
            self.coupling = Coupling::Dc;
        }
        let Window { min, max, .. } = self.cycles(record);
        let middle = min.midpoint(max);
        let alternates = max - min >= 0.02 && record.wave.hertz() >= 50.0;
        self.shown = alternates || middle.abs() >= 0.02;
        if self.shown {
            let height = if alternates { max - min } else { middle.abs() };
            let range = 8.0 * next_step(height / 6.0 / self.probe);
            self.range_volts = match self.input.is_coarse() {
                true if range <= 0.8 => 0.8,
                true => 4.0,
                false => range.clamp(0.016, 40.0),
            };
            self.offset_volts = middle / self.probe;
        }
        alternates.then_some(middle)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    AutoLevel,
    Auto,
    Normal,
    Single,
    /// Nothing on the bench is a video signal.
    Tv,
}

pub(super) struct Trigger {
    pub(super) mode: Mode,
    /// `None` is the mains.
    pub(super) source: Option<Input>,
    pub(super) level_volts: f64,
    pub(super) rising: bool,
    pub(super) ac_coupled: bool,
    pub(super) reject: &'static str,
    pub(super) noise_reject: bool,
    pub(super) holdoff_s: f64,
}

impl Default for Trigger {
    fn default() -> Self {
        Self {
            mode: Mode::AutoLevel,
            source: Some(Input::One),
            level_volts: 0.0,
            rising: true,
            ac_coupled: false,
            reject: "OFF",
            noise_reject: false,
            holdoff_s: 200e-9,
        }
    }
}

/// In the order of the preamble's codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Acquisition {
    Average,
    Normal,
    Peak,
}

pub(crate) struct Scope {
    channels: [Channel; 4],
    pub(super) math: &'static str,
    pub(super) trigger: Trigger,
    pub(super) acquisition: Acquisition,
    pub(super) averages: f64,
    pub(super) complete_percent: f64,
    pub(super) waveform_source: Input,
    pub(super) measure_source: Input,
}

impl Default for Scope {
    fn default() -> Self {
        Self {
            channels: [Input::One, Input::Two, Input::Three, Input::Four].map(Channel::new),
            math: "OFF",
            trigger: Trigger::default(),
            acquisition: Acquisition::Normal,
            averages: 8.0,
            complete_percent: 100.0,
            waveform_source: Input::One,
            measure_source: Input::One,
        }
    }
}

impl Scope {
    pub(super) fn channel(&mut self, input: Input) -> &mut Channel {
        let [one, two, three, four] = &mut self.channels;
        match input {
            Input::One => one,
            Input::Two => two,
            Input::Three => three,
            Input::Four => four,
        }
    }
}

impl FrontEnd for Scope {
    const IDENTITY: &'static str = "HEWLETT-PACKARD,54601A,0,A.02.30";
    const TIME_RANGE: Limits = Limits::seconds(20e-9, 50.0).clamping();
    const POINTS: &'static [f64] =
        &[100.0, 200.0, 250.0, 400.0, 500.0, 800.0, 1000.0, 2000.0, 4000.0];
    const RESET_POINTS: f64 = 2000.0;
    const FORMATS: Choices<Format> =
        &[("ASCii", Format::Ascii), ("BYTE", Format::Byte), ("WORD", Format::Word)];
    const REFERENCES: Choices<Reference> =
        &[("LEFT", Reference::Left), ("CENTer", Reference::Centre)];
    const TIME_MODES: &'static [&'static str] = &["NORMal", "DELayed", "XY"];

    fn commands(table: &mut Table<Oscilloscope>) {
        super::scope_commands::declare(table);
        super::transfer_commands(table, Oscilloscope::describe_trace, Oscilloscope::trace);
    }

    fn trigger_s(&self, record: &Record) -> Option<f64> {
        let Trigger { mode, source, level_volts, rising, ac_coupled, .. } = self.trigger;
        if mode == Mode::Tv {
            return None;
        }
        let Some(channel) = self.channels.iter().find(|channel| Some(channel.input) == source)
        else {
            // The mains, which crosses zero every 20 ms.
            return Some(0.02 - record.at.since_start().as_secs_f64() % 0.02);
        };
        let window = channel.cycles(record);
        let level = level_volts + if ac_coupled { window.mean(|volts| volts) } else { 0.0 };
        let at_level = window.crossing(level, rising, f64::NEG_INFINITY);
        at_level.or_else(|| window.edge(rising).filter(|_| mode == Mode::AutoLevel))
    }

    fn is_auto(&self) -> bool {
        matches!(self.trigger.mode, Mode::AutoLevel | Mode::Auto)
    }

    fn sweeps(&self) -> f64 {
        if self.acquisition == Acquisition::Average { self.averages } else { 1.0 }
    }

    fn autoscale(&mut self, record: &Record) -> Option<f64> {
        let found = self.channels.each_mut().map(|it| Some((it.input, it.autoscale(record)?)));
        self.trigger = Trigger::default();
        let Some((input, level_volts)) = found.into_iter().flatten().next() else {
            self.channel(Input::One).shown = true;
            return None;
        };
        self.trigger = Trigger { source: Some(input), level_volts, ..Trigger::default() };
        Some(next_step(2.0 / record.wave.hertz()))
    }

    fn shown(&mut self, name: Parameter) -> Result<&mut bool> {
        Ok(&mut self.channel(name.choice(INPUTS)?).shown)
    }
}

/// What is on the screen of one channel.
pub(super) type Screen<'a> = Window<&'a dyn Fn(f64) -> f64>;

impl Oscilloscope {
    /// The increment, origin and reference that turn codes into volts.
    fn vertical(&mut self) -> [f64; 3] {
        let codes = if self.transfer.format == Format::Word { 65536.0 } else { 256.0 };
        let channel = self.front.channel(self.front.waveform_source);
        [channel.range() / codes, channel.offset(), codes / 2.0]
    }

    fn describe_trace(&mut self) -> [String; 10] {
        let vertical = self.vertical();
        self.preamble(f64::from(self.front.acquisition as u8), self.transfer.points, vertical)
    }

    /// Code 0 marks a point that was never acquired.
    fn trace(&mut self, call: &mut Call) -> Result<Vec<u8>> {
        let channel = *self.front.channel(self.front.waveform_source);
        if !channel.shown {
            return Err(Error::CONFLICT);
        }
        self.refresh(call.now);
        let [increment, origin, reference] = self.vertical();
        let points = self.transfer.points;
        let is_peak = self.front.acquisition == Acquisition::Peak;
        let Some(record) = &self.record else {
            return Ok(
                self.block(std::iter::repeat_n(0, points as usize * (1 + usize::from(is_peak))))
            );
        };
        let mut noise = Noise::new(record.noise_seed.wrapping_add(channel.input as u64));
        let sigma = channel.range() / 256.0 * 0.4 / self.front.sweeps().sqrt();
        let mut code = |time_s| {
            let volts = channel.volts(record, time_s) + noise.sample(sigma);
            ((volts - origin) / increment + reference).round().clamp(1.0, 2.0 * reference - 1.0)
                as u16
        };
        if !is_peak {
            return Ok(self.block(self.times_s(points).map(code)));
        }
        let dense: Vec<_> = self.times_s(points * 7.0).map(&mut code).collect();
        let extremes = dense.chunks(7).flat_map(|codes| [codes.iter().min(), codes.iter().max()]);
        Ok(self.block(extremes.flatten().copied()))
    }

    /// Measures what is on the screen: a clipped trace reads low, and a flat one has no edges.
    pub(super) fn measure(
        &mut self,
        measure: impl Fn(&Screen, bool) -> Option<f64>,
    ) -> Option<f64> {
        let channel = *self.front.channel(self.front.measure_source);
        let record = self.record.as_ref().filter(|_| channel.shown)?;
        let (middle, half) = (channel.offset(), channel.range() / 2.0);
        let clipped = |time_s| channel.volts(record, time_s).clamp(middle - half, middle + half);
        let screen: Screen = Window::new(&clipped, self.timebase.origin_s(), self.timebase.range_s);
        measure(&screen, screen.max - screen.min >= channel.range() / 32.0)
    }
}
