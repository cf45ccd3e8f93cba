//! A sample of each released file format. The samples never change; a new version adds its own.
//!
//! Release 0.1.0 wrote `runs-v1/` with its reports, `project-v1-saved.ron`, `node-settings-v1.hex`
//! and `preferences-v1.ron`. The last is opened in `tests/real_window.rs`, and the board's tests
//! hold the node's store.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fieldbench_core::EventKind;
use fieldbench_core::description::{Description, Library};
use fieldbench_core::log::{self, Export, Hints, Log, Progress, Selection};
use fieldbench_core::node_settings::{self, SettingsBlock};
use fieldbench_core::project::{Action, End, FlowControl, Mode, Project, ProjectFile, Terminator};

use crate::rig::Table;

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats").join(name)
}

#[test]
fn a_project_of_version_1_opens_whole_and_is_saved_without_loss() {
    let project = ProjectFile::open(sample("project-v1.ron")).unwrap().project;
    assert_eq!(project.problems(&Library::builtin()), []);
    assert_eq!(ProjectFile::parse("saved", &project.to_ron().unwrap()).unwrap().project, project);

    let modes: Vec<_> = project.links.iter().map(|link| link.mode).collect();
    assert_eq!(modes, [Mode::Scpi, Mode::Direct, Mode::Adam]);
    assert_eq!((project.stations().count(), project.alarms.len()), (11, 5));
    let supply = project.station(&"supply".into()).unwrap();
    assert_eq!((&*supply.path, supply.station.ceilings["p6v_volts"]), (&[1, 4][..], 5.5));
    let cycle = &project.cycles[0];
    assert_eq!((cycle.period.as_secs(), &cycle.end), (90, &End::When("volts > 5".into())));
    assert_eq!(cycle.enabled_steps().len(), 18);
    assert!(matches!(&cycle.body[7].action, Action::Check(check) if check.high == Some(5.1)));
}

#[test]
fn a_description_of_version_1_opens_whole() {
    let text = fs::read_to_string(sample("description-v1.ron")).unwrap();
    let supply = Description::parse("sample", &text).unwrap();
    assert!(supply.recognises("HEWLETT-PACKARD,E3631A,0,2.1-5.0-1.0") && supply.is_source());
    assert_eq!(supply.setting("p25v_volts").unwrap().write, "APPL P25V,{}");
}

#[test]
fn a_run_folder_of_version_1_opens_whole() {
    let progress = Progress::default();
    let record = Log::open(&sample("run-v1"), Hints::default(), &progress).unwrap();
    assert_eq!((record.is_simulated(), record.warnings.len()), (Some(true), 0));
    let titles: Vec<_> = record
        .channels
        .iter()
        .map(|channel| (channel.name.as_str(), channel.unit.as_str()))
        .collect();
    assert_eq!(titles, [("oven", "°C"), ("heater", "A"), ("filter output", "V")]);
    assert_eq!(record.events.len(), 7);
    assert_eq!(record.history(&Selection::default(), &progress).unwrap().kept_rows().count(), 4);
}

#[test]
fn a_run_folder_of_version_2_opens_whole() {
    let (folder, progress) = (sample("run-v2"), Progress::default());
    let log = Log::open(&folder, Hints::default(), &progress).unwrap();
    assert_eq!((log.is_simulated(), log.channels.len(), log.warnings.len()), (Some(true), 3, 0));
    let codes: Vec<_> = log.events.iter().map(|event| event.code.unwrap().name()).collect();
    assert_eq!(codes, Table::read(&folder.join("events.csv")).column("code"));
    assert_eq!((codes.len(), log.history(&Selection::default(), &progress).unwrap().rows), (8, 2));
}

/// Saves the project, checks that it loads as it was, and gives the text in its shortest spelling.
fn saved(project: &Project) -> String {
    let text = project.to_ron().unwrap();
    assert_eq!(&ProjectFile::parse("saved", &text).unwrap().project, project);
    text.split_whitespace().collect::<String>().replace(",]", "]").replace("r#", "")
}

