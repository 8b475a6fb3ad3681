// SPDX-License-Identifier: GPL-2.0

//! The setting of one parameter in one namespace.

use core::fmt::{self, Display};
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Release};

use kernel::alloc::flags::GFP_KERNEL_ACCOUNT;
use kernel::prelude::*;
use kernel::sync::Arc;
use mptcp_cc_bindings::net::{sysctl, Socket};
use mptcp_cc_bindings::rcu::{RcuArc, ReadGuard};
use mptcp_cc_bindings::{alloc, log};
use mptcp_cc_laws::params::{
    DeviceName, Endpoints, Identity, Parameter, Rule, Setting, Value, MAX_RULES,
};

/// A route or a mark can change under a socket, so rules are matched again every 2^19 us.
const EPOCH_BITS: u32 = 19;

/// Counts the writes to all slots.
static WRITES: AtomicU32 = AtomicU32::new(0);

/// Changes whenever a slot's value for a socket may have: both of its terms only grow.
#[inline]
pub(crate) fn stamp(now: u64) -> u32 {
    WRITES
        .load(Acquire)
        .wrapping_add((now >> EPOCH_BITS) as u32)
}

/// The two ends of a socket's path.
pub(crate) fn endpoints(socket: &Socket) -> Endpoints {
    let (local, remote) = socket.ends();
    Endpoints {
        src: local.ip(),
        dst: remote.ip(),
        sport: local.port(),
        dport: remote.port(),
    }
}

/// A setting that someone wrote. It never changes, so namespaces can share it.
struct Stored {
    default: Value,
    rules: KVec<Rule>,
}

impl Stored {
    fn setting(&self) -> Setting<'_> {
        Setting {
            default: self.default,
            rules: &self.rules,
        }
    }
}

pub(crate) struct Slot {
    directory: &'static str,
    parameter: &'static Parameter,
    /// Empty while the parameter has its default.
    current: RcuArc<Stored>,
}

impl Slot {
    /// A slot that starts with the setting of another, or with the default.
    pub(crate) fn new(
        directory: &'static str,
        parameter: &'static Parameter,
        from: Option<&Self>,
    ) -> Self {
        let current = RcuArc::empty();
        current.replace(from.and_then(|from| from.current.share()));
        Self {
            directory,
            parameter,
            current,
        }
    }

    /// The value for a socket's path.
    #[inline]
    pub(crate) fn value(&self, socket: &Socket, rcu: &ReadGuard) -> Value {
        match self.current.read(rcu) {
            None => self.parameter.default,
            Some(stored) if stored.rules.is_empty() => stored.default,
            Some(stored) => by_rules(stored.setting(), socket, rcu),
        }
    }
}

#[inline(never)]
fn by_rules(setting: Setting<'_>, socket: &Socket, rcu: &ReadGuard) -> Value {
    setting.value(setting.choose(&Identity {
        endpoints: endpoints(socket),
        device: DeviceName(socket.device_name(rcu)),
        mark: socket.mark(),
    }))
}

impl sysctl::Entry for Slot {
    fn name(&self) -> &str {
        self.parameter.name
    }

    fn write(&self, text: &[u8]) -> Result {
        let parsed = self.parameter.parse(text);
        let (default, rules) = parsed.map_err(|error| self.refuse(&error))?;
        let rules = alloc::collect(rules, MAX_RULES)?;
        let stored = Arc::new(Stored { default, rules }, GFP_KERNEL_ACCOUNT)?;
        self.current.replace(Some(stored));
        WRITES.fetch_add(1, Release);
        Ok(())
    }

    fn refuse(&self, cause: &dyn Display) -> Error {
        let (directory, name) = (self.directory, self.parameter.name);
        log::warn_limited(format_args!("net.mptcp_cc.{directory}.{name}: {cause}"));
        EINVAL
    }
}

impl Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.current.share() {
            Some(stored) => stored.setting().fmt(f),
            None => self.parameter.default.fmt(f),
        }
    }
}
