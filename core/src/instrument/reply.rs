//! Replies become numbers here, or a reason wherever there is any doubt.

use fieldbench_wire::reply::{Counting, Kind, field as field_in};
use fieldbench_wire::{adam, scpi};

use super::Reason;
use super::parser::{Wanted, parse};
use super::stated_unit::base_of;
use crate::base::ascii::{as_printable, excerpt, printable};
use crate::description::{Choice, Configuration, Description, ModuleRange, Setting, ValueKind};
use crate::project::{Options, Value};
use crate::protocol::{Reply, Request};

/// The unit as people write it, for an instrument's spelling that has no prefix.
pub(super) fn plain_unit(spelled: &str) -> &str {
    base_of(spelled).unwrap_or(spelled)
}

pub(super) fn unreadable(reply: &[u8]) -> Reason {
    Reason::Unreadable(excerpt(reply))
}

fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| scpi::is_decimal(text.as_bytes()) && !number.is_nan())
}

pub(super) fn finite(number: f64) -> Result<f64, Reason> {
    if number.is_finite() { Ok(number) } else { Err(Reason::Overload) }
}

pub(super) fn number_as(reply: &[u8], wanted: &Wanted<'_>) -> Result<f64, Reason> {
    parse(reply, wanted).map(|found| found.value).map_err(|flaw| flaw.reason(reply, wanted))
}

pub(super) fn as_text(reply: &[u8]) -> Result<&str, Reason> {
    as_printable(reply).ok_or_else(|| unreadable(reply))
}

/// Gives the `field`th number of a reply, or with 0 the one number that it must be. Fields are
/// counted as in a variable, and a unit's prefix is applied.
pub fn number(reply: &[u8], field: u8) -> Result<f64, Reason> {
    finite(number_as(reply, &Wanted::from(None).field(field).counting(Counting::Digits))?)
}

/// Infinity with a sign, for what an input gives beyond its range. In hex, the ends of the scale
/// are all it can say.
pub(super) fn module_overload(data: &str) -> Option<f64> {
    match data {
        "+9999" | "+999999" | "7FFF" => Some(f64::INFINITY),
        "-0000" | "-000000" | "8000" => Some(f64::NEG_INFINITY),
        _ => None,
    }
}

/// One of the values in a module's data, or with 0 all of it.
pub(super) fn module_field(data: &[u8], field: u8) -> Result<&str, Reason> {
    match field_in(data, field, Counting::Digits) {
        _ if field == 0 || (field == 1 && adam::count(data).is_some()) => as_text(data),
        Some(token) if token.kind == Kind::Number => as_text(token.text(data)),
        _ => Err(unreadable(data)),
    }
}

/// The value in an ADAM module's reply, with its lead character and address taken off. An overload
/// is infinite.
pub(super) fn module_number(data: &[u8], field: u8) -> Result<f64, Reason> {
    let digits = module_field(data, field)?;
    let value = digits.as_bytes();
    // Only counters answer with eight digits and no sign, and they count in hex.
    match (adam::count(value), module_overload(digits)) {
        (Some(count), _) => Ok(count.into()),
        (_, Some(overload)) if digits.starts_with(['+', '-']) => Ok(overload),
        // Other digits with no point are hex too, but their scale is not in the reply.
        _ if !digits.contains('.') && digits.len() > 1 => Err(unreadable(value)),
        _ => number_as(value, &Wanted::from(None)),
    }
}

/// The request for a channel's own range, if the module that gave this name has one for each.
pub(super) fn range_request(
    description: &Description,
    name: &str,
    options: &Options,
    address: u8,
) -> Result<Option<String>, Reason> {
    let own = description.channel_range.as_ref();
    let own = own.filter(|it| it.identity.iter().any(|known| known == name));
    Ok(own.map(|own| description.fill(&own.query, options, "", address)).transpose()?)
}

pub(super) fn range_in(
    description: &Description,
    found: Configuration,
) -> Result<&ModuleRange, Reason> {
    let unknown = || Reason::WrongRange(format!("the unknown code {:02X}", found.range));
    description.range_of(found).ok_or_else(unknown)
}

fn is_reported(choice: &Choice, reply: &str) -> bool {
    let expected = if choice.reads.is_empty() { choice.spelling() } else { &choice.reads };
    match (decimal(expected), decimal(reply)) {
        (Some(expected), Some(reported)) => (expected - reported).abs() <= expected.abs() * 1e-6,
        _ => expected.trim_matches('"').eq_ignore_ascii_case(reply),
    }
}

