//! These tests work the Alarms tab by clicks.

use std::sync::atomic::{AtomicU32, Ordering};

use fieldbench_core::cycle::{AlarmState, Outcome};
use fieldbench_core::project::{AlarmPriority, Severity, Watch};

use crate::window::testing::TestWindow;

fn run_until_the_oven_is_hot(window: &mut TestWindow) {
    window.click("Start");
    window.until(60.0, |window| window.shows("unacknowledged"));
}

fn state(window: &TestWindow) -> AlarmState {
    window.model().run.as_ref().unwrap().status.alarms[0].state
}

#[test]
fn an_alarm_made_by_clicking_trips_the_run() {
    let mut window = TestWindow::open("demo");
    window.click("Alarms tab");
    window.click("Add an alarm");
    window.enter("Limit", "30 °C");
    window.enter("Deadband", "1,5");
    window.enter("On-delay", "2s");
    window.click("Critical");
    window.click("High");
    window.click("Stop the run");
    window.click("Set an output");
    window.choose("Setting", "Duty cycle");
    window.enter("Value", "25");
    let alarm = window.model().project().alarms.last().unwrap();
    assert_eq!(
        (alarm.severity, alarm.priority, alarm.deadband),
        (Severity::Critical, AlarmPriority::High, 1.5)
    );
    assert_eq!(window.field("Or blind for"), "10s");
    window.assert_shows(
        "oven above 30 °C for 2s · Stop the run · Set Duty cycle of Generator to 25 %",
    );

    window.click("Start");
    window.until(40.0, |window| window.model().active_run().is_none());
    let outcome = window.model().run.as_ref().unwrap().status.outcome();
    assert_eq!(outcome, Some(&Outcome::Tripped("oven high".into())));
    assert_eq!(window.peek(&[3], "PULS:DCYC?").parse(), Ok(25.0));
}

#[test]
fn every_kind_of_alarm_is_valid_at_once_and_named_after_what_it_watches() {
    let mut window = TestWindow::open("demo");
    window.click("Alarms tab");
    window.click("Add an alarm");
    window.choose("Channel", "heater");
    let kinds = [
        ("Below a limit", "heater low"),
        ("Changing too fast", "heater changing fast"),
        ("A station is lost", "Heater meter lost"),
        ("A condition holds", "Condition"),
    ];
    for (kind, name) in kinds {
        window.choose("Raised when", kind);
        assert_eq!(window.model().project().alarms[3].name, name);
        assert_eq!(window.model().problems, []);
    }
    window.enter("Insert a number", "80");
    window.click("Duplicate the alarm");
    assert_eq!(window.model().project().alarms[4].when, Watch::Formula("oven > 80".into()));
    window.click("Delete the alarm");
    assert_eq!(window.model().project().alarms.len(), 4);
}

#[test]
fn the_bar_leads_to_the_tab_where_an_alarm_is_acknowledged_shelved_and_taken_out() {
    let mut window = TestWindow::open("demo");
    run_until_the_oven_is_hot(&mut window);
    window.click("Oven hot");
    window.click("Acknowledge Oven hot");
    assert_eq!(state(&window), AlarmState::Acknowledged);
    window.choose("Menu of Oven hot", "Shelve for 5 minutes");
    window.assert_shows("shelved, 5:00 left");
    window.choose("Menu of Oven hot", "Take off the shelf");
    assert_eq!(state(&window), AlarmState::Unacknowledged);
    window.choose("Menu of Oven hot", "Take out of service");
    assert_eq!(state(&window), AlarmState::OutOfService);
    assert!(window.model().project().alarms[0].out_of_service);

    window.choose("Kind of event", "alarm");
    window.assert_shows("5 of ");
    window.type_into("Search the journal", "SHELVED");
    window.assert_shows("Oven hot: shelved for 5m");
    assert!(!window.shows("Oven hot: taken out of service"));
}

#[test]
fn a_raised_alarm_asks_for_the_windows_attention() {
    let mut window = TestWindow::open("demo");
    window.click("Start");
    window.until(60.0, |window| {
        let viewports = window.harness.output().viewport_output.values();
        let mut commands = viewports.flat_map(|viewport| &viewport.commands);
        commands.any(|command| matches!(command, egui::ViewportCommand::RequestUserAttention(_)))
    });
    assert_eq!(state(&window), AlarmState::Unacknowledged);
}

#[test]
fn start_brings_the_operator_to_an_alarms_mistake() {
    let mut window = TestWindow::open("filter-response");
    window.click("Alarms tab");
    window.click("Alarm No signal");
    window.enter("Deadband", "-1");
    window.click("Close the form");
    window.click("Overview tab");
    window.click("Start");
    window.assert_shows("The deadband must be zero or more.");
    window.enter("Deadband", "0");
    assert_eq!(window.model().problems, []);
}

#[test]
fn the_sound_is_optional_and_repeats_until_the_alarm_is_acknowledged() {
    static PLAYED: AtomicU32 = AtomicU32::new(0);
    let mut window = TestWindow::open("demo");
    window.harness.state_mut().siren.play = |_| match PLAYED.fetch_add(1, Ordering::Relaxed) {
        0 => Err("no speaker".into()),
        _ => Ok(()),
    };
    run_until_the_oven_is_hot(&mut window);
    window.click("Alarms tab");
    assert_eq!(PLAYED.load(Ordering::Relaxed), 0);
    window.click("Sound");
    window.assert_shows("The alarm made no sound: no speaker.");
    window.pass(9.0);
    window.click("Acknowledge all");
    window.pass(9.0);
    assert_eq!(PLAYED.load(Ordering::Relaxed), 3);
}
