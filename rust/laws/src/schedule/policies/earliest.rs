// SPDX-License-Identifier: GPL-2.0

//! Data goes where it arrives first.
//!
//! 1. A slower path is used only if the quicker ones would not finish the backlog
//!    first (ECF: Lim, Nahum, Towsley and Gibbens),
//! 2. and only if the buffers hold what the others send meanwhile (BLEST: Ferlin, Alay, Mehani and
//!    Boreli).
//! 3. Data on a path that turns out to hold up the rest is sent again.
//! 4. An idle path that might be of use gets a copy when its estimate is old.

use super::weights;
use crate::params::{Kind, Parameter, Value};
use crate::schedule::{scale, sum, Path, Policy, Situation, MAX_FRAGMENT, SECOND};

/// A probe of more than a segment is paid for by this many times its size in real data. That leaves
/// half of the 1% that may be sent twice to rescues.
const PROBE_SHARE: u64 = 200;
/// A rescue costs bandwidth and rests on two estimates, so it must promise this many times the speed.
const RESCUE_GAIN: u64 = 2;
/// A path whose link adds less than this part to the others' rate is not worth any wait.
const NEGLIGIBLE: u64 = 20;
/// The wait between trials of the receiver's buffer doubles this often, to about a minute.
const DOUBLINGS: u32 = 6;

/// The policy that the laws' modules use too.
#[derive(Debug, Default)]
pub struct Earliest {
    /// Fragments placed. Wraps.
    turn: u32,
    /// Bytes placed since the last probe.
    unprobed: u64,
    /// When the receiver's buffer was last tried, its size then, and the trials since it grew.
    tried_at: u64,
    tried_window: u32,
    vain_trials: u32,
}

impl Earliest {
    /// Sends copies as `redundant` does, on the paths that its rules pick.
    pub const REDUNDANT: Parameter =
        Parameter::per_path("redundant", Kind::Switch, Value::whole(0));

    /// Goes through the paths that have room, the shortest queue first. Their order by arrival would
    /// leave the first fragments of a burst to the nearest path, and the last to the farthest.
    #[inline]
    fn choose(&mut self, situation: &Situation<'_>) -> Option<usize> {
        let fragment = u64::from(situation.connection.fragment);
        let rank = |(index, path): (usize, &Path)| {
            let queueing = path
                .completion(fragment)
                .saturating_sub(path.seen.min_rtt.into());
            (path.is_overflow(), queueing, index)
        };
        let mut refused = None;
        loop {
            let next = situation
                .ready()
                .map(rank)
                .filter(|&it| Some(it) > refused)
                .min()?;
            let (_, _, index) = next;
            if self.is_worth_using(situation, situation.paths.get(index)?) {
                return Some(index);
            }
            refused = Some(next);
        }
    }

    #[inline]
    fn is_worth_using(&mut self, situation: &Situation<'_>, candidate: &Path) -> bool {
        let (connection, fragment) = (situation.connection, situation.connection.fragment.into());
        let completion = candidate.completion(fragment);
        let arrival = completion.saturating_sub(candidate.way_back());
        let usable = situation.usable().map(|(_, path)| path);
        let others = usable.filter(|other| other.is_overflow() <= candidate.is_overflow());
        let is_quicker = |other: &&Path| other.arrival(fragment) < arrival;
        if situation.finishes_within(others.clone().filter(is_quicker), arrival) {
            return false;
        }
        // A thin path may seem quicker than a wide one that it would stall.
        let at_risk = others.filter(|other| is_quicker(other) || other.rate() > candidate.rate());
        let needed = |completion| buffer_needed(at_risk.clone(), candidate, completion);
        let fits = |time: u64, buffer: u64| needed(time).is_some_and(|bytes| bytes <= buffer);
        // A negligible path gets no trial, unless its low rate may be left from an outage.
        let may_try = || candidate.counters.silences > 0 || needed(completion).is_some();
        fits(completion, connection.buffer())
            || (may_try()
                && fits(
                    candidate.estimate.delay.into(),
                    connection.send_buffer.into(),
                )
                && self.tries(situation, candidate))
    }

    /// A receiver grows its buffer when much is read at once, as after a wait for a far path. Without
    /// one it may stay as small as the nearest path needs.
    #[cold]
    fn tries(&mut self, situation: &Situation<'_>, candidate: &Path) -> bool {
        let connection = situation.connection;
        let has_grown = connection.window / 2 >= self.tried_window;
        let wait = if has_grown {
            0
        } else {
            SECOND << self.vain_trials.min(DOUBLINGS)
        };
        // A trial may stall the others, which a short transfer would not earn back.
        let is_due = candidate.seen.held == 0
            && connection.now.saturating_sub(self.tried_at) >= wait
            && !situation.finishes_within(situation.paths.iter(), SECOND);
        if is_due {
            self.vain_trials = if has_grown {
                0
            } else {
                self.vain_trials.saturating_add(1)
            };
            (self.tried_at, self.tried_window) = (connection.now, connection.window);
        }
        is_due
    }
}

