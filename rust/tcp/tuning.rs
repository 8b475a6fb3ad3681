// SPDX-License-Identifier: GPL-2.0

//! The parameter values that apply to one socket.

#![forbid(unsafe_code)]

use mptcp_cc_laws::params::{Value, Values};
use mptcp_cc_laws::Law;

use crate::net::Namespace;
use crate::rcu::ReadGuard;
use crate::record::Record;
use crate::sock::Sock;

/// A route or a mark can change under a socket, so rules are matched again every 2^19 us.
const EPOCH_BITS: u32 = 19;

/// Remembers which rule of each parameter matched, so that a round trip needs no matching.
#[derive(Default)]
pub(crate) struct Tuning {
    /// The settings' serial numbers and the epoch, summed. Each only grows, so any change shows.
    stamp: u32,
    choices: [u8; Values::CAPACITY],
    matched: bool,
}

impl Tuning {
    /// Makes the next call of [`Self::values`] start afresh.
    pub(crate) fn forget(&mut self) {
        self.matched = false;
    }

    /// The values now in force. They are copied to `record` whenever they may have changed.
    #[inline]
    pub(crate) fn values<L: Law>(&mut self, sock: &Sock, record: Option<&Record>) -> Values {
        let mut values = Values([Value::whole(0); Values::CAPACITY]);
        if L::PARAMETERS.is_empty() {
            return values;
        }
        let (namespace, rcu) = (Namespace::of(sock), ReadGuard::new());
        let mut stamp = (sock.now() >> EPOCH_BITS) as u32;
        let mut settings = [None; Values::CAPACITY];
        for (setting, slot) in settings.iter_mut().zip(namespace.slots::<L>()) {
            *setting = slot.read(&rcu);
            stamp = stamp.wrapping_add(setting.map_or(0, |stored| stored.serial));
        }

        let stale = !self.matched || stamp != self.stamp;
        if stale {
            let identity = sock.identity(&rcu);
            for (choice, stored) in self.choices.iter_mut().zip(settings) {
                *choice = stored.map_or(0, |stored| stored.setting().choose(&identity));
            }
            (self.stamp, self.matched) = (stamp, true);
        }

        let sources = L::PARAMETERS.iter().zip(settings).zip(self.choices);
        for (value, ((parameter, stored), choice)) in values.0.iter_mut().zip(sources) {
            *value = stored.map_or(parameter.default, |stored| stored.setting().value(choice));
        }
        if let (true, Some(record)) = (stale, record) {
            record.set_values(&values);
        }
        values
    }
}
