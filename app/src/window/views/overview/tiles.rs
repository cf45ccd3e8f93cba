//! Each kind of tile draws its contents here, and says how much room they take.

use chrono::{DateTime, Local};
use egui::{RichText, Ui};
use fieldbench_core::log::plots;
use fieldbench_core::project::{Show, Tile, TileHeight};

use super::gauges;
use super::scene::Scene;
use crate::window::kit::plot::{self, Column, LEAST_PLOT_HEIGHT, ROW_HEIGHT, TimeAxis};
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets;
use crate::window::state::command::Cx;
use crate::words::brief;

/// The least height that a tile needs, and its share of what is left over.
#[derive(Clone, Copy, Default)]
pub(super) struct HeightRequest {
    pub(super) height: f32,
    pub(super) share: f32,
}

pub(super) fn kind_name(show: &Show) -> &'static str {
    match show {
        Show::Values => "Values",
        Show::Bars(_) => "Bars",
        Show::Xy(_) => "XY plot",
        Show::Table => "Table",
        Show::Statistics => "Statistics",
        _ => "Trends",
    }
}

pub(super) fn title(tile: &Tile) -> &str {
    if tile.title.is_empty() { kind_name(&tile.show) } else { &tile.title }
}

impl Scene<'_> {
    /// The positions of the channels that the tile can show in this run.
    pub(super) fn shown(&self, tile: &Tile) -> Vec<usize> {
        match &tile.show {
            Show::Xy(xy) if !self.source.channels.iter().any(|channel| channel.name == xy.x) => {
                Vec::new()
            }
            _ => tile.shown(&self.source.channels),
        }
    }

    pub(super) fn need(&self, tile: &Tile, width: f32) -> HeightRequest {
        let shown = self.shown(tile);
        let fixed = |height| HeightRequest { height, share: 0.0 };
        let plots = match tile.show {
            _ if shown.is_empty() => return fixed(2.0 * ROW_HEIGHT),
            Show::Values => return fixed(gauges::values_height(shown.len(), width)),
            Show::Bars(_) => return fixed(gauges::BAR_HEIGHT * shown.len() as f32),
            Show::Statistics => return fixed(ROW_HEIGHT * (shown.len() as f32 + 1.4)),
            Show::Table => 1.0,
            _ => plots::by_unit(&self.source.channels, &shown).len() as f32,
        };
        let least = LEAST_PLOT_HEIGHT * (plots + 0.4);
        match tile.height {
            TileHeight::Short => fixed(least),
            TileHeight::Fill => HeightRequest { height: least, share: plots },
            TileHeight::Tall => fixed(2.0 * least + LEAST_PLOT_HEIGHT),
        }
    }

    pub(super) fn tile_ui(&self, ui: &mut Ui, cx: &mut Cx<'_>, tile: &Tile, time: &mut TimeAxis) {
        let (shown, sources) = (self.shown(tile), std::slice::from_ref(&self.source));
        match &tile.show {
            _ if !ui.is_rect_visible(ui.max_rect()) => {}
            _ if shown.is_empty() => {
                drop(ui.label(widgets::muted("This cycle has no channels for this tile.")))
            }
            Show::Values => gauges::values_ui(ui, cx, self, &shown),
            Show::Bars(scale) => gauges::bars_ui(ui, self, &shown, *scale),
            Show::Xy(xy) => plot::xy_ui(ui, sources, &shown, xy),
            Show::Table => self.table_ui(ui, tile, shown),
            Show::Statistics => plot::statistics_ui(ui, sources, &shown),
            _ => plot::trends_ui(ui, sources, &shown, time),
        }
    }

    /// The latest rows, newest first. Notes have a column if the tile shows all channels and a row
    /// has any.
    fn table_ui(&self, ui: &mut Ui, tile: &Tile, shown: Vec<usize>) {
        let channels: Vec<_> =
            shown.into_iter().filter_map(|at| Some((at, self.source.channels.get(at)?))).collect();
        let has_notes =
            tile.channels.is_empty() && self.rows.iter().any(|row| !row.notes.is_empty());
        let mut columns = vec![Column::text("Time", 70.0)];
        columns.extend(channels.iter().map(|(_, channel)| Column::numbers(&channel.name, 102.0)));
        columns.extend(has_notes.then(|| Column::text("Notes", 220.0)));
        let warning = Palette::of(ui).warning;
        plot::table_ui(ui, &columns, self.rows.len(), |row, column| {
            let Some(row) = self.rows.iter().nth_back(row) else { return "".into() };
            match column.checked_sub(1).map(|index| channels.get(index)) {
                None => {
                    widgets::muted(DateTime::<Local>::from(row.time).format("%H:%M:%S").to_string())
                }
                Some(None) => RichText::new(&row.notes).color(warning),
                Some(Some((at, channel))) => match row.values.get(*at).copied().flatten() {
                    Some(value) => brief(&Ok(value), &channel.unit).into(),
                    None => widgets::muted("–"),
                },
            }
        });
    }
}
