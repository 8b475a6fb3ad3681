// SPDX-License-Identifier: GPL-2.0

//! `/proc/net/mptcp_cc/<algorithm>`: one line for each subflow.
//!
//! C header: `include/linux/proc_fs.h`

use core::fmt::{self, Write};
use core::ptr;

use kernel::ffi::{c_int, c_void};
use kernel::prelude::*;
use mptcp_cc_laws::Law;

use super::text::Name;
use crate::ffi;
use crate::record::Record;

/// The directory's name and the file's, from `/proc/net`.
fn names<L: Law>() -> Result<(Name, Name)> {
    let directory = Name::new(format_args!("mptcp_cc"))?;
    Ok((directory, Name::new(format_args!("mptcp_cc/{}", L::NAME))?))
}

/// Creates the file, and the directory too if this module is the `first`.
///
/// # Safety
///
/// Must be called from the `init` of `net`, and undone by [`remove`] in its `exit`.
pub(super) unsafe fn create<L: Law>(net: *mut ffi::net, first: bool) -> Result {
    let (directory, file) = names::<L>()?;
    // SAFETY: `net` is valid and has its `/proc/net`. procfs copies the names.
    unsafe {
        if first && ffi::mptcp_cc_proc_net_mkdir(net, directory.as_ptr()).is_null() {
            return Err(ENOMEM);
        }
        let (parent, data) = ((*net).proc_net, ptr::null_mut());
        if ffi::proc_create_net_single(file.as_ptr(), 0o444, parent, Some(show::<L>), data)
            .is_null()
        {
            if first {
                ffi::remove_proc_entry(directory.as_ptr(), parent);
            }
            return Err(ENOMEM);
        }
    }
    Ok(())
}

/// Removes the file, and the directory too if this module is the `last`.
///
/// # Safety
///
/// Must be called from the `exit` of a `net` where [`create`] succeeded.
pub(super) unsafe fn remove<L: Law>(net: *mut ffi::net, last: bool) {
    let Ok((directory, file)) = names::<L>() else {
        return;
    };
    // SAFETY: `net` is valid and has the entries. The first call waits for readers.
    unsafe {
        ffi::remove_proc_entry(file.as_ptr(), (*net).proc_net);
        if last {
            ffi::remove_proc_entry(directory.as_ptr(), (*net).proc_net);
        }
    }
}

/// # Invariants
///
/// The file is being shown.
struct SeqFile(*mut ffi::seq_file);

impl Write for SeqFile {
    /// Never sleeps. After an overflow the kernel starts again with a larger buffer.
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: The file is valid by the invariant, and the text is only copied.
        match unsafe { ffi::seq_write(self.0, text.as_ptr().cast(), text.len()) } {
            0 => Ok(()),
            _ => Err(fmt::Error),
        }
    }
}

/// # Safety
///
/// procfs passes a file that [`create`] made, and holds its namespace.
unsafe extern "C" fn show<L: Law>(file: *mut ffi::seq_file, _: *mut c_void) -> c_int {
    // SAFETY: The file exists only between the namespace's `init` and `exit`.
    let (net, namespace, now) = unsafe {
        let net = ffi::mptcp_cc_seq_net(file);
        let namespace = &(*super::storage(net)).namespace;
        (net, namespace, ffi::mptcp_cc_clock_us())
    };
    let mut out = SeqFile(file);
    let mut result = heading::<L>(&mut out);
    namespace.groups.list(net as usize, |connection, record| {
        result = result.and_then(|()| line::<L>(&mut out, connection, record, now));
    });
    0
}

fn heading<L: Law>(out: &mut SeqFile) -> fmt::Result {
    out.write_str("connection local remote window rtt_us active parked gain")?;
    for parameter in L::PARAMETERS {
        write!(out, " {}", parameter.name)?;
    }
    out.write_str("\n")
}

fn line<L: Law>(out: &mut SeqFile, connection: u32, record: &Record, now: u64) -> fmt::Result {
    let (path, active) = (record.path(), u8::from(record.is_active(now)));
    write!(out, "{connection} {} ", record.endpoints())?;
    let (parked, gain) = (u8::from(record.ledger.is_parked()), record.gain());
    write!(out, "{} {} {active} {parked} {gain}", path.window, path.rtt)?;
    for value in record.values().take(L::PARAMETERS.len()) {
        write!(out, " {value}")?;
    }
    out.write_str("\n")
}
