//! This is the panel of an I/O module.

use egui::Ui;
use fieldbench_core::description::{Class, Limits, ModuleKind, ModuleRange, ValueKind};
use fieldbench_core::project::Value;

use super::View;
use super::controls::{fixed_readout, group, readout, trailing};
use super::generated::safe_state_button;
use super::item::Item;
use super::panel::Panel;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::widgets;
use crate::window::kit::widgets::tick;

pub(super) struct ModuleView;

impl View for ModuleView {
    fn show(&mut self, ui: &mut Ui, panel: &mut Panel<'_, '_>) {
        match panel.class() {
            Some(Class::Module(ModuleKind::AnalogInputs)) => analog_inputs(ui, panel),
            Some(Class::Module(ModuleKind::AnalogOutput)) => analog_output(ui, panel),
            Some(Class::Module(ModuleKind::Digital)) => digital_port(ui, panel),
            Some(Class::Module(ModuleKind::Counters)) => counters(ui, panel),
            _ => {}
        }
    }
}

fn range<'m>(panel: &mut Panel<'_, 'm>) -> Option<&'m ModuleRange> {
    let code = panel.text("range")?;
    panel.description?.ranges.iter().find(|range| range.code == code)
}

/// The id of an analog module's quantity and setting in this range.
fn level_in(range: &ModuleRange) -> &'static str {
    if range.unit == "A" { "amps" } else { "volts" }
}

/// A module gives five digits at full scale.
fn resolution(range: &ModuleRange) -> (usize, bool) {
    let full_scale = range.max * if range.milli { 1000.0 } else { 1.0 };
    (5usize.saturating_sub(format!("{full_scale:.0}").len()), range.milli)
}

fn is_set(byte: f64, bit: u8) -> bool {
    (byte as u8) >> bit & 1 == 1
}

/// Where a value lies in the range, as a bar that grows from zero.
fn gauge(ui: &mut Ui, value: Option<f64>, range: &ModuleRange) {
    let size = egui::vec2(ui.available_width(), 4.0);
    let (track, palette) = (ui.allocate_exact_size(size, egui::Sense::hover()).0, Palette::of(ui));
    ui.painter().rect_filled(track, 2, palette.control);
    let x = |value: f64| {
        let share = ((value - range.min) / (range.max - range.min)).clamp(0.0, 1.0);
        track.left() + track.width() * share as f32
    };
    if let Some(value) = value {
        let ends = x(value.min(0.0))..=x(value.max(0.0));
        let bar = egui::Rect::from_x_y_ranges(ends, track.y_range());
        ui.painter().rect_filled(bar, 2, palette.trace(0));
    }
}

fn analog_inputs(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    group(ui, "", |ui| panel.row(ui, "range"));
    let (range, enabled) = (range(panel), panel.number("enabled"));
    let Some((range, enabled)) = range.zip(enabled) else { return };
    widgets::card(ui, |ui| {
        for channel in 0..8 {
            ui.push_id(channel, |ui| analog_input(ui, panel, range, enabled, channel));
        }
    });
}

fn analog_input(
    ui: &mut Ui,
    panel: &mut Panel<'_, '_>,
    range: &ModuleRange,
    enabled: f64,
    channel: u8,
) {
    let (name, is_enabled) = (format!("Channel {channel}"), is_set(enabled, channel));
    let item = Item::new(level_in(range)).with("channel", channel);
    let shown = is_enabled.then(|| panel.reading(&item));
    ui.horizontal(|ui| {
        // The mask is changed whole, so the last change must have been read back.
        let tick = |ui: &mut Ui| tick(ui, &name, &name, Some(is_enabled));
        if ui.add_enabled_ui(!panel.is_held && !panel.is_busy(), tick).inner.is_some() {
            panel.set("enabled", Value::Number((enabled as u8 ^ 1 << channel).into()));
        }
        let Some(shown) = &shown else { return drop(ui.label(widgets::muted("off"))) };
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            panel.add_reading_button(ui, &name, item);
            fixed_readout(ui, shown, &range.unit, resolution(range), 20.0);
        });
    });
    gauge(ui, shown.and_then(|shown| shown.value?.ok()), range);
}

