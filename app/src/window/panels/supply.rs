//! This is the panel of the E3631A triple-output supply.

use egui::Ui;
use fieldbench_core::project::Value;

use super::View;
use super::controls::{fixed_readout, folded_form, sides, trailing};
use super::cycle::Shown;
use super::panel::Panel;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::widgets;
use crate::window::kit::widgets::tick;

/// The start of each output's ids, and its name.
const OUTPUTS: [(&str, &str); 3] = [("p6v", "6 V"), ("p25v", "+25 V"), ("n25v", "-25 V")];
/// The end of each level's id, and its unit.
const LEVELS: [(&str, &str); 2] = [("volts", "V"), ("amps", "A")];

pub(super) struct Supply;

impl View for Supply {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        sides(ui, |ui, is_first| {
            if !is_first {
                return ceilings(ui, panel);
            }
            switches(ui, panel);
            for (output, name) in OUTPUTS {
                ui.push_id(output, |ui| {
                    widgets::card(ui, |ui| self::output(ui, panel, output, name))
                });
            }
        });
    }
}

fn switches(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let (state, is_stale) = panel.setting_state(&"output".into());
    let (is_on, palette) = (state.map(|value| value == Value::Switch(true)), Palette::of(ui));
    ui.horizontal(|ui| {
        // Two buttons that keep their places, so that a second click never undoes the first.
        for (name, turns_on) in [("Switch on", true), ("Switch off", false)] {
            if panel.live(ui, false, |ui| widgets::button(ui, "", name)).clicked() {
                panel.set("output", Value::Switch(turns_on));
            }
        }
        match is_on.filter(|_| !is_stale) {
            Some(true) => widgets::badge(ui, "ON", palette.good),
            Some(false) => widgets::badge(ui, "OFF", palette.muted),
            None => widgets::badge(ui, "?", palette.muted),
        };
        panel.add_setting_button(ui, "Outputs", "output");
    });
}

fn output(ui: &mut Ui, panel: &mut Panel<'_, '_>, output: &str, name: &str) {
    let is_on = panel.is_on("output") == Some(true);
    let readings = LEVELS.map(|(level, _)| panel.reading(format!("{output}_{level}").as_str()));
    let regulation = is_on.then(|| panel.reading(format!("{output}_regulation").as_str()));
    trailing(
        ui,
        |ui| {
            if output == "n25v" {
                tracking(ui, panel)
            }
        },
        |ui| {
            ui.label(widgets::strong(name));
            regulation.iter().for_each(|shown| regulation_badge(ui, shown));
        },
    );
    ui.columns(2, |columns| {
        for ((ui, (level, unit)), shown) in columns.iter_mut().zip(LEVELS).zip(&readings) {
            let id = format!("{output}_{level}");
            let measured =
                panel.description.and_then(|it| it.quantity(&id)).map_or("", |it| &it.label);
            let size = (ui.available_width() / 8.0).min(theme::DIGITS);
            ui.horizontal(|ui| {
                ui.spacing_mut().item_spacing.x = 2.0;
                fixed_readout(ui, shown, unit, (3, false), size);
                panel.add_reading_button(ui, measured, id.as_str());
            });
            let set = panel.described(&id).map_or("", |setting| &setting.label);
            let width = ui.available_width();
            ui.horizontal(|ui| {
                if width > 185.0 {
                    ui.label(widgets::muted(if unit == "V" { "Set" } else { "Limit" }));
                }
                ui.spacing_mut().item_spacing.x = 2.0;
                panel.control(ui, set, id.as_str());
                panel.add_setting_button(ui, set, id.as_str());
            });
        }
    });
    LEVELS.iter().for_each(|(level, _)| panel.ceiling_warning(ui, &format!("{output}_{level}")));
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

fn tracking(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    const NAME: &str = "Track +25 V";
    panel.add_setting_button(ui, NAME, "tracking");
    let is_on = panel.is_on("tracking");
    if let Some(on) = panel.live(ui, false, |ui| tick(ui, NAME, NAME, is_on)) {
        panel.set("tracking", Value::Switch(on));
    }
}

fn ceilings(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    folded_form(ui, "Your ceilings", |ui| {
        for (output, name) in OUTPUTS {
            widgets::form_row(ui, name, |ui| {
                for (level, word) in [("volts", "voltage"), ("amps", "current")] {
                    panel.ceiling_field(
                        ui,
                        &format!("{name} {word} ceiling"),
                        &format!("{output}_{level}"),
                    );
                }
            });
        }
    });
}
