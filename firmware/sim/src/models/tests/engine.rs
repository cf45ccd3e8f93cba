use fieldbench_node::LineError;

use super::rig::{NO_ERROR, Rig};
use crate::models::Model;

#[test]
fn only_the_short_and_the_long_keyword_are_valid() {
    Rig::new(Model::HpE3631a).transcript(
        "curr 1
         SOURCE:CURRENT:LEVEL:IMMEDIATE:AMPLITUDE? -> +1.00000000E+00
         CUR 1 !! -113
         CURREN 1 !! -113
         CURRENTCURRENT 1 !! -112
         SOUR: CURR 1 !! -102
         CURR2 1 !! -113
         STAT:QUES:INST:ISUM:COND? -> +0
         STAT:QUES:INST:ISUM4:COND? !! -114",
    );
}

#[test]
fn a_compound_message_stays_under_its_path() {
    Rig::new(Model::HpE3631a).transcript(
        "SOUR:VOLT MIN;*CLS;CURR MAX
         VOLT?;CURR? -> +0.00000000E+00;+5.15000000E+00
         INST P25V;:SOUR:CURR MIN
         CURR? -> +0.00000000E+00",
    );
    Rig::new(Model::Hp34401a).transcript("TRIG:SOUR BUS;SAMP:COUN 2 !! -113\nTRIG:SOUR? -> BUS");
}

#[test]
fn a_command_error_ends_the_message_and_an_execution_error_does_not() {
    Rig::new(Model::HpE3631a).transcript(
        "FOO;VOLT 1 !! -113
         VOLT? -> +0.00000000E+00
         VOLT 7;VOLT 2 !! -222
         VOLT? -> +2.00000000E+00",
    );
}

#[test]
fn bad_parameters_get_their_own_codes() {
    let mut supply = Rig::new(Model::HpE3631a);
    supply.transcript(
        "OUTP:TRAC #ON !! -101
         VOLT ,1 !! -102
         TRIG:SOUR,BUS !! -103
         APPL P6V 1.0 !! -103
         VOLT (1) !! -104
         VOLT 1,2 !! -108
         APPL !! -109
         *ESE #B012 !! -121
         VOLT 1E32001 !! -123
         DISP:TEXT 123 !! -128
         TRIG:DEL 0.5 SECS !! -131
         *ESE 18 SEC !! -138
         DISP:TEXT ON !! -148
         DISP:TEXT 'ON !! -151
         TRIG:DEL 'zero' !! -158
         TRIG:SOUR EXT !! -224",
    );
    supply.transcript(&format!("VOLT 0.{} !! -124", "1".repeat(256)));
}

#[test]
fn suffixes_bases_and_strings_are_understood() {
    Rig::new(Model::HpE3631a).transcript(
        r#"VOLT 1500 MV;CURR 20MA
           APPL? -> "1.500000,0.020000"
           *ESE #H24;*ESE? -> +36
           DISP:TEXT 'a;"b",it''s and more'
           DISP:TEXT? -> "a;""b"",it's a""#,
    );
    Rig::new(Model::Hp33120a).transcript("FREQ 2MHZ;FREQ? -> +2.000000000000E+06");
}

#[test]
fn local_mode_refuses_all_but_a_few_commands() {
    let mut meter = Rig::in_local(Model::Hp34401a);
    meter.transcript(
        r#"*IDN? -> HEWLETT-PACKARD,34401A,0,11-5-2
           *CLS;*OPC? -> 1
           READ? !! +550,"Command not allowed in local"
           *RST !! +550"#,
    );
    assert!(!meter.device.is_remote());
    meter.set("SYST:REM;*RST");
    assert!(meter.device.is_remote());
    meter.power_cycle();
    meter.transcript("FUNC? !! +550\nSYST:RWL;LOC\nFUNC? !! +550");
}

#[test]
fn the_identity_must_be_the_last_query() {
    Rig::new(Model::HpE3631a).transcript(
        r#"*IDN?;:SYST:VERS? -> HEWLETT-PACKARD,E3631A,0,2.1-5.0-1.0
           SYST:ERR? -> -440,"Query UNTERMINATED after indefinite response""#,
    );
}

#[test]
fn an_unread_reply_is_kept_and_the_next_query_is_lost() {
    let mut supply = Rig::new(Model::HpE3631a);
    supply.send("INST?");
    supply.send("OUTP?");
    assert_eq!(supply.raw_reply().unwrap(), b"P6V\r\n");
    supply.transcript("SYST:ERR? -> -410,\"Query INTERRUPTED\"");
}

