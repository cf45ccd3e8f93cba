//! These tests work the Cycle tab by clicks.

use egui::{Key, Modifiers};
use fieldbench_core::cycle::Outcome;
use fieldbench_core::project::{
    Action, Cycle, End, OnFailure, ProjectFile, Section, Step, StepKind, Watch,
};

use super::kinds::Kind;
use crate::window::forms::choices::Choices;
use crate::window::kit::theme;
use crate::window::testing::TestWindow;

const SUPPLY: &[u8] = &[4];

fn open(name: &str) -> TestWindow {
    let mut window = TestWindow::open(name);
    window.click("Cycle tab");
    window
}

/// The demo bench with a cycle that has no steps.
fn blank() -> TestWindow {
    let mut project = ProjectFile::open("demo").unwrap().project;
    (project.cycles, project.alarms, project.overview) = (Vec::new(), Vec::new(), None);
    let mut window = TestWindow::on(&project);
    window.click("Cycle tab");
    window.click("Build a cycle");
    window
}

fn cycle(window: &TestWindow) -> &Cycle {
    window.model().current_cycle().unwrap()
}

/// Like `Wait | Repeat(Set) | `.
fn outline(window: &TestWindow) -> String {
    fn of(steps: &[Step]) -> String {
        let step = |step: &Step| {
            let inside =
                step.action.branches().into_iter().map(|(_, steps)| format!("({})", of(steps)));
            format!("{:?}{}", step.action.kind(), inside.collect::<String>())
        };
        steps.iter().map(step).collect::<Vec<_>>().join(" ")
    }
    Section::ALL.map(|section| of(cycle(window).section(section))).join(" | ").trim().into()
}

/// Lets go a little above or below the middle of the target.
fn drag(window: &mut TestWindow, from: &str, to: &str, below_middle: f32) {
    let start = window.find(from).rect().center();
    let end = window.find(to).rect().center() + egui::vec2(0.0, below_middle);
    window.harness.hover_at(start);
    window.harness.drag_at(start);
    for share in [0.3, 0.6, 1.0] {
        window.harness.hover_at(start.lerp(end, share) + egui::vec2(30.0, 0.0));
        window.harness.step();
    }
    window.harness.drop_at(end);
    window.settle();
}

fn run_to_the_end(window: &mut TestWindow) {
    window.click("Start");
    window.until(120.0, |window| window.model().run.as_ref().is_some_and(|run| !run.is_active()));
}

#[test]
fn every_kind_that_core_knows_has_one_entry_and_a_form() {
    let window = blank();
    let choices = Choices { model: window.model(), channels: &[] };
    for id in StepKind::ALL {
        let entries: Vec<_> = Kind::all().filter(|kind| kind.id == *id).collect();
        let [kind] = entries[..] else { panic!("{id:?} must stand once in `kinds::GROUPS`") };
        let mut action = kind.new_step(&choices).unwrap().action;
        assert_eq!(action.kind(), *id);
        let (mut height, mut has_fonts) = (0.0, false);
        let show = |ui: &mut egui::Ui| {
            // Fonts take hold from the next frame.
            if !std::mem::replace(&mut has_fonts, true) {
                return theme::install(ui.ctx());
            }
            height = ui.scope(|ui| (kind.form)(ui, &choices, &mut action)).response.rect.height();
        };
        egui_kittest::Harness::new_ui(show).step();
        assert!(height > 0.0, "the form of {id:?} shows nothing");
    }
}

#[test]
fn every_new_step_is_valid_at_once() {
    let mut window = blank();
    for kind in Kind::all() {
        window.click("Schedule");
        window.click(&format!("Add step: {}", kind.name));
        assert_eq!(cycle(&window).body.last().map(|step| step.action.kind()), Some(kind.id));
        assert_eq!(window.model().problems, []);
    }
}

#[test]
fn steps_are_dragged_from_the_palette_into_loops_and_between_sections() {
    let mut window = blank();
    drag(&mut window, "Add step: Wait", "Add a step to Each pass", 0.0);
    drag(&mut window, "Add step: Repeat", "Wait 100ms", 6.0);
    assert_eq!(outline(&window), "| Wait Repeat() |");
    drag(&mut window, "Wait 100ms", "Repeat 3 times", 6.0);
    assert_eq!(outline(&window), "| Repeat(Wait) |");
    drag(&mut window, "Repeat 3 times", "Add a step inside Repeat", 0.0);
    assert_eq!(outline(&window), "| Repeat(Wait) |");
    drag(&mut window, "Wait 100ms", "Repeat 3 times", -6.0);
    drag(&mut window, "Repeat 3 times", "Add a step to Clean-up", 0.0);
    assert_eq!(outline(&window), "| Wait | Repeat()");
    window.click("Undo");
    assert_eq!(outline(&window), "| Wait Repeat() |");
}

