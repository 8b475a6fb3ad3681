// SPDX-License-Identifier: GPL-2.0

//! The module's settings and totals in each network namespace.

use mptcp_cc_bindings::net::pernet::PerNet;
use mptcp_cc_bindings::net::Socket;
use mptcp_cc_bindings::rcu::ReadGuard;
use mptcp_cc_laws::overshoot;
use mptcp_cc_laws::params::{Parameter, Values};
use mptcp_cc_laws::schedule::{MAX_PARAMETERS, OVERFLOW, SWITCH};

use crate::slot::Slot;
use crate::totals::Totals;

pub(crate) static NAMESPACES: PerNet<Namespace> = PerNet::unregistered();

pub(crate) struct Namespace {
    /// The parameters of the law and of the policy, in order.
    law: [Option<Slot>; Values::CAPACITY],
    policy: [Option<Slot>; MAX_PARAMETERS],
    /// Whether the module schedules its connections.
    pub(crate) switch: Slot,
    pub(crate) slow_start_exit: Slot,
    pub(crate) overflow: Slot,
    pub(crate) totals: Totals,
}

fn slots<const N: usize>(
    name: &'static str,
    parameters: &'static [Parameter],
    from: Option<&[Option<Slot>; N]>,
) -> [Option<Slot>; N] {
    core::array::from_fn(|index| {
        let from = from.and_then(|from| from.get(index)?.as_ref());
        Some(Slot::new(name, parameters.get(index)?, from))
    })
}

impl Namespace {
    /// A namespace that starts with the settings of `from`, or with the defaults.
    pub(crate) fn new(
        name: &'static str,
        [of_law, of_policy]: [&'static [Parameter]; 2],
        from: Option<&Self>,
    ) -> Self {
        Self {
            law: slots(name, of_law, from.map(|from| &from.law)),
            policy: slots(name, of_policy, from.map(|from| &from.policy)),
            switch: Slot::new(name, &SWITCH, from.map(|from| &from.switch)),
            slow_start_exit: Slot::new(
                name,
                &overshoot::SWITCH,
                from.map(|from| &from.slow_start_exit),
            ),
            overflow: Slot::new(name, &OVERFLOW, from.map(|from| &from.overflow)),
            totals: Totals::default(),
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

    #[inline]
    pub(crate) fn policy(&self) -> impl Iterator<Item = &Slot> {
        self.policy.iter().map_while(Option::as_ref)
    }
}
