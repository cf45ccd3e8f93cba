//! A survey holds what a scan has found.

use std::collections::BTreeMap;
use std::time::Duration;

use super::{Method, Plan};
use crate::base::StationPath;
use crate::project::{Mode, StationKind};
use crate::topology;

/// A sighting is a station that answered.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sighting {
    /// A relay cannot be told from a bridge, and is given as one.
    pub kind: StationKind,
    /// Its `*IDN?` reply or module name; empty if it gave none, or was not asked.
    pub identity: String,
    /// The model of the description that matches it; empty if none does.
    pub model: String,
    /// Why an instrument that was asked is not identified.
    pub remark: String,
}

impl Sighting {
    pub(crate) fn of(kind: StationKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Gives the model of the matching description, or else what the instrument calls its model.
    pub fn model_name(&self) -> &str {
        match self.model.as_str() {
            "" => self.identity.split(',').nth(1).unwrap_or(&self.identity).trim(),
            model => model,
        }
    }

    /// Gives a short name, like "34401A", or "Bridge" where no model is known.
    pub fn caption(&self) -> &str {
        Some(self.model_name()).filter(|name| !name.is_empty()).unwrap_or(self.kind.caption())
    }
}

/// A finding is something besides a station that a scan has to tell the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Finding {
    #[error(
        "probable address conflict at {0}: more than one station seems to answer; unplug one and \
         give it another address"
    )]
    Conflict(StationPath),
    #[error("only noise on {}; check its line settings, termination and A/B wires", bus_below(.0))]
    Noise(StationPath),
    #[error("{} answers for addresses that cannot exist, so nothing below it was listed", .0.in_words())]
    NoRouting(StationPath),
    #[error(
        "no system master answers, and nothing at the first addresses, so the rest were left out"
    )]
    NoMaster,
    #[error("the slave at {0} cannot scan, so only module addresses up to {1:02X} were tried")]
    FewModules(StationPath, u8),
    #[error("the slave at {0} did not search for modules: {1}")]
    NoModules(StationPath, String),
}

fn bus_below(master: &StationPath) -> String {
    if master.is_empty() { "the line".into() } else { format!("the bus below station {master}") }
}

impl Finding {
    /// Tells whether it leaves open if there is a station at this path.
    fn obscures(&self, path: &StationPath) -> bool {
        match self {
            Self::Conflict(at) => path.starts_with(at),
            Self::Noise(above) | Self::NoRouting(above) | Self::NoModules(above, _) => {
                path.starts_with(above) && path != above
            }
            Self::NoMaster | Self::FewModules(..) => false,
        }
    }
}

/// A survey is the result of a scan: the stations that answered, and any other findings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// In tree order, ascending. The instrument of a direct link has the empty path.
    pub stations: BTreeMap<StationPath, Sighting>,
    pub findings: Vec<Finding>,
    pub took: Duration,
    /// The plan, once it has been carried out to its end.
    pub(crate) completed: Option<Plan>,
}

impl Survey {
    /// Makes an empty survey that covers every node address, but no instruments or modules.
    pub(crate) fn of_all_nodes() -> Self {
        let plan = Plan { identify: false, ..Plan::new(Method::Simple, Mode::Modbus) };
        Self { completed: Some(plan), ..Self::default() }
    }

    /// Tells whether the scan came to its end, which a running or cancelled one has not.
    pub fn is_complete(&self) -> bool {
        self.completed.is_some()
    }

    /// Writes the nodes as a nested list, like `(1:1(3:0),2:0)`.
    pub fn to_list(&self) -> String {
        topology::write_list(self.stations.iter().map(|(path, sighting)| (path, sighting.kind)))
    }

    /// Tells whether a station of this kind would have been found at this path.
    pub(crate) fn covers(&self, path: &StationPath, kind: StationKind) -> bool {
        let Some(plan) = self.completed else { return false };
        let is_behind_slave = kind == StationKind::Module && path.len() > 1;
        let hops = &path[..path.len() - usize::from(is_behind_slave)];
        let is_in_range = hops.iter().all(|address| plan.range.addresses().contains(address));
        let slave_is_there = || self.stations.contains_key(&hops.into());
        let was_asked = match plan.method {
            Method::Recheck => true,
            _ => is_in_range && (plan.identify || !is_behind_slave || !slave_is_there()),
        };
        was_asked && !self.findings.iter().any(|finding| finding.obscures(path))
    }
}
