//! The parts of forms that steps and alarms have in common. They change a copy that the caller owns.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::description::{Description, Protocol, Setting, ValueKind};
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{Channel, Options, Set, Station, StationId, StationKind, Value};
use fieldbench_core::units;

use super::{defaults, formula};
use crate::window::command::Cx;
use crate::window::model::Model;
use crate::window::panels::option_picker;
use crate::window::theme::{GAP, Palette, RADIUS};
use crate::window::widgets::{self, Field, form_row};
use crate::words::caption;

pub(crate) const WIDE: f32 = 190.0;
pub(crate) const NARROW: f32 = 96.0;
/// Narrower than this, a tab has its form below its list.
const SIDE_FORM_NEEDS: f32 = 700.0;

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
    pub(super) fn advice(self) -> &'static str {
        match self {
            Self::Traces => "The project has no scope or logic analyser.",
            Self::Variables => "Only nodes have variables, and the project has none.",
            Self::Actions => "None of the project's instruments has an action.",
            _ => "The project has no instrument for that yet. Find yours in the Network tab.",
        }
    }
}

/// What a form can choose from.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) model: &'a Model,
    pub(crate) channels: &'a [Channel],
}

/// Changes `value` if there is a new one, and tells whether there was.
pub(crate) fn put<T>(value: &mut T, new: Option<T>) -> bool {
    new.map(|new| *value = new).is_some()
}

/// The place for the selected thing's form: at the right, or below in a narrow tab.
pub(crate) fn form_panel(ui: &mut Ui, id: &str, contents: impl FnOnce(&mut Ui)) {
    let palette = Palette::of(ui);
    let frame = egui::Frame::new().fill(palette.surface).corner_radius(RADIUS).inner_margin(10);
    let frame = frame.stroke(egui::Stroke::new(1.0, palette.border));
    let panel = if ui.available_width() >= SIDE_FORM_NEEDS {
        let frame = frame.outer_margin(egui::Margin { left: GAP as i8, ..Default::default() });
        egui::Panel::right(egui::Id::unique((id, "right"))).exact_size(356.0).frame(frame)
    } else {
        let frame = frame.outer_margin(egui::Margin { top: GAP as i8, ..Default::default() });
        let height = ui.available_height() * 0.45;
        egui::Panel::bottom(egui::Id::unique((id, "below"))).exact_size(height).frame(frame)
    };
    panel.resizable(false).show_separator_line(false).show(ui, |ui| {
        egui::ScrollArea::vertical().id_salt(id).auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().combo_width = WIDE + 14.0;
            contents(ui);
        });
    });
}

/// A form whose labels take the same room as those of the forms above and below it.
pub(crate) fn form<R>(ui: &mut Ui, name: &str, rows: impl FnOnce(&mut Ui) -> R) -> R {
    let grid = egui::Grid::new(name).num_columns(2).min_col_width(96.0).spacing([GAP, 6.0]);
    grid.show(ui, rows).inner
}

pub(crate) fn choice_row<T: PartialEq, S: AsRef<str>>(
    ui: &mut Ui,
    label: &str,
    current: &T,
    options: impl IntoIterator<Item = (T, S)>,
) -> Option<T> {
    form_row(ui, label, |ui| {
        ui.set_max_width(WIDE + 14.0);
        widgets::choice(ui, label, current, options)
    })
}

pub(crate) fn text_row(ui: &mut Ui, label: &str, text: &mut String) {
    put(text, form_row(ui, label, |ui| Field::new(label).width(WIDE).text(ui, text)));
}

pub(crate) fn duration_row(ui: &mut Ui, label: &str, span: &mut Duration) {
    put(span, form_row(ui, label, |ui| Field::new(label).width(NARROW).duration(ui, *span)));
}

pub(crate) fn number_row(ui: &mut Ui, label: &str, number: &mut f64, unit: &str) {
    let field = Field::new(label).width(NARROW);
    put(number, form_row(ui, label, |ui| field.number(ui, Some(*number), unit, |_| Ok(()))));
}

/// A whole number with a few words after it.
pub(super) fn count_row(
    ui: &mut Ui,
    (label, words): (&str, &str),
    current: u32,
    allowed: std::ops::RangeInclusive<u32>,
) -> Option<u32> {
    form_row(ui, label, |ui| {
        let count = Field::new(label).width(NARROW / 2.0).integer(ui, current, allowed);
        ui.label(widgets::muted(words));
        count
    })
}

/// A row whose field may be left empty, which `hint` gives the meaning of.
pub(super) fn optional_row<T, E: ToString>(
    ui: &mut Ui,
    (label, hint): (&str, &str),
    value: &mut Option<T>,
    show: impl Fn(&T) -> String,
    parse: impl Fn(&str) -> Result<T, E>,
) {
    let shown = value.as_ref().map(show);
    let field = Field::new(label).hint(hint).width(NARROW);
    put(value, form_row(ui, label, |ui| field.optional(ui, shown, parse)));
}

