//! The palette offers the kinds of step, to click or drag into the cycle.

use egui::{Button, Sense, Ui};
use fieldbench_core::project::{Section, StepAddress};

use super::kinds::{GROUPS, Kind};
use super::operations::{Dragged, Operation};
use super::{Editing, arrange};
use crate::window::kit::theme::{CONTROL_HEIGHT, GAP};
use crate::window::kit::widgets;

/// Inside the selected step if it holds steps, else after it, else at the end of the body.
fn gap_for_click(editing: &Editing<'_>) -> StepAddress {
    match editing.selected {
        Some(step) => {
            arrange::end_of_branch(editing.cycle, step, 0).unwrap_or(arrange::after(step))
        }
        None => arrange::end_of_section(editing.cycle, Section::Body),
    }
}

pub(super) fn show(ui: &mut Ui, editing: &mut Editing<'_>) {
    egui::ScrollArea::vertical().id_salt("palette").show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 1.0;
        ui.spacing_mut().button_padding.x = 6.0;
        for (title, kinds) in GROUPS {
            widgets::section_title(ui, title);
            for kind @ Kind { icon, name, purpose, .. } in kinds {
                let button = Button::new((format!("{icon}  {name}"), egui::Atom::grow()))
                    .frame_when_inactive(false)
                    .min_size(egui::vec2(ui.available_width() - GAP, CONTROL_HEIGHT));
                let response = ui.add(button.sense(Sense::click_and_drag()));
                let response = widgets::named(response, &format!("Add step: {name}"));
                response.dnd_set_drag_payload(Dragged::New(kind));
                let hint = format!("{purpose}\nClick, or drag it into place.");
                if response.on_hover_text(hint).clicked() {
                    editing.operations.push(Operation::Add(kind, gap_for_click(editing)));
                }
            }
            ui.add_space(GAP);
        }
    });
}

/// The same as the items of a menu.
pub(super) fn menu_ui(ui: &mut Ui, gap: &StepAddress, editing: &mut Editing<'_>) {
    ui.spacing_mut().item_spacing.y = 0.0;
    for kind in Kind::all() {
        if widgets::menu_item(ui, kind.icon, kind.name, "") {
            editing.operations.push(Operation::Add(kind, gap.clone()));
        }
    }
}
