//! These tests work the window's plots with the pointer, and read what a screen reader would.

use egui::{Event, Modifiers, PointerButton, Pos2, Shape, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use fieldbench_core::project::ProjectFile;
use fieldbench_core::units;

use crate::window::kit::theme::Palette;
use crate::window::testing::TestWindow;

const VOLTS: &str = "Trend V";
const AMPS: &str = "Trend A";

/// Opens a log with these columns and one row a second in the Runs tab.
fn on_log(columns: &str, last_s: u32, cells: impl Fn(u32) -> String) -> TestWindow {
    let mut window = TestWindow::open("demo");
    let folder = window.model().runs_folder().join("run");
    std::fs::create_dir_all(&folder).unwrap();
    let rows: String = (0..=last_s).map(|second| format!("{second},{}\n", cells(second))).collect();
    std::fs::write(folder.join("data.csv"), format!("elapsed_s,{columns}\n{rows}")).unwrap();
    window.click("Runs tab");
    window
}

/// Over 100 s, `ramp` rises by 1 V a second, `low` is a tenth of it, and `square` is its square.
fn on_ramps() -> TestWindow {
    on_log("ramp [V],low [V],square [A]", 100, |s| format!("{s},{},{}", f64::from(s) / 10.0, s * s))
}

fn running(body: &str, period: &str) -> TestWindow {
    let text = format!("(version: 1, cycles: [(period: \"{period}\", body: [{body}])])");
    let mut window = TestWindow::on(&ProjectFile::parse("", &text).unwrap().project);
    window.click("Start");
    window
}

impl TestWindow {
    fn spot(&self, plot: &str, across: f32, up: f32) -> Pos2 {
        self.find(plot).rect().lerp_inside(vec2(across, 1.0 - up))
    }

    /// Gives the ends of the x and the y axis of a plot, which must not show times of day.
    fn axes(&self, plot: &str) -> [[f64; 2]; 2] {
        let number = |text: &str| match text.split_once(' ') {
            _ if text.contains(':') => {
                text.split(':').fold(0.0, |sum, it| 60.0 * sum + it.parse::<f64>().unwrap())
            }
            Some((_, unit)) => {
                units::parse_number(text, unit.trim_start_matches(['k', 'm', 'µ', 'M'])).unwrap()
            }
            None => text.parse().unwrap(),
        };
        let description = self.find(plot).accesskit_node().description().unwrap();
        let (x, y) = description.split_once("; ").unwrap();
        [x, y].map(|axis| <[&str; 2]>::from(axis.split_once(" to ").unwrap()).map(number))
    }

    fn drag_with(&mut self, button: PointerButton, from: Pos2, to: Pos2) {
        let press = |pos, pressed| Event::PointerButton {
            pos,
            button,
            pressed,
            modifiers: Modifiers::NONE,
        };
        self.harness.hover_at(from);
        self.harness.event(press(from, true));
        for step in 1..=4 {
            self.harness.hover_at(from.lerp(to, step as f32 / 4.0));
        }
        self.harness.event(press(to, false));
        self.harness.event(Event::PointerGone);
        self.settle();
    }

    fn drag_in(&mut self, plot: &str, [x0, y0]: [f32; 2], [x1, y1]: [f32; 2]) {
        self.drag_with(PointerButton::Primary, self.spot(plot, x0, y0), self.spot(plot, x1, y1));
    }

    fn drag_cursor(&mut self, name: &str, plot: &str, across: f32) {
        let (name, to) = (format!("Drag cursor {name}"), self.spot(plot, across, 0.5));
        let from = Pos2::new(self.find(&name).rect().center().x, to.y);
        self.drag_with(PointerButton::Primary, from, to);
    }

    fn pinch(&mut self, at: Pos2, factor: f32) {
        self.harness.hover_at(at);
        self.harness.event(Event::Zoom(factor));
        self.settle();
    }

    /// Gives the cursors' figures that stand under a title, from the top.
    fn column(&self, title: &str) -> Vec<String> {
        let head = self.find(title).rect();
        let mut labels: Vec<_> =
            self.harness.query_all_by_role(egui::accesskit::Role::Label).collect();
        labels.retain(|it| {
            (it.rect().right() - head.right()).abs() < 1.0 && it.rect().top() > head.top()
        });
        let is_a_figure = |text: &String| !text.starts_with(|it: char| it.is_alphabetic());
        labels.iter().filter_map(|it| it.value()).take_while(is_a_figure).collect()
    }

    fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.harness.output().shapes.iter().map(|clipped| &clipped.shape)
    }

    fn writes(&self, part: &str) -> bool {
        self.shapes().any(|it| matches!(it, Shape::Text(text) if text.galley.text().contains(part)))
    }
}

