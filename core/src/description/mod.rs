//! A description is an instrument as data. `docs/adding-an-instrument.md` is the guide to them.

mod class;
pub(crate) mod commands;
mod library;
mod module;
mod roles;
mod template;
mod validate;

pub(crate) use class::{BusTrigger, PRINTING_COUNTER, SCPI_SELECTION, SelectionSyntax};
pub use class::{
    Class, CounterRoles, Dialect, GeneratorRoles, MeterFunction, MeterRoles, ModuleKind,
    SupplyChannel, SupplyRoles,
};
pub(crate) use commands::{CommandForm, Coupling};
pub use library::Library;
pub use module::ModuleRange;
pub(crate) use module::{ChannelRange, Configuration, Format};
pub use template::ValueError;

use std::time::Duration;

use fieldbench_wire::LineSettings;
use fieldbench_wire::reply::Counting;
use serde::{Deserialize, Serialize};

use crate::base::line_options::{FlowControl, Terminator};
use crate::base::value::{Options, Value};
use crate::files::ron::{Version, is_default};
use crate::files::spelled;

/// A description says how to talk to one model, and what it can measure and set.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Description {
    version: Version<2>,
    /// A station's `model` names the description by this.
    pub model: String,
    /// This is what kind of instrument it is, like "Multimeter".
    #[serde(default)]
    pub title: String,
    /// Without a class, its panel is generated from the lists below.
    #[serde(default, skip_serializing_if = "is_default")]
    pub class: Option<Class>,
    /// The model fields of `*IDN?`, or the module names, that this describes. With none, any
    /// instrument is accepted and none is recognised.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) identity: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub protocol: Protocol,
    /// These are the port's settings as shipped.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub line: Option<LineSettings>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) terminator: Terminator,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) flow: FlowControl,
    /// The quiet time that it needs between messages.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub(crate) pause: Duration,
    /// The line with which it accepts each message, before any reply. Another there is a refusal.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) status_line: String,
    /// A reading of this size or more stands for an overload.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) overload: Option<f64>,
    /// It prints commas between groups of digits.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) digit_groups: bool,
    /// It lowers DTR while it can take no more, and a slave's board must wait for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) handshake: bool,
    /// Ctrl-C stops what it is doing and empties its buffers.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) device_clear: bool,
    /// Sent before anything else, and again after the instrument has been off. It must change no output.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) remote: Vec<String>,
    /// Sent on leaving.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) local: Vec<String>,
    /// This is the query for the oldest queued error. It is asked after every change.
    #[serde(default, skip_serializing_if = "is_default")]
    pub errors: String,
    /// This is the code of the error with which it refuses a command in local mode.
    #[serde(default, skip_serializing_if = "is_default")]
    local_error: Option<i32>,
    /// What "All outputs off" sends. An instrument that has this is a source.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) safe: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) safe_when: Vec<ReadBack>,
    /// What may still be on when all of `safe_when` holds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) safe_except: String,
    /// Messages refer to these as `{id}`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub options: Vec<OptionSpec>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub quantities: Vec<Quantity>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub settings: Vec<Setting>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub actions: Vec<InstrumentAction>,
    /// An ADAM module can be in these ranges or modes.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ranges: Vec<ModuleRange>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) channel_range: Option<ChannelRange>,
    /// What raw messages do, so that they can be held to the user's ceilings.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) commands: Vec<CommandForm>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) couplings: Vec<Coupling>,
}

/// The protocol is the kind of language that an instrument speaks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Protocol {
    /// It answers `*IDN?`.
    #[default]
    Scpi,
    /// It speaks lines of its own language.
    Text,
    /// It prints readings and takes no commands.
    TalkOnly,
    /// It is an ADAM module. Messages refer to its address as `{address}`.
    Adam,
}

/// A setting that shows whether the safe state has been reached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReadBack {
    pub(crate) setting: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) options: Options,
    /// Without it, the bottom of the module's range.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is: Option<Value>,
}

/// This is something that a message lets the user choose, such as a range.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct OptionSpec {
    pub id: String,
    #[serde(default)]
    pub label: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unit: String,
    pub kind: ValueKind,
    pub default: String,
}

/// A setting or option may have these values. Anything else is refused, never clamped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ValueKind {
    Number(Limits),
    Integer(Limits),
    /// It is sent as `ON` or `OFF`, or to a module as `1` or `0`.
    Switch,
    Choice(Vec<Choice>),
    /// It is up to this many printable characters, sent as a quoted string.
    Text(usize),
}

/// A number must lie between these limits, or on one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    pub min: f64,
    pub max: f64,
}

/// A choice is one of the values in a list.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Choice {
    /// Steps and panels name the choice so, and it is sent so unless `sends` differs.
    pub value: String,
    /// This is the instrument's spelling of a value that its class shares.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) sends: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) label: String,
    /// The instrument reports it so, where that is not how it is sent.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) reads: String,
    /// What choosing it adds to a measurement's time.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub(crate) takes: Duration,
}

/// How a module writes a value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Coding {
    /// As a decimal number or a choice.
    #[default]
    Plain,
    /// In the module's range, as engineering units, percent or hex.
    Analog,
    /// As eight hex digits.
    Count,
    /// As two hex digits: this pair of the reply, from 0.
    Byte(u8),
    /// A bit of such a pair. Its number is a digit, or an option in braces.
    Bit(u8, String),
    /// As the range code of the module's configuration, the rest of which is kept.
    Range,
}

