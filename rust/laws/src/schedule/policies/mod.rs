// SPDX-License-Identifier: GPL-2.0

//! The packet schedulers, one to a file.

mod earliest;
mod minrtt;
mod redundant;
mod roundrobin;
mod weights;

pub use earliest::Earliest;
pub use minrtt::Minrtt;
pub use redundant::Redundant;
pub use roundrobin::Roundrobin;

/// An array of `$function::<P>($arguments)` for every policy `P` here. A test holds it to `rust/modules`.
#[macro_export]
macro_rules! for_each_policy {
    ($function:ident $arguments:tt) => {
        $crate::for_each_policy!($function $arguments: Earliest Minrtt Redundant Roundrobin)
    };
    ($function:ident $arguments:tt: $($policy:ident)*) => {
        [$($function::<$crate::schedule::policies::$policy> $arguments),*]
    };
}
