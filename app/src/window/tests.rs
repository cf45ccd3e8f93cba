//! These tests cover the window's frame: running, files, links and alarms.

use std::time::Duration;

use fieldbench_core::cycle::AlarmState;
use fieldbench_core::project::{Mode, Project, ProjectFile};
use fieldbench_core::sim::Fault;

use super::testing::TestWindow;
use crate::window::state::model::StationState;

const SUPPLY: &[u8] = &[4];

fn rows(window: &TestWindow) -> u64 {
    window.model().run.as_ref().map_or(0, |run| run.status.rows)
}

fn running_demo() -> TestWindow {
    let mut window = TestWindow::open("demo");
    window.click("Start");
    window.until(15.0, |window| rows(window) >= 3);
    window
}

#[test]
fn one_click_on_start_draws_curves_and_grows_a_log() {
    let mut window = running_demo();
    window.assert_shows("SIMULATED");
    let oven = window.model().run.as_ref().unwrap().handle.trend(0, 0.0..=60.0, 500).concat();
    assert!(oven.len() >= 3 && oven.is_sorted_by(|a, b| a[1] < b[1]), "{oven:?}");

    window.click("Stop");
    window.until(10.0, |window| window.model().active_run().is_none());
    let folder = window.model().run.as_ref().unwrap().status.folder.clone().unwrap();
    assert!(folder.starts_with(window.home.path()));
    let log = std::fs::read_to_string(folder.join("data.csv")).unwrap();
    assert_eq!(log.lines().count() as u64, 1 + rows(&window));
    assert_eq!(window.peek(SUPPLY, "OUTP?"), "0");
}

#[test]
fn the_demo_raises_an_alarm_within_a_minute_and_the_bar_acknowledges_it() {
    let mut window = running_demo();
    window.until(50.0, |window| window.shows("Oven hot") && window.shows("unacknowledged"));
    assert!(window.model().elapsed_s() < 60.0);
    window.click("Acknowledge");
    let alarm = window.model().run.as_ref().unwrap().status.most_urgent_alarm().cloned().unwrap();
    assert_eq!(alarm.state, AlarmState::Acknowledged);
}

#[test]
fn all_outputs_off_names_what_it_could_not_reach() {
    let mut window = running_demo();
    window.simulator(|simulator| simulator.inject(&[3], Fault::Unplug));
    window.click("All outputs off");
    window.until(30.0, |window| window.shows("Generator was NOT switched off"));
    assert_eq!(window.peek(SUPPLY, "OUTP?"), "0");
    window.assert_shows("Outputs held off");
}

