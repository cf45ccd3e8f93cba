//! Each event has a code for programs to act on, and a kind for people to filter by.

use crate::base::named_enum;

named_enum! {
    /// A kind is a group of [`EventCode`]s.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    #[non_exhaustive]
    pub enum EventKind {
        /// Start, stop, pause and the like.
        Run = "run",
        Alarm = "alarm",
        /// Something that a person, or an outside client, did.
        Operator = "operator",
        Link = "link",
        Instrument = "instrument",
        Overrun = "overrun",
        /// A step that failed.
        Failure = "failure",
        /// The verdict of a pass/fail check.
        Check = "check",
        Note = "note",
    }
}

macro_rules! event_codes {
    ($($(#[$doc:meta])* $code:ident = $name:literal in $kind:ident,)*) => {
        named_enum! {
            /// A code says what has happened. An event's text is only for people, and may be reworded.
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            #[non_exhaustive]
            pub enum EventCode { $($(#[$doc])* $code = $name,)* }
        }

        impl EventCode {
            /// Gives the group that the code belongs to.
            pub fn kind(self) -> EventKind {
                match self { $(Self::$code => EventKind::$kind,)* }
            }
        }
    };
}

event_codes! {
    RunStarted = "run-started" in Run,
    /// The run has started, and some of its instruments are simulated.
    SimulationStarted = "simulation-started" in Run,
    RunCompleted = "run-completed" in Run,
    RunStopped = "run-stopped" in Run,
    RunTripped = "run-tripped" in Run,
    RunFailed = "run-failed" in Run,
    ClockStepped = "clock-stepped" in Run,
    WarningRaised = "warning-raised" in Alarm,
    CriticalRaised = "critical-raised" in Alarm,
    AlarmReturned = "alarm-returned" in Alarm,
    AlarmAcknowledged = "alarm-acknowledged" in Alarm,
    /// The alarm has been shelved, or taken out of service.
    AlarmSuppressed = "alarm-suppressed" in Alarm,
    AlarmRestored = "alarm-restored" in Alarm,
    ActionDone = "action-done" in Alarm,
    Paused = "paused" in Operator,
    Resumed = "resumed" in Operator,
    OutputsReleased = "outputs-released" in Operator,
    Answered = "answered" in Operator,
    /// A person or an outside client has sent an instrument a command.
    Sent = "sent" in Operator,
    /// The gateway has opened or closed.
    Gateway = "gateway" in Operator,
    FaultSimulated = "fault-simulated" in Operator,
    LinkLost = "link-lost" in Link,
    LinkBack = "link-back" in Link,
    Identified = "identified" in Instrument,
    InstrumentLost = "instrument-lost" in Instrument,
    InstrumentBack = "instrument-back" in Instrument,
    /// A node has been given its set-up, or an instrument that may have restarted has.
    SetUpLoaded = "set-up-loaded" in Instrument,
    OutputsOff = "outputs-off" in Instrument,
    Overrun = "overrun" in Overrun,
    StepFailed = "step-failed" in Failure,
    SetUpFailed = "set-up-failed" in Failure,
    ActionFailed = "action-failed" in Failure,
    OutputsNotOff = "outputs-not-off" in Failure,
    LogLinesLost = "log-lines-lost" in Failure,
    CheckPassed = "check-passed" in Check,
    CheckFailed = "check-failed" in Check,
    Note = "note" in Note,
}

impl EventCode {
    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| code.name() == name)
    }

    /// Tells whether something has been lost or has failed.
    pub fn is_failure(self) -> bool {
        self.kind() == EventKind::Failure
            || matches!(self, Self::LinkLost | Self::InstrumentLost | Self::CheckFailed)
    }

    pub(crate) fn ends_run(self) -> bool {
        matches!(self, Self::RunCompleted | Self::RunStopped | Self::RunTripped | Self::RunFailed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_each_code_under_its_kind() {
        let manual = include_str!("../../../../docs/file-formats.md");
        for code in EventCode::ALL {
            let [kind, name] = [code.kind().name(), code.name()].map(|word| format!("`{word}`"));
            let is_its_row = |row: &str| row.split('|').nth(1).is_some_and(|it| it.contains(&kind));
            assert!(manual.lines().any(|row| is_its_row(row) && row.contains(&name)), "{name}");
        }
    }
}
