//! A random system: its stations, its instruments' habits, its cycle and its faults.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use fieldbench_core::project::{Mode, Project, ProjectFile};
use fieldbench_core::sim::{Fault, Habits};

use super::Path;

/// A column of the log, and the request to which instrument must have given its values.
pub(super) struct Probe {
    pub(super) channel: String,
    pub(super) path: Path,
    pub(super) request: String,
    /// A meter, whose reading stays the same as long as its function does.
    pub(super) is_steady: bool,
}

/// A source that is given the count of passes, divided by [`STEPS_PER_VOLT`].
pub(super) struct Source {
    pub(super) id: String,
    pub(super) path: Path,
    pub(super) query: String,
}

pub(super) const STEPS_PER_VOLT: f64 = 250.0;

#[derive(Default)]
pub(super) struct Plan {
    pub(super) mode: Mode,
    nodes: Vec<Path>,
    pub(super) instruments: Vec<Path>,
    pub(super) habits: Vec<(Path, Habits)>,
    pub(super) probes: Vec<Probe>,
    pub(super) sources: Vec<Source>,
    settings: String,
    readings: String,
    pub(super) has_classic: bool,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// About half of the instruments have each kind of habit.
fn habits(random: &mut Rng) -> Habits {
    let mut habits = Habits::default();
    let delay = Duration::from_millis(random.u64(..30));
    habits.acknowledgement =
        pick(random, &[None, None, None, Some(("OK", delay)), Some(("0", delay))]);
    habits.prompt = pick(random, &["", "", "=>\r\n", "SCPI> "]);
    habits.line_end = pick(random, &["", "", "\r", "\n", "\r\n\r\n", "\n\0\0"]);
    habits.header = pick(random, &["", "", "", "C1:VAL ", "ST,"]);
    habits.states_units = random.u8(..3) == 0;
    habits
}

/// One seed in four is a lone instrument, and one in eight a bus of modules.
pub(crate) fn kind_of(seed: u64) -> &'static str {
    match seed % 8 {
        2 | 6 => "Direct",
        7 => "ADAM",
        _ => "Trees of nodes",
    }
}

