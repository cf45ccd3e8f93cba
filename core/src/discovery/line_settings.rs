//! A link's baud rate, format and mode are found by trying them.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Duration;

use fieldbench_wire::extension::Ack;
use fieldbench_wire::frame::{Data, Decoder, Frame, LAST_ADDRESS, PING};
use fieldbench_wire::{CharFormat, Instant, LineSettings, adam, timing};

use super::{AddressRange, Monitor};
use crate::description::Library;
use crate::project::{Link, Mode, Project, StationKind};
use crate::protocol::scan::time::{MODULE_WAIT, USB_LATENCY};
use crate::protocol::scan::{as_text, is_identity, is_printed_reading};
use crate::protocol::{Failure, Protocol, Trial};

/// These are tried in order, the commonest first.
const BAUD_RATES: [u32; 8] = [9600, 19200, 38400, 115_200, 57600, 4800, 2400, 1200];
const FORMATS: [CharFormat; 6] = [
    CharFormat::F7E1,
    CharFormat::F8N1,
    CharFormat::F7O1,
    CharFormat::F8E1,
    CharFormat::F7N2,
    CharFormat::F8O1,
];
const ADDRESSES_TRIED: usize = 12;
const TEXT_WAIT: Duration = Duration::from_millis(250);
/// Long enough for a talk-only counter's next line at its usual gate times.
const TALKER_WAIT: Duration = Duration::from_millis(1100);

/// Detected settings are those at which something answered.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Detected {
    pub line: LineSettings,
    pub mode: Mode,
    /// The adapter repeats what is sent.
    pub echo: bool,
    /// The modules of an `adam` link use checksums.
    pub(crate) checksum: bool,
    /// A socket has no line settings.
    has_line: bool,
}

impl Detected {
    /// Gives the link these settings. A tree that the new mode cannot hold is kept, and flagged.
    pub fn apply_to(&self, link: &mut Link) {
        link.set_mode(self.mode);
        (link.line, link.echo) = (self.line, self.echo);
        if self.mode.abilities().has_modules {
            link.root.checksum = self.checksum;
        }
    }
}

impl std::fmt::Display for Detected {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} mode", self.mode.name())?;
        if self.has_line {
            write!(f, " at {}", self.line)?;
        }
        f.write_str(if self.echo { ", with echo" } else { "" })?;
        f.write_str(if self.checksum { ", with checksums" } else { "" })
    }
}

