//! These tests work the Network tab as a person would.

use fieldbench_core::description::Library;
use fieldbench_core::discovery::Survey;
use fieldbench_core::node_settings::SettingsBlock;
use fieldbench_core::project::{Link, Mode, Project, ProjectFile, RuleCondition, Station};
use fieldbench_core::sim::Fault;

use crate::window::testing::TestWindow;

const DEMO: &str = "(1:1(1:0,2:1(1:0,3:3),3:0,4:0),2:0,3:0,4:0,5:0)";

fn network(mut window: TestWindow) -> TestWindow {
    window.click("Network tab");
    window
}

fn on_port(port: &str, change: impl FnOnce(&mut Link)) -> TestWindow {
    let (mut project, mut link) =
        (Project::default(), Link::new("link".into(), port, Mode::Modbus));
    change(&mut link);
    project.links.push(link);
    network(TestWindow::on(&project))
}

fn list(window: &TestWindow) -> String {
    window.model().project().links[0].to_list()
}

fn station<'a>(window: &'a TestWindow, id: &str) -> &'a Station {
    window.model().project().station(&id.into()).unwrap().station
}

fn path(window: &TestWindow, id: &str) -> String {
    window.model().project().station(&id.into()).unwrap().path.to_string()
}

fn undo(window: &mut TestWindow) {
    window.press(egui::Modifiers::COMMAND, egui::Key::Z);
}

fn select(window: &mut TestWindow, name: &str) {
    window.enter("Find station", name);
}

fn wait_for(window: &mut TestWindow, text: &str) {
    window.until(60.0, |window| window.shows(text));
}

#[test]
fn an_empty_project_gets_a_named_tree_by_clicks_and_only_when_accepted() {
    let mut window = TestWindow::on(&Project::default());
    window.click_all(&["Add a link", "Demo bench", "Connect", "Discover"]);
    window.pass(2.0);
    window.assert_shows("Node Bridge");
    window.assert_shows("s left");
    wait_for(&mut window, "15 stations found");
    assert_eq!(list(&window), "()");
    window.click("Accept");
    assert_eq!(list(&window), DEMO);
    assert_eq!((path(&window, "power-supply"), &window.model().problems), ("4".into(), &vec![]));
    undo(&mut window);
    assert_eq!(list(&window), "()");
}

#[test]
fn a_cancelled_scan_keeps_what_it_found() {
    let mut window = on_port("sim:demo", |_| {});
    window.click("Discover");
    window.pass(1.0);
    window.click("Cancel");
    wait_for(&mut window, "Cancelled after 5 stations");
}

#[test]
fn a_missing_station_is_removed_only_if_ticked() {
    let mut window = network(TestWindow::open("five-subnets"));
    window.click("Recheck");
    wait_for(&mut window, "None missing: 15 stations");
    window.simulator(|simulator| simulator.inject(&[2, 5], Fault::Unplug));
    window.click("Recheck");
    wait_for(&mut window, "1 difference");
    window.assert_shows("used by 1 step of the cycle");
    window.click("Accept");
    assert_eq!(path(&window, "test-cell"), "2/5");
    window.click("missing 2/5");
    window.click("Accept");
    assert!(window.model().project().station(&"test-cell".into()).is_none());
}

#[test]
fn wrong_settings_give_a_checklist_and_are_then_detected() {
    let mut window = on_port("sim:demo", |link| link.line.baud = 19200);
    window.click("Discover");
    wait_for(&mut window, "Nothing answered");
    window.assert_shows("A and B wires");
    window.click("Detect settings");
    wait_for(&mut window, "15 stations found");
    assert_eq!(window.model().project().links[0].line.baud, 9600);
}

#[test]
fn a_drawn_tree_runs_on_the_simulator_with_one_switch() {
    let mut window = on_port("", |_| {});
    window.choose("Add station", "Bridge");
    window.choose("Add station", "E3631A Power supply");
    window.enter("Station name", "Heater");
    window.enter("Address", "7");
    assert_eq!(
        (list(&window).as_str(), station(&window, "power-supply").label()),
        ("(1:1(7:0))", "Heater")
    );
    window.click("Simulate");
    window.click("Node");
    wait_for(&mut window, "Instrument slave");
    window.assert_shows("Damaged from above");
}

#[test]
fn dragging_moves_a_station_and_its_steps_follow() {
    let mut window = network(TestWindow::open("five-subnets"));
    window.drag("Node Scanner", "Node Hall B");
    assert_eq!((path(&window, "scanner"), &window.model().problems), ("2/2".into(), &vec![]));
    window.assert_shows("Address 1 is taken there");
    undo(&mut window);
    assert_eq!(path(&window, "scanner"), "1/5/1");
}

#[test]
fn a_click_inspects_and_a_double_click_opens_the_panel() {
    let mut window = network(TestWindow::open("demo"));
    window.harness.run_steps(40);
    window.click("Node Supply");
    assert!(window.shows("Cable length") && !window.shows("Supply tab"));
    window.find("Node Supply").click();
    window.settle();
    window.assert_shows("Supply tab");
}

#[test]
fn mistakes_in_the_wiring_are_flagged_as_they_are_made() {
    let mut window = network(TestWindow::open("five-subnets"));
    window.click("Node Supply");
    window.enter("Cable length", "1 km");
    window.assert_shows("1620 m long at Supply");
    window.click("Repeater ahead of it");
    assert!(!window.shows("m long at"));
    window.enter("Address", "3");
    window.assert_shows("both have the address 3");
}

#[test]
fn removing_a_station_that_steps_use_says_so_first() {
    let mut window = network(TestWindow::open("five-subnets"));
    window.click("Node Hall A");
    window.click("Remove station");
    window.assert_shows("2 steps of the cycle");
    window.click("Remove");
    assert_eq!(list(&window), "(2:1(1:0,5:1(1:0,2:0)),3:0,4:0,5:0)");
}

