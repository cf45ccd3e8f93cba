//! A path says where a station is in its link's tree.

use std::fmt;
use std::ops::Deref;

use smallvec::SmallVec;

/// A path lists the addresses from the top bus down to a station, and is shown like `1/2/1`. The
/// empty path is whatever is at the end of the PC's own cable.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StationPath(
    // It stays off the heap, since a frame of the window makes several for each station.
    SmallVec<[u8; 16]>,
);

impl StationPath {
    /// Gives the path of the station at `address` directly below this one.
    pub fn child(&self, address: u8) -> Self {
        let mut child = self.clone();
        child.push(address);
        child
    }

    pub(crate) fn push(&mut self, address: u8) {
        self.0.push(address);
    }

    /// Gives the path of the station directly above, or `None` for the empty path.
    pub fn parent(&self) -> Option<Self> {
        self.0.split_last().map(|(_, above)| above.into())
    }

    /// Gives the path of every station on the way down, this one last.
    pub(crate) fn hops(&self) -> impl DoubleEndedIterator<Item = Self> + '_ {
        (1..=self.len()).map(|depth| self[..depth].into())
    }

    /// Names the station for a message.
    pub(crate) fn in_words(&self) -> String {
        if self.is_empty() { "the device on the port".into() } else { format!("station {self}") }
    }
}

impl From<&[u8]> for StationPath {
    fn from(addresses: &[u8]) -> Self {
        Self(SmallVec::from_slice(addresses))
    }
}

impl<const N: usize> From<[u8; N]> for StationPath {
    fn from(addresses: [u8; N]) -> Self {
        addresses.as_slice().into()
    }
}

impl Deref for StationPath {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for StationPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let addresses: Vec<_> = self.0.iter().map(u8::to_string).collect();
        f.pad(&addresses.join("/"))
    }
}
