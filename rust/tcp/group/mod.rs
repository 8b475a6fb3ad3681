// SPDX-License-Identifier: GPL-2.0

//! The table in which a subflow finds its siblings.
//!
//! MPTCP's own list of subflows belongs to a lock that a congestion control callback cannot take.

mod seats;
mod sys;

pub(crate) use seats::{Key, Member};

use crate::record::Record;
use seats::{Chains, Stripe, CHAINS};
use sys::Lock;

/// 16,384 chains in all, so that one holds about a group even on a busy server.
const STRIPES: usize = 256;

static TABLE: [Stripe<Record>; STRIPES] = [const {
    // SAFETY: Only a `Table` reaches the locks, and `Table::init` comes first.
    Stripe(unsafe { Lock::uninit(Chains::EMPTY) })
}; STRIPES];

/// The module's groups.
///
/// # Invariants
///
/// The locks in [`TABLE`] are initialised.
#[derive(Clone, Copy)]
pub(crate) struct Table(());

impl Table {
    /// # Safety
    ///
    /// Must be called once, before [`Self::get`].
    pub(crate) unsafe fn init() {
        // Two of kmalloc's sizes, which make 448 bytes for a connection with two subflows.
        const { assert!(seats::fit::<Record>(64, 192)) };
        for stripe in &TABLE {
            // SAFETY: There is no `Table` yet, so no one is using the lock.
            unsafe { stripe.0.init() };
        }
    }

    /// # Safety
    ///
    /// [`Self::init`] must have returned.
    pub(crate) unsafe fn get() -> Self {
        Self(())
    }

    /// See [`Stripe::join`].
    pub(crate) fn join(
        self,
        key: Key,
        number: impl FnOnce() -> u32,
        arrive: impl FnOnce(&Record),
    ) -> Option<Member<Record>> {
        let stripe = TABLE.get(key.token as usize / CHAINS % STRIPES)?;
        stripe.join(key, number, arrive)
    }

    /// Shows `visit` every subflow in a namespace, with its connection's number. It may not sleep.
    pub(crate) fn list(self, namespace: usize, mut visit: impl FnMut(u32, &Record)) {
        for stripe in &TABLE {
            stripe.list(namespace, &mut visit);
        }
    }
}
