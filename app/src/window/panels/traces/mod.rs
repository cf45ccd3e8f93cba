//! The panels of the scope and the logic analyser share this layout and these rows.

mod acquiring;
mod cursors;
mod logic;
mod logic_controls;
mod scope;
mod scope_controls;
mod scope_screen;
mod screen;

pub(super) use logic::Logic;
pub(super) use scope::Scope;

use egui::Ui;
use fieldbench_core::instrument::trace::Measurement;
use fieldbench_core::project::{Action, Capture, Section, Value};
use fieldbench_core::units;

use super::add_to_cycle::add_button;
use super::controls::trailing;
use super::item::Item;
use super::panel::Panel;
use crate::window::kit::icons;
use crate::window::kit::theme::{self, GAP};
use crate::window::kit::widgets::{self, Field};

const CONTROLS_WIDTH: f32 = 316.0;
/// Below this the controls go under the screen.
const SIDE_BY_SIDE: f32 = 720.0;

/// The room that the controls keep under a screen.
const LEAST_CONTROLS: f32 = 250.0;
const STATUS_HEIGHT: f32 = 40.0;

#[derive(Clone, Copy)]
struct Heights {
    least_screen: f32,
    measurements: f32,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    /// Of this height, with its status line.
    Screen(f32),
    Measurements,
    Controls,
}

/// The controls go beside the screen, or in a narrow panel scroll under it, so that a knob and
/// what it does are always in view together.
fn arrange(ui: &mut Ui, heights: Heights, mut part: impl FnMut(&mut Ui, Part)) {
    let (width, height) = (ui.available_width(), ui.available_height());
    let screen_above = |below: f32| (height - STATUS_HEIGHT - below).max(heights.least_screen);
    let scrolling = egui::ScrollArea::vertical().min_scrolled_height(LEAST_CONTROLS / 2.0);
    if width < SIDE_BY_SIDE {
        part(ui, Part::Screen(screen_above(LEAST_CONTROLS.max(height - width))));
        scrolling.show(ui, |ui| [Part::Controls, Part::Measurements].map(|it| part(ui, it)));
        return;
    }
    // A screen much taller than it is wide would stretch every trace.
    let tallest = (width - CONTROLS_WIDTH).max(heights.least_screen);
    let screen = screen_above(heights.measurements).min(tallest);
    ui.horizontal_top(|ui| {
        ui.vertical(|ui| {
            ui.set_width(width - CONTROLS_WIDTH - GAP);
            part(ui, Part::Screen(screen));
        });
        let scrolling = scrolling.max_height(screen + theme::CONTROL_HEIGHT);
        ui.vertical(|ui| scrolling.show(ui, |ui| part(ui, Part::Controls)));
    });
    part(ui, Part::Measurements);
}

/// A key that stays lit while its view is on.
fn toggle(ui: &mut Ui, text: &str, is_on: &mut bool) -> egui::Response {
    let key = ui.add(egui::Button::new(text).selected(*is_on));
    if key.clicked() {
        *is_on = !*is_on;
    }
    key
}

/// The neighbour in the series 1, 2, 5, 10.
fn step(value: f64, is_up: bool) -> Option<f64> {
    let decade = value.log10().floor();
    let series = [0.5, 1.0, 2.0, 5.0, 10.0, 20.0].map(|n| format!("{n}e{decade}").parse::<f64>());
    let mut series = series.into_iter().flatten();
    match is_up {
        true => series.find(|next| *next > value * 1.001),
        false => series.rfind(|next| *next < value * 0.999),
    }
}

