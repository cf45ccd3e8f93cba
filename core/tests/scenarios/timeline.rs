//! The predicted length of a pass, against the simulator's.

use std::time::Duration;

use fieldbench_core::cycle::Timeline;
use fieldbench_core::description::Library;
use fieldbench_core::project::{End, Mode, Project, ProjectFile, StationKind};

use crate::rig::{Rig, builtin};
use crate::steps::bench;

const PASSES: u64 = 13;

fn predict(project: &Project) -> Timeline {
    Timeline::predict(project, &Library::builtin(), &project.cycles[0])
}

/// The shortest and the longest pass, after the first two where there are more.
fn measure(project: &Project) -> [Duration; 2] {
    let mut project = project.clone();
    let is_single = project.cycles[0].end == End::Passes(1);
    if !is_single {
        project.cycles[0].end = End::Passes(PASSES);
    }
    let rig = Rig::new(project);
    let (run, mut times) = (rig.start(), Vec::new());
    while run.status().outcome().is_none() {
        rig.pass(0.4);
        let status = run.status();
        times.extend(status.pass_time.filter(|_| is_single || status.passes_done > 2));
    }
    assert_eq!(run.status().missed(), 0, "{:?}", run.rows(0));
    [times.iter().min(), times.iter().max()].map(|time| *time.unwrap())
}

fn assert_within_a_tenth(cases: impl IntoIterator<Item = (String, Project)>) {
    let mut misses = Vec::new();
    for (name, project) in cases {
        let (timeline, measured) = (predict(&project), measure(&project));
        let errors = [(timeline.shortest, measured[0]), (timeline.longest, measured[1])]
            .map(|(predicted, measured)| predicted.div_duration_f64(measured) - 1.0);
        let line = format!("{name}: {measured:.0?}, off by {:+.1?} %", errors.map(|it| it * 100.0));
        println!("{line}");
        misses.extend(errors.iter().any(|error| error.abs() > 0.1).then_some(line));
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

fn read(station: &str, quantity: &str, options: &str) -> String {
    let channel = format!("{station} {quantity} {}", options.replace('"', ""));
    format!(
        r#"(do: Measure(channel: "{channel}", station: "{station}", quantity: "{quantity}", options: {{{options}}}))"#
    )
}

fn set(station: &str, setting: &str, value: &str) -> String {
    format!(r#"(do: Set(station: "{station}", setting: "{setting}", value: {value}))"#)
}

fn on_demo(steps: &[String]) -> Project {
    let mut project = builtin("demo");
    project.cycles = bench(&format!("body: [{}]", steps.join(",")), "").cycles;
    project.alarms.clear();
    project.overview = None;
    project
}

#[test]
fn every_example_is_predicted_within_a_tenth_and_can_keep_its_period() {
    let examples = ProjectFile::builtin_names().map(|name| (name.to_owned(), builtin(name)));
    let examples: Vec<_> = examples.filter(|(_, project)| !project.cycles.is_empty()).collect();
    for (name, project) in &examples {
        assert_eq!(predict(project).warning(), None, "{name}");
    }
    assert_within_a_tenth(examples);
}

#[test]
fn each_kind_of_traffic_is_predicted_within_a_tenth() {
    let quick = r#""nplc": "1""#;
    let couple = |channel| read("scanner", "thermocouple", &format!(r#""channel": "{channel}""#));
    let raw = |rest| format!(r#"(do: Raw(station: "meter", message: {rest}))"#);
    let capture = |station| format!(r#"(do: Capture(name: "t", station: "{station}"))"#);
    let cases = [
        ("quick", vec![read("meter", "dc_volts", quick)]),
        ("posted", vec![read("meter", "dc_volts", "")]),
        ("deep and quick", vec![read("heater-meter", "dc_amps", quick)]),
        ("deep and posted", vec![read("heater-meter", "dc_amps", "")]),
        (
            "overlap",
            vec![read("meter", "ac_volts", ""), read("heater-meter", "dc_amps", ""), couple(101)],
        ),
        ("two functions", vec![read("meter", "dc_volts", quick), read("meter", "ohms", quick)]),
        ("three channels", vec![couple(101), couple(102), couple(103)]),
        ("supply", vec![set("supply", "p6v_volts", "Number(1)"), read("supply", "p6v_amps", "")]),
        (
            "generator",
            vec![
                set("generator", "frequency", "Number(500)"),
                set("generator", "shape", r#"Text("SIN")"#),
            ],
        ),
        ("modules", vec![set("analog-out", "volts", "Number(1)"), read("analog-in", "volts", "")]),
        ("raw command", vec![raw(r#""CONF:VOLT:DC""#)]),
        ("raw query", vec![raw(r#""READ?", channel: "v""#)]),
        ("scope", vec![read("scope", "peak_to_peak", "")]),
        ("traces", vec![capture("scope"), capture("logic")]),
        ("long loop", vec![format!(r#"(do: Repeat(times: 700, steps: [(do: Wait("2ms"))]))"#)]),
    ];
    assert_within_a_tenth(cases.map(|(name, steps)| (name.to_owned(), on_demo(&steps))));
}

#[test]
fn each_kind_of_link_is_predicted_within_a_tenth() {
    let steps = [
        read("meter", "dc_volts", ""),
        read("heater-meter", "dc_amps", r#""nplc": "1""#),
        set("supply", "p6v_volts", "Number(1)"),
    ];
    type Change = fn(&mut Project);
    let cases: [(&str, Change); 7] = [
        ("system master", |it| it.links[0].mode = Mode::Scpi),
        ("2400 baud", |it| it.links[0].line.baud = 2400),
        ("115200 baud", |it| it.links[0].line.baud = 115_200),
        ("pause", |it| it.links[0].pause = Duration::from_millis(40)),
        ("verified", |it| it.links[0].verify = true),
        ("relay", |it| it.station_mut(&"oven-room".into()).unwrap().kind = StationKind::Relay),
        ("classic", |it| it.station_mut(&"meter".into()).unwrap().simulation.classic = true),
    ];
    let changed = cases.map(|(name, change)| {
        let mut project = on_demo(&steps);
        change(&mut project);
        (name.to_owned(), project)
    });
    let direct = format!(
        r#"(version: 1, links: [(simulated: true, mode: Direct, line: "9600 7E2", root: (id: "meter", model: "34401A"))],
            cycles: [(body: [{}])])"#,
        read("meter", "dc_volts", r#""nplc": "1""#)
    );
    let direct = ("direct".to_owned(), ProjectFile::parse("", &direct).unwrap().project);
    assert_within_a_tenth(changed.into_iter().chain([direct]));
}

#[test]
fn the_period_that_a_warning_offers_is_kept() {
    let mut project = on_demo(&[read("meter", "ac_volts", ""), read("meter", "dc_volts", "")]);
    for overruns in [true, false] {
        let timeline = predict(&project);
        assert_eq!(timeline.warning().is_some(), overruns);
        project.cycles[0].end = End::Passes(5);
        let rig = Rig::new(project.clone());
        let run = rig.start();
        rig.finish(&run);
        assert_eq!(run.status().overruns > 0, overruns);
        project.cycles[0].period = timeline.period_needed().unwrap_or_default();
    }
}

#[test]
fn a_cycle_too_long_to_count_is_still_predicted() {
    let innermost = read("meter", "dc_volts", "");
    let nest = |inner: String, _| format!("(do: Repeat(times: 4000000000, steps: [{inner}]))");
    let timeline = predict(&on_demo(&[(0..6).fold(innermost, nest)]));
    assert!(timeline.warning().is_some() && timeline.bars.len() < 2000);
}
