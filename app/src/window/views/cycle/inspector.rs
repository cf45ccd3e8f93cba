//! The inspector shows the selected step: what can be done with it, its form and its options.

use egui::{Align, Layout, Ui};
use fieldbench_core::project::{OnFailure, Section, Step, StepAddress};
use fieldbench_core::units;

use super::kinds::Kind;
use super::operations::{self, Operation, source_step_count};
use super::{Editing, arrange, trial};
use crate::window::forms::choices::Choices;
use crate::window::forms::fields::{self, choice_row, count_row, form, optional_row, put};
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx};
use crate::words::{counted, stem};

pub(super) fn show(
    ui: &mut Ui,
    cx: &mut Cx<'_>,
    editing: &mut Editing<'_>,
    address: &StepAddress,
    renames_alone: &mut bool,
    was_tried: bool,
) {
    let Some(step) = editing.cycle.step(address) else { return };
    header_ui(ui, editing, address, step);
    if was_tried {
        trial::result_ui(ui, cx.model);
    }
    let choices = Choices { model: editing.model, channels: &editing.derived.channels };
    let mut edited = step.clone();
    let sources =
        step.action.channel().map(|name| source_step_count(editing.model.project(), name));
    let others = sources.map_or(0, |count| count - 1);
    ui.push_id((editing.model.cycle, address), |ui| {
        if let Some(kind) = Kind::of(&step.action) {
            (kind.form)(ui, &choices, &mut edited.action);
        }
        if others > 0 {
            let text = format!("Rename it only here, not in the {}", counted(others, "other step"));
            ui.checkbox(renames_alone, text);
        }
        let is_reading = !step.disabled && step.action.branches().is_empty();
        if let Some(channel) = step.action.channel().filter(|_| is_reading)
            && widgets::button(ui, icons::BELL, "Add an alarm on it").clicked()
        {
            cx.send(Command::AddAlarm(channel.into()));
        }
        ui.add_space(GAP);
        options_ui(ui, address.section, &mut edited);
    });
    // Below the form, so that no control moves from under the pointer when a mistake comes or goes.
    if let Some(mistake) = editing.derived.mistakes.get(address) {
        ui.add_space(GAP);
        widgets::banner(ui, icons::WARNING_CIRCLE, Palette::of(ui).critical, mistake, |_| {});
    }
    if edited != *step {
        let is_renamed_for_us = follow_natural_name(&choices, step, &mut edited);
        commit(cx, address, step, edited, *renames_alone || is_renamed_for_us);
    }
}

/// A channel that still has the name it was given keeps saying what it holds.
fn follow_natural_name(choices: &Choices<'_>, before: &Step, edited: &mut Step) -> bool {
    let [old, new] = [before, &*edited].map(|step| choices.natural_name(&step.action));
    let (Some(old), Some(new), Some(channel)) = (old, new, edited.action.channel_mut()) else {
        return false;
    };
    let follows = old != new && (*channel == old || stem(channel) == old);
    if follows {
        *channel = choices.unused_channel(&new);
    }
    follows
}

fn commit(cx: &mut Cx<'_>, address: &StepAddress, before: &Step, edited: Step, is_alone: bool) {
    let [old, new] = [before, &edited].map(|step| step.action.channel().map(str::to_owned));
    let rename = old.zip(new).filter(|(old, new)| old != new);
    let (index, address) = (cx.model.cycle, address.clone());
    let name = if rename.is_some() { "rename channel" } else { "change step" };
    fields::edit(cx, name, move |project| {
        // Joining another channel is for this step alone, lest two channels merge elsewhere.
        let joins = rename.as_ref().is_some_and(|(_, new)| source_step_count(project, new) > 0);
        let step = project.cycles.get_mut(index).and_then(|it| arrange::step_mut(it, &address));
        step.into_iter().for_each(|step| step.clone_from(&edited));
        if let Some((old, new)) = rename
            && (source_step_count(project, &old) == 0 || !(is_alone || joins))
        {
            project.rename_channel(&old, &new);
        }
    });
}

fn header_ui(ui: &mut Ui, editing: &mut Editing<'_>, address: &StepAddress, step: &Step) {
    ui.horizontal(|ui| {
        if let Some(Kind { icon, name, purpose, .. }) = Kind::of(&step.action) {
            ui.label(widgets::strong(format!("{icon}  {name}"))).on_hover_text(*purpose);
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            let more = widgets::icon_button(ui, icons::DOTS_THREE_VERTICAL, "Step menu");
            egui::Popup::menu(&more).show(|ui| operations::menu_ui(ui, editing, address));
            if widgets::icon_button(ui, icons::TRASH, "Delete the step").clicked() {
                editing.operations.push(Operation::Delete(address.clone()));
            }
            if widgets::icon_button(ui, icons::COPY, "Duplicate the step").clicked() {
                editing.operations.push(Operation::Duplicate(address.clone()));
            }
            let is_free = editing.model.active_run().is_none();
            let button =
                ui.add_enabled_ui(is_free, |ui| widgets::button(ui, icons::PLAY, "Try")).inner;
            let hint = "Runs this step once, on the instruments. \
                Nothing is logged, and an output stays as the step leaves it.";
            if button.on_hover_text(hint).on_disabled_hover_text("Stop the run first.").clicked() {
                editing.operations.push(Operation::Try(address.clone()));
            }
        });
    });
    ui.separator();
}

/// Only those that mean something for this step, in this section.
fn options_ui(ui: &mut Ui, section: Section, step: &mut Step) {
    let has_station = step.action.station().is_some();
    widgets::section_title(ui, "Options");
    form(ui, "options", |ui| {
        let mut is_enabled = !step.disabled;
        widgets::form_row(ui, "", |ui| ui.checkbox(&mut is_enabled, "Enabled"));
        step.disabled = !is_enabled;
        if section == Section::Body {
            let words = if step.every > 1 { "passes" } else { "pass" };
            let every = count_row(ui, ("Run every", words), step.every.max(1), 1..=1_000_000);
            put(&mut step.every, every);
        }
        if step.action.takes_timeout() {
            let hint = if has_station { "automatic" } else { "none" };
            let show = |span: &_| units::format_duration(*span);
            optional_row(ui, ("Timeout", hint), &mut step.timeout, show, units::parse_duration);
        }
        if has_station {
            let retries =
                count_row(ui, ("Retries", "after a failure"), step.retries.into(), 0..=20);
            put(&mut step.retries, retries.and_then(|count| count.try_into().ok()));
        }
        if let Some(usual) = step.action.usual_on_failure(section) {
            let usual = match usual {
                OnFailure::Continue => "Go on (default)",
                OnFailure::StopRun => "Stop the run (default)",
                _ => "Skip the rest (default)",
            };
            let policies = [
                (OnFailure::Usual, usual),
                (OnFailure::Continue, "Go on"),
                (OnFailure::SkipRest, "Skip the rest of the pass or point"),
                (OnFailure::StopRun, "Stop the run"),
            ];
            let picked = choice_row(ui, "If it fails", &step.on_failure, policies);
            put(&mut step.on_failure, picked);
        }
    });
}
