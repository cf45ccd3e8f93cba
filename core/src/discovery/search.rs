//! One scan from start to end: which subnets are looked at, and by whom.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;
use fieldbench_wire::extension::ScanOrder;
use fieldbench_wire::route::MAX_DEPTH;
use futures::channel::mpsc;
use futures::{StreamExt, TryStreamExt};

use super::{Finding, Method, Monitor, Plan, Sighting, Survey, time};
use crate::base::StationPath;
use crate::executor::unless;
use crate::lab::Lab;
use crate::project::{Link, Mode, Project, Station, StationKind};
use crate::protocol::{Bus, Failure, NodeScan};

/// How long a cancelled scan may take to tell the nodes.
const STOPPING_TIME: Duration = Duration::from_secs(2);

/// A subnet to be searched. The search ends when none is left that could lead to another.
pub(super) struct Subnet {
    pub(super) master: StationPath,
    /// Whether its master may be able to scan by itself.
    pub(super) may_scan: bool,
    more: mpsc::UnboundedSender<Subnet>,
}

/// What remains to be done for one station.
#[derive(Clone, Copy, Default)]
pub(super) struct Outstanding {
    /// When the master's own scan ends. These run side by side.
    pub(super) scanned_at: Instant,
    /// The time that it needs on the top bus. These add up.
    pub(super) bus_time: Duration,
}

