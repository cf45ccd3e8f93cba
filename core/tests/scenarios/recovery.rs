//! Runs that meet trouble: every gap has its reason, and the run goes on.

use std::time::Duration;

use fieldbench_core::Priority;
use fieldbench_core::cycle::{Control, Outcome};
use fieldbench_core::project::{End, Project};
use fieldbench_core::protocol::Request;
use fieldbench_core::sim::Fault;

use crate::rig::{Rig, Table, builtin, project};

const STATIONS: &str = r#"
    (id: "meter", address: 2, model: "34401A"),
    (id: "supply", address: 4, model: "E3631A"),
    (id: "scanner", address: 5, model: "34970A")"#;

fn bench(cycle: &str) -> Project {
    project("", STATIONS, &format!("cycles: [({cycle})]"))
}

/// The supply drives 5 V into the load, and the meter measures it.
fn load_bench(passes: u64, range: &str) -> Project {
    bench(&format!(
        r#"end: Passes({passes}),
        setup: [(do: Set(station: "supply", setting: "p6v_volts", value: Number(5))),
                (do: Set(station: "supply", setting: "output", value: Switch(true)))],
        body: [(do: Measure(channel: "load", station: "meter", quantity: "dc_volts", options: {{"nplc": "1", "range": "{range}"}})),
               (do: Measure(channel: "current", station: "supply", quantity: "p6v_amps"))]"#
    ))
}

#[track_caller]
fn assert_right_or_explained(data: &Table, channel: &str, truth: f64) -> usize {
    let mut gaps = 0;
    for (value, notes) in data.numbers(channel).into_iter().zip(data.column("notes")) {
        assert!(
            value.map_or(notes.contains(&format!("{channel}: ")), |value| (value - truth).abs()
                < 0.01),
            "{value:?} {notes}"
        );
        gaps += usize::from(value.is_none());
    }
    gaps
}

#[test]
fn an_overload_is_an_empty_cell_with_its_reason() {
    let rig = Rig::new(load_bench(2, "1"));
    let run = rig.start();
    let log = rig.finish(&run);
    assert_eq!(
        (log.data.column("load"), log.data.column("notes")),
        (vec![""; 2], vec!["load: overload"; 2])
    );
    assert_eq!((log.outcome, run.status().channels[0].statistics.count()), (Outcome::Completed, 0));
}

#[test]
fn one_damaged_frame_costs_no_reading_and_a_noisy_line_gives_no_wrong_one() {
    let rig = Rig::new(load_bench(100, "10"));
    let run = rig.start();
    rig.pass(6.0);
    rig.inject(&[2], Fault::DamageNextReply);
    rig.pass(4.0);
    assert_eq!(run.status().missed(), 0);
    rig.inject(&[2], Fault::Noise { probability: 0.03 });
    rig.pass(60.0);
    rig.inject(&[2], Fault::Noise { probability: 0.0 });
    let log = rig.finish(&run);
    assert!(assert_right_or_explained(&log.data, "load", 5.0) > 0);
    assert_right_or_explained(&log.data, "current", 0.5);

    assert_eq!(log.data.column("notes").last(), Some(&""));
}

