//! The forms of steps and alarms have these rows in common. They change a copy that the caller
//! owns.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::description::Description;
use fieldbench_core::project::Options;

use super::options::option_picker;
use crate::window::kit::icons;
use crate::window::kit::theme::{GAP, Palette, RADIUS};
use crate::window::kit::widgets::{self, Field, form_row};
use crate::window::state::command::Cx;
use crate::words::caption;

pub(crate) const WIDE: f32 = 190.0;
pub(crate) const NARROW: f32 = 96.0;
/// Narrower than this, a tab has its form below its list.
const SIDE_FORM_NEEDS: f32 = 700.0;

/// Changes `value` if there is a new one, and tells whether there was.
pub(crate) fn put<T>(value: &mut T, new: Option<T>) -> bool {
    new.map(|new| *value = new).is_some()
}

/// The place for the selected thing's form: at the right, or below in a narrow tab.
pub(crate) fn form_panel(ui: &mut Ui, id: &str, contents: impl FnOnce(&mut Ui)) {
    let palette = Palette::of(ui);
    let frame = egui::Frame::new().fill(palette.surface).corner_radius(RADIUS).inner_margin(10);
    let frame = frame.stroke(egui::Stroke::new(1.0, palette.border));
    let panel = if ui.available_width() >= SIDE_FORM_NEEDS {
        let frame = frame.outer_margin(egui::Margin { left: GAP as i8, ..Default::default() });
        egui::Panel::right(egui::Id::unique((id, "right"))).exact_size(356.0).frame(frame)
    } else {
        let frame = frame.outer_margin(egui::Margin { top: GAP as i8, ..Default::default() });
        let height = ui.available_height() * 0.45;
        egui::Panel::bottom(egui::Id::unique((id, "below"))).exact_size(height).frame(frame)
    };
    panel.resizable(false).show_separator_line(false).show(ui, |ui| {
        egui::ScrollArea::vertical().id_salt(id).auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().combo_width = WIDE + 14.0;
            contents(ui);
        });
    });
}

/// A form whose labels take the same room as those of the forms above and below it.
pub(crate) fn form<R>(ui: &mut Ui, name: &str, rows: impl FnOnce(&mut Ui) -> R) -> R {
    let grid = egui::Grid::new(name).num_columns(2).min_col_width(96.0).spacing([GAP, 6.0]);
    grid.show(ui, rows).inner
}

pub(crate) fn choice_row<T: PartialEq, S: AsRef<str>>(
    ui: &mut Ui,
    label: &str,
    current: &T,
    options: impl IntoIterator<Item = (T, S)>,
) -> Option<T> {
    form_row(ui, label, |ui| {
        ui.set_max_width(WIDE + 14.0);
        widgets::choice(ui, label, current, options)
    })
}

pub(crate) fn text_row(ui: &mut Ui, label: &str, text: &mut String) {
    put(text, form_row(ui, label, |ui| Field::new(label).width(WIDE).text(ui, text)));
}

pub(crate) fn duration_row(ui: &mut Ui, label: &str, span: &mut Duration) {
    put(span, form_row(ui, label, |ui| Field::new(label).width(NARROW).duration(ui, *span)));
}

pub(crate) fn number_row(ui: &mut Ui, label: &str, number: &mut f64, unit: &str) {
    let field = Field::new(label).width(NARROW);
    put(number, form_row(ui, label, |ui| field.number(ui, Some(*number), unit, |_| Ok(()))));
}

/// A whole number with a few words after it.
pub(crate) fn count_row(
    ui: &mut Ui,
    (label, words): (&str, &str),
    current: u32,
    allowed: std::ops::RangeInclusive<u32>,
) -> Option<u32> {
    form_row(ui, label, |ui| {
        let count = Field::new(label).width(NARROW / 2.0).integer(ui, current, allowed);
        ui.label(widgets::muted(words));
        count
    })
}

/// A row whose field may be left empty, which `hint` gives the meaning of.
pub(crate) fn optional_row<T, E: ToString>(
    ui: &mut Ui,
    (label, hint): (&str, &str),
    value: &mut Option<T>,
    show: impl Fn(&T) -> String,
    parse: impl Fn(&str) -> Result<T, E>,
) {
    let shown = value.as_ref().map(show);
    let field = Field::new(label).hint(hint).width(NARROW);
    put(value, form_row(ui, label, |ui| field.optional(ui, shown, parse)));
}

/// The pickers for the options that these messages have.
pub(crate) fn option_rows<'a>(
    ui: &mut Ui,
    description: &Description,
    messages: impl IntoIterator<Item = &'a str>,
    options: &mut Options,
) {
    for spec in description.options_in(messages) {
        let label = caption(&spec.label, &spec.id);
        form_row(ui, label, |ui| option_picker(ui, label, spec, options));
    }
}

pub(crate) fn warning_banner(ui: &mut Ui, text: &str) {
    widgets::banner(ui, icons::WARNING, Palette::of(ui).warning, text, |_| {});
}

pub(crate) fn error_banner(ui: &mut Ui, text: &str) {
    widgets::banner(ui, icons::WARNING_OCTAGON, Palette::of(ui).critical, text, |_| {});
}

/// An edit that also gives stations the models they were recognised as, which steps rely on.
pub(crate) fn edit(
    cx: &mut Cx<'_>,
    name: &str,
    change: impl FnOnce(&mut fieldbench_core::project::Project) + 'static,
) {
    let model = cx.model;
    let stations = model.project().stations().map(|found| found.station);
    let unnamed = stations.filter(|it| it.model.is_empty() && model.active_run().is_none());
    let recognised: Vec<_> = unnamed
        .filter_map(|it| Some((it.id.clone(), model.recognised(it)?.model.clone())))
        .collect();
    cx.edit(name, move |project| {
        for (id, model) in recognised {
            project.station_mut(&id).into_iter().for_each(|it| it.model.clone_from(&model));
        }
        change(project);
    });
}
