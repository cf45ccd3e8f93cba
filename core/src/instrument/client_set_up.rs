//! These are the commands by which another program chose what an instrument measures. None of them
//! drives an output or starts anything, so they can be sent again after someone else has used the
//! instrument.

use super::may_drive_output;
use super::message::{Message, Unit};
use crate::description::Description;

const MOST_COMMANDS: usize = 100;
const LONGEST_PARAMETERS: usize = 200;
/// On a source these count only where they are known to drive no output.
const KEYWORDS: [&str; 19] = [
    "SENSe",
    "FUNCtion",
    "VOLTage",
    "CURRent",
    "RESistance",
    "FRESistance",
    "FREQuency",
    "PERiod",
    "TEMPerature",
    "SAMPle",
    "TRIGger",
    "INPut",
    "DETector",
    "ZERO",
    "CALCulate",
    "FORMat",
    "UNIT",
    "WAVeform",
    "MEASure",
];

/// Oldest first.
#[derive(Default)]
pub(super) struct SetUp(Vec<Unit>);

fn configures(unit: &Unit) -> bool {
    unit.starts_with_any(&["CONFigure"])
}

fn channels(unit: &Unit) -> &[u8] {
    let start = unit.parameters.windows(2).position(|pair| pair == b"(@");
    start.and_then(|start| unit.parameters.get(start..)).unwrap_or_default()
}

/// Whether it is a meter whose function `CONFigure` chooses.
fn is_configured(description: &Description) -> bool {
    let mut messages = description.quantities.iter().flat_map(|quantity| &quantity.configure);
    messages.any(|message| Message::parse(message.as_bytes()).units().any(configures))
}

impl SetUp {
    pub(super) fn messages(&self) -> impl Iterator<Item = Vec<u8>> {
        self.0.iter().map(Unit::text)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes in a message that the instrument has accepted.
    pub(super) fn follow(&mut self, message: &Message, description: &Description) {
        let is_meter = is_configured(description);
        for unit in message.units() {
            let chooses = (unit.starts_with_any(&KEYWORDS) || unit.is(&["ROUTe", "SCAN"]))
                && !unit.parameters.is_empty()
                && !(description.is_source() && may_drive_output(&unit.text()));
            if unit.is(&["*RST"]) || unit.is(&["*RCL"]) {
                self.0.clear();
                self.0.extend((is_meter && !description.is_source()).then(|| unit.clone()));
            } else if unit.is_query && is_meter && unit.starts_with_any(&["MEASure"]) {
                self.keep(unit.as_configure());
            } else if !unit.is_query && (chooses || (is_meter && configures(unit))) {
                self.keep(unit.clone());
            }
        }
    }

    fn keep(&mut self, new: Unit) {
        if new.parameters.len() > LONGEST_PARAMETERS {
            return;
        }
        self.0.retain(|old| {
            let is_same = old.header() == new.header() || (configures(old) && configures(&new));
            !(is_same && channels(old) == channels(&new))
        });
        if self.0.len() == MOST_COMMANDS {
            self.0.remove(self.0.iter().position(|old| !configures(old)).unwrap_or_default());
        }
        self.0.push(new);
    }
}
