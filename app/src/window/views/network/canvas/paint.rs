//! A brush paints the scene, leaving out what is out of view or too small to read.

use egui::emath::TSTransform;
use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, StrokeKind, Ui, vec2};
use fieldbench_core::topology::Flag;

use crate::window::kit::theme::{self, Palette, RADIUS};
use crate::window::kit::{icons, widgets};
use crate::window::views::network::live::{Activity, Live, whole_milliseconds};
use crate::window::views::network::parts::flag_look;
use crate::window::views::network::review::Mark;
use crate::window::views::network::scene::{Card, Scene};

/// Below the first zoom a card shows only its name, and below the second only its state.
const DETAIL_ZOOM: f32 = 0.6;
const NAME_ZOOM: f32 = 0.3;
const SMALLEST_TEXT: f32 = 9.0;

pub(super) struct Look<'a> {
    pub(super) activity: Option<&'a Activity>,
    pub(super) mark: Option<Mark>,
    pub(super) flag: Option<&'a Flag>,
    pub(super) is_selected: bool,
    pub(super) is_hovered: bool,
}

pub(super) struct Brush {
    painter: Painter,
    palette: &'static Palette,
    pub(super) transform: TSTransform,
    /// The part of the drawing that is in view.
    visible: Rect,
}

impl Brush {
    pub(super) fn new(ui: &Ui, view: Rect, transform: TSTransform) -> Self {
        let (painter, palette) = (ui.painter_at(view), Palette::of(ui));
        painter.rect(view, RADIUS, palette.well, (1.0, palette.border), StrokeKind::Inside);
        let (painter, visible) = (ui.painter_at(view.shrink(1.0)), transform.inverse() * view);
        Self { painter, palette, transform, visible }
    }

    pub(super) fn shows(&self, part: Rect) -> bool {
        self.visible.intersects(part.expand(40.0))
    }

    pub(super) fn shows_details(&self) -> bool {
        self.transform.scaling >= DETAIL_ZOOM
    }

    /// Whole sizes only, so that zooming does not fill the font atlas.
    fn size(&self, size: f32) -> f32 {
        (size * self.transform.scaling).round().max(SMALLEST_TEXT)
    }

    fn font(&self, size: f32) -> FontId {
        FontId::proportional(self.size(size))
    }

    /// One line cut to fit `room`. Gives the width that it took. Both are in the drawing's units.
    fn text(&self, room: Rect, align: Align2, text: &str, font: FontId, colour: Color32) -> f32 {
        let room = self.transform * room;
        widgets::paint_line(&self.painter, room, align, text, font, colour) / self.transform.scaling
    }

    /// A box with round corners, in the drawing's units.
    fn rect(&self, rect: Rect, radius: f32, fill: Color32, outline: Stroke) {
        let radius = radius * self.transform.scaling;
        self.painter.rect(self.transform * rect, radius, fill, outline, StrokeKind::Inside);
    }

    /// Those that carry traffic are painted last, over the stretches that they share with others.
    pub(super) fn wires(&self, scene: &Scene, live: &Live) {
        let is_active = |card: &&Card| live.of(&card.id).is_some_and(|activity| activity.is_active);
        let is_in_view =
            |card: &&Card| !card.wire.is_empty() && self.shows(Rect::from_points(&card.wire));
        let (active, idle): (Vec<_>, Vec<_>) =
            scene.cards.iter().filter(is_in_view).partition(is_active);
        let muted = self.palette.muted;
        let quiet = self.palette.border.lerp_to_gamma(muted, 0.5);
        for (cards, stroke) in
            [(&idle, Stroke::new(1.0, quiet)), (&active, Stroke::new(2.0, self.palette.accent))]
        {
            for pair in cards.iter().flat_map(|card| card.wire.array_windows::<2>()) {
                self.painter.line_segment(pair.map(|point| self.transform * point), stroke);
            }
        }
        for card in idle.iter().chain(&active) {
            if card.repeater {
                let corners = super::repeater_corners(card).map(|corner| self.transform * corner);
                self.painter.add(Shape::convex_polygon(corners.into(), muted, Stroke::NONE));
            }
            if self.transform.scaling >= 0.85 && !card.cable.is_empty() {
                let room = Rect::from_min_size(card.tap() + vec2(3.0, -2.0), vec2(36.0, 0.0));
                self.text(room, Align2::LEFT_BOTTOM, &card.cable, self.font(9.0), muted);
            }
        }
    }

