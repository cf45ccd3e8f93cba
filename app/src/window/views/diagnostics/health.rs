//! This page shows every station's counts, and for the chosen one its path test and response times.

use std::collections::{HashSet, VecDeque};
use std::ops::Range;

use egui::{RichText, Sense, Ui, vec2};
use fieldbench_core::chart::{Axis, Chart, Tick};
use fieldbench_core::project::{Link, Located, StationKind};
use fieldbench_core::protocol::{FailureKind, StationHealth};

use super::Target;
use super::parts::{self, WIDE};
use super::path_test::PathTest;
use crate::window::kit::plot::{Curve, Drawing, Samples};
use crate::window::kit::theme::{Palette, WIDE_GAP};
use crate::window::kit::{icons, widgets};
use crate::window::state::command::Cx;
use crate::window::state::model::StationState;
use crate::words::{counted, milliseconds};

const ROW_GAP: f32 = 2.0;
const ROW_PITCH: f32 = parts::ROW_HEIGHT + ROW_GAP;

/// The kinds of failure that it counts, its heading, and what that means.
type Column = (&'static [FailureKind], &'static str, &'static str);

const ROOM_FOR_ALL_COLUMNS: f32 = 720.0;
const COLUMNS: [Column; 6] = [
    (&[FailureKind::Silent], "Silent", "No node answered."),
    (
        &[FailureKind::InstrumentSilent],
        "Instrument",
        "The node answered, but its instrument was silent or not ready.",
    ),
    (&[FailureKind::Damaged], "Damaged", "The answer failed its check."),
    (&[FailureKind::Foreign], "Foreign", "Another address answered."),
    (&[FailureKind::Refused], "Refused", "The node answered with an exception."),
    (
        &[FailureKind::Link, FailureKind::Other],
        "Other",
        "The port was down, or the message could not be sent.",
    ),
];

pub(super) fn show(ui: &mut Ui, cx: &mut Cx<'_>, target: &mut Target<'_>, test: &mut PathTest) {
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        let health = cx.model.session.health(&target.link.root.id, target.path);
        if ui.available_width() < WIDE {
            widgets::card(ui, |ui| test.show(ui, cx, target));
            widgets::card(ui, |ui| histogram_ui(ui, &health));
        } else {
            let left = ui.available_width() * 0.6;
            ui.horizontal_top(|ui| {
                ui.allocate_ui(vec2(left, 0.0), |ui| {
                    widgets::card(ui, |ui| test.show(ui, cx, target))
                });
                widgets::card(ui, |ui| histogram_ui(ui, &health));
            });
        }
        widgets::card(ui, |ui| {
            egui::ScrollArea::horizontal().show(ui, |ui| table_ui(ui, cx, target));
            totals_ui(ui, cx, target.link);
        });
    });
}

fn table_ui(ui: &mut Ui, cx: &Cx<'_>, target: &mut Target<'_>) {
    ui.spacing_mut().interact_size.y = parts::ROW_HEIGHT;
    ui.spacing_mut().button_padding.y = 0.0;
    let columns = columns_for(ui, cx, target.link);
    let grid =
        egui::Grid::new("health").striped(true).min_col_width(44.0).spacing([WIDE_GAP, ROW_GAP]);
    grid.show(ui, |ui| {
        ["Station", "State", "Answered"]
            .iter()
            .for_each(|heading| widgets::section_title(ui, heading));
        for (_, heading, meaning) in &columns {
            ui.scope(|ui| widgets::section_title(ui, heading)).response.on_hover_text(*meaning);
        }
        widgets::section_title(ui, "Last time");
        ui.end_row();
        let link = target.link;
        let has_counts = |found: &Located<'_>| match found.station.kind {
            StationKind::Master => link.abilities().has_system_master,
            StationKind::Module => !link.abilities().has_nodes,
            _ => true,
        };
        let rows: Vec<_> = link.stations().filter(has_counts).collect();
        let near = rows_near_view(ui, rows.len());
        skip_rows(ui, near.start);
        for found in rows.get(near.clone()).unwrap_or_default() {
            let button = ui.selectable_label(found.path == *target.path, parts::title(found));
            if widgets::named(button, &format!("Health of {}", found.station.label())).clicked() {
                target.path.clone_from(&found.path);
            }
            counts_ui(ui, cx, found, &columns);
            ui.end_row();
        }
        skip_rows(ui, rows.len() - near.end);
    });
}

/// A narrow table leaves out the failures that have never happened.
fn columns_for(ui: &Ui, cx: &Cx<'_>, link: &Link) -> Vec<Column> {
    if ui.clip_rect().width() >= ROOM_FOR_ALL_COLUMNS {
        return COLUMNS.into();
    }
    let healths = link.stations().map(|found| cx.model.session.health(&link.root.id, &found.path));
    let seen: HashSet<_> = healths.flat_map(|health| health.failures.into_keys()).collect();
    COLUMNS.into_iter().filter(|(kinds, ..)| kinds.iter().any(|kind| seen.contains(kind))).collect()
}

