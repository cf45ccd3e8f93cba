//! The link dialog chooses a link's port and settings.

use std::time::Duration;

use fieldbench_core::project::{FlowControl, Link, Mode, StationId, StationKind, Terminator};
use fieldbench_core::wire::CharFormat;

use super::ports::{PortList, port_row, typed_port};
use crate::window::forms::fields::put;
use crate::window::kit::icons;
use crate::window::kit::theme::Palette;
use crate::window::kit::widgets::{self, Dialog, Field, choice, form_row, muted};
use crate::window::state::command::{Command, Cx, Tab};
use crate::window::state::model::Model;

const BAUD_RATES: [u32; 10] = [300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115_200];
const FORMATS: [CharFormat; 9] = [
    CharFormat::F7E1,
    CharFormat::F7O1,
    CharFormat::F7N2,
    CharFormat::F7E2,
    CharFormat::F7O2,
    CharFormat::F8N1,
    CharFormat::F8N2,
    CharFormat::F8E1,
    CharFormat::F8O1,
];
const FLOWS: [(FlowControl, &str); 4] = [
    (FlowControl::Usual, "As the model needs"),
    (FlowControl::None, "None"),
    (FlowControl::XonXoff, "XON/XOFF"),
    (FlowControl::RtsCts, "RTS/CTS"),
];
const ENDS: [(Terminator, &str); 5] = [
    (Terminator::Usual, "As the model needs"),
    (Terminator::Lf, "LF"),
    (Terminator::CrLf, "CR LF"),
    (Terminator::Cr, "CR"),
    (Terminator::None, "Nothing"),
];
const DEMO: &str = "sim:demo";

pub(crate) struct LinkDialog {
    link: Link,
    is_new: bool,
    /// A scan follows, and the settings that few need start folded away.
    is_for_discovery: bool,
    shows_all: bool,
    ports: PortList,
}

impl LinkDialog {
    pub(crate) fn new(model: &Model, id: Option<&StationId>) -> Self {
        let project = model.project();
        let known = id.and_then(|id| model.link(id)).cloned();
        let is_new = known.is_none();
        let link = known.unwrap_or_else(|| {
            let mut link = Link::new(project.unused_id("link"), "", Mode::Modbus);
            link.root.name = if project.links.is_empty() {
                "Bench".into()
            } else {
                format!("Link {}", project.links.len() + 1)
            };
            link
        });
        Self { link, is_new, is_for_discovery: false, shows_all: true, ports: PortList::default() }
    }

    pub(crate) fn for_discovery(model: &Model) -> Self {
        Self { is_for_discovery: true, shows_all: false, ..Self::new(model, None) }
    }

    pub(crate) fn show(&mut self, context: &egui::Context, cx: &mut Cx<'_>) -> Dialog {
        let title = match self.is_new {
            _ if self.is_for_discovery => "Discover a network",
            true => "New link",
            false => "Link settings",
        };
        widgets::dialog(context, title, 580.0, |ui| {
            self.ports_ui(ui);
            ui.add_space(4.0);
            let is_entered = widgets::form(ui, "link", |ui| {
                let is_entered = self.typed_port_ui(ui);
                self.settings_ui(ui, cx.model);
                if self.shows_all {
                    self.further_settings_ui(ui);
                }
                is_entered
            });
            widgets::dialog_buttons(ui, |ui| self.buttons_ui(ui, cx, is_entered));
        })
    }

    fn ports_ui(&mut self, ui: &mut egui::Ui) {
        let link = &mut self.link;
        widgets::section_title(ui, "Port");
        let chosen = if link.simulated { "" } else { &link.port };
        let (mut is_demo, mut is_virtual) = (false, false);
        let clicked = self.ports.show(ui, chosen, |ui| {
            let detail = "simulated equipment to discover";
            is_demo = port_row(ui, icons::FLASK, "Demo bench", detail, chosen == DEMO);
            let detail = "simulates this link's own stations";
            is_virtual = !self.is_for_discovery
                && port_row(ui, icons::TREE_STRUCTURE, "Virtual bench", detail, link.simulated);
        });
        if let Some(port) = clicked.or(is_demo.then(|| DEMO.into())) {
            (link.port, link.simulated) = (port, false);
        }
        link.simulated |= is_virtual;
    }

    /// Tells whether the port has been entered, where it is all that is asked for.
    fn typed_port_ui(&mut self, ui: &mut egui::Ui) -> bool {
        let field = form_row(ui, "Or type it", |ui| typed_port(ui, &mut self.link.port));
        if field.changed() {
            self.link.simulated = false;
        }
        !self.shows_all && widgets::focus_until_entered(ui, &field, &self.link.port)
    }

