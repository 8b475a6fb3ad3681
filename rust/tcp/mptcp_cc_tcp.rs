// SPDX-License-Identifier: GPL-2.0

//! Drives a [`Law`](mptcp_cc_laws::Law) and a [`Policy`](mptcp_cc_laws::schedule::Policy) from the kernel's callbacks.
//!
//! Every module links its own copy, so a `static` here belongs to one module.

#![forbid(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod coupled;
mod declared;
mod detection;
mod files;
mod membership;
mod module;
mod namespace;
mod paced;
mod record;
mod round;
mod scheduler;
mod slot;
mod totals;
mod tuning;

#[doc(hidden)]
pub use module::is_named;
pub use module::{RateRegistration, Registration, SchedulerRegistration};
#[doc(hidden)]
pub use mptcp_cc_bindings::declare_module;
#[doc(hidden)]
pub use mptcp_cc_laws::schedule::policies::Earliest;
