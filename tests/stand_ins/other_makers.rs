//! Transmitters, controllers, gauges and balances, as their manuals and other drivers show them.

use std::thread;

use super::StandIn;
use crate::fakes::pause_ms;

/// Answers `query` with each reply in turn, and anything else as an instrument without SCPI does.
fn answering(query: &'static str, replies: &'static [&'static str]) -> StandIn {
    let mut replies = replies.iter().cycle();
    StandIn::new(move |message, cable| match message == query {
        true => cable.put(replies.next().unwrap()),
        false => cable.put("SYNTAX ERROR\r\n"),
    })
}

fn printing(lines: &'static [&'static str]) -> StandIn {
    let instrument = StandIn::new(|_, _| {});
    let cable = instrument.cable.clone();
    thread::spawn(move || {
        for line in lines.iter().cycle().take(200) {
            pause_ms(150);
            cable.put(line);
        }
    });
    instrument
}

/// The first cell of each row. An empty one must have its reason.
#[track_caller]
fn cells(rows: &[String]) -> Vec<&str> {
    let cells = rows.iter().map(|row| row.split_once(',').unwrap());
    cells
        .inspect(|(cell, notes)| assert_ne!(cell.is_empty(), notes.is_empty()))
        .map(|it| it.0)
        .collect()
}

#[test]
fn a_vaisalas_fahrenheit_is_converted() {
    let replies = &["RH= 16.03%RH T= 75.20'F\r\n", "RH= 16.0 %RH T= 23.5 'C\r\n"];
    let rows = answering("SEND", replies).log(2, &["t [°C]=SEND", "--field", "t=2"]);
    assert_eq!(cells(&rows), ["24", "23.5"]);
}

#[test]
fn an_omegas_echo_is_no_part_of_its_number_and_its_overflow_is_a_gap() {
    let replies = &["X01075.4\r", "X01-012.5\r", "X01?999999\r", "?-99999.\r"];
    let rows = answering("*X01", replies).log(4, &["t [°C]=*X01", "--field", "t=1"]);
    assert_eq!(cells(&rows), ["75.4", "-12.5", "", ""]);
}

#[test]
fn an_ion_gauge_that_is_off_gives_no_pressure() {
    let rows = answering("DS IG", &["1.20E-07\r\n", "9.90E+09\r\n"]).log(2, &["p [Torr]=DS IG"]);
    assert_eq!(cells(&rows), ["1.2e-7", ""]);
}

#[test]
fn an_alicats_range_flag_makes_a_gap() {
    let replies =
        &["A +014.70 +025.00 +02.004 02.004 N2\r", "A +014.70 +025.00 +12.800 02.004 N2 VOV MOV\r"];
    let rows = answering("A", replies).log(2, &["flow=A", "--field", "flow=3"]);
    assert_eq!(cells(&rows), ["2.004", ""]);
}

#[test]
fn an_mks_gauge_is_not_taken_for_an_adam_module() {
    let gauge = answering("@253PR1?;FF", &["@253ACK9.00E+2;FF", "@253NAK160;FF"]);
    let rows = gauge.log(2, &["p [Torr]=@253PR1?;FF", "--field", "p=2", "--terminator", "none"]);
    assert_eq!(cells(&rows), ["900", ""]);
}

#[test]
fn a_pfeiffer_gauge_is_polled_with_enq_and_its_status_is_heeded() {
    let polled = StandIn::canned(&[("PR1", "\x06\r\n"), ("\x05", "0,5.0000E-06\r\n")]);
    let rows = polled.log(2, &["--setup", "PR1", "p [mbar]=\x05", "--field", "p=2"]);
    assert_eq!(cells(&rows), ["5e-6"; 2]);

    let quantity = r#"(id: "p", unit: "mbar", field: 2, status_field: 1, takes: "1s")"#;
    let description =
        format!(r#"(version: 2, model: "TPG", protocol: TalkOnly, quantities: [{quantity}])"#);
    let gauge = printing(&["0,1.5000E+00,0,5.0000E-06\r\n", "5,2.0000E-02,0,5.0000E-06\r\n"]);
    let rows = gauge.measure(2, "TPG", &["p"], &description);
    assert!(matches!(cells(&rows)[..], ["1.5", ""] | ["", "1.5"]), "{rows:?}");
}

#[test]
fn a_sartorius_balance_keeps_its_escape_its_last_digit_and_its_overloads() {
    const LINES: &[&str] =
        &["+  123.5[6]g  \r\n", "Stat        High    \r\n", "   Err  54    \r\n"];
    let rows = answering("\x1bP", LINES).log(3, &["m [g]=\x1bP"]);
    assert_eq!(cells(&rows), ["123.56", "", ""]);
    for column in ["m [g]", "m [g]=1"] {
        let rows = printing(LINES).log(3, &["--listen", column]);
        let mut cells = cells(&rows);
        cells.sort_unstable();
        assert_eq!(cells, ["", "", "123.56"], "{rows:?}");
    }
}
