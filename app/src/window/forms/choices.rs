//! The forms of steps and alarms choose among stations, settings and channels through [`Choices`].

use egui::Ui;
use fieldbench_core::description::{Description, Protocol, Setting, ValueKind};
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{Channel, Options, Set, Station, StationId, StationKind, Value};
use fieldbench_core::units;

use super::fields::{NARROW, WIDE, choice_row, form, option_rows, put};
use super::{defaults, formula};
use crate::window::kit::widgets::{self, Field, form_row};
use crate::window::state::model::Model;
use crate::words::caption;

/// What a step needs of its station.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    Quantities,
    Settings,
    Numbers,
    Actions,
    Traces,
    Messages,
    Variables,
    Contact,
}

impl Need {
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::Traces => "The project has no scope or logic analyser.",
            Self::Variables => "Only nodes have variables, and the project has none.",
            Self::Actions => "None of the project's instruments has an action.",
            _ => "The project has no instrument for that yet. Find yours in the Network tab.",
        }
    }
}

/// This is a station with its description, if it has been recognised.
pub(crate) type Described<'a> = (&'a Station, Option<&'a Description>);

/// What a form can choose from.
#[derive(Clone, Copy)]
pub(crate) struct Choices<'a> {
    pub(crate) model: &'a Model,
    pub(crate) channels: &'a [Channel],
}

/// The field, list or switch for a fixed value. A number outside the limits is refused.
fn fixed_value_ui(
    ui: &mut Ui,
    station: &Station,
    setting: &Setting,
    value: &Value,
) -> Option<Value> {
    let ceiling = setting.ceiling(station);
    let check = |value| setting.spell(&value, ceiling).map(|_| value).map_err(|e| e.to_string());
    let field = Field::new("Value").width(NARROW);
    match &setting.kind {
        ValueKind::Switch => {
            let states = [(Value::Switch(false), "Off"), (Value::Switch(true), "On")];
            widgets::segments(ui, value, states)
        }
        ValueKind::Choice(choices) => {
            let choices = choices.iter().map(|it| (Value::Text(it.value.clone()), it.caption()));
            widgets::choice(ui, "Value", value, choices)
        }
        ValueKind::Text(_) => field
            .width(WIDE)
            .parsed(ui, &value.in_words(""), |text| check(Value::Text(text.into()))),
        _ => field.parsed(ui, &value.in_words(&setting.unit), |text| {
            let number = units::parse_number(text, &setting.unit).map_err(|e| e.to_string())?;
            check(Value::Number(number))
        }),
    }
}

