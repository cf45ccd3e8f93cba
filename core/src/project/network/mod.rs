//! A project's network is its links, each with a tree of stations.

mod mode;
mod node_setup;

pub use mode::{Abilities, Mode};
pub use node_setup::{NodeSetup, Poll, ReadMode, Rule, RuleCondition, Variable};

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use fieldbench_wire::LineSettings;
use fieldbench_wire::timing::LEVEL_TIMEOUT;
use serde::{Deserialize, Serialize};

use super::{Endpoint, FlowControl, Terminator};
use crate::base::StationPath;
use crate::files::ron::is_default;
use crate::files::spelled;

/// An id is what cycles and alarms call a station. It stays when the station is renamed or moved.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct StationId(String);

impl StationId {
    /// Gives the id as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for StationId {
    fn from(id: &str) -> Self {
        Self(id.into())
    }
}

impl fmt::Display for StationId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

fn default_timeout() -> Duration {
    LEVEL_TIMEOUT
}

/// A link is one port and everything behind it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Link {
    /// `/dev/ttyUSB0`, `COM3`, `tcp://host:port` or `sim:PROJECT`.
    #[serde(default)]
    pub port: String,
    /// Runs this tree on the built-in simulator and leaves the port alone.
    #[serde(default, skip_serializing_if = "is_default")]
    pub simulated: bool,
    #[serde(default)]
    pub mode: Mode,
    #[serde(default, with = "spelled")]
    pub line: LineSettings,
    /// The wait for each level of the tree.
    #[serde(default = "default_timeout", with = "spelled")]
    pub timeout: Duration,
    /// Quiet time between transactions, for stations that need it.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub pause: Duration,
    /// What ends a message on a direct link.
    #[serde(default, skip_serializing_if = "is_default")]
    pub terminator: Terminator,
    #[serde(default, skip_serializing_if = "is_default")]
    pub flow: FlowControl,
    /// The adapter repeats what the PC sends.
    #[serde(default, skip_serializing_if = "is_default")]
    pub echo: bool,
    /// Carries every reading under a CRC wherever the slave can, at the cost of a second transaction.
    #[serde(default, skip_serializing_if = "is_default")]
    pub verify: bool,
    /// Another master runs this bus, so the PC never sends.
    #[serde(default, skip_serializing_if = "is_default")]
    pub listen_only: bool,
    /// What the cable leads to: the instrument of a direct link, else the head of the tree. Its id
    /// and name are the link's.
    pub root: Station,
}

impl Link {
    /// Makes a link with default settings and no stations.
    pub fn new(id: StationId, port: &str, mode: Mode) -> Self {
        Self {
            port: port.into(),
            simulated: false,
            mode,
            line: mode.default_line(),
            timeout: LEVEL_TIMEOUT,
            pause: Duration::ZERO,
            terminator: Terminator::Usual,
            flow: FlowControl::Usual,
            echo: false,
            verify: false,
            listen_only: false,
            root: Station::new(id, 0, mode.abilities().root_kind()),
        }
    }

    /// Tells what the link's protocol can do.
    pub fn abilities(&self) -> &'static Abilities {
        self.mode.abilities()
    }

    /// Tells whether readings on this link come from the built-in simulator.
    pub fn is_virtual(&self) -> bool {
        matches!(self.endpoint(), Endpoint::Simulated | Endpoint::Played(_))
    }

    /// Tells what the link's bytes go to. Nothing else looks into `port`.
    pub fn endpoint(&self) -> Endpoint<'_> {
        if self.simulated { Endpoint::Simulated } else { Endpoint::parse(&self.port) }
    }

    /// What the port is set to. The HP instruments that come set to 7E need a second stop bit, and
    /// it harms no other.
    pub(crate) fn line_on_port(&self) -> LineSettings {
        let is_default = self.line.format == LineSettings::default().format;
        if !self.abilities().is_addressed && is_default {
            self.line.with_two_stop_bits()
        } else {
            self.line
        }
    }

    /// A socket has no format of its own. Only one that the user chose stands for a device server's.
    pub(crate) fn carries_eight_bits(&self) -> bool {
        let is_default = self.line.format == LineSettings::default().format;
        let is_lone_socket = !self.abilities().is_addressed && !self.endpoint().has_line_settings();
        self.line.format.data_bits() == 8 || (is_lone_socket && is_default)
    }

    /// Gives the root and all below it, in tree order.
    pub fn stations(&self) -> impl Iterator<Item = Located<'_>> {
        let mut pending = vec![(StationPath::default(), &self.root)];
        std::iter::from_fn(move || {
            let (path, station) = pending.pop()?;
            pending.extend(station.stations.iter().rev().map(|s| (path.child(s.address), s)));
            Some(Located { link: self, path, station })
        })
    }

    /// Finds the station at this path. The empty path gives the root.
    pub fn station_at(&self, path: &[u8]) -> Option<&Station> {
        path.iter().try_fold(&self.root, |above, address| {
            above.stations.iter().find(|station| station.address == *address)
        })
    }
}

