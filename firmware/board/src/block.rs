//! The settings block: what a board is, and how its ports are set.

use core::fmt;
use core::ops::RangeInclusive;
use core::time::Duration;

use fieldbench_wire::frame::LAST_ADDRESS;
use fieldbench_wire::{CharFormat, LineSettings, Parity};

use crate::{CRC, Dialect, Role, Settings, Terminator};

const MAGIC: [u8; 3] = *b"FBN";
const VERSION: u8 = 1;
/// All but the CRC that ends the block.
const BODY_LEN: usize = SettingsBlock::LEN - size_of::<u32>();
const LINE_LEN: usize = 7;

pub(crate) const ADDRESSES: RangeInclusive<u8> = 1..=LAST_ADDRESS;
const BAUD_RATES: RangeInclusive<u32> = 300..=115_200;

// A setting's code in the block is its place in its list, so these may only grow at the end.
const ROLES: [Role; 6] = [
    Role::SystemMaster,
    Role::Bridge,
    Role::Relay,
    Role::InstrumentSlave,
    Role::AdvantechSlave,
    Role::Converter,
];
const TERMINATORS: [Terminator; 3] = [Terminator::Lf, Terminator::CrLf, Terminator::Cr];
const DIALECTS: [Dialect; 2] = [Dialect::Scpi, Dialect::Plain];
const FLAGS: [bool; 2] = [false, true];

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BlockError {
    #[error("this is no settings block, or it is damaged")]
    Damaged,
    #[error("the settings block has format {0}, which this version does not know")]
    UnknownVersion(u8),
    #[error("a node's address runs from 1 to 247, and this one is {0}")]
    Address(u8),
    #[error("the board's ports run at 300 to 115200 baud, and not at {0}")]
    Baud(u32),
    #[error("the board cannot receive 7N1; use 7N2 or a parity bit")]
    NineBitCharacters,
    #[error("the pause before an answer is a whole number of milliseconds from 1 to 255")]
    Turnaround,
    #[error("the board cannot be set to play a classic node")]
    Classic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SettingsBlock {
    pub settings: Settings,
    /// The switches give the address whenever they show a possible one.
    pub address_on_switches: bool,
}

/// What a board without a valid block is: an instrument slave at address 1, 9600 7E1, no handshake.
impl Default for SettingsBlock {
    fn default() -> Self {
        Self::new(Settings::new(Role::InstrumentSlave, 1))
    }
}

impl SettingsBlock {
    pub const LEN: usize = 32;
    /// Where the STM32F405 firmware looks for the block: the start of flash sector 1.
    pub const FLASH_ADDRESS: u32 = 0x0800_4000;

    pub fn new(settings: Settings) -> Self {
        Self { settings, address_on_switches: false }
    }

    /// Whether a node in this role hangs on a bus, and so has an address.
    pub fn has_address(role: Role) -> bool {
        !matches!(role, Role::SystemMaster | Role::Converter)
    }

    /// Refuses settings that the board could not follow.
    pub fn encode(&self) -> Result<[u8; Self::LEN], BlockError> {
        self.check()?;
        let settings = &self.settings;
        let choices = [
            VERSION,
            code(&ROLES, settings.role),
            settings.address,
            code(&FLAGS, self.address_on_switches),
            code(&FLAGS, settings.handshake),
            code(&TERMINATORS, settings.terminator),
            code(&DIALECTS, settings.dialect),
            settings.turnaround.map_or(Ok(0), turnaround_ms)?,
        ];
        let lines = [settings.up, settings.down].into_iter().flat_map(encode_line);
        let mut block = [0; Self::LEN];
        let (body, crc) = block.split_at_mut(BODY_LEN);
        let fields = MAGIC.into_iter().chain(choices).chain(lines);
        body.iter_mut().zip(fields).for_each(|(place, byte)| *place = byte);
        crc.copy_from_slice(&CRC.checksum(body).to_le_bytes());
        Ok(block)
    }

    /// Bytes after the block's end are ignored.
    pub fn decode(bytes: &[u8]) -> Result<Self, BlockError> {
        let fields = match bytes.strip_prefix(&MAGIC) {
            Some([VERSION, fields @ ..]) => fields,
            Some([version, ..]) => return Err(BlockError::UnknownVersion(*version)),
            _ => return Err(BlockError::Damaged),
        };
        let intact = bytes
            .split_at_checked(BODY_LEN)
            .is_some_and(|(body, crc)| crc.starts_with(&CRC.checksum(body).to_le_bytes()));
        let block = Self::from_fields(fields).filter(|_| intact).ok_or(BlockError::Damaged)?;
        block.check().map(|()| block)
    }

    fn from_fields(fields: &[u8]) -> Option<Self> {
        let (&[role, address, switches, handshake, terminator, dialect, pause_ms], lines) =
            fields.split_first_chunk()?;
        let (up, rest) = lines.split_first_chunk()?;
        let mut settings = Settings::new(meaning(&ROLES, role)?, address);
        settings.up = decode_line(*up)?;
        settings.down = decode_line(*rest.first_chunk()?)?;
        settings.handshake = meaning(&FLAGS, handshake)?;
        settings.terminator = meaning(&TERMINATORS, terminator)?;
        settings.dialect = meaning(&DIALECTS, dialect)?;
        settings.turnaround = (pause_ms > 0).then(|| Duration::from_millis(pause_ms.into()));
        Some(Self { settings, address_on_switches: meaning(&FLAGS, switches)? })
    }

    fn check(&self) -> Result<(), BlockError> {
        let Settings { role, address, up, down, classic, .. } = self.settings;
        if classic {
            return Err(BlockError::Classic);
        }
        if Self::has_address(role) && !ADDRESSES.contains(&address) {
            return Err(BlockError::Address(address));
        }
        check_line(up).and(check_line(down))
    }
}

/// One line, like `Bridge at address 3, up 9600 7E1, down 19200 7E1`.
impl fmt::Display for SettingsBlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { role, address, up, down, handshake, .. } = self.settings;
        f.write_str(role.name())?;
        match (Self::has_address(role), self.address_on_switches) {
            (true, true) => write!(f, " at the address on its switches, else {address}")?,
            (true, false) => write!(f, " at address {address}")?,
            (false, _) => {}
        }
        write!(f, ", up {up}, down {down}")?;
        if role == Role::InstrumentSlave {
            f.write_str(if handshake { ", DTR handshake" } else { ", no handshake" })?;
            let dialect =
                if self.settings.dialect == Dialect::Scpi { "SCPI" } else { "plain text" };
            let terminator = match self.settings.terminator {
                Terminator::CrLf => "CR LF",
                Terminator::Cr => "CR",
                _ => "LF",
            };
            write!(f, ", {dialect} ending in {terminator}")?;
        }
        self.settings.turnaround.map_or(Ok(()), |pause| write!(f, ", turnaround {pause:?}"))
    }
}

