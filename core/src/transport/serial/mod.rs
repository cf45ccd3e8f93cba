//! This transport is a serial port of the computer, built in or on a USB adapter.

mod adapter;

use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use fieldbench_wire::{LineSettings, Parity};
use serialport::{ClearBuffer, DataBits, ErrorKind, SerialPort, SerialPortType, StopBits};

use self::adapter::{Adapter, UsbIdentity};
use super::stream::{Halves, Opener};
use super::{BytePort, LinkError};
use crate::project::FlowControl;

/// Windows lets a write wait for the read in progress, so reads there are kept short.
const READ_SLICE: Duration = Duration::from_millis(if cfg!(windows) { 2 } else { 200 });

/// An entry describes one serial port that the computer has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SerialPortEntry {
    pub name: String,
    /// The adapter's maker and product, where it tells them.
    pub adapter: String,
    usb: Option<UsbIdentity>,
}

/// Lists the serial ports of this computer, USB adapters first.
pub fn serial_ports() -> Vec<SerialPortEntry> {
    // serialport panics without this folder, as in some containers.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let entries = serialport::available_ports().unwrap_or_default().into_iter().map(|port| {
        let (adapter, usb) = match port.port_type {
            SerialPortType::UsbPort(usb) => {
                let words: Vec<_> = [usb.manufacturer, usb.product].into_iter().flatten().collect();
                let identity = |serial_number| UsbIdentity {
                    vendor: usb.vid,
                    product: usb.pid,
                    serial_number,
                };
                (words.join(" "), usb.serial_number.map(identity))
            }
            _ => (String::new(), None),
        };
        SerialPortEntry { name: port.port_name, adapter, usb }
    });
    let mut entries: Vec<_> = entries.collect();
    entries.sort_by_key(|entry| (entry.adapter.is_empty(), entry.name.len(), entry.name.clone()));
    entries
}

pub(super) struct SerialOpener {
    name: String,
    adapter: Option<Adapter>,
}

impl SerialOpener {
    pub(super) fn new(name: &str) -> Self {
        Self { name: name.into(), adapter: None }
    }

    fn explain(&self, error: &serialport::Error) -> LinkError {
        let port = self.name.clone();
        match error.kind() {
            ErrorKind::Io(io::ErrorKind::NotFound) => LinkError::Missing(port),
            ErrorKind::Io(io::ErrorKind::PermissionDenied) => LinkError::Forbidden(port),
            ErrorKind::NoDevice
                if cfg!(windows) && serial_ports().iter().all(|p| p.name != port) =>
            {
                LinkError::Missing(port)
            }
            ErrorKind::NoDevice => LinkError::Busy(port),
            _ if Path::new(&port).metadata().is_ok_and(|m| m.is_file() || m.is_dir()) => {
                LinkError::NotSerial(port)
            }
            _ => LinkError::Other { port, cause: error.to_string() },
        }
    }
}

impl Opener for SerialOpener {
    fn open(&mut self, line: LineSettings) -> Result<Halves, LinkError> {
        if let Some(adapter) = &self.adapter {
            let ports = serial_ports();
            let name = adapter.find(&ports, &self.name);
            self.name = name.ok_or_else(|| LinkError::Missing(self.name.clone()))?.into();
        }
        let open = || {
            // Instruments with a DTR/DSR handshake stay mute until DTR is high.
            let builder = serialport::new(&self.name, line.baud).dtr_on_open(true);
            let mut reader = builder.timeout(READ_SLICE).open()?;
            configure(reader.as_mut(), line)?;
            reader.clear(ClearBuffer::Input)?;
            let mut writer = reader.try_clone()?;
            if cfg!(unix) {
                writer.set_timeout(Duration::ZERO)?;
            }
            Ok((reader, writer))
        };
        let (reader, writer) = open().map_err(|error| self.explain(&error))?;
        self.adapter = self.adapter.take().or_else(|| Adapter::at(&serial_ports(), &self.name));
        Ok((Box::new(reader), Box::new(SerialWriter(writer))))
    }

    fn note_loss(&mut self) {
        if let Some(adapter) = &mut self.adapter {
            adapter.look_for_twins(&serial_ports(), &self.name);
        }
    }
}

fn configure(port: &mut dyn SerialPort, line: LineSettings) -> serialport::Result<()> {
    let format = line.format;
    port.set_baud_rate(line.baud)?;
    port.set_data_bits(if format.data_bits() == 7 { DataBits::Seven } else { DataBits::Eight })?;
    port.set_stop_bits(if format.stop_bits() == 2 { StopBits::Two } else { StopBits::One })?;
    port.set_parity(match format.parity() {
        Parity::None => serialport::Parity::None,
        Parity::Even => serialport::Parity::Even,
        Parity::Odd => serialport::Parity::Odd,
    })
}

struct SerialWriter(Box<dyn SerialPort>);

impl BytePort for SerialWriter {
    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A terminal that polls as writable has room for this much; more could block.
        const SURE_ROOM: usize = 256;
        self.0.write(&bytes[..bytes.len().min(SURE_ROOM)])
    }

    fn can_read(&self) -> bool {
        cfg!(unix)
    }

    fn read_within(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<usize> {
        self.0.set_timeout(wait)?;
        let outcome = self.0.read(buffer);
        self.0.set_timeout(Duration::ZERO)?;
        outcome
    }

    fn dsr(&mut self) -> Option<bool> {
        self.0.read_data_set_ready().ok()
    }

    fn set_line(&mut self, line: LineSettings) -> io::Result<()> {
        Ok(configure(self.0.as_mut(), line)?)
    }

    fn set_flow(&mut self, flow: FlowControl) -> io::Result<()> {
        Ok(self.0.set_flow_control(match flow {
            FlowControl::XonXoff => serialport::FlowControl::Software,
            FlowControl::RtsCts => serialport::FlowControl::Hardware,
            FlowControl::Usual | FlowControl::None => serialport::FlowControl::None,
        })?)
    }

    fn set_dtr(&mut self, high: bool) {
        // A pseudo-terminal refuses this, and a port that is gone shows that by its next read.
        let _ = self.0.write_data_terminal_ready(high);
    }

    fn abandon(&mut self) {
        // Closing would wait for bytes that a blocked port never sends.
        let _ = self.0.clear(ClearBuffer::Output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forbidden_port_points_to_the_dialout_group() {
        let denied = serialport::Error::new(ErrorKind::Io(io::ErrorKind::PermissionDenied), "");
        let message = SerialOpener::new("/dev/ttyUSB0").explain(&denied).to_string();
        assert!(message.starts_with("/dev/ttyUSB0") && message.contains("dialout"), "{message}");
    }
}
