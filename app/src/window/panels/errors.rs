//! An instrument's errors are put into plain words here.

use fieldbench_core::instrument::Reason;

/// What a SCPI error usually comes of.
fn cause(code: i32) -> Option<&'static str> {
    Some(match code {
        -113 => "it does not know this command",
        -199..=-100 => "it could not make sense of the message",
        -211 | -213 | -214 => "the trigger system is not in the right state",
        -221 => "the value does not go with the other settings",
        -222 | -224 => "it cannot take this value",
        -230 => "there is no reading to fetch",
        -350 => "later errors were lost",
        -499..=-400 => "a reply was left unread, or there was none to read",
        511..=513 => "check the baud rate, parity and stop bits",
        521 | 522 => "check the cable's handshake lines",
        550 => "it was in local mode, as after being switched on",
        _ => return None,
    })
}

/// `-113,"Undefined header"` as a sentence.
pub(super) fn error_in_words(entry: &str) -> String {
    let parsed =
        entry.split_once(',').and_then(|(code, text)| Some((code.trim().parse().ok()?, text)));
    let Some((code, text)) = parsed else { return entry.into() };
    let cause = cause(code).map(|cause| format!(": {cause}")).unwrap_or_default();
    format!("{} ({code}){cause}", text.trim().trim_matches('"'))
}

pub(super) fn in_words(reason: &Reason) -> String {
    match reason {
        Reason::Rejected(entries) => {
            entries.split("\"; ").map(error_in_words).collect::<Vec<_>>().join(". ")
        }
        other => other.to_string(),
    }
}
