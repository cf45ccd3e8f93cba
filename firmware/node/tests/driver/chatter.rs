//! An instrument slave with instruments that send more than their replies.

use std::collections::VecDeque;

use fieldbench_node::{Port, Role};
use fieldbench_wire::Exception;

use crate::rig::Rig;

const IDENTITY: &str = "MAKER,MODEL,0,1.0";
const BANNER: &str = "Power supply ready\r\n";

/// A slave whose instrument sends a character each millisecond, so that the end of one answer may
/// cross the next query. In its forms `{}` is the reply, and `~` is 10 ms of silence.
struct Bench {
    rig: Rig,
    after_query: &'static str,
    after_command: &'static str,
    input: String,
    output: VecDeque<u8>,
}

impl Bench {
    fn new(after_query: &'static str, after_command: &'static str) -> Self {
        let rig = Rig::new(Role::InstrumentSlave);
        Self { rig, after_query, after_command, input: String::new(), output: VecDeque::new() }
    }

    fn tick(&mut self) {
        self.input += &self.rig.text(Port::Down).replace('\x03', "");
        while let Some((message, rest)) = self.input.split_once('\n') {
            let answer = match message {
                "*IDN?" => self.after_query.replace("{}", IDENTITY),
                "*OPC?" => self.after_query.replace("{}", "1"),
                "VOLT?" => self.after_query.replace("{}", "+1.2345E+0"),
                "CURR?" => self.after_query.replace("{}", "+6.7890E-3"),
                _ => self.after_command.into(),
            };
            self.output.extend(answer.replace('~', &"~".repeat(10)).bytes());
            self.input = rest.into();
        }
        self.rig.wait(1);
        if let Some(byte) = self.output.pop_front().filter(|byte| *byte != b'~') {
            self.rig.feed(Port::Down, [byte]);
        }
    }

    fn ask(&mut self, message: &str) -> Result<String, Exception> {
        self.rig.send(message);
        let answer = (0..3000).find_map(|_| {
            self.tick();
            self.rig.frames(Port::Up).pop()
        });
        answer.expect("an answer").outcome().map(|text| String::from_utf8(text.into()).unwrap())
    }
}

/// Checks that each query gets its own reply, back to back and with pauses between.
#[track_caller]
fn assert_in_step(after_query: &'static str, after_command: &'static str) {
    for pause_ms in [0, 3, 200] {
        assert_in_step_at(pause_ms, after_query, after_command);
    }
}

#[track_caller]
fn assert_in_step_at(pause_ms: u32, after_query: &'static str, after_command: &'static str) {
    let round = [
        ("VOLT?", "+1.2345E+0"),
        ("CURR?", "+6.7890E-3"),
        ("CONF:RES", ""),
        ("CURR?", "+6.7890E-3"),
        ("VOLT?", "+1.2345E+0"),
    ];
    // The first message of all is a query, and then a command.
    for first in [0, 2] {
        let mut bench = Bench::new(after_query, after_command);
        for (index, (message, reply)) in round.iter().cycle().skip(first).take(15).enumerate() {
            assert_eq!(
                bench.ask(message).as_deref(),
                Ok(*reply),
                "{after_query:?} {after_command:?}, {pause_ms} ms apart from {first}, at {index}"
            );
            (0..pause_ms).for_each(|_| bench.tick());
        }
    }
}

#[test]
fn a_prompt_line_shifts_no_reply() {
    assert_in_step("{}\r\n=>\r\n", "=>\r\n");
    assert_in_step("{}\r\n~~=>\r\n", "~~?>\r\n");
}

#[test]
fn a_prompt_with_no_terminator_shifts_no_reply() {
    // On a wire, an answer and the next request take longer than these prompts.
    for pause_ms in [10, 200] {
        assert_in_step_at(pause_ms, "{}\r\n>", ">");
        assert_in_step_at(pause_ms, "{}\r\nSCPI>", "SCPI>");
        assert_in_step_at(pause_ms, "{}\r\nSCPI> ", "SCPI> ");
    }
}

#[test]
fn an_ok_after_a_command_is_not_the_next_reply_however_late() {
    for ok in ["OK\n", "~~OK\n", "~~~~~~~~~~~~~~~OK\r\n"] {
        assert_in_step("{}\n", ok);
    }
}

#[test]
fn empty_lines_shift_no_reply() {
    assert_in_step("\r\n{}\r\n", "\r\n");
    assert_in_step("{}\r\n\r\n\r\n", "");
}

#[test]
fn nul_padding_shifts_no_reply() {
    assert_in_step("{}\r\n\0\0\0", "");
    assert_in_step("\0\0{}\n", "\0");
}

#[test]
fn replies_may_end_in_cr_alone() {
    assert_in_step("{}\r", "");
    assert_in_step("{}\r=>\r", "=>\r");
}

