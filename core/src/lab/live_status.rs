//! Other threads find the live state of links and instruments here.

use std::collections::HashMap;

use fieldbench_wire::Instant;

use crate::base::StationPath;
use crate::executor::Shared;
use crate::instrument::InstrumentStatus;
use crate::project::StationId;
use crate::protocol::{Failure, LinkHealth};
use crate::transport::LinkState;

#[derive(Default)]
pub(crate) struct LiveStatus {
    pub(crate) now: Instant,
    pub(crate) links: HashMap<StationId, (Shared<LinkState>, Shared<LinkHealth>)>,
    pub(crate) instruments: HashMap<StationId, Shared<InstrumentStatus>>,
}

/// A snapshot is the live status without the counts and times that every routine ping moves.
#[derive(PartialEq)]
pub(crate) struct Snapshot {
    links: HashMap<StationId, (LinkState, HashMap<StationPath, Option<Failure>>)>,
    instruments: HashMap<StationId, InstrumentStatus>,
}

impl LiveStatus {
    pub(crate) fn snapshot(&self) -> Snapshot {
        let links = self.links.iter().map(|(id, (state, health))| {
            let (state, stations) = (state.lock().clone(), &health.lock().stations);
            let faults = stations.iter().map(|(path, health)| (path.clone(), health.fault.clone()));
            (id.clone(), (state, faults.collect()))
        });
        let instruments = self.instruments.iter().map(|(id, it)| (id.clone(), it.lock().clone()));
        Snapshot { links: links.collect(), instruments: instruments.collect() }
    }
}
