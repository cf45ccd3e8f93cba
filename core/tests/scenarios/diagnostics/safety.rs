//! What raw traffic must not do to the rest of the program.

use std::time::Duration;

use fieldbench_core::cycle::Control;
use fieldbench_core::diagnostics::{Flaw, Framing, Program, Verdict, to_hex};
use fieldbench_core::project::Mode;
use fieldbench_core::protocol::Failure;
use fieldbench_core::sim::Fault;

use super::{demo, demo_with, frame, message};
use crate::rig::Rig;

fn lone_meter() -> Rig {
    demo_with(|project| {
        let link = &mut project.links[0];
        link.root = link.station_at(&[2]).unwrap().clone();
        (link.mode, link.line.format, link.root.address) =
            (Mode::Direct, "7E2".parse().unwrap(), 0);
        (project.cycles, project.alarms) = Default::default();
    })
}

#[test]
fn a_late_answer_to_a_raw_query_never_reaches_the_next_transaction() {
    for (mode, delay_ms) in
        [Mode::Modbus, Mode::Scpi].into_iter().flat_map(|mode| [0, 300, 800].map(|ms| (mode, ms)))
    {
        let rig = demo_with(|project| project.links[0].mode = mode);
        rig.send(":dev2:SYST:REM").unwrap();
        rig.inject(&[2], Fault::Delay(Duration::from_millis(delay_ms)));
        let mut hasty = message(Framing::of(mode), &[2], "*IDN?");
        hasty.timeout = Some(Duration::from_millis(1));
        assert_eq!(rig.transact(hasty).verdict, Verdict::Silent);
        rig.pass(0.1);
        rig.inject(&[2], Fault::Delay(Duration::ZERO));
        let replies: Vec<_> = (0..3).filter_map(|_| rig.send(":dev2:SYST:VERS?").ok()).collect();
        assert!(
            replies.len() >= 2 && replies.iter().all(|it| it.starts_with("199")),
            "{mode:?} {delay_ms} {replies:?}"
        );
    }
}

#[test]
fn a_lone_instrument_is_brought_back_in_step_after_a_slow_query_or_half_a_line() {
    let rig = lone_meter();
    rig.send("SYST:REM").unwrap();
    let mut hasty = message(Framing::Text, &[], "MEAS:VOLT:AC?");
    hasty.timeout = Some(Duration::from_millis(1));
    assert_eq!(rig.transact(hasty).verdict, Verdict::Silent);
    let first_reply = (0..4).find_map(|_| rig.send("SYST:VERS?").ok());
    assert!(first_reply.unwrap().starts_with("199"));
    rig.transact(message(Framing::Hex, &[], &to_hex(b"SYST:VE")));
    assert!(rig.send("SYST:VERS?").unwrap().starts_with("199"));
}

#[test]
fn a_cancelled_transaction_leaves_the_bus_usable() {
    let rig = demo();
    let program = Program::parse("*IDN?", &frame(&[1, 2, 1], ""), &rig.project.links[0]).unwrap();
    let task = rig.start_program(program);
    rig.pass(0.06);
    drop(task);
    assert!(rig.send(":dev1:dev1:*IDN?").unwrap().contains("34970A"));
}

#[test]
fn a_running_cycle_sets_its_meter_up_again_and_records_what_was_sent() {
    let rig = demo();
    let run = rig.start();
    rig.pass(10.0);
    assert!(rig.transact(frame(&[1, 2, 1], "CONF:RES")).verdict.is_success());
    assert!(rig.transact(frame(&[2], "*IDN?")).verdict.is_success());
    rig.pass(8.0);
    run.control(Control::Stop);
    let log = rig.finish(&run);
    assert_eq!(
        (log.events_with("diagnostics sent"), log.events_with("dev2:dev1:CONF:RES")),
        (1, 1)
    );
    let amps = log.data.numbers("heater");
    assert!(
        amps.len() > 8 && amps.iter().all(|it| it.is_some_and(|amps| (0.1..1.0).contains(&amps))),
        "{amps:?}"
    );
}

#[test]
fn no_framing_gets_past_a_ceiling() {
    let rig = demo_with(|project| {
        project.station_mut(&"supply".into()).unwrap().ceilings.insert("p25v_volts".into(), 10.0);
    });
    rig.send(":dev4:SYST:REM").unwrap();
    let (text, mut damaged) = ("APPL P25V,20", frame(&[4], "APPL P25V,20"));
    let sound = demo().transact(damaged.clone()).sent;
    damaged.flaw = Some(Flaw::LongGap);
    let attempts = [
        frame(&[4], text),
        frame(&[0], text),
        frame(&[4], &format!(":snd? \"{text}\"")),
        damaged,
        message(Framing::ModbusHex, &[4], &format!("00 {}", to_hex(text.as_bytes()))),
        message(Framing::Hex, &[], &to_hex(&sound)),
        message(Framing::Hex, &[], &to_hex(&sound[..9])),
        message(Framing::Hex, &[], &to_hex(&[b":0202FC\r\n", &sound[..]].concat())),
        message(Framing::Text, &[], str::from_utf8(&sound).unwrap().trim()),
    ];
    for attempt in attempts {
        let transcript = rig.transact(attempt);
        assert!(
            matches!(transcript.verdict, Verdict::Failed(Failure::OverCeiling(_))),
            "{transcript:?}"
        );
        assert_eq!(transcript.sent, b"");
    }
    assert!(rig.transact(frame(&[4], "*IDN?")).verdict.is_success());
    assert!(!rig.received(&[4]).iter().any(|message| message.contains("APPL")));
}

#[test]
fn all_outputs_off_cuts_a_long_wait_short_and_ends_a_series() {
    let rig = demo();
    let link = &rig.project.links[0];
    let mut patient = frame(&[9], "");
    patient.timeout = Some(Duration::from_secs(600));
    let waiting = rig.start_program(Program::parse("", &patient, link).unwrap());
    let mut program = Program::parse("SYST:REM\nOUTP ON", &frame(&[4], ""), link).unwrap();
    rig.pass(1.0);
    assert_eq!(rig.job(async |lab| lab.all_outputs_off().await).missed, []);
    assert!(rig.now_s() < 8.0, "{}", rig.now_s());
    assert_eq!(
        rig.session.wait(waiting).unwrap()[0].verdict,
        Verdict::Failed(Failure::Interrupted)
    );

    (program.passes, program.period) = (100, Duration::from_secs(10));
    let switching_on = rig.start_program(program);
    rig.pass(3.0);
    assert_eq!(rig.peek(&[4], "OUTP?"), "1");
    rig.job(async |lab| lab.all_outputs_off().await);
    assert_eq!(rig.session.wait(switching_on).unwrap().len(), 3);
    assert_eq!(rig.peek(&[4], "OUTP?"), "0");
}

#[test]
fn a_message_that_waits_behind_all_outputs_off_is_not_sent() {
    let rig = demo();
    rig.send(":dev4:SYST:REM").unwrap();
    let program = |text| Program::parse(text, &frame(&[4], ""), &rig.project.links[0]).unwrap();
    let _ahead = rig.start_program(program("*IDN?"));
    let waiting = rig.start_program(program("OUTP ON"));
    rig.pass(0.01);
    rig.job(async |lab| lab.all_outputs_off().await);
    assert_eq!(rig.session.wait(waiting).unwrap()[0].sent, b"");
    assert_eq!(rig.peek(&[4], "OUTP?"), "0");
}
