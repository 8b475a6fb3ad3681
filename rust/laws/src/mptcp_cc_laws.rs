// SPDX-License-Identifier: GPL-2.0

//! Coupled congestion control and packet scheduling, without the kernel.
//!
//! Everything here is arithmetic on plain values, so the code that Kbuild compiles into the modules
//! is the code that `cargo test` holds to the equations. Nothing may panic, whatever the input.
//!
//! To add an algorithm, implement [`Law`] or [`RateLaw`].

// Kbuild adds `no_std` itself.
#![cfg_attr(not(MODULE), no_std)]
#![forbid(unsafe_code)]
#![warn(missing_docs)]
// Kbuild gives clippy the kernel's configuration, which does not know that `Fixed` saturates.
#![cfg_attr(not(MODULE), deny(clippy::arithmetic_side_effects))]
#![deny(
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod bbr;
pub mod bottleneck;
pub mod cubic;
mod fixed;
mod law;
pub mod laws;
pub mod overshoot;
pub mod params;
mod progress;
mod rate;
mod rate_law;
pub mod schedule;
pub mod signal;
mod view;
pub mod window;

pub use fixed::Fixed;
pub use law::{Cause, Cut, Growth, Law, Slope};
pub use progress::{Ack, Progress};
pub use rate::Rate;
pub use rate_law::{Control, Estimate, Event, Flow, RateLaw, Sample};
pub use view::{Note, Path, Paths, View};
