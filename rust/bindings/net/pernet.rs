// SPDX-License-Identifier: GPL-2.0

//! A module's state in each network namespace.
//!
//! C header: `include/net/netns/generic.h`

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU32};

use kernel::error::to_result;
use kernel::ffi::{c_int, c_uint};
use kernel::prelude::Result;

use super::namespace::Net;
use super::{proc, sysctl};
use crate::ffi;
use crate::once::Once;
use crate::rcu::ReadGuard;

/// What a module keeps and shows in each namespace.
pub trait Subsystem {
    /// The state in one namespace.
    type State: Send + Sync + 'static;

    /// The type of its sysctls.
    type Sysctl: sysctl::Entry + 'static;

    /// The sysctls' directory under `net.mptcp_cc`.
    const NAME: &'static str;

    /// Its files under `/proc/net`.
    const FILES: &'static [proc::File<Self::State>];

    /// The state of a new namespace, given that of the initial one unless it is that one.
    fn new(initial: Option<&Self::State>) -> Self::State;

    /// At most [`sysctl::MAX_ENTRIES`].
    fn sysctls(state: &Self::State) -> impl Iterator<Item = &Self::Sysctl>;
}

/// What the kernel allocates and zeroes for us in each namespace.
///
/// # Invariants
///
/// `state` is initialised from before `live` is set until a grace period after it is cleared.
struct Storage<T> {
    live: AtomicBool,
    state: MaybeUninit<T>,
    /// Touched only by `init` and `exit`.
    sysctls: MaybeUninit<sysctl::Table>,
}

static OPERATIONS: Once<ffi::pernet_operations> = Once::new();
static ID: Once<c_uint> = Once::new();

/// The way to a namespace's state.
///
/// # Invariants
///
/// `id` is 0, or until a grace period after it is cleared that of a subsystem whose state is `T`.
pub struct PerNet<T> {
    id: AtomicU32,
    state: PhantomData<fn() -> T>,
}

impl<T> PerNet<T> {
    /// One that leads nowhere until a [`Registration`] takes it.
    pub const fn unregistered() -> Self {
        Self {
            id: AtomicU32::new(0),
            state: PhantomData,
        }
    }

    /// The state in `net`, unless that or the module is on its way out.
    #[inline]
    pub fn get<'a>(&self, net: &'a Net, _rcu: &'a ReadGuard) -> Option<&'a T> {
        let id = self.id.load(Acquire);
        // A kernel socket can outlive its namespace, whose storage is then gone.
        // SAFETY: The namespace is allocated.
        if id == 0 || !unsafe { ffi::mptcp_cc_net_is_alive(net.as_raw()) } {
            return None;
        }
        // SAFETY: By the invariant the id is ours for this section. The helper gives null or the
        // storage, which the kernel frees a grace period or more after the id or the namespace dies.
        let storage = unsafe { ffi::mptcp_cc_net_generic(net.as_raw(), id) }.cast::<Storage<T>>();
        // SAFETY: As above, and by the storage's invariant a live state outlasts the section.
        unsafe {
            let live = !storage.is_null() && (*storage).live.load(Acquire);
            live.then(|| (*storage).state.assume_init_ref())
        }
    }
}

/// Gives every namespace, present and future, a subsystem's state and files.
///
/// # Invariants
///
/// [`OPERATIONS`] is registered.
pub struct Registration<T: 'static>(&'static PerNet<T>);

impl<T> Registration<T> {
    /// Succeeds at most once in a module.
    pub fn new<S: Subsystem<State = T>>(key: &'static PerNet<T>) -> Result<Self> {
        const { assert!(align_of::<Storage<T>>() <= align_of::<u64>()) };
        let id = ID.fill(0)?;
        let operations = OPERATIONS.fill(ffi::pernet_operations {
            init: Some(Callbacks::<S>::init),
            pre_exit: Some(Callbacks::<S>::pre_exit),
            exit: Some(Callbacks::<S>::exit),
            id,
            size: size_of::<Storage<T>>(),
            ..Default::default()
        })?;
        // SAFETY: The operations are static. The kernel sets the id, never to 0, before it returns.
        unsafe {
            to_result(ffi::register_pernet_subsys(operations))?;
            key.id.store(*id, Release);
        }
        Ok(Self(key))
    }
}

