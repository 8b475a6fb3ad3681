// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading.

use crate::error::Result;
use crate::ffi::{c_int, c_void};
use crate::types::Opaque;

/// What lives for as long as a module is loaded.
pub trait Module: Sized + Send + Sync {
    /// Loads it.
    fn init(module: &'static ThisModule) -> Result<Self>;
}

/// A `struct module`.
#[repr(transparent)]
pub struct ThisModule(Opaque<c_void>);

// SAFETY: It gives out nothing but its address.
unsafe impl Sync for ThisModule {}

impl ThisModule {
    /// As C has it.
    pub const fn as_ptr(&self) -> *mut c_void {
        self.0.get()
    }
}

/// The place of a loaded module's value.
pub struct Home<M>(Opaque<M>);

// SAFETY: The value is reached only while loading and unloading, which do not overlap.
unsafe impl<M: Module> Sync for Home<M> {}

impl<M: Module> Home<M> {
    /// A place with no value.
    pub const fn empty() -> Self {
        Self(Opaque::uninit())
    }

    /// # Safety
    ///
    /// Only the module's `module_init` may call this.
    pub unsafe fn load(&self, module: &'static ThisModule) -> c_int {
        // SAFETY: The kernel loads a module once, so no one else has the place.
        let store = |value| unsafe { self.0.get().write(value) };
        M::init(module)
            .map(store)
            .err()
            .map_or(0, |error| error.to_errno())
    }

    /// # Safety
    ///
    /// Only the module's `module_exit` may call this.
    pub unsafe fn unload(&self) {
        // SAFETY: The kernel unloads a module once, and only if `load` succeeded.
        unsafe { self.0.get().drop_in_place() }
    }
}

/// `text` as an array. It runs in the compiler, where a panic is an error in the build.
#[allow(clippy::unwrap_used)]
pub const fn bytes<const N: usize>(text: &str) -> [u8; N] {
    *text.as_bytes().first_chunk().unwrap()
}

/// Declares a module. Kbuild gives it its name, and `helpers.c` calls the two functions.
#[doc(hidden)]
#[macro_export]
macro_rules! __module {
    (
        type: $module:ty,
        name: $name:literal,
        author: $author:literal,
        description: $description:literal,
        license: $license:literal $(,)?
    ) => {
        const _: () = {
            const INFO: &str = concat!(
                "author=",
                $author,
                "\0description=",
                $description,
                "\0license=",
                $license,
                "\0"
            );
            #[link_section = ".modinfo"]
            #[used(compiler)]
            static MODINFO: [u8; INFO.len()] = $crate::module::bytes(INFO);
            static HOME: $crate::module::Home<$module> = $crate::module::Home::empty();

            #[no_mangle]
            unsafe extern "C" fn mptcp_cc_init(
                module: &'static $crate::ThisModule,
            ) -> $crate::ffi::c_int {
                // SAFETY: The one caller is `module_init`'s function.
                unsafe { HOME.load(module) }
            }

            #[no_mangle]
            unsafe extern "C" fn mptcp_cc_exit() {
                // SAFETY: The one caller is `module_exit`'s function.
                unsafe { HOME.unload() }
            }
        };
    };
}
