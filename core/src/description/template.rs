//! A description's messages are filled with checked values, so that a value is only ever a value.

use std::time::Duration;

use fieldbench_wire::scpi::Quoted;

use super::{Choice, Coding, Description, Limits, OptionSpec, Quantity, Setting, ValueKind};
use crate::base::ascii::is_printable;
use crate::base::value::{Options, Value};
use crate::units;

/// The placeholder for an ADAM module's address.
pub(super) const ADDRESS: &str = "address";
/// The placeholder in a module's safe state for the bottom of its range.
pub(super) const LOWEST: &str = "lowest";

/// This is why a value was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ValueError {
    #[error("{value} is outside the limits, {min} to {max}")]
    OutOfRange { value: String, min: String, max: String },
    #[error("{value} is above your ceiling of {ceiling}")]
    AboveCeiling { value: String, ceiling: String },
    #[error("\"{value}\" is not one of {choices}")]
    NoSuchChoice { value: String, choices: String },
    #[error("the value must be {0}")]
    WrongKind(&'static str),
    #[error("the text must be at most {0} printable ASCII characters")]
    BadText(usize),
    #[error("there is no option \"{0}\" here")]
    NoSuchOption(String),
}

/// The names between braces in a message; the empty one stands for a setting's value.
pub(super) fn placeholders(template: &str) -> impl Iterator<Item = &str> {
    template.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0))
}

impl Limits {
    pub(super) fn check(&self, number: f64, unit: &str) -> Result<String, ValueError> {
        if (self.min..=self.max).contains(&number) {
            return Ok(units::exact(number));
        }
        let [value, min, max] = [number, self.min, self.max].map(|n| units::short(n, unit));
        Err(ValueError::OutOfRange { value, min, max })
    }
}

fn find_choice<'a>(choices: &'a [Choice], value: &str) -> Result<&'a Choice, ValueError> {
    let same_number =
        |known: &str| value.parse::<f64>().is_ok_and(|number| known.parse() == Ok(number));
    let find = |text: fn(&Choice) -> &str| {
        choices.iter().find(|c| text(c).eq_ignore_ascii_case(value) || same_number(text(c)))
    };
    let found = find(|choice| &choice.value).or_else(|| find(Choice::spelling));
    found.ok_or_else(|| ValueError::NoSuchChoice {
        value: value.into(),
        choices: choices.iter().map(|choice| choice.value.as_str()).collect::<Vec<_>>().join(", "),
    })
}

impl ValueKind {
    /// Gives the value as it goes into a message.
    pub fn spell(&self, value: &Value, unit: &str) -> Result<String, ValueError> {
        match (self, value) {
            (Self::Number(limits), Value::Number(number)) => limits.check(*number, unit),
            (Self::Number(_), _) => Err(ValueError::WrongKind("a number")),
            (Self::Integer(limits), Value::Number(n)) if n.fract() == 0.0 => limits.check(*n, unit),
            (Self::Integer(_), _) => Err(ValueError::WrongKind("a whole number")),
            (Self::Switch, Value::Switch(true) | Value::Number(1.0)) => Ok("ON".into()),
            (Self::Switch, Value::Switch(false) | Value::Number(0.0)) => Ok("OFF".into()),
            (Self::Switch, _) => Err(ValueError::WrongKind("on or off")),
            (Self::Choice(choices), Value::Text(text)) => {
                Ok(find_choice(choices, text)?.spelling().into())
            }
            (Self::Choice(choices), Value::Number(number)) => {
                Ok(find_choice(choices, &units::exact(*number))?.spelling().into())
            }
            (Self::Choice(_), _) => Err(ValueError::WrongKind("one of the choices")),
            (Self::Text(most), Value::Text(text)) => {
                let fits = text.len() <= *most && is_printable(text);
                fits.then(|| Quoted(text).to_string()).ok_or(ValueError::BadText(*most))
            }
            (Self::Text(_), _) => Err(ValueError::WrongKind("text")),
        }
    }
}

