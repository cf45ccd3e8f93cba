//! The preview draws what the generator's settings put out. A modulation is drawn in outline, not
//! to scale.

use std::f64::consts::{PI, TAU};

use egui::{Align2, Ui};
use fieldbench_core::arbitrary::Waveform;
use fieldbench_core::units;

use super::{MODULATIONS, active_modulation};
use crate::window::panels::controls::STALE_OPACITY;
use crate::window::panels::panel::Panel;
use crate::window::panels::sketch::Sketch;

const HEIGHT: f32 = 116.0;
const POINTS: u32 = 900;
const PLAIN_PERIODS: f64 = 2.0;
const MODULATED_PERIODS: f64 = 12.0;

/// One period from -1 to 1, over `t` from 0 to 1.
type Period = Box<dyn Fn(f64) -> f64>;

/// `None` for a waveform whose points are not known here.
fn period(shape: &str, duty: f64, sent: Option<&Waveform>) -> Option<Period> {
    Some(match shape {
        "SIN" => Box::new(|t| (TAU * t).sin()),
        "SQU" => Box::new(move |t| if t < duty { 1.0 } else { -1.0 }),
        "TRI" => Box::new(|t| (TAU * t).sin().asin() * 2.0 / PI),
        "RAMP" => Box::new(|t| 2.0 * (t + 0.5).fract() - 1.0),
        "NEG_RAMP" => Box::new(|t| 1.0 - 2.0 * (t + 0.5).fract()),
        "NOIS" => Box::new(|t| ((t * 12_989.8).sin() * 43_758.5).fract().powi(3)),
        "DC" => Box::new(|_| 0.0),
        "SINC" => Box::new(|t| (12.0 * PI * (t - 0.5001)).sin() / (12.0 * PI * (t - 0.5001))),
        "EXP_RISE" => Box::new(|t| 1.0 - 2.0 * (-5.0 * t).exp()),
        "EXP_FALL" => Box::new(|t| 2.0 * (-5.0 * t).exp() - 1.0),
        "VOLATILE" => {
            let points: Vec<_> = sent?.points().collect();
            Box::new(move |t| {
                points.get((t * points.len() as f64) as usize).copied().unwrap_or_default()
            })
        }
        _ => return None,
    })
}

/// The carrier's phase in periods and its gain, over the picture's width from 0 to 1.
fn outline(panel: &mut Panel<'_, '_>, switch: Option<&str>) -> Box<dyn Fn(f64) -> (f64, f64)> {
    const N: f64 = MODULATED_PERIODS;
    let mut rises = |from, to| panel.number(from) <= panel.number(to);
    match switch {
        Some("fm") => Box::new(|x| (N * x + 1.1 * (1.0 - (TAU * x).cos()), 1.0)),
        Some("fsk") if rises("frequency", "fsk_frequency") => {
            Box::new(|x| (8.0 * x + 10.0 * (x - 0.5).max(0.0), 1.0))
        }
        Some("fsk") => Box::new(|x| (8.0 * x + 10.0 * x.min(0.5), 1.0)),
        Some("sweep") if rises("sweep_start", "sweep_stop") => {
            Box::new(|x| (2.0 * x + N * x * x, 1.0))
        }
        Some("sweep") => Box::new(|x| (2.0 * x + N * x * (2.0 - x), 1.0)),
        Some("am") => {
            let depth = panel.number("am_depth").unwrap_or(100.0) / 100.0;
            Box::new(move |x| (2.0 * N * x, (1.0 + depth * (2.0 * TAU * x).sin()) / 2.0))
        }
        Some(_) => {
            let cycles = panel.number("burst_cycles").unwrap_or(N).min(N / 2.0 - 1.0);
            Box::new(move |x| (N * x, f64::from(N * x % (N / 2.0) < cycles)))
        }
        None => Box::new(|x| (PLAIN_PERIODS * x, 1.0)),
    }
}

pub(super) fn show(ui: &mut Ui, panel: &mut Panel<'_, '_>, sent: Option<&Waveform>) {
    let mut shape = panel.text("shape").unwrap_or_default();
    let (amplitude, offset, frequency) =
        (panel.number("amplitude"), panel.number("offset"), panel.number("frequency"));
    let duty = if shape == "SQU" { panel.number("duty").unwrap_or(50.0) / 100.0 } else { 0.5 };
    if shape == "USER" {
        shape = panel.text("arbitrary").unwrap_or_default();
    }
    let modulation = active_modulation(panel).and_then(|index| MODULATIONS.get(index));
    let outline = outline(panel, modulation.map(|(switch, ..)| *switch));
    let peak = if shape == "DC" { 0.0 } else { amplitude.unwrap_or_default() / 2.0 };
    let (low, high) = (offset.unwrap_or_default() - peak, offset.unwrap_or_default() + peak);
    let is_stale = panel.setting_state(&"shape".into()).1;
    let mut sketch = Sketch::default();
    if let Some(offset) = offset.filter(|_| amplitude.is_some()) {
        sketch.shows_zero = true;
        let mut note = |corner, text: String| sketch.notes.push((corner, text));
        match period(&shape, duty, sent) {
            Some(period) => {
                let line = (0..POINTS).map(|index| {
                    let x = f64::from(index) / f64::from(POINTS);
                    let (phase, gain) = outline(x);
                    [x, offset + peak * gain * period(phase.fract())]
                });
                sketch.lines.push(line.collect());
            }
            None => note(Align2::CENTER_TOP, "Its points are in the generator only".into()),
        }
        note(Align2::LEFT_TOP, units::rounded(high, "V", 4));
        if peak > 0.0 {
            note(Align2::LEFT_BOTTOM, units::rounded(low, "V", 4));
        }
        let time = frequency.filter(|hertz| *hertz > 0.0 && !matches!(&*shape, "DC" | "NOIS"));
        let caption = match modulation {
            Some((_, name, _)) => Some(format!("{name}, not to scale")),
            None => time.map(|hertz| format!("period {}", units::rounded(1.0 / hertz, "s", 4))),
        };
        note(Align2::RIGHT_BOTTOM, caption.unwrap_or_default());
    }
    let scale = if low == 0.0 && high == 0.0 { -1.0..=1.0 } else { low.min(0.0)..=high.max(0.0) };
    ui.scope(|ui| {
        ui.multiply_opacity(if is_stale { STALE_OPACITY } else { 1.0 });
        sketch.show(ui, "Preview of the output", HEIGHT, [0.0..=1.0, scale]);
    });
}
