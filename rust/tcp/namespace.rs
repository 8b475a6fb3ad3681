// SPDX-License-Identifier: GPL-2.0

//! The module's settings in each network namespace.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use mptcp_cc_bindings::net::pernet::PerNet;
use mptcp_cc_bindings::net::Socket;
use mptcp_cc_bindings::rcu::ReadGuard;
use mptcp_cc_laws::params::{Parameter, Values};
use mptcp_cc_laws::schedule::{OVERFLOW, SWITCH};

use crate::slot::Slot;

pub(crate) static NAMESPACES: PerNet<Namespace> = PerNet::unregistered();

pub(crate) struct Namespace {
    /// The law's parameters, in order.
    law: [Option<Slot>; Values::CAPACITY],
    /// Whether the module schedules its connections.
    pub(crate) switch: Slot,
    pub(crate) overflow: Slot,
    connections: AtomicU32,
}

impl Namespace {
    /// A namespace that starts with the settings of `from`, or with the defaults.
    pub(crate) fn new(
        name: &'static str,
        parameters: &'static [Parameter],
        from: Option<&Self>,
    ) -> Self {
        let slot = |index: usize| {
            let from = from.and_then(|from| from.law.get(index)?.as_ref());
            Some(Slot::new(name, parameters.get(index)?, from))
        };
        Self {
            law: core::array::from_fn(slot),
            switch: Slot::new(name, &SWITCH, from.map(|from| &from.switch)),
            overflow: Slot::new(name, &OVERFLOW, from.map(|from| &from.overflow)),
            connections: AtomicU32::new(0),
        }
    }

    /// That of a socket, unless it is being deleted.
    #[inline]
    pub(crate) fn of<'a>(socket: &'a Socket, rcu: &'a ReadGuard) -> Option<&'a Self> {
        NAMESPACES.get(socket.net(), rcu)
    }

    #[inline]
    pub(crate) fn law(&self) -> impl Iterator<Item = &Slot> {
        self.law.iter().map_while(Option::as_ref)
    }

    /// The number under which `/proc` shows a new connection.
    pub(crate) fn next_connection(&self) -> u32 {
        self.connections.fetch_add(1, Relaxed).wrapping_add(1)
    }
}
