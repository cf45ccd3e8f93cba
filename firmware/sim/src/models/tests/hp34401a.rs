use super::rig::{Bench, Rig, assert_near};
use crate::models::Model;

fn meter_on_five_volts() -> Rig {
    let bench = Bench::new();
    bench.supply("APPL P6V,5");
    bench.add(Model::Hp34401a)
}

#[test]
fn replies_are_spelled_as_in_the_manual() {
    Rig::new(Model::Hp34401a).transcript(
        r#"CONF? -> "VOLT +1.000000E+01,+1.000000E-05"
           FUNC? -> "VOLT"
           VOLT:DC:RANG? -> +1.00000000E+01
           DET:BAND? -> +2.000000E+01
           TRIG:COUN INF;COUN? -> 9.90000000E+37
           TRIG:SOUR?;DEL:AUTO? -> IMM;1
           ZERO:AUTO ONCE;AUTO? -> 0
           SYST:VERS? -> 1991.0
           ROUT:TERM? -> FRON
           CONF:CONT;:CONF? -> "CONT"
           FUNC "voltage:dc:ratio";FUNC? -> "VOLT:RAT"
           CONF:FREQ;:CONF? -> "FREQ +3.000000E+00,+3.000000E-05"
           FREQ:VOLT:RANG 2;RANG?;RANG:AUTO? -> +1.00000000E+01;0
           CURR:AC:RANG? MAX -> +3.00000000E+00
           CONF:DIOD 1 !! -108
           VOLT:AC:NPLC 1 !! -113
           ABOR !! -113
           *SAV 1 !! -113"#,
    );
}

#[test]
fn resolution_and_integration_time_follow_each_other() {
    Rig::new(Model::Hp34401a).transcript(
        "CONF:VOLT:DC 10,0.001;:VOLT:NPLC?;:ZERO:AUTO? -> +2.00000000E-02;0
         VOLT:NPLC 100;RES? -> +3.00000000E-06
         VOLT:NPLC 2;NPLC? -> +1.00000000E+01
         CONF:VOLT:DC 10,1E-9 !! +532
         CONF:VOLT:DC DEF,0.1 !! -221
         VOLT:RANG 1001 !! -222",
    );
}

#[test]
fn configuring_presets_the_trigger_the_filter_and_math() {
    Rig::new(Model::Hp34401a).transcript(
        "SAMP:COUN 5;:TRIG:SOUR BUS;DEL 2;:DET:BAND 3;:CALC:STAT ON;:INP:IMP:AUTO ON
         CONF:VOLT:AC
         SAMP:COUN?;:TRIG:SOUR?;DEL:AUTO? -> +1;IMM;1
         DET:BAND?;:CALC:STAT?;:INP:IMP:AUTO? -> +2.000000E+01;0;0",
    );
}

#[test]
fn readings_take_their_time() {
    let mut meter = Rig::new(Model::Hp34401a);
    meter.answers_in("READ?", 0.40..0.43);
    meter.answers_in("VOLT:NPLC 100;:READ?", 4.0..4.03);
    meter.answers_in("VOLT:NPLC 1;:ZERO:AUTO OFF;:READ?", 0.02..0.05);
    meter.answers_in("MEAS:VOLT:AC?", 1.0..1.03);
    meter.answers_in("DET:BAND 3;:READ?", 7.0..7.03);
    meter.answers_in("DET:BAND 200;:READ?", 0.6..0.63);
    meter.answers_in("TRIG:DEL 0;:READ?", 0.0..0.03);
    meter.answers_in("MEAS:FREQ?", 1.1..1.13);
    meter.answers_in("*TST?", 15.0..15.1);
}