fn analog_output(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let Some(range) = range(panel) else { return group(ui, "", |ui| panel.row(ui, "range")) };
    let id = level_in(range);
    let Some(mut setting) = panel.described(id).cloned() else { return };
    setting.kind = ValueKind::Number(Limits { min: range.min, max: range.max });
    widgets::card(ui, |ui| {
        widgets::section_title(ui, "Measured output");
        let shown = panel.reading(id);
        panel.reading_line(ui, "Measured output", id.into(), |ui| {
            fixed_readout(ui, &shown, &range.unit, resolution(range), theme::DIGITS);
        });
        gauge(ui, shown.value.and_then(Result::ok), range);
    });
    group(ui, "", |ui| {
        panel.row_for(ui, id.into(), &setting);
        panel.row(ui, "range");
        widgets::form_row(ui, "Your ceiling", |ui| panel.ceiling_field(ui, "Your ceiling", id));
    });
    panel.ceiling_warning(ui, id);
    ui.horizontal_wrapped(|ui| safe_state_button(ui, panel, "Lowest output"));
    panel.action_button(ui, "Keep as the power-on value", "store");
}

fn digital_port(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    ui.columns_const(|[left, right]| {
        widgets::card(left, |ui| digital_inputs(ui, panel));
        widgets::card(right, |ui| digital_outputs(ui, panel));
    });
    safe_state_button(ui, panel, "Clear all outputs");
}

fn digital_inputs(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let (shown, palette) = (panel.reading("inputs"), Palette::of(ui));
    let title = |ui: &mut Ui| widgets::section_title(ui, "Inputs");
    panel.reading_line(ui, "all inputs", "inputs".into(), title);
    for bit in 0..7 {
        let (word, colour) = match &shown.value {
            Some(Ok(byte)) if is_set(*byte, bit) => ("high", palette.accent),
            Some(Ok(_)) => ("low", palette.muted),
            Some(Err(reason)) => (reason.word(), palette.warning),
            None => ("–", palette.muted),
        };
        let (name, item) = (format!("Input {bit}"), Item::new("input").with("input", bit));
        let colour = if shown.is_stale { palette.muted } else { colour };
        panel.reading_line(ui, &name, item, |ui| {
            let badge = widgets::badge(ui, &format!("{bit}  {word}"), colour);
            widgets::named(badge, &format!("{name} {word}"));
        });
    }
}

fn digital_outputs(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let (byte, is_stale) = (panel.number("outputs"), panel.setting_state(&"outputs".into()).1);
    let add = |ui: &mut Ui| panel.add_setting_button(ui, "all outputs", "outputs");
    trailing(ui, add, |ui| widgets::section_title(ui, "Outputs"));
    for bit in 0..8 {
        let (name, item) = (format!("Output {bit}"), Item::new("output").with("output", bit));
        let (is_on, mut asked) = (byte.map(|byte| is_set(byte, bit)), None);
        ui.horizontal(|ui| {
            asked = panel.live(ui, is_stale, |ui| tick(ui, &name, &name, is_on));
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                panel.add_value_button(ui, &name, item.clone(), is_on.map(Value::Switch));
            });
        });
        if let Some(on) = asked {
            panel.set(item, Value::Switch(on));
        }
    }
}

fn counters(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    let counts = range(panel).map(|range| range.unit.is_empty());
    for (channel, counts) in (0..2).zip(counts.into_iter().cycle()) {
        ui.push_id(channel, |ui| widgets::card(ui, |ui| counter(ui, panel, channel, counts)));
    }
    group(ui, "Both counters", |ui| {
        ["range", "gate", "input"].into_iter().for_each(|id| panel.row(ui, id))
    });
}

fn counter(ui: &mut Ui, panel: &mut Panel<'_, '_>, channel: u8, counts: bool) {
    let (name, item) = (format!("Counter {channel}"), |id| Item::new(id).with("channel", channel));
    widgets::section_title(ui, &name);
    let (quantity, unit) = if counts { (item("count"), "") } else { (item("frequency"), "Hz") };
    let shown = panel.reading(&quantity);
    panel.reading_line(ui, &name, quantity, |ui| readout(ui, &shown, unit, 5, theme::DIGITS));
    if !counts {
        return;
    }
    widgets::form(ui, "counter", |ui| {
        for (id, label) in [("counting", "Counting"), ("maximum", "Maximum")] {
            let name = format!("{label} {channel}");
            widgets::form_row(ui, label, |ui| {
                panel.addable_control(ui, &name, item(id));
                if id == "counting" {
                    panel.action_button(ui, &format!("Clear {channel}"), item("clear"));
                }
            });
        }
    });
}
