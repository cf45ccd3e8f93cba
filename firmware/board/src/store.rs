//! Keeps one record in two flash sectors, so that a power loss leaves the old record or the new one.
//!
//! A sector starts with a mark, written once its erase has ended. Records follow it, each at a
//! multiple of [`ALIGNMENT`] and each with a header of little-endian words:
//!
//! | Word | Holds |
//! |---|---|
//! | 0 | `FBS` and the format's version. Written last, so it commits the record. |
//! | 1 | Erased while the record is current, and zero once another has replaced it |
//! | 2 | A sequence number, which decides if power failed before that zero was written |
//! | 3 | The owner: a label that must match for the contents to be given back |
//! | 4 | The length of the contents, which follow the header |
//! | 5 | A CRC-32 of the contents and the owner |
//!
//! A replaced record is never used again, even if its successor is damaged: it may hold a program
//! that someone has since stopped.

use crate::CRC;

const WORD: usize = size_of::<u32>();
const HEADER_LEN: usize = 6 * WORD;
const ALIGNMENT: usize = 32;
const ERASED: u8 = 0xFF;

const SECTOR_MARK: [u8; WORD] = *b"FBE\x01";
const RECORD_MARK: [u8; WORD] = *b"FBS\x01";
const CURRENT: [u8; WORD] = [ERASED; WORD];
const REPLACED: [u8; WORD] = [0; WORD];

/// Hands over a record's bytes in pieces, the same bytes each time it is called.
type Contents<'a> = dyn Fn(&mut dyn FnMut(&[u8])) + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sector {
    First,
    Second,
}

impl Sector {
    const BOTH: [Self; 2] = [Self::First, Self::Second];

    fn other(self) -> Self {
        if self == Self::First { Self::Second } else { Self::First }
    }
}

/// Two sectors of NOR flash, in which programming clears bits and only an erase sets them.
///
/// Nothing here reports a failure, because the store reads back all that it writes.
pub trait Flash {
    fn read(&self, sector: Sector) -> &[u8];
    /// `offset` is a multiple of four.
    fn program(&mut self, sector: Sector, offset: usize, word: [u8; WORD]);
    fn erase(&mut self, sector: Sector);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("the record is larger than a flash sector")]
    TooLarge,
    #[error("the flash did not keep what was written")]
    NotKept,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Place {
    sector: Sector,
    offset: usize,
}

impl Place {
    fn after(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }
}

/// What tells one record's contents from another's.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Summary {
    owner: u32,
    length: u32,
    crc: u32,
}

impl Summary {
    fn of(owner: u32, contents: &Contents<'_>) -> Self {
        let (mut digest, mut length) = (CRC.digest(), 0usize);
        contents(&mut |piece| {
            digest.update(piece);
            length = length.saturating_add(piece.len());
        });
        digest.update(&owner.to_le_bytes());
        Self { owner, length: u32::try_from(length).unwrap_or(u32::MAX), crc: digest.finalize() }
    }
}

struct Record<'a> {
    place: Place,
    sequence: u32,
    summary: Summary,
    contents: &'a [u8],
}

pub struct Store<F>(F);

impl<F: Flash> Store<F> {
    /// Finishes what a power loss interrupted, and erases what is no longer needed. That is slow, and
    /// doing it now lets a sector's worth of records be saved without an erase.
    pub fn open(flash: F) -> Self {
        let mut store = Self(flash);
        let current = store.current().map(|record| record.place);
        if let Some(place) = current {
            store.replace_predecessor(place);
        }
        for sector in Sector::BOTH {
            let in_use = current.is_some_and(|place| place.sector == sector);
            if !in_use && store.free_from(sector) != Some(ALIGNMENT) {
                store.erase(sector);
            }
        }
        store
    }

    /// The contents last saved, if they are intact and were saved for this owner.
    pub fn load(&self, owner: u32) -> Option<&[u8]> {
        self.current().filter(|record| record.summary.owner == owner).map(|record| record.contents)
    }

