// SPDX-License-Identifier: GPL-2.0

//! Gives single connections a scheduler that is in no list.
//!
//! A congestion control runs under a subflow's lock and cannot take the connection's, so a work
//! item makes the change.

use core::ptr;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use kernel::alloc::flags::{GFP_ATOMIC, __GFP_NOWARN};
use kernel::prelude::*;
use kernel::types::Opaque;

use super::lookup::Held;
use super::ops::{self, OURS};
use super::scheduler::Scheduler;
use super::{state, worker};
use crate::ffi::{self, read_once};
use crate::net::Net;
use crate::rcu::ReadGuard;

/// Null, or a queue that lasts until a grace period after this is cleared. [`OURS`] is filled in
/// before it is set.
static QUEUE: AtomicPtr<ffi::workqueue_struct> = AtomicPtr::new(ptr::null_mut());

/// Lets [`offer`] work.
///
/// # Invariants
///
/// [`QUEUE`] is set.
pub struct Adoption(());

impl Adoption {
    /// Succeeds at most once in a module.
    pub fn new<S: Scheduler>(module: &'static ThisModule) -> Result<Self> {
        ops::fill::<S>(module)?;
        // SAFETY: We may sleep.
        let queue = unsafe { ffi::mptcp_cc_alloc_workqueue() };
        if queue.is_null() {
            return Err(ENOMEM);
        }
        QUEUE.store(queue, Release);
        Ok(Self(()))
    }
}

impl Drop for Adoption {
    fn drop(&mut self) {
        let queue = QUEUE.swap(ptr::null_mut(), Relaxed);
        // SAFETY: After the wait no one adds to the queue. Destroying it runs what is left.
        unsafe {
            ffi::synchronize_rcu();
            ffi::destroy_workqueue(queue);
        }
    }
}

#[repr(C)]
struct Request {
    work: Opaque<ffi::work_struct>,
    connection: Held,
}

/// Has the connection with this token get our scheduler soon, if it has the kernel's own.
///
/// Never sleeps. Returns `false` if it is worth trying again.
pub fn offer(net: &Net, token: u32) -> bool {
    let Some(connection) = Held::find(net, token) else {
        return false;
    };
    // SAFETY: The socket is allocated, and the pointer that is read is only compared.
    if !ops::may_be_default(unsafe { read_once!(connection.msk(), sched) }) {
        return true;
    }
    let _rcu = ReadGuard::lock();
    let queue = QUEUE.load(Acquire);
    if queue.is_null() {
        return false;
    }
    let work = Opaque::uninit();
    let Ok(request) = KBox::new(Request { work, connection }, GFP_ATOMIC | __GFP_NOWARN) else {
        return false;
    };
    // SAFETY: The queue outlasts the read-side section. A request starts with its work item, and is
    // left alone until `adopt` takes it.
    unsafe { ffi::mptcp_cc_queue_work(queue, KBox::into_raw(request).cast(), Some(adopt)) };
    true
}

/// # Safety
///
/// `work` must be a request that [`offer`] queued.
unsafe extern "C" fn adopt(work: *mut ffi::work_struct) {
    // SAFETY: It came from `KBox::into_raw`, and a work item may free itself.
    let request = unsafe { KBox::from_raw(work.cast::<Request>()) };
    if worker::prepare(request.connection.net()).is_err() {
        return;
    }
    request.connection.with_lock(|connection| {
        let (msk, ours) = (connection.msk(), OURS.get());
        // SAFETY: `sched` belongs to the lock, and is null once the socket is destroyed. The
        // kernel's own table has no state and no module. The kernel drops our module's reference
        // when it destroys the socket.
        unsafe {
            if ops::recognise_default((*msk).sched) && ffi::try_module_get((*ours).owner) {
                connection.clear_memory();
                state::clear(msk);
                (&raw mut (*msk).sched).write_volatile(ours);
            }
        }
    });
}
