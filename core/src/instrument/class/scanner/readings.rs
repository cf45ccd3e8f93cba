//! A scan leaves its readings in the scanner's memory, and its alarms in a queue.

use std::time::Duration;

use fieldbench_wire::scpi;

use super::Scanner;
use crate::base::csv_format::{csv_line, csv_text};
use crate::instrument::reply::{as_text, plain_unit, unreadable};
use crate::instrument::{Reason, number};
use crate::protocol::Request;
use crate::units;

const FORMAT: &str = "FORM:READ:UNIT ON;TIME ON;CHAN ON;ALAR ON;TIME:TYPE REL";
const FORMAT_QUERY: &str = "FORM:READ:UNIT?;TIME?;CHAN?;ALAR?;TIME:TYPE?";
/// About 2 kB, which holds a 9600-baud bus for a few seconds.
const MOST_AT_ONCE: usize = 50;
const ALARM_QUEUE: usize = 20;

/// This is the alarm limit that a reading has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Low,
    High,
}

/// This is one reading from the scanner's memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScanReading {
    /// The instrument returned this with the value.
    pub channel: u16,
    pub value: Result<f64, Reason>,
    pub unit: String,
    /// This is the time since the scan began, by the instrument's clock.
    pub elapsed_s: f64,
    pub alarm: Option<Limit>,
}

/// This is one entry of the scanner's alarm queue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScanAlarm {
    pub channel: u16,
    pub value: Result<f64, Reason>,
    pub unit: String,
    /// It is by the instrument's clock, like `2004-11-21 15:54:50.184`.
    pub time: String,
    pub limit: Limit,
}

fn value_and_unit(field: &str) -> (Result<f64, Reason>, String) {
    let (value, unit) = field.trim().split_once(' ').unwrap_or((field, ""));
    (number(value.as_bytes(), 0), plain_unit(unit.trim()).into())
}

fn alarm_field(field: &str) -> Option<Option<Limit>> {
    [None, Some(Limit::Low), Some(Limit::High)].get(field.parse::<usize>().ok()?).copied()
}

fn channel_field(field: &str) -> Option<u16> {
    field.parse().ok().filter(|channel| (101..400).contains(channel))
}

fn parse_readings(text: &str) -> Option<Vec<ScanReading>> {
    let fields: Vec<_> = text.split_terminator(',').collect();
    let (readings, []) = fields.as_chunks() else { return None };
    let reading = |[value, time, channel, alarm]: &[&str; 4]| {
        let (value, unit) = value_and_unit(value);
        let (channel, alarm) = (channel_field(channel)?, alarm_field(alarm)?);
        Some(ScanReading {
            channel,
            value,
            unit,
            elapsed_s: number(time.as_bytes(), 0).ok()?,
            alarm,
        })
    };
    readings.iter().map(reading).collect()
}

/// `None` for what an empty queue answers.
fn parse_alarm(text: &str) -> Option<ScanAlarm> {
    let fields: [&str; 10] = text.split(',').collect::<Vec<_>>().try_into().ok()?;
    let [value, year, month, day, hour, minute, second, channel, limit, _] = fields;
    let (value, unit) = value_and_unit(value);
    let time = format!("{year}-{month:0>2}-{day:0>2} {hour:0>2}:{minute:0>2}:{second:0>6}");
    Some(ScanAlarm {
        channel: channel_field(channel)?,
        value,
        unit,
        time,
        limit: alarm_field(limit)??,
    })
}

/// Gives CSV with a row for each reading. A failed one is an empty cell, with its reason in the
/// notes.
pub fn readings_csv<'a>(readings: impl IntoIterator<Item = &'a ScanReading>) -> Vec<u8> {
    let mut csv = csv_line(["elapsed_s", "channel", "value", "unit", "alarm", "notes"]);
    for reading in readings {
        let alarm = reading.alarm.map(|limit| if limit == Limit::Low { "low" } else { "high" });
        csv.extend(csv_line([
            format!("{:.3}", reading.elapsed_s),
            reading.channel.to_string(),
            reading.value.clone().map(units::exact).unwrap_or_default(),
            csv_text(&reading.unit).into(),
            alarm.unwrap_or_default().into(),
            reading.value.as_ref().err().map(Reason::to_string).unwrap_or_default(),
        ]));
    }
    csv
}

impl Scanner<'_> {
    /// Gives how many readings the scanner's memory holds.
    pub async fn stored_readings(&self) -> Result<usize, Reason> {
        Ok(number(self.ask_text("DATA:POIN?").await?.as_bytes(), 0)? as usize)
    }

    /// Moves up to 50 of the oldest readings out of the scanner's memory.
    pub async fn take_readings(&self) -> Result<Vec<ScanReading>, Reason> {
        if self.stored_readings().await? == 0 {
            return Ok(Vec::new());
        }
        // Asking erases them, so the format must be certain first.
        if self.ask_text(FORMAT_QUERY).await? != "1;1;1;1;REL" {
            self.command(FORMAT).await?;
        }
        let request = Request::new(format!("R? {MOST_AT_ONCE}")).taking(Duration::from_millis(100));
        let reply = self.transact(request.with_long_reply()).await?.bytes;
        let block = scpi::block(&reply).ok_or_else(|| unreadable(&reply))?;
        parse_readings(as_text(block)?).ok_or_else(|| unreadable(block))
    }

    /// Empties the scanner's alarm queue, which keeps the first 20.
    pub async fn take_alarms(&self) -> Result<Vec<ScanAlarm>, Reason> {
        self.prepare().await?;
        let mut alarms = Vec::new();
        while alarms.len() < ALARM_QUEUE {
            let request = Request::new("SYST:ALAR?").leaving_settings();
            match self.transact(request).await.map(|reply| parse_alarm(&reply.text())) {
                Ok(Some(alarm)) => alarms.push(alarm),
                Err(reason) if alarms.is_empty() => return Err(reason),
                // Those taken already are no longer in the queue.
                Ok(None) | Err(_) => break,
            }
        }
        Ok(alarms)
    }
}
