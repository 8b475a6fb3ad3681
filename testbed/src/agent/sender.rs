// SPDX-License-Identifier: GPL-2.0

//! The sending ends of a node's lasting connections.

use std::io::Read;

use anyhow::{Context, Result};
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use socket2::Socket;

use super::agenda::{nanos, Agenda};
use super::protocol::{Outgoing, Timing};
use super::sockets;

/// Seconds between the writes of an application that has a rate.
const PACE: f64 = 0.002;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    Start,
    Resume,
    Stop,
}

/// What an end waits for after its turn.
enum Next {
    Room,
    /// The receiver's word that it has everything.
    Confirmation,
    Time(f64),
    Nothing,
}

struct End<'a> {
    plan: &'a Outgoing,
    socket: Option<Socket>,
    sent: u64,
    /// What has come back of that.
    echoed: u64,
    /// Up to when the application's rate has been used.
    paced_until: f64,
}

impl End<'_> {
    /// Sends up to `bytes`, and returns how many.
    fn send(&mut self, bytes: u64, zeros: &[u8]) -> Result<u64> {
        let data = &zeros[..bytes.min(zeros.len() as u64) as usize];
        let written = sockets::taken(self.socket.as_ref().context("no socket")?.send(data))?;
        self.sent += written;
        Ok(written)
    }

    /// Reads what has come back, and adds the messages that it completes to `timings`.
    fn read_echo(&mut self, now: f64, timings: &mut Vec<Timing>) -> Result<()> {
        let mut socket = self.socket.as_ref().context("no socket")?;
        let before = self.echoed;
        self.echoed += sockets::taken(socket.read(&mut [0; 1 << 16]))?;
        let plan = self.plan;
        timings.extend(
            plan.load
                .timings(plan.connection, before..self.echoed, Some(now)),
        );
        Ok(())
    }

    /// What to wait for, with any echo.
    fn interest(&self, mut flags: EpollFlags, index: usize) -> EpollEvent {
        if self.plan.load.is_echo() {
            flags |= EpollFlags::EPOLLIN;
        }
        EpollEvent::new(flags, index as u64)
    }

    fn take_turn(&mut self, now: f64, zeros: &[u8]) -> Result<Next> {
        let load = &self.plan.load;
        if self.plan.connect.is_some() && self.sent == 0 && now < load.start {
            // Further subflows are made only once there has been data.
            self.send(1, zeros)?;
            return Ok(Next::Time(load.start));
        }
        if load.application.is_none() {
            return self.send_bulk(now, zeros);
        }
        while let Some((due, end)) = load.message_at(self.sent) {
            if nanos(due) > nanos(now) {
                return Ok(Next::Time(due));
            }
            self.send(end - self.sent, zeros)?;
            if self.sent < end {
                return Ok(Next::Room);
            }
        }
        Ok(Next::Nothing)
    }

    fn send_bulk(&mut self, now: f64, zeros: &[u8]) -> Result<Next> {
        let left = self
            .plan
            .load
            .size
            .map_or(u64::MAX, |size| size - self.sent);
        // An application that was held up does not make up for more than a moment.
        self.paced_until = self.paced_until.max(now - 10.0 * PACE);
        let offered = self.plan.rate.map_or(f64::MAX, |rate| {
            (now + PACE - self.paced_until) * rate / 8.0
        });
        let length = (offered as u64).min(left).min(zeros.len() as u64);
        let written = self.send(length, zeros)?;
        self.paced_until += self
            .plan
            .rate
            .map_or(0.0, |rate| written as f64 * 8.0 / rate);
        Ok(match self.plan.rate {
            _ if written == left => Next::Confirmation,
            Some(_) if written == length => Next::Time(now + PACE),
            _ => Next::Room,
        })
    }
}

pub struct Sender<'a> {
    ends: Vec<End<'a>>,
    /// Actions on ends.
    agenda: Agenda<(Action, usize)>,
    /// Complete transfers with their times. They stay open for one last sample.
    completed: Vec<(usize, f64)>,
    /// The echoes since the last sample.
    pub timings: Vec<Timing>,
}

