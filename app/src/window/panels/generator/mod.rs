//! This is the panel of a function generator.

mod arbitrary;
mod preview;

use egui::Ui;
use fieldbench_core::description::{Class, GeneratorRoles, ValueKind};
use fieldbench_core::project::Value;

use self::arbitrary::Editor;
use super::View;
use super::controls::{folded_form, group, sides};
use super::generated::{Generated, safe_state_button};
use super::panel::Panel;
use crate::window::kit::theme::{CONTROL_HEIGHT, GAP};
use crate::window::kit::widgets;
use crate::window::kit::widgets::tick;

const CARRIER: [&str; 8] =
    ["output", "shape", "arbitrary", "frequency", "amplitude", "offset", "duty", "load"];
/// These are each modulation's switch, its name, and its settings.
const MODULATIONS: [(&str, &str, &[&str]); 5] = [
    ("am", "AM", &["am_depth", "am_frequency", "am_shape", "am_source"]),
    ("fm", "FM", &["fm_deviation", "fm_frequency", "fm_shape"]),
    ("fsk", "FSK", &["fsk_frequency", "fsk_rate", "fsk_source"]),
    ("sweep", "Sweep", &["sweep_start", "sweep_stop", "sweep_time", "sweep_spacing", "trigger"]),
    ("burst", "Burst", &["burst_cycles", "burst_phase", "burst_rate", "burst_source", "trigger"]),
];

#[derive(Default)]
pub(super) struct GeneratorView {
    editor: Editor,
    /// The modulation whose settings are shown, if the operator has chosen one.
    shown: Option<usize>,
    rest: Generated,
}

impl View for GeneratorView {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let Some(Class::Generator(roles)) = panel.class() else { return };
        let shape = panel.text("shape").unwrap_or_default();
        let has_switch = panel.described("output").is_some();
        sides(ui, |ui, is_first| {
            if is_first {
                if has_switch {
                    panel.output_switch(ui, "", &"output".into());
                }
                ui.horizontal_top(|ui| {
                    ui.vertical(|ui| {
                        ui.set_width(ui.available_width() - CONTROL_HEIGHT - GAP);
                        panel.segments(ui, "shape");
                    });
                    panel.add_setting_button(ui, "Shape", "shape");
                });
                preview::show(ui, panel, self.editor.sent());
                group(ui, "", |ui| carrier(ui, panel, roles, &shape));
                ["amplitude", "offset"].into_iter().for_each(|id| panel.ceiling_warning(ui, id));
                if has_switch {
                    return;
                }
                ui.horizontal(|ui| {
                    safe_state_button(ui, panel, "Go to 0 V");
                    widgets::cut_label(ui, widgets::muted("It has no output switch."));
                });
            } else {
                let mut placed = CARRIER.to_vec();
                let described = MODULATIONS.iter().filter(|it| panel.described(it.0).is_some());
                for (switch, _, settings) in described {
                    placed.extend(settings.iter().chain([switch]));
                }
                if placed.len() > CARRIER.len() {
                    widgets::card(ui, |ui| self.modulation(ui, panel));
                }
                if roles.upload.is_some() {
                    self.editor.show(ui, panel);
                }
                folded_form(ui, "Your ceilings", |ui| {
                    for (id, name) in [("amplitude", "Amplitude"), ("offset", "Offset")] {
                        widgets::form_row(ui, name, |ui| {
                            panel.ceiling_field(ui, &format!("{name} ceiling"), id)
                        });
                    }
                });
                self.rest.rest(ui, panel, &placed);
            }
        });
    }
}

/// The index of the modulation that is on.
fn active_modulation(panel: &mut Panel<'_, '_>) -> Option<usize> {
    let states = MODULATIONS.map(|(switch, ..)| panel.is_on(switch));
    states.iter().position(|is_on| *is_on == Some(true))
}

fn carrier(ui: &mut Ui, panel: &mut Panel<'_, '_>, roles: &GeneratorRoles, shape: &str) {
    let ids: &[&str] = match shape {
        "DC" => &["offset", "load"],
        "NOIS" => &["amplitude", "offset", "load"],
        "SQU" => &["frequency", "amplitude", "offset", "duty", "load"],
        "USER" => &["arbitrary", "frequency", "amplitude", "offset", "load"],
        _ => &["frequency", "amplitude", "offset", "load"],
    };
    for id in ids {
        let Some(mut setting) = panel.described(id).cloned() else { continue };
        if let Some(limits) = roles.limits(id, &mut |other| panel.value(other)) {
            setting.kind = ValueKind::Number(limits);
        }
        panel.row_for(ui, (*id).into(), &setting);
    }
}

impl GeneratorView {
    /// A modulation can be set up before it is switched on.
    fn modulation(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let active = active_modulation(panel);
        let shown = self.shown.or(active);
        widgets::section_title(ui, "Modulation");
        let described =
            MODULATIONS.iter().enumerate().filter(|(_, it)| panel.described(it.0).is_some());
        let names = described.map(|(index, (_, name, _))| {
            (Some(index), format!("{name}{}", if active == Some(index) { " (on)" } else { "" }))
        });
        if let Some(picked) = widgets::segments(ui, &shown, names) {
            self.shown = picked;
        }
        let Some((switch, name, settings)) = shown.and_then(|index| MODULATIONS.get(index)) else {
            return;
        };
        widgets::form(ui, name, |ui| {
            widgets::form_row(ui, "On", |ui| {
                let (label, is_on) = (format!("{name} on"), panel.is_on(*switch));
                if let Some(on) = panel.live(ui, false, |ui| tick(ui, &label, "", is_on)) {
                    let other = active.filter(|_| on).and_then(|index| MODULATIONS.get(index));
                    if let Some((other, ..)) = other {
                        panel.set(*other, Value::Switch(false));
                    }
                    panel.set(*switch, Value::Switch(on));
                    self.shown = shown;
                }
                panel.add_setting_button(ui, name, *switch);
            });
            settings.iter().for_each(|id| panel.row(ui, *id));
            if settings.contains(&"trigger") && panel.text("trigger").as_deref() == Some("BUS") {
                widgets::form_row(ui, "", |ui| panel.action_button(ui, "Trigger now", "trigger"));
            }
        });
    }
}
