// SPDX-License-Identifier: GPL-2.0

//! The receiving ends of a node's connections, where everything is timed.

use std::collections::{BTreeSet, HashMap};
use std::io::ErrorKind;
use std::net::SocketAddrV4;
use std::os::fd::AsRawFd;

use anyhow::{Context, Result};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use nix::sys::socket::{recv, setsockopt, sockopt, MsgFlags};
use socket2::Socket;

use super::protocol::{port, Incoming, Received, Sample, Timing, POLL_MILLIS};
use super::series::{read_header, Header};
use super::sockets;

/// Marks the tokens of receivers in an epoll set that senders share.
pub const TOKEN: u64 = 1 << 63;

/// A connection, or all those of a series.
struct End {
    plan: Incoming,
    /// It stays, as further subflows join through it.
    listener: Socket,
    received: u64,
    last_read: f64,
    longest_wait: f64,
}

impl End {
    /// For how long it has lacked data that is due.
    fn wait(&self, now: f64) -> f64 {
        let load = &self.plan.load;
        let wanted = match load.application {
            Some(_) => load.message_at(self.received).map(|(due, _)| (due, now)),
            None => (load.size != Some(self.received)).then_some((load.start, now.min(load.stop))),
        };
        wanted.map_or(0.0, |(from, to)| (to - from.max(self.last_read)).max(0.0))
    }

    /// The messages that end within the next `bytes`. Those that are echoed, their sender times.
    fn timings(&self, bytes: u64, read: Option<f64>) -> impl Iterator<Item = Timing> + '_ {
        let (plan, from) = (&self.plan, self.received);
        let bytes = if plan.load.is_echo() { 0 } else { bytes };
        plan.load
            .timings(plan.connection, from..from.saturating_add(bytes), read)
    }
}

struct Stream {
    end: usize,
    socket: Socket,
    header: Header,
    received: u64,
    echoed: u64,
}

impl Stream {
    /// Sends back as many bytes as it has read, and has `epoll` tell of room if some must wait.
    fn echo(&mut self, token: u64, epoll: &Epoll, zeros: &[u8]) -> Result<()> {
        let owed = (self.received - self.echoed).min(zeros.len() as u64) as usize;
        if owed > 0 {
            let sent = self
                .socket
                .send_with_flags(&zeros[..owed], MsgFlags::MSG_DONTWAIT.bits());
            // A sender that is gone shows at the next read.
            self.echoed += sockets::taken(sent).unwrap_or(0);
        }
        let mut wanted = EpollFlags::EPOLLIN;
        wanted.set(EpollFlags::EPOLLOUT, self.echoed < self.received);
        Ok(epoll.modify(&self.socket, &mut EpollEvent::new(wanted, token))?)
    }

    /// The bytes read, or `None` once the sender has reset the connection.
    fn read(&mut self, has_header: bool, sink: &mut [u8]) -> Option<u64> {
        let header = self
            .header
            .get_mut(self.received as usize..)
            .filter(|rest| has_header && !rest.is_empty());
        let (buffer, flags) = header.map_or((sink, MsgFlags::MSG_TRUNC), |rest| {
            (rest, MsgFlags::empty())
        });
        let bytes = match recv(
            self.socket.as_raw_fd(),
            buffer,
            flags | MsgFlags::MSG_DONTWAIT,
        ) {
            Err(Errno::EAGAIN | Errno::EINTR) => 0,
            Ok(0) | Err(_) => return None,
            Ok(bytes) => bytes as u64,
        };
        self.received += bytes;
        Some(bytes)
    }
}

pub struct Receiver {
    /// A listener's token is its index here.
    ends: Vec<End>,
    /// By their tokens, which follow the listeners'.
    streams: HashMap<u64, Stream>,
    accepted: u64,
    timings: Vec<Timing>,
    /// Never written: `MSG_TRUNC` discards the data.
    sink: Vec<u8>,
    /// A stream that is to bring more bytes than this is in `polled`, and not in the epoll set.
    poll_above: Option<u64>,
    polled: BTreeSet<u64>,
    next_poll: f64,
}

impl Receiver {
    pub fn listen(incoming: &[Incoming], poll_above: Option<u64>) -> Result<Self> {
        let listen = |plan: &Incoming| -> Result<End> {
            let address = SocketAddrV4::new(plan.address, port(plan.connection));
            let listener = sockets::open(plan.mptcp, &plan.cc)?;
            listener.set_reuse_address(true)?;
            if let Some(size) = plan.socket.rcvbuf {
                setsockopt(&listener, sockopt::RcvBufForce, &(size as usize))
                    .context("cannot set SO_RCVBUF")?;
            }
            listener
                .bind(&address.into())
                .with_context(|| format!("cannot listen on {address}"))?;
            listener.listen(if plan.load.is_series() { 4096 } else { 16 })?;
            Ok(End {
                plan: plan.clone(),
                listener,
                received: 0,
                last_read: 0.0,
                longest_wait: 0.0,
            })
        };
        Ok(Self {
            ends: incoming.iter().map(listen).collect::<Result<_>>()?,
            streams: HashMap::new(),
            accepted: 0,
            timings: Vec::new(),
            sink: vec![0; 64 << 20],
            poll_above,
            polled: BTreeSet::new(),
            next_poll: 0.0,
        })
    }

