//! A master scans its own subnet, and the host reads the list of what it has found.

use std::ops::RangeInclusive;
use std::time::Duration;

use fieldbench_wire::extension::{Found, ScanOrder};
use fieldbench_wire::frame::encoded_len;
use fieldbench_wire::timing::BROADCAST_PAUSE;
use fieldbench_wire::{Instant, Kind};

use super::{Search, Subnet};
use crate::base::StationPath;
use crate::executor::Priority;

use crate::protocol::scan::time::{self, TimeModel};
use crate::protocol::{Failure, NodeScan};

/// A system master's own list is read this often, since that costs its bus nothing.
const TOP_LIST_PAUSE: Duration = Duration::from_millis(300);
/// Reading a bridge's list holds up the scans above it. So it is read at the end, and in a long scan
/// also once the low addresses, where most stations are, have been tried.
const EARLY_LOOK: Duration = Duration::from_secs(10);
/// The characters of a scan order, as each bridge repeats it.
const ORDER_CHARACTERS: usize = encoded_len("NODE:SCAN 1234,1,247,500".len());

impl Search<'_> {
    pub(super) fn node_scan(
        &self,
        master: &StationPath,
        order: ScanOrder,
        began: Instant,
    ) -> NodeScan {
        let lines = master.hops().filter_map(|hop| self.scan.known(&hop)?.line);
        let line = lines.last().unwrap_or(self.link.line);
        let pace = TimeModel::new(line, order.wait).subnet(1, 0, 1);
        NodeScan::follow(self.network, master, order, Priority::Background, pace, began)
    }

    /// Collects what the master finds. Gives the addresses that are left if it cannot scan.
    pub(super) async fn read_list(
        &self,
        subnet: &Subnet,
    ) -> Result<Option<RangeInclusive<u8>>, Failure> {
        let master = &subnet.master;
        let on_its_way =
            self.link.line.time_for(ORDER_CHARACTERS * master.len()) + 2 * BROADCAST_PAUSE;
        let began = self.broadcast_at.get().unwrap_or(self.clock.now()) + on_its_way;
        let mut scan = self.node_scan(master, self.order, began);
        match self.follow(subnet, &mut scan, began).await {
            Err(failure) if failure.ends_a_scan() => return Err(failure),
            Ok(()) | Err(_) => {}
        }
        // A hurried scan can miss a slow station, so those that should be there get the full wait.
        let is_listed = |address: &u8| {
            self.plan.range.addresses().contains(address)
                && scan.unread().is_none_or(|unread| !unread.contains(address))
        };
        for address in self.scan.known_below(master).into_iter().filter(is_listed) {
            if !self.scan.has_seen(&master.child(address)) {
                self.settle_address(subnet, address).await?;
            }
        }
        Ok(scan.unread())
    }

    async fn follow(
        &self,
        subnet: &Subnet,
        scan: &mut NodeScan,
        began: Instant,
    ) -> Result<(), Failure> {
        let master = &subnet.master;
        if self.broadcast_at.get().is_none() {
            self.addressed.borrow_mut().push(master.clone());
            scan.start().await?;
        }
        let mut early_look = Some(began + EARLY_LOOK);
        while scan.unread().is_some() {
            let bus_time = time::list_reading(self.link, master.len());
            self.scan.expect(master, scan.ends_at() + bus_time, bus_time);
            let look = match master.is_empty() {
                true => Some(self.clock.now() + TOP_LIST_PAUSE),
                false => early_look.take(),
            };
            self.clock.sleep_until(look.map_or(scan.ends_at(), |at| at.min(scan.ends_at()))).await;
            for found in scan.read().await? {
                self.take_entry(subnet, found).await?;
            }
        }
        Ok(())
    }

    async fn take_entry(
        &self,
        subnet: &Subnet,
        Found { address, code }: Found,
    ) -> Result<(), Failure> {
        match u8::try_from(code).ok().and_then(Kind::from_list_type) {
            Some(Kind::Unidentified) | None => self.settle_address(subnet, address).await.map(drop),
            Some(kind) => {
                self.admit(subnet, address, kind.into(), true).await;
                Ok(())
            }
        }
    }
}