impl<'a> Sender<'a> {
    pub fn new(outgoing: &'a [Outgoing]) -> Self {
        let (mut ends, mut agenda) = (Vec::new(), Agenda::default());
        for (index, plan) in outgoing
            .iter()
            .filter(|plan| !plan.load.is_series())
            .enumerate()
        {
            let start = plan.connect.unwrap_or(plan.load.start);
            agenda.add(start, (Action::Start, index));
            // The last messages are left to arrive.
            if plan.load.application.is_none() {
                agenda.add(plan.load.stop, (Action::Stop, index));
            }
            ends.push(End {
                plan,
                socket: None,
                sent: 0,
                echoed: 0,
                paced_until: plan.load.start,
            });
        }
        Self {
            ends,
            agenda,
            completed: Vec::new(),
            timings: Vec::new(),
        }
    }

    /// When [`Self::act`] is next due.
    pub fn next_action(&self) -> Option<f64> {
        self.agenda.next_time()
    }

    pub fn act(&mut self, now: f64, epoll: &Epoll) -> Result<()> {
        while let Some((action, index)) = self.agenda.take_due(now) {
            let end = &mut self.ends[index];
            let mut writable = end.interest(EpollFlags::EPOLLOUT, index);
            match (action, &end.socket) {
                (Action::Start, _) => {
                    epoll.add(end.socket.insert(sockets::connect(end.plan)?), writable)?
                }
                (Action::Resume, Some(socket)) => epoll.modify(socket, &mut writable)?,
                (Action::Resume, None) => {}
                (Action::Stop, _) => end.socket = None,
            }
        }
        Ok(())
    }

    pub fn on_ready(&mut self, index: usize, now: f64, epoll: &Epoll, zeros: &[u8]) -> Result<()> {
        let end = &mut self.ends[index];
        let (plan, Some(socket)) = (end.plan, &end.socket) else {
            return Ok(());
        };
        let broken = || format!("the connection to {} broke", plan.peer());
        if plan.load.size == Some(end.sent) {
            socket
                .take_error()?
                .map_or(Ok(()), Err)
                .with_context(broken)?;
            self.completed.push((index, now - plan.load.start));
            return Ok(epoll.delete(socket)?);
        }
        if plan.load.is_echo() {
            end.read_echo(now, &mut self.timings).with_context(broken)?;
        }
        let next = end.take_turn(now, zeros).with_context(broken)?;
        let socket = end.socket.as_ref().context("no socket")?;
        let await_only = |flags: EpollFlags| epoll.modify(socket, &mut end.interest(flags, index));
        match next {
            // An echo can give an end its turn while it is not waiting for room.
            Next::Room if plan.load.is_echo() => await_only(EpollFlags::EPOLLOUT)?,
            Next::Room => {}
            Next::Confirmation => await_only(EpollFlags::EPOLLIN)?,
            Next::Time(time) => {
                socket
                    .take_error()?
                    .map_or(Ok(()), Err)
                    .with_context(broken)?;
                await_only(EpollFlags::empty())?;
                self.agenda.add(time, (Action::Resume, index));
            }
            Next::Nothing if plan.load.is_echo() => await_only(EpollFlags::empty())?,
            Next::Nothing => epoll.delete(socket)?,
        }
        Ok(())
    }

    /// The messages whose echo has not come.
    pub fn unanswered(&self) -> impl Iterator<Item = Timing> + '_ {
        let echoing = self.ends.iter().filter(|end| end.plan.load.is_echo());
        echoing.flat_map(|end| {
            end.plan
                .load
                .timings(end.plan.connection, end.echoed..u64::MAX, None)
        })
    }

    /// Closes the connections that are complete, and returns them with the seconds that each took.
    pub fn close_complete(&mut self) -> Vec<(usize, f64)> {
        let close = |(index, time): (usize, f64)| {
            self.ends[index].socket = None;
            (self.ends[index].plan.connection, time)
        };
        self.completed.drain(..).map(close).collect()
    }
}
