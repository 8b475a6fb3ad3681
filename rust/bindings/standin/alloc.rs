// SPDX-License-Identifier: GPL-2.0

//! Memory from `kmalloc`.

use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::{BitOr, Deref, DerefMut};
use core::ptr::{self, NonNull};

use crate::helpers;

/// There was no memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AllocError;

/// How to allocate. The kernel's own numbers differ between versions, so these are ours.
#[derive(Clone, Copy)]
pub struct Flags(u8);

/// The flags of the same names in `linux/gfp_types.h`.
#[allow(missing_docs)]
pub mod flags {
    use super::Flags;

    pub const GFP_ATOMIC: Flags = Flags(1);
    pub const GFP_KERNEL_ACCOUNT: Flags = Flags(2);
    pub const __GFP_NOWARN: Flags = Flags(4);
}

impl BitOr for Flags {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Flags {
    #[inline]
    fn as_raw(self) -> u32 {
        let term = |flag: Self, raw: u32| if self.0 & flag.0 != 0 { raw } else { 0 };
        term(flags::GFP_ATOMIC, helpers::mptcp_cc_gfp_atomic)
            | term(
                flags::GFP_KERNEL_ACCOUNT,
                helpers::mptcp_cc_gfp_kernel_account,
            )
            | term(flags::__GFP_NOWARN, helpers::mptcp_cc_gfp_nowarn)
    }
}

/// Room for `count` values, which is never empty.
#[inline]
fn allocate<T>(count: usize, flags: Flags) -> Result<NonNull<T>, AllocError> {
    // `kmalloc` aligns a block to the largest power of two that divides its size.
    let size = size_of::<T>().checked_mul(count).ok_or(AllocError)?;
    let memory = helpers::mptcp_cc_kmalloc(size.max(align_of::<T>()), flags.as_raw());
    NonNull::new(memory.cast()).ok_or(AllocError)
}

/// An owned value.
///
/// # Invariants
///
/// The pointer is from [`allocate`], and to a value that only the box owns.
pub struct KBox<T>(NonNull<T>, PhantomData<T>);

// SAFETY: The box owns its value, and any CPU may free its memory.
unsafe impl<T: Send> Send for KBox<T> {}
// SAFETY: A shared box gives only shared references.
unsafe impl<T: Sync> Sync for KBox<T> {}

impl<T> KBox<T> {
    /// Moves `value` to the heap.
    #[inline]
    pub fn new(value: T, flags: Flags) -> Result<Self, AllocError> {
        let memory = allocate::<T>(1, flags)?;
        // SAFETY: The memory is new, and has the size and alignment of a `T`.
        unsafe { memory.write(value) };
        Ok(Self(memory, PhantomData))
    }

    /// Hands the value and its memory to the caller.
    #[inline]
    pub fn into_raw(this: Self) -> *mut T {
        ManuallyDrop::new(this).0.as_ptr()
    }

    /// # Safety
    ///
    /// `raw` must come from [`Self::into_raw`], and no one else may use it again.
    #[inline]
    pub unsafe fn from_raw(raw: *mut T) -> Self {
        // SAFETY: A box's pointer is not null.
        Self(unsafe { NonNull::new_unchecked(raw) }, PhantomData)
    }
}

impl<T> Deref for KBox<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: By the invariant the value is valid, and borrowed with the box.
        unsafe { self.0.as_ref() }
    }
}

impl<T> DerefMut for KBox<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: By the invariant the value is valid, and borrowed with the box.
        unsafe { self.0.as_mut() }
    }
}

impl<T> Drop for KBox<T> {
    fn drop(&mut self) {
        // SAFETY: By the invariant the value and its memory are ours to end.
        unsafe {
            self.0.drop_in_place();
            helpers::mptcp_cc_kfree(self.0.as_ptr().cast());
        }
    }
}

/// An owned array.
///
/// # Invariants
///
/// `start` is from [`allocate`] for `capacity` values. The first `length` of them are initialised,
/// and only the vector owns them.
pub struct KVec<T> {
    start: NonNull<T>,
    length: usize,
    capacity: usize,
    _values: PhantomData<T>,
}

// SAFETY: The vector owns its values, and any CPU may free its memory.
unsafe impl<T: Send> Send for KVec<T> {}
// SAFETY: A shared vector gives only shared references.
unsafe impl<T: Sync> Sync for KVec<T> {}

impl<T> KVec<T> {
    /// An empty vector with room for `capacity` values.
    pub fn with_capacity(capacity: usize, flags: Flags) -> Result<Self, AllocError> {
        let start = allocate::<T>(capacity, flags)?;
        // SAFETY: The memory is new, and no value is claimed to be in it.
        Ok(unsafe { Self::from_raw_parts(start.as_ptr(), 0, capacity) })
    }

    /// Hands its start, length and capacity to the caller.
    pub fn into_raw_parts(self) -> (*mut T, usize, usize) {
        let this = ManuallyDrop::new(self);
        (this.start.as_ptr(), this.length, this.capacity)
    }

    /// # Safety
    ///
    /// The parts must meet the type's invariant.
    pub unsafe fn from_raw_parts(start: *mut T, length: usize, capacity: usize) -> Self {
        Self {
            // SAFETY: What `allocate` gives is not null.
            start: unsafe { NonNull::new_unchecked(start) },
            length,
            capacity,
            _values: PhantomData,
        }
    }

    #[inline]
    fn values(&self) -> *mut [T] {
        ptr::slice_from_raw_parts_mut(self.start.as_ptr(), self.length)
    }
}

impl<T> Deref for KVec<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: By the invariant the values are valid, and borrowed with the vector.
        unsafe { &*self.values() }
    }
}

impl<T> DerefMut for KVec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: By the invariant the values are valid, and borrowed with the vector.
        unsafe { &mut *self.values() }
    }
}

impl<T> Drop for KVec<T> {
    fn drop(&mut self) {
        // SAFETY: By the invariant the values and their memory are ours to end.
        unsafe {
            self.values().drop_in_place();
            helpers::mptcp_cc_kfree(self.start.as_ptr().cast());
        }
    }
}
