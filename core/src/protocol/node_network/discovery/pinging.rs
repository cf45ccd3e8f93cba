//! The host pings a subnet address by address where its master does not scan it.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use fieldbench_wire::extension::variable::{MODULE_NAME, PING_TIMEOUT_MS};
use fieldbench_wire::frame::LAST_ADDRESS;
use fieldbench_wire::{Exception, Kind, scpi};

use super::{Search, Subnet};
use crate::base::StationPath;
use crate::executor::Priority;
use crate::project::StationKind;
use crate::protocol::node_network::scanning::PingResult;
use crate::protocol::scan::{Finding, Method, time};
use crate::protocol::{Failure, NodeAbilities};

const IMPOSSIBLE_ADDRESS: u8 = LAST_ADDRESS + 1;
/// This many garbled answers in a row from one address make a conflict.
const TRIES: u32 = 3;
/// This many garbled addresses in a row are noise.
const NOISY_RUN: u32 = 8;
/// How many addresses back a late answer may have come from, in a hurried scan.
const LOOK_BACK: u8 = 8;
/// How many addresses are tried below a system master that gives no sign of life.
const TOKEN_ADDRESSES: usize = 8;
/// How long a late answer is listened for.
const LINGER: Duration = Duration::from_millis(150);
/// The longest wait that a master's variable 253 can hold.
const LONGEST_WAIT: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Presence {
    Station,
    Nobody,
    Garbled,
}

/// How the masters on the way treat a PING to one subnet.
#[derive(Clone, Copy)]
struct Way {
    per_level: Duration,
    /// What they answer for an address that cannot exist.
    for_nobody: Option<Exception>,
}

