use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Action, Project, Station, StationId, Step};
use crate::description::Library;
use crate::files::ron::is_default;
use crate::files::{Place, spelled};

/// Set-up once, the body once each period, and clean-up however the run ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Cycle {
    pub name: String,
    /// From the start of one pass to the start of the next. Zero runs them back to back.
    #[serde(with = "spelled")]
    pub period: Duration,
    /// The local time of day to wait for before the set-up.
    #[serde(with = "spelled", skip_serializing_if = "is_default")]
    pub start_at: Option<chrono::NaiveTime>,
    #[serde(skip_serializing_if = "is_default")]
    pub end: End,
    /// Starts a new data file at each local midnight.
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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum End {
    /// Until it is stopped.
    #[default]
    Never,
    Passes(u64),
    /// Counted from the first pass.
    After(#[serde(with = "spelled")] Duration),
    /// After the first pass that leaves this condition true.
    When(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Section {
    Setup,
    Body,
    Cleanup,
}

impl Section {
    pub const ALL: [Self; 3] = [Self::Setup, Self::Body, Self::Cleanup];

    fn field(self) -> &'static str {
        match self {
            Self::Setup => "setup",
            Self::Body => "body",
            Self::Cleanup => "cleanup",
        }
    }
}

/// Where a step stands in its cycle.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StepAddress {
    pub section: Section,
    /// The steps around it from the outermost in, each as its index and the branch taken.
    pub inside: Vec<(usize, usize)>,
    pub index: usize,
}

impl StepAddress {
    /// The first step of a section.
    pub fn first(section: Section) -> Self {
        Self { section, inside: Vec::new(), index: 0 }
    }

    pub fn sibling(&self, index: usize) -> Self {
        Self { index, ..self.clone() }
    }

    /// The first step of one of this step's [branches](Action::branches).
    pub fn first_inside(&self, branch: usize) -> Self {
        let inside = [self.inside.as_slice(), &[(self.index, branch)]].concat();
        Self { section: self.section, inside, index: 0 }
    }
}

/// A column of the log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channel {
    pub name: String,
    pub unit: String,
    pub station: Option<StationId>,
}

impl Channel {
    /// Its column's title, like `oven [°C]`.
    pub(crate) fn title(&self) -> String {
        match self.unit.as_str() {
            "" => self.name.clone(),
            unit => format!("{} [{unit}]", self.name),
        }
    }
}

impl Cycle {
    pub fn section(&self, section: Section) -> &Vec<Step> {
        match section {
            Section::Setup => &self.setup,
            Section::Body => &self.body,
            Section::Cleanup => &self.cleanup,
        }
    }

    pub fn section_mut(&mut self, section: Section) -> &mut Vec<Step> {
        match section {
            Section::Setup => &mut self.setup,
            Section::Body => &mut self.body,
            Section::Cleanup => &mut self.cleanup,
        }
    }

    pub fn step(&self, address: &StepAddress) -> Option<&Step> {
        let mut list = self.section(address.section);
        for (index, branch) in &address.inside {
            list = list.get(*index)?.action.branches().get(*branch)?.1;
        }
        list.get(address.index)
    }

    /// The step's place in the project file, if this is cycle number `cycle`.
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

    /// The steps that can run, in order, leaving out disabled ones and all inside them.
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

impl Project {
    /// A cycle's channels, in the order of their first steps.
    pub fn channels(&self, cycle: &Cycle, library: &Library) -> Vec<Channel> {
        let mut seen = std::collections::HashSet::new();
        let actions = cycle.enabled_steps().into_iter().map(|(_, step)| &step.action);
        let channels = actions.filter_map(|action| {
            let name = action.channel().filter(|name| seen.insert(*name))?;
            let station =
                action.station().and_then(|id| self.station(id)).map(|found| found.station);
            let unit = self.unit_of(action, station, library).unwrap_or_default();
            Some(Channel { name: name.into(), unit, station: action.station().cloned() })
        });
        channels.collect()
    }

    /// `station` is the action's own.
    pub(crate) fn unit_of(
        &self,
        action: &Action,
        station: Option<&Station>,
        library: &Library,
    ) -> Option<String> {
        let description = || library.describe(self, &station?.model);
        let unit = match action {
            Action::Measure(measure) => &description()?.quantity(&measure.quantity)?.unit,
            Action::Sweep(sweep) => match &sweep.target {
                Some(target) => &description()?.setting(&target.setting)?.unit,
                None => &sweep.unit,
            },
            Action::ReadVariable(read) => {
                let station = station?;
                match station.setup.polls.iter().find(|poll| poll.number == read.number) {
                    Some(poll) => {
                        &station.slave_variable(&poll.station, poll.variable).ok()?.1.unit
                    }
                    None => &station.setup.variable(read.number)?.unit,
                }
            }
            Action::Compute(compute) => &compute.unit,
            Action::Raw(raw) => &raw.unit,
            Action::Ask(ask) => &ask.unit,
            _ => return None,
        };
        Some(unit.clone())
    }
}
