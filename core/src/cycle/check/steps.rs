use std::collections::HashMap;

use fieldbench_wire::route::Route;
use fieldbench_wire::{adam, scpi};

use super::Problem;
use crate::base::csv_format::FIXED_COLUMNS;
use crate::description::{Description, Library, Protocol, ValueError};
use crate::files::Place;
use crate::formula::Formula;
use crate::instrument::{Family, Guard, trace};
use crate::project::{
    Action, Check, End, Options, Points, Project, Raw, Section, Set, Station, StationId,
    StationKind, Sweep, Value,
};

const MAX_POINTS: usize = 1_000_000;
const MAX_AVERAGE: u32 = 100_000;
const MAX_NAME_LENGTH: usize = 100;
/// Steps inside steps.
const MAX_NESTING: usize = 8;

/// What steps and alarms are checked against.
pub(super) struct Context<'a> {
    pub(super) project: &'a Project,
    pub(super) library: &'a Library,
    /// Names and units.
    pub(super) channels: HashMap<String, String>,
}

type Verdict = Result<(), String>;

fn require(holds: bool, otherwise: impl Into<String>) -> Verdict {
    holds.then_some(()).ok_or_else(|| otherwise.into())
}

pub(super) fn check(
    project: &Project,
    library: &Library,
    index: usize,
    problems: &mut Vec<Problem>,
) {
    let place = Place::default().field("cycles").index(index);
    let Some(cycle) = project.cycles.get(index) else {
        return problems.push(Problem::new(place, "the project has no cycle to run"));
    };
    let channels = project.channels(cycle, library).into_iter().map(|c| (c.name, c.unit)).collect();
    let context = Context { project, library, channels };
    let steps = cycle.enabled_steps();
    for (address, step) in &steps {
        let verdict = require(
            address.inside.len() <= MAX_NESTING,
            format!("steps nest at most {MAX_NESTING} deep"),
        )
        .and_then(|()| context.action(&step.action))
        .and_then(|()| context.channel(&step.action));
        problems
            .extend(verdict.err().map(|text| Problem::new(cycle.place_of(index, address), text)));
    }
    if steps.iter().all(|(address, _)| address.section != Section::Body) {
        problems.push(Problem::new(place.field("body"), "the cycle has no step to repeat"));
    }
    let end = match &cycle.end {
        End::When(condition) => context.formula(condition),
        End::Passes(count) => require(*count > 0, "a run has at least one pass"),
        End::Never | End::After(_) => Ok(()),
    };
    problems.extend(end.err().map(|text| Problem::new(place.field("end"), text)));
}

