//! This works out the exchanges that the drivers and the bus make of a step.

use std::time::Duration;

use fieldbench_wire::extension::MAX_POSTED;
use fieldbench_wire::frame::MAX_DATA;
use fieldbench_wire::{adam, scpi};

use super::route::Route;
use super::wire::{Collect, Leg};
use crate::description::{Class, Coding, Description, Protocol};
use crate::project::{Capture, Located, Measure, Options, ReadMode, Station, StationKind, Value};
use crate::protocol::{INPUT_BUFFER, QUICK};

// The lengths of replies, which no description gives.
const READING: usize = 15;
const MODULE_READING: usize = 8;
const NO_ERROR: usize = "+0,\"No error\"".len();
const PREAMBLE: usize = 85;
// The lengths of what nodes are asked, and of what they add to a reply.
const POST: usize = "NODE:Q? 1,2,\"\"".len();
const RESULT: usize = "NODE:R? 1".len();
const RESULT_HEADER: usize = "T000012,".len();
const PART: usize = "NODE:PART? 1,250,RAW".len();
const VALUE: usize = "NODE:VAL? 1".len();
const VALUE_HEADER: usize = "12,345,OK,".len();
const VARIABLE: usize = ":var1".len();
const TIMEOUT_WRITE: usize = ":var252 1000".len();

/// The time for a message that makes the instrument do next to nothing.
const PROMPT: Duration = Duration::from_millis(2);
/// The time for a command that no description gives one for.
const COMMAND: Duration = Duration::from_millis(25);
/// A raw query that starts a measurement is taken for one of ten mains cycles.
const MEASUREMENT: Duration = Duration::from_millis(425);
/// What a scope needs for each part of a message, to measure, for a new picture, and before a block.
/// Its description has only the longest times that are worth waiting for.
const SCOPE_PROMPT: Duration = Duration::from_millis(10);
const SCOPE_MEASUREMENT: Duration = Duration::from_millis(60);
const SCOPE_PICTURE: Duration = Duration::from_millis(110);
const SCOPE_BLOCK: Duration = Duration::from_millis(200);

/// What the host remembers of a station from one step to the next.
#[derive(Clone, Default)]
pub(crate) struct Known {
    /// The set-up messages in force.
    configured: Vec<String>,
    /// The scanner's channel.
    selected: String,
    /// Its error queue may hold something, or a module's range may have changed.
    pub(crate) is_in_doubt: bool,
    last_posted: String,
}

/// A query, with how long the instrument needs and how long the host expects it to.
struct Query<'a> {
    text: &'a str,
    takes: Duration,
    expected: Option<Duration>,
    reply: usize,
}

pub(crate) struct Traffic<'a> {
    route: Route,
    station: &'a Station,
    description: Option<&'a Description>,
    verifies: bool,
    known: &'a mut Known,
    legs: Vec<Leg>,
}

impl<'a> Traffic<'a> {
    pub(crate) fn new(
        found: &Located<'a>,
        description: Option<&'a Description>,
        known: &'a mut Known,
    ) -> Self {
        let (route, verifies) = (Route::new(found, description), found.link.verify);
        Self { route, station: found.station, description, verifies, known, legs: Vec::new() }
    }

    pub(crate) fn into_legs(self) -> Vec<Leg> {
        self.legs
    }

    pub(crate) fn act(&mut self, id: &str, options: &Options) -> Option<()> {
        let action = self.description?.action(id)?;
        self.change(&self.fill(&action.send, options, "")?, Some(action.takes));
        Some(())
    }

    pub(crate) fn write_variable(&mut self, text: &str) {
        self.ask_node(VARIABLE + 1 + text.len(), 0);
    }

    fn fill(&self, template: &str, options: &Options, value: &str) -> Option<String> {
        self.description?.fill(template, options, value, self.station.address).ok()
    }

    fn is_classic(&self) -> bool {
        self.station.simulation.classic || self.station.kind == StationKind::Unidentified
    }

