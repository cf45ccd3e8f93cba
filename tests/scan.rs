//! `scan`, against the simulator and against stations that know only PING.

use fieldbench_core::wire::Exception;
use fieldbench_core::wire::frame::{Frame, PING};
use fieldbench_core::wire::route::next_hop;

use crate::fakes::{decoded, instrument, put};
use crate::program::Sandbox;

const PUBLISHED: &str = "(1:1(3:0,4:0,5:1(1:0,2:0,3:1())),2:1(1:0,5:1(1:0,2:0)),3:0,4:0,5:0)\n";

/// Serves frames on a local port, and gives its name.
fn fake_bus(answer: fn(&Frame) -> Option<Result<&'static str, Exception>>) -> String {
    instrument(move |line, client| {
        let request = decoded(line);
        let Frame { address, function, .. } = request;
        let reply = match answer(&request) {
            Some(Ok(text)) => Frame::new(address, function, text.as_bytes()).unwrap(),
            Some(Err(exception)) => Frame::exception(address, function, exception),
            None => return,
        };
        put(client, Vec::from_iter(reply.encode()));
    })
}

fn list(port: &str, method: &str) -> crate::program::Finished {
    Sandbox::new().run(&[
        "scan",
        "--port",
        port,
        "--method",
        method,
        "--range",
        "1-7",
        "--timeout",
        "300ms",
        "--list",
    ])
}

#[test]
fn the_list_is_all_that_goes_to_stdout() {
    let scan = ["scan", "--port", "sim:five-subnets", "--mode", "scpi", "--range", "1-8", "--list"];
    assert_eq!(Sandbox::new().run(&scan).expect_code(0), PUBLISHED);
}

#[cfg(unix)]
#[test]
fn a_simulator_on_a_pseudo_terminal_is_scanned_and_identified() {
    let sandbox = Sandbox::new();
    let port = sandbox.path("tty");
    let port = port.to_str().unwrap();
    let _simulator = sandbox.serve(&["sim", "five-subnets", "--pty", port]);
    let scan = sandbox.run(&["scan", "--port", port, "--range", "1-5", "--method", "broadcast"]);
    let rows: Vec<_> = scan.expect_code(0).lines().collect();
    assert_eq!(rows.len(), 15);
    assert!(
        rows.iter().any(|row| row.starts_with("1/5/1 ") && row.contains("34970A")),
        "{rows:#?}"
    );
}

#[test]
fn stations_that_know_only_ping_are_listed_by_every_method() {
    let port = fake_bus(|request| {
        let below = next_hop(&request.data).map(|hop| hop.map(|(address, _)| address));
        match (request.address, below) {
            (1..=6, _) if request.function != PING => Some(Err(Exception::UnknownFunction)),
            (1, _) => Some(Ok("SLV")),
            (2, Ok(None)) => Some(Ok("BRG")),
            (2, Ok(Some(7))) => Some(Ok("SLV")),
            (2, _) => Some(Err(Exception::NodeSilent)),
            (3, _) => Some(Ok("ADS")),
            (4, _) => Some(Ok("")),
            (5, _) => Some(Ok("junk")),
            (6, _) => Some(Err(Exception::UnknownFunction)),
            _ => None,
        }
    });
    for method in ["fast", "broadcast", "simple"] {
        assert_eq!(
            list(&port, method).expect_code(0),
            "(1:0,2:1(7:0),3:3,4:4,5:4,6:4)\n",
            "{method}"
        );
    }
}

#[test]
fn a_bridge_that_ignores_all_it_does_not_know_is_searched_address_by_address() {
    let port =
        fake_bus(|request| match (request.address, request.function, request.data.as_slice()) {
            (1, PING, b"") => Some(Ok("BRG")),
            (1, PING, b"dev1:" | b"dev3:") => Some(Ok("SLV")),
            _ => None,
        });
    let scan = ["scan", "--port", &port, "--range", "1-3", "--timeout", "200ms", "--list"];
    assert_eq!(Sandbox::new().run(&scan).expect_code(0), "(1:1(1:0,3:0))\n");
}

#[test]
fn a_bridge_that_answers_for_every_address_gets_no_phantom_stations() {
    let port = fake_bus(|request| match request.address {
        1 => Some(Ok("BRG")),
        2 if request.data.is_empty() => Some(Ok("BRG")),
        2 => Some(Err(Exception::BadValue)),
        _ => None,
    });
    let scan = list(&port, "fast");
    assert_eq!(scan.expect_code(0), "(1:1(),2:1())\n");
    scan.expect_error(0, "station 1 answers for addresses that cannot exist");
}

#[test]
fn finding_nothing_gives_a_checklist_and_fails() {
    let scan = list(&fake_bus(|_| None), "fast");
    assert_eq!(scan.expect_code(1), "()\n");
    scan.expect_error(1, "A and B wires");
}

#[test]
fn a_bad_range_is_bad_usage() {
    for range in ["0-5", "9-3", "1-248", "many"] {
        Sandbox::new()
            .run(&["scan", "--port", "sim:demo", "--range", range])
            .expect_error(2, "from 1 to 247");
    }
}
