//! The Alarms tab has the project's alarms with their live states, a form, and the journal.

mod form;
mod journal;
mod list;
mod siren;
#[cfg(test)]
mod tests;

pub(crate) use siren::Siren;

use std::collections::HashSet;

use egui::Ui;
use fieldbench_core::Problem;
use fieldbench_core::cycle::Control;
use fieldbench_core::files::Place;
use fieldbench_core::project::{Alarm, Channel};

use self::journal::Journal;
use crate::window::forms::choices::Choices;
use crate::window::forms::fields;
use crate::window::kit::theme::Palette;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx, Tab};
use crate::window::state::model::Model;

fn place_of(index: usize) -> Place {
    Place::default().field("alarms").index(index)
}

/// What is wrong with an alarm, without the name that the message starts with.
fn mistake_of(model: &Model, index: usize) -> Option<String> {
    let problem = model.problems.iter().find(|problem| problem.place == place_of(index))?;
    let lead = format!("alarm \"{}\": ", model.project().alarms.get(index)?.name);
    Some(crate::words::sentence(problem.text.strip_prefix(&lead).unwrap_or(&problem.text)))
}

/// The channels of every cycle, those of the one that Start runs first.
fn all_channels(model: &Model) -> Vec<Channel> {
    let project = model.project();
    let cycles = model.current_cycle().into_iter().chain(&project.cycles);
    let mut seen = HashSet::new();
    let channels = cycles.flat_map(|cycle| project.channels(cycle, model.library()));
    channels.filter(|channel| seen.insert(channel.name.clone())).collect()
}

#[derive(Default)]
pub(crate) struct Alarms {
    selected: Option<usize>,
    /// With the project's revision.
    channels: Option<(u64, Vec<Channel>)>,
    journal: Journal,
    /// The channel that another view wants an alarm on.
    wanted: Option<String>,
}

impl Alarms {
    /// Selects the alarm that has the mistake, if one has.
    pub(crate) fn point_to(&mut self, model: &Model, problem: &Problem) -> bool {
        let found = (0..model.project().alarms.len()).find(|it| place_of(*it) == problem.place);
        self.selected = found.or(self.selected);
        found.is_some()
    }

    pub(crate) fn add_next(&mut self, channel: String) {
        self.wanted = Some(channel);
    }

    pub(crate) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let model = cx.model;
        let alarms = &model.project().alarms;
        self.channels.take_if(|(revision, _)| *revision != model.revision);
        let (_, channels) =
            self.channels.get_or_insert_with(|| (model.revision, all_channels(model)));
        let choices = Choices { model, channels };
        let selected = &mut self.selected;
        selected.take_if(|index| *index >= alarms.len());
        if let Some(channel) = self.wanted.take() {
            return add(cx, form::alarm_on(&choices, channel), selected);
        }
        if alarms.is_empty() && model.run.is_none() {
            return empty_ui(ui, cx, &choices, selected);
        }
        let mut wants_new = false;
        ui.horizontal_wrapped(|ui| {
            wants_new = widgets::button(ui, icons::PLUS, "Add an alarm").clicked();
            toolbar_ui(ui, cx);
        });
        ui.add_space(2.0);
        if let Some(index) = *selected {
            fields::form_panel(ui, "alarm form", |ui| {
                form::show(ui, cx, &choices, index, selected)
            });
        }
        self.journal.show(ui, model);
        if has_changes_for_next_start(model) {
            let text = "The run in progress watches the alarms as they were at its start.";
            widgets::banner(ui, icons::INFO, Palette::of(ui).accent, text, |_| {});
        }
        if alarms.is_empty() {
            ui.label(widgets::muted("The project has no alarms."));
        }
        list::show(ui, cx, &choices, selected);
        if wants_new {
            add(cx, form::new_alarm(&choices), selected);
        }
    }
}

fn add(cx: &mut Cx<'_>, alarm: Alarm, selected: &mut Option<usize>) {
    *selected = Some(cx.model.project().alarms.len());
    cx.edit("add alarm", move |project| project.alarms.push(alarm));
}

/// Going in and out of service is the one change that a run takes on.
fn has_changes_for_next_start(model: &Model) -> bool {
    let in_service = |alarm: &Alarm| {
        let mut alarm = alarm.clone();
        alarm.out_of_service = false;
        alarm
    };
    let now = model.project().alarms.iter().map(in_service);
    model.active_run().is_some_and(|run| !run.project.alarms.iter().map(in_service).eq(now))
}

fn empty_ui(ui: &mut Ui, cx: &mut Cx<'_>, choices: &Choices<'_>, selected: &mut Option<usize>) {
    let has_channels = !choices.channels.is_empty();
    let (advice, button) = match has_channels {
        true => (
            "An alarm watches a channel during a run. \
                It can also switch outputs off, or stop the run.",
            (icons::PLUS, "Add an alarm"),
        ),
        false => (
            "An alarm watches a channel of a cycle, so build a cycle that measures first.",
            (icons::REPEAT, "Go to the cycle"),
        ),
    };
    match widgets::empty_state(ui, icons::BELL, "No alarms yet", advice, &[button]) {
        Some(_) if has_channels => add(cx, form::new_alarm(choices), selected),
        Some(_) => cx.send(Command::Show(Tab::Cycle)),
        None => {}
    }
}

fn toolbar_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let mut live = cx.model.active_run().into_iter().flat_map(|run| &run.status.alarms);
    let is_any_unseen = live.any(|alarm| alarm.state.needs_acknowledging());
    let button = ui
        .add_enabled_ui(is_any_unseen, |ui| widgets::button(ui, icons::CHECKS, "Acknowledge all"));
    if button.inner.clicked() {
        cx.control(Control::AcknowledgeAll);
    }
    let mut sounds = cx.model.preferences.alarm_sound;
    let hint = "Sounds every few seconds until the alarm is acknowledged, and once now as a test.";
    if ui.checkbox(&mut sounds, "Sound").on_hover_text(hint).changed() {
        cx.prefer(move |preferences| preferences.alarm_sound = sounds);
    }
}
