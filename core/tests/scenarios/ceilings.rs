//! The user's ceilings hold on every route to a source.

use fieldbench_core::Priority;
use fieldbench_core::description::Library;
use fieldbench_core::instrument::Reason;
use fieldbench_core::project::{Options, Project, Value};
use fieldbench_core::protocol::Failure;

use crate::rig::{Rig, builtin, project};

const SUPPLY: &[u8] = &[4];

fn demo_with(station: &str, ceilings: &[(&str, f64)]) -> Rig {
    let mut demo = builtin("demo");
    let ceilings = ceilings.iter().map(|(id, ceiling)| ((*id).to_owned(), *ceiling));
    demo.station_mut(&station.into()).unwrap().ceilings = ceilings.collect();
    let rig = Rig::new(demo);
    rig.send(":dev3:SYST:REM").unwrap();
    rig.send(":dev4:SYST:REM").unwrap();
    rig
}

#[track_caller]
fn refused(rig: &Rig, message: &str) -> String {
    match rig.send(message) {
        Err(Failure::OverCeiling(why)) => why,
        other => panic!("{message} gave {other:?}"),
    }
}

#[track_caller]
fn passes(rig: &Rig, message: &str) {
    assert_eq!(rig.send(message).map(drop), Ok(()), "{message}");
    rig.pass(0.5);
}

fn set(
    rig: &Rig,
    station: &'static str,
    setting: &'static str,
    value: Value,
) -> Result<(), Reason> {
    rig.job(async move |lab| {
        let locked = lab.instrument(&station.into())?.lock(Priority::Operator).await;
        locked.set(setting, &Options::new(), &value).await
    })
}

#[test]
fn no_spelling_of_a_supply_command_passes_a_ceiling() {
    let rig = demo_with("supply", &[("p6v_volts", 3.3), ("p25v_amps", 0.5)]);
    let why = refused(&rig, ":dev4:APPL P6V,5");
    assert_eq!(
        why,
        r#"with APPL P6V,5, "6 V voltage" of Supply would be 5 V, above your ceiling of 3.3 V"#
    );
    for message in [
        "VOLT 3.31",
        "apply p6v, max",
        "APPL P25V,1,DEF",
        "sour:voltage:lev:imm:ampl 4000 mV",
        "VOLT 0.005KV",
        "VOLT 5E0",
        "VOLT #H5",
        "VOLT UP",
        "INST P25V;:VOLT 5;CURR 600MA",
        "INST:NSEL 2;:SOUR:VOLT 1;*CLS;CURR MAX",
        "INST P25V;:INST P6V;VOLT 5",
        "APPL P25V,99;:VOLT 5",
        "VOLT?;:VOLT 5",
        "VOLT:TRIG 5",
        "INIT",
        "*RCL 1",
        "*RST",
        "OUTP ON",
        "DISP:TEXT \"\x03\"",
        "SND \"VOLT 5\"",
        "NODE:C? 1,1,\"VOLT 5\"",
        "VAR1 5",
    ] {
        refused(&rig, &format!("dev4:{message}"));
    }
    refused(&rig, ":dev0:APPL P6V,5");
    assert_eq!(rig.peek(SUPPLY, "APPL? P6V"), "\"0.000000,5.000000\"");
}

#[test]
fn what_keeps_the_ceilings_passes() {
    let rig = demo_with("supply", &[("p6v_volts", 3.3), ("p25v_amps", 0.5)]);
    for message in ["VOLT 3300mV", "INST P25V", "VOLT 20;CURR 0.5", "OUTP ON", "MEAS? P6V", "*CLS"]
    {
        passes(&rig, &format!("dev4:{message}"));
    }
    assert_eq!(rig.peek(SUPPLY, "APPL? P25V"), "\"20.000000,0.500000\"");
    assert_eq!(rig.peek(SUPPLY, "OUTP?"), "1");
    passes(&rig, ":dev0:OUTP OFF");
    assert_eq!(rig.peek(SUPPLY, "OUTP?"), "0");
}

#[test]
fn tracking_does_not_carry_one_output_past_the_ceiling_of_the_other() {
    let rig = demo_with("supply", &[("n25v_volts", 5.0)]);
    refused(&rig, ":dev4:INST P25V;:VOLT 12;:OUTP:TRAC ON");
    set(&rig, "supply", "p25v_volts", Value::Number(12.0)).unwrap();
    assert!(set(&rig, "supply", "tracking", Value::Switch(true)).is_err());
    set(&rig, "supply", "p25v_volts", Value::Number(4.0)).unwrap();
    set(&rig, "supply", "tracking", Value::Switch(true)).unwrap();
    assert!(set(&rig, "supply", "p25v_volts", Value::Number(12.0)).is_err());
    refused(&rig, ":dev4:VOLT 12");
    assert_eq!(rig.peek(SUPPLY, "APPL? N25V"), "\"-4.000000,1.000000\"");
}

#[test]
fn a_generators_amplitude_is_held_whatever_its_unit_and_load() {
    let rig = demo_with("generator", &[("amplitude", 2.0)]);
    passes(&rig, ":dev3:APPL:SIN 5 KHZ, 1.5 VPP, -0.5 V");
    for message in
        ["APPL:SQU 1000,3", "VOLT MAX", "VOLT 1 VRMS", "VOLT:UNIT VRMS;:VOLT 1", "OUTP:LOAD INF"]
    {
        refused(&rig, &format!(":dev3:{message}"));
    }
    passes(&rig, ":dev3:VOLT:UNIT VRMS");
    refused(&rig, ":dev3:VOLT 1");
    for message in
        ["VOLT 1 VPP", "OUTP:LOAD INF", "FUNC:SHAP TRI", "AM:STAT ON", "APPL:DC DEF,DEF,0"]
    {
        passes(&rig, &format!(":dev3:{message}"));
    }
}

