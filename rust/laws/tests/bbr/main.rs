// SPDX-License-Identifier: GPL-2.0

//! BBR and `mpbbr` on modelled links. Sections are those of draft-ietf-ccwg-bbr-06.

mod alone;
#[path = "../common/mod.rs"]
mod common;
mod coupled;
mod network;
mod safety;
