//! This dialog shows the gateway's settings, addresses and clients.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use egui::{RichText, Ui};
use fieldbench_core::cycle::Control;
use fieldbench_core::gateway::{Gateway, GatewayStatus, InstrumentPort};

use super::{GatewaySwitch, State};
use crate::window::kit::icons;
use crate::window::kit::theme::{GAP, Palette, WIDE_GAP};
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{self, Field, form_row, muted};
use crate::window::state::command::Cx;
use crate::words::counted;

const WIDTH: f32 = 720.0;
const NAME_WIDTH: f32 = 140.0;
const ERROR_WIDTH: f32 = 240.0;
/// What the rest of the dialog needs, with every banner showing.
const FIXED_HEIGHT: f32 = 400.0;
const REFRESH: Duration = Duration::from_millis(250);
const REACHES: [(IpAddr, &str); 2] = [
    (IpAddr::V4(Ipv4Addr::LOCALHOST), "This computer only"),
    (IpAddr::V4(Ipv4Addr::UNSPECIFIED), "Other computers too"),
];

impl GatewaySwitch {
    pub(crate) fn show(&mut self, context: &egui::Context, cx: &mut Cx<'_>) {
        if !self.is_shown {
            return;
        }
        context.request_repaint_after(REFRESH);
        let dialog = widgets::dialog(context, "Gateway", WIDTH, |ui| {
            ui.label(muted(
                "Other programs can use each instrument as if it were on the LAN, even during a \
                    run.",
            ));
            ui.add_space(GAP);
            ui.add_enabled_ui(!matches!(self.state, State::On(_)), |ui| self.settings_ui(ui));
            ui.add_space(GAP);
            self.banners_ui(ui, cx);
            let height = (context.content_rect().height() - FIXED_HEIGHT).max(100.0);
            let area = egui::ScrollArea::vertical().max_height(height).auto_shrink([false, true]);
            area.show(ui, |ui| match &self.state {
                State::On(gateway) => {
                    clients_ui(ui, gateway, &gateway.status());
                    addresses_ui(ui, cx, gateway.address(), gateway.ports());
                }
                _ => {
                    let ports = InstrumentPort::plan(cx.model.project(), self.address);
                    addresses_ui(ui, cx, self.address, &ports);
                }
            });
            widgets::dialog_buttons(ui, |ui| self.buttons_ui(ui, cx));
        });
        self.is_shown = !dialog.is_closed();
    }

    fn settings_ui(&mut self, ui: &mut Ui) {
        widgets::form(ui, "gateway", |ui| {
            let reach =
                form_row(ui, "Open to", |ui| widgets::segments(ui, &self.address.ip(), REACHES));
            self.address.set_ip(reach.unwrap_or(self.address.ip()));
            let port = form_row(ui, "First port", |ui| {
                Field::new("First port").width(70.0).integer(ui, self.address.port(), 0..=u16::MAX)
            });
            self.address.set_port(port.unwrap_or(self.address.port()));
        });
    }

    fn banners_ui(&self, ui: &mut Ui, cx: &mut Cx<'_>) {
        let palette = Palette::of(ui);
        let colour =
            if self.address.ip().is_loopback() { palette.warning } else { palette.critical };
        widgets::banner(ui, icons::WARNING, colour, Gateway::warning(self.address), |_| {});
        match &self.state {
            State::Failed(error) => {
                let text = format!("The gateway is off: {error}.");
                widgets::banner(ui, icons::WARNING_OCTAGON, palette.critical, &text, |_| {});
            }
            State::On(gateway) => {
                if gateway.status().outputs_held {
                    held_ui(ui, cx);
                }
                if InstrumentPort::plan(cx.model.project(), gateway.address()) != gateway.ports() {
                    let text = "The instruments have changed. Each port keeps its instrument \
                                until you switch the gateway off and on.";
                    widgets::banner(ui, icons::INFO, palette.accent, text, |_| {});
                }
            }
            State::Off | State::Opening(_) => {}
        }
    }

