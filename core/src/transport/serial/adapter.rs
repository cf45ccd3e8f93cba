//! A USB serial adapter is found again by its identity after it has been unplugged.

use super::SerialPortEntry;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct UsbIdentity {
    pub(super) vendor: u16,
    pub(super) product: u16,
    pub(super) serial_number: String,
}

/// The adapter that a link was opened on.
pub(super) struct Adapter {
    identity: UsbIdentity,
    /// Nothing else has been seen with its identity. Cheap adapters all have one serial number, as
    /// do the ports of one unit.
    is_unique: bool,
}

impl Adapter {
    /// Gives the adapter at this port, if it is a USB adapter with a serial number.
    pub(super) fn at(ports: &[SerialPortEntry], name: &str) -> Option<Self> {
        let identity = ports.iter().find(|port| port.name == name)?.usb.clone()?;
        // Windows invents a number for an adapter that has none, and keeps a true one's port name.
        let mut adapter = Self { identity, is_unique: !cfg!(windows) };
        adapter.look_for_twins(ports, name);
        Some(adapter)
    }

    fn names<'a>(&self, ports: &'a [SerialPortEntry]) -> Vec<&'a str> {
        let alike = ports.iter().filter(|port| port.usb.as_ref() == Some(&self.identity));
        alike.map(|port| port.name.as_str()).collect()
    }

    /// Call it while the adapter is at `name`, and at once when it has gone from there.
    pub(super) fn look_for_twins(&mut self, ports: &[SerialPortEntry], name: &str) {
        self.is_unique &= self.names(ports).iter().all(|other| *other == name);
    }

    /// Gives its port now. One that could be mistaken for another is found only by its old name.
    pub(super) fn find<'a>(&self, ports: &'a [SerialPortEntry], old_name: &str) -> Option<&'a str> {
        match self.names(ports).as_slice() {
            [only] if self.is_unique => Some(only),
            names => names.iter().copied().find(|name| *name == old_name),
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn port(name: &str, product: u16, number: &str) -> SerialPortEntry {
        let usb = Some(UsbIdentity { vendor: 0x0403, product, serial_number: number.into() });
        SerialPortEntry { name: name.into(), adapter: String::new(), usb }
    }

    #[test]
    fn a_returning_adapter_is_found_by_its_serial_number() {
        let adapter = Adapter::at(&[port("USB0", 1, "A"), port("USB1", 1, "B")], "USB0").unwrap();
        let swapped = [port("USB0", 1, "B"), port("USB1", 1, "A")];
        assert_eq!(adapter.find(&swapped, "USB0"), Some("USB1"));
        assert_eq!(adapter.find(&swapped[..1], "USB0"), None);
        assert_eq!(adapter.find(&[port("USB2", 2, "A")], "USB0"), None, "another product");
        let twin_ports = [port("USB2", 1, "A"), port("USB3", 1, "A")];
        assert_eq!(adapter.find(&twin_ports, "USB3"), Some("USB3"));
        assert_eq!(adapter.find(&twin_ports, "USB0"), None);
    }

    #[test]
    fn a_link_never_moves_to_a_twin_that_was_there_before_the_loss() {
        let twins = [port("USB0", 1, "0001"), port("USB1", 1, "0001")];
        let adapter = Adapter::at(&twins, "USB0").unwrap();
        assert_eq!(adapter.find(&twins[1..], "USB0"), None);
        assert_eq!(adapter.find(&twins, "USB0"), Some("USB0"));

        let mut joined_later = Adapter::at(&twins[..1], "USB0").unwrap();
        joined_later.look_for_twins(&twins[1..], "USB0");
        assert_eq!(joined_later.find(&twins[1..], "USB0"), None);
    }
}
