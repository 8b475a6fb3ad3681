// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading.

use core::marker::PhantomData;
use core::sync::atomic::{AtomicBool, Ordering};

use kernel::prelude::*;
use mptcp_cc_laws::params::Values;
use mptcp_cc_laws::Law;

use crate::coupled::Coupled;
use crate::{cong, ffi, net};

/// Declares a kernel module that offers one [`Law`].
///
/// ```ignore
/// mptcp_cc_tcp::module_law! {
///     law: mptcp_cc_laws::laws::Balia,
///     name: "tcp_balia",
///     description: "Balanced linked adaptation for MPTCP",
/// }
/// ```
///
/// `name` is `tcp_` and [`Law::NAME`], which is what the kernel asks for when it autoloads.
#[macro_export]
macro_rules! module_law {
    (law: $law:ty, name: $name:tt, description: $description:tt $(,)?) => {
        struct Module {
            _registration: $crate::Registration<$law>,
        }

        impl ::kernel::Module for Module {
            fn init(module: &'static ::kernel::ThisModule) -> ::kernel::error::Result<Self> {
                let _registration = $crate::Registration::new(module)?;
                Ok(Self { _registration })
            }
        }

        const _: () = assert!(
            $crate::Registration::<$law>::is_named($name),
            "a module's name must be tcp_ followed by its law's NAME"
        );

        $crate::declare_module!(Module, $name, $description);
    };
}

/// Keeps a law available to sockets for as long as its module is loaded.
pub struct Registration<L: Law> {
    // Fields drop in this order: no socket may outlast its namespace's parameters.
    _algorithm: cong::Registration,
    _namespaces: net::Registration,
    _law: PhantomData<fn() -> L>,
}

impl<L: Law> Registration<L> {
    #[doc(hidden)]
    pub const fn is_named(module: &str) -> bool {
        let [b't', b'c', b'p', b'_', rest @ ..] = module.as_bytes() else {
            return false;
        };
        let (mut ours, mut laws) = (rest, L::NAME.as_bytes());
        while let ([a, more_ours @ ..], [b, more_laws @ ..]) = (ours, laws) {
            if *a != *b {
                return false;
            }
            (ours, laws) = (more_ours, more_laws);
        }
        ours.is_empty() && laws.is_empty()
    }

    /// Registers the law with its sysctls. Succeeds at most once in a module.
    pub fn new(module: &'static ThisModule) -> Result<Self> {
        const {
            assert!(
                L::PARAMETERS.len() <= Values::CAPACITY,
                "too many parameters"
            )
        };
        // SAFETY: The helper only returns a constant.
        if unsafe { ffi::mptcp_cc_tcp_sock_size() } != size_of::<ffi::tcp_sock>() {
            pr_err!("bindgen and the C compiler disagree on the layout of struct tcp_sock\n");
            return Err(EINVAL);
        }
        let namespaces = net::Registration::new::<L>()?;
        Ok(Self {
            _algorithm: cong::Registration::new::<Coupled<L>>(module)?,
            _namespaces: namespaces,
            _law: PhantomData,
        })
    }
}

/// Guards statics that a registration fills in.
pub(crate) struct Once(AtomicBool);

impl Once {
    pub(crate) const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    /// Succeeds for the first caller alone.
    pub(crate) fn claim(&self) -> Result {
        match self.0.swap(true, Ordering::Relaxed) {
            false => Ok(()),
            true => Err(EBUSY),
        }
    }
}
