use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::time::Duration;

use fieldbench_sim::Simulator;
use fieldbench_wire::{Instant, LineSettings};

use super::serial::SerialOpener;
use super::stream::{News, Stream, is_transient};
use super::tap::{Leg, Tap, Watcher};
use super::tcp::TcpOpener;
use super::{LinkError, Nodes, bench_of};
use crate::base::event::{EventCode, EventHub};
use crate::executor::{Clock, Shared, Signal, unless};
use crate::project::{Endpoint, FlowControl, Link, ProjectFile};

/// Unread bytes beyond this are dropped, oldest first. Only a line that nobody reads gets so far.
const INBOX_BYTES: usize = 2 << 20;
/// How long a port may refuse bytes, beyond their time on the wire.
const WRITE_STALL: Duration = Duration::from_secs(3);
/// How long a socket may leave requests unanswered before it is connected afresh.
const MUTE_LIMIT: Duration = Duration::from_secs(10);
/// How long a request waits for a socket that has just been closed to be connected again.
const RECONNECTING: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum LinkState {
    #[default]
    Opening,
    Up,
    /// It is opened again by itself as soon as it can be.
    Down(LinkError),
}

enum Transport {
    None,
    Stream(Stream),
    /// The simulator's time counts from `started`.
    Simulated {
        simulator: Box<Simulator>,
        started: Instant,
    },
}

/// The bytes of one link, both ways.
pub(crate) struct Port {
    clock: Clock,
    events: EventHub,
    name: String,
    link_name: String,
    transport: RefCell<Transport>,
    settings: Shared<LineSettings>,
    state: Shared<LinkState>,
    inbox: RefCell<VecDeque<u8>>,
    changed: Signal,
    last_heard: Cell<Instant>,
    connections: Cell<u64>,
    tap: Tap,
    listens_only: bool,
    is_socket: bool,
    carries_eight_bits: bool,
    flow: Cell<FlowControl>,
    /// When the other end closed the socket, until the next attempt to connect has ended.
    closed_at: Cell<Option<Instant>>,
    is_slave: Cell<bool>,
}

/// While it is held, only its holder can send.
pub(crate) struct SlaveRole<'a>(&'a Port);

impl SlaveRole<'_> {
    pub(crate) async fn answer(&self, bytes: &[u8]) -> Result<Instant, LinkError> {
        self.0.transmit(bytes).await
    }
}

impl Drop for SlaveRole<'_> {
    fn drop(&mut self) {
        self.0.is_slave.set(false);
    }
}

impl Port {
    /// Starts opening the link's port. Call it on the thread that will [`pump`](Self::pump).
    pub(crate) fn open(link: &Link, clock: &Clock, events: &EventHub) -> Self {
        let settings = Shared::new(link.line_on_port());
        let (transport, state) = match Self::transport(link, &settings, clock.now()) {
            Ok(transport @ Transport::Stream(_)) => (transport, LinkState::Opening),
            Ok(transport) => (transport, LinkState::Up),
            Err(error) => (Transport::None, LinkState::Down(error)),
        };
        Self {
            clock: clock.clone(),
            events: events.clone(),
            name: link.port.clone(),
            link_name: link.root.label().into(),
            transport: RefCell::new(transport),
            settings,
            state: Shared::new(state),
            inbox: RefCell::default(),
            changed: Signal::default(),
            last_heard: Cell::default(),
            connections: Cell::default(),
            tap: Tap::default(),
            listens_only: link.listen_only,
            is_socket: matches!(link.endpoint(), Endpoint::Socket(_)),
            carries_eight_bits: link.carries_eight_bits(),
            flow: Cell::new(link.flow),
            closed_at: Cell::default(),
            is_slave: Cell::default(),
        }
    }

