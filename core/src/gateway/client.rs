//! A client's message is taken to its station, and gets a reply or a queued reason for none.

use std::collections::HashMap;
use std::net::SocketAddr;

use fieldbench_wire::extension::Command;
use fieldbench_wire::route::Route;
use fieldbench_wire::scpi;

use super::errors::{Code, ErrorQueue, NO_ERROR, entry_for};
use crate::base::ascii::printable;
use crate::base::event::EventCode;
use crate::executor::Priority;
use crate::instrument::{Message, Reason, RemoteClient};
use crate::lab::Lab;
use crate::project::StationId;
use crate::protocol::{Failure, Request, Unsendable};

const IDENTITY: &str = concat!("Fieldbench,Gateway,0,", env!("CARGO_PKG_VERSION"));
/// How much of a message goes into the run's events.
const RECORDED_BYTES: usize = 200;

/// An answer is the reply if one is due, or else an entry for the error queue.
type Answer = Result<Option<Vec<u8>>, String>;

pub(super) struct Client {
    lab: Lab,
    peer: SocketAddr,
    /// The instrument whose port it is connected to.
    station: Option<StationId>,
    pub(super) errors: ErrorQueue,
    guests: HashMap<StationId, RemoteClient>,
}

/// Splits off `LINK<n>:`, which counts the project's links from 1.
fn link_prefix(line: &[u8]) -> Option<(usize, &[u8])> {
    let (name, rest) = line.strip_prefix(b":").unwrap_or(line).split_at_checked(4)?;
    let (number, rest) = rest.split_at_checked(rest.iter().position(|byte| *byte == b':')?)?;
    let number = scpi::integer(number).filter(|_| name.eq_ignore_ascii_case(b"LINK"))?;
    Some((number, rest.get(1..)?))
}

/// Fails for the `NODE` commands that would upset the host's own jobs, set-ups and scans.
fn check_node_command(message: &[u8]) -> Result<(), String> {
    match Command::parse(message) {
        None | Some(Ok(Command::Identify | Command::Count | Command::Value(_))) => Ok(()),
        Some(_) => Err(Code::PROTECTED.entry("only NODE:ID? NODE:COUN? and NODE:VAL? may pass")),
    }
}

impl Client {
    pub(super) fn new(lab: Lab, peer: SocketAddr, station: Option<StationId>) -> Self {
        Self { lab, peer, station, errors: ErrorQueue::default(), guests: HashMap::new() }
    }

    /// `moved_on` finishes once the client has sent more, or will send nothing more.
    pub(super) async fn answer(
        &mut self,
        line: &[u8],
        moved_on: &impl AsyncFn(),
    ) -> Option<Vec<u8>> {
        self.collect_late_errors();
        if let Some(id) = self.station.clone() {
            return self.at_station(&id, line, moved_on).await;
        }
        let outcome = self.route(line, moved_on).await;
        outcome.map_err(|entry| self.errors.push(None, entry)).ok().flatten()
    }

    fn collect_late_errors(&mut self) {
        for (id, client) in &self.guests {
            client.take_errors().into_iter().for_each(|entry| self.errors.push(Some(id), entry));
        }
    }

    /// Takes a message on the network's port to where its path leads.
    async fn route(&mut self, line: &[u8], moved_on: &impl AsyncFn()) -> Answer {
        let (project, prefix) = (self.lab.project(), link_prefix(line));
        let (number, with_path) = prefix.unwrap_or((1, line));
        let Route { hops, message } = Route::parse(with_path)
            .map_err(|mistake| entry_for(&Failure::from(Unsendable::Route(mistake)).into()))?;
        if prefix.is_none() && hops.is_empty() {
            return self.answer_itself(line);
        }
        let link = number.checked_sub(1).and_then(|index| project.links.get(index));
        let missing = || Code::HARDWARE_MISSING.entry(&format!("the project has no link {number}"));
        let link = link.ok_or_else(missing)?;
        match link.station_at(&hops) {
            Some(station) => Ok(self.at_station(&station.id, message, moved_on).await),
            None => self.elsewhere(&link.root.id, with_path, message).await,
        }
    }

