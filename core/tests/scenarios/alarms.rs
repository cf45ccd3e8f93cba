//! Alarms in whole runs, with no window.

use std::time::Duration;

use fieldbench_core::cycle::{AlarmState, Control, Outcome, Run};
use fieldbench_core::sim::Fault;

use crate::rig::{Log, Rig};
use crate::steps::{METER, OFF, ON, SUPPLY, VOLTS, bench, rounded, set_volts};

/// A run that reads 5 V each second, with `each_pass` after the reading.
fn watching(alarms: &str, each_pass: &str) -> (Rig, Run) {
    let setup = format!("[({}), {ON}]", set_volts("Number(5)"));
    let cycle = format!("setup: {setup}, body: [({VOLTS}), {each_pass}], cleanup: [{OFF}]");
    let rig = Rig::new(bench(&cycle, alarms));
    let run = rig.start();
    rig.pass(5.0);
    (rig, run)
}

fn high(rest: &str) -> String {
    format!(r#"(name: "high", when: Above(channel: "v", limit: 4), {rest})"#)
}

fn state(run: &Run) -> AlarmState {
    run.status().alarms[0].state
}

fn turn_to(rig: &Rig, volts: f64) {
    rig.send(&format!(":dev4:APPL P6V,{volts}")).unwrap();
    rig.pass(3.0);
}

/// The first word of each of the journal's lines about alarms.
fn journal(log: &Log) -> Vec<&str> {
    let lines = log.events.column("kind").into_iter().zip(log.events.column("text"));
    lines.filter(|line| line.0 == "alarm").filter_map(|line| line.1.split(' ').next()).collect()
}

fn stop(rig: &Rig, run: &Run) -> Log {
    run.control(Control::Stop);
    rig.finish(run)
}

#[test]
fn each_kind_is_raised_at_its_own_point_of_a_sweep() {
    let cases = [
        (r#"when: Above(channel: "n", limit: 4)"#, "raised at 3, returned at 6"),
        (r#"when: Above(channel: "n", limit: 4), deadband: 2"#, "raised at 3, returned at 7"),
        (r#"when: Above(channel: "n", limit: 4), on_delay: "15s""#, "raised at 5, returned at 6"),
        (r#"when: Above(channel: "n", limit: 4), on_delay: "25s""#, ""),
        (r#"when: Below(channel: "n", limit: 1)"#, "raised at 7"),
        (r#"when: Rate(channel: "n", limit: 0.25)"#, "raised at 3, returned at 4, raised at 7"),
        (
            r#"when: Formula("n > 1 and n < 4")"#,
            "raised at 2, returned at 3, raised at 6, returned at 7",
        ),
    ];
    let sweep = r#"Sweep(channel: "n", points: List([1, 2, 5, 5, 5, 3, 0]), settle: "10s")"#;
    for (watch, expected) in cases {
        let alarm = format!(r#"(name: "it", {watch})"#);
        let rig = Rig::new(bench(&format!("end: Passes(1), body: [(do: {sweep})]"), &alarm));
        let log = rig.finish(&rig.start());
        let lines = log.events.column("kind").into_iter().zip(log.events.numbers("elapsed_s"));
        let points = lines
            .filter(|line| line.0 == "alarm")
            .map(|line| (line.1.unwrap() / 10.0).round() + 1.0);
        let seen: Vec<_> = journal(&log)
            .into_iter()
            .zip(points)
            .map(|(what, n)| format!("{what} at {n}"))
            .collect();
        assert_eq!(seen.join(", "), expected, "{watch}");
    }
}

#[test]
fn an_alarm_goes_through_its_states_and_the_journal_has_each() {
    let (rig, run) = watching(&high(""), "");
    let after = |control| {
        run.control(control);
        rig.pass(1.5);
        state(&run)
    };
    assert_eq!(state(&run), AlarmState::Unacknowledged);
    turn_to(&rig, 1.0);
    assert_eq!(state(&run), AlarmState::Returned);
    assert_eq!(after(Control::AcknowledgeAll), AlarmState::Normal);
    turn_to(&rig, 5.0);
    assert_eq!(after(Control::Acknowledge(0)), AlarmState::Acknowledged);
    assert!(matches!(after(Control::Shelve(0, Duration::from_secs(30))), AlarmState::Shelved(_)));
    assert_eq!(run.status().most_urgent_alarm(), None);
    rig.pass(30.0);
    assert_eq!(state(&run), AlarmState::Unacknowledged);
    assert_eq!(after(Control::SetInService(0, false)), AlarmState::OutOfService);
    assert_eq!(after(Control::SetInService(0, true)), AlarmState::Unacknowledged);
    assert_eq!(
        journal(&stop(&rig, &run)).join(" "),
        "raised returned acknowledged raised acknowledged shelved off taken back raised"
    );
}

#[test]
fn a_failed_reading_neither_clears_an_alarm_nor_raises_one() {
    let alarms = [
        &high(""),
        r#"(name: "formula", when: Formula("twice > 8"))"#,
        r#"(name: "low", when: Below(channel: "v", limit: 1))"#,
        r#"(name: "rate", when: Rate(channel: "v", limit: 1))"#,
    ];
    for fault in [Fault::Unplug, Fault::InstrumentOff, Fault::Noise { probability: 0.2 }] {
        let (rig, run) =
            watching(&alarms.join(","), r#"(do: Compute(channel: "twice", formula: "2 * v"))"#);
        run.control(Control::AcknowledgeAll);
        rig.inject(METER, fault);
        rig.pass(30.0);
        let status = run.status();
        let states: Vec<_> =
            status.alarms.iter().map(|alarm| alarm.state.words()).take(4).collect();
        assert_eq!(states, ["acknowledged", "acknowledged", "normal", "normal"], "{fault:?}");
        assert!(status.missed() > 2);
    }
}

#[test]
fn a_lost_station_is_an_alarm_until_it_answers_again() {
    for (away, back) in [(Fault::Unplug, Fault::Plug), (Fault::InstrumentOff, Fault::InstrumentOn)]
    {
        let (rig, run) = watching(r#"(name: "lost", when: Lost("meter"), on_delay: "10s")"#, "");
        rig.inject(METER, away);
        rig.pass(8.0);
        assert_eq!(state(&run), AlarmState::Normal);
        rig.pass(12.0);
        assert_eq!(state(&run), AlarmState::Unacknowledged);
        rig.inject(METER, back);
        rig.pass(30.0);
        assert_eq!((state(&run), run.status().alarms[0].times_raised), (AlarmState::Returned, 1));
    }
}

#[test]
fn the_most_urgent_is_unacknowledged_then_critical_then_of_high_priority() {
    let alarms =
        [("low", "priority: Low"), ("high", "priority: High"), ("critical", "severity: Critical")]
            .map(|(name, rank)| high(rank).replace("\"high\"", &format!("\"{name}\"")));
    let (rig, run) = watching(&alarms.join(","), "");
    for (position, name) in [(2, "critical"), (1, "high"), (0, "low"), (2, "critical")] {
        assert_eq!(run.status().most_urgent_alarm().unwrap().name, name);
        run.control(Control::Acknowledge(position));
        rig.pass(0.1);
    }
}

#[test]
fn an_action_sets_an_output() {
    let action =
        r#"actions: [Set(station: "supply", setting: "p6v_volts", value: Formula("v / 2"))]"#;
    let (rig, run) = watching(&high(action), "");
    let log = stop(&rig, &run);
    assert_eq!(rounded(&log, "v").last(), Some(&2.5));
    assert_eq!(journal(&log), ["raised", "action:", "returned"]);
}

#[test]
fn outputs_that_an_alarm_switched_off_stay_off_until_the_operator_allows_them() {
    let (rig, run) = watching(&high("actions: [AllOutputsOff]"), ON);
    let switched_on = || rig.received(SUPPLY).iter().filter(|it| *it == "OUTP ON").count();
    assert_eq!((rig.peek(SUPPLY, "OUTP?").as_str(), switched_on()), ("0", 1));
    assert!(run.status().outputs_held && run.status().rows > 2);
    turn_to(&rig, 1.0);
    run.control(Control::ReleaseOutputs);
    rig.pass(2.0);
    assert_eq!(rig.peek(SUPPLY, "OUTP?"), "1");
}

#[test]
fn an_alarm_stops_the_run_before_its_next_step_and_the_clean_up_runs() {
    let (rig, run) =
        watching(&high("actions: [StopRun]"), &format!("({})", set_volts("Number(6)")));
    assert_eq!(rig.finish(&run).outcome, Outcome::Tripped("high".into()));
    assert_eq!(
        (rig.peek(SUPPLY, "OUTP?").as_str(), rig.peek(SUPPLY, "VOLT?").parse()),
        ("0", Ok(5.0))
    );
}

#[test]
fn a_shelved_alarm_still_acts_and_one_out_of_service_does_not() {
    let cases = [
        (Control::Shelve(0, Duration::from_secs(600)), "0"),
        (Control::SetInService(0, false), "1"),
    ];
    for (control, output) in cases {
        let (rig, run) =
            watching(&high("actions: [AllOutputsOff]").replace("limit: 4", "limit: 5.5"), "");
        run.control(control);
        turn_to(&rig, 6.0);
        assert_eq!(rig.peek(SUPPLY, "OUTP?"), output);
    }
}

#[test]
fn an_action_that_fails_is_journalled_and_fails_the_run() {
    let action =
        r#"actions: [Set(station: "supply", setting: "p6v_volts", value: Formula("v * 2"))]"#;
    let (rig, run) = watching(&high(action), "");
    let log = stop(&rig, &run);
    assert!(log.events_with("action failed") > 0);
    assert!(
        matches!(log.outcome, Outcome::Failed(cause) if cause.contains("an action of the alarm"))
    );
}

#[test]
fn an_alarm_that_gets_no_readings_says_so_until_they_return() {
    let (rig, run) = watching(r#"(name: "high", when: Above(channel: "v", limit: 9))"#, "");
    rig.inject(METER, Fault::Unplug);
    rig.pass(8.0);
    let status = run.status();
    assert!(status.alarms[0].unread.contains("v"));
    let shown = status.most_urgent_alarm().unwrap();
    assert_eq!(shown.detail, r#"v has no reading, so "high" cannot be watched"#);

    rig.inject(METER, Fault::Plug);
    rig.pass(8.0);
    assert!(run.status().alarms[0].unread.is_empty());
    assert_eq!(journal(&stop(&rig, &run)), ["raised", "returned"]);
}

#[test]
fn an_alarm_named_after_its_channel_follows_a_rename() {
    let alarms = r#"(name: "v high", when: Above(channel: "v", limit: 9)),
        (name: "very low", when: Below(channel: "v", limit: 1))"#;
    let mut project = bench(&format!("body: [({VOLTS})]"), alarms);
    project.rename_channel("v", "load");
    let names: Vec<_> = project.alarms.iter().map(|alarm| &alarm.name).collect();
    assert_eq!(names, ["load high", "very low"]);
}
