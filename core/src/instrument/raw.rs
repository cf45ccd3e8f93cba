//! Messages sent as they were written.

use std::time::Duration;

use fieldbench_wire::extension::Command;
use fieldbench_wire::reply::{Counting, is_among};
use fieldbench_wire::{adam, scpi};

use super::locked::Busy;
use super::parser::Wanted;
use super::{LockedInstrument, Message, Reading, Reason};
use crate::base::ascii::printable;
use crate::protocol::{Reply, Request};

/// Commands that start with these only choose what is measured, and how.
const MEASURING_KEYWORDS: [&str; 22] = [
    "CONFigure",
    "SENSe",
    "SAMPle",
    "INPut",
    "DETector",
    "ZERO",
    "FORMat",
    "UNIT",
    "CALCulate",
    "DISPlay",
    "SYSTem",
    "STATus",
    "TIMebase",
    "ACQuire",
    "WAVeform",
    "MEASure",
    "READ",
    "FETCh",
    "*CLS",
    "*IDN",
    "*OPC",
    "*WAI",
];
/// The same for commands that end with these, like `VOLT:DC:NPLC`.
const MEASURING_LEAVES: [&str; 5] = ["NPLCycles", "RESolution", "APERture", "BANDwidth", "SCAN"];
/// Commands that choose a meter's function or speed in Fluke's language, where they stand alone.
const METER_WORDS: &str =
    "VDC VAC ADC AAC VACDC AACDC OHMS FREQ CONT DIODE AUTO FIXED VDC2 VAC2 ADC2 AAC2 OHMS2 FREQ2";

/// Whether a raw message could change an output, for all that is known of it. That includes what it
/// has the node do, and headers that continue the one before, as in `OUTP:STAT?;STAT ON`.
pub(crate) fn may_drive_output(message: &[u8]) -> bool {
    match Command::parse(message) {
        Some(Ok(Command::Post(_, text))) => may_drive_output(text.as_bytes()),
        Some(Ok(Command::Run { .. } | Command::Program(Some(true)))) => true,
        _ => drives_as_spelled(message) || Message::parse(message).may_drive_output(),
    }
}

/// Goes by each header as it stands.
pub(super) fn drives_as_spelled(message: &[u8]) -> bool {
    if adam::is_request(message) {
        // Modules are read with `#AA`, `#AAN` and `$AAx`; whatever carries data is longer.
        return message.len() > 4;
    }
    scpi::units(message).any(|unit| {
        let (header, parameters) = scpi::split_header(unit);
        let is_meter_word = parameters.is_empty() && is_among(header, METER_WORDS);
        let words = || header.split(|byte| *byte == b':').filter(|word| !word.is_empty());
        let is_any = |word: Option<&[u8]>, keywords: &[&str]| {
            word.is_some_and(|word| keywords.iter().any(|keyword| scpi::is_keyword(word, keyword)))
        };
        let (first, last) = (words().next(), words().next_back());
        // `INP ON` makes an electronic load draw current.
        let switches_load = is_any(first, &["INPut"]) && is_any(last, &["INPut", "STATe"]);
        // Only a meter takes its function in quotes, or has `DC` or `AC` before a range.
        let sets_meter = (is_any(first, &["FUNCtion"])
            && parameters.starts_with(b"\"") | parameters.starts_with(b"'"))
            || (is_any(words().nth(1), &["DC", "AC"]) && is_any(words().nth(2), &["RANGe"]))
            || (is_any(first, &["RATE"]) && is_among(parameters, "S M F"));
        let measures = is_any(first, &MEASURING_KEYWORDS)
            || is_any(last, &MEASURING_LEAVES)
            || sets_meter
            || is_meter_word;
        !header.ends_with(b"?") && (switches_load || !measures)
    })
}

/// For a command whose time no description gives.
pub(super) fn busy_with(message: &str) -> Busy {
    Busy::AtMost(Request::new(message).sounds_slow().unwrap_or(Duration::from_secs(3)))
}

impl LockedInstrument {
    /// Whether the message could change an output of this particular instrument.
    pub(crate) fn may_be_driven_by(&self, message: &[u8]) -> bool {
        self.driver.description().is_none_or(|known| known.is_source()) && may_drive_output(message)
    }

    /// Sends a message as it is, after [`prepare`](Self::prepare).
    pub async fn send(&self, request: Request) -> Result<Reply, Reason> {
        self.prepare().await?;
        self.check_output_allowed(self.may_be_driven_by(&request.message))?;
        self.check_ceilings(&request.message, false).await?;
        let is_write = scpi::units(&request.message).any(|unit| !scpi::is_query(unit));
        let shown =
            is_write.then(|| printable(request.message.get(..200).unwrap_or(&request.message)));
        let outcome = self.transact(request).await;
        let may_have_acted = outcome.as_ref().map_or_else(Reason::may_have_acted, |_| true);
        if let Some(shown) = shown.filter(|_| may_have_acted) {
            self.log_write(&shown);
        }
        outcome
    }

    /// Sends a command as it is, and fails if the instrument queues an error for it.
    pub async fn command(&self, message: &str) -> Result<(), Reason> {
        let prepared = self.prepare().await;
        self.check_output_allowed(self.may_be_driven_by(message.as_bytes()))?;
        let work = async {
            prepared?;
            self.check_ceilings(message.as_bytes(), false).await?;
            self.change(message, busy_with(message)).await
        };
        self.or_at_once(message, work.await).await?;
        self.log_write(message);
        Ok(())
    }

    /// Sends a query as it is, and reads its reply as one number in `unit`.
    pub async fn read_number(&self, query: &str, unit: &str) -> Reading {
        self.read_field(query, 0, unit).await
    }

    /// Like [`read_number`](Self::read_number), for one of several numbers, counted from 1.
    pub async fn read_field(&self, query: &str, field: u8, unit: &str) -> Reading {
        let (source, request) = ([query.to_owned()], Request::new(query).expecting_reply());
        let reply = match self.shared_reply(&source, field) {
            Some(reply) => Ok(reply),
            None => {
                let reply = self
                    .ask_after_set_up(&request, async || self.send(request.clone()).await)
                    .await;
                reply.inspect(|reply| self.share_reply(&source, field, reply))
            }
        };
        let wanted = Wanted::from(self.driver.description().as_deref());
        let wanted = wanted.counting(Counting::Numbers).field(field).in_unit(unit);
        let reading = match reply {
            Ok(reply) => self.raw_reading(query, &reply, wanted).await,
            Err(reason) => self.failed(reason),
        };
        self.publish(reading, unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_is_seen_however_the_message_reaches_it() {
        let drives = |message: &str| may_drive_output(message.as_bytes());
        for message in [
            "OUTP:STAT?;STAT ON",
            ":snd? \"#0205.000\"",
            "NODE:Q? 1,2,\"OUTP ON;*OPC?\"",
            "NODE:PROG? ON",
            "INP ON",
            ":INPut:STATe 1",
        ] {
            assert!(drives(message), "{message}");
        }
        for message in
            ["OUTP:STAT?", ":snd? \"#050\"", "NODE:PROG? OFF", "INP?", "INP:IMP:AUTO ON", ":var1?"]
        {
            assert!(!drives(message), "{message}");
        }
    }
}
