// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading.

use core::marker::PhantomData;

use kernel::error::Result;
use kernel::ThisModule;
use mptcp_cc_bindings::mptcp::{Adoption, Listing, Scheduler};
use mptcp_cc_bindings::net::pernet::{self, Subsystem};
use mptcp_cc_bindings::net::proc::File;
use mptcp_cc_bindings::net::sysctl::Entry;
use mptcp_cc_bindings::{layout, tcp};
use mptcp_cc_laws::params::Values;
use mptcp_cc_laws::Law;

use crate::coupled::Coupled;
use crate::files;
use crate::namespace::{Namespace, NAMESPACES};
use crate::record::GROUPS;
use crate::scheduler::Earliest;
use crate::slot::Slot;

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

/// Declares the kernel module that offers the packet scheduler by name.
#[macro_export]
macro_rules! module_scheduler {
    (name: $name:tt, description: $description:tt $(,)?) => {
        struct Module {
            _registration: $crate::SchedulerRegistration,
        }

        impl ::kernel::Module for Module {
            fn init(module: &'static ::kernel::ThisModule) -> ::kernel::error::Result<Self> {
                let _registration = $crate::SchedulerRegistration::new(module)?;
                Ok(Self { _registration })
            }
        }

        $crate::declare_module!(Module, $name, $description);
    };
}

/// Keeps a law available to sockets for as long as its module is loaded.
pub struct Registration<L: Law> {
    // Fields drop in this order: no socket may outlast its namespace's parameters.
    _algorithm: tcp::Registration,
    _adoption: Adoption,
    _namespaces: pernet::Registration<Namespace>,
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
    pub fn new(module: &'static ThisModule) -> Result<Self>
    where
        L: Send,
    {
        const {
            assert!(
                L::PARAMETERS.len() <= Values::CAPACITY,
                "too many parameters"
            )
        };
        layout::check()?;
        GROUPS.open();
        let namespaces = pernet::Registration::new::<WithLaw<L>>(&NAMESPACES)?;
        let adoption = Adoption::new::<Earliest>(module)?;
        Ok(Self {
            _algorithm: tcp::Registration::new::<Coupled<L>>(module)?,
            _adoption: adoption,
            _namespaces: namespaces,
            _law: PhantomData,
        })
    }
}

/// Keeps the packet scheduler available by name for as long as its module is loaded.
pub struct SchedulerRegistration {
    _listing: Listing,
    _namespaces: pernet::Registration<Namespace>,
}

impl SchedulerRegistration {
    /// Registers the scheduler with its sysctl. Succeeds at most once in a module.
    #[inline]
    pub fn new(module: &'static ThisModule) -> Result<Self> {
        layout::check()?;
        let namespaces = pernet::Registration::new::<WithoutLaw>(&NAMESPACES)?;
        Ok(Self {
            _listing: Listing::new::<Earliest>(module)?,
            _namespaces: namespaces,
        })
    }
}

/// The files of a law's module.
struct WithLaw<L>(PhantomData<L>);

impl<L: Law> Subsystem for WithLaw<L> {
    type State = Namespace;
    type Sysctl = Slot;
    const NAME: &'static str = L::NAME;
    const FILES: &'static [File<Namespace>] = &[files::subflows::<L>(), files::scheduler(L::NAME)];

    fn new(initial: Option<&Namespace>) -> Namespace {
        Namespace::new(L::NAME, L::PARAMETERS, initial)
    }

    fn sysctls(state: &Namespace) -> impl Iterator<Item = &Slot> {
        // A law's own parameter keeps its name.
        let is_free = |slot: &&Slot| state.law().all(|own| own.name() != slot.name());
        state
            .law()
            .chain([&state.switch, &state.overflow].into_iter().filter(is_free))
    }
}

/// The files of the scheduler's module.
struct WithoutLaw;

impl Subsystem for WithoutLaw {
    type State = Namespace;
    type Sysctl = Slot;
    const NAME: &'static str = Earliest::NAME;
    const FILES: &'static [File<Namespace>] = &[files::scheduler(Earliest::NAME)];

    fn new(initial: Option<&Namespace>) -> Namespace {
        Namespace::new(Earliest::NAME, &[], initial)
    }

    fn sysctls(state: &Namespace) -> impl Iterator<Item = &Slot> {
        core::iter::once(&state.overflow)
    }
}
