//! The unit that an instrument prints beside a number is converted to the column's.

use crate::units::tidy;

/// A unit without a prefix: what it measures, its spellings in any case, and its size in the unit
/// that names the row.
struct Entry(&'static str, &'static str, f64);

/// These take an SI prefix. `V` and `A` may also be followed by one of [`QUALIFIERS`].
const WITH_PREFIX: [Entry; 24] = [
    Entry("V", "V volt volts", 1.0),
    Entry("A", "A amp amps", 1.0),
    Entry("Ω", "Ω Ω ohm ohms", 1.0),
    Entry("Hz", "Hz", 1.0),
    Entry("s", "s sec secs", 1.0),
    Entry("W", "W watt watts", 1.0),
    Entry("F", "F", 1.0),
    Entry("H", "H", 1.0),
    Entry("S", "S sie", 1.0),
    Entry("g", "g gram grams", 1.0),
    Entry("m", "m", 1.0),
    Entry("N", "N", 1.0),
    Entry("J", "J", 1.0),
    Entry("J", "Wh", 3600.0),
    Entry("Ah", "Ah", 1.0),
    Entry("VA", "VA", 1.0),
    Entry("Pa", "Pa", 1.0),
    Entry("Pa", "bar", 1e5),
    Entry("Pa", "Torr", 101_325.0 / 760.0),
    Entry("T", "T", 1.0),
    Entry("T", "gauss", 1e-4),
    Entry("l", "l", 1.0),
    Entry("°", "rad", 180.0 / std::f64::consts::PI),
    Entry("K", "K kel kelvin", 1.0),
];

const WITHOUT_PREFIX: [Entry; 23] = [
    Entry("°C", "°C ℃ 'C *C C cel degC celsius", 1.0),
    Entry("°F", "°F ℉ 'F *F F far degF fahrenheit", 1.0),
    Entry("°", "° deg degree degrees", 1.0),
    Entry("%", "% pct %RH RH", 1.0),
    Entry("%", "ppm", 1e-4),
    Entry("s", "min", 60.0),
    Entry("s", "h hr", 3600.0),
    Entry("g", "ct", 0.2),
    Entry("g", "oz", 28.349_523_125),
    Entry("g", "ozt", 31.103_476_8),
    Entry("g", "dwt", 1.555_173_84),
    Entry("g", "lb lbs", 453.592_37),
    Entry("g", "GN", 0.064_798_91),
    Entry("m", "in inch", 0.0254),
    Entry("N", "lbf", 4.448_221_615_260_5),
    Entry("Pa", "psi", 6_894.757_293_168),
    Entry("Pa", "mmHg", 133.322_387_415),
    Entry("Pa", "atm", 101_325.0),
    Entry("dB", "dB", 1.0),
    Entry("dBm", "dBm", 1.0),
    Entry("dBV", "dBV", 1.0),
    Entry("rpm", "rpm 1/min", 1.0),
    Entry("pcs", "pcs pc", 1.0),
];

/// How a voltage or current was measured. Two that differ here are different quantities.
const QUALIFIERS: [(&str, &str); 4] = [("dc", "DC"), ("ac", "AC"), ("rms", "AC"), ("pp", "pp")];
const PREFIXES: [(&str, i32); 11] = [
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("µ", -6),
    ("μ", -6),
    ("m", -3),
    ("c", -2),
    ("h", 2),
    ("k", 3),
    ("M", 6),
    ("G", 9),
];

/// One way to read a unit's spelling.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Meaning {
    base: &'static str,
    qualifier: &'static str,
    size: f64,
    exponent: i32,
}

fn find_in(entries: &'static [Entry], spelled: &str) -> impl Iterator<Item = Meaning> {
    let spells =
        move |entry: &&Entry| entry.1.split(' ').any(|it| it.eq_ignore_ascii_case(spelled));
    let meaning =
        |entry: &Entry| Meaning { base: entry.0, qualifier: "", size: entry.2, exponent: 0 };
    entries.iter().filter(spells).map(meaning)
}

fn unprefixed(spelled: &str) -> Vec<Meaning> {
    let qualified = QUALIFIERS.iter().flat_map(|(suffix, qualifier)| {
        let stem = spelled.to_ascii_lowercase().strip_suffix(suffix).map(str::to_owned);
        let stem = stem.unwrap_or_default();
        let found: Vec<_> = find_in(&WITH_PREFIX[..2], stem.trim_end_matches(['_', '('])).collect();
        found.into_iter().map(|meaning| Meaning { qualifier, ..meaning })
    });
    find_in(&WITH_PREFIX, spelled).chain(qualified).collect()
}

/// The exponent of a prefix. An instrument that prints capitals only means milli by M, except in
/// MHZ and MOHM, as IEEE 488.2 has it.
fn exponent_of(prefix: &str, base: &str, is_capitals: bool) -> Option<i32> {
    let prefix = match prefix {
        "M" if is_capitals && !matches!(base, "Hz" | "Ω") => "m",
        "K" => "k",
        "U" if is_capitals => "u",
        "N" if is_capitals => "n",
        "P" if is_capitals => "p",
        other => other,
    };
    PREFIXES.iter().find(|known| known.0 == prefix).map(|known| known.1)
}

