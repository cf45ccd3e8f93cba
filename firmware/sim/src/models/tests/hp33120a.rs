use super::rig::{Bench, NO_ERROR, Rig, assert_near};
use crate::models::Model;

#[test]
fn replies_are_spelled_as_in_the_manual() {
    Rig::new(Model::Hp33120a).transcript(
        r#"*IDN? -> HEWLETT-PACKARD,33120A,0,7.0-5.0-1.0
           FREQ?;VOLT?;FUNC:SHAP? -> +1.000000000000E+03;+1.000000E-01;SIN
           APPL:SIN 5 KHZ, 3.0 VPP, -2.5 V
           APPL? -> "SIN +5.000000000000E+03,+3.000000E+00,-2.500000E+00"
           OUTP OFF !! -113
           STAT:QUES? !! -113
           FREQ 16 MHZ !! -222
           APPL:TRI 1 MHZ !! -222
           *SAV 1;*RST;FREQ? -> +1.000000000000E+03
           *RCL 1;FREQ? -> +5.000000000000E+03
           DATA:CAT? -> "SINC","NEG_RAMP","EXP_RISE","EXP_FALL","CARDIAC""#,
    );
}

#[test]
fn a_breach_of_the_coupling_rules_is_clamped_and_reported() {
    Rig::new(Model::Hp33120a).transcript(
        r#"VOLT:OFFS 1 !! -221,"Settings conflict; offset has been adjusted"
           VOLT:OFFS? -> +2.000000E-01
           VOLT 4;VOLT:OFFS 3
           VOLT 10 !! -221
           VOLT?;VOLT? MIN -> +4.000000E+00;+1.500000E+00
           VOLT 11 !! -222
           APPL:DC DEF,DEF,-5
           FUNC:SHAP SQU !! -221
           VOLT:OFFS? -> -3.000000E+00
           PULS:DCYC 80;:FREQ 6E6 !! -221
           PULS:DCYC? -> +6.000000E+01
           FUNC:SHAP RAMP !! -221
           FREQ? -> +1.000000000000E+05
           FM:DEV 200 KHZ;STAT ON !! -221
           FM:DEV? -> +1.000000E+05"#,
    );
}

#[test]
fn the_load_setting_changes_what_is_reported_and_not_the_signal() {
    let mut generator = Rig::new(Model::Hp33120a);
    generator.set("APPL:SIN 1000,1,0.5");
    let before = generator.bench.truth();
    assert_eq!((before.generator_volts_pp, before.generator_offset_volts), (2.0, 1.0));
    generator.transcript(
        "OUTP:LOAD INF;LOAD?;:VOLT?;VOLT:OFFS? -> +9.900000E+37;+2.000000E+00;+1.000000E+00",
    );
    assert_eq!(generator.bench.truth().generator_volts_pp, 2.0);
    generator.transcript("OUTP:LOAD 75 !! -224\nAPPL:DC DEF,DEF,0");
    let off = generator.bench.truth();
    assert_eq!((off.generator_hz, off.filter_output_volts_rms), (0.0, 0.0));
}

#[test]
fn amplitude_units_depend_on_the_shape() {
    Rig::new(Model::Hp33120a).transcript(
        "VOLT 1 VRMS;VOLT? -> +2.828427E+00
         VOLT 0 DBM;VOLT? -> +6.324555E-01
         APPL:SQU 1000,2;:VOLT:UNIT VRMS;:VOLT? -> +1.000000E+00
         VOLT 2;VOLT:UNIT DEF;:VOLT? -> +4.000000E+00",
    );
}

#[test]
fn one_modulation_is_on_at_a_time_and_apply_ends_it() {
    Rig::new(Model::Hp33120a).transcript(
        "AM:DEPT 50;STAT ON;:FSK:STAT ON;:BM:STAT OFF
         AM:STAT?;:FSK:STAT? -> 0;1
         AM:INT:FUNC DC !! -224
         BM:NCYC INF;NCYC? -> +9.900000E+37
         PULS:DCYC 30;:APPL:SQU
         FSK:STAT?;:PULS:DCYC? -> 0;+5.000000E+01",
    );
}

#[test]
fn a_triggered_sweep_runs_once() {
    let bench = Bench::new();
    let mut generator = bench.generator("FREQ:STAR 100;STOP 10000;:SWE:TIME 100;SPAC LOG");
    generator.transcript("*TRG !! -211\nTRIG:SOUR BUS;:SWE:STAT ON");
    bench.wait(50.0);
    assert_eq!(bench.truth().generator_hz, 100.0);
    generator.set("*TRG");
    bench.wait(50.0);
    generator.set("DISP OFF");
    assert_near(bench.truth().generator_hz, 1000.0, 10.0);
    bench.wait(60.0);
    assert_eq!(bench.truth().generator_hz, 100.0);
}

#[test]
fn a_block_of_16000_points_is_read_by_length() {
    let bench = Bench::new();
    let mut generator = bench.generator("APPL:SIN 1,2,0");
    // Every point holds an LF or a Ctrl-C.
    let points = [[0x03, 0x0A].repeat(8000), [0xFC, 0x0A].repeat(8000)].concat();
    generator.write(&[b"DATA:DAC VOLATILE,#532000".as_slice(), &points].concat());
    assert_eq!(generator.error_after(";:FUNC:USER VOLATILE;SHAP USER"), NO_ERROR);
    assert_near(bench.truth().filter_output_volts_rms, (778.0 + 1014.0) / 2.0 / 2047.0, 1e-3);
    generator.write(&[b"FORM:BORD SWAP;:DATA:DAC VOLATILE,#532000".as_slice(), &points].concat());
    assert!(generator.error_after("").starts_with("-222"));
}

#[test]
fn waveform_memory_has_its_limits() {
    let mut generator = Rig::new(Model::Hp33120a);
    generator.transcript(&format!(
        "FUNC:USER VOLATILE !! +780
         DATA VOLATILE,1,0,-1 !! -222
         DATA VOLATILE,2,0,0,0,0,0,0,0 !! -222
         DATA VOLATILE{} !! -223
         DATA VOLATILE{}
         DATA:COPY SINC !! +782
         DATA:COPY A;COPY B;COPY C;COPY D;COPY A
         DATA:COPY E !! +781
         FUNC:USER B;SHAP USER
         DATA:DEL B !! +787
         DATA:DEL C",
        ",0".repeat(16001),
        ",.5,-.5".repeat(8000),
    ));
    generator.power_cycle();
    assert!(generator.peek("DATA:CAT?").unwrap().ends_with(r#""CARDIAC","B","D","A""#));
    generator.transcript("SYST:REM;*RCL 0;:FUNC:SHAP? -> USER");
}
