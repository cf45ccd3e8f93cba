//! When a scan finds nothing, the operator is given a list of things to check.

use super::{AddressRange, Method, Plan};
use crate::project::Link;

/// Lists the likely causes when a scan of this link finds nothing, the likeliest first.
pub fn checklist(link: &Link, plan: Plan) -> Vec<String> {
    let (line, mode) = (link.line, link.mode.name());
    let port = if link.simulated { "the simulator" } else { &link.port };
    let mut causes = vec![
        format!("Is {port} the right port, and is the equipment switched on?"),
        format!("Does the equipment use {line}? Detect settings (scan --detect) tries the others."),
        format!(
            "Is {mode} the right mode? An RS-485 adapter needs modbus, a system master scpi, one \
             instrument direct, and ADAM modules adam."
        ),
    ];
    causes.extend(link.abilities().wiring_checks.iter().map(|cause| (*cause).to_owned()));
    if link.abilities().is_addressed && plan.range != AddressRange::all(link.mode) {
        causes.push(format!("Are the addresses outside {}?", plan.range));
    }
    if link.abilities().is_addressed && plan.method == Method::Fast {
        causes.push("Are the stations slow to answer? The broadcast method waits longer.".into());
    }
    causes
}
