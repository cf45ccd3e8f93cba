//! Every kind of step, and what happens when one fails.

use fieldbench_core::cycle::{Control, Outcome};
use fieldbench_core::project::Project;
use fieldbench_core::sim::Fault;

use crate::rig::{Log, Rig, builtin, project};

pub(crate) const METER: &[u8] = &[2];
pub(crate) const SUPPLY: &[u8] = &[4];
pub(crate) const VOLTS: &str =
    r#"do: Measure(channel: "v", station: "meter", quantity: "dc_volts", options: {"nplc": "1"})"#;
pub(crate) const ON: &str =
    r#"(do: Set(station: "supply", setting: "output", value: Switch(true)))"#;
pub(crate) const OFF: &str =
    r#"(do: Set(station: "supply", setting: "output", value: Switch(false)))"#;
const AFTER: &str = r#"(do: Compute(channel: "after", formula: "1"))"#;

pub(crate) fn set_volts(value: &str) -> String {
    format!(r#"do: Set(station: "supply", setting: "p6v_volts", value: {value})"#)
}

/// A meter across the load of a supply.
pub(crate) fn bench(cycle: &str, alarms: &str) -> Project {
    let stations = r#"(id: "meter", address: 2, model: "34401A"), (id: "supply", address: 4, model: "E3631A")"#;
    project("", stations, &format!("cycles: [({cycle})], alarms: [{alarms}]"))
}

fn run(cycle: &str) -> Log {
    let rig = Rig::new(bench(cycle, ""));
    rig.finish(&rig.start())
}

fn once(body: &str) -> Log {
    run(&format!("end: Passes(1), setup: [{ON}], body: [{body}]"))
}

/// To two decimals, with -1 for an empty cell.
pub(crate) fn rounded(log: &Log, channel: &str) -> Vec<f64> {
    let round = |value: Option<f64>| value.map_or(-1.0, |value| (value * 100.0).round() / 100.0);
    log.data.numbers(channel).into_iter().map(round).collect()
}

#[test]
fn a_sweep_gives_a_row_for_each_point_of_any_spacing() {
    let cases = [
        ("Linear(from: 3, to: 1, count: 3)", [3.0, 2.0, 1.0]),
        ("Logarithmic(from: 0.04, to: 4, count: 3)", [0.04, 0.4, 4.0]),
        ("List([2, 0.5, 2])", [2.0, 0.5, 2.0]),
    ];
    for (points, expected) in cases {
        let log = once(&format!(
            r#"(do: Sweep(channel: "set", target: (station: "supply", setting: "p6v_volts"),
                points: {points}, settle: "300ms", steps: [({VOLTS})]))"#
        ));
        assert_eq!((rounded(&log, "set"), rounded(&log, "v")), (expected.into(), expected.into()));
    }
}

#[test]
fn nested_sweeps_have_both_points_in_every_row() {
    let log = once(
        r#"(do: Sweep(channel: "a", points: List([1, 2]), steps: [
            (do: Sweep(channel: "b", points: List([10, 20]), steps: [
                (do: Compute(channel: "sum", formula: "a + b"))]))]))"#,
    );
    assert_eq!(rounded(&log, "a"), [1.0, 1.0, 2.0, 2.0]);
    assert_eq!(rounded(&log, "sum"), [11.0, 21.0, 12.0, 22.0]);
}

#[test]
fn a_repeat_keeps_every_reading_and_waits_as_told() {
    let log = once(&format!(r#"(do: Repeat(times: 3, steps: [({VOLTS}), (do: Wait("10s"))]))"#));
    let times = rounded(&log, "elapsed_s");
    assert_eq!(times.len(), 3);
    assert!((10.0..10.5).contains(&(times[2] - times[1])), "{times:?}");
}

#[test]
fn an_if_takes_one_branch_and_a_formula_drives_a_setting() {
    let (double, fixed) = (set_volts(r#"Formula("2 * n")"#), set_volts("Number(5)"));
    let log = once(&format!(
        r#"(do: Sweep(channel: "n", points: List([1, 2, 3]), steps: [
            (do: If(condition: "n < 3", then: [({double})], otherwise: [({fixed})])), ({VOLTS})]))"#
    ));
    assert_eq!(rounded(&log, "v"), [2.0, 4.0, 5.0]);
}

#[test]
fn a_formula_outside_a_settings_limits_is_not_sent() {
    let log = once(&format!("({}), {AFTER}", set_volts(r#"Formula("7")"#)));
    assert_eq!((log.events_with("outside the limits"), rounded(&log, "after")), (1, vec![-1.0]));
}

#[test]
fn a_moving_average_covers_the_latest_results_and_skips_an_undefined_one() {
    let log = once(
        r#"(do: Sweep(channel: "n", points: List([1, 2, 0, 4, 6]), steps: [
            (do: Compute(channel: "mean", formula: "12 / n", average: 2))]))"#,
    );
    assert_eq!(rounded(&log, "mean"), [12.0, 9.0, -1.0, 4.5, 2.5]);
}

#[test]
fn checks_include_their_limits_and_what_cannot_be_checked_fails() {
    let rig = Rig::new(bench(
        r#"end: Passes(1), body: [(do: Sweep(channel: "n", points: List([1, 4, 9, 16, -1]), steps: [
            (do: Check(channel: "ok", formula: "sqrt(n)", low: 2, high: 3))]))]"#,
        "",
    ));
    let run = rig.start();
    assert_eq!(rounded(&rig.finish(&run), "ok"), [0.0, 1.0, 1.0, 0.0, -1.0]);
    assert_eq!((run.status().checks_passed, run.status().checks_failed), (2, 3));
}

