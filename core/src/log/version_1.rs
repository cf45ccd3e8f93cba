//! Run folders of version 1 have no event codes, so these are read from the words of that release.

use crate::base::event::EventCode::{self, *};

/// How an event's text begins. The first row of its kind that fits gives the code.
const WORDING: &[(&str, EventCode)] = &[
    ("completed", RunCompleted),
    ("stopped by the operator", RunStopped),
    ("stopped by the alarm", RunTripped),
    ("failed", RunFailed),
    ("started", RunStarted),
    ("the clock", ClockStepped),
    ("raised (critical)", CriticalRaised),
    ("raised while shelved (critical)", CriticalRaised),
    ("raised", WarningRaised),
    ("returned", AlarmReturned),
    ("acknowledged", AlarmAcknowledged),
    ("shelved", AlarmSuppressed),
    ("taken out", AlarmSuppressed),
    ("off the shelf", AlarmRestored),
    ("back in service", AlarmRestored),
    ("action", ActionDone),
    ("paused", Paused),
    ("resumed", Resumed),
    ("let the cycle", OutputsReleased),
    ("answered", Answered),
    ("simulated fault", FaultSimulated),
    ("sent ", Sent),
    ("diagnostics sent ", Sent),
    ("gateway client ", Sent),
    ("", Gateway),
    ("link lost", LinkLost),
    ("link is back", LinkBack),
    ("identified as", Identified),
    ("lost", InstrumentLost),
    ("answers again", InstrumentBack),
    ("outputs off", OutputsOff),
    ("", SetUpLoaded),
    ("", Overrun),
    ("action failed", ActionFailed),
    ("NOT ", OutputsNotOff),
    ("node set-up", SetUpFailed),
    ("", StepFailed),
    ("PASS", CheckPassed),
    ("", CheckFailed),
    ("", Note),
];

pub(crate) fn code_of(kind: &str, text: &str) -> Option<EventCode> {
    let fits = |(start, code): &&(&str, EventCode)| {
        kind.eq_ignore_ascii_case(code.kind().name()) && text.starts_with(start)
    };
    match WORDING.iter().find(fits).map(|(_, code)| *code) {
        Some(RunStarted) if text.contains("simulated") => Some(SimulationStarted),
        code => code,
    }
}

/// The count of rows that a run's closing event gives.
pub(super) fn rows_of(text: &str) -> Option<u64> {
    let (_, counts) = text.strip_suffix(" missed readings")?.rsplit_once("; ")?;
    counts.split(' ').next()?.parse().ok()
}
