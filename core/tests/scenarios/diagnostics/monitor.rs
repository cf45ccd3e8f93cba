use fieldbench_core::diagnostics::{Answer, Monitor, Slave, SlaveError, TrafficLog, Verdict};
use fieldbench_core::protocol::Failure;
use fieldbench_core::sim::Fault;
use fieldbench_core::transport::{Leg, LinkError};

use super::{demo, demo_with, frame};
use crate::rig::Rig;

fn texts(monitor: &Monitor, leg: &Leg) -> Vec<String> {
    monitor
        .since(0)
        .iter()
        .filter(|record| record.leg == *leg)
        .map(|record| record.text.clone())
        .collect()
}

impl Rig {
    /// Bytes written past the host's line, with the echo on, are what another master's would be.
    fn other_master_sends(&self, bytes: impl Into<Vec<u8>>) {
        let bytes = bytes.into();
        let seconds = 0.3 + bytes.len() as f64 / 960.0;
        self.inject(&[], Fault::Echo(true));
        self.simulator(move |simulator| simulator.write(&bytes));
        self.pass(seconds);
    }
}

#[test]
fn the_monitor_shows_both_directions_and_the_journey_of_one_message() {
    let rig = demo();
    let monitor = rig.start_monitor();
    rig.transact(frame(&[2], ""));
    rig.transact(frame(&[1, 3], ""));
    assert_eq!(texts(&monitor, &Leg::Sent), ["@2 PING", "@1 PING dev3:"]);
    assert_eq!(texts(&monitor, &Leg::Received), ["@2 PING SLV", "@1 PING SLV"]);
    let journey: Vec<_> = monitor
        .log()
        .journey(4)
        .iter()
        .map(|it| format!("{} {}", it.direction(), it.text))
        .collect();
    assert_eq!(
        journey,
        [
            "sent @1 PING dev3:",
            "down from 1 @3 PING",
            "up to 1 @3 PING SLV",
            "received @1 PING SLV"
        ]
    );
    let first = &monitor.since(0)[0];
    assert!(first.to_line().ends_with("\tsent\t@2 PING\t3A 30 32 30 32 46 43 0D 0A"));
    assert!(first.matches("ping") && first.matches("46 43") && !first.matches("slv"));
}

#[test]
fn a_link_that_only_listens_decodes_another_master_and_never_sends() {
    let rig = demo_with(|project| project.links[0].listen_only = true);
    let (monitor, link) = (rig.start_monitor(), rig.first_link());
    let refusal = Failure::Link(LinkError::ListenOnly);
    assert_eq!(rig.send(":dev2:*IDN?"), Err(refusal.clone()));
    assert_eq!(rig.transact(frame(&[2], "")).verdict, Verdict::Failed(refusal.clone()));
    let slave =
        rig.job(async move |lab| lab.act_as_slave(&link, &Slave::new(17, Vec::new()), || {}).await);
    assert_eq!(slave, SlaveError::Link(refusal));
    assert_eq!(rig.job(async |lab| lab.all_outputs_off().await).reached, [""; 0]);
    assert_eq!(rig.simulator(|simulator| simulator.characters_below(&[])), Some(0));

    rig.other_master_sends(
        ":1103006B00037E\r\n:110306022B0000006455\r\n:1183026A\r\n??:1103006B00037F\r\n:1103",
    );
    rig.pass(2.0);
    let expected = [
        "@17 read holding registers 3 from 107",
        "@17 read holding registers values 555, 0, 100",
        "@17 read holding registers failed (data address not valid (exception 02))",
        "??",
        "@17 read holding registers 3 from 107 (wrong LRC, should be 7E)",
        ":1103 (frame cut short)",
    ];
    assert_eq!(texts(&monitor, &Leg::Received), expected);
}

#[test]
fn the_monitor_keeps_only_the_latest_records_whatever_arrives() {
    let rig = demo_with(|project| project.links[0].listen_only = true);
    let (monitor, mut random) = (rig.start_monitor(), fastrand::Rng::with_seed(7));
    let alphabet = b"::\n\n\r0123456789ABCDEF$#>!?,OK\0\x03x";
    rig.other_master_sends(
        (0..200_000).map(|_| alphabet[random.usize(..alphabet.len())]).collect::<Vec<_>>(),
    );
    rig.other_master_sends([b'A'; 5000]);
    let kept = monitor.since(0);
    assert!(kept.len() == TrafficLog::CAPACITY && kept[0].number > 0);
    assert!(kept.iter().all(|record| record.bytes.len() <= 600 && !record.fields().is_empty()));
}

#[test]
fn the_monitor_goes_on_after_the_link_is_changed() {
    let mut rig = demo();
    let monitor = rig.start_monitor();
    rig.project.links[0].verify = true;
    rig.session.update(&rig.project);
    rig.pass(0.3);
    rig.transact(frame(&[2], ""));
    assert_eq!(texts(&monitor, &Leg::Sent), ["@2 PING"]);
}

#[test]
fn the_slave_gives_its_set_answers_and_nothing_else_is_sent_meanwhile() {
    let rig = demo_with(|project| project.links[0].echo = true);
    let (monitor, link) = (rig.start_monitor(), rig.first_link());
    let answers =
        "3 006B0003 => 06 022B 0000 0064\n6 * => echo\n1 \"*IDN?\" => \"ACME\"\n4 => silence";
    let slave = Slave::new(17, Answer::parse_all(answers).unwrap());
    let serving = rig.session.spawn(async move |lab| lab.act_as_slave(&link, &slave, || {}).await);
    let answer_to = |request: &str| {
        let next = monitor.next_number();
        rig.other_master_sends(format!("{request}\r\n"));
        let sent = monitor.since(next).into_iter().filter(|record| record.leg == Leg::Sent);
        sent.map(|record| String::from_utf8_lossy(&record.bytes).trim().to_owned())
            .collect::<String>()
    };
    assert_eq!(answer_to(":1103006B00037E"), ":110306022B0000006455");
    assert_eq!(answer_to(":110300000001EB"), ":1183026A");
    assert_eq!(answer_to(":110600010003E5"), ":110600010003E5");
    assert_eq!(answer_to(":11012A49444E3FAA"), ":110141434D45D8");
    assert_eq!(answer_to(":1141AE"), ":11C1012D");
    for ignored in [":110400000001EA", ":1103006B00037F", ":1203006B00037D", ":000600010003F6"] {
        assert_eq!(answer_to(ignored), "", "{ignored}");
    }
    assert_eq!(rig.send(":dev2:*IDN?"), Err(LinkError::ActingAsSlave.into()));
    drop(serving);
    rig.pass(0.1);
    assert!(rig.send(":dev2:*IDN?").unwrap().contains("34401A"));
}

#[test]
fn the_slave_does_not_take_the_link_from_a_running_cycle() {
    let rig = demo();
    let (_run, link) = (rig.start(), rig.first_link());
    rig.pass(1.0);
    let error =
        rig.job(async move |lab| lab.act_as_slave(&link, &Slave::new(17, Vec::new()), || {}).await);
    assert_eq!(error, SlaveError::CycleRunning);
}
