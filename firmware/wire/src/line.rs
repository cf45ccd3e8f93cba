use core::fmt;
use core::str::FromStr;
use core::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// How one character is framed on a serial line, written like `7E1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CharFormat {
    data_bits: u8,
    parity: Parity,
    stop_bits: u8,
}

impl CharFormat {
    pub const F7E1: Self = Self::new(7, Parity::Even, 1);
    pub const F7O1: Self = Self::new(7, Parity::Odd, 1);
    pub const F7N2: Self = Self::new(7, Parity::None, 2);
    pub const F7E2: Self = Self::new(7, Parity::Even, 2);
    pub const F7O2: Self = Self::new(7, Parity::Odd, 2);
    pub const F8N1: Self = Self::new(8, Parity::None, 1);
    pub const F8N2: Self = Self::new(8, Parity::None, 2);
    pub const F8E1: Self = Self::new(8, Parity::Even, 1);
    pub const F8O1: Self = Self::new(8, Parity::Odd, 1);

    const fn new(data_bits: u8, parity: Parity, stop_bits: u8) -> Self {
        Self { data_bits, parity, stop_bits }
    }

    pub fn data_bits(self) -> u8 {
        self.data_bits
    }

    pub fn parity(self) -> Parity {
        self.parity
    }

    pub fn stop_bits(self) -> u8 {
        self.stop_bits
    }

    /// Start, data, parity and stop bits together.
    pub fn total_bits(self) -> u8 {
        1 + self.data_bits + u8::from(self.parity != Parity::None) + self.stop_bits
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a character format is 7 or 8 data bits, parity N, E or O, and 1 or 2 stop bits, like 7E1")]
pub struct FormatError;

impl FromStr for CharFormat {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        Self::try_from(text.trim().as_bytes())
    }
}

impl TryFrom<&[u8]> for CharFormat {
    type Error = FormatError;

    fn try_from(text: &[u8]) -> Result<Self, FormatError> {
        let &[data @ b'7'..=b'8', parity, stop @ b'1'..=b'2'] = text else {
            return Err(FormatError);
        };
        let parity = match parity.to_ascii_uppercase() {
            b'N' => Parity::None,
            b'E' => Parity::Even,
            b'O' => Parity::Odd,
            _ => return Err(FormatError),
        };
        Ok(Self::new(data - b'0', parity, stop - b'0'))
    }
}

impl fmt::Display for CharFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{}{parity}{}", self.data_bits, self.stop_bits)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LineSettings {
    pub baud: u32,
    pub format: CharFormat,
}

impl LineSettings {
    pub const fn new(baud: u32, format: CharFormat) -> Self {
        Self { baud, format }
    }

    /// The same with two stop bits, which a receiver that expects one takes just as well.
    pub fn with_two_stop_bits(self) -> Self {
        Self { format: CharFormat { stop_bits: 2, ..self.format }, ..self }
    }

    /// How long `characters` occupy the line.
    pub fn time_for(self, characters: usize) -> Duration {
        let bits = (characters as u64).saturating_mul(u64::from(self.format.total_bits()));
        Duration::from_nanos(bits.saturating_mul(1_000_000_000) / u64::from(self.baud.max(1)))
    }
}

/// The network's default: 9600 baud, 7E1.
impl Default for LineSettings {
    fn default() -> Self {
        Self::new(9600, CharFormat::F7E1)
    }
}

impl fmt::Display for LineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.baud, self.format)
    }
}
