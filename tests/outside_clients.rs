//! Unmodified programs from elsewhere against the gateway, the nodes and the host.
//!
//! `.ci/install-clients` installs them. `FIELDBENCH_PYTHON` names a Python that has the packages of
//! `clients/requirements.txt`, if that is not the one which the script makes.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::program::{Sandbox, Server};

fn python(script: &str) -> Command {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let chosen = std::env::var_os("FIELDBENCH_PYTHON").map(PathBuf::from);
    let mut command =
        Command::new(repository.join(chosen.unwrap_or("target/ci/venv/bin/python".into())));
    command.arg("-B").arg(repository.join("tests/clients").join(script));
    command
}

/// Runs a client that must succeed, and gives its stdout.
#[track_caller]
fn succeed(client: &mut Command) -> String {
    let output = client.output();
    let output =
        output.unwrap_or_else(|error| panic!("{client:?}: {error}; run .ci/install-clients"));
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success(), "{client:?}\n{stdout}\n{stderr}");
    stdout.into()
}

fn gateway(sandbox: &Sandbox) -> Server {
    sandbox.serve(&["serve", "demo", "--listen", "127.0.0.1:0"])
}

fn port_of(gateway: &Server, path: &str) -> String {
    gateway.address_of(path).port().to_string()
}

#[test]
#[ignore = "needs PyMeasure: run .ci/install-clients"]
fn pymeasure_drives_the_meter_generator_and_supply_through_the_gateway() {
    let sandbox = Sandbox::new();
    let gateway = gateway(&sandbox);
    succeed(python("test_pymeasure.py").args(["2", "3", "4"].map(|path| port_of(&gateway, path))));
}

#[test]
#[ignore = "needs sigrok-cli: run .ci/install-clients"]
fn sigrok_logs_the_meter_through_the_gateway() {
    let sandbox = Sandbox::new();
    let gateway = gateway(&sandbox);
    assert_eq!(gateway.ask("4", "APPL P6V,3.3;:OUTP ON;*OPC?"), "1");
    let driver = format!("scpi-dmm:conn=tcp-raw/127.0.0.1/{}", port_of(&gateway, "2"));
    let log = succeed(Command::new("sigrok-cli").args(["--driver", &driver, "--samples", "3"]));
    let volts = log.lines().map(|line| match line.split(' ').collect::<Vec<_>>()[..] {
        ["P1:", number, "V", ..] => number.parse().unwrap(),
        _ => panic!("{log}"),
    });
    let volts: Vec<f64> = volts.collect();
    assert!(volts.len() == 3 && volts.iter().all(|it| (it - 3.3).abs() < 0.05), "{log}");
}

#[cfg(unix)]
fn on_a_pty(mode: &str, script: &str) {
    let sandbox = Sandbox::new();
    let _network = sandbox.serve(&["sim", "demo", "--pty", "port", "--mode", mode]);
    succeed(python(script).arg(sandbox.path("port")));
}

#[cfg(unix)]
#[test]
#[ignore = "needs PyVISA: run .ci/install-clients"]
fn pyvisa_reaches_the_network_through_a_system_master() {
    on_a_pty("scpi", "test_pyvisa.py");
}

#[cfg(unix)]
#[test]
#[ignore = "needs pymodbus: run .ci/install-clients"]
fn pymodbus_is_master_of_the_nodes() {
    on_a_pty("modbus", "test_pymodbus_master.py");
}

#[test]
#[ignore = "needs pymodbus: run .ci/install-clients"]
fn pymodbus_is_a_slave_to_the_host() {
    let (sandbox, slave) = (Sandbox::new(), Server::start(python("pymodbus_slave.py")));
    let port = slave.announced[0].as_str();
    let messages = [":dev7:*IDN?", ":dev7:VOLT 2.5", ":dev7:NONSENSE?", ":dev7:VOLT?"];
    let sent = sandbox.run(&[["send", "--port", port].as_slice(), &messages].concat());
    sent.expect_error(1, "exception 03");
    assert_eq!(sent.stdout, "pymodbus,slave,0,1\n2.5\n");

    let to_slave = ["transact", "--port", port, "--to", "7", "--framing", "modbus-hex"];
    let registers = sandbox.run(&[to_slave.as_slice(), &["--function", "3", "0000 0003"]].concat());
    assert!(registers.expect_code(0).ends_with("\t06 12 34 AB CD 00 07\n"), "{registers:?}");
}

#[cfg(unix)]
#[test]
#[ignore = "needs pymodbus: run .ci/install-clients"]
fn every_contender_of_the_throughput_benchmark_gets_its_replies() {
    let mut benchmark = python("throughput.py");
    benchmark.args([env!("CARGO_BIN_EXE_fieldbench"), "--rounds=1", "--count=200", "--no-targets"]);
    assert_eq!(succeed(&mut benchmark).matches(" a second ").count(), 3);
}

/// The run has gaps, a channel named `=A1+1`, a note that starts with `=`, and text beyond ASCII.
#[test]
#[ignore = "needs openpyxl: run .ci/install-clients"]
fn openpyxl_finds_every_cell_of_a_run_in_its_workbook() {
    let sandbox = Sandbox::new();
    let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/../core/tests/formats/runs-v1");
    let run = format!("{samples}/2026-12-21_08-10-20_every-event");
    sandbox.run(&["export", &run, "--to", "run.xlsx"]).expect_code(0);
    let sheets = succeed(python("compare_workbook.py").arg(sandbox.path("run.xlsx")).arg(run));
    assert_eq!(sheets.lines().collect::<Vec<_>>(), ["Data 12", "Events 44"]);
}
