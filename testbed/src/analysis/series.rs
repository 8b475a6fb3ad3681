// SPDX-License-Identifier: GPL-2.0

//! Values over time.

use super::stats;

/// Points in order of time.
#[derive(Clone, Debug, Default)]
pub struct Series(pub Vec<(f64, f64)>);

impl Series {
    /// The value of a counter, which starts from 0 and is taken to grow evenly between samples.
    fn counter_at(&self, time: f64) -> f64 {
        let next = self.0.partition_point(|point| point.0 <= time);
        let (t0, v0) = next.checked_sub(1).map_or((0.0, 0.0), |last| self.0[last]);
        self.0
            .get(next)
            .map_or(v0, |(t1, v1)| v0 + (v1 - v0) * (time - t0) / (t1 - t0))
    }

    pub fn increase(&self, (from, to): (f64, f64)) -> f64 {
        self.counter_at(to) - self.counter_at(from)
    }

    /// The samples in a stretch of time.
    pub fn within(&self, (from, to): (f64, f64)) -> impl Iterator<Item = f64> + '_ {
        let start = self.0.partition_point(|point| point.0 <= from);
        let points = self.0[start..]
            .iter()
            .take_while(move |point| point.0 <= to + 1e-3);
        points.map(|point| point.1)
    }

    pub fn mean(&self, span: (f64, f64)) -> Option<f64> {
        stats::mean(self.within(span))
    }

    /// How long after `from` the series first rises to its mean over that stretch.
    pub fn time_to_mean(&self, (from, to): (f64, f64)) -> Option<f64> {
        let level = self.mean((from, to))?;
        let reached = self
            .0
            .iter()
            .find(|point| point.0 > from && point.1 >= level);
        reached.map(|point| point.0 - from)
    }

    /// How long after `from` the series first reaches its final level, its mean over the last
    /// third. Reaching is coming within a tenth of that level or within `floor`, or crossing it.
    pub fn convergence(&self, (from, to): (f64, f64), floor: f64) -> Option<f64> {
        let level = self.mean((to - (to - from) / 3.0, to))?;
        let band = (0.1 * level).max(floor);
        let mut after = self.0.iter().filter(|point| point.0 > from).peekable();
        let side = (after.peek()?.1 - level).signum();
        after
            .find(|point| (point.1 - level) * side <= band)
            .map(|point| point.0 - from)
    }
}

#[cfg(test)]
mod tests {
    use super::Series;

    #[test]
    fn counters_are_interpolated_and_stay_at_their_last_value() {
        let series = Series(vec![(1.0, 10.0), (2.0, 30.0)]);
        assert_eq!(series.increase((0.5, 1.5)), 15.0);
        assert_eq!(series.increase((2.0, 9.0)), 0.0);
    }

    #[test]
    fn a_line_reaches_its_mean_halfway() {
        let line = Series((1..=29).map(|t| (f64::from(t), f64::from(t))).collect());
        assert_eq!(line.time_to_mean((10.0, 29.0)), Some(10.0));
    }

    #[test]
    fn a_ramp_converges_at_nine_tenths() {
        let ramp = (1..=60).map(|t| (f64::from(t), f64::from((t - 10).clamp(0, 10))));
        assert_eq!(
            Series(ramp.collect()).convergence((10.0, 60.0), 0.0),
            Some(9.0)
        );
    }
}
