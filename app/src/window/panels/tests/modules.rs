//! These tests work the panels of the ADAM modules.

use fieldbench_core::project::{Action, Section, Value};

use crate::window::testing::TestWindow;

fn module(address: u8) -> [u8; 4] {
    [1, 2, 3, address]
}

#[test]
fn the_analog_output_is_set_in_its_range_and_the_inputs_see_it() {
    let mut window = TestWindow::demo_panel("Analog out");
    window.enter("Voltage", "11");
    window.assert_shows("outside the limits, 0 V to 10 V");
    window.enter("Voltage", "4.25");
    window.expect(&module(2), "$026", "!0204.250");

    window.open_panel("Analog in");
    window.until(10.0, |window| window.shows_near(4.25, "V"));
    window.click("Add Channel 2 to cycle");
    let step = window.last_step(Section::Body);
    assert!(matches!(step, Action::Measure(it) if it.options["channel"] == "2"));
    window.click("Channel 7");
    window.expect(&module(5), "$056", "!057F");
    window.choose("Range", "±5 V");
    window.pass(12.0);
    assert!(window.peek(&module(5), "$052").starts_with("!0509"));
    assert!(window.shows_near(4.25, "V") && !window.shows("timeout"));

    window.open_panel("Analog out");
    window.choose("Range", "4 to 20 mA");
    window.pass(5.0);
    window.enter("Current", "12 mA");
    window.expect(&module(2), "$026", "!0212.000");
    window.click("Lowest output");
    window.expect(&module(2), "$026", "!0204.000");
}

#[test]
fn digital_outputs_are_switched_one_by_one() {
    let mut window = TestWindow::demo_panel("Digital I/O");
    window.click("Output 0");
    window.click("Output 5");
    window.pass(4.0);
    let port = window.peek(&module(3), "$036");
    assert!(port.starts_with("!21"), "{port}");
    let inputs = u8::from_str_radix(&port[3..5], 16).unwrap();
    window.assert_shows(if inputs & 1 == 1 { "Input 0 high" } else { "Input 0 low" });
    window.click("Add Output 5 to cycle");
    let step = window.last_step(Section::Setup);
    assert!(matches!(step, Action::Set(set) if set.value == Value::Switch(true)));
    window.click("Clear all outputs");
    window.pass(2.0);
    assert!(window.peek(&module(3), "$036").starts_with("!00"));
}

#[test]
fn a_counter_is_stopped_cleared_and_turned_to_frequency() {
    let mut window = TestWindow::open("demo");
    window.tell(":dev3:SYST:REM;:APPL:SQU 2000,2.5,1.25");
    window.open_panel("Counters");
    window.click("Counting 0");
    window.expect(&module(9), "$0950", "!090");
    window.click("Clear 0");
    window.enter("Maximum 1", "1000");
    window.expect(&module(9), "$0931", "!09000003E8");
    assert!(window.received(&module(9)).contains(&"$0960".into()));
    window.choose("Mode", "Measure frequency");
    window.until(20.0, |window| window.shows_near(2.0, "kHz"));
}
