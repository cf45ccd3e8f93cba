//! The 34970A.

use fieldbench_core::description::Library;
use fieldbench_core::instrument::Reason;
use fieldbench_core::instrument::scanner::{ChannelSetup, Limit, Scaling, ScanPlan};
use fieldbench_core::sim::Fault;

use crate::bench::assert_near;
use crate::rig::Rig;
use crate::transcript::options;

const SCANNER: &[u8] = &[1, 1];

fn setup(quantity: &str, chosen: &[(&str, &str)]) -> ChannelSetup {
    let mut setup = ChannelSetup::default();
    (setup.quantity, setup.options) = (quantity.into(), options(chosen));
    setup
}

/// The oven in kelvin with a limit that it is above, and one channel of most other kinds.
fn plan(sweeps: Option<u32>) -> ScanPlan {
    let mut oven = setup("thermocouple", &[("type", "K")]);
    oven.scaling = Some(Scaling { gain: 1.0, offset: 273.15, unit: "K".into() });
    (oven.low, oven.high) = (Some(-5.0), Some(280.0));
    let mut plan = ScanPlan::default();
    (plan.interval_s, plan.sweeps) = (2.0, sweeps);
    plan.channels = [
        (101, oven),
        (106, setup("dc_volts", &[("range", "100"), ("nplc", "10")])),
        (107, setup("frequency", &[])),
        (108, setup("rtd_4w", &[("rtd", "85")])),
        (109, setup("thermistor", &[("thermistor", "5000")])),
        (121, setup("dc_amps", &[("current_range", "AUTO"), ("nplc", "1")])),
        (301, setup("digital", &[])),
        (303, setup("total", &[])),
    ]
    .into();
    plan
}

fn scanning(sweeps: Option<u32>) -> Rig {
    let rig = Rig::humming("");
    rig.operate("scanner", async move |locked| {
        locked.set_scan_plan(&plan(sweeps)).await.unwrap();
        locked.start_scan().await.unwrap();
    });
    rig
}

fn ambient(rig: &Rig) -> f64 {
    rig.simulator(|simulator| simulator.truth().ambient_celsius)
}

#[test]
fn a_scan_reads_back_as_planned_and_gives_each_channel_its_readings() {
    let rig = scanning(Some(3));
    assert_eq!(rig.operate("scanner", async |locked| locked.scan_plan().await), Ok(plan(Some(3))));
    rig.pass(10.0);
    let readings = rig.operate("scanner", async |locked| locked.take_readings().await).unwrap();
    assert_eq!(readings.len(), 24);
    let of = |channel| readings.iter().filter(move |reading| reading.channel == channel);
    let oven: Vec<_> = of(101).collect();
    assert_near(oven[2].value.clone().unwrap(), ambient(&rig) + 273.15, 0.01);
    assert_near(oven[2].elapsed_s - oven[0].elapsed_s, 4.0, 0.01);
    assert_eq!((oven[2].unit.as_str(), oven[2].alarm), ("K", Some(Limit::High)));
    assert_near(of(107).next().unwrap().value.clone().unwrap(), 2000.0, 0.001);
    let alarms = rig.operate("scanner", async |locked| locked.take_alarms().await).unwrap();
    assert_eq!((alarms[0].channel, alarms[0].limit), (101, Limit::High));
}

#[test]
fn a_plan_with_a_bad_value_sends_nothing() {
    let (rig, mut plan) = (scanning(None), plan(Some(1)));
    plan.channels.get_mut(&101).unwrap().low = Some(300.0);
    let outcome = rig.operate("scanner", async move |locked| locked.set_scan_plan(&plan).await);
    assert!(matches!(outcome, Err(Reason::Value(_))));
    let stored = || rig.operate("scanner", async |locked| locked.stored_readings().await).unwrap();
    let before = stored();
    rig.pass(5.0);
    assert!(stored() > before, "the scan goes on");
}

#[test]
fn a_reading_is_right_whatever_scan_scaling_and_format_were_left() {
    let rig = scanning(None);
    rig.pass(3.0);
    rig.operate("scanner", async |locked| locked.take_readings().await).unwrap();
    assert_near(rig.value("scanner", "thermocouple", &[]).unwrap(), ambient(&rig), 0.1);
    rig.order("scanner", "UNIT:TEMP F,(@101)");
    assert_near(rig.value("scanner", "thermocouple", &[]).unwrap(), ambient(&rig), 0.1);
}

