//! A brush paints the scene, leaving out what is out of view or too small to read.

use egui::emath::TSTransform;
use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, StrokeKind, Ui, vec2};
use fieldbench_core::topology::Flag;

use crate::window::kit::theme::{self, Palette, RADIUS};
use crate::window::kit::{icons, widgets};
use crate::window::state::model::StationState;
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
        painter.rect(
            view,
            RADIUS,
            palette.well,
            Stroke::new(1.0, palette.border),
            StrokeKind::Inside,
        );
        Self {
            painter: ui.painter_at(view.shrink(1.0)),
            palette,
            transform,
            visible: transform.inverse() * view,
        }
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

    /// One line cut to fit `width`, both in the drawing's units. Gives the width that it took.
    fn text(
        &self,
        at: Pos2,
        anchor: Align2,
        width: f32,
        text: &str,
        font: FontId,
        colour: Color32,
    ) -> f32 {
        let galley =
            widgets::cut_line(&self.painter, text, font, colour, width * self.transform.scaling);
        let place = anchor.anchor_size(self.transform * at, galley.size());
        self.painter.galley(place.min, galley, colour);
        place.width() / self.transform.scaling
    }

    /// Those that carry traffic are painted last, over the stretches that they share with others.
    pub(super) fn wires(&self, scene: &Scene, live: &Live) {
        let is_active = |card: &&Card| live.of(&card.id).is_some_and(|activity| activity.is_active);
        let in_view = scene
            .cards
            .iter()
            .filter(|card| !card.wire.is_empty() && self.shows(Rect::from_points(&card.wire)));
        let (active, idle): (Vec<_>, Vec<_>) = in_view.partition(is_active);
        let quiet = self.palette.border.lerp_to_gamma(self.palette.muted, 0.5);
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
                self.painter.add(Shape::convex_polygon(
                    corners.into(),
                    self.palette.muted,
                    Stroke::NONE,
                ));
            }
            if self.transform.scaling >= 0.85 && !card.cable.is_empty() {
                let font = FontId::proportional(self.size(9.0));
                self.text(
                    card.tap() + vec2(3.0, -2.0),
                    Align2::LEFT_BOTTOM,
                    36.0,
                    &card.cable,
                    font,
                    self.palette.muted,
                );
            }
        }
    }

    pub(super) fn card(&self, card: &Card, look: &Look<'_>) {
        let (palette, zoom) = (self.palette, self.transform.scaling);
        let is_faulty =
            look.activity.is_some_and(|activity| matches!(activity.state, StationState::Faulty(_)));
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
        self.painter.rect(
            self.transform * card.rect,
            f32::from(RADIUS) * zoom,
            fill,
            outline,
            StrokeKind::Inside,
        );
        if self.shows_details() {
            self.details(card, look);
        } else if zoom >= NAME_ZOOM {
            let (at, font) =
                (card.rect.left_center() + vec2(8.0, 0.0), FontId::proportional(self.size(18.0)));
            self.text(
                at,
                Align2::LEFT_CENTER,
                card.rect.width() - 12.0,
                &card.name,
                font,
                palette.text,
            );
        }
    }

    fn details(&self, card: &Card, look: &Look<'_>) {
        let (palette, inner) = (self.palette, card.rect.shrink2(vec2(8.0, 0.0)));
        let (upper, lower) = (inner.top() + 13.5, inner.top() + 30.0);
        let font = |size| FontId::proportional(self.size(size));
        let (sign, sign_size, sign_colour) =
            match (look.activity.map(|activity| &activity.state), look.flag) {
                (Some(StationState::Faulty(_)), _) => {
                    (icons::WARNING_CIRCLE, 15.0, palette.critical)
                }
                (_, Some(flag)) => (flag_look(flag, palette).0, 15.0, flag_look(flag, palette).1),
                (Some(StationState::Answering), _) => ("●", 8.0, palette.good),
                (Some(StationState::NotAsked), _) => ("○", 8.0, palette.muted),
                (None, _) => ("", 8.0, palette.muted),
            };
        let sign_width = self.text(
            Pos2::new(inner.right(), upper),
            Align2::RIGHT_CENTER,
            30.0,
            sign,
            font(sign_size),
            sign_colour,
        );
        self.text(
            Pos2::new(inner.left(), upper),
            Align2::LEFT_CENTER,
            30.0,
            card.icon,
            font(15.0),
            palette.muted,
        );
        let (name_at, name_font) =
            (Pos2::new(inner.left() + 20.0, upper), theme::semibold(self.size(12.5)));
        self.text(
            name_at,
            Align2::LEFT_CENTER,
            inner.width() - 22.0 - sign_width,
            &card.name,
            name_font,
            palette.text,
        );
        let (note, colour) = match (look.mark, look.activity) {
            (Some(mark), _) => (mark.look(palette).0.to_owned(), mark.look(palette).1),
            (_, Some(Activity { state: StationState::Faulty(_), .. })) => {
                ("offline".into(), palette.critical)
            }
            (_, Some(Activity { is_cut_off: true, .. })) => ("cut off".into(), palette.muted),
            (_, activity) => (
                activity
                    .and_then(|activity| activity.response_time)
                    .map(whole_milliseconds)
                    .unwrap_or_default(),
                palette.muted,
            ),
        };
        let note_width = self.text(
            Pos2::new(inner.right(), lower),
            Align2::RIGHT_CENTER,
            80.0,
            &note,
            font(11.0),
            colour,
        );
        self.text(
            Pos2::new(inner.left(), lower),
            Align2::LEFT_CENTER,
            inner.width() - note_width - 4.0,
            &card.detail,
            font(11.0),
            palette.muted,
        );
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
        let outline = Stroke::new(1.0, self.palette.border);
        self.painter.rect(
            self.transform * handle,
            7.0 * self.transform.scaling,
            self.palette.control,
            outline,
            StrokeKind::Inside,
        );
        self.text(
            handle.center(),
            Align2::CENTER_CENTER,
            60.0,
            &text,
            FontId::proportional(self.size(10.0)),
            colour,
        );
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
    let painter = ui
        .ctx()
        .layer_painter(egui::LayerId::new(egui::Order::Tooltip, ui.scope_id().with("drag")));
    if let Some(target) = target {
        let colour = if is_possible { palette.accent } else { palette.critical };
        painter.rect_stroke(target, RADIUS, Stroke::new(2.0, colour), StrokeKind::Outside);
    }
    let galley =
        painter.layout(text.into(), egui::TextStyle::Body.resolve(ui.style()), palette.text, 300.0);
    let place = Rect::from_min_size(pointer + vec2(20.0, 20.0), galley.size());
    painter.rect(
        place.expand(6.0),
        RADIUS,
        palette.surface,
        Stroke::new(1.0, palette.border),
        StrokeKind::Inside,
    );
    painter.galley(place.min, galley, palette.text);
    ui.ctx().set_cursor_icon(egui::CursorIcon::Grabbing);
}