#[test]
fn each_error_queue_has_its_own_depth_and_wording() {
    for (model, depth, text) in [
        (Model::Hp34401a, 20, "Too many errors"),
        (Model::Hp33120a, 20, "Too many errors"),
        (Model::HpE3631a, 20, "Queue overflow"),
        (Model::Hp34970a, 10, "Error queue overflow"),
        (Model::Hp53131aGpib, 30, "Queue overflow"),
        (Model::Hp54601a, 30, "Queue overflow"),
    ] {
        let mut rig = Rig::new(model);
        (0..40).for_each(|_| rig.send("FOO"));
        rig.send("*RST");
        (1..depth).for_each(|_| rig.transcript("SYST:ERR? -> -113,\"Undefined header\""));
        assert_eq!(rig.ask("SYST:ERR?"), format!("-350,\"{text}\""));
        assert_eq!(rig.ask("SYST:ERR?"), NO_ERROR);
    }
}

#[test]
fn status_registers_sum_up_events() {
    Rig::new(Model::HpE3631a).transcript(
        "*ESR?;*ESR? -> +128;+0
         *ESE 32;*SRE 32
         VOLT 9 !! -222
         *STB? -> +0
         FOO !! -113
         *STB? -> +96
         *OPC;*ESR? -> +49",
    );
}

#[test]
fn dtr_is_low_from_a_query_until_dsr_lets_the_reply_out() {
    let mut meter = Rig::new(Model::Hp34401a);
    meter.write(b"READ?");
    assert!(meter.device.dtr());
    meter.write(b"\n");
    assert!(!meter.device.dtr());
    meter.wait(5.0);
    assert_eq!(meter.device.transmit(false, meter.bench.now()), None);
    assert_eq!(meter.character().map(|byte| b"+-".contains(&byte)), Some(true));
    assert_eq!(meter.device.transmit(false, meter.bench.now()), None);
    assert!(!meter.device.dtr());
    assert_eq!(meter.raw_reply().unwrap().len(), 16);
    assert!(meter.device.dtr());
}

#[test]
fn a_failed_query_raises_dtr_again() {
    let mut meter = Rig::new(Model::Hp34401a);
    assert_eq!(meter.try_ask("FETC?"), None);
    assert!(meter.device.dtr());
}

#[test]
fn a_busy_instrument_drops_dtr_at_100_characters_and_tolerates_10_more() {
    let mut meter = Rig::new(Model::Hp34401a);
    meter.send("VOLT:DC:NPLC 100;:INIT");
    meter.write(&b"DISP OFF;\n".repeat(10)[..99]);
    assert!(meter.device.dtr());
    meter.write(b"\n");
    assert!(!meter.device.dtr());
    meter.write(b"DISP OFF;\n");
    meter.write(b"DISP ON\n");
    meter.wait(5.0);
    assert!(meter.device.dtr());
    meter.transcript("DISP? -> 0\nSYST:ERR? -> +521,\"Input buffer overflow\"");
    assert_eq!(meter.device.received().iter().filter(|it| *it == "DISP OFF;").count(), 11);
}

#[test]
fn ctrl_c_stops_a_measurement_and_keeps_settings_and_errors() {
    let mut meter = Rig::new(Model::Hp34401a);
    meter.send("FOO");
    assert_eq!(meter.try_ask("TRIG:SOUR EXT;:READ?"), None);
    meter.write(b"TRIG:SOUR IMM\nTRI\x03");
    assert!(meter.device.dtr());
    meter.transcript("TRIG:SOUR? -> EXT\nSYST:ERR? -> -113,\"Undefined header\"");
}

#[test]
fn a_message_with_a_line_error_is_reported_and_not_obeyed() {
    for (model, error) in [
        (Model::Hp34401a, "+513,\"RS-232 parity error\""),
        (Model::HpE3631a, "+511,\"RS-232 framing error\""),
    ] {
        let mut rig = Rig::new(model);
        rig.write(b"TRIG:DEL 1");
        rig.device.receive(Err(LineError), rig.bench.now());
        assert_eq!(rig.error_after("5"), error);
        assert!(rig.number("TRIG:DEL?") < 1.0);
    }
}

#[test]
fn an_absurd_block_length_does_not_swallow_later_messages() {
    Rig::new(Model::Hp33120a).transcript("DATA:DAC VOLATILE,#9999999999 !! +521");
    Rig::new(Model::HpE3631a).transcript("VOLT #3100 !! -161");
}

#[test]
fn peeking_leaves_no_trace() {
    let mut supply = Rig::in_local(Model::HpE3631a);
    assert_eq!(supply.peek("APPL? P25V;:INST?").unwrap(), "\"0.000000,1.000000\";P6V");
    for refused in ["OUTP ON", "MEAS?", "SYST:ERR?", "FOO?", "APPL? X", ""] {
        assert_eq!(supply.peek(refused), None, "{refused}");
    }
    assert!(supply.device.received().is_empty());
    supply.transcript("SYST:ERR? -> +0,\"No error\"\nSYST:REM;:OUTP? -> 0");
}

#[test]
fn the_last_256_messages_are_remembered() {
    let mut supply = Rig::new(Model::GenericSupply);
    (0..300).for_each(|millivolts| supply.send(&format!("VOLT {millivolts}MV")));
    let received = supply.device.received();
    assert_eq!((received.len(), &*received[0], &*received[255]), (256, "VOLT 44MV", "VOLT 299MV"));
}
