//! However a run ends, a supply is switched off or is named as not being so.

use std::fs::File;
use std::io::Write;
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use super::{StandIn, terminal};
use crate::fakes::pause_ms;

/// Waits, for far longer than it should take, until `is_so`.
#[track_caller]
pub(super) fn until(mut is_so: impl FnMut() -> bool) {
    assert!((0..3000).any(|_| {
        pause_ms(10);
        is_so()
    }));
}

/// Its `OUTP?` tells of the selected channel only, as a DP832's does.
fn supply(no_error: &'static str) -> StandIn {
    let mut is_on = false;
    StandIn::scpi(move |message| {
        is_on = message == "OUTP ON" || (is_on && message != "OUTP OFF");
        match message {
            "SYST:ERR?" => Some(no_error.into()),
            "OUTP?" => Some(if is_on { "ON" } else { "OFF" }.into()),
            _ => message.contains('?').then(|| "200".into()),
        }
    })
}

const ON: &str = r#"setup: [(do: Raw(station: "it", message: "OUTP ON"))]"#;
const READ: &str = r#"body: [(do: Raw(station: "it", message: "MEAS?", channel: "t"))]"#;
const OFF: &str =
    r#"cleanup: [(do: Wait("600ms")), (do: Raw(station: "it", message: "OUTP OFF"))]"#;
const HOT: &str = r#"alarms: [(name: "Hot", when: Above(channel: "t", limit: 100), actions: [AllOutputsOff, StopRun])]"#;

#[test]
fn a_supply_with_no_description_is_named_and_its_clean_up_runs() {
    let supply = supply("+0,\"No error\"");
    supply.write_project("", &format!("cycles: [({ON}, {READ}, {OFF})], {HOT}"));
    supply.sandbox.run(&["check", "p.ron"]).expect_error(0, "may NOT switch off it");
    let run = supply.sandbox.run(&["run", "p.ron"]);
    run.expect_error(1, "it: NOT switched off");
    assert!(
        !run.stderr.contains("all outputs off") && supply.times_heard("OUTP OFF") == 1,
        "{run:?}"
    );
}

#[test]
fn a_general_description_says_what_it_cannot_know() {
    let supply = supply("0 No Error");
    supply.write_project(r#"model: "scpi-supply""#, &format!("cycles: [({ON}, {READ})], {HOT}"));
    let run = supply.sandbox.run(&["run", "p.ron"]);
    run.expect_error(1, "cannot know of further channels");
    assert!(
        !run.stderr.contains(": outputs off") && !run.stderr.contains("all outputs off"),
        "{run:?}"
    );
    assert!(supply.times_heard("OUTP OFF") > 0);
}

#[test]
fn nothing_stands_before_the_safe_message_and_only_a_read_back_is_believed() {
    let description = r#"instruments: [(version: 1, model: "own", errors: "SYST:ERR?", safe: ["OUTP OFF"],
        settings: [(id: "output", kind: Switch, write: "OUTP {}", read: "OUTP?", output: true)])]"#;
    let hot = r#"body: [(do: Compute(channel: "t", formula: "200")), (do: Wait("1s"))]"#;
    let run_with = |supply: &StandIn| {
        supply
            .write_project(r#"model: "own""#, &format!("cycles: [({hot})], {HOT}, {description}"));
        let run = supply.sandbox.run(&["run", "p.ron"]);
        assert_eq!(supply.heard()[0], "OUTP OFF");
        run
    };
    run_with(&supply("what?")).expect_error(1, "all outputs off");
    let stuck = StandIn::scpi(|message| {
        message.contains('?').then(|| u8::from(message == "OUTP?").to_string())
    });
    run_with(&stuck).expect_error(1, "NOT switched off: its \"output\" does not read back as off");
}

fn start(supply: &StandIn, terminal: Option<&File>) -> Child {
    let end = || terminal.map_or(Stdio::null(), |end| end.try_clone().unwrap().into());
    supply
        .sandbox
        .command(&["run", "p.ron"])
        .stdin(end())
        .stdout(end())
        .stderr(end())
        .spawn()
        .unwrap()
}

/// Sends the signals a little apart, and tells whether the supply was switched off.
fn is_cleaned_up_after(signals: &[Signal], apart_ms: u64, pauses_terminal: bool) -> bool {
    let (supply, (mut keyboard, screen, _)) = (supply(""), terminal());
    supply.write_project("", &format!(r#"cycles: [(period: "200ms", {ON}, {READ}, {OFF})]"#));
    let mut run = start(&supply, Some(&screen));
    if pauses_terminal {
        until(|| supply.times_heard("OUTP ON") > 0);
        keyboard.write_all(b"\x13").unwrap();
    }
    until(|| supply.times_heard("MEAS?") > 3);
    for signal in signals {
        kill_process(Pid::from_child(&run), *signal).unwrap();
        pause_ms(apart_ms);
    }
    until(|| run.try_wait().unwrap().is_some());
    supply.times_heard("OUTP OFF") == 1
}

#[test]
fn only_a_second_ctrl_c_abandons_the_clean_up() {
    for signal in [Signal::HUP, Signal::TERM, Signal::QUIT, Signal::USR1] {
        assert!(is_cleaned_up_after(&[signal, signal], 100, false), "{signal:?}");
    }
    assert!(
        is_cleaned_up_after(&[Signal::INT, Signal::INT], 0, false),
        "one Ctrl-C, passed on twice"
    );
    assert!(!is_cleaned_up_after(&[Signal::INT, Signal::INT], 300, false));
}

#[test]
fn neither_the_run_nor_its_end_waits_for_a_paused_terminal() {
    assert!(is_cleaned_up_after(&[Signal::TERM], 0, true));
}

#[test]
fn type_ahead_and_the_word_no_are_no_go_ahead() {
    let (supply, (mut keyboard, screen, _)) = (supply(""), terminal());
    let body = r#"(do: Raw(station: "it", message: "DISP:TEXT 1")), (do: Ask(prompt: "Cover closed?")),
        (do: Raw(station: "it", message: "VOLT 24")), (do: Wait("500ms"))"#;
    supply
        .write_project("", &format!(r#"cycles: [(period: "0s", end: Passes(2), body: [{body}])]"#));
    keyboard.write_all(b"\n").unwrap();
    let mut run = start(&supply, Some(&screen));
    let mut shown = std::io::BufRead::lines(std::io::BufReader::new(keyboard.try_clone().unwrap()));
    let mut answer = |keys: &[u8]| {
        assert!(shown.any(|line| line.unwrap().contains("press Enter")));
        keyboard.write_all(keys).unwrap();
    };
    answer(b"\n\n");
    answer(b"no\n");
    until(|| run.try_wait().unwrap().is_some());
    assert_eq!((supply.times_heard("DISP:TEXT 1"), supply.times_heard("VOLT 24")), (2, 1));
}

#[test]
fn what_a_sweep_leaves_out_is_said_before_it_drives() {
    let supply = supply("+0,\"No error\"");
    for (points, said) in [
        ("", "no `points`, so 11 points from 0 to 1"),
        ("points: Linear(from: 3, count: 2),", "no `to`"),
    ] {
        let sweep =
            format!(r#"Sweep(channel: "v", target: (station: "it", setting: "volts"), {points})"#);
        supply.write_project(
            r#"model: "scpi-supply""#,
            &format!("cycles: [(end: Passes(1), body: [(do: {sweep})])]"),
        );
        for command in ["check", "run"] {
            supply.sandbox.run(&[command, "p.ron"]).expect_error(0, said);
        }
    }
}
