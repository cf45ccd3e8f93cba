//! These released names date from when one type did the work of every class, and of nodes.

use std::sync::LazyLock;
use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::extension::{Counters, Identity, Sample};

use crate::arbitrary;
use crate::description::{Class, Description, Library};
use crate::executor::Priority;
use crate::instrument::class::{Counter, Generator, Logic, Meter, Scanner, Scope};
use crate::instrument::scanner::{Multifunction, ScanAlarm, ScanPlan, ScanReading, Slot};
use crate::instrument::trace::{Acquisition, Lanes, LogicTrace, Tracer, Waveform};
use crate::instrument::{Instrument, LockedInstrument, Node, Reading, Reason, Samples};
use crate::project::Variable;

/// This is the released name of [`LockedInstrument`].
pub type Turn = LockedInstrument;

impl Instrument {
    /// This is the released name of [`lock`](Self::lock).
    pub async fn turn(&self, priority: Priority) -> LockedInstrument {
        self.lock(priority).await
    }
}

/// This is the released way to ask for three kinds of [`Class`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    Scope,
    LogicAnalyser,
    Scanner,
}

impl Family {
    /// This is the released way to call [`Description::driven_as`].
    pub fn of(description: &Description) -> Option<Self> {
        match description.driven_as()? {
            Class::Scope(_) => Some(Self::Scope),
            Class::Logic(_) => Some(Self::LogicAnalyser),
            Class::Scanner(_) => Some(Self::Scanner),
            _ => None,
        }
    }

    /// This is the released way to call [`Description::gives_traces`].
    pub fn gives_traces(self) -> bool {
        matches!(self, Self::Scope | Self::LogicAnalyser)
    }
}

impl LockedInstrument {
    /// This is the released way to call [`Meter::samples`]. An instrument of no class is read as
    /// the first built-in meter is.
    pub async fn samples(&self, each: Duration, is_asked_for: bool) -> Result<Samples, Reason> {
        static BUILTIN: LazyLock<Library> = LazyLock::new(Library::builtin);
        let is_meter = |it: &&Description| matches!(it.class, Some(Class::Meter(_)));
        match (Meter::of(self).await, BUILTIN.shared().iter().find(is_meter)) {
            (Err(Reason::NotDescribed(_)), Some(usual)) if self.is_described() => {
                Meter(self).samples_by(usual, each, is_asked_for).await
            }
            (meter, _) => meter?.samples(each, is_asked_for).await,
        }
    }
}

/// As released, these ask for no class: they send their messages to any instrument.
macro_rules! forward {
    ($($handle:ident::$name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {
        impl LockedInstrument {$(
            #[doc = concat!("This is the released way to do the work of [`", stringify!($handle), "`].")]
            pub async fn $name(&self, $($argument: $type),*) -> $result {
                $handle(self).$name($($argument),*).await
            }
        )*}
    };
}

forward! {
    Counter::listen() -> Result<(Reading, &'static str), Reason>;
    Generator::download(waveform: &arbitrary::Waveform) -> Result<(), Reason>;
    Logic::logic_trace(lanes: Lanes, points: u32) -> Result<LogicTrace, Reason>;
    Scope::waveform(channel: u8, points: u32) -> Result<Waveform, Reason>;
    Tracer::arm() -> Result<Acquisition, Reason>;
    Tracer::complete(acquisition: Acquisition) -> Result<bool, Reason>;
    Scanner::slots() -> Result<Vec<Slot>, Reason>;
    Scanner::closed_relays(slot: &Slot) -> Result<Vec<u16>, Reason>;
    Scanner::open_relays(slot: &Slot) -> Result<(), Reason>;
    Scanner::multifunction(slot: &Slot) -> Result<Multifunction, Reason>;
    Scanner::release_port(channel: u16) -> Result<(), Reason>;
    Scanner::scan_plan() -> Result<ScanPlan, Reason>;
    Scanner::set_scan_plan(plan: &ScanPlan) -> Result<(), Reason>;
    Scanner::start_scan() -> Result<(), Reason>;
    Scanner::stop_scan() -> Result<(), Reason>;
    Scanner::stored_readings() -> Result<usize, Reason>;
    Scanner::take_readings() -> Result<Vec<ScanReading>, Reason>;
    Scanner::take_alarms() -> Result<Vec<ScanAlarm>, Reason>;
    Node::bind_modules() -> Result<Vec<Variable>, Reason>;
    Node::load_setup() -> Result<(), Reason>;
    Node::node_identity() -> Result<Option<Identity>, Reason>;
    Node::node_counters() -> Result<Counters, Reason>;
    Node::program_runs() -> Result<bool, Reason>;
    Node::halt_program() -> Result<(), Reason>;
    Node::read_builtin(number: u8) -> Result<String, Reason>;
    Node::sample(number: u8) -> Result<Sample, Reason>;
    Node::trigger(number: u8) -> Result<(), Reason>;
    Node::variable_text(number: u8) -> Result<(String, Instant), Reason>;
    Node::read_variable(number: u8, unit: &str) -> Reading;
    Node::write_variable(number: u8, value: &str) -> Result<(), Reason>;
}
