//! A report shows a run as one HTML file that needs no other, and has no scripts.

use std::collections::BTreeMap;
use std::io;

use crate::base::event::{EventCode, EventKind};
use crate::chart::{Figure, escaped};
use crate::log::{History, Log, LoggedEvent, Selection};
use crate::project::{Cycle, Project, Tile};
use crate::units;

/// A longer list of events says how many it leaves out.
const MOST_EVENTS_LISTED: usize = 1000;

pub(super) fn write(
    log: &Log,
    history: &History,
    tiles: &[Tile],
    selection: &Selection,
) -> io::Result<String> {
    let chosen = log.events_in(selection);
    let (alarms, others): (Vec<_>, Vec<_>) = chosen.partition(|event| event.is(EventKind::Alarm));
    let (checks, others): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|e| e.is(EventKind::Check));
    let (notes, others): (Vec<_>, Vec<_>) = others.into_iter().partition(|e| e.is(EventKind::Note));
    let alarms = match (log.events.is_empty(), alarms.is_empty()) {
        (true, _) => paragraph("", "Not known: this log comes without its events.csv."),
        (_, true) => paragraph("", "None was raised."),
        _ => events(&alarms),
    };
    let body = [
        banners(log, history),
        summary(log, history, selection),
        section("Verdicts", verdicts(&checks)),
        section("Plots", plots(log, history, tiles)?),
        section("Channels", statistics(history)),
        section("Alarms", alarms),
        section("Notes", events(&notes)),
        section("Instruments", log.project.as_ref().map(instruments).unwrap_or_default()),
        section("Other events", events(&others)),
    ];
    Ok(format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{}\
         <footer>Made by Fieldbench {}</footer>\n</body>\n</html>\n",
        include_str!("report.css"),
        body.concat(),
        env!("CARGO_PKG_VERSION"),
        title = escaped(&log.title()),
    ))
}

fn section(title: &str, html: String) -> String {
    if html.is_empty() { html } else { format!("<h2>{title}</h2>\n{html}") }
}

fn paragraph(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\">{}</p>\n", escaped(text))
}

/// Every cell is escaped here. With no rows there is no table.
fn table<const N: usize>(titles: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let line = |tag: &str, cells: [&str; N]| {
        format!(
            "<tr>{}</tr>\n",
            cells.map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).concat()
        )
    };
    let rows: String =
        rows.into_iter().map(|row| line("td", row.each_ref().map(String::as_str))).collect();
    let head = if titles.concat().is_empty() { String::new() } else { line("th", titles) };
    if rows.is_empty() { rows } else { format!("<table>\n{head}{rows}</table>\n") }
}

fn banners(log: &Log, history: &History) -> String {
    let simulated = (log.is_simulated() == Some(true)).then_some(
        "Simulated: this run used simulated instruments. Their readings are not measurements.",
    );
    let cautions = simulated.into_iter().chain(history.warnings.iter().map(String::as_str));
    cautions.map(|text| paragraph("banner caution", text)).collect()
}

fn summary(log: &Log, history: &History, selection: &Selection) -> String {
    let moment = |seconds: f64| match history.zero.and_then(|zero| zero.after(seconds)) {
        Some(time) => {
            format!("{time} {}", time.offset.map(|o| format!("(UTC{o})")).unwrap_or_default())
        }
        None => units::short(seconds, "s"),
    };
    let ending = log.events.iter().rev().find_map(LoggedEvent::ending);
    let purpose = log.project.as_ref().map(|project| project.about.clone());
    let part = "A part of the run. Verdicts and events are those of this part.";
    let unknown = "not recorded, nor whether they were simulated";
    let facts = [
        ("Run", Some(log.name.clone())),
        ("Purpose", purpose.filter(|about| !about.is_empty())),
        ("Extent", selection.has_ends().then(|| part.into())),
        ("From", history.span_s.map(|[from, _]| moment(from))),
        ("To", history.span_s.map(|[_, to]| moment(to))),
        ("Outcome", Some(ending.map_or("no end is recorded", |(outcome, _)| outcome).into())),
        ("Rows", Some(history.rows.to_string())),
        ("Instruments", log.is_simulated().is_none().then(|| unknown.into())),
    ];
    table(["", ""], facts.into_iter().filter_map(|(name, fact)| Some([name.into(), fact?])))
}

