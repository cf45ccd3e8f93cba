//! This form edits one alarm.

use std::mem::discriminant;

use egui::{Align, Layout, Ui};
use fieldbench_core::formula::Formula;
use fieldbench_core::project::{
    Alarm, AlarmAction, AlarmPriority, Limit, Severity, StationId, Watch,
};
use fieldbench_core::units;

use crate::window::forms::choices::{Choices, Need};
use crate::window::forms::fields::{
    self, choice_row, duration_row, form, number_row, optional_row, put, text_row,
};
use crate::window::forms::formula;
use crate::window::kit::icons;
use crate::window::kit::theme::{GAP, Palette};
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, form_row};
use crate::window::state::command::Cx;
use crate::words::{stem, unused_name};

fn unused(choices: &Choices<'_>, stem: &str) -> String {
    unused_name(stem, |name| choices.model.project().alarms.iter().any(|alarm| alarm.name == name))
}

pub(super) fn station_name<'a>(choices: &Choices<'a>, id: &'a StationId) -> &'a str {
    choices.station(id).map_or(id.as_str(), |(station, _)| station.label())
}

/// What an alarm would be called after what it watches.
fn natural_name(choices: &Choices<'_>, watch: &Watch) -> String {
    match watch {
        Watch::Above(limit) => format!("{} high", limit.channel),
        Watch::Below(limit) => format!("{} low", limit.channel),
        Watch::Rate(limit) => format!("{} changing fast", limit.channel),
        Watch::Lost(id) => format!("{} lost", station_name(choices, id)),
        _ => "Condition".into(),
    }
    .trim()
    .into()
}

/// A high limit on the first reading.
pub(super) fn new_alarm(choices: &Choices<'_>) -> Alarm {
    let steps = choices.model.current_cycle().into_iter().flat_map(|cycle| cycle.enabled_steps());
    let sweeps = steps.filter(|(_, step)| !step.action.branches().is_empty());
    let swept: Vec<_> = sweeps.filter_map(|(_, step)| step.action.channel()).collect();
    let first =
        choices.channels.iter().min_by_key(|channel| swept.contains(&channel.name.as_str()));
    alarm_on(choices, first.map(|channel| channel.name.clone()).unwrap_or_default())
}

pub(super) fn alarm_on(choices: &Choices<'_>, channel: String) -> Alarm {
    let watch = Watch::Above(Limit { channel, limit: 0.0 });
    Alarm::new(&unused(choices, &natural_name(choices, &watch)), watch)
}

pub(super) fn unit_of<'a>(choices: &Choices<'a>, limit: &Limit) -> &'a str {
    choices.channels.iter().find(|it| it.name == limit.channel).map_or("", |channel| &channel.unit)
}

pub(super) fn show(
    ui: &mut Ui,
    cx: &mut Cx<'_>,
    choices: &Choices<'_>,
    index: usize,
    selected: &mut Option<usize>,
) {
    let Some(before) = cx.model.project().alarms.get(index) else { return };
    let (is_copied, is_deleted) = header_ui(ui, selected);
    let mut alarm = before.clone();
    ui.push_id(index, |ui| {
        form(ui, "watch", |ui| {
            text_row(ui, "Alarm name", &mut alarm.name);
            watch_rows(ui, choices, &mut alarm);
        });
        if let Watch::Formula(condition) = &mut alarm.when {
            formula::show(ui, "Condition", condition, choices.channels);
        }
        form(ui, "rank", |ui| rank_rows(ui, &mut alarm));
        ui.add_space(GAP);
        actions_ui(ui, cx, choices, &mut alarm.actions);
    });
    if let Some(mistake) = super::mistake_of(cx.model, index) {
        ui.add_space(GAP);
        widgets::banner(ui, icons::WARNING_CIRCLE, Palette::of(ui).critical, &mistake, |_| {});
    }
    let [old, new] = [before, &alarm].map(|alarm| natural_name(choices, &alarm.when));
    if old != new && (alarm.name == old || stem(&alarm.name) == old) {
        alarm.name = unused(choices, &new);
    }
    if alarm != *before {
        let alarm = alarm.clone();
        fields::edit(cx, "change alarm", move |project| {
            if let Some(old) = project.alarms.get_mut(index) {
                *old = alarm;
            }
        });
    }
    if is_copied {
        alarm.name = unused(choices, stem(&alarm.name));
        super::add(cx, alarm, selected);
    } else if is_deleted {
        *selected = None;
        cx.edit("delete alarm", move |project| {
            if index < project.alarms.len() {
                project.alarms.remove(index);
            }
        });
    }
}

/// Tells whether the alarm is to be duplicated, and whether deleted.
fn header_ui(ui: &mut Ui, selected: &mut Option<usize>) -> (bool, bool) {
    let row = ui.horizontal(|ui| {
        ui.label(widgets::strong(format!("{}  Alarm", icons::BELL)));
        let buttons = ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 2.0;
            if widgets::icon_button(ui, icons::X, "Close the form").clicked() {
                *selected = None;
            }
            let is_deleted = widgets::icon_button(ui, icons::TRASH, "Delete the alarm").clicked();
            (widgets::icon_button(ui, icons::COPY, "Duplicate the alarm").clicked(), is_deleted)
        });
        buttons.inner
    });
    ui.separator();
    row.inner
}

