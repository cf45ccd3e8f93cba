use fieldbench_node::LineError;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::rig::{Bench, Rig};
use crate::models::Model;

/// Random bytes rarely get past the header, so most input is real headers with odd parameters.
fn headers(model: Model) -> &'static str {
    match model {
        Model::Hp34401a | Model::GenericMeter => {
            "CONF:VOLT CONF:FREQ MEAS:RES? MEAS:PER? FUNC VOLT:RANG VOLT:RES VOLT:NPLC DET:BAND \
             TRIG:COUN TRIG:SOUR TRIG:DEL SAMP:COUN READ? INIT FETC? *TRG CALC:STAT CALC:FUNC *RST"
        }
        Model::Hp33120a => {
            "APPL:SQU APPL:NOIS APPL:USER APPL:DC VOLT VOLT:OFFS FREQ PULS:DCYC OUTP:LOAD AM:STAT \
             FM:STAT BM:STAT SWE:STAT FSK:STAT BM:NCYC FREQ:STAR DATA DATA:DAC *RCL APPL? *TRG"
        }
        Model::HpE3631a | Model::GenericSupply => {
            "APPL VOLT CURR VOLT:TRIG OUTP INST:NSEL INST:COUP INIT *TRG *SAV *RCL MEAS? *ESE *WAI"
        }
        Model::Hp54601a | Model::Hp54620a => {
            "AUT DIG RUN RUNS STOP TIM:RANG TIM:DEL CHAN1:RANG CHAN1:OFFS TRIG:LEV TRIG:MODE VIEW \
             WAV:POIN WAV:DATA? WAV:PRE? MEAS:RIS? MEAS:FREQ? MEAS:HOLD? LCH:THR DISP:ORD"
        }
        Model::Hp34970a => {
            "CONF:VOLT CONF:TEMP CONF:FRES MEAS:FREQ? ROUT:SCAN ROUT:CLOS TRIG:COUN TRIG:TIM INIT \
             READ? R? DATA:REM? DATA:LAST? VOLT:NPLC SYST:DATE SYST:TIME SOUR:DIG:DATA SYST:CPON"
        }
        Model::Hp53131a | Model::Hp53131aGpib => {
            "MEAS:FREQ? MEAS:TINT? CONF:TOT:TIM FUNC READ? FETC? INIT FREQ:ARM:STOP:TIM EVEN:LEV"
        }
        Model::Balance => "S SI T PT",
        _ => "#01 $01 %01 $015 $013 $016 #010 #011 #**",
    }
}

const VALUES: &str = "0 1 -1 2 100 1E-300 1E300 -1E999 9.9E37 MIN MAX DEF ON INF BUS NORM P6V TC K \
    CHAN1 LCHAN0_7 USER VOLATILE \"VOLT\" \"\" (@101) (@305:101) (@) (@99999999999) #10 #HFFFFFFFF";

#[derive(Clone, Debug)]
enum Step {
    Bytes(Vec<u8>),
    Message(String),
    LineError,
    Clear,
    PowerCycle,
}

fn message(model: Model) -> impl Strategy<Value = String> {
    let words = |text: &'static str| select(text.split(' ').collect::<Vec<_>>());
    let values = prop::collection::vec(words(VALUES), 0..4).prop_map(|all| all.join(","));
    (words(headers(model)), values, "[0-9A-F.+-]{0,8}").prop_map(move |(header, values, digits)| {
        if model.is_module() { format!("{header}{digits}") } else { format!("{header} {values}") }
    })
}

fn steps(model: Model) -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        20 => message(model).prop_map(Step::Message),
        3 => prop::collection::vec(any::<u8>(), 0..200).prop_map(Step::Bytes),
        1 => Just(Step::LineError),
        3 => Just(Step::Clear),
        1 => Just(Step::PowerCycle),
    ];
    prop::collection::vec(step, 0..60)
}

fn take(rig: &mut Rig, step: &Step) {
    match step {
        Step::Bytes(bytes) => rig.write(bytes),
        Step::Message(message) => {
            rig.peek(message);
            rig.send(message);
        }
        Step::LineError => rig.device.receive(Err(LineError), rig.bench.now()),
        Step::Clear => rig.write(b"\x03\r\nSYST:REM\r\n"),
        Step::PowerCycle => rig.power_cycle(),
    }
    rig.wait(0.3);
    let now = rig.bench.now();
    (0..10_000).map_while(|_| rig.device.transmit(true, now)).for_each(drop);
}

proptest! {
    #![proptest_config(Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn no_input_panics_or_spoils_the_bench(
        (model, steps) in select(Model::ALL).prop_flat_map(|model| (Just(model), steps(model)))
    ) {
        let bench = Bench::new();
        let mut rig = bench.add(model);
        bench.add(Model::Hp33120a);
        for step in &steps {
            take(&mut rig, step);
            let truth = bench.truth();
            prop_assert!((0.0..=10.0).contains(&truth.filter_output_volts_rms), "{truth:?}");
            prop_assert!((23.0..130.0).contains(&(truth.oven_sensor_celsius + 1e-9)), "{truth:?}");
        }
        rig.power_cycle();
        if model.is_scpi() {
            prop_assert_eq!(rig.ask("*OPC?"), "1");
        }
    }
}