/// All that a spelling may mean, the likeliest first. `F` is a farad or a degree Fahrenheit.
fn meanings(spelled: &str, is_stated: bool) -> Vec<Meaning> {
    let spelled: String = spelled.chars().filter(|c| !matches!(c, ' ' | ')')).collect();
    if spelled == "M" && is_stated {
        return vec![Meaning { base: "", qualifier: "", size: 1.0, exponent: 6 }];
    }
    let mut found: Vec<_> =
        find_in(&WITHOUT_PREFIX, &spelled).chain(unprefixed(&spelled)).collect();
    found.sort_by_key(|meaning| meaning.base != spelled && meaning.base != "°F");
    let first = spelled.chars().next().map_or(0, char::len_utf8);
    let (prefix, rest) = spelled.split_at(first);
    let is_capitals = is_stated && !spelled.contains(|c: char| c.is_ascii_lowercase());
    if found.is_empty() {
        let prefixed = |meaning: Meaning| {
            Some(Meaning { exponent: exponent_of(prefix, meaning.base, is_capitals)?, ..meaning })
        };
        found.extend(unprefixed(rest).into_iter().filter_map(prefixed));
    }
    found
}

/// Whether the word is a unit that an instrument may print.
pub(super) fn is_unit(word: &str) -> bool {
    !meanings(word, true).is_empty()
}

/// The unit as people write it without a prefix, like `Ω` for `KOHM`.
pub(super) fn base_of(stated: &str) -> Option<&'static str> {
    meanings(stated, true).first().map(|meaning| meaning.base)
}

/// Moves the decimal point, so that no digit changes.
pub(super) fn shifted(number: f64, exponent: i32) -> f64 {
    let scientific = format!("{number:e}");
    let Some((digits, power)) = scientific.split_once('e') else { return number };
    let power = power.parse::<i32>().unwrap_or_default() + exponent;
    format!("{digits}e{power}").parse().unwrap_or(number)
}

/// The size of a degree, and the temperature of the scale's zero, in kelvins.
fn temperature_scale(base: &str) -> Option<(f64, f64)> {
    match base {
        "K" => Some((1.0, 0.0)),
        "°C" => Some((1.0, 273.15)),
        "°F" => Some((5.0 / 9.0, 459.67 * 5.0 / 9.0)),
        _ => None,
    }
}

fn between(number: f64, from: Meaning, to: Meaning) -> Option<f64> {
    let is_same_kind =
        from.qualifier == to.qualifier || from.qualifier.is_empty() || to.qualifier.is_empty();
    if (from.base == to.base && is_same_kind) || from.base.is_empty() {
        let number = shifted(number, from.exponent - to.exponent);
        return Some(if from.size == to.size {
            number
        } else {
            tidy(number * from.size / to.size)
        });
    }
    let ((from_degree, from_zero), (to_degree, to_zero)) =
        (temperature_scale(from.base)?, temperature_scale(to.base)?);
    let kelvins = shifted(number, from.exponent) * from_degree + from_zero;
    let degrees = (kelvins - to_zero) / to_degree;
    Some(shifted((degrees * 1e9).round() / 1e9, -to.exponent))
}

/// What a word beside a number does to it in a column of some unit.
#[derive(Debug, PartialEq)]
pub(super) enum Converted {
    Value(f64),
    /// The word is a unit of something else.
    Mismatch,
    /// The word is not known to be a unit at all.
    Unknown,
}

/// A column without a unit takes the number without its prefix, so that it never changes scale.
pub(super) fn convert(number: f64, stated: &str, column: &str) -> Converted {
    let (from, to) = (meanings(stated, true), meanings(column, false));
    // A slave passes on a character that is not ASCII as `?`.
    if stated.contains('?') {
        let fits = |sign: &str| stated.replacen("??", "?", 1).replacen('?', sign, 1);
        let repaired = ["°", "µ", "Ω"].map(fits).into_iter().filter(|it| !it.contains('?'));
        let mut values = repaired.map(|it| convert(number, &it, column));
        return values.find(|it| matches!(it, Converted::Value(_))).unwrap_or(Converted::Mismatch);
    }
    if stated.is_empty() || stated == column {
        return Converted::Value(number);
    }
    if let (Some(from), "") = (from.first(), column) {
        return Converted::Value(shifted(number, if stated == "kg" { 0 } else { from.exponent }));
    }
    // A bare F may be farads, so it is not turned into another scale's degrees.
    let is_certain = |(from, to): &(Meaning, Meaning)| stated != "F" || from.base == to.base;
    let pairs =
        from.iter().flat_map(|from| to.iter().map(move |to| (*from, *to))).filter(is_certain);
    if let Some(value) = pairs.into_iter().find_map(|(from, to)| between(number, from, to)) {
        return Converted::Value(value);
    }
    // A unit that is not listed is still known by being the column's, with or without a prefix.
    let prefix_on = |long: &str, short: &str| {
        exponent_of(long.strip_suffix(short).filter(|_| !short.is_empty())?, "", false)
    };
    match (prefix_on(stated, column), prefix_on(column, stated)) {
        _ if !from.is_empty() => Converted::Mismatch,
        (Some(exponent), _) => Converted::Value(shifted(number, exponent)),
        (_, Some(exponent)) => Converted::Value(shifted(number, -exponent)),
        _ if stated.eq_ignore_ascii_case(column) => Converted::Value(number),
        _ => Converted::Unknown,
    }
}