/// Each kind of watch, as near to the present one as it can be.
fn watches(choices: &Choices<'_>, present: &Watch) -> [(Watch, &'static str); 5] {
    let first = || new_alarm(choices).when.limit().cloned();
    let limit = present.limit().cloned().or_else(first);
    let limit = limit.unwrap_or(Limit { channel: String::new(), limit: 0.0 });
    let channel = choices.channels.iter().find(|channel| channel.name == limit.channel);
    let station = channel.and_then(|channel| channel.station.clone());
    let station =
        station.or_else(|| choices.stations(Need::Contact).next().map(|it| it.0.id.clone()));
    let condition = format!("{} > {}", Formula::reference(&limit.channel), limit.limit);
    [
        (Watch::Above(limit.clone()), "Above a limit"),
        (Watch::Below(limit.clone()), "Below a limit"),
        (Watch::Rate(Limit { limit: 1.0, ..limit }), "Changing too fast"),
        (Watch::Formula(condition), "A condition holds"),
        (Watch::Lost(station.unwrap_or_default()), "A station is lost"),
    ]
}

fn watch_rows(ui: &mut Ui, choices: &Choices<'_>, alarm: &mut Alarm) {
    let watches = watches(choices, &alarm.when);
    let kinds = watches.iter().map(|(watch, text)| (discriminant(watch), text));
    if let Some(kind) = choice_row(ui, "Raised when", &discriminant(&alarm.when), kinds) {
        let mut watches = watches.into_iter().map(|(watch, _)| watch);
        put(&mut alarm.when, watches.find(|watch| discriminant(watch) == kind));
        alarm.deadband = 0.0;
    }
    let label = if matches!(alarm.when, Watch::Rate(_)) { "Per second" } else { "Limit" };
    match &mut alarm.when {
        Watch::Above(limit) | Watch::Below(limit) | Watch::Rate(limit) => {
            let channels = choices.channels.iter().map(|it| (it.name.clone(), &it.name));
            let picked = choice_row(ui, "Channel", &limit.channel, channels);
            put(&mut limit.channel, picked);
            let unit = unit_of(choices, limit);
            number_row(ui, label, &mut limit.limit, unit);
            number_row(ui, "Deadband", &mut alarm.deadband, unit);
        }
        Watch::Lost(id) => {
            let picked = choices.station_row(ui, Need::Contact, id);
            put(id, picked.map(|(station, _)| station.id.clone()));
        }
        _ => {}
    }
}

fn rank_rows(ui: &mut Ui, alarm: &mut Alarm) {
    duration_row(ui, "On-delay", &mut alarm.on_delay);
    let severities = [(Severity::Warning, "Warning"), (Severity::Critical, "Critical")];
    let picked = form_row(ui, "Severity", |ui| widgets::segments(ui, &alarm.severity, severities));
    if let Some(severity) = picked {
        alarm.set_severity(severity);
    }
    if !matches!(alarm.when, Watch::Lost(_)) {
        let show = |limit: &_| units::format_duration(*limit);
        let row = ("Or blind for", "never");
        optional_row(ui, row, &mut alarm.blind_limit, show, units::parse_duration);
    }
    let priorities = [
        (AlarmPriority::Low, "Low"),
        (AlarmPriority::Normal, "Normal"),
        (AlarmPriority::High, "High"),
    ];
    let picked = form_row(ui, "Priority", |ui| widgets::segments(ui, &alarm.priority, priorities));
    put(&mut alarm.priority, picked);
}

fn actions_ui(ui: &mut Ui, cx: &mut Cx<'_>, choices: &Choices<'_>, actions: &mut Vec<AlarmAction>) {
    widgets::section_title(ui, "When it is raised");
    let switches = [
        (AlarmAction::AllOutputsOff, "Switch all outputs off"),
        (AlarmAction::StopRun, "Stop the run"),
    ];
    for (action, text) in switches {
        let mut is_on = actions.contains(&action);
        if ui.checkbox(&mut is_on, text).changed() {
            actions.retain(|other| *other != action);
            // Ahead of any setting, which it would otherwise wait for and then undo.
            actions.splice(..0, is_on.then_some(action));
        }
    }
    let mut number = 0;
    actions.retain_mut(|action| {
        let AlarmAction::Set(set) = action else { return true };
        number += 1;
        let block = ui.push_id(number, |ui| {
            ui.separator();
            choices.set_ui(ui, set);
            !widgets::button(ui, icons::TRASH, "Remove this setting").clicked()
        });
        block.inner
    });
    if widgets::button(ui, icons::PLUS, "Set an output").clicked() {
        match choices.new_set() {
            Ok(set) => actions.push(AlarmAction::Set(set)),
            Err(advice) => cx.toast(Toast::refusal(advice)),
        }
    }
}
