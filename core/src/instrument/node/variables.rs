//! This module reads and writes a node's state variables.

use std::time::Duration;

use fieldbench_wire::extension::variable::UNIT_QUERY;
use fieldbench_wire::extension::{Command, Sample, SampleState};
use fieldbench_wire::{Exception, Instant, adam};

use super::Node;
use crate::base::StationPath;
use crate::base::ascii::is_printable;
use crate::instrument::parser::{self, Wanted};
use crate::instrument::{Reading, Reason, may_drive_output, reply};
use crate::project::{ReadMode, Station, Variable};
use crate::protocol::{Failure, FailureKind, NodeAbilities, Request, Unsendable};

pub(crate) const POLL_PAUSE: Duration = Duration::from_millis(30);
/// Allowed on top of the times in the project, for queues and the wire.
pub(crate) const SLACK: Duration = Duration::from_secs(2);

/// How a variable comes by its value.
enum Source {
    /// It is measured when triggered, in about this time.
    Trigger(Duration),
    /// The node renews it by itself; older than this, it is stale.
    Renewed(Duration),
    /// It holds what was written, however long ago.
    Held,
}

fn source_of(station: &Station, number: u8) -> Source {
    if let Some(poll) = station.setup.polls.iter().find(|poll| poll.number == number) {
        let takes = station.slave_variable(&poll.station, poll.variable).map(|found| found.1.takes);
        return Source::Renewed(2 * poll.period + takes.unwrap_or_default() + SLACK);
    }
    match station.setup.variable(number) {
        Some(variable) if variable.mode == ReadMode::Listen => {
            Source::Renewed(variable.limit() + SLACK)
        }
        Some(variable) if variable.read.is_empty() => Source::Held,
        Some(variable) => Source::Trigger(variable.takes),
        None if number > *fieldbench_wire::extension::variable::USER_VARIABLES.end() => {
            Source::Held
        }
        None => Source::Trigger(Duration::ZERO),
    }
}

fn is_undefined<T>(outcome: &Result<T, Reason>) -> bool {
    matches!(outcome, Err(Reason::Bus(Failure::Refused(Exception::NoSuchVariable))))
}

