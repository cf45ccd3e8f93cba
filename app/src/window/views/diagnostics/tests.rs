//! These tests work the Diagnostics tab by clicks.

use egui::{Key, Modifiers};
use fieldbench_core::project::{Project, ProjectFile};
use fieldbench_core::sim::Fault;

use crate::window::testing::TestWindow;

fn demo() -> Project {
    ProjectFile::open("demo").unwrap().project
}

fn open(project: &Project, view: &str) -> TestWindow {
    let mut window = TestWindow::on(project);
    window.click("Diagnostics tab");
    window.click(view);
    window
}

impl TestWindow {
    fn send_raw(&mut self, message: &str) {
        self.enter("Raw message", message);
        self.until(60.0, |window| window.shows("Send raw"));
    }

    fn characters_on_the_bus(&self) -> Option<u64> {
        self.simulator(|simulator| simulator.characters_below(&[]))
    }
}

#[test]
fn one_click_on_a_faulty_station_names_the_hop_and_the_remedy() {
    let mut window = TestWindow::open("demo");
    window.simulator(|simulator| simulator.inject(&[1, 2], Fault::Unplug));
    window.until(20.0, |window| window.shows("Find out why Heater meter fails"));
    window.click("Find out why Heater meter fails");
    window.until(30.0, |window| window.shows("Line (station 1/2) is silent"));
    window.assert_shows("Check its power");
    window.simulator(|simulator| simulator.inject(&[1, 2], Fault::Plug));
    window.click("Test the path");
    window.until(30.0, |window| window.shows("Every hop answers."));
    assert!(!window.shows("Find out why"));
}

#[test]
fn health_counts_failures_by_kind_and_draws_response_times() {
    let mut window = open(&demo(), "Health");
    window.simulator(|simulator| {
        simulator.inject(&[3], Fault::DamageNextReply)
            && simulator.inject(&[4], Fault::LoseNextReply)
    });
    window.pass(5.0);
    for text in
        ["Generator, Damaged: 1", "Generator, Silent: 0", "Supply, Silent: 1", "under 35 ms"]
    {
        window.assert_shows(text);
    }
    window.click("Reset counts");
    window.assert_shows("Generator, Damaged: 0");
    window.assert_shows("No answers yet");
}

#[test]
fn a_message_is_completed_sent_taken_apart_and_recalled() {
    let mut window = open(&demo(), "Transaction");
    window.choose("Station to examine", "1/2/1  Heater meter");
    window.type_into("Raw message", "*id");
    window.assert_shows("Use *IDN?");
    window.press(Modifiers::NONE, Key::Tab);
    window.press(Modifiers::NONE, Key::Enter);
    window.until(10.0, |window| window.shows("Answered in"));
    for text in ["TEXT1", "dev2:dev1:*IDN?", "HEWLETT-PACKARD,34401A", "down from 1/2"] {
        window.assert_shows(text);
    }
    window.send_raw("VAR? 9");
    window.assert_shows("no such variable (exception 02)");
    window.press(Modifiers::NONE, Key::ArrowUp);
    assert_eq!(window.find("Raw message").value().unwrap(), "*IDN?");
    window.click("1/2/1 *IDN?: answered");
    window.assert_shows("Answered in");
}

#[test]
fn a_module_is_reached_through_its_slave_from_the_list_of_known_messages() {
    let mut window = open(&demo(), "Transaction");
    window.enter("Path", "1/2/3/5");
    window.choose("Known messages", "Use $05M");
    window.click("Send raw");
    window.until(10.0, |window| window.shows("!054017"));
}

#[test]
fn a_series_is_checked_first_then_repeated_with_statistics_and_can_be_stopped() {
    let mut window = open(&demo(), "Transaction");
    window.enter("Repeat", "3");
    window.click("Series");
    window.type_into("Series of messages", "*IDN?\nwait soon");
    window.click("Send raw");
    window.assert_shows("Line 2: write a pause like");
    window.type_into("Series of messages", "*IDN?\nwait 10ms\nVAR? 9");
    window.click("Send raw");
    window.until(20.0, |window| window.shows("6 in all: 3 answered, 3 exception; least"));
    window.enter("Every", "1m");
    window.click("Send raw");
    window.pass(5.0);
    window.click("Stop sending");
    window.pass(200.0);
    window.assert_shows("2 in all");
}

#[test]
fn damaged_frames_show_that_the_station_rightly_stayed_silent() {
    let mut window = open(&demo(), "Transaction");
    window.choose("Damage", "All four in turn");
    window.send_raw("");
    window.assert_shows("4 in all: 4 rightly silent");
    window.click("2 wrong-lrc PING: rightly silent");
    window.assert_shows("wrong LRC, should be FC");
}

