//! How runs start, pause and end, and that the clean-up follows.

use std::time::SystemTime;

use chrono::{Local, TimeZone};
use fieldbench_core::cycle::{Control, Outcome, Phase, RunOptions};
use fieldbench_core::project::{Section, StepAddress};
use fieldbench_core::sim::Fault;

use crate::rig::Rig;
use crate::steps::{METER, OFF, ON, SUPPLY, VOLTS, bench, rounded, set_volts};

fn powered(rest: &str) -> Rig {
    Rig::new(bench(&format!("setup: [{ON}], cleanup: [{OFF}], {rest}"), ""))
}

fn in_body(index: usize) -> StepAddress {
    StepAddress::first(Section::Body).sibling(index)
}

#[test]
fn a_run_ends_by_count_by_time_or_by_condition() {
    let count = r#"(do: Sweep(channel: "n", points: List([1]), steps: []))"#;
    for (end, rows) in [("Passes(3)", 3), (r#"After("10s")"#, 10), (r#"When("n > 0")"#, 1)] {
        let rig = powered(&format!("end: {end}, body: [{count}]"));
        let log = rig.finish(&rig.start());
        assert_eq!((log.outcome, log.data.rows.len()), (Outcome::Completed, rows), "{end}");
        assert_eq!(rig.peek(SUPPLY, "OUTP?"), "0");
    }
}

#[test]
fn a_missed_reading_does_not_meet_an_end_condition() {
    let rig = powered(&format!(r#"end: When("v < 1"), body: [({VOLTS})]"#));
    rig.inject(METER, Fault::Unplug);
    let run = rig.start();
    rig.pass(20.0);
    assert_eq!(run.status().phase, Phase::Running);
    rig.inject(METER, Fault::Plug);
    assert_eq!(rig.finish(&run).outcome, Outcome::Completed);
}

#[test]
fn a_start_time_that_has_passed_today_means_tomorrow() {
    let at = |day, hour| Local.with_ymd_and_hms(2030, 6, day, hour, 0, 0).unwrap();
    for (start_at, expected) in [("13:00", at(10, 13)), ("11:00", at(11, 11))] {
        let rig = powered(&format!(r#"start_at: "{start_at}", end: Passes(1), body: [({VOLTS})]"#));
        rig.session.set_virtual_calendar(at(10, 12).into());
        let run = rig.start();
        rig.pass(3000.0);
        assert_eq!((run.status().phase, rig.received(SUPPLY).len()), (Phase::Scheduled, 0));
        rig.finish(&run);
        let late = run.status().started.unwrap().1.duration_since(SystemTime::from(expected));
        assert!(late.unwrap().as_secs() < 1);
    }
}

#[test]
fn outputs_switched_off_before_the_start_time_stay_off() {
    let rig = powered(&format!(r#"start_at: "13:00", body: [({VOLTS})]"#));
    rig.session
        .set_virtual_calendar(Local.with_ymd_and_hms(2030, 6, 10, 12, 59, 0).unwrap().into());
    let run = rig.start();
    rig.pass(10.0);
    rig.job(async |lab| lab.all_outputs_off().await);
    rig.pass(10.0);
    assert_eq!((run.status().phase, run.status().outputs_held), (Phase::Scheduled, true));
    rig.pass(60.0);
    assert_eq!((run.status().phase, run.status().outputs_held), (Phase::Running, true));
    assert!(!rig.received(SUPPLY).contains(&"OUTP ON".into()));
}

#[test]
fn a_raw_query_that_also_drives_an_output_is_held_too() {
    let raws = [
        r#"Raw(station: "supply", message: "OUTP:STAT?;STAT ON")"#,
        r##"Raw(station: "adam", message: ":snd? \"#0205.000\"")"##,
    ];
    let rig = Rig::humming(&format!("body: [{}]", raws.map(|it| format!("(do: {it})")).join(",")));
    let outputs = || [rig.peek(SUPPLY, "OUTP?"), rig.send(":dev1:dev2:dev3:$026").unwrap()];
    let _run = rig.start();
    rig.pass(5.0);
    assert_eq!(outputs(), ["1", "!0205.000"]);
    rig.job(async |lab| lab.all_outputs_off().await);
    rig.pass(5.0);
    assert_eq!(outputs(), ["0", "!0200.000"]);
}

#[test]
fn a_paused_run_takes_one_step_at_a_time() {
    let [one, two] = ["Number(1)", "Number(2)"].map(set_volts);
    let rig = Rig::new(bench(&format!("end: Passes(1), body: [({one}), ({two}), ({VOLTS})]"), ""));
    let mut options = RunOptions::default();
    options.start_paused = true;
    let run = rig.session.start_run(&rig.project, options).unwrap();
    for (next, volts) in [(0, 0.0), (1, 1.0), (2, 2.0)] {
        rig.pass(30.0);
        assert_eq!(run.status().active, [in_body(next)]);
        assert_eq!(rig.peek(SUPPLY, "VOLT?").parse(), Ok(volts));
        run.control(Control::Step);
    }
    rig.pass(5.0);
    let status = run.status();
    assert_eq!(
        (status.outcome(), status.rows, &status.folder),
        (Some(&Outcome::Completed), 1, &None)
    );
}

#[test]
fn a_pause_is_no_overrun_and_the_passes_return_to_their_grid() {
    let rig = powered(&format!("end: Passes(12), body: [({VOLTS})]"));
    let run = rig.start();
    rig.pass(5.3);
    run.control(Control::Pause);
    rig.pass(1.0);
    let rows = run.status().rows;
    rig.pass(60.0);
    assert_eq!(run.status().rows, rows);
    run.control(Control::Resume);
    let log = rig.finish(&run);
    let times = rounded(&log, "elapsed_s");
    let span_s = times[11] - times[0];
    assert!((span_s - span_s.round()).abs() < 0.02 && span_s > 60.0, "{times:?}");
    assert_eq!((run.status().overruns, log.events_with("paused")), (0, 1));
}

#[test]
fn a_sweep_is_the_active_step_while_it_settles() {
    let sweep =
        format!(r#"Sweep(channel: "n", points: List([1, 2]), settle: "10s", steps: [({VOLTS})])"#);
    let rig = powered(&format!("body: [(do: {sweep})]"));
    let run = rig.start();
    rig.pass(16.0);
    assert_eq!((run.status().rows, run.status().active), (1, vec![in_body(0)]));
}

#[test]
fn stop_cuts_any_wait_short_and_cleans_up() {
    let waits = [
        r#"do: Wait("1h")"#.to_owned(),
        r#"do: Ask(prompt: "Well?")"#.into(),
        format!(r#"do: WaitUntil(condition: "v > 9", interval: "1m", steps: [({VOLTS})])"#),
        r#"do: Measure(channel: "v", station: "meter", quantity: "ac_volts", options: {"filter": "3"})"#.into(),
    ];
    for (wait, is_paused) in waits.iter().flat_map(|wait| [(wait, false), (wait, true)]) {
        let rig = powered(&format!("body: [({wait})]"));
        let run = rig.start();
        rig.pass(3.0);
        assert_eq!(rig.peek(SUPPLY, "OUTP?"), "1");
        is_paused.then(|| run.control(Control::Pause));
        run.control(Control::Stop);
        rig.pass(0.5);
        assert_eq!(rig.peek(SUPPLY, "OUTP?"), "0", "{wait}");
        assert_eq!(rig.finish(&run).outcome, Outcome::Stopped);
    }
}

#[test]
fn a_failure_and_a_dropped_run_clean_up_too() {
    let rig = powered(r#"body: [(do: Check(channel: "ok", formula: "0"), on_failure: StopRun)]"#);
    assert!(matches!(rig.finish(&rig.start()).outcome, Outcome::Failed(_)));
    assert!(rig.received(SUPPLY).contains(&"OUTP ON".into()));
    assert_eq!(rig.peek(SUPPLY, "OUTP?"), "0");

    let rig = powered(&format!("body: [({VOLTS})]"));
    let run = rig.start();
    rig.pass(3.0);
    drop(run);
    rig.pass(1.0);
    assert_eq!(rig.peek(SUPPLY, "OUTP?"), "0");
}

#[test]
fn a_clean_up_goes_past_a_failed_step_and_then_fails_the_run() {
    let beep = r#"(do: Do(station: "meter", action: "beep"), on_failure: StopRun)"#;
    let cycle = format!(r#"end: Passes(1), body: [{ON}], cleanup: [{beep}, {OFF}]"#);
    let rig = Rig::new(bench(&cycle, ""));
    rig.inject(METER, Fault::Unplug);
    let outcome = rig.finish(&rig.start()).outcome;
    assert!(matches!(&outcome, Outcome::Failed(cause) if cause.contains("clean-up")), "{outcome}");
    assert_eq!(rig.peek(SUPPLY, "OUTP?"), "0");
}

#[test]
fn a_failed_set_up_stops_the_run_before_any_output_goes_on() {
    let too_much = set_volts(r#"Formula("9")"#);
    let rig = Rig::new(bench(&format!("setup: [({too_much}), {ON}], body: [({VOLTS})]"), ""));
    assert!(matches!(rig.finish(&rig.start()).outcome, Outcome::Failed(_)));
    assert!(!rig.received(SUPPLY).contains(&"OUTP ON".into()));
}

#[test]
fn an_abandoned_clean_up_fails_the_run() {
    let rig = Rig::new(bench(
        &format!(r#"end: Passes(1), body: [{ON}], cleanup: [(do: Wait("1h"))]"#),
        "",
    ));
    let run = rig.start();
    rig.pass(10.0);
    run.control(Control::Abandon);
    assert!(
        matches!(rig.finish(&run).outcome, Outcome::Failed(cause) if cause.contains("abandoned"))
    );
}
