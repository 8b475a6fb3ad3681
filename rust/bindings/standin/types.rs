// SPDX-License-Identifier: GPL-2.0

//! C's structures, seen from Rust.

use core::cell::UnsafeCell;
use core::marker::PhantomPinned;
use core::mem::MaybeUninit;

/// A value that C may change, leave uninitialised or point to, whatever references Rust has to it.
#[repr(transparent)]
pub struct Opaque<T> {
    value: UnsafeCell<MaybeUninit<T>>,
    _pinned: PhantomPinned,
}

impl<T> Opaque<T> {
    /// Room for a value.
    pub const fn uninit() -> Self {
        Self {
            value: UnsafeCell::new(MaybeUninit::uninit()),
            _pinned: PhantomPinned,
        }
    }

    /// The value's address.
    #[inline]
    pub const fn get(&self) -> *mut T {
        self.value.get().cast()
    }
}
