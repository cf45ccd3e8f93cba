//! These are the cycles as a project stores them, and the addresses of their steps.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{StationId, Step};
use crate::files::ron::is_default;
use crate::files::{Place, spelled};

/// A cycle runs its set-up once, its body once each period, and its clean-up however it ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Cycle {
    pub name: String,
    /// This lies between the starts of two passes. Zero runs them back to back.
    #[serde(with = "spelled")]
    pub period: Duration,
    /// The run waits for this local time of day before the set-up.
    #[serde(with = "spelled", skip_serializing_if = "is_default")]
    pub start_at: Option<chrono::NaiveTime>,
    #[serde(skip_serializing_if = "is_default")]
    pub end: End,
    /// A new data file starts at each local midnight.
    #[serde(skip_serializing_if = "is_default")]
    pub daily_files: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub setup: Vec<Step>,
    pub body: Vec<Step>,
    #[serde(skip_serializing_if = "is_default")]
    pub cleanup: Vec<Step>,
}

impl Default for Cycle {
    fn default() -> Self {
        Self {
            name: "Cycle".into(),
            period: Duration::from_secs(1),
            start_at: None,
            end: End::Never,
            daily_files: false,
            setup: Vec::new(),
            body: Vec::new(),
            cleanup: Vec::new(),
        }
    }
}

/// This says when a run ends by itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum End {
    /// It goes on until it is stopped.
    #[default]
    Never,
    Passes(u64),
    /// The time is counted from the first pass.
    After(#[serde(with = "spelled")] Duration),
    /// It ends after the first pass that leaves this condition true.
    When(String),
}

/// This names one of a cycle's three lists of steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Section {
    Setup,
    Body,
    Cleanup,
}

impl Section {
    /// They stand here in the order in which they run.
    pub const ALL: [Self; 3] = [Self::Setup, Self::Body, Self::Cleanup];

    fn field(self) -> &'static str {
        match self {
            Self::Setup => "setup",
            Self::Body => "body",
            Self::Cleanup => "cleanup",
        }
    }
}

/// This says where a step stands in its cycle.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StepAddress {
    pub section: Section,
    /// These are the steps around it from the outermost in, each as its index and its branch.
    pub inside: Vec<(usize, usize)>,
    pub index: usize,
}

impl StepAddress {
    /// Gives the address of a section's first step.
    pub fn first(section: Section) -> Self {
        Self { section, inside: Vec::new(), index: 0 }
    }

    /// Gives the address of another step in the same list.
    pub fn sibling(&self, index: usize) -> Self {
        Self { index, ..self.clone() }
    }

    /// Gives the address of the first step in one of its [branches](super::Action::branches).
    pub fn first_inside(&self, branch: usize) -> Self {
        let inside = [self.inside.as_slice(), &[(self.index, branch)]].concat();
        Self { section: self.section, inside, index: 0 }
    }
}

/// A channel is a column of the log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channel {
    pub name: String,
    pub unit: String,
    pub station: Option<StationId>,
}

impl Channel {
    /// Gives its column's title, like `oven [°C]`.
    pub(crate) fn title(&self) -> String {
        match self.unit.as_str() {
            "" => self.name.clone(),
            unit => format!("{} [{unit}]", self.name),
        }
    }
}

impl Cycle {
    /// Gives the steps of a section.
    pub fn section(&self, section: Section) -> &Vec<Step> {
        match section {
            Section::Setup => &self.setup,
            Section::Body => &self.body,
            Section::Cleanup => &self.cleanup,
        }
    }

    /// Gives the steps of a section, to change.
    pub fn section_mut(&mut self, section: Section) -> &mut Vec<Step> {
        match section {
            Section::Setup => &mut self.setup,
            Section::Body => &mut self.body,
            Section::Cleanup => &mut self.cleanup,
        }
    }

    /// Finds the step at an address.
    pub fn step(&self, address: &StepAddress) -> Option<&Step> {
        let mut list = self.section(address.section);
        for (index, branch) in &address.inside {
            list = list.get(*index)?.action.branches().get(*branch)?.1;
        }
        list.get(address.index)
    }

    /// Gives the step's place in the project file, if this is cycle number `cycle`.
    pub fn place_of(&self, cycle: usize, address: &StepAddress) -> Place {
        let mut place =
            Place::default().field("cycles").index(cycle).field(address.section.field());
        let mut list = self.section(address.section);
        for (index, branch) in &address.inside {
            let branches = list.get(*index).map(|step| step.action.branches()).unwrap_or_default();
            if let Some((name, steps)) = branches.get(*branch) {
                (place, list) = (place.index(*index).field("do").field(name), steps);
            }
        }
        place.index(address.index)
    }

    /// Gives the stations that its enabled steps talk to.
    pub(crate) fn stations(&self) -> BTreeSet<&StationId> {
        self.enabled_steps().into_iter().filter_map(|(_, step)| step.action.station()).collect()
    }

    /// Gives the steps that can run, in order, without disabled ones and all inside them.
    pub fn enabled_steps(&self) -> Vec<(StepAddress, &Step)> {
        fn collect<'a>(
            list: &'a [Step],
            first: &StepAddress,
            all: &mut Vec<(StepAddress, &'a Step)>,
        ) {
            for (index, step) in list.iter().enumerate().filter(|(_, step)| !step.disabled) {
                let address = first.sibling(index);
                all.push((address.clone(), step));
                for (branch, (_, steps)) in step.action.branches().into_iter().enumerate() {
                    collect(steps, &address.first_inside(branch), all);
                }
            }
        }
        let mut all = Vec::new();
        for section in Section::ALL {
            collect(self.section(section), &StepAddress::first(section), &mut all);
        }
        all
    }
}
