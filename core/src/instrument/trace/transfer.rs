//! Brings a trace over the wire: its preamble, then a binary block.

use std::time::Duration;

use fieldbench_wire::scpi;

use super::{Lanes, LogicTrace, TimeAxis, Waveform, waveforms_csv};
use crate::description::ValueError;
use crate::instrument::reply::unreadable;
use crate::instrument::{Family, LockedInstrument, Reason, number};
use crate::project::Capture;
use crate::protocol::{Failure, Request};

/// The lengths in which a scope gives its traces.
pub const SCOPE_POINTS: [u32; 9] = [100, 200, 250, 400, 500, 800, 1000, 2000, 4000];
pub const LOGIC_POINTS: [u32; 4] = [256, 512, 1024, 2048];
const SCOPE_CHANNELS: [u32; 4] = [1, 2, 3, 4];
/// From the query to the first byte of a block.
const BLOCK_DELAY: Duration = Duration::from_millis(300);

fn one_of(choices: &[u32], value: u32) -> Result<u32, ValueError> {
    choices.contains(&value).then_some(value).ok_or_else(|| ValueError::NoSuchChoice {
        value: value.to_string(),
        choices: choices.iter().map(u32::to_string).collect::<Vec<_>>().join(", "),
    })
}

/// The channel and the number of points that a step stands for.
fn captured(family: Family, capture: &Capture) -> (u8, u32) {
    let usual = if family == Family::Scope { 500 } else { 512 };
    (capture.input.max(1), if capture.points == 0 { usual } else { capture.points })
}

pub(crate) fn check_capture(family: Family, capture: &Capture) -> Result<(), ValueError> {
    let (channel, points) = captured(family, capture);
    match family {
        Family::Scope => one_of(&SCOPE_CHANNELS, channel.into()).and(one_of(&SCOPE_POINTS, points)),
        _ => one_of(&LOGIC_POINTS, points),
    }
    .map(drop)
}

/// The format and type codes differ within the series, so they are not relied on.
struct Preamble {
    axis: TimeAxis,
    volts_per_code: f64,
    centre_volts: f64,
    centre_code: f64,
}

impl Preamble {
    fn parse(reply: &[u8]) -> Result<Self, Reason> {
        let fields: Result<Vec<_>, _> = scpi::elements(reply).map(|f| number(f, 0)).collect();
        match fields.as_deref() {
            Ok(
                &[_, _, points, _, interval_s, origin_s, first, step, centre_volts, centre_code],
            ) if points >= 1.0 && (1e-15..1e6).contains(&interval_s) => {
                let start_s = origin_s - first * interval_s;
                let axis = TimeAxis { start_s, interval_s, samples: points as usize };
                Ok(Self { axis, volts_per_code: step, centre_volts, centre_code })
            }
            _ => Err(unreadable(reply)),
        }
    }
}

fn wrong_length(bytes: usize, points: usize) -> Reason {
    Reason::Unreadable(format!("{bytes} bytes for {points} points"))
}

impl LockedInstrument {
    /// What the scope shows of a channel. It goes on running, or stays stopped.
    pub async fn waveform(&self, channel: u8, points: u32) -> Result<Waveform, Reason> {
        one_of(&SCOPE_CHANNELS, channel.into()).and(one_of(&SCOPE_POINTS, points))?;
        self.check_eight_bits()?;
        if number(self.ask_text(&format!(":STAT? CHAN{channel}")).await?.as_bytes(), 0)? == 0.0 {
            return Err(Reason::ChannelOff(channel));
        }
        let (preamble, codes) = self.transfer(&format!("CHAN{channel}"), "BYTE", points).await?;
        let Preamble { mut axis, volts_per_code, centre_volts, centre_code } = preamble;
        if volts_per_code <= 0.0 {
            return Err(Reason::Unreadable(format!("{volts_per_code} V for each code")));
        }
        // Peak detection gives a minimum and a maximum for each point.
        let is_envelope = Some(codes.len()) == axis.samples.checked_mul(2);
        if is_envelope {
            axis = TimeAxis { interval_s: axis.interval_s / 2.0, samples: codes.len(), ..axis };
        } else if codes.len() != axis.samples {
            return Err(wrong_length(codes.len(), axis.samples));
        }
        let bottom_volts = centre_volts - centre_code * volts_per_code;
        Ok(Waveform { channel, axis, is_envelope, codes, volts_per_code, bottom_volts })
    }

    /// What the logic analyser shows. All lanes come in one block, so they are of one acquisition.
    pub async fn logic_trace(&self, lanes: Lanes, points: u32) -> Result<LogicTrace, Reason> {
        one_of(&LOGIC_POINTS, points)?;
        self.check_eight_bits()?;
        let (source, format) = match lanes {
            Lanes::All => ("LCHAN0_15", "WORD"),
            Lanes::Low => ("LCHAN0_7", "BYTE"),
            Lanes::High => ("LCHAN8_15", "BYTE"),
        };
        let (Preamble { axis, .. }, bytes) = self.transfer(source, format, points).await?;
        if Some(bytes.len()) != axis.samples.checked_mul(lanes.numbers().len() / 8) {
            return Err(wrong_length(bytes.len(), axis.samples));
        }
        let words = match lanes {
            Lanes::All => bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect(),
            _ => bytes.iter().map(|byte| u16::from(*byte) << lanes.numbers().start).collect(),
        };
        Ok(LogicTrace { axis, lanes, words })
    }

    /// The text format is not used in its place, since what its numbers mean is not known for sure.
    fn check_eight_bits(&self) -> Result<(), Failure> {
        let bus = &self.driver.bus;
        let passes = bus.abilities.has_nodes || bus.port.carries_eight_bits();
        passes.then_some(()).ok_or(Failure::BinaryOnSevenBits)
    }

    async fn transfer(
        &self,
        source: &str,
        format: &str,
        points: u32,
    ) -> Result<(Preamble, Vec<u8>), Reason> {
        let query = format!(":WAV:SOUR {source};FORM {format};POIN {points};PRE?");
        let preamble = Preamble::parse(self.ask_text(&query).await?.as_bytes())?;
        let request = Request::reading(":WAV:DATA?", BLOCK_DELAY).with_long_reply();
        let reply = self.ask_or_explain(request).await?.bytes;
        Ok((preamble, scpi::block(&reply).ok_or_else(|| unreadable(&reply))?.to_vec()))
    }

    /// A new trace as CSV. The instrument is left running.
    pub(crate) async fn capture(&self, capture: &Capture) -> Result<Vec<u8>, Reason> {
        self.prepare().await?;
        let family = Family::of(&*self.description()?).filter(|family| family.gives_traces());
        let family = family.ok_or_else(|| Reason::NotDescribed("a trace".into()))?;
        let (channel, points) = captured(family, capture);
        if family == Family::Scope {
            self.command(&format!(":VIEW CHAN{channel}")).await?;
        }
        self.acquire().await?;
        self.command(":STOP").await?;
        let csv = match family {
            Family::Scope => self.waveform(channel, points).await.map(|w| waveforms_csv(&[w])),
            _ => self.logic_trace(Lanes::All, points).await.map(|trace| trace.csv(&[])),
        };
        // The trace is good whatever becomes of this, and the next one starts the instrument too.
        let _ = self.command(":RUN").await;
        csv
    }
}
