//! An instrument is identified and put in remote mode here, probed while silent, and released.

use std::rc::{Rc, Weak};
use std::time::Duration;

use fieldbench_wire::extension::variable::CHECKSUM_FLAG;

use super::locked::{Busy, command, module_value};
use super::raw::busy_with;
use super::run_context::RunSetUp;
use super::{Driver, LockedInstrument, Reason};
use crate::base::ascii::printable;
use crate::base::event::EventCode;
use crate::description::Protocol;
use crate::executor::Priority;
use crate::project::{Options, Station, StationKind};
use crate::protocol::{Failure, FailureKind, LineProfile, Request};

/// The pauses between probes of a silent station; the last one repeats.
const PROBE_PAUSES_MS: [u64; 5] = [0, 500, 1000, 2000, 4000];

impl Driver {
    /// Leaves the station out of cycles and panels, so that its timeouts do not slow the others,
    /// and probes it until it is back.
    pub(super) fn go_offline(self: &Rc<Self>, reason: &Reason) {
        self.forget_state();
        // A lost link fails at once and has its own event.
        if matches!(reason, Reason::Bus(failure) if failure.kind() == FailureKind::Link) {
            return;
        }
        if self.status.lock().offline.replace(reason.clone()).is_none() {
            self.post(EventCode::InstrumentLost, &format!("lost: {reason}"));
        }
        if !self.is_being_probed.replace(true) {
            self.bus.clock.spawn(probe_until_back(Rc::downgrade(self)));
        }
    }
}

async fn probe_until_back(driver: Weak<Driver>) {
    let longest = PROBE_PAUSES_MS.last().copied().unwrap_or_default();
    for pause_ms in PROBE_PAUSES_MS.into_iter().chain(std::iter::repeat(longest)) {
        let Some(clock) = driver.upgrade().map(|driver| driver.bus.clock.clone()) else { return };
        clock.sleep(Duration::from_millis(pause_ms)).await;
        let Some(driver) = driver.upgrade() else { return };
        // At the cycle's own priority, since a saturated cycle would never let a lower one through.
        let is_back = driver.status.lock().offline.is_none()
            || LockedInstrument::begin(driver.clone(), Priority::Cycle).await.probe().await.is_ok();
        if is_back {
            driver.is_being_probed.set(false);
            return driver.come_back();
        }
    }
}

impl LockedInstrument {
    async fn probe(mut self) -> Result<(), Reason> {
        self.is_probe = true;
        if let Ok(nodes) = self.driver.protocol.nodes()
            && !self.lock.path.is_empty()
        {
            nodes.probe_briefly(&self.lock.path, self.lock.priority()).await?;
        }
        self.prepare().await
    }

    /// Checks that this is the right instrument and puts it in remote mode, unless that is done.
    /// It resets nothing and changes no output.
    pub async fn prepare(&self) -> Result<(), Reason> {
        self.check_online()?;
        let driver = &self.driver;
        driver.until_it_hears().await;
        driver.bus.port.ready().await.map_err(Failure::Link)?;
        driver.protocol.hear_unasked(self.lock.priority(), Duration::ZERO).await;
        let epoch = driver.protocol.epoch();
        if driver.prepared.get() == Some(epoch) {
            return Ok(());
        }
        driver.configured.take();
        match Box::pin(self.introduce()).await {
            Ok(()) => {
                driver.prepared.set(Some(epoch));
                driver.come_back();
                if driver.was_working.replace(false) {
                    self.tell_of_return();
                }
                Ok(())
            }
            Err(reason) => {
                if reason.is_loss_of_contact() {
                    driver.go_offline(&reason);
                }
                Err(reason)
            }
        }
    }

    fn tell_of_return(&self) {
        let driver = &self.driver;
        if driver.description().is_some() || !driver.run_set_up().restored.is_empty() {
            let text = "identified and set up again after a silence or a stray line";
            driver.post(EventCode::SetUpLoaded, text);
        }
        for message in driver.run_set_up().unrestored {
            let text = format!(
                "it may have restarted, and {message} is NOT sent again, as that may drive an output"
            );
            driver.post(EventCode::SetUpFailed, &text);
        }
    }

    async fn introduce(&self) -> Result<(), Reason> {
        let driver = &self.driver;
        let station = driver.station();
        if !matches!(station.kind, StationKind::Instrument | StationKind::Module) {
            return Ok(());
        }
        self.apply_line_profile();
        match driver.description().map(|description| description.protocol) {
            Some(Protocol::Scpi) => self.check_identity(&self.ask_identity_insistently().await?)?,
            Some(Protocol::Adam) => self.check_identity(&self.ask_module_name().await?)?,
            // What is reached through variables alone may know no SCPI.
            None if station.kind != StationKind::Module && station.setup.is_empty() => {
                self.recognise().await?
            }
            _ => {}
        }
        if let Some(description) = driver.description() {
            for message in &description.remote {
                driver.is_in_remote.set(true);
                let message = self.fill(&description, message, &Options::new(), "")?;
                self.transact(command(&message).repeatable()).await?;
            }
            // These errors are from before, so it costs nothing if a reply is lost with one in it.
            if self.take_errors(Busy::BRIEFLY).await.is_err() {
                self.take_errors(Busy::BRIEFLY).await?;
            }
        }
        for message in driver.run_set_up().restored {
            self.tell(&message).await?;
            self.confirm(busy_with(&message)).await?;
        }
        Ok(())
    }

