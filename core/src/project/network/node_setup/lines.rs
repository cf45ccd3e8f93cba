//! A node's set-up is turned here into the lines that are loaded into it.

use std::time::Duration;

use fieldbench_wire::adam;
use fieldbench_wire::extension::{self, SetupLine};
use fieldbench_wire::extension::{MAX_PROGRAM_LINES, MAX_VARIABLES};

use super::{NodeSetup, Poll, ReadMode, Rule, RuleCondition, Variable};
use crate::base::ascii::is_printable;
use crate::description::ModuleKind;
use crate::files::Place;
use crate::files::Problem;
use crate::project::Station;
use crate::units;

impl Variable {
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

impl Station {
    fn poll_line(&self, poll: &Poll) -> Result<SetupLine, String> {
        /// This allows for the trigger's own way to the instrument, and the reply's way back.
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

    /// Tells whether this slave's variable reads one of a module's counters.
    fn counts_in_hex(&self, variable: &Variable) -> bool {
        let address = adam::check_request(variable.read.as_bytes());
        let is_counter = |module: &Self| {
            Ok(Some(module.address)) == address
                && [&module.model, &module.identity]
                    .iter()
                    .any(|name| ModuleKind::of_name(name) == ModuleKind::Counters)
        };
        variable.read.starts_with('#') && self.stations.iter().any(is_counter)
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
        let limit = match self
            .polled_variable(rule.watch)
            .is_some_and(|(slave, it)| slave.counts_in_hex(it))
        {
            true if condition == extension::Condition::Below => {
                format!("#H{:08X}", limit.ceil() as u32)
            }
            true => format!("#H{:08X}", limit as u32),
            false => units::exact(limit),
        };
        Ok(SetupLine::Rule(extension::Rule {
            index: u8::try_from(index + 1).unwrap_or(u8::MAX),
            watched: rule.watch,
            condition,
            limit: fixed(&limit)?,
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
