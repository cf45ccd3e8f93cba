//! The 54620A logic analyser, on a 16-bit binary counter that the generator clocks.

use super::{Format, FrontEnd, LogicAnalyser, Record, Reference, next_step};
use crate::models::pulse::{Window, bisect};
use crate::models::scpi::{Call, Choices, Error, Limits, Parameter, Result, Table};

const LOW_VOLTS: f64 = 0.2;
const HIGH_VOLTS: f64 = 4.0;
const GLITCH_POINTS: f64 = 2048.0;
pub(super) const GROUPS: Choices<u16> =
    &[("LCHAN0_7", 0x00FF), ("LCHAN8_15", 0xFF00), ("LCHAN0_15", 0xFFFF)];
/// With the level of the presets.
pub(super) const THRESHOLDS: Choices<Option<f64>> =
    &[("TTL", Some(1.5)), ("CMOS", Some(2.5)), ("ECL", Some(-1.3)), ("USER", None)];
/// With the level that the edge leads to.
pub(super) const SLOPES: Choices<Option<bool>> =
    &[("RISing", Some(true)), ("FALLing", Some(false)), ("EITHer", None)];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TriggerType {
    Edge,
    Pattern,
    /// Can be set up only on the front panel, and so never triggers.
    Advanced,
}

#[derive(Clone, Copy)]
pub(super) struct Threshold {
    pub(super) preset: Option<f64>,
    pub(super) volts: f64,
}

#[derive(Default)]
pub(super) struct Lane {
    shown: bool,
    pub(super) label: String,
}

pub(crate) struct Logic {
    lanes: [Lane; 16],
    /// For the low and the high group.
    thresholds: [Threshold; 2],
    pub(super) trigger_type: TriggerType,
    pub(super) edge: (usize, Option<bool>),
    /// `H`, `L` or `X` for each channel, 15 first.
    pub(super) pattern: String,
    pub(super) auto: bool,
    pub(super) acquisition: &'static str,
    /// A mask of channels.
    pub(super) waveform_source: u16,
    pub(super) measure_sources: [usize; 2],
    pub(super) panel: Panel,
}

/// What only changes the picture.
pub(super) struct Panel {
    pub(super) shows_measurements: bool,
    pub(super) shows_labels: bool,
    pub(super) grid: &'static str,
    pub(super) order: Vec<usize>,
    pub(super) row: f64,
    pub(super) column: f64,
}

impl Default for Logic {
    fn default() -> Self {
        Self {
            lanes: std::array::from_fn(|_| Lane { shown: true, ..Lane::default() }),
            thresholds: [Threshold { preset: Some(1.5), volts: 1.5 }; 2],
            trigger_type: TriggerType::Edge,
            edge: (0, Some(true)),
            pattern: "X".repeat(16),
            auto: true,
            acquisition: "AUTO",
            waveform_source: 0x00FF,
            measure_sources: [0, 1],
            panel: Panel {
                shows_measurements: false,
                shows_labels: false,
                grid: "FULL",
                order: (0..16).collect(),
                row: 1.0,
                column: 0.0,
            },
        }
    }
}

pub(super) fn channel(name: Parameter) -> Result<usize> {
    let Parameter::Word(_) = name else { return Err(name.misplaced()) };
    let is_named = |number: &usize| name.is(&format!("LCHANnel{number}"));
    (0..16).find(is_named).ok_or(Error::ILLEGAL_VALUE)
}

impl Logic {
    pub(super) fn lane(&mut self, name: Parameter) -> Result<&mut Lane> {
        self.lanes.get_mut(channel(name)?).ok_or(Error::ILLEGAL_VALUE)
    }

    pub(super) fn threshold(&mut self, group: Parameter) -> Result<&mut Threshold> {
        let [low, high] = &mut self.thresholds;
        Ok(if group.choice(&[("LCHAN0_7", true), ("LCHAN8_15", false)])? { low } else { high })
    }

    /// The count as the inputs see it. A threshold outside the swing pins its group.
    fn seen(&self, cycles: f64) -> u16 {
        let [mut low, mut high] = (cycles.floor() as i64 as u16).to_le_bytes();
        for (byte, threshold) in [&mut low, &mut high].into_iter().zip(self.thresholds) {
            match threshold.volts {
                ..LOW_VOLTS => *byte = 0xFF,
                HIGH_VOLTS.. => *byte = 0,
                _ => {}
            }
        }
        u16::from_le_bytes([low, high])
    }

    fn word(&self, record: &Record, time_s: f64) -> u16 {
        self.seen(record.wave.cycles(record.trigger_s + time_s))
    }

    fn pattern_bits(&self, wanted: char) -> u16 {
        self.pattern.chars().fold(0, |bits, state| bits << 1 | u16::from(state == wanted))
    }

