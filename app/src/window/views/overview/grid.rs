//! The grid places the tiles in rows from the left, with plots sharing the height that is left
//! over.

use egui::{Rect, Stroke, Ui, UiBuilder, Vec2, vec2};
use fieldbench_core::project::{Show, Tile, TileWidth};

use super::arrange::Arranger;
use super::scene::Scene;
use super::tiles;
use super::tiles::HeightRequest;
use crate::window::kit::plot::TimeAxis;
use crate::window::kit::theme::{CONTROL_HEIGHT, GAP, Palette, RADIUS};
use crate::window::kit::widgets;

/// In a narrower view every tile has a row of its own.
const LEAST_SHARED_WIDTH: f32 = 620.0;

fn sixths(width: TileWidth) -> u8 {
    match width {
        TileWidth::Third => 2,
        TileWidth::Half => 3,
        TileWidth::TwoThirds => 4,
        TileWidth::Full => 6,
    }
}

/// Each tile's place, from the top left of a view of size `room`.
fn place(tiles: &[Tile], room: Vec2, need: impl Fn(&Tile, f32) -> HeightRequest) -> Vec<Rect> {
    let sixth = (room.x + GAP) / 6.0;
    let (mut rows, mut used) = (Vec::<(HeightRequest, Vec<[f32; 2]>)>::new(), 6);
    for tile in tiles {
        let span = if room.x < LEAST_SHARED_WIDTH { 6 } else { sixths(tile.width) };
        if used + span > 6 {
            rows.push(Default::default());
            used = 0;
        }
        let (left, width) = (f32::from(used) * sixth, f32::from(span) * sixth - GAP);
        if let Some((row, places)) = rows.last_mut() {
            let own = need(tile, width);
            *row = HeightRequest {
                height: row.height.max(own.height),
                share: row.share.max(own.share),
            };
            places.push([left, width]);
        }
        used += span;
    }
    let spare = (room.y + GAP - rows.iter().map(|(row, _)| row.height + GAP).sum::<f32>()).max(0.0);
    let shares = rows.iter().map(|(row, _)| row.share).sum::<f32>().max(1.0);
    let (mut rects, mut top) = (Vec::new(), 0.0);
    for (row, places) in rows {
        let height = (row.height + spare * row.share / shares).floor();
        for [left, width] in &places {
            rects.push(Rect::from_min_size([*left, top].into(), vec2(*width, height)));
        }
        top += height + GAP;
    }
    rects
}

pub(super) fn show(
    ui: &mut Ui,
    scene: &Scene<'_>,
    tiles: &[Tile],
    time: &mut TimeAxis,
    arranger: &mut Arranger<'_, '_>,
    is_arranging: bool,
) {
    let header =
        |tile: &Tile| if is_arranging || !tile.title.is_empty() { CONTROL_HEIGHT } else { 0.0 };
    // Values are cards themselves, and need no other round them.
    let margin =
        |tile: &Tile| if tile.show == Show::Values && header(tile) == 0.0 { 0.0 } else { GAP };
    let height = ui.available_height() - 1.0;
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        let rects = place(tiles, vec2(ui.available_width(), height), |tile, width| {
            let need = scene.need(tile, width - 2.0 * margin(tile));
            HeightRequest { height: need.height + header(tile) + 2.0 * margin(tile), ..need }
        });
        let (_, all) =
            ui.allocate_space(vec2(ui.available_width(), rects.last().map_or(0.0, Rect::bottom)));
        let count_id = ui.make_persistent_id("tile count");
        let count_before = ui.data(|data| data.get_temp(count_id)).unwrap_or(usize::MAX);
        ui.data_mut(|data| data.insert_temp(count_id, tiles.len()));
        if let Some(added) = rects.last().filter(|_| is_arranging && tiles.len() > count_before) {
            ui.scroll_to_rect(added.translate(all.min.to_vec2()), None);
        }
        for (index, (tile, rect)) in tiles.iter().zip(rects).enumerate() {
            let rect = rect.translate(all.min.to_vec2());
            let (palette, inside) = (Palette::of(ui), rect.shrink(margin(tile)));
            if margin(tile) > 0.0 {
                let outline = Stroke::new(1.0, palette.border);
                ui.painter().rect(rect, RADIUS, palette.surface, outline, egui::StrokeKind::Inside);
            }
            let (head, body) = inside.split_top_bottom_at_y(inside.top() + header(tile));
            let mut part = |name: &str, rect: Rect| {
                ui.new_child(UiBuilder::new().id_salt((name, index)).max_rect(rect))
            };
            let (mut head, mut body) =
                (part("head", head.translate(vec2(0.0, -4.0))), part("body", body));
            body.shrink_clip_rect(rect);
            scene.tile_ui(&mut body, arranger.cx, tile, time);
            match is_arranging {
                true => arranger.header_ui(&mut head, index, tile, rect),
                false if tile.title.is_empty() => {}
                false => drop(head.horizontal(|ui| {
                    ui.add(egui::Label::new(widgets::strong(tiles::title(tile))).truncate())
                })),
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_share_rows_and_plots_take_the_height_left_over() {
        let tile = |show, width| {
            let mut tile = Tile::new(show);
            tile.width = width;
            tile
        };
        let tiles = [
            tile(Show::Values, TileWidth::Half),
            tile(Show::Trends, TileWidth::TwoThirds),
            tile(Show::Table, TileWidth::Third),
        ];
        let need = |tile: &Tile, _| HeightRequest {
            height: 100.0,
            share: f32::from(tile.show == Show::Trends),
        };
        let rects = place(&tiles, vec2(892.0, 500.0), need);
        let corners: Vec<_> =
            rects.iter().map(|r| [r.left(), r.top(), r.right(), r.bottom()]).collect();
        assert_eq!(
            corners,
            [[0.0, 0.0, 442.0, 100.0], [0.0, 108.0, 592.0, 500.0], [600.0, 108.0, 892.0, 500.0]]
        );
    }
}