/// Those of the rows from here down that are worth laying out.
fn rows_near_view(ui: &Ui, count: usize) -> Range<usize> {
    let near = ui.clip_rect().y_range().expand(ui.clip_rect().height());
    let row_at = |y: f32| (((y - ui.cursor().top()) / ROW_PITCH) as usize).min(count);
    // An odd number, which with the row that stands for them keeps the stripes where they are.
    (row_at(near.min) / 2 * 2).saturating_sub(1)..row_at(near.max)
}

fn skip_rows(ui: &mut Ui, count: usize) {
    if count > 0 {
        ui.allocate_space(vec2(0.0, count as f32 * ROW_PITCH - ROW_GAP));
        ui.end_row();
    }
}

fn counts_ui(ui: &mut Ui, cx: &Cx<'_>, found: &Located<'_>, columns: &[Column]) {
    let palette = Palette::of(ui);
    let health = cx.model.session.health(&found.link.root.id, &found.path);
    match cx.model.station_state(found) {
        StationState::NotAsked => ui.label(widgets::muted("Not asked")),
        StationState::Answering => ui.label("Answering"),
        StationState::Faulty(cause) => ui
            .colored_label(palette.critical, format!("{} Failing", icons::WARNING_CIRCLE))
            .on_hover_text(cause),
    };
    let mut count_ui = |count: u64, heading: &str, colour| {
        let colour = if count == 0 { palette.muted } else { colour };
        let label = ui.label(parts::digits(count.to_string()).color(colour));
        let spoken = format!("{}, {heading}: {count}", found.station.label());
        label.ctx.accesskit_node_builder(label.id, |node| node.set_value(spoken));
    };
    count_ui(health.answered, "Answered", palette.text);
    for (kinds, heading, _) in columns {
        let count = kinds.iter().filter_map(|kind| health.failures.get(kind)).sum();
        count_ui(count, heading, palette.critical);
    }
    ui.label(parts::digits(health.response_time.map(milliseconds).unwrap_or_default()));
}

fn totals_ui(ui: &mut Ui, cx: &Cx<'_>, link: &Link) {
    let (session, id) = (&cx.model.session, link.root.id.clone());
    let traffic = session.link(&id).traffic;
    ui.horizontal_wrapped(|ui| {
        if widgets::button(ui, icons::BROOM, "Reset counts").clicked() {
            session.spawn(async move |lab| lab.reset_health(&id)).detach();
        }
        let (strays, dropped) =
            (counted(traffic.strays, "stray message"), counted(traffic.dropped, "character"));
        ui.label(widgets::muted(format!(
            "On the whole link: {strays}, and {dropped} outside any frame."
        )));
    });
}

fn histogram_ui(ui: &mut Ui, health: &StationHealth) {
    widgets::section_title(ui, "Response times, ms");
    let Some(most) = health.histogram.iter().copied().max().filter(|most| *most > 0) else {
        ui.label(widgets::muted(
            "No answers yet; a path test gives the first. \
            Modules count under their Advantech slave.",
        ));
        return;
    };
    let (_, rect) = ui.allocate_space(vec2(ui.available_width(), 110.0));
    let edges = StationHealth::HISTOGRAM_EDGES_MS;
    let (mut spoken, mut bars, mut counts) = (String::from("Response times:"), vec![], vec![]);
    for (index, &count) in health.histogram.iter().enumerate().filter(|(_, count)| **count > 0) {
        // A rare response time still gets a bar that can be seen.
        bars.push([index as f64 + 0.5, (count as f64 / most as f64).max(0.025)]);
        counts.push(brief(count));
        spoken += &match edges.get(index) {
            Some(edge) => format!(" {count} under {edge} ms."),
            None => format!(" {count} longer."),
        };
    }
    let mut chart = Chart::new(Axis::default(), Axis::default(), Vec::new());
    chart.x.range = Some([0.0, health.histogram.len() as f64]);
    chart.y.range = Some([0.0, 1.25]);
    let samples = Samples::Histogram { bars: bars.clone(), width: 1.0, readings: &VecDeque::new() };
    let curve = Curve::new("", Palette::of(ui).trace(0), samples);
    let mut drawing = Drawing::new(chart, vec![&curve], rect.size());
    let ticks =
        edges.iter().zip(1..).map(|(edge, at)| Tick { at: f64::from(at), label: edge.to_string() });
    drawing.ticks = [ticks.collect(), Vec::new()];
    let canvas = drawing.show(ui, rect, vec2(0.0, 17.0), "Histogram of response times");
    for (top, count) in bars.into_iter().zip(counts) {
        canvas.write_above(top, &count);
    }
    let response = ui.interact(rect, ui.make_persistent_id("response times"), Sense::hover());
    widgets::announce(&response, egui::Role::Label, &spoken);
    response.on_hover_text(RichText::new(spoken));
}

/// Short enough to stand over a bar.
fn brief(count: u64) -> String {
    match count {
        0..10_000 => count.to_string(),
        10_000..1_000_000 => format!("{}k", count / 1000),
        _ => format!("{}M", count / 1_000_000),
    }
}
