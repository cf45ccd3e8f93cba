//! Each alarm has a row: what it watches, its state, and what the operator can do about it.

use std::collections::HashMap;
use std::time::Duration;

use egui::{Align, Color32, Layout, Sense, Ui, UiBuilder};
use fieldbench_core::cycle::{AlarmState, AlarmStatus, Control};
use fieldbench_core::project::{Action, Alarm, AlarmAction, Severity, Watch};
use fieldbench_core::units::{format_duration, short};

use super::form::{station_name, unit_of};
use crate::window::forms::choices::Choices;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::Cx;
use crate::words::{clock_time, counted};

const SHELF_TIMES: [(u64, &str); 4] =
    [(5, "5 minutes"), (30, "30 minutes"), (120, "2 hours"), (480, "8 hours")];

/// An alarm of the project, of the run, or of both.
struct Entry<'a> {
    /// With its index in the project.
    alarm: Option<(usize, &'a Alarm)>,
    /// With its position in the run's status.
    status: Option<(usize, &'a AlarmStatus)>,
}

/// The project may have been edited since the start, so the two are matched by name.
fn entries<'a>(choices: &Choices<'a>) -> Vec<Entry<'a>> {
    let mut namesakes: HashMap<_, Vec<_>> = HashMap::new();
    for (at, status) in
        choices.model.run.iter().flat_map(|run| run.status.alarms.iter().enumerate())
    {
        namesakes.entry(status.index.map(|_| &status.name)).or_default().push((at, status));
    }
    let alarms = choices.model.project().alarms.iter().enumerate().map(|(index, alarm)| {
        let status =
            namesakes.get_mut(&Some(&alarm.name)).filter(|it| !it.is_empty()).map(|named| {
                named.remove(named.iter().position(|(_, it)| it.index == Some(index)).unwrap_or(0))
            });
        Entry { alarm: Some((index, alarm)), status }
    });
    let mut entries: Vec<_> = alarms.collect();
    let is_running = choices.model.active_run().is_some();
    let mut statuses: Vec<_> = namesakes.into_values().flatten().collect();
    statuses.retain(|(_, it)| is_running && (it.index.is_some() || it.state != AlarmState::Normal));
    statuses.sort_by_key(|(at, _)| *at);
    entries.extend(statuses.into_iter().map(|status| Entry { alarm: None, status: Some(status) }));
    entries
}

fn summary(choices: &Choices<'_>, alarm: &Alarm) -> String {
    let (project, library) = (choices.model.project(), choices.model.library());
    let limit =
        alarm.when.limit().map(|it| short(it.limit, unit_of(choices, it))).unwrap_or_default();
    let mut text = match &alarm.when {
        Watch::Above(it) => format!("{} above {limit}", it.channel),
        Watch::Below(it) => format!("{} below {limit}", it.channel),
        Watch::Rate(it) => format!("{} changes by more than {limit}/s", it.channel),
        Watch::Formula(condition) => condition.clone(),
        Watch::Lost(id) => format!("{} does not answer", station_name(choices, id)),
        _ => String::new(),
    };
    if !alarm.on_delay.is_zero() {
        text += &format!(" for {}", format_duration(alarm.on_delay));
    }
    let actions = alarm.actions.iter().map(|action| match action {
        AlarmAction::Set(set) => Action::Set(set.clone()).summary(project, library),
        AlarmAction::AllOutputsOff => "All outputs off".into(),
        _ => "Stop the run".into(),
    });
    [text].into_iter().chain(actions).collect::<Vec<_>>().join(" · ")
}

pub(super) fn show(
    ui: &mut Ui,
    cx: &mut Cx<'_>,
    choices: &Choices<'_>,
    selected: &mut Option<usize>,
) {
    egui::ScrollArea::vertical().id_salt("alarms").auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 4.0;
        for (number, entry) in entries(choices).iter().enumerate() {
            widgets::unless_far_away(ui, number, |ui| {
                let index = entry.alarm.map(|(index, _)| index);
                let builder = UiBuilder::new().id_salt(number).sense(Sense::click());
                let row = ui.scope_builder(builder, |ui| {
                    row_ui(ui, cx, choices, entry, index.is_some() && index == *selected)
                });
                let name = format!("Alarm {}", row.inner);
                widgets::announce(&row.response, egui::Role::Button, &name);
                if row.response.clicked() {
                    *selected = index;
                }
            });
        }
    });
}

