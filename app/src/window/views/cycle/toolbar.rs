//! The toolbar chooses among the cycles, leads to the schedule and to mistakes, and single-steps.

use egui::Ui;
use fieldbench_core::cycle::{Control, Phase};
use fieldbench_core::project::Cycle;

use super::operations::Operation;
use super::{Editing, schedule};
use crate::window::forms::fields;
use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::words::{counted, stem, unused_name};

/// Adds it under a name of its own, and shows it.
pub(super) fn add_cycle(cx: &mut Cx<'_>, mut cycle: Cycle) {
    let cycles = &cx.model.project().cycles;
    cycle.name = unused_name(stem(&cycle.name), |name| cycles.iter().any(|it| it.name == name));
    fields::edit(cx, "add cycle", move |project| project.cycles.push(cycle));
    cx.send(Command::SelectCycle(cycles.len()));
}

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, editing: &mut Editing<'_>) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().combo_width = 138.0;
        let names = editing.model.project().cycles.iter().map(|cycle| &cycle.name).enumerate();
        let picked = ui.scope(|ui| {
            ui.set_max_width(220.0);
            widgets::choice(ui, "Cycle to edit", &editing.model.cycle, names)
        });
        picked.inner.into_iter().for_each(|index| cx.send(Command::SelectCycle(index)));
        if widgets::button(ui, icons::PLUS, "New cycle").clicked() {
            add_cycle(cx, Cycle::default());
        }
        let more = widgets::icon_button(ui, icons::DOTS_THREE_VERTICAL, "Cycle menu");
        egui::Popup::menu(&more).show(|ui| menu_ui(ui, cx, editing));
        let text = format!("{}  {}", icons::CLOCK, schedule::summary(editing.cycle));
        let button = egui::Button::new(text).selected(editing.selected.is_none());
        let button = ui.add(button.wrap_mode(egui::TextWrapMode::Extend));
        if widgets::named(button, "Schedule").clicked() {
            editing.operations.push(Operation::Select(None));
        }
        stepping_ui(ui, cx);
        mistakes_ui(ui, editing);
    });
    ui.add_space(2.0);
}

fn menu_ui(ui: &mut Ui, cx: &mut Cx<'_>, editing: &Editing<'_>) {
    if widgets::menu_item(ui, icons::COPY, "Duplicate the cycle", "") {
        add_cycle(cx, editing.cycle.clone());
    }
    if widgets::menu_item(ui, icons::TRASH, "Delete the cycle", "") {
        let index = editing.model.cycle;
        cx.edit("delete cycle", move |project| {
            if index < project.cycles.len() {
                project.cycles.remove(index);
            }
        });
    }
}

fn stepping_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let Some(run) = cx.model.active_run() else {
        let hint = "Starts the run paused, so that you can take it one step at a time.";
        if widgets::button(ui, icons::FOOTPRINTS, "Step through").on_hover_text(hint).clicked() {
            cx.send(Command::Start { paused: true });
        }
        return;
    };
    if run.status.phase == Phase::CleaningUp {
        return;
    }
    let hint = "Runs one step, and pauses before the next.";
    if widgets::button(ui, icons::FOOTPRINTS, "Next step").on_hover_text(hint).clicked() {
        cx.control(Control::Step);
    }
    let (icon, text, control) = match run.status.is_paused {
        true => (icons::PLAY, "Resume", Control::Resume),
        false => (icons::PAUSE, "Pause", Control::Pause),
    };
    if widgets::button(ui, icon, text).clicked() {
        cx.control(control);
    }
}

/// Each click goes to the next mistake.
fn mistakes_ui(ui: &mut Ui, editing: &mut Editing<'_>) {
    let mut places: Vec<_> = editing.derived.mistakes.keys().map(Some).collect();
    places.extend(editing.derived.end_mistake.as_ref().map(|_| None));
    places.sort();
    let Some(first) = places.first() else { return };
    let text = counted(places.len(), "mistake");
    let caption = egui::RichText::new(format!("{}  {text}", icons::WARNING_CIRCLE));
    let button =
        egui::Button::new(caption.color(Palette::of(ui).critical)).frame_when_inactive(false);
    if widgets::named(ui.add(button.wrap_mode(egui::TextWrapMode::Extend)), &text).clicked() {
        let next = places.iter().find(|place| **place > editing.selected).unwrap_or(first);
        editing.operations.push(Operation::Select(next.cloned()));
    }
}