/// A row for a setting that spans the screen, shown and stepped by the division as on the knob.
fn scale_row(ui: &mut Ui, panel: &mut Panel<'_, '_>, name: &str, item: Item, divisions: f64) {
    let Some(setting) = panel.described(&item.id) else { return };
    let is_stale = panel.setting_state(&item).1;
    let current = panel.number(&item).map(|range| range / divisions);
    let range = |scale: f64| format!("{:.9e}", scale * divisions).parse().map(Value::Number).ok();
    let is_allowed = |scale: &f64| range(*scale).is_some_and(|it| setting.spell(&it, None).is_ok());
    let stepper = |ui: &mut Ui, icon, word, is_up| {
        let next = current.and_then(|scale| step(scale, is_up)).filter(is_allowed);
        let button = |ui: &mut Ui| widgets::icon_button(ui, icon, &format!("{word} {name}"));
        let is_clicked = ui.add_enabled_ui(next.is_some(), button).inner.clicked();
        next.filter(|_| is_clicked)
    };
    widgets::form_row(ui, name, |ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        let chosen = panel.live(ui, is_stale, |ui| {
            let refusal = || "Not sent: the instrument has no such scale.".to_owned();
            let check = |scale| is_allowed(&scale).then_some(()).ok_or_else(refusal);
            let field = Field::new(name).width(72.0).enter_only();
            let typed = field.number(ui, current, &setting.unit, check);
            let less = stepper(ui, icons::MINUS, "Less", false);
            stepper(ui, icons::PLUS, "More", true).or(less).or(typed)
        });
        if let Some(value) = chosen.and_then(range) {
            panel.set(&item, value);
        }
        panel.add_setting_button(ui, name, item);
    });
}

fn timebase_rows(ui: &mut Ui, panel: &mut Panel<'_, '_>) {
    scale_row(ui, panel, "Time/div", "time_range".into(), 10.0);
    panel.row(ui, "delay");
    panel.row(ui, "reference");
}

/// The rows for the length of a trace, and for having the cycle save one in each pass.
fn transfer_rows(ui: &mut Ui, panel: &mut Panel<'_, '_>, input: u8, points: &mut u32, all: &[u32]) {
    widgets::form_row(ui, "Points", |ui| {
        let choices = all.iter().map(|count| (*count, count.to_string()));
        *points = widgets::choice(ui, "Points", points, choices).unwrap_or(*points);
        if add_button(ui, "trace").clicked() {
            let mut capture = Capture::default();
            (capture.name, capture.station) =
                (panel.station.label().into(), panel.station.id.clone());
            (capture.input, capture.points) = (input, *points);
            panel.add_steps(Section::Body, vec![Action::Capture(capture)]);
        }
    });
}

/// The measurements of one channel or lane, which `source` names by its option and number.
fn measurements(
    ui: &mut Ui,
    panel: &mut Panel<'_, '_>,
    source: (&str, u8),
    values: impl Iterator<Item = (Measurement, Option<f64>)>,
    is_stale: bool,
) {
    let (option, number) = source;
    let values: Vec<_> = values.collect();
    widgets::card(ui, |ui| {
        let across = ((ui.available_width() / 190.0) as usize).max(1);
        ui.spacing_mut().item_spacing.y = 0.0;
        widgets::section_title(ui, &format!("Measured on {option} {number}"));
        for row in values.chunks(across) {
            ui.columns(across, |columns| {
                for (ui, (measurement, value)) in columns.iter_mut().zip(row) {
                    let label = format!("{option} {number} {}", measurement.label().to_lowercase());
                    let last = |ui: &mut Ui| {
                        let item = Item::new(measurement.quantity()).with(option, number);
                        panel.add_reading_button(ui, &label, item);
                        value_label(ui, *value, measurement.unit(), is_stale);
                    };
                    trailing(ui, last, |ui| drop(ui.label(widgets::muted(measurement.label()))));
                }
            });
        }
    });
}

/// With the digits that 8 bits and a few hundred samples support.
fn spell(value: f64, unit: &str) -> String {
    let (digits, unit) = units::with_prefix(value, unit, if unit == "V" { 3 } else { 4 });
    format!("{digits} {unit}")
}

fn value_label(ui: &mut Ui, value: Option<f64>, unit: &str, is_stale: bool) {
    let text = value.map_or("–".into(), |value| spell(value, unit));
    let text = egui::RichText::new(text).monospace();
    let label = ui.label(if is_stale || value.is_none() { text.weak() } else { text });
    if value.is_none() {
        label.on_hover_text(
            "The trace cannot tell: it is off the screen, or shows too few or too short edges.",
        );
    }
}

/// A menu of file formats. Gives the one that was chosen.
fn export_menu(ui: &mut Ui, is_enabled: bool, formats: &[&'static str]) -> Option<&'static str> {
    let button =
        widgets::named(ui.add_enabled(is_enabled, egui::Button::new(icons::EXPORT)), "Export");
    let menu = egui::Popup::menu(&button.on_hover_text("Export")).show(|ui| {
        let clicked = formats.iter().filter(|format| widgets::menu_item(ui, "", format, ""));
        clicked.fold(None, |_, format| Some(*format))
    });
    menu?.inner
}
