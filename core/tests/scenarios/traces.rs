//! The scope and the logic analyser.

use std::cell::RefCell;
use std::rc::Rc;

use fieldbench_core::description::Library;
use fieldbench_core::instrument::Reason;
use fieldbench_core::instrument::trace::{Lanes, Measurement, Window};
use fieldbench_core::protocol::Failure;

use crate::bench::assert_near;
use crate::rig::{Rig, Table};

fn autoscaled(cycle: &str) -> Rig {
    let rig = Rig::humming(cycle);
    rig.order("scope", ":AUT;:TIM:RANG 2E-3");
    rig
}

#[test]
fn the_scope_shows_the_filter_at_work() {
    let rig = autoscaled("");
    let [input, output] = [1, 2]
        .map(|n| rig.operate("scope", async move |locked| locked.waveform(n, 1000).await).unwrap());
    let truth = rig.simulator(|simulator| simulator.truth());
    assert_near(input.measure(Measurement::PeakToPeak).unwrap(), truth.generator_volts_pp, 0.04);
    assert_near(output.measure(Measurement::Rms).unwrap(), truth.filter_output_volts_rms, 0.02);
    assert_near(output.measure(Measurement::Frequency).unwrap(), 2000.0, 0.01);
    assert_near(input.spectrum(Window::Hann).unwrap().peak().unwrap().0, 2000.0, 0.02);
    rig.order("scope", ":BLAN CHAN4");
    let hidden = rig.operate("scope", async |locked| locked.waveform(4, 100).await);
    assert_eq!(hidden, Err(Reason::ChannelOff(4)));
}

#[test]
fn sixteen_lanes_cross_a_seven_bit_bridge_with_progress() {
    let rig = Rig::humming("");
    rig.order("logic", ":TIM:RANG 0.2");
    let (trace, progress) = rig.operate("logic", async |mut locked| {
        let progress = Rc::new(RefCell::new(Vec::new()));
        let heard = progress.clone();
        locked.on_progress(move |transfer| heard.borrow_mut().push(transfer));
        (locked.logic_trace(Lanes::All, 2048).await.unwrap(), progress.take())
    });
    let counts: Vec<_> = trace.stretches(u16::MAX).map(|(_, count)| count).collect();
    assert!((399..=401).contains(&counts.len()), "{}", counts.len());
    assert!(counts.array_windows().all(|[a, b]| *b == a.wrapping_add(1)), "{counts:?}");
    assert_near(trace.measure(3, Measurement::Frequency).unwrap(), 125.0, 0.01);
    let of_the_block = progress.iter().filter(|transfer| transfer.bytes_in_all == Some(4106));
    assert!(of_the_block.count() > 10, "{progress:?}");
}

#[test]
fn a_seven_bit_cable_is_refused_before_the_block_is_asked_for() {
    let rig = Rig::cabled("scope", "54601A", "9600 7E1");
    let outcome = rig.operate("scope", async |locked| locked.waveform(1, 100).await);
    assert_eq!(outcome, Err(Reason::Bus(Failure::BinaryOnSevenBits)));
    assert!(!rig.received(&[]).concat().contains("DATA?"));
}

#[test]
fn a_stopped_scope_does_not_give_its_old_picture_as_a_reading() {
    let rig = autoscaled("");
    assert_near(rig.value("scope", "frequency", &[]).unwrap(), 2000.0, 0.01);
    rig.order("scope", ":STOP");
    rig.order("generator", "FREQ 3000");
    assert_near(rig.value("scope", "frequency", &[]).unwrap(), 3000.0, 0.01);
}

#[test]
fn without_a_trigger_the_scope_says_so_and_stays_in_reach() {
    let rig = autoscaled("");
    rig.order("scope", ":TRIG:MODE NORM;SOUR CHAN1;LEV 0.6");
    assert_eq!(rig.value("scope", "frequency", &[]), Err(Reason::NoTrigger));
    rig.order("scope", ":TRIG:LEV 0");
    assert_near(rig.value("scope", "frequency", &[]).unwrap(), 2000.0, 0.01);
}

#[test]
fn every_described_measurement_is_answered() {
    let rig = autoscaled("");
    rig.order("logic", ":TIM:RANG 0.01");
    for (station, model) in [("scope", "54601A"), ("logic", "54620A")] {
        for quantity in &Library::builtin().describe(&rig.project, model).unwrap().quantities {
            let value = rig.value(station, &quantity.id, &[]);
            assert!(value.is_ok(), "{model} {}: {value:?}", quantity.id);
        }
    }
    assert_near(rig.value("logic", "duty", &[("lane", "1")]).unwrap(), 50.0, 0.02);
}

#[test]
fn each_capture_gets_a_file_of_its_own_and_a_note_in_its_row() {
    let rig = autoscaled(
        r#"period: "1s", end: Passes(2), body: [
            (do: Capture(name: "../data", station: "scope", input: 2, points: 100)),
            (do: Capture(name: "../data", station: "logic", points: 256)),
        ]"#,
    );
    let log = rig.finish(&rig.start());
    let note = |a, b| {
        format!("trace saved as trace-0000{a}-data.csv | trace saved as trace-0000{b}-data.csv")
    };
    assert_eq!(log.data.column("notes"), [note(1, 2), note(3, 4)]);
    let scope = Table::read(&log.folder.join("trace-00003-data.csv"));
    let peak = scope.numbers("channel 2").into_iter().flatten().fold(0.0, f64::max);
    let rms = rig.simulator(|simulator| simulator.truth().filter_output_volts_rms);
    assert_near(peak, rms * 2f64.sqrt(), 0.06);
    let logic = Table::read(&log.folder.join("trace-00004-data.csv"));
    assert_eq!((scope.rows.len(), logic.rows.len(), logic.header.len()), (100, 256, 17));
}

#[test]
fn a_missed_capture_is_noted_and_the_pass_goes_on() {
    let rig = autoscaled(
        r#"end: Passes(1), body: [
            (do: Capture(station: "scope"), timeout: "1s"),
            (do: Measure(channel: "oven", station: "scanner", quantity: "thermocouple")),
        ]"#,
    );
    rig.order("scope", ":TRIG:MODE NORM;SOUR CHAN1;LEV 0.6");
    let log = rig.finish(&rig.start());
    assert!(log.data.column("notes")[0].contains("no trigger came"));
    assert!(log.data.numbers("oven")[0].is_some());
}

#[test]
fn a_capture_that_cannot_work_is_refused_before_the_run() {
    for (step, mistake) in [
        (r#"station: "meter""#, "Meter is no scope"),
        (r#"station: "scope", input: 5"#, "not one of 1, 2, 3, 4"),
        (r#"station: "scope", points: 300"#, "not one of 100, 200"),
    ] {
        let rig = Rig::humming(&format!("body: [(do: Capture({step}))]"));
        let problems = rig.project.problems(&Library::builtin());
        assert!(problems.iter().any(|problem| problem.text.contains(mistake)), "{problems:?}");
    }
}