#[track_caller]
fn assert_near(found: [f64; 2], expected: [f64; 2]) {
    let error = (found[0] - expected[0]).abs().max((found[1] - expected[1]).abs());
    assert!(error < 0.01 * (expected[1] - expected[0]), "{found:?} is not {expected:?}");
}

#[test]
fn a_box_zooms_its_plot_and_the_times_of_all_and_one_button_undoes_it() {
    let mut window = on_ramps();
    let whole = [VOLTS, AMPS].map(|plot| window.axes(plot));
    assert_eq!(whole[0], [[0.0, 100.0], [-6.0, 106.0]]);
    window.click("Box zoom");
    window.drag_in(VOLTS, [0.2, 0.25], [0.6, 0.75]);
    assert_near(window.axes(VOLTS)[0], [20.0, 60.0]);
    assert_near(window.axes(VOLTS)[1], [22.0, 78.0]);
    assert_eq!(window.axes(AMPS)[0], window.axes(VOLTS)[0]);
    assert!(window.axes(AMPS)[1][1] < 4000.0, "the other plot fits what is in view");
    window.click("Whole view");
    assert_eq!([VOLTS, AMPS].map(|plot| window.axes(plot)), whole);

    // A flat box that overshoots the plot, with the right button, zooms the times alone.
    window.click("Box zoom");
    let [from, to] = [0.5, -0.05].map(|across| window.spot(VOLTS, across, 0.5));
    window.drag_with(PointerButton::Secondary, from, to);
    assert_near(window.axes(VOLTS)[0], [0.0, 50.0]);
    assert!(!window.writes("Fixed scale"));
}

#[test]
fn the_scale_is_panned_and_zoomed_on_purpose_and_not_by_a_slip() {
    let mut window = on_ramps();
    window.click("Zoom in");
    window.drag_in(VOLTS, [0.7, 0.5], [0.3, 0.55]);
    assert_near(window.axes(VOLTS)[0], [45.0, 95.0]);
    assert!(!window.writes("Fixed scale"));

    window.click_all(&["Whole view", "Zoom in vertically"]);
    assert_eq!(window.axes(VOLTS), [[0.0, 100.0], [22.0, 78.0]]);
    window.drag_in(VOLTS, [0.5, 0.25], [0.5, 0.75]);
    assert_near(window.axes(VOLTS)[1], [-6.0, 50.0]);
    window.click("Fit Trend V");
    assert_eq!(window.axes(VOLTS)[1], [-6.0, 106.0]);

    window.drag_in(VOLTS, [0.5, 0.75], [0.5, 0.25]);
    assert_near(window.axes(VOLTS)[1], [50.0, 162.0]);
    window.pinch(window.spot(VOLTS, -0.03, 0.5), 2.0);
    assert_near(window.axes(VOLTS)[1], [78.0, 134.0]);
    window.drag_in(VOLTS, [-0.03, 0.5], [-0.03, 0.3]);
    let [x, [low, high]] = window.axes(VOLTS);
    assert!(x == [0.0, 100.0] && low > 80.0 && high < 132.0, "{low} to {high}");
}

#[test]
fn a_hidden_trace_leaves_the_scale_and_the_figures() {
    let mut window = on_ramps();
    window.click_all(&["Hide ramp", "Plot cursors"]);
    assert_eq!(window.axes(VOLTS)[1], [-0.6, 10.6]);
    assert_eq!(window.column("Nearest A"), ["3 V", "900 A"]);
    window.click("Show ramp");
    assert_eq!(window.column("Nearest A"), ["30 V", "3 V", "900 A"]);
}

#[test]
fn a_trace_with_no_room_in_the_legend_is_hidden_from_a_list() {
    let columns: Vec<_> = (1..=8).map(|n| format!("a channel with a long name {n} [V]")).collect();
    let mut window = on_log(&columns.join(","), 5, |_| "0,1,1,1,1,1,1,100".into());
    window.click_all(&["More traces", "Hide a channel with a long name 8"]);
    assert_eq!(window.axes(VOLTS)[1], [-0.06, 1.06]);
}