#[test]
fn all_outputs_off_names_an_instrument_whose_outputs_are_unknown() {
    let station = r#"(id: "psu", name: "Old supply", address: 4)"#;
    let link =
        format!(r#"(simulated: true, root: (id: "bench", kind: Master, stations: [{station}]))"#);
    let file = ProjectFile::parse("bench", &format!("(version: 2, links: [{link}])")).unwrap();
    let mut window = TestWindow::on(&file.project);
    window.click("All outputs off");
    window.until(30.0, |window| window.shows("Old supply is NOT known to be off"));
}

#[test]
fn opening_a_project_changes_nothing_and_shows_who_answers() {
    let mut window = TestWindow::open("demo");
    window.simulator(|simulator| simulator.inject(&[1, 2], Fault::Unplug));
    window.pass(5.0);
    let model = window.model();
    let state = |id: &str| model.station_state(&model.project().station(&id.into()).unwrap());
    assert_eq!(state("scanner"), StationState::Answering);
    assert!(matches!(state("heater-meter"), StationState::Faulty(_)));
    assert_eq!(window.simulator(|simulator| simulator.received(SUPPLY)), Vec::<String>::new());
}

#[test]
fn a_link_is_made_in_the_dialog_saved_and_undone() {
    let mut window = TestWindow::on(&Project::default());
    window.click("Add a link");
    window.click("Demo bench");
    window.click("System master");
    window.enter("Timeout", "0,75");
    window.click("Connect");

    let path = window.home.path().join("mine.ron");
    window.choose("Project menu", "Save");
    window.enter("Path", path.to_str().unwrap());
    let saved = ProjectFile::open(&path).unwrap().project;
    let link = &saved.links[0];
    assert_eq!(
        (link.port.as_str(), link.mode, link.timeout.as_millis()),
        ("sim:demo", Mode::Scpi, 750)
    );
    assert!(!window.model().document.is_modified());

    window.click("Undo");
    assert!(window.model().project().links.is_empty() && window.model().document.is_modified());
}

#[test]
fn a_bad_file_is_named_with_its_line_and_the_run_goes_on() {
    let mut window = running_demo();
    let path = window.home.path().join("bad.ron");
    std::fs::write(&path, "(\n  version: 1,\n  nmae: \"x\",\n)").unwrap();
    window.choose("Project menu", "Open…");
    window.enter("Path", path.to_str().unwrap());
    window.assert_shows("bad.ron:3");
    assert!(window.model().active_run().is_some());
}

#[test]
fn leaving_a_live_run_asks_and_then_cleans_up() {
    let mut window = running_demo();
    window.choose("Project menu", "Quit");
    window.click("Cancel");
    window.pass(2.0);
    assert_eq!(window.peek(SUPPLY, "OUTP?"), "1");

    window.choose("Project menu", "Quit");
    window.click("Stop the run");
    window.until(10.0, |window| window.model().active_run().is_none());
    assert_eq!(window.peek(SUPPLY, "OUTP?"), "0");
    assert_eq!(window.simulator(|simulator| simulator.is_remote(SUPPLY)), Some(false));
}

#[test]
fn links_cannot_be_changed_under_a_run() {
    let mut window = running_demo();
    window.click("Link settings of Bench");
    window.click("Remove link");
    window.assert_shows("Stop the run before changing links");
    assert_eq!(window.model().project().links.len(), 1);
}

#[test]
fn an_idle_window_rests_until_a_station_fails() {
    let mut window = TestWindow::open("demo");
    // In seconds, over frames that are a second apart.
    let longest_rest = |window: &mut TestWindow, frames: u32| {
        let rests = (0..frames).map(|_| {
            window.model().session.advance(Duration::from_secs(1));
            window.harness.input_mut().time = Some(window.harness.ctx.time() + 1.0);
            window.harness.step();
            window.harness.output().viewport_output[&egui::ViewportId::ROOT].repaint_delay.as_secs()
        });
        rests.max().unwrap()
    };
    window.click("Network tab");
    assert!(longest_rest(&mut window, 25) > 50);
    window.simulator(|simulator| simulator.inject(SUPPLY, Fault::Unplug));
    window.model().session.advance(Duration::from_secs(15));
    assert!(longest_rest(&mut window, 8) <= 2);
}

#[test]
fn outputs_off_and_stop_work_while_a_dialog_is_open() {
    let mut window = running_demo();
    window.click("Export…");
    window.click("All outputs off");
    window.until(10.0, |window| window.peek(SUPPLY, "OUTP?") == "0");
    window.click("Stop");
    window.until(10.0, |window| window.model().active_run().is_none());
    window.assert_shows("Export the run");
}

#[test]
fn a_dead_sensor_shows_on_its_alarms_and_its_tile_leads_to_the_cause() {
    let mut window = running_demo();
    window.simulator(|simulator| simulator.inject(&[1, 1], Fault::InstrumentOff));
    window.until(30.0, |window| window.shows("oven has had no value for 10s"));
    window.until(10.0, |window| window.shows("Outputs held off"));
    window.click("Alarms tab");
    window.assert_shows("no reading");
    window.click("Overview tab");
    window.click("Find out why oven has no value");
    // The test waits its turn while the alarm tries to make the dead scanner safe.
    window.until(120.0, |window| window.shows("Switch it on"));
}
