//! This module works the cards, channel table, scans and outputs of a scanner like the HP 34970A.
//!
//! A channel is its slot's hundred plus two digits, like 101.

mod cards;
mod outputs;
mod plan;
mod readings;
mod single;

pub use cards::{Card, Slot};
pub use outputs::{Multifunction, Port};
pub use plan::{ChannelSetup, Scaling, ScanPlan};
pub use readings::{Limit, ScanAlarm, ScanReading, readings_csv};

use fieldbench_wire::scpi;

use crate::description::Class;
use crate::instrument::reply::unreadable;
use crate::instrument::{Reason, number};

handle! {
    /// This handle works a scanner's cards, scans and outputs.
    pub Scanner for Class::Scanner(_)
}

/// Three or more channels in a row become a range, since the instrument takes only about a hundred
/// characters at a time.
fn channel_list(channels: impl IntoIterator<Item = u16>) -> String {
    let channels: Vec<_> = channels.into_iter().collect();
    let parts = channels.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(|run| match run {
        [first, _, .., last] => format!("{first}:{last}"),
        _ => run.iter().map(u16::to_string).collect::<Vec<_>>().join(","),
    });
    format!("(@{})", parts.collect::<Vec<_>>().join(","))
}

/// The values in the reply to a query about `count` channels.
fn each<T>(
    reply: &str,
    count: usize,
    parse: impl Fn(&[u8]) -> Result<T, Reason>,
) -> Result<Vec<T>, Reason> {
    let values: Vec<_> = scpi::elements(reply.as_bytes()).map(parse).collect::<Result<_, _>>()?;
    if values.len() == count { Ok(values) } else { Err(unreadable(reply.as_bytes())) }
}

fn numbers(reply: &str, count: usize) -> Result<Vec<f64>, Reason> {
    each(reply, count, |element| number(element, 0))
}

fn switches(reply: &str, count: usize) -> Result<Vec<bool>, Reason> {
    each(reply, count, |element| Ok(number(element, 0)? != 0.0))
}

fn unquoted(element: &[u8]) -> Result<String, Reason> {
    let text = scpi::unquote(element).ok_or_else(|| unreadable(element))?;
    Ok(text.map(char::from).collect())
}
