// SPDX-License-Identifier: GPL-2.0

//! Carries out the decisions of [`mptcp_cc_laws::schedule`].

mod notes;
mod snapshot;

use mptcp_cc_bindings::mptcp::{Connection, Owned, Scheduler, Subflow, Verdict};
use mptcp_cc_bindings::net::clock;
use mptcp_cc_laws::schedule::{self as model, Choice, IDLE_REVIEW, PROBE_SHARE};

pub(crate) use notes::Notes;
pub(crate) use snapshot::Snapshot;

/// The kernel gives a path up after about a second without an ACK. TCP's second timeout is as near
/// to that as we can tell without a clock of our own.
const TIMEOUTS_UNTIL_STALE: u8 = 2;

pub(crate) struct Earliest;

impl Scheduler for Earliest {
    const NAME: &'static str = "earliest";

    fn send(connection: &Connection) -> Verdict<'_> {
        let notes = Notes::of(connection.memory());
        let mut snapshot = Snapshot::default();
        if !snapshot.take(connection, &notes, clock()) {
            return Verdict::Defer;
        }
        let (whole, subflows) = (snapshot.connection(connection, &notes), snapshot.subflows());
        if whole.writer_blocked {
            // The kernel sizes the buffer for the windows alone, but it also holds what has arrived
            // ahead of a slow path's data. Twice what is outstanding is TCP's own rule.
            let wanted = whole.outstanding.saturating_mul(2);
            connection.grow_send_buffer(wanted.min(snapshot.max_send_buffer(connection)));
        }
        let Choice::Send(index) = model::choose(&whole, subflows) else {
            connection.set_review_interval(model::next_review(subflows, None));
            return Verdict::Wait;
        };
        let Some(subflow) = snapshot.socket(index) else {
            return Verdict::Wait;
        };
        // Only the kernel's own scheduler can take its verdict back.
        if subflow.is_stale() && subflow.timeouts() == 0 {
            return Verdict::Defer;
        }
        connection.set_review_interval(model::next_review(subflows, Some(index)));
        notes.rescued.put(index as u32, false);
        notes.fed.put(subflow.id(), true);
        notes.passed_over.put(subflow.id(), false);
        notes.turn.increment();
        notes
            .unprobed
            .set(notes.unprobed.get().saturating_add(whole.fragment));
        if due_probe(&whole, &snapshot, &notes).is_some() {
            connection.request_review();
        }
        Verdict::Use(subflow)
    }

    fn review(connection: &Owned) -> Verdict<'_> {
        let (notes, now) = (Notes::of(connection.memory()), clock());
        let mut snapshot = Snapshot::default();
        let is_ours = snapshot.take(connection, &notes, now);
        if notes.owes_requeue.change(0) {
            connection.requeue_all();
        }
        if !is_ours {
            return Verdict::Defer;
        }
        let (whole, subflows) = (snapshot.connection(connection, &notes), snapshot.subflows());
        let mut has_dead_path = false;
        for (subflow, _) in snapshot.each() {
            match subflow.timeouts() < TIMEOUTS_UNTIL_STALE {
                true => subflow.vouch_for(),
                false => has_dead_path |= !subflow.is_stale(),
            }
        }
        connection.set_review_interval(model::next_review(subflows, None));
        if let Some(index) = model::rescue(&whole, subflows) {
            rescue(connection, &snapshot, &notes, index);
            return Verdict::Wait;
        }
        if let Some(subflow) = due_probe(&whole, &snapshot, &notes) {
            notes.unprobed.set(0);
            return Verdict::Use(subflow);
        }
        // A receiver may drop what TCP has delivered. It may also just be slow, so this backs off.
        let stuck = time_stuck(connection, &notes, now);
        if stuck > notes.next_copy.get() && is_orphaned(connection, &snapshot) {
            connection.requeue_oldest();
            notes
                .next_copy
                .set(stuck.wrapping_add(stuck.min(IDLE_REVIEW)));
        }
        match has_dead_path {
            true => Verdict::Consult,
            false => Verdict::Wait,
        }
    }
}

fn rescue(connection: &Owned, snapshot: &Snapshot<'_>, notes: &Notes<'_>, index: usize) {
    let (Some(subflow), Some(seen)) = (snapshot.socket(index), snapshot.subflows().get(index))
    else {
        return;
    };
    connection.requeue(subflow);
    notes.rescued.put(index as u32, true);
    notes.rescues.increment();
    if seen.is_silent() {
        notes.silences.increment();
    }
}

/// The subflow to send a copy on, once enough data has gone by to pay for it.
#[inline]
fn due_probe<'a>(
    whole: &model::Connection,
    snapshot: &Snapshot<'a>,
    notes: &Notes<'_>,
) -> Option<&'a Subflow> {
    if notes.passed_over.get() == 0 || notes.unprobed.get() / PROBE_SHARE < model::MAX_FRAGMENT {
        return None;
    }
    let is_passed_over = |index| {
        snapshot
            .socket(index)
            .is_some_and(|it| notes.passes_over(it.id()))
    };
    snapshot.socket(model::probe(whole, snapshot.subflows(), is_passed_over)?)
}

/// Whether no subflow that is relied on is still trying to deliver the oldest outstanding byte.
fn is_orphaned(connection: &Owned, snapshot: &Snapshot<'_>) -> bool {
    let mut holders = snapshot
        .each()
        .filter(|(_, seen)| seen.held != 0 && !seen.rescued);
    !holders.any(|(subflow, _)| connection.oldest_is_on(subflow))
}

/// For how many microseconds reviews have found the data ACK where it is.
fn time_stuck(connection: &Connection, notes: &Notes<'_>, now: u64) -> u32 {
    if notes.stuck_at.change(connection.snd_una() as u32) || connection.outstanding() == 0 {
        notes.stuck_since.set(now as u32);
        notes.next_copy.set(0);
    }
    (now as u32).wrapping_sub(notes.stuck_since.get())
}
