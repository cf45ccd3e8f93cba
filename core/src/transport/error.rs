//! These are the ways in which a link's port can fail.

/// A link error says why a port cannot be used, with the likely remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    #[error("no port is chosen for this link")]
    NoPort,
    #[error("the link's settings were changed")]
    Replaced,
    #[error(
        "the link is set to listen only, so nothing is sent; switch that off under Diagnostics"
    )]
    ListenOnly,
    #[error("the link is acting as a slave, so it sends only answers; stop that under Diagnostics")]
    ActingAsSlave,
    #[error("{0} does not exist; plug the adapter in, or choose another port")]
    Missing(String),
    #[error("{0} is busy; close the other program that has it open")]
    Busy(String),
    #[error(
        "{0} may not be opened by this user (permission denied); on Linux, add yourself to the \
         dialout group and log in again"
    )]
    Forbidden(String),
    #[error("{0} is not a serial port")]
    NotSerial(String),
    #[error("{0} is not a network address; write it like tcp://host:5025")]
    BadAddress(String),
    #[error("cannot connect to {port}: {cause}; check the address and that the device is on")]
    Unreachable { port: String, cause: String },
    #[error("{port} closed the connection{}", saying(.said))]
    Closed { port: String, said: String },
    #[error("{0} has gone mute; connecting again")]
    Mute(String),
    #[error("{0} takes no more data; check the adapter and any flow control")]
    Blocked(String),
    #[error("{port} was lost ({cause}); check the cable")]
    Lost { port: String, cause: String },
    #[error("cannot open {port}: {cause}")]
    Other { port: String, cause: String },
}

fn saying(said: &str) -> String {
    if said.is_empty() { String::new() } else { format!(", saying \"{said}\"") }
}

impl LinkError {
    pub(super) fn other(port: &str, cause: impl ToString) -> Self {
        Self::Other { port: port.trim().into(), cause: cause.to_string() }
    }
}
