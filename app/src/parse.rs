//! These parsers read values that are typed alike in the window and on the command line.

use std::time::Duration;

use fieldbench_core::StationPath;
use fieldbench_core::units;

pub(crate) fn timeout(text: &str) -> Result<Duration, String> {
    let span = units::parse_duration(text).map_err(|error| error.to_string())?;
    let allowed = Duration::from_millis(1)..=Duration::from_secs(600);
    allowed.contains(&span).then_some(span).ok_or_else(|| "a timeout runs from 1ms to 10m".into())
}

pub(crate) fn station_path(text: &str) -> Result<StationPath, &'static str> {
    let addresses: Result<Vec<u8>, _> =
        text.split('/').map(|address| address.trim().parse::<u8>()).collect();
    addresses
        .map(|path| path.as_slice().into())
        .map_err(|_| "write a station's path like 2 or 1/2/3")
}

pub(crate) fn function_code(text: &str) -> Result<u8, &'static str> {
    let code =
        text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u8::from_str_radix(hex, 16));
    code.map_err(|_| "a function runs from 0 to 255, or from 0x00 to 0xFF")
}