    pub fn register(&self, epoll: &Epoll) -> Result<()> {
        for (index, end) in (0..).zip(&self.ends) {
            epoll.add(
                &end.listener,
                EpollEvent::new(EpollFlags::EPOLLIN, TOKEN | index),
            )?;
        }
        Ok(())
    }

    pub fn on_ready(&mut self, token: u64, now: f64, epoll: &Epoll) -> Result<()> {
        let Some(stream) = self.streams.get_mut(&token) else {
            return self.accept((token & !TOKEN) as usize, epoll);
        };
        let end = &mut self.ends[stream.end];
        let is_series = end.plan.load.is_series();
        let bytes = match stream.read(is_series, &mut self.sink) {
            None => {
                self.streams.remove(&token);
                self.polled.remove(&token);
                return Ok(());
            }
            Some(bytes) => bytes,
        };
        if end.plan.load.is_echo() {
            stream.echo(token, epoll, &self.sink)?;
        }
        if bytes == 0 {
            return Ok(());
        }
        self.timings.extend(end.timings(bytes, Some(now)));
        end.longest_wait = end.longest_wait.max(end.wait(now));
        (end.received, end.last_read) = (end.received + bytes, now);

        let (due, size) = read_header(&stream.header);
        let whole = is_series && stream.received == size && size >= stream.header.len() as u64;
        if whole {
            self.timings.push(Timing {
                connection: end.plan.connection,
                due,
                size,
                read: Some(now),
            });
        }
        if whole || Some(end.received) == end.plan.load.size {
            // A sender that is gone needs no answer.
            let _ = stream.socket.send(b".");
        }
        let total = match end.plan.load.application {
            None => end.plan.load.size.unwrap_or(u64::MAX),
            Some(_) if is_series && stream.received >= stream.header.len() as u64 => size,
            Some(_) => 0,
        };
        let is_long = self
            .poll_above
            .is_some_and(|most| total.saturating_sub(stream.received) > most);
        if is_long && self.polled.insert(token) {
            epoll.delete(&stream.socket)?;
        } else if !is_long && self.polled.remove(&token) {
            epoll.add(&stream.socket, EpollEvent::new(EpollFlags::EPOLLIN, token))?;
        }
        Ok(())
    }

    /// Reads the long streams if that is due. Returns how many milliseconds it can then wait.
    pub fn poll(&mut self, now: f64, epoll: &Epoll) -> Result<u16> {
        if now >= self.next_poll {
            self.next_poll = now + f64::from(POLL_MILLIS) / 2e3;
            self.polled
                .clone()
                .into_iter()
                .try_for_each(|token| self.on_ready(token, now, epoll))?;
        }
        Ok(if self.polled.is_empty() {
            u16::MAX
        } else {
            POLL_MILLIS
        })
    }

    fn accept(&mut self, end: usize, epoll: &Epoll) -> Result<()> {
        let (socket, _) = match self.ends[end].listener.accept() {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::ConnectionAborted
                ) =>
            {
                return Ok(())
            }
            result => result.context("cannot accept a connection")?,
        };
        let plan = &self.ends[end].plan;
        if plan.load.is_echo() && plan.socket.nodelay {
            socket
                .set_tcp_nodelay(true)
                .context("cannot set TCP_NODELAY")?;
        }
        let token = TOKEN | (self.ends.len() as u64 + self.accepted);
        self.accepted += 1;
        epoll.add(&socket, EpollEvent::new(EpollFlags::EPOLLIN, token))?;
        self.streams.insert(
            token,
            Stream {
                end,
                socket,
                header: Header::default(),
                received: 0,
                echoed: 0,
            },
        );
        Ok(())
    }

    pub fn sample(&mut self, sample: &mut Sample) {
        sample.timings.append(&mut self.timings);
        for end in &mut self.ends {
            let ongoing = end.wait(sample.time);
            // A wait that the flow's end cut short is not reported again.
            if end.plan.load.application.is_none() && sample.time >= end.plan.load.stop {
                end.last_read = sample.time;
            }
            let wait = std::mem::take(&mut end.longest_wait).max(ongoing);
            sample.received.push(Received {
                connection: end.plan.connection,
                bytes: end.received,
                wait,
            });
        }
    }

    /// The messages that have not arrived.
    pub fn unread(&self) -> impl Iterator<Item = Timing> + '_ {
        self.ends.iter().flat_map(|end| end.timings(u64::MAX, None))
    }
}
