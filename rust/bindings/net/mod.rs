// SPDX-License-Identifier: GPL-2.0

//! Network namespaces, and the files that a module has in each.

mod namespace;
pub mod pernet;
pub mod proc;
mod socket;
pub mod sysctl;

pub use namespace::Net;
pub use socket::{clock, Socket};
