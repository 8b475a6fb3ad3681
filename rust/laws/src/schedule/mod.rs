// SPDX-License-Identifier: GPL-2.0

//! Packet scheduling: which subflow gets the next fragment of a connection's data.
//!
//! A [`Policy`] chooses, and the [`Engine`] keeps every choice safe. Both see only plain values and
//! the time that they are told, so all of it runs on the host. Sizes are in bytes, times in
//! microseconds, and rates in bytes a second.

mod advice;
mod coverage;
mod engine;
mod estimate;
mod observation;
mod path;
pub mod policies;
mod policy;

pub use advice::{Advice, Role};
pub use engine::{Action, Engine, Placement};
pub use estimate::Estimate;
pub use observation::{Connection, ReceiveWindow, Subflow};
pub use path::{Counters, Life, Path};
pub use policy::{Policy, Situation, MAX_PARAMETERS};

use crate::params::{Kind, Parameter, Value};

/// Whether a law's module schedules its own connections.
pub const SWITCH: Parameter = Parameter::switch("scheduler_assist", true);

/// Gives paths [`Role::Overflow`].
pub const OVERFLOW: Parameter = Parameter::per_path("overflow", Kind::Switch, Value::whole(0));

/// The most that the kernel puts in a fragment.
pub const MAX_FRAGMENT: u32 = 32 * 1024;

const SECOND: u64 = 1_000_000;

/// `value * times / over`, or the largest number if that is a division by zero.
#[inline]
fn scale(value: u64, times: u64, over: u64) -> u64 {
    value
        .saturating_mul(times)
        .checked_div(over)
        .unwrap_or(u64::MAX)
}

#[inline]
fn sum(values: impl Iterator<Item = u64>) -> u64 {
    values.fold(0, u64::saturating_add)
}
