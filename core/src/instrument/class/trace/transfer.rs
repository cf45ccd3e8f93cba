//! A trace comes over the wire as its preamble, and then a binary block.

use std::time::Duration;

use fieldbench_wire::scpi;

use super::{TimeAxis, Tracer};
use crate::description::{Class, Description, ValueError};
use crate::instrument::reply::unreadable;
use crate::instrument::{Reason, number};
use crate::project::Capture;
use crate::protocol::{Failure, Request};

/// A scope gives its traces in these lengths.
pub const SCOPE_POINTS: [u32; 9] = [100, 200, 250, 400, 500, 800, 1000, 2000, 4000];
/// A logic analyser gives its traces in these lengths.
pub const LOGIC_POINTS: [u32; 4] = [256, 512, 1024, 2048];
pub(crate) const SCOPE_CHANNELS: [u32; 4] = [1, 2, 3, 4];
/// From the query to the first byte of a block.
const BLOCK_DELAY: Duration = Duration::from_millis(300);

pub(crate) fn one_of(choices: &[u32], value: u32) -> Result<u32, ValueError> {
    choices.contains(&value).then_some(value).ok_or_else(|| ValueError::NoSuchChoice {
        value: value.to_string(),
        choices: choices.iter().map(u32::to_string).collect::<Vec<_>>().join(", "),
    })
}

/// The channel and the number of points that a step stands for.
pub(crate) fn captured(is_scope: bool, capture: &Capture) -> (u8, u32) {
    let usual = if is_scope { 500 } else { 512 };
    (capture.input.max(1), if capture.points == 0 { usual } else { capture.points })
}

pub(crate) fn check_capture(
    description: &Description,
    capture: &Capture,
) -> Result<(), ValueError> {
    let is_scope = matches!(description.driven_as(), Some(Class::Scope(_)));
    let (channel, points) = captured(is_scope, capture);
    match is_scope {
        true => one_of(&SCOPE_CHANNELS, channel.into()).and(one_of(&SCOPE_POINTS, points)),
        false => one_of(&LOGIC_POINTS, points),
    }
    .map(drop)
}

/// The format and type codes differ within the series, so they are not relied on.
pub(crate) struct Preamble {
    pub(crate) axis: TimeAxis,
    pub(crate) volts_per_code: f64,
    pub(crate) centre_volts: f64,
    pub(crate) centre_code: f64,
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

pub(crate) fn wrong_length(bytes: usize, points: usize) -> Reason {
    Reason::Unreadable(format!("{bytes} bytes for {points} points"))
}

impl Tracer<'_> {
    /// The text format is not used in its place, since what its numbers mean is not known for sure.
    pub(crate) fn check_eight_bits(&self) -> Result<(), Failure> {
        let bus = &self.driver.bus;
        let passes = bus.abilities.has_nodes || bus.port.carries_eight_bits();
        passes.then_some(()).ok_or(Failure::BinaryOnSevenBits)
    }

    pub(crate) async fn transfer(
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
}