fn verdicts(checks: &[&LoggedEvent]) -> String {
    let is_pass = |event: &LoggedEvent| event.code == Some(EventCode::CheckPassed);
    let mut tallies = BTreeMap::<&str, (u64, u64, &str)>::new();
    for event in checks {
        let (passed, failed, last) = tallies.entry(&event.subject).or_default();
        *if is_pass(event) { passed } else { failed } += 1;
        *last = &event.text;
    }
    let failures: Vec<_> = checks.iter().copied().filter(|event| !is_pass(event)).collect();
    let banner = match (failures.len(), checks.len()) {
        (_, 0) => return String::new(),
        (0, all) => paragraph("banner pass", &format!("PASS: {all} of {all} checks passed")),
        (failed, all) => {
            paragraph("banner fail", &format!("FAIL: {failed} of {all} checks failed"))
        }
    };
    let rows = tallies.into_iter().map(|(name, (passed, failed, last))| {
        [name.into(), passed.to_string(), failed.to_string(), last.into()]
    });
    banner + &table(["Check", "Passed", "Failed", "Last result"], rows) + &events(&failures)
}

fn plots(log: &Log, history: &History, tiles: &[Tile]) -> io::Result<String> {
    let figures = tiles.iter().flat_map(|tile| log.charts(history, tile)).map(|chart| {
        let mut figure = Figure::new("", vec![chart]);
        figure.size_px[1] = 320;
        figure.to_svg().map_err(io::Error::other)
    });
    figures.collect()
}

fn statistics(history: &History) -> String {
    let rows = history.channels.iter().map(|c| {
        let shown = |value: Option<f64>, digits| {
            value.map(|value| units::rounded(value, &c.channel.unit, digits)).unwrap_or_default()
        };
        let (statistics, (least, greatest)) = (&c.statistics, c.statistics.range().unzip());
        [
            c.channel.name.clone(),
            statistics.count().to_string(),
            c.missed.to_string(),
            shown(least, 12),
            shown(greatest, 12),
            shown(statistics.mean(), 7),
            shown(statistics.deviation(), 3),
        ]
    });
    table(
        ["Channel", "Readings", "Missed", "Minimum", "Maximum", "Mean", "Standard deviation"],
        rows,
    )
}

fn events(events: &[&LoggedEvent]) -> String {
    let rows = events.iter().take(MOST_EVENTS_LISTED).map(|event| {
        let time =
            event.time.map_or_else(|| units::short(event.elapsed_s, "s"), |time| time.to_string());
        [time, event.subject.clone(), event.text.clone()]
    });
    let rest = match events.len().saturating_sub(MOST_EVENTS_LISTED) {
        0 => String::new(),
        more => paragraph("", &format!("{more} more are in the run's events.csv.")),
    };
    table(["Time", "Subject", "Event"], rows) + &rest
}

/// Lists the instruments that the cycle used.
fn instruments(project: &Project) -> String {
    let used = project.cycles.first().map(Cycle::stations).unwrap_or_default();
    let rows = project.stations().filter(|found| used.contains(&found.station.id)).map(|found| {
        let station = found.station;
        let identity =
            if station.identity.is_empty() { "not identified" } else { &station.identity };
        let source = match found.link.is_virtual() {
            true => "simulated".into(),
            false => format!("on {}", found.link.port),
        };
        [
            station.label().into(),
            found.path.to_string(),
            station.model.clone(),
            identity.into(),
            source,
        ]
    });
    table(["Station", "Path", "Model", "Identity", "Connection"], rows)
}
