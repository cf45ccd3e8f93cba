//! Instruments left in odd states: readings stay right, and outputs still go off.

use fieldbench_core::arbitrary::Waveform;
use fieldbench_core::instrument::Reason;
use fieldbench_core::project::{Options, Value};
use fieldbench_core::{Priority, Task};

use crate::rig::{Rig, builtin, project};

const MODULES: &str = ":dev1:dev2:dev3:";

fn demo_after(messages: &[&str]) -> Rig {
    let rig = Rig::new(builtin("demo"));
    for station in 2..=4 {
        rig.send(&format!(":dev{station}:SYST:REM")).unwrap();
    }
    for message in messages {
        rig.send(message).unwrap();
        rig.pass(1.0);
    }
    rig
}

fn measure(rig: &Rig, station: &'static str, quantity: &'static str) -> Result<f64, Reason> {
    rig.job(async move |lab| {
        let locked = lab.instrument(&station.into())?.lock(Priority::Cycle).await;
        locked.measure(quantity, &Options::new()).await.value
    })
}

#[track_caller]
fn switch_off(rig: &Rig) {
    let report = rig.job(async |lab| lab.all_outputs_off().await);
    assert_eq!(report.missed, []);
    rig.pass(1.0);
    let truth = rig.simulator(|simulator| simulator.truth());
    assert_eq!(
        (truth.supply_on, truth.generator_volts_pp, truth.generator_offset_volts),
        (false, 0.0, 0.0)
    );
}

#[test]
fn a_meters_reading_is_right_however_the_meter_was_left() {
    let rig = demo_after(&[":dev4:APPL P6V,2;:OUTP ON"]);
    for message in [
        "CALC:FUNC NULL;STAT ON;NULL:OFFS 1.5",
        "SAMP:COUN 20;:TRIG:COUN 3;DEL 5",
        "FUNC \"RES\"",
        "TRIG:SOUR BUS",
    ] {
        assert!((measure(&rig, "meter", "dc_volts").unwrap() - 2.0).abs() < 0.01);
        rig.send(&format!(":dev2:{message}")).unwrap();
    }
    assert!((measure(&rig, "meter", "dc_volts").unwrap() - 2.0).abs() < 0.01);

    // Armed, it takes no command until it has been cleared, which costs a reading at most.
    rig.send(":dev2:TRIG:SOUR EXT;:INIT").unwrap();
    let next = measure(&rig, "meter", "dc_volts").or_else(|_| measure(&rig, "meter", "dc_volts"));
    assert!((next.unwrap() - 2.0).abs() < 0.01);
}

#[test]
fn all_outputs_off_reaches_sources_in_odd_states() {
    for (generator, supply) in [
        ("VOLT:UNIT DBM;:AM:STAT ON", "OUTP:TRAC ON;:DISP OFF"),
        ("BM:STAT ON;:TRIG:SOUR BUS", "TRIG:DEL 3600;:INIT;*TRG;*WAI"),
        ("SWE:STAT ON;:SYST:LOC", "SYST:LOC"),
        ("OUTP:LOAD INF;:FUNC:SHAP USER;:NONSENSE", "NONSENSE"),
    ] {
        switch_off(&demo_after(&[
            ":dev3:APPL:SIN 1000,2,1",
            ":dev4:APPL P25V,12;:OUTP ON",
            &format!(":dev3:{generator}"),
            &format!(":dev4:{supply}"),
        ]));
    }
}

#[test]
fn all_outputs_off_reaches_the_modules_in_any_range_and_format() {
    let requests =
        ["%0202310601", "#02+075.00", "#0300A5"].map(|it| format!("{MODULES}snd? \"{it}\""));
    let rig = demo_after(&requests.each_ref().map(String::as_str));
    switch_off(&rig);
    assert_eq!(measure(&rig, "analog-out", "amps"), Ok(0.004));
    assert!(rig.send(&format!("{MODULES}snd? \"$036\"")).unwrap().starts_with("!00"));
}

#[test]
fn a_module_that_is_deaf_after_a_new_range_is_waited_for() {
    let rig = demo_after(&[":dev4:APPL P6V,0.3;:OUTP ON"]);
    let set = rig.job(async |lab| {
        let locked = lab.instrument(&"analog-in".into())?.lock(Priority::Operator).await;
        locked.set("range", &Options::new(), &Value::Text("0B".into())).await
    });
    assert_eq!(set, Ok(()));
    let changed_s = rig.now_s();
    assert_eq!(measure(&rig, "analog-out", "volts"), Ok(0.0));
    assert!(rig.now_s() < changed_s + 2.0);
    assert!((measure(&rig, "analog-in", "volts").unwrap() - 0.3).abs() < 0.002);
}

fn distant_generator() -> Rig {
    let generator = r#"(id: "generator", address: 3, model: "33120A")"#;
    let bridge = |id: &str, below: &str| {
        format!("(id: \"{id}\", address: 1, kind: Bridge, stations: [{below}])")
    };
    Rig::new(project("", &bridge("near", &bridge("far", generator)), ""))
}

fn download(rig: &Rig, points: usize) -> Task<Result<(), Reason>> {
    let waveform = Waveform::from_formula("sin(x) + sin(3 * x) / 3", points).unwrap();
    rig.session.spawn(async move |lab| {
        let locked = lab.instrument(&"generator".into())?.lock(Priority::Operator).await;
        locked.download(&waveform).await?;
        locked.set("arbitrary", &Options::new(), &Value::Text("VOLATILE".into())).await
    })
}

