//! A path test's findings are put into words here.

use fieldbench_wire::Exception;

use super::{Case, Part};
use crate::base::StationPath;
use crate::project::Link;
use crate::protocol::{Failure, FailureKind};

const NOISE: &str = "Check that this bus has a terminator at each end and none between, that its wires and \
                     shield are firm, and that no two stations on it share an address.";

pub(super) fn name_of(link: &Link, part: Part, path: &StationPath) -> String {
    let word = if part == Part::Module { "module" } else { "station" };
    let label = link.station_at(path).map(|station| station.label());
    match (part, label) {
        (Part::Port, _) if link.is_virtual() => "The simulator's port".into(),
        (Part::Port, _) => format!("Port {}", link.port).trim_end().into(),
        (Part::SystemMaster, _) => "The system master".into(),
        (Part::Instrument, _) if path.is_empty() => "The instrument".into(),
        (Part::Instrument, _) => format!("The instrument behind station {path}"),
        (_, Some(label)) => format!("{label} ({word} {path})"),
        (Part::Module, None) => format!("Module {path}"),
        (_, None) => format!("Station {path}"),
    }
}

/// The cause and the remedy, each in whole sentences.
pub(super) fn explain(case: &Case<'_>, failure: &Failure) -> (String, String) {
    let name = &case.hop.name;
    let (cause, remedy) = match (failure, failure.kind()) {
        _ if case.hop.answered > 0 => {
            let (answered, tries) = (case.hop.answered, case.hop.tries);
            let noise = if !case.link.abilities().is_addressed { sentence(failure) } else { NOISE.into() };
            (format!("{name} answered only {answered} of {tries} tries."), noise)
        }
        (Failure::Link(error), _) => (format!("{name} cannot be used."), sentence(error)),
        (Failure::Garbled(_), _) => {
            (format!("The answers of {} arrive damaged.", mid_sentence(name)), sentence(failure))
        }
        (Failure::Echo, _) => ("The PC hears only its own bytes.".into(), sentence(failure)),
        (Failure::Refused(Exception::CannotRoute), _) => (
            format!("{name} cannot be reached: the station above it is no bridge."),
            "Check the path, and the role that the station above is set to.".into(),
        ),
        (_, FailureKind::Damaged | FailureKind::Foreign) => {
            (format!("The answers of {} arrive damaged.", mid_sentence(name)), format!("{NOISE} {}", same_line(case)))
        }
        (Failure::Refused(Exception::NotReady) | Failure::SilentWithoutDsr, _) => (
            format!("{name} does not signal that it is ready."),
            "Switch it on, and check that its cable is a null-modem one with the DTR and DSR wires.".into(),
        ),
        (_, FailureKind::Silent | FailureKind::InstrumentSilent) | (Failure::Refused(Exception::Unexplained), _) => {
            silence(case)
        }
        _ => (format!("{name} did not take the test."), sentence(failure)),
    };
    (cause, remedy)
}

fn silence(case: &Case<'_>) -> (String, String) {
    let name = &case.hop.name;
    let address = case.path.last().copied().unwrap_or_default();
    let own = format!("Check its power, its cable to the bus, and that its address is {address}.");
    let feed = match case.path.parent().filter(|above| !above.is_empty()) {
        Some(above) => {
            format!("the down port of {}", mid_sentence(&name_of(case.link, Part::Node, &above)))
        }
        None if case.link.abilities().has_system_master => "the system master".into(),
        None => "the PC's adapter".into(),
    };
    let bus = format!("the cable from {feed}, and that its A and B wires are not swapped");
    let line = same_line(case);
    match (case.part, case.neighbours_answer) {
        (Part::Instrument, _) if case.path.is_empty() && !case.link.endpoint().has_line_settings() => (
            format!("{name} does not answer *IDN?."),
            "Check the port number, and the serial settings of a device server.".into(),
        ),
        (Part::Instrument, _) => (
            format!("{name} does not answer *IDN?."),
            "Check that it is on and set to RS-232 and not GPIB, and its cable, baud rate and parity.".into(),
        ),
        (Part::SystemMaster | Part::Port, _) => (
            format!("{name} does not answer."),
            format!("Check its power and its cable to the PC, and the link's mode. {line}"),
        ),
        (_, Some(true)) => (format!("{name} is silent, while others on its bus answer."), format!("{own} {line}")),
        (_, Some(false)) => (
            format!("{name} is silent, and so are its neighbours: their bus is down."),
            format!("Check {bus}, and the stations' common supply. {line}"),
        ),
        (_, None) => (format!("{name} is silent."), format!("{own} Then check {bus}. {line}")),
    }
}

/// Names the settings that the project gives to the hop's bus.
fn same_line(case: &Case<'_>) -> String {
    if case.part == Part::Module {
        return "Its baud rate and checksum setting must be those of its bus.".into();
    }
    format!("It must be set to {}.", case.link.line_at(case.path))
}

fn mid_sentence(name: &str) -> String {
    let generic = ["The ", "Station ", "Module "].into_iter().find(|word| name.starts_with(word));
    generic.map_or(name.into(), |word| name.replacen(word, &word.to_lowercase(), 1))
}

/// A message that starts with a port's name keeps its case.
fn sentence(message: &impl ToString) -> String {
    let text = message.to_string();
    let is_word = text.split(' ').next().is_some_and(|word| word.chars().all(char::is_alphabetic));
    match text.split_at_checked(1) {
        Some((first, rest)) if is_word => format!("{}{rest}.", first.to_uppercase()),
        _ => format!("{text}."),
    }
}
