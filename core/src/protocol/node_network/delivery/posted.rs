//! Slow queries and long commands are posted: the slave sees to them while the bus is free.

use std::time::Duration;

use fieldbench_wire::extension::{
    CUT_QUERY, Command, Encoding, Identity, Job, MAX_POSTED, Part, PostStatus, Role,
    posted_checksum,
};
use fieldbench_wire::frame::Data;
use fieldbench_wire::{Exception, Instant, scpi};

use super::Delivery;
use crate::base::ascii::as_printable;
use crate::executor::Priority;
use crate::protocol::failure::ExchangeError;
use crate::protocol::node_network::{NodeAbilities, room, unexplained_as_silence};
use crate::protocol::{Damage, Failure, FailureKind, Reply, Request, Transfer, Unsendable};

/// Tags go round in one digit, since they travel with every reading.
const TAGS: u16 = 9;
/// The longest `NODE:PUT? 9,32000,#3000`, or the same with quotation marks.
const PUT_OVERHEAD: usize = 24;
const SHORTEST_POLL: Duration = Duration::from_millis(10);
const LONGEST_POLL: Duration = Duration::from_millis(400);
/// The least that an instrument is waited for unless a limit is given, since it costs the bus nothing.
const LEAST_PATIENCE: Duration = Duration::from_secs(2);

/// The pause before a job that is this late is asked about again.
pub(crate) fn poll_pause(overdue: Duration) -> Duration {
    (overdue / 3).clamp(SHORTEST_POLL, LONGEST_POLL)
}

/// [`PostStatus`], owning its text and with its age turned into a time.
enum Standing {
    Working { bytes_moved: usize },
    Whole(Reply),
    Long { checksum: u16, length: usize, measured_at: Instant },
    Failed(Exception),
}

