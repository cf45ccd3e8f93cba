//! Clients beside each other, a cycle and the operator.

use fieldbench_core::Priority;
use fieldbench_core::cycle::Control;
use fieldbench_core::project::{Options, Value};

use super::{NO_ERROR, SUPPLY, Served};
use crate::rig::{builtin, project};

fn operator_sets(served: &Served, setting: &'static str, number: f64) {
    let outcome = served.rig.job(async move |lab| {
        let locked = lab.instrument(&"supply".into())?.lock(Priority::Operator).await;
        locked.set(setting, &Options::new(), &Value::Number(number)).await
    });
    outcome.unwrap();
}

#[test]
fn each_client_keeps_the_output_that_it_selected() {
    let served = Served::demo();
    let (first, second) = (served.connect("supply"), served.connect("supply"));
    first.tell("INST P6V");
    second.tell("APPL P25V");
    first.tell("VOLT 1");
    second.assert_refused("INST P99V", "-224");
    operator_sets(&served, "n25v_volts", -3.0);
    second.tell("VOLT 2");
    assert_eq!((first.number("VOLT?"), second.number("VOLT?")), (1.0, 2.0));
    assert_eq!(served.rig.peek(SUPPLY, "APPL? N25V"), "\"-3.000000,1.000000\"");
}

#[test]
fn a_selection_is_followed_by_the_descriptions_own_syntax() {
    let text = include_str!("../../../../assets/instruments/hpe3631a.ron");
    let own = r#"Supply(selection: (header: "SELect", changed_by: ["INSTrument"]), "#;
    let own =
        fieldbench_core::description::Description::parse("own", &text.replace("Supply(", own));
    let mut project = builtin("demo");
    project.instruments.push(own.unwrap());
    let served = Served::new(project);
    let client = served.connect("supply");
    client.tell("INST:NSEL 2");
    operator_sets(&served, "n25v_volts", -3.0);
    client.tell("VOLT 2");
    // This description does not know the command as a plain selection, so its own is sent instead.
    assert!(served.rig.received(SUPPLY).contains(&"INST P25V".into()));
    assert_eq!(served.rig.peek(SUPPLY, "APPL? P25V"), "\"2.000000,1.000000\"");
}

#[test]
fn a_clients_errors_are_its_own() {
    let served = Served::demo();
    let (careless, careful) = (served.connect("supply"), served.connect("supply"));
    assert_eq!(careless.ask("VOLT 99\n*OPC?"), "1");
    careful.tell("VOLT 1\n*CLS");
    // After a trigger nothing is asked, so this error is still in the instrument.
    careless.write("*TRG\n");
    served.until(|| served.rig.received(SUPPLY).contains(&"*TRG".into()));
    operator_sets(&served, "p6v_volts", 2.0);
    assert_eq!(careful.ask("SYST:ERR?"), NO_ERROR);
    let errors = [(); 3].map(|()| careless.ask("SYST:ERR?"));
    assert_eq!(errors, ["-222,\"Data out of range\"", "-211,\"Trigger ignored\"", NO_ERROR]);
}

/// A client resets the meter and reads ohms, while a cycle with these steps logs its AC volts.
fn share_the_meter(steps: &str) {
    let stations = r#"(id: "meter", address: 2, model: "34401A"), (id: "generator", address: 3, model: "33120A")"#;
    let cycles = format!("cycles: [(name: \"log\", period: \"2s\", {steps})]");
    let served = Served::new(project("", stations, &cycles));
    let (run, meter) = (served.rig.start(), served.connect("meter"));
    served.until(|| run.status().rows > 0);
    meter.tell("*RST\nCONF:RES\nRES:NPLC 1");
    meter.assert_refused("CONF:VOLT:DC 1e9", "-222");
    for _ in 0..3 {
        let rows = run.status().rows;
        served.until(|| run.status().rows > rows + 1);
        assert_eq!(meter.ask("FUNC?;:RES:NPLC?"), "\"RES\";+1.00000000E+00");
        assert!(meter.number("READ?") > 10.0);
    }
    run.control(Control::Stop);
    let log = served.rig.finish(&run);
    let volts = log.data.numbers("ac");
    let logged: Vec<_> = volts.iter().flatten().collect();
    assert!(logged.len() + 1 >= volts.len() && logged.len() > 6, "{:?}", log.data);
    assert!(logged.iter().all(|it| (*it / logged[0] - 1.0).abs() < 0.05), "{logged:?}");
    let peer = meter.socket.local_addr().unwrap();
    assert_eq!(log.events_with(&format!("gateway client {peer} sent CONF:RES")), 1);
    assert_eq!(log.events_with("tried CONF:VOLT:DC 1e9: the instrument refused"), 1);
    assert_eq!(log.events_with("gateway client"), 4, "{:?}", log.events);
}

#[test]
fn a_client_and_a_cycle_each_read_their_own_quantity() {
    share_the_meter(
        r#"body: [(do: Measure(channel: "ac", station: "meter", quantity: "ac_volts"))]"#,
    );
}

#[test]
fn a_cycle_of_raw_messages_gets_its_set_up_back_too() {
    share_the_meter(
        r#"setup: [(do: Raw(station: "meter", message: "CONF:VOLT:AC"))],
           body: [(do: Raw(station: "meter", message: "READ?", channel: "ac"))]"#,
    );
}

#[test]
fn all_outputs_off_cuts_in_and_holds_against_clients() {
    let served = Served::demo();
    let (supply, network, rig) = (served.connect("supply"), served.connect(""), &served.rig);
    supply.tell("APPL P25V,9\nOUTP ON");
    supply.write("MEAS:NONSENSE?\n");
    served.until(|| rig.received(SUPPLY).contains(&"MEAS:NONSENSE?".into()));
    let began = rig.now_s();
    assert_eq!(rig.job(async |lab| lab.all_outputs_off().await).missed, []);
    assert!(rig.now_s() - began < 8.0);

    supply.tell("*CLS\nINST P6V\nOUTP OFF");
    supply.assert_refused("OUTP ON", "-203");
    supply.assert_refused("OUTP ON;*OPC?", "-203");
    supply.assert_refused(":snd? \"OUTP ON;*OPC?\"", "-203");
    network.assert_refused("DEV0:OUTP ON", "-203");
    network.assert_refused(":dev1:dev2:dev3:#0205.000", "-203");
    network.assert_refused(":dev1:dev2:dev3:snd? \"#0205.000\"", "-203");
    assert!(supply.number("MEAS? P25V").abs() < 0.1);

    rig.job(async |lab| lab.allow_outputs());
    supply.tell("OUTP ON");
    assert_eq!(rig.peek(SUPPLY, "OUTP?"), "1");
}

#[test]
fn ceilings_hold_on_every_way_in() {
    let mut bench = builtin("demo");
    bench.station_mut(&"supply".into()).unwrap().ceilings.insert("p25v_volts".into(), 12.0);
    let served = Served::new(bench);
    let (supply, other, network) =
        (served.connect("supply"), served.connect("supply"), served.connect(""));
    supply.tell("INST P25V\nVOLT 12");
    other.tell("INST P6V");
    for message in ["VOLT 13", "VOLT MAX", "APPL P25V,12.5", ":snd \"APPL P25V,20\""] {
        supply.assert_refused(message, "ceiling");
    }
    network.assert_refused(":dev4:APPL P25V,20", "-222");
    network.assert_refused(":dev0:APPL P25V,20", "ceiling");
    assert_eq!(served.rig.peek(SUPPLY, "APPL? P25V"), "\"12.000000,1.000000\"");
}
