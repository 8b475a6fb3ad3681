// SPDX-License-Identifier: GPL-2.0

//! The algorithms, one to a file.
//!
//! Each file states its law with these symbols: the subflow's window W, round trip t and rate
//! x = W * MSS / t; the number m of active subflows and their total rate X. *Gain* is the growth
//! per round trip in congestion avoidance, and *cut* what a congestion event takes away.
//!
//! "Singhal" is Akshit Singhal, *Optimal Utility-Based Traffic Control for Datacenter Networks*,
//! PhD dissertation, University of Texas at Arlington, 2022.

mod alphafair;
mod balia;
mod eutcp;
mod fullycoupled;
mod group;
mod hmptcp;
mod holnet;
mod lia;
mod mmptcp;
mod mpbbr;
mod mpcubic;
mod nmcc;
mod odctcp;
mod olia;
mod service;
mod weighted;
mod wutcp;
mod wvegas;

pub use alphafair::Alphafair;
pub use balia::Balia;
pub use eutcp::Eutcp;
pub use fullycoupled::Fullycoupled;
pub use hmptcp::Hmptcp;
pub use holnet::Holnet;
pub use lia::Lia;
pub use mmptcp::Mmptcp;
pub use mpbbr::Mpbbr;
pub use mpcubic::Mpcubic;
pub use nmcc::Nmcc;
pub use odctcp::Odctcp;
pub use olia::Olia;
pub use wutcp::Wutcp;
pub use wvegas::Wvegas;

/// As [`for_each_law`](crate::for_each_law), for every [`RateLaw`](crate::RateLaw) here.
#[macro_export]
macro_rules! for_each_rate_law {
    ($function:ident $arguments:tt) => {
        $crate::for_each_law!($function $arguments: Mpbbr)
    };
}

/// An array of `$function::<L>($arguments)` for every [`Law`](crate::Law) `L` here. A test holds it to `rust/modules`.
#[macro_export]
macro_rules! for_each_law {
    ($function:ident $arguments:tt) => {
        $crate::for_each_law!($function $arguments:
            Alphafair Balia Eutcp Fullycoupled Hmptcp Holnet Lia Mmptcp Mpcubic Nmcc Odctcp Olia Wutcp Wvegas)
    };
    ($function:ident $arguments:tt: $($law:ident)*) => {
        [$($function::<$crate::laws::$law> $arguments),*]
    };
}