#[test]
fn a_dead_station_with_ten_channels_is_backed_off_and_returns_unaided() {
    let channels = (1..=10).map(|n| {
        format!(r#"(do: Raw(channel: "t{n}", station: "scanner", message: "DATA:POIN?")),"#)
    });
    let body: String = channels.collect();
    let rig = Rig::new(bench(&format!(
        r#"period: "3s", end: Passes(40), body: [{body} (do: Measure(channel: "load", station: "meter", quantity: "dc_volts"))]"#
    )));
    let run = rig.start();
    rig.pass(10.0);
    rig.inject(&[5], Fault::Unplug);
    rig.pass(60.0);
    rig.inject(&[5], Fault::Plug);
    let log = rig.finish(&run);
    assert!(log.data.numbers("load").iter().all(Option::is_some));
    let times: Vec<_> = log.data.numbers("elapsed_s").into_iter().flatten().collect();
    let off_beat = times.windows(2).filter(|pair| (pair[1] - pair[0] - 3.0).abs() > 0.01).count();
    assert!(off_beat <= 2, "{times:?}");
    assert!((18..=23).contains(&assert_right_or_explained(&log.data, "t10", 0.0)));
    assert_eq!((log.events_with("lost: "), log.events_with("answers again")), (1, 1));
}

#[test]
fn a_power_cycled_meter_is_set_up_again_and_a_supply_is_not_switched_back_on() {
    let mut project = load_bench(30, "10");
    let with_current = r#"cycles: [(setup: [(do: Raw(station: "meter", message: "CONF:CURR:DC"))], body: [(do: Raw(channel: "load", station: "meter", message: "READ?"))])]"#;
    let raw = crate::rig::project("", STATIONS, with_current).cycles.remove(0);
    project.cycles[0].setup.extend(raw.setup);
    project.cycles[0].body[0] = raw.body[0].clone();
    let rig = Rig::new(project);
    let run = rig.start();
    rig.pass(8.0);
    rig.inject(&[2], Fault::InstrumentOn);
    rig.pass(22.0);
    let rows_before = run.status().rows as usize;
    assert_eq!(rig.peek(&[2], "FUNC?"), "\"CURR\"");
    rig.inject(&[4], Fault::InstrumentOn);
    let mut log = rig.finish(&run);
    assert_eq!(rig.peek(&[4], "OUTP?"), "0");
    assert!(log.data.numbers("current").last().unwrap().is_some_and(|amps| amps.abs() < 0.01));
    assert_eq!(log.events_with("set up again"), 2);
    log.data.rows.truncate(rows_before);
    assert_eq!(assert_right_or_explained(&log.data, "load", 0.5), 1);
}

#[test]
fn instruments_are_given_back_to_their_front_panels() {
    let rig = Rig::new(load_bench(1, "10"));
    rig.finish(&rig.start());
    assert_eq!(
        rig.simulator(|simulator| [2, 4].map(|address| simulator.is_remote(&[address]))),
        [Some(false); 2]
    );
}

#[test]
fn the_wrong_instrument_is_sent_no_setting() {
    let mut project = load_bench(1, "10");
    project.station_mut(&"supply".into()).unwrap().simulation.model = "33120A".into();
    let rig = Rig::new(project);
    let log = rig.finish(&rig.start());
    assert!(
        matches!(&log.outcome, Outcome::Failed(cause) if cause.contains("expected a E3631A")),
        "{}",
        log.outcome
    );
    assert!(rig.received(&[4]).iter().all(|message| message == "*IDN?"));
}

#[test]
fn a_meter_that_is_off_at_the_start_gets_its_set_up_before_its_first_reading() {
    let rig = Rig::new(bench(
        r#"end: Passes(25), setup: [(do: Raw(station: "meter", message: "CONF:RES"))],
        body: [(do: Raw(channel: "reading", station: "meter", message: "READ?"))]"#,
    ));
    rig.inject(&[2], Fault::InstrumentOff);
    let run = rig.start();
    rig.pass(15.0);
    rig.inject(&[2], Fault::InstrumentOn);
    let log = rig.finish(&run);
    assert_eq!(log.outcome, Outcome::Completed);
    let received = rig.received(&[2]);
    let position = |message: &str| received.iter().position(|got| got == message).unwrap();
    assert!(position("CONF:RES") < position("READ?"), "{received:?}");
}

#[test]
fn two_users_of_a_supply_never_get_each_others_channel() {
    let rig = Rig::new(bench(""));
    rig.send(":dev4:SYST:REM;:APPL P6V,3;:APPL P25V,20;*OPC?").unwrap();
    let user = |output: &'static str| {
        rig.session.spawn(async move |lab| {
            let mut volts = Vec::new();
            for _ in 0..5 {
                let locked =
                    lab.instrument(&"supply".into()).unwrap().lock(Priority::Operator).await;
                locked.command(&format!("INST {output}")).await.unwrap();
                volts.push(locked.read_number("VOLT?", "V").await.value.unwrap());
            }
            volts
        })
    };
    let (first, second) = (user("P6V"), user("P25V"));
    assert_eq!(
        (rig.session.wait(first).unwrap(), rig.session.wait(second).unwrap()),
        (vec![3.0; 5], vec![20.0; 5])
    );
}

#[test]
fn stop_works_during_a_slow_reading() {
    let rig = Rig::new(bench(
        r#"body: [(do: Measure(channel: "ac", station: "meter", quantity: "ac_volts", options: {"filter": "3"}))],
        cleanup: [(do: Set(station: "supply", setting: "output", value: Switch(false)))]"#,
    ));
    let run = rig.start();
    rig.pass(4.0);
    run.control(Control::Stop);
    let log = rig.finish(&run);
    assert_eq!((log.outcome, log.data.rows.len()), (Outcome::Stopped, 0));
    assert!(rig.now_s() < 6.0, "{}", rig.now_s());
    assert_eq!(rig.simulator(|simulator| simulator.is_remote(&[2])), Some(false));
}

