//! The settings of one function: range, integration time, and the noise that they give.

use super::{Function, Terminals};
use crate::models::noise::Noise;
use crate::models::scpi::format::{self, OVERLOAD};
use crate::models::scpi::{Error, Limits, Parameter, Result};

const MAINS_HZ: f64 = 50.0;
/// The smallest signal whose frequency can be counted.
const COUNTABLE_VOLTS_RMS: f64 = 0.005;
pub(crate) const OHM_RANGES: &[f64] = &[1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8];
pub(crate) const APERTURES: Limits = Limits::steps(&[0.01, 0.1, 1.0], &["S", "SEC"]);
const BANDWIDTHS_HZ: [f64; 3] = [3.0, 20.0, 200.0];
pub(crate) const BANDWIDTH: Limits = Limits::hertz(3.0, 200.0);
/// Power-line cycles, and the resolution that they give as a share of the range.
const RESOLUTIONS: [(f64, f64); 8] = [
    (0.02, 1e-4),
    (0.2, 1e-5),
    (1.0, 3e-6),
    (2.0, 2.2e-6),
    (10.0, 1e-6),
    (20.0, 8e-7),
    (100.0, 3e-7),
    (200.0, 2.2e-7),
];

/// The AC filter for signals down to the frequency given.
pub(crate) fn bandwidth_for(lowest: Parameter) -> Result<f64> {
    let hertz = match lowest {
        Parameter::Number { .. } => lowest.within(Limits::hertz(3.0, 300e3))?,
        _ => lowest.within(BANDWIDTH)?,
    };
    BANDWIDTHS_HZ.into_iter().rfind(|filter| *filter <= hertz).ok_or(Error::OUT_OF_RANGE)
}