#[test]
fn a_raw_message_over_a_ceiling_is_refused_with_the_reason() {
    let mut project = demo();
    project.station_mut(&"supply".into()).unwrap().ceilings.insert("p25v_volts".into(), 24.0);
    let mut window = open(&project, "Transaction");
    window.choose("Station to examine", "4  Supply");
    window.send_raw("APPL P25V,25");
    window.assert_shows("above your ceiling of 24 V");
}

#[test]
fn the_monitor_filters_searches_pauses_follows_a_message_and_saves() {
    let mut window = open(&demo(), "Monitor");
    window.pass(5.0);
    window.type_into("Filter", "dev2:dev3");
    assert!(window.shows("sent @1 PING dev2:dev3:") && !window.shows("received @"));
    window.enter("Search", "ping");
    window.assert_shows("up to 1/2");
    window.pass(12.0);
    assert!(window.shows("Paused, and still recording") && !window.shows(" 0 new"));
    window.click("Resume the list");
    window.assert_shows("Recording the latest");

    let file = window.home.path().join("bus.txt");
    window.click("Save the traffic");
    window.enter("Path", file.to_str().unwrap());
    let saved = std::fs::read_to_string(file).unwrap();
    assert!(saved.contains("\tsent\t@1 PING dev2:dev3:\t3A 30 31"), "{saved}");
    assert!(saved.lines().all(|line| line.contains("dev2:dev3")), "{saved}");
    window.assert_shows(&format!("{} messages shown", saved.lines().count()));
    window.click("Clear the list");
    window.assert_shows("No messages");
}

#[test]
fn while_only_listening_no_ping_panel_run_or_safety_action_sends() {
    let mut window = open(&demo(), "Monitor");
    window.click("Listen only");
    window.assert_shows("LISTEN ONLY");
    window.press(Modifiers::NONE, Key::F5);
    window.assert_shows("is set to listen only");
    window.click("Diagnostics tab");
    window.click("Station Supply");
    window.press(Modifiers::NONE, Key::F12);
    window.pass(30.0);
    assert_eq!(window.characters_on_the_bus(), Some(0));
    window.click("Listen only");
    window.pass(2.0);
    assert!(window.characters_on_the_bus() > Some(0));
}

#[test]
fn as_a_slave_the_pc_sends_its_answers_and_nothing_else() {
    let mut project = demo();
    project.links[0].echo = true;
    let mut window = open(&project, "Act as a slave");
    window.type_into("Answers", "3 => nonsense");
    window.click("Start answering");
    window.assert_shows("is not hex");
    window.type_into("Answers", "3 * => 02 0007");
    window.click("Start answering");
    window.press(Modifiers::NONE, Key::F5);
    window.assert_shows("Stop that under Diagnostics first");
    window.pass(30.0);
    assert_eq!(window.characters_on_the_bus(), Some(0));
    // With the echo on, what is written past the host's line is heard as another master's.
    window.simulator(|simulator| simulator.write(b":110300000001EB\r\n"));
    window.until(5.0, |window| window.shows("sent @17 read holding registers values 7"));
    window.click("Stop answering");
    window.click("Health");
    window.until(20.0, |window| {
        window.shows("Meter, Answered") && !window.shows("Meter, Answered: 0")
    });
}

#[test]
fn rehearsed_faults_reach_the_simulator_and_the_run_and_are_mended_together() {
    let mut window = open(&demo(), "Simulated faults");
    window.press(Modifiers::NONE, Key::F5);
    window.pass(6.0);
    window.click("Power-cycle Supply");
    assert_eq!(window.peek(&[4], "OUTP?"), "0");
    window.click("Unplug Scanner");
    window.choose("Delay of Scope", "2 s");
    window.choose("Noise at Heater meter", "1 %");
    window.until(30.0, |window| window.shows("Find out why Scanner fails"));
    let rehearsal = |window: &TestWindow, path: &[u8]| {
        window.model().session.health(&"bench".into(), &path.into()).rehearsal
    };
    assert_eq!(
        (rehearsal(&window, &[1, 2, 3]).noise, rehearsal(&window, &[5]).delay.as_secs()),
        (0.01, 2)
    );
    window.click("Mend everything");
    window.until(30.0, |window| !window.shows("Find out why"));
    assert_eq!(rehearsal(&window, &[1, 2, 3]).cures(), []);
    let events = &window.model().run.as_ref().unwrap().events;
    assert!(events.iter().any(|event| event.text == "simulated fault: unplugged"));
}

#[test]
fn with_no_link_the_tab_offers_to_add_one() {
    let mut window = TestWindow::on(&Project::default());
    window.click("Diagnostics tab");
    window.click("Add a link to examine");
    window.assert_shows("Listen only, and never send");
}

#[test]
fn the_traffic_is_saved_where_suggested_before_any_run() {
    let mut window = open(&demo(), "Monitor");
    window.pass(5.0);
    window.click("Save the traffic");
    window.click("Save");
    assert!(window.model().runs_folder().join("traffic.txt").exists());
}
