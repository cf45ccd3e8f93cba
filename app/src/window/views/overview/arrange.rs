//! The operator adds, moves, changes and removes tiles here. Each change is an edit of the project.

use egui::{Align, Layout, Rect, Stroke, Ui};
use fieldbench_core::project::{
    BarScale, Channel, Overview, Show, Tile, TileHeight, TileWidth, Xy,
};
use fieldbench_core::units;

use super::scene::Scene;
use super::tiles;
use crate::window::kit::icons;
use crate::window::kit::theme::{Palette, RADIUS};
use crate::window::kit::widgets::{self, ChannelTicks, Field, form_row};
use crate::window::state::command::Cx;

/// A tile being set up. Nothing changes until it is confirmed.
pub(super) struct TileDialog {
    /// `None` for a new tile.
    index: Option<usize>,
    tile: Tile,
    ticks: ChannelTicks,
}

/// The position of the tile being dragged.
struct Dragged(usize);

pub(super) struct Arranger<'a, 'b> {
    pub(super) cx: &'a mut Cx<'b>,
    /// As it is on the screen, which for an automatic one is not yet in the project.
    pub(super) layout: &'a Overview,
    pub(super) dialog: &'a mut Option<TileDialog>,
}

impl Arranger<'_, '_> {
    fn edit(&mut self, name: &str, change: impl FnOnce(&mut Vec<Tile>)) {
        let mut layout = self.layout.clone();
        change(&mut layout.tiles);
        self.cx.edit(name, move |project| project.overview = Some(layout));
    }

    fn move_tile(&mut self, from: usize, to: usize) {
        if from != to && from.max(to) < self.layout.tiles.len() {
            self.edit("move tile", |tiles| {
                let tile = tiles.remove(from);
                tiles.insert(to, tile);
            });
        }
    }

    pub(super) fn toolbar_ui(&mut self, ui: &mut Ui, scene: &Scene<'_>) {
        ui.separator();
        let channels = &scene.source.channels;
        let swept = Overview::automatic(scene.cycle).tiles.into_iter().map(|tile| tile.show);
        let first = channels.first().map_or("", |channel| &channel.name);
        let xy = swept.into_iter().find(|show| matches!(show, Show::Xy(_)));
        let xy = xy.unwrap_or_else(|| Show::Xy(Xy::new(first, false, false)));
        for show in [
            Show::Values,
            Show::Bars(BarScale::default()),
            Show::Trends,
            xy,
            Show::Table,
            Show::Statistics,
        ] {
            let kind = tiles::kind_name(&show);
            if widgets::named(widgets::button(ui, icons::PLUS, kind), &format!("Add {kind}"))
                .clicked()
            {
                *self.dialog = Some(TileDialog {
                    index: None,
                    tile: Tile::new(show),
                    ticks: ChannelTicks::default(),
                });
            }
        }
        ui.separator();
        let is_own = self.cx.model.project().overview.is_some();
        let reset = ui.add_enabled_ui(is_own, |ui| {
            widgets::button(ui, icons::ARROW_COUNTER_CLOCKWISE, "Automatic layout")
        });
        if reset.inner.clicked() {
            self.cx.edit("automatic layout", |project| project.overview = None);
        }
    }

    pub(super) fn header_ui(&mut self, ui: &mut Ui, index: usize, tile: &Tile, whole: Rect) {
        let (title, last) = (tiles::title(tile), self.layout.tiles.len() - 1);
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            let mut button = |icon, name: String, is_enabled| {
                ui.add_enabled_ui(is_enabled, |ui| widgets::icon_button(ui, icon, &name))
                    .inner
                    .clicked()
            };
            if button(icons::TRASH, format!("Remove {title}"), true) {
                self.edit("remove tile", |tiles| drop(tiles.remove(index)));
            }
            if button(icons::GEAR, format!("Set up {title}"), true) {
                *self.dialog = Some(TileDialog {
                    index: Some(index),
                    tile: tile.clone(),
                    ticks: ChannelTicks::of(&tile.channels),
                });
            }
            if button(icons::ARROW_RIGHT, format!("Move {title} later"), index < last) {
                self.move_tile(index, index + 1);
            }
            if button(icons::ARROW_LEFT, format!("Move {title} earlier"), index > 0) {
                self.move_tile(index, index.saturating_sub(1));
            }
            let (rect, id) = (ui.available_rect_before_wrap(), ui.make_persistent_id("handle"));
            let handle = ui.interact(rect, id, egui::Sense::drag());
            let handle = widgets::named(handle, &format!("Drag {title}"))
                .on_hover_cursor(egui::CursorIcon::Grab);
            handle.dnd_set_drag_payload(Dragged(index));
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let caption = widgets::strong(format!("{} {title}", icons::DOTS_SIX_VERTICAL));
                ui.add(egui::Label::new(caption).truncate())
            });
        });
        let dragged = egui::DragAndDrop::payload::<Dragged>(ui.ctx())
            .filter(|_| ui.rect_contains_pointer(whole));
        if let Some(from) = dragged.map(|dragged| dragged.0) {
            let stroke = Stroke::new(2.0, Palette::of(ui).accent);
            ui.painter().rect_stroke(whole, RADIUS, stroke, egui::StrokeKind::Inside);
            if ui.input(|input| input.pointer.any_released()) {
                self.move_tile(from, index);
            }
        }
    }

    pub(super) fn dialog_ui(&mut self, context: &egui::Context, channels: &[Channel]) {
        let Some(mut dialog) = self.dialog.take() else { return };
        let mut is_confirmed = false;
        let title = format!("{} tile", tiles::kind_name(&dialog.tile.show));
        let state = widgets::dialog(context, &title, 470.0, |ui| {
            is_confirmed = dialog.contents_ui(ui, channels)
        });
        match dialog.index {
            _ if !is_confirmed => *self.dialog = (!state.is_closed()).then_some(dialog),
            None => self.edit("add tile", |tiles| tiles.push(dialog.tile)),
            Some(index) => self.edit("change tile", |tiles| {
                if let Some(tile) = tiles.get_mut(index) {
                    *tile = dialog.tile;
                }
            }),
        }
    }
}

