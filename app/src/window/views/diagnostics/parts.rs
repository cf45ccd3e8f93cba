//! Several of the pages are made of these pieces.

use egui::{Align2, Color32, FontId, Label, Rect, Response, RichText, Sense, Ui, vec2};
use fieldbench_core::diagnostics::{Field, Record};
use fieldbench_core::project::Located;

use crate::window::kit::theme::{self, CONTROL_HEIGHT, GAP, Palette, WIDE_GAP};
use crate::window::kit::{icons, widgets};
use crate::words::{capitalised, milliseconds};

pub(super) const ROW_HEIGHT: f32 = 20.0;
/// Below this width, things are stacked that would else stand side by side.
pub(super) const WIDE: f32 = 820.0;
const SMALL_DIGITS: f32 = 12.0;
/// Of a drop-down list, so that a bench's stations need little scrolling.
const LIST_HEIGHT: f32 = 460.0;
const CAPTION_HEIGHT: f32 = 17.0;
const CHARACTERS_SHOWN: usize = 600;

/// Like `1/2  Line`.
pub(super) fn title(found: &Located<'_>) -> String {
    format!("{}  {}", found.path, found.station.label()).trim().into()
}

/// Controls with captions, which wrap as wholes.
pub(super) fn row<R>(ui: &mut Ui, controls: impl FnOnce(&mut Ui) -> R) -> R {
    let layout = egui::Layout::left_to_right(egui::Align::Min).with_main_wrap(true);
    ui.allocate_ui_with_layout(vec2(ui.available_width(), CONTROL_HEIGHT), layout, controls).inner
}

/// A control under its caption, which may be empty.
pub(super) fn captioned<R>(
    ui: &mut Ui,
    caption: &str,
    width: f32,
    control: impl FnOnce(&mut Ui) -> R,
) -> R {
    let (rect, _) =
        ui.allocate_exact_size(vec2(width, CAPTION_HEIGHT + CONTROL_HEIGHT), Sense::hover());
    let (font, colour) = (theme::caption_font(), Palette::of(ui).muted);
    ui.painter().text(rect.min, Align2::LEFT_TOP, caption, font, colour);
    let below = egui::UiBuilder::new().max_rect(rect.with_min_y(rect.top() + CAPTION_HEIGHT));
    let mut inner = ui.new_child(below.layout(egui::Layout::left_to_right(egui::Align::Center)));
    (inner.spacing_mut().combo_width, inner.spacing_mut().combo_height) = (width, LIST_HEIGHT);
    control(&mut inner)
}

pub(super) fn digits(text: impl Into<String>) -> RichText {
    RichText::new(text).font(FontId::monospace(SMALL_DIGITS))
}

pub(super) fn mark(is_good: bool, palette: &Palette) -> (&'static str, Color32) {
    match is_good {
        true => (icons::CHECK_CIRCLE, palette.good),
        false => (icons::WARNING_CIRCLE, palette.critical),
    }
}

/// A row of a long list: texts cut to their columns, painted without a widget for each.
pub(super) struct ListRow {
    pub(super) response: Response,
    rest: Rect,
}

impl ListRow {
    pub(super) fn new(ui: &mut Ui, name: &str, is_selected: bool) -> Self {
        let (rect, response) =
            ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::click());
        widgets::announce(&response, egui::Role::Button, name);
        widgets::highlight_row(ui, &response, is_selected, theme::RADIUS / 2);
        Self { response, rest: rect.shrink2(vec2(4.0, 0.0)) }
    }

    pub(super) fn width_left(&self) -> f32 {
        self.rest.width()
    }

    pub(super) fn cell(&mut self, ui: &Ui, width: f32, text: &str, colour: Color32) {
        // Far more than fits, so that a long message costs no more to lay out than a short one.
        let text: String = text.chars().take(200).collect();
        let room = self.rest.with_max_x(self.rest.left() + (width - GAP).max(1.0));
        let font = FontId::monospace(SMALL_DIGITS);
        widgets::paint_line(ui.painter(), room, Align2::LEFT_CENTER, &text, font, colour);
        self.rest.min.x += width;
    }
}

/// One line of a table whose last columns wrap.
fn table_line(ui: &mut Ui, cells: [(f32, RichText); 3]) {
    ui.horizontal_top(|ui| {
        for (width, text) in cells {
            let layout = egui::Layout::top_down(egui::Align::Min);
            ui.allocate_ui_with_layout(vec2(width, 0.0), layout, |ui| {
                ui.set_width(width);
                ui.add(Label::new(text).wrap().selectable(true));
            });
        }
    });
}

fn table(ui: &mut Ui, title: &str, lines: impl FnOnce(&mut Ui)) {
    widgets::section_title(ui, title);
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        ui.spacing_mut().interact_size.y = 0.0;
        lines(ui);
    });
    ui.add_space(GAP / 2.0);
}

fn shortened(text: &str) -> String {
    match text.len() > CHARACTERS_SHOWN {
        true => format!("{text:.CHARACTERS_SHOWN$}…"),
        false => text.into(),
    }
}

/// A message field by field.
pub(super) fn fields_ui(ui: &mut Ui, title: &str, fields: &[Field]) {
    let (palette, room) =
        (Palette::of(ui), (ui.available_width() - 64.0 - 2.0 * GAP - WIDE_GAP).max(80.0));
    table(ui, title, |ui| {
        for field in fields {
            let colour = if field.is_faulty { palette.critical } else { palette.text };
            let share = if field.meaning.is_empty() { 0.98 } else { 0.42 };
            let cells = [
                (64.0, digits(field.name).color(palette.muted)),
                (room * share, digits(shortened(&field.characters))),
                (room * (1.0 - share), digits(shortened(&field.meaning)).color(colour)),
            ];
            table_line(ui, cells);
        }
    });
}

/// A message on each line that it crossed. It shows nothing unless there was more than one.
pub(super) fn hops_ui(ui: &mut Ui, hops: &[Record]) {
    let Some(first) = hops.first().filter(|_| hops.iter().any(Record::is_hop)) else { return };
    let (palette, room) =
        (Palette::of(ui), (ui.available_width() - 196.0 - 2.0 * GAP - WIDE_GAP).max(80.0));
    table(ui, "Hop by hop", |ui| {
        for hop in hops {
            let colour = if hop.is_faulty { palette.critical } else { palette.text };
            let time = format!("{:>9}", milliseconds(hop.at - first.at));
            let cells = [
                (72.0, digits(time).color(palette.muted)),
                (124.0, digits(hop.direction()).color(palette.muted)),
                (room, digits(shortened(&hop.text)).color(colour)),
            ];
            table_line(ui, cells);
        }
    });
}

/// A box for several lines of messages, which scrolls beyond `rows` of them.
pub(super) fn lines_editor(ui: &mut Ui, name: &str, text: &mut String, hint: &str, rows: usize) {
    let height = rows as f32 * ui.text_style_height(&egui::TextStyle::Monospace) + 2.0 * GAP;
    egui::ScrollArea::vertical().id_salt(name).max_height(height).show(ui, |ui| {
        let edit = egui::TextEdit::multiline(text).font(egui::TextStyle::Monospace).hint_text(hint);
        let edit = edit.margin(theme::FIELD_MARGIN).desired_rows(rows);
        widgets::named(ui.add(edit.desired_width(f32::INFINITY)), name);
    });
}

pub(super) fn mistake_ui(ui: &mut Ui, mistake: impl ToString) {
    let sentence = capitalised(mistake);
    widgets::banner(ui, icons::WARNING_CIRCLE, Palette::of(ui).critical, &sentence, |_| {});
}
