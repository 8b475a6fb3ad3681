// SPDX-License-Identifier: GPL-2.0

//! The receiving ends of a node's connections.

use std::net::SocketAddrV4;
use std::os::fd::AsRawFd;

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use nix::sys::socket::{recv, MsgFlags};
use socket2::Socket;

use super::protocol::{port, Incoming};
use super::sockets;

/// Marks the tokens of receivers in an epoll set that senders share.
pub const TOKEN: u64 = 1 << 32;

enum Stage {
    Listening(Socket),
    /// The listener stays, as further subflows join through it.
    Reading {
        _listener: Socket,
        stream: Socket,
    },
    Closed,
}

struct End {
    plan: Incoming,
    stage: Stage,
    received: u64,
}

pub struct Receiver {
    ends: Vec<End>,
    /// Never written: `MSG_TRUNC` discards the data.
    buffer: Vec<u8>,
}

impl Receiver {
    pub fn listen(incoming: &[Incoming]) -> Result<Self> {
        let listen = |plan: &Incoming| -> Result<End> {
            let address = SocketAddrV4::new(plan.address, port(plan.connection));
            let socket = sockets::open(plan.mptcp, &plan.cc)?;
            socket.set_reuse_address(true)?;
            socket
                .bind(&address.into())
                .with_context(|| format!("cannot listen on {address}"))?;
            socket.listen(16)?;
            Ok(End {
                plan: plan.clone(),
                stage: Stage::Listening(socket),
                received: 0,
            })
        };
        Ok(Self {
            ends: incoming.iter().map(listen).collect::<Result<_>>()?,
            buffer: vec![0; 64 << 20],
        })
    }

    pub fn register(&self, epoll: &Epoll) -> Result<()> {
        for (index, end) in (0..).zip(&self.ends) {
            if let Stage::Listening(socket) = &end.stage {
                epoll.add(socket, EpollEvent::new(EpollFlags::EPOLLIN, TOKEN | index))?;
            }
        }
        Ok(())
    }

    pub fn on_ready(&mut self, token: u64, epoll: &Epoll) -> Result<()> {
        let end = &mut self.ends[(token & !TOKEN) as usize];
        end.stage = match std::mem::replace(&mut end.stage, Stage::Closed) {
            Stage::Listening(listener) => {
                let (stream, _) = listener.accept()?;
                epoll.delete(&listener)?;
                epoll.add(&stream, EpollEvent::new(EpollFlags::EPOLLIN, token))?;
                Stage::Reading {
                    _listener: listener,
                    stream,
                }
            }
            Stage::Reading { _listener, stream } => {
                let flags = MsgFlags::MSG_TRUNC | MsgFlags::MSG_DONTWAIT;
                match recv(stream.as_raw_fd(), &mut self.buffer, flags) {
                    Err(Errno::EAGAIN | Errno::EINTR) => {}
                    // A sender stops with a reset, so that nothing queued follows.
                    Ok(0) | Err(_) => return Ok(()),
                    Ok(bytes) => {
                        end.received += bytes as u64;
                        if Some(end.received) == end.plan.size {
                            stream.send(b".")?;
                        }
                    }
                }
                Stage::Reading { _listener, stream }
            }
            Stage::Closed => Stage::Closed,
        };
        Ok(())
    }

    /// The bytes read so far on each connection.
    pub fn received(&self) -> Vec<(usize, u64)> {
        self.ends
            .iter()
            .map(|end| (end.plan.connection, end.received))
            .collect()
    }
}
