//! The status bar shows the most urgent alarm, the log, and the load on the bus.

use std::time::Duration;

use egui::{Align, Layout, RichText, Ui};
use fieldbench_core::cycle::{AlarmStatus, Control, RunStatus};
use fieldbench_core::wire::Instant;

use super::gateway::GatewaySwitch;
use crate::window::kit::theme::{self, Palette};
use crate::window::kit::toasts::Toast;
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx, Tab};
use crate::window::state::model::Model;
use crate::words::{clock_time, counted};

/// Long enough to span a usual pass, so that the figure does not flicker.
const LOAD_WINDOW: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct StatusBar {
    /// When the window began, and how long each link had been busy by then.
    window: (Instant, Vec<Duration>),
    /// Of the busiest link, from 0 to 1.
    load: f64,
}

impl StatusBar {
    pub(super) fn show(&mut self, ui: &mut Ui, cx: &mut Cx<'_>, gateway: &mut GatewaySwitch) {
        self.measure_load(cx.model);
        let palette = Palette::of(ui);
        let status = cx.model.run.as_ref().map(|run| &run.status);
        let alarm = status.and_then(RunStatus::most_urgent_alarm);
        let is_unseen = |alarm: &&AlarmStatus| {
            alarm.state.needs_acknowledging() && cx.model.active_run().is_some()
        };
        let fill = alarm
            .filter(is_unseen)
            .map_or(palette.surface, |alarm| palette.tint(palette.severity(alarm.severity)));
        egui::Panel::bottom("status bar").frame(theme::bar(palette).fill(fill)).show(ui, |ui| {
            let size = egui::vec2(ui.available_width(), theme::CONTROL_HEIGHT);
            ui.allocate_ui_with_layout(size, Layout::right_to_left(Align::Center), |ui| {
                ui.label(RichText::new(format!("{:>3.0} %", self.load * 100.0)).monospace().weak());
                ui.label(widgets::muted("Bus load")).on_hover_text(
                    "The share of time for which the busiest link is in a transaction.",
                );
                ui.separator();
                gateway.button_ui(ui);
                ui.separator();
                log_ui(ui, cx, status);
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                    alarm_ui(ui, cx, status, alarm)
                });
            });
        });
    }

    fn measure_load(&mut self, model: &Model) {
        let (now, (began, before)) = (model.session.now(), &self.window);
        if now - *began < LOAD_WINDOW {
            return;
        }
        let links = model.project().links.iter().map(|link| model.session.link(&link.root.id));
        let busy: Vec<_> = links.map(|link| link.traffic.busy).collect();
        let most = busy.iter().zip(before).map(|(busy, before)| busy.saturating_sub(*before)).max();
        self.load = most.unwrap_or_default().div_duration_f64(now - *began).min(1.0);
        self.window = (now, busy);
    }
}

fn log_ui(ui: &mut Ui, cx: &mut Cx<'_>, status: Option<&RunStatus>) {
    let Some((status, folder)) = status.and_then(|status| Some((status, status.folder.as_ref()?)))
    else {
        ui.label(widgets::muted("Not logging"));
        return;
    };
    if status.missed() > 0 {
        ui.colored_label(Palette::of(ui).warning, format!("{} missed", status.missed()));
    }
    ui.label(counted(status.rows, "row"));
    let file = folder.join("data.csv");
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let room_for_name = if status.most_urgent_alarm().is_some() { 1300.0 } else { 900.0 };
    let has_room = ui.available_width() > room_for_name;
    let shown = if has_room { format!("{name}/data.csv") } else { "data.csv".into() };
    let caption = widgets::muted(format!("{}  {shown}", icons::FILE_CSV));
    let button = widgets::flat_button(ui, caption, "Copy the log's path");
    if button.on_hover_text(format!("{}\nClick to copy the path.", file.display())).clicked() {
        ui.ctx().copy_text(file.display().to_string());
        cx.toast(Toast::done("The log's path is on the clipboard."));
    }
}

fn alarm_ui(ui: &mut Ui, cx: &mut Cx<'_>, status: Option<&RunStatus>, alarm: Option<&AlarmStatus>) {
    let is_running = cx.model.active_run().is_some();
    if status.is_some_and(|status| status.outputs_held) && is_running {
        widgets::badge(ui, "Outputs held off", Palette::of(ui).warning);
        let hint = "The run goes on measuring, but its steps change no output until you allow it.";
        if widgets::button(ui, "", "Allow outputs").on_hover_text(hint).clicked() {
            cx.control(Control::ReleaseOutputs);
        }
    }
    let (Some(status), Some(alarm)) = (status, alarm) else {
        let text = if is_running { "No alarms" } else { "Alarms are watched during a run" };
        return way_to_alarms_ui(ui, cx, widgets::muted(format!("{}  {text}", icons::BELL)));
    };
    let colour = Palette::of(ui).severity(alarm.severity);
    widgets::sign(ui, icons::of_severity(alarm.severity), colour);
    if is_running
        && alarm.state.needs_acknowledging()
        && widgets::filled_button(ui, "", "Acknowledge", colour).clicked()
        && let Some(at) = status.alarms.iter().position(|known| known == alarm)
    {
        cx.control(Control::Acknowledge(at));
    }
    way_to_alarms_ui(ui, cx, widgets::strong(&alarm.name));
    let others = status.alarms.iter().filter(|alarm| alarm.state.is_annunciated()).count() - 1;
    let more = if others > 0 { format!(" · {others} more") } else { String::new() };
    let state = if is_running { alarm.state.words() } else { "in the last run" };
    let text = format!("{} · at {} · {state}{more}", alarm.detail, clock_time(alarm.since_s));
    way_to_alarms_ui(ui, cx, text.into());
}

fn way_to_alarms_ui(ui: &mut Ui, cx: &mut Cx<'_>, text: RichText) {
    let label = ui.add(egui::Label::new(text).truncate().sense(egui::Sense::click()));
    let label = label.on_hover_cursor(egui::CursorIcon::PointingHand);
    if label.on_hover_text("Click for the Alarms tab.").clicked() {
        cx.send(Command::Show(Tab::Alarms));
    }
}
