use fieldbench_wire::{Instant, LineSettings};

use crate::device::Device;
use crate::network::{Directory, Network, assemble};
use crate::world::World;
use crate::{Answer, Bench, Fault, Tapped, Truth};

/// A bench at work, seen from the host's serial port. It reads no clock: time passes only in
/// [`run_until`](Self::run_until).
///
/// A `path` is a station's addresses from the top bus down, followed by a module's address for a
/// module. The empty path is the front. Of two stations on one address it names the first.
pub struct Simulator {
    network: Network,
    directory: Directory,
    world: World,
}

impl Simulator {
    pub fn new(bench: &Bench) -> Self {
        let world = World::new(bench.seed);
        let (network, directory) = assemble(bench, &world);
        Self { network, directory, world }
    }

    pub fn now(&self) -> Instant {
        self.network.now()
    }

    /// The host's port starts with the bench's settings. Any others garble both ways.
    pub fn set_host_line(&mut self, line: LineSettings) {
        self.network.set_host_line(line);
    }

    /// The host's DTR, which starts high.
    pub fn set_host_dtr(&mut self, high: bool) {
        self.network.set_host_dtr(high);
    }

    /// For a host whose port has no DTR to lower: the instrument at the front takes any Ctrl-C.
    pub fn waive_dtr(&mut self) {
        let front = self.directory.get([].as_slice()).and_then(|site| site.device);
        if let Some(device) = front.and_then(|actor| self.network.device_mut(actor)) {
            device.set_dsr(false);
        }
    }

    /// Adds to the host's transmit queue, which runs from [`now`](Self::now).
    pub fn write(&mut self, bytes: &[u8]) {
        self.network.write(bytes);
    }

    /// Runs until a character reaches the host, or else to `limit`. A damaged character is 0.
    pub fn run_until(&mut self, limit: Instant) -> Option<u8> {
        self.network.run_until(limit)
    }

    /// Nothing happens before this, unless the host acts.
    pub fn next_event(&self) -> Option<Instant> {
        self.network.next_event()
    }

    /// The DTR of the instrument at the front. Any other front holds it high.
    pub fn host_dsr(&self) -> bool {
        self.network.host_dsr()
    }

    /// Returns false if there is no such station, or nothing there that the fault could befall.
    pub fn inject(&mut self, path: &[u8], fault: Fault) -> bool {
        self.directory.get(path).is_some_and(|site| self.network.inject(site, fault))
    }

    pub fn truth(&self) -> Truth {
        self.world.truth(self.now())
    }

    /// Asks an instrument or module for a setting, past the wires and without leaving a trace.
    pub fn peek(&mut self, path: &[u8], query: &str) -> Option<String> {
        let (actor, now) = (self.directory.get(path)?.device?, self.now());
        self.network.device_mut(actor)?.peek(query, now)
    }

    pub fn is_remote(&self, path: &[u8]) -> Option<bool> {
        self.device(path).map(Device::is_remote)
    }

    /// The last messages that the instrument or module carried out, oldest first.
    pub fn received(&self, path: &[u8]) -> Vec<String> {
        self.device(path).map_or_else(Vec::new, |device| device.received().to_vec())
    }

    /// The replies since the last call, at most 10,000, of an instrument that has been given
    /// [`Fault::Habits`].
    pub fn take_answers(&mut self, path: &[u8]) -> Vec<Answer> {
        let actor = self.directory.get(path).and_then(|site| site.device);
        actor
            .and_then(|actor| self.network.device_mut(actor))
            .map(|it| it.take_answers())
            .unwrap_or_default()
    }

    fn device(&self, path: &[u8]) -> Option<&dyn Device> {
        self.network.device(self.directory.get(path)?.device?)
    }

    /// All characters ever sent on the line below a node, both ways. The empty path gives the top
    /// bus, and a relay its distant bus.
    pub fn characters_below(&self, path: &[u8]) -> Option<u64> {
        Some(self.network.characters_on(self.directory.get(path)?.below?))
    }

    /// Starts or stops recording the messages on every line.
    pub fn set_tap(&mut self, on: bool) {
        self.network.tap.set(on);
    }

    /// The messages recorded since the last call, in the order they ended; at most the last 10,000.
    pub fn take_tapped(&mut self) -> Vec<Tapped> {
        self.network.tap.take()
    }
}
