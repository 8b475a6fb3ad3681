// SPDX-License-Identifier: GPL-2.0

//! A contender: an algorithm with its parameters, as in `eutcp:gamma=1.1`, under a packet scheduler,
//! as in `bbr+earliest`, or as plain TCP on one path, as in `cubic@2`.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::{anyhow, bail, ensure, Context, Result};
use mptcp_cc_laws::params::Parameter;
use mptcp_cc_laws::schedule::policies::Earliest;
use mptcp_cc_laws::schedule::{Policy, OVERFLOW, SWITCH};
use mptcp_cc_laws::{for_each_law, for_each_policy, for_each_rate_law, overshoot, Law, RateLaw};
use serde::{Deserialize, Serialize};

use crate::checkout;
use crate::input::suggest;

/// A module's name, its own parameters, and whether it has `slow_start_exit`.
type Module = (&'static str, &'static [Parameter], bool);

const fn law<L: Law>() -> Module {
    (L::NAME, L::PARAMETERS, !L::TIMED)
}

const fn rate_law<L: RateLaw>() -> Module {
    (L::NAME, L::PARAMETERS, false)
}

const fn policy<P: Policy>() -> Module {
    (P::NAME, P::PARAMETERS, false)
}

const SCHEDULERS: &[Module] = &for_each_policy!(policy());

fn ours() -> impl Iterator<Item = &'static Module> + Clone {
    const LAWS: &[Module] = &for_each_law!(law());
    const RATE_LAWS: &[Module] = &for_each_rate_law!(rate_law());
    LAWS.iter().chain(RATE_LAWS)
}

const UPSTREAM: &str =
    "reno cubic bbr dctcp bic cdg highspeed htcp hybla illinois lp nv scalable vegas veno westwood yeah";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Algorithm {
    pub name: String,
    pub parameters: BTreeMap<String, String>,
    /// `None` is the kernel's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scheduler: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path: Option<SinglePath>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SinglePath {
    /// Stands for one contender on each path.
    Each,
    Index(usize),
}

impl SinglePath {
    fn parse(text: &str) -> Result<Self> {
        match (text, text.parse::<usize>()) {
            ("each", _) => Ok(Self::Each),
            (_, Ok(number @ 1..)) => Ok(Self::Index(number - 1)),
            _ => bail!("after `@` comes the number of a path, or `each`, not `{text}`"),
        }
    }
}

/// Takes `mark` and the word after it out of `text`.
fn take_marked(text: &mut String, mark: char) -> Option<String> {
    // A plus sign may also be part of a number.
    let starts = |(at, _): &(usize, &str)| {
        mark != '+' || !text[at + 1..].starts_with(|c: char| c.is_ascii_digit())
    };
    let (start, _) = text.match_indices(mark).find(starts)?;
    let rest = text[start + 1..].trim_start();
    let word = rest
        .split([':', ' ', '+', '@'])
        .next()
        .unwrap_or_default()
        .to_owned();
    let end = text.len() - rest.len() + word.len();
    text.replace_range(start..end, "");
    Some(word)
}

/// Any name will do here, since a kernel may have schedulers of its own.
fn check_scheduler(name: String) -> Result<String> {
    let plain = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    ensure!(
        plain && (1..16).contains(&name.len()),
        "after `+` comes a packet scheduler, as in bbr+earliest"
    );
    Ok(name)
}

impl Algorithm {
    pub fn parse(text: &str) -> Result<Self> {
        let mut text = match text.trim().to_lowercase() {
            tcp if tcp == "tcp" => "cubic@each".into(),
            other => other,
        };
        let scheduler = take_marked(&mut text, '+')
            .map(check_scheduler)
            .transpose()?;
        let path = take_marked(&mut text, '@')
            .as_deref()
            .map(SinglePath::parse)
            .transpose()?;
        ensure!(
            scheduler.is_none() || path.is_none(),
            "plain TCP on one path has no packet scheduler"
        );
        let mut words = text.split([':', ' ']).filter(|word| !word.is_empty());
        let name = words
            .next()
            .context("the algorithm has no name")?
            .to_owned();
        let mut known: Vec<String> = ours().map(|law| law.0.to_owned()).collect();
        known.extend(UPSTREAM.split(' ').map(str::to_owned));
        known.extend(checkout::added_algorithms().filter(|name| !is_ours(name)));
        if !known.contains(&name) {
            bail!("unknown algorithm `{name}`; {}", suggest(&name, &known));
        }

        let mut algorithm = Self {
            name,
            parameters: BTreeMap::new(),
            scheduler,
            path,
        };
        for word in words {
            let (key, value) = (word.split_once('=')).with_context(|| {
                format!("`{word}`: a parameter is written as in eutcp:gamma=1.1")
            })?;
            if !algorithm.takes(key) {
                let names = algorithm.declared().map(|parameter| parameter.name);
                bail!(
                    "{} has no parameter `{key}`; {}",
                    algorithm.name,
                    suggest(key, names)
                );
            }
            let value = check_value(algorithm.parameter(key), key, value)?;
            algorithm.parameters.insert(key.into(), value);
        }
        Ok(algorithm)
    }

    /// The contenders that it stands for, where the flows under test have up to `paths` paths.
    pub fn expand(&self, paths: usize) -> Result<Vec<Self>> {
        let on = |path: usize| Self {
            path: Some(SinglePath::Index(path)),
            ..self.clone()
        };
        match self.path {
            Some(SinglePath::Each) => Ok((0..paths).map(on).collect()),
            Some(SinglePath::Index(path)) if path >= paths => {
                bail!("{self}: no flow has so many paths")
            }
            _ => Ok(vec![self.clone()]),
        }
    }

