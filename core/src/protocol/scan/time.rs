//! This module predicts how long discovery takes.

use std::time::Duration;

use fieldbench_wire::frame::encoded_len;
use fieldbench_wire::timing::{self, LEVEL_TIMEOUT};
use fieldbench_wire::{CharFormat, LineSettings};

use super::{Method, Plan};
use crate::project::{Link, StationKind};

/// What a USB adapter may add before the PC sees an answer's first character.
pub(crate) const USB_LATENCY: Duration = Duration::from_millis(18);

/// A hurried scan's wait for a module to begin its answer.
pub(crate) const MODULE_WAIT: Duration = Duration::from_millis(20);

/// This is the published model of a scan's time: n addresses, k stations, level j, timeout T,
/// answer time Tf and request time Tq(i) give `(n - k)·j·T + n·ΣTq(i) + k·j·Tf`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeModel {
    line: LineSettings,
    timeout: Duration,
    request_characters: usize,
    answer_characters: usize,
    /// What each further level adds to a request.
    path_characters: usize,
    /// The last master reports an empty address, so T is spent once and not at every level.
    reports_silence: bool,
}

impl TimeModel {
    /// Takes the published figures: T = 0.5 s, 10-bit characters, 16-byte frames, 7 bytes a level.
    pub fn published(baud: u32) -> Self {
        Self {
            line: LineSettings::new(baud, CharFormat::F7E1),
            timeout: LEVEL_TIMEOUT,
            request_characters: 16,
            answer_characters: 16,
            path_characters: 7,
            reports_silence: false,
        }
    }

    /// Makes the model for the frames that Fieldbench sends, with this wait at an empty address.
    pub(crate) fn new(line: LineSettings, timeout: Duration) -> Self {
        Self {
            line,
            timeout,
            request_characters: encoded_len(0),
            answer_characters: encoded_len("SLV".len()),
            path_characters: 2 * "dev123:".len(),
            reports_silence: true,
        }
    }

    /// Gives Tq, the time that the top bus takes to carry a request for a station at this level.
    pub fn request(&self, level: u32) -> Duration {
        let further = level.saturating_sub(1) as usize;
        self.line.time_for(self.request_characters + further * self.path_characters)
    }

    /// Gives the time to ping `addresses` of a subnet at `level`, of which `stations` answer.
    pub fn subnet(&self, addresses: u32, stations: u32, level: u32) -> Duration {
        let answer = self.line.time_for(self.answer_characters);
        let silence = match self.reports_silence {
            true => self.timeout + answer * level.saturating_sub(1),
            false => self.timeout * level,
        };
        let requests: Duration = (1..=level).map(|hop| self.request(hop)).sum();
        silence * addresses.saturating_sub(stations)
            + requests * addresses
            + answer * stations * level
    }

    /// Gives the most stations that this many levels can hold, or `None` beyond 64 bits.
    pub fn most_stations(addresses: u64, levels: u32) -> Option<u64> {
        (1..=levels).try_fold(0u64, |sum, level| sum.checked_add(addresses.checked_pow(level)?))
    }
}

/// The wait at each address of the top bus while the PC is its master.
pub(crate) fn own_wait(link: &Link, method: Method) -> Duration {
    match method {
        Method::Fast if link.abilities().has_modules => MODULE_WAIT + USB_LATENCY,
        Method::Fast => timing::fast_scan_wait(link.line) + USB_LATENCY,
        _ => link.timeout,
    }
}

/// The model for the host's own pings to a subnet at `level`.
pub(crate) fn pinging(link: &Link, method: Method, level: usize) -> TimeModel {
    let is_own = level == 1 && !link.abilities().has_system_master;
    let wait = if is_own { own_wait(link, method) + link.pause } else { LEVEL_TIMEOUT };
    TimeModel::new(link.line, wait)
}

/// The levels that a request passes: a system master's text port is one more.
pub(crate) fn hops(link: &Link, level: usize) -> u32 {
    u32::try_from(level)
        .unwrap_or(u32::MAX)
        .saturating_add((link.abilities().has_system_master).into())
}

/// Gives the time to fetch the list of a master at `level`.
pub(crate) fn list_reading(link: &Link, level: usize) -> Duration {
    let request_and_list =
        encoded_len("NODE:FOUN? 1".len()) + encoded_len("1234,248,1:0,2:0".len());
    let model = TimeModel::new(link.line, Duration::ZERO);
    let level = u32::try_from(level).unwrap_or(u32::MAX);
    (1..=level).map(|hop| model.request(hop) + link.line.time_for(request_and_list)).sum()
}

/// Gives the time to ask a node at `level` what it can do, and its instrument for its name.
pub(crate) fn identifying(link: &Link, level: usize) -> Duration {
    const EXCHANGES: u32 = 3;
    list_reading(link, level) * EXCHANGES
}

/// Gives the time to ask every instrument of the project for its name, if the plan does that.
pub(crate) fn identifying_all(link: &Link, plan: Plan) -> Duration {
    let asked = link
        .stations()
        .filter(|found| plan.identify && found.station.kind == StationKind::Instrument);
    asked.map(|found| identifying(link, found.path.len())).sum()
}

/// Gives the time to ping `addresses` below a master at `level`, of which `stations` answer.
pub(crate) fn pinging_below(
    link: &Link,
    plan: Plan,
    level: usize,
    stations: usize,
    addresses: u32,
) -> Duration {
    let stations = u32::try_from(stations).unwrap_or(u32::MAX).min(addresses);
    pinging(link, plan.method, level + 1).subnet(addresses, stations, hops(link, level + 1))
}

/// Gives the time to ping each station that the project has.
pub(crate) fn rechecking(link: &Link, plan: Plan) -> Duration {
    link.stations().skip(1).map(|found| pinging_below(link, plan, found.path.len() - 1, 1, 1)).sum()
}