impl Context<'_> {
    pub(super) fn station(&self, id: &StationId) -> Result<&Station, String> {
        require(!id.as_str().is_empty(), "choose a station")?;
        let found = self
            .project
            .station(id)
            .ok_or_else(|| format!("the project has no station \"{id}\""))?;
        require(
            !found.link.listen_only,
            format!("the link of {} is set to listen only", found.station.label()),
        )?;
        Ok(found.station)
    }

    fn described(&self, id: &StationId) -> Result<(&Station, &Description), String> {
        let station = self.station(id)?;
        let description = self.library.describe(self.project, &station.model);
        Ok((station, description.ok_or_else(|| format!("{} has no known model", station.label()))?))
    }

    pub(super) fn formula(&self, text: &str) -> Verdict {
        let formula = Formula::parse(text).map_err(|error| error.to_string())?;
        formula.names().try_for_each(|name| self.known_channel(name))
    }

    pub(super) fn known_channel(&self, name: &str) -> Verdict {
        require(self.channels.contains_key(name), format!("there is no channel \"{name}\""))
    }

    fn channel(&self, action: &Action) -> Verdict {
        let Some(name) = action.channel() else { return Ok(()) };
        require(!name.trim().is_empty(), "the channel needs a name")?;
        let station = action.station().and_then(|id| self.station(id).ok());
        let unit = self.project.unit_of(action, station, self.library).unwrap_or_default();
        let is_one_line = !name.chars().chain(unit.chars()).any(char::is_control);
        require(
            is_one_line && name.chars().count() <= MAX_NAME_LENGTH,
            "a channel's name is one line of up to 100 characters",
        )?;
        let is_twin = |other: &String| other != name && other.trim() == name.trim();
        require(
            name == name.trim() || !self.channels.keys().any(is_twin),
            format!("\"{name}\" differs from another channel only in its blanks; rename one"),
        )?;
        require(
            !FIXED_COLUMNS.contains(&name.trim()),
            format!("the log has its own column \"{name}\"; choose another name"),
        )?;
        require(
            self.channels.get(name) == Some(&unit),
            format!("an earlier step gives \"{name}\" another unit"),
        )
    }

    fn action(&self, action: &Action) -> Verdict {
        match action {
            Action::Measure(measure) => {
                let (_, description) = self.described(&measure.station)?;
                let ids = description.quantities.iter().map(|known| &known.id);
                let quantity = description.quantity(&measure.quantity);
                let quantity = quantity
                    .ok_or_else(|| unknown(description, "quantity", &measure.quantity, ids))?;
                explain(description.check_options(quantity.messages(), &measure.options))
            }
            Action::Set(set) => self.set(set),
            Action::Do(act) => {
                let (_, description) = self.described(&act.station)?;
                let ids = description.actions.iter().map(|known| &known.id);
                let known = description
                    .action(&act.action)
                    .ok_or_else(|| unknown(description, "action", &act.action, ids))?;
                explain(description.check_options([known.send.as_str()], &act.options))
            }
            Action::Wait(_) => Ok(()),
            Action::WaitUntil(wait) => {
                self.formula(&wait.condition)?;
                require(
                    wait.steps.iter().any(|step| !step.disabled),
                    "put the steps that measure the condition inside",
                )
            }
            Action::Sweep(sweep) => self.sweep(sweep),
            Action::Repeat(repeat) => require(repeat.times > 0, "repeat at least once"),
            Action::If(choice) => self.formula(&choice.condition),
            Action::Compute(compute) => {
                require(
                    compute.average <= MAX_AVERAGE,
                    format!("an average takes at most {MAX_AVERAGE} values"),
                )?;
                self.formula(&compute.formula)
            }
            Action::Check(Check { formula, low, high, .. }) => {
                self.formula(formula)?;
                let (low, high) = (low.unwrap_or(f64::MIN), high.unwrap_or(f64::MAX));
                require(low <= high, "the low limit is above the high one")
            }
            Action::Capture(capture) => {
                let (station, description) = self.described(&capture.station)?;
                let family = Family::of(description).filter(|family| family.gives_traces());
                let no_traces = || format!("{} is no scope or logic analyser", station.label());
                explain(trace::check_capture(family.ok_or_else(no_traces)?, capture))
            }
            Action::Raw(raw) => self.raw(raw),
            Action::ReadVariable(read) => self.variable(&read.station, read.number),
            Action::WriteVariable(write) => {
                self.variable(&write.station, write.number)?;
                match &write.value {
                    Value::Formula(text) => self.formula(text),
                    Value::Number(number) => {
                        require(number.is_finite(), "the value is no number")?;
                        self.ceilings(&write.station, &format!(":var{} {number}", write.number))
                    }
                    Value::Switch(on) => self.ceilings(
                        &write.station,
                        &format!(":var{} {}", write.number, u8::from(*on)),
                    ),
                    Value::Text(text) => {
                        self.ceilings(&write.station, &format!(":var{} {text}", write.number))
                    }
                }
            }
            Action::Ask(ask) => {
                require(!ask.prompt.trim().is_empty(), "write what the operator is asked")
            }
        }
    }

    pub(super) fn set(&self, set: &Set) -> Verdict {
        self.setting(&set.station, &set.setting, &set.options, [set.value.clone()])
    }

    fn setting(
        &self,
        station: &StationId,
        id: &str,
        options: &Options,
        values: impl IntoIterator<Item = Value>,
    ) -> Verdict {
        let (station, description) = self.described(station)?;
        let ids = description.settings.iter().map(|known| &known.id);
        let setting =
            description.setting(id).ok_or_else(|| unknown(description, "setting", id, ids))?;
        explain(description.check_options([setting.write.as_str()], options))?;
        values.into_iter().try_for_each(|value| match value {
            Value::Formula(text) => self.formula(&text),
            _ => explain(setting.spell(&value, setting.ceiling(station)).map(drop)),
        })
    }

    fn sweep(&self, sweep: &Sweep) -> Verdict {
        let points = &sweep.points;
        require(
            (1..=MAX_POINTS).contains(&points.count()),
            format!("a sweep has from 1 to {MAX_POINTS} points"),
        )?;
        if let Points::Logarithmic(span) = points {
            require(
                span.from * span.to > 0.0,
                "a logarithmic sweep cannot start at, end at or cross zero",
            )?;
        }
        // Between its ends a long span holds nothing new, except for a setting of whole numbers.
        let values: Vec<_> = match points {
            Points::Linear(span) | Points::Logarithmic(span) => {
                [span.from, span.to].into_iter().chain(points.values().take(1000)).collect()
            }
            Points::List(list) => list.clone(),
        };
        require(values.iter().all(|value| value.is_finite()), "a point is no number")?;
        let Some(target) = &sweep.target else { return Ok(()) };
        self.setting(
            &target.station,
            &target.setting,
            &target.options,
            values.into_iter().map(Value::Number),
        )
    }

    fn raw(&self, raw: &Raw) -> Verdict {
        self.station(&raw.station)?;
        let message = raw.message.as_bytes();
        require(!raw.message.trim().is_empty(), "the message is empty")?;
        let is_one = if adam::is_request(message) {
            adam::check_request(message).is_ok()
        } else {
            scpi::is_one_message(message)
        };
        require(
            is_one,
            "this is not one whole message; look for a line break or an open quotation mark",
        )?;
        let is_scpi_command = !adam::is_request(message) && !scpi::is_query(message);
        let takes_scpi =
            self.described(&raw.station).map_or(true, |found| found.1.protocol == Protocol::Scpi);
        let is_direct = self
            .project
            .station(&raw.station)
            .is_some_and(|found| !found.link.abilities().is_addressed);
        let gives_nothing = !raw.channel.is_empty() && is_scpi_command && takes_scpi && !is_direct;
        require(
            !gives_nothing,
            format!("{} is no query, so it gives \"{}\" no value", raw.message, raw.channel),
        )?;
        let has_no_path = Route::parse(message).is_ok_and(|route| route.hops.is_empty());
        require(has_no_path, "leave the DEV path out; the step's station gives it")?;
        self.ceilings(&raw.station, &raw.message)
    }

    /// What depends on the instrument's state is judged when the step runs.
    fn ceilings(&self, id: &StationId, message: &str) -> Verdict {
        let Some(found) = self.project.station(id) else { return Ok(()) };
        let is_module = found.station.kind == StationKind::Module;
        let node = found.path.parent().filter(|_| is_module).unwrap_or_else(|| found.path.clone());
        let guard = Guard { project: self.project, library: self.library, link: found.link };
        match guard.judge(&node, message.as_bytes()) {
            Err(refusal) if refusal.doubt.is_none() => Err(refusal.why),
            _ => Ok(()),
        }
    }

    fn variable(&self, id: &StationId, number: u8) -> Verdict {
        self.station(id)?;
        let has_nodes =
            self.project.station(id).is_some_and(|found| found.link.abilities().has_nodes);
        require(has_nodes, "only a node has variables, and this link has none")?;
        require(number > 0, "variables are numbered from 1")
    }
}

fn explain(outcome: Result<(), ValueError>) -> Verdict {
    outcome.map_err(|error| error.to_string())
}

fn unknown<'a>(
    description: &Description,
    what: &str,
    id: &str,
    ids: impl Iterator<Item = &'a String>,
) -> String {
    let ids: Vec<_> = ids.map(String::as_str).collect();
    match id {
        "" => format!("choose the {what}"),
        _ if ids.is_empty() => {
            format!("the {} has no {what} \"{id}\", nor any other", description.model)
        }
        _ => format!("the {} has no {what} \"{id}\"; it has {}", description.model, ids.join(", ")),
    }
}