/// `ONCE` zeroes now and leaves autozero off.
pub(crate) fn autozero(parameter: Parameter) -> Result<bool> {
    if parameter.is("ONCE") { Ok(false) } else { parameter.boolean() }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Setup {
    pub(crate) function: Function,
    ranges: &'static [f64],
    nplcs: &'static [f64],
    pub(crate) range: f64,
    pub(crate) auto: bool,
    pub(crate) nplc: f64,
    pub(crate) aperture_s: f64,
}

impl Setup {
    /// `ranges` and `nplcs` ascend.
    pub(crate) fn new(
        function: Function,
        ranges: &'static [f64],
        nplcs: &'static [f64],
        nplc: f64,
    ) -> Self {
        let usual = if function.is_ohms() { 1e3 } else { 10.0 };
        let range = Limits::steps(ranges, &[]).clamping().admit(usual).unwrap_or(usual);
        Self { function, ranges, nplcs, range, auto: true, nplc, aperture_s: 0.1 }
    }

    pub(crate) fn range_limits(&self) -> Limits {
        Limits::steps(self.ranges, self.function.units())
    }

    pub(crate) fn nplc_limits(&self) -> Limits {
        Limits::steps(self.nplcs, &[])
    }

    /// Takes the lowest range that holds the expected value.
    pub(crate) fn set_range(&mut self, expected: Parameter) -> Result {
        let limits = self.range_limits();
        self.range = match expected {
            Parameter::Number { .. } => {
                limits.admit(expected.number(self.function.units())?.abs().max(limits.min))?
            }
            _ => expected.within(limits)?,
        };
        self.auto = false;
        Ok(())
    }

    fn resolution_at(&self, nplc: f64) -> f64 {
        let share = RESOLUTIONS.iter().find(|(cycles, _)| *cycles >= nplc);
        self.range * share.map_or(0.0, |(_, share)| *share)
    }

    pub(crate) fn resolution(&self) -> f64 {
        self.resolution_at(self.nplc)
    }

    pub(crate) fn resolution_limits(&self) -> Limits {
        let nplc = self.nplc_limits();
        Limits::new(self.resolution_at(nplc.max), self.resolution_at(nplc.min), &[])
    }

    /// Takes the shortest integration that is fine enough.
    pub(crate) fn set_resolution(&mut self, wanted: Parameter) -> Result {
        let wanted = match wanted {
            Parameter::Number { .. } => wanted.number(self.function.units())?,
            _ => wanted.within(self.resolution_limits())?,
        };
        let fine = |nplc: &&f64| self.resolution_at(**nplc) <= wanted * (1.0 + 1e-9);
        self.nplc = *self.nplcs.iter().find(fine).ok_or(Error::RESOLUTION)?;
        Ok(())
    }

    /// Applies the parameters of `CONF` or `MEAS?` to default settings.
    pub(crate) fn configured(
        mut self,
        range: Option<Parameter>,
        resolution: Option<Parameter>,
    ) -> Result<Self> {
        let [range, resolution] =
            [range, resolution].map(|given| given.filter(|given| !given.is("DEFault")));
        if self.function.counts() {
            self.configure_gate(range, resolution)?;
            return Ok(self);
        }
        range.map_or(Ok(()), |range| self.set_range(range))?;
        match resolution {
            Some(Parameter::Number { .. }) if self.auto => Err(Error::CONFLICT),
            Some(resolution) => self.set_resolution(resolution).map(|()| self),
            None => Ok(self),
        }
    }

    fn band(&self) -> Limits {
        match self.function {
            Function::Period => Limits::seconds(1.0 / 3.0, 1.0 / 300e3),
            _ => Limits::hertz(3.0, 300e3),
        }
    }

    /// Counting has one band, so the expected value only gives the resolution its meaning.
    fn configure_gate(&mut self, expected: Option<Parameter>, wanted: Option<Parameter>) -> Result {
        let expected = expected.map_or(Ok(self.band().min), |given| given.within(self.band()))?;
        self.aperture_s = match wanted {
            Some(wanted @ Parameter::Number { .. }) => {
                let gate_s = 1e-6 * expected / wanted.number(&["HZ", "S"])?.abs();
                APERTURES.admit(gate_s.max(APERTURES.min)).map_err(|_| Error::RESOLUTION)?
            }
            Some(wanted) => wanted.choice(&[("MINimum", 1.0), ("MAXimum", 0.01)])?,
            None => self.aperture_s,
        };
        Ok(())
    }

    /// The answer to `CONF?` while `function` uses these settings.
    pub(crate) fn describe(&self, function: Function) -> String {
        let band = self.band().min;
        let range_and_resolution = match function {
            Function::Continuity | Function::Diode => return format::quoted(function.name()),
            Function::Frequency | Function::Period => [band, band * 1e-6 / self.aperture_s],
            _ => [self.range, self.resolution()],
        };
        let numbers = format::joined(range_and_resolution.map(format::short_real));
        format::quoted(&format!("{} {numbers}", function.name()))
    }

    /// The time of one reading, after any delay for settling.
    pub(crate) fn conversion_s(&self, autozero: bool) -> f64 {
        let integration_s = match self.nplc {
            ..0.1 => 1.0 / 1000.0,
            ..0.5 => 1.0 / 300.0,
            cycles => cycles / MAINS_HZ,
        };
        match self.function {
            function if function.counts() => self.aperture_s,
            function if function.is_ac() => 0.001,
            _ if autozero => 2.0 * integration_s,
            _ => integration_s,
        }
    }

    /// The automatic delay. Meters differ only in that of the fastest AC filter.
    pub(crate) fn settling_s(&self, bandwidth_hz: f64, fast_filter_s: f64) -> f64 {
        match self.function {
            function if function.is_ac() => match bandwidth_hz {
                ..20.0 => 7.0,
                ..200.0 => 1.0,
                _ => fast_filter_s,
            },
            function if function.counts() => 1.0,
            function if function.is_ohms() && self.range >= 1e7 => 0.1,
            _ if self.nplc < 1.0 => 0.001,
            _ => 0.0015,
        }
    }

    fn full_scale(&self, range: f64) -> f64 {
        let is_top = range == self.range_limits().max && self.ranges.len() > 1;
        if is_top && !self.function.is_ohms() { range } else { 1.2 * range }
    }

    fn autorange(&mut self, magnitude: f64) {
        let holds = |range: &&f64| magnitude <= self.full_scale(**range);
        let found = if magnitude > self.full_scale(self.range) {
            self.ranges.iter().find(holds).or(self.ranges.last())
        } else {
            let stays = |range: &&f64| **range <= self.range && magnitude >= 0.1 * **range;
            self.ranges.iter().rfind(stays).or(self.ranges.first())
        };
        self.range = found.copied().unwrap_or(self.range);
    }

    pub(crate) fn read(&mut self, terminals: Terminals, noise: &mut Noise) -> f64 {
        /// What the sense terminals are held at for a ratio.
        const REFERENCE_VOLTS: f64 = 5.0;
        let input = terminals.input(self.function);
        if self.auto {
            self.autorange(input.abs());
        }
        if input.abs() > self.full_scale(self.range) {
            return OVERLOAD.copysign(input);
        }
        let countable = input >= COUNTABLE_VOLTS_RMS && terminals.hertz >= 3.0;
        let jitter = 1.0 + noise.sample(3e-7 / self.aperture_s);
        match self.function {
            Function::Frequency if countable => terminals.hertz * jitter,
            Function::Period if countable => jitter / terminals.hertz,
            Function::Frequency | Function::Period => 0.0,
            Function::AcVolts | Function::AcAmps => {
                (input + noise.sample(2e-5 * input + 2e-6 * self.range)).abs()
            }
            Function::Ratio => (input + noise.sample(self.resolution() / 2.0)) / REFERENCE_VOLTS,
            _ => input + noise.sample(self.resolution() / 2.0),
        }
    }
}
