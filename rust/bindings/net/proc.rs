// SPDX-License-Identifier: GPL-2.0

//! Files under `/proc/net`.
//!
//! C header: `include/linux/proc_fs.h`

use core::fmt::{self, Write};
use core::ptr;

use kernel::ffi::{c_int, c_void};
use kernel::prelude::*;

use super::namespace::Net;
use crate::ffi;
use crate::text::Name;

/// The directory that all our modules share.
const DIRECTORY: &[u8] = b"mptcp_cc\0";

/// A file that shows a namespace's state, which is a `T`.
pub struct File<T> {
    /// Its path from `/proc/net`, in two parts. The directory `mptcp_cc` exists.
    pub path: [&'static str; 2],
    /// Writes all of it. After an error the kernel starts again with a larger buffer.
    pub show: fn(&T, &Net, &mut SeqFile) -> fmt::Result,
}

impl<T> File<T> {
    fn name(&self) -> Result<Name> {
        let [start, end] = self.path;
        Name::new(format_args!("{start}{end}"))
    }
}

/// The text of a file.
///
/// # Invariants
///
/// The file is being shown.
pub struct SeqFile(*mut ffi::seq_file);

impl Write for SeqFile {
    /// Never sleeps.
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // SAFETY: The file is valid by the invariant, and the text is only copied.
        match unsafe { ffi::seq_write(self.0, text.as_ptr().cast(), text.len()) } {
            0 => Ok(()),
            _ => Err(fmt::Error),
        }
    }
}

type Show = unsafe extern "C" fn(*mut ffi::seq_file, *mut c_void) -> c_int;

/// Creates the files, and the directory too if this module is the `first`.
///
/// # Safety
///
/// Must be called from the `init` of `net`, and undone by [`remove`] in its `exit`. `callback` must
/// call [`show`] with the same `T`.
pub(super) unsafe fn create<T>(
    net: *mut ffi::net,
    files: &'static [File<T>],
    callback: Show,
    first: bool,
) -> Result {
    // SAFETY: `net` is valid and has its `/proc/net`. procfs copies the name.
    if first && unsafe { ffi::mptcp_cc_proc_net_mkdir(net, DIRECTORY.as_ptr()) }.is_null() {
        return Err(ENOMEM);
    }
    for (index, file) in (0..files.len()).zip(files) {
        let data = ptr::from_ref(file).cast_mut().cast();
        // SAFETY: As above, and `data` is static.
        let created = file.name().is_ok_and(|name| unsafe {
            let parent = (*net).proc_net;
            !ffi::proc_create_net_single(name.as_ptr(), 0o444, parent, Some(callback), data)
                .is_null()
        });
        if !created {
            // SAFETY: The files before this one exist.
            unsafe { remove(net, files.get(..index).unwrap_or_default(), first) };
            return Err(ENOMEM);
        }
    }
    Ok(())
}

/// Removes the files, and the directory too if this module is the `last`. Waits for readers.
///
/// # Safety
///
/// [`create`] must have made them in `net`.
pub(super) unsafe fn remove<T>(net: *mut ffi::net, files: &[File<T>], last: bool) {
    // SAFETY: `net` is valid and has the entries.
    unsafe {
        for name in files.iter().flat_map(File::name) {
            ffi::remove_proc_entry(name.as_ptr(), (*net).proc_net);
        }
        if last {
            ffi::remove_proc_entry(DIRECTORY.as_ptr(), (*net).proc_net);
        }
    }
}

/// # Safety
///
/// `file` must be being shown, and come from [`create`] with the same `T`.
pub(super) unsafe fn show<T>(file: *mut ffi::seq_file, net: &Net, state: &T) {
    // SAFETY: `create` made a static `File<T>` the entry's data.
    let show = unsafe { (*ffi::mptcp_cc_seq_data(file).cast::<File<T>>()).show };
    // The kernel sees an overflow for itself.
    let _ = show(state, net, &mut SeqFile(file));
}
