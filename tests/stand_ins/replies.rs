//! Headers, fields, units and overloads, on their way from a port to a cell.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::StandIn;
use crate::fakes::pause_ms;

fn giving(reply: &'static str) -> StandIn {
    StandIn::scpi(move |_| Some(reply.into()))
}

#[track_caller]
fn assert_cell(rows: &[String], expected: &str) {
    let (cell, notes) = rows[0].split_once(',').unwrap();
    assert!(cell == expected && cell.is_empty() != notes.is_empty(), "{rows:?} is not {expected}");
}

#[test]
fn a_logged_reply_is_in_its_columns_unit_or_a_gap() {
    let cases = [
        ("12.5 mV", "x [mV]=READ?", "12.5"),
        ("10.5 MHz", "x [MHz]=READ?", "10.5"),
        ("75.0 F", "x [°C]=READ?", ""),
        ("2.0 A", "x [V]=READ?", ""),
        ("C1:PAVA FREQ,1.00E+03Hz", "x [Hz]=C1:PAVA? FREQ", "1000"),
        ("V1 5.000", "x [V]=V1?", "5"),
        ("0x0014", "x=SYST:STAT?", "20"),
    ];
    for (reply, column, expected) in cases {
        assert_cell(&giving(reply).log(1, &[column]), expected);
    }
}

#[test]
fn a_version_1_description_keeps_its_fields_and_loses_its_wrong_values() {
    let cases = [
        ("C1:PAVA FREQ,1.00E+03Hz", "Hz", 1, "1000"),
        ("C1:PAVA FREQ,1.00E+03Hz", "Hz", 2, "1000"),
        ("C1:VDIV 2.00mV", "V", 2, "0.002"),
        ("PKPK,2.00V,FREQ,****,MIN,-1.00V", "Hz", 2, ""),
        ("OL,+9999999E+19", "g", 1, ""),
        ("EC,E11", "g", 1, ""),
    ];
    for (reply, unit, field, expected) in cases {
        let quantity = format!(r#"(id: "x", unit: "{unit}", query: "X?", field: {field})"#);
        let description = format!(r#"(version: 1, model: "own", quantities: [{quantity}])"#);
        assert_cell(&giving(reply).measure(1, "own", &["x"], &description), expected);
    }
}

#[test]
fn an_owons_overload_is_known_by_its_description() {
    let meter =
        StandIn::canned(&[("*IDN?", "OWON,XDM1041,2212345,V4.4.0,3\r\n"), ("MEAS1?", "1E+9\r\n")]);
    assert_eq!(meter.log(1, &["r=MEAS1?"]), [",r: overload"]);
}

#[test]
fn one_query_fills_several_columns_from_one_reading() {
    let count = Arc::new(AtomicUsize::new(0));
    let counted = count.clone();
    let keithley = StandIn::scpi(move |_| {
        let n = counted.fetch_add(1, Ordering::Relaxed) + 1;
        Some(format!("+{n}.000000E+00,+{n}.000000E-03,+9.910000E+37,+1.2E+03,+2.150800E+04"))
    });
    let rows = keithley.log(2, &["v=READ?", "i=READ?", "--field", "v=1", "--field", "i=2"]);
    assert_eq!(rows, ["1,0.001,", "2,0.002,"]);
    let quantities = r#"(id: "v", query: "READ?", field: 1), (id: "i", query: "READ?", field: 2)"#;
    let description = format!(r#"(version: 1, model: "2400", quantities: [{quantities}])"#);
    assert_eq!(keithley.measure(2, "2400", &["v", "i"], &description), ["3,0.003,", "4,0.004,"]);
    assert_eq!(count.load(Ordering::Relaxed), 4);
}

/// Prints these lines in turn, for as long as the stand-in lasts.
fn talker(lines: &'static [&'static str]) -> StandIn {
    let talker = StandIn::new(|_, _| {});
    let cable = Arc::downgrade(&talker.cable.0);
    std::thread::spawn(move || {
        for line in lines.iter().cycle() {
            let Some(cable) = cable.upgrade() else { return };
            super::Cable(cable).put(line);
            pause_ms(40);
        }
    });
    talker
}

#[test]
fn an_instrument_that_only_prints_is_logged_with_its_fields() {
    let board = talker(&["512,998.25\r\n"]);
    assert_eq!(board.log(3, &["--listen", "a=1", "b=2"]), ["512,998.25,"; 3]);
    assert_eq!(board.heard(), [""; 0]);
    let labelled =
        talker(&["T=21.5 C H=40.2 %\n", "T=21.5 C H=40.2 %\n", "Sensor v1.0 on pin 7\n"]);
    assert_eq!(labelled.log(4, &["--listen", "t [°C]=1", "h [%]=2"]), ["21.5,40.2,"; 4]);
    let cases: [(&[&str], _, _); 3] = [
        (&["-  29.182 g\r\n"], "x [g]", "-29.182,"),
        (&["ST,+012.3456  g\r"], "x [mg]", "12345.6,"),
        (&[";+1.0E+03\n"], "x", "1000,"),
    ];
    for (lines, column, expected) in cases {
        assert_eq!(talker(lines).log(2, &["--listen", column]), [expected; 2]);
    }
}

fn measure_modules(bus: &StandIn, model: &str, steps: &str) -> Vec<String> {
    let root = format!(
        r#"(id: "bus", kind: Master, stations: [(id: "it", address: 1, kind: Module, model: "{model}")])"#
    );
    let link = format!(r#"(port: "{}", mode: Adam, line: "9600 8N1", root: {root})"#, bus.port);
    let project = format!(
        r#"(version: 1, links: [{link}], cycles: [(period: "0s", end: Passes(2), body: [{steps}])])"#
    );
    std::fs::write(bus.sandbox.path("p.ron"), project).unwrap();
    bus.rows_of(&bus.sandbox.run(&["run", "p.ron"]))
}

#[test]
fn each_channel_of_a_4017_plus_has_its_own_range() {
    let bus = StandIn::canned(&[
        ("$01M", "!014017P\r"),
        ("$012", "!01FF0600\r"),
        ("$018C0", "!01C0R08\r"),
        ("$018C1", "!01C1R0B\r"),
        ("#010", ">+02.500\r"),
        ("#011", ">+250.00\r"),
    ]);
    let step = |n| {
        format!(
            r#"(do: Measure(channel: "c{n}", station: "it", quantity: "volts", options: {{"channel": "{n}"}})),"#
        )
    };
    assert_eq!(measure_modules(&bus, "4017", &(step(0) + &step(1))), ["2.5,0.25,"; 2]);
    let log = bus.sandbox.run(&[
        "log",
        "--port",
        &bus.port,
        "--mode",
        "adam",
        "--cycles",
        "1",
        "v [V]=#011",
    ]);
    assert_eq!(bus.rows_of(&log), ["0.25,"]);
}

#[test]
fn a_flag_that_reading_clears_is_not_asked_for_twice() {
    let mut is_set = true;
    let bus = StandIn::new(move |message, cable| match message {
        "$01M" => cable.put("!014080\r"),
        // The answer with the flag in it is lost.
        "$0170" if !std::mem::take(&mut is_set) => cable.put("!010\r"),
        _ => {}
    });
    let step = r#"(do: Measure(channel: "flag", station: "it", quantity: "overflow"), retries: 2)"#;
    let rows = measure_modules(&bus, "4080", step);
    assert!(rows[0].starts_with(",flag: timeout") && rows[1] == "0,", "{rows:?}");
}