    pub(super) fn apply_line_profile(&self) {
        let Some(description) = self.driver.description() else { return };
        let bus = &self.driver.bus;
        self.driver.protocol.set_profile(LineProfile {
            device_clear: description.device_clear,
            speaks_scpi: description.protocol == Protocol::Scpi,
            only_talks: description.protocol == Protocol::TalkOnly,
            is_known_model: description.protocol == Protocol::Scpi
                && !description.identity.is_empty(),
            terminator: description.terminator,
            status_line: description.status_line.clone(),
            pause: description.pause,
        });
        if !bus.abilities.is_addressed {
            bus.port.suit(description.line, description.flow);
        }
    }

    /// Goes by the identity that the project has recorded, without asking. Tells whether the
    /// station now has a description.
    pub(crate) fn take_description_of(&self, station: &Station) -> bool {
        let lab = &self.driver.lab;
        let mut description = self.driver.description.borrow_mut();
        if description.is_none() {
            *description =
                lab.library.description_of(&lab.project(), station).cloned().map(Rc::new);
        }
        description.is_some()
    }

    /// A greeting or a banner may spoil the first reply, so a damaged one is asked for again.
    async fn ask_identity(&self) -> Result<String, Reason> {
        let request = Request::lookup("*IDN?");
        let reply = match self.lock.ask(&request).await {
            Err(Failure::Garbled(_)) => self.lock.ask(&request).await?,
            outcome => outcome?,
        };
        Ok(reply.text().trim().into())
    }

    /// Some instruments answer nothing at all in local mode.
    async fn ask_identity_insistently(&self) -> Result<String, Reason> {
        let description = self.description()?;
        match self.ask_identity().await {
            Err(Reason::Bus(failure))
                if self.is_instrument_silent(&failure) && !description.remote.is_empty() =>
            {
                for message in &description.remote {
                    let request = Request::new(message.as_str());
                    self.lock.ask(&request).await.map_err(|_| failure.clone())?;
                }
                self.ask_identity().await
            }
            outcome => outcome,
        }
    }

    async fn ask_module_name(&self) -> Result<String, Reason> {
        let project = self.driver.lab.project();
        let link = project.station(&self.driver.station().id).map(|found| found.link);
        let above = link.and_then(|link| link.station_at(&self.lock.path));
        if above.is_some_and(|above| above.checksum)
            && let Ok(nodes) = self.driver.protocol.nodes()
        {
            nodes.write_builtin(&self.lock.path, self.lock.priority(), CHECKSUM_FLAG, 1).await?;
        }
        let request = format!("${:02X}M", self.driver.station().address);
        let reply = self.lock.ask(&Request::lookup(request.as_str())).await?;
        Ok(printable(module_value(request.as_bytes(), &reply)?))
    }

    fn check_identity(&self, identity: &str) -> Result<(), Reason> {
        let description = self.description()?;
        self.driver.status.lock().identity = identity.into();
        if description.identity.is_empty() || description.recognises(identity) {
            return Ok(());
        }
        Err(Reason::WrongInstrument { expected: description.model.clone(), found: identity.into() })
    }

    /// Looks for a description of an instrument that the project gives no model for. One that does
    /// not say what it is can still be sent raw messages.
    async fn recognise(&self) -> Result<(), Reason> {
        if self.driver.is_anonymous.get() {
            return Ok(());
        }
        let identity = match self.ask_identity().await {
            // An instrument without SCPI may answer with an error, like `ES` or `?`.
            Ok(error) if error.len() < 4 => return Ok(()),
            Ok(identity) => identity,
            // What has once identified itself and now does not is off, not ignorant.
            Err(reason) if !self.driver.status.lock().identity.is_empty() => return Err(reason),
            Err(Reason::Bus(failure)) => {
                let is_there = self.is_instrument_silent(&failure)
                    || failure.kind() == FailureKind::Refused
                    || matches!(failure, Failure::Garbled(_));
                return if is_there { Ok(()) } else { Err(failure.into()) };
            }
            Err(reason) => return Err(reason),
        };
        let lab = &self.driver.lab;
        let project = lab.project();
        let description = lab.library.recognise(&project, &identity).cloned();
        self.driver.description.replace(description.map(Rc::new));
        self.driver.status.lock().identity = identity;
        self.apply_line_profile();
        Ok(())
    }

    /// Has the message sent again whenever the instrument may have been off, until the run ends.
    pub(crate) fn restore_after_power_cycles(&self, message: String) {
        self.edit_run_set_up(|set_up| {
            set_up.restored.retain(|earlier| *earlier != message);
            set_up.restored.push(message);
        });
    }

    /// Has the journal say so whenever the instrument may have lost what the message set.
    pub(crate) fn warn_after_power_cycles(&self, message: String) {
        self.edit_run_set_up(|set_up| set_up.unrestored.push(message));
    }

    fn edit_run_set_up(&self, edit: impl FnOnce(&mut RunSetUp)) {
        if let Some(run) = &self.run {
            edit(run.set_ups.borrow_mut().entry(self.driver.station().id.clone()).or_default());
        }
    }

    /// Gives the front panel back, unless the node's variables still need the instrument.
    pub(crate) async fn release(&self) {
        let driver = &self.driver;
        let Some(description) = driver.description() else { return };
        driver.was_working.set(false);
        if driver.is_in_remote.take()
            && driver.prepared.take().is_some()
            && driver.station().setup.is_empty()
        {
            for message in &description.local {
                // The instrument's own Local key does the same if this fails.
                let _ = self.lock.ask(&Request::new(message.as_str())).await;
            }
        }
    }
}
