//! Bytes that an operator has composed are framed for a link, and read as its equipment would.

use fieldbench_wire::{adam, frame, route, scpi};

use super::factory;
use crate::base::{StationPath, named_enum};
use crate::project::Mode;

named_enum! {
    /// The framing says what is put around a message.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[non_exhaustive]
    pub enum Framing {
        /// A Modbus ASCII frame whose data is the message's text.
        #[default]
        Modbus = "modbus",
        /// A Modbus ASCII frame whose data is written in hex. Its first byte may be the function.
        ModbusHex = "modbus-hex",
        /// The text and CR LF.
        Text = "text",
        /// The text, its checksum if the link uses them, and CR.
        Advantech = "advantech",
        /// Bytes written in hex, with nothing added.
        Hex = "hex",
    }
}

impl Framing {
    /// Gives the framing that a link in this mode speaks.
    pub fn of(mode: Mode) -> Self {
        factory(mode).framing
    }

    /// Tells whether the message goes in a Modbus ASCII frame.
    pub fn is_modbus(self) -> bool {
        matches!(self, Self::Modbus | Self::ModbusHex)
    }
}

/// A message as it arrives at the end of its path.
pub(crate) struct Target {
    pub(crate) path: StationPath,
    pub(crate) message: Vec<u8>,
}

impl Target {
    pub(super) fn at_root(message: &[u8]) -> Self {
        Self { path: StationPath::default(), message: message.to_vec() }
    }

    /// Tells whether the message is a PING, or nothing but SCPI queries.
    pub(crate) fn only_asks(&self) -> bool {
        let is_query = |unit| scpi::is_query(unit) && !is_for_node(unit);
        self.message.is_empty()
            || !adam::is_request(&self.message) && scpi::units(&self.message).all(is_query)
    }

    pub(crate) fn has_reply(&self) -> bool {
        route::function_for(&self.message) != frame::TEXT0
    }
}

/// The tunnel and the `NODE` commands are spelled as queries, but can change anything.
fn is_for_node(unit: &[u8]) -> bool {
    let mut words = scpi::split_header(unit).0.split(|byte| matches!(byte, b':' | b'?'));
    let first = words.find(|word| !word.is_empty()).unwrap_or_default();
    first.eq_ignore_ascii_case(b"SND") || first.eq_ignore_ascii_case(b"NODE")
}

/// Gives the text, if the bytes are exactly one message and a line end.
pub(super) fn one_line(bytes: &[u8]) -> Option<&[u8]> {
    let line = bytes.strip_suffix(b"\n").map(scpi::without_cr)?;
    (adam::is_request(line) && !line.contains(&b'\n') || scpi::is_one_message(line)).then_some(line)
}
