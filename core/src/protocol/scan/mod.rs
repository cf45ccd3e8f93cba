//! A scan finds out what is on a link. Each protocol searches in its own way, and reports here.

mod identify;
mod monitor;
mod plan;
mod survey;
pub(crate) mod time;

pub(crate) use identify::{as_text, is_identity, is_printed_reading};
pub use monitor::{Monitor, Progress};
pub use plan::{AddressRange, Method, Plan, RangeError};
pub use survey::{Finding, Sighting, Survey};

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;

use super::{Failure, Protocol};
use crate::base::StationPath;
use crate::description::Library;
use crate::executor::unless;
use crate::project::{Link, Project, Station};

/// What remains to be done for one station.
pub(crate) struct Outstanding {
    /// When the master's own scan ends. These run side by side.
    scanned_at: Instant,
    /// The time that it needs on the top bus. These add up.
    bus_time: Duration,
}

/// This is one scan in progress.
pub(crate) struct Scan<'a> {
    pub(crate) library: &'a Library,
    pub(crate) project: &'a Project,
    pub(crate) link: &'a Link,
    pub(crate) protocol: Rc<dyn Protocol>,
    pub(crate) plan: Plan,
    pub(crate) monitor: &'a Monitor,
    pub(crate) outstanding: RefCell<BTreeMap<StationPath, Outstanding>>,
}

impl<'a> Scan<'a> {
    pub(crate) async fn run(self) -> Result<Survey, Failure> {
        let clock = &self.protocol.bus().clock;
        let began = clock.now();
        let is_complete = self.protocol.discover(&self).await?;
        Ok(self.monitor.update(|progress| {
            progress.time_left = Duration::ZERO;
            progress.survey.took = clock.now() - began;
            progress.survey.completed = is_complete.then_some(self.plan);
            progress.survey.clone()
        }))
    }

    /// Runs a protocol's search once the port is open, and tells whether it came to its end.
    pub(super) async fn until_cancelled(
        &self,
        search: impl Future<Output = Result<(), Failure>>,
    ) -> Result<bool, Failure> {
        let bus = self.protocol.bus();
        let work = async {
            self.announce("Looking for stations");
            bus.port.ready().await?;
            search.await
        };
        let cancelled = self.monitor.cancelled(&bus.clock, || self.update_time_left());
        Ok(unless(work, cancelled).await.transpose()?.is_some())
    }

    pub(super) fn known(&self, path: &StationPath) -> Option<&'a Station> {
        self.link.station_at(path)
    }

    /// The project's addresses below a master, ascending.
    pub(super) fn known_below(&self, master: &StationPath) -> BTreeSet<u8> {
        self.known(master).iter().flat_map(|m| &m.stations).map(|below| below.address).collect()
    }

    pub(super) fn has_seen(&self, path: &StationPath) -> bool {
        self.monitor.update(|progress| progress.survey.stations.contains_key(path))
    }

    pub(super) fn sightings(&self) -> BTreeMap<StationPath, Sighting> {
        self.monitor.update(|progress| progress.survey.stations.clone())
    }

    pub(super) fn record(&self, path: &StationPath, sighting: Sighting) {
        self.monitor.update(|progress| progress.survey.stations.insert(path.clone(), sighting));
    }

    pub(super) fn report(&self, finding: Finding) {
        self.monitor.update(|progress| {
            let findings = &mut progress.survey.findings;
            if let Finding::Noise(master) = &finding {
                // Noise explains these findings better.
                findings.retain(
                    |f| !matches!(f, Finding::Conflict(at) if at.parent().as_ref() == Some(master)),
                );
            }
            if !findings.contains(&finding) {
                findings.push(finding);
            }
        });
    }

    pub(super) fn announce(&self, activity: &str) {
        self.monitor.update(|progress| progress.activity = activity.into());
    }

    pub(super) fn expect_bus_time(&self, master: &StationPath, bus_time: Duration) {
        self.expect(master, Instant::ZERO, bus_time);
    }

    pub(super) fn expect(&self, master: &StationPath, scanned_at: Instant, bus_time: Duration) {
        self.outstanding.borrow_mut().insert(master.clone(), Outstanding { scanned_at, bus_time });
    }

    pub(super) fn note_done(&self, path: &StationPath) {
        self.outstanding.borrow_mut().remove(path);
    }

    fn update_time_left(&self) {
        let (outstanding, now) = (self.outstanding.borrow(), self.protocol.bus().clock.now());
        let scanning = outstanding.values().map(|work| work.scanned_at - now).max();
        let on_the_bus: Duration = outstanding.values().map(|work| work.bus_time).sum();
        let time_left = scanning.unwrap_or_default().max(on_the_bus);
        self.monitor.update(|progress| progress.time_left = time_left);
    }
}
