//! The lab holds the project's links and instruments, as a job on the engine's thread sees them.

mod engine;
mod events;
mod live_status;
mod outputs_off;
mod session;

pub(crate) use events::EventQueue;
pub use events::{Event, Subscription};
pub use outputs_off::OutputsOff;
pub use session::{LinkStatus, Session, Task};

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use fieldbench_sim::Simulator;
use fieldbench_wire::Instant;
use fieldbench_wire::route::Route;
use futures::future::join_all;

use self::live_status::LiveStatus;
use crate::base::StationPath;
use crate::base::event::EventHub;
use crate::description::Library;
use crate::executor::{Clock, Priority, Shared, unless};
use crate::instrument::{Driver, Guard, Instrument, LabState, Reason, RunContext};
use crate::project::{Link, Project, StationId};
use crate::protocol::{self, Bus, Failure, Protocol, Reply, Request, Transfer, Unsendable};
use crate::transport::{LinkError, Port, same_bench};

/// How long leaving may take, however many instruments have gone silent.
const LEAVING_TIME: Duration = Duration::from_secs(3);
/// How long a session that is dropped in mid-run waits for the clean-up.
const CLEAN_UP_TIME: Duration = Duration::from_secs(60);
const STATUS_PERIOD: Duration = Duration::from_millis(500);

/// A lab is a job's handle on the equipment, given by its [`Session`]. It is cheap to clone.
#[derive(Clone)]
pub struct Lab(Rc<Inner>);

struct Inner {
    clock: Clock,
    state: Rc<LabState>,
    live_status: Shared<LiveStatus>,
    links: RefCell<Vec<(Link, Rc<dyn Protocol>)>>,
    drivers: RefCell<HashMap<StationId, Rc<Driver>>>,
    is_leaving: Cell<bool>,
    /// An edit that waits for the run to end.
    deferred: RefCell<Option<Arc<Project>>>,
}

fn can_keep_open(old: &Link, new: &Link) -> bool {
    let port = |link: &Link| {
        (link.simulated, link.listen_only, link.line, link.flow, protocol::Settings::of(link))
    };
    old.root.id == new.root.id
        && port(old) == port(new)
        && if new.simulated { same_bench(old, new) } else { old.port == new.port }
}

impl Lab {
    pub(crate) fn new(clock: Clock, library: Library, live_status: Shared<LiveStatus>) -> Self {
        let state = LabState {
            library,
            project: RefCell::default(),
            events: EventHub::default(),
            outputs_held: Cell::default(),
            switch_offs: Cell::default(),
            known_off: RefCell::default(),
            runs: RefCell::default(),
        };
        Self(Rc::new(Inner {
            clock,
            state: Rc::new(state),
            live_status,
            links: RefCell::default(),
            drivers: RefCell::default(),
            is_leaving: Cell::default(),
            deferred: RefCell::default(),
        }))
    }

    /// Takes on an edited project, keeping every link and driver that the edit leaves as it was.
    /// During a run only ceilings change at once.
    pub(crate) fn update(&self, project: Arc<Project>) {
        if self.is_running() {
            self.take_on_ceilings(&project);
            self.0.deferred.replace(Some(project));
            return;
        }
        let before = self.0.state.project.replace(project.clone());
        self.update_links(&project);
        self.0.drivers.borrow_mut().retain(|id, driver| {
            let Some(found) = project.station(id) else { return false };
            let old = driver.station.replace(Rc::new(found.station.clone()));
            self.bus(&found.link.root.id).is_ok_and(|bus| Rc::ptr_eq(&bus, &driver.bus))
                && (&found.path, &found.station.model, found.station.kind)
                    == (&driver.path, &old.model, old.kind)
                && before.instruments == project.instruments
        });
        let drivers = self.0.drivers.borrow();
        self.0.live_status.lock().instruments.retain(|id, _| drivers.contains_key(id));
    }

    fn take_on_ceilings(&self, edited: &Project) {
        let mut running = Project::clone(&self.project());
        for found in edited.stations() {
            let Some(station) = running.station_mut(&found.station.id) else { continue };
            station.ceilings = found.station.ceilings.clone();
            if let Some(driver) = self.0.drivers.borrow().get(&station.id) {
                driver.station.replace(Rc::new(station.clone()));
            }
        }
        self.0.state.project.replace(Arc::new(running));
    }

