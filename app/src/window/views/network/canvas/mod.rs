//! The canvas shows the drawing, and handles panning, selecting, folding and dragging.

mod paint;

use std::collections::HashMap;
use std::sync::Arc;

use egui::emath::TSTransform;
use egui::{Pos2, Rect, Response, Sense, Ui, Vec2, vec2};
use fieldbench_core::project::{Project, Station, StationId, StationKind};
use fieldbench_core::topology::{self, Flag};

use self::paint::{Brush, Look};
use super::live::Live;
use super::review::{Mark, Preview};
use super::scene::{Card, Scene};
use super::viewport::Viewport;
use crate::window::forms::station;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::toasts::Toast;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx, Tab};
use crate::window::state::model::Model;
use crate::words::sentence;

/// A tree of more stations than this starts with its subnets folded.
const CROWD: usize = 120;
/// A station that was clicked is scrolled into view only when no second click can follow.
const DOUBLE_CLICK_S: f64 = 0.4;

#[derive(Default)]
pub(super) struct Canvas {
    scene: Scene,
    /// What the scene was made from; `None` when it must be made again.
    drawn: Option<Arc<Project>>,
    marks: HashMap<StationId, Mark>,
    is_preview: bool,
    flags: Vec<Flag>,
    live: Live,
    viewport: Viewport,
    folds: HashMap<StationId, bool>,
    /// For stations that are not in `folds`; `None` leaves it to the size of the tree.
    all_folded: Option<bool>,
    selected: Option<StationId>,
    must_reveal: bool,
    clicked_at_s: f64,
}

/// The triangle that stands for a repeater, on the bus ahead of the card's station.
pub(super) fn repeater_corners(card: &Card) -> [Pos2; 3] {
    [vec2(-7.0, -24.0), vec2(7.0, -24.0), vec2(0.0, -13.0)].map(|corner| card.tap() + corner)
}

impl Canvas {
    pub(super) fn flags(&self) -> &[Flag] {
        &self.flags
    }

    pub(super) fn fold_all(&mut self, is_folded: bool) {
        self.folds.clear();
        (self.all_folded, self.drawn) = (Some(is_folded), None);
        self.viewport.release();
    }

    pub(super) fn keep_up(&mut self, model: &Model, preview: Option<&Preview>) {
        let project = preview.map_or(model.document.project(), |preview| &preview.project);
        if self.selected != model.selected {
            self.selected.clone_from(&model.selected);
            self.unfold_to_selection(project);
        }
        if std::mem::replace(&mut self.is_preview, preview.is_some()) != preview.is_some() {
            self.viewport.release();
        }
        if self.drawn.as_ref().is_some_and(|drawn| Arc::ptr_eq(drawn, project)) {
            return;
        }
        let by_default = self.all_folded.unwrap_or_else(|| project.stations().nth(CROWD).is_some());
        let is_folded = |station: &Station| {
            let usual = by_default && station.kind != StationKind::Master;
            self.folds.get(&station.id).copied().unwrap_or(usual)
        };
        self.scene = Scene::of(model, project, is_folded);
        self.marks = preview.map(|preview| preview.marks.clone()).unwrap_or_default();
        self.flags = model.project().links.iter().flat_map(topology::flags).collect();
        self.drawn = Some(project.clone());
    }

    fn unfold_to_selection(&mut self, project: &Project) {
        let Some(found) = self.selected.as_ref().and_then(|id| project.station(id)) else { return };
        let masters = std::iter::successors(found.path.parent(), |path| path.parent());
        self.folds.extend(
            masters.filter_map(|path| Some((found.link.station_at(&path)?.id.clone(), false))),
        );
        (self.drawn, self.must_reveal) = (None, true);
    }

