// SPDX-License-Identifier: GPL-2.0

//! What is the same under every policy: no wait without an end, no data left with a silent path or
//! dropped by the receiver, and no copy without a bound.

use core::ops::Range;

use super::path::{Standing, JITTER, MIN_TIMEOUT};
use super::{Connection, Life, Path, Policy, Situation, MAX_FRAGMENT, SECOND};

/// While nothing moves, reviews come at this part of the time that has passed, up to a second.
const BACK_OFF: u64 = 4;
/// An application that leaves nothing to send for this long has paused, and was not merely slow to wake.
const PAUSE: u64 = 2_000;
const PARKED_AFTER: u64 = SECOND / 2;

/// Where the next fragment goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    /// `None` is to wait, for an ACK or a timeout that is sure to come.
    pub path: Option<usize>,
    /// Whether [`Engine::review`] has work to do at once.
    pub wants_review: bool,
}

/// What a review asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Queue again what this path holds.
    Rescue(usize),
    /// Send the oldest outstanding fragment on this path.
    Probe(usize),
    /// Queue these bytes again.
    Requeue(Range<u64>),
}

/// Runs the policy `P` for one connection. Every path must have been observed before each call.
#[derive(Debug, Default)]
pub struct Engine<P> {
    policy: P,
    /// Bytes placed since the application last paused, and when it last had nothing waiting.
    streak: u64,
    drained_at: Option<u64>,
    /// The path that is to get the queued copies, by its number, and where those end.
    copies: Option<(u32, u64)>,
    /// The path that is to get a probe.
    probe: Option<u32>,
    /// The data ACK, and since when it has been waited on.
    acked: u64,
    acked_at: u64,
    /// The last resending of data that the receiver dropped: its start and size, and how long the
    /// data ACK must have stood still before the next.
    resent: (u64, u64),
    resend_after: u64,
}

#[inline]
fn situation<'a>(connection: &'a Connection, paths: &'a [Path], streak: u64) -> Situation<'a> {
    let written = match connection.fragment {
        0 => 0,
        fragment => connection.unsent.max(fragment).into(),
    };
    let unwritten = if connection.writer_blocked { streak } else { 0 };
    Situation {
        connection,
        paths,
        backlog: unwritten.saturating_add(written),
        best: paths
            .iter()
            .map(|path| path.standing)
            .min()
            .unwrap_or_default(),
    }
}

impl<P: Policy> Engine<P> {
    /// Places the connection's next fragment. There must be a path.
    #[inline]
    pub fn send(&mut self, connection: &Connection, paths: &mut [Path]) -> Placement {
        self.follow(connection);
        let (now, is_copy) = (connection.now, connection.next < connection.sent);
        let has_paused = !is_copy
            && self
                .drained_at
                .take()
                .is_some_and(|at| now.saturating_sub(at) > PAUSE);
        if has_paused || connection.outstanding() == 0 {
            self.streak = 0;
        }
        let seen = situation(connection, paths, self.streak);
        let Some((index, chosen)) = self.choose(&seen) else {
            return Placement {
                path: None,
                wants_review: false,
            };
        };
        let bytes = connection.next..connection.next.saturating_add(connection.sendable());
        if !is_copy && !bytes.is_empty() && self.probe.is_none() {
            self.probe = self
                .policy
                .probe(&seen, chosen)
                .and_then(|index| Some(paths.get(index)?.id));
        }
        let id = chosen.id;
        self.count(connection, paths, id, &bytes);
        let is_last = bytes.end
            >= connection
                .sent
                .saturating_add(connection.unsent.saturating_sub(1).into())
            || self.copies.is_some_and(|(_, end)| bytes.end >= end);
        if is_last && !is_copy && !connection.writer_blocked {
            self.drained_at = Some(now);
        }
        let may_copy =
            is_last && paths.len() > 1 && paths.iter().any(|path| self.policy.duplicates(path));
        Placement {
            path: Some(index),
            wants_review: may_copy || self.probe.is_some(),
        }
    }