/// A located station is one with its link and its path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Located<'a> {
    pub link: &'a Link,
    pub path: StationPath,
    pub station: &'a Station,
}

/// A station's kind says what part it plays in the tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum StationKind {
    /// An instrument, with its slave if the link has nodes.
    #[default]
    Instrument,
    /// The root of a tree: the PC with its converter, or a system master.
    Master,
    Bridge,
    /// A relay with its distant system master.
    Relay,
    Advantech,
    /// An ADAM module, below an Advantech slave or on an `adam` link.
    Module,
    Unidentified,
}

impl StationKind {
    /// Tells whether nodes can stand below a station of this kind.
    pub fn has_subnet(self) -> bool {
        matches!(self, Self::Master | Self::Bridge | Self::Relay)
    }
}

/// A station is one addressed piece of equipment, with the stations on the bus below it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Station {
    pub id: StationId,
    #[serde(default, skip_serializing_if = "is_default")]
    pub name: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub address: u8,
    #[serde(default, skip_serializing_if = "is_default")]
    pub kind: StationKind,
    /// The model of an instrument description; empty if unknown.
    #[serde(default, skip_serializing_if = "is_default")]
    pub model: String,
    /// What the instrument called itself, as a scan or a run recorded it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub identity: String,
    /// The highest magnitude that each of these settings may be given, by setting id.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ceilings: BTreeMap<String, f64>,
    /// The ADAM modules below it use checksums.
    #[serde(default, skip_serializing_if = "is_default")]
    pub checksum: bool,
    /// The settings of the subnet below it, where they are not those of the bus above.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub line: Option<LineSettings>,
    /// The cable from the station before it on its bus.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cable_m: f64,
    /// A repeater stands before that cable, starting a new segment.
    #[serde(default, skip_serializing_if = "is_default")]
    pub repeater: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub setup: NodeSetup,
    #[serde(default, skip_serializing_if = "is_default")]
    pub simulation: Simulation,
    #[serde(default, skip_serializing_if = "is_default")]
    pub stations: Vec<Station>,
}

impl Station {
    /// Makes a station with no name, no model and nothing below it.
    pub fn new(id: StationId, address: u8, kind: StationKind) -> Self {
        Self { id, address, kind, ..Self::default() }
    }

    /// Tells whether it is this station, or has it somewhere below.
    pub(crate) fn holds(&self, id: &StationId) -> bool {
        self.id == *id || self.stations.iter().any(|below| below.holds(id))
    }

    /// Gives the station's name, or its id if it has none.
    pub fn label(&self) -> &str {
        if self.name.is_empty() { self.id.as_str() } else { &self.name }
    }
}

/// These settings say how the simulator plays a station. They have no effect on real ones.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Simulation {
    /// The simulator's model, where it is not the station's.
    #[serde(skip_serializing_if = "is_default")]
    pub model: String,
    #[serde(skip_serializing_if = "is_default")]
    pub wiring: Wiring,
    /// The node has none of Fieldbench's extensions.
    #[serde(skip_serializing_if = "is_default")]
    pub classic: bool,
    /// The node's pause before it answers, where that is not the usual one.
    #[serde(with = "spelled", skip_serializing_if = "is_default")]
    pub turnaround: Option<Duration>,
}

/// The wiring says what a simulated instrument's terminals are connected to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Wiring {
    /// The demo bench's circuit, as that model is wired there.
    #[default]
    Bench,
    /// A meter in series with the oven's heater.
    HeaterCurrent,
    Unconnected,
}
