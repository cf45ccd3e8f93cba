//! These tests work the panels of the generator and the supply.

use crate::window::testing::TestWindow;

const GENERATOR: &[u8] = &[3];
const SUPPLY: &[u8] = &[4];

#[test]
fn the_supply_shows_set_against_measured_and_which_limit_holds() {
    let mut window = TestWindow::demo_panel("Supply");
    assert!(window.received(SUPPLY).iter().all(|it| it.contains('?') || it == "SYST:REM"));
    window.enter("6 V voltage", "3k");
    window.assert_shows("outside the limits");
    window.enter("6 V voltage", "3");
    window.click("Switch on");
    window.expect(SUPPLY, "APPL? P6V", "\"3.000000,5.000000\"");
    window.until(10.0, |window| window.shows("CV") && window.shows_near(3.0, "V"));
    window.enter("6 V current limit", "50 mA");
    window.until(10.0, |window| window.shows("CC") && window.shows_near(0.05, "A"));

    window.click("Track +25 V");
    window.enter("+25 V voltage", "9");
    window.expect(SUPPLY, "APPL? N25V", "\"-9.000000,1.000000\"");
    assert_eq!(window.field("-25 V voltage"), "-9 V");
    window.click("Switch off");
    window.expect(SUPPLY, "OUTP?", "0");
}

#[test]
fn a_ceiling_holds_in_the_field_the_switch_and_the_console() {
    let mut window = TestWindow::demo_panel("Supply");
    window.enter("6 V voltage", "5");
    window.unfold("Your ceilings");
    window.enter("6 V voltage ceiling", "3.3");
    window.until(5.0, |window| window.shows("6 V voltage stands above your ceiling"));
    window.click("Switch on");
    window.expect(SUPPLY, "OUTP?", "0");
    window.assert_shows("would be 5 V, above your ceiling of 3.3 V");
    window.enter("6 V voltage", "4");
    window.assert_shows("4 V is above your ceiling");
    window.enter("6 V voltage", "3");
    window.click("Console");
    window.enter("Message", "APPL P6V,MAX");
    window.expect(SUPPLY, "APPL? P6V", "\"3.000000,5.000000\"");
    window.assert_shows("would be 6.18 V");
}

#[test]
fn the_generator_is_set_and_refuses_what_it_would_clamp() {
    let mut window = TestWindow::open("demo");
    window.tell(":dev3:SYST:REM;:APPL:SIN 500,2,0;:VOLT:UNIT VRMS");
    window.open_panel("Generator");
    assert_eq!(window.field("Amplitude"), "2 Vpp");
    assert_eq!(window.peek(GENERATOR, "VOLT:UNIT?"), "VRMS");
    window.enter("Offset", "4.5");
    window.assert_shows("outside the limits, -4 V to 4 V");
    window.enter("Offset", "1");
    window.enter("Frequency", "2k5");
    window.click("Square");
    window.expect(GENERATOR, "FUNC:SHAP?", "SQU");
    window.enter("Duty cycle", "30");
    window.expect(GENERATOR, "PULS:DCYC?", "30");
    assert_eq!(window.simulator(|simulator| simulator.truth()).generator_hz, 2500.0);
    window.choose("Load", "High impedance");
    window.until(10.0, |window| window.field("Offset") == "2 V");
    window.click("Go to 0 V");
    window.expect(GENERATOR, "FUNC:SHAP?", "DC");
    window.expect(GENERATOR, "VOLT:OFFS?", "0");
}

#[test]
fn each_modulation_is_set_up_and_switched_on() {
    let mut window = TestWindow::demo_panel("Generator");
    for (name, field, value, setting, switch) in [
        ("AM", "AM depth", "40", "AM:DEPT?", "AM:STAT?"),
        ("FM", "FM deviation", "250", "FM:DEV?", "FM:STAT?"),
        ("FSK", "Hop frequency", "3000", "FSK:FREQ?", "FSK:STAT?"),
        ("Sweep", "Sweep time", "5", "SWE:TIME?", "SWE:STAT?"),
        ("Burst", "Burst cycles", "3", "BM:NCYC?", "BM:STAT?"),
    ] {
        window.click(name);
        window.enter(field, value);
        window.click(&format!("{name} on"));
        window.expect(GENERATOR, setting, value);
        window.expect(GENERATOR, switch, "1");
    }
    window.choose("Trigger", "From the PC");
    window.pass(4.0);
    window.click("Trigger now");
    window.pass(1.0);
    assert!(window.received(GENERATOR).contains(&"*TRG".into()));
    assert_eq!(window.model().session.instrument(&"generator".into()).errors, [""; 0]);
}