/// A setting's present value, from the reply to its `read` query.
pub(super) fn setting_value(
    description: &Description,
    setting: &Setting,
    reply: &[u8],
) -> Result<Value, Reason> {
    // A setting may well be as large as a description's overload.
    let wanted = Wanted::from(None).counting(description.counting()).field(setting.field);
    let wanted = wanted.in_unit(&setting.unit).asked(Some(setting.read.as_bytes()));
    let number = || finite(number_as(reply, &wanted)?);
    let text = || match scpi::unquote(reply.trim_ascii()) {
        Some(unquoted) => Ok(as_text(&unquoted.collect::<Vec<_>>())?.to_owned()),
        None => as_text(reply.trim_ascii()).map(str::to_owned),
    };
    match &setting.kind {
        ValueKind::Number(_) | ValueKind::Integer(_) => number().map(Value::Number),
        ValueKind::Switch => Ok(Value::Switch(number()? != 0.0)),
        ValueKind::Text(_) => text().map(Value::Text),
        ValueKind::Choice(choices) => {
            let reported = text()?;
            let choice = choices.iter().find(|choice| is_reported(choice, &reported));
            choice.map(|choice| Value::Text(choice.value.clone())).ok_or_else(|| unreadable(reply))
        }
    }
}

/// Asks for a setting in its own unit. If the instrument shows another, the query goes between
/// commands that change the unit and put it back, in one message that nothing can come into.
pub(super) async fn ask_setting(
    description: &Description,
    setting: &Setting,
    mut query: String,
    ask: impl AsyncFn(Request) -> Result<Reply, Reason>,
) -> Result<Value, Reason> {
    if let Some(chooser) = description.setting(&setting.unit_setting) {
        let reply = ask(Request::lookup(chooser.read.as_str())).await?;
        let present = chooser.spell(&setting_value(description, chooser, &reply.bytes)?, None)?;
        let own = chooser.spell(&Value::Text(setting.unit.clone()), None)?;
        if present != own {
            let [choose, restore] = [own, present].map(|unit| chooser.write.replace("{}", &unit));
            query = format!("{choose};:{query};:{restore}");
        }
    }
    let request = Request::lookup(query).with_reply_length(setting.length);
    setting_value(description, setting, &ask(request).await?.bytes)
}

/// The entry from an error queue, or `None` for "no error". Makers write that as `+0,"No error"`,
/// `0 No Error`, `0` or just `No error`.
pub(super) fn queued_error(reply: &[u8]) -> Result<Option<String>, Reason> {
    let text = printable(reply.trim_ascii());
    let code =
        text.trim_start_matches('"').split([',', ' ', ';', ':', '"']).next().and_then(decimal);
    match code {
        Some(code) => Ok((code != 0.0).then_some(text)),
        None if text.to_ascii_lowercase().contains("no error") => Ok(None),
        None => Err(unreadable(reply)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_digit_of_a_reading_is_kept() {
        assert_eq!(number(b"+1.23456789E+00", 0), Ok(1.234_567_89));
        assert_eq!(number(b"+2.61950000E+01 C", 0), Ok(26.195));
        assert_eq!(number(b"\"5.000000,1.000000\"", 2), Ok(1.0));
        assert_eq!(number(b"S S -   12.345 g", 1), Ok(-12.345));
        assert_eq!(module_number(b"000002FE", 0), Ok(766.0));
        assert_eq!(module_number(b"+7.2111-7.2567", 2), Ok(-7.2567));
    }

    #[test]
    fn overloads_are_reasons() {
        for reply in ["+9.9E+37", "-9.90000000E+37", "9.90000200E+37", "1E999"] {
            assert_eq!(number(reply.as_bytes(), 0), Err(Reason::Overload), "{reply}");
        }
        assert_eq!(module_number(b"+9999", 0), Ok(f64::INFINITY));
    }

    #[test]
    fn no_error_is_known_in_any_spelling() {
        for reply in ["+0,\"No error\"", "0 No Error", "0", "No error", "\"0, No error\""] {
            assert_eq!(queued_error(reply.as_bytes()), Ok(None), "{reply}");
        }
        assert_eq!(
            queued_error(b"-113 Undefined header"),
            Ok(Some("-113 Undefined header".into()))
        );
    }

    #[test]
    fn anything_doubtful_is_unreadable() {
        for reply in
            ["+9.91E+37", "+1\0.5", "", "1.5,2.5", "nan", "inf", "12 parsecs", "1.2.3", "1E"]
        {
            assert!(matches!(number(reply.as_bytes(), 0), Err(Reason::Unreadable(_))), "{reply}");
        }
        assert!(matches!(module_number(b"4000", 0), Err(Reason::Unreadable(_))));
    }
}
