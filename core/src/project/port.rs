//! A link's port is parsed once, into the place that it leads to.

/// What a link's `port` names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint<'a> {
    /// No port is chosen yet.
    Unset,
    /// The link's own tree, on the simulator.
    Simulated,
    /// The first link of this project, on the simulator.
    Played(&'a str),
    /// A host and a TCP port, like `10.0.0.5:5025`.
    Socket(&'a str),
    /// A serial port's name.
    Serial(&'a str),
}

impl<'a> Endpoint<'a> {
    pub(super) fn parse(port: &'a str) -> Self {
        let port = port.trim();
        if let Some(project) = port.strip_prefix("sim:") {
            Self::Played(project)
        } else if let Some(address) = port.strip_prefix("tcp://") {
            Self::Socket(address.trim_end_matches('/'))
        } else if port.is_empty() {
            Self::Unset
        } else {
            Self::Serial(port)
        }
    }
}