    fn transport(
        link: &Link,
        line: &Shared<LineSettings>,
        now: Instant,
    ) -> Result<Transport, LinkError> {
        let port = link.port.trim();
        let failed =
            |cause: &dyn ToString| LinkError::Other { port: port.into(), cause: cause.to_string() };
        let simulate = |played: &Link, nodes| {
            let bench = bench_of(played, link.mode, None, nodes).map_err(|error| failed(&error))?;
            let mut simulator = Box::new(Simulator::new(&bench));
            simulator.set_host_line(link.line_on_port());
            simulator.inject(&[], fieldbench_sim::Fault::Echo(link.echo));
            Ok(Transport::Simulated { simulator, started: now })
        };
        let stream = match link.endpoint() {
            Endpoint::Simulated => return simulate(link, Nodes::Blank),
            Endpoint::Played(project) => {
                let file = ProjectFile::open(project).map_err(|error| failed(&error))?;
                return simulate(
                    file.project.links.first().ok_or(failed(&"the project has no link"))?,
                    Nodes::Loaded,
                );
            }
            Endpoint::Unset => return Err(LinkError::NoPort),
            Endpoint::Socket(address) => {
                let opener = TcpOpener { port: port.into(), address: address.into() };
                Stream::start(port, opener, line.clone())
            }
            Endpoint::Serial(name) => Stream::start(port, SerialOpener::new(name), line.clone()),
        };
        stream.map(Transport::Stream).map_err(|error| failed(&error))
    }

    /// Takes in what the transport has received by `now`. Tells whether there was anything.
    pub(crate) fn pump(&self, now: Instant) -> bool {
        let (mut inbox, mut states) = (self.inbox.borrow_mut(), Vec::new());
        let held = inbox.len();
        match &mut *self.transport.borrow_mut() {
            Transport::None => {}
            Transport::Simulated { simulator, started } => {
                let limit = Instant::ZERO + (now - *started);
                inbox.extend(std::iter::from_fn(|| simulator.run_until(limit)));
                if self.tap.is_on() {
                    self.tap.tell_hops(simulator, *started);
                    simulator.set_tap(self.tap.prune());
                }
            }
            Transport::Stream(stream) => {
                // A bounded helping, so that a flood cannot keep timers from firing.
                for news in stream.news.try_iter().take(512) {
                    match news {
                        News::Bytes(bytes) => inbox.extend(bytes),
                        News::SteppedAside(turn) => stream.own_turn = Some(turn),
                        News::Opened(mut writer) => {
                            // A port that refuses these is gone, which its first use shows.
                            let _ = writer.set_line(self.settings());
                            let _ = writer.set_flow(self.flow.get());
                            stream.writer = Some(writer);
                            states.push(LinkState::Up);
                        }
                        News::Down(error) => {
                            stream.writer = None;
                            states.push(LinkState::Down(error));
                        }
                    }
                }
            }
        }
        let heard = inbox.len() > held;
        if heard && self.tap.is_on() && self.tap.prune() {
            self.tap.tell(&Leg::Received, &inbox.range(held..).copied().collect::<Vec<_>>(), now);
        }
        let excess = inbox.len().saturating_sub(INBOX_BYTES);
        inbox.drain(..excess);
        if heard {
            self.last_heard.set(now);
            self.changed.notify();
        }
        let any = heard || !states.is_empty();
        states.into_iter().for_each(|state| self.enter(state));
        any
    }

    fn enter(&self, state: LinkState) {
        let before = std::mem::replace(&mut *self.state.lock(), state.clone());
        let is_closed = before == LinkState::Up && matches!(state, LinkState::Down(_));
        self.closed_at.set((is_closed && self.is_socket).then(|| self.clock.now()));
        match (before, state) {
            (before, LinkState::Up) => {
                self.connections.set(self.connections.get() + 1);
                self.last_heard.set(self.clock.now());
                if matches!(before, LinkState::Down(_)) {
                    self.events.post(EventCode::LinkBack, &self.link_name, "link is back");
                }
            }
            (LinkState::Up, LinkState::Down(error)) => {
                self.events.post(
                    EventCode::LinkLost,
                    &self.link_name,
                    &format!("link lost: {error}"),
                );
            }
            _ => {}
        }
        self.changed.notify();
    }

    /// Waits on the port for some of `idle`, where that is quicker, and tells whether it has.
    pub(crate) fn read_while_idle(&self, idle: Duration) -> bool {
        match &mut *self.transport.borrow_mut() {
            Transport::Stream(stream) => stream.read_while_idle(idle),
            _ => false,
        }
    }

    /// When the simulator next has something to do.
    pub(crate) fn next_event(&self) -> Option<Instant> {
        match &*self.transport.borrow() {
            Transport::Simulated { simulator, started } => {
                simulator.next_event().map(|at| *started + at.since_start())
            }
            _ => None,
        }
    }

