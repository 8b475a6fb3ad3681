// SPDX-License-Identifier: GPL-2.0

//! The schedulers, on scripted events whose answers follow from their model, and on random ones.

#[path = "../../../../selftests/modules/chaos.rs"]
mod chaos;
#[path = "../common/mod.rs"]
mod common;

mod earliest;
mod engine;
mod estimate;
mod policies;
mod safety;
mod script;
