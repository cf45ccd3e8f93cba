use std::time::Duration;

use fieldbench_core::description::Library;
use fieldbench_core::diagnostics::{
    Field, Flaw, Framing, Mistake, Program, Tally, Verdict, suggestions,
};
use fieldbench_core::project::Mode;
use fieldbench_core::protocol::Failure;
use fieldbench_core::sim::Fault;

use super::{demo, demo_with, frame, message};
use crate::rig::{Rig, builtin};

fn parts(fields: &[Field]) -> Vec<String> {
    fields
        .iter()
        .map(|it| format!("{} {} {}", it.name, it.characters, it.meaning).trim().into())
        .collect()
}

#[test]
fn a_query_is_shown_field_by_field_with_its_reply_and_time() {
    let transcript = demo().transact(frame(&[5], "*IDN?"));
    assert_eq!(transcript.sent, b":05012A49444E3FB6\r\n");
    let expected = [
        "Start :",
        "Address 05 5",
        "Function 01 TEXT1",
        "Data 2A49444E3F *IDN?",
        "LRC B6 right",
        "End \\r\\n",
    ];
    assert_eq!(parts(&transcript.request_fields()), expected);
    assert!(transcript.reply().unwrap().contains("54601A"));
    let on_the_wire = (transcript.sent.len() + transcript.heard.len()) as f64 / 960.0;
    assert!(
        (on_the_wire..on_the_wire + 0.15).contains(&transcript.took.as_secs_f64()),
        "{transcript:?}"
    );
}

#[test]
fn any_function_can_be_sent_and_its_exception_is_explained() {
    let transcript = demo().transact(message(Framing::ModbusHex, &[2], "03 006B 0003"));
    assert!(parts(&transcript.request_fields()).contains(&"Data 006B0003 3 from 107".into()));
    assert_eq!(transcript.verdict.to_string(), "function not supported (exception 01)");
    let verdict = demo().transact(frame(&[1, 9], "*IDN?")).verdict;
    assert!(verdict.to_string().starts_with("next node silent (exception 0B); check"), "{verdict}");
}

#[test]
fn each_framing_reaches_what_speaks_it() {
    let through_master = demo_with(|project| project.links[0].mode = Mode::Scpi);
    let reply = through_master.transact(message(Framing::Text, &[1, 2, 1], "*IDN?")).reply();
    assert!(reply.unwrap().contains("34401A"));
    // The host's own traffic switches the master's receipts on, and they are read too.
    through_master.send(":dev2:*IDN?").unwrap();
    let verdict = through_master.transact(message(Framing::Text, &[9], "*IDN?")).verdict;
    assert!(matches!(verdict, Verdict::Exception { code: 0x0B, .. }), "{verdict:?}");

    let modules = demo_with(|project| {
        let link = &mut project.links[0];
        link.root.stations = link.station_at(&[1, 2, 3]).unwrap().stations.clone();
        (link.mode, link.line, link.root.checksum) = (Mode::Adam, Mode::Adam.default_line(), true);
    });
    let transcript = modules.transact(message(Framing::Advantech, &[], "$05M"));
    assert_eq!(
        (&transcript.sent[..], transcript.reply()),
        (&b"$05MD6\r"[..], Some("!054017".into()))
    );

    let ping = message(Framing::Hex, &[], "3A 30 32 30 32 46 43 0D 0A");
    assert_eq!(demo().transact(ping).verdict, Verdict::Answered(b"SLV".into()));
}

#[test]
fn a_station_ignores_each_kind_of_damage_and_does_not_act_on_it() {
    let rig = demo();
    rig.send(":dev3:SYST:REM").unwrap();
    let mut command = frame(&[3], "FREQ 77");
    for flaw in Flaw::ALL {
        command.flaw = Some(*flaw);
        assert_eq!(rig.transact(command.clone()).verdict, Verdict::RightlySilent, "{flaw:?}");
    }
    assert_eq!(rig.peek(&[3], "FREQ?").parse(), Ok(1000.0));
    command.flaw = None;
    assert!(rig.transact(command).verdict.is_success());
    rig.pass(1.0);
    assert_eq!(rig.peek(&[3], "FREQ?").parse(), Ok(77.0));
}

#[test]
fn silence_from_an_absent_station_proves_nothing() {
    let mut damaged = frame(&[9], "");
    damaged.flaw = Some(Flaw::WrongLrc);
    assert_eq!(demo().transact(damaged).verdict, Verdict::Inconclusive);
}