#[test]
fn keys_and_menus_move_duplicate_disable_and_delete() {
    let mut window = blank();
    window.choose("Add a step to Each pass", "If");
    window.choose("Add a step to Each pass", "Wait");
    let moves = [
        (Key::ArrowRight, "| If(Wait)() |"),
        (Key::ArrowDown, "| If()(Wait) |"),
        (Key::ArrowLeft, "| If()() Wait |"),
        (Key::ArrowUp, "| Wait If()() |"),
        (Key::ArrowUp, "Wait | If()() |"),
        (Key::ArrowUp, "Wait | If()() |"),
    ];
    for (key, expected) in moves {
        window.press(Modifiers::ALT, key);
        assert_eq!(outline(&window), expected);
    }
    window.press(Modifiers::COMMAND, Key::D);
    window.choose("Step menu", "Move down");
    window.choose("Step menu", "Disable");
    assert_eq!(
        (outline(&window).as_str(), cycle(&window).body[0].disabled),
        ("Wait | Wait If()() |", true)
    );
    window.click("Wait 100ms");
    window.press(Modifiers::NONE, Key::Delete);
    assert_eq!(outline(&window), "Wait | If()() |");
}

#[test]
fn a_steps_options_and_the_schedule_are_set_in_their_forms() {
    let mut window = blank();
    window.click("Add step: Measure");
    window.choose("Station", "Scanner (1/1)");
    window.enter("Channel", "102");
    window.enter("Run every", "5");
    window.enter("Timeout", "2,5");
    window.enter("Retries", "2");
    window.choose("If it fails", "Stop the run");
    let step = &cycle(&window).body[0];
    let Action::Measure(measure) = &step.action else { panic!() };
    assert_eq!(
        (measure.channel.as_str(), measure.options["channel"].as_str()),
        ("Scanner Thermocouple", "102")
    );
    let options = (step.every, step.timeout.unwrap().as_millis(), step.retries, step.on_failure);
    assert_eq!(options, (5, 2500, 2, OnFailure::StopRun));

    window.click("Schedule");
    window.enter("Period", "10s");
    window.enter("Start at", "7:30");
    window.choose("End", "After a time");
    window.enter("Duration", "8h");
    window.click("A new file each day");
    assert_eq!(super::schedule::summary(cycle(&window)), "Every 10s, for 8h, from 07:30");
    assert!(cycle(&window).daily_files);
}

#[test]
fn a_formula_is_built_by_clicking() {
    let mut window = open("iv-curve");
    window.click("Compute power = voltage * current");
    window.click("Add step: Compute");
    for key in ["voltage", "÷", "setpoint", "dB", "+"] {
        window.click(&format!("Insert {key}"));
    }
    window.assert_shows("A value or a bracket is missing.");
    window.enter("Insert a number", "1k5");
    window.assert_shows("Compute Result = 20 * log10(voltage / setpoint) + 1500");
    assert_eq!(window.model().problems, []);
}

#[test]
fn a_new_name_follows_through_steps_formulas_alarms_and_tiles() {
    let mut window = open("oven-soak");
    window.click("Measure oven: Thermocouple of Scanner");
    window.enter("Channel name", "oven air");
    let project = window.model().project();
    assert_eq!(window.model().problems, []);
    assert!(matches!(&project.alarms[1].when, Watch::Above(limit) if limit.channel == "oven air"));
    assert_eq!(project.overview.as_ref().unwrap().tiles[0].channels, ["oven air", "oven mean"]);
    window.assert_shows("Wait until {oven air} > 57");
    assert!(!window.shows("Measure oven:"));

    window.click("Rename it only here, not in the 1 other step");
    window.enter("Channel name", "soak");
    window.assert_shows("Measure oven air:");
    window.assert_shows("Compute oven mean = {oven air}");
}

#[test]
fn a_duplicate_has_channels_of_its_own() {
    let mut window = open("iv-curve");
    window.click("Sweep setpoint of Supply from 0 V to 6 V in 25 points");
    window.click("Duplicate the step");
    window.assert_shows("Compute power 2 = {voltage 2} * {current 2}");
    assert_eq!(window.model().problems, []);
}

#[test]
fn start_brings_the_operator_to_the_mistake() {
    let mut window = open("iv-curve");
    window.click("Measure voltage: DC voltage of Meter");
    window.click("Delete the step");
    window.click("Schedule");
    window.click("Overview tab");
    window.click("Start");
    assert!(window.model().run.is_none());
    window.assert_shows("There is no channel \"voltage\".");
    window.enter("Formula", "setpoint * current");
    assert_eq!(window.model().problems, []);
}

#[test]
fn a_value_outside_the_limits_is_refused_and_one_being_typed_goes_into_the_run() {
    let mut window = blank();
    window.click("Add step: Set");
    window.choose("Station", "Supply (4)");
    window.choose("Setting", "6 V voltage");
    window.enter("Value", "7");
    window.assert_shows("outside the limits");
    window.type_into("Value", "2,5");
    window.click("Start");
    window.pass(3.0);
    assert_eq!(window.peek(SUPPLY, "VOLT?").parse(), Ok(2.5));
}

