// SPDX-License-Identifier: GPL-2.0

//! The kernel's error numbers.

use crate::alloc::AllocError;
use crate::ffi::c_int;

/// An error number, which is negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error(c_int);

/// A result whose error is by default an [`Error`].
pub type Result<T = (), E = Error> = core::result::Result<T, E>;

/// Those that we return ourselves. `helpers.c` asserts their values.
#[allow(missing_docs)]
pub mod code {
    use super::Error;

    pub const ENOMEM: Error = Error(-12);
    pub const EBUSY: Error = Error(-16);
    pub const EEXIST: Error = Error(-17);
    pub const EINVAL: Error = Error(-22);
}

impl Error {
    /// As C returns it.
    #[inline]
    pub fn to_errno(self) -> c_int {
        self.0
    }
}

impl From<AllocError> for Error {
    #[inline]
    fn from(_: AllocError) -> Self {
        code::ENOMEM
    }
}

/// Converts what a C function returned.
#[inline]
pub fn to_result(result: c_int) -> Result {
    match result {
        0.. => Ok(()),
        error => Err(Error(error)),
    }
}
