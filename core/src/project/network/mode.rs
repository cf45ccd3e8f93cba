//! A link's mode names its protocol. All other code asks for the protocol's abilities instead.

use std::ops::RangeInclusive;

use fieldbench_wire::frame::LAST_ADDRESS;
use fieldbench_wire::{CharFormat, LineSettings};
use serde::{Deserialize, Serialize};

use super::StationKind;

/// The mode says what the PC's port is connected to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Mode {
    /// The top RS-485 bus, through a converter. The PC is its master.
    #[default]
    Modbus,
    /// A system master, which takes text lines.
    Scpi,
    /// One instrument.
    Direct,
    /// A bus of ADAM modules.
    Adam,
}

/// These are the facts about a protocol that hold without any equipment.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Abilities {
    /// This names it on the command line.
    pub name: &'static str,
    /// This names it in the window.
    pub title: &'static str,
    /// This explains it in a few words.
    pub summary: &'static str,
    /// Stations hang on a bus, each at an address. Otherwise the link's root is its one instrument.
    pub is_addressed: bool,
    /// The stations are our nodes, so a message can carry a path.
    pub has_nodes: bool,
    /// The root is a node too, and masters the top bus in the PC's place.
    pub has_system_master: bool,
    /// The stations are ADAM modules, which may use checksums.
    pub has_modules: bool,
    pub(crate) addresses: RangeInclusive<u8>,
    pub(crate) format: CharFormat,
    /// These are the questions to ask when nothing answers.
    pub(crate) wiring_checks: &'static [&'static str],
}

const SWAPPED: &str = "Are the A and B wires swapped? Makers label them both ways.";
const TERMINATED: &str = "Is the bus terminated at both ends, with a common ground?";

const NODE_BUS: Abilities = Abilities {
    name: "modbus",
    title: "RS-485 network",
    summary: "the PC is master of the top RS-485 bus",
    is_addressed: true,
    has_nodes: true,
    has_system_master: false,
    has_modules: false,
    addresses: 1..=LAST_ADDRESS,
    format: CharFormat::F7E1,
    wiring_checks: &[SWAPPED, TERMINATED],
};

const SYSTEM_MASTER: Abilities = Abilities {
    name: "scpi",
    title: "System master",
    summary: "text lines to a system master",
    has_system_master: true,
    wiring_checks: &["Is the RS-485 bus connected to the system master's down port?"],
    ..NODE_BUS
};

const DIRECT: Abilities = Abilities {
    name: "direct",
    title: "One instrument",
    summary: "one instrument on its own cable or socket",
    is_addressed: false,
    has_nodes: false,
    wiring_checks: &[
        "Is the cable a null-modem one, with the handshake lines?",
        "Is the instrument's interface set to RS-232, and not to GPIB?",
    ],
    ..NODE_BUS
};

const ADAM: Abilities = Abilities {
    name: "adam",
    title: "ADAM modules",
    summary: "a bus of ADAM modules",
    has_nodes: false,
    has_modules: true,
    addresses: 0..=u8::MAX,
    format: CharFormat::F8N1,
    wiring_checks: &[
        SWAPPED,
        TERMINATED,
        "Do the modules use checksums? The link's setting must match.",
    ],
    ..NODE_BUS
};

impl Mode {
    /// These are all the modes, in the order in which they are offered.
    pub const ALL: [Self; 4] = [Self::Modbus, Self::Scpi, Self::Direct, Self::Adam];

    /// Tells what the mode's protocol can do.
    pub fn abilities(self) -> &'static Abilities {
        match self {
            Self::Modbus => &NODE_BUS,
            Self::Scpi => &SYSTEM_MASTER,
            Self::Direct => &DIRECT,
            Self::Adam => &ADAM,
        }
    }

    /// Gives the mode as the command line spells it.
    pub fn name(self) -> &'static str {
        self.abilities().name
    }

    /// Gives the line settings that such equipment is shipped with.
    pub fn default_line(self) -> LineSettings {
        LineSettings::new(9600, self.abilities().format)
    }
}

impl Abilities {
    /// Tells whether the PC itself puts frames on a bus of nodes.
    pub fn sends_frames(&self) -> bool {
        self.has_nodes && !self.has_system_master
    }

    pub(crate) fn root_kind(&self) -> StationKind {
        if self.is_addressed { StationKind::Master } else { StationKind::Instrument }
    }
}
