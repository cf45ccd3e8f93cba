//! Single messages through the network, in both modes and with classic nodes mixed in.

use fieldbench_core::project::{Mode, Project, StationKind};
use fieldbench_core::protocol::{Failure, FailureKind, Request, Unsendable};
use fieldbench_core::sim::Fault;
use fieldbench_core::wire::Exception;
use fieldbench_core::wire::route::RouteError;

use crate::rig::{Rig, builtin, project};

const METER: &str = "HEWLETT-PACKARD,34401A,0,11-5-2";

fn demo(mode: Mode, classic: &[&str]) -> Project {
    let mut project = builtin("demo");
    project.links[0].mode = mode;
    classic
        .iter()
        .for_each(|id| project.station_mut(&(*id).into()).unwrap().simulation.classic = true);
    project
}

/// Both modes, each with our own masters and with classic ones.
fn every_front() -> impl Iterator<Item = (String, Rig)> {
    let fronts: [(Mode, &[&str]); 4] = [
        (Mode::Modbus, &[]),
        (Mode::Scpi, &[]),
        (Mode::Modbus, &["oven-room", "line"]),
        (Mode::Scpi, &["bench", "line"]),
    ];
    fronts.into_iter().map(|(mode, classic)| {
        (format!("{mode:?}, classic {classic:?}"), Rig::new(demo(mode, classic)))
    })
}

/// A scope at 1/2/3 and a meter on the top bus.
fn deep_scope(link: &str, middle: &str) -> Rig {
    let scope = r#"(id: "scope", address: 3, model: "54601A"), (id: "generator", address: 4, model: "33120A")"#;
    let stations = format!(
        r#"(id: "a", address: 1, kind: Bridge, stations: [(id: "b", address: 2, {middle} stations: [{scope}])]),
           (id: "meter", address: 5, model: "34401A")"#
    );
    Rig::new(project(link, &stations, ""))
}

#[test]
fn the_meter_behind_two_bridges_answers() {
    for (front, rig) in every_front() {
        assert_eq!(rig.send(":dev1:dev2:dev1:*IDN?").as_deref(), Ok(METER), "{front}");
        assert_eq!(rig.received(&[1, 2, 1]), ["*IDN?"], "{front}");
    }
}

#[test]
fn a_seven_second_reading_just_works_three_levels_down() {
    for (front, rig) in every_front() {
        rig.send(":dev1:dev2:dev1:SYST:REM;:CONF:VOLT:AC;:DET:BAND 3").unwrap();
        let asked_at = rig.now_s();
        let reading = rig
            .send(":dev1:dev2:dev1:READ?")
            .unwrap_or_else(|failure| panic!("{front}: {failure}"));
        assert!(reading.parse::<f64>().is_ok(), "{front}: {reading}");
        assert!(
            (7.0..8.5).contains(&(rig.now_s() - asked_at)),
            "{front}: {}",
            rig.now_s() - asked_at
        );
    }
}

#[test]
fn other_stations_are_served_during_a_slow_reading() {
    let rig = Rig::new(builtin("demo"));
    rig.send(":dev2:SYST:REM;:CONF:VOLT:AC;:DET:BAND 3").unwrap();
    let mut slow = rig
        .session
        .spawn(async |lab| lab.send(&"bench".into(), Request::new(":dev2:READ?"), |_| {}).await);
    let mut served = 0;
    let reply = loop {
        rig.send(":dev4:*IDN?").unwrap();
        served += 1;
        if let Some(reply) = slow.take() {
            break reply.unwrap();
        }
    };
    assert!(served >= 20, "{served}");
    assert!(reply.text().parse::<f64>().is_ok());
}

#[test]
fn a_block_of_4000_bytes_comes_whole_from_three_levels_down() {
    let fronts = [
        ("", "kind: Bridge,"),
        ("mode: Scpi,", "kind: Bridge,"),
        ("", "kind: Relay,"),
        ("", "kind: Bridge, simulation: (classic: true),"),
    ];
    for (link, middle) in fronts {
        let rig = deep_scope(link, middle);
        rig.send(":dev1:dev2:dev3:WAV:POIN 4000;:DIG CHAN1;*OPC?").unwrap();
        let mut trace = rig.session.spawn(async |lab| {
            lab.send(&"link".into(), Request::new(":dev1:dev2:dev3:WAV:DATA?"), |_| {}).await
        });
        let mut longest_wait_s: f64 = 0.0;
        let block = loop {
            let asked_at = rig.now_s();
            assert_eq!(rig.send(":dev5:*IDN?").as_deref(), Ok(METER));
            longest_wait_s = longest_wait_s.max(rig.now_s() - asked_at);
            if let Some(outcome) = trace.take() {
                break outcome.unwrap_or_else(|failure| panic!("{link} {middle}: {failure}")).bytes;
            }
        };
        assert!(block.starts_with(b"#800004000") && block.len() == 4010, "{link} {middle}");
        assert!(block.iter().any(|byte| *byte >= 0x80), "the top bits were lost");
        assert!(longest_wait_s < 10.0, "{link} {middle}: {longest_wait_s}");
    }
}

