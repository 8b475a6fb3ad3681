// SPDX-License-Identifier: GPL-2.0

//! What a scenario means for each node: addresses, routes, queues, sysctls and traffic.

mod blocks;
mod ecmp;
pub mod groups;
mod layout;
mod pairs;
pub mod parameters;
mod plan;
mod shaping;

pub use layout::{Layout, ADDRESS_BLOCK, FIRST_ENDPOINT_ID, FIRST_TABLE};
pub use plan::{connections, plans};
pub use shaping::SHAPER_HANDLE;
