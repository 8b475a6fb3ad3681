// SPDX-License-Identifier: GPL-2.0

//! A whole setting: a default and its rules.

use core::fmt;

use super::{parts, split_once, Error, Identity, Parameter, Problem, Selector, Value};

/// The most rules in one setting.
pub const MAX_RULES: usize = 128;
/// The longest setting, in bytes.
pub const MAX_TEXT: usize = 32 * 1024;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// A value for the paths that a selector matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// Which paths.
    pub selector: Selector,
    /// Their value.
    pub value: Value,
}

/// The setting of one parameter. The caller stores the rules, as this crate cannot allocate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting<'a> {
    /// The value where no rule matches.
    pub default: Value,
    /// The rules, in order.
    pub rules: &'a [Rule],
}

impl Setting<'_> {
    /// The index of the first rule that matches `path`, or one that no rule has.
    pub fn choose(&self, path: &Identity) -> u8 {
        let first = self
            .rules
            .iter()
            .position(|rule| rule.selector.matches(path));
        first.map_or(u8::MAX, |index| index as u8)
    }

    /// The value for what [`Self::choose`] returned.
    #[inline]
    pub fn value(&self, choice: u8) -> Value {
        let rule = self.rules.get(usize::from(choice));
        rule.map_or(self.default, |rule| rule.value)
    }
}

/// The shortest form that reads back the same.
impl fmt::Display for Setting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.default.fmt(f)?;
        let mut rules = self.rules.iter();
        rules.try_for_each(|rule| write!(f, " {}={}", rule.selector, rule.value))
    }
}

impl Parameter {
    /// Checks all of `text`, and only then returns its default and its rules.
    pub fn parse<'a>(
        &self,
        text: &'a [u8],
    ) -> Result<(Value, impl Iterator<Item = Rule> + Clone + 'a), Error<'a>> {
        let refuse = |problem: Problem, word: &'a [u8]| Error { problem, word };
        if text.len() > MAX_TEXT {
            return Err(refuse(Problem::TooLong, text));
        }
        let mut words = parts(unquote(text), is_space);
        let first = words.next().unwrap_or_default();
        if first.is_empty() || split_once(first, b'=').is_some() {
            return Err(refuse(Problem::NoDefault, first));
        }
        let default = self.value(first).map_err(|why| refuse(why, first))?;

        for (index, word) in words.clone().enumerate() {
            if index == MAX_RULES {
                return Err(refuse(Problem::TooManyRules, word));
            }
            self.rule(word).map_err(|why| refuse(why, word))?;
        }
        let parameter = *self;
        Ok((
            default,
            words.filter_map(move |word| parameter.rule(word).ok()),
        ))
    }

    fn value(&self, text: &[u8]) -> Result<Value, Problem> {
        self.kind.parse(text).ok_or(Problem::Value(self.kind))
    }

    fn rule(&self, word: &[u8]) -> Result<Rule, Problem> {
        if !self.per_path {
            return Err(Problem::TakesNoRules);
        }
        let (selector, value) = split_once(word, b'=').ok_or(Problem::NotARule)?;
        Ok(Rule {
            selector: Selector::parse(selector)?,
            value: self.value(value)?,
        })
    }
}

fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0
}

/// Drops a byte-order mark, and the quotes that a sysctl.d file passes on as they are.
fn unquote(text: &[u8]) -> &[u8] {
    let mut text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    loop {
        text = match text {
            [first, rest @ ..] if is_space(*first) => rest,
            [rest @ .., last] if is_space(*last) => rest,
            [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => return inner,
            _ => return text,
        }
    }
}
