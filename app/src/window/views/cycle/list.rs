//! The list shows the three sections with their steps, which can be dragged.

use egui::{DragAndDrop, Rect, Response, RichText, Sense, Stroke, Ui, vec2};
use fieldbench_core::project::{Section, StepAddress};

use super::kinds::Kind;
use super::operations::{Dragged, Operation};
use super::row::indent;
use super::{Editing, arrange, palette, row};
use crate::window::kit::theme::{self, GAP, Palette};
use crate::window::kit::{icons, widgets};

const SLOT_HEIGHT: f32 = 22.0;

pub(super) fn show(ui: &mut Ui, editing: &mut Editing<'_>) {
    egui::ScrollArea::vertical().id_salt("steps").auto_shrink(false).show(ui, |ui| {
        let sections = [
            (Section::Setup, "Set-up", "once, at the start"),
            (Section::Body, "Each pass", "repeated on the schedule"),
            (Section::Cleanup, "Clean-up", "once, however the run ends"),
        ];
        for (section, title, when) in sections {
            widgets::card(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                ui.spacing_mut().interact_size.y = 18.0;
                ui.horizontal(|ui| {
                    ui.label(widgets::strong(title));
                    ui.label(widgets::muted(when).small());
                });
                ui.add_space(2.0);
                steps_ui(ui, editing, &StepAddress::first(section), &format!("to {title}"), false);
            });
        }
        follow_drag(ui);
    });
}

/// Shows the list that begins at `first`. `place` ends the name of the list's "Add step" button.
fn steps_ui(
    ui: &mut Ui,
    editing: &mut Editing<'_>,
    first: &StepAddress,
    place: &str,
    is_off: bool,
) {
    let mut address = first.clone();
    while let Some(step) = editing.cycle.step(&address) {
        let is_off = is_off || step.disabled;
        let response = row::show(ui, editing, &address, step, is_off);
        let branches = step.action.branches();
        let below =
            if branches.is_empty() { arrange::after(&address) } else { address.first_inside(0) };
        let is_upper =
            ui.ctx().pointer_hover_pos().is_some_and(|at| at.y < response.rect.center().y);
        match is_upper {
            true => drop_ui(ui, &response, &address, response.rect.top(), editing),
            false => drop_ui(ui, &response, &below, response.rect.bottom(), editing),
        }
        let top = ui.cursor().top();
        for branch in 0..branches.len() {
            let first = address.first_inside(branch);
            if branch > 0 {
                ui.horizontal(|ui| {
                    ui.add_space(indent(&first) + 4.0);
                    ui.label(widgets::muted("otherwise").italics());
                });
            }
            let name = Kind::of(&step.action).map_or("the step", |kind| kind.name);
            let place = if branch > 0 { "to otherwise".into() } else { format!("inside {name}") };
            steps_ui(ui, editing, &first, &place, is_off);
        }
        let guide = Stroke::new(1.0, Palette::of(ui).border);
        if !branches.is_empty() {
            let x = ui.max_rect().left() + indent(&address) + 13.0;
            ui.painter().vline(x, top..=ui.cursor().top() - 4.0, guide);
        }
        address.index += 1;
    }
    slot_ui(ui, &address, place, editing);
}

/// The end of a list: a menu of steps to add, and a place to drop one.
fn slot_ui(ui: &mut Ui, gap: &StepAddress, place: &str, editing: &mut Editing<'_>) {
    let palette = Palette::of(ui);
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), SLOT_HEIGHT), Sense::hover());
    let rect = rect.with_min_x(rect.left() + indent(gap));
    let response = ui.interact(rect, egui::Id::unique(("end of steps", gap)), Sense::click());
    let name = format!("Add a step {place}");
    widgets::announce(&response, egui::Role::Button, &name);
    let is_lit = response.hovered() || response.has_focus();
    if is_lit {
        ui.painter().rect_filled(rect, theme::RADIUS, palette.control);
    }
    ui.painter().text(
        rect.left_center() + vec2(7.0, 0.0),
        egui::Align2::LEFT_CENTER,
        format!("{}   Add step", icons::PLUS),
        egui::TextStyle::Small.resolve(ui.style()),
        if is_lit { palette.text } else { palette.muted },
    );
    drop_ui(ui, &response, gap, rect.top(), editing);
    egui::Popup::menu(&response).show(|ui| palette::menu_ui(ui, gap, editing));
}

/// Shows where the dragged step would go, and puts it there when it is let go.
fn drop_ui(ui: &Ui, over: &Response, gap: &StepAddress, y: f32, editing: &mut Editing<'_>) {
    let Some(dragged) = over.dnd_hover_payload::<Dragged>() else { return };
    if matches!(&*dragged, Dragged::Step(from) if arrange::landing(from, gap).is_none()) {
        return;
    }
    let (left, right) = (ui.max_rect().left() + indent(gap), over.rect.right());
    let line = Rect::from_x_y_ranges(left..=right, y - 1.0..=y + 1.0);
    let above_rows = egui::LayerId::new(egui::Order::Foreground, egui::Id::unique("drop mark"));
    ui.ctx().layer_painter(above_rows).rect_filled(line, 1, Palette::of(ui).accent);
    if over.dnd_release_payload::<Dragged>().is_some() {
        editing.operations.push(match Dragged::clone(&dragged) {
            Dragged::New(kind) => Operation::Add(kind, gap.clone()),
            Dragged::Step(from) => Operation::Move { from, gap: gap.clone() },
        });
    }
}

/// Names a new step at the pointer, and scrolls when the pointer is near the list's edge.
fn follow_drag(ui: &Ui) {
    let dragged = DragAndDrop::payload::<Dragged>(ui.ctx());
    let (Some(dragged), Some(pointer)) = (dragged, ui.ctx().pointer_hover_pos()) else { return };
    if let Dragged::New(kind) = *dragged {
        let area = egui::Area::new(egui::Id::unique("dragged step")).order(egui::Order::Tooltip);
        area.interactable(false).fixed_pos(pointer + vec2(14.0, 6.0)).show(ui.ctx(), |ui| {
            let Kind { icon, name, .. } = kind;
            let label = egui::Label::new(RichText::new(format!("{icon}  {name}"))).extend();
            egui::Frame::popup(ui.style()).show(ui, |ui| ui.add(label));
        });
    }
    let calm = ui.clip_rect().shrink2(vec2(0.0, 2.0 * GAP)).y_range();
    // Not `clamp`, which panics when the list is too low to have a calm part.
    let beyond = pointer.y - pointer.y.min(calm.max).max(calm.min);
    if beyond != 0.0 && ui.clip_rect().x_range().contains(pointer.x) {
        let at_once = egui::style::ScrollAnimation::none();
        ui.scroll_with_delta_animation(vec2(0.0, -beyond / 2.0), at_once);
        ui.ctx().request_repaint();
    }
}
