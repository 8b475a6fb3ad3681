// SPDX-License-Identifier: GPL-2.0

//! Every difference between kernel versions that Rust code can see.
//!
//! Kbuild sets the `cfg`s by looking at the kernel's source, as distributions backport freely.

/// `module!`, with the one key whose name changed.
#[cfg(module_has_authors)]
#[doc(hidden)]
#[macro_export]
macro_rules! declare_module {
    ($module:ident, $name:tt, $description:tt) => {
        ::kernel::macros::module! {
            type: $module,
            name: $name,
            authors: ["The mptcp-cc developers"],
            description: $description,
            license: "GPL",
        }
    };
}

/// `module!`, with the one key whose name changed.
#[cfg(not(module_has_authors))]
#[doc(hidden)]
#[macro_export]
macro_rules! declare_module {
    ($module:ident, $name:tt, $description:tt) => {
        ::kernel::macros::module! {
            type: $module,
            name: $name,
            author: "The mptcp-cc developers",
            description: $description,
            license: "GPL",
        }
    };
}

/// Logs a warning. Newer print macros want the `kernel` crate's own `Display`, which `Arguments`
/// has on every version.
pub(crate) fn warn(message: core::fmt::Arguments<'_>) {
    kernel::pr_warn!("{}", message);
}