#[test]
fn an_analog_output_is_held_in_whatever_format_it_is_written() {
    let rig = demo_with("analog-out", &[("volts", 5.0)]);
    let to_module = |request: &str| format!(":dev1:dev2:dev3:snd? \"{request}\"");
    for request in ["#0206.000", "#02+060.00", "#02FFF", "%0202300600", "$024"] {
        refused(&rig, &to_module(request));
    }
    for request in ["#0204.500", "$028", "#050"] {
        passes(&rig, &to_module(request));
    }
    assert!(set(&rig, "analog-out", "volts", Value::Number(5.1)).is_err());
    assert!(set(&rig, "analog-out", "range", Value::Text("30".into())).is_err());
    assert_eq!(rig.send(&to_module("$026")).unwrap(), "!0204.500");
}

fn thermostat(ceiling: f64) -> Project {
    let mut thermostat = builtin("oven-thermostat");
    thermostat.station_mut(&"supply".into()).unwrap().ceilings.insert("p25v_volts".into(), ceiling);
    thermostat
}

#[test]
fn variables_and_rules_are_held_too() {
    assert_eq!(thermostat(24.0).problems(&Library::builtin()), []);
    let problems = thermostat(12.0).problems(&Library::builtin());
    assert!(problems[0].text.contains("24 V, above your ceiling of 12 V"), "{problems:?}");

    let rig = Rig::new(thermostat(12.0));
    let [loaded, high, low] = rig.job(async |lab| {
        let locked =
            async |id: &str| lab.instrument(&id.into()).unwrap().lock(Priority::Operator).await;
        let (loaded, supply) =
            (locked("oven-room").await.load_setup().await, locked("supply").await);
        [loaded, supply.write_variable(1, "13").await, supply.write_variable(1, "11").await]
    });
    assert!(matches!(loaded, Err(Reason::BadSetup(_))));
    assert!(matches!(high, Err(Reason::Bus(Failure::OverCeiling(_)))));
    assert_eq!(low, Ok(()));
    refused(&rig, ":dev1:dev2:var1 MAX");
    rig.pass(1.0);
    assert_eq!(rig.peek(&[1, 2], "APPL? P25V"), "\"11.000000,1.000000\"");
}

#[test]
fn a_raw_step_is_checked_before_the_run_and_again_when_a_ceiling_is_lowered_in_it() {
    let with_ceiling = |volts: f64| {
        let supply = format!(
            r#"(id: "s", address: 4, model: "E3631A", ceilings: {{"p6v_volts": {volts}}})"#
        );
        project(
            "",
            &supply,
            r#"cycles: [(period: "1s", body: [(do: Raw(station: "s", message: "APPL P6V,4"))])]"#,
        )
    };
    assert_eq!(with_ceiling(3.0).problems(&Library::builtin()).len(), 1);
    let rig = Rig::new(with_ceiling(5.0));
    let run = rig.start();
    rig.pass(3.0);
    rig.session.update(&with_ceiling(3.0));
    rig.pass(1.0);
    let before = rig.received(SUPPLY);
    rig.pass(3.0);
    assert_eq!(rig.received(SUPPLY), before);
    assert!(run.events(0).iter().any(|event| event.text.contains("above your ceiling of 3 V")));
}

#[test]
fn no_sequence_of_messages_takes_the_simulated_supply_past_a_ceiling() {
    let headers = [
        "VOLT",
        ":SOUR:VOLT:LEV",
        "CURR",
        ":APPL P6V,",
        ":APPL P25V,",
        ":APPL N25V,",
        ":APPL P25V,1,",
    ];
    let values = ["0", "0.4", "2", "-2", "4", "7", "-7", "20", "99", "MAX", "MIN", "DEF", "900 MV"];
    let others = [
        ":INST P6V",
        ":INST P25V",
        ":INST:SEL N25V",
        ":INST:NSEL 2",
        ":INST X",
        ":OUTP:TRAC ON",
        ":OUTP:TRAC 0",
        ":INST:COUP ALL",
        ":INST:COUP NONE",
        "*CLS",
    ];
    let rig = demo_with("supply", &[("p6v_volts", 3.0), ("p25v_volts", 10.0), ("n25v_volts", 5.0)]);
    let (mut random, mut sent) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..600 {
        let units = (0..random.usize(1..4)).map(|_| match random.bool() {
            true => {
                format!("{} {}", random.choice(headers).unwrap(), random.choice(values).unwrap())
            }
            false => random.choice(others).unwrap().into(),
        });
        let message = format!("dev4:*CLS;{}", units.collect::<Vec<_>>().join(";"));
        sent += u32::from(rig.send(&message).is_ok());
        rig.pass(0.3);
        for (output, ceiling) in [("P6V", 3.0), ("P25V", 10.0), ("N25V", 5.0)] {
            let levels = rig.peek(SUPPLY, &format!("APPL? {output}"));
            let volts = fieldbench_core::instrument::number(levels.as_bytes(), 1).unwrap();
            assert!(volts.abs() <= ceiling, "{output} is at {volts} V after {message}");
        }
    }
    assert!((200..500).contains(&sent), "{sent} were sent");
}
