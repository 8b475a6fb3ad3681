// SPDX-License-Identifier: GPL-2.0

//! What a packet scheduler implements.

use kernel::alloc::KBox;

use super::connection::Connection;
use super::owned::Owned;
use super::subflow::Subflow;
use crate::net::Socket;

/// A packet scheduler.
pub trait Scheduler {
    /// At most 15 bytes.
    const NAME: &'static str;

    /// What it keeps for a socket, from the review that makes it. It outlasts a `disconnect`, which
    /// clears the connection's `memory`.
    type State: Send + 'static;

    /// Places the connection's next fragment. Often runs in softirq.
    fn send<'a>(connection: &'a Connection, state: Option<&mut Self::State>) -> Verdict<'a>;

    /// Runs when the data ACK has stood still, or on request. A subflow that it uses gets a copy of
    /// the oldest outstanding fragment. Some kernels ask again until it uses none.
    fn review<'a>(connection: &'a Owned, state: &mut Option<KBox<Self::State>>) -> Verdict<'a>;

    /// The socket is being destroyed.
    fn release(socket: &Socket, state: &mut Self::State);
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
