//! These tests work the scanner's panel.

use fieldbench_core::project::{Action, Section};

use crate::window::testing::TestWindow;

const SCANNER: &[u8] = &[1, 1];

fn opened() -> TestWindow {
    let mut window = TestWindow::open("demo");
    window.open_panel("Scanner");
    window.until(20.0, |window| window.shows("The scan list is empty"));
    window
}

#[test]
fn a_scan_is_set_up_run_and_exported() {
    let mut window = opened();
    window.choose("Add channel", "106");
    window.choose("Add channel", "101");
    window.choose("Function of 101", "Thermocouple");
    window.click("Scaling and limits");
    window.enter("High limit", "10");
    window.enter("Scan interval", "2s");
    window.enter("Sweeps", "3");
    assert_eq!(window.commands(SCANNER), [""; 0]);

    window.click("Start scan");
    window.until(60.0, |window| window.shows("High limit passed on 101"));
    window.until(60.0, |window| window.shows("6 readings") && !window.shows("Scanning"));
    window.expect(SCANNER, "ROUT:SCAN?", "#210(@101,106)");
    window.expect(SCANNER, "TRIG:TIM?", "2");
    window.click("Start scan");
    window.assert_shows("would discard 6 readings");
    window.click("Keep them");
    window.click("Export CSV");
    let csv = String::from_utf8(window.exported("scan.csv")).unwrap();
    assert_eq!(
        csv.lines().filter(|row| row.contains(",101,2") && row.ends_with(",°C,high,")).count(),
        3,
        "{csv}"
    );

    window.click("Add all to cycle");
    let step = window.last_step(Section::Body);
    assert!(matches!(step, Action::Measure(it) if it.options["channel"] == "106"));
    assert_eq!(window.model().problems, []);
}

#[test]
fn the_matrix_ports_and_dacs_are_worked_from_their_pages() {
    let mut window = opened();
    window.click("200 Matrix");
    window.pass(4.0);
    window.click("Relay 234");
    window.expect(SCANNER, "ROUT:CLOS? (@234)", "1");
    window.assert_shows("Closed: 234");
    window.click("Open all");
    window.expect(SCANNER, "ROUT:CLOS? (@234)", "0");

    window.click("300 Multifunction");
    window.pass(8.0);
    window.enter("DAC 305", "-1,5");
    window.pass(4.0);
    window.expect(SCANNER, "SOUR:VOLT? (@305)", "-1.5");
    window.enter("Output of port 301", "1");
    window.pass(15.0);
    window.click("Bit 7 of port 301");
    window.pass(10.0);
    window.expect(SCANNER, "SOUR:DIG:DATA:BYTE? (@301)", "129");
    window.click("Make port 301 an input");
    window.pass(6.0);
    window.expect(SCANNER, "SOUR:DIG:STAT? (@301)", "0");
}

#[test]
fn it_stands_back_during_a_run_and_afterwards_shows_what_the_cycle_left() {
    let mut window = opened();
    window.click("Start");
    window.until(30.0, |window| window.model().active_run().is_some_and(|run| run.status.rows > 1));
    window.assert_shows("Take control to reach the cards");
    assert!(!window.shows("Start scan"));
    window.click("Stop");
    window.until(40.0, |window| window.shows("Function of 101"));
}

#[test]
fn a_port_is_not_driven_from_what_it_showed_before_the_panel_was_hidden() {
    let mut window = opened();
    window.click("300 Multifunction");
    window.pass(8.0);
    window.enter("Output of port 301", "1");
    window.pass(15.0);
    window.open_panel("Meter");
    window.tell(":dev1:dev1:SOUR:DIG:DATA:BYTE 0,(@301)");
    window.click("Scanner tab");
    window.click("Bit 7 of port 301");
    window.pass(15.0);
    window.expect(SCANNER, "SOUR:DIG:DATA:BYTE? (@301)", "0");
    window.click("Bit 7 of port 301");
    window.pass(10.0);
    window.expect(SCANNER, "SOUR:DIG:DATA:BYTE? (@301)", "128");
}
