// SPDX-License-Identifier: GPL-2.0

//! Formatting into fixed buffers.

#![forbid(unsafe_code)]

use core::fmt::{self, Write};

use kernel::ffi::c_char;
use kernel::prelude::*;

/// Keeps the part of a text that starts at an offset and fits a buffer.
pub(crate) struct Excerpt<'a> {
    skip: usize,
    room: core::slice::IterMut<'a, u8>,
}

impl<'a> Excerpt<'a> {
    /// Fills `buffer` from `text`, less its first `skip` bytes. Returns how much it filled.
    pub(crate) fn copy(text: fmt::Arguments<'_>, skip: usize, buffer: &'a mut [u8]) -> usize {
        let size = buffer.len();
        let room = buffer.iter_mut();
        let mut excerpt = Self { skip, room };
        // An error only says that the buffer is full.
        let _ = excerpt.write_fmt(text);
        size.wrapping_sub(excerpt.room.len())
    }
}

impl Write for Excerpt<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            match self.skip.checked_sub(1) {
                Some(left) => self.skip = left,
                None => *self.room.next().ok_or(fmt::Error)? = byte,
            }
        }
        Ok(())
    }
}

/// A short C string.
///
/// # Invariants
///
/// The last byte is 0.
pub(crate) struct Name([u8; 32]);

impl Name {
    pub(crate) fn new(text: fmt::Arguments<'_>) -> Result<Self> {
        let mut bytes = [0; 32];
        Excerpt::copy(text, 0, &mut bytes);
        match bytes {
            [.., 0] => Ok(Self(bytes)),
            _ => Err(EINVAL),
        }
    }

    pub(crate) fn as_ptr(&self) -> *const c_char {
        self.0.as_ptr().cast()
    }
}

/// Copies `name` to the start of a zeroed C array.
pub(crate) fn copy_name(name: &str, array: &mut [c_char]) {
    for (to, from) in array.iter_mut().zip(name.bytes()) {
        *to = from;
    }
}
