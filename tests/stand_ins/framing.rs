//! Instruments whose lines, pauses and port settings are not the usual ones.

use std::time::{Duration, Instant};

use rustix::termios::{ControlModes, InputModes, tcgetattr};

use super::StandIn;
use crate::fakes::pause_ms;

#[test]
fn replies_that_end_in_cr_alone_need_no_option_and_a_lost_one_is_recovered_from() {
    let mut count = 0;
    let lock_in = StandIn::new(move |message, cable| {
        count += usize::from(message == "OUTP? 1");
        match message {
            "*IDN?" => cable.put("Stanford_Research_Systems,SR830,s/n00111,ver1.000\r"),
            _ if count == 3 => count += 1,
            _ => cable.put("-1.01026e-6\r"),
        }
    });
    assert_eq!(lock_in.run("send", &["OUTP? 1"]).expect_code(0), "-1.01026e-6\n");
    let rows = lock_in.log(4, &["x=OUTP? 1"]);
    assert!(rows[1].starts_with(",x: timeout") && rows[2..] == ["-1.01026e-6,"; 2], "{rows:?}");
    for command in [&["scan"][..], &["scan", "--detect"], &["trace-path"], &["transact", "*IDN?"]] {
        let finished = lock_in.run(command[0], &command[1..]);
        assert!(finished.expect_code(0).contains("SR830"), "{finished:?}");
    }
}

/// It drops a message that comes within 60 ms of the last, and after `ISET1?` it adds a stray byte.
fn korad() -> StandIn {
    let (mut last, mut volts) = (None::<Instant>, "12.34".to_owned());
    StandIn::new(move |message, cable| {
        if last
            .replace(Instant::now())
            .is_some_and(|last| last.elapsed() < Duration::from_millis(60))
        {
            return;
        }
        match message {
            "*IDN?" => cable.put("KORADKA3005PV2.0"),
            "VOUT1?" => cable.put(&volts),
            "ISET1?" => cable.put("0.2007"),
            _ => volts = message.strip_prefix("VSET1:").unwrap_or(&volts).into(),
        }
    })
}

#[test]
fn a_supply_with_no_terminator_is_read_by_pause_or_by_length() {
    let supply = korad();
    supply
        .run("send", &["*IDN?"])
        .expect_error(1, "\"KORADKA3005PV2.0\"; if the instrument ends no line");
    let sent = supply.run("send", &["--terminator", "none", "*IDN?", "VSET1:05.00", "VOUT1?"]);
    assert_eq!(sent.expect_code(0), "KORADKA3005PV2.0\n05.00\n");
    assert_eq!(supply.log(2, &["--terminator", "none", "v [V]=VOUT1?"]), ["5,"; 2]);
    let quantities = r#"(id: "limit", query: "ISET1?", length: 5), (id: "volts", query: "VOUT1?")"#;
    let description =
        format!(r#"(version: 2, model: "KA3005P", terminator: None, quantities: [{quantities}])"#);
    assert_eq!(supply.measure(3, "KA3005P", &["limit", "volts"], &description), ["0.2,5,"; 3]);
}

#[test]
fn a_settings_time_is_waited_out_where_there_is_no_error_query() {
    let mut ready_at = Instant::now();
    let supply = StandIn::scpi(move |message| {
        let is_ready = Instant::now() >= ready_at;
        ready_at = Instant::now() + Duration::from_millis(if message == "V?" { 0 } else { 400 });
        (message == "V?").then(|| u8::from(is_ready).to_string())
    });
    let description = r#"(version: 1, model: "own", quantities: [(id: "ready", query: "V?")],
        settings: [(id: "v", kind: Switch, write: "V {}", takes: "700ms")])"#;
    let body = r#"(do: Set(station: "it", setting: "v", value: Switch(true))),
        (do: Measure(channel: "ready", station: "it", quantity: "ready"))"#;
    let rest = format!("cycles: [(end: Passes(2), body: [{body}])], instruments: [{description}]");
    supply.write_project(r#"model: "own""#, &rest);
    assert_eq!(supply.rows_of(&supply.sandbox.run(&["run", "p.ron"])), ["1,"; 2]);
}

#[test]
fn a_query_with_no_question_mark_can_be_waited_for_and_is_shown_if_it_is_not() {
    let balance = StandIn::canned(&[("SI", "S S      1.234 g\r\n")]);
    assert_eq!(balance.run("send", &["--reply", "SI"]).expect_code(0), "S S      1.234 g\n");
    balance.run("send", &["SI"]).expect_error(0, "unasked: S S      1.234 g");
}

#[test]
fn readings_that_trickle_in_are_not_cut_off_before_the_deadline() {
    let meter = StandIn::new(|_, cable| {
        for _ in 0..15 {
            cable.put("+1.0E+00,");
            pause_ms(400);
        }
        cable.put("+2.0E+00\n");
    });
    let sent = meter.run("send", &["--timeout", "30s", "READ?"]);
    assert_eq!(sent.expect_code(0), "+1.0E+00,".repeat(15) + "+2.0E+00\n");
}

#[test]
fn seven_bits_read_as_eight_are_named_and_other_damage_shows_its_bytes() {
    let meter = StandIn::new(|_, cable| cable.put(b"\x2B\xB1\x2E\x30\x8D\x0A"));
    let sent = meter.run("send", &["--format", "8N1", "READ?"]);
    sent.expect_error(1, r#""+\xB1.0\x8D"; the top bits fit 7E1"#);
    let traced = meter.run("trace-path", &["--format", "8N1"]);
    assert!(traced.expect_code(1).contains("7E1"), "{traced:?}");

    let sent = StandIn::new(|_, cable| cable.put(b"\xF8\x80\x1E")).run("send", &["*IDN?"]);
    sent.expect_error(1, r#""\xF8\x80\x1E"; check the baud rate"#);
    assert!(!sent.stderr.contains("termination"), "{sent:?}");
}

#[test]
fn a_direct_link_sends_two_stop_bits_and_has_flow_control() {
    let meter = StandIn::scpi(|_| None);
    let settings_with = |options: &[&str]| {
        meter.run("send", &[options, &["*IDN?"]].concat()).expect_code(0);
        tcgetattr(&meter.slave).unwrap()
    };
    let usual = settings_with(&[]);
    assert!(
        usual.control_modes.contains(ControlModes::CSTOPB)
            && !usual.input_modes.contains(InputModes::IXON)
    );
    assert!(settings_with(&["--flow", "xon-xoff"]).input_modes.contains(InputModes::IXON));
    assert!(settings_with(&["--flow", "rts-cts"]).control_modes.contains(ControlModes::CRTSCTS));
}
