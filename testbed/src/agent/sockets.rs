// SPDX-License-Identifier: GPL-2.0

//! Opening sockets, and reading every subflow's state through `linux/inet_diag.h`.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::time::Duration;

use anyhow::{bail, Context, Result};
use mptcp_cc_netlink::diag::{self, TcpInfo};
use mptcp_cc_netlink::Netlink;
use nix::libc;
use nix::sys::socket::{setsockopt, sockopt};
use socket2::{Domain, Protocol, Socket, Type};

use super::protocol::{Outgoing, TcpState};

/// A non-blocking socket under the algorithm `cc`.
pub fn open(mptcp: bool, cc: &str) -> Result<Socket> {
    let protocol = if mptcp {
        Protocol::MPTCP
    } else {
        Protocol::TCP
    };
    let socket = Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), Some(protocol));
    let socket = socket.context("cannot open a socket")?;
    let chosen = socket.set_tcp_congestion(cc.as_bytes());
    chosen.with_context(|| {
        format!("this kernel does not offer `{cc}`; is tcp_{cc}.ko built and installed?")
    })?;
    Ok(socket)
}

/// Begins a connection. Closing it resets it, so that nothing queued follows.
pub fn connect(plan: &Outgoing) -> Result<Socket> {
    let socket = open(plan.mptcp, &plan.cc)?;
    socket.set_mark(plan.mark)?;
    socket.set_linger(Some(Duration::ZERO))?;
    if let Some(size) = plan.socket.sndbuf {
        // The plain option is capped by `net.core.wmem_max`.
        setsockopt(&socket, sockopt::SndBufForce, &(size as usize))
            .context("cannot set SO_SNDBUF")?;
    }
    if let Some(size) = plan.socket.notsent_lowat {
        socket
            .set_tcp_notsent_lowat(size)
            .context("cannot set TCP_NOTSENT_LOWAT")?;
    }
    if plan.socket.nodelay {
        socket
            .set_tcp_nodelay(true)
            .context("cannot set TCP_NODELAY")?;
    }
    socket.bind(&SocketAddrV4::new(plan.sources[plan.first_path], 0).into())?;
    match socket.connect(&plan.peer().into()) {
        Err(error) if error.raw_os_error() != Some(libc::EINPROGRESS) => {
            Err(error).with_context(|| format!("cannot connect to {}", plan.peer()))
        }
        _ => Ok(socket),
    }
}

/// The bytes that a send took, which are none if it has to wait.
pub fn taken(sent: io::Result<usize>) -> io::Result<u64> {
    match sent {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(0)
        }
        other => other.map(|bytes| bytes as u64),
    }
}

/// An established TCP socket, which may be a subflow.
pub struct Established {
    /// No other socket has had it.
    pub cookie: u64,
    pub source: Ipv4Addr,
    pub destination: SocketAddrV4,
    pub cc: String,
    pub state: TcpState,
}

pub struct Diagnostics(Netlink);

impl Diagnostics {
    pub fn open() -> Result<Self> {
        let netlink = Netlink::open(netlink_sys::protocols::NETLINK_SOCK_DIAG);
        Ok(Self(netlink.context("cannot open a netlink socket")?))
    }

    pub fn established(&mut self) -> Result<Vec<Established>> {
        let all = diag::Socket::all(&mut self.0, diag::INET, diag::TCP, &[diag::ESTABLISHED]);
        let all = all.context("cannot list TCP sockets (is CONFIG_INET_DIAG set?)")?;
        all.iter().map(read).collect()
    }
}

fn read(socket: &diag::Socket) -> Result<Established> {
    let ([SocketAddr::V4(source), SocketAddr::V4(destination)], Some::<TcpInfo>(info)) =
        (socket.ends(), socket.info()?)
    else {
        bail!("the kernel does not describe its TCP sockets");
    };
    Ok(Established {
        cookie: socket.cookie(),
        source: *source.ip(),
        destination,
        cc: socket.congestion_control()?,
        state: TcpState {
            bytes_acked: info.bytes_acked,
            window: info.snd_cwnd,
            threshold: info.snd_ssthresh,
            rtt_us: info.rtt,
            retransmissions: info.total_retrans,
            segments_sent: info.data_segs_out,
            alpha: socket.dctcp_alpha()?,
            ..TcpState::default()
        },
    })
}
