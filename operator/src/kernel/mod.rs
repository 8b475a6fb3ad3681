// SPDX-License-Identifier: GPL-2.0

//! Reading and setting the kernel's state, in our own network namespace.

pub mod modules;
pub mod path_manager;
pub mod programs;
pub mod routing;
pub mod schedulers;
pub mod sockets;
pub mod sysctl;

use std::fs;
use std::net::{SocketAddr, ToSocketAddrs};
use std::os::unix::net::UnixDatagram;

use anyhow::{ensure, Context, Result};
use nix::sys::socket::getsockopt;
use nix::{getsockopt_impl, libc, sockopt_impl};

use path_manager::PathManager;
use routing::Routing;

pub const NO_MPTCP: &str = "this kernel was built without MPTCP (CONFIG_MPTCP)";

pub struct Kernel {
    pub routing: Routing,
    pub paths: PathManager,
}

impl Kernel {
    pub fn open() -> Result<Self> {
        ensure!(has_mptcp(), NO_MPTCP);
        Ok(Self {
            routing: Routing::open()?,
            paths: PathManager::open()?,
        })
    }
}

pub fn has_mptcp() -> bool {
    sysctl::get(sysctl::ENABLED).is_ok()
}

pub fn require_root() -> Result<()> {
    ensure!(
        nix::unistd::geteuid().is_root(),
        "this needs root; run it with sudo"
    );
    Ok(())
}

/// Whether the files in /etc are meant for this namespace.
pub fn is_main_namespace() -> bool {
    let of = |process: &str| fs::read_link(format!("/proc/{process}/ns/net")).ok();
    of("1").is_none_or(|first| Some(first) == of("self"))
}

/// A number that no other namespace has until a reboot.
pub fn namespace_cookie() -> Result<usize> {
    /// `SO_NETNS_COOKIE`.
    const OPTION: i32 = 71;
    sockopt_impl!(
        Cookie,
        GetOnly,
        libc::SOL_SOCKET,
        OPTION,
        usize,
        nix::sys::socket::sockopt::GetStruct<usize>
    );
    Ok(getsockopt(&UnixDatagram::unbound()?, Cookie)?)
}

pub fn resolve(peer: &str) -> Result<Vec<SocketAddr>> {
    let found = peer.to_socket_addrs();
    let found = found
        .with_context(|| format!("cannot find `{peer}`, which must be HOST:PORT or [IPV6]:PORT"))?;
    Ok(found.collect())
}
