// SPDX-License-Identifier: GPL-2.0

//! A connection's queue of data fragments.
//!
//! The queue holds all that is not acknowledged, in order. `first_pending` is the next fragment to
//! be sent. The kernel expects all after it to be unsent; [`Queue::mark_unsent`] leaves sent ones
//! among them, and [`Queue::skip_sent`] steps over those before the kernel meets them.

use core::marker::PhantomData;
use core::mem::offset_of;
use core::ptr;

use crate::ffi;

type Fragment = *mut ffi::mptcp_data_frag;

/// Whether data sequence number `a` comes before `b`.
#[inline]
pub(super) fn before(a: u64, b: u64) -> bool {
    (a.wrapping_sub(b) as i64) < 0
}

/// # Invariants
///
/// The connection's lock is held for `'a`, and no fragment leaves the queue meanwhile.
pub(super) struct Queue<'a> {
    msk: *mut ffi::mptcp_sock,
    /// Null, or a fragment of the queue: where the last search ended.
    cursor: Fragment,
    lock: PhantomData<&'a ()>,
}

impl Queue<'_> {
    /// # Safety
    ///
    /// `msk` must meet the type's invariant.
    #[inline]
    pub(super) unsafe fn of(msk: *mut ffi::mptcp_sock) -> Self {
        Self {
            msk,
            cursor: ptr::null_mut(),
            lock: PhantomData,
        }
    }

    /// The fragment that follows a `link` of the queue, or null.
    ///
    /// # Safety
    ///
    /// `link` must be the queue's head, or in it.
    #[inline]
    unsafe fn after(&self, link: *const ffi::list_head) -> Fragment {
        // SAFETY: The list is stable, and every link but its head is a fragment's.
        unsafe {
            let next = (*link).next;
            match ptr::eq(next, &raw const (*self.msk).rtx_queue) {
                true => ptr::null_mut(),
                false => next.byte_sub(offset_of!(ffi::mptcp_data_frag, list)).cast(),
            }
        }
    }

    /// Moves `first_pending` to a fragment that has something to send.
    #[inline]
    pub(super) fn skip_sent(&self) {
        // SAFETY: `first_pending` is null or in the queue, and belongs to the lock.
        unsafe {
            let mut next = (*self.msk).first_pending;
            while !next.is_null() && (*next).already_sent >= (*next).data_len {
                next = self.after(&raw const (*next).list);
                (&raw mut (*self.msk).first_pending).write_volatile(next);
            }
        }
    }

    /// The sequence number and length of what is to be sent next.
    #[inline]
    pub(super) fn pending(&self) -> Option<(u64, u32)> {
        // SAFETY: `first_pending` is null or in the queue, and belongs to the lock.
        let next = unsafe { (*self.msk).first_pending.as_ref() }?;
        let start = next.data_seq.wrapping_add(next.already_sent.into());
        Some((
            start,
            next.data_len.saturating_sub(next.already_sent).into(),
        ))
    }

    /// Has the fragments that overlap `start..end` sent again.
    ///
    /// # Safety
    ///
    /// The connection must be in recovery up to `snd_nxt`, or the kernel warns of an ACK for data
    /// that it takes for unsent.
    pub(super) unsafe fn mark_unsent(&mut self, start: u64, end: u64) {
        // SAFETY: All the pointers are null or in the queue, whose fragments belong to the lock.
        unsafe {
            // Callers mostly go forwards.
            if self.cursor.is_null() || before(start, (*self.cursor).data_seq) {
                self.cursor = self.after(&raw const (*self.msk).rtx_queue);
            }
            let mut next = self.cursor;
            while !next.is_null() && before((*next).data_seq, end) {
                let (first, sent) = ((*next).data_seq, (*next).already_sent);
                if !before(start, first) {
                    self.cursor = next;
                }
                if sent != 0 && before(start, first.wrapping_add(sent.into())) {
                    (*next).already_sent = 0;
                    let pending = (*self.msk).first_pending;
                    if pending.is_null() || before(first, (*pending).data_seq) {
                        (&raw mut (*self.msk).first_pending).write_volatile(next);
                    }
                }
                next = self.after(&raw const (*next).list);
            }
        }
    }
}
