//! These tests work the Runs tab by clicks.

use std::fs;

use crate::window::testing::TestWindow;

fn run_for(window: &mut TestWindow, rows: u64) -> std::path::PathBuf {
    window.click("Start");
    window.until(30.0, |window| {
        window.model().active_run().is_some_and(|run| run.status.rows >= rows)
    });
    window.click("Stop");
    window.until(10.0, |window| window.model().active_run().is_none());
    window.model().run.as_ref().unwrap().status.folder.clone().unwrap()
}

#[test]
fn the_last_run_is_in_a_workbook_after_three_clicks_and_is_not_replaced_unasked() {
    let mut window = TestWindow::open("demo");
    let workbook = run_for(&mut window, 3).with_extension("xlsx");
    window.click_all(&["Runs tab", "Export…", "Export"]);
    window.assert_shows("Exported");
    assert!(fs::read(&workbook).unwrap().starts_with(b"PK"));

    fs::write(&workbook, "edited").unwrap();
    window.click("Export…");
    window.click("Export");
    assert_eq!(fs::read(&workbook).unwrap(), b"edited");
    window.click("Replace");
    assert!(fs::read(&workbook).unwrap().starts_with(b"PK"));
}

#[test]
fn a_typed_path_chooses_the_format_and_only_what_was_ticked_is_exported() {
    let mut window = TestWindow::open("demo");
    run_for(&mut window, 4);
    let file = window.home.path().join("part.csv");
    window.click("Export…");
    window.type_into("File", file.to_str().unwrap());
    window.click_all(&["heater", "Semicolons and decimal commas"]);
    window.type_into("From", "soon");
    window.click("Export");
    window.assert_shows("\"soon\" is not a time");

    window.type_into("From", "1s");
    window.click("Export");
    let text = fs::read_to_string(file).unwrap();
    assert!(
        text.starts_with("\u{FEFF}time;elapsed_s;cycle;oven [°C];filter output [V];notes\n"),
        "{text}"
    );
}

#[test]
fn two_runs_are_compared_and_one_is_plotted_against_a_channel() {
    let mut window = TestWindow::open("demo");
    run_for(&mut window, 3);
    run_for(&mut window, 5);
    window.click("Runs tab");
    let earlier = fieldbench_core::log::list(&window.model().runs_folder()).unwrap().remove(1);
    window.choose("Overlay", &super::list::name(&earlier));
    window.click("Statistics");
    window.assert_shows(&format!("oven ({})", earlier.started.unwrap().format("%-d %b %H:%M:%S")));

    window.click("Plot");
    window.choose("Plot against", "against oven");
    window.assert_shows("heater against oven");
    window.click("Events");
    window.assert_shows("stopped by the operator;");
}

#[test]
fn a_doubtful_log_is_asked_about_and_then_opens() {
    let mut window = TestWindow::open("demo");
    let log = window.home.path().join("saved.csv");
    fs::write(&log, "time;v [V]\n03/04/2026 10:00;1,5\n").unwrap();
    window.click("Runs tab");
    window.click("Open a log…");
    window.enter("Path", log.to_str().unwrap());
    window.assert_shows("could start with its day or with its month");
    window.click("Day first");
    window.assert_shows("Started 2026-04-03 10:00:00");
}

#[test]
fn runs_go_to_the_folder_chosen() {
    let mut window = TestWindow::open("demo");
    let chosen = window.home.path().join("results");
    window.click("Runs tab");
    window.click("Log to…");
    window.enter("Path", chosen.to_str().unwrap());
    assert!(run_for(&mut window, 1).starts_with(chosen));
    window.assert_shows("stopped by the operator");
}
