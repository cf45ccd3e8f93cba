//! Tables that lay out only the cells in view.

use egui::{Align, Layout, Rect, RichText, Ui, UiBuilder, vec2};
use fieldbench_core::units;

use super::Source;
use crate::window::kit::theme::{self, GAP, Palette};
use crate::window::kit::widgets;

pub(crate) const ROW_HEIGHT: f32 = 22.0;

pub(crate) struct Column {
    title: String,
    /// Spare room is shared out in proportion.
    least_width: f32,
    is_numeric: bool,
}

impl Column {
    pub(crate) fn text(title: &str, least_width: f32) -> Self {
        Self { title: title.into(), least_width, is_numeric: false }
    }

    pub(crate) fn numbers(title: &str, least_width: f32) -> Self {
        Self { is_numeric: true, ..Self::text(title, least_width) }
    }
}

/// Fills the `Ui`, under a header that stays in view. `cell` is given a row and a column.
pub(crate) fn table_ui(
    ui: &mut Ui,
    columns: &[Column],
    rows: usize,
    cell: impl Fn(usize, usize) -> RichText,
) {
    let least: f32 = columns.iter().map(|column| column.least_width).sum();
    let stretch = ((ui.available_width() - GAP) / least).max(1.0);
    let row_ui = |ui: &mut Ui, row: Option<usize>| {
        let (_, mut rect) = ui.allocate_space(vec2(least * stretch, ROW_HEIGHT));
        if row.is_some_and(|row| row.is_multiple_of(2)) {
            ui.painter().rect_filled(rect, 3, ui.visuals().faint_bg_color);
        }
        for (index, column) in columns.iter().enumerate() {
            let (own, rest): (Rect, Rect) =
                rect.split_left_right_at_x(rect.left() + column.least_width * stretch);
            rect = rest;
            // A number that the edge cuts short would read as another number.
            let in_view = ui.clip_rect().x_range().expand(GAP);
            let is_cut = column.is_numeric
                && row.is_some()
                && !(in_view.contains(own.left()) && in_view.contains(own.right()));
            if is_cut || !ui.is_rect_visible(own) {
                continue;
            }
            let (text, layout) = match (row.map(|row| cell(row, index)), column.is_numeric) {
                (text, true) => {
                    (text.map(RichText::monospace), Layout::right_to_left(Align::Center))
                }
                (text, false) => (text, Layout::left_to_right(Align::Center)),
            };
            let text =
                text.unwrap_or_else(|| widgets::muted(&column.title).font(theme::semibold(12.0)));
            let place =
                UiBuilder::new().id_salt((row, index)).max_rect(own.shrink2(vec2(GAP / 2.0, 0.0)));
            ui.new_child(place.layout(layout)).add(egui::Label::new(text).truncate());
        }
    };
    ui.spacing_mut().item_spacing.y = 0.0;
    ui.spacing_mut().interact_size.y = ROW_HEIGHT;
    egui::ScrollArea::horizontal().auto_shrink(false).show(ui, |ui| {
        row_ui(ui, None);
        let body = egui::ScrollArea::vertical().auto_shrink(false).min_scrolled_height(0.0);
        body.show_rows(ui, ROW_HEIGHT, rows, |ui, in_view| {
            in_view.for_each(|row| row_ui(ui, Some(row)))
        });
    });
}

/// Of the whole run, for the first source's `shown` channels and their namesakes in the others.
pub(crate) fn statistics_ui(ui: &mut Ui, sources: &[Source<'_>], shown: &[usize]) {
    let channels = shown.iter().filter_map(|at| sources.first()?.channels.get(*at));
    let rows = channels.flat_map(|channel| {
        sources.iter().filter_map(move |source| {
            Some((source, channel, source.statistics(source.position(channel)?)))
        })
    });
    let rows: Vec<_> = rows.collect();
    let numbers = [
        ("Minimum", 104.0),
        ("Maximum", 104.0),
        ("Mean", 104.0),
        ("Std. dev.", 80.0),
        ("Readings", 72.0),
        ("Missed", 56.0),
    ];
    let numbers = numbers.map(|(title, width)| Column::numbers(title, width));
    let name = Column::text("Channel", if sources.len() > 1 { 170.0 } else { 100.0 });
    let warning = Palette::of(ui).warning;
    let columns: Vec<_> = [name].into_iter().chain(numbers).collect();
    table_ui(ui, &columns, rows.len(), |row, column| {
        let Some((source, channel, (statistics, missed))) = rows.get(row) else {
            return "".into();
        };
        let number = |value: Option<f64>, digits| {
            let parts = value.map(|value| units::with_prefix(value, &channel.unit, digits));
            let text = parts.map_or("–".into(), |(digits, unit)| format!("{digits} {unit}"));
            text.trim_end().into()
        };
        match column {
            0 => source.name_of(channel).into(),
            1 => number(statistics.range().map(|(least, _)| least), 7),
            2 => number(statistics.range().map(|(_, greatest)| greatest), 7),
            3 => number(statistics.mean(), 7),
            4 => number(statistics.deviation(), 3),
            5 => statistics.count().to_string().into(),
            _ if *missed > 0 => RichText::new(missed.to_string()).color(warning),
            _ => "0".into(),
        }
    });
}
