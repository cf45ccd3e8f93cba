//! A message is taken apart here far enough to tell what it does to an instrument.

use fieldbench_wire::extension::Command;
use fieldbench_wire::extension::variable::Request as NodeRequest;
use fieldbench_wire::reply::is_among;
use fieldbench_wire::{adam, scpi};

use crate::description::SCPI_SELECTION;
use crate::description::commands::header_fits;

/// No header has more keywords. It bounds the path that a compound message can build up.
const DEEPEST_HEADER: usize = 12;
const LONGEST_KEYWORD: usize = 16;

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
fn drives_as_spelled(message: &[u8]) -> bool {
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

/// One command or query, with its header spelled from the root.
#[derive(Clone)]
pub(crate) struct Unit {
    keywords: Vec<Vec<u8>>,
    pub(super) is_query: bool,
    pub(super) parameters: Vec<u8>,
}

impl Unit {
    /// Whether the header is exactly these keywords. The last one ends in `?` for a query.
    pub(crate) fn is(&self, pattern: &[&str]) -> bool {
        let fits = |(word, keyword): (&Vec<u8>, &&str)| {
            scpi::is_keyword(word, keyword.trim_end_matches('?'))
        };
        self.is_query == pattern.last().is_some_and(|last| last.ends_with('?'))
            && self.keywords.len() == pattern.len()
            && self.keywords.iter().zip(pattern).all(fits)
    }

    pub(super) fn starts_with_any(&self, keywords: &[&str]) -> bool {
        let first = self.keywords.first();
        first.is_some_and(|word| keywords.iter().any(|keyword| scpi::is_keyword(word, keyword)))
    }

    pub(crate) fn asks_error(&self) -> bool {
        self.is(&["SYSTem", "ERRor?"]) || self.is(&["SYSTem", "ERRor", "NEXT?"])
    }

    /// Tells whether it is a command whose header fits a pattern like `INSTrument[:SELect]`.
    pub(super) fn fits(&self, pattern: &str) -> bool {
        let header = String::from_utf8_lossy(&self.header()).into_owned();
        !self.is_query && header_fits(pattern, &header.split(':').collect::<Vec<_>>())
    }

    /// `MEASure…?` sets a meter up as this command does.
    pub(super) fn as_configure(&self) -> Self {
        let keywords =
            std::iter::once(b"CONF".to_vec()).chain(self.keywords.iter().skip(1).cloned());
        Self { keywords: keywords.collect(), is_query: false, parameters: self.parameters.clone() }
    }

    pub(super) fn header(&self) -> Vec<u8> {
        self.keywords.join(&b':').to_ascii_uppercase()
    }

    /// The unit as a message of its own.
    pub(super) fn text(&self) -> Vec<u8> {
        let mark: &[u8] = if self.is_query { b"? " } else { b" " };
        scpi::trim(&[self.header().as_slice(), mark, &self.parameters].concat()).to_vec()
    }
}

pub(crate) struct Message {
    pub(super) bytes: Vec<u8>,
    /// Of what reaches the instrument, which for `SND` is the text inside.
    units: Vec<Unit>,
    /// What it asks of a module, directly or through `SND`.
    module_request: Option<Vec<u8>>,
    /// It is for the node, or for a module, and gets none of an instrument's treatment.
    pub(super) is_for_node: bool,
}

fn units_of(text: &[u8]) -> Vec<Unit> {
    let mut path: Vec<Vec<u8>> = Vec::new();
    let resolve = |unit| {
        let (header, parameters) = scpi::split_header(unit);
        let is_common = header.starts_with(b"*");
        let mut keywords =
            if is_common || header.starts_with(b":") { Vec::new() } else { path.clone() };
        let words = header.strip_suffix(b"?").unwrap_or(header).split(|byte| *byte == b':');
        let words = words.filter(|word| !word.is_empty());
        keywords.extend(words.map(|word| word.get(..LONGEST_KEYWORD).unwrap_or(word).to_vec()));
        keywords.truncate(DEEPEST_HEADER);
        if !is_common {
            path = keywords.split_last().map(|(_, above)| above.to_vec()).unwrap_or_default();
        }
        Unit { keywords, is_query: header.ends_with(b"?"), parameters: parameters.to_vec() }
    };
    scpi::units(text).map(resolve).collect()
}

impl Message {
    pub(crate) fn parse(bytes: &[u8]) -> Self {
        let for_node = NodeRequest::parse(bytes);
        let inner: &[u8] = match &for_node {
            Some(Ok(NodeRequest::Send { text, .. })) => text,
            Some(Ok(NodeRequest::Trigger(_))) => b"",
            _ => bytes,
        };
        let module_request = adam::is_request(inner).then(|| inner.to_vec());
        Self {
            units: if module_request.is_some() { Vec::new() } else { units_of(inner) },
            is_for_node: for_node.is_some()
                || module_request.is_some()
                || bytes.is_empty()
                || Command::parse(bytes).is_some(),
            module_request,
            bytes: bytes.to_vec(),
        }
    }

    pub(crate) fn units(&self) -> impl Iterator<Item = &Unit> {
        self.units.iter()
    }

    pub(super) fn goes_local(&self) -> bool {
        self.units().any(|unit| unit.is(&["SYSTem", "LOCal"]))
    }

    pub(crate) fn is_write(&self) -> bool {
        self.units().any(|unit| !unit.is_query) || self.may_drive_output()
    }

    pub(crate) fn may_drive_output(&self) -> bool {
        self.module_request.as_deref().is_some_and(drives_as_spelled)
            || self
                .units()
                .any(|unit| !unit.fits(SCPI_SELECTION) && drives_as_spelled(&unit.text()))
    }

    /// If it ends in an error query: all that comes before, and the query.
    pub(crate) fn split_error_query(&self) -> Option<(Vec<u8>, Vec<u8>)> {
        let (last, before) = self.units.split_last().filter(|_| !self.is_for_node)?;
        let head: Vec<_> = scpi::units(&self.bytes).take(before.len()).collect();
        last.asks_error().then(|| (head.join(&b';'), last.text()))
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
