//! The checker holds what steps and alarms are checked against.

use std::collections::HashMap;

use crate::description::{Description, Library};
use crate::formula::Formula;
use crate::instrument::Guard;
use crate::project::{Located, Options, Project, Station, StationId, StationKind, Value};

pub(in crate::cycle) struct Checker<'a> {
    pub(crate) project: &'a Project,
    pub(crate) library: &'a Library,
    /// This gives the unit for each channel's name.
    pub(crate) channels: HashMap<String, String>,
}

/// An error says what is wrong, in words for the project's author.
pub(crate) type Verdict = Result<(), String>;

pub(crate) fn require(holds: bool, otherwise: impl Into<String>) -> Verdict {
    holds.then_some(()).ok_or_else(|| otherwise.into())
}

impl Checker<'_> {
    pub(crate) fn station(&self, id: &StationId) -> Result<Located<'_>, String> {
        require(!id.as_str().is_empty(), "choose a station")?;
        let missing = || format!("the project has no station \"{id}\"");
        let found = self.project.station(id).ok_or_else(missing)?;
        let name = found.station.label();
        require(!found.link.listen_only, format!("the link of {name} is set to listen only"))?;
        Ok(found)
    }

    pub(crate) fn described(&self, id: &StationId) -> Result<(&Station, &Description), String> {
        let station = self.station(id)?.station;
        let description = self.library.describe(self.project, &station.model);
        Ok((station, description.ok_or_else(|| format!("{} has no known model", station.label()))?))
    }

    pub(crate) fn formula(&self, text: &str) -> Verdict {
        let formula = Formula::parse(text).map_err(|error| error.to_string())?;
        formula.names().try_for_each(|name| self.known_channel(name))
    }

    pub(crate) fn known_channel(&self, name: &str) -> Verdict {
        require(self.channels.contains_key(name), format!("there is no channel \"{name}\""))
    }

    /// Checks that the instrument has the setting, and that it may be given these values.
    pub(crate) fn setting(
        &self,
        station: &StationId,
        id: &str,
        options: &Options,
        values: impl IntoIterator<Item = Value>,
    ) -> Verdict {
        let (station, description) = self.described(station)?;
        let ids = description.settings.iter().map(|known| &known.id);
        let unknown = || Self::unknown(description, "setting", id, ids);
        let setting = description.setting(id).ok_or_else(unknown)?;
        Self::options(description, [setting.write.as_str()], options)?;
        values.into_iter().try_for_each(|value| match value {
            Value::Formula(text) => self.formula(&text),
            _ => {
                setting.spell(&value, setting.ceiling(station)).map(drop).map_err(|e| e.to_string())
            }
        })
    }

    /// What depends on the instrument's state is judged when the step runs.
    pub(crate) fn ceilings(&self, id: &StationId, message: &str) -> Verdict {
        let Some(found) = self.project.station(id) else { return Ok(()) };
        let is_module = found.station.kind == StationKind::Module;
        let node = found.path.parent().filter(|_| is_module).unwrap_or_else(|| found.path.clone());
        let guard = Guard { project: self.project, library: self.library, link: found.link };
        match guard.judge(&node, message.as_bytes()) {
            Err(refusal) if refusal.doubt.is_none() => Err(refusal.why),
            _ => Ok(()),
        }
    }

    pub(crate) fn variable(&self, id: &StationId, number: u8) -> Verdict {
        let has_nodes = self.station(id)?.link.abilities().has_nodes;
        require(has_nodes, "only a node has variables, and this link has none")?;
        require(number > 0, "variables are numbered from 1")
    }

    /// Checks the options that these messages are to be filled with.
    pub(crate) fn options<'m>(
        description: &Description,
        messages: impl IntoIterator<Item = &'m str>,
        options: &Options,
    ) -> Verdict {
        description.check_options(messages, options).map_err(|error| error.to_string())
    }

    /// Says that the description has no `what` with this id, and which it has.
    pub(crate) fn unknown<'a>(
        description: &Description,
        what: &str,
        id: &str,
        ids: impl Iterator<Item = &'a String>,
    ) -> String {
        let ids: Vec<_> = ids.map(String::as_str).collect();
        let lack = format!("the {} has no {what} \"{id}\"", description.model);
        match id {
            "" => format!("choose the {what}"),
            _ if ids.is_empty() => format!("{lack}, nor any other"),
            _ => format!("{lack}; it has {}", ids.join(", ")),
        }
    }
}