#[test]
fn waveforms_of_up_to_16000_points_pass_two_bridges() {
    for points in [8, 5000, 16_000] {
        let rig = distant_generator();
        assert_eq!(rig.session.wait(download(&rig, points)), Some(Ok(())), "{points}");
        assert_eq!(rig.peek(&[1, 1, 3], "FUNC:USER?"), "VOLATILE");
    }
}

#[test]
fn a_long_waveform_passes_a_direct_cable() {
    let text = r#"(version: 1, links: [(simulated: true, mode: Direct, line: "9600 8N2", root: (id: "generator", model: "33120A"))])"#;
    let rig = Rig::new(fieldbench_core::project::ProjectFile::parse("test", text).unwrap().project);
    assert_eq!(rig.session.wait(download(&rig, 16_000)), Some(Ok(())));

    let _cut_short = download(&rig, 16_000);
    rig.pass(20.0);
    let pressed_s = rig.now_s();
    switch_off(&rig);
    assert!(rig.now_s() < pressed_s + 3.0);
}

#[test]
fn all_outputs_off_cuts_a_download_short_or_waits_only_for_the_slave() {
    let whole = distant_generator();
    whole.session.wait(download(&whole, 16_000));
    for (after_s, within_s) in [(20.0, 5.0), (whole.now_s() - 30.0, 40.0)] {
        let rig = distant_generator();
        let mut task = download(&rig, 16_000);
        rig.pass(after_s);
        switch_off(&rig);
        assert!(rig.now_s() < after_s + within_s, "{} s", rig.now_s() - after_s);
        assert!(task.take().unwrap().is_err());
    }
}

#[test]
fn an_amplitude_is_in_peak_to_peak_volts_whatever_the_shape_and_unit() {
    for state in
        ["SIN;:VOLT:UNIT DBM", "SQU;:VOLT:UNIT VRMS", "USER;:VOLT:UNIT VRMS", "DC;:VOLT:UNIT VRMS"]
    {
        let rig = demo_after(&[&format!(":dev3:VOLT 3;:FUNC:SHAP {state};*CLS")]);
        let unit = rig.peek(&[3], "VOLT:UNIT?");
        let (amplitude, errors) = rig.job(async |lab| {
            let locked =
                lab.instrument(&"generator".into()).unwrap().lock(Priority::Operator).await;
            (locked.get("amplitude", &Options::new()).await, locked.errors().await)
        });
        assert_eq!((amplitude, errors), (Ok(Value::Number(3.0)), Ok(Vec::new())), "{state}");
        assert_eq!(rig.peek(&[3], "VOLT:UNIT?"), unit);
    }
}

/// The descriptions and the models were written apart, so each checks the other.
#[test]
fn the_models_understand_every_query_and_take_back_every_value() {
    for model in ["34401A", "33120A", "E3631A", "scpi-supply"] {
        let rig =
            Rig::new(project("", &format!("(id: \"it\", address: 1, model: \"{model}\")"), ""));
        let description = rig.session.library().describe(&rig.project, model).unwrap().clone();
        rig.job(async move |lab| {
            let locked = lab.instrument(&"it".into()).unwrap().lock(Priority::Operator).await;
            let none = Options::new();
            for id in description.settings.iter().map(|setting| &setting.id) {
                let value =
                    locked.get(id, &none).await.unwrap_or_else(|it| panic!("{model} {id}: {it}"));
                assert_eq!(locked.set(id, &none, &value).await, Ok(()), "{model} {id}");
            }
            for id in description.quantities.iter().map(|quantity| &quantity.id) {
                let value = locked.measure(id, &none).await.value;
                assert!(matches!(value, Ok(_) | Err(Reason::Overload)), "{model} {id}: {value:?}");
            }
        });
    }
}

#[test]
fn a_change_that_all_outputs_off_overtakes_is_not_sent() {
    let rig = demo_after(&[]);
    let set = |setting: &'static str, value: Value| {
        rig.session.spawn(async move |lab| {
            let locked = lab.instrument(&"supply".into())?.lock(Priority::Operator).await;
            locked.set(setting, &Options::new(), &value).await
        })
    };
    let _ahead = set("p6v_volts", Value::Number(3.0));
    let waiting = set("output", Value::Switch(true));
    switch_off(&rig);
    assert_eq!(rig.session.wait(waiting), Some(Err(Reason::OutputsHeld)));
    assert_eq!(rig.peek(&[4], "OUTP?"), "0");
    assert_eq!(rig.session.wait(set("output", Value::Switch(true))), Some(Ok(())));
}

#[test]
fn a_source_is_journalled_as_off_without_waiting_for_a_dead_one() {
    let rig = Rig::new(builtin("demo"));
    let run = rig.start();
    rig.pass(10.0);
    rig.inject(&[1, 1], fieldbench_core::sim::Fault::InstrumentOff);
    rig.job(async |lab| lab.all_outputs_off().await);
    let events = run.events(0);
    let time_of = |subject: &str, text: &str| {
        events.iter().find(|it| it.subject == subject && it.text.contains(text)).unwrap().elapsed_s
    };
    assert!(time_of("Supply", "outputs off") + 1.0 < time_of("Scanner", "NOT switched off"));
}