    /// The kernel's own control that it is, or that it is made from, under the kernel's scheduler.
    pub fn upstream(&self) -> Self {
        let is_upstream = |name: &&str| UPSTREAM.split(' ').any(|other| other == *name);
        let name = self.name.strip_prefix("mp").unwrap_or(&self.name);
        let name = Some(name).filter(is_upstream).unwrap_or("reno").into();
        Self {
            name,
            parameters: BTreeMap::new(),
            scheduler: None,
            path: None,
        }
    }

    /// The commands that make it a machine's default.
    pub fn commands(&self) -> Vec<String> {
        let assists =
            is_ours(&self.name) && self.parameters.get(SWITCH.name).is_none_or(|it| it != "0");
        let scheduler =
            self.scheduler
                .as_deref()
                .unwrap_or(if assists { Earliest::NAME } else { "default" });
        let mut enable = format!("sudo mptcp-cc enable {}", self.name);
        if scheduler != Earliest::NAME {
            enable += &format!(" --scheduler {scheduler}");
        }
        let enabled = Self {
            scheduler: Some(scheduler.into()),
            ..self.clone()
        };
        let set = |(key, value): (&String, &String)| {
            format!(
                "sudo sysctl 'net.mptcp_cc.{}.{key}={value}'",
                enabled.directory(key)
            )
        };
        [enable]
            .into_iter()
            .chain(self.parameters.iter().map(set))
            .collect()
    }

    /// The parameters that this program knows the algorithm to have.
    pub fn declared(&self) -> impl Iterator<Item = &'static Parameter> + '_ {
        let law = ours().filter(|law| law.0 == self.name);
        let of_law = law.flat_map(|law| {
            law.1
                .iter()
                .chain([&SWITCH])
                .chain(law.2.then_some(&overshoot::SWITCH))
        });
        of_law.chain(
            self.scheduling()
                .into_iter()
                .flat_map(|(_, own)| own.iter().chain([&OVERFLOW])),
        )
    }

    /// The module of ours that schedules it, with the parameters of its policy.
    fn scheduling(&self) -> Option<(&str, &'static [Parameter])> {
        let named = SCHEDULERS
            .iter()
            .find(|it| Some(it.0) == self.scheduler.as_deref());
        let by_law = is_ours(&self.name).then_some((self.name.as_str(), Earliest::PARAMETERS));
        named.map(|it| (it.0, it.1)).or(by_law)
    }

    /// The directory under `net.mptcp_cc` that has the parameter.
    pub fn directory(&self, parameter: &str) -> &str {
        let has_it =
            |own: &[Parameter]| own.iter().chain([&OVERFLOW]).any(|it| it.name == parameter);
        self.scheduling()
            .filter(|it| has_it(it.1))
            .map_or(&self.name, |it| it.0)
    }

    pub fn parameter(&self, name: &str) -> Option<&'static Parameter> {
        self.declared().find(|parameter| parameter.name == name)
    }

    /// Whether it has the parameter. One that was added to the checkout is taken at its word.
    pub fn takes(&self, parameter: &str) -> bool {
        let upstream = UPSTREAM.split(' ').any(|name| name == self.name);
        self.parameter(parameter).is_some() || !(upstream || is_ours(&self.name))
    }

    /// Whether `self`, as a pattern, covers `other`: its name, and the parameters that it gives.
    pub fn covers(&self, other: &Self) -> bool {
        let agrees = |(key, value): (&String, &String)| {
            let default = || {
                other
                    .parameter(key)
                    .map(|parameter| parameter.default.to_string())
            };
            other.parameters.get(key).cloned().or_else(default).as_ref() == Some(value)
        };
        let same_path = self.path == other.path
            || (self.path == Some(SinglePath::Each) && other.path.is_some());
        (&self.name, &self.scheduler) == (&other.name, &other.scheduler)
            && same_path
            && self.parameters.iter().all(agrees)
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.scheduler
            .iter()
            .try_for_each(|name| write!(f, "+{name}"))?;
        match self.path {
            Some(SinglePath::Each) => f.write_str("@each")?,
            Some(SinglePath::Index(path)) => write!(f, "@{}", path + 1)?,
            None => {}
        }
        let mut parameters = self.parameters.iter();
        parameters.try_for_each(|(key, value)| write!(f, ":{key}={value}"))
    }
}

pub fn our_schedulers() -> impl Iterator<Item = &'static str> {
    SCHEDULERS.iter().map(|scheduler| scheduler.0)
}

fn is_ours(name: &str) -> bool {
    ours().any(|law| law.0 == name)
}

/// The parameters of all our laws. A name means the same wherever it appears.
pub(super) fn all_parameters() -> impl Iterator<Item = &'static Parameter> {
    ours()
        .flat_map(|law| law.1)
        .chain(Earliest::PARAMETERS)
        .chain([&SWITCH, &OVERFLOW, &overshoot::SWITCH])
}

/// Checks a value as the module will, and returns its shortest form.
pub(super) fn check_value(parameter: Option<&Parameter>, name: &str, text: &str) -> Result<String> {
    let text: String = text.split_whitespace().collect();
    let Some(parameter) = parameter else {
        let plain = name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        return plain
            .then_some(text)
            .with_context(|| format!("`{name}` is no parameter's name"));
    };
    if name == "group" && text.eq_ignore_ascii_case("auto") {
        return Ok("auto".into());
    }
    let value = parameter.kind.parse(text.as_bytes());
    let refused = || anyhow!("{name} = `{text}`: expected {}", parameter.kind);
    value.map(|value| value.to_string()).ok_or_else(refused)
}
