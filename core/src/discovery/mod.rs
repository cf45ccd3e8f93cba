//! Finding out what is on a link. Nothing here changes an instrument: stations get PINGs, and
//! instruments at most `*IDN?` or `$AAM`. `docs/network.md` describes the methods.

mod detect;
mod difference;
mod identify;
mod import;
mod lists;
mod modules;
mod monitor;
mod search;
mod survey;
mod sweep;
mod time;

pub use detect::Detected;
pub use difference::{Change, ChangeKind};
pub use monitor::{Monitor, Progress};
pub use survey::{Finding, Sighting, Survey, checklist};
pub use time::{TimeModel, estimate};

use std::ops::RangeInclusive;

use crate::lab::Lab;
use crate::project::{Mode, StationId};
use crate::protocol::Failure;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// All masters scan at once, waiting only for the start of each answer.
    #[default]
    Fast,
    /// All masters scan at once, waiting the link's timeout at each address.
    Broadcast,
    /// The host pings every address of every subnet.
    Simple,
    /// Only the project's own stations are asked.
    Recheck,
}

impl Method {
    /// Those that find stations which the project does not have.
    pub const SEARCHING: [Self; 3] = [Self::Fast, Self::Broadcast, Self::Simple];

    /// As the command line spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Broadcast => "broadcast",
            Self::Simple => "simple",
            Self::Recheck => "recheck",
        }
    }
}

/// Addresses from a first to a last, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AddressRange {
    first: u8,
    last: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("write one address, or the lowest and the highest like 1-32, from {} to {}", .0.first, .0.last)]
pub struct RangeError(AddressRange);

impl AddressRange {
    /// Every address that a station can have on the top bus of such a link.
    pub fn all(mode: Mode) -> Self {
        let all = &mode.abilities().addresses;
        Self { first: *all.start(), last: *all.end() }
    }

    /// Reads `1-32` or `7`.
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

    fn count(self) -> u32 {
        u32::from(self.last - self.first) + 1
    }
}

impl std::fmt::Display for AddressRange {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}-{}", self.first, self.last)
    }
}

/// What to look for, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    pub method: Method,
    /// Of each subnet, or of the modules on an `adam` link.
    pub range: AddressRange,
    /// Ask instruments what they are, and look for modules behind Advantech slaves.
    pub identify: bool,
}

impl Plan {
    /// The whole range of such a link. Instruments are identified, except in a recheck.
    pub fn new(method: Method, mode: Mode) -> Self {
        Self { method, range: AddressRange::all(mode), identify: method != Method::Recheck }
    }
}

impl Lab {
    /// Surveys a link, giving way to all other traffic. It fails only if the link does; after
    /// [`Monitor::cancel`] it gives what it has found so far.
    pub async fn discover(
        &self,
        link: &StationId,
        plan: Plan,
        monitor: &Monitor,
    ) -> Result<Survey, Failure> {
        let project = self.project();
        let link = link_of(&project, link)?;
        search::Search::new(self, &project, link, plan, monitor)?.run().await
    }

    /// Tries baud rates, formats and modes until something answers. The link keeps its settings.
    /// On a bus the link's known stations are tried, and the first few addresses of `range`.
    pub async fn detect_settings(
        &self,
        link: &StationId,
        range: AddressRange,
        monitor: &Monitor,
    ) -> Result<Option<Detected>, Failure> {
        let project = self.project();
        let bus = self.bus(link)?;
        let work = detect::detect(&bus, link_of(&project, link)?, range, monitor);
        crate::executor::unless(work, monitor.cancelled(self, || {})).await.unwrap_or(Ok(None))
    }
}

fn link_of<'a>(
    project: &'a crate::project::Project,
    id: &StationId,
) -> Result<&'a crate::project::Link, Failure> {
    let link = project.links.iter().find(|link| link.root.id == *id);
    link.ok_or(Failure::Link(crate::transport::LinkError::NoPort))
}
