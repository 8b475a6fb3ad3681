// SPDX-License-Identifier: GPL-2.0

//! What the sysctls, the groups and `/proc` need to know of a law of either kind.

use mptcp_cc_laws::params::Parameter;

pub(crate) trait Declared {
    const NAME: &'static str;
    const PARAMETERS: &'static [Parameter];
    /// Whether it has the sysctl `slow_start_exit`.
    const EXITS_SLOW_START: bool;
}
