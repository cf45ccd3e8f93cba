//! This is the panel of a power supply, with a card for each channel.

use egui::Ui;
use fieldbench_core::description::{Class, Description, SupplyChannel};
use fieldbench_core::project::{Options, Value};

use super::View;
use super::controls::{fixed_readout, folded_form, sides, trailing};
use super::cycle::Shown;
use super::generated::{self, Generated};
use super::item::Item;
use super::panel::Panel;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::widgets;
use crate::window::kit::widgets::tick;
use crate::words::caption;

/// These are each level's role and unit.
const LEVELS: [(&str, &str); 2] = [("volts", "V"), ("amps", "A")];

#[derive(Default)]
pub(super) struct SupplyView(Generated);

struct Channel<'m> {
    description: &'m Description,
    number: u32,
    roles: SupplyChannel,
}

impl View for SupplyView {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let Some(description) = panel.description else { return };
        let Some(Class::Supply(roles)) = panel.class() else { return };
        let channel = |(number, roles)| Channel { description, number, roles };
        let channels: Vec<_> = roles.channels().into_iter().map(channel).collect();
        let first_switch = channels.first().map(|first| first.setting("output"));
        let main_switch =
            first_switch.filter(|first| channels.iter().all(|it| it.setting("output") == *first));
        sides(ui, |ui, is_first| {
            if !is_first {
                ceilings(ui, panel, &channels);
                let ids: Vec<_> = channels.iter().flat_map(Channel::placed_ids).collect();
                return self.0.rest(ui, panel, &ids.iter().map(String::as_str).collect::<Vec<_>>());
            }
            main_switch.iter().for_each(|switch| panel.output_switch(ui, "", switch));
            for channel in &channels {
                ui.push_id(channel.number, |ui| {
                    widgets::card(ui, |ui| channel.show(ui, panel, main_switch.is_none()))
                });
            }
        });
    }
}

impl Channel<'_> {
    fn placed_ids(&self) -> impl Iterator<Item = String> {
        let tracking = (!self.roles.tracks.is_empty()).then_some("tracking");
        let settings = ["volts", "amps", "output"].into_iter().chain(tracking);
        let quantities = ["volts", "amps", "regulation"].map(|role| self.quantity(role));
        let settings = settings.map(|role| self.setting(role));
        settings.chain(quantities.into_iter().flatten()).map(|it| it.id)
    }

    fn item<'a>(&self, id: &str, messages: impl IntoIterator<Item = &'a str>) -> Item {
        let chosen = Options::from([("channel".into(), self.number.to_string())]);
        generated::item(self.description, id, messages, &chosen)
    }

    /// For a role that the description lacks, the item names nothing and is left out.
    fn setting(&self, role: &str) -> Item {
        let setting = self.roles.setting(self.description, role);
        setting.map(|it| self.item(&it.id, [it.write.as_str()])).unwrap_or_default()
    }

    fn quantity(&self, role: &str) -> Option<Item> {
        self.roles.quantity(self.description, role).map(|it| self.item(&it.id, it.messages()))
    }

    /// Gives a control's accessible name. A label that channels share gets the channel's before it.
    fn name(&self, label: &str, item: &Item) -> String {
        let label = caption(label, &item.id);
        if item.options.is_empty() { label.into() } else { format!("{} {label}", self.roles.label) }
    }

    fn show(&self, ui: &mut Ui, panel: &mut Panel<'_, '_>, has_own_switch: bool) {
        let switch = self.setting("output");
        let is_on = panel.is_on(&switch) == Some(true);
        let readings =
            LEVELS.map(|(role, _)| self.quantity(role).map(|it| (panel.reading(&it), it)));
        let regulation = self.quantity("regulation").filter(|_| is_on).map(|it| panel.reading(it));
        let title = |ui: &mut Ui| {
            ui.label(widgets::strong(caption(&self.roles.label, "Output")));
            regulation.iter().for_each(|shown| regulation_badge(ui, shown));
        };
        trailing(ui, |ui| self.tracking(ui, panel), title);
        if has_own_switch {
            panel.output_switch(ui, &self.roles.label, &switch);
        }
        ui.columns(2, |columns| {
            for ((ui, (role, unit)), reading) in columns.iter_mut().zip(LEVELS).zip(&readings) {
                if let Some((shown, item)) = reading {
                    let label = self.description.quantity(&item.id).map_or("", |it| &it.label);
                    let size = (ui.available_width() / 8.0).min(theme::DIGITS);
                    ui.horizontal(|ui| {
                        ui.spacing_mut().item_spacing.x = 2.0;
                        fixed_readout(ui, shown, unit, (3, false), size);
                        panel.add_reading_button(ui, &self.name(label, item), item);
                    });
                }
                let (item, width) = (self.setting(role), ui.available_width());
                let name = self.name(panel.described(&item.id).map_or("", |it| &it.label), &item);
                ui.horizontal(|ui| {
                    if width > 185.0 {
                        ui.label(widgets::muted(if unit == "V" { "Set" } else { "Limit" }));
                    }
                    ui.spacing_mut().item_spacing.x = 2.0;
                    panel.addable_control(ui, &name, item);
                });
            }
        });
        LEVELS.iter().for_each(|(role, _)| panel.ceiling_warning(ui, self.setting(role)));
    }

    fn tracking(&self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let (name, item) = (format!("Track {}", self.roles.tracks), self.setting("tracking"));
        if self.roles.tracks.is_empty() || panel.described(&item.id).is_none() {
            return;
        }
        panel.add_setting_button(ui, &name, &item);
        let is_on = panel.is_on(&item);
        if let Some(on) = panel.live(ui, false, |ui| tick(ui, &name, &name, is_on)) {
            panel.set(item, Value::Switch(on));
        }
    }
}

fn regulation_badge(ui: &mut Ui, shown: &Shown) {
    let palette = Palette::of(ui);
    let (text, meaning, colour) = match shown.value {
        Some(Ok(1.0)) => {
            ("CC", "Constant current: the output is at its current limit", palette.warning)
        }
        Some(Ok(2.0)) => ("CV", "Constant voltage", palette.good),
        Some(Ok(3.0)) => {
            ("UNREGULATED", "It can hold neither the voltage nor the current", palette.critical)
        }
        _ => return,
    };
    widgets::badge(ui, text, if shown.is_stale { palette.muted } else { colour })
        .on_hover_text(meaning);
}

/// Channels that share their settings share their ceilings, and so a row.
fn ceilings(ui: &mut Ui, panel: &mut Panel<'_, '_>, channels: &[Channel<'_>]) {
    folded_form(ui, "Your ceilings", |ui| {
        for sharing in channels.chunk_by(|a, b| a.roles.prefix == b.roles.prefix) {
            let labels: Vec<_> =
                sharing.iter().map(|it| caption(&it.roles.label, "Output")).collect();
            let name = labels.join(", ");
            widgets::form_row(ui, &name, |ui| {
                for (role, word) in [("volts", "voltage"), ("amps", "current")] {
                    let id = sharing.first().map(|it| it.setting(role).id).unwrap_or_default();
                    panel.ceiling_field(ui, &format!("{name} {word} ceiling"), &id);
                }
            });
        }
    });
}
