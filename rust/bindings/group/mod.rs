// SPDX-License-Identifier: GPL-2.0

//! The table in which a subflow finds its siblings.
//!
//! MPTCP's own list of subflows belongs to a lock that a congestion control callback cannot take.

mod seats;
mod sys;

use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub use seats::{Key, Member};

use seats::{Chains, Stripe, CHAINS};
use sys::Lock;

/// 16,384 chains in all, so that one holds about a group even on a busy server.
const STRIPES: usize = 256;

/// A module's groups, whose members each publish a `T`.
///
/// # Invariants
///
/// The locks are initialised once `ready` is set.
pub struct Table<T: 'static> {
    claimed: AtomicBool,
    ready: AtomicBool,
    stripes: [Stripe<T>; STRIPES],
}

impl<T: Sync> Table<T> {
    /// A table that takes no members until [`Self::open`].
    pub const fn closed() -> Self {
        Self {
            claimed: AtomicBool::new(false),
            ready: AtomicBool::new(false),
            stripes: [const {
                // SAFETY: The locks are reached only through `stripes`, which checks `ready`.
                Stripe(unsafe { Lock::uninit(Chains::EMPTY) })
            }; STRIPES],
        }
    }

    /// Whether a group and a member's seat fit in these many bytes.
    pub const fn fits(group: usize, seat: usize) -> bool {
        seats::fit::<T>(group, seat)
    }

    /// Makes the table ready for use.
    pub fn open(&'static self) {
        if self.claimed.swap(true, Relaxed) {
            return;
        }
        for stripe in &self.stripes {
            // SAFETY: Only this call gets here, and no one uses the lock before `ready` is set.
            unsafe { stripe.0.init() };
        }
        self.ready.store(true, Release);
    }

    fn stripes(&self) -> &[Stripe<T>] {
        match self.ready.load(Acquire) {
            true => &self.stripes,
            false => &[],
        }
    }

    /// Takes a seat in the group for `key`, which gets a `number` if it is new.
    ///
    /// A new seat holds what `make` gives. `arrive` sees the seat before a listing can. None of
    /// them may sleep. Without memory, nothing changes.
    pub fn join(
        &'static self,
        key: Key,
        number: impl FnOnce() -> u64,
        make: fn() -> Option<T>,
        arrive: impl FnOnce(&T),
    ) -> Option<Member<T>> {
        let stripe = self.stripes().get(key.token as usize / CHAINS % STRIPES)?;
        stripe.join(key, number, make, arrive)
    }

    /// Shows `visit` every subflow in a namespace, with its connection's number. It may not sleep.
    pub fn list(&self, namespace: usize, mut visit: impl FnMut(u64, &T)) {
        for stripe in self.stripes() {
            stripe.list(namespace, &mut visit);
        }
    }
}
