//! Checks, alarms and clean-up as a script sees them.

use crate::program::Sandbox;

const ON: &str = r#"(do: Set(station: "supply", setting: "output", value: Switch(true)))"#;
const READ: &str = r#"(do: Measure(channel: "v", station: "supply", quantity: "p6v_volts"))"#;

fn sandbox_with(cycle: &str, alarms: &str) -> Sandbox {
    let link = r#"(simulated: true, mode: Direct, line: "9600 8N2",
        root: (id: "supply", model: "E3631A"))"#;
    let text = format!("(version: 1, links: [{link}], cycles: [({cycle})], alarms: [{alarms}])");
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("it.ron"), text).unwrap();
    sandbox
}

#[test]
fn the_exit_status_is_the_verdict_of_the_checks() {
    for (high, code) in [(1, 0), (-1, 1)] {
        let check = format!(r#"(do: Check(channel: "ok", formula: "v", high: {high}))"#);
        let sandbox = sandbox_with(&format!("end: Passes(1), body: [{READ}, {check}]"), "");
        sandbox.run(&["run", "it.ron"]).expect_error(code, ["PASS", "FAIL: 1 of 1"][code as usize]);
    }
}

#[test]
fn an_alarm_that_stops_the_run_is_printed_and_exits_with_1() {
    let alarm =
        r#"(name: "Dead", when: Below(channel: "v", limit: 1), actions: [AllOutputsOff, StopRun])"#;
    let finished = sandbox_with(&format!("body: [{READ}]"), alarm).run(&["run", "it.ron"]);
    finished.expect_error(1, "ALARM Dead: action: all outputs off");
    finished.expect_error(1, "stopped by the alarm \"Dead\"");
}

#[test]
fn check_warns_of_a_period_that_cannot_be_met() {
    let sandbox = sandbox_with(&format!(r#"period: "50ms", body: [{ON}, {READ}]"#), "");
    sandbox.run(&["check", "it.ron"]).expect_error(0, "the period of 50ms cannot be met");
    assert_eq!(sandbox.run(&["check", "oven-soak"]).stderr, "");
}

#[test]
#[cfg(unix)]
fn ctrl_c_runs_the_clean_up() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let off = ON.replace("true", "false");
    let state = r#"(do: Raw(station: "supply", message: "OUTP?", channel: "on"))"#;
    let sandbox =
        sandbox_with(&format!("setup: [{ON}], body: [{state}], cleanup: [{off}, {state}]"), "");
    let mut command = sandbox.command(&["run", "it.ron", "--for", "1m"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(progress.any(|line| line.contains("row ")));
    assert!(
        Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success()
    );
    assert!(progress.any(|line| line.contains("stopped by the operator")));
    let output = child.wait_with_output().unwrap();
    let (_, rows) = sandbox.data(&String::from_utf8(output.stdout).unwrap());
    let states: Vec<_> = [rows.first(), rows.last()].map(|row| row.unwrap()[3].as_str()).into();
    assert_eq!((output.status.code(), states), (Some(0), vec!["1", "0"]));
}

#[test]
fn check_warns_of_a_supply_that_is_set_and_never_switched() {
    let set = r#"(do: Set(station: "supply", setting: "p6v_volts", value: Number(1)))"#;
    let sandbox = sandbox_with(&format!("body: [{set}, {READ}]"), "");
    sandbox.run(&["check", "it.ron"]).expect_error(0, "never switches its output on or off");
}
