// SPDX-License-Identifier: GPL-2.0

//! Why a setting was refused.

use core::fmt::{self, Write};

use super::{Kind, MAX_RULES, MAX_TEXT};

/// The most of a user's text that a log line repeats.
const MAX_QUOTED: usize = 64;

/// A fault in a setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    /// No value comes before the rules.
    NoDefault,
    /// The value is not of this kind.
    Value(Kind),
    /// A word after the default has no `=`.
    NotARule,
    /// The parameter is not per path.
    TakesNoRules,
    /// More than [`MAX_RULES`].
    TooManyRules,
    /// More than [`MAX_TEXT`].
    TooLong,
    /// A match has no known keyword.
    UnknownMatch,
    /// A rule has the same keyword twice.
    RepeatedMatch,
    /// A bad `src:` or `dst:`.
    Prefix,
    /// A bad `dev:`.
    Device,
    /// A bad `mark:`.
    Mark,
    /// A bad `sport:` or `dport:`.
    Port,
}

/// A fault, and the word that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error<'a> {
    /// What is wrong.
    pub problem: Problem,
    /// Where.
    pub word: &'a [u8],
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Value(kind) => return write!(f, "expected {kind}"),
            Self::TooManyRules => return write!(f, "more than {MAX_RULES} rules"),
            Self::TooLong => return write!(f, "longer than {MAX_TEXT} bytes"),
            Self::NoDefault => "a default value must come first",
            Self::NotARule => "expected a rule such as dev:eth0=VALUE, with no space inside",
            Self::TakesNoRules => "this parameter takes one value and no rules",
            Self::UnknownMatch => "expected src:, dst:, dev:, mark:, sport: or dport:",
            Self::RepeatedMatch => "a rule may use each kind of match once",
            Self::Prefix => "expected an IPv4 or IPv6 address, with an optional /length",
            Self::Device => "expected an interface name of at most 15 characters",
            Self::Mark => "expected a 32-bit mark",
            Self::Port => "expected a port from 0 to 65535",
        })
    }
}

impl fmt::Display for Error<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        // The kernel log must not carry a user's control characters.
        for &byte in self.word.iter().take(MAX_QUOTED) {
            let printable = byte.is_ascii_graphic() || byte == b' ';
            f.write_char(if printable { byte.into() } else { '?' })?;
        }
        let more = if self.word.len() > MAX_QUOTED {
            "..."
        } else {
            ""
        };
        write!(f, "{more}\": {}", self.problem)
    }
}