    fn settings_ui(&mut self, ui: &mut egui::Ui, model: &Model) {
        let link = &mut self.link;
        // Stations made for one kind of link mean nothing on another.
        let suits = |mode: &Mode| {
            link.root.stations.is_empty()
                || *mode == link.mode
                || (mode.abilities().has_nodes && link.abilities().has_nodes)
        };
        let modes = Mode::ALL.into_iter().filter(suits).map(|mode| (mode, mode.abilities().title));
        let modes: Vec<_> = modes.collect();
        if let Some(mode) = form_row(ui, "Leads to", |ui| widgets::segments(ui, &link.mode, modes))
        {
            link.set_mode(mode);
        }
        if !link.abilities().is_addressed {
            form_row(ui, "Instrument", |ui| instrument_ui(ui, model, link));
        }
        form_row(ui, "Line", |ui| {
            let line = &mut link.line;
            let unusual = Some(line.baud).filter(|baud| !BAUD_RATES.contains(baud));
            let rates = BAUD_RATES.into_iter().chain(unusual).map(|it| (it, format!("{it} baud")));
            line.baud = choice(ui, "Baud rate", &line.baud, rates).unwrap_or(line.baud);
            let formats = FORMATS.map(|format| (format, format.to_string()));
            line.format =
                choice(ui, "Character format", &line.format, formats).unwrap_or(line.format);
        });
    }

    fn further_settings_ui(&mut self, ui: &mut egui::Ui) {
        let link = &mut self.link;
        let duration_ui = |ui: &mut egui::Ui, name: &str, span: &mut Duration| {
            put(span, Field::new(name).width(80.0).duration(ui, *span));
        };
        form_row(ui, "Timeout", |ui| {
            duration_ui(ui, "Timeout", &mut link.timeout);
            ui.label(muted("Pause between transactions"));
            duration_ui(ui, "Pause", &mut link.pause);
        });
        let flow = &mut link.flow;
        put(flow, form_row(ui, "Flow control", |ui| choice(ui, "Flow control", flow, FLOWS)));
        if !link.abilities().is_addressed {
            let end = &mut link.terminator;
            put(end, form_row(ui, "Messages end in", |ui| choice(ui, "Terminator", end, ENDS)));
        }
        form_row(ui, "Options", |ui| {
            ui.checkbox(&mut link.echo, "Adapter echoes")
                .on_hover_text("Some two-wire adapters repeat what the PC sends.");
            if link.abilities().has_nodes {
                let hint = "Catches damage that the frame's own check would miss, at the cost \
                    of a second transaction.";
                ui.checkbox(&mut link.verify, "CRC on every reading").on_hover_text(hint);
            }
            if link.abilities().has_modules {
                ui.checkbox(&mut link.root.checksum, "Modules use checksums");
            }
        });
        form_row(ui, "Other master", |ui| {
            ui.checkbox(&mut link.listen_only, "Listen only, and never send")
        });
        let (field, name) = (Field::new("Link name").width(200.0), &mut link.root.name);
        put(name, form_row(ui, "Name", |ui| field.text(ui, name)));
    }

    fn buttons_ui(&mut self, ui: &mut egui::Ui, cx: &mut Cx<'_>, is_entered: bool) {
        let mut link = self.link.clone();
        link.port = link.port.trim().into();
        let id = link.root.id.clone();
        let can_connect = link.simulated || !link.port.is_empty();
        let scans = self.is_for_discovery && !link.listen_only;
        let verb = match self.is_new {
            _ if scans => "Connect and discover",
            true => "Connect",
            false => "Apply",
        };
        let apply =
            ui.add_enabled_ui(can_connect, |ui| widgets::primary_button(ui, "", verb)).inner;
        if apply.on_disabled_hover_text("Choose a port first.").clicked()
            || (is_entered && can_connect)
        {
            cx.edit("change link", move |project| {
                match project.links.iter_mut().find(|old| old.root.id == link.root.id) {
                    Some(old) => *old = link,
                    None => project.links.push(link),
                }
            });
            if scans {
                cx.send(Command::Discover(id.clone()));
            } else if self.is_new {
                cx.send(Command::Select(Some(id.clone())));
                cx.send(Command::Show(Tab::Network));
            }
            ui.close();
        }
        widgets::cancel_button(ui);
        ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
            if !self.shows_all && widgets::button(ui, icons::CARET_DOWN, "More settings").clicked()
            {
                self.shows_all = true;
            }
            ui.visuals_mut().override_text_color = Some(Palette::of(ui).critical);
            if !self.is_new && widgets::button(ui, icons::TRASH, "Remove link").clicked() {
                cx.edit("remove link", move |project| {
                    project.links.retain(|link| link.root.id != id)
                });
                ui.close();
            }
        });
    }
}

/// Choosing a model takes on the line settings that it is shipped with.
fn instrument_ui(ui: &mut egui::Ui, model: &Model, link: &mut Link) {
    let descriptions = model.descriptions_for(StationKind::Instrument);
    let models = descriptions.map(|known| {
        (known.model.clone(), format!("{} {}", known.model, known.title.to_lowercase()))
    });
    ui.spacing_mut().combo_width = 260.0;
    let models = [(String::new(), "Not known".to_owned())].into_iter().chain(models);
    if let Some(chosen) = choice(ui, "Instrument", &link.root.model, models) {
        link.root.model = chosen;
        link.line = model.description(&link.root).and_then(|known| known.line).unwrap_or(link.line);
    }
}