fn code<T: PartialEq>(list: &[T], value: T) -> u8 {
    list.iter().zip(0..).find(|(listed, _)| **listed == value).map_or(u8::MAX, |(_, code)| code)
}

fn meaning<T: Copy>(list: &[T], code: u8) -> Option<T> {
    list.get(usize::from(code)).copied()
}

fn turnaround_ms(pause: Duration) -> Result<u8, BlockError> {
    let is_exact = |ms: &u8| *ms > 0 && Duration::from_millis((*ms).into()) == pause;
    u8::try_from(pause.as_millis()).ok().filter(is_exact).ok_or(BlockError::Turnaround)
}

fn check_line(line: LineSettings) -> Result<(), BlockError> {
    if !BAUD_RATES.contains(&line.baud) {
        return Err(BlockError::Baud(line.baud));
    }
    if line.format.total_bits() < CharFormat::F8N1.total_bits() {
        return Err(BlockError::NineBitCharacters);
    }
    Ok(())
}

/// The baud rate, and the format as it is written.
fn encode_line(LineSettings { baud, format }: LineSettings) -> [u8; LINE_LEN] {
    let [a, b, c, d] = baud.to_le_bytes();
    let parity = match format.parity() {
        Parity::None => b'N',
        Parity::Even => b'E',
        Parity::Odd => b'O',
    };
    [a, b, c, d, b'0' + format.data_bits(), parity, b'0' + format.stop_bits()]
}

fn decode_line([a, b, c, d, format @ ..]: [u8; LINE_LEN]) -> Option<LineSettings> {
    let format = format.as_slice().try_into().ok()?;
    Some(LineSettings::new(u32::from_le_bytes([a, b, c, d]), format))
}
