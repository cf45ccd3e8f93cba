//! How an ADAM module writes its values depends on the range and data format that it is set to.

use serde::{Deserialize, Serialize};

use super::{Coding, Description, Limits, ValueError};
use crate::files::ron::is_default;
use crate::units;

/// A module can be set to this range or mode.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ModuleRange {
    /// It is two hex digits.
    pub code: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub unit: String,
    pub min: f64,
    pub max: f64,
    /// The module's engineering format counts in thousandths of the unit.
    #[serde(default, skip_serializing_if = "is_default")]
    pub milli: bool,
}

/// How to ask the modules that have a range for each channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ChannelRange {
    /// The names of those modules.
    pub(crate) identity: Vec<String>,
    /// Its reply ends in the range code.
    pub(crate) query: String,
}

/// A module's reply to `$AA2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Configuration {
    pub(crate) range: u8,
    baud: u8,
    flags: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Engineering,
    Percent,
    Hex,
}

const OUTPUT_STEPS: f64 = 4095.0;

fn hex(digits: &str) -> Option<u32> {
    u32::from_str_radix(digits, 16).ok().filter(|_| digits.bytes().all(|b| b.is_ascii_hexdigit()))
}

impl Format {
    /// The only format in which an output module takes this data.
    pub(crate) fn of_output(data: &str) -> Self {
        match data.as_bytes() {
            [b'+' | b'-', ..] => Self::Percent,
            [_, _, _] => Self::Hex,
            _ => Self::Engineering,
        }
    }
}

impl Coding {
    /// The `index`th pair of hex digits.
    pub(crate) fn byte(data: &str, index: u8) -> Option<u8> {
        let start = 2 * usize::from(index);
        hex(data)?;
        u8::try_from(hex(data.get(start..start + 2)?)?).ok()
    }
}

impl Configuration {
    pub(crate) fn parse(data: &str) -> Option<Self> {
        let [range, baud, flags] = [0, 1, 2].map(|index| Coding::byte(data, index));
        Some(Self { range: range?, baud: baud?, flags: flags? }).filter(|_| data.len() == 6)
    }

    /// What follows the two addresses in the command that changes the range and nothing else.
    pub(crate) fn with_range(self, code: &str) -> String {
        format!("{code}{:02X}{:02X}", self.baud, self.flags)
    }

    /// With the range that ends a channel's own reply, like `C1R0B`.
    pub(crate) fn for_channel(self, data: &str) -> Option<Self> {
        let (_, code) = data.split_once('R').filter(|(_, code)| code.len() == 2)?;
        Some(Self { range: Coding::byte(code, 0)?, ..self })
    }

    pub(crate) fn is_in_percent(self) -> bool {
        self.format() == Format::Percent
    }

    pub(crate) fn format(self) -> Format {
        match self.flags & 0b11 {
            0 => Format::Engineering,
            1 => Format::Percent,
            _ => Format::Hex,
        }
    }

    /// The value that the data stands for. Data in another format than the module's has none.
    pub(crate) fn decode(self, range: &ModuleRange, data: &str) -> Option<f64> {
        range.decode(self.format(), data)
    }

    /// An output's data. A module would clamp a value outside its range, so none is given.
    pub(crate) fn encode(self, range: &ModuleRange, value: f64) -> Result<String, ValueError> {
        Limits { min: range.min, max: range.max }.check(value, &range.unit)?;
        let share = (value - range.zero()) / (range.max - range.zero());
        Ok(match self.format() {
            Format::Engineering if range.milli => format!("{:06.3}", value * 1000.0 + 0.0),
            Format::Engineering => format!("{:06.3}", value + 0.0),
            Format::Percent => format!("{:+07.2}", share * 100.0 + 0.0),
            Format::Hex => format!("{:03X}", (share * OUTPUT_STEPS).round() as u16),
        })
    }
}

impl ModuleRange {
    /// The value at 0 %.
    fn zero(&self) -> f64 {
        self.min.max(0.0)
    }

    pub(crate) fn decode(&self, format: Format, data: &str) -> Option<f64> {
        let is_decimal = data.contains('.') && fieldbench_wire::scpi::is_decimal(data.as_bytes());
        let share = match (format, data.len()) {
            (Format::Engineering, _) if is_decimal => {
                return format!("{data}e{}", if self.milli { -3 } else { 0 }).parse().ok();
            }
            (Format::Percent, _) if is_decimal => data.parse::<f64>().ok()? / 100.0,
            (Format::Hex, 3) => f64::from(hex(data)?) / OUTPUT_STEPS,
            (Format::Hex, 4) => match u16::try_from(hex(data)?).ok()?.cast_signed() {
                steps @ 0.. => f64::from(steps) / f64::from(i16::MAX),
                steps => -f64::from(steps) / f64::from(i16::MIN),
            },
            _ => return None,
        };
        // Six digits hold all that sixteen bits do.
        format!("{:.5e}", self.zero() + share * (self.max - self.zero())).parse().ok()
    }
}

impl std::fmt::Display for ModuleRange {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [min, max] = [self.min, self.max].map(|end| units::short(end, &self.unit));
        write!(f, "{min} to {max}{}", if self.unit.is_empty() { " counts" } else { "" })
    }
}

impl Description {
    pub(crate) fn range_of(&self, configuration: Configuration) -> Option<&ModuleRange> {
        self.ranges.iter().find(|range| hex(&range.code) == Some(configuration.range.into()))
    }
}
