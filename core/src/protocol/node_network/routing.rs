//! A message's path is written into its text, and read from it again.

use fieldbench_wire::Instant;
use fieldbench_wire::extension::unsealed;
use fieldbench_wire::frame::{self, Decoder, Frame, MAX_DATA};
use fieldbench_wire::route::{Prefix, Route};

use crate::base::StationPath;
use crate::protocol::Target;
use crate::protocol::framing::one_line;

/// The message behind the prefix that takes it along these hops.
pub(crate) fn with_path(hops: &[u8], message: &[u8]) -> Vec<u8> {
    let prefix = Prefix { hops, message };
    [prefix.to_string().as_bytes(), prefix.tail()].concat()
}

/// The longest message that a frame can carry to this station, beside its path.
pub(super) fn room(path: &[u8]) -> usize {
    MAX_DATA.saturating_sub(with_path(path.get(1..).unwrap_or_default(), b"").len())
}

/// The frame, if the bytes are one sound frame and nothing else.
pub(crate) fn whole_frame(bytes: &[u8]) -> Option<Frame> {
    let mut decoder = Decoder::default();
    let frame = bytes.iter().find_map(|byte| decoder.push(*byte, Instant::ZERO))?.ok()?;
    frame.encode().eq(bytes.iter().copied()).then_some(frame)
}

fn routed(first: &[u8], text: &[u8]) -> Option<Target> {
    let route = Route::parse(unsealed(text).unwrap_or(text)).ok()?;
    let path: StationPath = [first, &route.hops].concat().as_slice().into();
    let is_past_broadcast = path.iter().rev().skip(1).any(|hop| *hop == frame::BROADCAST);
    (!is_past_broadcast).then(|| Target { path, message: route.message.to_vec() })
}

/// Where a frame or a routed line is going.
pub(crate) fn path_in(bytes: &[u8]) -> Option<StationPath> {
    let target = match whole_frame(bytes) {
        Some(frame) => routed(&[frame.address], &frame.data),
        None => routed(&[], bytes.trim_ascii_end()),
    };
    Some(target?.path)
}

pub(super) fn target_of_frame(bytes: &[u8]) -> Option<Target> {
    whole_frame(bytes).and_then(|frame| routed(&[frame.address], &frame.data))
}

pub(super) fn target_of_line(bytes: &[u8]) -> Option<Target> {
    routed(&[], one_line(bytes)?)
}
