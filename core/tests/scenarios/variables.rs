//! State variables and autonomous programs, loaded by the host from the project.

use fieldbench_core::cycle::Control;
use fieldbench_core::instrument::Reason;
use fieldbench_core::project::{End, Mode, Project};
use fieldbench_core::sim::Fault;

use crate::rig::{Rig, builtin, project};

fn for_passes(mut project: Project, passes: u64) -> Project {
    project.cycles[0].end = End::Passes(passes);
    project
}

fn oven_celsius(rig: &Rig) -> f64 {
    rig.simulator(|simulator| simulator.truth().oven_celsius)
}

#[test]
fn a_balance_with_no_scpi_is_used_through_variables_alone() {
    for (mode, classic) in [(Mode::Modbus, false), (Mode::Scpi, false), (Mode::Modbus, true)] {
        let mut project = for_passes(builtin("balance"), 4);
        project.links[0].mode = mode;
        project.links[0].root.stations[0].simulation.classic = classic;
        let rig = Rig::new(project);
        let log = rig.finish(&rig.start());
        let net_grams = rig.simulator(|simulator| simulator.truth().balance_grams) - 2.5;
        let masses = log.data.numbers("mass");
        assert!(
            masses.len() == 4
                && masses
                    .iter()
                    .all(|mass| mass.is_some_and(|mass| (mass - net_grams).abs() < 0.05)),
            "{mode:?} {classic} {:?}",
            log.data
        );
        assert_eq!(rig.received(&[6]), ["PT 2.5", "S", "S", "S", "S"]);
    }
}

#[test]
fn definitions_are_restored_after_a_node_resets() {
    let rig = Rig::new(for_passes(builtin("balance"), 12));
    let run = rig.start();
    rig.pass(4.5);
    rig.inject(&[6], Fault::ResetNode);
    let log = rig.finish(&run);
    let masses = log.data.numbers("mass");
    assert!(masses.iter().flatten().count() >= 11 && masses[11].is_some(), "{:?}", log.data);
    assert_eq!(log.events_with("node set-up loaded"), 2);
}

#[test]
fn a_bridge_holds_the_oven_with_the_pc_unplugged_and_after_its_own_reset() {
    let rig = Rig::new(for_passes(builtin("oven-thermostat"), 2));
    rig.finish(&rig.start());
    rig.inject(&[], Fault::Unplug);
    rig.pass(120.0);
    rig.inject(&[1], Fault::ResetNode);
    rig.inject(&[1, 2], Fault::ResetNode);
    for _ in 0..60 {
        rig.pass(10.0);
        assert!((55.0..65.0).contains(&oven_celsius(&rig)), "{}", oven_celsius(&rig));
    }
}

#[test]
fn the_pc_reads_stored_values_without_touching_the_subnet() {
    let subnet_traffic = |reads: usize| {
        let rig = Rig::new(for_passes(builtin("oven-thermostat"), 2));
        rig.finish(&rig.start());
        let until_s = rig.now_s() + 20.0;
        for _ in 0..reads {
            let reading =
                rig.operate("oven-room", async |locked| locked.read_variable(1, "°C").await);
            assert!((reading.value.unwrap() - oven_celsius(&rig)).abs() < 6.0);
        }
        rig.pass(until_s - rig.now_s());
        rig.simulator(|simulator| simulator.characters_below(&[1])).unwrap()
    };
    assert_eq!(subnet_traffic(100), subnet_traffic(0));
}

#[test]
fn a_second_run_does_not_disturb_a_program_that_is_loaded() {
    let rig = Rig::new(for_passes(builtin("oven-thermostat"), 2));
    assert_eq!(rig.finish(&rig.start()).events_with("node set-up loaded"), 3);
    let second = rig.finish(&rig.start());
    assert_eq!(second.events_with("node set-up loaded"), 0);
    assert!(second.data.numbers("oven").iter().all(Option::is_some));
}

#[test]
fn a_lost_sensor_switches_the_heater_off_and_gives_no_old_value() {
    let rig = Rig::new(builtin("oven-thermostat"));
    let run = rig.start();
    rig.pass(15.0);
    assert!(rig.simulator(|simulator| simulator.truth().heater_volts) > 23.0);
    rig.inject(&[1, 1], Fault::Unplug);
    rig.pass(6.0);
    assert!(rig.simulator(|simulator| simulator.truth().heater_volts) < 0.1);
    assert!(run.status().channels[0].latest.as_ref().unwrap().1.is_err());
}

#[test]
fn all_outputs_off_stops_the_program_for_good() {
    let rig = Rig::new(builtin("oven-thermostat"));
    let run = rig.start();
    rig.pass(15.0);
    let report = rig.job(async |lab| lab.all_outputs_off().await);
    assert_eq!(report.reached, ["Oven room", "Scanner", "Heater supply"]);
    rig.inject(&[1], Fault::ResetNode);
    rig.pass(60.0);
    assert!(!rig.simulator(|simulator| simulator.truth().supply_on));
    assert_eq!(run.status().channels[0].latest.as_ref().unwrap().1, Err(Reason::Stale));
    run.control(Control::Stop);
    rig.finish(&run);
}

#[test]
fn module_variables_use_checksums_and_count_in_hex() {
    let stations = r##"
        (id: "generator", address: 1, model: "33120A"),
        (id: "adam", address: 3, kind: Advantech, checksum: true,
         setup: (variables: [(number: 5, read: "#090"), (number: 22, write: "$0950")]),
         stations: [(id: "counter", address: 9, kind: Module, model: "4080")])"##;
    let cycle = r#"cycles: [(end: Passes(3),
        setup: [(do: WriteVariable(station: "adam", number: 22, value: Switch(true)))],
        body: [(do: ReadVariable(channel: "count", station: "adam", number: 5))])]"#;
    let rig = Rig::new(project("", stations, cycle));
    let counts = rig.finish(&rig.start()).data.numbers("count");
    let per_second = counts[2].unwrap() - counts[1].unwrap();
    assert!((per_second - 1000.0).abs() < 5.0, "{counts:?}");
}

#[test]
fn a_value_cannot_smuggle_a_command_into_a_write_action() {
    let rig = Rig::new(builtin("oven-thermostat"));
    let outcome =
        rig.operate("supply", async |locked| locked.write_variable(1, "1;:APPL P6V,6").await);
    assert!(outcome.is_err());
    assert!(rig.received(&[1, 2]).iter().all(|message| !message.contains("APPL")));
}
