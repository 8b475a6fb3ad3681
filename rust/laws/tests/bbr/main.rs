// SPDX-License-Identifier: GPL-2.0

//! BBR and `mpbbr` on modelled links. Sections are those of draft-ietf-ccwg-bbr-06.

mod alone;
#[path = "../common/mod.rs"]
mod common;
mod coupled;
mod network;
mod safety;

/// Documentation/performance.md states it.
#[test]
fn a_socket_takes_at_most_256_bytes() {
    assert!(size_of::<mptcp_cc_laws::laws::Mpbbr>() <= 256);
}
