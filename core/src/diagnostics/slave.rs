//! The PC can act as a Modbus ASCII slave with set answers, to test someone else's master.

use std::time::Duration;

use fieldbench_wire::frame::{
    BROADCAST, Decoder, Frame, LAST_ADDRESS, MAX_DATA, PING, TEXT0, TEXT1,
};
use fieldbench_wire::{Exception, timing};

use super::Mistake;
use super::hex::from_hex;
use super::program::each_line;
use crate::lab::Lab;
use crate::project::StationId;
use crate::protocol::{Bus, Failure};
use crate::transport::{LinkError, SlaveRole};

/// How often a port that is down is looked at again.
const RETRY: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Response {
    Data(Vec<u8>),
    Echo,
    Exception(u8),
    Silence,
}

/// An answer says what the slave replies to one kind of request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    function: u8,
    /// `None` fits any data.
    request: Option<Vec<u8>>,
    response: Response,
}

impl Answer {
    /// Reads lines of `FUNCTION DATA => REPLY`, and skips `//` comment lines. Data is `"text"` or
    /// hex; `*` fits any request. A reply may also be `echo`, `silence` or `exception 02`.
    pub fn parse_all(lines: &str) -> Result<Vec<Self>, Mistake> {
        each_line(lines, Self::parse)
    }

    fn parse(line: &str) -> Result<Self, Mistake> {
        let (question, reply) = line.split_once("=>").ok_or(Mistake::BadAnswer)?;
        let question = question.trim();
        let (function, request) =
            question.split_once(char::is_whitespace).unwrap_or((question, "*"));
        let function = match function.strip_prefix("0x") {
            Some(digits) => u8::from_str_radix(digits, 16),
            None => function.parse(),
        };
        let function = function.ok().filter(|code| *code < 0x80).ok_or(Mistake::BadAnswer)?;
        let request = Some(request.trim()).filter(|text| *text != "*").map(data).transpose()?;
        let response = match (reply.trim(), reply.trim().strip_prefix("exception")) {
            ("echo", _) => Response::Echo,
            ("silence", _) => Response::Silence,
            (_, Some(code)) => match from_hex(code)?[..] {
                [code] => Response::Exception(code),
                _ => return Err(Mistake::BadAnswer),
            },
            (reply, None) => Response::Data(data(reply)?),
        };
        Ok(Self { function, request, response })
    }
}

fn data(written: &str) -> Result<Vec<u8>, Mistake> {
    let bytes = match written.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(text) => text.into(),
        None => from_hex(written)?,
    };
    if bytes.len() > MAX_DATA { Err(Mistake::TooLongForFrame(bytes.len())) } else { Ok(bytes) }
}

/// A slave is the station that the PC plays: its address, its answers and its delay.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Slave {
    pub(crate) address: u8,
    /// The first answer that fits a request is given.
    pub(crate) answers: Vec<Answer>,
    /// The pause before each answer, where that is longer than the line needs.
    pub delay: Duration,
}

/// A slave error says why the PC cannot act as a slave, or has stopped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SlaveError {
    #[error("a slave's address runs from 1 to 247")]
    BadAddress,
    #[error("a cycle is running, and would lose its readings; stop it first")]
    CycleRunning,
    #[error(
        "{0} has ceilings, and could take answers from this address for commands; choose another"
    )]
    Guarded(String),
    #[error(transparent)]
    Link(#[from] Failure),
}

impl Slave {
    /// Makes a slave at this address that gives these answers with no added delay.
    pub fn new(address: u8, answers: Vec<Answer>) -> Self {
        Self { address, answers, delay: Duration::ZERO }
    }

    /// With no set answer it behaves as a classic node with nothing behind it.
    fn reply_to(&self, request: &Frame) -> Option<Frame> {
        let Frame { address, function, data } = request;
        let known = || self.answers.iter().filter(|answer| answer.function == *function);
        let fitting =
            known().find(|answer| answer.request.as_ref().is_none_or(|it| it[..] == data[..]));
        let refusal =
            |code| Some(Frame::exception(*address, *function, Exception::from_code(code)));
        let is_ping = *function == PING && data.first().is_none_or(u8::is_ascii_graphic);
        match fitting.map(|answer| &answer.response) {
            _ if *address != self.address || *function >= 0x80 => None,
            Some(Response::Data(data)) => Frame::new(*address, *function, data).ok(),
            Some(Response::Echo) => Some(request.clone()),
            Some(Response::Exception(code)) => refusal(*code),
            Some(Response::Silence) => None,
            None if *function == TEXT0 || is_ping => Frame::new(*address, *function, b"").ok(),
            None if known().next().is_none() => refusal(0x01),
            None if *function == TEXT1 && data.first().is_some_and(u8::is_ascii_graphic) => {
                refusal(0x03)
            }
            None => refusal(0x02),
        }
    }

    async fn serve(&self, bus: &Bus, role: &SlaveRole<'_>, echoes: bool) -> Result<(), LinkError> {
        let (mut decoder, mut own_echo) = (Decoder::default(), None);
        loop {
            let Some(byte) = bus.port.read(bus.clock.now() + Duration::from_secs(60)).await? else {
                continue;
            };
            let Some(Ok(request)) = decoder.push(byte, bus.clock.now()) else { continue };
            if own_echo.take().is_some_and(|reply| reply == request) {
                continue;
            }
            if let Some(reply) = self.reply_to(&request) {
                bus.clock.sleep(self.delay.max(timing::turnaround(bus.port.settings()))).await;
                role.answer(&reply.encode().collect::<Vec<_>>()).await?;
                own_echo = echoes.then_some(reply);
            }
        }
    }
}

impl Lab {
    /// Answers the link's master until it is cancelled, through any loss of the port or change of its
    /// settings. Nothing else is sent on the link meanwhile. `on_ready` is called once it is listening.
    pub async fn act_as_slave(
        &self,
        link: &StationId,
        slave: &Slave,
        on_ready: impl FnOnce(),
    ) -> SlaveError {
        let mut on_ready = Some(on_ready);
        let mut serve_until_replaced = async || {
            let (echoes, protocol) = (self.check_slave(link, slave.address)?, self.protocol(link)?);
            let role = protocol.become_slave().await?;
            on_ready.take().into_iter().for_each(|tell| tell());
            while slave.serve(protocol.bus(), &role, echoes).await != Err(LinkError::Replaced) {
                self.sleep(RETRY).await;
            }
            Ok(())
        };
        loop {
            if let Err(error) = serve_until_replaced().await {
                return error;
            }
        }
    }

    /// Checks that the PC can be this slave, and tells whether the link echoes.
    fn check_slave(&self, link: &StationId, address: u8) -> Result<bool, SlaveError> {
        let project = self.project();
        let link = project.station(link).ok_or(Failure::Link(LinkError::NoPort))?.link;
        let mut same_address = link.stations().filter(|found| found.path.first() == Some(&address));
        match same_address.find(|found| !found.station.ceilings.is_empty()) {
            _ if address == BROADCAST || address > LAST_ADDRESS => Err(SlaveError::BadAddress),
            _ if self.is_running() => Err(SlaveError::CycleRunning),
            Some(found) => Err(SlaveError::Guarded(found.station.label().into())),
            None => Ok(link.echo),
        }
    }
}
