//! Rare inputs and endings, met through the program and the library in real time.

use std::fs;
use std::sync::mpsc;
use std::time::Duration;

use fieldbench_core::Session;
use fieldbench_core::cycle::RunOptions;
use fieldbench_core::description::Library;
use fieldbench_core::project::ProjectFile;

use crate::fakes::{instrument, put};
use crate::program::{Sandbox, Server};

#[test]
fn a_session_that_is_dropped_in_mid_run_still_cleans_up() {
    let (tell, heard) = mpsc::channel();
    let port = instrument(move |message, client| {
        if message.ends_with('?') {
            put(client, "1.5\n");
        }
        let _ = tell.send(message.to_owned());
    });
    let text = format!(
        r#"(version: 2, links: [(port: "{port}", mode: Direct, root: (id: "it"))], cycles: [(
            setup: [(do: Raw(station: "it", message: "OUTP ON"))],
            body: [(do: Raw(station: "it", message: "READ?", channel: "v")), (do: Wait("1h"))],
            cleanup: [(do: Wait("300ms")), (do: Raw(station: "it", message: "OUTP OFF"))])])"#
    );
    let project = ProjectFile::parse("test", &text).unwrap().project;
    let session = Session::start(&project, &Library::builtin(), || {}).unwrap();
    let run = session.start_run(&project, RunOptions::default()).unwrap();
    let hears = |message: &str| {
        std::iter::from_fn(|| heard.recv_timeout(Duration::from_secs(20)).ok())
            .any(|heard| heard == message)
    };
    assert!(hears("OUTP ON") && hears("READ?"));
    // The run's handle outlives the session, since dropping that would stop the run too.
    drop(session);
    assert!(hears("OUTP OFF"));
    drop(run);
}

/// A gateway to a generator at address 3 that may not go above 10 kHz.
fn limited_generator(sandbox: &Sandbox) -> Server {
    let project = r#"(version: 2, links: [(simulated: true, line: "115200 7E1",
        root: (id: "bench", kind: Master, stations: [
            (id: "generator", address: 3, model: "33120A", ceilings: {"frequency": 10000})]))])"#;
    fs::write(sandbox.path("p.ron"), project).unwrap();
    sandbox.serve(&["serve", "p.ron", "--listen", "127.0.0.1:0"])
}

#[test]
fn a_frequency_ceiling_holds_for_sweeps_hops_and_deviation_through_the_gateway() {
    let sandbox = Sandbox::new();
    let gateway = limited_generator(&sandbox);
    let error_after = |message: &str| gateway.ask("3", &format!("{message}\nSYST:ERR?"));
    assert_eq!(error_after("FREQ 8000;:FREQ:STOP 9000"), "+0,\"No error\"");
    for message in [
        "FREQ:STOP 1E6;:SWE:STAT ON",
        "FREQ:STAR 20 KHZ",
        "FSK:FREQ 1E6;:FSK:STAT ON",
        "FM:DEV 3000;:FM:STAT ON",
    ] {
        let error = error_after(message);
        assert!(error.contains("above your ceiling of 10 kHz"), "{message}: {error}");
    }
    for switch in ["SWE", "FSK", "FM"] {
        assert_eq!(gateway.ask("3", &format!("{switch}:STAT?")), "0", "{switch}");
    }
    assert_eq!(gateway.ask("3", "FREQ:STOP?").parse(), Ok(9000.0));

    // While FM is on, the carrier and its deviation count together.
    assert_eq!(error_after("FM:DEV 1000;:FM:STAT ON"), "+0,\"No error\"");
    for message in ["FM:DEV 3000", "FREQ 9500"] {
        let error = error_after(message);
        assert!(error.contains("above your ceiling of 10 kHz"), "{message}: {error}");
    }
}

#[test]
fn a_gateway_refusal_quotes_the_command_with_its_commas() {
    let sandbox = Sandbox::new();
    let error = limited_generator(&sandbox).ask("3", "APPL:SIN 20000,1,0\nSYST:ERR?");
    assert!(error.starts_with("-222,") && error.contains("APPL:SIN 20000,1,0"), "{error}");
}

