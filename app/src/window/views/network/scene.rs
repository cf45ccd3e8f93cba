//! The scene is the drawing as boxes and lines, which the window and the SVG export both paint.

use egui::{Pos2, Rect, Vec2, pos2, vec2};
use fieldbench_core::StationPath;
use fieldbench_core::project::{Project, Station, StationId, StationKind};
use fieldbench_core::topology::{Layout, Placed};

use crate::window::forms::station;
use crate::window::state::model::Model;

pub(super) const CARD: Vec2 = vec2(154.0, 42.0);
const PITCH: Vec2 = vec2(204.0, 52.0);
/// From a bus to the stations on it.
const STUB: f32 = 34.0;
const MARGIN: f32 = 14.0;

pub(super) struct Card {
    pub(super) id: StationId,
    pub(super) path: StationPath,
    pub(super) rect: Rect,
    pub(super) icon: &'static str,
    pub(super) name: String,
    pub(super) detail: String,
    /// The index of its master's card.
    pub(super) above: Option<usize>,
    /// From its master to it.
    pub(super) wire: Vec<Pos2>,
    /// Like "120 m"; empty if it is not known.
    pub(super) cable: String,
    pub(super) repeater: bool,
    /// The stations directly below it.
    pub(super) below: usize,
    pub(super) is_folded: bool,
    pub(super) has_panel: bool,
}

impl Card {
    /// Where its stub leaves the bus.
    pub(super) fn tap(&self) -> Pos2 {
        self.rect.left_center() - vec2(STUB, 0.0)
    }
}

#[derive(Default)]
pub(super) struct Scene {
    pub(super) cards: Vec<Card>,
    pub(super) size: Vec2,
}

impl Scene {
    pub(super) fn of(
        model: &Model,
        project: &Project,
        is_folded: impl Fn(&Station) -> bool,
    ) -> Self {
        let layout = Layout::of(&project.links, &is_folded);
        let rect_of = |placed: &Placed<'_>| {
            let cell = vec2(placed.column as f32, placed.row as f32);
            Rect::from_min_size(pos2(MARGIN, MARGIN) + cell * PITCH, CARD)
        };
        let cards = layout.stations.iter().map(|placed| {
            let (station, rect) = (placed.station, rect_of(placed));
            let master = placed.above.and_then(|index| layout.stations.get(index));
            Card {
                id: station.id.clone(),
                path: placed.path.clone(),
                rect,
                icon: station::icon(model, station),
                name: station.label().into(),
                detail: detail(placed),
                above: placed.above,
                wire: master.map(|master| wire(rect_of(master), rect)).unwrap_or_default(),
                cable: if station.cable_m > 0.0 {
                    format!("{:.0} m", station.cable_m.ceil())
                } else {
                    String::new()
                },
                repeater: station.repeater,
                below: station.stations.len(),
                is_folded: is_folded(station) && !station.stations.is_empty(),
                has_panel: station::has_panel(station),
            }
        });
        let cells = vec2(layout.columns as f32, layout.rows as f32);
        let handle_room = vec2(16.0, 0.0);
        Self {
            cards: cards.collect(),
            size: cells * PITCH - (PITCH - CARD) + Vec2::splat(2.0 * MARGIN) + handle_room,
        }
    }
}

fn detail(placed: &Placed<'_>) -> String {
    let Placed { link, station, path, .. } = placed;
    let what = match station.kind {
        StationKind::Master => return link.line.to_string(),
        StationKind::Advantech => "Advantech",
        kind if station.model.is_empty() => kind.caption(),
        _ => &station.model,
    };
    if path.is_empty() { what.into() } else { format!("{} · {what}", station.address) }
}

/// A long bus goes on in further columns, which are fed along the gap above the master's row.
fn wire(master: Rect, station: Rect) -> Vec<Pos2> {
    let (start, end) = (master.right_center(), station.left_center());
    let (first_bus, bus) = (master.left() + PITCH.x - STUB, end.x - STUB);
    let gap = master.top() - (PITCH.y - CARD.y) / 2.0;
    let mut points = vec![start, pos2(first_bus, start.y)];
    if bus > first_bus + 1.0 {
        points.extend([pos2(first_bus, gap), pos2(bus, gap)]);
    }
    points.extend([pos2(bus, end.y), end]);
    points.dedup();
    points
}