/// The link's own settings, and then the others from the likeliest on.
fn candidates(link: &Link) -> Vec<LineSettings> {
    let mut ranked = Vec::new();
    for (baud_rank, baud) in BAUD_RATES.into_iter().enumerate() {
        for (format_rank, format) in FORMATS.into_iter().enumerate() {
            ranked.push((baud_rank + format_rank / 2 * 4, LineSettings::new(baud, format)));
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    // A serial server's line is set in the server.
    let has_line = link.endpoint().has_line_settings();
    let others =
        ranked.into_iter().map(|(_, line)| line).filter(|line| has_line && *line != link.line);
    [link.line].into_iter().chain(others).collect()
}

fn trial_time(line: LineSettings, addresses: usize) -> Duration {
    let ping = line.time_for(9) + ping_wait(line);
    let modules = if line.format == CharFormat::F8N1 { 3 } else { 1 };
    2 * TEXT_WAIT + ping * modules * u32::try_from(addresses).unwrap_or(u32::MAX)
}

fn ping_wait(line: LineSettings) -> Duration {
    timing::fast_scan_wait(line) + USB_LATENCY
}

pub(super) async fn detect(
    protocol: &Rc<dyn Protocol>,
    link: &Link,
    range: AddressRange,
    monitor: &Monitor,
) -> Result<Option<Detected>, Failure> {
    let known =
        link.root.stations.iter().filter(|s| s.kind != StationKind::Master).map(|s| s.address);
    let addresses: BTreeSet<u8> =
        known.take(ADDRESSES_TRIED).chain(range.addresses().take(ADDRESSES_TRIED)).collect();
    let candidates = candidates(link);
    for (index, &line) in candidates.iter().enumerate() {
        monitor.update(|progress| {
            progress.activity = format!("Trying {line}");
            let untried = candidates.iter().skip(index);
            progress.time_left = untried.map(|line| trial_time(*line, addresses.len())).sum();
        });
        // Some instruments need two stop bits, and all else takes them.
        let mut attempt = match protocol.trial(line.with_two_stop_bits()).await {
            Ok(trial) => Attempt { trial, line, echo: false, checksum: false, identity: None },
            // The adapter does not have these settings.
            Err(_) if index > 0 && protocol.bus().port.ready().await.is_ok() => continue,
            Err(failure) => return Err(failure),
        };
        if let Some(mode) = attempt.find_mode(&addresses).await? {
            let line =
                if attempt.may_need_two_stop_bits() { line.with_two_stop_bits() } else { line };
            let has_line = !protocol.bus().port.is_socket();
            let line = if has_line { line } else { link.line };
            let Attempt { echo, checksum, .. } = attempt;
            return Ok(Some(Detected { line, mode, echo, checksum, has_line }));
        }
    }
    Ok(None)
}

struct Attempt<'a> {
    trial: Trial<'a>,
    line: LineSettings,
    echo: bool,
    /// Modules are being asked with checksums.
    checksum: bool,
    /// What a lone instrument has called itself.
    identity: Option<String>,
}

impl Attempt<'_> {
    /// Stop bits cannot be heard, so two are assumed unless the model is known to take one.
    fn may_need_two_stop_bits(&self) -> bool {
        self.identity.as_ref().is_some_and(|identity| {
            let (library, project) = (Library::builtin(), Project::default());
            let shipped = library.recognise(&project, identity).and_then(|known| known.line);
            shipped.is_none_or(|line| line.format.stop_bits() == 2)
        })
    }

    /// `*IDN?` goes first, so that an instrument which understands is sent nothing else.
    async fn find_mode(&mut self, addresses: &BTreeSet<u8>) -> Result<Option<Mode>, Failure> {
        if let Some(mode) = self.ask_identity().await? {
            return Ok(Some(mode));
        }
        if self.ping(addresses).await? {
            return Ok(Some(Mode::Modbus));
        }
        // Any system master has a name, though a classic one has no identity.
        let name = self.say(b"\nVAR? 250\n", TEXT_WAIT).await?;
        if lines(&name).any(|line| line.to_ascii_lowercase().contains("master")) {
            return Ok(Some(Mode::Scpi));
        }
        for checksum in [false, true] {
            self.checksum = checksum;
            if self.line.format == CharFormat::F8N1 && self.name_modules(addresses).await? {
                return Ok(Some(Mode::Adam));
            }
        }
        Ok(None)
    }

    /// What is heard in answer, less the adapter's echo.
    async fn say(&mut self, bytes: &[u8], wait: Duration) -> Result<Vec<u8>, Failure> {
        let heard = self.trial.say(bytes, wait).await?;
        // An empty answer to a PING equals its request, so only text can prove an echo.
        self.echo |=
            !bytes.starts_with(b":") && heard.windows(bytes.len()).any(|part| part == bytes);
        let copy = heard.windows(bytes.len()).position(|part| self.echo && part == bytes);
        Ok(copy.map_or(heard.clone(), |at| heard[at + bytes.len()..].to_vec()))
    }

    async fn ask_identity(&mut self) -> Result<Option<Mode>, Failure> {
        // The empty line ends what the instrument has made of earlier trials.
        let mut heard = self.say(b"\n*IDN?\n", TEXT_WAIT).await?;
        if mode_of(&heard).is_none() && self.line == Mode::Adam.default_line() {
            heard.extend(self.trial.say(b"", TALKER_WAIT).await?);
        }
        let mode = mode_of(&heard);
        self.identity = lines(&heard)
            .find(|line| mode.is_some_and(|it| !it.abilities().is_addressed) && is_identity(line))
            .map(String::from);
        Ok(mode)
    }

    async fn ping(&mut self, addresses: &BTreeSet<u8>) -> Result<bool, Failure> {
        let mut heard = Vec::new();
        for &address in addresses.range(1..=LAST_ADDRESS) {
            let ping: Vec<u8> =
                Frame { address, function: PING, data: Data::new() }.encode().collect();
            heard.extend(self.say(&ping, ping_wait(self.line)).await?);
            let mut decoder = Decoder::default();
            let mut frames =
                heard.iter().filter_map(|byte| decoder.push(*byte, Instant::ZERO)?.ok());
            if frames.any(|frame| frame.answers(frame.address, PING)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn name_modules(&mut self, addresses: &BTreeSet<u8>) -> Result<bool, Failure> {
        self.trial.say(b"\r", MODULE_WAIT).await?;
        for address in addresses {
            let query = format!("${address:02X}M").into_bytes();
            let sum = self.checksum.then(|| adam::checksum(&query));
            let line: Vec<u8> =
                query.iter().copied().chain(sum.into_iter().flatten()).chain([b'\r']).collect();
            let heard = self.say(&line, MODULE_WAIT + USB_LATENCY).await?;
            if adam::check_reply(&query, heard.trim_ascii(), self.checksum).is_ok() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The whole lines that are free of damage.
fn lines(heard: &[u8]) -> impl Iterator<Item = &str> {
    heard
        .split_inclusive(|byte| matches!(byte, b'\r' | b'\n'))
        .filter(|line| matches!(line.last(), Some(b'\r' | b'\n')))
        .filter_map(as_text)
}

fn mode_of(heard: &[u8]) -> Option<Mode> {
    lines(heard).find_map(|line| match line {
        _ if Ack::parse(line.as_bytes()).is_some() || line.starts_with("Fieldbench,") => {
            Some(Mode::Scpi)
        }
        _ if is_identity(line) || is_printed_reading(line) => Some(Mode::Direct),
        _ => None,
    })
}
