// SPDX-License-Identifier: GPL-2.0

//! The kernel's log.

use core::fmt::{self, Write};
use core::slice::IterMut;

use crate::ffi::c_int;
use crate::helpers;

/// A longer line is cut. The buffer is on the stack, which in softirq is deep already.
const LONGEST_LINE: usize = 320;

/// The unused part of a line.
struct Room<'a>(IterMut<'a, u8>);

impl Room<'_> {
    /// The helper ends each line itself, so that one which is cut is ended too.
    fn append(&mut self, text: &[u8]) -> fmt::Result {
        for &byte in text.iter().filter(|&&byte| byte != 0 && byte != b'\n') {
            *self.0.next().ok_or(fmt::Error)? = byte;
        }
        Ok(())
    }
}

impl Write for Room<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.append(text.as_bytes())
    }
}

/// Logs one line. Never sleeps.
#[inline(never)]
pub fn log(warning: bool, prefix: &[u8], message: fmt::Arguments<'_>) {
    let mut line = [0; LONGEST_LINE];
    let mut room = Room(line.iter_mut());
    // An error only says that the line is full.
    let _ = room
        .append(prefix)
        .and_then(|()| write!(room, ": {message}"));
    let length = LONGEST_LINE.wrapping_sub(room.0.len());
    // SAFETY: The helper reads at most `length` bytes, which the line has.
    unsafe { helpers::mptcp_cc_printk(warning, line.as_ptr(), length as c_int) };
}

/// Logs a warning, after the calling crate's `__LOG_PREFIX`.
#[macro_export]
#[allow(clippy::crate_in_macro_def)]
macro_rules! pr_warn {
    ($($message:tt)*) => {
        $crate::print::log(true, crate::__LOG_PREFIX, format_args!($($message)*))
    };
}

/// Logs information likewise.
#[macro_export]
#[allow(clippy::crate_in_macro_def)]
macro_rules! pr_info {
    ($($message:tt)*) => {
        $crate::print::log(false, crate::__LOG_PREFIX, format_args!($($message)*))
    };
}
