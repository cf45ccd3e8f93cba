//! Getting readings out: their format, the memory, the monitor, statistics and alarms.

use fieldbench_wire::Instant;

use super::Unit;
use super::channel::{Alarm, Channel};
use super::list;
use crate::models::dmm::Statistics;
use crate::models::scpi::{Call, Choices, Error, Result, Table, format};
use crate::models::seconds;

const NO_ALARM: &str = "+0.00000000E+00,0000,00,00,00,00,00.000,0,0,0";

#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub(super) value: f64,
    pub(super) number: u16,
    pub(super) at: Instant,
    pub(super) alarm: Alarm,
}

/// What goes with each value.
#[derive(Clone, Copy, Default)]
pub(super) struct Fields {
    unit: bool,
    time: bool,
    absolute: bool,
    channel: bool,
    alarm: bool,
}

impl Unit {
    fn spell_with(&self, fields: Fields, mut value: String, reading: &Reading) -> String {
        let unit = self.channel(reading.number).map_or("", Channel::unit);
        if fields.unit && !unit.is_empty() {
            value = format!("{value} {unit}");
        }
        let time = fields.time.then(|| match fields.absolute {
            true => self.clock.stamp(reading.at),
            false => format!("{:013.3}", (reading.at - self.scan_started).as_secs_f64()),
        });
        let channel = fields.channel.then(|| reading.number.to_string());
        let alarm = fields.alarm.then(|| (reading.alarm as u8).to_string());
        format::joined([Some(value), time, channel, alarm].into_iter().flatten())
    }

    /// An input that is read outside a scan, with the fields in force.
    pub(super) fn spell_input(&self, value: String, number: u16, now: Instant) -> String {
        self.spell_with(
            self.fields,
            value,
            &Reading { value: 0.0, number, at: now, alarm: Alarm::None },
        )
    }

    pub(super) fn spell_alarm(&self, reading: &Reading) -> String {
        let all = Fields { unit: true, time: true, absolute: true, channel: true, alarm: true };
        self.spell_with(all, format::real(reading.value), reading) + ",1"
    }

    fn spell_all<'a>(&self, readings: impl IntoIterator<Item = &'a Reading>) -> String {
        let spell = |it: &Reading| self.spell_with(self.fields, format::real(it.value), it);
        format::joined(readings.into_iter().map(spell))
    }

    /// Takes up to `count` of the oldest readings out of the memory.
    pub(super) fn remove(&mut self, count: usize) -> String {
        let readings: Vec<_> = self.memory.drain(..count.min(self.memory.len())).collect();
        self.spell_all(&readings)
    }

    fn fetch(&mut self, call: &mut Call) -> Result<String> {
        if self.scan.is_some() {
            call.wait();
            return Ok(String::new());
        }
        if self.memory.is_empty() { Err(Error::STALE) } else { Ok(self.spell_all(&self.memory)) }
    }

    fn last(&mut self, call: &mut Call) -> Result<String> {
        let (count, number) = match call.optional(1) {
            Some(channel) => (count(call)?, list::one(channel)?),
            None => (1, list::one(call.required(0)?)?),
        };
        let own = self.memory.iter().rev().filter(|reading| reading.number == number);
        let newest_first: Vec<_> = own.take(count).collect();
        match newest_first.len() {
            0 => Err(Error::STALE),
            found if found < count => Err(Error::OUT_OF_RANGE),
            _ => Ok(self.spell_all(newest_first.into_iter().rev())),
        }
    }

    /// During a scan the monitor shows what the scan last read.
    fn monitor(&mut self, call: &mut Call) -> Result<String> {
        let number = self.monitored.filter(|_| self.monitoring).ok_or(Error::CONFLICT)?;
        call.spend(seconds(self.channel(number)?.measuring_s()));
        let scanned = self.memory.iter().rfind(|reading| reading.number == number).copied();
        let reading = match scanned.filter(|_| self.scan.is_some()) {
            Some(reading) => reading,
            None => self.measure(number, call.now)?,
        };
        Ok(format::real(reading.value))
    }
}

fn count(call: &Call) -> Result<usize> {
    call.required(0)?.whole(1, 50_000)
}

pub(super) fn declare(table: &mut Table<Unit>) {
    const TIME_TYPES: Choices<bool> = &[("ABSolute", true), ("RELative", false)];
    table.boolean("FORMat:READing:UNIT", |unit| &mut unit.fields.unit);
    table.boolean("FORMat:READing:TIME", |unit| &mut unit.fields.time);
    table.boolean("FORMat:READing:CHANnel", |unit| &mut unit.fields.channel);
    table.boolean("FORMat:READing:ALARm", |unit| &mut unit.fields.alarm);
    table.choice("FORMat:READing:TIME:TYPE", TIME_TYPES, |unit| &mut unit.fields.absolute);
    table.active_query("SYSTem:ALARm?", |unit, _| {
        Ok(unit.alarms.pop_front().unwrap_or_else(|| NO_ALARM.to_owned()))
    });
    memory_commands(table);
    monitor_commands(table);
    statistics_commands(table);
}

fn memory_commands(table: &mut Table<Unit>) {
    table.active_query("FETCh?", Unit::fetch);
    table.query("DATA:POINts?", |unit, _| Ok(format::count(unit.memory.len())));
    table.query("DATA:LAST? <count>,<channel>", Unit::last);
    table.active_query("DATA:REMove? <count>", |unit, call| match count(call)? {
        count if count > unit.memory.len() => Err(Error::OUT_OF_RANGE),
        count => Ok(unit.remove(count)),
    });
    table.active_query("R? <count>", |unit, call| {
        let count = call.optional(0).map_or(Ok(usize::MAX), |_| count(call))?;
        Ok(format::block(unit.remove(count).as_bytes(), 1))
    });
}

fn monitor_commands(table: &mut Table<Unit>) {
    table.command("ROUTe:MONitor <channel>", |unit, call| {
        let number = list::one(call.required(0)?)?;
        unit.channel(number)?;
        unit.monitored = Some(number);
        Ok(())
    });
    table.query("ROUTe:MONitor?", |unit, _| Ok(list::spell(&unit.monitored)));
    table.boolean("ROUTe:MONitor:STATe", |unit| &mut unit.monitoring);
    table.active_query("ROUTe:MONitor:DATA?", Unit::monitor);
}

fn statistics_commands(table: &mut Table<Unit>) {
    let mut statistic = |keyword: &str, value: fn(Statistics) -> f64| {
        table.query(&format!("CALCulate:AVERage:{keyword}? <list>"), move |unit, call| {
            unit.answer_each(call, |channel| Ok(format::real(value(channel.statistics))))
        });
    };
    statistic("MINimum", |all| all.min);
    statistic("MAXimum", |all| all.max);
    statistic("AVERage", |all| all.mean);
    statistic("PTPeak", |all| all.max - all.min);
    table.query("CALCulate:AVERage:COUNt? <list>", |unit, call| {
        unit.answer_each(call, |channel| Ok(format::count(channel.statistics.count)))
    });
    table.command("CALCulate:AVERage:CLEar <list>", |unit, call| {
        let (numbers, _) = unit.targets(call)?;
        let listed = unit.channels.iter_mut().filter(|(number, _)| numbers.contains(number));
        listed.for_each(|(_, channel)| channel.statistics = Statistics::default());
        Ok(())
    });
}
