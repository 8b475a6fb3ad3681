// SPDX-License-Identifier: GPL-2.0

//! Processes, from /proc. Any of them may end while it is being read.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use super::sockets::Common;

fn entries(directory: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}

fn text(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into()
}

fn processes() -> impl Iterator<Item = (PathBuf, String)> {
    let is_process = |path: &PathBuf| {
        path.to_str()
            .is_some_and(|it| it.ends_with(|c: char| c.is_ascii_digit()))
    };
    entries("/proc").filter(is_process).map(|process| {
        let name = text(process.join("comm"));
        (process, name.strip_suffix('\n').unwrap_or(&name).into())
    })
}

/// The names of programs, by the inodes of their sockets.
pub struct Programs(HashMap<u32, String>);

impl Programs {
    pub fn read() -> Self {
        let inode = |descriptor: PathBuf| {
            let target = fs::read_link(descriptor).ok()?;
            target
                .to_str()?
                .strip_prefix("socket:[")?
                .strip_suffix(']')?
                .parse::<u32>()
                .ok()
        };
        let sockets = |(process, name): (PathBuf, String)| {
            entries(process.join("fd"))
                .filter_map(inode)
                .map(move |inode| (inode, name.clone()))
        };
        Self(processes().flat_map(sockets).collect())
    }

    pub fn of(&self, socket: &Common) -> Option<&str> {
        self.0.get(&socket.inode).map(String::as_str)
    }

    /// Their programs, each once, and safe for a terminal. `None` if there are none.
    pub fn list<'a>(&self, sockets: impl Iterator<Item = &'a Common>) -> Option<String> {
        let describe = |socket: &Common| {
            let name = self.of(socket)?.escape_debug();
            Some(match socket.is_listening {
                true => format!("{name} (port {})", socket.local.port()),
                false => name.to_string(),
            })
        };
        let names: BTreeSet<String> = sockets.filter_map(describe).collect();
        (!names.is_empty()).then(|| Vec::from_iter(names).join(", "))
    }
}

/// A daemon that sets endpoints, if one runs.
pub fn endpoint_manager() -> Option<String> {
    let mut names = processes().map(|(_, name)| name);
    names.find(|name| ["NetworkManager", "mptcpd"].contains(&name.as_str()))
}

/// Our own address and the client's, if we run under ssh. sudo hides that from us, but not from itself.
pub fn ssh_session() -> Option<(IpAddr, IpAddr)> {
    let parent = |process: &String| {
        let status = text(format!("/proc/{process}/status"));
        Some(
            status
                .lines()
                .find_map(|line| line.strip_prefix("PPid:"))?
                .trim()
                .to_owned(),
        )
    };
    std::iter::successors(Some("self".to_owned()), parent).find_map(|process| {
        let environment = text(format!("/proc/{process}/environ"));
        let value = environment
            .split('\0')
            .find_map(|it| it.strip_prefix("SSH_CONNECTION="))?;
        let word = |index: usize| value.split(' ').nth(index)?.parse::<IpAddr>().ok();
        word(2).zip(word(0))
    })
}
