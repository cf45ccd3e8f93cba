//! A node can scan the bus below it by itself, while the host follows its progress.

use std::ops::RangeInclusive;
use std::time::{Duration, UNIX_EPOCH};

use fieldbench_wire::extension::{Command, Found, FoundList, ScanOrder};
use fieldbench_wire::{Instant, timing};

use super::{NodeNetwork, with_retries};
use crate::base::StationPath;
use crate::executor::Priority;
use crate::protocol::failure::ExchangeError;
use crate::protocol::{Damage, Failure, Reply, Unsendable, adam};

/// A node that has settled no address for this long, beyond its own waits, never will.
const STALL: Duration = Duration::from_secs(20);
/// A list lags its scan by the addresses that may yet be tried again.
const LIST_LAG: u32 = 3;

pub(crate) struct NodeScan {
    network: NodeNetwork,
    path: StationPath,
    order: ScanOrder,
    priority: Priority,
    /// What an empty address costs the node.
    pace: Duration,
    /// The first address that is not known yet.
    next: u16,
    /// When the scan should end, for all that is known.
    ends_at: Instant,
    advanced_at: Instant,
    /// The node has been given the order by its own address.
    was_addressed: bool,
}

impl NodeNetwork {
    /// An order whose id no node is likely to hold from an earlier scan, by this program or another.
    pub(crate) fn scan_order(&self, addresses: &RangeInclusive<u8>, wait: Duration) -> ScanOrder {
        let calendar = self.bus.clock.calendar(self.bus.clock.now());
        let millis = calendar.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let id = u16::try_from(millis % 9999).unwrap_or_default() + 1;
        ScanOrder { id, first: *addresses.start(), last: *addresses.end(), wait }
    }
}

impl NodeScan {
    /// Starts an Advantech slave's scan of all module addresses.
    pub(crate) async fn of_modules(
        network: &NodeNetwork,
        slave: &StationPath,
        wait: Duration,
        priority: Priority,
    ) -> Result<Self, Failure> {
        let order = network.scan_order(&(0..=u8::MAX), wait);
        let pace = adam::pace_behind_slave(wait);
        let mut scan = Self::follow(network, slave, order, priority, pace, network.bus.clock.now());
        scan.start().await.map(|()| scan)
    }

    /// Follows a scan that the node is taken to have begun at `began`.
    pub(crate) fn follow(
        network: &NodeNetwork,
        path: &StationPath,
        order: ScanOrder,
        priority: Priority,
        pace: Duration,
        began: Instant,
    ) -> Self {
        let mut scan = Self {
            network: network.clone(),
            path: path.clone(),
            order,
            priority,
            pace,
            next: order.first.into(),
            ends_at: began,
            advanced_at: network.bus.clock.now(),
            was_addressed: false,
        };
        scan.ends_at += pace * scan.addresses_left();
        scan
    }

    /// Gives the node the order.
    pub(crate) async fn start(&mut self) -> Result<(), Failure> {
        self.was_addressed = true;
        self.ask(&Command::Scan(self.order), |_| Some(())).await?;
        self.next = self.order.first.into();
        self.ends_at = self.network.bus.clock.now() + self.pace * self.addresses_left();
        Ok(())
    }

    fn addresses_left(&self) -> u32 {
        (u32::from(self.order.last) + 1).saturating_sub(self.next.into())
    }

    pub(crate) fn ends_at(&self) -> Instant {
        self.ends_at
    }

    /// The addresses that the node's list has not covered yet; `None` once it has covered all.
    pub(crate) fn unread(&self) -> Option<RangeInclusive<u8>> {
        let first = u8::try_from(self.next).ok().filter(|next| *next <= self.order.last)?;
        Some(first..=self.order.last)
    }

    /// What the node has found since the last call. It fails if the node cannot scan.
    pub(crate) async fn read(&mut self) -> Result<Vec<Found>, Failure> {
        let Some(unread) = self.unread() else { return Ok(Vec::new()) };
        let parse = |reply: &Reply| FoundList::parse(&reply.bytes).ok();
        let page = self.ask(&Command::Found(*unread.start()), parse).await?;
        if page.id != self.order.id {
            // The node has missed the broadcast, or has been reset since.
            return match self.was_addressed {
                true => Err(Failure::JobLost),
                false => self.start().await.map(|()| Vec::new()),
            };
        }
        let now = self.network.bus.clock.now();
        if page.next > self.next {
            (self.next, self.advanced_at) = (page.next, now);
        } else if now - self.advanced_at > STALL + self.pace * 2 * LIST_LAG {
            return Err(Failure::JobLost);
        }
        let still_to_try = self.addresses_left().saturating_sub(LIST_LAG).max(2);
        self.ends_at = if page.entries.is_full() { now } else { now + self.pace * still_to_try };
        Ok(page.entries.into_iter().filter(|found| unread.contains(&found.address)).collect())
    }

    /// Waits for the scan to end, and gives all that it found.
    pub(crate) async fn finish(&mut self) -> Result<Vec<Found>, Failure> {
        let mut found = Vec::new();
        while self.unread().is_some() {
            self.network.bus.clock.sleep_until(self.ends_at + timing::DEADLINE_MARGIN).await;
            found.extend(self.read().await?);
        }
        Ok(found)
    }

    async fn ask<T>(
        &self,
        command: &Command,
        parse: impl Fn(&Reply) -> Option<T>,
    ) -> Result<T, Failure> {
        let message = command.encode().map_err(|_| Unsendable::TooLongForFrame)?;
        let attempt = async || {
            let reply = self.network.ask_scanner(&self.path, &message, self.priority).await?;
            parse(&reply).ok_or(ExchangeError::from(Damage::Unexpected))
        };
        with_retries(attempt).await.map_err(|error| error.failure)
    }
}