impl Search<'_> {
    fn usual_way(&self, master: &StationPath) -> Way {
        let per_level = match self.network.is_next_to_the_pc(&master.child(1)) {
            true => self.link.timeout,
            false => self.network.routed_wait(),
        };
        Way { per_level, for_nobody: None }
    }

    /// Learns the way to a subnet, or gives `None` if its master answers even for empty addresses.
    async fn way_to(&self, master: &StationPath) -> Result<Option<Way>, Failure> {
        let mut way = self.usual_way(master);
        let nobody = master.child(IMPOSSIBLE_ADDRESS);
        if self.network.is_next_to_the_pc(&nobody) {
            return Ok(Some(way));
        }
        match self.network.ping_address(&nobody, way.per_level, false).await? {
            PingResult::Answer(_) => return Ok(None),
            PingResult::Refusal(exception) => way.for_nobody = Some(exception),
            PingResult::Silence | PingResult::Garble => {}
        }
        if way.for_nobody == Some(Exception::CannotRoute) {
            way.per_level =
                way.per_level.max(self.ping_timeout_of(master).await.unwrap_or_default());
        }
        Ok(Some(way))
    }

    /// A master may have been given a longer wait than the usual one.
    async fn ping_timeout_of(&self, master: &StationPath) -> Option<Duration> {
        let abilities = self.network.node_abilities(master, Priority::Background).await.ok();
        abilities.filter(|abilities| *abilities != NodeAbilities::Classic)?;
        let millis = scpi::integer(&self.builtin(master, PING_TIMEOUT_MS).await?)?;
        Some(Duration::from_millis(millis).min(LONGEST_WAIT))
    }

    async fn builtin(&self, master: &StationPath, number: u8) -> Option<Vec<u8>> {
        let query = format!("VAR? {number}");
        let reply = self.network.ask_scanner(master, query.as_bytes(), Priority::Background).await;
        reply.ok().map(|reply| reply.bytes)
    }

    /// Pings one address once, and lists the station if there is one.
    async fn try_address(
        &self,
        subnet: &Subnet,
        address: u8,
        way: Way,
    ) -> Result<Presence, Failure> {
        use Exception::{Busy, CannotRoute, DamagedBelow, NodeSilent, Unexplained};
        let path = subnet.master.child(address);
        let is_expected = self.plan.method == Method::Recheck;
        let kind = match self.network.ping_address(&path, way.per_level, is_expected).await? {
            PingResult::Silence => return Ok(Presence::Nobody),
            PingResult::Garble => return Ok(Presence::Garbled),
            PingResult::Answer(Kind::Unidentified) => return self.examine(subnet, address).await,
            PingResult::Answer(kind) => kind,
            PingResult::Refusal(_) if self.network.is_next_to_the_pc(&path) => Kind::Unidentified,
            PingResult::Refusal(exception) if way.for_nobody == Some(exception) => {
                return Ok(Presence::Nobody);
            }
            PingResult::Refusal(NodeSilent | CannotRoute | Unexplained) => {
                return Ok(Presence::Nobody);
            }
            PingResult::Refusal(DamagedBelow | Busy) => return Ok(Presence::Garbled),
            PingResult::Refusal(_) => Kind::Unidentified,
        };
        self.admit(subnet, address, kind.into(), true).await;
        Ok(Presence::Station)
    }

    /// Lists a station that has answered without saying what it is. A classic bridge gives itself
    /// away by refusing to route to an impossible address, where a classic slave answers.
    async fn examine(&self, subnet: &Subnet, address: u8) -> Result<Presence, Failure> {
        let path = subnet.master.child(address);
        let wait = self.network.routed_wait();
        // A classic system master's lines carry no check, so a line of noise could pass for one answer.
        let is_unchecked = self.network.has_classic_master();
        let ping = async |path: &StationPath| self.network.ping_address(path, wait, false).await;
        if is_unchecked && !matches!(ping(&path).await?, PingResult::Answer(_)) {
            return Ok(Presence::Garbled);
        }
        let known = self.scan.known(&path).map(|station| station.kind.has_subnet());
        let is_bridge = match known
            .filter(|is_bridge| *is_bridge || self.plan.method == Method::Recheck)
        {
            Some(is_bridge) => is_bridge,
            None => match ping(&path.child(IMPOSSIBLE_ADDRESS)).await? {
                PingResult::Refusal(Exception::Unexplained | Exception::CannotRoute) => true,
                PingResult::Refusal(Exception::NodeSilent) => self.network.is_next_to_the_pc(&path),
                PingResult::Silence => is_unchecked,
                _ => false,
            },
        };
        let kind = if is_bridge { StationKind::Bridge } else { StationKind::Unidentified };
        self.admit(subnet, address, kind, false).await;
        Ok(Presence::Station)
    }

    /// Pings an address with the full wait until its answer is clear, or is clearly a conflict.
    pub(super) async fn settle_address(
        &self,
        subnet: &Subnet,
        address: u8,
    ) -> Result<Presence, Failure> {
        self.settle_by(subnet, address, self.usual_way(&subnet.master)).await
    }

    async fn settle_by(&self, subnet: &Subnet, address: u8, way: Way) -> Result<Presence, Failure> {
        let path = subnet.master.child(address);
        // One PING may be lost to noise, and a station that should be there is worth another.
        let mut may_be_lost = self.scan.known(&path).is_some();
        for _ in 0..TRIES {
            match self.try_address(subnet, address, way).await? {
                Presence::Nobody if std::mem::take(&mut may_be_lost) => {}
                Presence::Garbled => may_be_lost = false,
                presence => return Ok(presence),
            }
        }
        self.scan.report(Finding::Conflict(path));
        Ok(Presence::Garbled)
    }

    pub(super) async fn recheck(&self, subnet: &Subnet) -> Result<(), Failure> {
        let known = self.scan.known_below(&subnet.master);
        for (done, address) in known.iter().enumerate() {
            self.expect_pings(&subnet.master, known.len() - done, true);
            self.settle_address(subnet, *address).await?;
        }
        Ok(())
    }

    fn expect_pings(&self, master: &StationPath, count: usize, are_answered: bool) {
        let (level, count) = (master.len() + 1, u32::try_from(count).unwrap_or(u32::MAX));
        let model = time::pinging(self.link, self.plan.method, level);
        let bus_time =
            model.subnet(count, count * u32::from(are_answered), time::hops(self.link, level));
        self.scan.expect_bus_time(master, bus_time);
    }

    pub(super) async fn ping_range(
        &self,
        subnet: &Subnet,
        addresses: RangeInclusive<u8>,
    ) -> Result<(), Failure> {
        let master = &subnet.master;
        self.expect_pings(master, addresses.len(), false);
        let Some(way) = self.way_to(master).await? else {
            self.scan.report(Finding::NoRouting(master.clone()));
            return Ok(());
        };
        let is_own_bus = self.network.is_next_to_the_pc(&master.child(1));
        let is_hurried = is_own_bus && self.plan.method == Method::Fast;
        let hurry = Way { per_level: time::own_wait(self.link, self.plan.method), ..way };
        let seems_dead = master.is_empty()
            && self.plan.method != Method::Simple
            && self.network.has_classic_master()
            && self.builtin(master, MODULE_NAME).await.is_none();
        let (mut disturbed, mut garbled_run) = (Vec::new(), 0);
        for (done, address) in addresses.clone().enumerate() {
            if seems_dead && done == TOKEN_ADDRESSES && self.scan.sightings().is_empty() {
                self.scan.report(Finding::NoMaster);
                return Ok(());
            }
            self.expect_pings(master, addresses.len() - done, false);
            let presence = match is_hurried && self.scan.known(&master.child(address)).is_none() {
                true => self.try_address(subnet, address, hurry).await?,
                false => self.settle_by(subnet, address, way).await?,
            };
            garbled_run = if presence == Presence::Garbled { garbled_run + 1 } else { 0 };
            if garbled_run == NOISY_RUN {
                self.scan.report(Finding::Noise(master.clone()));
                return Ok(());
            }
            disturbed.extend((presence == Presence::Garbled && is_hurried).then_some(address));
        }
        if is_own_bus {
            self.look_again(subnet, &addresses, &disturbed).await?;
        }
        Ok(())
    }

    /// Follows up the late answers on the PC's own bus. Each is only a hint: the address is listed
    /// if it answers a PING of its own.
    async fn look_again(
        &self,
        subnet: &Subnet,
        addresses: &RangeInclusive<u8>,
        disturbed: &[u8],
    ) -> Result<(), Failure> {
        // All earlier answers must be in before an address is asked again.
        let mut late = self.network.latecomers(self.link.timeout.min(LINGER)).await?;
        if !(late.is_empty() && disturbed.is_empty()) {
            late.extend(self.network.latecomers(self.link.timeout).await?);
        }
        let mut settled = BTreeSet::new();
        for &address in late.iter().filter(|address| addresses.contains(address)) {
            settled.insert(address);
            self.check_for_twin(subnet, address).await?;
        }
        for &heard_at in disturbed {
            // The answer may have spoilt this PING or the next, and came from one before.
            let mut is_explained =
                late.iter().any(|a| (*a..=a.saturating_add(LOOK_BACK)).contains(&heard_at));
            for address in (heard_at.saturating_sub(LOOK_BACK)..=heard_at.saturating_add(1)).rev() {
                let is_open =
                    addresses.contains(&address) && !self.scan.has_seen(&[address].into());
                if is_open && (address >= heard_at || !is_explained) && settled.insert(address) {
                    let presence = self.settle_address(subnet, address).await?;
                    is_explained |= match presence {
                        Presence::Station => address < heard_at,
                        Presence::Garbled => address <= heard_at,
                        Presence::Nobody => false,
                    };
                }
            }
        }
        if self.plan.method != Method::Fast {
            for address in
                addresses.clone().filter(|address| self.scan.has_seen(&[*address].into()))
            {
                self.check_for_twin(subnet, address).await?;
            }
        }
        Ok(())
    }

    /// Two stations of unequal speed on one address do not garble each other: one answers after the other.
    async fn check_for_twin(&self, subnet: &Subnet, address: u8) -> Result<(), Failure> {
        if self.settle_address(subnet, address).await? == Presence::Station
            && self.network.latecomers(LINGER).await?.contains(&address)
        {
            self.scan.report(Finding::Conflict([address].into()));
        }
        Ok(())
    }
}
