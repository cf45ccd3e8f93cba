//! A logic analyser of the HP 54600 series gives its lanes as one word for each point.

use super::trace::transfer::{Preamble, one_of, wrong_length};
use super::trace::{LOGIC_POINTS, Lanes, LogicTrace, Tracer};
use crate::description::Class;
use crate::instrument::Reason;

handle! {
    /// This handle works a logic analyser.
    pub Logic for Class::Logic(_)
}

impl Logic<'_> {
    /// Gives what the logic analyser shows. All lanes come in one block, so they are of one
    /// acquisition.
    pub async fn logic_trace(&self, lanes: Lanes, points: u32) -> Result<LogicTrace, Reason> {
        one_of(&LOGIC_POINTS, points)?;
        Tracer(self).check_eight_bits()?;
        let (source, format) = match lanes {
            Lanes::All => ("LCHAN0_15", "WORD"),
            Lanes::Low => ("LCHAN0_7", "BYTE"),
            Lanes::High => ("LCHAN8_15", "BYTE"),
        };
        let (Preamble { axis, .. }, bytes) = Tracer(self).transfer(source, format, points).await?;
        if Some(bytes.len()) != axis.samples.checked_mul(lanes.numbers().len() / 8) {
            return Err(wrong_length(bytes.len(), axis.samples));
        }
        let words = match lanes {
            Lanes::All => bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect(),
            _ => bytes.iter().map(|byte| u16::from(*byte) << lanes.numbers().start).collect(),
        };
        Ok(LogicTrace { axis, lanes, words })
    }
}
