// SPDX-License-Identifier: GPL-2.0

//! The parts of CUBIC, for laws to build on.

mod curve;
mod hystart;

pub use curve::{Curve, Memory, Share, BETA};
pub use hystart::HyStart;
