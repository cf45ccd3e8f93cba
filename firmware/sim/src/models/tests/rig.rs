//! A host at the other end of one device's cable.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::{Instant, scpi};

use crate::device::Device;
use crate::models::{Model, ModuleSettings, Wiring, build};
use crate::world::{Truth, World};

pub(super) const NO_ERROR: &str = "+0,\"No error\"";
/// How long the host waits for the next character.
const PATIENCE: Duration = Duration::from_secs(20);

/// Devices that are added to one bench share its world and its clock.
#[derive(Clone)]
pub(super) struct Bench {
    world: World,
    clock: Rc<Cell<Instant>>,
}

impl Bench {
    pub(super) fn new() -> Self {
        Self { world: World::new(1), clock: Rc::default() }
    }

    /// As it is switched on.
    pub(super) fn fresh(
        &self,
        model: Model,
        wiring: Wiring,
        module: ModuleSettings,
        seed: u64,
    ) -> Rig {
        Rig { model, device: build(model, wiring, module, &self.world, seed), bench: self.clone() }
    }

    /// Ready for commands.
    pub(super) fn wired(&self, model: Model, wiring: Wiring, seed: u64) -> Rig {
        let mut rig = self.fresh(model, wiring, ModuleSettings::default(), seed);
        if matches!(model, Model::Hp34401a | Model::Hp33120a | Model::HpE3631a | Model::Hp34970a) {
            rig.set("SYST:REM");
        }
        rig
    }

    pub(super) fn add(&self, model: Model) -> Rig {
        self.wired(model, Wiring::Bench, 7)
    }

    /// A generator whose settings are the real voltages.
    pub(super) fn generator(&self, message: &str) -> Rig {
        let mut generator = self.add(Model::Hp33120a);
        generator.set("OUTP:LOAD INF");
        generator.set(message);
        generator
    }

    /// A supply that is switched on.
    pub(super) fn supply(&self, message: &str) -> Rig {
        let mut supply = self.add(Model::HpE3631a);
        supply.set(&format!("{message};:OUTP ON"));
        supply
    }

    pub(super) fn now(&self) -> Instant {
        self.clock.get()
    }

    pub(super) fn wait(&self, seconds: f64) {
        self.clock.set(self.now() + Duration::from_secs_f64(seconds));
    }

    pub(super) fn truth(&self) -> Truth {
        self.world.truth(self.now())
    }
}

pub(super) struct Rig {
    model: Model,
    pub(super) device: Box<dyn Device>,
    pub(super) bench: Bench,
}

impl Rig {
    pub(super) fn new(model: Model) -> Self {
        Bench::new().add(model)
    }

    pub(super) fn in_local(model: Model) -> Self {
        Bench::new().fresh(model, Wiring::Bench, ModuleSettings::default(), 7)
    }

    pub(super) fn wait(&mut self, seconds: f64) {
        self.bench.wait(seconds);
        self.device.advance(self.bench.now());
        assert!(self.device.deadline().is_none_or(|deadline| deadline > self.bench.now()));
    }

    fn wait_one_character(&mut self) {
        self.wait(self.model.line().time_for(1).as_secs_f64());
    }

    /// Ignores the instrument's handshake, and lowers DTR for a Ctrl-C as the guides ask.
    pub(super) fn write(&mut self, bytes: &[u8]) {
        for byte in bytes {
            self.device.set_dsr(*byte != 0x03);
            self.wait_one_character();
            self.device.receive(Ok(*byte), self.bench.now());
        }
    }

    pub(super) fn send(&mut self, message: &str) {
        let terminator = if self.model.is_module() { "\r" } else { "\r\n" };
        self.write(format!("{message}{terminator}").as_bytes());
    }

    pub(super) fn character(&mut self) -> Option<u8> {
        let give_up = self.bench.now() + PATIENCE;
        loop {
            if let Some(byte) = self.device.transmit(true, self.bench.now()) {
                self.wait_one_character();
                return Some(byte);
            }
            self.bench.clock.set(self.device.deadline().filter(|due| *due <= give_up)?);
            self.wait(0.0);
        }
    }

    /// With its terminator.
    pub(super) fn raw_reply(&mut self) -> Option<Vec<u8>> {
        let (mut reply, mut lexer) = (Vec::new(), scpi::Lexer::default());
        loop {
            let byte = self.character()?;
            reply.push(byte);
            if lexer.push(byte) == scpi::Lexeme::End || self.model.is_module() && byte == b'\r' {
                return Some(reply);
            }
        }
    }

    pub(super) fn reply(&mut self) -> Option<String> {
        Some(String::from_utf8(self.raw_reply()?).unwrap().trim_end().to_owned())
    }

    pub(super) fn try_ask(&mut self, query: &str) -> Option<String> {
        self.send(query);
        self.reply()
    }

    #[track_caller]
    pub(super) fn ask(&mut self, query: &str) -> String {
        let Some(reply) = self.try_ask(query) else {
            panic!("no reply to {query}: {:?}", self.try_ask("SYST:ERR?"))
        };
        reply
    }

    #[track_caller]
    pub(super) fn numbers(&mut self, query: &str) -> Vec<f64> {
        self.ask(query).split([',', ';']).map(|number| number.parse().unwrap()).collect()
    }

    #[track_caller]
    pub(super) fn number(&mut self, query: &str) -> f64 {
        self.ask(query).parse().unwrap()
    }

    pub(super) fn block(&mut self, query: &str) -> Vec<u8> {
        self.send(query);
        scpi::block(scpi::trim(&self.raw_reply().unwrap())).unwrap().to_vec()
    }

    /// Sends a message and gives the first error that it left.
    #[track_caller]
    pub(super) fn error_after(&mut self, message: &str) -> String {
        self.send(message);
        self.ask("SYST:ERR?")
    }

    #[track_caller]
    pub(super) fn set(&mut self, message: &str) {
        assert_eq!(self.error_after(message), NO_ERROR, "after {message}");
    }

    /// Each line is a message that must raise no error, `query -> reply`, or `message !! code`.
    /// For a module, `!! silence` is no reply.
    #[track_caller]
    pub(super) fn transcript(&mut self, lines: &str) {
        for line in lines.lines().map(str::trim).filter(|line| !line.is_empty()) {
            match (line.split_once(" -> "), line.split_once(" !! ")) {
                (Some((query, reply)), _) => assert_eq!(self.ask(query), reply, "{query}"),
                (_, Some((message, "silence"))) => assert_eq!(self.try_ask(message), None),
                (_, Some((message, code))) => {
                    let error = self.error_after(message);
                    assert!(error.starts_with(code), "{message} gave {error}");
                    assert_eq!(self.ask("SYST:ERR?"), NO_ERROR, "second error of {message}");
                }
                _ => self.set(line),
            }
        }
    }

    /// Checks the time from the query's LF to the first character of its reply.
    #[track_caller]
    pub(super) fn answers_in(&mut self, query: &str, seconds: Range<f64>) {
        self.send(query);
        let sent = self.bench.now();
        self.character().unwrap();
        let taken = (self.bench.now() - sent - self.model.line().time_for(1)).as_secs_f64();
        assert!(seconds.contains(&taken), "{query} took {taken} s");
        self.raw_reply().unwrap();
    }

    pub(super) fn peek(&mut self, query: &str) -> Option<String> {
        self.device.peek(query, self.bench.now())
    }

    pub(super) fn power_cycle(&mut self) {
        self.device.power_cycle(self.bench.now());
    }
}

#[track_caller]
pub(super) fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}
