//! This page sets faults in the simulator, station by station.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::StationPath;
use fieldbench_core::project::{Link, Located, StationKind};
use fieldbench_core::protocol::Rehearsal;
use fieldbench_core::sim::Fault;

use super::parts;
use crate::window::kit::background::LIVE_FRAME;
use crate::window::kit::theme::{GAP, Palette, WIDE_GAP};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::{Command, Cx, Departure};

const NOISE: [(f64, &str); 4] = [(0.0, "None"), (0.001, "0.1 %"), (0.01, "1 %"), (0.1, "10 %")];
const DELAYS_MS: [(u64, &str); 5] =
    [(0, "None"), (50, "50 ms"), (300, "300 ms"), (700, "700 ms"), (2000, "2 s")];
const MISHAPS: [(Fault, &str); 3] = [
    (Fault::DamageNextReply, "Damage its next reply"),
    (Fault::LoseNextReply, "Lose its next reply"),
    (Fault::LoseNextRequest, "Lose its next request"),
];
const HEADINGS: [&str; 6] =
    ["Station", "Unplugged", "Instrument off", "Noise on its bus", "Delay", "Once"];

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, link: &Link) {
    if !link.is_virtual() {
        let advice = "Faults can be rehearsed on a simulated link. \
            The link's settings can simulate this one.";
        let buttons = [(icons::PLUGS, "Link settings"), (icons::FLASK, "Open the demo")];
        match widgets::empty_state(ui, icons::BUG, "This link is real", advice, &buttons) {
            Some(0) => cx.send(Command::EditLink(Some(link.root.id.clone()))),
            Some(_) => cx.send(Command::Depart(Departure::Open("demo".into()))),
            None => {}
        }
        return;
    }
    let session = &cx.model.session;
    let stations: Vec<_> = (link.stations())
        .map(|found| (session.health(&link.root.id, &found.path).rehearsal, found))
        .collect();
    let mut faults = mend_ui(ui, &stations);
    widgets::card(ui, |ui| {
        egui::ScrollArea::both().auto_shrink([false, true]).show(ui, |ui| {
            egui::Grid::new("faults").striped(true).spacing([WIDE_GAP, GAP / 2.0]).show(ui, |ui| {
                HEADINGS.iter().for_each(|heading| widgets::section_title(ui, heading));
                ui.end_row();
                for (rehearsal, found) in &stations {
                    let asked = station_ui(ui, found, rehearsal);
                    faults.extend(asked.into_iter().map(|fault| (found.path.clone(), fault)));
                    ui.end_row();
                }
            });
        });
    });
    if !faults.is_empty() {
        inject(cx, link, faults);
        ui.ctx().request_repaint_after(LIVE_FRAME);
    }
}

fn mend_ui(ui: &mut Ui, stations: &[(Rehearsal, Located<'_>)]) -> Vec<(StationPath, Fault)> {
    let cures = stations.iter().flat_map(|(rehearsal, found)| {
        rehearsal.cures().into_iter().map(|cure| (found.path.clone(), cure))
    });
    let cures: Vec<_> = cures.collect();
    let row = ui.horizontal_wrapped(|ui| {
        let mend = ui.add_enabled(!cures.is_empty(), |ui: &mut Ui| {
            widgets::button(ui, icons::WRENCH, "Mend everything")
        });
        ui.label(widgets::muted(
            "Break something, and see how the tree, a running cycle and the path test take it.",
        ));
        mend.clicked()
    });
    if row.inner { cures } else { Vec::new() }
}

/// Gives the faults that were asked for.
fn station_ui(ui: &mut Ui, found: &Located<'_>, now: &Rehearsal) -> Vec<Fault> {
    let (name, kind) = (found.station.label(), found.station.kind);
    let has_instrument =
        matches!(kind, StationKind::Instrument | StationKind::Module | StationKind::Advantech);
    let mut faults = Vec::new();
    match now.cures().is_empty() {
        true => ui.label(parts::title(found)),
        false => ui.colored_label(Palette::of(ui).warning, parts::title(found)),
    };
    let tick = |ui: &mut Ui, mut is_on: bool, verb: &str, [on, off]: [Fault; 2]| {
        // A bare box would hardly show on a striped row.
        let outline = egui::Stroke::new(1.0, Palette::of(ui).muted);
        let usual = std::mem::replace(&mut ui.visuals_mut().widgets.inactive.bg_stroke, outline);
        let changed =
            widgets::named(ui.checkbox(&mut is_on, ""), &format!("{verb} {name}")).changed();
        ui.visuals_mut().widgets.inactive.bg_stroke = usual;
        changed.then_some(if is_on { on } else { off })
    };
    faults.extend(tick(ui, now.is_unplugged, "Unplug", [Fault::Unplug, Fault::Plug]));
    if has_instrument {
        let switch = [Fault::InstrumentOff, Fault::InstrumentOn];
        faults.extend(tick(ui, now.is_off, "Switch off", switch));
    } else {
        ui.label("");
    }
    let noise = ui.push_id(&found.path, |ui| {
        widgets::choice(ui, &format!("Noise at {name}"), &now.noise, NOISE)
    });
    faults.extend(noise.inner.map(|probability| Fault::Noise { probability }));
    let delays = DELAYS_MS.map(|(ms, text)| (Duration::from_millis(ms), text));
    let delay = ui.push_id(&found.path, |ui| {
        widgets::choice(ui, &format!("Delay of {name}"), &now.delay, delays)
    });
    faults.extend(delay.inner.map(Fault::Delay));
    ui.horizontal(|ui| {
        let menu = ui.menu_button(format!("Lose or damage {}", icons::CARET_DOWN), |ui| {
            for (fault, text) in MISHAPS {
                if widgets::menu_item(ui, "", text, "") {
                    faults.push(fault);
                }
            }
        });
        widgets::named(menu.response, &format!("Lose or damage a message of {name}"));
        if kind != StationKind::Master || found.link.abilities().has_system_master {
            let button = widgets::button(ui, icons::POWER, "Power-cycle");
            if widgets::named(button, &format!("Power-cycle {name}")).clicked() {
                faults.extend([Fault::ResetNode, Fault::InstrumentOff, Fault::InstrumentOn]);
            }
        }
    });
    faults
}

/// A node that is unplugged or plugged in is pinged at once, so that the tree shows it.
fn inject(cx: &Cx<'_>, link: &Link, faults: Vec<(StationPath, Fault)>) {
    let is_node = |path: &StationPath| {
        !path.is_empty() && link.station_at(path).is_some_and(|it| it.kind != StationKind::Module)
    };
    let replugged = faults
        .iter()
        .filter(|(path, fault)| matches!(fault, Fault::Unplug | Fault::Plug) && is_node(path));
    let (id, replugged): (_, Vec<_>) =
        (link.root.id.clone(), replugged.map(|it| it.0.clone()).collect());
    let job = cx.model.session.spawn(async move |lab| {
        for (path, fault) in faults {
            lab.rehearse(&id, &path, fault);
        }
        for path in replugged {
            // The outcome shows in the station's health.
            let _ = lab.ping(&id, &path).await;
        }
    });
    job.detach();
}
