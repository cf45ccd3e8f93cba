use core::time::Duration;

use super::fields::{BAD, append, fields, formatted, name_of};
use super::variable::USER_VARIABLES;
use super::{Definition, Poll, Rule, SetupLine, base64};
use crate::Exception;
use crate::frame::{Data, MAX_DATA};
use crate::scpi::{self, Quoted};

/// How the bytes of a long command or reply travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// As they are; only for paths made of frames alone.
    Raw,
    /// Safe on text lines and 7-bit ports.
    Base64,
}

/// A message that a slave passes to its instrument in the background.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Job {
    /// From 1. A job with the same tag as the last one does not run again.
    pub tag: u16,
    /// The wait for the instrument to be ready, and again for the first byte of its reply.
    pub limit_s: u16,
    pub has_reply: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScanOrder {
    /// From 1; tells this scan's list from an earlier one.
    pub id: u16,
    pub first: u8,
    pub last: u8,
    /// The wait at each address for the start of an answer.
    pub wait: Duration,
}

/// A `NODE` command. All but [`Scan`](Self::Scan) are queries, so each gets a positive answer
/// whatever masters it passes. One with nothing to tell answers [`Command::DONE`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    /// Answered with an [`Identity`](super::Identity).
    Identify,
    /// Answered with [`Counters`](super::Counters).
    Count,
    /// Switches a system master's acknowledgements on, or off with 0. Answered with the number.
    Acknowledge(u16),
    /// Answered with the tag.
    Post(Job, heapless::String<MAX_DATA>),
    /// Adds to a long command. Answered with the length held.
    Put {
        tag: u16,
        offset: usize,
        bytes: Data,
        encoding: Encoding,
    },
    /// Posts the long command, if its length and CRC are right. Answered with the tag.
    Run {
        job: Job,
        length: usize,
        checksum: u16,
    },
    /// Answered with a [`PostStatus`](super::PostStatus).
    Result {
        tag: u16,
    },
    /// Answered with a [`Part`](super::Part).
    Part {
        tag: u16,
        offset: usize,
        encoding: Encoding,
    },
    Load(SetupLine),
    /// Answered with the set-up line of this index, from 0, or [`Command::END_OF_LIST`].
    List(u8),
    /// Stops the program and forgets the set-up.
    Clear,
    /// Starts or stops the program, or only asks. Answered with 1 while it runs, else 0.
    Program(Option<bool>),
    /// Labels the set-up; any change to it sets the label to 0.
    Stamp(u16),
    Save,
    /// Answered with a [`Sample`](super::Sample).
    Value(u8),
    /// Defines variables from this number on for the modules found. Answered with their count.
    Bind(u8),
    Scan(ScanOrder),
    /// Answered with a [`FoundList`](super::FoundList) from this address on.
    Found(u8),
}

const SWITCH: [(&str, bool); 4] = [("ON", true), ("OFF", false), ("1", true), ("0", false)];
const JOB_KINDS: [(&str, bool); 2] = [("Q", true), ("C", false)];

impl Command {
    pub const DONE: &'static [u8] = b"1";
    pub const END_OF_LIST: &'static [u8] = b"END";

    /// Whether the message's first keyword is `NODE`.
    pub fn is_meant_by(message: &[u8]) -> bool {
        after_keyword(message).is_some()
    }

    /// `None` unless the message's first keyword is `NODE`.
    pub fn parse(message: &[u8]) -> Option<Result<Self, Exception>> {
        let (rest, list) = after_keyword(message)?;
        Some(match rest {
            [b':', name @ .., b'?'] => Self::parse_query(name, list),
            [b':', name @ ..] if scpi::is_keyword(name, "SCAN") => Self::parse_scan(list),
            _ => Err(BAD),
        })
    }

    fn parse_scan(list: &[u8]) -> Result<Self, Exception> {
        let mut list = fields(list);
        let (id, first) = (list.integer()?, list.integer()?);
        let order = ScanOrder { id, first, last: list.integer()?, wait: list.millis()? };
        if id == 0 || first > order.last { Err(BAD) } else { list.end(Self::Scan(order)) }
    }

