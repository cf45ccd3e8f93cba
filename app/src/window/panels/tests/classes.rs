//! These tests give other makers' instruments their class's panel by a description alone. The
//! stand-ins answer on a socket, and share nothing with the descriptions or the simulator.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use fieldbench_core::Session;
use fieldbench_core::description::{Description, Library};
use fieldbench_core::project::{Action, Project, ProjectFile, Section};

use crate::window::panels::view_for;
use crate::window::testing::TestWindow;

/// This is only reached when a test fails.
const PATIENCE_S: f64 = 60.0;

/// These are the queries that an instrument knows, with their present replies.
type Replies = BTreeMap<String, String>;
/// This is a command that it knows, with the replies that the command changes.
type Effect = (&'static str, &'static [(&'static str, &'static str)]);

#[derive(Default)]
struct Heard {
    commands: Vec<String>,
    unknown: BTreeSet<String>,
}

struct Bench {
    window: TestWindow,
    heard: Arc<Mutex<Heard>>,
}

fn replies(pairs: &[(&str, &str)]) -> Replies {
    pairs.iter().map(|(query, reply)| ((*query).into(), (*reply).into())).collect()
}

impl Bench {
    /// Opens the panel of a station whose model has this description in the user's folder.
    fn new(description: &str, mut replies: Replies, effects: &'static [Effect]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let heard = Arc::<Mutex<Heard>>::default();
        let log = heard.clone();
        std::thread::spawn(move || {
            let mut stream = listener.accept().unwrap().0;
            for line in BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok) {
                if let Some(reply) = replies.get(&line) {
                    let _ = stream.write_all(format!("{reply}\n").as_bytes());
                } else if let Some((_, changes)) = effects.iter().find(|effect| effect.0 == line) {
                    replies.extend(self::replies(changes));
                    log.lock().unwrap().commands.push(line);
                } else {
                    log.lock().unwrap().unknown.insert(line);
                }
            }
        });
        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join("instruments")).unwrap();
        std::fs::write(home.path().join("instruments/own.ron"), description).unwrap();
        let model = Description::parse("own.ron", description).unwrap().model;
        let project = format!(
            r#"(version: 2, links: [(port: "tcp://{address}", mode: Direct, timeout: "20s",
                root: (id: "unit", name: "Unit", kind: Instrument, model: "{model}"))])"#
        );
        let file = ProjectFile::parse("test", &project).unwrap();
        let mut window = TestWindow::on_session(file, home, |project, library| {
            Session::start(project, library, || {}).unwrap()
        });
        window.click("Station Unit");
        Self { window, heard }
    }

    /// Waits until these are all the commands that it has been sent, and the panel has read back.
    #[track_caller]
    fn expect(&mut self, commands: &[&str]) {
        let heard = &self.heard;
        self.window.until(PATIENCE_S, |_| heard.lock().unwrap().commands.len() >= commands.len());
        let heard = heard.lock().unwrap();
        assert_eq!(heard.commands, commands);
        assert_eq!(heard.unknown, BTreeSet::new());
    }
}

#[test]
fn a_rigol_supply_gets_the_supply_panel_and_only_its_own_commands() {
    const ON: &str = ":OUTP CH2,ON";
    const OFF: [&str; 3] = [":OUTP CH1,OFF", ":OUTP CH2,OFF", ":OUTP CH3,OFF"];
    const EFFECTS: &[Effect] = &[
        (":SOUR2:VOLT 12", &[(":SOUR2:VOLT?", "12.000")]),
        (
            ON,
            &[
                (":OUTP? CH2", "ON"),
                (":MEAS:VOLT? CH2", "11.998"),
                (":STAT:QUES:INST:ISUM2:COND?", "2"),
            ],
        ),
        (OFF[0], &[]),
        (OFF[1], &[(":OUTP? CH2", "OFF")]),
        (OFF[2], &[]),
    ];
    let mut known = replies(&[
        ("*IDN?", "RIGOL TECHNOLOGIES,DP832,DP8C000000001,00.01.16"),
        (":SYST:ERR?", "0,\"No error\""),
    ]);
    for n in 1..=3 {
        known.extend(replies(&[
            (&format!(":OUTP? CH{n}"), "OFF"),
            (&format!(":OUTP:OVP? CH{n}"), "OFF"),
            (&format!(":SOUR{n}:VOLT?"), "1.000"),
            (&format!(":SOUR{n}:CURR?"), "3.000"),
            (&format!(":MEAS:VOLT? CH{n}"), "0.000"),
            (&format!(":MEAS:CURR? CH{n}"), "0.000"),
            (&format!(":STAT:QUES:INST:ISUM{n}:COND?"), "0"),
        ]));
    }
    let mut bench = Bench::new(include_str!("descriptions/dp832.ron"), known, EFFECTS);
    bench.window.until(PATIENCE_S, |window| window.field("CH3 current limit") == "3 A");
    bench.window.assert_shows("Add CH3 measured voltage to cycle");
    assert!(!bench.window.shows("Track"));
    bench.expect(&[]);

    bench.window.enter("CH3 voltage", "12");
    bench.window.assert_shows("outside the limits, 0 V to 5 V");
    bench.window.enter("CH2 voltage", "12");
    bench.window.click("Switch on CH2");
    bench.window.until(PATIENCE_S, |window| window.shows("CV") && window.shows_near(12.0, "V"));
    bench.expect(&[":SOUR2:VOLT 12", ON]);

    bench.window.click("Add CH2 measured voltage to cycle");
    let Action::Measure(measure) = bench.window.last_step(Section::Body) else { panic!() };
    assert_eq!((&*measure.quantity, &*measure.options["channel"]), ("volts", "2"));
    assert_eq!(bench.window.model().problems, []);
    bench.window.click_all(&["Dismiss", "More"]);
    bench.window.assert_shows("Overvoltage protection");

    bench.window.click("All outputs off");
    bench.window.until(PATIENCE_S, |window| !window.shows("CV"));
    bench.expect(&[":SOUR2:VOLT 12", ON, OFF[0], OFF[1], OFF[2]]);
}

