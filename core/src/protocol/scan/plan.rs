//! A plan says which addresses a scan looks at, and how.

use std::ops::RangeInclusive;

use crate::base::named_enum;
use crate::project::Mode;

named_enum! {
    /// The method trades the time of a scan against the chance of missing a slow station.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Method {
        /// All masters scan at once, waiting only for the start of each answer.
        #[default]
        Fast = "fast",
        /// All masters scan at once, waiting the link's timeout at each address.
        Broadcast = "broadcast",
        /// The host pings every address of every subnet.
        Simple = "simple",
        /// Only the project's own stations are asked.
        Recheck = "recheck",
    }
}

impl Method {
    /// These methods can find stations that the project does not have.
    pub const SEARCHING: [Self; 3] = [Self::Fast, Self::Broadcast, Self::Simple];
}

/// A range holds the addresses from a first to a last, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AddressRange {
    first: u8,
    last: u8,
}

/// This error says that a text is no range within the addresses that the link allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("write one address, or the lowest and the highest like 1-32, from {} to {}", .0.first, .0.last)]
pub struct RangeError(AddressRange);

impl AddressRange {
    /// Gives every address that a station can have on the top bus of a link in this mode.
    pub fn all(mode: Mode) -> Self {
        let all = &mode.abilities().addresses;
        Self { first: *all.start(), last: *all.end() }
    }

    /// Reads a range like `1-32` or `7`.
    pub fn parse(text: &str, mode: Mode) -> Result<Self, RangeError> {
        let all = Self::all(mode);
        let address = |text: &str| text.trim().parse().ok().filter(|a| all.addresses().contains(a));
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        match (address(first), address(last)) {
            (Some(first), Some(last)) if first <= last => Ok(Self { first, last }),
            _ => Err(RangeError(all)),
        }
    }

    pub(crate) fn addresses(self) -> RangeInclusive<u8> {
        self.first..=self.last
    }

    pub(crate) fn count(self) -> u32 {
        u32::from(self.last - self.first) + 1
    }
}

impl std::fmt::Display for AddressRange {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}-{}", self.first, self.last)
    }
}

/// A plan says what a scan looks for, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    pub method: Method,
    /// The addresses to try in each subnet, or those of the modules on an `adam` link.
    pub range: AddressRange,
    /// Ask instruments what they are, and look for modules behind Advantech slaves.
    pub identify: bool,
}

impl Plan {
    /// Plans a scan of the mode's whole range. Instruments are identified, except in a recheck.
    pub fn new(method: Method, mode: Mode) -> Self {
        Self { method, range: AddressRange::all(mode), identify: method != Method::Recheck }
    }
}