impl<'a> Choices<'a> {
    pub(crate) fn station(&self, id: &StationId) -> Option<Described<'a>> {
        let station = self.model.project().station(id)?.station;
        Some((station, self.model.recognised(station)))
    }

    pub(crate) fn stations(&self, need: Need) -> impl Iterator<Item = Described<'a>> + use<'a> {
        let model = self.model;
        model.project().stations().filter_map(move |found| {
            let (kind, known) = (found.station.kind, model.recognised(found.station));
            let has = |test: fn(&Description) -> bool| known.is_some_and(test);
            let is_device = matches!(kind, StationKind::Instrument | StationKind::Module);
            let suits = match need {
                Need::Quantities => has(|it| !it.quantities.is_empty()),
                Need::Settings => has(|it| !it.settings.is_empty()),
                Need::Numbers => has(|it| it.settings.iter().any(defaults::can_be_swept)),
                Need::Actions => has(|it| !it.actions.is_empty()),
                Need::Traces => has(Description::gives_traces),
                Need::Messages if has(|it| it.protocol == Protocol::TalkOnly) => false,
                Need::Messages | Need::Contact => is_device || !found.path.is_empty(),
                Need::Variables if !found.link.abilities().has_nodes => false,
                Need::Variables if found.path.is_empty() => !found.station.setup.is_empty(),
                Need::Variables => kind != StationKind::Module,
            };
            suits.then_some((found.station, known))
        })
    }

    /// The station selected in the tree if it suits, else the likeliest and nearest one.
    pub(crate) fn likeliest(&self, need: Need) -> Result<Described<'a>, String> {
        let rank = |(station, description): &Described<'_>| {
            let is_source = description.is_some_and(Description::is_source);
            let is_unlikely = match need {
                Need::Quantities => is_source,
                Need::Settings | Need::Numbers => !is_source,
                Need::Variables => station.setup.is_empty(),
                _ => false,
            };
            let depth = self.model.project().station(&station.id).map(|found| found.path.len());
            (self.model.selected.as_ref() != Some(&station.id), is_unlikely, depth)
        };
        self.stations(need).min_by_key(rank).ok_or_else(|| need.advice().into())
    }

    pub(crate) fn likeliest_known(
        &self,
        need: Need,
    ) -> Result<(&'a Station, &'a Description), String> {
        let (station, description) = self.likeliest(need)?;
        Ok((station, description.ok_or(need.advice())?))
    }

    pub(crate) fn new_set(&self) -> Result<Set, String> {
        self.likeliest_known(Need::Settings)
            .map(|(station, known)| defaults::set_on(station, known))
    }

    /// Gives the station that was picked.
    pub(crate) fn station_row(
        &self,
        ui: &mut Ui,
        need: Need,
        current: &StationId,
    ) -> Option<Described<'a>> {
        let stations = self.stations(need).map(|(station, _)| (&station.id, self.title(station)));
        self.station(choice_row(ui, "Station", &current, stations)?)
    }

    /// Its name and path, since several may have the same name.
    pub(crate) fn title(&self, station: &Station) -> String {
        match self.model.project().station(&station.id).filter(|found| !found.path.is_empty()) {
            Some(found) => format!("{} ({})", station.label(), found.path),
            None => station.label().into(),
        }
    }

    /// The unit of a formula that is just one channel.
    pub(crate) fn unit_of(&self, formula: &str) -> &'a str {
        let is_it = |channel: &&Channel| Formula::reference(&channel.name) == formula.trim();
        self.channels.iter().find(is_it).map_or("", |channel| &channel.unit)
    }

    pub(crate) fn set_ui(&self, ui: &mut Ui, set: &mut Set) {
        form(ui, "set", |ui| {
            if let Some((station, Some(known))) = self.station_row(ui, Need::Settings, &set.station)
            {
                *set = defaults::set_on(station, known);
            }
            let Some((station, Some(description))) = self.station(&set.station) else { return };
            let settings =
                description.settings.iter().map(|it| (&it.id, caption(&it.label, &it.id)));
            let picked = choice_row(ui, "Setting", &&set.setting, settings).cloned();
            if let Some(setting) = picked.and_then(|id| description.setting(&id)) {
                (set.setting, set.options) = (setting.id.clone(), Options::new());
                set.value = setting.starting_value(station);
            }
            let Some(setting) = description.setting(&set.setting) else { return };
            option_rows(ui, description, [setting.write.as_str()], &mut set.options);
            if !matches!(set.value, Value::Formula(_)) {
                let new =
                    form_row(ui, "Value", |ui| fixed_value_ui(ui, station, setting, &set.value));
                put(&mut set.value, new);
            }
            if !matches!(setting.kind, ValueKind::Text(_)) {
                self.formula_switch_row(ui, &mut set.value, setting.starting_value(station));
            }
        });
        self.value_formula_ui(ui, &mut set.value);
    }

    /// Switches between a formula and a fixed value, which then starts as `fixed`.
    pub(crate) fn formula_switch_row(&self, ui: &mut Ui, value: &mut Value, fixed: Value) {
        let mut is_formula = matches!(value, Value::Formula(_));
        let tick = |ui: &mut Ui| ui.checkbox(&mut is_formula, "Work it out from channels");
        if form_row(ui, "", tick).changed() {
            // It starts as the value it was, so that ticking the box sends nothing new.
            *value = match (is_formula, &*value) {
                (true, Value::Number(number)) => Value::Formula(units::exact(*number)),
                (true, Value::Switch(on)) => Value::Formula(u8::from(*on).to_string()),
                (true, _) => Value::Formula(String::new()),
                (false, _) => fixed,
            };
        }
    }

    pub(crate) fn value_formula_ui(&self, ui: &mut Ui, value: &mut Value) {
        if let Value::Formula(text) = value {
            formula::show(ui, "Formula", text, self.channels);
        }
    }
}
