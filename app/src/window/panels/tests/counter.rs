//! These tests work the counter's panel.

use fieldbench_core::project::{Action, Section};
use fieldbench_core::sim::Fault;

use super::bench;
use crate::window::testing::TestWindow;

#[test]
fn the_talker_shows_what_it_prints_and_says_when_it_stops() {
    let mut window = TestWindow::open("demo");
    window.open_panel("Counter");
    assert!(window.shows("1.0000") || window.shows("999.99"));
    window.click("Add Frequency to cycle");
    let step = window.last_step(Section::Body);
    assert!(matches!(step, Action::Measure(it) if it.quantity == "frequency"));
    assert_eq!(window.received(&[1, 3]), [""; 0]);
    window.simulator(|simulator| simulator.inject(&[1, 3], Fault::InstrumentOff));
    window.until(15.0, |window| window.shows("has printed no reading lately"));
}

#[test]
fn behind_a_gateway_it_measures_once_a_function_is_chosen() {
    let stations = r#"(id: "Counter", address: 1, model: "53131A-GPIB"),
        (id: "Source", address: 2, model: "33120A")"#;
    let mut window = TestWindow::on(&bench(stations));
    window.open_panel("Counter");
    assert_eq!(window.commands(&[1]), [""; 0]);
    window.click("Period");
    window.choose("Gate time", "1 s");
    window.pass(4.0);
    window.expect(&[1], ":FREQ:ARM:STOP:TIM?", "1");
    window.expect(&[1], ":FUNC?", "\"PER\"");
    assert!(window.shows("1.0000") || window.shows("999.99"));
    window.choose("Impedance", "50 Ω");
    window.expect(&[1], ":INP1:IMP?", "50");
}
