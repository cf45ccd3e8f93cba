//! This module works a scanner's relays, digital ports, DACs and totaliser.

use super::{Card, Scanner, Slot, channel_list, numbers, switches};
use crate::instrument::{Reason, number};

/// A port is eight digital lines of a multifunction card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    pub channel: u16,
    pub is_output: bool,
    /// It is `None` for an input that is in the scan list.
    pub byte: Option<u8>,
}

/// This is the state of a multifunction card's ports and totaliser.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Multifunction {
    pub ports: Vec<Port>,
    /// It is `None` if it is in the scan list, or if reading it would clear it.
    pub total: Option<f64>,
}

impl Slot {
    fn ports(&self) -> [u16; 2] {
        [self.number + 1, self.number + 2]
    }

    /// Gives a multifunction card's analog outputs.
    pub fn dacs(&self) -> [u16; 2] {
        [self.number + 4, self.number + 5]
    }

    /// The instrument skips the numbers in a range that are no channels.
    fn relay_range(&self) -> Option<String> {
        let relays = self.relays();
        Some(format!("(@{}:{})", relays.first()?, relays.last()?))
    }
}

impl Scanner<'_> {
    /// Gives the channels of the card's closed relays.
    pub async fn closed_relays(&self, slot: &Slot) -> Result<Vec<u16>, Reason> {
        let Some(range) = slot.relay_range() else { return Ok(Vec::new()) };
        let relays = slot.relays();
        let closed = switches(&self.ask_text(&format!("ROUT:CLOS? {range}")).await?, relays.len())?;
        Ok(relays.into_iter().zip(closed).filter_map(|(relay, is)| is.then_some(relay)).collect())
    }

    /// Opens all the card's relays.
    pub async fn open_relays(&self, slot: &Slot) -> Result<(), Reason> {
        let Some(range) = slot.relay_range() else { return Ok(()) };
        self.command(&format!("ROUT:OPEN {range}")).await
    }

    /// Whether each port is an output, and each DAC's volts.
    async fn drives(&self, slot: &Slot) -> Result<(Vec<bool>, Vec<f64>), Reason> {
        let (ports, dacs) = (channel_list(slot.ports()), channel_list(slot.dacs()));
        let query = format!("SOUR:DIG:STAT? {ports};:SOUR:VOLT? {dacs}");
        let [directions, volts] = self.ask_each(&query).await?;
        Ok((switches(&directions, 2)?, numbers(&volts, 2)?))
    }

    /// Reads a multifunction card, and changes nothing: an output is not read as an input, and a
    /// count is not cleared.
    pub async fn multifunction(&self, slot: &Slot) -> Result<Multifunction, Reason> {
        let (directions, scanned) = (self.drives(slot).await?.0, self.scan_list().await?);
        // These replies may carry a unit, time and channel after the value.
        let read = async |query: &str, channel: u16| {
            number(self.ask_text(&format!("{query} (@{channel})")).await?.as_bytes(), 1)
        };
        let mut ports = Vec::new();
        for (channel, is_output) in slot.ports().into_iter().zip(directions) {
            let byte = match is_output {
                true => Some(read("SOUR:DIG:DATA:BYTE?", channel).await?),
                false if scanned.contains(&channel) => None,
                false => Some(read("DIG:DATA:BYTE?", channel).await?),
            };
            ports.push(Port { channel, is_output, byte: byte.map(|byte| byte as u8) });
        }
        let totaliser = slot.number + 3;
        let is_readable = !scanned.contains(&totaliser)
            && !self.ask_text(&format!("CONF? (@{totaliser})")).await?.contains("RRES");
        let total = if is_readable { Some(read("TOT:DATA?", totaliser).await?) } else { None };
        Ok(Multifunction { ports, total })
    }

    /// Makes a digital port an input again. That ends any scan and empties the memory.
    pub async fn release_port(&self, channel: u16) -> Result<(), Reason> {
        let [source, interval, count] = self.ask_each("TRIG:SOUR?;TIM?;COUN?").await?;
        let count = if number(count.as_bytes(), 0).is_ok() { count.as_str() } else { "INF" };
        let scanned = channel_list(self.scan_list().await?);
        self.command(&format!("ABOR;:CONF:DIG:BYTE (@{channel})")).await?;
        // CONF has replaced these.
        self.command(&format!(
            "ROUT:SCAN {scanned};:TRIG:SOUR {source};TIM {interval};COUN {count}"
        ))
        .await
    }

    /// Tells whether every card has been seen to drive nothing.
    pub(crate) async fn switch_cards_off(&self) -> Result<bool, Reason> {
        let mut slots = self.slots().await?;
        // What puts out a voltage comes first.
        slots.sort_by_key(|slot| slot.card != Card::Multifunction);
        for slot in &slots {
            let is_off = match slot.card {
                Card::Other => false,
                Card::Multifunction => self.switch_multifunction_off(slot).await?,
                Card::Matrix | Card::Empty => self.switch_relays_off(slot).await?,
                // A multiplexer in the scan list takes no switching but the scan's own.
                _ => {
                    let is_own = |channel: &u16| channel / 100 == slot.number / 100;
                    self.scan_list().await?.iter().any(is_own)
                        || self.switch_relays_off(slot).await?
                }
            };
            if !is_off {
                return Ok(false);
            }
        }
        Ok(true)
    }

    async fn switch_relays_off(&self, slot: &Slot) -> Result<bool, Reason> {
        if self.closed_relays(slot).await?.is_empty() {
            return Ok(true);
        }
        self.open_relays(slot).await?;
        Ok(self.closed_relays(slot).await?.is_empty())
    }

    async fn switch_multifunction_off(&self, slot: &Slot) -> Result<bool, Reason> {
        let off = (vec![false; 2], vec![0.0; 2]);
        let found = self.drives(slot).await?;
        if found == off {
            return Ok(true);
        }
        self.command(&format!("SOUR:VOLT 0,{}", channel_list(slot.dacs()))).await?;
        for (channel, _) in slot.ports().into_iter().zip(found.0).filter(|port| port.1) {
            self.release_port(channel).await?;
        }
        Ok(self.drives(slot).await? == off)
    }
}
