//! Traces are written as CSV, and as the value change dump (VCD) of IEEE 1364.

use super::{LogicTrace, Waveform};
use crate::base::csv_format::{csv_line, csv_text};
use crate::units;

/// All ten digits that a preamble can have, without the residue of binary arithmetic.
fn cell(number: f64) -> String {
    units::exact(units::tidy(number))
}

/// Gives CSV with a row for each sample. Where a signal was off the screen its cell is empty, with
/// a note.
pub fn waveforms_csv(waveforms: &[Waveform]) -> Vec<u8> {
    let titles = waveforms.iter().map(|waveform| format!("channel {} [V]", waveform.channel));
    let mut csv = csv_line(["time [s]".into()].into_iter().chain(titles).chain(["notes".into()]));
    // Channels that were taken with different timebases share no rows.
    let mut axes = Vec::new();
    for axis in waveforms.iter().map(|waveform| waveform.axis) {
        if !axes.contains(&axis) {
            axes.push(axis);
        }
    }
    for (axis, sample) in axes.iter().flat_map(|axis| (0..axis.samples).map(move |s| (axis, s))) {
        let (mut cells, mut notes) = (vec![cell(axis.time_s(sample))], Vec::new());
        for waveform in waveforms {
            let volts = (waveform.axis == *axis).then(|| waveform.volts(sample));
            if volts == Some(None) {
                notes.push(format!("channel {}: off the screen", waveform.channel));
            }
            cells.push(volts.flatten().map(cell).unwrap_or_default());
        }
        csv.extend(csv_line(cells.into_iter().chain([notes.join(" | ")])));
    }
    csv
}

/// The lane's number, with its label if it has one. `labels` starts at lane 0.
fn lane_name(lane: u8, labels: &[String]) -> String {
    let label = labels.get(usize::from(lane)).map_or("", String::as_str);
    format!("D{lane} {label}").trim_end().to_owned()
}

/// The coarsest VCD time unit that keeps the samples in their places, and its length in seconds.
fn time_unit(interval_s: f64) -> (String, f64) {
    let units = ["s", "ms", "us", "ns", "ps", "fs"].into_iter().zip(0..);
    let mut units = units.flat_map(|(name, thousands)| {
        [100, 10, 1]
            .map(|count| (format!("{count} {name}"), f64::from(count) / 1e3f64.powi(thousands)))
    });
    let suits = |(_, unit_s): &(String, f64)| {
        let ticks = interval_s / unit_s;
        ticks >= 100.0 || (ticks > 0.5 && (ticks - ticks.round()).abs() < 1e-6)
    };
    units.find(suits).unwrap_or(("1 fs".into(), 1e-15))
}

impl LogicTrace {
    /// Gives CSV with a row for each sample. `labels` starts at lane 0 and may be short.
    pub fn csv(&self, labels: &[String]) -> Vec<u8> {
        let titles =
            self.lanes.numbers().map(|lane| csv_text(&lane_name(lane, labels)).into_owned());
        let mut csv = csv_line(["time [s]".into()].into_iter().chain(titles));
        for (sample, word) in self.words.iter().enumerate() {
            let levels = self.lanes.numbers().map(|lane| (word >> lane & 1).to_string());
            csv.extend(csv_line([cell(self.axis.time_s(sample))].into_iter().chain(levels)));
        }
        csv
    }

    /// Gives a value change dump. Time runs from the first sample, since the format has no negative
    /// times.
    pub fn vcd(&self, labels: &[String]) -> String {
        let (unit, unit_s) = time_unit(self.axis.interval_s);
        let stamp =
            |sample: usize| format!("#{:.0}", sample as f64 * self.axis.interval_s / unit_s);
        let code = |lane: u8| char::from(b'a' + lane);
        let mut lines = vec![
            format!("$comment The trigger is at {} s. $end", cell(-self.axis.start_s)),
            format!("$timescale {unit} $end"),
            "$scope module analyser $end".into(),
        ];
        lines.extend(self.lanes.numbers().map(|lane| {
            let name = lane_name(lane, labels).replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            format!("$var wire 1 {} {name} $end", code(lane))
        }));
        lines.extend(["$upscope $end".into(), "$enddefinitions $end".into()]);
        let mut before = None;
        for (sample, &word) in self.words.iter().enumerate() {
            let changes = before.replace(word).map_or(u16::MAX, |before| before ^ word);
            lines.extend((changes != 0).then(|| stamp(sample)));
            let changed = self.lanes.numbers().filter(|lane| changes >> lane & 1 == 1);
            lines.extend(changed.map(|lane| format!("{}{}", word >> lane & 1, code(lane))));
        }
        lines.push(stamp(self.words.len()));
        lines.join("\n") + "\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instrument::trace::{Lanes, TimeAxis};

    #[test]
    fn a_point_off_the_screen_is_an_empty_cell_with_a_note() {
        let csv = waveforms_csv(&[Waveform::of(|t| if t < 1.5e-6 { -1.25 } else { 7.0 })]);
        let rows: Vec<_> = str::from_utf8(&csv).unwrap().lines().take(4).collect();
        let last = "2e-6,,channel 1: off the screen";
        assert_eq!(rows, ["time [s],channel 1 [V],notes", "0,-1.25,", "1e-6,-1.25,", last]);
    }

    #[test]
    fn another_program_reads_the_dump_whatever_the_labels() {
        let axis = TimeAxis { start_s: -4e-6, interval_s: 2.5e-6, samples: 4 };
        let trace = LogicTrace { axis, lanes: Lanes::Low, words: vec![0, 2, 2, 1] };
        let dump = trace.vcd(&["".into(), "a $end".into()]);
        let mut parser = vcd::Parser::new(dump.as_bytes());
        let header = parser.parse_header().unwrap();
        assert_eq!(header.timescale, Some((100, vcd::TimescaleUnit::NS)));
        let lane = header.find_var(&["analyser", "D1_a__end"]).unwrap().code;
        let (mut now, mut changes) = (0, Vec::new());
        for command in parser {
            match command.unwrap() {
                vcd::Command::Timestamp(time) => now = time,
                vcd::Command::ChangeScalar(code, level) if code == lane => {
                    changes.push((now, level))
                }
                _ => {}
            }
        }
        assert_eq!(changes, [(0, vcd::Value::V0), (25, vcd::Value::V1), (75, vcd::Value::V0)]);
        assert_eq!(now, 100);
    }
}
