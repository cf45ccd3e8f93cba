//! A link's tree can be written as a nested list, like `(1:1(3:0),2:0)`.

use std::borrow::Borrow;

use fieldbench_wire::tree::{self, Entry};

use crate::base::StationPath;
use crate::project::{Link, Station, StationKind};

/// The stations must be in tree order. Modules and the root have no place in a list.
pub(crate) fn write_list<P: Borrow<StationPath>>(
    stations: impl Iterator<Item = (P, StationKind)>,
) -> String {
    let entries = stations.filter_map(|(path, kind)| {
        let path = path.borrow();
        Some(Entry { level: path.len(), address: *path.last()?, kind: kind.node_kind()? })
    });
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = tree::write(&mut text, entries);
    text
}

impl Link {
    /// Writes the link's nodes as a nested list, in ascending order.
    pub fn to_list(&self) -> String {
        fn collect(above: &Station, path: &StationPath, all: &mut Vec<(StationPath, StationKind)>) {
            let mut below: Vec<_> = above.stations.iter().collect();
            below.sort_by_key(|station| station.address);
            for station in below {
                let path = path.child(station.address);
                all.push((path.clone(), station.kind));
                collect(station, &path, all);
            }
        }
        let mut all = Vec::new();
        collect(&self.root, &StationPath::default(), &mut all);
        write_list(all.into_iter())
    }
}
