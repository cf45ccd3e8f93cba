//! These are the cards, banners, forms and styles of text that views are laid out with.

use egui::{Color32, FontId, Frame, Margin, Response, RichText, Stroke, Ui};
use fieldbench_core::units;

use super::{announce, button, primary_button};
use crate::window::kit::theme::{self, GAP, Palette, RADIUS, WIDE_GAP};

pub(crate) fn strong(text: impl Into<String>) -> RichText {
    RichText::new(text).font(theme::strong_font())
}

pub(crate) fn muted(text: impl Into<String>) -> RichText {
    RichText::new(text).weak()
}

/// A label on one line, cut with an ellipsis to fit.
pub(crate) fn cut_label(ui: &mut Ui, text: impl Into<egui::WidgetText>) -> Response {
    ui.add(egui::Label::new(text).truncate())
}

/// The large icon ahead of an alarm or a toast.
pub(crate) fn sign(ui: &mut Ui, icon: &str, colour: Color32) -> Response {
    ui.label(RichText::new(icon).color(colour).size(18.0))
}

pub(crate) fn progress_bar(fraction: f32, width: f32) -> egui::ProgressBar {
    egui::ProgressBar::new(fraction).desired_width(width).desired_height(8.0)
}

/// A small heading above a group of controls.
pub(crate) fn section_title(ui: &mut Ui, text: &str) {
    ui.label(RichText::new(text).font(theme::caption_font()).weak());
}

/// A raised box around one thing, as wide as the room it is given.
pub(crate) fn card<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> egui::InnerResponse<R> {
    let palette = Palette::of(ui);
    let frame = Frame::new().fill(palette.surface).stroke(Stroke::new(1.0, palette.border));
    frame.corner_radius(RADIUS).inner_margin(10).show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.vertical(contents).inner
    })
}

/// A card in a panel of fixed size, with `gap` towards the rest of the view.
pub(crate) fn docked_card(
    ui: &mut Ui,
    panel: egui::Panel,
    gap: Margin,
    contents: impl FnOnce(&mut Ui),
) {
    let panel = panel.frame(Frame::NONE.inner_margin(gap));
    panel.resizable(false).show_separator_line(false).show(ui, |ui| card(ui, contents));
}

/// A word in a coloured pill.
pub(crate) fn badge(ui: &mut Ui, text: &str, colour: Color32) -> Response {
    let galley = ui.painter().layout_no_wrap(text.into(), theme::caption_font(), colour);
    let (rect, response) =
        ui.allocate_exact_size(galley.size() + egui::vec2(16.0, 6.0), egui::Sense::hover());
    let fill = Palette::of(ui).tint(colour);
    ui.painter().rect(rect, 10, fill, (1.0, colour), egui::StrokeKind::Inside);
    ui.painter().galley(rect.center() - galley.size() / 2.0, galley, colour);
    announce(&response, egui::Role::Label, text);
    response
}

/// A message across the view, with room for buttons after its text.
pub(crate) fn banner(
    ui: &mut Ui,
    icon: &str,
    colour: Color32,
    text: &str,
    buttons: impl FnOnce(&mut Ui),
) {
    let frame = Frame::new().fill(Palette::of(ui).tint(colour)).corner_radius(RADIUS);
    frame.inner_margin(Margin::symmetric(10, 5)).show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.horizontal_wrapped(|ui| {
            ui.label(RichText::new(icon).color(colour).size(16.0));
            ui.label(text);
            buttons(ui);
        });
    });
}

/// Fixed-width digits with an SI prefix, or a word where there is no value. A stale value is
/// greyed.
pub(crate) fn reading(
    ui: &mut Ui,
    value: Result<f64, &str>,
    unit: &str,
    digits: usize,
    size: f32,
    is_stale: bool,
) -> Response {
    let palette = Palette::of(ui);
    let (text, unit, colour) = match value {
        Ok(number) => {
            let (text, unit) = units::with_prefix(number, unit, digits);
            (text, unit, palette.text)
        }
        Err(word) => (word.into(), String::new(), palette.warning),
    };
    figures(ui, &text, &unit, size, if is_stale { palette.muted } else { colour })
}

