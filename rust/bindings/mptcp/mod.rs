// SPDX-License-Identifier: GPL-2.0

//! MPTCP sockets and their packet scheduler.
//!
//! None of this is a supported interface of the kernel. C header: `net/mptcp/protocol.h`

mod adopt;
mod connection;
mod list;
mod lookup;
mod ops;
mod owned;
mod queue;
mod scheduler;
mod state;
mod subflow;
mod worker;

pub use adopt::{offer, Adoption};
pub use connection::{Connection, Memory};
pub use list::Listing;
pub use lookup::{cookie, each_connection, peek};
pub use owned::Owned;
pub use scheduler::{Scheduler, Verdict};
pub use subflow::Subflow;