#[test]
fn dragged_cursors_give_the_differences_and_stay_at_their_times() {
    let mut window = on_ramps();
    window.click("Plot cursors");
    window.drag_cursor("A", VOLTS, 0.101);
    window.drag_cursor("B", AMPS, 0.199);
    window.assert_shows("Δx 10 s");
    assert_eq!(window.column("Δy"), ["10 V", "1 V", "300 A"]);
    assert_eq!(window.column("Mean"), ["15 V", "1.5 V", "235 A"]);
    assert_eq!(window.column("Std. dev.")[0], "3.32 V");
    assert_eq!(window.axes(VOLTS)[0], [0.0, 100.0]);

    window.click("Zoom in");
    window.assert_shows("Δx 10 s");
    let waiting = window.find("Drag cursor B").rect().center();
    window.drag_with(PointerButton::Primary, waiting, window.spot(VOLTS, 0.5, 0.5));
    window.assert_shows("Δx 40 s");
}

/// One reading in ten is 10 V and the others 0, so the extremes of each pixel have a mean of 5 V.
#[test]
fn statistics_are_of_the_samples_and_not_of_the_pixels() {
    let mut window =
        on_log("v [V]", 20_000, |second| u32::from(second % 10 == 5).to_string() + "0");
    window.click("Plot cursors");
    let figures = ["Count", "Minimum", "Maximum", "Mean"].map(|it| window.column(it).concat());
    assert_eq!(figures, ["8001", "0 V", "10 V", "999.875 mV"]);
}

#[test]
fn a_spike_reaches_its_height_and_a_gap_breaks_the_line() {
    let mut window = on_log("v [V]", 20_000, |second| match second {
        5003 => "106".into(),
        12_000..14_000 => String::new(),
        _ => (6 + second % 2 * 10).to_string(),
    });
    window.harness.ctx.set_theme(egui::Theme::Light);
    window.settle();
    assert_eq!(window.axes(VOLTS)[1], [0.0, 112.0]);
    let meshes =
        window.shapes().filter_map(|it| if let Shape::Mesh(mesh) = it { Some(mesh) } else { None });
    let vertices = meshes.flat_map(|mesh| &mesh.vertices);
    let solid: Vec<_> =
        vertices.filter(|it| it.color == Palette::on_paper().trace(0)).map(|it| it.pos).collect();
    let tip = solid.iter().min_by(|a, b| a.y.total_cmp(&b.y)).unwrap();
    assert!(tip.distance(window.spot(VOLTS, 0.25, 106.0 / 112.0)) < 1.5);
    let gap = window.spot(VOLTS, 0.605, 0.0).x..window.spot(VOLTS, 0.695, 0.0).x;
    assert!(solid.iter().all(|it| !gap.contains(&it.x)) && solid.iter().any(|it| it.x > gap.end));
}

#[test]
fn logarithmic_axes_are_zoomed_and_measured_in_their_own_values() {
    let mut window = on_log("f [Hz],gain [V]", 4, |s| format!("{},{}", 10u32.pow(s), 4 - s));
    window.choose("Plot against", "against f");
    window.click_all(&["Log X", "Log Y", "Plot cursors"]);
    let plot = "gain against f";
    assert!(window.writes("1 at or below zero") && window.writes("100 Hz"));
    window.drag_cursor("A", plot, 0.26);
    window.drag_cursor("B", plot, 0.74);
    window.assert_shows("Δx 990 Hz");
    assert_eq!(["Δy", "Count"].map(|it| window.column(it).concat()), ["-2 V", "3"]);
    window.click("Zoom in");
    assert_near(window.axes(plot)[0].map(f64::log10), [0.96, 3.04]);
}

#[test]
fn an_xy_plot_of_some_rows_says_so_beside_its_figures() {
    let mut window = on_log("x [V],y [A]", 20_001, |second| format!("{second},1"));
    window.choose("Plot against", "against x");
    window.click("Plot cursors");
    window.assert_shows("of the plotted points only: one row in 2");
}

