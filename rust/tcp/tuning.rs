// SPDX-License-Identifier: GPL-2.0

//! The parameter values that apply to one socket.

use mptcp_cc_bindings::net::Socket;
use mptcp_cc_bindings::rcu::ReadGuard;
use mptcp_cc_laws::params::{Value, Values};

use crate::declared::Declared;
use crate::namespace::Namespace;
use crate::record::Record;
use crate::slot::Slot;

#[inline]
fn defaults<L: Declared>() -> Values {
    Values::from_fn(|index| {
        L::PARAMETERS
            .get(index)
            .map_or(Value::whole(0), |it| it.default)
    })
}

/// The values that the sysctls give a socket now.
#[inline]
pub(crate) fn look_up<L: Declared>(socket: &Socket) -> Values {
    let mut values = defaults::<L>();
    if L::PARAMETERS.is_empty() {
        return values;
    }
    let rcu = ReadGuard::lock();
    if let Some(namespace) = Namespace::of(socket, &rcu) {
        let places = values.0.iter_mut().take(L::PARAMETERS.len());
        for (value, slot) in places.zip(namespace.law()) {
            *value = slot.value(socket, &rcu);
        }
    }
    values
}

/// The values that a subflow last looked up.
#[inline(always)]
pub(crate) fn recall<L: Declared>(record: &Record) -> Values {
    let mut values = defaults::<L>();
    let places = values.0.iter_mut().take(L::PARAMETERS.len());
    for (value, kept) in places.zip(record.values()) {
        *value = kept;
    }
    values
}

/// Whether the sysctls have a law's module end this subflow's first slow start early.
pub(crate) fn exits_slow_start(socket: &Socket) -> bool {
    let rcu = ReadGuard::lock();
    let is_on = |slot: &Slot| slot.value(socket, &rcu).is_on();
    Namespace::of(socket, &rcu).is_some_and(|it| is_on(&it.switch) && is_on(&it.slow_start_exit))
}
