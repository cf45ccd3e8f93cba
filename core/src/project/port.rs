//! A link's port is parsed once, into the place that it leads to.

/// An endpoint is the place that a link's `port` names.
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

/// A scheme gives the endpoint for what follows its prefix.
type Scheme = fn(&str) -> Endpoint<'_>;

/// A port that starts with none of these is a serial one.
const SCHEMES: [(&str, Scheme); 2] = [
    ("sim:", |project| Endpoint::Played(project)),
    ("tcp://", |address| Endpoint::Socket(address.trim_end_matches('/'))),
];

impl<'a> Endpoint<'a> {
    pub(super) fn parse(port: &'a str) -> Self {
        let port = port.trim();
        let named =
            SCHEMES.iter().find_map(|(prefix, scheme)| port.strip_prefix(prefix).map(scheme));
        named.unwrap_or(if port.is_empty() { Self::Unset } else { Self::Serial(port) })
    }

    /// Tells whether the PC sets the baud rate and format. A device server has its own.
    pub(crate) fn has_line_settings(self) -> bool {
        match self {
            Self::Unset | Self::Simulated | Self::Played(_) | Self::Serial(_) => true,
            Self::Socket(_) => false,
        }
    }
}