/// Fixed-width digits, as they are given, and their unit.
pub(crate) fn figures(ui: &mut Ui, text: &str, unit: &str, size: f32, colour: Color32) -> Response {
    let palette = Palette::of(ui);
    let mut job = egui::text::LayoutJob::default();
    let format = |font, colour| egui::TextFormat {
        valign: egui::Align::Center,
        ..egui::TextFormat::simple(font, colour)
    };
    job.append(text, 0.0, format(FontId::monospace(size), colour));
    let unit_font = FontId::proportional((size * 0.62).max(12.0));
    job.append(&format!(" {unit}"), 0.0, format(unit_font, palette.muted));
    cut_label(ui, job)
}

/// What a view shows when it has nothing: what to do next, with `(icon, text)` buttons of which the
/// first is the primary one. Gives the index of the one clicked.
pub(crate) fn empty_state(
    ui: &mut Ui,
    icon: &str,
    title: &str,
    advice: &str,
    buttons: &[(&str, &str)],
) -> Option<usize> {
    let mut clicked = None;
    ui.vertical_centered(|ui| {
        ui.add_space((ui.available_height() * 0.5 - 110.0).max(WIDE_GAP));
        ui.label(RichText::new(icon).size(40.0).weak());
        ui.heading(title);
        ui.allocate_ui(egui::vec2(ui.available_width().min(440.0), 0.0), |ui| {
            ui.label(muted(advice))
        });
        ui.add_space(GAP);
        // The row's width is known only from the frame before.
        let id = ui.make_persistent_id(("empty state", title));
        let width = ui.data(|data| data.get_temp(id)).unwrap_or(200.0_f32);
        ui.horizontal_wrapped(|ui| {
            ui.add_space(((ui.available_width() - width) / 2.0).max(0.0));
            let mut new_width = -GAP;
            for (index, (icon, text)) in buttons.iter().enumerate() {
                let add = if index == 0 { primary_button } else { button };
                let response = add(ui, icon, text);
                new_width += response.rect.width() + GAP;
                if response.clicked() {
                    clicked = Some(index);
                }
            }
            ui.data_mut(|data| data.insert_temp(id, new_width));
            if new_width != width {
                ui.ctx().request_repaint();
            }
        });
    });
    clicked
}

/// Two columns of labels and controls. Fill it with [`form_row`].
pub(crate) fn form<R>(ui: &mut Ui, name: &str, rows: impl FnOnce(&mut Ui) -> R) -> R {
    egui::Grid::new(name).num_columns(2).spacing([WIDE_GAP, GAP]).show(ui, rows).inner
}

pub(crate) fn form_row<R>(ui: &mut Ui, label: &str, controls: impl FnOnce(&mut Ui) -> R) -> R {
    let caption = ui.label(muted(label));
    // The control carries the name, so the caption must not be announced, or found, as well.
    caption.ctx.accesskit_node_builder(caption.id, |node| node.set_value(format!("{label}:")));
    let result = ui.horizontal(controls).inner;
    ui.end_row();
    result
}

/// A scrolling list of rows of one height, of which only those in view are laid out.
pub(crate) fn long_list<T>(
    ui: &mut Ui,
    area: egui::ScrollArea,
    row_height: f32,
    rows: impl ExactSizeIterator<Item = T>,
    mut row_ui: impl FnMut(&mut Ui, T),
) {
    ui.spacing_mut().item_spacing.y = 0.0;
    area.auto_shrink(false).show_rows(ui, row_height, rows.len(), |ui, visible| {
        rows.take(visible.end).skip(visible.start).for_each(|row| row_ui(ui, row));
    });
}

/// A row of a long list. More than a view's height out of view, it only takes the room that it last
/// took.
pub(crate) fn unless_far_away(ui: &mut Ui, number: usize, row: impl FnOnce(&mut Ui)) {
    let (id, top) = (ui.make_persistent_id(("row height", number)), ui.cursor().top());
    let near = ui.clip_rect().y_range().expand(ui.clip_rect().height());
    match ui.data(|data| data.get_temp::<f32>(id)).filter(|_| !near.contains(top)) {
        Some(height) => ui.add_space(height),
        None => {
            row(ui);
            let height = ui.cursor().top() - top;
            ui.data_mut(|data| data.insert_temp(id, height));
        }
    }
}
