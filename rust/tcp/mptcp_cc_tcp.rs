// SPDX-License-Identifier: GPL-2.0

//! Drives a [`Law`](mptcp_cc_laws::Law) and the packet scheduler from the kernel's callbacks.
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
mod detection;
mod files;
mod module;
mod namespace;
mod record;
mod scheduler;
mod slot;
mod tuning;

pub use module::{Registration, SchedulerRegistration};
#[doc(hidden)]
pub use mptcp_cc_bindings::declare_module;