/// This is something that can be measured.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Quantity {
    pub id: String,
    #[serde(default)]
    pub label: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unit: String,
    /// These are sent before the query, unless the instrument is known to be set up so already.
    #[serde(default, skip_serializing_if = "is_default")]
    pub configure: Vec<String>,
    /// Empty for a talk-only instrument.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) query: String,
    /// Which number of the reply is meant, from 1. With 0 the reply must be one number.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) field: u8,
    /// Another number of the reply, which is 0 while this one is good.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) status_field: u8,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) coding: Coding,
    /// The bytes in the reply, where it has no terminator.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) length: usize,
    /// Reading it clears it, so the query is never repeated.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) clears: bool,
    /// From the query to the reply, before what the options add.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub(crate) takes: Duration,
}

/// This is something that can be set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Setting {
    pub id: String,
    #[serde(default)]
    pub label: String,
    /// This is the heading that a generated panel shows it under.
    #[serde(default, skip_serializing_if = "is_default")]
    pub group: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unit: String,
    pub kind: ValueKind,
    /// `{}` stands for the value.
    pub write: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub read: String,
    /// Which number of the reply is meant, from 1; 0 for all of it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) field: u8,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) coding: Coding,
    /// The bytes in the reply, where it has no terminator.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) length: usize,
    /// The setting that chooses the unit of a number sent or read without one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) unit_setting: String,
    /// The setting whose ceiling holds for this one too, being another way to the same quantity.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) ceiling_of: String,
    /// The most that `DEF` stands for.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) default: Option<f64>,
    /// How long the instrument is busy after it.
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub(crate) takes: Duration,
    /// It changes what the instrument puts out, so it is never sent unasked.
    #[serde(default, skip_serializing_if = "is_default")]
    pub output: bool,
}

/// This is something that can be done, such as an autoscale.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct InstrumentAction {
    pub id: String,
    #[serde(default)]
    pub label: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub group: String,
    pub send: String,
    #[serde(default, with = "spelled", skip_serializing_if = "is_default")]
    pub(crate) takes: Duration,
    /// It changes what the instrument puts out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) output: bool,
}

impl Description {
    /// Finds a quantity by its id.
    pub fn quantity(&self, id: &str) -> Option<&Quantity> {
        self.quantities.iter().find(|quantity| quantity.id == id)
    }

    /// Finds a setting by its id.
    pub fn setting(&self, id: &str) -> Option<&Setting> {
        self.settings.iter().find(|setting| setting.id == id)
    }

    /// Finds an action by its id.
    pub fn action(&self, id: &str) -> Option<&InstrumentAction> {
        self.actions.iter().find(|action| action.id == id)
    }

    /// Tells whether it has outputs to switch off.
    pub fn is_source(&self) -> bool {
        !self.safe.is_empty()
    }

    /// Describes an instrument that prints a line about once each `period`. A column is a
    /// quantity's id, its unit, and its field.
    pub fn of_talker<'a>(
        model: &str,
        period: Duration,
        columns: impl IntoIterator<Item = (&'a str, &'a str, u8)>,
    ) -> Self {
        let quantity = |(id, unit, field): (&str, &str, u8)| Quantity {
            id: id.into(),
            label: id.into(),
            unit: unit.into(),
            field,
            takes: period,
            ..Quantity::default()
        };
        Self {
            model: model.into(),
            protocol: Protocol::TalkOnly,
            quantities: columns.into_iter().map(quantity).collect(),
            ..Self::default()
        }
    }

    /// Gives the code of the error for a command in local mode. Before classes it was always HP's.
    pub(crate) fn local_error(&self) -> Option<i32> {
        self.local_error.or(self.class.is_none().then_some(550))
    }

    /// Version 1 gave a place among the fields to digits inside words too.
    pub(crate) fn counting(&self) -> Counting {
        if self.version.0 == 1 { Counting::Digits } else { Counting::Numbers }
    }

    /// What is read back after `safe`. Unless the description says, that is its switch of all outputs.
    pub(crate) fn read_backs(&self) -> Vec<ReadBack> {
        let is_main_switch = |it: &&Setting| {
            it.kind == ValueKind::Switch
                && !it.read.is_empty()
                && self.options_in([it.read.as_str()]).is_empty()
        };
        match self.setting("output").filter(is_main_switch) {
            Some(switch) if self.safe_when.is_empty() => {
                vec![ReadBack {
                    setting: switch.id.clone(),
                    options: Options::new(),
                    is: Some(Value::Switch(false)),
                }]
            }
            _ => self.safe_when.clone(),
        }
    }

    /// Tells whether this describes the instrument that gave this `*IDN?` reply or module name.
    pub fn recognises(&self, identity: &str) -> bool {
        let model = identity.split(',').nth(1).unwrap_or(identity).trim();
        self.identity.iter().any(|known| known.eq_ignore_ascii_case(model))
    }
}

impl Choice {
    pub(crate) fn spelling(&self) -> &str {
        if self.sends.is_empty() { &self.value } else { &self.sends }
    }

    /// Gives what a person is shown.
    pub fn caption(&self) -> &str {
        if self.label.is_empty() { &self.value } else { &self.label }
    }
}
