//! The example projects, against the physics of the simulator.

use fieldbench_core::cycle::Outcome;
use fieldbench_core::project::{Action, Value};
use fieldbench_core::sim::{FILTER_CORNER_HZ, Fault, Truth};

use crate::rig::{Log, Rig, builtin};

fn truth(rig: &Rig) -> Truth {
    rig.simulator(|simulator| simulator.truth())
}

fn pairs(log: &Log, x: &str, y: &str) -> Vec<(f64, f64)> {
    let cells = log.data.numbers(x).into_iter().zip(log.data.numbers(y));
    cells.map(|(x, y)| (x.unwrap(), y.unwrap())).collect()
}

#[test]
fn the_filters_gain_follows_its_corner_frequency() {
    let rig = Rig::new(builtin("filter-response"));
    let log = rig.finish(&rig.start());
    assert_eq!(
        (&log.outcome, log.data.rows.len(), log.events_with("raised")),
        (&Outcome::Completed, 21, 0)
    );
    for (hz, gain_db) in pairs(&log, "frequency", "gain") {
        let true_db = -10.0 * (1.0 + (hz / FILTER_CORNER_HZ).powi(2)).log10();
        assert!((gain_db - true_db).abs() < 0.1, "{gain_db} dB at {hz} Hz, not {true_db}");
    }
    assert!(truth(&rig).filter_output_volts_rms < 1e-6);
}

#[test]
fn the_iv_curve_is_the_loads_until_the_current_limit() {
    let rig = Rig::new(builtin("iv-curve"));
    let run = rig.start();
    rig.pass(10.0);
    let midway = truth(&rig);
    assert_eq!(midway.heater_volts, 0.0);
    let log = rig.finish(&run);
    assert_eq!((&log.outcome, log.data.rows.len()), (&Outcome::Completed, 25));
    for (volts, amps) in pairs(&log, "setpoint", "current") {
        let true_amps = (volts * midway.load_amps / midway.load_volts).min(0.5);
        assert!((amps - true_amps).abs() < 0.005, "{amps} A at {volts} V, not {true_amps}");
    }
    assert!(!truth(&rig).supply_on);
}

#[test]
fn the_oven_soaks_at_its_set_point() {
    let rig = Rig::new(builtin("oven-soak"));
    let run = rig.start();
    rig.pass(120.0);
    for _ in 0..20 {
        rig.pass(10.0);
        let celsius = truth(&rig).oven_celsius;
        assert!((celsius - 60.0).abs() < 0.5, "{celsius}");
    }
    let log = rig.finish(&run);
    assert_eq!((&log.outcome, log.events_with("raised")), (&Outcome::Completed, 0));
    assert_eq!((run.status().overruns, truth(&rig).supply_on), (0, false));
}

#[test]
fn the_cut_off_ends_a_soak_whose_heater_stays_on() {
    let mut project = builtin("oven-soak");
    let Action::Set(drive) = &mut project.cycles[0].body[2].action else { panic!() };
    drive.value = Value::Number(24.0);
    let rig = Rig::new(project);
    assert_eq!(rig.finish(&rig.start()).outcome, Outcome::Tripped("Over-temperature".into()));
    let end = truth(&rig);
    assert!(!end.supply_on && (69.0..72.0).contains(&end.oven_sensor_celsius), "{end:?}");
}

#[test]
fn the_heater_goes_off_when_the_thermometer_is_lost() {
    for after_s in [10.0, 100.0] {
        let rig = Rig::new(builtin("oven-soak"));
        let run = rig.start();
        rig.pass(after_s);
        rig.inject(&[1], Fault::Unplug);
        rig.pass(15.0);
        assert!(!truth(&rig).supply_on);
        assert_ne!(rig.finish(&run).outcome, Outcome::Completed);
    }
}

#[test]
fn the_production_test_passes_the_bench_and_fails_an_empty_fixture() {
    let rig = Rig::new(builtin("production-test"));
    let run = rig.start();
    let log = rig.finish(&run);
    assert_eq!((run.status().checks_passed, run.status().checks_failed), (3, 0));
    let loss_db = |hz: f64| 10.0 * (1.0 + (hz / FILTER_CORNER_HZ).powi(2)).log10();
    let (_, rejection_db) = pairs(&log, "resistance", "rejection")[0];
    assert!((rejection_db - (loss_db(10_000.0) - loss_db(100.0))).abs() < 0.1, "{rejection_db}");

    let mut project = builtin("production-test");
    project.station_mut(&"meter".into()).unwrap().simulation.wiring =
        fieldbench_core::project::Wiring::Unconnected;
    let rig = Rig::new(project);
    let run = rig.start();
    rig.finish(&run);
    assert_eq!((run.status().checks_passed, run.status().checks_failed), (0, 3));
}