#[test]
fn a_project_of_version_2_opens_whole_and_is_saved_without_loss() {
    let project = ProjectFile::open(sample("project-v2.ron")).unwrap().project;
    assert_eq!(project.problems(&Library::builtin()), []);
    let framing: Vec<_> = project.links.iter().map(|link| (link.terminator, link.flow)).collect();
    let expected = [
        (Terminator::None, FlowControl::None),
        (Terminator::Cr, FlowControl::XonXoff),
        (Terminator::CrLf, FlowControl::RtsCts),
        (Terminator::Lf, FlowControl::Usual),
        (Terminator::Usual, FlowControl::Usual),
    ];
    assert_eq!(framing, expected);
    assert!(matches!(&project.cycles[0].body[0].action, Action::Raw(raw) if raw.field == 2));
    assert_eq!(project.alarms[0].blind_limit, Some(Duration::from_secs(90)));

    let text = saved(&project);
    assert!(text.starts_with("(version:2,"), "{text}");
    for field in [
        r#"status_line:"0""#,
        "digit_groups:true",
        r#"channel_range:(identity:["9017+"],query:"${address}8C{channel}""#,
        r#"safe_when:[(setting:"volts""#,
    ] {
        assert!(text.contains(field), "no {field} in {text}");
    }
}

#[test]
fn a_description_of_version_2_opens_whole_and_is_saved_without_loss() {
    let text = fs::read_to_string(sample("description-v2.ron")).unwrap();
    let source = Description::parse("sample", &text).unwrap();
    assert!(source.recognises("ACME,SG-2,0,1.0") && source.is_source());
    assert_eq!(source.setting("stop").unwrap().write, "STOP {}");

    let mut project = Project::default();
    project.instruments.push(source);
    let text = saved(&project);
    for field in [
        r#"version:2,model:"own-source""#,
        "terminator:None",
        "flow:RtsCts",
        r#"pause:"80ms""#,
        r#"status_line:"0""#,
        "overload:",
        "digit_groups:true",
        r#"safe_when:[(setting:"enabled",options:{"channel":"2""#,
        "is:Switch(false)",
        r#"safe_except:"its"#,
        "length:5",
        "length:8",
        "clears:true",
        r#"ceiling_of:"frequency""#,
        "sum:true",
    ] {
        assert!(text.contains(field), "no {field} in {text}");
    }
}

