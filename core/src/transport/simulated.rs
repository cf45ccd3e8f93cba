//! This transport is the built-in simulator, which runs on the engine's own time.

use std::collections::VecDeque;
use std::io;

use fieldbench_sim::{Fault, Simulator};
use fieldbench_wire::{Instant, LineSettings};

use super::bench::{Nodes, bench_of};
use super::{BytePort, LinkError, LinkState, Tap, Transport};
use crate::project::{Link, ProjectFile};

struct Simulated {
    simulator: Simulator,
    /// The simulator's time counts from here.
    started: Instant,
}

pub(super) fn of_own_tree(link: &Link, now: Instant) -> Result<Box<dyn Transport>, LinkError> {
    start(link, link, Nodes::Blank, now)
}

/// Plays the first link of another project.
pub(super) fn of_project(
    link: &Link,
    name: &str,
    now: Instant,
) -> Result<Box<dyn Transport>, LinkError> {
    let file = ProjectFile::open(name).map_err(|error| LinkError::other(&link.port, error))?;
    let missing = || LinkError::other(&link.port, "the project has no link");
    start(link, file.project.links.first().ok_or_else(missing)?, Nodes::Loaded, now)
}

fn start(
    link: &Link,
    played: &Link,
    nodes: Nodes,
    started: Instant,
) -> Result<Box<dyn Transport>, LinkError> {
    let bench = bench_of(played, link.mode, None, nodes);
    let mut simulator =
        Simulator::new(&bench.map_err(|error| LinkError::other(&link.port, error))?);
    simulator.set_host_line(link.line_on_port());
    simulator.inject(&[], Fault::Echo(link.echo));
    Ok(Box::new(Simulated { simulator, started }))
}

impl Transport for Simulated {
    fn pump(&mut self, now: Instant, inbox: &mut VecDeque<u8>, tap: &Tap) -> Vec<LinkState> {
        let limit = Instant::ZERO + (now - self.started);
        inbox.extend(std::iter::from_fn(|| self.simulator.run_until(limit)));
        if tap.is_on() {
            tap.tell_hops(&mut self.simulator, self.started);
            self.simulator.set_tap(tap.prune());
        }
        Vec::new()
    }

    fn bytes(&mut self) -> Option<&mut dyn BytePort> {
        Some(&mut self.simulator)
    }

    fn next_event(&self) -> Option<Instant> {
        self.simulator.next_event().map(|at| self.started + at.since_start())
    }

    fn simulator(&mut self) -> Option<&mut Simulator> {
        Some(&mut self.simulator)
    }
}

impl BytePort for Simulator {
    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write(bytes);
        Ok(bytes.len())
    }

    fn dsr(&mut self) -> Option<bool> {
        Some(self.host_dsr())
    }

    fn set_line(&mut self, line: LineSettings) -> io::Result<()> {
        self.set_host_line(line);
        Ok(())
    }

    fn set_dtr(&mut self, high: bool) {
        self.set_host_dtr(high);
    }
}