#[test]
fn an_operator_waits_for_one_exchange_at_most_in_a_saturated_cycle() {
    let mut project = builtin("demo");
    (project.cycles[0].period, project.cycles[0].end) = (Duration::ZERO, End::Never);
    let rig = Rig::new(project);
    let _run = rig.start();
    rig.pass(10.0);
    for round in 0..40 {
        rig.pass(0.013 * f64::from(round));
        let waited_for = rig.job(async |lab| {
            lab.with_simulator(&"bench".into(), |simulator| simulator.set_tap(true));
            lab.send(&"bench".into(), Request::new(":dev4:*CLS"), |_| {}).await.unwrap();
            let tapped = lab.with_simulator(&"bench".into(), |simulator| {
                let tapped = simulator.take_tapped();
                simulator.set_tap(false);
                tapped
            });
            let requests = tapped
                .unwrap()
                .into_iter()
                .filter(|message| message.below.is_empty() && message.downward);
            requests.take_while(|message| !message.bytes.starts_with(b":0400")).count()
        });
        assert!(waited_for <= 1, "{waited_for}");
    }
}

#[test]
fn all_outputs_off_cuts_into_a_slow_query_of_the_same_source() {
    let rig = Rig::new(bench(""));
    rig.send(":dev4:SYST:REM;:OUTP ON").unwrap();
    let mut stuck = rig.session.spawn(async |lab| {
        lab.send(&"link".into(), Request::new(":dev4:MEAS:NOTHING?"), |_| {}).await
    });
    rig.pass(1.0);
    let pressed_at = rig.now_s();
    assert_eq!(rig.job(async |lab| lab.all_outputs_off().await).missed, []);
    assert_eq!(rig.peek(&[4], "OUTP?"), "0");
    assert!(rig.now_s() - pressed_at < 5.0 && stuck.take().is_some_and(|outcome| outcome.is_err()));
}

#[test]
fn one_lost_frame_anywhere_in_the_set_up_does_not_stop_a_run() {
    for fault in [Fault::LoseNextRequest, Fault::LoseNextReply, Fault::DamageNextReply] {
        for moment in 0..45 {
            let rig = Rig::new(load_bench(3, "10"));
            let run = rig.start();
            rig.pass(0.04 * f64::from(moment));
            rig.inject(&[4], fault);
            let log = rig.finish(&run);
            assert_eq!(log.outcome, Outcome::Completed, "{fault:?} at {moment}");
            assert_eq!(assert_right_or_explained(&log.data, "load", 5.0), 0);
            assert_eq!(
                rig.received(&[4]).iter().filter(|message| *message == "OUTP ON").count(),
                1
            );
        }
    }
}

#[test]
fn a_silent_instrument_with_dsr_low_points_to_the_cable() {
    let mut project = project("mode: Direct, line: \"9600 7E2\",", "", "");
    let root = &mut project.links[0].root;
    (root.kind, root.model) = (fieldbench_core::project::StationKind::Instrument, "34401A".into());
    let rig = Rig::new(project);
    rig.inject(&[], Fault::InstrumentOff);
    let message = rig.send("*IDN?").unwrap_err().to_string();
    assert!(message.contains("DSR is low") && message.contains("null-modem"), "{message}");
    rig.inject(&[], Fault::InstrumentOn);
    assert!(rig.send("*IDN?").unwrap().contains("34401A"));
}

#[test]
fn an_instrument_that_is_switched_off_delays_one_pass_and_no_more() {
    // An alarm that goes blind would switch every output off, which takes its own time.
    let mut project = builtin("demo");
    project.alarms.clear();
    let rig = Rig::new(project);
    let run = rig.start();
    rig.pass(10.0);
    rig.inject(&[1, 1], Fault::InstrumentOff);
    rig.pass(90.0);
    rig.inject(&[1, 1], Fault::InstrumentOn);
    rig.pass(20.0);
    run.control(Control::Stop);
    let log = rig.finish(&run);
    let long = log.data.numbers("elapsed_s").into_iter().flatten().collect::<Vec<_>>();
    let long: Vec<_> = long.windows(2).skip(2).filter(|pair| pair[1] - pair[0] > 2.5).collect();
    assert!(long.len() <= 1, "{long:?}");
    assert_eq!((log.events_with("lost: "), log.events_with("answers again")), (1, 1));
}

#[test]
fn a_second_run_reports_no_silence_between_the_two() {
    let rig = Rig::new(load_bench(2, "10"));
    rig.finish(&rig.start());
    assert_eq!(rig.finish(&rig.start()).events_with("after a silence"), 0);
}

#[test]
fn a_range_that_a_silent_module_could_not_be_given_fails_the_run() {
    let stations = r#"(id: "adam", address: 1, kind: Advantech,
        stations: [(id: "in", address: 5, kind: Module, model: "4017")])"#;
    let cycles = r#"cycles: [(end: Passes(1),
        setup: [(do: Set(station: "in", setting: "range", value: Text("09")))],
        body: [(do: Measure(channel: "v", station: "in", quantity: "volts"))])]"#;
    let rig = Rig::new(project("", stations, cycles));
    rig.inject(&[1], Fault::InstrumentOff);
    let outcome = rig.finish(&rig.start()).outcome;
    assert!(matches!(&outcome, Outcome::Failed(cause) if cause.contains("Range")), "{outcome}");
}