    #[inline]
    fn choose<'a>(&mut self, seen: &Situation<'a>) -> Option<(usize, &'a Path)> {
        let takes_data =
            |(_, path): &(usize, &Path)| path.seen.held == 0 || !path.seen.out_of_memory;
        let mut fit = seen.usable().filter(takes_data);
        self.copies = self.copies.filter(|&(_, end)| seen.connection.next < end);
        let chosen = match self
            .copies
            .and_then(|(id, _)| fit.clone().find(|(_, path)| path.id == id))
        {
            None => self
                .policy
                .place(seen)
                .and_then(|chosen| fit.find(|&(index, _)| index == chosen)),
            target => target,
        };
        // Only a path that holds data will bring an ACK or a timeout.
        chosen.or_else(
            || match seen.usable().any(|(_, path)| path.seen.held != 0) {
                true => None,
                false => seen
                    .usable()
                    .min_by_key(|(_, path)| (path.is_overflow(), path.completion(0))),
            },
        )
    }

    /// Notes that the path numbered `id` is being given these `bytes`.
    #[inline]
    fn count(&mut self, connection: &Connection, paths: &mut [Path], id: u32, bytes: &Range<u64>) {
        let size = bytes.end.saturating_sub(bytes.start);
        let again = bytes.end.min(connection.sent).saturating_sub(bytes.start);
        self.streak = self.streak.saturating_add(size.saturating_sub(again));
        if size != 0 && connection.outstanding() == 0 {
            self.acked_at = connection.now;
        }
        for path in paths.iter_mut().filter(|_| size != 0) {
            if path.id == id {
                path.feed(bytes.clone(), again, connection.now);
            }
            path.parked = connection.now.saturating_sub(path.fed_at) > PARKED_AFTER;
        }
    }

    #[inline]
    fn follow(&mut self, connection: &Connection) {
        if connection.acked != self.acked {
            (self.acked, self.acked_at, self.resend_after) = (connection.acked, connection.now, 0);
        }
    }

    /// Decides what to send again. It is called on request, and after [`Self::patience`].
    /// `holds_oldest` says whether a path has yet to deliver the oldest outstanding byte.
    pub fn review(
        &mut self,
        connection: &Connection,
        paths: &mut [Path],
        holds_oldest: impl Fn(&Path) -> bool,
    ) -> Option<Action> {
        self.follow(connection);
        let probe = self.probe.take();
        if connection.outstanding() == 0 {
            return None;
        }
        (self.rescue(connection, paths))
            .or_else(|| self.duplicate(connection, paths))
            .or_else(|| Self::send_probe(connection, paths, probe?))
            .or_else(|| self.resend_dropped(connection, paths, holds_oldest))
    }

    fn rescue(&mut self, connection: &Connection, paths: &mut [Path]) -> Option<Action> {
        let seen = situation(connection, paths, self.streak);
        let helper = seen.helper()?;
        let holders = || {
            seen.all()
                .filter(|(_, path)| path.seen.held != 0 && !path.rescued && path.id != helper.id)
        };
        let silent =
            holders().find(|(_, path)| path.life != Life::Alive && path.standing > helper.standing);
        let (index, _) = silent.or_else(|| {
            let lacks_some = !helper
                .coverage
                .gap(connection.acked..connection.sent)
                .is_empty();
            let slow = self.policy.rescue(&seen).filter(|_| lacks_some)?;
            holders().find(|&(index, _)| index == slow)
        })?;
        let path = paths.get_mut(index)?;
        path.rescued = true;
        path.counters.rescues = path.counters.rescues.saturating_add(1);
        path.counters.silences = path
            .counters
            .silences
            .saturating_add((path.life != Life::Alive).into());
        self.copies = None;
        Some(Action::Rescue(index))
    }

    /// Copies come after all new data, so that they never slow a transfer down.
    fn duplicate(&mut self, connection: &Connection, paths: &mut [Path]) -> Option<Action> {
        // New data also waits in the application, while all that the send buffer holds is in flight.
        if connection.fragment != 0 || connection.writer_blocked {
            return None;
        }
        let best = situation(connection, paths, 0).best;
        let is_fit = |path: &&mut Path| {
            path.standing == best && path.is_sound() && !path.is_overflow() && path.has_room()
        };
        for path in paths
            .iter_mut()
            .filter(is_fit)
            .filter(|path| self.policy.duplicates(path))
        {
            let gap = path.coverage.gap(connection.acked..connection.sent);
            if !gap.is_empty() {
                let end = gap.end.min(gap.start.saturating_add(path.open().max(1)));
                path.coverage.skip_to(end);
                self.copies = Some((path.id, end));
                return Some(Action::Requeue(gap.start..end));
            }
        }
        None
    }

    fn send_probe(connection: &Connection, paths: &mut [Path], id: u32) -> Option<Action> {
        let is_fit =
            |path: &Path| path.id == id && path.seen.held == 0 && path.standing == Standing::Good;
        let index = paths.iter().position(is_fit)?;
        let counters = &mut paths.get_mut(index)?.counters;
        counters.resent = counters
            .resent
            .saturating_add(connection.outstanding().min(MAX_FRAGMENT.into()));
        Some(Action::Probe(index))
    }

    /// A receiver may drop what TCP has delivered. It may also just be slow, so this backs off.
    fn resend_dropped(
        &mut self,
        connection: &Connection,
        paths: &[Path],
        holds_oldest: impl Fn(&Path) -> bool,
    ) -> Option<Action> {
        let stuck = self.stuck_for(connection.now);
        let mut relied_on = paths
            .iter()
            .filter(|path| path.seen.held != 0 && !path.rescued);
        if stuck <= self.resend_after.max(JITTER.into()) || relied_on.any(holds_oldest) {
            return None;
        }
        let (from, size) = self.resent;
        let moved = connection.acked.saturating_sub(from);
        let size = match moved.checked_sub(size) {
            // The ACK stopped where the last copy did, so the gap goes on. Nothing tells how far.
            Some(beyond) if size != 0 && beyond < MAX_FRAGMENT.into() => moved.saturating_mul(2),
            _ => 1,
        };
        self.resent = (connection.acked, size);
        self.resend_after = stuck.saturating_add(stuck.min(MIN_TIMEOUT.into()));
        self.copies = None;
        Some(Action::Requeue(
            connection.acked..connection.acked.saturating_add(size),
        ))
    }

    /// How long the data ACK has stood still.
    #[inline]
    pub fn stuck_for(&self, now: u64) -> u64 {
        now.saturating_sub(self.acked_at)
    }

    /// How long the data ACK may stand still before the next review.
    #[inline]
    pub fn patience(&self, now: u64, paths: &[Path]) -> u32 {
        let mut answering = paths.iter().filter(|path| path.life < Life::TimedOut);
        let usual = match (
            answering.clone().min_by_key(|path| path.estimate.delay),
            paths,
        ) {
            (Some(quickest), [_, _, ..]) => {
                match answering.any(|path| path.id != quickest.id && path.seen.held != 0) {
                    true => JITTER,
                    false => quickest.patience().min(MIN_TIMEOUT),
                }
            }
            _ => MIN_TIMEOUT,
        };
        usual.max((self.stuck_for(now) / BACK_OFF).min(SECOND) as u32)
    }
}
