//! This form holds the 34401A's settings, and makes the cycle steps that would measure as they do.

use egui::Ui;
use fieldbench_core::description::ValueKind;
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{Action, Check, Compute, Section, Value};
use fieldbench_core::units;

use super::functions::{Function, Ranging};
use crate::window::forms::options::FIELD_WIDTH;
use crate::window::kit::widgets;
use crate::window::panels::add_to_cycle::add_button;
use crate::window::panels::controls::folded_form;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;

/// The math operation in force.
pub(super) fn operation(panel: &mut Panel<'_, '_>) -> Option<String> {
    panel.text("operation").filter(|_| panel.is_on("math") == Some(true))
}

pub(super) fn limits(panel: &mut Panel<'_, '_>) -> Option<(f64, f64)> {
    operation(panel).filter(|operation| operation == "LIM")?;
    panel.number("low_limit").zip(panel.number("high_limit"))
}

pub(super) fn null(panel: &mut Panel<'_, '_>) -> Option<f64> {
    operation(panel).filter(|operation| operation == "NULL")?;
    panel.number("null")
}

/// `None` while it ranges by itself.
pub(super) fn fixed_range(panel: &mut Panel<'_, '_>, ranging: &Ranging) -> Option<f64> {
    let range = panel.number(ranging.setting("range"));
    range.filter(|_| panel.is_on(ranging.setting("autorange")) == Some(false))
}

/// The function's quantity, with the options that the meter's settings amount to.
pub(super) fn quantity(panel: &mut Panel<'_, '_>, function: &Function) -> Item {
    let mut item = Item::new(function.quantity);
    if let Some(speed) = function.speed_setting() {
        item.options.extend(panel.text(&speed).map(|value| (speed.id, value)));
    }
    if let Some(ranging) = function.ranging.as_ref().filter(|ranging| !ranging.option.is_empty())
        && let Some(range) = fixed_range(panel, ranging)
    {
        let is_highest_volts = ranging.unit == "V" && range > 100.0;
        item = item.with(
            ranging.option,
            if is_highest_volts { "MAX".into() } else { listed(panel, ranging, range) },
        );
    }
    if function.name == "VOLT:DC" && panel.is_on("high_impedance") == Some(true) {
        item = item.with("high_impedance", "ON");
    }
    item
}

/// The range as its option spells it.
fn listed(panel: &Panel<'_, '_>, ranging: &Ranging, range: f64) -> String {
    let spec =
        panel.description.and_then(|it| it.options.iter().find(|spec| spec.id == ranging.option));
    spec.and_then(|spec| spec.kind.spell(&Value::Number(range), "").ok())
        .unwrap_or_else(|| units::exact(range))
}

/// A cycle's reading never has the meter's math, so null and limits become steps of their own.
pub(super) fn add_to_cycle(
    ui: &mut Ui,
    panel: &mut Panel<'_, '_>,
    name: &str,
    function: &Function,
) {
    if !add_button(ui, name).clicked() {
        return;
    }
    let Some(described) = panel.description.and_then(|it| it.quantity(function.quantity)) else {
        return;
    };
    let (channel, item) = (panel.new_channel(&described.label), quantity(panel, function));
    let mut steps = vec![panel.measure_step(&channel, item)];
    if let Some(null) = null(panel) {
        let mut compute = Compute::default();
        (compute.channel, compute.unit) = (format!("{channel} nulled"), described.unit.clone());
        compute.formula = format!("{} - ({})", Formula::reference(&channel), units::exact(null));
        steps.push(Action::Compute(compute));
    }
    if let Some((low, high)) = limits(panel) {
        let mut check = Check::default();
        (check.channel, check.formula) =
            (format!("{channel} in limits"), Formula::reference(&channel));
        (check.low, check.high) = (Some(low), Some(high));
        steps.push(Action::Check(check));
    }
    panel.add_steps(Section::Body, steps);
}

pub(super) fn range(ui: &mut Ui, panel: &mut Panel<'_, '_>, ranging: &Ranging) {
    let (current, (present, is_stale)) =
        (fixed_range(panel, ranging), panel.setting_state(&ranging.setting("range")));
    let automatic = match present {
        Some(Value::Number(range)) if current.is_none() => {
            format!("Auto, {}", units::short(range, ranging.unit))
        }
        _ => "Auto".into(),
    };
    let ranges =
        ranging.ranges.iter().map(|range| (Some(*range), units::short(*range, ranging.unit)));
    let picked = panel.live(ui, is_stale, |ui| {
        ui.spacing_mut().combo_width = FIELD_WIDTH;
        widgets::choice(ui, "Range", &current, [(None, automatic)].into_iter().chain(ranges))
    });
    match picked {
        Some(Some(range)) => panel.set(ranging.setting("range"), Value::Number(range)),
        Some(None) => panel.set(ranging.setting("autorange"), Value::Switch(true)),
        None => {}
    }
}

pub(super) fn more(ui: &mut Ui, panel: &mut Panel<'_, '_>, function: &Function, unit: &str) {
    folded_form(ui, "Math and limits", |ui| math(ui, panel, function, unit));
    folded_form(ui, "Triggering", |ui| {
        for id in ["trigger", "samples", "triggers", "auto_delay", "delay"] {
            panel.row(ui, id);
        }
    });
    folded_form(ui, "Input and display", |ui| {
        for id in ["autozero", "high_impedance", "display", "text"] {
            panel.row(ui, id);
        }
        widgets::form_row(ui, "", |ui| panel.action_button(ui, "Clear the text", "clear_text"));
    });
}

fn math(ui: &mut Ui, panel: &mut Panel<'_, '_>, function: &Function, unit: &str) {
    let current = operation(panel);
    let Some(ValueKind::Choice(choices)) = panel.described("operation").map(|it| &it.kind) else {
        return;
    };
    let choices = choices.iter().map(|choice| (Some(choice.value.clone()), choice.caption()));
    let picked = widgets::form_row(ui, "Math", |ui| {
        panel.live(ui, false, |ui| {
            widgets::choice(ui, "Math", &current, [(None, "Off")].into_iter().chain(choices))
        })
    });
    match picked {
        Some(Some(operation)) => panel.set("operation", Value::Text(operation)),
        Some(None) => panel.set("math", Value::Switch(false)),
        None => {}
    }
    let in_own_unit: &[&str] = match current.as_deref() {
        Some("NULL") => &["null"],
        Some("LIM") => &["low_limit", "high_limit"],
        Some("DB") => {
            return ["db_reference", "dbm_load"].into_iter().for_each(|id| panel.row(ui, id));
        }
        Some("DBM") => return panel.row(ui, "dbm_load"),
        _ => &[],
    };
    for id in in_own_unit {
        let Some(mut setting) = panel.described(id).cloned() else { continue };
        setting.unit = unit.into();
        widgets::form_row(ui, &setting.label, |ui| {
            panel.control_for(ui, &setting.label, Item::new(*id), &setting);
            add_to_cycle(ui, panel, &setting.label, function);
        });
    }
}
