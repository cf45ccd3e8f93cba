use std::time::Duration;

use fieldbench_wire::extension::{self, SetupLine};
use fieldbench_wire::extension::{MAX_PROGRAM_LINES, MAX_VARIABLES};
use serde::{Deserialize, Serialize};

use super::{Station, StationId};
use crate::ascii::is_printable;
use crate::files::ron::is_default;
use crate::files::{Place, spelled};
use crate::{Problem, units};

/// The variables of a node, and the program of a master.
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

/// A master keeps a variable of one of its slaves as its own variable `number`.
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum RuleCondition {
    Above(f64),
    Below(f64),
    /// The value could not be had.
    #[default]
    Failed,
}

/// When the master's variable `watch` comes to meet the condition, a slave's variable is written.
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

    fn line(&self) -> Result<SetupLine, String> {
        let mode = match self.mode {
            ReadMode::Stored => extension::ReadMode::Stored,
            ReadMode::Live => extension::ReadMode::Live,
            ReadMode::Listen => extension::ReadMode::Listen,
        };
        Ok(SetupLine::Define(extension::Definition {
            number: self.number,
            mode,
            limit: self.limit(),
            field: self.field,
            read: fixed(&self.read)?,
            write: fixed(&self.write)?,
        }))
    }
}

fn fixed<const N: usize>(text: &str) -> Result<heapless::String<N>, String> {
    let fitted = text.try_into().ok().filter(|_| is_printable(text));
    fitted.ok_or_else(|| format!("\"{text}\" must be at most {N} printable ASCII characters"))
}

impl NodeSetup {
    pub fn is_empty(&self) -> bool {
        self.variables.is_empty() && !self.has_program()
    }

    pub fn has_program(&self) -> bool {
        !(self.polls.is_empty() && self.rules.is_empty())
    }

    pub fn variable(&self, number: u8) -> Option<&Variable> {
        self.variables.iter().find(|variable| variable.number == number)
    }
}

impl Station {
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

    fn poll_line(&self, poll: &Poll) -> Result<SetupLine, String> {
        /// For the trigger's own way to the instrument, and the reply's way back.
        const ALLOWANCE: Duration = Duration::from_millis(60);
        let (slave, variable) = self.slave_variable(&poll.station, poll.variable)?;
        let triggered = variable.mode != ReadMode::Listen && !variable.read.is_empty();
        Ok(SetupLine::Poll(extension::Poll {
            number: poll.number,
            address: slave.address,
            variable: poll.variable,
            period: poll.period,
            measuring: if triggered { variable.takes + ALLOWANCE } else { Duration::ZERO },
        }))
    }

    fn rule_line(&self, index: usize, rule: &Rule) -> Result<SetupLine, String> {
        let (slave, _) = self.slave_variable(&rule.station, rule.variable)?;
        if !self.setup.numbers().any(|number| number == rule.watch) {
            return Err(format!("{} has no variable {} to watch", self.label(), rule.watch));
        }
        let (condition, limit) = match rule.when {
            RuleCondition::Above(limit) => (extension::Condition::Above, limit),
            RuleCondition::Below(limit) => (extension::Condition::Below, limit),
            RuleCondition::Failed => (extension::Condition::Failed, 0.0),
        };
        Ok(SetupLine::Rule(extension::Rule {
            index: u8::try_from(index + 1).unwrap_or(u8::MAX),
            watched: rule.watch,
            condition,
            limit: fixed(&units::exact(limit))?,
            address: slave.address,
            variable: rule.variable,
            value: fixed(&rule.value)?,
        }))
    }

    /// What must be loaded into this node. A problem's place is relative to `setup`.
    pub(crate) fn setup_lines(&self, setup: &Place) -> Result<Vec<SetupLine>, Problem> {
        let NodeSetup { variables, polls, rules, .. } = &self.setup;
        if variables.len() + polls.len() > MAX_VARIABLES
            || polls.len().max(rules.len()) > MAX_PROGRAM_LINES
        {
            let limits = format!(
                "a node holds {MAX_VARIABLES} variables, {MAX_PROGRAM_LINES} polls among them, \
                 and {MAX_PROGRAM_LINES} rules"
            );
            return Err(Problem::new(setup.clone(), limits));
        }
        let numbers: Vec<u8> = self.setup.numbers().collect();
        if let Some(twice) = numbers.iter().find(|n| numbers.iter().filter(|m| m == n).count() > 1)
        {
            return Err(Problem::new(setup.clone(), format!("variable {twice} is defined twice")));
        }
        let variables = variables.iter().enumerate().map(|(i, v)| ("variables", i, v.line()));
        let polls = polls.iter().enumerate().map(|(i, poll)| ("polls", i, self.poll_line(poll)));
        let rules = rules.iter().enumerate().map(|(i, rule)| ("rules", i, self.rule_line(i, rule)));
        let lines = variables.chain(polls).chain(rules).map(|(list, index, line)| {
            line.and_then(accepted)
                .map_err(|text| Problem::new(setup.field(list).index(index), text))
        });
        lines.collect()
    }
}

impl NodeSetup {
    fn numbers(&self) -> impl Iterator<Item = u8> {
        self.variables.iter().map(|v| v.number).chain(self.polls.iter().map(|poll| poll.number))
    }
}

/// Tries the line on the parser that the node will use.
fn accepted(line: SetupLine) -> Result<SetupLine, String> {
    match extension::Command::parse(line.to_string().as_bytes()) {
        Some(Ok(_)) => Ok(line),
        _ => Err("variables are numbered from 1 to 239, limits are finite, and periods run from \
                  1 ms to 49 days"
            .into()),
    }
}