    /// `room` is the size of the view with its side panel.
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, room: Vec2) {
        let (view, background) =
            ui.allocate_exact_size(ui.available_size(), Sense::click_and_drag());
        widgets::announce(&background, egui::Role::Canvas, "Network drawing");
        ui.set_clip_rect(view.intersect(ui.clip_rect()));
        self.live.keep_up(ui.ctx(), cx.model);
        self.move_view(ui, &background, room);
        if background.clicked() {
            cx.send(Command::Select(None));
        }
        let brush = Brush::new(ui, view, self.viewport.transform(view));
        brush.wires(&self.scene, &self.live);
        let mut toggled = None;
        for card in self.scene.cards.iter().filter(|card| brush.shows(card.rect)) {
            let rect = brush.transform * card.rect;
            let response = ui.interact(rect, ui.scope_id().with(&card.id), Sense::click_and_drag());
            brush.card(card, &self.look_of(card, &response));
            if response.clicked() {
                self.clicked_at_s = ui.ctx().time();
            }
            let is_double_clicked = self.card_response(ui, cx, card, response, brush.transform);
            if fold_handle_ui(ui, &brush, card, &self.live) || is_double_clicked {
                toggled = Some((card.id.clone(), !card.is_folded));
            }
        }
        if toggled.is_some() {
            self.folds.extend(toggled);
            self.drawn = None;
            ui.ctx().request_repaint();
        }
        self.zoom_buttons_ui(ui, view);
    }

    fn move_view(&mut self, ui: &Ui, background: &Response, room: Vec2) {
        let view = background.rect;
        self.viewport.pan(background.drag_delta());
        if let Some(pointer) = ui.ctx().pointer_hover_pos()
            && ui.rect_contains_pointer(view)
        {
            let (factor, scroll) =
                ui.input(|input| (input.zoom_delta(), input.smooth_scroll_delta()));
            self.viewport.zoom_by(factor, pointer - view.min);
            self.viewport.pan(scroll);
        }
        self.viewport.follow(self.scene.size, view.size(), room);
        if self.must_reveal && ui.ctx().time() - self.clicked_at_s > DOUBLE_CLICK_S {
            self.must_reveal = false;
            let is_selected = |card: &&Card| Some(&card.id) == self.selected.as_ref();
            if let Some(card) = self.scene.cards.iter().find(is_selected) {
                self.viewport.reveal(card.rect, view.size());
            }
        }
    }

    fn look_of<'a>(&'a self, card: &Card, response: &Response) -> Look<'a> {
        Look {
            activity: self.live.of(&card.id),
            mark: self.marks.get(&card.id).copied(),
            flag: self.flags.iter().find(|flag| flag.station == card.id),
            is_selected: !self.is_preview && self.selected.as_ref() == Some(&card.id),
            is_hovered: response.hovered() || response.has_focus(),
        }
    }

    /// Tells whether the card's subnet is to be folded or unfolded.
    fn card_response(
        &self,
        ui: &Ui,
        cx: &mut Cx<'_>,
        card: &Card,
        response: Response,
        transform: TSTransform,
    ) -> bool {
        widgets::announce(&response, egui::Role::Button, &format!("Node {}", card.name));
        if self.is_preview {
            response.on_hover_text(format!("{} {}", card.path, card.name));
            return false;
        }
        if response.clicked() {
            cx.send(Command::Select(Some(card.id.clone())));
        }
        if response.double_clicked() && card.has_panel {
            cx.send(Command::Show(Tab::Panel(card.id.clone())));
        }
        if card.above.is_some() && (response.dragged() || response.drag_stopped()) {
            self.drag_ui(ui, cx, card, &response, transform);
        }
        response.context_menu(|ui| station::menu_ui(ui, cx, &card.id));
        let toggles = response.double_clicked() && card.below > 0;
        response.on_hover_ui(|ui| {
            if let Some(found) = cx.model.project().station(&card.id) {
                station::details_ui(ui, cx.model, &found, &cx.model.station_state(&found));
            }
        });
        toggles
    }

    /// Dropped on a master, a station joins its bus; on any other station, it goes ahead of that.
    fn drag_ui(
        &self,
        ui: &Ui,
        cx: &mut Cx<'_>,
        card: &Card,
        response: &Response,
        transform: TSTransform,
    ) {
        let Some(pointer) = ui.ctx().pointer_interact_pos() else { return };
        let project = cx.model.project();
        let under = self.scene.cards.iter().find(|other| {
            other.id != card.id && (transform * other.rect.expand(5.0)).contains(pointer)
        });
        let target = under.and_then(|under| match under.has_panel {
            true => Some((self.scene.cards.get(under.above?)?, Some(under))),
            false => Some((under, None)),
        });
        let outcome = target.map(|(master, before)| {
            (master, before, project.address_after_move(&card.id, &master.id))
        });
        let hint = match &outcome {
            None => format!("Drop {} on another station", card.name),
            Some((master, None, Ok(address))) => {
                format!("{} below {}, address {address}", card.name, master.name)
            }
            Some((_, Some(before), Ok(address))) => {
                format!("{} ahead of {}, address {address}", card.name, before.name)
            }
            Some((_, _, Err(error))) => sentence(error),
        };
        let outlined = under.map(|under| transform * under.rect);
        paint::drag_hint(ui, pointer, &hint, outlined, matches!(outcome, Some((_, _, Ok(_)))));
        match outcome.filter(|_| response.drag_stopped()) {
            Some((master, before, Ok(address))) => {
                let before = before.map(|before| before.id.clone());
                move_station(cx, &card.id, &master.id, before, address);
            }
            Some((_, _, Err(_))) => cx.toast(Toast::error(hint)),
            None => {}
        }
    }

    fn zoom_buttons_ui(&mut self, ui: &mut Ui, view: Rect) {
        let size = vec2(3.0 * theme::CONTROL_HEIGHT + 2.0 * theme::GAP, theme::CONTROL_HEIGHT);
        let corner = Rect::from_min_size(view.max - size - Vec2::splat(theme::GAP), size);
        ui.painter().rect_filled(corner.expand(2.0), theme::RADIUS, Palette::of(ui).surface);
        let layout = egui::Layout::left_to_right(egui::Align::Center);
        let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(corner).layout(layout));
        for (icon, name, factor) in [
            (icons::MAGNIFYING_GLASS_MINUS, "Zoom out", 0.75),
            (icons::MAGNIFYING_GLASS_PLUS, "Zoom in", 1.0 / 0.75),
        ] {
            let button = widgets::icon_button(&mut ui, icon, name);
            if button.on_hover_text("Ctrl and the wheel zoom; dragging pans.").clicked() {
                self.viewport.zoom_by(factor, view.size() / 2.0);
            }
        }
        if widgets::icon_button(&mut ui, icons::CORNERS_OUT, "Fit the tree").clicked() {
            self.viewport.fit(self.scene.size, view.size());
        }
    }
}