    pub(crate) fn measure(&mut self, measure: &Measure) -> Option<()> {
        let description = self.description?;
        let quantity = description.quantity(&measure.quantity)?;
        let mut takes = description.measuring_time(quantity, &measure.options);
        let expected = Some(takes);
        if description.protocol == Protocol::TalkOnly {
            // A slave keeps the last line; on its own cable the next is half a period away.
            match self.route.has_nodes() {
                true => self.ask_node(VALUE, VALUE_HEADER + READING),
                false => self.legs.push(Leg::Exchange(takes / 2)),
            }
            return Some(());
        }
        let mut text = self.fill(&quantity.query, &measure.options, "")?;
        let mut reply = READING;
        self.configure(measure);
        match description.driven_as() {
            _ if description.protocol == Protocol::Adam => {
                let is_scaled = matches!(quantity.coding, Coding::Analog | Coding::Count);
                if is_scaled && std::mem::take(&mut self.known.is_in_doubt) {
                    self.ask_range();
                }
                reply = MODULE_READING;
            }
            Some(Class::Scanner(_)) => {
                let channel = self.fill("{channel}", &measure.options, "")?;
                if std::mem::replace(&mut self.known.selected, channel.clone()) != channel {
                    text = format!("ROUT:SCAN (@{channel});:{text}");
                }
                reply += 1 + channel.len();
            }
            Some(Class::Scope(_) | Class::Logic(_)) => {
                self.acquire();
                takes = takes.min(SCOPE_MEASUREMENT);
            }
            _ if quantity.configure.is_empty() => self.known.configured.clear(),
            _ => {}
        }
        self.ask(&Query { text: &text, takes, expected, reply });
        Some(())
    }

    pub(crate) fn configure(&mut self, measure: &Measure) -> Option<()> {
        let templates = &self.description?.quantity(&measure.quantity)?.configure;
        let wanted = templates.iter().filter_map(|it| self.fill(it, &measure.options, ""));
        let wanted: Vec<_> = wanted.collect();
        let is_ours_alone = self.station.setup.is_empty();
        if wanted.iter().all(|message| is_ours_alone && self.known.configured.contains(message)) {
            return Some(());
        }
        // Each of a scanner's channels keeps a set-up of its own.
        let mut kept = std::mem::take(&mut self.known.configured);
        let channel = self.fill("(@{channel})", &measure.options, "");
        let channel = channel.filter(|_| self.description.is_some_and(Description::is_scanner));
        kept.retain(|message| channel.as_ref().is_some_and(|it| !message.contains(it)));
        wanted.iter().for_each(|message| self.change(message, None));
        self.known.configured = [kept, wanted].concat();
        Some(())
    }

    pub(crate) fn set(&mut self, id: &str, options: &Options, value: &Value) -> Option<()> {
        let setting = self.description?.setting(id)?;
        let spelled = setting.spell(value, None).unwrap_or_else(|_| "1.234567".into());
        if matches!(setting.coding, Coding::Analog | Coding::Range) {
            self.ask_range();
        }
        let spelled = if setting.coding == Coding::Analog { "00.000" } else { &spelled };
        self.change(&self.fill(&setting.write, options, spelled)?, Some(setting.takes));
        Some(())
    }

    pub(crate) fn raw(&mut self, text: &str, gives_value: bool) {
        let is_for_module = adam::is_request(text.as_bytes());
        if !gives_value && !scpi::is_query(text.as_bytes()) {
            return self.change(text, None);
        }
        let mut words = text.as_bytes().split(|byte| !byte.is_ascii_alphabetic());
        let measures =
            words.any(|it| scpi::is_keyword(it, "MEASure") || scpi::is_keyword(it, "READ"));
        let takes = if measures { MEASUREMENT } else { PROMPT };
        let reply = if is_for_module { MODULE_READING } else { READING };
        self.ask(&Query { text, takes, expected: None, reply });
        (self.known.is_in_doubt, self.known.configured) = (true, Vec::new());
    }

    pub(crate) fn read_variable(&mut self, number: u8) {
        let variable = self.station.setup.variable(number);
        if let Some(variable) =
            variable.filter(|it| !it.read.is_empty() && it.mode != ReadMode::Listen)
        {
            self.ask_node(VARIABLE, 0);
            self.legs.push(Leg::Pause(variable.takes));
        }
        match self.is_classic() {
            true => self.ask_node(VARIABLE + 1, READING),
            false => self.ask_node(VALUE, VALUE_HEADER + READING),
        }
    }

    fn acquire(&mut self) {
        self.ask_briefly(":TRIG:MODE?;:TIM:RANG?;DEL?;:ACQ:TYPE?", 4 * SCOPE_PROMPT, 36);
        self.ask_briefly(":TER?;:RUN", 2 * SCOPE_PROMPT, 2);
        self.legs.push(Leg::Pause(SCOPE_PICTURE));
    }

