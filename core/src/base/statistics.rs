//! Statistics of a stream of values are kept in constant space.

/// Running statistics give a count, range, mean and deviation without keeping the samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Statistics {
    count: u64,
    min: f64,
    max: f64,
    mean: f64,
    squares: f64,
}

impl Statistics {
    /// Takes in one more value.
    pub fn add(&mut self, value: f64) {
        (self.min, self.max) =
            self.range().map_or((value, value), |(min, max)| (min.min(value), max.max(value)));
        self.count += 1;
        // Welford's update, which stays exact for a small spread around a large mean.
        let step = value - self.mean;
        self.mean += step / self.count as f64;
        self.squares += step * (value - self.mean);
    }

    /// Tells how many values have been added.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Gives the least and the greatest value, if there are any.
    pub fn range(&self) -> Option<(f64, f64)> {
        (self.count > 0).then_some((self.min, self.max))
    }

    /// Gives the arithmetic mean, if there are any values.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then_some(self.mean)
    }

    /// Gives the sample standard deviation, which needs at least two values.
    pub fn deviation(&self) -> Option<f64> {
        (self.count > 1).then(|| (self.squares / (self.count - 1) as f64).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_spread_around_a_large_mean_is_exact() {
        let mut statistics = Statistics::default();
        [1e9 + 1.0, 1e9 + 2.0, 1e9 + 3.0].into_iter().for_each(|value| statistics.add(value));
        assert_eq!((statistics.mean(), statistics.deviation()), (Some(1e9 + 2.0), Some(1.0)));
    }
}
