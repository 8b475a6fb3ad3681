// SPDX-License-Identifier: GPL-2.0

//! The sending end of a series: transfers that each have a new connection.
//!
//! A transfer begins with a [`header`], and the receiver answers its last byte. One that has a lead
//! sends all but the last byte of its header at once, as subflows are made only after data.

use std::collections::HashMap;
use std::io::{self, IoSlice};

use anyhow::Result;
use fastrand::Rng;
use nix::sys::epoll::{Epoll, EpollEvent, EpollFlags};
use socket2::Socket;

use super::agenda::{nanos, Agenda};
use super::protocol::{Outgoing, Timing};
use super::sockets;
use crate::scenario::{Application, Arrivals, Sizes, MIN_TIMED_SIZE};

/// Marks the tokens of transfers in an epoll set that others share.
pub const TOKEN: u64 = 1 << 62;

pub type Header = [u8; MIN_TIMED_SIZE as usize];

fn header(timing: &Timing) -> Header {
    ((u128::from(timing.due.to_bits()) << 64) | u128::from(timing.size)).to_be_bytes()
}

/// When the transfer was due, and its size.
pub fn read_header(header: &Header) -> (f64, u64) {
    let both = u128::from_be_bytes(*header);
    (f64::from_bits((both >> 64) as u64), both as u64)
}

struct Source<'a> {
    plan: &'a Outgoing,
    arrivals: Arrivals,
    sizes: &'a Sizes,
    lead: f64,
    random: Rng,
    /// Infinite while a sequence waits for its transfer.
    next: f64,
}

impl Source<'_> {
    /// The time from one transfer's start to the next one's, where that is known in advance.
    fn gap(&mut self) -> Option<f64> {
        match self.arrivals {
            Arrivals::Poisson { per_second } => Some(-(1.0 - self.random.f64()).ln() / per_second),
            Arrivals::Sequential { .. } => None,
        }
    }

    fn due(&self) -> Option<f64> {
        (self.next + self.lead < self.plan.load.stop).then_some(self.next)
    }
}

struct Transfer {
    source: usize,
    timing: Timing,
    socket: Socket,
    sent: u64,
}

impl Transfer {
    fn is_early(&self, now: f64) -> bool {
        nanos(now) < nanos(self.timing.due)
    }

    /// Sends what it can. Returns whether the receiver has confirmed it all.
    fn advance(&mut self, now: f64, zeros: &[u8]) -> io::Result<bool> {
        if self.sent == self.timing.size {
            return self.socket.take_error()?.map_or(Ok(true), Err);
        }
        let header = header(&self.timing);
        let end = match self.is_early(now) {
            true => MIN_TIMED_SIZE - 1,
            false => self.timing.size,
        };
        let header = &header[..header.len().min(end as usize)];
        let header = header.get(self.sent as usize..).unwrap_or_default();
        let body = (end - self.sent - header.len() as u64).min(zeros.len() as u64);
        let parts = [header, &zeros[..body as usize]].map(IoSlice::new);
        self.sent += sockets::taken(self.socket.send_vectored(&parts))?;
        Ok(false)
    }
}

#[derive(Default)]
pub struct Series<'a> {
    sources: Vec<Source<'a>>,
    /// By their tokens.
    transfers: HashMap<u64, Transfer>,
    begun: u64,
    /// The tokens of those that wait out their lead.
    waiting: Agenda<u64>,
    /// Sockets that stay open for one last sample.
    complete: Vec<Socket>,
    broken: Vec<Timing>,
}

impl<'a> Series<'a> {
    pub fn new(outgoing: &'a [Outgoing]) -> Self {
        let source = |plan: &'a Outgoing| {
            let Some(Application::Series {
                arrivals,
                sizes,
                lead,
            }) = &plan.load.application
            else {
                return None;
            };
            let (random, next) = (Rng::with_seed(plan.seed), plan.load.start);
            let mut source = Source {
                plan,
                arrivals: *arrivals,
                sizes,
                lead: *lead,
                random,
                next,
            };
            source.next += source.gap().unwrap_or(0.0);
            Some(source)
        };
        Self {
            sources: outgoing.iter().filter_map(source).collect(),
            ..Self::default()
        }
    }

    /// When [`Self::act`] is next due.
    pub fn next_action(&self) -> Option<f64> {
        let openings = self.sources.iter().filter_map(Source::due);
        openings.chain(self.waiting.next_time()).reduce(f64::min)
    }

    pub fn act(&mut self, now: f64, epoll: &Epoll) -> Result<()> {
        while let Some(token) = self.waiting.take_due(now) {
            if let Some(transfer) = self.transfers.get(&token) {
                epoll.modify(
                    &transfer.socket,
                    &mut EpollEvent::new(EpollFlags::EPOLLOUT, token),
                )?;
            }
        }
        for (index, source) in self.sources.iter_mut().enumerate() {
            while source.due().is_some_and(|due| due <= now) {
                let size =
                    (source.sizes.quantile(source.random.f64()).round() as u64).max(MIN_TIMED_SIZE);
                source.next += source.gap().unwrap_or(f64::INFINITY);
                let (socket, token) = (sockets::connect(source.plan)?, TOKEN | self.begun);
                self.begun += 1;
                epoll.add(&socket, EpollEvent::new(EpollFlags::EPOLLOUT, token))?;
                let timing = Timing {
                    connection: source.plan.connection,
                    due: now + source.lead,
                    size,
                    read: None,
                };
                self.transfers.insert(
                    token,
                    Transfer {
                        source: index,
                        timing,
                        socket,
                        sent: 0,
                    },
                );
            }
        }
        Ok(())
    }

    pub fn on_ready(&mut self, token: u64, now: f64, epoll: &Epoll, zeros: &[u8]) -> Result<()> {
        let Some(mut transfer) = self.transfers.remove(&token) else {
            return Ok(());
        };
        match transfer.advance(now, zeros) {
            Ok(false) => {
                let is_early = transfer.is_early(now);
                if is_early {
                    self.waiting.add(transfer.timing.due, token);
                }
                if is_early || transfer.sent == transfer.timing.size {
                    epoll.modify(
                        &transfer.socket,
                        &mut EpollEvent::new(EpollFlags::EPOLLIN, token),
                    )?;
                }
                self.transfers.insert(token, transfer);
                return Ok(());
            }
            Ok(true) => {
                epoll.delete(&transfer.socket)?;
                self.complete.push(transfer.socket);
            }
            // A network may well be bad enough to break a connection.
            Err(_) => self.broken.push(transfer.timing),
        }
        let source = &mut self.sources[transfer.source];
        if let Arrivals::Sequential { pause } = source.arrivals {
            source.next = now + pause;
        }
        Ok(())
    }

    pub fn close_complete(&mut self) {
        self.complete.clear();
    }

    /// The transfers that no receiver has confirmed.
    pub fn unconfirmed(&self) -> impl Iterator<Item = Timing> + '_ {
        let open = self.transfers.values().map(|transfer| transfer.timing);
        self.broken.iter().copied().chain(open)
    }
}