#[test]
fn a_check_behind_a_condition_with_no_value_fails() {
    let log = once(
        r#"(do: Compute(channel: "n", formula: "sqrt(-1)")),
           (do: If(condition: "n > 0", then: [(do: Check(channel: "ok", formula: "1"))]))"#,
    );
    assert_eq!(log.events_with("FAIL: not checked"), 1);
}

#[test]
fn raw_messages_and_actions_reach_the_instrument_and_replies_are_logged() {
    let rig = Rig::new(bench(
        r#"end: Passes(1), body: [
            (do: Raw(station: "supply", message: "APPL P6V,1.5;:OUTP ON")),
            (do: Do(station: "meter", action: "beep")),
            (do: Raw(station: "meter", message: "MEAS:VOLT:DC?", channel: "v", unit: "V"))],
           cleanup: [(do: Raw(station: "supply", message: "OUTP?"))]"#,
        "",
    ));
    let log = rig.finish(&rig.start());
    assert_eq!(rounded(&log, "v"), [1.5, -1.0]);
    assert_eq!(log.data.column("notes")[1], "OUTP? gave 1");
    assert!(rig.received(METER).contains(&"SYST:BEEP".into()));
}

#[test]
fn a_nodes_variables_are_written_and_read() {
    let mut project = builtin("oven-thermostat");
    project.station_mut(&"oven-room".into()).unwrap().setup = Default::default();
    let cycle = r#"end: Passes(1), body: [
        (do: WriteVariable(station: "supply", number: 1, value: Formula("4 * 5"))), (do: Wait("1s")),
        (do: ReadVariable(channel: "amps", station: "supply", number: 2))]"#;
    (project.cycles, project.alarms) = (bench(cycle, "").cycles, Vec::new());
    let rig = Rig::new(project);
    assert_eq!(rounded(&rig.finish(&rig.start()), "amps"), [0.5]);
}

#[test]
fn wait_until_goes_on_when_its_condition_holds_and_fails_when_its_time_is_up() {
    let cycle = |timeout| {
        let wait = format!(r#"WaitUntil(condition: "v < 1", interval: "1s", steps: [({VOLTS})])"#);
        let five = set_volts("Number(5)");
        format!(
            r#"end: Passes(1), setup: [({five}), {ON}, (do: {wait}, timeout: "{timeout}")], body: [{AFTER}]"#
        )
    };
    let rig = Rig::new(bench(&cycle("1m"), ""));
    let patient = rig.start();
    rig.pass(10.0);
    rig.send(":dev4:OUTP OFF").unwrap();
    let log = rig.finish(&patient);
    assert_eq!(log.outcome, Outcome::Completed);
    assert!((10.0..12.0).contains(rounded(&log, "elapsed_s").last().unwrap()), "{:?}", log.data);

    let log = run(&cycle("5s"));
    assert!(matches!(&log.outcome, Outcome::Failed(cause) if cause.contains("time ran out")));
    assert!(rounded(&log, "after").iter().all(|value| *value == -1.0));
}

#[test]
fn the_operator_answers_declines_or_lets_a_question_run_out() {
    let ask = r#"(do: Ask(prompt: "Serial?", channel: "serial"), timeout: "20s")"#;
    let rig = Rig::new(bench(&format!("end: Passes(3), body: [{ask}, {AFTER}]"), ""));
    let run = rig.start();
    for control in [Control::Answer(42.0), Control::Decline] {
        rig.pass(5.0);
        assert_eq!(run.status().question.unwrap().prompt, "Serial?");
        run.control(control);
    }
    let log = rig.finish(&run);
    assert_eq!(rounded(&log, "serial"), [42.0, -1.0, -1.0]);
    assert_eq!((rounded(&log, "after"), run.status().overruns), (vec![1.0, -1.0, -1.0], 0));
}

#[test]
fn steps_run_every_nth_pass_or_not_at_all() {
    let log = run(&format!(
        r#"end: Passes(5), body: [({VOLTS}, every: 3), {AFTER},
            (do: Repeat(times: 1, steps: [{ON}, ({VOLTS})]), disabled: true)]"#
    ));
    assert_eq!(rounded(&log, "v"), [0.0, -1.0, -1.0, 0.0, -1.0]);
    assert!(log.data.column("notes").iter().all(|note| note.is_empty()));
}