    pub(super) fn card(&self, card: &Card, look: &Look<'_>) {
        let (palette, zoom) = (self.palette, self.transform.scaling);
        let is_faulty = look.activity.is_some_and(|activity| activity.state.is_faulty());
        let attention = (look.mark.map(|mark| mark.look(palette).1))
            .or(is_faulty.then_some(palette.critical))
            .or(look.flag.map(|flag| flag_look(flag, palette).1));
        let fill = match attention {
            Some(colour) if zoom < NAME_ZOOM => colour,
            Some(colour) => palette.tint(colour),
            None if look.is_selected => palette.tint(palette.accent),
            None if look.is_hovered || zoom < NAME_ZOOM => palette.control,
            None => palette.surface,
        };
        let outline = match look.is_selected {
            true => Stroke::new(2.0, palette.accent),
            false => Stroke::new(1.0, attention.unwrap_or(palette.border)),
        };
        self.rect(card.rect, RADIUS.into(), fill, outline);
        if self.shows_details() {
            self.details(card, look);
        } else if zoom >= NAME_ZOOM {
            let room = card.rect.shrink(4.0).with_min_x(card.rect.left() + 8.0);
            self.text(room, Align2::LEFT_CENTER, &card.name, self.font(18.0), palette.text);
        }
    }

    fn details(&self, card: &Card, look: &Look<'_>) {
        let (palette, inner) = (self.palette, card.rect.shrink2(vec2(8.0, 0.0)));
        let line_at =
            |y: f32| Rect::from_min_size(inner.min + vec2(0.0, y), vec2(inner.width(), 0.0));
        let (mut upper, mut lower) = (line_at(13.5), line_at(30.0));
        let is_faulty = look.activity.is_some_and(|activity| activity.state.is_faulty());
        let (sign, size, colour) = match (look.flag.filter(|_| !is_faulty), look.activity) {
            (Some(flag), _) => (flag_look(flag, palette).0, 15.0, flag_look(flag, palette).1),
            (None, Some(activity)) => activity.state.mark(palette),
            (None, None) => ("", 8.0, palette.muted),
        };
        upper.max.x -= 2.0 + self.text(upper, Align2::RIGHT_CENTER, sign, self.font(size), colour);
        self.text(upper, Align2::LEFT_CENTER, card.icon, self.font(15.0), palette.muted);
        upper.min.x += 20.0;
        let name_font = theme::semibold(self.size(12.5));
        self.text(upper, Align2::LEFT_CENTER, &card.name, name_font, palette.text);

        let time = look.activity.and_then(|activity| activity.response_time);
        let time = time.map(whole_milliseconds).unwrap_or_default();
        let (note, colour) = match (look.mark, look.activity) {
            (Some(mark), _) => mark.look(palette),
            _ if is_faulty => ("offline", palette.critical),
            (_, Some(Activity { is_cut_off: true, .. })) => ("cut off", palette.muted),
            _ => (time.as_str(), palette.muted),
        };
        lower.max.x -= 4.0 + self.text(lower, Align2::RIGHT_CENTER, note, self.font(11.0), colour);
        self.text(lower, Align2::LEFT_CENTER, &card.detail, self.font(11.0), palette.muted);
    }

    /// A folded subnet shows its count, and whether a station in it is faulty. Gives its place on
    /// screen.
    pub(super) fn fold_handle(&self, card: &Card, has_fault_below: bool) -> Rect {
        let (text, colour, width) = match card.is_folded {
            true if has_fault_below => {
                (format!("{}{}", icons::WARNING_CIRCLE, card.below), self.palette.critical, 34.0)
            }
            true => (format!("+{}", card.below), self.palette.text, 30.0),
            false => ("−".into(), self.palette.muted, 14.0),
        };
        let handle =
            Rect::from_min_size(card.rect.right_center() - vec2(4.0, 7.0), vec2(width, 14.0));
        self.rect(handle, 7.0, self.palette.control, Stroke::new(1.0, self.palette.border));
        let room = Rect::from_center_size(handle.center(), vec2(60.0, 0.0));
        self.text(room, Align2::CENTER_CENTER, &text, self.font(10.0), colour);
        (self.transform * handle).expand(3.0)
    }
}

/// Says beside the pointer what dropping would do, and outlines the card under it.
pub(super) fn drag_hint(
    ui: &Ui,
    pointer: Pos2,
    text: &str,
    target: Option<Rect>,
    is_possible: bool,
) {
    let palette = Palette::of(ui);
    let layer = egui::LayerId::new(egui::Order::Tooltip, ui.scope_id().with("drag"));
    let painter = ui.ctx().layer_painter(layer);
    if let Some(target) = target {
        let colour = if is_possible { palette.accent } else { palette.critical };
        painter.rect_stroke(target, RADIUS, Stroke::new(2.0, colour), StrokeKind::Outside);
    }
    let galley =
        painter.layout(text.into(), egui::TextStyle::Body.resolve(ui.style()), palette.text, 300.0);
    let place = Rect::from_min_size(pointer + vec2(20.0, 20.0), galley.size());
    let outline = Stroke::new(1.0, palette.border);
    painter.rect(place.expand(6.0), RADIUS, palette.surface, outline, StrokeKind::Inside);
    painter.galley(place.min, galley, palette.text);
    ui.ctx().set_cursor_icon(egui::CursorIcon::Grabbing);
}