#[test]
fn autorange_follows_the_input_and_a_fixed_range_overloads() {
    let mut meter = meter_on_five_volts();
    assert_near(meter.number("MEAS:CURR?"), 0.5, 1e-5);
    meter.transcript("CURR:RANG? -> +3.00000000E+00");
    meter.ask("CURR:RANG MIN;RANG:AUTO ON;:READ?");
    meter.transcript(
        "CURR:RANG? -> +1.00000000E+00
         MEAS:VOLT? 1 -> +9.90000000E+37
         STAT:QUES?;:SYST:ERR? -> +1;+0,\"No error\"
         CALC:STAT ON;:READ? -> +9.90000000E+37
         SYST:ERR? -> +540,\"Cannot use overload as math reference\"",
    );
}

#[test]
fn noise_shrinks_with_the_integration_time() {
    let mut meter = meter_on_five_volts();
    let mut spread = |nplc| {
        let readings = meter.numbers(&format!("VOLT:NPLC {nplc};:SAMP:COUN 50;:READ?"));
        assert_eq!(readings.len(), 50);
        readings.iter().map(|volts| (volts - 5.0).abs()).fold(0.0, f64::max)
    };
    assert_near(spread(0.02), 1e-3, 0.5e-3);
    assert_near(spread(10.0), 1e-5, 0.5e-5);
}

#[test]
fn bus_triggers_fill_the_memory() {
    let mut meter = meter_on_five_volts();
    meter.transcript(
        "FETC? !! -230
         *TRG !! -211
         SAMP:COUN 513;:INIT !! +531
         SAMP:COUN 2;:TRIG:COUN 2;SOUR BUS
         READ? !! -214",
    );
    meter.send("INIT;*TRG");
    meter.wait(1.0);
    meter.send("*TRG");
    assert_eq!(meter.numbers("FETC?").len(), 4);
    meter.transcript("DATA:POIN? -> +4");
    assert_eq!(meter.try_ask("INIT;*IDN?"), None, "only a trigger is executed while it waits");
}

#[test]
fn an_endless_read_keeps_pace_with_the_line_until_it_is_cleared() {
    let mut meter = meter_on_five_volts();
    meter.send("CONF:VOLT 10,MAX;:TRIG:COUN INF;:READ?");
    meter.wait(86_400.0);
    assert_eq!(meter.device.deadline(), None);
    let text: Vec<u8> = (0..16 * 100 - 1).map(|_| meter.character().unwrap()).collect();
    for reading in String::from_utf8(text).unwrap().split(',') {
        assert_near(reading.parse().unwrap(), 5.0, 0.002);
    }
    meter.write(b"\x03");
    meter.transcript("DATA:POIN? -> +0");
}

#[test]
fn math_works_on_the_readings() {
    let mut meter = meter_on_five_volts();
    meter.transcript("CALC:NULL:OFFS 1 !! -221\nCALC:STAT ON;NULL:OFFS 1");
    assert_near(meter.number("READ?"), 4.0, 1e-4);
    assert_near(meter.number("CALC:FUNC DBM;DBM:REF 50;:READ?"), 26.9897, 1e-3);
    assert_near(meter.number("CALC:FUNC DB;DB:REF 20;:READ?"), 6.9897, 1e-3);
    meter.ask("CALC:FUNC LIM;LIM:UPP 4;:READ?");
    meter.transcript("STAT:QUES? -> +4096");
    meter.ask("CALC:FUNC AVER;:SAMP:COUN 3;:READ?");
    assert_near(meter.number("CALC:AVER:AVER?"), 5.0, 1e-4);
    meter.transcript(
        "CALC:AVER:COUN? -> +3
         CONF:RES;:CALC:FUNC DB;STAT ON !! -221
         *RST;:CALC:DBM:REF? -> +5.00000000E+01",
    );
}

#[test]
fn a_device_clear_during_a_query_needs_dtr_low() {
    let mut meter = Rig::new(Model::Hp34401a);
    meter.write(b"READ?\n");
    meter.device.receive(Ok(0x03), meter.bench.now());
    assert!(!meter.device.dtr(), "the reply is still owed");
    meter.write(b"\x03");
    assert!(meter.device.dtr());
}