    /// Writes nothing if the current record is the same.
    pub fn save(&mut self, owner: u32, contents: &Contents<'_>) -> Result<(), StoreError> {
        let summary = Summary::of(owner, contents);
        let (sector, sequence) = match self.current() {
            Some(record) if record.summary == summary => return Ok(()),
            Some(record) => (record.place.sector, record.sequence.wrapping_add(1)),
            None => (Sector::First, 0),
        };
        let place = self.make_room(sector, summary.length)?;
        self.write_contents(place.after(HEADER_LEN), contents);
        for (word, value) in (2..).zip([sequence, owner, summary.length, summary.crc]) {
            self.program(place.after(word * WORD), value.to_le_bytes());
        }
        self.program(place, RECORD_MARK);
        self.record_at(place).ok_or(StoreError::NotKept)?;
        self.replace_predecessor(place);
        self.current().filter(|it| it.place == place).map(drop).ok_or(StoreError::NotKept)
    }

    fn record_at(&self, place: Place) -> Option<Record<'_>> {
        let bytes = self.0.read(place.sector).get(place.offset..)?;
        let (header, rest) = bytes.split_at_checked(HEADER_LEN)?;
        let &[RECORD_MARK, CURRENT, sequence, owner, length, crc] = header.as_chunks().0 else {
            return None;
        };
        let [sequence, owner, length, crc] = [sequence, owner, length, crc].map(u32::from_le_bytes);
        let contents = rest.get(..usize::try_from(length).ok()?)?;
        let summary = Summary::of(owner, &|take| take(contents));
        (summary.crc == crc).then_some(Record { place, sequence, summary, contents })
    }

    /// Visits the records that are intact and not marked as replaced.
    fn visit<'a>(&'a self, visitor: &mut dyn FnMut(Record<'a>)) {
        for sector in Sector::BOTH {
            for slot in 1..self.0.read(sector).len() / ALIGNMENT {
                if let Some(record) = self.record_at(Place { sector, offset: slot * ALIGNMENT }) {
                    visitor(record);
                }
            }
        }
    }

    fn current(&self) -> Option<Record<'_>> {
        let mut newest: Option<Record> = None;
        self.visit(&mut |record| {
            if newest.as_ref().is_none_or(|newest| record.sequence > newest.sequence) {
                newest = Some(record);
            }
        });
        newest
    }

    /// There is at most one other, because each start and each save comes through here.
    fn replace_predecessor(&mut self, kept: Place) {
        let mut other = None;
        self.visit(&mut |record| other = Some(record.place).filter(|it| *it != kept).or(other));
        if let Some(other) = other {
            // A word whose programming was cut short may read well today and badly tomorrow.
            self.program(kept, RECORD_MARK);
            self.program(other.after(WORD), REPLACED);
        }
    }

    /// Where the unused end of a sector begins, unless the sector's last erase was cut short.
    fn free_from(&self, sector: Sector) -> Option<usize> {
        let bytes = Some(self.0.read(sector)).filter(|bytes| bytes.starts_with(&SECTOR_MARK))?;
        Some((bytes.iter().rposition(|byte| *byte != ERASED)? + 1).next_multiple_of(ALIGNMENT))
    }

    /// Never erases `in_use`, which holds the current record.
    fn make_room(&mut self, in_use: Sector, length: u32) -> Result<Place, StoreError> {
        let spare = in_use.other();
        let size = usize::try_from(length).unwrap_or(usize::MAX).saturating_add(HEADER_LEN + 1);
        if size > self.0.read(spare).len().saturating_sub(ALIGNMENT) {
            return Err(StoreError::TooLarge);
        }
        if let Some(place) = self.room_in(in_use, size).or_else(|| self.room_in(spare, size)) {
            return Ok(place);
        }
        self.erase(spare);
        self.room_in(spare, size).ok_or(StoreError::NotKept)
    }

    fn room_in(&self, sector: Sector, size: usize) -> Option<Place> {
        let offset = self.free_from(sector)?;
        (offset + size <= self.0.read(sector).len()).then_some(Place { sector, offset })
    }

    fn erase(&mut self, sector: Sector) {
        self.0.erase(sector);
        self.program(Place { sector, offset: 0 }, SECTOR_MARK);
    }

    /// Zeros follow them to the end of a word, so that their end shows even if they look erased.
    fn write_contents(&mut self, mut place: Place, contents: &Contents<'_>) {
        let (mut word, mut filled) = ([0; WORD], 0);
        contents(&mut |piece| {
            for byte in piece {
                word[filled % WORD] = *byte;
                filled += 1;
                if filled % WORD == 0 {
                    self.program(place, core::mem::take(&mut word));
                    place = place.after(WORD);
                }
            }
        });
        self.program(place, word);
    }

    fn program(&mut self, place: Place, word: [u8; WORD]) {
        self.0.program(place.sector, place.offset, word);
    }
}
