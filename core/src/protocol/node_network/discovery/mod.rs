//! A tree of nodes is searched subnet by subnet, by their masters where those can scan.

mod lists;
mod modules;
mod pinging;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::Duration;

use fieldbench_wire::extension::ScanOrder;
use fieldbench_wire::route::MAX_DEPTH;
use fieldbench_wire::{Instant, timing};
use futures::channel::mpsc;
use futures::future::{try_join, try_join_all};
use futures::{StreamExt, TryStreamExt};

use super::{NodeNetwork, NodeScan};
use crate::base::StationPath;
use crate::executor::{Clock, unless};
use crate::project::{Link, StationKind};
use crate::protocol::scan::time::{self, TimeModel};
use crate::protocol::scan::{Method, Plan, Sighting};
use crate::protocol::{Failure, Scan};

/// How long a cancelled scan may take to tell the nodes.
const STOPPING_TIME: Duration = Duration::from_secs(2);

/// A subnet to be searched. The search ends when none is left that could lead to another.
struct Subnet {
    master: StationPath,
    /// Whether its master may be able to scan by itself.
    may_scan: bool,
    more: mpsc::UnboundedSender<Subnet>,
}

struct Search<'a> {
    network: &'a NodeNetwork,
    scan: &'a Scan<'a>,
    clock: &'a Clock,
    link: &'a Link,
    plan: Plan,
    /// What masters are told to scan.
    order: ScanOrder,
    /// When that was broadcast.
    broadcast_at: Cell<Option<Instant>>,
    /// The masters that were told one by one.
    addressed: RefCell<Vec<StationPath>>,
    /// Advantech slaves look for their modules while the rest of the tree is searched.
    module_scans: RefCell<BTreeMap<StationPath, NodeScan>>,
}

pub(super) async fn run(network: &NodeNetwork, scan: &Scan<'_>) -> Result<bool, Failure> {
    let (clock, link, plan) = (&network.bus.clock, scan.link, scan.plan);
    let search = Search {
        order: network.scan_order(&plan.range.addresses(), node_wait(link, plan.method)),
        network,
        scan,
        clock,
        link,
        plan,
        broadcast_at: Cell::default(),
        addressed: RefCell::default(),
        module_scans: RefCell::default(),
    };
    let work = async {
        search.find_nodes().await?;
        scan.announce("Identifying instruments");
        search.identify_all().await
    };
    let outcome = scan.until_cancelled(work).await;
    if outcome != Ok(true) {
        unless(search.stop_nodes(), clock.sleep(STOPPING_TIME)).await;
    }
    outcome
}

/// The wait at each address of a scan that a node runs.
fn node_wait(link: &Link, method: Method) -> Duration {
    match method {
        Method::Fast => timing::fast_scan_wait(link.line),
        _ => link.timeout,
    }
}

pub(super) fn scan_time(link: &Link, plan: Plan) -> Duration {
    let addresses = plan.range.count();
    let masters = || link.stations().filter(|found| found.station.kind.has_subnet());
    let pinging = |level, stations| time::pinging_below(link, plan, level, stations, addresses);
    let finding = match plan.method {
        Method::Recheck => time::rechecking(link, plan),
        Method::Simple => {
            masters().map(|it| pinging(it.path.len(), it.station.stations.len())).sum()
        }
        method => {
            let scanning = match link.abilities().has_system_master {
                true => TimeModel::new(link.line, node_wait(link, method)).subnet(addresses, 0, 1),
                false => pinging(0, link.root.stations.len()),
            };
            let lists: Duration = masters().map(|it| time::list_reading(link, it.path.len())).sum();
            2 * timing::BROADCAST_PAUSE + scanning + lists
        }
    };
    let has_modules = link.stations().any(|found| found.station.kind == StationKind::Advantech);
    let modules = modules::scan_time(plan.method) * u32::from(has_modules && plan.identify);
    finding + time::identifying_all(link, plan).max(modules)
}

impl Search<'_> {
    async fn find_nodes(&self) -> Result<(), Failure> {
        self.network.greet_master().await?;
        self.network.latecomers(Duration::ZERO).await?;
        if self.nodes_scan() && self.network.broadcast_scan(self.order).await? {
            self.broadcast_at.set(Some(self.clock.now()));
        }
        let (more, subnets) = mpsc::unbounded();
        let may_scan =
            self.link.abilities().has_system_master && !self.network.has_classic_master();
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
            self.ping_range(&subnet, addresses).await?;
        }
        self.scan.note_done(&subnet.master);
        Ok(())
    }

    /// Lists a node, and sees to it that what is below it is searched.
    async fn admit(&self, subnet: &Subnet, address: u8, kind: StationKind, may_scan: bool) {
        let path = subnet.master.child(address);
        if self.scan.has_seen(&path) {
            return;
        }
        self.scan.record(&path, Sighting::of(kind));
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
            self.scan.expect_bus_time(&path, bus_time);
        }
    }

    /// Replaces the nodes' scans with one of no address, so that they do not slow other traffic.
    async fn stop_nodes(&self) {
        let nothing = self.network.scan_order(&(u8::MAX..=u8::MAX), Duration::ZERO);
        // A node that misses this ends its scan by itself.
        if self.broadcast_at.get().is_some() {
            let _ = self.network.broadcast_scan(nothing).await;
        }
        for master in self.addressed.take() {
            let _ = self.node_scan(&master, nothing, self.clock.now()).start().await;
        }
    }

    async fn identify_all(&self) -> Result<(), Failure> {
        let sightings = self.scan.sightings();
        let of_kinds = |kinds: &'static [StationKind]| {
            sightings.iter().filter(move |(_, sighting)| kinds.contains(&sighting.kind))
        };
        let instruments = of_kinds(&[StationKind::Instrument, StationKind::Unidentified])
            .filter(|(path, _)| self.plan.identify && self.scan.may_know_scpi(path))
            .map(|(path, sighting)| self.scan.identify(path, sighting.kind));
        let slaves = of_kinds(&[StationKind::Advantech]).map(|(path, _)| self.find_modules(path));
        try_join(try_join_all(instruments), try_join_all(slaves)).await.map(drop)
    }
}
