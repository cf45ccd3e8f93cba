//! A scope of the HP 54600 series gives a channel's waveform as one byte for each point.

use super::trace::transfer::{Preamble, SCOPE_CHANNELS, one_of, wrong_length};
use super::trace::{SCOPE_POINTS, TimeAxis, Tracer, Waveform};
use crate::description::Class;
use crate::instrument::{Reason, number};

handle! {
    /// This handle works an oscilloscope.
    pub Scope for Class::Scope(_)
}

impl Scope<'_> {
    /// Gives what the scope shows of a channel. It goes on running, or stays stopped.
    pub async fn waveform(&self, channel: u8, points: u32) -> Result<Waveform, Reason> {
        one_of(&SCOPE_CHANNELS, channel.into()).and(one_of(&SCOPE_POINTS, points))?;
        Tracer(self).check_eight_bits()?;
        if number(self.ask_text(&format!(":STAT? CHAN{channel}")).await?.as_bytes(), 0)? == 0.0 {
            return Err(Reason::ChannelOff(channel));
        }
        let (preamble, codes) =
            Tracer(self).transfer(&format!("CHAN{channel}"), "BYTE", points).await?;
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
}
