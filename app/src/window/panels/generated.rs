//! This panel is generated from any instrument's description.

use std::collections::HashMap;

use egui::Ui;
use fieldbench_core::description::{Description, Protocol, Quantity, ValueKind};
use fieldbench_core::project::Options;

use super::View;
use super::controls::{folded, group, key, readout, trailing};
use super::item::Item;
use super::panel::Panel;
use crate::window::forms::fields::option_rows;
use crate::window::kit::{icons, theme, widgets};
use crate::words::caption;

const DIGITS: usize = 7;

#[derive(Default)]
pub(super) struct Generated {
    /// The one quantity that the operator has had the instrument set up for.
    measuring: Option<String>,
    /// By the heading of the card that they are chosen in.
    options: HashMap<String, Options>,
}

/// The item with those of the chosen options that its messages use.
pub(super) fn item<'a>(
    description: &Description,
    id: &str,
    messages: impl IntoIterator<Item = &'a str>,
    chosen: &Options,
) -> Item {
    let specs = description.options_in(messages).into_iter();
    specs.fold(Item::new(id), |item, spec| item.with(&spec.id, spec.chosen(chosen)))
}

impl View for Generated {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let Some(description) = panel.description else { return };
        self.cards(ui, panel, &[]);
        if description.is_source() {
            safety(ui, panel, description);
        }
    }
}

impl Generated {
    /// Draws a closed card with whatever the description has besides the ids that a view places.
    pub(super) fn rest(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, placed: &[&str]) {
        let Some(description) = panel.description else { return };
        let is_left = |id: &str| !placed.contains(&id);
        if description.quantities.iter().any(|it| is_left(&it.id))
            || description.settings.iter().any(|it| is_left(&it.id))
            || description.actions.iter().any(|it| is_left(&it.id))
        {
            folded(ui, "More", |ui| self.cards(ui, panel, placed));
        }
    }

    fn cards(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, placed: &[&str]) {
        let Some(description) = panel.description else { return };
        let is_shown = |id: &str| !placed.contains(&id);
        for quantity in description.quantities.iter().filter(|it| is_shown(&it.id)) {
            ui.push_id(&quantity.id, |ui| {
                widgets::card(ui, |ui| self.quantity(ui, panel, quantity))
            });
        }
        let mut titles = Vec::new();
        let settings = description.settings.iter().map(|it| (&it.id, &it.group));
        for (id, title) in settings.chain(description.actions.iter().map(|it| (&it.id, &it.group)))
        {
            if is_shown(id) && !titles.contains(&title) {
                titles.push(title);
                self.settings(ui, panel, title, placed);
            }
        }
    }

    fn quantity(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, quantity: &Quantity) {
        let Some(description) = panel.description else { return };
        let name = caption(&quantity.label, &quantity.id);
        let chosen = self.options.entry(format!("quantity {}", quantity.id)).or_default();
        let item = item(description, &quantity.id, quantity.messages(), chosen);
        // Setting the instrument up waits for the operator, and a talker prints one quantity only.
        let is_one_of_several =
            description.protocol == Protocol::TalkOnly && description.quantities.len() > 1;
        let needs_asking = !quantity.configure.is_empty() || is_one_of_several;
        let is_measured = self.measuring.as_ref() == Some(&quantity.id);
        let is_shown = !needs_asking || is_measured || panel.is_held;
        let buttons = |ui: &mut Ui| {
            if !is_shown {
                panel.add_reading_button(ui, name, &item);
            }
            let can_ask = needs_asking && !panel.is_held;
            if can_ask && key(ui, "Measure", &format!("Measure {name}"), is_measured).clicked() {
                self.measuring = (!is_measured).then(|| quantity.id.clone());
            }
        };
        trailing(ui, buttons, |ui| widgets::section_title(ui, name));
        if is_shown {
            let shown = panel.reading(&item);
            let digits = |ui: &mut Ui| readout(ui, &shown, &quantity.unit, DIGITS, theme::DIGITS);
            panel.reading_line(ui, name, item, digits);
            widgets::form(ui, "options", |ui| {
                option_rows(ui, description, quantity.messages(), chosen)
            });
        }
    }

    fn settings(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>, title: &str, placed: &[&str]) {
        let Some(description) = panel.description else { return };
        let is_shown = |group: &str, id: &str| group == title && !placed.contains(&id);
        let settings = || description.settings.iter().filter(|it| is_shown(&it.group, &it.id));
        let actions = || description.actions.iter().filter(|it| is_shown(&it.group, &it.id));
        let chosen = self.options.entry(format!("group {title}")).or_default();
        group(ui, if title.is_empty() { "Settings" } else { title }, |ui| {
            let messages =
                settings().map(|it| it.write.as_str()).chain(actions().map(|it| it.send.as_str()));
            option_rows(ui, description, messages, chosen);
            for setting in settings() {
                panel.row(ui, item(description, &setting.id, [setting.write.as_str()], chosen));
            }
            for action in actions() {
                let item = item(description, &action.id, [action.send.as_str()], chosen);
                ui.label("");
                panel.action_button(ui, caption(&action.label, &action.id), item);
                ui.end_row();
            }
        });
    }
}

fn safety(ui: &mut Ui, panel: &mut Panel<'_, '_>, description: &Description) {
    let outputs = || description.settings.iter().filter(|it| it.output);
    let levels = || outputs().filter(|it| matches!(it.kind, ValueKind::Number(_)));
    if levels().next().is_some() {
        group(ui, "Your ceilings", |ui| {
            for setting in levels() {
                let name = caption(&setting.label, &setting.id);
                widgets::form_row(ui, name, |ui| {
                    panel.ceiling_field(ui, &format!("{name} ceiling"), &setting.id)
                });
            }
        });
    }
    levels().for_each(|setting| panel.ceiling_warning(ui, setting.id.as_str()));
    safe_state_button(ui, panel, "Switch off");
}

pub(super) fn safe_state_button(ui: &mut Ui, panel: &mut Panel<'_, '_>, name: &str) {
    if panel.live(ui, false, |ui| widgets::button(ui, icons::POWER, name)).clicked() {
        panel.operate(name, async |locked| locked.make_safe().await);
    }
}
