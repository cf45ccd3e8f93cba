//! `fieldbench node-settings`.

use fieldbench_core::node_settings::SettingsBlock;

use crate::program::{Finished, Sandbox};

fn run(sandbox: &Sandbox, arguments: &str) -> Finished {
    sandbox.run(&Vec::from_iter(["node-settings"].into_iter().chain(arguments.split(' '))))
}

/// What the file holds, which is also what was printed.
fn written(arguments: &str) -> String {
    let sandbox = Sandbox::new();
    let finished = run(&sandbox, &format!("{arguments} --out node.bin"));
    finished.expect_error(0, "--base-address 0x08004000");
    let block = SettingsBlock::decode(&std::fs::read(sandbox.path("node.bin")).unwrap()).unwrap();
    assert_eq!(finished.stdout.trim(), block.to_string());
    block.to_string()
}

#[test]
fn a_projects_station_gives_the_role_the_address_and_the_instruments_port() {
    let demo = |station| written(&format!("--project demo --station {station}"));
    let meter = "Instrument Slave at address 1, up 9600 7E1, down 9600 7E2, DTR handshake, SCPI \
        ending in LF";
    assert_eq!([demo("1/2/1"), demo("heater-meter")], [meter, meter]);
    assert_eq!(demo("1/2/3"), "Advantech Slave at address 3, up 9600 7E1, down 9600 8N1");
    assert_eq!(demo("bench"), "Converter, up 9600 7E1, down 9600 7E1");
}

#[test]
fn a_subnets_line_settings_reach_its_bridge_and_all_below() {
    let sandbox = Sandbox::new();
    let project = r#"(version: 1, links: [(mode: Scpi, line: "19200 7O1",
        root: (id: "top", kind: Master, stations: [
        (id: "a", address: 1, kind: Bridge, line: "57600 8N1", stations: [
            (id: "b", address: 2, kind: Relay, stations: [
                (id: "c", address: 3, kind: Bridge)])])]))])"#;
    std::fs::write(sandbox.path("p.ron"), project).unwrap();
    let expected = [
        ("top", "System Master, up 19200 7O1, down 19200 7O1\n"),
        ("a", "Bridge at address 1, up 19200 7O1, down 57600 8N1\n"),
        ("b", "Relay at address 2, up 57600 8N1, down 57600 8N1\n"),
        ("c", "Bridge at address 3, up 57600 8N1, down 57600 8N1\n"),
    ];
    for (id, told) in expected {
        let finished = run(&sandbox, &format!("--project p.ron --station {id} --out n.hex"));
        assert_eq!(finished.expect_code(0), told);
    }
}

#[test]
fn each_option_replaces_one_setting() {
    let options = "--role instrument --address 9 --switches --model 34401A --down 1200 --up \
        19200,8N1 --handshake none --terminator crlf --dialect plain --turnaround 5ms";
    let told = "Instrument Slave at the address on its switches, else 9, up 19200 8N1, down \
        1200 7E2, no handshake, plain text ending in CR LF, turnaround 5ms";
    assert_eq!(written(options), told);
}

#[test]
fn a_mistake_is_named_and_writes_no_file() {
    let sandbox = Sandbox::new();
    let mistakes = [
        ("--role bridge", "needs --address"),
        ("--role bridge --address 248", "1..=247"),
        ("--role converter --switches", "has no address"),
        ("--role bridge --address 1 --model 34401A", "for an instrument slave"),
        ("--role instrument --address 1 --model 999", "34401A"),
        ("--role bridge --address 1 --down 230400", "300 to 115200"),
        ("--role bridge --address 1 --up 9600,7N1", "7N2"),
        ("--role bridge --address 1 --up fast", "like '9600 7E1'"),
        ("--project demo --station 9", "no station 9"),
        ("--project demo --station 1/2/3/5", "ADAM module"),
    ];
    for (arguments, cause) in mistakes {
        run(&sandbox, &format!("{arguments} --out node.hex")).expect_error(2, cause);
    }
    assert!(!sandbox.path("node.hex").exists());
    run(&sandbox, "--role converter --out demo.ron").expect_error(2, ".hex or .bin");
}
