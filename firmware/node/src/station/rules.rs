//! The rules of a master's program.

use core::cmp::Ordering;
use core::time::Duration;

use fieldbench_wire::compact;
use fieldbench_wire::extension::{Condition, MAX_PROGRAM_LINES, Rule, SetupLine};
use fieldbench_wire::frame::{Data, TEXT0};
use fieldbench_wire::{Exception, Instant, adam};

use super::decimal::Decimal;
use crate::down::Order;
use crate::print;

const REPEAT: Duration = Duration::from_secs(1);
const OVERLOAD: &[u8] = b"9.9E37";

struct Entry {
    rule: Rule,
    met: bool,
    owes_write: bool,
    write_at: Instant,
}

impl Entry {
    /// How the value compares with the limit. `None` if it is no reading.
    fn compare(&self, value: &[u8]) -> Option<Ordering> {
        match self.rule.limit.as_bytes() {
            [b'#', b'H', limit @ ..] => Some(adam::count(value)?.cmp(&adam::count(limit)?)),
            limit => {
                let reading = Decimal::parse(value)?;
                let is_in_range = reading.magnitude() < Decimal::parse(OVERLOAD)?;
                is_in_range.then_some(reading.cmp(&Decimal::parse(limit)?))
            }
        }
    }

    fn is_met_by(&self, value: Option<&str>) -> bool {
        let order = value.and_then(|value| self.compare(value.as_bytes().trim_ascii()));
        match self.rule.condition {
            Condition::Above => order == Some(Ordering::Greater),
            Condition::Below => order == Some(Ordering::Less),
            Condition::Failed => order.is_none(),
        }
    }

    fn target(&self) -> (u8, u8) {
        (self.rule.address, self.rule.variable)
    }
}

/// In order of index.
#[derive(Default)]
pub(super) struct Rules(heapless::Vec<Entry, MAX_PROGRAM_LINES>);

impl Rules {
    pub(super) fn add(&mut self, rule: Rule) -> Result<(), Exception> {
        self.0.retain(|entry| entry.rule.index != rule.index);
        let place = self.0.partition_point(|entry| entry.rule.index < rule.index);
        let entry = Entry { rule, met: false, owes_write: false, write_at: Instant::ZERO };
        self.0.insert(place, entry).map_err(|_| Exception::TooLong)
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn line(&self, position: usize) -> Option<SetupLine> {
        self.0.get(position).map(|entry| SetupLine::Rule(entry.rule.clone()))
    }

    pub(super) fn rearm(&mut self) {
        self.0.iter_mut().for_each(|entry| (entry.met, entry.owes_write) = (false, false));
    }

    /// A variable has a new value, or `None` for a failure.
    pub(super) fn observe(&mut self, number: u8, value: Option<&str>, now: Instant) {
        for position in 0..self.0.len() {
            let Some(entry) = self.0.get_mut(position).filter(|it| it.rule.watched == number)
            else {
                continue;
            };
            let was_met = entry.met;
            entry.met = entry.is_met_by(value);
            if entry.met && !was_met {
                let (index, target) = (entry.rule.index, entry.target());
                for rival in self.0.iter_mut().filter(|rival| rival.target() == target) {
                    (rival.owes_write, rival.write_at) = (rival.rule.index == index, now);
                }
            }
        }
    }

    pub(super) fn next_write_at(&self) -> Option<Instant> {
        self.0.iter().filter(|entry| entry.owes_write).map(|entry| entry.write_at).min()
    }

    /// The write that has waited longest, and its rule's index.
    pub(super) fn begin_write(&mut self, text: &mut Data, now: Instant) -> Option<(u8, Order)> {
        let due = self.0.iter_mut().filter(|entry| entry.owes_write && entry.write_at <= now);
        let entry = due.min_by_key(|entry| entry.write_at)?;
        entry.write_at = now + REPEAT;
        let Rule { index, address, variable, value, .. } = &entry.rule;
        print(text, compact!(":var{} {}", *variable, value.as_str())).ok()?;
        Some((*index, Order { address: *address, function: TEXT0, ..Order::default() }))
    }

    pub(super) fn acknowledge(&mut self, index: u8) {
        self.0.iter_mut().filter(|it| it.rule.index == index).for_each(|it| it.owes_write = false);
    }
}
