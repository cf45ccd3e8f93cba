//! These tests work the multimeter's panel.

use fieldbench_core::project::{Action, Section};

use crate::window::testing::TestWindow;

const METER: &[u8] = &[2];

/// The demo's meter, with 2 V across the load that it measures.
fn meter() -> TestWindow {
    let mut window = TestWindow::open("demo");
    window.tell(":dev4:SYST:REM;:APPL P6V,2;:OUTP ON");
    window.open_panel("Meter");
    window.until(10.0, |window| window.shows_near(2.0, "V"));
    window
}

#[test]
fn opening_shows_the_meter_as_it_is_and_sets_nothing() {
    let mut window = TestWindow::open("demo");
    window.tell(":dev2:SYST:REM;:CONF:VOLT:AC 10;:DET:BAND 200");
    window.open_panel("Meter");
    window
        .until(10.0, |window| window.shows("AC voltage") && window.shows("Trend of the readings"));
    assert_eq!(
        (window.field("Range"), window.field("AC filter")),
        ("10 V".into(), "Fast, from 200 Hz".into())
    );
    let commands: Vec<_> =
        window.received(METER).into_iter().skip(1).filter(|it| !it.ends_with('?')).collect();
    assert_eq!(commands, ["SYST:REM"]);
}

#[test]
fn every_function_can_be_chosen_and_gives_readings() {
    let mut window = meter();
    for (button, function) in [
        ("AC V", "VOLT:AC"),
        ("DC A", "CURR"),
        ("AC A", "CURR:AC"),
        ("Ω 2W", "RES"),
        ("Ω 4W", "FRES"),
        ("Frequency", "FREQ"),
        ("Period", "PER"),
        ("Continuity", "CONT"),
        ("Diode", "DIOD"),
        ("Ratio", "VOLT:RAT"),
    ] {
        window.click(button);
        window.pass(7.0);
        assert_eq!(window.peek(METER, "FUNC?"), format!("\"{function}\""));
        let received = window.received(METER);
        assert!(
            received
                .iter()
                .rev()
                .take_while(|it| !it.starts_with("FUNC \""))
                .any(|it| it == "READ?"),
            "{button}"
        );
    }
    assert_eq!(window.model().session.instrument(&"meter".into()).errors, [""; 0]);
}

#[test]
fn a_range_that_is_too_low_shows_an_overload_and_goes_into_the_cycle() {
    let mut window = meter();
    window.choose("Range", "1 V");
    window.choose("Integration", "1 PLC");
    window.expect(METER, "VOLT:DC:RANG?", "1");
    window.expect(METER, "VOLT:DC:NPLC?", "1");
    window.assert_shows("The input is beyond the range");
    window.click("Add DC voltage to cycle");
    let Action::Measure(measure) = window.last_step(Section::Body) else { panic!() };
    assert_eq!((&*measure.options["range"], &*measure.options["nplc"]), ("1", "1"));
    assert_eq!(window.model().problems, []);
}

#[test]
fn null_and_limits_work_in_the_meter_and_become_steps() {
    let mut window = meter();
    window.click("Null");
    window.expect(METER, "CALC:STAT?", "1");
    assert!((window.peek(METER, "CALC:NULL:OFFS?").parse::<f64>().unwrap() - 2.0).abs() < 0.01);
    window.assert_shows("NULL");
    window.click("Add DC voltage to cycle");
    assert!(matches!(window.last_step(Section::Body), Action::Compute(_)));

    window.click("Dismiss");
    window.unfold("Math and limits");
    window.choose("Math", "Limits");
    window.pass(4.0);
    window.enter("High limit", "1500 mV");
    window.expect(METER, "CALC:LIM:UPP?", "1.5");
    window.assert_shows("HIGH");
    window.click("Add High limit to cycle");
    let step = window.last_step(Section::Body);
    assert!(matches!(step, Action::Check(check) if check.high == Some(1.5)));
    assert_eq!(window.model().problems, []);
}

#[test]
fn triggered_samples_are_taken_when_asked_and_a_wait_can_be_cancelled() {
    let mut window = meter();
    window.unfold("Triggering");
    window.choose("Trigger", "From the PC");
    window.enter("Samples per trigger", "7");
    window.enter("Trigger count", "3");
    window.expect(METER, "SAMP:COUN?", "7");
    window.until(10.0, |window| window.shows("Measure now"));
    window.click("Clear");
    window.click("Histogram");
    window.click("Measure now");
    window.until(30.0, |window| window.shows("Histogram of the readings"));
    assert_eq!(window.find("21").value().as_deref(), Some("21"));

    window.choose("Trigger", "External");
    window.pass(3.0);
    window.click("Measure now");
    window.pass(5.0);
    window.click("Cancel");
    window.choose("Trigger", "Automatic");
    window.expect(METER, "TRIG:SOUR?", "IMM");
}

#[test]
fn a_running_cycle_keeps_the_meter_until_the_operator_takes_it() {
    let mut window = meter();
    window.click("Start");
    window.until(15.0, |window| window.shows("filter output, from the cycle"));
    window.pass(20.0);
    assert!(window.received(METER).iter().rev().take(6).all(|it| it == "READ?"));
    window.click("Console");
    window.type_into("Message", "*RST");
    window.click("Send");
    window.click("Console");
    window.pass(2.0);
    assert!(!window.received(METER).contains(&"*RST".into()));

    window.click("Take control");
    window.until(10.0, |window| window.shows("AC voltage"));
    window.click("DC V");
    window.pass(10.0);
    assert!(window.received(METER).contains(&"FUNC \"VOLT:DC\"".into()));
    // The cycle sets the meter up again, so its channel never gets the 2 V across the load.
    let run = window.model().run.as_ref().unwrap();
    assert!(run.status.channels[2].statistics.range().unwrap().1 < 1.0);
    assert!(run.events.iter().any(|event| event.text.contains("sent FUNC")));
}

#[test]
fn a_nulled_reading_is_never_taken_as_the_next_null() {
    let mut window = meter();
    window.click("Null");
    window.pass(8.0);
    window.click("Pause readings");
    for _ in 0..2 {
        window.click("Null");
        window.expect(METER, "CALC:STAT?", "0");
    }
}
