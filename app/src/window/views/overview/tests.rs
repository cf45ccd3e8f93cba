//! These tests work the Overview tab by clicks.

use fieldbench_core::project::{ProjectFile, Show, TileWidth, Xy};
use fieldbench_core::sim::Fault;

use crate::window::testing::TestWindow;

fn started(mut window: TestWindow, rows: u64) -> TestWindow {
    window.click("Start");
    window.until(30.0, |window| {
        window.model().run.as_ref().is_some_and(|run| run.status.rows >= rows)
    });
    window
}

fn kinds(window: &TestWindow) -> Vec<&'static str> {
    let tiles = window.model().project().overview.iter().flat_map(|layout| &layout.tiles);
    tiles.map(|tile| super::tiles::kind_name(&tile.show)).collect()
}

#[test]
fn an_arrangement_is_part_of_the_project_and_can_be_undone() {
    let mut window = TestWindow::open("demo");
    window.click_all(&["Arrange", "Add XY plot", "Half", "Logarithmic Y", "heater", "Add"]);
    window.click("Move XY plot earlier");
    window.click("Remove Values");
    assert_eq!(kinds(&window), ["XY plot", "Trends"]);
    let saved =
        ProjectFile::parse("", &window.model().project().to_ron().unwrap()).unwrap().project;
    let tile = &saved.overview.as_ref().unwrap().tiles[0];
    assert_eq!(
        (&tile.show, tile.width),
        (&Show::Xy(Xy::new("oven", false, true)), TileWidth::Half)
    );
    started(TestWindow::on(&saved), 2).assert_shows("filter output against oven");

    window.press(egui::Modifiers::COMMAND, egui::Key::Z);
    assert_eq!(kinds(&window), ["Values", "XY plot", "Trends"]);
    window.click("Automatic layout");
    assert_eq!(window.model().project().overview, None);
}

#[test]
fn a_tile_is_dragged_to_another_place() {
    let mut window = TestWindow::open("demo");
    window.click("Arrange");
    window.drag("Drag Values", "Trend A");
    assert_eq!(kinds(&window), ["Trends", "Values"]);
}

#[test]
fn a_note_goes_to_the_events_and_the_cursor_reads_it_out_with_the_values() {
    let mut window = started(TestWindow::open("demo"), 3);
    window.enter("Note", "door opened");
    let run = window.model().run.as_ref().unwrap();
    let note = run.events.iter().find(|event| event.text == "door opened").unwrap();
    let (_, oven) = run.handle.nearest(0, note.elapsed_s).unwrap();

    let plot = window.find("Trend °C").rect();
    let place = plot.lerp_inside(egui::vec2(note.elapsed_s as f32 / 30.0, 0.5));
    window.harness.hover_at(place);
    window.settle();
    window.assert_shows("door opened");
    window.assert_shows(&fieldbench_core::units::short(oven.unwrap(), "°C"));
}

#[test]
fn a_failed_reading_shows_its_reason_and_is_counted() {
    let mut window = started(TestWindow::open("demo"), 2);
    window.click_all(&[
        "Arrange",
        "Remove Trends",
        "Add Table",
        "Add",
        "Add Statistics",
        "Add",
        "Add Bars",
        "Add",
        "Done",
    ]);
    window.simulator(|simulator| simulator.inject(&[2], Fault::InstrumentOff));
    window.until(30.0, |window| window.model().run.as_ref().unwrap().status.missed() > 0);
    let status = window.model().run.as_ref().unwrap().status.channels[2].clone();
    window.assert_shows(status.latest.unwrap().1.unwrap_err().word());
    window.assert_shows("filter output: ");
    window.assert_shows("Std. dev.");
}

#[test]
fn a_sweep_is_shown_as_its_curve_and_a_check_as_its_verdict() {
    let text = r#"(version: 1, cycles: [(end: Passes(1), body: [
        (do: Sweep(channel: "f", unit: "Hz", points: Logarithmic(from: 10, to: 1000, count: 3),
            steps: [(do: Compute(channel: "gain", unit: "V", formula: "100 / f"))])),
        (do: Check(channel: "flat", formula: "gain", low: 1))])])"#;
    let mut window = started(TestWindow::on(&ProjectFile::parse("", text).unwrap().project), 3);
    window.assert_shows("FAIL");
    window.find("gain against f").hover();
    window.settle();
    window.assert_shows("f 100 Hz");

    window.click("Runs tab");
    window.assert_shows("gain against f");
    assert!(!window.shows("flat against f"));
}

#[test]
fn a_value_that_the_cycle_has_stopped_reading_is_greyed() {
    let text = r#"(version: 1, cycles: [(period: "1s",
        setup: [(do: Compute(channel: "once", unit: "V", formula: "7"))],
        body: [(do: Compute(channel: "often", unit: "V", formula: "8"))])])"#;
    let mut window = started(TestWindow::on(&ProjectFile::parse("", text).unwrap().project), 2);
    let colour = |window: &TestWindow, digits: &str| {
        let mut shapes = window.harness.output().shapes.iter();
        let found = shapes.find_map(|clipped| match &clipped.shape {
            egui::Shape::Text(text) if text.galley.text() == digits => {
                Some(text.galley.job.sections[0].format.color)
            }
            _ => None,
        });
        found.unwrap()
    };
    assert_eq!(colour(&window, "7.00000 V"), colour(&window, "8.00000 V"));
    window.pass(20.0);
    assert_ne!(colour(&window, "7.00000 V"), colour(&window, "8.00000 V"));
}
