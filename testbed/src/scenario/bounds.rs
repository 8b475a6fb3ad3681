// SPDX-License-Identifier: GPL-2.0

//! A link's quantities, within the range that the kernel can give it.

use anyhow::{ensure, Result};

use crate::input::units;

pub const MIN_RATE: f64 = 1e3;
const MAX_RATE: f64 = 1e12;
const MAX_DELAY: f64 = 10.0;

pub fn rate(text: &str) -> Result<f64> {
    let rate = units::rate(text)?;
    ensure!(
        (MIN_RATE..=MAX_RATE).contains(&rate),
        "`{text}`: a rate is from 1 kbit/s to 1000 Gbit/s"
    );
    Ok(rate)
}

/// In a trace a link may stall, or all but stall.
pub fn traced_rate(text: &str) -> Result<f64> {
    match (units::number(text), units::rate(text)) {
        (Ok(0.0), _) => Ok(0.0),
        (_, Ok(rate)) if rate < MIN_RATE => Ok(rate),
        _ => rate(text),
    }
}

pub fn loss(text: &str) -> Result<f64> {
    let loss = units::share(text)?;
    ensure!(loss <= 1.0, "`{text}` is more than 100%");
    Ok(loss)
}

fn one_way(delay: f64) -> Result<f64> {
    ensure!(delay <= MAX_DELAY, "a delay is at most 10 s");
    Ok(delay)
}

pub fn delay(text: &str) -> Result<f64> {
    one_way(units::time(text)?)
}

/// The delay that gives a round trip.
pub fn half_rtt(text: &str) -> Result<f64> {
    one_way(units::time(text)? / 2.0)
}

pub fn balancer_interval(text: &str) -> Result<f64> {
    let interval = units::time(text)?;
    ensure!(
        (1e-4..=60.0).contains(&interval),
        "`{text}`: the balancer's interval is from 0.1 ms to 60 s"
    );
    Ok(interval)
}
