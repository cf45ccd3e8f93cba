//! Boards chained to simulated instruments, with the built program as their host.

use std::net::SocketAddr;

use super::emulator::{Emulator, eventually, flashed, take_turn};
use super::hub::Hub;
use crate::program::{Finished, Sandbox, Server};

const PROJECT: &str = r#"(
  version: 1,
  links: [(
    mode: Scpi,
    timeout: "5s",
    root: (id: "master", kind: Master, stations: [
      (id: "bridge", address: 1, kind: Bridge, stations: [
        (id: "meter", address: 1, model: "34401A"),
        (id: "scope", address: 2, model: "54601A"),
        (id: "adam", address: 3, kind: Advantech, stations: [
          (id: "inputs", address: 5, kind: Module, model: "4017"),
        ]),
      ]),
    ]),
  )],
  cycles: [(
    name: "Through the chain",
    period: "1s",
    setup: [(do: Capture(name: "trace", station: "scope", input: 1, points: 1000))],
    body: [
      (do: Measure(channel: "volts", station: "meter", quantity: "dc_volts")),
      (do: Measure(channel: "input", station: "inputs", quantity: "volts",
        options: {"channel": "0"})),
    ],
  )],
)"#;

struct Bench {
    sandbox: Sandbox,
    boards: Vec<Emulator>,
    instruments: Vec<Server>,
    cable: Hub,
    mode: &'static str,
}

impl Bench {
    fn new(mode: &'static str) -> Self {
        Self {
            sandbox: Sandbox::new(),
            boards: Vec::new(),
            instruments: Vec::new(),
            cable: Hub::new(),
            mode,
        }
    }

    /// Plays what is behind a station of the demo bench.
    fn instrument(&mut self, mode: &str, station: &str) -> SocketAddr {
        let arguments =
            ["sim", "demo", "--listen", "127.0.0.1:0", "--mode", mode, "--station", station];
        let server = self.sandbox.serve(&arguments);
        let address = server.announced[0].trim_start_matches("tcp://").parse().unwrap();
        self.instruments.push(server);
        address
    }

    /// `settings` are the arguments of `fieldbench node-settings`.
    fn board(&mut self, settings: &str, up: SocketAddr, down: SocketAddr) {
        let file = format!("board-{}.hex", self.boards.len());
        let arguments = ["node-settings", "--out", &file].into_iter().chain(settings.split(' '));
        self.sandbox.run(&Vec::from_iter(arguments)).expect_code(0);
        self.boards.push(Emulator::boot(&[flashed(&self.sandbox.path(file), None)], up, down));
    }

    fn host(&self, command: &str, arguments: &[&str]) -> Finished {
        let link = [command, "--port", &self.cable.port(), "--mode", self.mode, "--timeout", "5s"];
        self.sandbox.run(&[&link, arguments].concat())
    }

    /// Waits for a node to boot, and gives it time for an emulator on a busy machine.
    fn make_patient(&self, path: &str, milliseconds: u32) {
        let writes = [252, 253].map(|variable| format!("{path}:var{variable} {milliseconds}"));
        let is_done = || self.host("send", &[&writes[0], &writes[1]]).code == Some(0);
        eventually(&format!("the node at \"{path}\""), || is_done().then_some(()));
    }

    fn assert_healthy(&mut self) {
        self.boards.iter_mut().for_each(Emulator::assert_healthy);
    }
}

/// The simulated supply is off.
fn is_near_zero(volts: &str) -> bool {
    volts.parse::<f64>().is_ok_and(|volts| volts.abs() < 0.05)
}

/// The first row is the set-up's, and names the trace.
fn assert_logged(sandbox: &Sandbox, folder: &str) {
    let (header, rows) = sandbox.data(folder);
    assert_eq!(header[3..5], ["volts [V]", "input [V]"]);
    assert_eq!(rows.len(), 1 + 3);
    assert!(rows[1..].iter().flat_map(|row| &row[3..5]).all(|it| is_near_zero(it)), "{rows:?}");
}

/// The scope sees the sine that the generator starts with: 0.1 V at 1 kHz.
fn assert_traced(sandbox: &Sandbox, folder: &str) {
    let file = sandbox.path(folder).join("trace-00001-trace.csv");
    let points: Vec<(f64, f64, String)> =
        csv::Reader::from_path(file).unwrap().deserialize().map(Result::unwrap).collect();
    assert_eq!(points.len(), 1000);
    assert!(points.is_sorted_by(|earlier, later| earlier.0 < later.0));
    for (seconds, volts, _) in points {
        let sine = 0.1 * (std::f64::consts::TAU * 1000.0 * seconds).sin();
        assert!((volts - sine).abs() < 0.02, "{volts} V at {seconds} s");
    }
}

#[test]
#[ignore = "needs QEMU and the firmware's toolchain"]
fn the_host_discovers_a_chain_of_boards_logs_a_run_and_fetches_a_trace() {
    let (_turn, mut bench) = (take_turn(), Bench::new("scpi"));
    std::fs::write(bench.sandbox.path("chain.ron"), PROJECT).unwrap();
    let (top, subnet) = (Hub::new(), Hub::new());
    let wiring = [
        ("master", bench.cable.address, top.address),
        ("bridge", top.address, subnet.address),
        ("meter", subnet.address, bench.instrument("direct", "2")),
        ("scope", subnet.address, bench.instrument("direct", "5")),
        ("adam", subnet.address, bench.instrument("adam", "1/2/3")),
    ];
    for (id, up, down) in wiring {
        bench.board(&format!("--project chain.ron --station {id}"), up, down);
    }
    for path in ["", ":dev1", ":dev1:dev1", ":dev1:dev2", ":dev1:dev3"] {
        bench.make_patient(path, if path.len() > ":dev1".len() { 2000 } else { 4000 });
    }

    let scan = bench.host("scan", &["--method", "broadcast", "--range", "1-3"]);
    for (path, what) in [("1", "Bridge"), ("1/1", "34401A"), ("1/2", "54601A"), ("1/3/5", "4017")] {
        let is_listed = |row: &str| row.starts_with(&format!("{path} ")) && row.contains(what);
        assert!(scan.expect_code(0).lines().any(is_listed), "no {what} at {path}: {scan:#?}");
    }

    top.inject(b"\xFF:01\0\xA5:0101");
    subnet.inject(b"\r\n:02FF\x80:");
    let run =
        bench.sandbox.run(&["run", "chain.ron", "--cycles", "3", "--port", &bench.cable.port()]);
    let folder = run.expect_code(0).trim();
    assert_logged(&bench.sandbox, folder);
    assert_traced(&bench.sandbox, folder);
    bench.assert_healthy();
}

#[test]
#[ignore = "needs QEMU and the firmware's toolchain"]
fn a_converter_and_a_relay_reach_a_meter_behind_a_distant_system_master() {
    let (_turn, mut bench) = (take_turn(), Bench::new("modbus"));
    let (top, far_line, far_bus) = (Hub::new(), Hub::new(), Hub::new());
    let meter = bench.instrument("direct", "2");
    bench.board("--role converter", bench.cable.address, top.address);
    bench.board("--role relay --address 7 --down 9600,7N2", top.address, far_line.address);
    bench.board("--role system-master --up 9600,7N2", far_line.address, far_bus.address);
    bench.board("--role instrument --address 2 --model 34401A", far_bus.address, meter);
    bench.make_patient(":dev7", 4000);
    bench.make_patient(":dev7:dev2", 2000);
    assert!(bench.host("send", &[":dev7:dev2:*IDN?"]).expect_code(0).contains("34401A"));
    bench.assert_healthy();
}
