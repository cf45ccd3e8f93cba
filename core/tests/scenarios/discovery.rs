//! Finding stations, instruments and settings.

use std::time::Duration;

use fieldbench_core::discovery::{
    AddressRange, Detected, Finding, Method, Monitor, Plan, Survey, TimeModel, estimate,
};
use fieldbench_core::project::{Link, Mode, Project, Station, StationKind};
use fieldbench_core::protocol::Failure;
use fieldbench_core::sim::Fault;
use fieldbench_core::wire::{CharFormat, LineSettings};
use fieldbench_core::{Priority, StationPath};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::rig::{Rig, builtin, project};

const PUBLISHED: &str = "(1:1(3:0,4:0,5:1(1:0,2:0,3:1())),2:1(1:0,5:1(1:0,2:0)),3:0,4:0,5:0)";
const NODE_MODES: [Mode; 2] = [Mode::Modbus, Mode::Scpi];

/// A link with no stations of its own, to the simulator of a project or a file.
pub(crate) fn stranger_to(name: &str, mode: Mode) -> Rig {
    let mut project = Project::default();
    project.links.push(Link::new("link".into(), &format!("sim:{name}"), mode));
    Rig::new(project)
}

/// The same for a project that has no file.
fn stranger(played: &Project, mode: Mode) -> Rig {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("played.ron");
    played.save(&file).unwrap();
    stranger_to(file.to_str().unwrap(), mode)
}

fn plan(method: Method, range: &str, identify: bool) -> Plan {
    let mut plan = Plan::new(method, Mode::Modbus);
    (plan.range, plan.identify) = (AddressRange::parse(range, Mode::Modbus).unwrap(), identify);
    plan
}

impl Rig {
    fn try_discover(&self, plan: Plan) -> Result<Survey, Failure> {
        let link = self.project.links[0].root.id.clone();
        self.job(async move |lab| lab.discover(&link, plan, &Monitor::default()).await)
    }

    pub(crate) fn discover(&self, plan: Plan) -> Survey {
        self.try_discover(plan).unwrap()
    }

    fn detect(&self) -> Option<Detected> {
        let (link, range) =
            (self.project.links[0].root.id.clone(), AddressRange::all(Mode::Modbus));
        self.job(async move |lab| lab.detect_settings(&link, range, &Monitor::default()).await)
            .unwrap()
    }

    fn edited(self, edit: impl FnOnce(&mut Link)) -> Self {
        let mut project = self.project.clone();
        edit(&mut project.links[0]);
        Self::new(project)
    }
}

fn models(survey: &Survey) -> Vec<String> {
    let known = survey.stations.iter().filter(|(_, sighting)| !sighting.model.is_empty());
    known.map(|(path, sighting)| format!("{path} {}", sighting.model)).collect()
}

#[test]
fn every_method_finds_the_published_tree_in_both_modes() {
    for mode in NODE_MODES {
        for method in Method::SEARCHING {
            let range = if method == Method::Fast { "1-247" } else { "1-12" };
            let survey = stranger_to("five-subnets", mode).discover(plan(method, range, false));
            assert_eq!(survey.to_list(), PUBLISHED, "{mode:?} {method:?}");
            assert_eq!(survey.findings, []);
        }
    }
}

#[test]
fn the_estimate_is_near_the_time_taken() {
    for mode in NODE_MODES {
        for method in [Method::Fast, Method::Broadcast, Method::Simple, Method::Recheck] {
            let rig = Rig::new(builtin("five-subnets")).edited(|link| link.mode = mode);
            let plan = plan(method, "1-100", false);
            let (took, expected) = (rig.discover(plan).took, estimate(&rig.project.links[0], plan));
            let ratio = took.div_duration_f64(expected);
            assert!((0.7..1.3).contains(&ratio), "{mode:?} {method:?}: {took:?} for {expected:?}");
        }
    }
}

#[test]
fn the_time_model_gives_the_published_figures() {
    let requests = [
        (1200, [133.3, 191.7, 541.7]),
        (9600, [16.67, 23.96, 67.71]),
        (19200, [8.33, 11.98, 33.85]),
    ];
    for (baud, published_ms) in requests {
        for (level, ms) in [1, 2, 8].into_iter().zip(published_ms) {
            let modelled = TimeModel::published(baud).request(level).as_secs_f64() * 1e3;
            assert!((modelled / ms - 1.0).abs() < 0.001, "Tq({level}) at {baud}: {modelled}");
        }
    }
    let subnets = [
        (8, 4, [3.6, 2.2, 2.1], 0.05),
        (16, 6, [7.9, 5.4, 5.2], 0.05),
        (247, 16, [151.0, 120.0, 118.0], 0.5),
    ];
    for (addresses, stations, published_s, rounding) in subnets {
        for (baud, seconds) in [1200, 9600, 19200].into_iter().zip(published_s) {
            let modelled = TimeModel::published(baud).subnet(addresses, stations, 1).as_secs_f64();
            assert!((modelled - seconds).abs() <= rounding, "n={addresses} at {baud}: {modelled}");
        }
    }
    assert_eq!(TimeModel::most_stations(16, 4), Some(69_904));
    assert_eq!(TimeModel::most_stations(247, 4), Some(3_737_228_560));
    assert_eq!(TimeModel::most_stations(247, 16), None);
}

