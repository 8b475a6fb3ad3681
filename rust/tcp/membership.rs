// SPDX-License-Identifier: GPL-2.0

//! A subflow's place in its connection's group: its siblings, its parameters, and its scheduler.

use mptcp_cc_bindings::group::Member;
use mptcp_cc_bindings::mptcp;
use mptcp_cc_bindings::tcp::Sock;
use mptcp_cc_laws::params::Values;
use mptcp_cc_laws::{Path, Paths};

use crate::declared::Declared;
use crate::record::{Record, GROUPS};
use crate::{detection, scheduler, slot, tuning};

/// Empty for plain TCP, and for a subflow that has yet to join.
#[derive(Default)]
pub(crate) struct Membership(Option<Member<Record>>);

impl Membership {
    #[inline]
    pub(crate) fn member(&self) -> Option<&Member<Record>> {
        self.0.as_ref()
    }

    #[inline]
    pub(crate) fn record(&self) -> Option<&Record> {
        self.member().map(Member::own)
    }

    /// Takes a lock and allocates, but only until it succeeds.
    #[inline]
    pub(crate) fn try_join<D: Declared>(&mut self, sock: &Sock) {
        if self.0.is_none() && sock.may_be_subflow() {
            self.join::<D>(sock);
        }
    }

    #[cold]
    fn join<D: Declared>(&mut self, sock: &Sock) {
        let Some((key, id)) = sock.membership() else {
            return;
        };
        let Some(number) = mptcp::cookie(sock.net(), key.token) else {
            return;
        };
        let path = Path::new(sock.window(), sock.mss(), sock.rtt());
        let introduce =
            |record: &Record| record.introduce(key.token, id, &slot::endpoints(sock), &path);
        let make = || Record::new(detection::group_index::<D>().is_some());
        self.0 = GROUPS.join(key, || number, make, introduce);
        self.record().inspect(|record| retune::<D>(record, sock));
    }

    /// The law's parameters on this path.
    #[inline(always)]
    pub(crate) fn values<D: Declared>(&self, sock: &Sock) -> Values {
        let Some(record) = self.record() else {
            return tuning::look_up::<D>(sock);
        };
        if record.stamp() != slot::stamp(sock.now()) {
            retune::<D>(record, sock);
        }
        tuning::recall::<D>(record)
    }

    /// The active siblings.
    #[inline]
    pub(crate) fn siblings(&self, now: u64) -> impl Paths + '_ {
        let mut others = self.member().map(Member::others);
        core::iter::from_fn(move || {
            let active = others.as_mut()?.find(|record| record.is_active(now));
            active.map(Record::path)
        })
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        self.record().inspect(|record| record.deactivate(0));
    }
}

/// Catches up with the sysctls.
#[cold]
#[inline(never)]
fn retune<D: Declared>(record: &Record, sock: &Sock) {
    record.set_stamp(slot::stamp(sock.now()));
    record.set_values(&tuning::look_up::<D>(sock));
    // The kernel expects no one to lock a connection while it queues the data of its SYN.
    if !record.has_offered() && !sock.is_fast_opening() && scheduler::is_switched_on(sock) {
        record.set_offered(mptcp::offer(sock.net(), record.token()));
    }
}