#[test]
fn a_project_of_version_1_is_saved_as_version_2_and_its_descriptions_keep_their_own() {
    let text = saved(&ProjectFile::open(sample("project-v1.ron")).unwrap().project);
    assert!(text.starts_with("(version:2,"), "{text}");
    assert!(text.contains(r#"version:1,model:"own-meter""#), "{text}");
}

/// The lines of a project's file, less those that give a format's version.
fn lines_but_versions(text: &str) -> Vec<&str> {
    text.lines().map(str::trim).filter(|line| !line.starts_with("version:")).collect()
}

/// The first has every kind of step, alarm and tile, and every field of a description.
#[test]
fn projects_that_the_release_saved_are_saved_again_with_every_line() {
    let of_runs = RUNS.map(|run| run_folder(run).join("project.ron"));
    for path in [sample("project-v1-saved.ron")].iter().chain(&of_runs) {
        let project = ProjectFile::open(path).unwrap().project;
        assert_eq!(project.problems(&Library::builtin()), [], "{path:?}");
        let (released, saved) = (fs::read_to_string(path).unwrap(), project.to_ron().unwrap());
        assert_eq!(lines_but_versions(&saved), lines_but_versions(&released), "{path:?}");
    }
}

const EVERY_EVENT: &str = "2026-12-21_08-10-20_every-event";
const LOG_COMMAND: &str = "2026-12-21_02-09-38_log";
/// It has daily files and a step of the clock, and an alarm ended it.
const TWO_DAYS: &str = "2026-12-20_23-58-30_two-days";
const RUNS: [&str; 3] = [EVERY_EVENT, LOG_COMMAND, TWO_DAYS];

fn run_folder(run: &str) -> PathBuf {
    sample("runs-v1").join(run)
}

fn open_run(run: &str) -> Log {
    let log = Log::open(&run_folder(run), Hints::default(), &Progress::default()).unwrap();
    assert!(log.warnings.is_empty(), "{run}: {:?}", log.warnings);
    log
}

fn exported(run: &str, extension: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("export").with_extension(extension);
    let outcome = open_run(run).export(&Export::default(), &file, &Progress::default()).unwrap();
    assert!(outcome.warnings.is_empty(), "{run}: {:?}", outcome.warnings);
    fs::read_to_string(file).unwrap()
}

#[test]
fn every_event_of_a_released_run_is_read() {
    for run in RUNS {
        let written = Table::read(&run_folder(run).join("events.csv")).rows;
        let events = open_run(run).events;
        assert_eq!(events.len(), written.len(), "{run}");
        for (event, row) in events.iter().zip(&written) {
            let time = chrono::DateTime::parse_from_rfc3339(&row[0]).unwrap();
            assert_eq!(event.time.unwrap().local, time.naive_local());
            assert_eq!(event.elapsed_s, row[1].parse::<f64>().unwrap());
            let text = row[4].strip_prefix('\'').unwrap_or(&row[4]);
            assert_eq!([&event.kind, &event.subject, &event.text], [&row[2], &row[3], text]);
        }
    }

    let events = open_run(EVERY_EVENT).events;
    let counts = [
        (EventKind::Run, 2),
        (EventKind::Alarm, 13),
        (EventKind::Operator, 4),
        (EventKind::Link, 2),
        (EventKind::Instrument, 8),
        (EventKind::Overrun, 2),
        (EventKind::Failure, 1),
        (EventKind::Check, 11),
        (EventKind::Note, 1),
    ];
    for (kind, count) in counts {
        assert_eq!(events.iter().filter(|event| event.is(kind)).count(), count, "{kind:?}");
    }
}

#[test]
fn every_row_of_a_released_run_is_read() {
    let file = |run, name| fs::read_to_string(run_folder(run).join(name)).unwrap();
    for run in [EVERY_EVENT, LOG_COMMAND] {
        assert_eq!(exported(run, "csv"), file(run, "data.csv"));
    }
    let second_day = file(TWO_DAYS, "data-2026-12-21.csv");
    let (_header, rows) = second_day.split_once('\n').unwrap();
    assert_eq!(exported(TWO_DAYS, "csv"), file(TWO_DAYS, "data.csv") + rows);
}

#[test]
fn a_released_runs_readings_keep_their_own_times_and_a_step_of_the_clock_is_a_gap() {
    let history = open_run(TWO_DAYS).history(&Selection::default(), &Progress::default()).unwrap();
    let lines = history.channels[0].series.lines(0.0..=300.0, 300);
    let times_s: Vec<Vec<_>> =
        lines.iter().map(|line| line.iter().map(|[time_s, _]| *time_s).collect()).collect();
    assert_eq!(times_s, [&[1.202, 61.202, 121.202][..], &[181.202]]);
}

#[test]
fn released_runs_are_listed_with_their_outcomes() {
    let listed = log::list(&sample("runs-v1")).unwrap();
    assert!(listed.iter().all(|run| run.is_simulated));
    let lines = listed.iter().map(|run| {
        let (started, outcome) = (run.started.unwrap(), run.outcome.as_ref().unwrap());
        let (rows, length_s) = (run.rows.unwrap(), run.length_s.unwrap());
        format!("{started} | {} | {} | {outcome} | {rows} | {length_s}", run.project, run.title)
    });
    let expected = [
        r#"2026-12-21 08:10:20.667 | Every event | Soak, "long" | stopped by the operator | 12 | 25.887"#,
        "2026-12-21 02:09:38.699 | Log | Log | completed | 3 | 4.975",
        r#"2026-12-20 23:58:30 | Two days | Overnight | stopped by the alarm "Gone" | 5 | 242.144"#,
    ];
    assert_eq!(lines.collect::<Vec<_>>(), expected);
}

/// A report's headings, banners and table rows, and the words in its plots.
fn statements(report: &str) -> Vec<&str> {
    let is_statement =
        |line: &&str| ["<h1", "<h2", "<p ", "<tr"].iter().any(|tag| line.starts_with(tag));
    let labels = report.split("</text>").filter_map(|before| Some(before.rsplit_once('>')?.1));
    report.lines().filter(is_statement).chain(labels).collect()
}

#[test]
fn the_report_of_a_released_run_says_what_the_releases_own_report_said() {
    for run in RUNS {
        let released = fs::read_to_string(run_folder(run).with_extension("html")).unwrap();
        assert_eq!(statements(&exported(run, "html")), statements(&released), "{run}");
    }
    let verdict = r#"<p class="banner fail">FAIL: 3 of 11 checks failed</p>"#;
    assert!(statements(&exported(EVERY_EVENT, "html")).contains(&verdict));
}

#[test]
fn node_settings_of_version_1_are_read_whole_and_written_the_same() {
    let released = fs::read_to_string(sample("node-settings-v1.hex")).unwrap();
    let bytes = ihex::Reader::new(&released).find_map(|record| match record.unwrap() {
        ihex::Record::Data { value, .. } => Some(value),
        _ => None,
    });
    let block = SettingsBlock::decode(&bytes.unwrap()).unwrap();
    let told = "Instrument Slave at the address on its switches, else 9, up 19200 8N1, down \
        1200 7E2, DTR handshake, plain text ending in CR LF, turnaround 5ms";
    assert_eq!(block.to_string(), told);

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("node.hex");
    node_settings::write(&block, &file).unwrap();
    assert_eq!(fs::read_to_string(file).unwrap(), released);
}
