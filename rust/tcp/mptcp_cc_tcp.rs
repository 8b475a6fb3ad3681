// SPDX-License-Identifier: GPL-2.0

//! Runs a [`Law`](mptcp_cc_laws::Law) as a `tcp_congestion_ops`.
//!
//! This crate holds all of the project's unsafe code; `Documentation/safety.md` gives the locking
//! and lifetime argument. Every module links its own copy, so a `static` here belongs to one
//! algorithm.

#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::undocumented_unsafe_blocks,
    clippy::unwrap_used
)]

mod assistant;
mod compat;
mod cong;
mod coupled;
mod echo;
mod ffi;
mod group;
mod ledger;
mod module;
mod net;
mod private;
mod rcu;
mod record;
mod siblings;
mod sock;
mod steering;
mod tuning;

pub use module::Registration;

/// The name that `kernel`'s print macros expect at a crate's root.
const __LOG_PREFIX: &[u8] = b"mptcp_cc\0";
