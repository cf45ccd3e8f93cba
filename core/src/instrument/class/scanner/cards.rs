//! A scanner's cards decide which channels and relays it has.

use super::Scanner;
use crate::instrument::Reason;
use crate::instrument::reply::unreadable;

/// This is the kind of card in a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Card {
    Empty,
    /// It is the 34901A.
    Multiplexer20,
    /// It is the 34902A.
    Multiplexer16,
    /// It is the 34908A.
    Multiplexer40,
    /// It is the 34904A.
    Matrix,
    /// It is the 34907A.
    Multifunction,
    Other,
}

/// A slot of the scanner holds one card.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slot {
    /// It is 100, 200 or 300.
    pub number: u16,
    pub card: Card,
    /// Like `34901A`.
    pub model: String,
}

impl Card {
    fn of_model(model: &str) -> Self {
        match model {
            "0" => Self::Empty,
            "34901A" => Self::Multiplexer20,
            "34902A" => Self::Multiplexer16,
            "34908A" => Self::Multiplexer40,
            "34904A" => Self::Matrix,
            "34907A" => Self::Multifunction,
            _ => Self::Other,
        }
    }

    /// Gives the word for this kind of card.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Empty => "Empty",
            Self::Multiplexer20 | Self::Multiplexer16 | Self::Multiplexer40 => "Multiplexer",
            Self::Matrix => "Matrix",
            Self::Multifunction => "Multifunction",
            Self::Other => "Card",
        }
    }
}

impl Slot {
    /// Gives the channels that can be scanned.
    pub fn channels(&self) -> impl Iterator<Item = u16> + use<> {
        let count = match self.card {
            Card::Multiplexer20 => 22,
            Card::Multiplexer16 => 16,
            Card::Multiplexer40 => 40,
            Card::Multifunction => 3,
            _ => 0,
        };
        self.number + 1..=self.number + count
    }

    /// Gives the card's relays. A matrix's are in rows: 234 is row 3, column 4.
    pub fn relays(&self) -> Vec<u16> {
        let row = |row: u16| (1..=8).map(move |column| self.number + 10 * row + column);
        match self.card {
            Card::Matrix => (1..=4).flat_map(row).collect(),
            Card::Multifunction => Vec::new(),
            _ => self.channels().collect(),
        }
    }

    /// Gives the channel that a 4-wire measurement on this one takes for its sense leads.
    pub fn sense_channel(&self, channel: u16) -> Option<u16> {
        let pairs = match self.card {
            Card::Multiplexer20 => 10,
            Card::Multiplexer16 => 8,
            _ => return None,
        };
        (self.number + 1..=self.number + pairs).contains(&channel).then(|| channel + pairs)
    }

    /// Tells whether the channel can measure this quantity of the description.
    pub fn can_measure(&self, channel: u16, quantity: &str) -> bool {
        let is_multifunction = self.card == Card::Multifunction;
        let is_for_current = self.card == Card::Multiplexer20 && channel % 100 > 20;
        self.channels().any(|own| own == channel)
            && match quantity {
                "digital" => is_multifunction && channel % 100 < 3,
                "total" => is_multifunction && channel % 100 == 3,
                "dc_amps" | "ac_amps" => is_for_current,
                "ohms_4w" | "rtd_4w" => self.sense_channel(channel).is_some(),
                _ => !is_multifunction && !is_for_current,
            }
    }
}

impl Scanner<'_> {
    /// Gives a scanner's three slots.
    pub async fn slots(&self) -> Result<Vec<Slot>, Reason> {
        let mut slots = Vec::new();
        for number in [100, 200, 300] {
            let identity = self.ask_text(&format!("SYST:CTYP? {number}")).await?;
            let model =
                identity.split(',').nth(1).ok_or_else(|| unreadable(identity.as_bytes()))?;
            slots.push(Slot {
                number,
                card: Card::of_model(model.trim()),
                model: model.trim().into(),
            });
        }
        Ok(slots)
    }
}
