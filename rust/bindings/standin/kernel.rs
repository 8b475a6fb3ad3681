// SPDX-License-Identifier: GPL-2.0

//! Stands in for the `kernel` crate where a kernel has none that we can link to.
//!
//! It has only the items that our other crates use, under the same names and with the same meaning.
//! Every module links its own copy, with the parts of `core` that it needs.

#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::undocumented_unsafe_blocks,
    clippy::unwrap_used
)]

pub mod alloc;
pub mod error;
pub mod ffi;
mod helpers;
#[doc(hidden)]
pub mod module;
#[doc(hidden)]
pub mod print;
pub mod sync;
pub mod types;

pub use module::{Module, ThisModule};

/// The `kernel` crate's procedural macros.
pub mod macros {
    pub use crate::__module as module;
}

/// What most files import.
pub mod prelude {
    pub use crate::alloc::{KBox, KVec};
    pub use crate::error::{code::*, Error, Result};
    pub use crate::ThisModule;
}

/// rustc wants one. `scripts/lint` checks that no module calls it.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    helpers::mptcp_cc_bug()
}
