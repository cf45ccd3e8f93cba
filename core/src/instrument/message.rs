//! Another program's message, taken apart far enough to tell what it does to a shared instrument.

use fieldbench_wire::extension::Command;
use fieldbench_wire::extension::variable::Request as NodeRequest;
use fieldbench_wire::{adam, scpi};

use super::raw::drives_as_spelled;

/// No header has more keywords. It bounds the path that a compound message can build up.
const DEEPEST_HEADER: usize = 12;
const LONGEST_KEYWORD: usize = 16;

/// One command or query, with its header spelled from the root.
#[derive(Clone)]
pub(crate) struct Unit {
    keywords: Vec<Vec<u8>>,
    pub(super) is_query: bool,
    pub(super) parameters: Vec<u8>,
}

impl Unit {
    /// Whether the header is exactly these keywords. The last one ends in `?` for a query.
    pub(crate) fn is(&self, pattern: &[&str]) -> bool {
        let fits = |(word, keyword): (&Vec<u8>, &&str)| {
            scpi::is_keyword(word, keyword.trim_end_matches('?'))
        };
        self.is_query == pattern.last().is_some_and(|last| last.ends_with('?'))
            && self.keywords.len() == pattern.len()
            && self.keywords.iter().zip(pattern).all(fits)
    }

    pub(super) fn starts_with_any(&self, keywords: &[&str]) -> bool {
        let first = self.keywords.first();
        first.is_some_and(|word| keywords.iter().any(|keyword| scpi::is_keyword(word, keyword)))
    }

    pub(crate) fn asks_error(&self) -> bool {
        self.is(&["SYSTem", "ERRor?"]) || self.is(&["SYSTem", "ERRor", "NEXT?"])
    }

    pub(super) fn selects(&self) -> bool {
        self.is(&["INSTrument"])
            || self.is(&["INSTrument", "SELect"])
            || self.is(&["INSTrument", "NSELect"])
    }

    /// `MEASure…?` sets a meter up as this command does.
    pub(super) fn as_configure(&self) -> Self {
        let keywords =
            std::iter::once(b"CONF".to_vec()).chain(self.keywords.iter().skip(1).cloned());
        Self { keywords: keywords.collect(), is_query: false, parameters: self.parameters.clone() }
    }

    pub(super) fn header(&self) -> Vec<u8> {
        self.keywords.join(&b':').to_ascii_uppercase()
    }

    /// The unit as a message of its own.
    pub(super) fn text(&self) -> Vec<u8> {
        let mark: &[u8] = if self.is_query { b"? " } else { b" " };
        scpi::trim(&[self.header().as_slice(), mark, &self.parameters].concat()).to_vec()
    }
}

pub(crate) struct Message {
    pub(super) bytes: Vec<u8>,
    /// Of what reaches the instrument, which for `SND` is the text inside.
    units: Vec<Unit>,
    /// What it asks of a module, directly or through `SND`.
    module_request: Option<Vec<u8>>,
    /// It is for the node, or for a module, and gets none of an instrument's treatment.
    pub(super) is_for_node: bool,
}

fn units_of(text: &[u8]) -> Vec<Unit> {
    let mut path: Vec<Vec<u8>> = Vec::new();
    let resolve = |unit| {
        let (header, parameters) = scpi::split_header(unit);
        let is_common = header.starts_with(b"*");
        let mut keywords =
            if is_common || header.starts_with(b":") { Vec::new() } else { path.clone() };
        let words = header.strip_suffix(b"?").unwrap_or(header).split(|byte| *byte == b':');
        let words = words.filter(|word| !word.is_empty());
        keywords.extend(words.map(|word| word.get(..LONGEST_KEYWORD).unwrap_or(word).to_vec()));
        keywords.truncate(DEEPEST_HEADER);
        if !is_common {
            path = keywords.split_last().map(|(_, above)| above.to_vec()).unwrap_or_default();
        }
        Unit { keywords, is_query: header.ends_with(b"?"), parameters: parameters.to_vec() }
    };
    scpi::units(text).map(resolve).collect()
}

impl Message {
    pub(crate) fn parse(bytes: &[u8]) -> Self {
        let for_node = NodeRequest::parse(bytes);
        let inner: &[u8] = match &for_node {
            Some(Ok(NodeRequest::Send { text, .. })) => text,
            Some(Ok(NodeRequest::Trigger(_))) => b"",
            _ => bytes,
        };
        let module_request = adam::is_request(inner).then(|| inner.to_vec());
        Self {
            units: if module_request.is_some() { Vec::new() } else { units_of(inner) },
            is_for_node: for_node.is_some()
                || module_request.is_some()
                || bytes.is_empty()
                || Command::parse(bytes).is_some(),
            module_request,
            bytes: bytes.to_vec(),
        }
    }

    pub(crate) fn units(&self) -> impl Iterator<Item = &Unit> {
        self.units.iter()
    }

    pub(super) fn goes_local(&self) -> bool {
        self.units().any(|unit| unit.is(&["SYSTem", "LOCal"]))
    }

    pub(crate) fn is_write(&self) -> bool {
        self.units().any(|unit| !unit.is_query) || self.may_drive_output()
    }

    pub(crate) fn may_drive_output(&self) -> bool {
        self.module_request.as_deref().is_some_and(drives_as_spelled)
            || self.units().any(|unit| !unit.selects() && drives_as_spelled(&unit.text()))
    }

    /// If it ends in an error query: all that comes before, and the query.
    pub(crate) fn split_error_query(&self) -> Option<(Vec<u8>, Vec<u8>)> {
        let (last, before) = self.units.split_last().filter(|_| !self.is_for_node)?;
        let head: Vec<_> = scpi::units(&self.bytes).take(before.len()).collect();
        last.asks_error().then(|| (head.join(&b';'), last.text()))
    }
}
