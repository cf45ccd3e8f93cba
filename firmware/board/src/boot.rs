use crate::block::ADDRESSES;
use crate::{Settings, SettingsBlock};

/// What a board makes of its block and its switches when it starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Boot {
    pub settings: Settings,
    /// If not, the settings are the default ones.
    pub has_block: bool,
    /// Labels the stored set-up. It changes with the block and with the address.
    pub(crate) owner: u32,
}

impl Boot {
    pub fn new(bytes: &[u8; SettingsBlock::LEN], switches: u8) -> Self {
        let block = SettingsBlock::decode(bytes).ok();
        let SettingsBlock { mut settings, address_on_switches } = block.unwrap_or_default();
        if address_on_switches && ADDRESSES.contains(&switches) {
            settings.address = switches;
        }
        let [.., a, b, c, d] = *bytes;
        let crc = if block.is_some() { u32::from_le_bytes([a, b, c, d]) } else { 0 };
        Self { settings, has_block: block.is_some(), owner: crc ^ u32::from(settings.address) }
    }
}
