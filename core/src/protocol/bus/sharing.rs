//! Work that can wait, such as a panel's, is kept out of a running cycle's way.

use std::time::Duration;

use fieldbench_wire::frame::MAX_DATA;

use super::Bus;
use crate::base::StationPath;
use crate::executor::{Permit, Priority};

const POLL: Duration = Duration::from_millis(10);
/// About how many characters a short query and its reply take on each level of a path.
const QUERY_CHARACTERS: usize = 150;
/// How many of those are not the reply's own bytes, which take two characters each.
const FRAMING_CHARACTERS: u128 = 100;

impl Bus {
    fn query_time(&self, path: &StationPath) -> Duration {
        self.port.settings().time_for(QUERY_CHARACTERS * path.len().max(1))
    }

    /// Tells how long an exchange may take now. One that holds up a wanted station always has room.
    fn room(&self, path: &StationPath) -> Option<Duration> {
        let least = self.query_time(path);
        let room = self.spare_time.room(self.clock.now(), least);
        room.or_else(|| self.is_station_wanted(path).then_some(least))
    }

    /// Waits until an exchange with the station would not cost the cycle a pass.
    pub(crate) async fn await_room(&self, path: &StationPath) -> Duration {
        loop {
            match self.room(path) {
                Some(room) => return room,
                None => self.clock.sleep(POLL).await,
            }
        }
    }

    /// Waits for room, and tells how many bytes of a long reply fit in it, unless a whole frame does.
    pub(in crate::protocol) async fn await_room_for_part(
        &self,
        path: &StationPath,
    ) -> Option<usize> {
        let room = self.await_room(path).await;
        let character = self.port.settings().time_for(path.len().max(1)).as_nanos().max(1);
        let bytes = (room.as_nanos() / character).saturating_sub(FRAMING_CHARACTERS) / 2;
        usize::try_from(bytes).ok().filter(|bytes| *bytes < MAX_DATA)
    }

    pub(super) async fn take_wire(&self, path: &StationPath, priority: Priority) -> Permit {
        if priority != Priority::Background {
            return self.wire.acquire(priority).await;
        }
        loop {
            self.await_room(path).await;
            let wire = self.wire.acquire(priority).await;
            if self.room(path).is_some() {
                return wire;
            }
        }
    }

    pub(super) fn book_wire(&self, wire: &Permit, held: Duration) {
        match wire.priority() {
            Priority::Cycle => self.spare_time.note_cycle_exchange(self.clock.now()),
            Priority::Background if self.wire.is_wanted() => self.spare_time.spend(held),
            Priority::Background => self.spare_time.spend(Duration::ZERO),
            Priority::Safety | Priority::Operator => {}
        }
    }

    /// Lets the exchange in hand end, so that a pass does not count it as its own.
    pub(crate) async fn await_free_wire(&self) {
        if self.spare_time.is_guarded() {
            self.wire.acquire(Priority::Cycle).await;
        }
    }
}