impl OptionSpec {
    /// Gives what the user chose, or the default.
    pub fn chosen<'a>(&'a self, options: &'a Options) -> &'a str {
        options.get(&self.id).unwrap_or(&self.default)
    }

    pub(super) fn spell(&self, text: &str) -> Result<String, ValueError> {
        let value = match &self.kind {
            ValueKind::Number(_) | ValueKind::Integer(_) => Value::Number(
                units::parse_number(text, &self.unit)
                    .map_err(|_| ValueError::WrongKind("a number"))?,
            ),
            ValueKind::Switch if text.eq_ignore_ascii_case("ON") => Value::Switch(true),
            ValueKind::Switch if text.eq_ignore_ascii_case("OFF") => Value::Switch(false),
            _ => Value::Text(text.into()),
        };
        self.kind.spell(&value, &self.unit)
    }
}

impl Quantity {
    /// Gives the messages that its options are used in.
    pub fn messages(&self) -> impl Iterator<Item = &str> {
        let bit = match &self.coding {
            Coding::Bit(_, number) => Some(number),
            _ => None,
        };
        self.configure.iter().chain([&self.query]).chain(bit).map(String::as_str)
    }
}

impl Setting {
    /// Gives the value as it goes into the message, if the limits and the user's ceiling allow it.
    pub fn spell(&self, value: &Value, ceiling: Option<f64>) -> Result<String, ValueError> {
        let spelled = self.kind.spell(value, &self.unit)?;
        match (spelled.parse::<f64>(), ceiling) {
            (Ok(number), Some(ceiling)) if number.abs() > ceiling.abs() => {
                Err(ValueError::AboveCeiling {
                    value: units::short(number, &self.unit),
                    ceiling: units::short(ceiling, &self.unit),
                })
            }
            _ => Ok(spelled),
        }
    }
}

impl Description {
    /// Gives the options that these messages refer to, in the description's order.
    pub fn options_in<'a>(&self, messages: impl IntoIterator<Item = &'a str>) -> Vec<&OptionSpec> {
        let names: Vec<_> = messages.into_iter().flat_map(placeholders).collect();
        self.options.iter().filter(|option| names.contains(&option.id.as_str())).collect()
    }

    /// Refuses options that the messages do not have, and values that they do not allow.
    pub(crate) fn check_options<'a>(
        &self,
        messages: impl IntoIterator<Item = &'a str>,
        options: &Options,
    ) -> Result<(), ValueError> {
        let specs = self.options_in(messages);
        options.iter().try_for_each(|(id, text)| {
            let spec = specs.iter().find(|spec| spec.id == *id);
            spec.ok_or_else(|| ValueError::NoSuchOption(id.clone()))?.spell(text).map(drop)
        })
    }

    /// Gives how long the instrument needs for one reading with these options.
    pub fn measuring_time(&self, quantity: &Quantity, options: &Options) -> Duration {
        let added =
            self.options_in(quantity.messages()).into_iter().filter_map(|spec| match &spec.kind {
                ValueKind::Choice(choices) => {
                    Some(find_choice(choices, spec.chosen(options)).ok()?.takes)
                }
                _ => None,
            });
        quantity.takes + added.sum()
    }

    /// The message with its placeholders filled. `value` comes from [`Setting::spell`].
    pub(crate) fn fill(
        &self,
        template: &str,
        options: &Options,
        value: &str,
        module_address: u8,
    ) -> Result<String, ValueError> {
        let mut pieces = template.split('{');
        let mut message = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (name, rest) = piece.split_once('}').unwrap_or((piece, ""));
            message += &match (name, self.options.iter().find(|option| option.id == name)) {
                ("", _) | (LOWEST, None) => value.into(),
                (_, Some(option)) => option.spell(option.chosen(options))?,
                (ADDRESS, None) => format!("{module_address:02X}"),
                (_, None) => return Err(ValueError::NoSuchOption(name.into())),
            };
            message += rest;
        }
        Ok(message)
    }
}