    fn parse_query(name: &[u8], parameters: &[u8]) -> Result<Self, Exception> {
        let is = |keyword| scpi::is_keyword(name, keyword);
        let job = |tag, limit_s, has_reply| match tag {
            0 => Err(BAD),
            _ => Ok(Job { tag, limit_s, has_reply }),
        };
        let mut list = fields(parameters);
        let command = match () {
            () if is("DEFine") => {
                return Ok(Self::Load(SetupLine::Define(Definition::parse(parameters)?)));
            }
            () if is("POLL") => return Ok(Self::Load(SetupLine::Poll(Poll::parse(parameters)?))),
            () if is("RULE") => return Ok(Self::Load(SetupLine::Rule(Rule::parse(parameters)?))),
            () if is("ID") => Self::Identify,
            () if is("COUNt") => Self::Count,
            () if is("ACK") => Self::Acknowledge(list.integer()?),
            () if is("Q") || is("C") => {
                let job = job(list.integer()?, list.integer()?, is("Q"))?;
                let mut text = heapless::String::<MAX_DATA>::new();
                list.string_into(&mut text)?;
                Self::Post(job, text)
            }
            () if is("PUT") => {
                let (tag, offset) = (list.integer()?, list.integer()?);
                let mut bytes = Data::new();
                let encoding = parse_bytes(list.raw()?, &mut bytes)?;
                Self::Put { tag, offset, bytes, encoding }
            }
            () if is("RUN") => Self::Run {
                job: job(list.integer()?, list.integer()?, list.choice(&JOB_KINDS)?)?,
                length: list.integer()?,
                checksum: list.integer()?,
            },
            () if is("R") => Self::Result { tag: list.integer()? },
            () if is("PART") => Self::Part {
                tag: list.integer()?,
                offset: list.integer()?,
                encoding: match list.optional() {
                    None => Encoding::Base64,
                    Some(word) if scpi::is_keyword(word, "RAW") => Encoding::Raw,
                    Some(_) => return Err(BAD),
                },
            },
            () if is("LIST") => Self::List(list.integer()?),
            () if is("CLEar") => Self::Clear,
            () if is("PROGram") && parameters.is_empty() => Self::Program(None),
            () if is("PROGram") => Self::Program(Some(list.choice(&SWITCH)?)),
            () if is("STAMp") => Self::Stamp(list.integer()?),
            () if is("SAVE") => Self::Save,
            () if is("VALue") => Self::Value(list.integer()?),
            () if is("BIND") => Self::Bind(list.within(USER_VARIABLES)?),
            () if is("FOUNd") => Self::Found(list.integer()?),
            () => return Err(BAD),
        };
        list.end(command)
    }

    /// Fails with [`Exception::TooLong`] if the command does not fit a frame.
    pub fn encode(&self) -> Result<Data, Exception> {
        match self {
            Self::Identify => formatted(format_args!("NODE:ID?")),
            Self::Count => formatted(format_args!("NODE:COUN?")),
            Self::Acknowledge(marker) => formatted(format_args!("NODE:ACK? {marker}")),
            Self::Post(Job { tag, limit_s, has_reply }, text) => {
                let kind = name_of(&JOB_KINDS, has_reply);
                formatted(format_args!("NODE:{kind}? {tag},{limit_s},{}", Quoted(text)))
            }
            Self::Put { tag, offset, bytes, encoding } => {
                let mut out = formatted(format_args!("NODE:PUT? {tag},{offset},"))?;
                append_bytes(&mut out, bytes, *encoding)?;
                Ok(out)
            }
            Self::Run { job: Job { tag, limit_s, has_reply }, length, checksum } => {
                let kind = name_of(&JOB_KINDS, has_reply);
                formatted(format_args!("NODE:RUN? {tag},{limit_s},{kind},{length},{checksum}"))
            }
            Self::Result { tag } => formatted(format_args!("NODE:R? {tag}")),
            Self::Part { tag, offset, encoding } => {
                let raw = if *encoding == Encoding::Raw { ",RAW" } else { "" };
                formatted(format_args!("NODE:PART? {tag},{offset}{raw}"))
            }
            Self::Load(line) => formatted(format_args!("{line}")),
            Self::List(index) => formatted(format_args!("NODE:LIST? {index}")),
            Self::Clear => formatted(format_args!("NODE:CLE?")),
            Self::Program(None) => formatted(format_args!("NODE:PROG?")),
            Self::Program(Some(on)) => {
                formatted(format_args!("NODE:PROG? {}", name_of(&SWITCH, on)))
            }
            Self::Stamp(stamp) => formatted(format_args!("NODE:STAM? {stamp}")),
            Self::Save => formatted(format_args!("NODE:SAVE?")),
            Self::Value(number) => formatted(format_args!("NODE:VAL? {number}")),
            Self::Bind(first) => formatted(format_args!("NODE:BIND? {first}")),
            Self::Scan(ScanOrder { id, first, last, wait }) => {
                formatted(format_args!("NODE:SCAN {id},{first},{last},{}", wait.as_millis()))
            }
            Self::Found(from) => formatted(format_args!("NODE:FOUN? {from}")),
        }
    }
}

/// The rest of the header after `NODE`, and the parameters.
fn after_keyword(message: &[u8]) -> Option<(&[u8], &[u8])> {
    let (header, list) = scpi::split_header(message);
    let (first, rest) = header.strip_prefix(b":").unwrap_or(header).split_at_checked(4)?;
    let ends = matches!(rest, [] | [b':' | b'?' | b';', ..]);
    (ends && first.eq_ignore_ascii_case(b"NODE")).then_some((rest, list))
}

fn parse_bytes(element: &[u8], bytes: &mut Data) -> Result<Encoding, Exception> {
    match element {
        [b'"', text @ .., b'"'] => base64::append_decoded(bytes, text).map(|()| Encoding::Base64),
        _ => append(bytes, scpi::block(element).ok_or(BAD)?).map(|()| Encoding::Raw),
    }
}

fn append_bytes(out: &mut Data, bytes: &[u8], encoding: Encoding) -> Result<(), Exception> {
    if encoding == Encoding::Raw {
        append(out, &formatted(format_args!("#3{:03}", bytes.len()))?)?;
        return append(out, bytes);
    }
    append(out, b"\"")?;
    base64::append_encoded(out, bytes)?;
    append(out, b"\"")
}