impl TileDialog {
    /// Tells whether it was confirmed.
    fn contents_ui(&mut self, ui: &mut Ui, channels: &[Channel]) -> bool {
        widgets::form(ui, "tile", |ui| {
            let title = Field::new("Title").hint("optional").width(300.0);
            if let Some(title) = form_row(ui, "Title", |ui| title.text(ui, &self.tile.title)) {
                self.tile.title = title;
            }
            self.size_ui(ui);
            match &mut self.tile.show {
                Show::Xy(xy) => xy_ui(ui, xy, channels),
                Show::Bars(scale) => scale_ui(ui, scale),
                _ => {}
            }
        });
        ui.separator();
        self.ticks.show(ui, channels);
        let mut is_confirmed = false;
        widgets::dialog_buttons(ui, |ui| {
            let verb = if self.index.is_some() { "Apply" } else { "Add" };
            let confirm = ui.add_enabled_ui(self.ticks.names().is_some(), |ui| {
                widgets::primary_button(ui, "", verb)
            });
            is_confirmed =
                confirm.inner.on_disabled_hover_text("Tick at least one channel.").clicked();
            widgets::cancel_button(ui);
        });
        self.tile.channels = self.ticks.names().unwrap_or_default();
        is_confirmed
    }

    fn size_ui(&mut self, ui: &mut Ui) {
        let tile = &mut self.tile;
        let widths = [
            (TileWidth::Third, "A third"),
            (TileWidth::Half, "Half"),
            (TileWidth::TwoThirds, "Two thirds"),
            (TileWidth::Full, "Full"),
        ];
        tile.width = form_row(ui, "Width", |ui| widgets::segments(ui, &tile.width, widths))
            .unwrap_or(tile.width);
        if matches!(tile.show, Show::Trends | Show::Xy(_) | Show::Table) {
            let heights = [
                (TileHeight::Short, "Short"),
                (TileHeight::Fill, "Fill the view"),
                (TileHeight::Tall, "Tall"),
            ];
            tile.height = form_row(ui, "Height", |ui| widgets::segments(ui, &tile.height, heights))
                .unwrap_or(tile.height);
        }
    }
}

fn xy_ui(ui: &mut Ui, xy: &mut Xy, channels: &[Channel]) {
    let names = channels.iter().map(|channel| (channel.name.clone(), &channel.name));
    if let Some(x) = form_row(ui, "Against", |ui| widgets::choice(ui, "Against", &xy.x, names)) {
        xy.x = x;
    }
    form_row(ui, "Axes", |ui| {
        ui.checkbox(&mut xy.log_x, "Logarithmic X");
        ui.checkbox(&mut xy.log_y, "Logarithmic Y");
    });
}

fn scale_ui(ui: &mut Ui, scale: &mut BarScale) {
    let end_ui = |ui: &mut Ui, name: &str, end: Option<f64>, is_in_order: &dyn Fn(f64) -> bool| {
        let parse = |text: &str| match units::parse_number(text, "") {
            _ if text.trim().is_empty() => Ok(None),
            Ok(number) if is_in_order(number) => Ok(Some(number)),
            Ok(_) => Err("The low end must be below the high end.".into()),
            Err(error) => Err(error.to_string()),
        };
        let shown = end.map(units::exact).unwrap_or_default();
        form_row(ui, name, |ui| Field::new(name).hint("automatic").parsed(ui, &shown, parse))
            .unwrap_or(end)
    };
    scale.low = end_ui(ui, "Low end", scale.low, &|low| scale.high.is_none_or(|high| low < high));
    scale.high = end_ui(ui, "High end", scale.high, &|high| scale.low.is_none_or(|low| low < high));
}
