//! Variables that read ADAM modules, on their slave and polled by a bridge.

use fieldbench_core::Priority;
use fieldbench_core::cycle::Run;
use fieldbench_core::project::Value;

use crate::rig::{Rig, project};
use crate::transcript::options;

/// A bridge that polls variable 1 of an Advantech slave. Its rule switches a supply on.
fn polled(variable: &str, modules: &str, when: &str, unit: &str) -> Rig {
    let stations = format!(
        r#"(id: "generator", address: 2, model: "33120A"),
        (id: "room", address: 1, kind: Bridge,
         setup: (
            polls: [(number: 1, station: "adam", variable: 1, period: "500ms")],
            rules: [(watch: 1, when: {when}, station: "supply", variable: 1, value: "1")]),
         stations: [
            (id: "adam", address: 3, kind: Advantech,
             setup: (variables: [(number: 1, unit: "{unit}", {variable})]), stations: [{modules}]),
            (id: "supply", address: 4, model: "E3631A",
             setup: (variables: [(number: 1, write: "SYST:REM;:OUTP {{}}")]))])"#
    );
    let cycle = r#"cycles: [(period: "1s", body: [
        (do: ReadVariable(channel: "polled", station: "room", number: 1)),
        (do: ReadVariable(channel: "own", station: "adam", number: 1))])]"#;
    Rig::new(project("", &stations, cycle))
}

fn latest(run: &Run) -> Vec<f64> {
    let channels = run.status().channels.clone();
    channels.into_iter().map(|channel| channel.latest.unwrap().1.unwrap()).collect()
}

fn rule_has_acted(rig: &Rig) -> bool {
    rig.peek(&[1, 4], "OUTP?") == "1"
}

fn set(rig: &Rig, station: &'static str, setting: &'static str, value: Value) {
    rig.job(async move |lab| {
        let locked = lab.instrument(&station.into())?.lock(Priority::Operator).await;
        locked.set(setting, &options(&[]), &value).await
    })
    .unwrap();
}

#[test]
fn a_count_is_decoded_from_hex_in_a_poll_and_in_a_rule() {
    let counter = r#"(id: "counter", address: 9, kind: Module, model: "4080")"#;
    let rig = polled(r##"read: "#090""##, counter, "Above(26.5)", "");
    rig.order("generator", "FREQ 0.25");
    rig.operate("counter", async |locked| locked.act("clear", &options(&[])).await).unwrap();
    let run = rig.start();
    rig.pass(8.0);
    let mut counts = Vec::new();
    for _ in 0..130 {
        rig.pass(1.0);
        let [polled, own] = latest(&run)[..] else { panic!("two channels") };
        assert!((polled - own).abs() <= 1.0, "{polled} and {own}");
        // The rule sees a count a moment before or after the run does.
        if !(26.0..=27.0).contains(&polled) {
            assert_eq!(rule_has_acted(&rig), polled > 26.5, "at {polled}");
        }
        counts.push(polled);
    }
    counts.dedup();
    assert!(counts.array_windows().all(|[a, b]| *b == a + 1.0), "{counts:?}");
    assert!(counts.contains(&10.0) && counts.contains(&32.0), "{counts:?}");
}

#[test]
fn a_millivolt_range_gives_volts_in_a_variable_a_poll_and_a_rule() {
    let modules = r#"(id: "out", address: 2, kind: Module, model: "4021"),
        (id: "in", address: 5, kind: Module, model: "4017")"#;
    let rig = polled(r##"read: "#052""##, modules, "Above(0.3)", "V");
    set(&rig, "in", "range", Value::Text("0B".into()));
    set(&rig, "out", "volts", Value::Number(0.23));
    let run = rig.start();
    for (volts, has_acted) in [(0.23, false), (0.4, true)] {
        set(&rig, "out", "volts", Value::Number(volts));
        rig.pass(10.0);
        let read = latest(&run);
        assert!(read.len() == 2 && read.iter().all(|it| (it - volts).abs() < 0.01), "{read:?}");
        assert_eq!(rule_has_acted(&rig), has_acted, "at {volts} V");
    }
}