#[test]
fn dtr_is_low_for_the_device_clear_and_high_again_before_the_marker() {
    let mut rig = Rig::new(Role::InstrumentSlave);
    rig.send("READ?");
    assert_eq!((rig.text(Port::Down).as_str(), rig.node.dtr()), ("READ?\n", true));
    // This driver looks at DTR just before and just after it takes each character.
    let mut sent = Vec::new();
    while !sent.iter().any(|(byte, _)| *byte == b'\n') {
        rig.now = rig.node.deadline().unwrap();
        rig.node.advance(rig.now);
        let mut before = rig.node.dtr();
        while let Some(byte) = rig.node.transmit(Port::Down, rig.now) {
            sent.push((byte, [before, rig.node.dtr()]));
            before = rig.node.dtr();
        }
        while rig.node.transmit(Port::Up, rig.now).is_some() {}
        rig.node.transmit_complete(Port::Up, rig.now);
    }
    assert_eq!(sent[0], (0x03, [false; 2]));
    assert_eq!(sent[1..], b"*IDN?\n".map(|byte| (byte, [true; 2])));
}

/// Checks that queries are kept from the instrument until it has been asked who it is.
#[track_caller]
fn assert_restarted(rig: &mut Rig) {
    rig.wait(100);
    rig.take(Port::Down);
    for _ in 0..2 {
        assert_eq!(rig.ask("READ?"), Err(Exception::Restarted));
    }
    assert_eq!(rig.text(Port::Down), "");
    assert_eq!(rig.ask_with("*IDN?", &format!("{IDENTITY}\n")).unwrap(), IDENTITY);
    assert_eq!(rig.ask_with("READ?", "+0.5\n").unwrap(), "+0.5");
}

fn slave_at_work() -> Rig {
    let mut rig = Rig::new(Role::InstrumentSlave);
    assert_eq!(rig.ask_with("READ?", "+1.5\n").unwrap(), "+1.5");
    rig
}

#[test]
fn a_banner_while_idle_refuses_queries_until_the_identity_is_asked() {
    let mut rig = slave_at_work();
    rig.wait(1000);
    rig.feed(Port::Down, BANNER);
    assert_restarted(&mut rig);
}

#[test]
fn a_banner_during_recovery_refuses_queries_until_the_identity_is_asked() {
    let mut rig = slave_at_work();
    assert_eq!(rig.ask("READ?"), Err(Exception::InstrumentSilent));
    rig.wait(100);
    rig.feed(Port::Down, format!("{BANNER}{IDENTITY}\n"));
    assert_restarted(&mut rig);
}

#[test]
fn a_reply_that_follows_a_banner_is_refused_too() {
    let mut rig = slave_at_work();
    assert_eq!(rig.ask_with("READ?", &format!("{BANNER}+9.5\n")), Err(Exception::Restarted));
    assert_restarted(&mut rig);
}

#[test]
fn a_banner_in_the_place_of_a_reading_is_remembered() {
    let mut rig = slave_at_work();
    assert_eq!(rig.ask_with("SYST:ERR?", "No error\n").unwrap(), "No error");
    assert_eq!(rig.ask_with("READ?", "Self test passed\n"), Err(Exception::Restarted));
    assert_restarted(&mut rig);
}

#[test]
fn a_command_passes_after_a_banner() {
    let mut rig = Rig::new(Role::InstrumentSlave);
    rig.feed(Port::Down, BANNER);
    assert_eq!(rig.ask("OUTP OFF").unwrap(), "");
    assert_eq!(rig.text(Port::Down), "OUTP OFF\n");
    assert_restarted(&mut rig);
}

#[test]
fn the_unit_beside_a_field_can_be_asked_for_with_a_count_of_its_changes() {
    let mut rig = Rig::new(Role::InstrumentSlave);
    rig.ask(r#"NODE:DEF? 1,LIVE,0,2,"READ?","""#).unwrap();
    assert_eq!(rig.ask("NODE:UNIT? 1"), Err(Exception::NotReady));
    for (reply, value, unit) in [
        ("1.0 A,12.5 mV\n", "12.5", "0,mV"),
        ("1.0 mA,13.5mV\n", "13.5", "0,mV"),
        ("1.0 A,1.25 V\n", "1.25", "1,V"),
        ("1.0 A,1.5\n", "1.5", "2,"),
    ] {
        assert_eq!(rig.ask_with("VAR1?", reply).unwrap(), value);
        assert_eq!(rig.ask("NODE:UNIT? 1").unwrap(), unit);
    }
    assert_eq!(rig.ask("NODE:UNIT? 2"), rig.ask("VAR2?"));
    assert_eq!(rig.ask("NODE:UNIT? x"), Err(Exception::BadValue));
}
