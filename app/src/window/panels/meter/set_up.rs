//! This form holds a meter's settings, and makes the cycle steps that would measure as they do.

use egui::Ui;
use fieldbench_core::description::{MeterFunction, MeterRoles, Quantity, ValueKind};
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{Action, Check, Compute, Section, Value};
use fieldbench_core::units;

use crate::window::forms::options::FIELD_WIDTH;
use crate::window::kit::widgets;
use crate::window::panels::add_to_cycle::add_button;
use crate::window::panels::controls::folded_form;
use crate::window::panels::item::Item;
use crate::window::panels::panel::Panel;

const MATH: [&str; 7] =
    ["math", "operation", "null", "low_limit", "high_limit", "db_reference", "dbm_load"];
const TRIGGERING: [&str; 5] = ["trigger", "samples", "triggers", "auto_delay", "delay"];
const INPUT: [&str; 4] = ["autozero", "high_impedance", "display", "text"];

/// Gives the math operation in force.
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

/// Gives a setting as it applies to this function.
pub(super) fn aimed(function: &MeterFunction, id: &str) -> Item {
    Item { id: id.into(), options: function.options.clone() }
}

/// Gives `None` while it ranges by itself, or has no ranges.
pub(super) fn fixed_range(panel: &mut Panel<'_, '_>, function: &MeterFunction) -> Option<f64> {
    function.ranges.first()?;
    let range = panel.number(aimed(function, "range"));
    range.filter(|_| panel.is_on(aimed(function, "autorange")) == Some(false))
}

/// Gives the function's quantity, with the options that the meter's settings amount to.
pub(super) fn quantity(panel: &mut Panel<'_, '_>, function: &MeterFunction) -> Item {
    let mut item = Item::new(&function.quantity);
    let Some(description) = panel.description else { return item };
    let messages = description.quantity(&item.id).into_iter().flat_map(Quantity::messages);
    for spec in description.options_in(messages) {
        let value = match spec.id.as_str() {
            id if id == function.speed => panel.text(aimed(function, id)),
            id if id == function.range_option => fixed_range(panel, function).map(|range| {
                let highest =
                    (function.ranges.last() == Some(&range)).then(|| Value::Text("MAX".into()));
                let mut spellings = [Value::Number(range)].into_iter().chain(highest);
                spellings
                    .find_map(|it| spec.kind.spell(&it, "").ok())
                    .unwrap_or(units::exact(range))
            }),
            "high_impedance" if panel.is_on("high_impedance") == Some(true) => Some("ON".into()),
            _ => None,
        };
        item.options.extend(value.map(|value| (spec.id.clone(), value)));
    }
    item
}

/// Gives the ids that have their place in the panel.
pub(super) fn placed_ids<'a>(panel: &Panel<'_, '_>, roles: &'a MeterRoles) -> Vec<&'a str> {
    let mut ids = [&["function", "clear_text"][..], &TRIGGERING, &INPUT].concat();
    ids.extend(panel.described("math").map(|_| MATH).into_iter().flatten());
    for function in &roles.functions {
        ids.extend([function.quantity.as_str(), &function.speed]);
        ids.extend(function.ranges.first().map(|_| ["range", "autorange"]).into_iter().flatten());
    }
    ids
}

/// A cycle's reading never has the meter's math, so null and limits become steps of their own.
pub(super) fn add_to_cycle(
    ui: &mut Ui,
    panel: &mut Panel<'_, '_>,
    name: &str,
    function: &MeterFunction,
) {
    if !add_button(ui, name).clicked() {
        return;
    }
    let Some(described) = panel.quantity(&function.quantity) else { return };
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

pub(super) fn range(ui: &mut Ui, panel: &mut Panel<'_, '_>, function: &MeterFunction) {
    let current = fixed_range(panel, function);
    let (present, is_stale) = panel.setting_state(&aimed(function, "range"));
    let name = |range| units::short(range, &function.range_unit);
    let automatic = match present {
        Some(Value::Number(range)) if current.is_none() => format!("Auto, {}", name(range)),
        _ => "Auto".into(),
    };
    let ranges = function.ranges.iter().map(|range| (Some(*range), name(*range)));
    let picked = panel.live(ui, is_stale, |ui| {
        ui.spacing_mut().combo_width = FIELD_WIDTH;
        widgets::choice(ui, "Range", &current, [(None, automatic)].into_iter().chain(ranges))
    });
    match picked {
        Some(Some(range)) => panel.set(aimed(function, "range"), Value::Number(range)),
        Some(None) => panel.set(aimed(function, "autorange"), Value::Switch(true)),
        None => {}
    }
}

pub(super) fn more(ui: &mut Ui, panel: &mut Panel<'_, '_>, function: &MeterFunction, unit: &str) {
    if panel.described("math").is_some() {
        folded_form(ui, "Math and limits", |ui| math(ui, panel, function, unit));
    }
    panel.folded_rows(ui, "Triggering", &TRIGGERING);
    if INPUT.iter().any(|id| panel.described(id).is_some()) {
        folded_form(ui, "Input and display", |ui| {
            INPUT.iter().for_each(|id| panel.row(ui, *id));
            widgets::form_row(ui, "", |ui| panel.action_button(ui, "Clear the text", "clear_text"));
        });
    }
}

fn math(ui: &mut Ui, panel: &mut Panel<'_, '_>, function: &MeterFunction, unit: &str) {
    let current = operation(panel);
    let Some(ValueKind::Choice(choices)) = panel.described("operation").map(|it| &it.kind) else {
        return;
    };
    let choices = choices.iter().map(|choice| (Some(choice.value.clone()), choice.caption()));
    let choices = [(None, "Off")].into_iter().chain(choices);
    let list = |ui: &mut Ui| widgets::choice(ui, "Math", &current, choices);
    let picked = widgets::form_row(ui, "Math", |ui| panel.live(ui, false, list));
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