/// Says so if the station cannot keep its address, which must then be set on the node too.
pub(super) fn move_station(
    cx: &mut Cx<'_>,
    id: &StationId,
    above: &StationId,
    before: Option<StationId>,
    address: u8,
) {
    let station = cx.model.project().station(id).map(|found| found.station);
    if let Some(station) =
        station.filter(|station| station.address != address && cx.model.active_run().is_none())
    {
        let (name, old) = (station.label(), station.address);
        let news = format!("Address {old} is taken there, so {name} now has address {address}.");
        cx.toast(Toast::done(news));
    }
    let (id, above) = (id.clone(), above.clone());
    // A move that has become impossible changes nothing.
    cx.edit("move station", move |project| {
        drop(project.move_station(&id, &above, before.as_ref()))
    });
}

/// Tells whether it was clicked.
fn fold_handle_ui(ui: &Ui, brush: &Brush, card: &Card, live: &Live) -> bool {
    if card.below == 0 || card.above.is_none() || !brush.shows_details() {
        return false;
    }
    let rect =
        brush.fold_handle(card, live.of(&card.id).is_some_and(|activity| activity.has_fault_below));
    let name = format!("{} {}", if card.is_folded { "Unfold" } else { "Fold" }, card.name);
    widgets::painted_button(ui, rect, (&card.id, "fold"), &name).on_hover_text(name).clicked()
}