pub(super) struct Search<'a> {
    pub(super) lab: &'a Lab,
    pub(super) project: &'a Project,
    pub(super) link: &'a Link,
    pub(super) bus: Rc<Bus>,
    pub(super) plan: Plan,
    monitor: &'a Monitor,
    /// What masters are told to scan.
    pub(super) order: ScanOrder,
    /// When that was broadcast.
    pub(super) broadcast_at: Cell<Option<Instant>>,
    /// The masters that were told one by one.
    pub(super) addressed: RefCell<Vec<StationPath>>,
    /// Advantech slaves look for their modules while the rest of the tree is searched.
    pub(super) module_scans: RefCell<BTreeMap<StationPath, NodeScan>>,
    pub(super) outstanding: RefCell<BTreeMap<StationPath, Outstanding>>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        lab: &'a Lab,
        project: &'a Project,
        link: &'a Link,
        plan: Plan,
        monitor: &'a Monitor,
    ) -> Result<Self, Failure> {
        let bus = lab.bus(&link.root.id)?;
        Ok(Self {
            order: bus.scan_order(&plan.range.addresses(), time::node_wait(link, plan.method)),
            lab,
            project,
            link,
            bus,
            plan,
            monitor,
            broadcast_at: Cell::default(),
            addressed: RefCell::default(),
            module_scans: RefCell::default(),
            outstanding: RefCell::default(),
        })
    }

    pub(super) async fn run(self) -> Result<Survey, Failure> {
        let began = self.lab.now();
        let cancelled = self.monitor.cancelled(self.lab, || self.update_time_left());
        let outcome = unless(self.carry_out(), cancelled).await;
        if outcome != Some(Ok(())) {
            unless(self.stop_nodes(), self.lab.sleep(STOPPING_TIME)).await;
        }
        let is_complete = outcome.transpose()?.is_some();
        Ok(self.monitor.update(|progress| {
            progress.time_left = Duration::ZERO;
            progress.survey.took = self.lab.now() - began;
            progress.survey.completed = is_complete.then_some(self.plan);
            progress.survey.clone()
        }))
    }

    async fn carry_out(&self) -> Result<(), Failure> {
        self.announce("Looking for stations");
        self.bus.port.ready().await?;
        match self.link.mode {
            Mode::Direct => self.find_lone_instrument().await,
            Mode::Adam => self.find_own_modules().await,
            Mode::Modbus | Mode::Scpi => {
                self.find_nodes().await?;
                self.announce("Identifying instruments");
                self.identify_all().await
            }
        }
    }

    async fn find_nodes(&self) -> Result<(), Failure> {
        self.bus.greet_master().await?;
        self.bus.latecomers(Duration::ZERO).await?;
        if self.nodes_scan() && self.bus.broadcast_scan(self.order).await? {
            self.broadcast_at.set(Some(self.lab.now()));
        }
        let (more, subnets) = mpsc::unbounded();
        let may_scan = self.link.abilities().has_system_master && !self.bus.has_classic_master();
        let top = Subnet { master: StationPath::default(), may_scan, more };
        let all = futures::stream::iter([top]).chain(subnets).map(Ok);
        all.try_for_each_concurrent(None, |subnet| self.search_subnet(subnet)).await
    }

    fn nodes_scan(&self) -> bool {
        matches!(self.plan.method, Method::Fast | Method::Broadcast)
    }

    async fn search_subnet(&self, subnet: Subnet) -> Result<(), Failure> {
        let unread = match self.plan.method {
            Method::Recheck => self.recheck(&subnet).await.map(|()| None)?,
            _ if subnet.may_scan && self.nodes_scan() => self.read_list(&subnet).await?,
            _ => Some(self.plan.range.addresses()),
        };
        if let Some(addresses) = unread {
            self.sweep(&subnet, addresses).await?;
        }
        self.outstanding.borrow_mut().remove(&subnet.master);
        Ok(())
    }

    /// Lists a node, and sees to it that what is below it is searched.
    pub(super) async fn admit(
        &self,
        subnet: &Subnet,
        address: u8,
        kind: StationKind,
        may_scan: bool,
    ) {
        let path = subnet.master.child(address);
        if self.has_seen(&path) {
            return;
        }
        self.record(&path, Sighting::of(kind));
        if kind.has_subnet() && path.len() < MAX_DEPTH {
            // The receiver lives as long as any subnet does.
            let _ = subnet.more.unbounded_send(Subnet {
                master: path,
                may_scan,
                more: subnet.more.clone(),
            });
        } else if kind == StationKind::Advantech {
            self.start_module_scan(&path).await;
        } else if self.plan.identify {
            let bus_time = time::identifying(self.link, path.len());
            self.set_outstanding(&path, Outstanding { bus_time, ..Outstanding::default() });
        }
    }

    /// Replaces the nodes' scans with one of no address, so that they do not slow other traffic.
    async fn stop_nodes(&self) {
        let nothing = self.bus.scan_order(&(u8::MAX..=u8::MAX), Duration::ZERO);
        // A node that misses this ends its scan by itself.
        if self.broadcast_at.get().is_some() {
            let _ = self.bus.broadcast_scan(nothing).await;
        }
        for master in self.addressed.take() {
            let _ = self.node_scan(&master, nothing, self.lab.now()).start().await;
        }
    }

    pub(super) fn known(&self, path: &StationPath) -> Option<&'a Station> {
        self.link.station_at(path)
    }

    /// The project's addresses below a master, ascending.
    pub(super) fn known_below(&self, master: &StationPath) -> std::collections::BTreeSet<u8> {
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
                // Noise explains them better.
                findings.retain(
                    |f| !matches!(f, Finding::Conflict(at) if at.parent().as_ref() == Some(master)),
                );
            }
            if !findings.contains(&finding) {
                findings.push(finding);
            }
        });
    }

    fn announce(&self, activity: &str) {
        self.monitor.update(|progress| progress.activity = activity.into());
    }

    pub(super) fn set_outstanding(&self, master: &StationPath, outstanding: Outstanding) {
        self.outstanding.borrow_mut().insert(master.clone(), outstanding);
    }

    fn update_time_left(&self) {
        let (outstanding, now) = (self.outstanding.borrow(), self.lab.now());
        let scanning = outstanding.values().map(|work| work.scanned_at - now).max();
        let on_the_bus: Duration = outstanding.values().map(|work| work.bus_time).sum();
        let time_left = scanning.unwrap_or_default().max(on_the_bus);
        self.monitor.update(|progress| progress.time_left = time_left);
    }
}
