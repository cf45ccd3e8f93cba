//! These rows of a station's form say what it is, where it is, and how it is wired.

use egui::Ui;
use fieldbench_core::discovery::Survey;
use fieldbench_core::project::{Located, Station, StationId, StationKind};
use fieldbench_core::wire::frame::LAST_ADDRESS;
use fieldbench_core::wire::{CharFormat, LineSettings};

use super::canvas;
use super::parts::{FIELD_WIDTH, choice_row};
use crate::window::forms::station;
use crate::window::kit::toasts::Toast;
use crate::window::kit::widgets::{Field, form_row, muted};
use crate::window::state::command::Cx;
use crate::words::sentence;

fn master_of<'a>(found: &Located<'a>) -> Option<&'a Station> {
    found.link.station_at(&found.path.parent()?)
}

pub(super) fn identity_rows_ui(ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>) {
    let (model, station) = (cx.model, found.station);
    let field = Field::new("Station name").width(FIELD_WIDTH);
    if let Some(name) = form_row(ui, "Name", |ui| field.text(ui, station.label())) {
        cx.edit_station("rename station", &station.id, move |station| station.name = name);
    }
    // A kind must be able to hold the stations that are below it.
    let keeps_subnet = |kind: &&StationKind| {
        station.stations.is_empty()
            || **kind == station.kind
            || kind.has_subnet() && station.kind.has_subnet()
    };
    let kinds = master_of(found).map(|master| found.link.kinds_below(master)).unwrap_or_default();
    if kinds.len() > 1 {
        let kinds = kinds.iter().filter(keeps_subnet).map(|kind| (*kind, kind.caption()));
        if let Some(kind) = choice_row(ui, "Kind", &station.kind, kinds) {
            change_equipment(cx, &station.id, kind, String::new());
        }
    }
    if station::has_panel(station) {
        let is_module = station.kind == StationKind::Module;
        let suitable = model.descriptions_for(station.kind);
        let models =
            suitable.map(|known| (known.model.clone(), format!("{} {}", known.model, known.title)));
        let models = [(String::new(), "Not known".to_owned())].into_iter().chain(models);
        if let Some(chosen) = choice_row(ui, "Model", &station.model, models) {
            let kind = if is_module { StationKind::Module } else { StationKind::Instrument };
            change_equipment(cx, &station.id, kind, chosen);
        }
    }
}

fn change_equipment(cx: &mut Cx<'_>, id: &StationId, kind: StationKind, model: String) {
    let (id, library) = (id.clone(), cx.model.library().clone());
    cx.edit("change kind or model", move |project| {
        project.set_equipment(&id, kind, &model, &library)
    });
}

pub(super) fn place_rows_ui(ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>) {
    let (project, station) = (cx.model.project(), found.station);
    let is_module = station.kind == StationKind::Module;
    let address = form_row(ui, "Address", |ui| {
        let allowed = if is_module { 0..=u8::MAX } else { 1..=LAST_ADDRESS };
        let address = Field::new("Address").width(60.0).integer(ui, station.address, allowed);
        if is_module {
            ui.label(muted(format!("hex {:02X}", station.address)));
        }
        address
    });
    if let Some(address) = address {
        cx.edit_station("change address", &station.id, move |station| station.address = address);
    }
    let Some(master) = master_of(found) else { return };
    let is_inside = |other: &Located<'_>| {
        other.link.root.id == found.link.root.id && other.path.starts_with(&found.path)
    };
    let masters = project.stations().filter(|other| {
        other.link.kinds_below(other.station).contains(&station.kind) && !is_inside(other)
    });
    let masters = masters.map(|other| {
        let title = format!("{} {}", other.path, other.station.label());
        (&other.station.id, title.trim_start().to_owned())
    });
    if let Some(above) = choice_row(ui, "Below", &&master.id, masters) {
        match project.address_after_move(&station.id, above) {
            Ok(address) => canvas::move_station(cx, &station.id, above, None, address),
            Err(error) => cx.toast(Toast::error(sentence(&error))),
        }
    }
}

