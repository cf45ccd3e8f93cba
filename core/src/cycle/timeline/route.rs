//! A route is the lines between the PC and a station, and says how long a message takes on them.

use std::time::Duration;

use fieldbench_wire::extension::SEAL_LEN;
use fieldbench_wire::frame::encoded_len;
use fieldbench_wire::route::Prefix;
use fieldbench_wire::{CharFormat, LineSettings, timing};

use crate::description::Description;
use crate::project::{Located, StationKind};

/// `OK,0000,` and the line's end.
const ACKNOWLEDGEMENT: usize = 9;
/// Slaves are taken to talk to faster instruments at the usual rate.
const FASTEST_SLAVE_BAUD: u32 = 19_200;

/// Each node takes a whole message in before it passes it on.
struct Hop {
    line: LineSettings,
    /// Lines of text, and not frames.
    is_text: bool,
    /// The characters of the path that is still ahead.
    prefix: usize,
    turnaround: Duration,
}

pub(super) struct Route {
    hops: Vec<Hop>,
    /// The instrument's own cable.
    pub(super) cable: LineSettings,
}

impl Route {
    pub(super) fn new(found: &Located<'_>, description: Option<&Description>) -> Self {
        let link = found.link;
        if !link.abilities().has_nodes {
            return Self { hops: Vec::new(), cable: link.line };
        }
        let is_module = found.station.kind == StationKind::Module;
        let mut ahead = found.path.split_last().filter(|_| is_module).map_or(&*found.path, |p| p.1);
        let prefix = |hops| Prefix { hops, message: b"" }.to_string().len();
        let (mut hops, mut line, mut above) = (Vec::new(), link.line, &link.root);
        let mut is_behind_text = link.abilities().has_system_master;
        loop {
            let turnaround = timing::turnaround(line);
            if is_behind_text {
                let seal = if hops.is_empty() { SEAL_LEN } else { 0 };
                hops.push(Hop { line, is_text: true, prefix: seal + prefix(ahead), turnaround });
            }
            let Some((address, rest)) = ahead.split_first() else { break };
            let Some(node) = above.stations.iter().find(|s| s.address == *address) else { break };
            let turnaround =
                node.simulation.turnaround.filter(|_| link.is_virtual()).unwrap_or(turnaround);
            hops.push(Hop { line, is_text: false, prefix: prefix(rest), turnaround });
            (ahead, above, line) = (rest, node, node.line.unwrap_or(line));
            is_behind_text = node.kind == StationKind::Relay;
        }
        let cable = description.and_then(|known| known.line);
        let cable = cable.filter(|line| line.baud <= FASTEST_SLAVE_BAUD);
        Self { hops, cable: cable.unwrap_or(LineSettings::new(9600, CharFormat::F8N1)) }
    }

    pub(super) fn has_nodes(&self) -> bool {
        !self.hops.is_empty()
    }

    /// Whether binary data must be spelt as text on the way.
    pub(super) fn has_text(&self) -> bool {
        self.hops.iter().any(|hop| hop.is_text)
    }

    /// Until the last node has a request of this many characters.
    pub(super) fn down(&self, length: usize) -> Duration {
        let time = |hop: &Hop| match hop.is_text {
            true => hop.line.time_for(hop.prefix + length + 1),
            false => hop.line.time_for(encoded_len(hop.prefix + length)),
        };
        self.hops.iter().map(time).sum()
    }

    /// From then until the PC has an answer of this many characters.
    pub(super) fn up(&self, length: usize) -> Duration {
        let time = |hop: &Hop| match hop.is_text {
            true => hop.line.time_for(ACKNOWLEDGEMENT + length),
            false => hop.line.time_for(encoded_len(length)),
        };
        let turnaround = self.hops.last().map_or(Duration::ZERO, |hop| hop.turnaround);
        turnaround + self.hops.iter().map(time).sum::<Duration>()
    }

    /// A request that the node answers by itself.
    pub(super) fn round_trip(&self, request: usize, answer: usize) -> Duration {
        self.down(request) + self.up(answer)
    }
}
