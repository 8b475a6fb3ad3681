// SPDX-License-Identifier: GPL-2.0

//! Allocation that cannot panic.

use kernel::alloc::flags::GFP_KERNEL_ACCOUNT;
use kernel::prelude::*;

/// Collects the first `limit` of `items`. May sleep. `KVec::push` would import a panic routine.
pub fn collect<T>(items: impl Iterator<Item = T> + Clone, limit: usize) -> Result<KVec<T>> {
    let count = items.clone().fold(0usize, |count, _| count.wrapping_add(1));
    let count = count.min(limit);
    let empty = KVec::<T>::with_capacity(count, GFP_KERNEL_ACCOUNT)?;
    let (start, mut length, capacity) = empty.into_raw_parts();
    for (item, index) in items.zip(0..count) {
        // SAFETY: `index` is below the capacity.
        unsafe { start.add(index).write(item) };
        length = index.wrapping_add(1);
    }
    // SAFETY: The parts are a vector's, and the first `length` elements were just written.
    Ok(unsafe { KVec::from_raw_parts(start, length, capacity) })
}
