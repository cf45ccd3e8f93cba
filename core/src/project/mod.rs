//! A project holds links with their trees, cycles and alarms. `docs/file-formats.md` describes
//! its file.

mod alarm;
mod builtin;
mod cycle;
mod descriptions;
mod file;
mod index;
mod names;
mod network;
mod overview;
mod port;
mod rename;
mod step;
pub(crate) mod structure;
mod values;

pub use alarm::{Alarm, AlarmAction, AlarmPriority, Limit, Severity, Watch};
pub use cycle::{Channel, Cycle, End, Section, StepAddress};
pub use file::ProjectFile;
pub(crate) use names::Namer;
pub use network::{
    Abilities, Link, Located, Mode, NodeSetup, Poll, ReadMode, Rule, RuleCondition, Simulation,
    Station, StationId, StationKind, Variable, Wiring,
};
pub use overview::{BarScale, Overview, Show, Tile, TileHeight, TileWidth, Xy};
pub use port::Endpoint;
pub use step::*;

use serde::{Deserialize, Serialize};

pub use crate::base::line_options::{FlowControl, Terminator};
pub use crate::base::value::{Options, Value};
use crate::description::Description;
use crate::files::ron::{Version, is_default, upgraded};

/// A project is all that a user has built for one bench, and is saved as one file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Project {
    #[serde(deserialize_with = "upgraded")]
    version: Version<2>,
    #[serde(default)]
    pub name: String,
    /// This says what the project is for, in a sentence or two.
    #[serde(default, skip_serializing_if = "is_default")]
    pub about: String,
    #[serde(default)]
    pub links: Vec<Link>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub cycles: Vec<Cycle>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub alarms: Vec<Alarm>,
    /// With `None` it is arranged automatically.
    #[serde(default, skip_serializing_if = "is_default")]
    pub overview: Option<Overview>,
    /// These are the project's own instrument descriptions. They win over the library's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub instruments: Vec<Description>,
    #[serde(skip)]
    index: index::Index,
}

impl Project {
    /// Gives every station of every link, each link's root first, in tree order.
    pub fn stations(&self) -> impl Iterator<Item = Located<'_>> {
        self.links.iter().flat_map(Link::stations)
    }

    /// Finds a station, with its link and its path.
    pub fn station(&self, id: &StationId) -> Option<Located<'_>> {
        self.index.find(&self.links, id)
    }

    /// Finds a station, to change.
    pub fn station_mut(&mut self, id: &StationId) -> Option<&mut Station> {
        self.index.find_mut(&mut self.links, id)
    }
}