    pub(crate) fn with_simulator<T>(&self, work: impl FnOnce(&mut Simulator) -> T) -> Option<T> {
        match &mut *self.transport.borrow_mut() {
            Transport::Simulated { simulator, .. } => Some(work(simulator)),
            _ => None,
        }
    }

    pub(crate) fn shared_state(&self) -> Shared<LinkState> {
        self.state.clone()
    }

    /// Changes whenever the port has been opened afresh, after which nothing behind it is known.
    pub(crate) fn connection(&self) -> u64 {
        self.connections.get()
    }

    pub(crate) fn settings(&self) -> LineSettings {
        *self.settings.lock()
    }

    /// Changes the open port's baud rate and format.
    pub(crate) fn set_settings(&self, line: LineSettings) -> Result<(), LinkError> {
        *self.settings.lock() = line;
        match &mut *self.transport.borrow_mut() {
            Transport::Simulated { simulator, .. } => simulator.set_host_line(line),
            Transport::Stream(Stream { writer: Some(writer), .. }) => {
                let failed = |cause: std::io::Error| LinkError::Other {
                    port: self.name.clone(),
                    cause: cause.to_string(),
                };
                writer.set_line(line).map_err(failed)?;
            }
            Transport::Stream(_) | Transport::None => {}
        }
        Ok(())
    }

    /// Takes on what the instrument's description says, where the link says nothing.
    pub(crate) fn suit(&self, shipped: Option<LineSettings>, flow: FlowControl) {
        let line = self.settings();
        if shipped.is_some_and(|it| it.format.stop_bits() > line.format.stop_bits()) {
            // A port that refuses this is gone, which its next use shows.
            let _ = self.set_settings(line.with_two_stop_bits());
        }
        if self.flow.get() == FlowControl::Usual && flow != FlowControl::Usual {
            self.flow.set(flow);
            if let Transport::Stream(Stream { writer: Some(writer), .. }) =
                &mut *self.transport.borrow_mut()
            {
                let _ = writer.set_flow(flow);
            }
        }
    }

    pub(crate) fn set_dtr(&self, high: bool) {
        match &mut *self.transport.borrow_mut() {
            Transport::Simulated { simulator, .. } => simulator.set_host_dtr(high),
            Transport::Stream(Stream { writer: Some(writer), .. }) => writer.set_dtr(high),
            Transport::Stream(_) | Transport::None => {}
        }
    }

    pub(crate) fn is_up(&self) -> bool {
        *self.state.lock() == LinkState::Up
    }

    pub(crate) fn is_socket(&self) -> bool {
        self.is_socket
    }

    pub(crate) fn carries_eight_bits(&self) -> bool {
        self.carries_eight_bits
    }

    pub(crate) fn uses_xon_xoff(&self) -> bool {
        self.flow.get() == FlowControl::XonXoff && !self.is_socket
    }

