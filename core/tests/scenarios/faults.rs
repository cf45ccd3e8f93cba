//! A quick slice of the fault campaign. The benchmark of that name runs a million exchanges.

use crate::campaign::{self, Evidence, Tally};

/// Banners at bad moments, digits for acknowledgements, late markers, and lines cut off.
const AWKWARD_SEEDS: [u64; 11] = [12, 29, 38, 94, 218, 338, 490, 1066, 1284, 1332, 2244];

/// `CAMPAIGN_SEED=17` replays that seed alone.
#[test]
fn no_fault_gives_a_false_value_or_a_second_command_and_all_recovers() {
    let replay = std::env::var("CAMPAIGN_SEED").ok().map(|seed| seed.parse::<u64>().unwrap());
    let seeds = replay.map_or((0..12).chain(AWKWARD_SEEDS).collect(), |seed| vec![seed]);
    let run =
        |seed| campaign::gather(seed).check().unwrap_or_else(|it| panic!("seed {seed}: {it}"));
    let total = seeds.into_iter().map(run).fold(Tally::default(), |sum, it| sum + it);
    let counts =
        [total.exchanges, total.faults, total.values, total.gaps, total.levels, total.commands];
    assert!(
        replay.is_some() || counts.iter().all(|count| *count > 200),
        "too little was done: {total:?}"
    );
}

/// The first reading's column, after `point`.
const COLUMN: usize = 4;

/// Has `plant` spoil the evidence of a sound system, and gives what the check then says.
fn verdict_on(seed: u64, plant: impl FnOnce(&mut Evidence, usize)) -> String {
    let mut evidence = campaign::gather(seed);
    evidence.check().unwrap();
    // Long after the last fault.
    let row = evidence.data.rows.len() - 3;
    plant(&mut evidence, row);
    evidence.check().unwrap_err()
}

#[test]
fn the_campaign_sees_each_kind_of_planted_falsehood() {
    assert_eq!([METER_SEED, SUPPLY_SEED].map(campaign::kind_of), ["Direct"; 2]);
    let (meter, supply) = (METER_SEED, SUPPLY_SEED);
    let digit = verdict_on(meter, |evidence, row| evidence.data.rows[row][COLUMN].insert(0, '1'));
    assert!(digit.starts_with("a false value"), "{digit}");
    let stale = verdict_on(meter, |it, row| {
        it.data.rows[row][COLUMN] = it.data.rows[row - 1][COLUMN].clone()
    });
    assert!(stale.starts_with("a false value"), "{stale}");
    let swapped =
        verdict_on(supply, |evidence, row| evidence.data.rows[row].swap(COLUMN, COLUMN + 1));
    assert!(swapped.starts_with("a false value"), "{swapped}");
    let unexplained = verdict_on(meter, |evidence, row| evidence.data.rows[row][COLUMN].clear());
    assert!(unexplained.starts_with("a gap with no reason"), "{unexplained}");
    let lasting = verdict_on(meter, |evidence, row| {
        let name = evidence.data.header[COLUMN].split(" [").next().unwrap().to_owned();
        evidence.data.rows[row][COLUMN..]
            .clone_from_slice(&[String::new(), format!("{name}: timeout")]);
    });
    assert!(lasting.starts_with("no reading"), "{lasting}");
    let altered = verdict_on(supply, |evidence, _| evidence.levels[5].2 += 0.5);
    assert!(altered.starts_with("a lost or altered setting"), "{altered}");
    let twice = verdict_on(supply, |it, _| it.settings_sent.extend_from_within(..1));
    assert!(twice.starts_with("sent twice"), "{twice}");
}

#[test]
fn the_campaign_sees_a_meter_that_has_lost_its_function() {
    // Told behind the host's back, it gives true replies that are no longer the column's.
    let verdict =
        campaign::gather_with(METER_SEED, |rig| rig.simulator(|it| it.write(b"CONF:VOLT:DC\n")));
    let broken = verdict.check().unwrap_err();
    assert!(broken.starts_with("another function's value"), "{broken}");
}

/// Lone instruments: a meter that states no units, and a supply.
const METER_SEED: u64 = 2;
const SUPPLY_SEED: u64 = 6;
