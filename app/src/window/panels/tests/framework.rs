//! These tests cover what all panels share, on the generated panel and the console.

use fieldbench_core::project::{Action, ProjectFile, Section, Value};
use fieldbench_core::sim::Fault;

use super::bench;
use crate::window::testing::TestWindow;

const SUPPLY: &str = r#"(id: "supply", name: "Supply", address: 1, model: "scpi-supply")"#;
const METER: &str = r#"(id: "meter", name: "Meter", address: 2, model: "scpi-meter")"#;

fn panel_of(station: &str) -> TestWindow {
    let mut window = TestWindow::on(&bench(&format!("{SUPPLY}, {METER}")));
    window.open_panel(station);
    window
}

/// A window with this text as `x1.ron` in the user's folder.
fn with_description(text: &str, station: &str) -> TestWindow {
    let home = tempfile::tempdir().unwrap();
    std::fs::create_dir(home.path().join("instruments")).unwrap();
    std::fs::write(home.path().join("instruments/x1.ron"), text).unwrap();
    TestWindow::on_file(
        ProjectFile::parse("test", &bench(station).to_ron().unwrap()).unwrap(),
        home,
    )
}

#[test]
fn a_generated_panel_sets_reads_back_and_adds_to_the_cycle() {
    let mut window = panel_of("Supply");
    assert!(window.received(&[1]).iter().all(|message| message.ends_with('?')));
    window.enter("Voltage", "2,5");
    window.click("Output");
    window.expect(&[1], "VOLT?", "2.5");
    window.expect(&[1], "OUTP?", "1");
    assert_eq!(window.field("Voltage"), "2.5 V");

    window.click("Add Voltage to cycle");
    window.click("Add Output voltage to cycle");
    let step = window.last_step(Section::Setup);
    assert!(matches!(step, Action::Set(set) if set.value == Value::Number(2.5)));
    let step = window.last_step(Section::Body);
    assert!(matches!(step, Action::Measure(it) if it.quantity == "volts"));
    assert_eq!(window.model().problems, []);
    window.click("Switch off");
    window.expect(&[1], "OUTP?", "0");
}

#[test]
fn a_refusal_is_told_in_words_and_kept_in_the_error_list() {
    let mut window = panel_of("Supply");
    window.enter("Voltage", "999");
    window.until(5.0, |window| window.shows("(-222): it cannot take this value"));
    assert_eq!(window.field("Voltage"), "0 V");
    window.click("Error queue");
    window.assert_shows("Data out of range (-222)");
}

#[test]
fn a_meter_is_set_up_only_when_the_operator_asks() {
    let mut window = panel_of("Meter");
    assert_eq!(window.received(&[2]), [""; 0]);
    window.click("Measure AC voltage");
    window.pass(5.0);
    assert!(window.received(&[2]).contains(&"CONF:VOLT:AC".into()));
    assert!(window.model().session.instrument(&"meter".into()).latest.unwrap().0.value.is_ok());
}

#[test]
fn a_hidden_panel_asks_nothing() {
    let mut window = panel_of("Supply");
    window.open_panel("Meter");
    let before = window.received(&[1]);
    window.pass(20.0);
    assert_eq!(window.received(&[1]), before);
    window.click("Supply tab");
    window.pass(2.0);
    assert_ne!(window.received(&[1]), before);
}

#[test]
fn a_lost_instrument_is_named_and_comes_back_unaided() {
    let mut window = panel_of("Supply");
    window.simulator(|simulator| simulator.inject(&[1], Fault::Unplug));
    window.until(20.0, |window| window.shows("Supply: ") && window.shows("offline"));
    window.simulator(|simulator| simulator.inject(&[1], Fault::Plug));
    window.until(20.0, |window| !window.shows("no answer") && !window.shows("offline"));
}

#[test]
fn an_unknown_instrument_gets_a_console_and_a_faulty_description_is_shown() {
    let faulty =
        "(\n  version: 1,\n  model: \"X1\",\n  quantities: [(id: \"v\", query: \"MEAS\")],\n)";
    let station = r#"(id: "x", name: "Stranger", address: 1, simulation: (model: "scpi-supply"))"#;
    let mut window = with_description(faulty, station);
    window.click("Dismiss");
    window.open_panel("Stranger");
    window.assert_shows("x1.ron:4: quantities[0].query: a query needs a ?");

    window.enter("Message", "VOLT 3");
    window.expect(&[1], "VOLT?", "3");
    window.enter("Message", "VOLT?");
    window.until(5.0, |window| window.shows("+3.0"));
    window.click("Add VOLT? to cycle");
    let step = window.last_step(Section::Body);
    assert!(matches!(step, Action::Raw(raw) if raw.channel == "Stranger reading"));
    window.choose("Model", "scpi-supply  SCPI power supply");
    window.until(10.0, |window| window.shows("Current limit"));
}

#[test]
fn the_description_in_the_guide_gives_a_working_panel() {
    let guide = include_str!("../../../../../docs/adding-an-instrument.md");
    let example = guide.split("```").nth(1).unwrap().trim_start_matches("ron");
    let station = r#"(id: "own", address: 1, model: "PS30", simulation: (model: "scpi-supply"))"#;
    let mut window = with_description(&example.replace("identity: [\"PS30\"],", ""), station);
    window.open_panel("own");
    window.enter("Voltage", "12");
    window.click("Switch on");
    window.expect(&[1], "VOLT?", "12");
    window.expect(&[1], "OUTP?", "1");
    window.click("All outputs off");
    window.expect(&[1], "OUTP?", "0");
}
