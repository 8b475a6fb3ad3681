// SPDX-License-Identifier: GPL-2.0

//! What a node has to do later, in the order of its times.

use std::collections::BTreeSet;

/// Times are compared at the clock's own resolution.
pub fn nanos(seconds: f64) -> u64 {
    (seconds * 1e9) as u64
}

pub struct Agenda<T>(BTreeSet<(u64, T)>);

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Self(BTreeSet::new())
    }
}

impl<T: Ord> Agenda<T> {
    pub fn add(&mut self, time: f64, item: T) {
        self.0.insert((nanos(time), item));
    }

    pub fn next_time(&self) -> Option<f64> {
        self.0.first().map(|entry| entry.0 as f64 / 1e9)
    }

    pub fn take_due(&mut self, now: f64) -> Option<T> {
        self.0.first().filter(|entry| entry.0 <= nanos(now))?;
        self.0.pop_first().map(|entry| entry.1)
    }
}