    fn check(&self) -> Result<(), LinkError> {
        match &*self.state.lock() {
            LinkState::Down(error) => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// Waits out the first attempt to open the port, and the first to connect a closed socket again.
    pub(crate) async fn ready(&self) -> Result<(), LinkError> {
        self.changed.until(|| *self.state.lock() != LinkState::Opening).await;
        if let Some(closed_at) = self.closed_at.get() {
            let attempted = self.changed.until(|| self.closed_at.get().is_none());
            unless(attempted, self.clock.sleep_until(closed_at + RECONNECTING)).await;
        }
        self.check()
    }

    pub(crate) fn dsr(&self) -> Option<bool> {
        match &mut *self.transport.borrow_mut() {
            Transport::None => None,
            Transport::Stream(stream) => stream.writer.as_mut()?.dsr(),
            Transport::Simulated { simulator, .. } => Some(simulator.host_dsr()),
        }
    }

    pub(crate) fn watch(&self, watcher: &Watcher) {
        self.tap.add(watcher);
        self.with_simulator(|simulator| simulator.set_tap(true));
    }

    /// Fails while the line belongs to another master.
    pub(crate) fn may_send(&self) -> Result<(), LinkError> {
        match (self.listens_only, self.is_slave.get()) {
            (true, _) => Err(LinkError::ListenOnly),
            (_, true) => Err(LinkError::ActingAsSlave),
            _ => Ok(()),
        }
    }

    /// Call it only after [`may_send`](Self::may_send) has agreed.
    pub(crate) fn take_slave_role(&self) -> SlaveRole<'_> {
        self.is_slave.set(true);
        SlaveRole(self)
    }

    /// Hands the bytes to the port, and gives the time by which they will have left it.
    pub(crate) async fn write(&self, bytes: &[u8]) -> Result<Instant, LinkError> {
        self.may_send()?;
        self.transmit(bytes).await
    }

    async fn transmit(&self, mut bytes: &[u8]) -> Result<Instant, LinkError> {
        let gone_by = self.clock.now() + self.settings().time_for(bytes.len());
        self.check()?;
        self.tap.tell(&Leg::Sent, bytes, self.clock.now());
        while !bytes.is_empty() {
            self.check()?;
            let outcome = match &mut *self.transport.borrow_mut() {
                Transport::Stream(Stream { writer: Some(writer), .. }) => writer.write_some(bytes),
                Transport::Simulated { simulator, .. } => {
                    simulator.write(bytes);
                    Ok(bytes.len())
                }
                _ => Ok(0),
            };
            let port = || self.name.clone();
            match outcome {
                Ok(count @ 1..) => bytes = &bytes[count..],
                Err(error) if !is_transient(&error) => {
                    // The reading side may know more, such as a server's last words.
                    let explained = self.changed.until(|| self.check().is_err());
                    unless(explained, self.clock.sleep(Duration::from_millis(100))).await;
                    self.check()?;
                    self.hang_up(LinkError::Lost { port: port(), cause: error.to_string() });
                }
                _ if self.clock.now() > gone_by + WRITE_STALL => {
                    self.hang_up(LinkError::Blocked(port()))
                }
                _ => self.clock.sleep(Duration::from_millis(5)).await,
            }
        }
        Ok(gone_by.max(self.clock.now()))
    }

    /// Lets go of the port for good, whoever still holds this line.
    pub(crate) fn close(&self) {
        self.transport.replace(Transport::None);
        *self.state.lock() = LinkState::Down(LinkError::Replaced);
        self.changed.notify();
    }

    fn hang_up(&self, error: LinkError) {
        if let Transport::Stream(stream) = &mut *self.transport.borrow_mut() {
            stream.hang_up();
        }
        self.enter(LinkState::Down(error));
    }

    /// Call after a request went unanswered: a serial server can die without closing its socket.
    pub(crate) fn note_silence(&self) {
        let mute = self.clock.now() - self.last_heard.get() > MUTE_LIMIT;
        if mute && self.is_socket && self.check().is_ok() {
            self.hang_up(LinkError::Mute(self.name.clone()));
        }
    }

    /// The next byte, or `None` if there is none by the deadline.
    pub(crate) async fn read(&self, deadline: Instant) -> Result<Option<u8>, LinkError> {
        let connection = self.connection();
        self.peek(deadline).await;
        if connection != self.connection() && self.is_socket {
            return Err(LinkError::Closed { port: self.name.clone(), said: String::new() });
        }
        self.take_byte().map_or_else(|| self.check().map(|()| None), |byte| Ok(Some(byte)))
    }

    /// Like [`read`](Self::read), but leaves the byte where it is.
    pub(crate) async fn peek(&self, deadline: Instant) -> Option<u8> {
        if self.inbox.borrow().is_empty() && self.clock.now() < deadline {
            let connection = self.connection();
            let is_lost = || self.check().is_err() || connection != self.connection();
            let news = self.changed.until(|| !self.inbox.borrow().is_empty() || is_lost());
            unless(news, self.clock.sleep_until(deadline)).await;
        }
        self.inbox.borrow().front().copied()
    }

    /// The next byte, if it is here already.
    pub(crate) fn take_byte(&self) -> Option<u8> {
        self.inbox.borrow_mut().pop_front()
    }

    pub(crate) fn has_input(&self) -> bool {
        !self.inbox.borrow().is_empty()
    }

    /// When the last byte arrived.
    pub(crate) fn last_heard(&self) -> Instant {
        self.last_heard.get()
    }
}
