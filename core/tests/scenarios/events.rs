//! Events have codes that do not depend on their wording, and go to bounded subscribers.

use std::fs;
use std::path::Path;

use fieldbench_core::EventCode::{self, *};
use fieldbench_core::cycle::Event;
use fieldbench_core::log::{self, Export, Hints, Log, Progress};
use fieldbench_core::sim::Fault;

use crate::rig::{Rig, Table, project};

/// A meter is read five times, and in each pass one check fails and one passes.
fn rig() -> Rig {
    let body = r#"(do: Measure(channel: "volts", station: "meter", quantity: "dc_volts")),
        (do: Compute(channel: "total", formula: "1")),
        (do: Check(channel: "high", formula: "total", low: 2)),
        (do: Check(channel: "low", formula: "total", high: 2))"#;
    let cycle =
        format!(r#"cycles: [(name: "Test", period: "1s", end: Passes(5), body: [{body}])]"#);
    Rig::new(project("", r#"(id: "meter", address: 2, model: "34401A")"#, &cycle))
}

fn codes(events: &[Event]) -> Vec<EventCode> {
    events.iter().map(|event| event.code).collect()
}

fn open(folder: &Path) -> Log {
    Log::open(folder, Hints::default(), &Progress::default()).unwrap()
}

#[test]
fn each_subscriber_hears_what_the_run_logs_and_a_slow_one_keeps_only_the_latest() {
    let rig = rig();
    let (all, slow) = (rig.session.subscribe(1000), rig.session.subscribe(3));
    drop(rig.session.subscribe(1000));
    let run = rig.start();
    let folder = rig.finish(&run).folder;

    let logged: Vec<_> = open(&folder).events.iter().map(|event| event.code.unwrap()).collect();
    assert_eq!(logged[..4], [SimulationStarted, Identified, CheckFailed, CheckPassed]);
    assert_eq!((codes(&all.take()), codes(&run.events(0))), (logged.clone(), logged.clone()));
    let latest = slow.take();
    assert_eq!(codes(&latest), [CheckFailed, CheckPassed, RunCompleted]);
    assert_eq!(latest[0].number as usize, logged.len() - 3);
    assert_eq!(all.take(), []);
}

#[test]
fn a_subscriber_hears_of_the_equipment_with_no_run() {
    let rig = rig();
    let events = rig.session.subscribe(10);
    let prepare = || {
        rig.job(async |lab| {
            let meter = lab.instrument(&"meter".into()).unwrap();
            meter.lock(fieldbench_core::Priority::Operator).await.prepare().await.is_ok()
        })
    };
    rig.inject(&[2], Fault::Unplug);
    assert!(!prepare());
    rig.inject(&[2], Fault::Plug);
    rig.pass(10.0);
    assert_eq!(codes(&events.take()), [InstrumentLost, InstrumentBack]);
}

#[test]
fn verdicts_and_outcomes_are_read_from_codes_and_not_from_words() {
    let rig = rig();
    let folder = rig.finish(&rig.start()).folder;
    let Table { header, rows } = Table::read(&folder.join("events.csv"));
    let mut reworded = csv::Writer::from_path(folder.join("events.csv")).unwrap();
    reworded.write_record(&header).unwrap();
    for mut row in rows {
        row[4] = "PASS".into();
        reworded.write_record(&row).unwrap();
    }
    drop(reworded);

    let report = folder.join("report.html");
    open(&folder).export(&Export::default(), &report, &Progress::default()).unwrap();
    assert!(fs::read_to_string(report).unwrap().contains("FAIL: 5 of 10 checks failed"));
    let listed = log::list(folder.parent().unwrap()).unwrap().remove(0);
    assert_eq!(
        (listed.ending, listed.rows, listed.is_simulated),
        (Some(RunCompleted), Some(5), true)
    );
}

#[test]
fn the_events_of_a_released_run_are_given_their_codes() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats");
    let events = open(&samples.join("runs-v1/2026-12-21_08-10-20_every-event")).events;
    let expected = [
        (SimulationStarted, 1),
        (RunStopped, 1),
        (WarningRaised, 2),
        (CriticalRaised, 1),
        (AlarmReturned, 3),
        (AlarmAcknowledged, 2),
        (AlarmSuppressed, 2),
        (AlarmRestored, 2),
        (ActionDone, 1),
        (Paused, 1),
        (Resumed, 1),
        (OutputsReleased, 1),
        (Answered, 1),
        (LinkLost, 1),
        (LinkBack, 1),
        (Identified, 4),
        (InstrumentLost, 1),
        (InstrumentBack, 1),
        (SetUpLoaded, 1),
        (OutputsOff, 1),
        (Overrun, 2),
        (StepFailed, 1),
        (Note, 1),
    ];
    let with = |code| events.iter().filter(move |event| event.code == Some(code));
    for (code, count) in expected {
        assert_eq!(with(code).count(), count, "{code:?}");
    }
    assert!(with(CheckPassed).all(|event| event.text.starts_with("PASS")));
    assert!(with(CheckFailed).all(|event| event.text.starts_with("FAIL")));
    assert!(events.iter().all(|event| event.code.is_some()));
}
