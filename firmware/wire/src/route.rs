//! `DEV<n>:` prefixes, which carry a message down the tree.

use core::fmt;

use crate::frame::{BROADCAST, LAST_ADDRESS, PING, TEXT0, TEXT1};
use crate::{Exception, adam, extension, scpi};

/// The deepest station that a message can reach.
pub const MAX_DEPTH: usize = 16;

pub type Hops = heapless::Vec<u8, MAX_DEPTH>;

/// Splits off the leading `DEV<n>:`, giving the address and the message to send there.
/// `Ok(None)` means that the message is for the node that holds it.
pub fn next_hop(message: &[u8]) -> Result<Option<(u8, &[u8])>, Exception> {
    let message = message.trim_ascii_start();
    let rooted = message.starts_with(b":");
    let Some((name, tail)) = message.get(usize::from(rooted)..).and_then(|m| m.split_at_checked(3))
    else {
        return Ok(None);
    };
    let digits = tail.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if !name.eq_ignore_ascii_case(b"DEV") || digits == 0 {
        return Ok(None);
    }
    let (number, tail) = tail.split_at_checked(digits).unwrap_or((tail, &[]));
    let address = scpi::integer(number).filter(|address| *address <= LAST_ADDRESS);
    let rest = match tail {
        [b':', first, ..] if rooted && first.is_ascii_alphabetic() => tail,
        [b':', rest @ ..] => rest,
        [] => tail,
        _ => return Err(Exception::BadValue),
    };
    Ok(Some((address.ok_or(Exception::CannotRoute)?, rest)))
}

/// A message taken apart into its whole path and what arrives at the end of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route<'a> {
    pub hops: Hops,
    pub message: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RouteError {
    #[error("a path is written like :dev1:dev2: with a colon after each address")]
    Malformed,
    #[error("addresses run from 1 to 247, and 0 broadcasts")]
    BadAddress,
    #[error("a path has at most 16 levels")]
    TooDeep,
    #[error("one message has one target; send the part with the second path on its own")]
    SecondPath,
    #[error("DEV0 broadcasts to everything below it, so it must come last in the path")]
    PathAfterBroadcast,
    #[error("a broadcast is never answered, so it cannot be a query")]
    BroadcastQuery,
}

impl From<RouteError> for Exception {
    fn from(error: RouteError) -> Self {
        match error {
            RouteError::Malformed | RouteError::SecondPath | RouteError::BroadcastQuery => {
                Self::BadValue
            }
            _ => Self::CannotRoute,
        }
    }
}

impl<'a> Route<'a> {
    pub fn parse(mut message: &'a [u8]) -> Result<Self, RouteError> {
        let mut hops = Hops::new();
        loop {
            let (address, rest) = match next_hop(message) {
                Ok(Some(hop)) => hop,
                Ok(None) => break,
                Err(Exception::CannotRoute) => return Err(RouteError::BadAddress),
                Err(_) => return Err(RouteError::Malformed),
            };
            if hops.last() == Some(&BROADCAST) {
                return Err(RouteError::PathAfterBroadcast);
            }
            hops.push(address).map_err(|_| RouteError::TooDeep)?;
            message = rest;
        }
        if scpi::units(message).any(|unit| next_hop(unit) != Ok(None)) {
            return Err(RouteError::SecondPath);
        }
        let route = Self { hops, message };
        if route.is_broadcast() && route.function() == TEXT1 {
            return Err(RouteError::BroadcastQuery);
        }
        Ok(route)
    }

    pub fn is_broadcast(&self) -> bool {
        self.hops.last() == Some(&BROADCAST)
    }

    /// The function code that carries this message.
    pub fn function(&self) -> u8 {
        function_for(self.message)
    }
}

/// The function code for a message whose path has been taken off.
pub fn function_for(message: &[u8]) -> u8 {
    if message.is_empty() || extension::travels_as_ping(message) {
        PING
    } else if adam::is_request(message) {
        if adam::has_reply(message) { TEXT1 } else { TEXT0 }
    } else if scpi::is_query(message) {
        TEXT1
    } else {
        TEXT0
    }
}

/// Shows the prefix that delivers `message` byte for byte, its leading colon included or not.
/// Follow it with [`Prefix::tail`].
pub struct Prefix<'a> {
    pub hops: &'a [u8],
    pub message: &'a [u8],
}

impl<'a> Prefix<'a> {
    fn rooted(&self) -> bool {
        matches!(self.message, [b':', first, ..] if first.is_ascii_alphabetic())
    }

    /// The message, less the colon that the prefix supplies.
    pub fn tail(&self) -> &'a [u8] {
        let shared = usize::from(self.rooted() && !self.hops.is_empty());
        self.message.get(shared..).unwrap_or_default()
    }
}

impl fmt::Display for Prefix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.rooted() && !self.hops.is_empty() {
            f.write_str(":")?;
        }
        self.hops.iter().try_for_each(|address| f.write_fmt(crate::compact!("dev{}:", *address)))
    }
}