    fn buttons_ui(&mut self, ui: &mut Ui, cx: &mut Cx<'_>) {
        if matches!(self.state, State::On(_) | State::Opening(_)) {
            if widgets::button(ui, icons::POWER, "Switch off").clicked() {
                self.state = State::Off;
            }
        } else if widgets::primary_button(ui, icons::POWER, "Switch on").clicked() {
            self.switch_on(&cx.model.session);
        }
        if widgets::button(ui, "", "Close").clicked() {
            ui.close();
        }
    }
}

fn held_ui(ui: &mut Ui, cx: &mut Cx<'_>) {
    let (is_running, colour) = (cx.model.active_run().is_some(), Palette::of(ui).warning);
    let who = if is_running { "clients and the cycle" } else { "clients" };
    let text = format!("After All outputs off, {who} can measure but change no output.");
    widgets::banner(ui, icons::POWER, colour, &text, |ui| {
        if widgets::button(ui, "", "Allow outputs").clicked() {
            match is_running {
                true => cx.control(Control::ReleaseOutputs),
                false => cx.model.session.spawn(async |lab| lab.allow_outputs()).detach(),
            }
        }
    });
}

fn table(ui: &mut Ui, title: &str, rows: impl FnOnce(&mut Ui)) {
    ui.add_space(GAP);
    widgets::section_title(ui, title);
    egui::Grid::new(title).min_col_width(24.0).spacing([WIDE_GAP, 0.0]).show(ui, rows);
}

/// Long text is cut, so that it cannot push the other columns out of the dialog. Hovering shows it
/// all.
fn cut_ui(ui: &mut Ui, width: f32, text: RichText) {
    ui.scope(|ui| {
        ui.set_width(width);
        widgets::cut_label(ui, text);
    });
}

fn clients_ui(ui: &mut Ui, gateway: &Gateway, status: &GatewayStatus) {
    let warning = Palette::of(ui).warning;
    table(ui, "Clients", |ui| {
        if status.clients.is_empty() {
            ui.label(muted("None yet. Connect your program to an address below."));
        }
        for client in &status.clients {
            let port =
                gateway.ports().iter().find(|it| Some(&it.station) == client.station.as_ref());
            cut_ui(ui, NAME_WIDTH, port.map_or("All stations", |port| &port.name).into());
            ui.monospace(client.peer.to_string());
            ui.label(muted(counted(client.messages, "message")));
            if let Some(error) = &client.last_error {
                cut_ui(ui, ERROR_WIDTH, RichText::new(error).color(warning));
            }
            ui.end_row();
        }
    });
    if let Some(last) = status.dismissals.back() {
        let count = counted(last.number, "connection");
        let text = format!("{count} dropped. The last, from {}: {}.", last.peer, last.offence);
        ui.label(RichText::new(text).color(warning));
    }
}

fn addresses_ui(ui: &mut Ui, cx: &mut Cx<'_>, network: SocketAddr, ports: &[InstrumentPort]) {
    if network.port() == 0 {
        ui.label(muted("Free ports are picked when the gateway is switched on."));
        return;
    }
    let mut row = |ui: &mut Ui, name: &str, path: &str, address: SocketAddr| {
        cut_ui(ui, NAME_WIDTH, name.into());
        ui.monospace(address.to_string());
        ui.label(muted(path));
        if widgets::icon_button(ui, icons::COPY, &format!("Copy the VISA name of {name}")).clicked()
        {
            // No program can connect to the address that stands for all of this computer's.
            let resource = format!("TCPIP::{}::{}::SOCKET", Ipv4Addr::LOCALHOST, address.port());
            cx.toast(Toast::done(format!("{resource} is on the clipboard.")));
            ui.ctx().copy_text(resource);
        }
        ui.end_row();
    };
    table(ui, "Addresses", |ui| {
        row(ui, "All stations", "by path, like :dev2:*IDN?", network);
        for port in ports {
            row(ui, &port.name, &format!("station {}", port.path), port.address);
        }
    });
    if !network.ip().is_loopback() {
        ui.label(muted("Other computers use this computer's name or address in place of 0.0.0.0."));
    }
}
