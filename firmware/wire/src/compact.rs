//! Formatting for nodes. Core's own for strings and integers can pad and align, which takes 2 KiB
//! of a board's flash and is never wanted on the wire.

use core::fmt::{self, Display, Formatter, Write};

/// Shows a string or a whole number as `{}` would.
pub struct Compact<T>(pub T);

/// Shows a number as this many hex digits.
pub struct Hex(pub u16, pub u8);

/// Like `format_args!`, for arguments that are all strings or whole numbers.
#[macro_export]
macro_rules! compact {
    ($template:literal $(, $argument:expr)* $(,)?) => {
        format_args!($template $(, $crate::compact::Compact($argument))*)
    };
}

impl Display for Compact<&str> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Display for Compact<u64> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0 >= 10 {
            Self(self.0 / 10).fmt(f)?;
        }
        f.write_char(char::from(b'0' + (self.0 % 10) as u8))
    }
}

macro_rules! as_u64 {
    ($($narrow:ty),*) => {$(
        impl Display for Compact<$narrow> {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                Compact(self.0 as u64).fmt(f)
            }
        }
    )*};
}

as_u64!(u8, u16, u32, usize);

impl Display for Hex {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        (0..self.1.min(4)).rev().try_for_each(|place| {
            let [_, digit] = crate::frame::hex_pair((self.0 >> (4 * place)) as u8);
            f.write_char(char::from(digit))
        })
    }
}