/// A checkbox on a row of its own. Gives its new state.
pub(super) fn switch_row_ui(ui: &mut Ui, text: &str, hint: &str, mut is_on: bool) -> Option<bool> {
    ui.label("");
    let changed = ui.checkbox(&mut is_on, text).on_hover_text(hint).changed();
    ui.end_row();
    changed.then_some(is_on)
}

pub(super) fn wiring_rows_ui(ui: &mut Ui, cx: &mut Cx<'_>, found: &Located<'_>) {
    let (station, id) = (found.station, &found.station.id);
    let metres = form_row(ui, "Cable", |ui| {
        let parse = |text: &str| {
            let metres = fieldbench_core::units::parse_number(text, "m")
                .map_err(|error| error.to_string())?;
            Some(metres)
                .filter(|metres| (0.0..=1e5).contains(metres))
                .ok_or("Enter a length from 0 to 100 km.".to_owned())
        };
        let shown = format!("{} m", station.cable_m);
        let metres = Field::new("Cable length").width(60.0).parsed(ui, &shown, parse);
        ui.label(muted("from the one before"));
        metres
    });
    if let Some(metres) = metres {
        cx.edit_station("change cable length", id, move |station| station.cable_m = metres);
    }
    let hint = "A repeater starts a new segment of up to 32 stations and 1200 m.";
    if let Some(is_on) = switch_row_ui(ui, "Repeater ahead of it", hint, station.repeater) {
        cx.edit_station("change repeater", id, move |station| station.repeater = is_on);
    }
    if station.kind.has_subnet() {
        let shown = station.line.map(|line| line.to_string()).unwrap_or_default();
        let field = Field::new("Subnet line").hint("as the bus above").width(FIELD_WIDTH);
        let parse = |text: &str| parse_line(text, found.link.line.format);
        if let Some(line) = form_row(ui, "Subnet", |ui| field.parsed(ui, &shown, parse)) {
            cx.edit_station("change line settings", id, move |station| station.line = line);
        }
    }
    let hint = "It must match how the modules are set.";
    if station.kind == StationKind::Advantech
        && let Some(is_on) = switch_row_ui(ui, "Modules use checksums", hint, station.checksum)
    {
        cx.edit_station("change checksums", id, move |station| station.checksum = is_on);
    }
    let hint = "The simulator gives this node none of Fieldbench's extensions.";
    if found.link.simulated
        && station.kind != StationKind::Module
        && let Some(is_on) =
            switch_row_ui(ui, "Simulate as classic", hint, station.simulation.classic)
    {
        cx.edit_station("change simulated node", id, move |station| {
            station.simulation.classic = is_on
        });
    }
}

/// Reads `19200 8N1` or `19200`. Nothing stands for the settings of the bus above.
pub(super) fn parse_line(text: &str, usual: CharFormat) -> Result<Option<LineSettings>, String> {
    let mut words = text.split_whitespace();
    let Some(baud) = words.next() else { return Ok(None) };
    let baud = baud.parse().ok().filter(|baud| (1200..=115_200).contains(baud));
    let format = words
        .next()
        .map_or(Some(usual), |format| format.parse().ok())
        .filter(|_| words.next().is_none());
    let line = baud.zip(format).map(|(baud, format)| Some(LineSettings::new(baud, format)));
    line.ok_or_else(|| "Enter 1200 to 115200 baud and a format, like 19200 7E1, or nothing.".into())
}

pub(super) fn list_row_ui(ui: &mut Ui, found: &Located<'_>) -> Option<Survey> {
    let parse =
        |text: &str| Survey::from_list("The list", text).map_err(|error| sentence(&error.cause));
    form_row(ui, "Nested list", |ui| {
        Field::new("Nested list").width(FIELD_WIDTH).parsed(ui, &found.link.to_list(), parse)
    })
}