    fn answer_itself(&mut self, line: &[u8]) -> Answer {
        let mut replies = Vec::new();
        for unit in Message::parse(line).units() {
            if unit.is(&["*IDN?"]) {
                replies.push(IDENTITY.into());
            } else if unit.is(&["*OPC?"]) {
                replies.push("1".into());
            } else if unit.asks_error() {
                replies.push(self.errors.pop(None).unwrap_or_else(|| NO_ERROR.into()));
            } else if unit.is(&["*CLS"]) {
                self.errors.clear(None);
            } else {
                let advice = "start the message with a path like :dev2: or LINK2:";
                return Err(Code::UNDEFINED_HEADER.entry(advice));
            }
        }
        Ok((!replies.is_empty()).then(|| replies.join(";").into()))
    }

    /// An error query at the end of a message is taken apart from the rest, so that it also tells
    /// of errors that were collected earlier, and of the gateway's refusal of that very message.
    async fn at_station(
        &mut self,
        id: &StationId,
        line: &[u8],
        moved_on: &impl AsyncFn(),
    ) -> Option<Vec<u8>> {
        let Some((head, error_query)) = Message::parse(line).split_error_query() else {
            return self.deliver(id, line, moved_on).await;
        };
        let mut replies = Vec::new();
        if !head.is_empty() {
            replies.extend(self.deliver(id, &head, moved_on).await);
            // Half an answer could be taken for the reading that failed.
            if replies.is_empty() && scpi::is_query(&head) {
                return None;
            }
        }
        let mut entry = self.errors.pop(Some(id)).map(Vec::from);
        if entry.is_none() {
            // Asking can itself fail, or bring earlier errors to light.
            let answer = self.deliver(id, &error_query, moved_on).await;
            entry = self.errors.pop(Some(id)).map(Vec::from).or(answer);
        }
        replies.push(entry.unwrap_or_else(|| NO_ERROR.into()));
        Some(replies.join(&b';'))
    }

    async fn deliver(
        &mut self,
        id: &StationId,
        line: &[u8],
        moved_on: &impl AsyncFn(),
    ) -> Option<Vec<u8>> {
        if let Err(entry) = check_node_command(line) {
            self.errors.push(Some(id), entry);
            return None;
        }
        let message = Message::parse(line);
        if message.units().any(|unit| unit.is(&["*CLS"])) {
            self.errors.clear(Some(id));
        }
        let client = self.guests.entry(id.clone()).or_default();
        // It has the cycle's priority, so neither can starve the other and the operator goes first.
        let visit = async {
            let locked = self.lab.instrument(id)?.lock(Priority::Cycle).await;
            Box::pin(client.send(locked, &message, moved_on)).await
        };
        let outcome = visit.await;
        self.collect_late_errors();
        let project = self.lab.project();
        let subject = project.station(id).map_or(id.as_str(), |found| found.station.label());
        self.record(subject, line, &message, &outcome);
        match outcome {
            Ok(reply) => return reply,
            // The instrument's own entries are in the queue, and say it better.
            Err(Reason::Rejected(_)) => {}
            Err(reason) => self.errors.push(Some(id), entry_for(&reason)),
        }
        None
    }

    /// Sends a broadcast, or a message to an address that the project does not have.
    async fn elsewhere(&self, link: &StationId, with_path: &[u8], line: &[u8]) -> Answer {
        check_node_command(line)?;
        let (message, request) = (Message::parse(line), Request::new(with_path));
        let has_reply = request.has_reply();
        let outcome = if self.lab.outputs_held().get() && message.may_drive_output() {
            Err(Reason::OutputsHeld)
        } else {
            let reply = self.lab.send(link, request, |_| {}).await;
            reply.map(|reply| has_reply.then_some(reply.bytes)).map_err(Reason::Bus)
        };
        self.record("Gateway", with_path, &message, &outcome);
        outcome.map_err(|reason| entry_for(&reason))
    }

    /// Puts a write in the run's events, with what became of it.
    fn record<T>(
        &self,
        subject: &str,
        line: &[u8],
        message: &Message,
        outcome: &Result<T, Reason>,
    ) {
        if !message.is_write() {
            return;
        }
        let shown = printable(line.get(..RECORDED_BYTES).unwrap_or(line));
        let text = match outcome {
            Ok(_) => format!("gateway client {} sent {shown}", self.peer),
            Err(reason) => format!("gateway client {} tried {shown}: {reason}", self.peer),
        };
        self.lab.events().post(EventCode::Sent, subject, &text);
    }
}