#[inline]
fn is_negligible(path: &Path, others_rate: u64) -> bool {
    path.estimate.capacity < others_rate / NEGLIGIBLE
}

/// What the buffers must hold for the `others` to go on until the candidate's `completion`. `None`
/// if it is not worth any.
#[inline]
fn buffer_needed<'a>(
    others: impl Iterator<Item = &'a Path> + Clone,
    candidate: &Path,
    completion: u64,
) -> Option<u64> {
    let Some(soonest) = others.clone().map(|other| other.completion(0)).min() else {
        return Some(0);
    };
    // The data ACK comes back by the nearest path.
    let nearest = others.clone().map(Path::way_back).min().unwrap_or(0);
    let lag = completion.saturating_sub(candidate.way_back().saturating_sub(nearest));
    // Where the buffers are the limit, a longer wait slows the others in proportion. A path may cost
    // them as large a share as it brings, or its window would never grow.
    let rate = sum(others.map(Path::allowance));
    if lag <= scale(soonest, rate.saturating_add(candidate.rate()), rate) {
        return Some(0);
    }
    if is_negligible(candidate, rate) {
        return None;
    }
    // A receiver takes what arrives early off its window.
    let lead = lag.saturating_sub(soonest);
    Some(scale(rate, lag.saturating_add(lead), SECOND).saturating_add(candidate.load()))
}

impl Policy for Earliest {
    const NAME: &'static str = "earliest";
    const PARAMETERS: &'static [Parameter] = &[Self::REDUNDANT];

    #[inline]
    fn place(&mut self, situation: &Situation<'_>) -> Option<usize> {
        let is_weighted = !situation.connection.writer_blocked && weights::differ(situation.paths);
        let by_weight = is_weighted
            .then(|| weights::pick(situation, self.turn))
            .flatten();
        let index = by_weight.or_else(|| self.choose(situation))?;
        self.turn = self.turn.wrapping_add(1);
        self.unprobed = self
            .unprobed
            .saturating_add(situation.connection.sendable());
        Some(index)
    }

    #[inline]
    fn duplicates(&self, path: &Path) -> bool {
        path.parameter(0).is_on()
    }

    #[inline]
    fn probe(&mut self, situation: &Situation<'_>, chosen: &Path) -> Option<usize> {
        let (connection, fragment) = (situation.connection, situation.connection.fragment);
        let is_paid = fragment <= chosen.seen.mss || self.unprobed / PROBE_SHARE >= fragment.into();
        let may_help = |path: &Path| match connection.writer_blocked {
            true => !path.is_overflow() || chosen.is_overflow(),
            false => {
                !path.is_overflow()
                    && u64::from(path.seen.min_rtt) < chosen.completion(situation.backlog)
            }
        };
        let is_due = |path: &Path| {
            path.seen.held == 0 && path.id != chosen.id && path.estimate.is_old(connection.now)
        };
        let mut due = situation
            .usable()
            .filter(|(_, path)| is_paid && is_due(path) && may_help(path));
        let (index, _) = due.next()?;
        self.unprobed = 0;
        Some(index)
    }

    fn rescue(&mut self, situation: &Situation<'_>) -> Option<usize> {
        let (connection, helper) = (situation.connection, situation.helper()?);
        let round = helper
            .carries(helper.estimate.delay.into())
            .max(MAX_FRAGMENT.into());
        let is_full = connection.buffer().saturating_sub(connection.outstanding()) < round;
        // Weights ask for a slower path.
        let should_hurry = !weights::differ(situation.paths);
        let is_in_the_way = |path: &Path| match situation.backlog {
            // The receiver is waiting for the last of it.
            0 => should_hurry,
            // A path can turn out negligible after it was given data.
            _ => is_full || (should_hurry && is_negligible(path, helper.rate())),
        };
        let is_slow = |path: &Path| {
            // A cut of the window does not slow down what is already on its way.
            let on_its_way = scale(
                path.load(),
                path.estimate.delay.into(),
                path.seen.in_flight.into(),
            );
            let time = path.completion(0).min(on_its_way);
            time > helper
                .completion(path.seen.held.into())
                .saturating_mul(RESCUE_GAIN)
        };
        let mut holders = situation
            .all()
            .filter(|(_, path)| path.seen.held != 0 && !path.rescued);
        holders
            .find(|(_, path)| is_in_the_way(path) && is_slow(path))
            .map(|(index, _)| index)
    }
}
