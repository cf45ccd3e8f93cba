//! A tree can be built from the paths of the messages that are sent to it.

use fieldbench_wire::extension::{Command, variable};
use fieldbench_wire::route::{Route, RouteError};
use fieldbench_wire::{adam, scpi};

use crate::base::StationPath;
use crate::project::{Link, Station, StationId, StationKind};

/// A path error says why a message names no one station of its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PathError {
    #[error(transparent)]
    Route(RouteError),
    #[error("start it with its station's path, like :dev2:")]
    NoPath,
    #[error("this mode takes no DEV path")]
    NoNodes,
    #[error("a log cannot broadcast; address each station")]
    Broadcast,
}

impl Link {
    /// Adds the stations on the message's path to the tree. Gives the last one, and what it is sent.
    pub fn add_path_of(&mut self, message: &str) -> Result<(StationId, String), PathError> {
        let route = Route::parse(message.as_bytes()).map_err(PathError::Route)?;
        if self.abilities().sends_frames() && route.hops.is_empty() {
            return Err(PathError::NoPath);
        } else if !self.abilities().has_nodes && !route.hops.is_empty() {
            return Err(PathError::NoNodes);
        } else if route.is_broadcast() {
            return Err(PathError::Broadcast);
        }
        let is_direct = !self.abilities().is_addressed;
        let mut station = &mut self.root;
        let mut path = StationPath::default();
        for &address in &route.hops {
            if !path.is_empty() {
                station.kind = StationKind::Bridge;
            }
            path = path.child(address);
            let known = station.stations.iter().position(|below| below.address == address);
            let index = known.unwrap_or_else(|| {
                let id = path.to_string().as_str().into();
                station.stations.push(Station::new(id, address, StationKind::Unidentified));
                station.stations.len() - 1
            });
            station = &mut station.stations[index];
        }
        // Only a station that is sent an instrument's own messages is asked for its identity.
        let is_for_node = variable::Request::parse(route.message).is_some()
            || Command::parse(route.message).is_some();
        if station.kind == StationKind::Unidentified
            && !is_for_node
            && !adam::is_request(route.message)
        {
            station.kind = StationKind::Instrument;
        }
        // To SCPI a control character is a blank, but a balance's commands start with ESC.
        let message =
            if is_direct { message.as_bytes().trim_ascii() } else { scpi::trim(route.message) };
        Ok((station.id.clone(), String::from_utf8_lossy(message).into_owned()))
    }
}