#[test]
fn trying_a_step_reads_what_it_needs_and_leaves_the_last_run_in_place() {
    let mut window = open("production-test");
    run_to_the_end(&mut window);
    window.click("Cycle tab");
    let sent = window.simulator(|simulator| simulator.received(&[3]));
    window.click("Check pass band ok: 0.67 ≤ {pass band} ≤ 0.74");
    window.click("Try");
    window.until(10.0, |window| window.shows("pass band ok: FAIL"));
    assert_eq!(window.simulator(|simulator| simulator.received(&[3])), sent);
    assert_eq!(window.model().run.as_ref().unwrap().status.checks_passed, 3);
    assert_eq!(std::fs::read_dir(window.model().runs_folder()).unwrap().count(), 1);
}

#[test]
fn stepping_through_does_one_step_for_each_click() {
    let mut window = open("demo");
    window.click("Step through");
    for (next, output) in [(0, "0"), (1, "0"), (2, "1")] {
        window.pass(5.0);
        let status = &window.model().run.as_ref().unwrap().status;
        assert_eq!((status.active[0].index, window.peek(SUPPLY, "OUTP?").as_str()), (next, output));
        window.click("Next step");
    }
    window.click("Resume");
    window.until(10.0, |window| window.shows("The last took"));
}

#[test]
fn a_period_that_cannot_be_met_is_mended_with_one_click() {
    let mut window = open("demo");
    window.enter("Period", "200ms");
    window.assert_shows("The period of 200ms cannot be met");
    let (project, library) = (window.model().project(), window.model().library());
    let needed =
        fieldbench_core::cycle::Timeline::predict(project, library, cycle(&window)).period_needed();
    window.click(&format!("Use {}", fieldbench_core::units::format_duration(needed.unwrap())));
    assert!(!window.shows("cannot be met"));
}

#[test]
fn a_second_cycle_is_made_run_and_deleted() {
    let mut window = open("iv-curve");
    window.choose("Cycle menu", "New cycle");
    window.click("Add step: Sweep");
    window.choose("Spacing", "List");
    window.enter("Points", "0,5; 1");
    window.click("Add step: Measure");
    assert_eq!(
        (outline(&window).as_str(), &cycle(&window).end),
        ("| Sweep(Measure) |", &End::Passes(1))
    );
    run_to_the_end(&mut window);
    let status = &window.model().run.as_ref().unwrap().status;
    assert_eq!(
        (status.cycle.as_str(), status.rows, status.outcome()),
        ("Cycle", 2, Some(&Outcome::Completed))
    );
    window.click("Cycle tab");
    window.choose("Cycle menu", "Delete the cycle");
    assert_eq!(cycle(&window).name, "Voltage sweep");
}

#[test]
fn a_lone_instrument_is_logged_with_one_click() {
    let text = r#"(version: 1, links: [(simulated: true, mode: Direct, line: "9600 7E2",
        root: (id: "meter", name: "Meter", model: "34401A"))])"#;
    let mut window = TestWindow::on(&ProjectFile::parse("", text).unwrap().project);
    window.click("Cycle tab");
    window.click("Log Meter DC voltage");
    window
        .until(10.0, |window| window.model().run.as_ref().is_some_and(|run| run.status.rows >= 3));
    assert_eq!(window.model().run.as_ref().unwrap().status.missed(), 0);
}

#[test]
fn a_supply_sweep_is_offered_its_switching_and_an_alarm() {
    let mut window = blank();
    window.click("Add step: Sweep");
    window.choose("Station", "Supply (4)");
    window.click("Add step: Measure");
    window.click("Add those steps");
    assert_eq!(outline(&window), "Set Set | Sweep(Measure) | Set");
    assert!(!window.shows("never switches"));

    window.click("Add an alarm on it");
    window.enter("Limit", "0.55");
    window.click("Start");
    window.until(60.0, |window| window.model().active_run().is_none());
    let status = &window.model().run.as_ref().unwrap().status;
    assert!(status.alarms[0].detail.contains("above 550 mV"), "{:?}", status.alarms[0]);
    assert_eq!(window.peek(SUPPLY, "OUTP?"), "0");
}

#[test]
fn a_step_can_be_dragged_while_the_list_has_no_room() {
    let mut window = blank();
    let start = window.find("Add step: Wait").rect().center();
    window.harness.hover_at(start);
    window.harness.drag_at(start);
    window.harness.hover_at(start + egui::vec2(200.0, 0.0));
    window.settle();
    assert!(egui::DragAndDrop::has_any_payload(&window.harness.ctx));
    for height in (100..300).step_by(10) {
        window.harness.set_size(egui::vec2(1280.0, height as f32));
        window.harness.hover_at(egui::pos2(600.0, 100.0));
        window.settle();
    }
}
