//! An answer, or the lack of one, is judged here for what it says about a station.

use std::fmt;

use fieldbench_wire::extension::Ack;
use fieldbench_wire::frame::{BROADCAST, Decoder, Frame};
use fieldbench_wire::{Exception, Instant, adam, scpi};

use super::Mistake;
use super::dissect::{Dialect, exception_meaning};
use crate::protocol::{Damage, Failure};

/// A verdict says how a raw transaction came out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// With the reply's data, out of its frame or line.
    Answered(Vec<u8>),
    /// Nothing came back, and nothing was due.
    Sent,
    Exception {
        code: u8,
        meaning: String,
    },
    Silent,
    /// A damaged, foreign or echoed answer; or the link or a ceiling stood in the way.
    Failed(Failure),
    Mistaken(Mistake),
    /// It ignored a damaged frame, and answered a sound one afterwards.
    RightlySilent,
    /// It answered a damaged frame.
    WronglyAnswered,
    /// It ignored a damaged frame, but a sound one as well.
    Inconclusive,
}

impl Verdict {
    /// Tells whether the station did what a sound one should.
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Answered(_) | Self::Sent | Self::RightlySilent)
    }

    /// Gives the heading that the verdict is counted under.
    pub fn word(&self) -> &'static str {
        match self {
            Self::Answered(_) => "answered",
            Self::Sent => "sent",
            Self::Exception { .. } => "exception",
            Self::Silent => "silent",
            Self::Failed(Failure::Damaged(_)) => "damaged",
            Self::Failed(Failure::Foreign(_)) => "foreign",
            Self::Failed(Failure::Echo) => "echo",
            Self::Failed(Failure::Interrupted) => "cut short",
            Self::Failed(_) | Self::Mistaken(_) => "not sent",
            Self::RightlySilent => "rightly silent",
            Self::WronglyAnswered => "wrongly answered",
            Self::Inconclusive => "inconclusive",
        }
    }

    fn exception(exception: Exception, is_standard: bool) -> Self {
        let code = exception.code();
        Self::Exception { code, meaning: exception_meaning(code, is_standard) }
    }

    pub(super) fn on_frame(request: &Frame, heard: &[u8], dialect: Dialect) -> Self {
        let mut decoder = Decoder::default();
        let mut failure = None;
        for frame in heard.iter().filter_map(|byte| decoder.push(*byte, Instant::ZERO)) {
            match frame {
                Ok(frame) if answers(&frame, request) => {
                    let is_standard = dialect.is_standard(request.function, &request.data);
                    return match frame.outcome() {
                        Ok(data) => Self::Answered(data.to_vec()),
                        Err(exception) => Self::exception(exception, is_standard),
                    };
                }
                Ok(frame) if frame.address != request.address => {
                    failure = Some(Failure::Foreign(frame.address));
                }
                Ok(_) => failure = Some(Damage::Unexpected.into()),
                Err(error) => failure = Some(Damage::Frame(error).into()),
            }
        }
        match failure {
            Some(failure) => Self::Failed(failure),
            None if decoder.in_frame() => Self::Failed(Damage::Unfinished.into()),
            None if !heard.is_empty() => Self::Failed(Damage::Noise.into()),
            None if request.address == BROADCAST => Self::Sent,
            None => Self::Silent,
        }
    }

    /// Judges what was heard after a text line. `request` is without its terminator.
    pub(super) fn on_line(request: &[u8], heard: &[u8]) -> Self {
        let Some(line) =
            heard.strip_suffix(b"\n").map(scpi::without_cr).or(heard.strip_suffix(b"\r"))
        else {
            return Self::Failed(Damage::Unfinished.into());
        };
        match Ack::parse(line) {
            Some(ack) if !ack.answers(request) => Self::Failed(Damage::Crc.into()),
            Some(Ack { outcome: Err(exception), .. }) => Self::exception(exception, false),
            Some(Ack { outcome: Ok(reply), .. }) => Self::Answered(reply.to_vec()),
            None if line.contains(&0) && !line.starts_with(b"#") => {
                Self::Failed(Damage::Noise.into())
            }
            None => Self::Answered(line.to_vec()),
        }
    }

    pub(super) fn on_module_reply(request: &[u8], heard: &[u8], with_checksum: bool) -> Self {
        let Some(reply) = heard.strip_suffix(b"\r") else {
            return Self::Failed(Damage::Unfinished.into());
        };
        match adam::check_reply(request, reply, with_checksum) {
            Ok(reply) => Self::Answered(reply.text.to_vec()),
            Err(Exception::ModuleRefused) => Self::exception(Exception::ModuleRefused, false),
            Err(_) => Self::Failed(Damage::Module.into()),
        }
    }
}

/// Unlike [`Frame::answers`], this holds for a request whose function has its top bit set too.
pub(super) fn answers(frame: &Frame, request: &Frame) -> bool {
    frame.answers(request.address, request.function & 0x7F)
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Exception { meaning, .. } => meaning,
            Self::Failed(failure) => return failure.fmt(f),
            Self::Mistaken(mistake) => return write!(f, "not sent: {mistake}"),
            Self::Answered(_) => "answered",
            Self::Sent => "sent; no reply was due",
            Self::Silent => "no answer in time; a path test names the hop that fails",
            Self::RightlySilent => "rightly stayed silent, and answered a sound frame afterwards",
            Self::WronglyAnswered => "answered a damaged frame, which a station must ignore",
            Self::Inconclusive => {
                "stayed silent, but that proves nothing: it ignores sound frames too"
            }
        })
    }
}
