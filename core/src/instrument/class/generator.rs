//! A generator that takes arbitrary waveforms as the HP 33120A does is given them here.

use std::time::Duration;

use fieldbench_wire::extension::MAX_POSTED;

use crate::arbitrary::Waveform;
use crate::description::{Class, GeneratorRoles};
use crate::instrument::Reason;
use crate::instrument::locked::Busy;
use crate::project::{Options, Value};
use crate::protocol::Request;

handle! {
    /// This handle works a function generator that can be sent a waveform.
    pub Generator for Class::Generator(GeneratorRoles { upload: Some(_), .. })
}

/// Text passes any cable. Only what is too long for a slave that way goes as a binary block.
fn message(Waveform { steps, .. }: &Waveform, through_a_slave: bool) -> Vec<u8> {
    let list: String = steps.iter().map(|step| format!(",{step}")).collect();
    let text = format!("DATA:DAC VOLATILE{list}");
    if !through_a_slave || text.len() <= MAX_POSTED {
        return text.into_bytes();
    }
    let head = format!("FORM:BORD NORM;:DATA:DAC VOLATILE,#5{:05}", 2 * steps.len());
    head.bytes().chain(steps.iter().flat_map(|step| step.to_be_bytes())).collect()
}

impl Generator<'_> {
    /// Sends the waveform, and has the generator put it out.
    pub async fn play(&self, waveform: &Waveform) -> Result<(), Reason> {
        self.download(waveform).await?;
        self.set("arbitrary", &Options::new(), &Value::Text("VOLATILE".into())).await?;
        self.set("shape", &Options::new(), &Value::Text("USER".into())).await
    }

    /// Puts the waveform in the volatile memory. The output changes only if it is playing that.
    pub(crate) async fn download(&self, waveform: &Waveform) -> Result<(), Reason> {
        const STORING: Duration = Duration::from_secs(20);
        self.prepare().await?;
        self.check_output_allowed(true)?;
        let message = message(waveform, self.driver.bus.abilities.has_nodes);
        self.check_ceilings(&message, false).await?;
        self.take_errors(Busy::BRIEFLY).await?;
        self.transact(Request::new(message).yielding_to_safety()).await?;
        self.confirm(Busy::AtMost(STORING)).await?;
        self.log_write(&format!("a waveform of {} points", waveform.points().len()));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_waveform_goes_as_text_even_through_a_slave() {
        let waveform = Waveform::from_formula("3 * sin(2 * pi * t)", 8).unwrap();
        let expected = b"DATA:DAC VOLATILE,0,1447,2047,1447,0,-1447,-2047,-1447";
        assert_eq!(message(&waveform, true), expected);
    }
}
