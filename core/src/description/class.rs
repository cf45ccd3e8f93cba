//! A description names its class, and binds the roles that the class's shared ids do not cover.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Description, Limits, Quantity, Setting};
use crate::base::value::{Options, Value};
use crate::files::ron::is_default;
use crate::formula::Formula;

/// This is the only talk-only counter that discovery can tell by what it prints.
pub(crate) const PRINTING_COUNTER: &str = "53131A";
/// This is the header with which SCPI selects an output.
pub(crate) const SCPI_SELECTION: &str = "INSTrument[:SELect|NSELect]";

/// The class of an instrument chooses its panel, and the code that works it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Class {
    /// A multimeter measures one function at a time.
    Meter(MeterRoles),
    /// A power supply has a voltage and a current limit on each channel.
    Supply(SupplyRoles),
    /// A function generator puts out one waveform.
    Generator(GeneratorRoles),
    /// An oscilloscope gives waveforms.
    Scope(Dialect),
    /// A logic analyser gives the levels of its lanes.
    Logic(Dialect),
    /// A scanner measures and switches through plug-in cards.
    Scanner(Dialect),
    /// A counter measures frequencies and times, or only prints them.
    Counter(CounterRoles),
    /// An I/O module sits on an ADAM bus.
    Module(ModuleKind),
}

/// A dialect names the code that does what data cannot describe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Dialect {
    /// It triggers and transfers traces as the HP 54600 series does.
    Hp54600,
    /// It takes an arbitrary waveform as the HP 33120A does.
    Hp33120,
    /// It has the cards and scans of the HP 34970A.
    Hp34970,
}

/// These roles say how a meter is read just as it is set up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MeterRoles {
    /// There is one for each choice of the setting `function`.
    pub functions: Vec<MeterFunction>,
    /// This joins queries into one message. Without it they are asked one by one.
    pub(crate) query_separator: String,
    pub(crate) bus_trigger: Option<BusTrigger>,
}

/// A function ties a choice of the setting `function` to what it measures and how.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MeterFunction {
    /// This is the value of the choice.
    pub value: String,
    /// This quantity's query takes a reading, without its set-up.
    pub quantity: String,
    /// These options aim the settings `range`, `autorange` and `speed` at this function.
    pub options: Options,
    /// This is the id of the setting, and of the quantity's option, that trades speed for digits.
    pub speed: String,
    /// These are the values of the setting `range`, in rising order.
    pub ranges: Vec<f64>,
    /// The ranges are in this unit, which for a frequency is not the quantity's.
    pub range_unit: String,
    /// This is the quantity's option for the range, if it has one.
    pub range_option: String,
}

/// These messages take readings while the setting `trigger` is `BUS`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BusTrigger {
    pub(crate) arm: String,
    pub(crate) trigger: String,
    /// This query gives the last trigger, and fetches all the readings.
    pub(crate) fetch: String,
    /// The meter's memory holds this many readings.
    pub(crate) memory: u32,
}

/// These roles say which channels a supply has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SupplyRoles {
    pub(super) channels: Vec<SupplyChannel>,
    pub(crate) selection: SelectionSyntax,
}

/// A channel of a supply has the shared ids, unless ids with its prefix take their place.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SupplyChannel {
    /// The panel calls the channel so.
    pub label: String,
    /// Settings with a prefix give the channel limits and ceilings of its own.
    pub prefix: String,
    /// This is the label of the channel that it follows while the setting `tracking` is on.
    pub tracks: String,
}

/// These are the commands by which another program changes the setting `selected`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SelectionSyntax {
    /// A command with this header does nothing but select, so it can be sent again.
    pub(crate) header: String,
    /// After a command or query with one of these first keywords, the selection is read back.
    pub(crate) changed_by: Vec<String>,
}

/// These roles say what a generator's settings allow each other, and how it takes a waveform.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GeneratorRoles {
    /// Without it, no arbitrary waveform can be sent.
    pub upload: Option<Dialect>,
    pub(super) limits: Vec<DependentLimits>,
}

