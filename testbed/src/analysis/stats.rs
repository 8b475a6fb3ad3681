// SPDX-License-Identifier: GPL-2.0

//! Means, confidence intervals and Jain's index.

use std::fmt;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::input::units::show;

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, n), value| (sum + value, n + 1.0));
    (count > 0.0).then(|| sum / count)
}

pub fn jain(rates: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    Some(mean(rates.clone())?.powi(2) / mean(rates.map(|rate| rate * rate))?)
}

/// The 97.5th percentile of Student's t.
fn student(freedom: usize) -> f64 {
    StudentsT::new(0.0, 1.0, freedom as f64).map_or(f64::NAN, |t| t.inverse_cdf(0.975))
}

/// A mean over repeated runs.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Estimate {
    pub mean: f64,
    /// Half the width of the 95% confidence interval. One run gives none.
    pub ci95: Option<f64>,
}

impl Estimate {
    pub fn of(values: &[f64]) -> Option<Self> {
        let (mean, n) = (mean(values.iter().copied())?, values.len());
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let ci95 = (n > 1).then(|| student(n - 1) * (squares / (n * (n - 1)) as f64).sqrt());
        Some(Self { mean, ci95 })
    }

    /// The geometric mean, with the upper and wider half of its interval.
    pub fn geometric(values: impl Iterator<Item = f64>) -> Option<Self> {
        let logarithm = Self::of(&values.map(f64::ln).collect::<Vec<_>>())?;
        let mean = logarithm.mean.exp();
        Some(Self {
            mean,
            ci95: logarithm.ci95.map(|half| mean * half.exp_m1()),
        })
    }

    /// With two decimals.
    pub fn as_ratio(self) -> String {
        match self.ci95 {
            Some(half) => format!("{:.2} ±{half:.2}", self.mean),
            None => format!("{:.2}", self.mean),
        }
    }

    /// The ratio of two means. Their relative errors add in quadrature.
    pub fn over(self, divisor: Self) -> Option<Self> {
        let mean = Some(self.mean / divisor.mean).filter(|ratio| ratio.is_finite())?;
        let halves = self.ci95.zip(divisor.ci95);
        let ci95 = halves.map(|(own, other)| own.hypot(mean * other) / divisor.mean.abs());
        Some(Self { mean, ci95 })
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mean = show(self.mean);
        let places = mean
            .split_once('.')
            .map_or(0, |(_, fraction)| fraction.len());
        match self.ci95 {
            Some(half) => write!(f, "{mean} ±{half:.places$}"),
            None => f.write_str(&mean),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_follow_student() {
        // With two degrees of freedom, the percentile has a closed form.
        let estimate = Estimate::of(&[1.0, 2.0, 3.0]).unwrap();
        assert!(
            (estimate.ci95.unwrap() - 0.95 * (2.0 / (1.0 - 0.95f64.powi(2)) / 3.0).sqrt()).abs()
                < 1e-9
        );
        for (freedom, tabulated) in [(6, 2.447), (10, 2.228), (30, 2.042)] {
            assert!((student(freedom) - tabulated).abs() < 0.003);
        }
    }

    #[test]
    fn errors_of_three_and_four_percent_make_five() {
        let estimate = |mean, half| Estimate {
            mean,
            ci95: Some(half),
        };
        let ratio = estimate(200.0, 6.0).over(estimate(100.0, 4.0)).unwrap();
        assert_eq!((ratio.mean, ratio.ci95), (2.0, Some(0.1)));
    }

    #[test]
    fn jain_runs_from_one_over_n_to_one() {
        assert_eq!(jain([5.0, 5.0].into_iter()), Some(1.0));
        assert_eq!(jain([8.0, 0.0, 0.0, 0.0].into_iter()), Some(0.25));
    }
}
