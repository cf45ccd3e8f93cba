//! How much gets past the checks: the fault campaign at full size, and damage that fools the LRC.

use std::collections::BTreeMap;

use fastrand::Rng;
use fieldbench_core::wire::Instant;
use fieldbench_core::wire::extension::{PostStatus, posted_checksum};
use fieldbench_core::wire::frame::{Decoder, Frame, TEXT1};

use crate::campaign::{self, Tally};

const EXCHANGES: u64 = 1_000_000;
const TRIALS: u32 = 2_000_000;
const ADDRESS: u8 = 5;
const TAG: u16 = 7;

pub(crate) fn campaign() {
    println!(
        "| Links | Systems | Exchanges | Faults | Values checked | Availability | Levels checked | Slowest recovery |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let mut totals = BTreeMap::<&str, (u64, Tally)>::new();
    let (mut seeds, mut failures) = (0.., Vec::new());
    while totals.values().map(|(_, tally)| tally.exchanges).sum::<u64>() < EXCHANGES
        && let Some(seed) = seeds.next()
    {
        let (systems, total) = totals.entry(campaign::kind_of(seed)).or_default();
        match campaign::gather(seed).check() {
            Ok(tally) => (*systems, *total) = (*systems + 1, *total + tally),
            Err(broken) => failures.push(format!("seed {seed}: {broken}")),
        }
    }
    for (
        links,
        (systems, Tally { exchanges, faults, values, gaps, levels, slowest_recovery_s, .. }),
    ) in totals
    {
        let availability = 100.0 * values as f64 / (values + gaps) as f64;
        println!(
            "| {links} | {systems} | {exchanges} | {faults} | {values} | {availability:.1} % | {levels} | {slowest_recovery_s:.1} s |"
        );
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The frame with some of its hex digits turned into other hex digits, if it still passes the LRC.
/// Any other damage to a character is seen by the parity bit or the decoder.
fn damaged(frame: &Frame, characters: usize, random: &mut Rng) -> Option<Frame> {
    let mut line: Vec<u8> = frame.encode().collect();
    for at in random.choose_multiple(1..line.len() - 2, characters) {
        let others = b"0123456789ABCDEF".iter().filter(|digit| **digit != line[at]);
        line[at] = *others.cycle().nth(random.usize(..15)).unwrap();
    }
    let mut decoder = Decoder::default();
    let received =
        line.into_iter().find_map(|character| decoder.push(character, Instant::ZERO))?.ok()?;
    Some(received).filter(|received| received.answers(ADDRESS, TEXT1) && received.outcome().is_ok())
}

pub(crate) fn undetected_damage() {
    println!(
        "| Digits changed | Pass the LRC | Give a wrong number | The same under the CRC |\n|---|---|---|---|"
    );
    let mut random = Rng::with_seed(1);
    for characters in [1, 2, 3, 4, 8] {
        let (mut passed, mut wrong, mut wrong_under_crc) = (0u32, 0u32, 0u32);
        for _ in 0..TRIALS {
            let reading = format!("+{:.8}E+00", 1.0 + 8.0 * random.f64());
            let is_wrong = |text: &[u8]| {
                fieldbench_core::instrument::number(text, 0)
                    .is_ok_and(|number| reading.parse() != Ok(number))
            };
            if let Some(received) = damaged(
                &Frame::new(ADDRESS, TEXT1, reading.as_bytes()).unwrap(),
                characters,
                &mut random,
            ) {
                passed += 1;
                wrong += u32::from(is_wrong(&received.data));
            }
            let checksum = posted_checksum(ADDRESS, TAG, reading.as_bytes());
            let posted = PostStatus::finished(checksum, Default::default(), reading.as_bytes())
                .encode()
                .unwrap();
            if let Some(received) =
                damaged(&Frame::new(ADDRESS, TEXT1, &posted).unwrap(), characters, &mut random)
                && let Ok(PostStatus::Whole { checksum, text, .. }) =
                    PostStatus::parse(&received.data)
            {
                wrong_under_crc +=
                    u32::from(checksum == posted_checksum(ADDRESS, TAG, text) && is_wrong(text));
            }
        }
        let percent = |count| 100.0 * f64::from(count) / f64::from(TRIALS);
        println!(
            "| {characters} | {:.2} % | {:.3} % | {wrong_under_crc} of {TRIALS} |",
            percent(passed),
            percent(wrong)
        );
    }
}
