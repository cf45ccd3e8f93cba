//! `transact`, `monitor`, `respond` and `trace-path`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;
use std::thread;

use crate::fakes::{instrument, other_party, put};
use crate::program::Sandbox;

/// A slave that gives the same answer to every line, sound or not.
fn careless_slave(answer: &'static str) -> String {
    instrument(move |_, client| put(client, answer))
}

fn words<'a>(command: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    command.split(' ').chain(more.iter().copied()).collect()
}

#[test]
fn transact_shows_fields_and_hops() {
    let finished = Sandbox::new()
        .run(&words("transact --port sim:demo --to 1/2/1 --fields --hops *IDN?", &[]));
    let output = finished.expect_code(0);
    assert!(output.starts_with("answered\t"), "{output}");
    for wanted in
        ["HEWLETT-PACKARD,34401A", "TEXT1", "dev2:dev1:*IDN?", "down from 1/2/1", "up to 1 "]
    {
        assert!(output.contains(wanted), "no {wanted} in {output}");
    }
}

#[test]
fn transact_runs_a_series_from_a_file_and_fails_if_any_of_it_does() {
    let sandbox = Sandbox::new();
    std::fs::write(sandbox.path("series.txt"), "\u{FEFF}// pings\r\n:dev2:\r\n:dev2:dev1:\r\n")
        .unwrap();
    let finished = sandbox
        .run(&words("transact --port sim:demo --wait 5s --series series.txt --repeat 3", &[]));
    finished.expect_error(1, "6 in all: 3 answered, 3 exception; least ");
    assert_eq!(finished.stdout.matches("cannot route (exception 0A)").count(), 3);
}

#[test]
fn transact_reads_registers_of_a_standard_slave_and_catches_it_answering_a_damaged_frame() {
    let run = |more: &[&str]| {
        let port = careless_slave(":110306022B0000006455\r\n");
        let command = format!(
            "transact --port {port} --to 17 --wait 5s --framing modbus-hex --function 3 006B0003"
        );
        Sandbox::new().run(&words(&command, more))
    };
    assert!(run(&[]).expect_code(0).ends_with("\t06 02 2B 00 00 00 64\n"));
    assert!(run(&["--damage", "wrong-lrc"]).expect_code(1).starts_with("wrongly answered\t"));
}

#[test]
fn mistakes_in_the_arguments_are_bad_usage() {
    let cases = [
        ("transact --port sim:demo *IDN?", "a frame needs an address"),
        ("transact --port sim:demo --framing hex 3G", "\"3G\" is not hex"),
        ("transact --port sim:demo --framing text --damage long-gap x", "only a Modbus frame"),
        ("transact --port sim:demo --to 2 --series missing.txt", "missing.txt"),
        ("respond --port sim:demo --address 5 nonsense", "write an answer like"),
        ("trace-path --port sim:demo", "name a station"),
    ];
    for (command, text) in cases {
        Sandbox::new().run(&words(command, &[])).expect_error(2, text);
    }
}

#[test]
fn monitor_prints_what_matches_and_sends_nothing() {
    let (listener, port) = other_party();
    let other_master = thread::spawn(move || {
        let (mut socket, _) = listener.accept().unwrap();
        socket.write_all(b":0902F5\r\n:1103006B00037E\r\n:1183026A\r\n").unwrap();
        socket.read_to_end(&mut Vec::new()).unwrap()
    });
    let finished =
        Sandbox::new().run(&words("monitor --match @17 --count 2 --for 1m --port", &[&port]));
    let rows: Vec<Vec<_>> =
        finished.expect_code(0).lines().map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows[0][1..3], ["received", "@17 read holding registers 3 from 107"]);
    assert_eq!(rows[1][3], "3A 31 31 38 33 30 32 36 41 0D 0A");
    assert_eq!(other_master.join().unwrap(), 0);
}

#[test]
fn respond_answers_a_master_and_prints_the_traffic() {
    let (sandbox, (listener, port)) = (Sandbox::new(), other_party());
    let arguments = words(
        "respond --address 17 --count 3 --for 1m --port",
        &[&port, "3 006B0003 => 06 022B 0000 0064"],
    );
    let mut slave =
        sandbox.command(&arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut socket, _): (TcpStream, _) = listener.accept().unwrap();
    let mut printed = BufReader::new(slave.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(printed.any(|line| line == "ready"));
    socket.write_all(b":1203006B00037D\r\n:1103006B00037E\r\n").unwrap();
    let mut answers = String::new();
    socket.read_to_string(&mut answers).unwrap();
    assert_eq!(answers, ":110306022B0000006455\r\n");
    assert!(
        printed.last().unwrap().contains("sent\t@17 read holding registers values 555, 0, 100")
    );
    assert!(slave.wait().unwrap().success());
}

#[test]
fn trace_path_names_the_hop_that_fails() {
    let sandbox = Sandbox::new();
    let sound = sandbox.run(&words("trace-path --port sim:demo 1/2/3/5", &[]));
    assert!(sound.expect_code(0).ends_with("4017\nEvery hop answers.\n"), "{sound:#?}");
    let broken = sandbox.run(&words("trace-path --port sim:demo 1/7/1", &[]));
    assert!(
        broken.expect_code(1).contains("Station 1/7 is silent.\nCheck its power"),
        "{broken:#?}"
    );
}