impl<T> Drop for Registration<T> {
    fn drop(&mut self) {
        self.0.id.store(0, Relaxed);
        // SAFETY: The operations are registered. The kernel waits for a grace period between
        // `pre_exit` and `exit`, and frees the id after both.
        unsafe { ffi::unregister_pernet_subsys(OPERATIONS.get()) }
    }
}

/// The C entry points. For one namespace the kernel runs those of all modules one at a time.
struct Callbacks<S>(PhantomData<S>);

impl<S: Subsystem> Callbacks<S> {
    /// # Safety
    ///
    /// `net` must be between the start of its `init` and the end of its `exit`.
    unsafe fn storage(net: *const ffi::net) -> *mut Storage<S::State> {
        // SAFETY: The kernel set the id before any callback.
        unsafe { ffi::mptcp_cc_net_generic(net, *ID.get()) }.cast()
    }

    /// # Safety
    ///
    /// `net` must have its files.
    unsafe fn state(net: *const ffi::net) -> *const S::State {
        // SAFETY: The files exist only between `init` and `exit`.
        unsafe { (&raw const (*Self::storage(net)).state).cast() }
    }

    /// # Safety
    ///
    /// Only the kernel may call this, through [`OPERATIONS`].
    unsafe extern "C" fn init(net: *mut ffi::net) -> c_int {
        let initial = &raw const ffi::init_net;
        // SAFETY: The initial namespace is first in the kernel's list, so its `init` has run.
        let initial = (!ptr::eq(net, initial)).then(|| unsafe { &*Self::state(initial) });
        // SAFETY: The kernel has just allocated the storage with our size, and no one reads the
        // state before it is live. It stays in place until after `exit`.
        unsafe {
            let storage = Self::storage(net);
            let state = (&raw mut (*storage).state).cast::<S::State>();
            state.write(S::new(initial));
            if let Err(error) = Self::create_files(net, storage) {
                state.drop_in_place();
                return error.to_errno();
            }
            (*storage).live.store(true, Release);
        }
        0
    }

    /// # Safety
    ///
    /// Must be called from `init`, with the state initialised.
    unsafe fn create_files(net: *mut ffi::net, storage: *mut Storage<S::State>) -> Result {
        // SAFETY: We are in `init`, and `exit` removes the files before it drops the state.
        unsafe {
            let (table, state) = ((&raw mut (*storage).sysctls).cast(), Self::state(net));
            sysctl::Table::register(table, net, S::NAME, S::sysctls(&*state))?;
            proc::create(net, S::FILES, Self::show, sysctl::Table::is_alone(table))
                .inspect_err(|_| sysctl::Table::unregister(table))
        }
    }

    /// # Safety
    ///
    /// Only procfs may call this, for a file that `create_files` made.
    unsafe extern "C" fn show(file: *mut ffi::seq_file, _: *mut kernel::ffi::c_void) -> c_int {
        // SAFETY: An open file holds its namespace, and its removal waits for this call.
        unsafe {
            let net = ffi::mptcp_cc_seq_net(file);
            proc::show(file, Net::from_raw(net), &*Self::state(net));
        }
        0
    }

    /// # Safety
    ///
    /// Only the kernel may call this, through [`OPERATIONS`].
    unsafe extern "C" fn pre_exit(net: *mut ffi::net) {
        // SAFETY: The kernel calls this only where `init` succeeded.
        unsafe { (*Self::storage(net)).live.store(false, Relaxed) }
    }

    /// # Safety
    ///
    /// Only the kernel may call this, through [`OPERATIONS`].
    unsafe extern "C" fn exit(net: *mut ffi::net) {
        // SAFETY: The kernel calls this once, a grace period after `pre_exit`, so only the files
        // can be using the state. Removing them waits for their users.
        unsafe {
            let storage = Self::storage(net);
            let table = (&raw mut (*storage).sysctls).cast();
            proc::remove(net, S::FILES, sysctl::Table::is_alone(table));
            sysctl::Table::unregister(table);
            Self::state(net).cast_mut().drop_in_place();
        }
    }
}