/// Gives the alarm's name.
fn row_ui<'a>(
    ui: &mut Ui,
    cx: &mut Cx<'_>,
    choices: &Choices<'_>,
    entry: &Entry<'a>,
    is_selected: bool,
) -> &'a str {
    let palette = Palette::of(ui);
    let (name, severity) = match (entry.alarm, entry.status) {
        (Some((_, alarm)), _) => (alarm.name.as_str(), alarm.severity),
        (None, Some((_, status))) => (status.name.as_str(), status.severity),
        (None, None) => ("", Severity::Warning),
    };
    let status = entry.status.map(|(_, status)| status);
    let live = entry.status.filter(|_| cx.model.active_run().is_some());
    let is_shown = status.is_some_and(|status| status.state.is_annunciated());
    let is_unseen = live.is_some_and(|(_, status)| status.state.needs_acknowledging());
    let colour = if is_shown { palette.severity(severity) } else { palette.muted };
    let outline = if is_selected { palette.accent } else { palette.border };
    let frame = egui::Frame::new()
        .corner_radius(theme::RADIUS)
        .inner_margin(egui::Margin::symmetric(10, 5));
    let frame = frame.fill(if is_unseen { palette.tint(colour) } else { palette.surface });
    frame.stroke(egui::Stroke::new(1.0, outline)).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        ui.horizontal(|ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let menu_name = format!("Menu of {name}");
                let more = widgets::icon_button(ui, icons::DOTS_THREE_VERTICAL, &menu_name);
                egui::Popup::menu(&more).show(|ui| menu_ui(ui, cx, entry));
                if let Some((at, _)) = live.filter(|_| is_unseen) {
                    let button = widgets::filled_button(ui, "", "Acknowledge", colour);
                    if widgets::named(button, &format!("Acknowledge {name}")).clicked() {
                        cx.control(Control::Acknowledge(at));
                    }
                }
                state_ui(ui, cx, entry, colour);
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    let rank = if severity == Severity::Critical { "Critical" } else { "Warning" };
                    widgets::sign(ui, icons::of_severity(severity), colour).on_hover_text(rank);
                    widgets::cut_label(ui, widgets::strong(name));
                });
            });
        });
        if let Some((index, alarm)) = entry.alarm {
            widgets::cut_label(ui, widgets::muted(summary(choices, alarm)));
            if let Some(mistake) = super::mistake_of(cx.model, index) {
                ui.colored_label(palette.critical, format!("{}  {mistake}", icons::WARNING_CIRCLE));
            }
        }
        if let Some(status) = status.filter(|status| status.times_raised > 0) {
            let (time, times) = (clock_time(status.since_s), counted(status.times_raised, "time"));
            widgets::cut_label(ui, format!("At {time}: {} · raised {times}", status.detail));
        }
    });
    name
}

fn state_ui(ui: &mut Ui, cx: &Cx<'_>, entry: &Entry<'_>, colour: Color32) {
    let status = entry.status.map(|(_, status)| status);
    let is_out = entry.alarm.is_some_and(|(_, alarm)| alarm.out_of_service);
    let live =
        status.filter(|it| cx.model.active_run().is_some() && it.state != AlarmState::OutOfService);
    if let Some((status, channel)) = live.and_then(|it| Some((it, it.unread.first()?))) {
        widgets::badge(ui, "no reading", Palette::of(ui).warning).on_hover_text(format!(
            "The last reading of {channel} failed, so this alarm sees nothing."
        ));
        if status.state == AlarmState::Normal {
            return;
        }
    }
    let text = match (cx.model.active_run().is_some(), status.map(|status| status.state)) {
        (true, Some(AlarmState::Shelved(until_s))) => {
            format!("shelved, {} left", clock_time((until_s - cx.model.elapsed_s()).max(0.0)))
        }
        (true, Some(state)) => state.words().into(),
        _ if is_out => AlarmState::OutOfService.words().into(),
        (true, None) => "not watched in this run".into(),
        (false, _) if status.is_some_and(|it| it.times_raised > 0) => {
            "raised in the last run".into()
        }
        (false, _) => return,
    };
    widgets::badge(ui, &text, colour);
}

fn menu_ui(ui: &mut Ui, cx: &mut Cx<'_>, entry: &Entry<'_>) {
    let live = entry.status.filter(|_| cx.model.active_run().is_some());
    let is_out = match live {
        Some((_, status)) => status.state == AlarmState::OutOfService,
        None => entry.alarm.is_some_and(|(_, alarm)| alarm.out_of_service),
    };
    if let Some((at, status)) = live.filter(|_| !is_out) {
        let is_shelved = matches!(status.state, AlarmState::Shelved(_));
        if is_shelved && widgets::menu_item(ui, icons::BELL, "Take off the shelf", "") {
            cx.control(Control::Shelve(at, Duration::ZERO));
        }
        for (minutes, words) in SHELF_TIMES {
            if widgets::menu_item(ui, icons::BELL_Z, &format!("Shelve for {words}"), "") {
                cx.control(Control::Shelve(at, Duration::from_mins(minutes)));
            }
        }
        ui.label(widgets::muted("A shelved alarm is silent, but still acts.").small());
        ui.separator();
    }
    let text = if is_out { "Put back in service" } else { "Take out of service" };
    if widgets::menu_item(ui, icons::BELL_SLASH, text, "") {
        if let Some((at, _)) = live {
            cx.control(Control::SetInService(at, is_out));
        }
        if let Some((index, _)) = entry.alarm {
            cx.edit(&text.to_lowercase(), move |project| {
                if let Some(alarm) = project.alarms.get_mut(index) {
                    alarm.out_of_service = !is_out;
                }
            });
        }
    }
    ui.label(widgets::muted("Out of service, it neither shows nor acts.").small());
}
