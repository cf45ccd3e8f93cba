//! The scope, logic analyser, scanner and counter against the replies that their manuals and other
//! programs' notes give. The samples in the blocks are made up.

use std::io::Write;
use std::net::TcpListener;
use std::time::Duration;

use fieldbench_core::description::Library;
use fieldbench_core::instrument::Reason;
use fieldbench_core::instrument::scanner::{Card, Limit};
use fieldbench_core::instrument::trace::Lanes;
use fieldbench_core::project::Value::{Number, Switch, Text};
use fieldbench_core::project::{Link, Mode, Project};
use fieldbench_core::{Priority, Session};

use crate::transcript::{options, transcript};

/// A `!` stands for an empty error queue.
fn script(identity: &str, script: &str) -> String {
    format!("*IDN? => HEWLETT-PACKARD,{identity}\n!\n{script}")
        .replace('!', r#":SYST:ERR? => +0,"No error""#)
}

fn scanner(script: &str) -> String {
    format!("*IDN? => HEWLETT-PACKARD,34970A,0,13-2-2\nSYST:REM\n!\n{script}\nSYST:LOC")
        .replace('!', r#"SYST:ERR? => +0,"No error""#)
}

const PREAMBLE: &str =
    "+1,+1,+2000,+1,+5.00000000E-007,-5.00000000E-004,+0,+6.25000000E-002,+0.00000000E+000,+128";

#[test]
fn the_54601a_block_is_unsigned_and_scaled_by_its_preamble() {
    let samples = "\u{80}\u{A0}\u{11}\u{13}".repeat(500);
    let ask = format!(":STAT? CHAN2 => ON\n:WAV:SOUR CHAN2;FORM BYTE;POIN 2000;PRE? => {PREAMBLE}");
    let lines =
        format!("{ask}\n:WAV:DATA? => #800002000{samples}\n{ask}\n:WAV:DATA? => #800000002ab");
    let (whole, short) =
        transcript("54601A", &script("54601A,0,A.02.30", &lines), async |locked| {
            (locked.waveform(2, 2000).await.unwrap(), locked.waveform(2, 2000).await)
        });
    assert_eq!([0, 1, 2].map(|i| whole.volts(i).unwrap()), [0.0, 2.0, -6.9375]);
    assert_eq!((whole.axis.time_s(0), whole.axis.time_s(1000)), (-5e-4, 0.0));
    assert!(matches!(short, Err(Reason::Unreadable(_))));
}

#[test]
fn the_54601a_tells_its_settings_and_an_impossible_measurement() {
    let lines = "
        :CHAN1:RANG? => +1.60000000E+001
        :CHAN1:BWL? => OFF
        :TRIG:MODE? => AUTL
        :VIEW CHAN1
        :SYST:ERR? => 0
        :TRIG:MODE?;:TIM:RANG?;DEL?;:ACQ:TYPE? => NORM;+1.00000000E-003;+0.00000000E+000;NORM
        :TER?;:RUN => +1
        :TER? => +0
        :TER? => +1
        :MEAS:SOUR CHAN1;FREQ? => +9.90000000E+037";
    let (settings, frequency) =
        transcript("54601A", &script("54601A,0,A.02.30", lines), async |locked| {
            let get = async |id| locked.get(id, &options(&[])).await.unwrap();
            let settings =
                [get("range").await, get("bandwidth_limit").await, get("trigger_mode").await];
            (settings, locked.measure("frequency", &options(&[])).await.value)
        });
    assert_eq!(settings, [Number(16.0), Switch(false), Text("AUTL".into())]);
    assert_eq!(frequency, Err(Reason::Overload));
}

#[test]
fn the_54620a_spells_its_lanes_lchan_and_gives_duty_in_percent() {
    let lines = format!(
        r#"
        :LCH:THR LCHAN8_15,USER,-1.3
        !
        :LCH:LAB LCHAN3,"CLK"
        !
        :TRIG:EDGE LCHAN3,FALL
        !
        :TRIG:MODE?;:TIM:RANG?;DEL?;:ACQ:TYPE? => AUTO;+1.00000000E-003;+0.00000000E+000;AUTO
        :TER?;:RUN => +0
        :MEAS:SOUR LCHAN3;DUTY? => +8.25400000E+001
        :WAV:SOUR LCHAN8_15;FORM BYTE;POIN 256;PRE? => +1,+1,+256,+1,+2.0E-006,+0.0E+000,+0,+1,+0,+0
        :WAV:DATA? => #800000256{}"#,
        "\u{11}\u{93}".repeat(128)
    );
    let (duty, trace) = transcript("54620A", &script("54620A,0,A.01.30", &lines), async |locked| {
        let lane = options(&[("lane", "3")]);
        locked.set("threshold", &options(&[("group", "LCHAN8_15")]), &Number(-1.3)).await.unwrap();
        locked.set("label", &lane, &Text("CLK".into())).await.unwrap();
        locked.set("trigger_edge", &lane, &Text("FALL".into())).await.unwrap();
        (
            locked.measure("duty", &lane).await.value,
            locked.logic_trace(Lanes::High, 256).await.unwrap(),
        )
    });
    assert_eq!(duty, Ok(82.54));
    assert_eq!(
        [0xFF00, 0x8000, 0x0001].map(|mask| trace.bus_value(mask, 1)),
        [Some(0x93), Some(1), None]
    );
}

#[test]
fn the_34970a_is_not_believed_when_it_answers_for_another_channel() {
    let setup = "ABOR;:CONF:TEMP TC,K,(@103);:UNIT:TEMP C,(@103);:CALC:SCAL:STAT OFF,(@103)\n!";
    let lines = format!(
        "{setup}
        FORM:READ:CHAN ON;:READ? => +2.61950000E+01,103
        READ? => +4.27150000E-03,101,+1.32130000E-03,103
        {setup}
        FORM:READ:CHAN ON;:READ? => +9.90000000E+37,103"
    );
    let values = transcript("34970A", &scanner(&lines), async |locked| {
        let read =
            async || locked.measure("thermocouple", &options(&[("channel", "103")])).await.value;
        [read().await, read().await]
    });
    assert_eq!(values, [Ok(26.195), Err(Reason::Overload)]);
}

#[test]
fn the_34970a_tells_its_scan_list_in_a_block_and_an_endless_count_as_infinity() {
    let lines = r#"
        TRIG:SOUR?;TIM?;COUN? => TIM;+2.00000000E+00;9.90000200E+37
        ROUT:SCAN? => #210(@103,108)
        CONF? (@103,108) => "RES +1.000000E+03,+1.000000E-01","TEMP THER,5000,+1.000000E+00,+1.000000E-04"
        RES:RANG:AUTO? (@103) => 0
        RES:NPLC? (@103) => +2.00000000E+00
        CALC:SCAL:STAT? (@103,108);:CALC:LIM:LOW:STAT? (@103,108);:CALC:LIM:UPP:STAT? (@103,108) => 0,0;0,0;0,0"#;
    let plan =
        transcript("34970A", &scanner(lines), async |locked| locked.scan_plan().await.unwrap());
    assert_eq!((plan.interval_s, plan.sweeps), (2.0, None));
    assert_eq!(plan.channels[&103].options, options(&[("ohms_range", "1E3"), ("nplc", "2")]));
    assert_eq!(plan.channels[&108].quantity, "thermistor");
}

#[test]
fn the_34970a_labels_each_stored_reading_and_alarm_with_its_channel() {
    let readings = "+2.61950000E+01 C,000000000.017,101,2,-9.90000000E+37 VDC,00000000.069,103,0";
    let lines = format!(
        "DATA:POIN? => +2
        FORM:READ:UNIT?;TIME?;CHAN?;ALAR?;TIME:TYPE? => 0;0;0;0;REL
        FORM:READ:UNIT ON;TIME ON;CHAN ON;ALAR ON;TIME:TYPE REL
        !
        R? 50 => #2{}{readings}
        SYST:ALAR? => -1.17616000E-04 VDC,2004,11,21,15,54,50.184,103,1,3
        SYST:ALAR? => 0,0,0,0,0,0,0,0,0,0",
        readings.len()
    );
    let (readings, alarms) = transcript("34970A", &scanner(&lines), async |locked| {
        (locked.take_readings().await.unwrap(), locked.take_alarms().await.unwrap())
    });
    let found: Vec<_> = readings
        .iter()
        .map(|it| (it.channel, it.value.clone(), it.unit.as_str(), it.elapsed_s, it.alarm))
        .collect();
    let high = Some(Limit::High);
    assert_eq!(
        found,
        [(101, Ok(26.195), "°C", 0.017, high), (103, Err(Reason::Overload), "V", 0.069, None)]
    );
    let [alarm] = alarms.as_slice() else { panic!("{alarms:?}") };
    assert_eq!(
        (alarm.channel, alarm.limit, alarm.time.as_str()),
        (103, Limit::Low, "2004-11-21 15:54:50.184")
    );
}

#[test]
fn a_34970a_with_no_cards_is_safe_as_it_is_and_one_with_an_unknown_card_is_reset() {
    let cards = |last: &str| {
        let empty = |slot| format!("SYST:CTYP? {slot} => HEWLETT-PACKARD,0,0,0");
        format!("{}\n{}\nSYST:CTYP? 300 => HEWLETT-PACKARD,{last}", empty(100), empty(200))
    };
    let make_safe =
        async |locked: &fieldbench_core::instrument::LockedInstrument| locked.make_safe().await;
    assert_eq!(transcript("34970A", &scanner(&cards("0,0,0")), make_safe), Ok(()));
    let actuator = cards("34903A,0,1.0");
    assert_eq!(transcript("34970A", &scanner(&format!("{actuator}\n*RST\n!")), make_safe), Ok(()));
    let slots =
        transcript("34970A", &scanner(&cards("34908A,0,1.0")), async |locked| locked.slots().await);
    assert_eq!(slots.unwrap()[2].card, Card::Multiplexer40);
}

#[test]
fn the_53131a_behind_a_gateway_keeps_every_digit_and_tells_no_result_from_one() {
    let lines = "
        :INIT:CONT OFF;:FUNC 'FREQ 2'
        !
        :FREQ:ARM:STAR:SOUR IMM;:FREQ:ARM:STOP:SOUR TIM;TIM 1
        !
        :READ? => +1.00000000012345E+007
        :READ? => +9.91000E+037";
    let [good, none] = transcript("53131A-GPIB", &script("53131A,0,3944", lines), async |locked| {
        let chosen = options(&[("input", "2"), ("gate", "1")]);
        [
            locked.measure("frequency", &chosen).await.value,
            locked.measure("frequency", &chosen).await.value,
        ]
    });
    assert_eq!(good, Ok(10_000_000.001_234_5));
    assert!(matches!(none, Err(Reason::Unreadable(_))));
}

/// What a 53131A that prints these lines over and over gives for each quantity.
fn printed<const N: usize>(
    lines: &'static str,
    quantities: [&'static str; N],
) -> [Result<f64, Reason>; N] {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut link = Link::new(
        "counter".into(),
        &format!("tcp://{}", listener.local_addr().unwrap()),
        Mode::Direct,
    );
    link.root.model = "53131A".into();
    std::thread::spawn(move || {
        let mut port = listener.accept().unwrap().0;
        while port.write_all(lines.as_bytes()).is_ok() {
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    let mut project = Project::default();
    project.links.push(link);
    let session = Session::start(&project, &Library::builtin(), || {}).unwrap();
    quantities.map(|quantity| {
        let task = session.spawn(async move |lab| {
            let locked = lab.instrument(&"counter".into()).unwrap().lock(Priority::Cycle).await;
            locked.measure(quantity, &options(&[])).await.value
        });
        session.wait(task).unwrap()
    })
}

#[test]
fn a_printed_period_or_count_is_never_taken_for_hertz() {
    assert_eq!(printed("10.000,000,01 MHz\r\n", ["frequency"]), [Ok(10_000_000.01)]);
    for (line, quantity, value) in [
        ("0.100,2 us\r\n", "time", 0.1002e-6),
        ("1,234.\r\n", "number", 1234.0),
        ("1.234,567 M\r\n", "number", 1_234_567.0),
    ] {
        let [as_hertz, as_itself] = printed(line, ["frequency", quantity]);
        assert!(matches!(as_hertz, Err(Reason::WrongUnit { .. })), "{line}: {as_hertz:?}");
        assert_eq!(as_itself, Ok(value));
    }
}

#[test]
fn a_reading_is_found_between_lines_of_statistics() {
    let lines = "MEAN: 5.000,0 Hz\r\n999.999,98 Hz\r\nMAX: 7.000,0 Hz\r\n";
    assert_eq!(printed(lines, ["frequency"]), [Ok(999.999_98)]);
}