#[test]
fn silence_damage_and_echo_are_different_verdicts() {
    let rig = demo();
    assert_eq!(rig.transact(frame(&[9], "")).verdict, Verdict::Silent);
    assert_eq!(rig.transact(frame(&[0], "*CLS")).verdict, Verdict::Sent);
    rig.inject(&[2], Fault::DamageNextReply);
    assert_eq!(rig.transact(frame(&[2], "")).verdict.word(), "damaged");
    rig.inject(&[], Fault::Echo(true));
    assert_eq!(rig.transact(frame(&[9], "")).verdict, Verdict::Failed(Failure::Echo));
    let echoing = demo_with(|project| project.links[0].echo = true);
    assert_eq!(echoing.transact(frame(&[9], "")).verdict, Verdict::Silent);
    assert_eq!(echoing.transact(frame(&[2], "")).reply().unwrap(), "SLV");
}

#[test]
fn a_series_keeps_its_period_and_counts_each_outcome() {
    let rig = demo();
    let lines = "// two that answer\n:dev2:\nwait 100ms\n\n:dev1:dev1:\n:dev9:";
    let mut pattern = frame(&[], "");
    pattern.timeout = Some(Duration::from_millis(200));
    let mut program = Program::parse(lines, &pattern, &rig.project.links[0]).unwrap();
    (program.passes, program.period) = (4, Duration::from_secs(5));
    let mut tally = Tally::default();
    rig.session.wait(rig.start_program(program)).unwrap().iter().for_each(|it| tally.add(it));
    assert!(tally.to_string().starts_with("12 in all: 8 answered, 4 silent; least 2"), "{tally}");
    assert!((15.3..15.6).contains(&rig.now_s()), "{}", rig.now_s());
}

#[test]
fn a_mistake_in_a_series_names_its_line() {
    let link = &builtin("demo").links[0];
    let mistake = |lines: &str, framing| {
        Program::parse(lines, &message(framing, &[2], ""), link).unwrap_err()
    };
    assert!(
        mistake("03 00\n03 0G", Framing::ModbusHex)
            .to_string()
            .starts_with("line 2: \"0G\" is not hex")
    );
    assert_eq!(mistake("wait 1s", Framing::Modbus), Mistake::Empty);
    assert_eq!(mistake("wait long", Framing::Modbus), Mistake::BadWait);
    assert_eq!(mistake(&"x".repeat(253), Framing::Modbus), Mistake::TooLongForFrame(253));
    assert_eq!(mistake("é", Framing::Text), Mistake::EightBitBytes);
    assert_eq!(mistake("é1", Framing::Hex), Mistake::NotHex("é1".into()));
}

#[test]
fn a_message_is_followed_down_its_path_and_back() {
    let hops = |rig: Rig, framing| -> Vec<_> {
        rig.transact(message(framing, &[1, 2, 3], "$05M"))
            .hops
            .iter()
            .map(|hop| hop.direction())
            .collect()
    };
    let below =
        ["down from 1", "down from 1/2", "down from 1/2/3", "up to 1/2/3", "up to 1/2", "up to 1"];
    assert_eq!(hops(demo(), Framing::Modbus), [&["sent"], &below[..], &["received"]].concat());
    let with_master =
        [&["sent", "down from master"], &below[..], &["up to master", "received"]].concat();
    assert_eq!(
        hops(demo_with(|project| project.links[0].mode = Mode::Scpi), Framing::Text),
        with_master
    );
}

#[test]
fn suggestions_come_from_the_description_with_defaults_and_addresses_filled_in() {
    let (project, library) = (builtin("demo"), Library::builtin());
    let messages = |id: &str| -> Vec<_> {
        let station = project.station(&id.into()).unwrap().station;
        let all = suggestions(station, library.describe(&project, &station.model), true);
        all.into_iter().map(|suggestion| suggestion.message).collect()
    };
    for (id, wanted) in
        [("meter", "READ?"), ("meter", "NODE:ID?"), ("analog-out", "$028"), ("analog-out", "#02")]
    {
        assert!(messages(id).contains(&wanted.into()), "{wanted} in {:?}", messages(id));
    }
    assert!(messages("meter").iter().any(|message| message.starts_with("CONF:VOLT:DC DEF;")));
}
