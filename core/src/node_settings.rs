//! This module writes a node board's settings block as a file to flash. See `docs/firmware.md`.

use std::path::Path;

pub use fieldbench_board::{Dialect, Role, Settings, SettingsBlock, Terminator};

use crate::description::{Description, Library, Protocol};
use crate::files::{self, FileError};
use crate::project;
use crate::project::{Located, Mode, Project, StationKind};

/// The firmware's chip, as probe-rs names it.
const CHIP: &str = "STM32F405RG";

/// This error says why a station has no node board to make settings for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoBoard {
    #[error("its link has no nodes")]
    NoNodes,
    #[error("it is an ADAM module, which has no node board")]
    Module,
    #[error("it is unidentified; give it a kind first")]
    Unidentified,
}

/// Gives the settings that a board needs to be this station. The head of a tree is its system
/// master, or in `modbus` mode its converter.
pub fn for_station(
    project: &Project,
    library: &Library,
    found: &Located<'_>,
) -> Result<SettingsBlock, NoBoard> {
    let (link, station) = (found.link, found.station);
    let role = match station.kind {
        _ if !link.abilities().has_nodes => return Err(NoBoard::NoNodes),
        _ if found.path.is_empty() && link.abilities().has_system_master => Role::SystemMaster,
        _ if found.path.is_empty() => Role::Converter,
        StationKind::Master | StationKind::Bridge => Role::Bridge,
        StationKind::Relay => Role::Relay,
        StationKind::Instrument => Role::InstrumentSlave,
        StationKind::Advantech => Role::AdvantechSlave,
        StationKind::Module => return Err(NoBoard::Module),
        StationKind::Unidentified => return Err(NoBoard::Unidentified),
    };
    let mut block = for_role(role, station.address);
    let up = link.line_at(&found.path);
    block.settings.up = up;
    match role {
        Role::Bridge | Role::Relay => block.settings.down = station.line.unwrap_or(up),
        Role::SystemMaster | Role::Converter => block.settings.down = up,
        _ => {}
    }
    if let (Role::InstrumentSlave, Some(known)) = (role, library.describe(project, &station.model))
    {
        suit_instrument(&mut block.settings, known);
    }
    Ok(block)
}

/// Gives the usual settings of a role: 9600 7E1 on both ports, but 8N1 towards ADAM modules.
pub fn for_role(role: Role, address: u8) -> SettingsBlock {
    let mut settings = Settings::new(role, address);
    if role == Role::AdvantechSlave {
        settings.down = Mode::Adam.default_line();
    }
    SettingsBlock::new(settings)
}

/// Sets the down port for an instrument as it is shipped.
pub fn suit_instrument(settings: &mut Settings, instrument: &Description) {
    settings.down = instrument.line.unwrap_or(settings.down);
    settings.handshake = instrument.handshake;
    settings.dialect =
        if instrument.protocol == Protocol::Scpi { Dialect::Scpi } else { Dialect::Plain };
    settings.terminator = match instrument.terminator {
        project::Terminator::CrLf => Terminator::CrLf,
        project::Terminator::Cr => Terminator::Cr,
        _ => Terminator::Lf,
    };
}

/// Writes Intel HEX, which carries its own address, or the bare block if the name ends in `.bin`.
pub fn write(block: &SettingsBlock, path: &Path) -> Result<(), FileError> {
    let refuse = |cause: &dyn std::fmt::Display| FileError::new(path.display(), cause.to_string());
    let bytes = block.encode().map_err(|error| refuse(&error))?;
    if has_extension(path, "bin") {
        return files::write_whole(path, &bytes);
    }
    if !has_extension(path, "hex") {
        return Err(refuse(&"the name of a settings file ends in .hex or .bin"));
    }
    let [offset, page] = [0, 16].map(|shift| (SettingsBlock::FLASH_ADDRESS >> shift) as u16);
    let records = [
        ihex::Record::ExtendedLinearAddress(page),
        ihex::Record::Data { offset, value: bytes.into() },
        ihex::Record::EndOfFile,
    ];
    let text = ihex::create_object_file_representation(&records).map_err(|error| refuse(&error))?;
    files::write_whole(path, text.as_bytes())
}

/// Gives the probe-rs command that flashes a file from [`write()`].
pub fn flash_command(path: &Path) -> String {
    let format = match has_extension(path, "bin") {
        true => format!("bin --base-address {:#010x}", SettingsBlock::FLASH_ADDRESS),
        false => "hex".into(),
    };
    format!("probe-rs download --chip {CHIP} --binary-format {format} \"{}\"", path.display())
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
