// SPDX-License-Identifier: GPL-2.0

//! The sending ends of a node's connections.

use std::collections::{BTreeSet, HashMap};
use std::io::ErrorKind;
use std::net::SocketAddrV4;
use std::time::Duration;

use anyhow::{ensure, Context, Result};
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use socket2::Socket;

use super::protocol::{port, Outgoing, Sample, Subflow};
use super::sockets::{self, Diagnostics};

/// Seconds between the writes of an application that has a rate.
const PACE: f64 = 0.002;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    Start,
    Resume,
    Stop,
}

struct End<'a> {
    plan: &'a Outgoing,
    socket: Option<Socket>,
    sent: u64,
    /// Up to when the application's rate has been used.
    paced_until: f64,
}

pub struct Sender<'a> {
    ends: Vec<End<'a>>,
    by_destination: HashMap<SocketAddrV4, usize>,
    /// Actions on ends, by their time in nanoseconds.
    agenda: BTreeSet<(u64, Action, usize)>,
    /// Complete transfers with their times. They stay open for one last sample.
    completed: Vec<(usize, f64)>,
    diagnostics: Option<Diagnostics>,
    zeros: Vec<u8>,
}

fn nanos(seconds: f64) -> u64 {
    (seconds * 1e9) as u64
}

fn destination(plan: &Outgoing) -> SocketAddrV4 {
    SocketAddrV4::new(plan.destination, port(plan.connection))
}

impl<'a> Sender<'a> {
    pub fn new(outgoing: &'a [Outgoing]) -> Result<Self> {
        let actions = |(index, plan): (usize, &Outgoing)| {
            [
                (
                    nanos(plan.connect.unwrap_or(plan.start)),
                    Action::Start,
                    index,
                ),
                (nanos(plan.stop), Action::Stop, index),
            ]
        };
        let end = |plan: &'a Outgoing| End {
            plan,
            socket: None,
            sent: 0,
            paced_until: plan.start,
        };
        Ok(Self {
            ends: outgoing.iter().map(end).collect(),
            by_destination: outgoing.iter().map(destination).zip(0..).collect(),
            agenda: outgoing.iter().enumerate().flat_map(actions).collect(),
            completed: Vec::new(),
            diagnostics: (!outgoing.is_empty()).then(Diagnostics::open).transpose()?,
            zeros: vec![0; 4 << 20],
        })
    }

    /// When [`Self::act`] is next due.
    pub fn next_action(&self) -> Option<f64> {
        self.agenda.first().map(|action| action.0 as f64 / 1e9)
    }

    pub fn act(&mut self, now: f64, epoll: &Epoll) -> Result<()> {
        while let Some(&(at, action, index)) = self.agenda.first().filter(|a| a.0 <= nanos(now)) {
            self.agenda.remove(&(at, action, index));
            let end = &mut self.ends[index];
            let mut writable = EpollEvent::new(EpollFlags::EPOLLOUT, index as u64);
            match (action, &end.socket) {
                (Action::Start, _) => epoll.add(end.socket.insert(connect(end.plan)?), writable)?,
                (Action::Resume, Some(socket)) => epoll.modify(socket, &mut writable)?,
                (Action::Resume, None) => {}
                (Action::Stop, _) => end.socket = None,
            }
        }
        Ok(())
    }

    pub fn on_ready(&mut self, index: usize, now: f64, epoll: &Epoll) -> Result<()> {
        let end = &mut self.ends[index];
        let (plan, Some(socket)) = (end.plan, &end.socket) else {
            return Ok(());
        };
        let broken = || format!("the connection to {} broke", destination(plan));
        let left = plan.size.map_or(u64::MAX, |size| size - end.sent);
        if left == 0 {
            // All that can wake us now is the receiver's word that it has everything.
            socket
                .take_error()?
                .map_or(Ok(()), Err)
                .with_context(broken)?;
            self.completed.push((index, now - plan.start));
            return Ok(epoll.delete(socket)?);
        }

        if plan.connect.is_some() && end.sent == 0 && now < plan.start {
            // Further subflows are made only once there has been data.
            end.sent = socket.send(&[0]).with_context(broken)? as u64;
            self.agenda
                .insert((nanos(plan.start), Action::Resume, index));
            let mut nothing = EpollEvent::new(EpollFlags::empty(), index as u64);
            return Ok(epoll.modify(socket, &mut nothing)?);
        }

        // An application that was held up does not make up for more than a moment.
        end.paced_until = end.paced_until.max(now - 10.0 * PACE);
        let offered = plan
            .rate
            .map_or(f64::MAX, |rate| (now + PACE - end.paced_until) * rate / 8.0);
        let length = (offered as u64).min(left).min(self.zeros.len() as u64) as usize;
        let written = match socket.send(&self.zeros[..length]) {
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                0
            }
            result => result.with_context(broken)?,
        };
        end.sent += written as u64;
        let await_only =
            |flags: EpollFlags| epoll.modify(socket, &mut EpollEvent::new(flags, index as u64));
        if written as u64 == left {
            await_only(EpollFlags::EPOLLIN)?;
        } else if let Some(rate) = plan.rate {
            end.paced_until += written as f64 * 8.0 / rate;
            if written == length {
                await_only(EpollFlags::empty())?;
                self.agenda
                    .insert((nanos(now + PACE), Action::Resume, index));
            }
        }
        Ok(())
    }

    pub fn sample(&mut self, sample: &mut Sample) -> Result<()> {
        let Some(diagnostics) = &mut self.diagnostics else {
            return Ok(());
        };
        for socket in diagnostics.established()? {
            let Some(&index) = self.by_destination.get(&socket.destination) else {
                continue;
            };
            let plan = self.ends[index].plan;
            let path = plan
                .sources
                .iter()
                .position(|&source| source == socket.source);
            let path =
                path.with_context(|| format!("a stray subflow came from {}", socket.source))?;
            // Without ECN, DCTCP calls itself dctcp-reno.
            let cc = socket.cc.strip_suffix("-reno").unwrap_or(&socket.cc);
            ensure!(cc == plan.cc, "a subflow runs {cc} in place of {}", plan.cc);
            sample.subflows.push(Subflow {
                connection: plan.connection,
                path,
                state: socket.state,
            });
        }
        for (index, time) in self.completed.drain(..) {
            self.ends[index].socket = None;
            sample
                .completed
                .push((self.ends[index].plan.connection, time));
        }
        Ok(())
    }
}

fn connect(plan: &Outgoing) -> Result<Socket> {
    let socket = sockets::open(plan.mptcp, &plan.cc)?;
    socket.set_mark(plan.mark)?;
    socket.set_linger(Some(Duration::ZERO))?;
    socket.bind(&SocketAddrV4::new(plan.sources[0], 0).into())?;
    match socket.connect(&destination(plan).into()) {
        Err(error) if error.raw_os_error() != Some(nix::libc::EINPROGRESS) => {
            Err(error).with_context(|| format!("cannot connect to {}", destination(plan)))
        }
        _ => Ok(socket),
    }
}
