//! Small things that once gave a wrong number, or lost something without a word.

use std::fs;

use fieldbench_core::description::Library;
use fieldbench_core::instrument::scanner::{ChannelSetup, ScanPlan};
use fieldbench_core::project::{Project, ProjectFile};
use fieldbench_core::protocol::Failure;
use fieldbench_core::sim::Fault;
use fieldbench_core::wire::{CharFormat, LineSettings};

use crate::rig::Rig;
use crate::steps::bench;

#[test]
fn a_linear_sweep_through_zero_logs_zero() {
    for (span, middle) in
        [("from: -0.1, to: 0.3, count: 5", 1), ("from: 0.3, to: -0.1, count: 5", 3)]
    {
        let cycle =
            format!(r#"end: Passes(1), body: [(do: Sweep(channel: "x", points: Linear({span})))]"#);
        let rig = Rig::new(bench(&cycle, ""));
        assert_eq!(rig.finish(&rig.start()).data.column("x")[middle], "0", "{span}");
    }
}

#[test]
fn channels_that_differ_only_in_blanks_are_a_mistake() {
    let problems = |other: &str| {
        let cycle = format!(
            r#"body: [(do: Compute(channel: "pad", formula: "1")),
                (do: Compute(channel: "{other}", formula: "2"))]"#
        );
        bench(&cycle, "").problems(&Library::builtin())
    };
    for twin in ["pad ", " pad"] {
        let found = problems(twin);
        assert!(found.iter().any(|it| it.text.contains("only in its blanks")), "{found:?}");
    }
    assert_eq!(problems("pad 2"), []);
}

#[test]
fn a_second_description_of_one_model_is_reported_with_both_files() {
    let folder = tempfile::tempdir().unwrap();
    for (file, model) in [("a.ron", "Box"), ("b.ron", "Box"), ("c.ron", "BOX")] {
        let text = format!(r#"(version: 2, model: "{model}", title: "{file}")"#);
        fs::write(folder.path().join(file), text).unwrap();
    }
    let library = Library::with_folder(folder.path());
    assert_eq!(library.describe(&Project::default(), "Box").unwrap().title, "a.ron");
    let faults: Vec<_> = library.faults().iter().map(ToString::to_string).collect();
    assert_eq!(faults.len(), 2, "{faults:?}");
    for (fault, file) in faults.iter().zip(["b.ron", "c.ron"]) {
        assert!(fault.contains(file) && fault.contains("a.ron describes the model"), "{fault}");
    }
}

#[test]
fn the_trigger_flag_is_not_asked_for_again_when_its_answer_is_lost() {
    let rig = Rig::humming("");
    rig.order("scope", ":AUT;:TIM:RANG 2E-3;:TRIG:MODE NORM;SOUR CHAN1;LEV 0");
    let acquisition = rig.operate("scope", async |locked| locked.arm().await).unwrap();
    rig.pass(1.0);
    rig.inject(&[5], Fault::LoseNextReply);
    let outcome = rig.operate("scope", async move |locked| locked.complete(acquisition).await);
    let received = rig.received(&[5]);
    assert_eq!(received.iter().filter(|it| *it == ":TER?").count(), 1, "{received:?}");
    assert!(outcome.is_err(), "{outcome:?}");
}

#[test]
fn a_scan_list_is_sent_as_ranges_and_reads_back_whole() {
    let rig = Rig::humming("");
    let (mut setup, mut plan) = (ChannelSetup::default(), ScanPlan::default());
    setup.quantity = "dc_volts".into();
    let channels: Vec<u16> = (101..=110).chain([112, 113]).chain(115..=120).collect();
    plan.channels = channels.iter().map(|channel| (*channel, setup.clone())).collect();
    rig.operate("scanner", async move |locked| locked.set_scan_plan(&plan).await).unwrap();
    let received = rig.received(&[1, 1]);
    let list = "(@101:110,112,113,115:120)";
    assert!(received.iter().any(|it| it.contains("SCAN") && it.contains(list)), "{received:?}");
    let read_back = rig.operate("scanner", async |locked| locked.scan_plan().await).unwrap();
    assert_eq!(read_back.channels.into_keys().collect::<Vec<_>>(), channels);
}

#[test]
fn a_34401a_works_with_the_direct_default_and_not_with_one_stop_bit() {
    let text = r#"(version: 2, links: [(simulated: true, mode: Direct, root: (id: "it", model: "34401A"))])"#;
    let rig = Rig::new(ProjectFile::parse("test", text).unwrap().project);
    assert!(rig.send("*IDN?").unwrap().contains("34401A"));
    rig.simulator(|simulator| simulator.set_host_line(LineSettings::new(9600, CharFormat::F7E1)));
    assert!(matches!(rig.send("*IDN?"), Err(Failure::Silent(_))));
}

#[test]
fn the_generator_and_the_supply_need_two_stop_bits_too() {
    for model in ["33120A", "E3631A"] {
        let identity = |line| Rig::cabled("it", model, line).send("*IDN?");
        assert!(identity("9600 8N2").unwrap().contains(model));
        assert!(matches!(identity("9600 8N1"), Err(Failure::Silent(_))), "{model}");
    }
}
