//! These controls and readouts follow from a description.

use egui::{Response, RichText, Ui};
use fieldbench_core::description::{Setting, ValueKind};
use fieldbench_core::project::Value;
use fieldbench_core::units;

use super::cycle::Shown;
use super::item::Item;
use super::panel::Panel;
use crate::window::forms::fields::warning_banner;
use crate::window::forms::options::{FIELD_WIDTH, pick};
use crate::window::kit::widgets::{self, Field, tick};
use crate::window::kit::{icons, theme};
use crate::words::caption;

pub(super) const STALE_OPACITY: f32 = 0.45;

/// A card with a heading, holding a form.
pub(super) fn group<R>(ui: &mut Ui, title: &str, rows: impl FnOnce(&mut Ui) -> R) -> R {
    let card = widgets::card(ui, |ui| {
        if !title.is_empty() {
            widgets::section_title(ui, title);
        }
        widgets::form(ui, title, rows)
    });
    card.inner
}

/// A card that is closed until its heading is clicked. What is not drawn is not polled.
pub(super) fn folded(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui)) {
    let id = ui.make_persistent_id(title);
    let mut is_open = ui.data(|data| data.get_temp(id)).unwrap_or(false);
    widgets::card(ui, |ui| {
        let caret = if is_open { icons::CARET_DOWN } else { icons::CARET_RIGHT };
        let heading =
            egui::Button::new((format!("{caret}  {title}"), egui::Atom::grow())).frame(false);
        let heading = ui.add(heading.min_size(egui::vec2(ui.available_width(), 0.0)));
        if widgets::named(heading, title).clicked() {
            is_open = !is_open;
        }
        if is_open {
            ui.push_id(title, contents);
        }
    });
    ui.data_mut(|data| data.insert_temp(id, is_open));
}

/// The same, holding a form.
pub(super) fn folded_form(ui: &mut Ui, title: &str, rows: impl FnOnce(&mut Ui)) {
    folded(ui, title, |ui| widgets::form(ui, title, rows));
}

/// Draws a key that is lit while it is the chosen one, under the accessible name `name`.
pub(super) fn key(ui: &mut Ui, text: impl Into<RichText>, name: &str, is_lit: bool) -> Response {
    widgets::named(ui.add(egui::Button::new(text.into()).selected(is_lit)), name)
}

/// A view's two halves: side by side where there is room, else the first above the second.
pub(super) fn sides(ui: &mut Ui, mut half: impl FnMut(&mut Ui, bool)) {
    const ROOM_FOR_TWO: f32 = 840.0;
    if ui.available_width() < ROOM_FOR_TWO {
        return [true, false].into_iter().for_each(|is_first| half(ui, is_first));
    }
    ui.columns_const(|[left, right]| {
        left.vertical(|ui| half(ui, true));
        right.vertical(|ui| half(ui, false));
    });
}

/// Digits, or the word for why there are none, with the whole reason on hovering.
pub(super) fn readout(ui: &mut Ui, shown: &Shown, unit: &str, digits: usize, size: f32) {
    let (value, note) = match &shown.value {
        Some(Ok(number)) => (Ok(*number), shown.is_stale.then(|| "This value is stale.".into())),
        Some(Err(reason)) => (Err(reason.word()), Some(reason.to_string())),
        None => (Err("–"), None),
    };
    // Counts and states are whole, and have no digits to pad.
    let whole = value.ok().filter(|number| unit.is_empty() && number.fract() == 0.0);
    let digits = whole.map_or(digits, |number| format!("{:.0}", number.abs()).len());
    let is_grey = shown.is_stale || shown.value.is_none();
    let response = widgets::reading(ui, value, unit, digits, size, is_grey);
    if let Some(note) = note {
        response.on_hover_text(note);
    }
}

/// The same to a fixed resolution: `decimals` places of the unit, or of its thousandth.
pub(super) fn fixed_readout(
    ui: &mut Ui,
    shown: &Shown,
    unit: &str,
    (decimals, milli): (usize, bool),
    size: f32,
) {
    let Some(Ok(number)) = shown.value else { return readout(ui, shown, unit, 0, size) };
    let (number, prefix) = if milli { (number * 1000.0, "m") } else { (number, "") };
    let text = format!("{number:.decimals$}");
    let text = if text.parse() == Ok(0.0) { text.trim_start_matches('-') } else { &text };
    let palette = theme::Palette::of(ui);
    let colour = if shown.is_stale { palette.muted } else { palette.text };
    widgets::figures(ui, text, &format!("{prefix}{unit}"), size, colour);
}

