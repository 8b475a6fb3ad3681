// SPDX-License-Identifier: GPL-2.0

//! The setting of one parameter in one namespace.

use core::fmt;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use kernel::alloc::flags::GFP_KERNEL_ACCOUNT;
use kernel::prelude::*;
use kernel::sync::Arc;
use mptcp_cc_laws::params::{Parameter, Rule, Setting, Value, MAX_RULES};

use crate::ffi;
use crate::rcu::{RcuArc, ReadGuard};

static SERIAL: AtomicU32 = AtomicU32::new(1);

/// A setting that someone wrote. It never changes, so namespaces can share it.
pub(crate) struct Stored {
    /// Larger than that of any earlier setting.
    pub(crate) serial: u32,
    default: Value,
    rules: KVec<Rule>,
}

impl Stored {
    #[inline]
    pub(crate) fn setting(&self) -> Setting<'_> {
        Setting {
            default: self.default,
            rules: &self.rules,
        }
    }
}

/// `KVec::push` can panic on overflow; this cannot.
fn collect(rules: impl Iterator<Item = Rule> + Clone) -> Result<KVec<Rule>> {
    let count = rules.clone().fold(0usize, |count, _| count.wrapping_add(1));
    let empty = KVec::<Rule>::with_capacity(count.min(MAX_RULES), GFP_KERNEL_ACCOUNT)?;
    let (start, mut length, capacity) = empty.into_raw_parts();
    for (rule, index) in rules.zip(0..capacity) {
        // SAFETY: `index` is below the capacity.
        unsafe { start.add(index).write(rule) };
        length = index.wrapping_add(1);
    }
    // SAFETY: The parts are a vector's, and the first `length` elements were just written.
    Ok(unsafe { KVec::from_raw_parts(start, length, capacity) })
}

pub(crate) struct Slot {
    algorithm: &'static str,
    pub(super) parameter: &'static Parameter,
    /// Empty while the parameter has its default.
    current: RcuArc<Stored>,
}

impl Slot {
    pub(super) fn new(algorithm: &'static str, parameter: &'static Parameter) -> Self {
        Self {
            algorithm,
            parameter,
            current: RcuArc::empty(),
        }
    }

    #[inline]
    pub(crate) fn read<'a>(&'a self, rcu: &'a ReadGuard) -> Option<&'a Stored> {
        self.current.read(rcu)
    }

    pub(super) fn inherit(&self, from: &Self) {
        self.current.replace(from.current.share());
    }

    /// Returns to the default.
    ///
    /// # Safety
    ///
    /// No one may be using the slot.
    pub(super) unsafe fn clear(&self) {
        // SAFETY: The caller rules out readers.
        unsafe { self.current.clear() }
    }

    /// Replaces the setting with `text`, or changes nothing. May sleep.
    pub(super) fn write(&self, text: &[u8]) -> Result {
        let parsed = self.parameter.parse(text);
        let (default, rules) = parsed.map_err(|error| self.refuse(&error))?;
        let stored = Stored {
            rules: collect(rules)?,
            default,
            serial: SERIAL.fetch_add(1, Relaxed),
        };
        self.current
            .replace(Some(Arc::new(stored, GFP_KERNEL_ACCOUNT)?));
        Ok(())
    }

    /// Logs why a write fails, and returns the error for it.
    pub(super) fn refuse(&self, cause: &dyn fmt::Display) -> Error {
        // SAFETY: Always allowed.
        if unsafe { ffi::net_ratelimit() } != 0 {
            let (algorithm, name) = (self.algorithm, self.parameter.name);
            crate::compat::warn(format_args!("net.mptcp_cc.{algorithm}.{name}: {cause}\n"));
        }
        EINVAL
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.current.share() {
            Some(stored) => stored.setting().fmt(f),
            None => self.parameter.default.fmt(f),
        }
    }
}