impl Node<'_> {
    /// Gives a variable's value and history as the node holds them. Nothing is measured.
    pub async fn sample(&self, number: u8) -> Result<Sample, Reason> {
        Ok(self.timed_sample(number).await?.0)
    }

    pub(crate) async fn timed_sample(&self, number: u8) -> Result<(Sample, Instant), Reason> {
        self.node_command(&Command::Value(number), |reply| {
            Sample::parse(&reply.bytes)
                .map(|sample| (sample.clone(), reply.measured_at - sample.age))
        })
        .await
    }

    /// Has the node run a variable's read action.
    pub async fn trigger(&self, number: u8) -> Result<(), Reason> {
        self.check_online()?;
        let request = self.measuring_request(number, format!(":var{number}"));
        self.transact(request).await.map(drop)
    }

    /// A request that runs the variable's read action. It is repeated only if that can be.
    fn measuring_request(&self, number: u8, message: String) -> Request {
        let variable = self.driver.station().setup.variable(number).cloned().unwrap_or_default();
        let request = Request::new(message).taking(variable.takes).repeatable();
        let is_module_reading = adam::is_request(variable.read.as_bytes())
            && !may_drive_output(variable.read.as_bytes());
        let request = request.clearing(Request::new(variable.read).clears);
        if is_module_reading { request.leaving_settings() } else { request }
    }

    /// Runs `work`, and again after loading the definitions if the node has lost them in a reset.
    pub(crate) async fn with_definitions<T>(
        &self,
        work: impl AsyncFn() -> Result<T, Reason>,
    ) -> Result<T, Reason> {
        if self.driver.description().is_some() {
            self.prepare().await?;
        }
        let outcome = work().await;
        let is_ours =
            !self.driver.station().setup.is_empty() || self.driver.description().is_some();
        if !(is_undefined(&outcome) && is_ours && self.may_load()) {
            return outcome;
        }
        Box::pin(self.load_setup()).await?;
        work().await
    }

    /// Starting a program drives outputs, so only a run or a person's own command may do it.
    fn may_load(&self) -> bool {
        self.run.is_some() || !self.driver.station().setup.has_program()
    }

    /// Gives a fresh value of the variable as text, and when it was measured.
    pub async fn variable_text(&self, number: u8) -> Result<(String, Instant), Reason> {
        let source = source_of(&self.driver.station(), number);
        self.with_definitions(async || match self.is_extended().await? {
            true => self.fresh_sample(number, &source).await,
            false => self.classic_variable(number, &source).await,
        })
        .await
    }

    /// Gives a fresh value of the variable as a number.
    pub async fn read_variable(&self, number: u8, unit: &str) -> Reading {
        let reading = match self.variable_text(number).await {
            Ok((text, at)) => {
                Reading::of(at, Box::pin(self.variable_number(number, &text, at, unit)).await)
            }
            Err(reason) => self.failed(reason),
        };
        self.publish(reading, unit)
    }

    /// What the text means, which for a poll depends on the slave's variable.
    async fn variable_number(
        &self,
        number: u8,
        text: &str,
        at: Instant,
        unit: &str,
    ) -> Result<f64, Reason> {
        let (station, unknown) = (self.driver.station(), Variable::default());
        let (owner, path, variable) = match station.polled_variable(number) {
            Some((slave, variable)) => (slave, self.lock.path.child(slave.address), variable),
            None => (
                &*station,
                self.lock.path.clone(),
                station.setup.variable(number).unwrap_or(&unknown),
            ),
        };
        if adam::is_request(variable.read.as_bytes()) {
            return self.module_variable(&path, variable, text, unit).await;
        }
        let project = self.driver.lab.project();
        let wanted =
            Wanted::from(self.driver.lab.library.description_of(&project, owner)).in_unit(unit);
        if variable.field == 0 && variable.mode == ReadMode::Listen {
            return self.printed_number(text.as_bytes(), &wanted.asked(None));
        }
        let value =
            self.number_from(text.as_bytes(), &wanted.asked(Some(variable.read.as_bytes())))?;
        if variable.field == 0 || unit.is_empty() || value.is_infinite() {
            return Ok(value);
        }
        let stated = self.stated_unit(number, &path, variable, at).await?;
        let wanted = wanted.field(variable.field);
        parser::in_unit(value, &stated, &wanted)
            .map_err(|flaw| flaw.reason(text.as_bytes(), &wanted))
    }

    /// The unit that stood beside a field that was measured `at` this time. Empty if there was none,
    /// or if the slave cannot tell.
    async fn stated_unit(
        &self,
        number: u8,
        slave: &StationPath,
        variable: &Variable,
        at: Instant,
    ) -> Result<String, Reason> {
        let (protocol, priority) = (&self.driver.protocol, self.lock.priority());
        if self.nodes()?.node_abilities(slave, priority).await? == NodeAbilities::Classic {
            return Ok(String::new());
        }
        let request = Request::lookup(format!("{UNIT_QUERY}{}", variable.number));
        let is_own = *slave == self.lock.path;
        let answer = match is_own {
            true => self.lock.ask(&request).await,
            false => protocol.lock_station(slave, priority).await.ask(&request).await,
        };
        let answer = match answer {
            Err(Failure::Refused(Exception::BadValue)) => return Ok(String::new()),
            Err(failure) if failure.kind() == FailureKind::InstrumentSilent => {
                return Err(Reason::Stale);
            }
            answer => answer?.text(),
        };
        let parts =
            answer.split_once(',').and_then(|(count, unit)| Some((count.parse().ok()?, unit)));
        let (changes, unit) = parts.ok_or_else(|| reply::unreadable(answer.as_bytes()))?;
        let mut seen = self.driver.unit_changes.borrow_mut();
        let first_seen = (changes, if changes == 0 { Instant::ZERO } else { self.now() });
        let known = seen.entry(number).or_insert(first_seen);
        if known.0 != changes {
            *known = first_seen;
        }
        // A value that the slave renews by itself may be older than its latest unit.
        let is_latest = is_own && variable.mode != ReadMode::Listen;
        if is_latest || known.1 <= at { Ok(unit.into()) } else { Err(Reason::Stale) }
    }

    async fn fresh_sample(&self, number: u8, source: &Source) -> Result<(String, Instant), Reason> {
        let clock = &self.driver.bus.clock;
        let mut give_up = self.now() + self.limit.unwrap_or(SLACK);
        if let Source::Trigger(takes) = source {
            self.trigger(number).await?;
            give_up += *takes * 2 + SLACK;
            clock.sleep(*takes).await;
        }
        loop {
            let (sample, at) = self.timed_sample(number).await?;
            return match (sample.state, source) {
                (SampleState::Failed(exception), _) => Err(Failure::Refused(exception).into()),
                (SampleState::Busy, _) | (SampleState::Empty, Source::Renewed(_))
                    if self.now() < give_up =>
                {
                    clock.sleep(POLL_PAUSE).await;
                    continue;
                }
                (SampleState::Busy | SampleState::Empty, _) => Err(Reason::Stale),
                (SampleState::Good(_), Source::Renewed(limit)) if sample.age > *limit => {
                    Err(Reason::Stale)
                }
                (SampleState::Good(text), Source::Held) => Ok((text.to_string(), self.now())),
                (SampleState::Good(text), _) => Ok((text.to_string(), at)),
            };
        }
    }

    /// A classic node tells no age, so the value is timed by when it was asked for.
    async fn classic_variable(
        &self,
        number: u8,
        source: &Source,
    ) -> Result<(String, Instant), Reason> {
        let is_live =
            self.driver.station().setup.variable(number).is_some_and(|v| v.mode == ReadMode::Live);
        let takes = match *source {
            Source::Trigger(takes) if is_live => takes,
            Source::Trigger(takes) => {
                let ready_at = self.now() + takes + POLL_PAUSE * 3;
                self.trigger(number).await?;
                self.driver.bus.clock.sleep_until(ready_at).await;
                Duration::ZERO
            }
            Source::Renewed(_) | Source::Held => Duration::ZERO,
        };
        let clears = is_live && self.measuring_request(number, String::new()).clears;
        let reply = self
            .transact(Request::reading(format!(":var{number}?"), takes).clearing(clears))
            .await?;
        Ok((reply.text(), reply.measured_at))
    }

    /// Writes a variable, which runs its write action.
    pub async fn write_variable(&self, number: u8, value: &str) -> Result<(), Reason> {
        if value.trim().is_empty() || !is_printable(value) || value.contains([';', '?', '"', '\''])
        {
            return Err(Failure::from(Unsendable::NotOneValue).into());
        }
        self.check_online()?;
        self.check_output_allowed(true)?;
        let message = format!(":var{number} {value}");
        self.check_ceilings(message.as_bytes(), false).await?;
        // The write action that was checked is the project's, so the node must hold no other.
        let project = self.driver.lab.project();
        if self.guard(&project).is_some() && self.may_load() {
            self.load_setup().await?;
        }
        self.with_definitions(async || self.tell(&message).await).await?;
        self.log_write(&message);
        Ok(())
    }
}
