// SPDX-License-Identifier: GPL-2.0

//! What a packet scheduler implements.

use super::connection::Connection;
use super::owned::Owned;
use super::subflow::Subflow;

/// A packet scheduler. Its state for a connection is that connection's `memory`.
pub trait Scheduler {
    /// At most 15 bytes.
    const NAME: &'static str;

    /// Places the connection's next fragment. Often runs in softirq.
    fn send(connection: &Connection) -> Verdict<'_>;

    /// Runs when the data ACK has stood still, or on request. A subflow that it uses gets a copy of
    /// the oldest outstanding fragment. Some kernels ask again until it uses none.
    fn review(connection: &Owned) -> Verdict<'_>;
}

/// A scheduler's answer. None can make the kernel spin, or leave a connection without a timer.
pub enum Verdict<'a> {
    /// Send one fragment on this subflow.
    Use(&'a Subflow),
    /// Send nothing now.
    Wait,
    /// Do what the kernel's own scheduler would.
    Defer,
    /// Let the kernel's own scheduler look for stale subflows, but send nothing.
    Consult,
}
