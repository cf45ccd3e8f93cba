//! A driver remembers what is known of a station between its uses.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::rc::{Rc, Weak};
use std::sync::Arc;

use fieldbench_wire::Instant;

use super::run_context::{RunContext, RunSetUp};
use super::{Reading, Reason};
use crate::base::StationPath;
use crate::base::event::{EventCode, EventHub};
use crate::description::{Configuration, Description, Library, ModuleRange};
use crate::executor::{Priority, Shared};
use crate::project::{Located, Project, Station, StationId, StationKind, Value};
use crate::protocol::{Bus, Epoch, Protocol};

const ERRORS_KEPT: usize = 50;

/// This is what the window shows of a station.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct InstrumentStatus {
    /// This is its `*IDN?` reply or module name, once it has been asked.
    pub identity: String,
    /// This is why it is being left out, while it is.
    pub offline: Option<Reason>,
    /// This is the last reading that anyone took, with its unit.
    pub latest: Option<(Reading, String)>,
    /// These are the latest entries taken from its error queue, oldest first.
    pub errors: VecDeque<String>,
}

/// What all drivers of a session share.
pub(crate) struct LabState {
    pub(crate) library: Library,
    pub(crate) project: RefCell<Arc<Project>>,
    pub(crate) events: EventHub,
    /// Set by "All outputs off", so that a cycle cannot switch them on again.
    pub(crate) outputs_held: Cell<bool>,
    /// How often all outputs have been switched off.
    pub(crate) switch_offs: Cell<u64>,
    /// The sources that read back as off the last time.
    pub(crate) known_off: RefCell<HashSet<StationId>>,
    /// These are the runs in progress.
    pub(crate) runs: RefCell<Vec<Rc<RunContext>>>,
}

/// What a driver keeps of its instrument's replies.
#[derive(Default)]
pub(super) struct Answers {
    /// The fewest words that have stood before each query's field. A banner, or a word in the place
    /// of an earlier number, shows as more.
    pub(super) fewest_words: HashMap<(Vec<u8>, u8), usize>,
    /// The layout of a talker's readings, and that of its last line.
    pub(super) layouts: [Option<(String, usize)>; 2],
}

/// How the module writes the analog value that a read action asks for.
#[derive(Clone)]
pub(super) struct Scale {
    pub(super) configuration: Configuration,
    pub(super) range: ModuleRange,
}

/// These are a meter's settings by their ids.
pub(super) type MeterSetUp = BTreeMap<&'static str, Result<Value, Reason>>;
type VariableKey = (StationPath, String, u8);

pub(crate) struct Driver {
    pub(crate) protocol: Rc<dyn Protocol>,
    pub(crate) bus: Rc<Bus>,
    pub(crate) path: StationPath,
    pub(crate) station: RefCell<Rc<Station>>,
    pub(crate) status: Shared<InstrumentStatus>,
    pub(super) lab: Rc<LabState>,
    /// From the project, or else from the instrument's identity.
    pub(super) description: RefCell<Option<Rc<Description>>>,
    /// The epoch of its bus in which it was identified and put in remote mode.
    pub(super) prepared: Cell<Option<Epoch>>,
    pub(super) is_in_remote: Cell<bool>,
    /// The measurement set-up it has, and the count of changes at which that was so.
    pub(super) configured: RefCell<Option<(Vec<String>, u64)>>,
    /// A module's range and data format, and the count of changes at which they were read.
    pub(super) module: Cell<Option<(Configuration, u64)>>,
    /// The ranges of a module's channels, by the request for each, as of the same count.
    pub(super) channel_ranges: RefCell<BTreeMap<String, Configuration>>,
    /// How modules write the variables that it reads, by slave, read action and field, with the
    /// slave's count of changes.
    pub(super) scales: RefCell<BTreeMap<VariableKey, (Option<Scale>, u64)>>,
    /// For each variable with a field: its node's count of changes of unit, and when that was first seen.
    pub(super) unit_changes: RefCell<BTreeMap<u8, (u8, Instant)>>,
    pub(super) answers: RefCell<Answers>,
    /// What a meter said of its set-up, and the count of changes at which it did.
    pub(super) meter_set_up: RefCell<Option<(MeterSetUp, u64)>>,
    /// It hears nothing for a while after some commands.
    pub(super) deaf_until: Cell<Instant>,
    /// The count of changes at which its error queue was last seen empty.
    pub(super) confirmed_at: Cell<Option<u64>>,
    /// The client whose message may have caused what is in its error queue.
    pub(super) errors_owner: RefCell<Weak<RefCell<Vec<String>>>>,
    /// It has given readings, but never an identity.
    pub(super) is_anonymous: Cell<bool>,
    /// It has given a reading since it was last prepared, so losing that is worth an event.
    pub(super) was_working: Cell<bool>,
    /// The sequence number of the last line taken from a talker.
    pub(super) last_line: Cell<Option<u16>>,
    pub(super) is_being_probed: Cell<bool>,
}