#[test]
fn each_failure_policy_decides_what_follows() {
    let set = set_volts("Number(1)");
    let cases = [
        (VOLTS, "Usual", true, false),
        (VOLTS, "SkipRest", false, false),
        (VOLTS, "StopRun", false, true),
        (&set, "Usual", false, false),
        (&set, "Continue", true, false),
        (&set, "StopRun", false, true),
        (r#"do: Check(channel: "ok", formula: "0")"#, "Usual", true, false),
        (r#"do: Check(channel: "ok", formula: "0")"#, "SkipRest", false, false),
        (r#"do: Check(channel: "ok", formula: "0")"#, "StopRun", false, true),
    ];
    for (step, policy, goes_on, stops) in cases {
        let cycle = format!("end: Passes(2), body: [({step}, on_failure: {policy}), {AFTER}]");
        let rig = Rig::new(bench(&cycle, ""));
        [METER, SUPPLY].into_iter().for_each(|path| rig.inject(path, Fault::Unplug));
        let log = rig.finish(&rig.start());
        let expected = vec![if goes_on { 1.0 } else { -1.0 }; if stops { 1 } else { 2 }];
        assert_eq!(rounded(&log, "after"), expected, "{step} {policy}");
        assert_eq!(matches!(log.outcome, Outcome::Failed(_)), stops, "{step} {policy}");
    }
}

#[test]
fn a_point_that_cannot_be_set_is_not_measured_and_the_sweep_goes_on() {
    let log = once(&format!(
        r#"(do: Sweep(channel: "n", points: List([1, 9, 2]), steps: [({}), (do: Wait("300ms")), ({VOLTS})]))"#,
        set_volts(r#"Formula("n")"#)
    ));
    assert_eq!(rounded(&log, "v"), [1.0, -1.0, 2.0]);
}

#[test]
fn a_retry_gets_a_reading_that_one_try_misses() {
    for (retries, expected) in [(0, -1.0), (9, 0.0)] {
        let body = format!(r#"(do: Wait("10s")), ({VOLTS}, retries: {retries})"#);
        let rig = Rig::new(bench(&format!("end: Passes(1), body: [{body}]"), ""));
        let run = rig.start();
        rig.pass(5.0);
        rig.inject(METER, Fault::Unplug);
        rig.pass(8.0);
        rig.inject(METER, Fault::Plug);
        assert_eq!(rounded(&rig.finish(&run), "v"), [expected], "{retries} retries");
    }
}

#[test]
fn a_command_that_may_have_acted_is_not_retried() {
    let body = r#"(do: Wait("10s")), (do: Do(station: "meter", action: "beep"), retries: 3)"#;
    let rig = Rig::new(bench(&format!("end: Passes(1), body: [{body}]"), ""));
    let run = rig.start();
    rig.pass(5.0);
    rig.inject(METER, Fault::LoseNextReply);
    assert!(rig.finish(&run).events_with("unknown") > 0);
    assert_eq!(rig.received(METER).iter().filter(|it| *it == "SYST:BEEP").count(), 1);
}

#[test]
fn a_timeout_cuts_a_slow_reading_short_and_its_value_goes_to_no_other_channel() {
    let rig = Rig::new(bench(
        &format!(
            r#"end: Passes(1), setup: [({}), {ON}], body: [
                (do: Measure(channel: "slow", station: "meter", quantity: "ac_volts", options: {{"filter": "3"}}), timeout: "1s"),
                ({VOLTS})]"#,
            set_volts("Number(3)")
        ),
        "",
    ));
    let run = rig.start();
    let log = rig.finish(&run);
    assert_eq!((rounded(&log, "slow"), rounded(&log, "v")), (vec![-1.0], vec![3.0]));
    assert!(log.data.column("notes")[0].starts_with("slow: timeout"), "{:?}", log.data);
    let took_s = run.status().pass_time.unwrap().as_secs_f64();
    assert!(took_s < 4.0, "{took_s}");
}