/// Gives the value that was entered, if the setting's limits and the ceiling allow it.
fn editor(
    ui: &mut Ui,
    name: &str,
    setting: &Setting,
    ceiling: Option<f64>,
    current: Option<Value>,
) -> Option<Value> {
    let check = |value: Value| match setting.spell(&value, ceiling) {
        Ok(_) => Ok(value),
        Err(error) => Err(format!("Not sent: {error}.")),
    };
    let field = Field::new(name).width(FIELD_WIDTH).enter_only();
    let (number, text) = match &current {
        Some(Value::Number(number)) => (Some(*number), ""),
        Some(Value::Text(text)) => (None, text.as_str()),
        _ => (None, ""),
    };
    match &setting.kind {
        ValueKind::Switch => {
            tick(ui, name, "", current.map(|value| value == Value::Switch(true))).map(Value::Switch)
        }
        ValueKind::Choice(choices) => pick(ui, name, text, choices).map(Value::Text),
        ValueKind::Text(_) => field.parsed(ui, text, |text| check(Value::Text(text.into()))),
        _ => (field.number(ui, number, &setting.unit, |it| check(Value::Number(it)).map(drop)))
            .map(Value::Number),
    }
}

impl Panel<'_, '_> {
    /// Draws controls that change the instrument: disabled while the panel is held, and grey if
    /// what they show is stale.
    pub(super) fn live<R>(&self, ui: &mut Ui, is_stale: bool, add: impl FnOnce(&mut Ui) -> R) -> R {
        let scope = ui.add_enabled_ui(!self.is_held, |ui| {
            if is_stale && !self.is_held {
                ui.multiply_opacity(STALE_OPACITY);
            }
            add(ui)
        });
        scope.inner
    }

    /// The field, list or tick box of a setting, under the accessible name `name`.
    pub(super) fn control(&mut self, ui: &mut Ui, name: &str, item: impl Into<Item>) {
        let item = item.into();
        let Some(setting) = self.described(&item.id) else { return };
        self.control_for(ui, name, item, setting);
    }

    /// The same with a changed copy of the setting, for a unit or limits that depend on the state.
    pub(super) fn control_for(&mut self, ui: &mut Ui, name: &str, item: Item, setting: &Setting) {
        let (current, is_stale) = self.setting_state(&item);
        let ceiling = self.station.ceilings.get(&item.id).copied();
        let entered = self.live(ui, is_stale, |ui| editor(ui, name, setting, ceiling, current));
        if let Some(value) = entered {
            self.set(item, value);
        }
    }

    /// A choice as buttons side by side.
    pub(super) fn segments(&mut self, ui: &mut Ui, item: impl Into<Item>) {
        let item = item.into();
        let kind = self.described(&item.id).map(|setting| &setting.kind);
        let Some(ValueKind::Choice(choices)) = kind else { return };
        let (current, is_stale) = self.setting_state(&item);
        let choices = choices.iter().map(|it| (Some(Value::Text(it.value.clone())), it.caption()));
        let picked = self.live(ui, is_stale, |ui| widgets::segments(ui, &current, choices));
        if let Some(value) = picked.flatten() {
            self.set(item, value);
        }
    }

    /// A row of a form: the setting's label, its control, and "Add to cycle".
    pub(super) fn row(&mut self, ui: &mut Ui, item: impl Into<Item>) {
        let item = item.into();
        let Some(setting) = self.described(&item.id) else { return };
        self.row_for(ui, item, setting);
    }

    /// The same with a changed copy of the setting.
    pub(super) fn row_for(&mut self, ui: &mut Ui, item: Item, setting: &Setting) {
        let name = caption(&setting.label, &setting.id);
        widgets::form_row(ui, name, |ui| {
            self.control_for(ui, name, item.clone(), setting);
            self.add_setting_button(ui, name, item);
        });
    }

