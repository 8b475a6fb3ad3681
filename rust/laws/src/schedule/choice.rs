// SPDX-License-Identifier: GPL-2.0

//! Where the next fragment goes.

use super::advice::WEIGHT_BITS;
use super::model::{is_weighted, usable, Connection, Subflow};

/// An overflow path is used once the others are this far behind: longer than a burst of video or a
/// repaired loss holds them up.
const OVERFLOW_DELAY: u64 = 250_000;
/// 2^32 over the golden ratio. Its multiples spread more evenly than any others.
const GOLDEN_STEP: u32 = 0x9e37_79b9;

/// What to do with the next fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// Give it to the subflow with this index.
    Send(usize),
    /// Keep it until an ACK comes.
    Wait(InFlight),
    /// There is no subflow.
    Nowhere,
}

/// Proof that a subflow holds data, so that an ACK or a timeout is to come. To wait without that
/// would be to wait for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InFlight(());

impl Choice {
    /// Waits for a subflow that is busy. One that is not gets the fragment.
    fn wait_for((index, subflow): (usize, &Subflow)) -> Self {
        match subflow.held {
            0 => Self::Send(index),
            _ => Self::Wait(InFlight(())),
        }
    }
}

/// Places the next fragment.
#[inline]
pub fn choose(connection: &Connection, subflows: &[Subflow]) -> Choice {
    let usable = usable(subflows);
    let arrival = |subflow: &Subflow| subflow.arrival(connection.fragment);
    let rank = |(_, subflow): &(usize, &Subflow)| (subflow.is_overflow(), arrival(subflow));

    let with_room = usable.clone().filter(|(_, subflow)| subflow.has_room());
    let Some((index, candidate)) = with_room.min_by_key(rank) else {
        return usable.clone().next().map_or(Choice::Nowhere, Choice::wait_for);
    };
    if !connection.writer_blocked && is_weighted(subflows) {
        if let Some(index) = by_weight(connection, usable.clone()) {
            return Choice::Send(index);
        }
    }

    // Those that rank before the candidate are full. Is it worth waiting for them?
    let own_rank = rank(&(index, candidate));
    let quicker = usable.filter(|other| rank(other) < own_rank);
    let Some(awaited) = quicker.clone().next() else {
        return Choice::Send(index);
    };
    let carried = |time: u64| sum(quicker.clone().map(|(_, other)| other.carries(time)));

    let reluctance = if candidate.is_overflow() { OVERFLOW_DELAY } else { 0 };
    let to_do = sum(quicker.clone().map(|(_, other)| other.load()));
    let to_do = to_do.saturating_add(connection.backlog.into());
    let others_finish_first = !connection.writer_blocked
        && to_do <= carried(arrival(candidate).saturating_add(reluctance));

    // A window in slow start doubles, so what it costs at first is no guide to what it will.
    let lag = match candidate.starting {
        true => candidate.rtt.into(),
        false => candidate.delivery(connection.fragment),
    };
    // What overtakes the fragment counts twice: a receiver takes it off the window it offers.
    let overtaking = sum(quicker.clone().map(|(_, other)| other.carries(lag.saturating_sub(other.rtt.into()))));
    let span = carried(lag).saturating_add(candidate.load());
    match others_finish_first || span.saturating_add(overtaking) > connection.buffer.into() {
        true => Choice::wait_for(awaited),
        false => Choice::Send(index),
    }
}

fn sum(sizes: impl Iterator<Item = u64>) -> u64 {
    sizes.fold(0, u64::saturating_add)
}

/// The subflow whose turn it is by weight, if it has room.
#[cold]
fn by_weight<'a>(
    connection: &Connection,
    usable: impl Iterator<Item = (usize, &'a Subflow)> + Clone,
) -> Option<usize> {
    let regular = usable.filter(|(_, subflow)| !subflow.is_overflow());
    let count = sum(regular.clone().map(|_| 1));
    let even = (1u64 << WEIGHT_BITS).checked_div(count)?;
    let weight = |subflow: &Subflow| subflow.advice.weight().map_or(even, u64::from);
    let total = sum(regular.clone().map(|(_, subflow)| weight(subflow)));

    let share = u64::from(connection.turn.wrapping_mul(GOLDEN_STEP));
    let mut point = share.saturating_mul(total) >> u32::BITS;
    for (index, subflow) in regular {
        match point.checked_sub(weight(subflow)) {
            Some(rest) => point = rest,
            None => return subflow.has_room().then_some(index),
        }
    }
    None
}
