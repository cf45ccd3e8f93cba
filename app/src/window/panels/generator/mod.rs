//! This is the panel of the 33120A function generator.

mod arbitrary;
mod preview;

use egui::Ui;
use fieldbench_core::description::{Limits, ValueKind};
use fieldbench_core::project::Value;

use self::arbitrary::Editor;
use super::View;
use super::controls::{folded_form, group, sides};
use super::generated::safe_state_button;
use super::panel::Panel;
use crate::window::kit::theme::{CONTROL_HEIGHT, GAP};
use crate::window::kit::widgets;
use crate::window::kit::widgets::tick;

/// Each modulation's switch, its name, and its settings.
const MODULATIONS: [(&str, &str, &[&str]); 5] = [
    ("am", "AM", &["am_depth", "am_frequency", "am_shape", "am_source"]),
    ("fm", "FM", &["fm_deviation", "fm_frequency", "fm_shape"]),
    ("fsk", "FSK", &["fsk_frequency", "fsk_rate", "fsk_source"]),
    ("sweep", "Sweep", &["sweep_start", "sweep_stop", "sweep_time", "sweep_spacing", "trigger"]),
    ("burst", "Burst", &["burst_cycles", "burst_phase", "burst_rate", "burst_source", "trigger"]),
];

#[derive(Default)]
pub(super) struct Generator {
    editor: Editor,
    /// The modulation whose settings are shown, if the operator has chosen one.
    shown: Option<usize>,
}

impl View for Generator {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let shape = panel.text("shape").unwrap_or_default();
        sides(ui, |ui, is_first| {
            if is_first {
                ui.horizontal_top(|ui| {
                    ui.vertical(|ui| {
                        ui.set_width(ui.available_width() - CONTROL_HEIGHT - GAP);
                        panel.segments(ui, "shape");
                    });
                    panel.add_setting_button(ui, "Shape", "shape");
                });
                preview::show(ui, panel, self.editor.sent());
                group(ui, "", |ui| carrier(ui, panel, &shape));
                ["amplitude", "offset"].into_iter().for_each(|id| panel.ceiling_warning(ui, id));
                ui.horizontal(|ui| {
                    safe_state_button(ui, panel, "Go to 0 V");
                    ui.add(egui::Label::new(widgets::muted("It has no output switch.")).truncate());
                });
            } else {
                widgets::card(ui, |ui| self.modulation(ui, panel));
                self.editor.show(ui, panel);
                folded_form(ui, "Your ceilings", |ui| {
                    for (id, name) in [("amplitude", "Amplitude"), ("offset", "Offset")] {
                        widgets::form_row(ui, name, |ui| {
                            panel.ceiling_field(ui, &format!("{name} ceiling"), id)
                        });
                    }
                });
            }
        });
    }
}

/// The index of the modulation that is on.
fn active_modulation(panel: &mut Panel<'_, '_>) -> Option<usize> {
    MODULATIONS
        .map(|(switch, ..)| panel.is_on(switch))
        .iter()
        .position(|is_on| *is_on == Some(true))
}

/// What the other settings leave for this one. The generator would clamp a value outside it.
fn limits(panel: &mut Panel<'_, '_>, id: &str, shape: &str) -> Option<Limits> {
    let peak = if panel.text("load")? == "50" { 5.0 } else { 10.0 };
    let (amplitude, offset) = (panel.number("amplitude")?, panel.number("offset")?.abs());
    let (min, max) = match (id, shape) {
        ("frequency", "TRI" | "RAMP") => (1e-4, 100e3),
        ("frequency", "USER") => (1e-4, 5e6),
        ("duty", _) if panel.number("frequency")? > 5e6 => (40.0, 60.0),
        ("amplitude", _) => ((offset / 2.0).max(peak / 100.0), 2.0 * (peak - offset)),
        ("offset", "DC") => (-peak, peak),
        ("offset", _) => {
            let most = (peak - amplitude / 2.0).min(2.0 * amplitude);
            (-most, most)
        }
        _ => return None,
    };
    // So that 5 - 4.9 leaves 0.1 and not a hair less.
    let [min, max] = [min, max].map(|limit: f64| (limit * 1e6).round() / 1e6);
    Some(Limits { min, max })
}

fn carrier(ui: &mut Ui, panel: &mut Panel<'_, '_>, shape: &str) {
    let ids: &[&str] = match shape {
        "DC" => &["offset", "load"],
        "NOIS" => &["amplitude", "offset", "load"],
        "SQU" => &["frequency", "amplitude", "offset", "duty", "load"],
        "USER" => &["arbitrary", "frequency", "amplitude", "offset", "load"],
        _ => &["frequency", "amplitude", "offset", "load"],
    };
    for id in ids {
        let Some(mut setting) = panel.described(id).cloned() else { continue };
        if let Some(limits) = limits(panel, id, shape) {
            setting.kind = ValueKind::Number(limits);
        }
        panel.row_for(ui, (*id).into(), &setting);
    }
}

impl Generator {
    /// A modulation can be set up before it is switched on.
    fn modulation(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        let active = active_modulation(panel);
        let shown = self.shown.or(active);
        widgets::section_title(ui, "Modulation");
        let names = MODULATIONS.iter().enumerate().map(|(index, (_, name, _))| {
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
                    other
                        .into_iter()
                        .for_each(|(other, ..)| panel.set(*other, Value::Switch(false)));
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