    fn update_links(&self, project: &Project) {
        let mut old = self.0.links.take();
        old.retain(|(old, protocol)| {
            let is_kept = project.links.iter().any(|new| can_keep_open(old, new));
            if !is_kept {
                protocol.bus().port.close();
            }
            is_kept
        });
        let links = project.links.iter().map(|link| {
            let kept = old.iter().find(|(old, _)| old.root.id == link.root.id);
            let open = || {
                protocol::open(link, self.clock(), Port::open(link, self.clock(), self.events()))
            };
            (link.clone(), kept.map_or_else(open, |(_, protocol)| protocol.clone()))
        });
        let links: Vec<_> = links.collect();
        let entries = links.iter().map(|(link, protocol)| {
            let bus = protocol.bus();
            (link.root.id.clone(), (bus.port.shared_state(), bus.health.clone()))
        });
        self.0.live_status.lock().links = entries.collect();
        self.0.links.replace(links);
    }

    /// Gives a new run its context. Only one runs at a time, as two would drive the same outputs.
    pub(crate) fn begin_run(&self) -> Option<Rc<RunContext>> {
        let context = (!self.is_running()).then(Rc::<RunContext>::default)?;
        self.0.state.runs.borrow_mut().push(context.clone());
        Some(context)
    }

    pub(crate) fn is_running(&self) -> bool {
        !self.0.state.runs.borrow().is_empty()
    }

    /// Tells whether the session has been dropped, and waits only for a run's clean-up.
    pub(crate) fn is_leaving(&self) -> bool {
        self.0.is_leaving.get()
    }

    pub(crate) fn end_run(&self, context: &Rc<RunContext>) {
        self.0.state.runs.borrow_mut().retain(|run| !Rc::ptr_eq(run, context));
        self.all_buses().iter().for_each(|bus| bus.spare_time.lift());
        if let Some(project) = self.0.deferred.take() {
            self.update(project);
        }
    }

    pub(crate) fn for_each_bus(&self, mut visit: impl FnMut(&Bus)) {
        self.0.links.borrow().iter().for_each(|(_, protocol)| visit(protocol.bus()));
    }

    pub(crate) fn protocol(&self, link: &StationId) -> Result<Rc<dyn Protocol>, Failure> {
        let links = self.0.links.borrow();
        let found = links.iter().find(|(known, _)| known.root.id == *link);
        found.map(|(_, protocol)| protocol.clone()).ok_or(Failure::Link(LinkError::NoPort))
    }

    pub(crate) fn bus(&self, link: &StationId) -> Result<Rc<Bus>, Failure> {
        Ok(self.protocol(link)?.bus().clone())
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.0.clock
    }

    pub(crate) fn events(&self) -> &EventHub {
        &self.0.state.events
    }

    /// Gives the project that the lab is working with now.
    pub fn project(&self) -> Arc<Project> {
        self.0.state.project()
    }

    pub(crate) fn library(&self) -> &Library {
        &self.0.state.library
    }

    /// Gives the session's monotonic time.
    pub fn now(&self) -> Instant {
        self.0.clock.now()
    }

    /// Waits for `span` of the session's time, while other jobs go on.
    pub async fn sleep(&self, span: Duration) {
        self.0.clock.sleep(span.max(Duration::from_micros(1))).await;
    }

    pub(crate) fn all_buses(&self) -> Vec<Rc<Bus>> {
        self.0.links.borrow().iter().map(|(_, protocol)| protocol.bus().clone()).collect()
    }

    /// Waits until one quick query would not make a running cycle's pass late. Exchanges at
    /// [`Priority::Background`] wait for that by themselves.
    pub async fn give_way_to_cycle(&self) {
        for bus in self.all_buses() {
            bus.await_room(&StationPath::default()).await;
        }
    }

    /// Gives the instrument at this station, or the reason why it cannot be used.
    pub fn instrument(&self, id: &StationId) -> Result<Instrument, Reason> {
        if let Some(driver) = self.0.drivers.borrow().get(id) {
            return Ok(Instrument(driver.clone()));
        }
        let project = self.project();
        let found = project.station(id).ok_or_else(|| Reason::NoStation(id.clone()))?;
        let driver =
            Rc::new(Driver::new(self.protocol(&found.link.root.id)?, &found, self.0.state.clone()));
        self.0.live_status.lock().instruments.insert(id.clone(), driver.status.clone());
        self.0.drivers.borrow_mut().insert(id.clone(), driver.clone());
        Ok(Instrument(driver))
    }

