use fieldbench_wire::Instant;

/// A value that moves to its target at a limited rate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Slew {
    from: f64,
    to: f64,
    since: Instant,
    /// `None` jumps.
    per_second: Option<f64>,
}

impl Slew {
    pub(crate) fn toward(self, to: f64, per_second: Option<f64>, now: Instant) -> Self {
        Self { from: self.at(now), to, since: now, per_second }
    }

    pub(crate) fn at(self, now: Instant) -> f64 {
        let way = self.to - self.from;
        match self.per_second.map(|rate| rate * (now - self.since).as_secs_f64()) {
            Some(moved) if moved < way.abs() => self.from + moved.copysign(way),
            _ => self.to,
        }
    }
}