#[test]
fn the_demo_is_identified_and_no_instrument_hears_more_than_its_name() {
    for mode in NODE_MODES {
        let rig = stranger_to("demo", mode);
        let survey = rig.discover(Plan::new(Method::Fast, mode));
        let expected = [
            "1/1 34970A",
            "1/2/1 34401A",
            "1/2/3/2 4021",
            "1/2/3/3 4050",
            "1/2/3/5 4017",
            "1/2/3/9 4080",
            "1/3 53131A",
            "1/4 54620A",
            "2 34401A",
            "3 33120A",
            "4 E3631A",
            "5 54601A",
        ];
        assert_eq!(models(&survey), expected, "{:?}", survey.findings);
        for path in survey.stations.keys() {
            let is_name = |message: &String| {
                message == "*IDN?" || message.starts_with('$') && message.ends_with('M')
            };
            assert!(rig.received(path).iter().all(is_name), "{path}: {:?}", rig.received(path));
        }
    }
}

#[test]
fn listing_reaches_no_instrument_even_through_classic_nodes() {
    let mut played = builtin("demo");
    for id in ["bench", "meter", "line", "heater-meter"] {
        played.station_mut(&id.into()).unwrap().simulation.classic = true;
    }
    for mode in NODE_MODES {
        let rig = stranger(&played, mode);
        let survey = rig.discover(plan(Method::Fast, "1-6", false));
        assert_eq!(survey.to_list(), "(1:1(1:0,2:1(1:4,3:3),3:0,4:0),2:4,3:0,4:0,5:0)", "{mode:?}");
        for found in played.stations() {
            assert_eq!(rig.received(&found.path), Vec::<String>::new(), "{}", found.path);
        }
    }
}

#[test]
fn instruments_and_modules_behind_classic_nodes_are_identified() {
    let mut played = builtin("demo");
    for id in ["meter", "adam"] {
        played.station_mut(&id.into()).unwrap().simulation.classic = true;
    }
    let survey = stranger(&played, Mode::Modbus).discover(plan(Method::Fast, "1-6", true));
    assert_eq!(models(&survey).len(), 12, "{:?}", survey.findings);
    assert_eq!(survey.findings, [Finding::FewModules([1, 2, 3].into(), 0x0F)]);
}

#[test]
fn an_instrument_without_scpi_and_an_empty_slave_do_not_hold_up_the_others() {
    let stations = r#"(id: "a", address: 1, simulation: (model: "balance")), (id: "b", address: 2),
        (id: "c", address: 3, model: "34401A")"#;
    let survey = stranger(&project("", stations, ""), Mode::Modbus).discover(plan(
        Method::Fast,
        "1-4",
        true,
    ));
    assert_eq!(models(&survey), ["3 34401A"]);
    assert!(survey.stations[&[1].into()].remark.contains("knows no SCPI"));
    assert!(survey.stations[&[2].into()].remark.contains("no answer"));
    assert!(survey.took < Duration::from_secs(5), "{:?}", survey.took);
}

#[test]
fn links_without_nodes_are_surveyed() {
    let line = |baud, format| move |link: &mut Link| link.line = LineSettings::new(baud, format);
    let meter = stranger_to("demo", Mode::Direct).edited(line(9600, CharFormat::F7E2));
    assert_eq!(models(&meter.discover(Plan::new(Method::Fast, Mode::Direct))), [" 34401A"]);
    let garbled = meter.edited(line(4800, CharFormat::F7E2));
    assert!(garbled.discover(Plan::new(Method::Fast, Mode::Direct)).stations.is_empty());
    let modules = stranger_to("demo", Mode::Adam).discover(Plan::new(Method::Fast, Mode::Adam));
    assert_eq!(models(&modules), ["2 4021", "3 4050", "5 4017", "9 4080"]);
}

