//! These parsers read an argument that is one of a few words.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

/// Takes the words of a table, and gives the value that stands beside each.
pub(super) fn one_of<W: Into<PossibleValue>, T: Copy + Send + Sync + 'static>(
    table: impl IntoIterator<Item = (W, T)>,
) -> impl TypedValueParser<Value = T> {
    let table: Vec<_> = table.into_iter().map(|(word, value)| (word.into(), value)).collect();
    PossibleValuesParser::new(table.iter().map(|(word, _)| word.clone())).try_map(move |given| {
        let row = table.iter().find(|(word, _)| word.get_name() == given);
        row.map(|(_, value)| *value).ok_or("unknown")
    })
}

/// Takes the names that the values have themselves.
pub(super) fn by_name<T: Copy + Send + Sync>(
    values: &'static [T],
    name_of: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    one_of(values.iter().map(move |value| (name_of(*value), *value)))
}
