// SPDX-License-Identifier: GPL-2.0

//! Sysctls whose values are text, under `net.mptcp_cc`.
//!
//! C header: `include/linux/sysctl.h`

use core::fmt::Display;
use core::{ptr, slice};

use kernel::ffi::{c_int, c_void};
use kernel::prelude::*;

use crate::ffi;
use crate::text::{Excerpt, Name};

/// The most sysctls that a module may have.
pub const MAX_ENTRIES: usize = 12;

/// The C library flushes a long text in multiples of this.
const STDIO_BLOCK: usize = 1024;

/// One sysctl. Reading it gives what it displays.
pub trait Entry: Display + Sync {
    /// The last part of its name.
    fn name(&self) -> &str;

    /// Takes a whole new value, or changes nothing. May sleep.
    fn write(&self, text: &[u8]) -> Result;

    /// Tells the user why a write fails, and returns the error for it.
    fn refuse(&self, cause: &dyn Display) -> Error;
}

/// The sysctls of one namespace.
pub(super) struct Table {
    header: *mut ffi::ctl_table_header,
    entries: [ffi::ctl_table; MAX_ENTRIES],
    names: [Option<Name>; MAX_ENTRIES],
}

impl Table {
    /// Builds the table in place.
    ///
    /// # Safety
    ///
    /// Must be called from a namespace's `init`, with `this` writable. On success `this` and the
    /// `sysctls` must stay in place until [`Self::unregister`].
    pub(super) unsafe fn register<'a, E: Entry + 'a>(
        this: *mut Self,
        net: *mut ffi::net,
        directory: &str,
        sysctls: impl Iterator<Item = &'a E>,
    ) -> Result {
        // SAFETY: `this` is writable, and no one else has it yet.
        let table = unsafe {
            this.write(Self {
                header: ptr::null_mut(),
                entries: Default::default(),
                names: Default::default(),
            });
            &mut *this
        };
        let mut count = 0usize;
        let places = table.entries.iter_mut().zip(&mut table.names);
        for ((entry, name), sysctl) in places.zip(sysctls) {
            let name = name.insert(Name::new(format_args!("{}", sysctl.name()))?);
            entry.procname = name.as_ptr();
            entry.data = ptr::from_ref(sysctl).cast_mut().cast();
            entry.mode = 0o644;
            entry.proc_handler = Some(handle::<E>);
            count = count.wrapping_add(1);
        }

        let path = Name::new(format_args!("net/mptcp_cc/{directory}"))?;
        // SAFETY: The kernel copies the path. The first `count` entries are filled in, and they and
        // all that they point to stay until `unregister`.
        table.header = unsafe {
            ffi::register_net_sysctl_sz(net, path.as_ptr(), table.entries.as_mut_ptr(), count)
        };
        match table.header.is_null() {
            true => Err(ENOMEM),
            false => Ok(()),
        }
    }

    /// Waits for readers and writers to finish.
    ///
    /// # Safety
    ///
    /// The table must be registered.
    pub(super) unsafe fn unregister(this: *mut Self) {
        // SAFETY: The caller vouches for the table.
        unsafe { ffi::unregister_net_sysctl_table((*this).header) }
    }

    /// Whether no other module of ours has files in the namespace.
    ///
    /// The modules share `/proc/net/mptcp_cc` but no code, and procfs cannot be asked whether a
    /// directory exists or is empty. The sysctl directory that they also share keeps that count.
    ///
    /// # Safety
    ///
    /// The table must be registered, and the caller in its namespace's `init` or `exit`, which
    /// keeps the other modules from changing the count.
    pub(super) unsafe fn is_alone(this: *mut Self) -> bool {
        // SAFETY: A registered header holds its parent directories.
        unsafe { ffi::mptcp_cc_sysctl_siblings((*this).header) == 0 }
    }
}

/// # Safety
///
/// The kernel passes one of our entries, `*length` bytes of its own memory, and valid pointers.
unsafe extern "C" fn handle<E: Entry>(
    entry: *const ffi::ctl_table,
    write: c_int,
    buffer: *mut c_void,
    length: *mut usize,
    position: *mut ffi::loff_t,
) -> c_int {
    // SAFETY: `register` pointed `data` at an `E` that outlives the entry. The buffer is zeroed or
    // holds the user's text, and is ours during the call, as are the two numbers.
    let (sysctl, buffer, length, position) = unsafe {
        (
            &*(*entry).data.cast::<E>(),
            slice::from_raw_parts_mut(buffer.cast::<u8>(), *length),
            &mut *length,
            &mut *position,
        )
    };
    if write == 0 {
        let skip = usize::try_from(*position).unwrap_or(usize::MAX);
        *length = Excerpt::copy(format_args!("{sysctl}\n"), skip, buffer);
    } else if let Err(error) = store(sysctl, buffer, *position) {
        return error.to_errno();
    }
    *position = position.saturating_add(*length as ffi::loff_t);
    0
}

fn store(sysctl: &impl Entry, text: &[u8], position: ffi::loff_t) -> Result {
    if text.is_empty() || (position != 0 && text.iter().all(u8::is_ascii_whitespace)) {
        return Ok(());
    }
    // The first piece of a split text may well parse, and would then be half applied.
    if position != 0 || (text.len() % STDIO_BLOCK == 0 && text.last() != Some(&b'\n')) {
        return Err(sysctl.refuse(&"the setting came in pieces; send it in one write, as cat does"));
    }
    sysctl.write(text)
}
