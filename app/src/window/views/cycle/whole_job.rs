//! This test goes from an empty project to an exported result, by clicks and typed numbers alone.

use fieldbench_core::cycle::Outcome;
use fieldbench_core::project::Project;
use fieldbench_core::sim::FILTER_CORNER_HZ;

use crate::window::testing::TestWindow;

/// Where the output has fallen to 1/√2 of the first point's, between the points on either side.
fn corner_hz(points: &[(f64, f64)]) -> f64 {
    let level = points[0].1 / 2_f64.sqrt();
    let [before, after] = *points.array_windows().find(|[_, after]| after.1 < level).unwrap();
    before.0 * (after.0 / before.0).powf((before.1 - level) / (before.1 - after.1))
}

#[test]
fn a_filters_corner_frequency_is_found_from_an_empty_project() {
    let mut window = TestWindow::on(&Project::default());
    window.click_all(&["Add a link", "Demo bench", "Connect", "Discover"]);
    window.until(60.0, |window| window.shows("15 stations found"));
    window.click_all(&["Accept", "Cycle tab", "Build a cycle"]);

    window.choose("Add a step to Set-up", "Set");
    window.choose("Station", "Function generator (3)");
    window.choose("Setting", "Amplitude");
    window.enter("Value", "1");
    window.choose("Add a step to Each pass", "Sweep");
    window.choose("Station", "Function generator (3)");
    window.enter("From", "50");
    window.enter("To", "5k");
    window.enter("Points", "25");
    window.click("Add step: Measure");
    window.choose("Station", "Multimeter (2)");
    window.choose("Quantity", "AC voltage");

    window.click_all(&["Alarms tab", "Add an alarm"]);
    window.choose("Raised when", "Below a limit");
    window.enter("Limit", "0,2");

    window.click("Start");
    window.until(90.0, |window| window.model().active_run().is_none());
    let status = window.model().run.as_ref().unwrap().status.clone();
    assert_eq!((status.outcome(), status.alarms[0].times_raised), (Some(&Outcome::Completed), 1));

    window.click_all(&["Runs tab", "Export…", "CSV", "Export"]);
    let mut file = csv::Reader::from_path(status.folder.unwrap().with_extension("csv")).unwrap();
    let header: Vec<_> = file.headers().unwrap().iter().skip(3).take(2).collect();
    assert!(header[0] == "Frequency [Hz]" && header[1].ends_with("AC voltage [V]"), "{header:?}");
    let point = |row: csv::StringRecord| (row[3].parse().unwrap(), row[4].parse().unwrap());
    let points: Vec<_> = file.records().map(|row| point(row.unwrap())).collect();
    let corner_hz = corner_hz(&points);
    println!("{corner_hz} Hz, against {FILTER_CORNER_HZ} Hz");
    assert_eq!(points.len(), 25);
    assert!((corner_hz / FILTER_CORNER_HZ - 1.0).abs() < 0.02, "{corner_hz}");
}