#[test]
fn a_rigol_meter_gets_the_meter_panel_and_only_its_own_commands() {
    const EFFECTS: &[Effect] = &[
        (":FUNCtion:RESistance", &[(":FUNCtion?", "RES")]),
        (":RATE:RESistance F", &[(":RATE:RESistance?", "F")]),
    ];
    let known = replies(&[
        ("*IDN?", "Rigol Technologies,DM3068,DM3O000000001,01.01.00.01.10.00"),
        (":FUNCtion?", "DCV"),
        (":RATE:VOLTage:DC?", "M"),
        (":RATE:RESistance?", "S"),
        (":MEASure:VOLTage:DC?", "3.299812e+00"),
        (":MEASure:RESistance?", "4.702000e+02"),
    ]);
    let mut bench = Bench::new(include_str!("descriptions/dm3068.ron"), known, EFFECTS);
    bench.window.until(PATIENCE_S, |window| window.shows_near(3.3, "V"));
    bench.window.until(PATIENCE_S, |window| window.shows("Trend of the readings"));
    for lacking in ["Range", "Null", "Math and limits", "Triggering", "Input and display"] {
        assert!(!bench.window.shows(lacking), "{lacking}");
    }
    bench.expect(&[]);

    bench.window.click("Ω 2W");
    bench.window.until(PATIENCE_S, |window| window.shows_near(470.2, "Ω"));
    bench.window.choose("Rate", "Fast");
    bench.window.until(PATIENCE_S, |window| window.field("Rate") == "Fast");
    bench.expect(&[":FUNCtion:RESistance", ":RATE:RESistance F"]);
    bench.window.click("Add Resistance to cycle");
    let Action::Measure(measure) = bench.window.last_step(Section::Body) else { panic!() };
    assert_eq!((&*measure.quantity, &*measure.options["rate"]), ("ohms", "F"));
    assert_eq!(bench.window.model().problems, []);
}

#[test]
fn a_generator_with_an_output_switch_gets_the_generator_panel_without_the_upload() {
    const EFFECTS: &[Effect] = &[("FUNC ARB", &[("FUNC?", "ARB")]), ("OUTP ON", &[("OUTP?", "1")])];
    let known = replies(&[
        ("*IDN?", "Agilent Technologies,33511B,MY00000001,3.03-1.19-2.00-52-00"),
        ("SYST:ERR?", "+0,\"No error\""),
        ("OUTP?", "0"),
        ("FUNC?", "SIN"),
        ("FREQ?", "+1.0000000000000E+03"),
        ("VOLT?", "+1.0000000000000E-01"),
        ("VOLT:OFFS?", "+0.0000000000000E+00"),
    ]);
    let mut bench = Bench::new(include_str!("descriptions/33511b.ron"), known, EFFECTS);
    bench.window.until(PATIENCE_S, |window| window.field("Frequency") == "1 kHz");
    bench.window.assert_shows("Preview of the output");
    for lacking in ["Make a waveform", "Modulation", "Go to 0 V"] {
        assert!(!bench.window.shows(lacking), "{lacking}");
    }
    bench.window.click_all(&["Arbitrary", "Switch on"]);
    bench.expect(&["FUNC ARB", "OUTP ON"]);
}

#[test]
fn a_counter_without_settings_gets_the_counter_panel() {
    let description = r#"(version: 2, model: "53230A", class: Counter(), quantities: [
        (id: "frequency", label: "Frequency", unit: "Hz", configure: ["CONF:FREQ"], query: "READ?"),
    ])"#;
    let known = replies(&[
        ("*IDN?", "Agilent Technologies,53230A,MY00000001,02.05-1519.666-1.19-4.15-127-155-35"),
        ("READ?", "+5.00000012345000E+002"),
    ]);
    let mut bench = Bench::new(description, known, &[("CONF:FREQ", &[])]);
    bench.window.assert_shows("Choose a function to start measuring");
    assert!(!bench.window.shows("Input") && !bench.window.shows("Reference oscillator"));
    bench.window.click("Frequency");
    bench.window.until(PATIENCE_S, |window| window.shows_near(500.0, "Hz"));
    bench.expect(&["CONF:FREQ"]);
}

#[test]
fn each_class_has_its_view() {
    // The refusal of an unknown class lists all that there are, so a new one cannot be missed.
    let refusal = Description::parse("test", "(version: 2, class: Unheard())").unwrap_err();
    let refusal = refusal.to_string();
    let listed = refusal.split_once("expected one of").unwrap().1.split('`').skip(1).step_by(2);
    let classes: BTreeSet<_> = listed.map(String::from).collect();

    let (library, project) = (Library::builtin(), Project::default());
    let members = library.all(&project).filter_map(|description| description.class.as_ref());
    let with_view = members.filter(|class| view_for(class).is_some());
    let names = with_view.map(|class| format!("{class:?}").split('(').next().unwrap().to_owned());
    assert_eq!(names.collect::<BTreeSet<_>>(), classes);
}
