//! A scan asks the instruments that it finds what they are.

use std::time::Duration;

use super::{Finding, Scan, Sighting};
use crate::base::StationPath;
use crate::base::ascii::as_printable;
use crate::description::PRINTING_COUNTER;
use crate::description::Protocol;
use crate::executor::Priority;
use crate::project::StationKind;
use crate::protocol::{Damage, Failure, FailureKind, Request};

/// An instrument on its own cable is given time to print a reading, in case that is all it does.
const LONE_WAIT: Duration = Duration::from_secs(2);

/// Tells whether the line is an answer to `*IDN?`: maker, model, and usually more.
pub(crate) fn is_identity(line: &str) -> bool {
    let mut fields = line.trim_start_matches('"').split(',');
    let is_word = |field: &str| field.chars().any(|c| c.is_ascii_alphanumeric());
    fields.next().is_some_and(|maker| maker.starts_with(|c: char| c.is_ascii_alphabetic()))
        && fields.next().is_some_and(is_word)
}

/// Tells whether the line is a counter's printed reading, like `1.000,00 kHz`, or the end of one.
pub(crate) fn is_printed_reading(line: &str) -> bool {
    let Some((number, unit)) = line.split_once(' ') else { return false };
    let unit = unit.trim_start();
    let bare = unit.strip_prefix(['k', 'M', 'G', 'm', 'u', 'n']).unwrap_or(unit);
    number.contains(|c: char| c.is_ascii_digit())
        && number.chars().all(|c| c.is_ascii_digit() || "+-.,".contains(c))
        && matches!(bare, "Hz" | "s")
}

/// The line, unless noise or wrong settings have put other bytes in it.
pub(crate) fn as_text(line: &[u8]) -> Option<&str> {
    as_printable(line.trim_ascii())
}

impl Scan<'_> {
    /// Tells whether `*IDN?` may be sent, which an instrument with its own language would misread.
    pub(in crate::protocol) fn may_know_scpi(&self, path: &StationPath) -> bool {
        self.known(path).is_none_or(|station| {
            match self.library.describe(self.project, &station.model) {
                Some(description) => description.protocol != Protocol::Text,
                None => station.setup.is_empty() || !station.identity.is_empty(),
            }
        })
    }

    async fn ask_identity(&self, path: &StationPath) -> Result<Vec<u8>, Failure> {
        let request = Request::lookup("*IDN?");
        let request = match path.is_empty() {
            true => request.waiting_at_most(LONE_WAIT.max(self.link.timeout)),
            false => request,
        };
        let lock = self.protocol.lock_station(path, Priority::Background).await;
        let first = match lock.ask(&request).await {
            // A quick talker prints several lines meanwhile, of which the second is whole.
            Err(Failure::Garbled(garbled)) if garbled.damage == Damage::SecondLine => {
                let second = garbled.received.split(|byte| *byte == b'\n').nth(1);
                return Ok(second.unwrap_or_default().to_vec());
            }
            outcome => outcome?.bytes,
        };
        // A talker's line may have lost its start, and another instrument's may be a leftover.
        match as_text(&first).is_some_and(|line| is_identity(line) || is_printed_reading(line)) {
            true => Ok(first),
            false => Ok(lock.ask(&request).await.map_or(first, |reply| reply.bytes)),
        }
    }

    pub(in crate::protocol) async fn identify(
        &self,
        path: &StationPath,
        kind: StationKind,
    ) -> Result<(), Failure> {
        let unknown = |remark: &str| Sighting { remark: remark.into(), ..Sighting::of(kind) };
        let sighting = match self.ask_identity(path).await {
            Ok(line) => as_text(&line).map_or_else(
                || unknown("its reply is garbled; check the instrument's line settings"),
                |line| self.sighting_from(line, kind),
            ),
            Err(failure) if failure.ends_a_scan() => return Err(failure),
            Err(_) if kind == StationKind::Unidentified => Sighting::of(kind),
            Err(failure) if failure.kind() == FailureKind::InstrumentSilent => {
                unknown("no answer to *IDN?; the instrument is off, unplugged or knows no SCPI")
            }
            Err(failure) => unknown(&failure.to_string()),
        };
        self.record(path, sighting);
        self.note_done(path);
        Ok(())
    }

    fn sighting_from(&self, line: &str, kind: StationKind) -> Sighting {
        let instrument = Sighting::of(StationKind::Instrument);
        if is_identity(line) {
            self.recognised(line, instrument)
        } else if is_printed_reading(line) {
            let talker = self.library.describe(self.project, PRINTING_COUNTER);
            let model = talker.map(|description| description.model.clone()).unwrap_or_default();
            Sighting { model, identity: PRINTING_COUNTER.into(), ..instrument }
        } else {
            let start: String = line.chars().take(40).collect();
            Sighting {
                remark: format!("it answers *IDN? with \"{start}\", so it knows no SCPI"),
                ..Sighting::of(kind)
            }
        }
    }

    pub(in crate::protocol) fn recognised(&self, identity: &str, sighting: Sighting) -> Sighting {
        let is_module = sighting.kind == StationKind::Module;
        let mut all = self.library.all(self.project);
        let description = all.find(|known| {
            let protocol = if is_module { Protocol::Adam } else { Protocol::Scpi };
            known.protocol == protocol && known.recognises(identity)
        });
        let model = description.map(|known| known.model.clone()).unwrap_or_default();
        Sighting { identity: identity.into(), model, ..sighting }
    }

    pub(in crate::protocol) async fn find_lone_instrument(&self) -> Result<(), Failure> {
        let path = StationPath::default();
        match self.ask_identity(&path).await.as_deref().map(as_text) {
            Ok(Some(line)) => self.record(&path, self.sighting_from(line, StationKind::Instrument)),
            Ok(None) | Err(Failure::Damaged(_) | Failure::Garbled(_)) => {
                self.report(Finding::Noise(path))
            }
            Err(failure) if failure.ends_a_scan() => return Err(failure.clone()),
            Err(_) => {}
        }
        Ok(())
    }
}
