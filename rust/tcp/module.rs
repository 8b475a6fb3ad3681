// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading.

use core::marker::PhantomData;

use kernel::error::Result;
use kernel::ThisModule;
use mptcp_cc_bindings::mptcp::{Adoption, Listing};
use mptcp_cc_bindings::net::pernet::{self, Subsystem};
use mptcp_cc_bindings::net::proc::File;
use mptcp_cc_bindings::net::sysctl::Entry;
use mptcp_cc_bindings::{layout, tcp};
use mptcp_cc_laws::params::Values;
use mptcp_cc_laws::schedule::policies::Earliest;
use mptcp_cc_laws::schedule::{Policy, MAX_PARAMETERS};
use mptcp_cc_laws::{Law, RateLaw};

use crate::coupled::Coupled;
use crate::declared::Declared;
use crate::files;
use crate::namespace::{Namespace, NAMESPACES};
use crate::paced::Paced;
use crate::record::GROUPS;
use crate::scheduler::Driver;
use crate::slot::Slot;

/// Declares a kernel module that offers one [`Law`], or with the key `rate_law` one [`RateLaw`].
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
        $crate::module_law!(@ $crate::Registration<$law>, $name, $description);
    };
    (rate_law: $law:ty, name: $name:tt, description: $description:tt $(,)?) => {
        $crate::module_law!(@ $crate::RateRegistration<$law>, $name, $description);
    };
    (@ $registration:ty, $name:tt, $description:tt) => {
        struct Module {
            _registration: $registration,
        }

        impl ::kernel::Module for Module {
            fn init(module: &'static ::kernel::ThisModule) -> ::kernel::error::Result<Self> {
                let _registration = <$registration>::new(module)?;
                Ok(Self { _registration })
            }
        }

        const _: () = assert!(
            <$registration>::is_named($name),
            "a module's name must be tcp_ followed by its law's NAME"
        );

        $crate::declare_module!(Module, $name, $description);
    };
}

/// Declares a kernel module that offers one packet scheduler, a [`Policy`], by name.
///
/// ```ignore
/// mptcp_cc_tcp::module_scheduler! {
///     policy: mptcp_cc_laws::schedule::policies::Minrtt,
///     name: "mptcp_minrtt",
///     description: "Lowest-RTT-first packet scheduler for MPTCP",
/// }
/// ```
///
/// `name` is `mptcp_` and [`Policy::NAME`]. Without a `policy` it is `earliest`, under any `name`.
#[macro_export]
macro_rules! module_scheduler {
    (policy: $policy:ty, name: $name:tt, description: $description:tt $(,)?) => {
        const _: () = assert!(
            $crate::is_named($name, "mptcp_", $crate::SchedulerRegistration::name_of::<$policy>()),
            "a module's name must be mptcp_ followed by its policy's NAME"
        );

        $crate::module_scheduler!(@ $policy, $name, $description);
    };
    (name: $name:tt, description: $description:tt $(,)?) => {
        $crate::module_scheduler!(@ $crate::Earliest, $name, $description);
    };
    (@ $policy:ty, $name:tt, $description:tt) => {
        struct Module {
            _registration: $crate::SchedulerRegistration,
        }

        impl ::kernel::Module for Module {
            fn init(module: &'static ::kernel::ThisModule) -> ::kernel::error::Result<Self> {
                let _registration = $crate::SchedulerRegistration::of::<$policy>(module)?;
                Ok(Self { _registration })
            }
        }

        $crate::declare_module!(Module, $name, $description);
    };
}

/// Whether `module` is `prefix` followed by `name`.
pub const fn is_named(module: &str, prefix: &str, name: &str) -> bool {
    let (mut module, mut part, mut next) = (module.as_bytes(), prefix.as_bytes(), name.as_bytes());
    loop {
        match (module, part) {
            ([a, rest @ ..], [b, more @ ..]) if *a == *b => (module, part) = (rest, more),
            (_, []) if !next.is_empty() => (part, next) = (next, &[]),
            _ => return module.is_empty() && part.is_empty(),
        }
    }
}

/// What a law's module has registered.
struct Offer {
    // Fields drop in this order: no socket may outlast its namespace's parameters.
    _algorithm: tcp::Registration,
    _adoption: Adoption,
    _namespaces: pernet::Registration<Namespace>,
}

