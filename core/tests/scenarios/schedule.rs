//! When passes run and readings are taken, and what the clocks can do to that.

use std::time::{Duration, SystemTime};

use fieldbench_core::cycle::Control;
use fieldbench_core::project::Project;

use crate::rig::{Rig, Table, project};

const HOUR: Duration = Duration::from_secs(3600);

/// Meters at 10 PLC. With `one_by_one`, a wait between the steps keeps them from overlapping.
fn meters(count: u8, one_by_one: bool, cycle: &str) -> Project {
    let stations = (1..=count).map(|n| {
        format!(
            r#"(id: "m{n}", address: {n}, model: "34401A", simulation: (wiring: Unconnected)),"#
        )
    });
    let between = if one_by_one { r#"(do: Wait("0s")),"# } else { "" };
    let steps = (1..=count).map(|n| {
        format!(
            r#"(do: Measure(channel: "v{n}", station: "m{n}", quantity: "dc_volts")), {between}"#
        )
    });
    project(
        "",
        &stations.collect::<String>(),
        &format!("cycles: [({cycle}, body: [{}])]", steps.collect::<String>()),
    )
}

fn elapsed(data: &Table) -> Vec<f64> {
    data.numbers("elapsed_s").into_iter().flatten().collect()
}

#[test]
fn eight_meters_measure_at_the_same_time_and_each_keeps_its_own_value() {
    let [together, in_turn] = [false, true].map(|one_by_one| {
        let rig = Rig::new(meters(8, one_by_one, r#"period: "0s", end: Passes(4)"#));
        rig.finish(&rig.start()).data
    });
    let pass_s = |data| elapsed(data)[3] - elapsed(data)[2];
    assert!(
        pass_s(&in_turn) > 3.0 * pass_s(&together),
        "{} {}",
        pass_s(&in_turn),
        pass_s(&together)
    );
    for channel in (1..=8).map(|n| format!("v{n}")) {
        let difference =
            together.numbers(&channel)[3].unwrap() - in_turn.numbers(&channel)[3].unwrap();
        assert!(difference.abs() < 0.01, "{channel}");
    }
}

#[test]
fn a_readings_time_is_when_it_was_measured_and_not_when_it_was_collected() {
    let rig = Rig::new(meters(8, false, "end: Passes(1)"));
    rig.simulator(|simulator| simulator.set_tap(true));
    let run = rig.start();
    let times = Table::read(&rig.finish(&run).folder.join("times.csv"));
    let zero = run.status().started.unwrap().0;
    let tapped = rig.simulator(|simulator| simulator.take_tapped());
    for meter in 1..=8u8 {
        let is_reading = |message: &&fieldbench_core::sim::Tapped| {
            message.below == [meter] && !message.downward && message.bytes.len() == 17
        };
        let replied_s = (tapped.iter().rfind(is_reading).unwrap().at - zero).as_secs_f64();
        let logged_s = times.numbers(&format!("v{meter}"))[0].unwrap();
        assert!((logged_s - replied_s).abs() < 0.025, "meter {meter}: {logged_s} for {replied_s}");
    }
}

#[test]
fn set_settle_and_measure_keep_their_order() {
    let stations = r#"(id: "meter", address: 2, model: "34401A"), (id: "supply", address: 4, model: "E3631A")"#;
    let step = |volts: u8| {
        format!(
            r#"(do: Set(station: "supply", setting: "p6v_volts", value: Number({volts}))), (do: Wait("50ms")),
            (do: Measure(channel: "at {volts}", station: "meter", quantity: "dc_volts")),"#
        )
    };
    let on = r#"(do: Set(station: "supply", setting: "output", value: Switch(true)))"#;
    let cycle = format!(
        r#"cycles: [(period: "0s", end: Passes(3), setup: [{on}], body: [{}{}])]"#,
        step(1),
        step(4)
    );
    let rig = Rig::new(project("", stations, &cycle));
    let data = rig.finish(&rig.start()).data;
    for volts in [1.0, 4.0] {
        assert!(
            data.numbers(&format!("at {volts}"))
                .iter()
                .all(|value| (value.unwrap() - volts).abs() < 0.01),
            "{data:?}"
        );
    }
}

#[test]
fn the_schedule_does_not_drift_past_fifty_days() {
    let rig = Rig::new(meters(1, false, r#"period: "1001ms", end: Passes(101)"#));
    // Where signed and unsigned 32-bit counts of milliseconds would wrap.
    for wrap_s in [2_147_483.648, 4_294_967.296] {
        rig.pass(wrap_s - 50.0 - rig.now_s());
        let data = rig.finish(&rig.start()).data;
        let times = elapsed(&data);
        assert!((times[100] - times[0] - 100.1).abs() < 0.0015, "{}", times[100] - times[0]);
        assert!(data.numbers("v1").iter().all(Option::is_some));
    }
}

#[test]
fn overruns_are_recorded_and_not_caught_up() {
    let rig = Rig::new(meters(1, false, r#"period: "200ms", end: Passes(10)"#));
    let run = rig.start();
    let log = rig.finish(&run);
    assert_eq!((run.status().overruns, log.events_with("with a period of 200ms")), (9, 9));
    assert!(elapsed(&log.data).windows(2).all(|pair| pair[1] - pair[0] > 0.45));
}

#[test]
fn a_night_of_sleep_and_a_clock_set_back_are_marked_and_move_no_pass() {
    let rig = Rig::new(meters(1, false, r#"period: "1s""#));
    let run = rig.start();
    for calendar in [SystemTime::now() + 8 * HOUR, SystemTime::now() + 7 * HOUR] {
        rig.pass(5.0);
        rig.session.set_virtual_calendar(calendar);
    }
    rig.pass(5.0);
    assert_eq!(run.trend(0, 0.0..=20.0, 1000).len(), 3);
    run.control(Control::Stop);
    let log = rig.finish(&run);
    assert!(elapsed(&log.data).windows(2).all(|pair| (pair[1] - pair[0] - 1.0).abs() < 0.002));
    assert_eq!(
        (log.events_with("forward, or the computer slept"), log.events_with(" back")),
        (1, 1)
    );
    let times = log
        .data
        .column("time")
        .into_iter()
        .map(|time| chrono::DateTime::parse_from_rfc3339(time).unwrap());
    let steps: Vec<_> = times
        .collect::<Vec<_>>()
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).num_minutes())
        .filter(|step| *step != 0)
        .collect();
    assert!(matches!(steps[..], [479 | 480, -60 | -59]), "{steps:?}");
}

#[test]
fn two_runs_in_one_second_get_folders_of_their_own() {
    let rig = Rig::new(meters(1, false, "end: Passes(1)"));
    let noon = SystemTime::now();
    let folders = [(); 2].map(|()| {
        rig.session.set_virtual_calendar(noon);
        rig.finish(&rig.start()).folder
    });
    assert_eq!(format!("{}_2", folders[0].display()), folders[1].display().to_string());
}

#[test]
fn daily_files_start_at_midnight_and_lose_no_row() {
    let rig = Rig::new(meters(1, false, "daily_files: true, end: Passes(15)"));
    let run = rig.start();
    for days in [1, 2] {
        rig.pass(5.0);
        rig.session.set_virtual_calendar(SystemTime::now() + days * 24 * HOUR);
    }
    let folder = rig.finish(&run).folder;
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let tables: Vec<_> = files
        .filter(|path| path.file_name().unwrap().to_str().unwrap().starts_with("data"))
        .map(|path| Table::read(&path))
        .collect();
    assert_eq!(tables.iter().map(|table| table.rows.len()).sum::<usize>(), 15);
    assert!(
        tables.len() >= 3
            && tables.iter().all(|table| table
                .column("time")
                .windows(2)
                .all(|pair| pair[0][..10] == pair[1][..10]))
    );
}

#[test]
fn links_work_in_parallel() {
    let mut project = meters(1, true, r#"period: "0s", end: Passes(3)"#);
    let mut second = project.links[0].clone();
    (second.root.id, second.root.stations[0].id) = ("other link".into(), "other meter".into());
    project.links.push(second);
    let mut step = project.cycles[0].body[0].clone();
    if let fieldbench_core::project::Action::Measure(measure) = &mut step.action {
        (measure.channel, measure.station) = ("other".into(), "other meter".into());
    }
    let alone = Rig::new(project.clone());
    project.cycles[0].body.insert(1, step);
    let [one, both] = [alone, Rig::new(project)].map(|rig| elapsed(&rig.finish(&rig.start()).data));
    assert!(((both[2] - both[1]) - (one[2] - one[1])).abs() < 0.01, "{one:?} {both:?}");
}

#[test]
fn a_log_that_cannot_be_written_raises_an_alarm_and_loses_no_row() {
    let rig = Rig::new(meters(1, false, "daily_files: true"));
    let run = rig.start();
    rig.pass(3.0);
    // A folder in the place of tomorrow's file refuses writes, as a full disk or a lock would.
    let tomorrow = SystemTime::now() + 24 * HOUR;
    let day = chrono::DateTime::<chrono::Local>::from(tomorrow).date_naive();
    let file = run.status().folder.unwrap().join(format!("data-{day}.csv"));
    std::fs::create_dir(&file).unwrap();
    rig.session.set_virtual_calendar(tomorrow);
    // The files are written by a real thread, so it is given real time.
    let wait_until_fault_is = |present: bool| {
        let is_so = (0..1000).any(|_| {
            rig.pass(0.5);
            std::thread::sleep(Duration::from_millis(20));
            run.status().log_fault.is_some() == present
        });
        assert!(is_so);
    };
    wait_until_fault_is(true);
    assert_eq!(run.status().most_urgent_alarm().unwrap().name, "Log not written");
    rig.pass(30.0);
    std::fs::remove_dir(&file).unwrap();
    wait_until_fault_is(false);
    run.control(Control::Stop);
    let log = rig.finish(&run);
    assert_eq!((log.data.rows.len() + Table::read(&file).rows.len()) as u64, run.status().rows);
    assert_eq!(log.outcome, fieldbench_core::cycle::Outcome::Stopped);
}
