//! Faults are put into the simulator on purpose, so that the operator can rehearse them.

use std::time::Duration;

use fieldbench_sim::Fault;

use crate::base::StationPath;
use crate::base::event::EventCode;
use crate::lab::Lab;
use crate::project::{StationId, StationKind};
use crate::protocol::Rehearsal;
use crate::units;

impl Rehearsal {
    fn note(&mut self, fault: Fault) {
        match fault {
            Fault::Unplug | Fault::Plug => self.is_unplugged = fault == Fault::Unplug,
            Fault::InstrumentOff | Fault::InstrumentOn => {
                self.is_off = fault == Fault::InstrumentOff
            }
            Fault::Noise { probability } => self.noise = probability,
            Fault::Delay(delay) => self.delay = delay,
            _ => {}
        }
    }

    /// Lists what ends each of the station's faults. The list is empty if there are none.
    pub fn cures(&self) -> Vec<Fault> {
        let cures = [
            (self.is_unplugged, Fault::Plug),
            (self.is_off, Fault::InstrumentOn),
            (self.noise > 0.0, Fault::Noise { probability: 0.0 }),
            (!self.delay.is_zero(), Fault::Delay(Duration::ZERO)),
        ];
        cures.into_iter().filter_map(|(is_needed, cure)| is_needed.then_some(cure)).collect()
    }
}

fn in_words(fault: Fault) -> String {
    match fault {
        Fault::Unplug => "unplugged".into(),
        Fault::Plug => "plugged in".into(),
        Fault::ResetNode => "node power-cycled".into(),
        Fault::InstrumentOff => "switched off".into(),
        Fault::InstrumentOn => "switched on".into(),
        Fault::Noise { probability } => format!("noise on {} % of characters", probability * 100.0),
        Fault::Delay(delay) => format!("answers delayed by {}", units::format_duration(delay)),
        Fault::DamageNextReply => "next reply damaged".into(),
        Fault::LoseNextReply => "next reply lost".into(),
        Fault::LoseNextRequest => "next request lost".into(),
        other => format!("{other:?}"),
    }
}

impl Lab {
    /// Gives a simulated station a fault, and notes that in its health and in a running cycle's
    /// events. `false` if the link is real, or the station has nothing that the fault could befall.
    pub fn rehearse(&self, link: &StationId, path: &StationPath, fault: Fault) -> bool {
        let project = self.project();
        let (Some(found), Ok(bus)) = (project.station(link), self.bus(link)) else { return false };
        if bus.port.with_simulator(|simulator| simulator.inject(path, fault)) != Some(true) {
            return false;
        }
        for other in found.link.stations() {
            let is_reached = match fault {
                Fault::Noise { .. } => other.path.parent() == path.parent(),
                Fault::InstrumentOff | Fault::InstrumentOn => {
                    other.station.kind == StationKind::Module && other.path.starts_with(path)
                }
                _ => false,
            };
            if is_reached || other.path == *path {
                bus.health.lock().stations.entry(other.path).or_default().rehearsal.note(fault);
            }
        }
        let subject = found.link.station_at(path).unwrap_or(found.station).label();
        let text = format!("simulated fault: {}", in_words(fault));
        self.events().post(EventCode::FaultSimulated, subject, &text);
        true
    }
}
