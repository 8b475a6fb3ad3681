// SPDX-License-Identifier: GPL-2.0

//! Help for the kernel's packet scheduler on unequal paths.

use crate::params::Parameter;

/// The sysctl that every algorithm has.
pub const SWITCH: Parameter = Parameter::switch("scheduler_assist", true);