/// These limits of a setting are formulas over the other settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DependentLimits {
    pub(super) setting: String,
    /// They hold while these choices have these values, with `|` between alternatives.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) when: BTreeMap<String, String>,
    pub(super) min: String,
    pub(super) max: String,
}

/// These roles add to a counter's quantities, which are its functions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CounterRoles {
    /// This tells the operator what to check while a talk-only counter prints nothing.
    pub advice: String,
}

/// The kind of a module says which inputs and outputs it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ModuleKind {
    /// It has eight analog inputs.
    AnalogInputs,
    /// It has one analog output.
    AnalogOutput,
    /// It has seven digital inputs and eight digital outputs.
    Digital,
    /// It has two counters.
    Counters,
}

impl Description {
    /// Gives the class whose code works the instrument. Three identities had that code before
    /// descriptions named a class, so a copy of their description keeps it.
    pub fn driven_as(&self) -> Option<&Class> {
        static IMPLIED: [(&str, Class); 3] = [
            ("54601A", Class::Scope(Dialect::Hp54600)),
            ("54620A", Class::Logic(Dialect::Hp54600)),
            ("34970A", Class::Scanner(Dialect::Hp34970)),
        ];
        let implied = || IMPLIED.iter().find(|(model, _)| self.recognises(model));
        self.class.as_ref().or_else(|| implied().map(|(_, class)| class))
    }

    /// Tells whether a trace can be captured from it.
    pub fn gives_traces(&self) -> bool {
        matches!(self.driven_as(), Some(Class::Scope(_) | Class::Logic(_)))
    }

    pub(crate) fn is_scanner(&self) -> bool {
        matches!(self.driven_as(), Some(Class::Scanner(_)))
    }
}

impl SupplyRoles {
    /// Gives each channel with its value of the option `channel`. With none listed, there is one.
    pub fn channels(&self) -> Vec<(u32, SupplyChannel)> {
        let only = self.channels.is_empty().then(SupplyChannel::default);
        (1..).zip(self.channels.iter().cloned().chain(only)).collect()
    }
}

impl SupplyChannel {
    /// Gives the setting that has a role, such as `volts`, on this channel.
    pub fn setting<'a>(&self, description: &'a Description, role: &str) -> Option<&'a Setting> {
        description.setting(&format!("{}{role}", self.prefix)).or(description.setting(role))
    }

    /// Gives the quantity that has a role on this channel.
    pub fn quantity<'a>(&self, description: &'a Description, role: &str) -> Option<&'a Quantity> {
        description.quantity(&format!("{}{role}", self.prefix)).or(description.quantity(role))
    }
}

impl Default for SelectionSyntax {
    fn default() -> Self {
        let changed_by = ["INSTrument", "INSTrument?", "APPLy", "*RST", "*RCL"];
        Self { header: SCPI_SELECTION.into(), changed_by: changed_by.map(String::from).into() }
    }
}

impl GeneratorRoles {
    /// Gives what the other settings, which `value_of` tells, leave for this one. The first entry
    /// that holds decides.
    pub fn limits(
        &self,
        id: &str,
        value_of: &mut impl FnMut(&str) -> Option<Value>,
    ) -> Option<Limits> {
        let mut holds = |(id, values): (&String, &String)| matches!(value_of(id), Some(Value::Text(value)) if values.split('|').any(|it| it == value));
        let found =
            self.limits.iter().find(|it| it.setting == id && it.when.iter().all(&mut holds))?;
        let [min, max] = [&found.min, &found.max].map(|formula| {
            let limit = Formula::parse(formula).ok()?.result(|id| match value_of(id)? {
                Value::Number(number) => Some(number),
                _ => None,
            })?;
            // So that 5 - 4.9 leaves 0.1 and not a hair less.
            Some((limit * 1e6).round() / 1e6)
        });
        Some(Limits { min: min?, max: max? })
    }
}

impl ModuleKind {
    /// Goes by a module's name, for where no description is at hand.
    pub(crate) fn of_name(name: &str) -> Self {
        match name.get(..4) {
            Some("4021") => Self::AnalogOutput,
            Some("4050") => Self::Digital,
            Some("4080") => Self::Counters,
            _ => Self::AnalogInputs,
        }
    }
}