impl Offer {
    fn new<D: Declared>(
        module: &'static ThisModule,
        register: fn(&'static ThisModule) -> Result<tcp::Registration>,
    ) -> Result<Self> {
        const {
            assert!(
                D::PARAMETERS.len() <= Values::CAPACITY,
                "too many parameters"
            )
        };
        layout::check()?;
        GROUPS.open();
        let namespaces = pernet::Registration::new::<WithLaw<D>>(&NAMESPACES)?;
        let adoption = Adoption::new::<Driver<Earliest>>(module)?;
        Ok(Self {
            _algorithm: register(module)?,
            _adoption: adoption,
            _namespaces: namespaces,
        })
    }
}

/// Keeps a law available to sockets for as long as its module is loaded.
pub struct Registration<L: Law> {
    _offer: Offer,
    _law: PhantomData<fn() -> L>,
}

impl<L: Law> Registration<L> {
    #[doc(hidden)]
    pub const fn is_named(module: &str) -> bool {
        is_named(module, "tcp_", L::NAME)
    }

    /// Registers the law with its sysctls. Succeeds at most once in a module.
    pub fn new(module: &'static ThisModule) -> Result<Self>
    where
        L: Send,
    {
        Ok(Self {
            _offer: Offer::new::<Coupled<L>>(module, tcp::Registration::new::<Coupled<L>>)?,
            _law: PhantomData,
        })
    }
}

/// The same for a rate-based law.
pub struct RateRegistration<L: RateLaw> {
    _offer: Offer,
    _law: PhantomData<fn() -> L>,
}

impl<L: RateLaw + Send> RateRegistration<L> {
    #[doc(hidden)]
    pub const fn is_named(module: &str) -> bool {
        is_named(module, "tcp_", L::NAME)
    }

    /// Registers the law with its sysctls. Succeeds at most once in a module.
    pub fn new(module: &'static ThisModule) -> Result<Self> {
        Ok(Self {
            _offer: Offer::new::<Paced<L>>(module, tcp::Registration::controlling::<Paced<L>>)?,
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
    #[doc(hidden)]
    pub const fn name_of<P: Policy>() -> &'static str {
        P::NAME
    }

    /// Registers `earliest`.
    #[inline]
    pub fn new(module: &'static ThisModule) -> Result<Self> {
        Self::of::<Earliest>(module)
    }

    /// Registers a policy with its sysctls. Succeeds at most once in a module.
    pub fn of<P: Policy + Send + 'static>(module: &'static ThisModule) -> Result<Self> {
        const { assert!(P::PARAMETERS.len() <= MAX_PARAMETERS, "too many parameters") };
        layout::check()?;
        let namespaces = pernet::Registration::new::<WithoutLaw<P>>(&NAMESPACES)?;
        Ok(Self {
            _listing: Listing::new::<Driver<P>>(module)?,
            _namespaces: namespaces,
        })
    }
}

/// The files of a law's module.
struct WithLaw<L>(PhantomData<L>);

impl<L: Declared> Subsystem for WithLaw<L> {
    type State = Namespace;
    type Sysctl = Slot;
    const NAME: &'static str = L::NAME;
    const FILES: &'static [File<Namespace>] = &[
        files::subflows::<L>(),
        files::scheduler::<Earliest>(L::NAME),
        files::totals(L::NAME),
    ];

    fn new(initial: Option<&Namespace>) -> Namespace {
        Namespace::new(L::NAME, [L::PARAMETERS, Earliest::PARAMETERS], initial)
    }

    fn sysctls(state: &Namespace) -> impl Iterator<Item = &Slot> {
        // A law's own parameter keeps its name.
        let is_free = |slot: &&Slot| state.law().all(|own| own.name() != slot.name());
        let exit = L::EXITS_SLOW_START.then_some(&state.slow_start_exit);
        let common = [&state.switch, &state.overflow]
            .into_iter()
            .chain(exit)
            .chain(state.policy());
        state.law().chain(common.filter(is_free))
    }
}

/// The files of a scheduler's module.
struct WithoutLaw<P>(PhantomData<P>);

impl<P: Policy + 'static> Subsystem for WithoutLaw<P> {
    type State = Namespace;
    type Sysctl = Slot;
    const NAME: &'static str = P::NAME;
    const FILES: &'static [File<Namespace>] =
        &[files::scheduler::<P>(P::NAME), files::totals(P::NAME)];

    fn new(initial: Option<&Namespace>) -> Namespace {
        Namespace::new(P::NAME, [&[], P::PARAMETERS], initial)
    }

    fn sysctls(state: &Namespace) -> impl Iterator<Item = &Slot> {
        core::iter::once(&state.overflow).chain(state.policy())
    }
}
