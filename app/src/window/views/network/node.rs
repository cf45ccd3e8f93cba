//! This page shows a node's identity and counters, and the host's own count of its traffic.

use std::time::Duration;

use egui::Ui;
use fieldbench_core::project::Located;
use fieldbench_core::units;
use fieldbench_core::wire::extension::{Counters, Identity, ResetCause, Role};

use super::live::whole_milliseconds;
use super::node_jobs::{Answer, Node, Topic};
use crate::window::kit::widgets::{self, muted};

pub(super) fn show(ui: &mut Ui, found: &Located<'_>, node: &mut Node<'_>) {
    node.watch(Topic::Identity, async |locked, _| {
        Ok(Answer::Node(match locked.node().node_identity().await? {
            Some(identity) => Some((identity, locked.node().node_counters().await?)),
            None => None,
        }))
    });
    node.status_ui(ui, Topic::Identity);
    match node.answer(Topic::Identity) {
        Some(Answer::Node(Some((identity, counters)))) => {
            table_ui(ui, "Identity", identity_rows(identity));
            table_ui(ui, "Counted by the node since its reset", counter_rows(counters));
        }
        Some(_) => drop(
            ui.label("A classic node: it routes and answers, but tells no identity or counters."),
        ),
        None => {}
    }
    let health = node.model.session.health(&found.link.root.id, &found.path);
    let rows = [
        ("Answered", health.answered.to_string()),
        ("Failed", health.failures.values().sum::<u64>().to_string()),
        ("Last response time", health.response_time.map_or("none yet".into(), whole_milliseconds)),
    ];
    table_ui(ui, "Counted by the PC", rows);
}

fn table_ui(ui: &mut Ui, title: &str, rows: impl IntoIterator<Item = (&'static str, String)>) {
    widgets::section_title(ui, title);
    let grid = egui::Grid::new(title).min_col_width(150.0).min_row_height(18.0);
    grid.spacing([0.0, 2.0]).show(ui, |ui| {
        for (name, value) in rows {
            ui.label(muted(name));
            ui.label(value);
            ui.end_row();
        }
    });
    ui.add_space(4.0);
}

fn identity_rows(identity: &Identity) -> [(&'static str, String); 4] {
    let role = match identity.role {
        Role::SystemMaster => "System master",
        Role::Bridge => "Bridge or relay",
        Role::Slave => "Instrument slave",
        Role::Advantech => "Advantech slave",
    };
    let reset = match identity.reset_cause {
        ResetCause::PowerOn => "Power on",
        ResetCause::Watchdog => "Watchdog",
        ResetCause::Software => "Software",
        ResetCause::ResetPin => "Reset pin",
    };
    [
        ("Role", role.into()),
        ("Firmware", identity.version.to_string()),
        ("Up for", units::format_duration(Duration::from_secs(identity.uptime_s.into()))),
        ("Last reset", reset.into()),
    ]
}

fn counter_rows(counters: &Counters) -> [(&'static str, String); 6] {
    [
        ("Requests", counters.requests),
        ("Exceptions", counters.exceptions),
        ("Damaged from above", counters.damaged_above),
        ("Damaged from below", counters.damaged_below),
        ("Timeouts below", counters.timeouts_below),
        ("Stray replies below", counters.strays_below),
    ]
    .map(|(name, count)| (name, count.to_string()))
}
