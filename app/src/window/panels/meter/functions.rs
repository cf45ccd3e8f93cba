//! This table lists the 34401A's functions, and the settings and options that belong to each.

use crate::window::panels::item::Item;

/// The setting that trades speed for digits.
#[derive(Clone, Copy)]
pub(super) enum Speed {
    /// With the function whose integration time it uses.
    Integration(&'static str),
    Filter,
    Gate,
    Fixed,
}

pub(super) struct Function {
    /// As the `function` setting has it.
    pub(super) name: &'static str,
    pub(super) quantity: &'static str,
    pub(super) ranging: Option<Ranging>,
    pub(super) speed: Speed,
}

pub(super) struct Ranging {
    /// The function whose range it uses.
    pub(super) of: &'static str,
    /// The quantity's option for the range; empty if it has none.
    pub(super) option: &'static str,
    pub(super) unit: &'static str,
    pub(super) ranges: &'static [f64],
}

const DC_VOLTS: &[f64] = &[0.1, 1.0, 10.0, 100.0, 1000.0];
const AC_VOLTS: &[f64] = &[0.1, 1.0, 10.0, 100.0, 750.0];
const OHMS: &[f64] = &[1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];

const fn function(
    name: &'static str,
    quantity: &'static str,
    speed: Speed,
    (of, option, unit, ranges): (&'static str, &'static str, &'static str, &'static [f64]),
) -> Function {
    Function { name, quantity, speed, ranging: Some(Ranging { of, option, unit, ranges }) }
}

#[rustfmt::skip]
static FUNCTIONS: [Function; 11] = [
    function("VOLT:DC", "dc_volts", Speed::Integration("VOLT:DC"), ("VOLT:DC", "range", "V", DC_VOLTS)),
    function("VOLT:DC:RAT", "ratio", Speed::Integration("VOLT:DC"), ("VOLT:DC", "range", "V", DC_VOLTS)),
    function("VOLT:AC", "ac_volts", Speed::Filter, ("VOLT:AC", "range", "V", AC_VOLTS)),
    function("CURR:DC", "dc_amps", Speed::Integration("CURR:DC"), ("CURR:DC", "current_range", "A", &[0.01, 0.1, 1.0, 3.0])),
    function("CURR:AC", "ac_amps", Speed::Filter, ("CURR:AC", "ac_current_range", "A", &[1.0, 3.0])),
    function("RES", "ohms", Speed::Integration("RES"), ("RES", "ohms_range", "Ω", OHMS)),
    function("FRES", "four_wire_ohms", Speed::Integration("FRES"), ("FRES", "ohms_range", "Ω", OHMS)),
    function("FREQ", "frequency", Speed::Gate, ("FREQ:VOLT", "", "V", AC_VOLTS)),
    function("PER", "period", Speed::Gate, ("PER:VOLT", "", "V", AC_VOLTS)),
    Function { name: "CONT", quantity: "continuity", ranging: None, speed: Speed::Fixed },
    Function { name: "DIOD", quantity: "diode", ranging: None, speed: Speed::Fixed },
];

impl Function {
    pub(super) fn named(name: &str) -> Option<&'static Self> {
        FUNCTIONS.iter().find(|function| function.name == name)
    }

    /// The setting's id is that of the quantity's option too.
    pub(super) fn speed_setting(&self) -> Option<Item> {
        match self.speed {
            Speed::Integration(of) => Some(Item::new("nplc").with("integrating", of)),
            Speed::Filter => Some(Item::new("filter")),
            Speed::Gate => Some(Item::new("gate").with("gated", self.name)),
            Speed::Fixed => None,
        }
    }
}

impl Ranging {
    pub(super) fn setting(&self, id: &str) -> Item {
        Item::new(id).with("ranged", self.of)
    }
}
