// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what a congestion control and an MPTCP packet scheduler need of the kernel.
//!
//! This crate holds all of the project's unsafe code, and knows nothing of laws.
//! `Documentation/safety.md` gives the locking and lifetime argument. Every module links its own
//! copy, so a `static` here belongs to one module.

#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::undocumented_unsafe_blocks,
    clippy::unwrap_used
)]

pub mod alloc;
mod compat;
mod ffi;
pub mod group;
pub mod layout;
pub mod log;
pub mod mptcp;
pub mod net;
mod once;
pub mod rcu;
pub mod tcp;
mod text;

/// The name that `kernel`'s print macros expect at a crate's root.
const __LOG_PREFIX: &[u8] = b"mptcp_cc\0";