impl LabState {
    pub(crate) fn project(&self) -> Arc<Project> {
        self.project.borrow().clone()
    }
}

impl Driver {
    pub(crate) fn new(protocol: Rc<dyn Protocol>, found: &Located<'_>, lab: Rc<LabState>) -> Self {
        let project = lab.project();
        let description = lab.library.describe(&project, &found.station.model).cloned();
        Self {
            bus: protocol.bus().clone(),
            protocol,
            path: found.path.clone(),
            station: RefCell::new(Rc::new(found.station.clone())),
            status: Shared::default(),
            lab,
            description: RefCell::new(description.map(Rc::new)),
            prepared: Cell::default(),
            is_in_remote: Cell::default(),
            configured: RefCell::default(),
            module: Cell::default(),
            channel_ranges: RefCell::default(),
            scales: RefCell::default(),
            unit_changes: RefCell::default(),
            answers: RefCell::default(),
            is_anonymous: Cell::default(),
            meter_set_up: RefCell::default(),
            deaf_until: Cell::default(),
            confirmed_at: Cell::default(),
            errors_owner: RefCell::default(),
            was_working: Cell::default(),
            last_line: Cell::default(),
            is_being_probed: Cell::default(),
        }
    }

    pub(crate) fn station(&self) -> Rc<Station> {
        self.station.borrow().clone()
    }

    pub(crate) fn description(&self) -> Option<Rc<Description>> {
        self.description.borrow().clone()
    }

    /// Where its messages go: a module's go to the node above it.
    pub(super) fn node_path(&self) -> StationPath {
        let is_module = self.station().kind == StationKind::Module;
        self.path.parent().filter(|_| is_module).unwrap_or_else(|| self.path.clone())
    }

    /// Gives the messages with which the runs in progress have set the instrument up.
    pub(super) fn run_set_up(&self) -> RunSetUp {
        let mut all = RunSetUp::default();
        for run in self.lab.runs.borrow().iter() {
            if let Some(set_up) = run.set_ups.borrow().get(&self.station().id) {
                all.restored.extend_from_slice(&set_up.restored);
                all.unrestored.extend_from_slice(&set_up.unrestored);
            }
        }
        all
    }

    pub(super) fn post(&self, code: EventCode, text: &str) {
        self.lab.events.post(code, self.station().label(), text);
    }

    pub(super) fn keep_error(&self, error: &str) {
        if let Some(owner) = self.errors_owner.borrow().upgrade() {
            owner.borrow_mut().push(error.into());
        }
        let errors = &mut self.status.lock().errors;
        if errors.len() == ERRORS_KEPT {
            errors.pop_front();
        }
        errors.push_back(error.into());
    }

    pub(super) async fn until_it_hears(&self) {
        if self.bus.clock.now() < self.deaf_until.get() {
            self.bus.clock.sleep_until(self.deaf_until.get()).await;
        }
    }

    /// Assumes nothing more about the instrument, which may have been off.
    pub(crate) fn forget_state(&self) {
        self.prepared.take();
        self.configured.take();
        self.module.take();
        self.scales.take();
    }

    /// Like [`forget_state`](Self::forget_state), where nothing has gone wrong.
    pub(crate) fn start_afresh(&self) {
        self.forget_state();
        self.answers.take();
        self.was_working.set(false);
        self.is_anonymous.set(false);
    }

    pub(crate) fn is_reachable(&self) -> bool {
        self.bus.port.is_up() && self.status.lock().offline.is_none()
    }

    /// People and safety actions still try a station that is being left out.
    pub(super) fn check_online(&self, priority: Priority) -> Result<(), Reason> {
        match &self.status.lock().offline {
            Some(reason) if priority >= Priority::Cycle => {
                Err(Reason::Offline(Box::new(reason.clone())))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn come_back(&self) {
        if self.status.lock().offline.take().is_some() {
            self.was_working.set(false);
            self.post(EventCode::InstrumentBack, "answers again");
        }
    }
}