#[test]
fn an_echo_is_no_station() {
    for method in Method::SEARCHING {
        let rig = Rig::new(project("", "", ""));
        rig.inject(&[], Fault::Echo(true));
        assert_eq!(rig.try_discover(plan(method, "1-4", false)), Err(Failure::Echo));
        let declared = stranger_to("five-subnets", Mode::Modbus).edited(|link| link.echo = true);
        assert_eq!(declared.discover(plan(method, "1-6", false)).to_list(), PUBLISHED);
    }
}

#[test]
fn noise_is_no_station() {
    for (mode, method) in
        [(Mode::Modbus, Method::Fast), (Mode::Scpi, Method::Fast), (Mode::Modbus, Method::Simple)]
    {
        let rig = stranger_to("five-subnets", mode);
        rig.inject(&[1], Fault::Noise { probability: 0.02 });
        let known = builtin("five-subnets");
        let survey = rig.discover(plan(method, "1-30", false));
        assert!(!survey.stations.is_empty());
        assert!(
            survey.stations.keys().all(|path| known.links[0].station_at(path).is_some()),
            "{}",
            survey.to_list()
        );
    }
}

#[test]
fn a_slow_station_is_listed_at_its_own_address() {
    for delay_ms in [15, 30, 45, 60, 80, 110, 150, 220] {
        let slow = format!(
            r#"(id: "a", address: 3, simulation: (classic: true, turnaround: "{delay_ms}ms"))"#
        );
        let played =
            project("", &format!(r#"{slow}, (id: "b", address: 4), (id: "c", address: 6)"#), "");
        let survey = stranger(&played, Mode::Modbus).discover(plan(Method::Fast, "1-20", false));
        assert_eq!(
            (survey.to_list().as_str(), survey.findings),
            ("(3:4,4:0,6:0)", vec![]),
            "{delay_ms} ms"
        );
    }
}

#[test]
fn a_known_station_gets_the_full_timeout_in_a_fast_scan() {
    let slow = r#"(id: "a", address: 8, simulation: (turnaround: "300ms"))"#;
    let bridge = format!(r#"(id: "b", address: 1, kind: Bridge, stations: [{slow}])"#);
    let survey = Rig::new(project("", &bridge, "")).discover(plan(Method::Fast, "1-8", false));
    assert_eq!(survey.to_list(), "(1:1(8:0))");
}

#[test]
fn a_short_link_timeout_does_not_outrun_a_bridge() {
    let rig = stranger_to("five-subnets", Mode::Modbus)
        .edited(|link| link.timeout = Duration::from_millis(20));
    assert_eq!(rig.discover(plan(Method::Simple, "1-6", false)).to_list(), PUBLISHED);
}

#[test]
fn two_stations_on_one_address_are_a_conflict() {
    let twins = |delay: &str| {
        format!(
            r#"(id: "a", address: 2), (id: "b", address: 2, simulation: ({delay})), (id: "c", address: 9)"#
        )
    };
    let below = format!(r#"(id: "d", address: 1, kind: Bridge, stations: [{}])"#, twins(""));
    let cases =
        [(twins(""), vec![2]), (twins(r#"turnaround: "25ms""#), vec![2]), (below, vec![1, 2])];
    for (stations, at) in cases {
        // A hurried scan's next PING silences a second station that has not begun to answer.
        for method in Method::SEARCHING
            .into_iter()
            .filter(|m| *m != Method::Fast || !stations.contains("25ms"))
        {
            let survey = stranger(&project("", &stations, ""), Mode::Modbus)
                .discover(plan(method, "1-10", false));
            assert_eq!(
                survey.findings,
                [Finding::Conflict(at.as_slice().into())],
                "{method:?} {stations}"
            );
            assert!(survey.to_list().contains("9:0"));
        }
    }
}

#[test]
fn stations_appear_as_found_and_cancelling_stops_the_nodes() {
    let (rig, monitor) = (stranger_to("five-subnets", Mode::Scpi), Monitor::default());
    let (watched, plan) = (monitor.clone(), plan(Method::Broadcast, "1-247", true));
    let task =
        rig.session.spawn(async move |lab| lab.discover(&"link".into(), plan, &watched).await);
    rig.pass(25.0);
    let progress = monitor.progress();
    assert_eq!(progress.survey.to_list(), PUBLISHED);
    assert!((90..125).contains(&progress.time_left.as_secs()), "{:?}", progress.time_left);
    monitor.cancel();
    assert!(!rig.session.wait(task).unwrap().unwrap().is_complete());
    rig.pass(3.0);
    let traffic = || rig.simulator(|simulator| simulator.characters_below(&[1, 5]));
    let before = traffic();
    rig.pass(5.0);
    assert_eq!(traffic(), before);
}

#[test]
fn a_recheck_asks_only_known_stations_and_finds_what_is_gone() {
    let rig = Rig::new(builtin("five-subnets"));
    rig.inject(&[2, 5], Fault::Unplug);
    let survey = rig.discover(Plan::new(Method::Recheck, Mode::Modbus));
    let changes = survey.difference(&rig.project.links[0]);
    assert_eq!(
        changes.iter().map(|change| change.path.clone()).collect::<Vec<_>>(),
        [StationPath::from([2, 5])]
    );
    let demo = Rig::new(builtin("demo"));
    assert_eq!(demo.discover(Plan::new(Method::Recheck, Mode::Modbus)).stations.len(), 15);
}

#[test]
fn settings_are_detected_and_the_link_is_left_as_it_was() {
    let line = LineSettings::new(38400, CharFormat::F8N1);
    let mut played = builtin("five-subnets");
    played.links[0].line = line;
    for (mode, is_classic) in [(Mode::Modbus, false), (Mode::Scpi, false), (Mode::Scpi, true)] {
        played.links[0].root.simulation.classic = is_classic;
        let rig = stranger(&played, mode);
        rig.inject(&[], Fault::Echo(mode == Mode::Modbus));
        let detected = rig.detect().unwrap();
        assert_eq!(
            (detected.line, detected.mode, detected.echo),
            (line, mode, mode == Mode::Modbus)
        );
        assert!(rig.send(":dev5:*IDN?").is_err());
    }
    let modules =
        stranger_to("demo", Mode::Adam).edited(|link| link.line.baud = 1200).detect().unwrap();
    assert_eq!((modules.mode, modules.line), (Mode::Adam, Mode::Adam.default_line()));
    let scope = project("", r#"(id: "a", address: 1, model: "54601A")"#, "");
    let scope = stranger(&scope, Mode::Direct).detect().unwrap();
    assert_eq!((scope.mode, scope.line.baud), (Mode::Direct, 19200));
    let echoing = Rig::new(project("echo: true,", "", ""));
    assert_eq!(echoing.detect(), None);
}

#[test]
fn an_advantech_slave_binds_variables_to_the_modules_it_finds() {
    let mut rig = Rig::new(builtin("demo"));
    let bind = |rig: &Rig| {
        rig.job(async |lab| {
            lab.instrument(&"adam".into())?.lock(Priority::Operator).await.bind_modules().await
        })
        .unwrap()
    };
    let variables = bind(&rig);
    assert_eq!(variables.len(), 1 + 2 + 8 + 2);
    let input =
        variables.iter().find(|variable| variable.name == "4017 at 05 input 0").unwrap().clone();
    assert_eq!(input.read, "#050");
    rig.project.station_mut(&"adam".into()).unwrap().setup.variables = variables;
    rig.session.update(&rig.project);
    let reading = rig.job(async move |lab| {
        let locked = lab.instrument(&"adam".into()).unwrap().lock(Priority::Operator).await;
        locked.read_variable(input.number, "V").await
    });
    assert!(reading.value.is_ok(), "{reading:?}");
    assert_eq!(bind(&rig), []);
}

fn random_bus(random: &mut fastrand::Rng, level: usize, count: &mut usize) -> Vec<Station> {
    use StationKind::{Advantech, Bridge, Instrument, Relay};
    let addresses: Vec<u8> = (1..=5).filter(|_| random.u8(..10) < 4).collect();
    let station = |address| {
        *count += 1;
        let kinds = [Instrument, Instrument, Advantech, Bridge, Bridge, Relay];
        let kind = kinds[random.usize(..if level < 4 { kinds.len() } else { 3 })];
        let mut station = Station::new(format!("s{count}").as_str().into(), address, kind);
        station.simulation.classic = random.u8(..10) < 3;
        if kind.has_subnet() {
            station.stations = random_bus(random, level + 1, count);
        }
        station
    };
    addresses.into_iter().map(station).collect()
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() })]

    #[test]
    fn all_methods_agree_on_random_trees(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut played = project("", "", "");
        played.links[0].root.stations = random_bus(&mut random, 1, &mut 0);
        played.links[0].root.simulation.classic = random.u8(..4) == 0;
        // A classic slave does not say what it is.
        let mut expected = played.clone();
        for found in played.stations().filter(|s| s.station.simulation.classic && s.station.kind == StationKind::Instrument) {
            expected.station_mut(&found.station.id).unwrap().kind = StationKind::Unidentified;
        }
        for mode in NODE_MODES {
            for method in Method::SEARCHING {
                let survey = stranger(&played, mode).discover(plan(method, "1-6", false));
                prop_assert_eq!(survey.to_list(), expected.links[0].to_list(), "{:?} {:?} {:?}\n{}", mode, method, survey.findings, played.to_ron().unwrap());
            }
        }
    }
}