    /// The next count at which the trigger condition comes true.
    fn triggering_count(&self, present: f64) -> Option<f64> {
        let (high, any) = (self.pattern_bits('H'), self.pattern_bits('X'));
        let (channel, slope) = self.edge;
        let fires = |count: &f64| {
            let (before, after) = (self.seen(count - 1.0), self.seen(*count));
            let leads_right = slope.is_none_or(|high| high == (after >> channel & 1 == 1));
            match self.trigger_type {
                TriggerType::Edge => (before ^ after) >> channel & 1 == 1 && leads_right,
                TriggerType::Pattern => {
                    after & !any == high && (before & !any != high || any == u16::MAX)
                }
                TriggerType::Advanced => false,
            }
        };
        (1..=65536).map(|ahead| present.floor() + f64::from(ahead)).find(fires)
    }
}

impl FrontEnd for Logic {
    const IDENTITY: &'static str = "HEWLETT-PACKARD,54620A,0,A.01.30";
    const TIME_RANGE: Limits = Limits::seconds(50e-9, 10.0).clamping();
    const POINTS: &'static [f64] = &[
        100.0, 200.0, 250.0, 256.0, 400.0, 500.0, 512.0, 800.0, 1000.0, 1024.0, 2000.0, 2048.0,
        4000.0, 4096.0, 8000.0, 8192.0,
    ];
    const RESET_POINTS: f64 = GLITCH_POINTS;
    const FORMATS: Choices<Format> = &[("BYTE", Format::Byte), ("WORD", Format::Word)];
    const REFERENCES: Choices<Reference> =
        &[("LEFT", Reference::Left), ("CENTer", Reference::Centre), ("RIGHt", Reference::Right)];
    const TIME_MODES: &'static [&'static str] = &["NORMal", "DELayed"];

    fn commands(table: &mut Table<LogicAnalyser>) {
        super::logic_commands::declare(table);
        super::transfer_commands(table, LogicAnalyser::describe_samples, LogicAnalyser::samples);
    }

    fn trigger_s(&self, record: &Record) -> Option<f64> {
        let wave = &record.wave;
        if wave.hertz() == 0.0 {
            return None;
        }
        let count = self.triggering_count(wave.cycles(0.0))?;
        let reached = |time_s| wave.cycles(time_s) >= count;
        let mut horizons_s = (-30..20).map(|power| 2_f64.powi(power));
        Some(bisect(0.0, horizons_s.find(|time_s| reached(*time_s))?, reached))
    }

    fn is_auto(&self) -> bool {
        self.auto
    }

    /// Shows some ten cycles of the fastest channel.
    fn autoscale(&mut self, record: &Record) -> Option<f64> {
        let hertz = Some(record.wave.hertz()).filter(|hertz| *hertz > 0.0)?;
        self.lanes.iter_mut().for_each(|lane| lane.shown = true);
        (self.trigger_type, self.edge, self.auto) = (TriggerType::Edge, (0, Some(true)), true);
        Some(next_step(20.0 / hertz))
    }

    fn shown(&mut self, name: Parameter) -> Result<&mut bool> {
        Ok(&mut self.lane(name)?.shown)
    }
}

/// One channel on the screen, as 0 and 1.
pub(super) type Trace<'a> = Window<&'a dyn Fn(f64) -> f64>;

impl LogicAnalyser {
    fn points(&self) -> f64 {
        let points = self.transfer.points;
        if self.front.acquisition == "GLITch" { points.min(GLITCH_POINTS) } else { points }
    }

    fn describe_samples(&mut self) -> [String; 10] {
        self.preamble(1.0, self.points(), [1.0, 0.0, 0.0])
    }

    fn samples(&mut self, call: &mut Call) -> Result<Vec<u8>> {
        let group = self.front.waveform_source;
        let is_read = |(bit, lane): (usize, &Lane)| lane.shown && group >> bit & 1 == 1;
        let fits = group != u16::MAX || self.transfer.format == Format::Word;
        if !(fits && self.front.lanes.iter().enumerate().any(is_read)) {
            return Err(Error::CONFLICT);
        }
        self.refresh(call.now);
        let word =
            |time_s| self.record.as_ref().map_or(0, |record| self.front.word(record, time_s));
        let sample = |time_s| (word(time_s) & group) >> group.trailing_zeros();
        Ok(self.block(self.times_s(self.points()).map(sample)))
    }

    /// `measure` gets the first and the second source.
    pub(super) fn measure(&self, measure: fn(&Trace, &Trace) -> Option<f64>) -> Option<f64> {
        let record = self.record.as_ref()?;
        let [first, second] = self
            .front
            .measure_sources
            .map(|channel| move |time_s| f64::from(self.front.word(record, time_s) >> channel & 1));
        let (origin_s, range_s) = (self.timebase.origin_s(), self.timebase.range_s);
        measure(&Window::new(&first, origin_s, range_s), &Window::new(&second, origin_s, range_s))
    }
}