impl Plan {
    pub(super) fn new(seed: u64, random: &mut Rng) -> (Self, Project) {
        let mode = match kind_of(seed) {
            "Direct" => Mode::Direct,
            "ADAM" => Mode::Adam,
            _ => pick(random, &[Mode::Modbus, Mode::Scpi]),
        };
        let mut plan = Self { mode, ..Self::default() };
        let echo = mode != Mode::Direct && random.u8(..4) == 0;
        let options = format!("mode: {mode:?}, echo: {echo}, verify: {}", random.u8(..4) == 0);
        let (line, root) = match mode {
            Mode::Direct => {
                let model = plan.instrument(random, "link", &[], false);
                let line = if model == "34401A" { "9600 7E1" } else { "9600 8N1" };
                (line, format!(r#"model: "{model}", simulation: (wiring: Unconnected)"#))
            }
            Mode::Adam => (
                "9600 8N1",
                format!("kind: Master, checksum: true, stations: [{}]", plan.modules(random)),
            ),
            _ => {
                let may_be_classic = random.u8(..3) == 0;
                (
                    "9600 7E1",
                    format!(
                        "kind: Master, stations: [{}]",
                        plan.subnet(random, &[], may_be_classic)
                    ),
                )
            }
        };
        let count = |formula| format!(r#"(do: Compute(channel: "point", formula: "{formula}")),"#);
        let body = format!(
            r#"{}(do: Wait("100ms")),{}{}"#,
            count("point + 1"),
            plan.settings,
            plan.readings
        );
        let link =
            format!(r#"(simulated: true, {options}, line: "{line}", root: (id: "link", {root}))"#);
        let cycle = format!(r#"(period: "0s", setup: [{}], body: [{body}])"#, count("0"));
        let text = format!("(version: 2, links: [{link}], cycles: [{cycle}])");
        (plan, ProjectFile::parse("campaign", &text).unwrap().project)
    }

    fn subnet(&mut self, random: &mut Rng, above: &[u8], may_be_classic: bool) -> String {
        let addresses: BTreeSet<u8> = (0..random.usize(1..=3)).map(|_| random.u8(1..=6)).collect();
        let station = |address| self.station(random, &[above, &[address]].concat(), may_be_classic);
        addresses.into_iter().map(station).collect()
    }

    fn station(&mut self, random: &mut Rng, path: &[u8], may_be_classic: bool) -> String {
        let id = format!("s{}.", self.nodes.len());
        self.nodes.push(path.to_vec());
        let classic = may_be_classic && random.u8(..4) == 0;
        self.has_classic |= classic;
        let address = path.last().unwrap();
        let head = format!(
            r#"id: "{id}", address: {address}, simulation: (classic: {classic}, wiring: Unconnected)"#
        );
        if path.len() < 3 && random.u8(..3) == 0 {
            let kind = if !classic && random.u8(..4) == 0 { "Relay" } else { "Bridge" };
            return format!(
                "({head}, kind: {kind}, stations: [{}]),",
                self.subnet(random, path, may_be_classic)
            );
        }
        format!(r#"({head}, model: "{}"),"#, self.instrument(random, &id, path, classic))
    }

    /// Adds an instrument's steps, and gives its model. A classic slave knows nothing of habits.
    fn instrument(
        &mut self,
        random: &mut Rng,
        id: &str,
        path: &[u8],
        is_classic: bool,
    ) -> &'static str {
        let mut habits = if is_classic { Habits::default() } else { habits(random) };
        let model =
            pick(random, &["34401A", "E3631A", if is_classic { "34401A" } else { "scpi-meter" }]);
        if model == "E3631A" {
            self.measure(id, path, "p6v_volts", "", "MEAS? P6V");
            self.measure(id, path, "p25v_volts", "", "MEAS? P25V");
            self.set(id, path, "p25v_volts", "APPL? P25V");
        } else {
            let options = if model == "34401A" && random.bool() { r#""nplc": "1""# } else { "" };
            self.measure(id, path, pick(random, &["ohms", "dc_amps"]), options, "READ?");
        }
        // This one works in local mode, so only its silence and its banner tell of a restart.
        if model == "scpi-meter" {
            let banner = pick(random, &["METER V1.0 READY", "Self test passed"]);
            habits.banner = Some((banner, Duration::from_millis(random.u64(..3000))));
        }
        self.instruments.push(path.to_vec());
        self.habits.push((path.to_vec(), habits));
        model
    }

    fn modules(&mut self, random: &mut Rng) -> String {
        let module = |(address, model): (u8, &str)| {
            let (id, path) = (format!("m{address}."), [address]);
            if model == "4021" {
                self.set(&id, &path, "volts", &format!("${address:02X}6"));
                self.measure(&id, &path, "volts", "", &format!("${address:02X}8"));
            } else {
                let channel = random.u8(..4);
                self.measure(
                    &id,
                    &path,
                    "volts",
                    &format!(r#""channel": "{channel}""#),
                    &format!("#{address:02X}{channel}"),
                );
            }
            self.nodes.push(path.to_vec());
            self.instruments.push(path.to_vec());
            self.habits.push((path.to_vec(), Habits::default()));
            format!(r#"(id: "{id}", address: {address}, kind: Module, model: "{model}"),"#)
        };
        [(2, "4021"), (5, "4017"), (6, "4017")].map(module).concat()
    }

    fn measure(&mut self, id: &str, path: &[u8], quantity: &str, options: &str, request: &str) {
        let channel = format!("{id} {quantity}");
        self.readings += &format!(
            r#"(do: Measure(channel: "{channel}", station: "{id}", quantity: "{quantity}", options: {{{options}}})),"#
        );
        self.probes.push(Probe {
            channel,
            path: path.to_vec(),
            request: request.into(),
            is_steady: request == "READ?",
        });
    }

    fn set(&mut self, id: &str, path: &[u8], setting: &str, query: &str) {
        let value = format!(r#"Formula("point / {STEPS_PER_VOLT}")"#);
        self.settings += &format!(
            r#"(do: Set(station: "{id}", setting: "{setting}", value: {value}), on_failure: Continue, retries: 1),"#
        );
        self.sources.push(Source { id: id.into(), path: path.to_vec(), query: query.into() });
    }

    /// Every fault of a lone instrument's system befalls that instrument, so it gets fewer.
    pub(super) fn steps_between_faults(&self) -> u8 {
        if self.mode == Mode::Direct { 6 } else { 3 }
    }

    fn has_banner(&self, slave: &Path) -> bool {
        self.habits.iter().any(|(path, habits)| path == slave && habits.banner.is_some())
    }

    /// A fault, and the one that ends it if it lasts.
    pub(super) fn fault(&self, random: &mut Rng, echo: bool) -> (Path, Fault, Option<Fault>) {
        let node =
            self.nodes.get(random.usize(..self.nodes.len().max(1))).cloned().unwrap_or_default();
        let instrument = self.instruments[random.usize(..self.instruments.len())].clone();
        let late = |most_ms, random: &mut Rng| {
            Fault::Delay(Duration::from_millis(random.u64(100..most_ms)))
        };
        let on_time = Some(Fault::Delay(Duration::ZERO));
        match (random.u8(..11), self.mode) {
            // On a plain cable, nothing tells of a command that has vanished whole.
            (0, Mode::Direct) => (node, Fault::LoseNextReply, None),
            (0, _) => (node, Fault::LoseNextRequest, None),
            (1, _) => (node, Fault::LoseNextReply, None),
            (2, _) => (node, Fault::DamageNextReply, None),
            // A slave that is reset forgets a banner, which may be the only sign of a restart.
            (3, _) if self.has_banner(&node) => (node, Fault::LoseNextReply, None),
            (3, _) => (node, Fault::ResetNode, None),
            (4, _) => (node, Fault::Unplug, Some(Fault::Plug)),
            (5, _) => (Vec::new(), Fault::Unplug, Some(Fault::Plug)),
            (6, _) => (instrument, Fault::InstrumentOff, Some(Fault::InstrumentOn)),
            (7, _) => (instrument, Fault::InstrumentOn, None),
            // A lone instrument's text has no checksum, so noise that fools parity cannot be seen.
            (_, Mode::Direct) => (node, late(2500, random), on_time),
            (8, _) => (Vec::new(), Fault::Echo(!echo), Some(Fault::Echo(echo))),
            // Most of a module's replies carry no address, and it gives up after a second.
            (9, Mode::Adam) => (node, late(900, random), on_time),
            // A classic master has no defence against a late answer, so none is asked of it.
            (9, _) if !self.has_classic => (node, late(2500, random), on_time),
            _ => {
                let place = if random.bool() { node } else { Vec::new() };
                (
                    place,
                    Fault::Noise { probability: 0.004 },
                    Some(Fault::Noise { probability: 0.0 }),
                )
            }
        }
    }
}