#[test]
fn absurd_values_and_zooms_leave_a_way_back() {
    let cells = ["1,1", "2,NaN", "3,1e308", "4,-1e140", "5,5e-324"];
    let mut window = on_log("x [A],v [V]", 4, |second| cells[second as usize].into());
    window.click("Plot cursors");
    for (against, plot) in [("against time", VOLTS), ("against x", "v against x")] {
        window.choose("Plot against", against);
        let described = |window: &TestWindow| window.find(plot).accesskit_node().description();
        let whole = described(&window);
        for factor in [1e18, 1e18, 1e-18, 1e-30, 1e-30, 1e30] {
            window.pinch(window.spot(plot, 0.5, 0.5), factor);
            window.pinch(window.spot(plot, -0.02, 0.5), factor);
        }
        assert_ne!(described(&window), whole);
        window.click("Whole view");
        assert_eq!(described(&window), whole);
    }
}

#[test]
fn the_wheel_scrolls_a_tall_stack_and_zooms_nothing() {
    let columns: Vec<_> =
        ["V", "A", "W", "J", "K", "F", "H", "T", "N"].map(|it| format!("{it} [{it}]")).into();
    let mut window = on_log(&columns.join(","), 9, |second| vec![second.to_string(); 9].join(","));
    let (before, top) = (window.axes(AMPS), window.find(AMPS).rect().top());
    window.harness.hover_at(window.spot(AMPS, 0.5, 0.5));
    window.harness.event(Event::MouseWheel {
        unit: egui::MouseWheelUnit::Point,
        delta: vec2(0.0, -60.0),
        source: egui::MouseWheelSource::Wheel,
        phase: egui::TouchPhase::Move,
        modifiers: Modifiers::NONE,
    });
    window.harness.run_steps(20);
    assert!(window.find(AMPS).rect().top() < top - 50.0);
    assert_eq!(window.axes(AMPS), before);
}

#[test]
fn a_live_trend_is_measured_and_follows_its_end_with_the_scale_fixed() {
    let mut window = running(r#"(do: Compute(channel: "v", unit: "V", formula: "8"))"#, "1s");
    window.pass(100.0);
    window.click_all(&["Show elapsed time", "Plot cursors"]);
    window.drag_cursor("A", VOLTS, 0.2);
    window.drag_cursor("B", VOLTS, 0.6);
    window.assert_shows("Δx 40 s");
    assert_eq!(["Mean", "Count"].map(|it| window.column(it).concat()), ["8 V", "41"]);
    window.click_all(&["1 min", "Zoom in vertically"]);
    let scale = window.axes(VOLTS)[1];
    window.pass(50.0);
    assert_near(window.axes(VOLTS)[0], [90.0, 150.0]);
    assert_eq!(window.axes(VOLTS)[1], scale);
}

#[test]
fn a_live_trend_gives_no_statistics_of_readings_that_it_no_longer_has() {
    let mut window = running(r#"(do: Compute(channel: "v", unit: "V", formula: "8"))"#, "1s");
    window.pass(50_000.0);
    window.click("Plot cursors");
    window.assert_shows("No statistics this far back");
    assert_eq!(["Mean", "Count"].map(|it| window.column(it).concat()), ["–", "–"]);
    window.drag_cursor("A", VOLTS, 0.5);
    assert_eq!(window.column("Mean"), ["8 V"]);
}

#[test]
fn cursors_on_a_histogram_count_its_readings() {
    let mut window = TestWindow::open("demo");
    window.open_panel("Meter");
    window.pass(10.0);
    window.click("Histogram");
    let (plot, readings) = ("Histogram of the readings", window.column("Readings"));
    window.click("Plot cursors");
    window.drag_cursor("A", plot, 0.0);
    window.drag_cursor("B", plot, 1.0);
    assert_eq!(window.column("Count"), readings);
}

#[test]
fn the_cursors_of_a_spectrum_are_those_of_the_scope() {
    let mut window = TestWindow::open("demo");
    window.open_panel("Scope");
    window.click("FFT");
    window.until(20.0, |window| window.writes("dBV RMS, peak"));
    window.click_all(&["Plot cursors", "Cursors"]);
    window.enter("Cursor A", "1k");
    window.assert_shows("A 1\u{a0}kHz");
    window.drag_cursor("B", "Spectrum", 0.5);
    let middle_hz = window.axes("Spectrum")[0][1] / 2.0;
    let typed_hz = units::parse_number(&window.field("Cursor B"), "Hz").unwrap();
    assert_near([0.0, typed_hz], [0.0, middle_hz]);
    window.click("Level");
    let before = window.field("Cursor A");
    let grip = window.find("Drag cursor A").rect().center();
    window.drag_with(PointerButton::Primary, grip, grip - vec2(0.0, 30.0));
    assert_ne!(window.field("Cursor A"), before);
}
