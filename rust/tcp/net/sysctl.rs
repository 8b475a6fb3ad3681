// SPDX-License-Identifier: GPL-2.0

//! `net.mptcp_cc.<algorithm>.*`.
//!
//! C header: `include/linux/sysctl.h`

use core::{ptr, slice};

use kernel::ffi::{c_int, c_void};
use kernel::prelude::*;
use mptcp_cc_laws::params::Values;
use mptcp_cc_laws::Law;

use super::slot::Slot;
use super::text::{Excerpt, Name};
use super::{proc, Namespace};
use crate::ffi;

const ENTRIES: usize = Values::CAPACITY + 1;

/// The C library flushes a long text in multiples of this.
const STDIO_BLOCK: usize = 1024;

/// The sysctls and the `/proc` file of one namespace.
pub(super) struct Files {
    header: *mut ffi::ctl_table_header,
    entries: [ffi::ctl_table; ENTRIES],
    names: [Option<Name>; ENTRIES],
}

impl Files {
    /// Builds the files in place.
    ///
    /// # Safety
    ///
    /// Must be called from a namespace's `init`, with `this` writable. On success `this` and
    /// `namespace` must stay in place until [`Self::remove`].
    pub(super) unsafe fn create<L: Law>(
        this: *mut Self,
        net: *mut ffi::net,
        namespace: &Namespace,
    ) -> Result {
        // SAFETY: `this` is writable, and no one else has it yet.
        let files = unsafe {
            this.write(Self {
                header: ptr::null_mut(),
                entries: Default::default(),
                names: Default::default(),
            });
            &mut *this
        };
        let mut count = 0usize;
        let places = files.entries.iter_mut().zip(&mut files.names);
        for ((entry, name), slot) in places.zip(namespace.all_slots::<L>()) {
            let name = name.insert(Name::new(format_args!("{}", slot.parameter.name))?);
            entry.procname = name.as_ptr();
            entry.data = ptr::from_ref(slot).cast_mut().cast();
            entry.mode = 0o644;
            entry.proc_handler = Some(handle);
            count = count.wrapping_add(1);
        }

        let path = Name::new(format_args!("net/mptcp_cc/{}", L::NAME))?;
        // SAFETY: The kernel copies the path. The first `count` entries are filled in, and they and
        // all that they point to stay until `remove`.
        files.header = unsafe {
            ffi::register_net_sysctl_sz(net, path.as_ptr(), files.entries.as_mut_ptr(), count)
        };
        if files.header.is_null() {
            return Err(ENOMEM);
        }
        // SAFETY: We are in `init`, and the header is registered.
        unsafe {
            proc::create::<L>(net, is_only_module(files.header))
                .inspect_err(|_| ffi::unregister_net_sysctl_table(files.header))
        }
    }

    /// Waits for readers and writers to finish.
    ///
    /// # Safety
    ///
    /// Must be called once, from the `exit` of the namespace where [`Self::create`] succeeded.
    pub(super) unsafe fn remove<L: Law>(this: *mut Self, net: *mut ffi::net) {
        // SAFETY: We are in `exit`, and the header is registered until the last call.
        unsafe {
            let header = (*this).header;
            proc::remove::<L>(net, is_only_module(header));
            ffi::unregister_net_sysctl_table(header);
        }
    }
}

/// Whether no other module of ours has files in the namespace.
///
/// The modules share `/proc/net/mptcp_cc` but no code, and procfs cannot be asked whether a
/// directory exists or is empty. The sysctl directory that they also share keeps that count.
///
/// # Safety
///
/// `header` must be registered, and the caller in its namespace's `init` or `exit`, which keeps the
/// other modules from changing the count.
unsafe fn is_only_module(header: *const ffi::ctl_table_header) -> bool {
    // SAFETY: A registered header holds its parent directories.
    unsafe { ffi::mptcp_cc_sysctl_siblings(header) == 0 }
}

/// # Safety
///
/// The kernel passes one of our entries, `*length` bytes of its own memory, and valid pointers.
unsafe extern "C" fn handle(
    entry: *const ffi::ctl_table,
    write: c_int,
    buffer: *mut c_void,
    length: *mut usize,
    position: *mut ffi::loff_t,
) -> c_int {
    // SAFETY: `create` pointed `data` at a slot that outlives the entry. The buffer is zeroed or
    // holds the user's text, and is ours during the call, as are the two numbers.
    let (slot, buffer, length, position) = unsafe {
        (
            &*(*entry).data.cast::<Slot>(),
            slice::from_raw_parts_mut(buffer.cast::<u8>(), *length),
            &mut *length,
            &mut *position,
        )
    };
    if write == 0 {
        let skip = usize::try_from(*position).unwrap_or(usize::MAX);
        *length = Excerpt::copy(format_args!("{slot}\n"), skip, buffer);
    } else if let Err(error) = store(slot, buffer, *position) {
        return error.to_errno();
    }
    *position = position.saturating_add(*length as ffi::loff_t);
    0
}

fn store(slot: &Slot, text: &[u8], position: ffi::loff_t) -> Result {
    if text.is_empty() || (position != 0 && text.iter().all(u8::is_ascii_whitespace)) {
        return Ok(());
    }
    // The first piece of a split text may well parse, and would then be half applied.
    if position != 0 || (text.len() % STDIO_BLOCK == 0 && text.last() != Some(&b'\n')) {
        return Err(slot.refuse(&"the setting came in pieces; send it in one write, as cat does"));
    }
    slot.write(text)
}