#[test]
fn the_list_and_the_drawing_are_exported_and_a_list_is_imported() {
    let mut window = network(TestWindow::open("demo"));
    window.click("Node Meter");
    window.enter("Station name", "R&D <meter>");
    let (svg, text) = (window.home.path().join("tree.svg"), window.home.path().join("tree.txt"));
    for (item, file) in [("Export drawing as SVG…", &svg), ("Export nested list…", &text)] {
        window.choose("More", item);
        window.enter("Path", file.to_str().unwrap());
    }
    let drawing = std::fs::read_to_string(svg).unwrap();
    assert_eq!(
        (drawing.matches("<polyline").count(), drawing.matches(">R&amp;D &lt;meter&gt;<").count()),
        (15, 1)
    );
    let mut other = on_port("", |_| {});
    other.choose("More", "Import nested list…");
    other.enter("Path", text.to_str().unwrap());
    other.click("Accept");
    assert_eq!(list(&other), DEMO);
}

#[test]
fn a_variable_is_defined_triggered_read_and_written_by_clicking() {
    let mut window = network(TestWindow::open("demo"));
    select(&mut window, "Generator");
    window.click("Variables");
    window.click("Add variable");
    window.enter("Read message", "FREQ?");
    window.enter("Write message", "FREQ {}");
    window.enter("Write variable 1", "1234,5");
    wait_for(&mut window, "Written.");
    window.click("Trigger variable 1");
    wait_for(&mut window, "Triggered.");
    window.click("Read variable 1");
    wait_for(&mut window, "1.2345");
}

#[test]
fn a_program_is_made_by_clicking_and_runs_only_when_started() {
    let variables =
        r#"setup: (variables: [(number: 1, read: "FREQ?"), (number: 2, write: "VOLT {}")])"#;
    let bridge = format!(
        r#"(id: "room", address: 1, kind: Bridge, stations: [
            (id: "generator", address: 3, model: "33120A", {variables})])"#
    );
    let text = format!(
        r#"(version: 1, links: [(simulated: true,
            root: (id: "link", kind: Master, stations: [{bridge}]))])"#
    );
    let mut window = network(TestWindow::on(&ProjectFile::parse("test", &text).unwrap().project));
    window.click_all(&["Node room", "Program", "Add poll", "Add rule"]);
    window.choose("Condition", "above");
    window.enter("Rule limit", "500");
    window.enter("Rule value", "2");
    assert_eq!(station(&window, "room").setup.rules[0].when, RuleCondition::Above(500.0));
    wait_for(&mut window, "Stopped");
    let volts = |window: &TestWindow| window.peek(&[1, 3], "VOLT?").parse::<f64>().unwrap();
    assert_eq!(volts(&window), 0.1);
    window.click("Load and start");
    window.until(20.0, |window| window.shows("Running") && volts(window) == 2.0);
    window.click("Stop program");
    window.until(10.0, |window| !window.shows("Running"));
}

#[test]
fn module_bindings_are_adopted_into_the_project() {
    let mut window = network(TestWindow::open("demo"));
    select(&mut window, "1/2/3");
    window.click("Variables");
    window.click("Bind modules");
    wait_for(&mut window, "Added 13 variables");
    assert_eq!(
        (station(&window, "adam").setup.variables.len(), &window.model().problems),
        (13, &vec![])
    );
}

#[test]
fn a_thousand_stations_start_folded_and_any_one_can_be_found() {
    let joined = |count: u8, each: &str| {
        (1..=count).map(|address| format!("{address}:{each}")).collect::<Vec<_>>().join(",")
    };
    let tree = format!(
        "({})",
        joined(8, &format!("1({})", joined(4, &format!("1({})", joined(30, "0")))))
    );
    let mut project = Project::default();
    project.links.push(Link::new("link".into(), "", Mode::Modbus));
    let changes = Survey::from_list("test", &tree).unwrap().difference(&project.links[0]);
    project.apply_changes(&"link".into(), &changes, &Library::builtin());
    let mut window = network(TestWindow::on(&project));
    assert!(window.shows("Unfold Bridge") && !window.shows("Node Instrument"));
    select(&mut window, "8/4/30");
    window.harness.run_steps(25);
    let (card, view) =
        (window.find("Node Instrument 960").rect(), window.find("Network drawing").rect());
    assert!(view.contains_rect(card) && card.width() > 100.0, "{card:?} in {view:?}");
    window.choose("More", "Unfold all subnets");
    window.click("Fit the tree");
    assert!(window.shows("Node Instrument 2") && window.shows("Node Instrument 960"));
}

#[test]
fn the_node_page_saves_the_settings_block_for_the_stations_board() {
    let (mut window, folder) = (network(TestWindow::open("demo")), tempfile::tempdir().unwrap());
    select(&mut window, "Heater meter");
    window.click("Node");
    window.pass(5.0);
    window.assert_shows("at address 1, up 9600 7E1, down 9600 7E2, DTR handshake");
    window.enter("Down port", "1200 7N1");
    window.assert_shows("cannot receive 7N1");
    window.enter("Down port", "1200");
    window.click_all(&["DTR handshake", "Address on switches", "Save settings file…"]);
    let file = folder.path().join("meter.bin");
    window.enter("Path", &file.display().to_string());
    window.until(3600.0, |window| window.shows("probe-rs download"));
    let saved = SettingsBlock::decode(&std::fs::read(file).unwrap()).unwrap().to_string();
    assert!(
        saved.contains("switches, else 1, up 9600 7E1, down 1200 7E2, no handshake"),
        "{saved}"
    );
}
