// SPDX-License-Identifier: GPL-2.0

//! A trial connection.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use socket2::{Domain, Protocol, Socket, Type};

use super::Findings;
use crate::kernel::path_manager::Endpoint;
use crate::kernel::sockets::Sockets;
use crate::kernel::Kernel;

/// For the handshake, and then for the joins. Each may need its SYN sent twice more.
const PATIENCE: Duration = Duration::from_secs(4);
const POLL: Duration = Duration::from_millis(100);

enum Outcome {
    FellBack,
    Closed,
    /// The local addresses of its subflows.
    Open(Vec<IpAddr>),
}

fn connect(peer: &SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(
        Domain::for_address(*peer),
        Type::STREAM,
        Some(Protocol::MPTCP),
    )?;
    socket.connect_timeout(&(*peer).into(), PATIENCE)?;
    // No subflow joins until data has been acknowledged.
    socket.send(b"\n")?;
    Ok(socket)
}

fn look(local: Option<SocketAddr>) -> Result<Outcome> {
    let sockets = Sockets::read()?;
    let connection = sockets
        .connections()
        .find(|it| Some(it.common.local) == local);
    Ok(match connection {
        Some(it) if it.has_fallen_back() => Outcome::FellBack,
        Some(it) => Outcome::Open(
            sockets
                .subflows(it)
                .map(|it| it.common.local.ip())
                .collect(),
        ),
        // The kernel does not list a connection that fell back in its handshake.
        None if sockets.tcp.iter().any(|it| Some(it.common.local) == local) => Outcome::FellBack,
        None => Outcome::Closed,
    })
}

pub fn check(findings: &mut Findings, kernel: &mut Kernel, peers: &[SocketAddr]) -> Result<()> {
    let mut failures = Vec::new();
    let attempt = |peer: &SocketAddr| {
        let socket = connect(peer).map_err(|error| failures.push(format!("{peer} ({error})")));
        socket.ok().map(|socket| (*peer, socket))
    };
    let Some((peer, socket)) = peers.iter().find_map(attempt) else {
        let cure = "start the server; if the default route's link is dead, `mptcp-cc links --watch` moves the route";
        findings.fault(
            "peer",
            format!("cannot connect to {}", failures.join(" or ")),
            cure,
        );
        return Ok(());
    };
    let mut expected = kernel.paths.endpoints()?;
    expected.retain(|it| it.opens_subflows() && it.address.is_ipv6() == peer.is_ipv6());
    let (local, start, mut joined) = (socket.local_addr()?.as_socket(), Instant::now(), Vec::new());
    loop {
        thread::sleep(POLL);
        let is_closed = match look(local)? {
            Outcome::FellBack => {
                let cure = "run the server under `mptcpize`; if it is, a middlebox on the first link strips MPTCP, so choose another --opener";
                findings.fault(
                    "fallback",
                    format!("the connection to {peer} fell back to plain TCP"),
                    cure,
                );
                return Ok(());
            }
            Outcome::Closed => true,
            Outcome::Open(addresses) => {
                joined.extend(addresses);
                false
            }
        };
        expected.retain(|it| !joined.contains(&it.address));
        // The first data may yet show that options do not get through.
        if is_closed
            || start.elapsed()
                > if expected.is_empty() {
                    PATIENCE / 4
                } else {
                    PATIENCE
                }
        {
            report_joins(findings, peer, &expected, is_closed);
            return Ok(());
        }
    }
}

fn report_joins(findings: &mut Findings, peer: SocketAddr, missing: &[Endpoint], is_closed: bool) {
    if is_closed && !missing.is_empty() {
        return findings.note(
            "join",
            format!("{peer} ended the connection before all links could join"),
        );
    }
    for endpoint in missing {
        let name = endpoint
            .device
            .map_or(String::new(), |device| format!(" on {device}"));
        let cure = "see that the link reaches the server and passes MPTCP options, that the server has run \
                    `mptcp-cc enable` for its limits, and that its program keeps listening";
        findings.fault(
            "join",
            format!("no subflow from {}{name} joined {peer}", endpoint.address),
            cure,
        );
    }
}