    /// Waits until the state of a link or a station, or an instrument's status, is not what it is now.
    pub async fn until_status_changes(&self) {
        let snapshot = || self.0.live_status.lock().snapshot();
        let before = snapshot();
        while snapshot() == before {
            self.sleep(STATUS_PERIOD).await;
        }
    }

    /// Waits until the link's port has been opened, or has failed to.
    pub async fn link_ready(&self, link: &StationId) -> Result<(), Failure> {
        Ok(self.bus(link)?.port.ready().await?)
    }

    /// Sends a message that carries its own path, like `:dev1:dev2:*IDN?`, with no set-up of any
    /// instrument. `progress` hears of long transfers.
    pub async fn send(
        &self,
        link: &StationId,
        request: Request,
        progress: impl Fn(Transfer) + 'static,
    ) -> Result<Reply, Failure> {
        let protocol = self.protocol(link)?;
        let route = Route::parse(&request.message).map_err(Unsendable::Route);
        let (path, length) = match route {
            Ok(route) => (StationPath::from(route.hops.as_slice()), route.message.len()),
            Err(mistake) if protocol.bus().abilities.has_nodes => return Err(mistake.into()),
            Err(_) => (StationPath::default(), request.message.len()),
        };
        let request = request.without_path(length);
        let mut lock = protocol.lock_station(&path, Priority::Operator).await;
        lock.on_progress(Rc::new(progress));
        if let Some(guard) = Guard::of(&self.project(), self.library(), link) {
            guard.admit(&lock, &request.message, false).await?;
        }
        lock.ask(&request).await
    }

    /// Gives up to 20 lines that a lone instrument has sent beside its replies since the last call.
    /// One that begins within `wait` is among them.
    pub async fn unasked_lines(&self, link: &StationId, wait: Duration) -> Vec<Reply> {
        let Ok(protocol) = self.protocol(link) else { return Vec::new() };
        protocol.hear_unasked(Priority::Operator, wait).await;
        let lines = protocol.take_unasked().into_iter();
        lines.map(|bytes| Reply { bytes, measured_at: self.now() }).collect()
    }

    /// Pings a node of the project, which keeps its state in the tree fresh. No instrument sees it.
    pub async fn ping(
        &self,
        link: &StationId,
        path: &StationPath,
    ) -> Result<fieldbench_wire::Kind, Failure> {
        let protocol = self.protocol(link)?;
        protocol.nodes()?.ping(path, Priority::Background, protocol.bus().settings.timeout).await
    }

    /// Pings a node, and learns what it can do if that is not known, which makes its first use quicker.
    pub async fn check_presence(
        &self,
        link: &StationId,
        path: &StationPath,
    ) -> Result<(), Failure> {
        self.ping(link, path).await?;
        self.protocol(link)?.nodes()?.node_abilities(path, Priority::Background).await.map(drop)
    }

    /// Starts every station's counts and histogram afresh, as after a repair.
    pub fn reset_health(&self, link: &StationId) {
        let Ok(bus) = self.bus(link) else { return };
        let mut health = bus.health.lock();
        (health.traffic.strays, health.traffic.dropped) = (0, 0);
        for station in health.stations.values_mut() {
            (station.answered, station.failures, station.histogram) = Default::default();
        }
    }

    /// Works on the link's simulator, or gives `None` if the link is a real one.
    pub fn with_simulator<T>(
        &self,
        link: &StationId,
        work: impl FnOnce(&mut Simulator) -> T,
    ) -> Option<T> {
        self.bus(link).ok()?.port.with_simulator(work)
    }

    /// Gives the instruments' front panels back.
    pub async fn return_to_local(&self) {
        let instruments: Vec<_> =
            self.0.drivers.borrow().values().cloned().map(Instrument).collect();
        let releases = instruments
            .iter()
            .map(async |instrument| instrument.lock(Priority::Operator).await.release().await);
        unless(join_all(releases), self.sleep(LEAVING_TIME)).await;
    }

    /// Leaves the equipment as others expect to find it, and closes the ports.
    pub(crate) async fn leave(&self) {
        self.0.is_leaving.set(true);
        let give_up = self.now() + CLEAN_UP_TIME;
        while self.is_running() && self.now() < give_up {
            self.sleep(STATUS_PERIOD / 10).await;
        }
        self.return_to_local().await;
        let links = self.0.links.borrow().clone();
        let closing = join_all(links.iter().map(|(_, protocol)| protocol.close()));
        unless(closing, self.sleep(LEAVING_TIME / 3)).await;
        links.iter().for_each(|(_, protocol)| protocol.bus().port.close());
    }
}
