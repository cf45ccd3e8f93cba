//! Another program may use an instrument as if it had it to itself: it keeps its own selected
//! output, measurement set-up and errors, whoever has used the instrument in between.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use super::class::{Counter, Selection, Supply};
use super::client_set_up::SetUp;
use super::locked::Busy;
use super::message::{Message, Unit};
use super::{LockedInstrument, Reason};
use crate::description::{Description, Protocol};
use crate::executor::unless;
use crate::project::StationKind;
use crate::protocol::{Failure, NodeAbilities, Request};

/// After these an instrument may take nothing but a trigger, so it cannot be asked for errors.
const ARMING: [&str; 4] = ["INITiate", "*TRG", "*WAI", "DIGitize"];
/// How long a command may keep the instrument from answering the error query.
const LONGEST_COMMAND: Duration = Duration::from_secs(30);
/// How long a measurement is waited for while its sender is still waiting too.
const LONGEST_MEASUREMENT: Duration = Duration::from_secs(120);

/// What one program has done to one instrument.
#[derive(Default)]
pub(crate) struct RemoteClient {
    set_up: SetUp,
    selection: Selection,
    /// The count of changes at which the instrument was last as this client left it.
    left_at: Option<u64>,
    is_armed: bool,
    /// Part of the reply to its present query has come.
    is_receiving: Rc<Cell<bool>>,
    errors: Rc<RefCell<Vec<String>>>,
}

impl RemoteClient {
    /// The instrument's error entries that this client's messages have caused, since the last call.
    pub(crate) fn take_errors(&self) -> Vec<String> {
        self.errors.take()
    }

    /// Sends the client's message, and gives the reply if it has one. `moved_on` finishes once the
    /// client is no longer waiting for it.
    pub(crate) async fn send(
        &mut self,
        mut locked: LockedInstrument,
        message: &Message,
        moved_on: &impl AsyncFn(),
    ) -> Answer {
        let is_receiving = self.is_receiving.clone();
        is_receiving.set(false);
        locked.on_progress(move |transfer| is_receiving.set(transfer.bytes_done > 0));
        Proxy(&locked).send_for(self, message, moved_on).await
    }
}

/// Whether the description has the message as a query, which in a maker's own language has no mark.
fn is_answered(description: &Description, message: &Message) -> bool {
    let queries = description.quantities.iter().map(|quantity| &quantity.query);
    let mut queries = queries.chain(description.settings.iter().map(|setting| &setting.read));
    queries.any(|query| query.as_bytes() == message.bytes)
}

type Answer = Result<Option<Vec<u8>>, Reason>;

handle! {
    /// This handle works an instrument on behalf of a gateway's client.
    Proxy
}

