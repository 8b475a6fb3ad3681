// SPDX-License-Identifier: GPL-2.0

//! Parameters: what a law declares, what users type, and which value applies to a path.
//!
//! A setting is a default followed by rules, of which the first that matches wins:
//!
//! ```text
//! 1/m dev:wlan0=0.75 src:192.0.2.1+dst:198.51.100.0/24=0.25
//! ```

mod address;
mod decimal;
mod error;
mod selector;
mod setting;
mod value;

pub use error::{Error, Problem};
pub use selector::{DeviceName, Endpoints, Identity, Selector};
pub use setting::{Rule, Setting, MAX_RULES, MAX_TEXT};
pub use value::{Kind, Value, Values, MAX_GROUP};

/// A sysctl that a law declares.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// The last part of its name.
    pub name: &'static str,
    /// The values that it accepts.
    pub kind: Kind,
    /// Its value until someone sets it.
    pub default: Value,
    /// Whether it takes rules.
    pub per_path: bool,
}

impl Parameter {
    /// A parameter with one value for the whole network namespace.
    pub const fn global(name: &'static str, kind: Kind, default: Value) -> Self {
        Self {
            name,
            kind,
            default,
            per_path: false,
        }
    }

    /// A parameter that takes rules.
    pub const fn per_path(name: &'static str, kind: Kind, default: Value) -> Self {
        Self {
            per_path: true,
            ..Self::global(name, kind, default)
        }
    }

    /// A global parameter that is 0 or 1.
    pub const fn switch(name: &'static str, on: bool) -> Self {
        Self::global(name, Kind::Switch, Value::whole(on as u32))
    }
}

/// Splits `text` around its first `separator`.
fn split_once(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = text.iter().position(|&byte| byte == separator)?;
    Some((text.get(..at)?, text.get(at..)?.get(1..)?))
}

/// The non-empty parts of `text` between the bytes that `separates` picks.
fn parts(mut text: &[u8], separates: fn(u8) -> bool) -> impl Iterator<Item = &[u8]> + Clone {
    core::iter::from_fn(move || {
        let start = text.iter().position(|&byte| !separates(byte))?;
        let (part, rest) = split_while(text.get(start..)?, |byte| !separates(byte));
        text = rest;
        Some(part)
    })
}

/// Splits `text` before the first byte that `keep` refuses.
fn split_while(text: &[u8], keep: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    let at = text.iter().take_while(|&&byte| keep(byte)).count();
    (
        text.get(..at).unwrap_or_default(),
        text.get(at..).unwrap_or_default(),
    )
}
