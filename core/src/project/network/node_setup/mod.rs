//! A node's set-up says what it measures, polls and switches by itself.

mod lines;

use std::time::Duration;

use fieldbench_wire::adam;
use serde::{Deserialize, Serialize};

use super::{Station, StationId, StationKind};
use crate::files::ron::is_default;
use crate::files::spelled;

/// A set-up holds the variables of a node, and the program of a master.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct NodeSetup {
    #[serde(skip_serializing_if = "is_default")]
    pub variables: Vec<Variable>,
    #[serde(skip_serializing_if = "is_default")]
    pub polls: Vec<Poll>,
    #[serde(skip_serializing_if = "is_default")]
    pub rules: Vec<Rule>,
    /// The node stores all this in its flash, so it survives a reset while the PC is away.
    #[serde(skip_serializing_if = "is_default")]
    pub keep: bool,
}

/// The read mode says when a variable gets a new value from its instrument.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ReadMode {
    /// A trigger measures; a read returns what was stored.
    #[default]
    Stored,
    /// Every read measures.
    Live,
    /// Holds the last line of a talk-only instrument.
    Listen,
}

/// A variable is a numbered value in a slave, with the messages that read and write it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Variable {
    pub number: u8,
    #[serde(skip_serializing_if = "is_default")]
    pub name: String,
    #[serde(skip_serializing_if = "is_default")]
    pub unit: String,
    #[serde(skip_serializing_if = "is_default")]
    pub mode: ReadMode,
    #[serde(skip_serializing_if = "is_default")]
    pub read: String,
    /// `{}` stands for the value, which is otherwise appended.
    #[serde(skip_serializing_if = "is_default")]
    pub write: String,
    /// Which number of the reply to keep, from 1; 0 keeps the whole reply.
    #[serde(skip_serializing_if = "is_default")]
    pub field: u8,
    /// How long the read action takes, or the time between a talker's lines.
    #[serde(with = "spelled", skip_serializing_if = "is_default")]
    pub takes: Duration,
}

/// A poll makes a master keep a variable of one of its slaves as its own variable `number`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Poll {
    pub number: u8,
    pub station: StationId,
    pub variable: u8,
    #[serde(with = "spelled")]
    pub period: Duration,
}

/// A rule's condition is what the watched value must come to for the rule to act.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum RuleCondition {
    Above(f64),
    Below(f64),
    /// The value could not be had.
    #[default]
    Failed,
}

/// A rule writes a slave's variable when the master's variable `watch` comes to meet the condition.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Rule {
    pub watch: u8,
    pub when: RuleCondition,
    pub station: StationId,
    pub variable: u8,
    pub value: String,
}

impl Variable {
    /// How long the node waits for the instrument: well past the usual time.
    pub(crate) fn limit(&self) -> Duration {
        if self.takes.is_zero() { self.takes } else { self.takes * 2 + Duration::from_millis(500) }
    }
}

impl NodeSetup {
    /// Tells whether there are no variables and no program.
    pub fn is_empty(&self) -> bool {
        self.variables.is_empty() && !self.has_program()
    }

    /// Tells whether there are any polls or rules.
    pub fn has_program(&self) -> bool {
        !(self.polls.is_empty() && self.rules.is_empty())
    }

    /// Finds the variable with this number.
    pub fn variable(&self, number: u8) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.number == number)
    }
}

impl Station {
    /// The slave and the variable that this master keeps as its variable `number`.
    pub(crate) fn polled_variable(&self, number: u8) -> Option<(&Self, &Variable)> {
        let poll = self.setup.polls.iter().find(|poll| poll.number == number)?;
        self.slave_variable(&poll.station, poll.variable).ok()
    }

    /// Tells whether it could drive something, for all that is known without a description.
    pub(crate) fn may_hide_outputs(&self) -> bool {
        let is_listed = |action: &str| {
            let address = adam::check_request(action.replace("{}", "").as_bytes());
            self.stations.iter().any(|module| Ok(Some(module.address)) == address)
        };
        let mut writes =
            self.setup.variables.iter().map(|it| &it.write).filter(|it| !it.is_empty());
        match self.kind {
            StationKind::Instrument | StationKind::Module | StationKind::Unidentified => true,
            StationKind::Advantech => writes.any(|action| !is_listed(action)),
            _ => !self.setup.has_program() && writes.next().is_some(),
        }
    }

    /// The slave directly below this master, and its variable.
    pub(crate) fn slave_variable(
        &self,
        id: &StationId,
        number: u8,
    ) -> Result<(&Self, &Variable), String> {
        let slave = self.stations.iter().find(|below| below.id == *id);
        let slave =
            slave.ok_or_else(|| format!("\"{id}\" is not on the subnet of {}", self.label()))?;
        let variable = slave.setup.variable(number);
        Ok((slave, variable.ok_or_else(|| format!("{} has no variable {number}", slave.label()))?))
    }
}
