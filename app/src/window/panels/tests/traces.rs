//! These tests work the panels of the scope and the logic analyser.

use fieldbench_core::project::{Action, Section};

use crate::window::testing::TestWindow;

const SCOPE: &[u8] = &[5];
const LOGIC: &[u8] = &[1, 4];

impl TestWindow {
    /// Answers the prompt of an export, and reads the file.
    pub(super) fn exported(&mut self, name: &str) -> Vec<u8> {
        let path = self.home.path().join(name);
        self.enter("Path", &path.display().to_string());
        std::fs::read(path).unwrap()
    }

    /// The commands among what the instrument has been sent.
    pub(super) fn commands(&self, path: &[u8]) -> Vec<String> {
        self.received(path)
            .into_iter()
            .filter(|sent| !sent.contains('?') && sent != "SYST:REM")
            .collect()
    }
}

#[test]
fn the_scope_is_scaled_measured_and_exported() {
    let mut window = TestWindow::open("demo");
    window.open_panel("Scope");
    assert_eq!(window.field("Volts/div"), "100 mV");
    assert_eq!(window.commands(SCOPE), [""; 0]);

    window.click("Less Volts/div");
    window.expect(SCOPE, ":CHAN1:RANG?", "0.4");
    window.click("Show channel 2");
    window.expect(SCOPE, ":STAT? CHAN2", "ON");
    window.click("Choose channel 1");
    window.click("Horizontal");
    window.pass(4.0);
    window.enter("Time/div", "500u");
    window.expect(SCOPE, ":TIM:RANG?", "0.005");
    window.until(20.0, |window| window.shows("1.000 kHz"));

    window.click("Cursors");
    window.click("Time");
    window.enter("Cursor A", "0");
    window.enter("Cursor B", "250 us");
    window.assert_shows("4 kHz");
    window.click("Add channel 1 frequency to cycle");
    let step = window.last_step(Section::Body);
    assert!(matches!(step, Action::Measure(it) if it.quantity == "frequency"));
    window.click("Horizontal");
    window.click("Add trace to cycle");
    assert!(matches!(window.last_step(Section::Body), Action::Capture(it) if it.points == 500));
    assert_eq!(window.model().problems, []);

    window.pass(10.0);
    window.choose("Export", "CSV");
    let csv = String::from_utf8(window.exported("trace.csv")).unwrap();
    assert!(csv.starts_with("time [s],channel 1 [V],channel 2 [V],notes\n-0.0025,"));
    assert_eq!(csv.lines().count(), 501);
    window.click("FFT");
    window.choose("Export", "PNG");
    assert!(window.exported("trace.png").starts_with(b"\x89PNG"));
}

#[test]
fn a_single_shot_says_what_it_waits_for_while_the_trigger_is_adjusted() {
    let mut window = TestWindow::open("demo");
    window.open_panel("Scope");
    window.click("Trigger");
    window.pass(6.0);
    window.choose("Mode", "Normal");
    window.enter("Level", "0.35");
    window.expect(SCOPE, ":TRIG:LEV?", "0.35");
    window.click("Single");
    window.pass(6.0);
    window.assert_shows("Waiting for a trigger");
    window.enter("Level", "0");
    window.until(20.0, |window| window.shows("Stopped") && !window.shows("Waiting"));
    assert_eq!(window.commands(SCOPE).last().unwrap(), ":STOP");
}

#[test]
fn an_open_scope_fetches_no_more_traces_while_a_run_needs_the_bus() {
    let mut window = TestWindow::open("demo");
    window.open_panel("Scope");
    window.click("Start");
    window.pass(15.0);
    window.assert_shows("A still picture");
    window.pass(60.0);
    let sent = window.received(SCOPE);
    assert!(sent.iter().rev().take(20).all(|message| !message.contains("WAV")), "{sent:?}");
}

#[test]
fn the_logic_analyser_triggers_on_a_pattern_and_exports_its_labels() {
    let mut window = TestWindow::open("demo");
    window.open_panel("Logic analyser");
    assert_eq!(window.commands(LOGIC), [""; 0]);
    window.enter("Time/div", "2 ms");
    window.pass(8.0);
    window.expect(LOGIC, ":TIM:RANG?", "0.02");
    window.until(40.0, |window| window.shows("500.") || window.shows("499."));

    window.click("Lanes");
    window.enter("Label", "CLK");
    window.click("Trigger");
    window.pass(12.0);
    window.choose("Trigger lane", "D3");
    window.click("Falling");
    window.click("Apply trigger");
    window.pass(8.0);
    window.expect(LOGIC, ":TRIG:EDGE?", "LCHAN3,FALL");
    window.choose("Trigger on", "Pattern");
    window.pass(12.0);
    for key in ["Pattern D0", "Pattern D1", "Pattern D1", "Pattern D2"] {
        window.click(key);
    }
    window.click("Apply trigger");
    window.pass(30.0);
    window.expect(LOGIC, ":TRIG:PATT?", "\"XXXXXXXXXXXXXHLH\"");

    window.click("Lanes");
    window.choose("Highest lane of the bus", "D2");
    window.click("Cursors");
    window.enter("Cursor A", "0.5 ms");
    window.enter("Cursor B", "1.5 ms");
    window.assert_shows("bus 5");
    window.assert_shows("bus 6");
    window.choose("Export", "VCD");
    assert!(String::from_utf8(window.exported("lanes.vcd")).unwrap().contains(" D0_CLK $end"));
}
