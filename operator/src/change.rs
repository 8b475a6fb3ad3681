// SPDX-License-Identifier: GPL-2.0

//! Changes to the machine. Each can be shown, made and undone, and a list is made whole or not at all.

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nix::sys::signal::{SigSet, SigmaskHow, Signal};

use crate::kernel::path_manager::{Endpoint, Limits};
use crate::kernel::routing::{DefaultRoute, Rule};
use crate::kernel::{modules, sysctl, Kernel};
use crate::store::{self, Content};

/// What can be present or absent.
#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Module(String),
    Route(DefaultRoute),
    Rule(Rule),
    Endpoint(Endpoint),
}

/// A pair is the value before, and the value after.
#[derive(Clone, Debug)]
pub enum Change {
    Add(Item),
    Remove(Item),
    Sysctl(String, [String; 2]),
    File(PathBuf, [Content; 2]),
    Limits([Limits; 2]),
    /// Gives an endpoint this one's backup flag in place of the opposite.
    Flag(Endpoint),
}

impl Change {
    pub fn sysctl(name: &str, value: &str) -> Result<Self> {
        Ok(Self::Sysctl(
            name.into(),
            [sysctl::get(name)?, value.into()],
        ))
    }

    pub fn file(path: &Path, content: Content) -> Result<Self> {
        Ok(Self::File(path.into(), [Content::of(path)?, content]))
    }

    fn is_idle(&self) -> bool {
        match self {
            Self::Sysctl(_, [before, after]) => before == after,
            Self::File(_, [before, after]) => before == after,
            Self::Limits([before, after]) => before == after,
            Self::Add(_) | Self::Remove(_) | Self::Flag(_) => false,
        }
    }

    fn is_private(&self) -> bool {
        matches!(self, Self::File(path, _) if store::is_note(path))
    }

    fn reversed(self) -> Self {
        match self {
            Self::Add(item) => Self::Remove(item),
            Self::Remove(item) => Self::Add(item),
            Self::Sysctl(name, [before, after]) => Self::Sysctl(name, [after, before]),
            Self::File(path, [before, after]) => Self::File(path, [after, before]),
            Self::Limits([before, after]) => Self::Limits([after, before]),
            Self::Flag(endpoint) => Self::Flag(endpoint.with_backup(!endpoint.is_backup())),
        }
    }

    pub fn make(&self, kernel: &mut Kernel) -> Result<()> {
        let adds = matches!(self, Self::Add(_));
        match self {
            Self::Add(item) | Self::Remove(item) => match item {
                Item::Module(name) => modules::set_loaded(name, adds),
                Item::Route(route) => kernel.routing.set_route(route, adds),
                Item::Rule(rule) => kernel.routing.set_rule(rule, adds),
                Item::Endpoint(endpoint) if adds => kernel.paths.add(endpoint),
                Item::Endpoint(endpoint) => kernel.paths.remove(endpoint),
            },
            Self::Sysctl(name, [_, value]) => sysctl::set(name, value),
            Self::File(path, [_, content]) => Ok(content.write(path)?),
            Self::Limits([_, limits]) => kernel.paths.set_limits(*limits),
            Self::Flag(endpoint) => kernel.paths.set_flags(endpoint),
        }
    }
}

/// As the command that would do the same.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = if matches!(self, Self::Add(_)) {
            "add"
        } else {
            "delete"
        };
        let ip = |is_ipv6: bool| if is_ipv6 { "ip -6" } else { "ip" };
        match self {
            Self::Add(Item::Module(name)) => write!(f, "modprobe {name}"),
            Self::Remove(Item::Module(name)) => write!(f, "modprobe -r {name}"),
            Self::Add(Item::Route(it)) | Self::Remove(Item::Route(it)) => {
                write!(f, "{} route {verb} {it}", ip(it.is_ipv6))
            }
            Self::Add(Item::Rule(it)) | Self::Remove(Item::Rule(it)) => {
                write!(f, "{} rule {verb} {it}", ip(it.is_ipv6))
            }
            Self::Add(Item::Endpoint(it)) | Self::Remove(Item::Endpoint(it)) => {
                write!(f, "ip mptcp endpoint {verb} {it}")
            }
            Self::Sysctl(name, [_, value]) => write!(f, "sysctl {name}='{value}'"),
            Self::File(path, [_, Content::Absent]) => write!(f, "remove {}", path.display()),
            Self::File(path, _) => write!(f, "write {}", path.display()),
            Self::Limits([_, limits]) => write!(f, "ip mptcp limits set {limits}"),
            Self::Flag(it) => {
                let flag = if it.is_backup() { "backup" } else { "nobackup" };
                write!(f, "ip mptcp endpoint change {} {flag}", it.address)
            }
        }
    }
}

/// A terminal that has gone must not stop a change half way.
pub fn say(line: impl fmt::Display) {
    let _ = writeln!(io::stdout(), "{line}");
}

/// Prints and makes the changes, and then asks `confirm`. If anything fails, all are undone.
/// Returns whether there was anything to do.
pub fn commit(
    kernel: &mut Kernel,
    mut changes: Vec<Change>,
    dry_run: bool,
    confirm: impl FnOnce(&mut Kernel) -> Result<()>,
) -> Result<bool> {
    changes.retain(|change| !change.is_idle());
    let shown = changes.iter().filter(|change| !change.is_private());
    let has_work = shown.clone().next().is_some();
    shown.for_each(say);
    if dry_run {
        return Ok(has_work);
    }
    let interruptions = SigSet::from_iter([Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM]);
    let usual = interruptions.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let mut made = Vec::new();
    let make = |change: Change| {
        change
            .make(kernel)
            .with_context(|| format!("cannot {change}"))?;
        made.push(change);
        Ok(())
    };
    let outcome = changes
        .into_iter()
        .try_for_each(make)
        .and_then(|()| confirm(kernel));
    let outcome = outcome.map_err(|error| error.context(undo(kernel, made)));
    usual.thread_set_mask()?;
    outcome.map(|()| has_work)
}

/// Returns how it went.
fn undo(kernel: &mut Kernel, made: Vec<Change>) -> String {
    let mut failure = |change: Change| {
        let error = change.make(kernel).err()?;
        Some(format!("`{change}` ({error:#})"))
    };
    let left: Vec<String> = made
        .into_iter()
        .rev()
        .filter_map(|it| failure(it.reversed()))
        .collect();
    match left.is_empty() {
        true => "nothing was changed".into(),
        false => format!("all was undone but for {}", left.join(", ")),
    }
}
