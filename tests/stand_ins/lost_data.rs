//! A run that says it has completed has all its rows.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use super::StandIn;
use super::endings::until;
use crate::fakes::{listen, put};
use crate::program::Sandbox;

/// A supply on a socket. It hangs up when it is first sent `VOLT 5`, and `serves_again` or not.
fn sweep_with_a_hang_up(serves_again: bool) -> (Sandbox, crate::program::Finished) {
    let mut volts = String::new();
    let port = listen(move |connection, client| {
        for line in BufReader::new(&client).lines().map_while(Result::ok) {
            match line.split_once(' ').unwrap_or((&line, "")) {
                _ if connection > 0 && !serves_again => return,
                ("VOLT", "5") if connection == 0 => return,
                ("VOLT", level) => volts = level.into(),
                ("*IDN?", _) => put(&client, "ACME,PSU,0,1\n"),
                ("SYST:ERR?", _) => put(&client, "0,\"No error\"\n"),
                _ => put(&client, format!("{volts}\n")),
            }
        }
    });
    let sweep = r#"Sweep(channel: "set", target: (station: "it", setting: "volts"), points: Linear(from: 1, to: 200, count: 200),
        steps: [(do: Measure(channel: "v", station: "it", quantity: "volts"), retries: 3)])"#;
    let link = format!(r#"(port: "{port}", mode: Direct, root: (id: "it", model: "scpi-supply"))"#);
    let project = format!(
        "(version: 1, links: [{link}], cycles: [(end: Passes(1), body: [(do: {sweep}, retries: 3)])])"
    );
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("p.ron"), project).unwrap();
    let run = sandbox.run(&["run", "p.ron"]);
    (sandbox, run)
}

#[test]
fn a_sweep_goes_on_at_its_point_after_a_hang_up() {
    let (sandbox, run) = sweep_with_a_hang_up(true);
    let cells: Vec<_> =
        sandbox.data(run.expect_code(0)).1.iter().map(|row| row[3..].join(",")).collect();
    assert_eq!(cells, (1..=200).map(|point| format!("{point},{point},")).collect::<Vec<_>>());
}

#[test]
fn a_sweep_whose_source_stays_away_fails() {
    sweep_with_a_hang_up(false).1.expect_error(1, "lost its source");
}

#[test]
fn a_socket_that_is_closed_when_idle_costs_no_reading() {
    let port = listen(|_, client| {
        client.set_read_timeout(Some(Duration::from_millis(600))).unwrap();
        crate::fakes::serve_lines(&client, |_, client| put(client, "1.5\n"));
    });
    let sandbox = Sandbox::new();
    let log = sandbox.run(&[
        "log", "--port", &port, "--mode", "direct", "--every", "610ms", "--cycles", "6", "v=READ?",
    ]);
    let (_, rows) = sandbox.data(log.expect_code(0));
    assert!(rows.iter().all(|row| row[3] == "1.5"), "{rows:?}");
}

/// Logs 30 rows and has `upset` done to `data.csv` on the way. Gives the run's folder.
fn log_through(meter: &StandIn, upset: fn(&Path)) -> PathBuf {
    let arguments = [
        "log",
        "--port",
        &meter.port,
        "--mode",
        "direct",
        "--every",
        "50ms",
        "--cycles",
        "30",
        "v=READ?",
    ];
    let run = meter
        .sandbox
        .command(&arguments)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    until(|| meter.times_heard("READ?") > 5);
    let folder = meter.sandbox.path("runs").read_dir().unwrap().next().unwrap().unwrap().path();
    until(|| {
        std::fs::read_to_string(folder.join("data.csv")).is_ok_and(|text| text.contains("1.5"))
    });
    upset(&folder.join("data.csv"));
    let said = String::from_utf8(run.wait_with_output().unwrap().stderr).unwrap();
    assert!(said.contains("ALARM Log disturbed"), "{said}");
    meter.sandbox.run(&["export", folder.to_str().unwrap(), "--to", "all.csv"]).expect_code(0);
    assert_eq!(
        std::fs::read_to_string(meter.sandbox.path("all.csv")).unwrap().matches(",1.5,").count(),
        30
    );
    folder
}

#[test]
fn a_log_that_is_saved_over_or_deleted_is_restored() {
    let meter = || StandIn::scpi(|_| Some("1.5".into()));
    let edited = meter();
    let folder = log_through(&edited, |data| {
        std::fs::write(data.with_extension("new"), "mine\n").unwrap();
        std::fs::rename(data.with_extension("new"), data).unwrap();
    });
    assert_eq!(std::fs::read_to_string(folder.join("data.csv")).unwrap(), "mine\n");
    let deleted = meter();
    let folder =
        log_through(&deleted, |data| std::fs::remove_dir_all(data.parent().unwrap()).unwrap());
    assert!(
        ["project.ron", "events.csv", "times.csv"].iter().all(|name| folder.join(name).is_file())
    );
}

#[test]
fn a_simulator_behind_a_blank_is_recorded_as_one() {
    let sandbox = Sandbox::new();
    let log = sandbox.run(&["log", "--port", " sim:demo", "--cycles", "1", "v=:dev2:READ?"]);
    log.expect_error(0, ", simulated)");
}