    pub(crate) fn capture(&mut self, capture: &Capture) {
        let class = self.description.and_then(Description::driven_as);
        let is_scope = matches!(class, Some(Class::Scope(_)));
        let points = if capture.points == 0 { 500 } else { capture.points as usize };
        if is_scope {
            self.change(":VIEW CHAN1", None);
            self.ask_briefly(":STAT? CHAN1", SCOPE_PROMPT, 2);
        }
        self.acquire();
        self.change(":STOP", None);
        self.ask_briefly(":WAV:SOUR CHAN1;FORM BYTE;POIN 500;PRE?", 4 * SCOPE_PROMPT, PREAMBLE);
        let reply = points.min(MAX_POSTED) * if is_scope { 1 } else { 2 };
        self.ask(&Query { text: ":WAV:DATA?", takes: SCOPE_BLOCK, expected: None, reply });
        self.change(":RUN", None);
    }

    fn ask_range(&mut self) {
        self.ask_briefly("$002", PROMPT, "!00000000".len());
    }

    /// A command, and the query of the error queue that confirms it.
    fn change(&mut self, message: &str, takes: Option<Duration>) {
        let errors = self.description.map(|it| it.errors.as_str()).filter(|it| !it.is_empty());
        if let Some(errors) = errors.filter(|_| self.known.is_in_doubt) {
            self.ask_briefly(errors, PROMPT, NO_ERROR);
        }
        (self.known.is_in_doubt, self.known.configured) = (errors.is_none(), Vec::new());
        if adam::is_request(message.as_bytes()) {
            self.ask_briefly(message, PROMPT, 1);
            return self.legs.extend(takes.map(Leg::Pause));
        }
        let send = self.route.cable.time_for(message.len() + 1);
        if self.can_post() && (self.verifies || message.len() > INPUT_BUFFER) {
            self.post(message, Duration::ZERO, send, 0);
        } else {
            self.legs.push(Leg::Exchange(self.route.round_trip(message.len(), 0) + send));
        }
        let Some(text) = errors else { return };
        // The instrument works on the command while the query is on its way.
        let meanwhile =
            self.route.round_trip(text.len(), 0) + self.route.cable.time_for(text.len());
        let left = takes.unwrap_or(COMMAND).saturating_sub(meanwhile).max(PROMPT);
        self.ask(&Query { text, takes: left, expected: takes, reply: NO_ERROR });
    }

    fn can_post(&self) -> bool {
        self.route.has_nodes() && !self.is_classic()
    }

    fn ask_node(&mut self, request: usize, answer: usize) {
        self.legs.push(Leg::Exchange(self.route.round_trip(request, answer)));
    }

    fn ask_briefly(&mut self, text: &str, takes: Duration, reply: usize) {
        self.ask(&Query { text, takes, expected: Some(takes), reply });
    }

    fn ask(&mut self, query: &Query<'_>) {
        let Query { text, takes, expected, reply } = *query;
        let is_for_module = self.station.kind == StationKind::Module;
        let until_reply = self.route.cable.time_for(text.len() + 1) + takes.max(PROMPT);
        let whole = until_reply + self.route.cable.time_for(reply + 1);
        let is_slow = !is_for_module && expected.is_none_or(|expected| expected > QUICK);
        if self.can_post() && (self.verifies || is_slow) {
            let is_learnt = self.known.last_posted == text;
            let expected = if is_learnt { until_reply } else { expected.unwrap_or_default() };
            return self.post(text, expected, whole, reply);
        }
        self.legs.push(Leg::Exchange(self.route.round_trip(text.len(), reply) + whole));
        // A classic slave's timeout is raised for the query, and put back.
        if self.route.has_nodes() && is_slow && expected.is_some() {
            (0..2).for_each(|_| self.ask_node(TIMEOUT_WRITE, 0));
        }
    }

    /// `whole` is how long the slave needs for the job.
    fn post(&mut self, text: &str, expected: Duration, whole: Duration, reply: usize) {
        self.known.last_posted = text.into();
        self.ask_node(POST + text.len(), 1);
        let is_long = RESULT_HEADER + reply > MAX_DATA;
        let result = RESULT_HEADER + if is_long { 4 } else { reply };
        self.legs.push(Leg::Collect(Collect {
            head_start: self.route.up(1),
            expected,
            ready: whole.saturating_sub(self.route.down(RESULT)),
            in_vain: self.route.round_trip(RESULT, 3),
            with_result: self.route.round_trip(RESULT, result),
        }));
        let mut left = match (is_long, self.route.has_text()) {
            (false, _) => 0,
            (true, false) => reply,
            (true, true) => reply.div_ceil(3) * 4,
        };
        while left > 0 {
            let part = left.min(MAX_DATA - RESULT_HEADER);
            self.ask_node(PART, RESULT_HEADER + part);
            left -= part;
        }
    }
}
