//! The monitor keeps a link's traffic, message by message.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use super::Record;
use super::splitter::Splitter;
use crate::executor::Shared;
use crate::lab::Lab;
use crate::project::StationId;
use crate::transport::Leg;

/// How often an unfinished message is looked at, to see whether it has stalled.
const TICK: Duration = Duration::from_millis(250);

/// A traffic log holds a monitor's latest records. A copy shares them, so it is cheap.
#[derive(Clone, Debug, Default)]
pub struct TrafficLog {
    records: VecDeque<Arc<Record>>,
    next_number: u64,
}

impl TrafficLog {
    /// A log keeps this many records, and drops the oldest beyond that.
    pub const CAPACITY: usize = 20_000;

    fn push(&mut self, record: Record) {
        if self.records.len() == Self::CAPACITY {
            self.records.pop_front();
        }
        self.records.push_back(Arc::new(Record { number: self.next_number, ..record }));
        self.next_number += 1;
    }

    /// Gives the number that the next record will have.
    pub fn next_number(&self) -> u64 {
        self.next_number
    }

    /// Gives the records from this number on, oldest first.
    pub fn since(&self, number: u64) -> impl DoubleEndedIterator<Item = &Arc<Record>> {
        self.records.range(self.records.partition_point(|record| record.number < number)..)
    }

    /// Gives the whole exchange that this record belongs to, from the PC's request on, hop by hop.
    pub fn journey(&self, number: u64) -> Vec<Record> {
        let is_request = |record: &&Arc<Record>| record.leg == Leg::Sent;
        let earlier = self.records.iter().take_while(|record| record.number <= number);
        let Some(request) = earlier.filter(is_request).last() else { return Vec::new() };
        let mut records = vec![Record::clone(request)];
        for record in self.since(request.number + 1).take_while(|record| !is_request(record)) {
            records.push(Record::clone(record));
            if record.leg == Leg::Received {
                break;
            }
        }
        Record::along(records, crate::protocol::path_in(&request.bytes).as_ref())
    }
}

/// A monitor shows any thread the traffic that [`Lab::monitor`] records. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Monitor(Shared<TrafficLog>);

impl Monitor {
    /// Gives the number that the next record will have.
    pub fn next_number(&self) -> u64 {
        self.0.lock().next_number
    }

    /// Gives a copy of the log as it stands.
    pub fn log(&self) -> TrafficLog {
        self.0.lock().clone()
    }

    /// Gives the records from this number on that are still kept.
    pub fn since(&self, number: u64) -> Vec<Arc<Record>> {
        self.0.lock().since(number).cloned().collect()
    }

    /// Discards the records so far. The numbering goes on.
    pub fn clear(&self) {
        self.0.lock().records.clear();
    }
}

impl Lab {
    /// Records the link's traffic until it is cancelled or the link is removed, through any change of
    /// the link's settings. It sends nothing.
    pub async fn monitor(&self, link: &StationId, monitor: &Monitor) {
        while let Ok(bus) = self.bus(link) {
            let log = monitor.0.clone();
            let splitter =
                Splitter::new(bus.abilities, self.clock(), move |record| log.lock().push(record));
            let watcher = splitter.watcher();
            bus.port.watch(&watcher);
            while self.bus(link).is_ok_and(|present| Rc::ptr_eq(&present, &bus)) {
                self.sleep(TICK).await;
                splitter.close_if_stalled(self.now());
            }
        }
    }
}