    /// Draws a setting's control under another name than its label, and "Add to cycle".
    pub(super) fn addable_control(&mut self, ui: &mut Ui, name: &str, item: Item) {
        self.control(ui, name, &item);
        self.add_setting_button(ui, name, item);
    }

    /// Draws a closed card with the rows of those of these settings that the description has.
    pub(super) fn folded_rows(&mut self, ui: &mut Ui, title: &str, ids: &[&str]) {
        if ids.iter().any(|id| self.described(id).is_some()) {
            folded_form(ui, title, |ui| ids.iter().for_each(|id| self.row(ui, *id)));
        }
    }

    /// Draws the buttons that switch an output, and its state. `of` names a channel, if any.
    pub(super) fn output_switch(&mut self, ui: &mut Ui, of: &str, item: &Item) {
        let (state, is_stale) = self.setting_state(item);
        let (is_on, palette) = (state.map(|it| it == Value::Switch(true)), theme::Palette::of(ui));
        ui.horizontal(|ui| {
            // Two buttons that keep their places, so that a second click never undoes the first.
            for (text, turns_on) in [("Switch on", true), ("Switch off", false)] {
                let button = self.live(ui, false, |ui| widgets::button(ui, "", text));
                if widgets::named(button, format!("{text} {of}").trim_end()).clicked() {
                    self.set(item, Value::Switch(turns_on));
                }
            }
            match is_on.filter(|_| !is_stale) {
                Some(true) => widgets::badge(ui, "ON", palette.good),
                Some(false) => widgets::badge(ui, "OFF", palette.muted),
                None => widgets::badge(ui, "?", palette.muted),
            };
            let label = self.described(&item.id).map_or("", |setting| &setting.label);
            self.add_setting_button(ui, format!("{of} {label}").trim(), item);
        });
    }

    /// Draws a button for an action, if the description has it.
    pub(super) fn action_button(&mut self, ui: &mut Ui, name: &str, item: impl Into<Item>) {
        let item = item.into();
        let is_described = self.description.is_some_and(|it| it.action(&item.id).is_some());
        if is_described && self.live(ui, false, |ui| widgets::button(ui, "", name)).clicked() {
            self.act(item);
        }
    }

    /// Draws a line with "Add to cycle" for a quantity at its right end.
    pub(super) fn reading_line(
        &mut self,
        ui: &mut Ui,
        label: &str,
        item: Item,
        contents: impl FnOnce(&mut Ui),
    ) {
        trailing(ui, |ui| self.add_reading_button(ui, label, item), contents);
    }

    /// The field for the user's own limit on a setting. It is kept in the project.
    pub(super) fn ceiling_field(&mut self, ui: &mut Ui, name: &str, id: &str) {
        let Some(setting) = self.described(id) else { return };
        let shown =
            self.station.ceilings.get(id).map(|ceiling| units::short(*ceiling, &setting.unit));
        let field = Field::new(name).width(FIELD_WIDTH).hint("none");
        let entered = field.optional(ui, shown, |text| units::parse_number(text, &setting.unit));
        let Some(ceiling) = entered else { return };
        let id = id.to_owned();
        let model = self.description.map(|known| known.model.clone()).unwrap_or_default();
        self.cx.edit_station("change ceiling", &self.station.id, move |station| {
            if station.model.is_empty() {
                station.model = model;
            }
            match ceiling {
                Some(ceiling) => station.ceilings.insert(id, ceiling.abs()),
                None => station.ceilings.remove(&id),
            };
        });
    }

    /// Warns of a setting that stands above its ceiling, having been set before it or by hand.
    pub(super) fn ceiling_warning(&mut self, ui: &mut Ui, item: impl Into<Item>) {
        let item = item.into();
        let id = item.id.as_str();
        let Some(setting) = self.described(id) else { return };
        let Some(ceiling) = self.station.ceilings.get(id) else { return };
        if self.number(&item).is_some_and(|level| level.abs() > ceiling.abs()) {
            let text =
                format!("{} stands above your ceiling. Lower it.", caption(&setting.label, id));
            warning_banner(ui, &text);
        }
    }
}

/// A line with `last` at its right end, and `first` in the room that is left.
pub(super) fn trailing(ui: &mut Ui, last: impl FnOnce(&mut Ui), first: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            last(ui);
            ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), first);
        });
    });
}