#[test]
fn a_waveform_from_a_file_is_played_and_a_long_one_can_be_cancelled() {
    let mut window = TestWindow::demo_panel("Generator");
    window.unfold("Make a waveform");
    window.enter("Formula", "sin(y)");
    window.assert_shows("\"y\" has no value here");
    window.enter("Formula", "exp(-5 * t) * sin(10 * x)");
    window.enter("Points", "16000");
    window.click("Send and play");
    window.until(20.0, |window| window.shows("Sending the waveform: 5 %"));
    window.click("Cancel");
    window.expect(GENERATOR, "FUNC:SHAP?", "SIN");

    let file = window.home.path().join("wave.csv");
    let rows = "Czas;U\r\n0;0\r\n1;0,5\r\n2;1\r\n3;0,5\r\n4;0\r\n5;-0,5\r\n6;-1\r\n7;-0,5\r\n";
    std::fs::write(&file, format!("\u{FEFF}{rows}")).unwrap();
    window.click("From a CSV file");
    window.click("Choose a file");
    window.enter("Path", file.to_str().unwrap());
    window.click("Send and play");
    window.expect(GENERATOR, "FUNC:SHAP?", "USER");
    assert!(
        window
            .received(GENERATOR)
            .contains(&"DATA:DAC VOLATILE,0,1024,2047,1024,0,-1024,-2047,-1024".into())
    );
}

#[test]
fn watching_the_supply_in_a_run_costs_the_cycle_no_pass() {
    let mut window = TestWindow::demo_panel("Supply");
    window.click("Start");
    window.until(30.0, |window| window.shows_near(24.0, "V") && window.shows("CV"));
    window.pass(15.0);
    let status = |window: &TestWindow| window.model().run.as_ref().unwrap().status.clone();
    let before = status(&window);
    window.click("Switch off");
    window.pass(20.0);
    assert_eq!(window.peek(SUPPLY, "OUTP?"), "1");
    assert_eq!((status(&window).overruns, status(&window).missed()), (before.overruns, 0));
}

#[test]
fn panels_opened_in_a_run_fill_in_and_cost_the_cycle_no_pass() {
    let mut window = TestWindow::demo_panel("Meter");
    window.click("Start");
    window.pass(10.0);
    let status = |window: &TestWindow| window.model().run.as_ref().unwrap().status.clone();
    let (before, began) = (status(&window), window.model().session.now());
    window.open_panel("Supply");
    window.until(60.0, |window| window.shows_near(24.0, "V") && window.shows("CV"));
    // A measurement is shown once a whole trace has come.
    for (station, measured) in [("Scope", "Hz"), ("Logic analyser", ".0 µs")] {
        window.open_panel(station);
        assert!(!window.shows(measured));
        window.until(300.0, |window| window.shows(measured));
    }
    let (after, seconds) = (status(&window), (window.model().session.now() - began).as_secs());
    assert_eq!((after.overruns, after.missed()), (0, 0));
    assert!(after.passes_done - before.passes_done >= seconds - 1, "{after:?} in {seconds} s");
}

#[test]
fn an_order_that_is_still_waiting_does_not_undo_all_outputs_off() {
    let mut window = TestWindow::demo_panel("Supply");
    window.enter("6 V voltage", "3");
    window.click("Switch on");
    window.click("All outputs off");
    window.pass(6.0);
    window.expect(SUPPLY, "OUTP?", "0");
    window.click("Switch on");
    window.expect(SUPPLY, "OUTP?", "1");
}