#[test]
fn a_long_binary_command_arrives_whole_and_once() {
    for (link, middle) in
        [("", "kind: Bridge,"), ("mode: Scpi,", "kind: Bridge,"), ("", "kind: Relay,")]
    {
        let rig = deep_scope(link, middle);
        let points = (0..1000i16).flat_map(|point| (point * 4 - 2000).to_be_bytes());
        rig.send(":dev1:dev2:dev4:SYST:REM").unwrap();
        rig.inject(&[1, 2, 4], Fault::LoseNextReply);
        rig.send_bytes(
            b":dev1:dev2:dev4:DATA:DAC VOLATILE,#42000"
                .iter()
                .copied()
                .chain(points)
                .collect::<Vec<_>>(),
        )
        .unwrap();
        assert_eq!(rig.send(":dev1:dev2:dev4:*OPC?;:SYST:ERR?").unwrap(), "1;+0,\"No error\"");
        assert!(rig.peek(&[1, 2, 4], "DATA:CAT?").contains("VOLATILE"));
        assert_eq!(
            rig.received(&[1, 2, 4]).iter().filter(|message| message.contains("DATA:DAC")).count(),
            1
        );
    }
}

#[test]
fn sixteen_levels_are_reached() {
    let meter = r#"(id: "meter", address: 100, model: "34401A")"#.to_owned();
    let tree = (0..15).fold(meter, |below, level| {
        format!(r#"(id: "{level}", address: 100, kind: Bridge, stations: [{below}])"#)
    });
    let rig = Rig::new(project("", &tree, ""));
    assert_eq!(rig.send(&format!("{}*IDN?", "DEV100:".repeat(16))).as_deref(), Ok(METER));
}

#[test]
fn the_hop_that_is_silent_is_named() {
    for mode in [Mode::Modbus, Mode::Scpi] {
        for silent in [&[1][..], &[1, 2], &[1, 2, 1]] {
            let rig = Rig::new(demo(mode, &[]));
            rig.inject(silent, Fault::Unplug);
            assert_eq!(
                rig.send(":dev1:dev2:dev1:*IDN?"),
                Err(Failure::Silent(silent.into())),
                "{mode:?}"
            );
            rig.inject(silent, Fault::Plug);
            assert_eq!(
                rig.send(":dev1:dev2:dev1:*IDN?").as_deref(),
                Ok(METER),
                "{mode:?} {silent:?}"
            );
        }
    }
}

#[test]
fn a_command_whose_acknowledgement_is_lost_is_not_sent_again() {
    let rig = Rig::new(builtin("demo"));
    rig.send(":dev4:SYST:REM").unwrap();
    rig.inject(&[4], Fault::LoseNextReply);
    assert!(matches!(rig.send(":dev4:VOLT 1"), Err(Failure::OutcomeUnknown(_))));
    assert_eq!(rig.received(&[4]), [":SYST:REM", ":VOLT 1"]);
}

#[test]
fn a_posted_query_runs_once_whichever_frame_is_lost() {
    for fault in [Fault::LoseNextRequest, Fault::LoseNextReply, Fault::DamageNextReply] {
        let rig = Rig::new(builtin("demo"));
        rig.send(":dev2:SYST:REM;*OPC?").unwrap();
        rig.inject(&[2], fault);
        assert!(rig.send(":dev2:READ?").unwrap().parse::<f64>().is_ok(), "{fault:?}");
        assert_eq!(
            rig.received(&[2]).iter().filter(|message| *message == ":READ?").count(),
            1,
            "{fault:?}"
        );
    }
}

#[test]
fn a_broadcast_reaches_every_level_and_cannot_be_a_query() {
    for (front, rig) in every_front() {
        rig.send(":dev0:SYST:REM").unwrap();
        rig.pass(1.0);
        for path in [&[2][..], &[1, 1], &[1, 2, 1]] {
            assert_eq!(rig.received(path), [":SYST:REM"], "{front}");
        }
        let refusal = Unsendable::Route(RouteError::BroadcastQuery);
        assert_eq!(rig.send(":dev0:*IDN?"), Err(refusal.into()));
    }
}

#[test]
fn malformed_messages_are_refused_unsent() {
    let rig = Rig::new(builtin("demo"));
    let cases = [
        (":dev4:VOLT 1;:dev3:FREQ 5", Unsendable::Route(RouteError::SecondPath)),
        (":dev248:*IDN?", Unsendable::Route(RouteError::BadAddress)),
        (":dev4:VOLT 1\nOUTP ON", Unsendable::NotOneMessage),
        (":dev4:DISP:TEXT \"open", Unsendable::NotOneMessage),
        ("*IDN?", Unsendable::NoPath),
        (&format!(":dev4:{}", "A".repeat(40_000)), Unsendable::TooLong),
    ];
    for (message, mistake) in cases {
        assert_eq!(rig.send(message), Err(mistake.into()));
    }
    assert_eq!(rig.simulator(|simulator| simulator.characters_below(&[])), Some(0));
}

#[test]
fn a_classic_slave_gives_a_slow_reading_with_its_timeouts_raised_and_restored() {
    for mode in [Mode::Modbus, Mode::Scpi] {
        let rig = Rig::new(demo(mode, &["heater-meter", "line"]));
        let reading = rig.job(async |lab| {
            let locked = lab
                .instrument(&"heater-meter".into())
                .unwrap()
                .lock(fieldbench_core::Priority::Operator)
                .await;
            locked.measure("ac_volts", &[("filter".into(), "3".into())].into()).await
        });
        assert!(reading.value.is_ok(), "{mode:?}: {reading:?}");
        for (node, usual) in [(":dev1", "500"), (":dev1:dev2", "500"), (":dev1:dev2:dev1", "200")] {
            assert_eq!(rig.send(&format!("{node}:var252?")).unwrap(), usual, "{mode:?}");
        }
    }
}

#[test]
fn what_a_classic_slave_cannot_do_is_explained_and_its_late_reply_is_not_used() {
    let rig = Rig::new(demo(Mode::Modbus, &["meter"]));
    rig.send(":dev2:SYST:REM").unwrap();
    assert_eq!(rig.send(":dev2:READ?"), Err(Failure::ClassicSlave));
    assert_eq!(rig.send(":dev2:FUNC?").unwrap(), "\"VOLT\"");
    assert_eq!(
        rig.send(&format!(":dev2:DISP:TEXT \"{}\"", "x".repeat(300))),
        Err(Unsendable::TooLongForFrame.into())
    );
    assert!(rig.received(&[2]).iter().all(|message| !message.contains("NODE")));
}

#[test]
fn modules_are_reached_raw_through_the_tunnel_and_with_no_node() {
    for classic in [&[][..], &["adam"]] {
        let rig = Rig::new(demo(Mode::Modbus, classic));
        assert_eq!(rig.send(":dev1:dev2:dev3:$05M").unwrap(), "!054017");
        assert_eq!(rig.send(":dev1:dev2:dev3:snd? \"$05M\"").unwrap(), "!054017");
    }
    let rig = Rig::new(builtin("demo"));
    assert_eq!(
        [5, 6].map(|module| rig.send(&format!(":dev1:dev2:dev3:tst? {module}")).unwrap()),
        ["1", "0"]
    );
    assert_eq!(
        rig.send(":dev1:dev2:dev3:$06M"),
        Err(Failure::Refused(Exception::InstrumentSilent))
    );

    for checksum in [false, true] {
        let mut bus = project(
            "mode: Adam, line: \"9600 8N1\",",
            r#"(id: "in", address: 5, kind: Module, model: "4017")"#,
            "",
        );
        bus.links[0].root.checksum = checksum;
        let rig = Rig::new(bus);
        assert_eq!(rig.send("$05M").unwrap(), "!054017");
        assert_eq!(rig.send("#059"), Err(Failure::Refused(Exception::ModuleRefused)));
        assert_eq!(rig.send("$06M"), Err(Failure::Silent([6].into())));
        assert_eq!(rig.send("$05m"), Err(Unsendable::NotForModule.into()));
        assert_eq!(rig.send("#**").unwrap(), "");
    }
}

#[test]
fn an_echoing_adapter_is_detected_and_works_with_its_setting() {
    for (mode, classic) in [(Mode::Modbus, &[][..]), (Mode::Modbus, &["meter"]), (Mode::Scpi, &[])]
    {
        let rig = Rig::new(demo(mode, classic));
        rig.inject(&[], Fault::Echo(true));
        for station in [2, 99] {
            assert_eq!(
                rig.send(&format!(":dev{station}:*IDN?")),
                Err(Failure::Echo),
                "{mode:?} {classic:?}"
            );
        }
        let mut project = demo(mode, classic);
        project.links[0].echo = true;
        let rig = Rig::new(project);
        assert_eq!(rig.send(":dev2:*IDN?").as_deref(), Ok(METER), "{mode:?} {classic:?}");
        assert_eq!(
            rig.send(":dev99:*CLS").unwrap_err().kind(),
            FailureKind::Silent,
            "{mode:?} {classic:?}"
        );
    }
}

#[test]
fn a_late_answer_is_never_taken_for_the_next_one() {
    for (mode, classic) in [(Mode::Modbus, &[][..]), (Mode::Modbus, &["supply"]), (Mode::Scpi, &[])]
    {
        for late_ms in (450..2500).step_by(130) {
            let rig = Rig::new(demo(mode, classic));
            rig.send(":dev4:SYST:REM;:APPL P6V,3,2").unwrap();
            rig.pass(0.5);
            rig.inject(&[4], Fault::Delay(std::time::Duration::from_millis(late_ms)));
            for round in 0..8 {
                if round == 5 {
                    rig.inject(&[4], Fault::Delay(std::time::Duration::ZERO));
                }
                if round == 7 {
                    rig.pass(3.0);
                }
                for (query, truth) in [("VOLT?", 3.0), ("CURR?", 2.0)] {
                    let reply = rig.send(&format!(":dev4:{query}"));
                    let context = format!(
                        "{mode:?} {classic:?}, {late_ms} ms, round {round}, {query}: {reply:?}"
                    );
                    assert!(
                        reply.as_ref().map_or(round < 7, |text| text.parse() == Ok(truth)),
                        "{context}"
                    );
                }
            }
        }
    }
}

#[test]
fn on_a_direct_link_a_late_reply_is_never_taken_for_the_next_one() {
    let mut project = project("mode: Direct, line: \"9600 7E2\",", "", "");
    (project.links[0].root.kind, project.links[0].root.model) =
        (StationKind::Instrument, "34401A".into());
    for limit_ms in [100, 300, 2000, 6000] {
        let rig = Rig::new(project.clone());
        rig.send("SYST:REM;:CONF:VOLT:AC;:DET:BAND 3").unwrap();
        let hasty =
            Request::new("READ?").waiting_at_most(std::time::Duration::from_millis(limit_ms));
        assert!(rig.job(async |lab| lab.send(&"link".into(), hasty, |_| {}).await).is_err());
        let replies: Vec<_> = (0..10).map(|_| rig.send("FUNC?")).collect();
        assert!(
            replies.iter().flatten().all(|reply| reply == "\"VOLT:AC\""),
            "{limit_ms}: {replies:?}"
        );
        assert!(replies[9].is_ok());
    }
}

#[test]
fn the_pause_setting_keeps_the_bus_quiet_and_there_is_none_by_default() {
    let time_for_ten = |link| {
        let rig = Rig::new(project(link, r#"(id: "meter", address: 2)"#, ""));
        (0..10).for_each(|_| assert_eq!(rig.send(":dev2:").unwrap(), "SLV"));
        rig.now_s()
    };
    // Nine characters out, fifteen back and the node's 2 ms.
    let wire_s = 10.0 * (24.0 * 10.0 / 9600.0 + 0.002);
    assert!((time_for_ten("") - wire_s).abs() < 0.002, "{}", time_for_ten(""));
    assert!((time_for_ten("pause: \"10ms\",") - wire_s - 0.09).abs() < 0.002);
}

#[test]
fn noise_on_a_system_masters_cable_never_changes_a_command() {
    // With no parity bit, nothing but the line's seal can show the damage.
    let rig = Rig::new(project(
        "mode: Scpi, line: \"9600 8N1\",",
        r#"(id: "s", address: 4, model: "E3631A")"#,
        "",
    ));
    rig.send(":dev4:SYST:REM").unwrap();
    rig.inject(&[], Fault::Noise { probability: 0.01 });
    let failures =
        (0..200).filter(|_| rig.send(":dev4:APPL P6V,1.11111111111111111111").is_err()).count();
    let received = rig.received(&[4]);
    let settings: Vec<_> =
        received.iter().filter(|message| !message.ends_with('?')).skip(1).collect();
    assert!(failures > 0 && settings.len() > 50, "{failures} {}", settings.len());
    assert!(
        settings.iter().all(|message| *message == ":APPL P6V,1.11111111111111111111"),
        "{settings:?}"
    );
}
