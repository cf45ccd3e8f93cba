//! A scan of the stations or modules below, and what it found.

use core::ops::RangeInclusive;
use core::time::Duration;

use fieldbench_wire::extension::{Found, FoundList, ScanOrder};
use fieldbench_wire::{Exception, Kind, scpi};

use crate::Role;

/// How many addresses back a late answer may have come from.
const LOOK_BACK: u16 = 3;
const ABSENT: u16 = u16::MAX;

pub(super) struct Scan {
    order: Option<ScanOrder>,
    first: u16,
    last: u16,
    cursor: u16,
    /// How far behind the cursor the probe is, while looking for a late station.
    back: u16,
    /// Whether the probe's address has just given a damaged answer.
    again: bool,
    codes: [u16; 256],
}

impl Scan {
    pub(super) fn new() -> Self {
        Self {
            order: None,
            first: 1,
            last: 0,
            cursor: 1,
            back: 0,
            again: false,
            codes: [ABSENT; 256],
        }
    }

    /// Returns whether a new scan has begun. The same order, heard again, lets its scan go on.
    pub(super) fn begin(&mut self, order: ScanOrder, legal: RangeInclusive<u8>) -> bool {
        if self.order == Some(order) && self.is_running() {
            return false;
        }
        let first = order.first.max(*legal.start()).into();
        let last = order.last.min(*legal.end()).into();
        *self = Self { order: Some(order), first, last, cursor: first, ..Self::new() };
        true
    }

    fn is_running(&self) -> bool {
        self.cursor <= self.last
    }

    /// The address, and the wait unless it is the full timeout.
    pub(super) fn next_probe(&self) -> Option<(u8, Option<Duration>)> {
        let order = self.order.filter(|_| self.is_running())?;
        let hurried = self.back == 0 && !self.again;
        Some((u8::try_from(self.cursor - self.back).ok()?, hurried.then_some(order.wait)))
    }

    pub(super) fn conclude(&mut self, role: Role, reply: Result<&[u8], Exception>) {
        let code = match reply {
            Err(Exception::DamagedBelow) if !self.again => return self.again = true,
            Err(Exception::DamagedBelow) => Found::GARBLED,
            Err(Exception::NodeSilent | Exception::InstrumentSilent) => ABSENT,
            _ if role == Role::AdvantechSlave => reply.map_or(0, model_number),
            _ => reply.map_or(Kind::Unidentified, Kind::from_ping_answer).list_type().into(),
        };
        if let Some(place) = self.codes.get_mut(usize::from(self.cursor - self.back)) {
            *place = code;
        }
        let suspects_lateness = core::mem::take(&mut self.again) && code != Found::GARBLED;
        let unheard = |back: &u16| {
            let address = self.cursor.checked_sub(*back).filter(|it| *it >= self.first);
            address.and_then(|it| self.codes.get(usize::from(it))) == Some(&ABSENT)
        };
        match (self.back + 1..=LOOK_BACK).find(unheard) {
            Some(back) if suspects_lateness || self.back > 0 => self.back = back,
            _ => (self.cursor, self.back) = (self.cursor + 1, 0),
        }
    }

    pub(super) fn found(&self) -> impl Iterator<Item = Found> {
        let all = (0..=u8::MAX).zip(&self.codes);
        all.filter(|(_, code)| **code != ABSENT).map(|(address, &code)| Found { address, code })
    }

    pub(super) fn page(&self, from: u8) -> FoundList {
        let (id, settled) = match self.order {
            None => (0, 0),
            Some(order) if self.is_running() => {
                (order.id, self.cursor.saturating_sub(LOOK_BACK).max(self.first))
            }
            Some(order) => (order.id, u16::from(order.last) + 1),
        };
        let mut page = FoundList { id, next: settled, entries: heapless::Vec::new() };
        for found in self.found().filter(|it| it.address >= from && u16::from(it.address) < settled)
        {
            if page.entries.push(found).is_err() {
                page.next = found.address.into();
                break;
            }
        }
        page
    }
}

/// 4080 for the name `4080D`.
fn model_number(name: &[u8]) -> u16 {
    let digits = name.split(|byte| !byte.is_ascii_digit()).next().and_then(scpi::integer);
    digits.filter(|number| ![ABSENT, Found::GARBLED].contains(number)).unwrap_or(0)
}
