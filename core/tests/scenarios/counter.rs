//! The 53131A, talking on its serial port and commanded through a gateway.

use fieldbench_core::description::Library;
use fieldbench_core::instrument::Reason;
use fieldbench_core::sim::Fault;

use crate::bench::assert_near;
use crate::rig::{Rig, project};

const COUNTER: &[u8] = &[1, 3];

#[test]
fn a_talker_is_heard_through_a_slave_and_no_line_counts_twice() {
    let rig = Rig::humming("");
    rig.pass(2.0);
    let heard: Vec<_> = (0..6)
        .map(|_| rig.operate("counter", async |locked| locked.listen().await).unwrap())
        .collect();
    for (reading, unit) in &heard {
        assert_near(reading.value.clone().unwrap(), 2000.0, 1e-4);
        assert_eq!(*unit, "Hz");
    }
    assert!(heard.array_windows().all(|[a, b]| (b.0.at - a.0.at).as_millis() > 300));
    assert_eq!(rig.received(COUNTER), [""; 0]);
}

#[test]
fn a_talker_that_falls_silent_gives_no_old_line_and_is_heard_again_after_a_node_reset() {
    let rig = Rig::humming("");
    assert!(rig.value("counter", "frequency", &[]).is_ok());
    rig.inject(COUNTER, Fault::InstrumentOff);
    rig.pass(3.0);
    assert_eq!(rig.value("counter", "frequency", &[]), Err(Reason::Stale));
    rig.inject(COUNTER, Fault::InstrumentOn);
    rig.inject(COUNTER, Fault::ResetNode);
    rig.pass(1.0);
    assert_near(rig.value("counter", "frequency", &[]).unwrap(), 2000.0, 1e-4);
}

#[test]
fn a_talker_is_heard_on_its_own_cable_without_missing_a_line() {
    let rig = Rig::cabled("counter", "53131A", "9600 8N1");
    rig.pass(3.3);
    let hertz = rig.value("counter", "frequency", &[]).unwrap();
    assert!((100.0..=1000.0).contains(&hertz), "{hertz}");
    let started_s = rig.now_s();
    for _ in 0..10 {
        assert_near(rig.value("counter", "frequency", &[]).unwrap(), hertz, 1e-4);
    }
    assert!(rig.now_s() - started_s < 7.0, "{}", rig.now_s() - started_s);
}

#[test]
fn hertz_are_logged_as_nothing_else() {
    for rig in [Rig::humming(""), Rig::cabled("counter", "53131A", "9600 8N1")] {
        for quantity in ["time", "number", "phase", "volts"] {
            let value = rig.value("counter", quantity, &[]);
            assert!(matches!(value, Err(Reason::WrongUnit { .. })), "{quantity}: {value:?}");
        }
    }
}

#[test]
fn behind_a_gateway_it_measures_every_function_and_keeps_the_trigger_level() {
    let stations = r#"(id: "counter", address: 1, model: "53131A-GPIB"), (id: "generator", address: 2, model: "33120A")"#;
    let rig = Rig::new(project("", stations, ""));
    rig.order("generator", "APPL:SQU 2000,1,0;:PULS:DCYC 30");
    rig.order("counter", ":EVEN1:LEV 0.1");
    let read = |quantity, gate| rig.value("counter", quantity, &[("gate", gate)]).unwrap();
    assert_near(read("frequency", "10"), 2000.0, 1e-4);
    assert_near(read("period", "0.01"), 5e-4, 1e-4);
    assert_eq!(rig.peek(&[1], ":EVEN1:LEV?").parse(), Ok(0.1));
    assert_near(read("total", "1"), 2000.0, 1e-3);
    assert_near(read("duty", "1"), 0.3, 0.01);
    assert_near(read("positive_width", "1"), 1.5e-4, 0.01);
    for quantity in &Library::builtin().describe(&rig.project, "53131A-GPIB").unwrap().quantities {
        let value = rig.value("counter", &quantity.id, &[]);
        assert!(value.is_ok(), "{}: {value:?}", quantity.id);
    }
}
