// SPDX-License-Identifier: GPL-2.0

//! The module's state in each network namespace.
//!
//! C header: `include/net/net_namespace.h`

mod proc;
mod slot;
mod sysctl;
mod text;

use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use kernel::error::to_result;
use kernel::ffi::{c_int, c_uint};
use kernel::prelude::Result;
use kernel::types::Opaque;
use mptcp_cc_laws::params::{Parameter, Values};
use mptcp_cc_laws::{assist, Law};

use crate::ffi;
use crate::group::{Key, Member, Table};
use crate::module::Once;
use crate::rcu::ReadGuard;
use crate::record::Record;
use crate::sock::Sock;
use slot::Slot;

/// What sockets, sysctls and `/proc` share in one namespace.
pub(crate) struct Namespace {
    /// The law's parameters in order; those past its last are unused.
    slots: [Slot; Values::CAPACITY],
    assist: Slot,
    connections: AtomicU32,
    groups: Table,
}

/// What the kernel allocates for us in each namespace, and frees after `exit`.
struct Storage {
    namespace: Namespace,
    /// Touched only by `init` and `exit`.
    files: Opaque<sysctl::Files>,
}

struct Statics {
    operations: Opaque<ffi::pernet_operations>,
    id: Opaque<c_uint>,
}

// SAFETY: Both fields are written before the first callback, and then only by the kernel under its
// own lock.
unsafe impl Sync for Statics {}

static PERNET: Statics = Statics {
    operations: Opaque::uninit(),
    id: Opaque::new(0),
};

/// # Safety
///
/// `net` must be valid, and [`PERNET`] registered or being so.
#[inline]
unsafe fn storage(net: *const ffi::net) -> *mut Storage {
    // SAFETY: The kernel set the id before any callback.
    unsafe { ffi::mptcp_cc_net_generic(net, *PERNET.id.get()) }.cast()
}

impl Namespace {
    #[inline]
    pub(crate) fn of(sock: &Sock) -> &Self {
        // SAFETY: A socket uses our algorithm only while `PERNET` is registered. A namespace runs
        // `init` before it can have connections, and its storage outlives them.
        unsafe { &(*storage(sock.net())).namespace }
    }

    /// The slots of the law's parameters.
    #[inline]
    pub(crate) fn slots<L: Law>(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().take(L::PARAMETERS.len())
    }

    fn all_slots<L: Law>(&self) -> impl Iterator<Item = &Slot> {
        self.slots::<L>().chain([&self.assist])
    }

    /// # Safety
    ///
    /// No one may be using the namespace.
    unsafe fn clear<L: Law>(&self) {
        for slot in self.all_slots::<L>() {
            // SAFETY: The caller rules out users.
            unsafe { slot.clear() };
        }
    }

    /// The value of [`assist::SWITCH`].
    #[inline]
    pub(crate) fn assists(&self) -> bool {
        let rcu = ReadGuard::new();
        let stored = self.assist.read(&rcu);
        stored
            .map_or(assist::SWITCH.default, |stored| stored.setting().default)
            .is_on()
    }

    /// Seats a subflow in its connection's group. See [`Table::join`].
    pub(crate) fn join(&self, key: Key, arrive: impl FnOnce(&Record)) -> Option<Member<Record>> {
        let number = || self.connections.fetch_add(1, Relaxed).wrapping_add(1);
        self.groups.join(key, number, arrive)
    }
}

/// Gives every namespace, present and future, the law's sysctls and `/proc` file.
///
/// # Invariants
///
/// [`PERNET`] is registered.
pub(crate) struct Registration(());

impl Registration {
    pub(crate) fn new<L: Law>() -> Result<Self> {
        static ONCE: Once = Once::new();
        ONCE.claim()?;

        let operations = ffi::pernet_operations {
            init: Some(Callbacks::<L>::init),
            exit: Some(Callbacks::<L>::exit),
            id: PERNET.id.get(),
            size: size_of::<Storage>(),
            ..Default::default()
        };
        // SAFETY: `ONCE` makes this the only caller, and the operations are static.
        to_result(unsafe {
            Table::init();
            PERNET.operations.get().write(operations);
            ffi::register_pernet_subsys(PERNET.operations.get())
        })?;
        Ok(Self(()))
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: The operations are registered.
        unsafe { ffi::unregister_pernet_subsys(PERNET.operations.get()) }
    }
}

/// The C entry points. For one namespace the kernel runs those of all modules one at a time.
struct Callbacks<L>(PhantomData<L>);

impl<L: Law> Callbacks<L> {
    /// # Safety
    ///
    /// Only the kernel may call this, as the `init` of [`PERNET`].
    unsafe extern "C" fn init(net: *mut ffi::net) -> c_int {
        const ASSIST: &Parameter = &assist::SWITCH;
        let slot = |index: usize| Slot::new(L::NAME, L::PARAMETERS.get(index).unwrap_or(ASSIST));
        let fresh = Namespace {
            slots: core::array::from_fn(slot),
            assist: Slot::new(L::NAME, ASSIST),
            connections: AtomicU32::new(0),
            // SAFETY: `Registration::new` initialised the table.
            groups: unsafe { Table::get() },
        };
        // SAFETY: The kernel has just allocated the storage with our size, and no one else has it.
        let storage = unsafe {
            let storage = storage(net);
            (&raw mut (*storage).namespace).write(fresh);
            &*storage
        };

        let initial = &raw const ffi::init_net;
        if !ptr::eq(net, initial) {
            // SAFETY: The initial namespace is first in the kernel's list, so its `init` has run.
            let initial = unsafe { &(*self::storage(initial)).namespace };
            let slots = storage.namespace.all_slots::<L>();
            slots
                .zip(initial.all_slots::<L>())
                .for_each(|(slot, from)| slot.inherit(from));
        }

        // SAFETY: The storage stays in place until after `exit`, which removes the files.
        match unsafe { sysctl::Files::create::<L>(storage.files.get(), net, &storage.namespace) } {
            Ok(()) => 0,
            Err(error) => {
                // SAFETY: Nothing was published.
                unsafe { storage.namespace.clear::<L>() };
                error.to_errno()
            }
        }
    }

    /// # Safety
    ///
    /// Only the kernel may call this, as the `exit` of [`PERNET`].
    unsafe extern "C" fn exit(net: *mut ffi::net) {
        // SAFETY: The kernel calls `exit` once, and only where `init` succeeded. By then no socket
        // there uses our algorithm, and `remove` waits for the users of the files.
        unsafe {
            let storage = &*storage(net);
            sysctl::Files::remove::<L>(storage.files.get(), net);
            storage.namespace.clear::<L>();
        }
    }
}