/// Exports a log with these options, and gives the lines of the result.
fn exported(log: &str, options: &[&str]) -> Vec<String> {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("data.csv"), log).unwrap();
    sandbox.run(&[&["export", "data.csv", "--to", "out.csv"], options].concat()).expect_code(0);
    fs::read_to_string(sandbox.path("out.csv")).unwrap().lines().map(String::from).collect()
}

#[test]
fn an_old_run_with_channels_that_differ_only_in_blanks_is_exported() {
    let row = "2026-03-14T12:00:00.000+01:00,0.000,1,1,2,";
    let lines = exported(&format!("time,elapsed_s,cycle,pad,pad ,notes\n{row}\n"), &[]);
    assert_eq!(lines, ["time,elapsed_s,cycle,pad,pad (2),notes", row]);
}

#[test]
fn a_time_in_the_repeated_hour_of_october_means_the_first_unless_it_has_an_offset() {
    let log = "time,elapsed_s,cycle,v,notes\n\
        2026-10-25T01:45:00.000+02:00,0.000,1,1,\n\
        2026-10-25T02:15:00.000+02:00,1800.000,2,2,\n\
        2026-10-25T02:45:00.000+02:00,3600.000,3,3,\n\
        2026-10-25T02:15:00.000+01:00,5400.000,4,4,\n\
        2026-10-25T02:45:00.000+01:00,7200.000,5,5,\n\
        2026-10-25T03:15:00.000+01:00,9000.000,6,6,\n";
    for (option, time, expected) in [
        ("--until", "2026-10-25 02:30", "12"),
        ("--until", "2026-10-25T02:30:00+01:00", "1234"),
        ("--from", "2026-10-25 02:30", "3456"),
        ("--from", "2026-10-25T02:30:00+01:00", "56"),
    ] {
        let lines = exported(log, &[option, time]);
        let kept: String = lines[1..].iter().filter_map(|row| row.split(',').nth(3)).collect();
        assert_eq!(kept, expected, "{option} {time}");
    }
}

#[test]
fn a_series_with_no_message_is_refused() {
    let sandbox = Sandbox::new();
    for series in ["", "\r\n  \n", "// only a comment\n"] {
        fs::write(sandbox.path("series.txt"), series).unwrap();
        let arguments = ["transact", "--port", "sim:demo", "--to", "2", "--series", "series.txt"];
        sandbox.run(&arguments).expect_error(2, "series.txt holds no message");
    }
}

fn scope_on_a_socket(sandbox: &Sandbox) -> Server {
    sandbox.serve(&["sim", "demo", "--listen", "127.0.0.1:0", "--mode", "direct", "--station", "5"])
}

#[test]
fn a_scope_on_a_socket_gives_a_trace() {
    let sandbox = Sandbox::new();
    let scope = scope_on_a_socket(&sandbox);
    let project = format!(
        r#"(version: 2, links: [(port: "{}", mode: Direct, root: (id: "scope", model: "54601A"))],
            cycles: [(end: Passes(1), body: [(do: Capture(name: "wave", station: "scope", points: 100))])])"#,
        scope.announced[0]
    );
    fs::write(sandbox.path("p.ron"), project).unwrap();
    let run = sandbox.run(&["run", "p.ron"]);
    let trace = sandbox.path(run.expect_code(0).trim()).join("trace-00001-wave.csv");
    assert_eq!(
        fs::read_to_string(trace).map(|text| text.lines().count()).ok(),
        Some(101),
        "{run:?}"
    );
}

#[test]
fn detection_on_a_socket_names_no_line_settings() {
    let port = instrument(|_, _| {});
    let scan = Sandbox::new().run(&["scan", "--port", &port, "--detect"]);
    scan.expect_error(0, "detected direct mode\n");
    assert!(!scan.stdout.contains("9600") && scan.stdout.contains("FAKE"), "{scan:?}");
}