impl Proxy<'_> {
    fn was_in_local(&self, outcome: &Answer) -> bool {
        matches!(outcome, Err(Reason::Rejected(errors)) if self.is_local_error(errors))
    }

    async fn send_for(
        &self,
        client: &mut RemoteClient,
        message: &Message,
        moved_on: &impl AsyncFn(),
    ) -> Answer {
        let asks_error = message.units().next().is_some_and(Unit::asks_error);
        let protocol = self.driver.description().map(|description| description.protocol);
        let is_instrument = self.driver.station().kind == StationKind::Instrument;
        if asks_error && (!is_instrument || protocol.is_some_and(|it| it != Protocol::Scpi)) {
            return Ok(None);
        }
        self.prepare().await?;
        self.check_held(message)?;
        let description = self.driver.description().filter(|_| !message.is_for_node);
        match description.as_deref().map(|description| (description.protocol, description)) {
            Some((Protocol::Scpi, description)) => {
                let outcome = self.visit(client, message, description, moved_on).await;
                if !self.was_in_local(&outcome) {
                    return outcome;
                }
                // It has been off, or its Local key was pressed, and it carried nothing out.
                client.errors.borrow_mut().retain(|error| !self.is_local_error(error));
                self.prepare().await?;
                self.visit(client, message, description, moved_on).await
            }
            Some((Protocol::TalkOnly, description)) => self.for_talker(message, description).await,
            other => {
                let mut request = Request::new(message.bytes.as_slice());
                request.has_reply |= other.is_some_and(|(_, known)| is_answered(known, message));
                self.pass_on(request).await
            }
        }
    }

    fn check_held(&self, message: &Message) -> Result<(), Reason> {
        let is_exempt = self.driver.description().is_some_and(|known| {
            let is_it = |safe: &String| safe.as_bytes().eq_ignore_ascii_case(&message.bytes);
            !known.is_source() || known.safe.iter().any(is_it)
        });
        let is_held = self.driver.lab.outputs_held.get();
        if is_held && !is_exempt && message.may_drive_output() {
            return Err(Reason::OutputsHeld);
        }
        Ok(())
    }

    async fn pass_on(&self, request: Request) -> Answer {
        let has_reply = request.has_reply;
        Ok(Some(self.send(request).await?.bytes).filter(|_| has_reply))
    }

    /// Stands in for an instrument that takes no commands.
    async fn for_talker(&self, message: &Message, description: &Description) -> Answer {
        let asks = |keyword| message.units().all(|unit| unit.is(&[keyword]));
        if asks("*IDN?") {
            Ok(Some(format!("Fieldbench,{},0,0", description.model).into()))
        } else if asks("READ?") {
            Ok(Some(format!("{:+E}", Counter(self).listen().await?.0.value?).into()))
        } else {
            Err(Reason::NotDescribed("more than *IDN? and READ? for a talker".into()))
        }
    }

    async fn visit(
        &self,
        client: &mut RemoteClient,
        message: &Message,
        description: &Description,
        moved_on: &impl AsyncFn(),
    ) -> Answer {
        self.put_back(client, message).await?;
        // From here on, whoever empties the error queue hands its entries to this client.
        self.driver.errors_owner.replace(Rc::downgrade(&client.errors));
        self.driver.confirmed_at.take();
        let sent = self.send_patiently(client, message, moved_on).await;
        let outcome = self.account_for(client, message, sent).await;
        if self.was_in_local(&outcome) {
            return outcome;
        }
        let is_accepted = outcome.is_ok() && client.errors.borrow().is_empty();
        if is_accepted {
            client.set_up.follow(message, description);
        }
        if let Some(selection) = Supply(self).selection_after(message, is_accepted).await {
            client.selection = selection;
        }
        client.left_at = Some(self.lock.changes());
        let upsets_run = !self.driver.run_set_up().restored.is_empty()
            && (message.is_write() || !client.set_up.is_empty());
        if message.goes_local() || upsets_run {
            // The next use begins with remote mode and the run's own set-up.
            self.driver.was_working.set(false);
            self.driver.forget_state();
        }
        outcome
    }

    /// Makes the instrument what the client left, with no errors of others in its queue.
    async fn put_back(&self, client: &mut RemoteClient, next: &Message) -> Result<(), Reason> {
        let is_as_left = client.left_at == Some(self.lock.changes());
        if is_as_left && client.is_armed {
            return Ok(());
        }
        client.is_armed = false;
        if self.driver.confirmed_at.get() != Some(self.lock.changes()) {
            self.take_errors(Busy::AtMost(LONGEST_COMMAND)).await?;
        }
        let selects = || next.units().next().is_some_and(|unit| Supply(self).may_select(unit));
        let selection = match &client.selection {
            Selection::Made(command) => Some(command.clone()),
            Selection::Unknown if !is_as_left && !selects() => {
                return Err(Reason::SelectionLost);
            }
            Selection::Unknown | Selection::NotMade => None,
        };
        let commands: Vec<Vec<u8>> = client.set_up.messages().chain(selection).collect();
        if is_as_left || commands.is_empty() {
            return Ok(());
        }
        for command in commands {
            self.transact(Request::new(command)).await?;
        }
        // Each was accepted once. One that its successors have made pointless may now be refused.
        self.take_errors(Busy::AtMost(LONGEST_COMMAND)).await.map(drop)
    }

    /// A measurement gets its usual time in any case, and more while its sender is waiting.
    async fn send_patiently(
        &self,
        client: &RemoteClient,
        message: &Message,
        moved_on: &impl AsyncFn(),
    ) -> Answer {
        let mut request = Request::new(message.bytes.as_slice());
        if message.units().all(|unit| unit.is_query && !unit.starts_with_any(&["MEASure", "*TST"]))
        {
            request = request.leaving_settings();
        }
        let bus = &self.driver.bus;
        let usual = request.sounds_slow().filter(|_| request.has_reply);
        // Waiting for a classic slave holds the bus.
        let holds_bus = async || {
            let Ok(nodes) = self.driver.protocol.nodes() else { return false };
            let abilities = nodes.node_abilities(&self.lock.path, self.lock.priority()).await;
            abilities == Ok(NodeAbilities::Classic)
        };
        match usual {
            Some(usual) if !holds_bus().await => {
                let given_up = async {
                    bus.clock.sleep(usual).await;
                    moved_on().await;
                    // A client that has only closed its sending side still wants a long reply.
                    if client.is_receiving.get() {
                        bus.clock.sleep(LONGEST_MEASUREMENT).await;
                    }
                };
                let sending = self.pass_on(request.waiting_at_most(LONGEST_MEASUREMENT));
                unless(sending, given_up).await.unwrap_or(Err(Reason::TimedOut))
            }
            _ => self.pass_on(request).await,
        }
    }

    /// Collects the errors that the message caused, where the instrument can be asked.
    async fn account_for(
        &self,
        client: &mut RemoteClient,
        message: &Message,
        sent: Answer,
    ) -> Answer {
        let arms = message.units().any(|unit| unit.starts_with_any(&ARMING));
        let goes_local = message.goes_local();
        let was_armed = std::mem::take(&mut client.is_armed);
        let busy = match &sent {
            Ok(None) if arms || was_armed || goes_local => {
                client.is_armed = !goes_local;
                return sent;
            }
            // One query that was answered has caused no error.
            Ok(Some(_)) if !was_armed && message.units().count() == 1 => {
                self.driver.errors_owner.take();
                self.driver.confirmed_at.set(Some(self.lock.changes()));
                return sent;
            }
            Ok(None) => Busy::AtMost(LONGEST_COMMAND),
            Ok(Some(_)) => Busy::BRIEFLY,
            Err(reason) if self.is_unanswered(reason) => Busy::AtMost(Duration::from_secs(2)),
            Err(_) => return sent,
        };
        let errors = match (self.confirm(busy).await, &sent) {
            (Err(Reason::Rejected(errors)), _) => errors,
            (Err(reason), Ok(None)) => return Err(reason),
            _ => return sent,
        };
        // A message may be answered in part.
        sent.ok().flatten().map(Some).ok_or(Reason::Rejected(errors))
    }

    /// Whether the instrument may have heard a query and refused it, which it does in silence.
    fn is_unanswered(&self, reason: &Reason) -> bool {
        match reason {
            Reason::Bus(Failure::OutcomeUnknown(_)) => false,
            Reason::Bus(failure) => self.is_instrument_silent(failure),
            other => *other == Reason::TimedOut,
        }
    }
}