#[test]
fn channels_are_set_up_once_and_again_when_their_function_changes() {
    let rig = Rig::humming("");
    let read = |quantity, channel| rig.value("scanner", quantity, &[("channel", channel)]).unwrap();
    let setups = || rig.received(SCANNER).iter().filter(|sent| sent.contains("CONF")).count();
    for _ in 0..3 {
        assert_near(read("frequency", "107"), 2000.0, 0.001);
        assert_near(read("thermocouple", "105"), ambient(&rig), 0.1);
    }
    assert_eq!(setups(), 2);
    assert!(read("ac_volts", "107") < 1.0);
    assert_near(read("frequency", "107"), 2000.0, 0.001);

    rig.inject(SCANNER, Fault::InstrumentOff);
    rig.inject(SCANNER, Fault::InstrumentOn);
    rig.pass(5.0);
    let mut tries =
        (0..3).filter_map(|_| rig.value("scanner", "thermocouple", &[("channel", "105")]).ok());
    assert_near(tries.next().unwrap(), ambient(&rig), 0.1);
}

#[test]
fn every_described_function_is_taken_and_a_missing_channel_is_named() {
    let rig = Rig::humming("");
    for quantity in &Library::builtin().describe(&rig.project, "34970A").unwrap().quantities {
        let channel = match quantity.id.as_str() {
            "dc_amps" | "ac_amps" => "121",
            "digital" => "301",
            "total" => "303",
            _ => "108",
        };
        let value = rig.value("scanner", &quantity.id, &[("channel", channel)]);
        assert!(matches!(value, Ok(_) | Err(Reason::Overload)), "{}: {value:?}", quantity.id);
    }
    let missing = rig.value("scanner", "dc_volts", &[("channel", "130")]);
    assert!(matches!(&missing, Err(Reason::Rejected(why)) if why.contains("112")), "{missing:?}");
}

#[test]
fn all_outputs_off_clears_every_card_and_spares_the_scan() {
    let rig = scanning(None);
    rig.order("scanner", "ROUT:CLOS (@234);:SOUR:VOLT 5,(@305)");
    let report = rig.job(async |lab| lab.all_outputs_off().await);
    assert!(report.reached.contains(&"Scanner".into()), "{report:?}");
    assert_eq!(rig.peek(SCANNER, "ROUT:CLOS? (@234)"), "0");
    assert_eq!(rig.peek(SCANNER, "SOUR:VOLT? (@305)").parse(), Ok(0.0));
    assert!(rig.operate("scanner", async |locked| locked.stored_readings().await).unwrap() > 0);

    rig.order("scanner", "SOUR:DIG:DATA:BYTE 7,(@302)");
    assert_eq!(rig.job(async |lab| lab.all_outputs_off().await).missed, []);
    assert_eq!(rig.peek(SCANNER, "SOUR:DIG:STAT? (@302)"), "0");
    assert_eq!(rig.operate("scanner", async |locked| locked.scan_plan().await), Ok(plan(None)));
}

#[test]
fn looking_at_the_ports_leaves_an_output_driven() {
    let rig = Rig::humming("");
    rig.order("scanner", "SOUR:DIG:DATA:BYTE 165,(@301)");
    let state = rig.operate("scanner", async |locked| {
        locked.multifunction(&locked.slots().await.unwrap()[2]).await.unwrap()
    });
    assert_eq!((state.ports[0].is_output, state.ports[0].byte), (true, Some(165)));
    assert_eq!(rig.peek(SCANNER, "SOUR:DIG:STAT? (@301,302)"), "1,0");
}

#[test]
fn a_ceiling_on_the_dacs_holds_them_and_hinders_no_scan() {
    let mut project = Rig::humming("").project;
    project.station_mut(&"scanner".into()).unwrap().ceilings.insert("dac".into(), 2.0);
    let rig = Rig::new(project);
    rig.operate("scanner", async |locked| {
        assert!(locked.command("SOUR:VOLT -3,(@304)").await.is_err());
        locked.command("SOUR:VOLT 1,(@304,305)").await.unwrap();
        locked.set_scan_plan(&plan(None)).await.unwrap();
        locked.start_scan().await.unwrap();
        assert!(!locked.take_readings().await.unwrap().is_empty());
    });
    assert_eq!(rig.peek(SCANNER, "SOUR:VOLT? (@304)").parse(), Ok(1.0));
}
