// SPDX-License-Identifier: GPL-2.0

//! `links --watch`.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{ensure, Result};
use socket2::{Domain, Socket, Type};

use super::plan::Uplink;
use super::{keeps_session, survey, Options};
use crate::change::{self, say};
use crate::kernel::routing::Address;
use crate::kernel::{self, Kernel};
use crate::store;

const PERIOD: Duration = Duration::from_secs(1);
/// Enough for a second SYN, or for a geostationary link with a queue.
const PATIENCE: Duration = Duration::from_millis(1500);
/// A link changes its state after this many checks in a row. A dead one is so found within 4 s.
const CHECKS: u8 = 2;
/// TCP's retries back off about as long as an outage has lasted. So after this a link loses its
/// endpoint, whose return brings new subflows at once.
const LONG_OUTAGE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default)]
struct Health {
    dead_since: Option<Instant>,
    /// The latest checks that said otherwise.
    doubts: u8,
}

#[derive(Debug, PartialEq)]
enum News {
    Died,
    Returned { after: Duration },
}

impl Health {
    fn note(&mut self, answered: bool, now: Instant) -> Option<News> {
        self.doubts = if answered == self.dead_since.is_some() {
            self.doubts + 1
        } else {
            0
        };
        if self.doubts < CHECKS {
            return None;
        }
        let before = std::mem::replace(
            self,
            Self {
                dead_since: (!answered).then_some(now),
                doubts: 0,
            },
        );
        Some(
            before
                .dead_since
                .map_or(News::Died, |since| News::Returned { after: now - since }),
        )
    }
}

fn knock(from: &Address, peer: &SocketAddr) -> io::Result<()> {
    let socket = Socket::new(Domain::for_address(*peer), Type::STREAM, None)?;
    socket.bind_device(Some(from.device.to_string().as_bytes()))?;
    socket.bind(&SocketAddr::new(from.address, 0).into())?;
    // A reset leaves no state at either end.
    socket.set_linger(Some(Duration::ZERO))?;
    socket.connect_timeout(&(*peer).into(), PATIENCE)
}

/// Whether each link reaches the peer, from any of its addresses. All are tried at once.
fn check(uplinks: &[Uplink], addresses: &[Address], peers: &[SocketAddr]) -> Vec<bool> {
    let answers = |from: &Address| {
        let peer = peers
            .iter()
            .find(|peer| peer.is_ipv6() == from.address.is_ipv6());
        let outcome = peer.map(|peer| knock(from, peer).map_err(|error| error.kind()));
        matches!(outcome, Some(Ok(()) | Err(ErrorKind::ConnectionRefused)))
    };
    thread::scope(|scope| {
        let start = |uplink: &Uplink| -> Vec<_> {
            let own = addresses
                .iter()
                .filter(|it| Some(it.device) == uplink.device && !it.is_minor);
            own.map(|from| scope.spawn(|| answers(from))).collect()
        };
        let tries: Vec<Vec<_>> = uplinks.iter().map(start).collect();
        let any = |tries: Vec<thread::ScopedJoinHandle<bool>>| {
            tries.into_iter().any(|it| it.join().unwrap_or(false))
        };
        tries.into_iter().map(any).collect()
    })
}

struct Watcher<'a> {
    options: &'a Options,
    health: Vec<Health>,
    /// What was said in the last pass, and is not said again.
    said: Vec<String>,
}

impl Watcher<'_> {
    /// Living links before dead ones, metered ones last, and otherwise as the operator said.
    fn openers(&self, uplinks: &[Uplink]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..uplinks.len()).collect();
        order.sort_by_key(|&index| {
            let is_chosen = Some(&uplinks[index].name) == self.options.opener.as_ref();
            (
                self.health[index].dead_since.is_some(),
                uplinks[index].is_metered,
                !is_chosen,
            )
        });
        order
    }

    /// Brings the kernel up to date. Gives what is worth saying.
    fn apply(&self, kernel: &mut Kernel) -> Result<Vec<String>> {
        let (_lock, mut uplinks) = (store::lock(self.options.dry_run)?, self.options.uplinks());
        // If none answers, the fault may be the peer's, and connections need their last subflows.
        let any_lives = self.health.iter().any(|it| it.dead_since.is_none());
        for (uplink, health) in uplinks.iter_mut().zip(&self.health) {
            uplink.is_withdrawn = any_lives
                && health
                    .dead_since
                    .is_some_and(|since| since.elapsed() >= LONG_OUTAGE);
        }
        let plan = survey(kernel, &uplinks, &self.openers(&uplinks))?;
        let confirm = keeps_session(kernel);
        change::commit(kernel, plan.changes, self.options.dry_run, confirm)?;
        Ok([plan.problems, plan.remarks].concat())
    }

    /// Takes the outcome of a check.
    fn note(&mut self, answers: &[bool]) {
        for ((health, &answered), name) in self
            .health
            .iter_mut()
            .zip(answers)
            .zip(&self.options.devices)
        {
            match health.note(answered, Instant::now()) {
                Some(News::Died) => say(format!("{name} has stopped answering")),
                Some(News::Returned { after }) => {
                    say(format!("{name} answers again, after {} s", after.as_secs()))
                }
                None => (),
            }
        }
    }

    fn report(&mut self, lines: Vec<String>) {
        lines
            .iter()
            .filter(|line| !self.said.contains(line))
            .for_each(say);
        self.said = lines;
    }
}

/// Runs until it is killed, and then leaves all as it is, so that a restart disturbs nothing.
pub fn run(kernel: &mut Kernel, options: &Options, peer: &str) -> Result<()> {
    // Once only, as the resolver may be behind a dead link.
    let peers = kernel::resolve(peer)?;
    ensure!(
        !peers.iter().any(|it| it.ip().is_loopback()),
        "`{peer}` is this machine, and no link leads there"
    );
    let mut watcher = Watcher {
        options,
        health: vec![Health::default(); options.devices.len()],
        said: Vec::new(),
    };
    let lines = watcher.apply(kernel)?;
    watcher.report(lines);
    if options.dry_run {
        return Ok(());
    }
    loop {
        let start = Instant::now();
        let answers = check(&options.uplinks(), &kernel.routing.addresses()?, &peers);
        watcher.note(&answers);
        // An interface may go while it is being set up. The next pass tries again.
        let outcome = watcher.apply(kernel);
        watcher.report(outcome.unwrap_or_else(|error| vec![format!("{error:#}")]));
        thread::sleep(PERIOD.saturating_sub(start.elapsed()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_odd_check_changes_nothing_and_two_do() {
        let (mut health, start) = (Health::default(), Instant::now());
        let answers = [false, true, false, false, true, false, true, true];
        let note =
            |(second, answered)| Some((second, health.note(answered, start + PERIOD * second)?));
        let news: Vec<_> = (0..).zip(answers).filter_map(note).collect();
        assert_eq!(
            news,
            [(3, News::Died), (7, News::Returned { after: PERIOD * 4 })]
        );
    }
}