/// The pickers for the options that these messages have.
pub(super) fn option_rows<'a>(
    ui: &mut Ui,
    description: &Description,
    messages: impl IntoIterator<Item = &'a str>,
    options: &mut Options,
) {
    let specs = description.options_in(messages);
    for spec in &specs {
        let label = caption(&spec.label, &spec.id);
        form_row(ui, label, |ui| option_picker(ui, label, spec, options));
    }
}

/// The field, list or switch for a fixed value. A number outside the limits is refused.
fn fixed_value_ui(
    ui: &mut Ui,
    station: &Station,
    setting: &Setting,
    value: &Value,
) -> Option<Value> {
    let ceiling = station.ceilings.get(&setting.id).copied();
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

impl<'a> Scope<'a> {
    pub(crate) fn station(&self, id: &StationId) -> Option<(&'a Station, Option<&'a Description>)> {
        let station = self.model.project().station(id)?.station;
        Some((station, self.model.recognised(station)))
    }

    pub(crate) fn stations(
        &self,
        need: Need,
    ) -> impl Iterator<Item = (&'a Station, Option<&'a Description>)> + use<'a> {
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
                Need::Traces => has(defaults::gives_traces),
                Need::Messages if has(|it| it.protocol == Protocol::TalkOnly) => false,
                Need::Messages => is_device || !found.path.is_empty(),
                Need::Variables if !found.link.mode.has_nodes() => false,
                Need::Variables if found.path.is_empty() => !found.station.setup.is_empty(),
                Need::Variables => kind != StationKind::Module,
                Need::Contact => is_device || !found.path.is_empty(),
            };
            suits.then_some((found.station, known))
        })
    }

    /// Gives the station that was picked.
    pub(crate) fn station_row(
        &self,
        ui: &mut Ui,
        need: Need,
        current: &StationId,
    ) -> Option<(&'a Station, Option<&'a Description>)> {
        let stations = self.stations(need).map(|(station, _)| (&station.id, self.title(station)));
        self.station(choice_row(ui, "Station", &current, stations)?)
    }

    /// Its name and path, since several may have the same name.
    pub(super) fn title(&self, station: &Station) -> String {
        match self.model.project().station(&station.id).filter(|found| !found.path.is_empty()) {
            Some(found) => format!("{} ({})", station.label(), found.path),
            None => station.label().into(),
        }
    }

    /// The unit of a formula that is just one channel.
    pub(super) fn unit_of(&self, formula: &str) -> &'a str {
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
                set.value = defaults::value_for(station, setting);
            }
            let Some(setting) = description.setting(&set.setting) else { return };
            option_rows(ui, description, [setting.write.as_str()], &mut set.options);
            if !matches!(set.value, Value::Formula(_)) {
                let new =
                    form_row(ui, "Value", |ui| fixed_value_ui(ui, station, setting, &set.value));
                put(&mut set.value, new);
            }
            if !matches!(setting.kind, ValueKind::Text(_)) {
                self.formula_switch_row(ui, &mut set.value, defaults::value_for(station, setting));
            }
        });
        self.value_formula_ui(ui, &mut set.value);
    }

    /// Switches between a formula and a fixed value, which then starts as `fixed`.
    pub(super) fn formula_switch_row(&self, ui: &mut Ui, value: &mut Value, fixed: Value) {
        let mut is_formula = matches!(value, Value::Formula(_));
        if form_row(ui, "", |ui| {
            ui.checkbox(&mut is_formula, "Work it out from channels").changed()
        }) {
            // It starts as the value it was, so that ticking the box sends nothing new.
            *value = match (is_formula, &*value) {
                (true, Value::Number(number)) => Value::Formula(units::exact(*number)),
                (true, Value::Switch(on)) => Value::Formula(u8::from(*on).to_string()),
                (true, _) => Value::Formula(String::new()),
                (false, _) => fixed,
            };
        }
    }

    pub(super) fn value_formula_ui(&self, ui: &mut Ui, value: &mut Value) {
        if let Value::Formula(text) = value {
            formula::show(ui, "Formula", text, self.channels);
        }
    }
}

/// An edit that also gives stations the models they were recognised as, which steps rely on.
pub(crate) fn edit(
    cx: &mut Cx<'_>,
    name: &str,
    change: impl FnOnce(&mut fieldbench_core::project::Project) + 'static,
) {
    let model = cx.model;
    let stations = model.project().stations().map(|found| found.station);
    let unnamed = stations.filter(|it| it.model.is_empty() && model.active_run().is_none());
    let recognised: Vec<_> = unnamed
        .filter_map(|it| Some((it.id.clone(), model.recognised(it)?.model.clone())))
        .collect();
    cx.edit(name, move |project| {
        for (id, model) in recognised {
            project.station_mut(&id).into_iter().for_each(|it| it.model.clone_from(&model));
        }
        change(project);
    });
}
