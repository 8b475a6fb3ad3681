// SPDX-License-Identifier: GPL-2.0

//! TCP sockets and their congestion control.

mod algorithm;
mod cong;
mod control;
mod echo;
pub(crate) mod private;
mod rate;
mod scatter;
mod sock;

pub use algorithm::{Algorithm, Controller, State};
pub use cong::Registration;
pub use rate::{Model, RateSample};
pub use sock::Sock;
