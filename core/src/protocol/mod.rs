//! A protocol carries whole transactions over one link, queued by priority.
//!
//! An *exchange* is one request and its answer on the wire, and holds the bus. A *transaction* is
//! all the exchanges for one message, and holds only its station.

mod adam;
mod bus;
mod direct;
mod failure;
mod framing;
mod lock;
mod messages;
mod node_network;
mod raw;
mod request;
pub(crate) mod scan;
mod trial;

pub(crate) use bus::{Bus, LinkHealth, Settings};
pub use bus::{Rehearsal, StationHealth, Traffic};
pub(crate) use direct::LineProfile;
pub use failure::{Damage, Failure, FailureKind, Garbled, Unsendable};
pub use framing::Framing;
pub(crate) use framing::Target;
pub(crate) use lock::StationLock;
pub(crate) use node_network::{
    NodeAbilities, NodeNetwork, NodeScan, QUICK, path_in, poll_pause, whole_frame, with_path,
};
pub(crate) use raw::{Burst, Heard, HeldWire};
pub use request::{Reply, Request, Transfer};
pub(crate) use scan::Scan;
pub(crate) use trial::Trial;

use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::Instant;

use self::failure::ExchangeError;
use self::scan::Plan;
use crate::base::StationPath;
use crate::executor::{Clock, Pending, Priority};
use crate::project::{Link, Mode};
use crate::transport::Port;

/// Instruments hold off the sender at about 100 characters, so longer messages need pacing.
pub(crate) const INPUT_BUFFER: usize = 90;

/// A transaction ends in a reply, or in a failure that says whether the request was sent.
type Outcome<'a> = Pending<'a, Result<Reply, ExchangeError>>;

/// A factory opens a protocol, and knows what can be said of it without any equipment.
pub(crate) struct Factory {
    open: fn(Rc<Bus>) -> Rc<dyn Protocol>,
    /// This is how its messages are composed.
    framing: Framing,
    /// It tells where the equipment will take these bytes, if they are exactly one message.
    pub(crate) target_of: fn(&[u8], &Link) -> Option<Target>,
    /// It predicts the time of a scan, if the link holds what the project says.
    pub(crate) scan_time: fn(&Link, Plan) -> Duration,
}

pub(crate) fn factory(mode: Mode) -> &'static Factory {
    match mode {
        Mode::Modbus => &node_network::PC_AS_MASTER,
        Mode::Scpi => &node_network::SYSTEM_MASTER,
        Mode::Direct => &direct::FACTORY,
        Mode::Adam => &adam::FACTORY,
    }
}

/// Starts speaking the link's protocol on its port.
pub(crate) fn open(link: &Link, clock: &Clock, port: Port) -> Rc<dyn Protocol> {
    let bus = Bus::new(link, clock, port);
    match bus.port.messages() {
        Some(port) => messages::open(bus, port),
        None => (factory(link.mode).open)(bus),
    }
}

/// This is an open link. A protocol needs only the first three methods; the rest are optional.
pub(crate) trait Protocol {
    fn bus(&self) -> &Rc<Bus>;

    /// Takes a checked request to the locked station, and gives its reply. Dropping the future must
    /// leave the protocol knowing what answer may still come.
    fn transact<'a>(&'a self, lock: &'a StationLock, request: &'a Request) -> Outcome<'a>;

    /// Searches the link without changing any instrument, and tells whether it came to its end.
    fn discover<'a>(&'a self, scan: &'a Scan<'_>) -> Pending<'a, Result<bool, Failure>>;

    /// Refuses a request before any of it is sent.
    fn check(&self, path: &StationPath, request: &Request) -> Result<(), Unsendable> {
        if path.is_empty() { request.check_whole(path) } else { Err(Unsendable::NoNodes) }
    }

    /// Finds out where a transaction has failed.
    fn explain<'a>(&'a self, _: &'a StationLock, error: ExchangeError) -> Pending<'a, Failure> {
        Box::pin(std::future::ready(error.failure))
    }

    /// Leaves the equipment as other programs expect to find it.
    fn close(&self) -> Pending<'_, ()> {
        nothing()
    }

    /// Gives access to the nodes themselves, on a link that has them.
    fn nodes(&self) -> Result<&NodeNetwork, Failure> {
        Err(Unsendable::NoNodes.into())
    }

    /// Lets earlier traffic end, before raw bytes are sent.
    fn settle(&self) -> Pending<'_, Result<(), Failure>> {
        Box::pin(self.bus().await_quiet())
    }

    /// Tells how long a station may take, however little time the operator has given it.
    fn usual_wait(&self) -> Duration {
        self.bus().settings.timeout
    }

    /// Marks the link as out of step, since these raw bytes are about to be sent.
    fn note_raw(&self, _bytes: &[u8], _left_by: Instant) {}

    /// Notes that the raw bytes have had their whole answer.
    fn note_raw_answer(&self) {}

    /// Notes that other line settings have been tried.
    fn note_trial(&self) {}

    /// Forgets what it has learnt of this station, or of all.
    fn forget(&self, _: Option<&StationPath>) {}

    /// Takes on how a lone instrument ends its lines and recovers.
    fn set_profile(&self, _: LineProfile) {}

    /// Counts the lines that may have been the banner of a restart.
    fn restarts(&self) -> u64 {
        0
    }

    /// Gets back in step, since the last reply made no sense.
    fn doubt_reply(&self) {}

    /// Takes in what a lone instrument has sent unasked, or begins to within `wait`.
    fn hear_unasked(&self, _: Priority, _wait: Duration) -> Pending<'_, ()> {
        nothing()
    }

    /// Gives the latest lines from a lone instrument that were no reply.
    fn take_unasked(&self) -> Vec<Vec<u8>> {
        Vec::new()
    }

    /// Waits for the next line from a lone instrument that only talks.
    fn listen<'a>(
        &'a self,
        _: &'a StationLock,
        _limit: Duration,
    ) -> Pending<'a, Result<Reply, Failure>> {
        Box::pin(async { Err(Unsendable::NoNodes.into()) })
    }
}

/// An epoch ends whenever what is behind the port may have been switched off and on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Epoch {
    connection: u64,
    restarts: u64,
}

impl dyn Protocol {
    pub(crate) fn epoch(&self) -> Epoch {
        Epoch { connection: self.bus().port.connection(), restarts: self.restarts() }
    }
}

fn nothing() -> Pending<'static, ()> {
    Box::pin(async {})
}