impl Delivery<'_> {
    async fn command<T>(
        &self,
        command: &Command,
        parse: impl Fn(&Reply) -> Result<T, Exception>,
    ) -> Result<T, Failure> {
        self.network.command(self.path, self.lock.priority(), command, parse).await
    }

    async fn identity(&self) -> Result<Identity, Failure> {
        self.command(&Command::Identify, |reply| Identity::parse(&reply.bytes)).await
    }

    fn checksum(&self, tag: u16, bytes: &[u8]) -> u16 {
        posted_checksum(self.path.last().copied().unwrap_or_default(), tag, bytes)
    }

    pub(super) async fn posted(&self, request: &Request) -> Result<Reply, ExchangeError> {
        // Taken out until the node has the new job, so that a cancelled post leaves no wrong guess.
        let last_tag = match self.state.last_tag.take() {
            Some(tag) => tag,
            None => self.identity().await.map_err(ExchangeError::unsent)?.last_tag,
        };
        let timeout = self.bus.settings.timeout;
        let patience = request.limit.unwrap_or(request.patience(timeout).max(LEAST_PATIENCE));
        let limit_s = u16::try_from(patience.as_millis().div_ceil(1000).max(1)).unwrap_or(u16::MAX);
        let job = Job { tag: last_tag % TAGS + 1, limit_s, has_reply: request.has_reply };
        let start =
            self.start_command(job, &request.message).await.map_err(ExchangeError::unsent)?;
        let posted_at = self.hand_over(&start, job.tag, last_tag, request.harmless).await?;
        self.state.last_tag.set(Some(job.tag));

        let learnt =
            self.state.last_timing.take().filter(|(message, _)| *message == request.message);
        let expected = learnt.map(|timing| timing.1).or(request.takes).unwrap_or_default();
        let expected = expected.min(request.limit.unwrap_or(expected));
        let reply = self.collect(job, posted_at, expected, request.message.len()).await?;
        self.state
            .last_timing
            .replace(Some((request.message.clone(), reply.measured_at - posted_at)));
        Ok(reply)
    }

    /// The command that starts the job. A message that it cannot hold is sent ahead in parts.
    async fn start_command(&self, job: Job, message: &[u8]) -> Result<Command, Failure> {
        let room = room(self.path);
        let text = as_printable(message);
        let whole = text.and_then(|text| text.try_into().ok()).map(|text| Command::Post(job, text));
        if let Some(post) = whole.filter(|post| post.encode().is_ok_and(|data| data.len() <= room))
        {
            return Ok(post);
        }
        self.in_either_encoding(async |encoding| self.put(job.tag, message, encoding).await)
            .await?;
        Ok(Command::Run { job, length: message.len(), checksum: self.checksum(job.tag, message) })
    }

    async fn put(&self, tag: u16, message: &[u8], encoding: Encoding) -> Result<(), Failure> {
        let room = room(self.path).saturating_sub(PUT_OVERHEAD);
        let part_length = if encoding == Encoding::Raw { room } else { room / 4 * 3 };
        for (index, part) in message.chunks(part_length.max(1)).enumerate() {
            let offset = index * part_length;
            self.lock
                .report(Transfer { bytes_done: offset, bytes_in_all: Some(2 * message.len()) });
            let bytes = Data::from_slice(part).map_err(|_| Unsendable::TooLongForFrame)?;
            let held = |reply: &Reply| {
                let held = scpi::integer::<usize>(&reply.bytes);
                held.filter(|held| *held >= offset + part.len()).ok_or(Exception::BadValue)
            };
            self.command(&Command::Put { tag, offset, bytes, encoding }, held).await?;
        }
        Ok(())
    }

    /// A relay looks like a bridge, and shows itself only by failing to carry raw bytes. A transfer
    /// with a wrong CRC gets its second try here too.
    async fn in_either_encoding<T>(
        &self,
        transfer: impl AsyncFn(Encoding) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let encoding = self.encoding().await;
        match transfer(encoding).await {
            Err(Failure::Refused(Exception::TooLong | Exception::BadValue))
                if encoding == Encoding::Raw =>
            {
                self.state.needs_base64.set(true);
                transfer(Encoding::Base64).await
            }
            Err(Failure::Damaged(Damage::Crc)) => transfer(Encoding::Base64).await,
            outcome => outcome,
        }
    }

    /// Raw bytes are safe only where every hop is known to be a frame.
    async fn encoding(&self) -> Encoding {
        if self.state.needs_base64.get() || self.bus.abilities.has_system_master {
            return Encoding::Base64;
        }
        for hop in self.path.hops().rev().skip(1) {
            match self.network.node_abilities(&hop, self.lock.priority()).await {
                Ok(NodeAbilities::Extended(identity)) if identity.role == Role::Bridge => {}
                _ => return Encoding::Base64,
            }
        }
        Encoding::Raw
    }

    /// Gives the node the job exactly once, and tells when that was.
    async fn hand_over(
        &self,
        start: &Command,
        tag: u16,
        last_tag: u16,
        harmless: bool,
    ) -> Result<Instant, ExchangeError> {
        let acknowledged = |reply: &Reply| {
            (scpi::integer(&reply.bytes) == Some(tag))
                .then_some(reply.measured_at)
                .ok_or(Exception::BadValue)
        };
        if harmless {
            return Ok(self.command(start, acknowledged).await?);
        }
        // A node that was reset has forgotten the tag, so it is asked before anything is repeated.
        let message =
            start.encode().map_err(|_| ExchangeError::unsent(Unsendable::TooLongForFrame))?;
        let exchange = self.network.exchange_with(self.path, &message, self.lock.priority());
        let mut tries_left = 3;
        loop {
            let tried_at = self.bus.clock.now();
            let outcome = self.network.exchange_when_free(&exchange).await;
            let error = match outcome.map_err(unexplained_as_silence) {
                Ok(reply) => match acknowledged(&reply) {
                    Ok(posted_at) => return Ok(posted_at),
                    Err(_) => ExchangeError::from(Damage::Unexpected),
                },
                Err(error) if error.may_have_arrived() => error,
                Err(error) => return Err(error),
            };
            let Ok(node) = self.identity().await else {
                return Err(error);
            };
            let up_throughout =
                Duration::from_secs(node.uptime_s.into()) > self.bus.clock.now() - tried_at;
            tries_left -= 1;
            match node.last_tag {
                now if now == tag => return Ok(tried_at),
                now if now != last_tag || (now == 0 && !up_throughout) => return Err(error),
                _ if tries_left == 0 => return Err(ExchangeError::unsent(error.failure)),
                _ => {}
            }
        }
    }

    async fn standing(&self, tag: u16) -> Result<Standing, Failure> {
        let parse = |reply: &Reply| {
            Ok(match PostStatus::parse(&reply.bytes)? {
                PostStatus::Working { bytes_moved } => Standing::Working { bytes_moved },
                PostStatus::Failed(exception) => Standing::Failed(exception),
                PostStatus::Long { checksum, age, length } => {
                    Standing::Long { checksum, length, measured_at: reply.measured_at - age }
                }
                PostStatus::Whole { checksum, age, text }
                    if checksum == self.checksum(tag, text) =>
                {
                    Standing::Whole(Reply {
                        bytes: text.to_vec(),
                        measured_at: reply.measured_at - age,
                    })
                }
                PostStatus::Whole { .. } => return Err(Exception::DamagedBelow),
            })
        };
        self.command(&Command::Result { tag }, parse).await
    }

    async fn collect(
        &self,
        job: Job,
        posted_at: Instant,
        expected: Duration,
        sent: usize,
    ) -> Result<Reply, ExchangeError> {
        let clock = &self.bus.clock;
        // The node keeps the limits; this only ends the wait for one that never would.
        let stall = Duration::from_secs(2 * u64::from(job.limit_s) + 10);
        let (mut moved, mut moved_at) = (0, posted_at);
        clock.sleep_until(posted_at + expected).await;
        loop {
            match self.standing(job.tag).await? {
                Standing::Whole(reply) => return Ok(reply),
                Standing::Long { checksum, length, measured_at } => {
                    return Ok(Reply {
                        bytes: self.fetch(job.tag, length, checksum).await?,
                        measured_at,
                    });
                }
                Standing::Failed(Exception::NoSuchVariable) => {
                    self.state.last_tag.take();
                    let lost = if job.has_reply {
                        Failure::JobLost
                    } else {
                        Failure::OutcomeUnknown(Box::new(Failure::JobLost))
                    };
                    return Err(ExchangeError::unsent(lost));
                }
                Standing::Failed(exception) => {
                    let failure = Failure::Refused(exception);
                    self.bus.health.lock().record_failure(self.path, &failure, clock.now());
                    return Err(failure.into());
                }
                Standing::Working { bytes_moved } if bytes_moved > moved => {
                    (moved, moved_at) = (bytes_moved, clock.now())
                }
                Standing::Working { .. } if clock.now() - moved_at > stall => {
                    return Err(Failure::Refused(Exception::InstrumentSilent).into());
                }
                Standing::Working { .. } => {}
            }
            self.lock.report(match job.has_reply {
                true => Transfer { bytes_done: moved.saturating_sub(sent), bytes_in_all: None },
                false => {
                    Transfer { bytes_done: sent + moved.min(sent), bytes_in_all: Some(2 * sent) }
                }
            });
            let overdue = clock.now() - (posted_at + expected);
            clock.sleep(poll_pause(overdue)).await;
        }
    }

    /// Background work takes only as much as a running cycle leaves time for.
    async fn part(&self, tag: u16, offset: usize, encoding: Encoding) -> Result<Part, Failure> {
        let command = Command::Part { tag, offset, encoding };
        let parse = |reply: &Reply| {
            let part = Part::parse(&reply.bytes, encoding)?;
            let is_asked_for = part.offset == offset && !part.bytes.is_empty();
            is_asked_for.then_some(part).ok_or(Exception::BadValue)
        };
        if self.lock.priority() == Priority::Background
            && let Some(most) = self.bus.await_room_for_part(self.path).await
        {
            // Base64 is cut between its groups of four.
            let length = format!("{offset},").len() + most / 4 * 4;
            let whole = command.encode().map_err(|_| Unsendable::TooLongForFrame)?;
            let message = [format!("{CUT_QUERY}{length},").as_bytes(), &whole].concat();
            match self.network.node_query(self.path, self.lock.priority(), &message, parse).await {
                // Older firmware gives only whole parts.
                Err(Failure::Refused(Exception::BadValue)) => {}
                outcome => return outcome,
            }
        }
        self.command(&command, parse).await
    }

    /// Collects a long reply part by part.
    async fn fetch(&self, tag: u16, length: usize, checksum: u16) -> Result<Vec<u8>, Failure> {
        let transfer = async |encoding| {
            let mut bytes = Vec::new();
            while bytes.len() < length.min(MAX_POSTED) {
                let offset = bytes.len();
                self.lock.report(Transfer { bytes_done: offset, bytes_in_all: Some(length) });
                bytes.extend(self.part(tag, offset, encoding).await?.bytes);
            }
            let is_whole = bytes.len() == length && self.checksum(tag, &bytes) == checksum;
            if is_whole { Ok(bytes) } else { Err(Damage::Crc.into()) }
        };
        self.in_either_encoding(transfer).await.map_err(|failure| match failure.kind() {
            FailureKind::Refused => Failure::JobLost,
            _ => failure,
        })
    }
}
