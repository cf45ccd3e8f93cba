//! The computer's serial ports are listed as rows to click.

use fieldbench_core::transport::{SerialPortEntry, serial_ports};

use crate::window::kit::background::Background;
use crate::window::kit::icons;
use crate::window::kit::widgets::{self, muted};

/// How often the ports are listed again, so that an adapter shows as it is plugged in.
const RELIST_S: f64 = 2.0;

#[derive(Default)]
pub(super) struct PortList {
    ports: Vec<SerialPortEntry>,
    listing: Option<Background<Vec<SerialPortEntry>>>,
    listed_at_s: Option<f64>,
}

/// Tells whether the row was clicked.
pub(super) fn port_row(
    ui: &mut egui::Ui,
    icon: &str,
    name: &str,
    detail: &str,
    is_chosen: bool,
) -> bool {
    let button = egui::Button::selectable(is_chosen, format!("{icon}  {name}"));
    widgets::named(ui.add(button.right_text(muted(detail))), name).clicked()
}

impl PortList {
    fn keep_fresh(&mut self, context: &egui::Context) {
        if let Some(ports) = Background::finish(&mut self.listing) {
            self.ports = ports;
        }
        context.request_repaint_after_secs(RELIST_S as f32);
        let now_s = context.time();
        if self.listing.is_none() && self.listed_at_s.is_none_or(|then_s| now_s - then_s > RELIST_S)
        {
            self.listing = Some(Background::start(context, serial_ports));
            self.listed_at_s = Some(now_s);
        }
    }

    /// Gives the port that was clicked. `more` adds rows of its own below the real ports.
    pub(super) fn show(
        &mut self,
        ui: &mut egui::Ui,
        chosen: &str,
        more: impl FnOnce(&mut egui::Ui),
    ) -> Option<String> {
        self.keep_fresh(ui.ctx());
        let mut clicked = None;
        egui::ScrollArea::vertical().max_height(128.0).show(ui, |ui| {
            ui.with_layout(egui::Layout::top_down_justified(egui::Align::Min), |ui| {
                ui.spacing_mut().item_spacing.y = 2.0;
                for port in &self.ports {
                    if port_row(ui, icons::USB, &port.name, &port.adapter, port.name == chosen) {
                        clicked = Some(port.name.clone());
                    }
                }
                more(ui);
            });
        });
        if self.ports.is_empty() {
            ui.label(muted(
                "No serial port was found. Plug the adapter in, and it will appear here.",
            ));
        }
        clicked
    }
}

/// A field for a port that is not in the list.
pub(super) fn typed_port(ui: &mut egui::Ui, port: &mut String) -> egui::Response {
    widgets::text_box(ui, "Port", port, "/dev/ttyUSB0, COM3 or tcp://host:5025", 334.0)
}
