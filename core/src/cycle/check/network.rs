//! This finds the mistakes in a project's links and stations.

use std::collections::HashSet;
use std::time::Duration;

use fieldbench_wire::frame::LAST_ADDRESS;
use fieldbench_wire::route::MAX_DEPTH;

use super::Problem;
use crate::description::{Library, Protocol};
use crate::instrument::Guard;
use crate::project::structure::{Visit, link_place, walk};
use crate::project::{Endpoint, Project, Station, StationKind};

const TIMEOUTS: std::ops::RangeInclusive<Duration> =
    Duration::from_millis(1)..=Duration::from_secs(600);

pub(super) fn check(project: &Project, library: &Library, problems: &mut Vec<Problem>) {
    let mut ports = HashSet::new();
    for (index, link) in project.links.iter().enumerate() {
        let mut report =
            |field, text| problems.push(Problem::new(link_place(index).field(field), text));
        if !TIMEOUTS.contains(&link.timeout) {
            report("timeout", "a timeout runs from 1 ms to 10 minutes".into());
        }
        if let Endpoint::Serial(port) | Endpoint::Socket(port) = link.endpoint()
            && !ports.insert(port)
        {
            report("port", format!("two links use {}", link.port));
        }
    }
    for visit in walk(project) {
        let mut report =
            |field: &str, text: String| problems.push(Problem::new(visit.place.field(field), text));
        placement(&visit, &mut report);
        equipment(project, library, visit.station, &mut report);
        let (name, mut addresses) = (visit.station.label(), HashSet::new());
        for (index, Station { address, .. }) in visit.station.stations.iter().enumerate() {
            if !addresses.insert(address) {
                let place = visit.place.field("stations").index(index).field("address");
                let text = format!("two stations below {name} have the address {address}");
                problems.push(Problem::new(place, text));
            }
        }
        problems.extend(visit.station.setup_lines(&visit.place.field("setup")).err());
        let guard = Guard { project, library, link: visit.link };
        let refusal = guard.judge_setup(&visit.path, visit.station).err();
        problems.extend(refusal.map(|it| Problem::new(visit.place.field("setup"), it.why)));
    }
}

fn placement(visit: &Visit<'_>, report: &mut impl FnMut(&str, String)) {
    let (link, station, depth) = (visit.link, visit.station, visit.path.len());
    let (name, kind) = (station.label(), station.kind);
    let Some(above) = visit.above else {
        let (mode, wanted) = (link.mode.name(), link.abilities().root_kind());
        if kind != wanted {
            report("kind", format!("the root of a {mode} link must be of kind {wanted:?}"));
        }
        if !station.setup.is_empty() && !link.abilities().has_system_master {
            let text = "only a node can hold variables, and this link has no system master";
            report("setup", text.into());
        }
        return;
    };
    let holds_modules =
        above.kind == StationKind::Advantech || (link.abilities().has_modules && depth == 1);
    let (is_module, master) = (kind == StationKind::Module, above.label());
    if !holds_modules && !above.kind.has_subnet() {
        report("id", format!("{name} stands below {master}, which has no subnet"));
    } else if holds_modules != is_module || kind == StationKind::Master {
        report("kind", format!("{name} is of kind {kind:?}, which cannot stand below {master}"));
    }
    if !is_module && !(1..=LAST_ADDRESS).contains(&station.address) {
        report("address", format!("the address of {name} must be from 1 to {LAST_ADDRESS}"));
    }
    if !is_module && depth == MAX_DEPTH + 1 {
        report("id", format!("{name} is more than {MAX_DEPTH} levels down"));
    }
    if station.setup.has_program() && !station.kind.has_subnet() {
        report("setup", format!("{name} is no master, so it cannot run a program"));
    }
}

fn equipment(
    project: &Project,
    library: &Library,
    station: &Station,
    report: &mut impl FnMut(&str, String),
) {
    let (Station { model, kind, .. }, name) = (station, station.label());
    let description = library.describe(project, model);
    match description {
        None if !model.is_empty() => {
            let models: Vec<_> = library.all(project).map(|known| known.model.as_str()).collect();
            let models = models.join(", ");
            report("model", format!("no description of the model \"{model}\"; there are {models}"));
        }
        Some(known) if (known.protocol == Protocol::Adam) != (*kind == StationKind::Module) => {
            report("model", format!("a {} cannot be a station of kind {kind:?}", known.model));
        }
        _ => {}
    }
    for (setting, ceiling) in &station.ceilings {
        if description.and_then(|known| known.setting(setting)).is_none() {
            report("ceilings", format!("{name} has no setting \"{setting}\" to put a ceiling on"));
        } else if !ceiling.is_finite() {
            report("ceilings", format!("the ceiling of \"{setting}\" is no number"));
        }
    }
}
