// SPDX-License-Identifier: GPL-2.0

//! What the assistant makes of a subflow's siblings, and which of them to park or wake.

#![forbid(unsafe_code)]

use mptcp_cc_laws::assist::{self, Debt, Thin};
use mptcp_cc_laws::{Path, Rate};

use crate::group::Member;
use crate::ledger::UNKNOWN;
use crate::record::Record;

/// A starving subflow looks inactive, so its debt stands for this long after, in microseconds.
const DEBT_LIFE: u64 = 5_000_000;

/// What one subflow finds in the others' records.
#[derive(Default)]
pub(crate) struct Siblings {
    pub(crate) longest_delay: u32,
    /// The lowest ceiling.
    pub(crate) slowest: Rate,
    pub(crate) thin: Thin,
    pub(crate) parked: bool,
    /// Whether a parked one is no longer thin beside us, as when our own path has slowed.
    parked_equal: bool,
    /// Whether one has a debt that is due.
    due: bool,
    /// Whether we are thin beside such a one.
    pub(crate) park_us: bool,
}

impl Siblings {
    /// Counts those that were active at any time `since`.
    #[inline]
    pub(crate) fn survey(member: &Member<Record>, own: Rate, since: u64) -> Self {
        let mut found = Self {
            slowest: UNKNOWN,
            ..Self::default()
        };
        let thin_below = assist::thin_below(own);
        for record in member.others() {
            let (ledger, ceiling) = (&record.ledger, record.ledger.ceiling());
            if ledger.is_parked() || ledger.debt().is_due() {
                found.add_troubled(
                    record,
                    member.own().ledger.ceiling(),
                    ceiling < thin_below,
                    since,
                );
            }
            if record.is_active(since) {
                let delay = ledger.delay();
                found.longest_delay = found.longest_delay.max(delay);
                found.slowest = found.slowest.min(ceiling);
                if ceiling < thin_below {
                    found.thin.rate = found.thin.rate.saturating_add(ceiling.0);
                    found.thin.delay = found.thin.delay.max(delay);
                }
            }
        }
        found
    }

    /// Notes a sibling that is parked, or whose debt is due.
    #[cold]
    fn add_troubled(&mut self, record: &Record, own_ceiling: Rate, is_thin: bool, since: u64) {
        let ledger = &record.ledger;
        if ledger.is_parked() {
            self.parked = true;
            self.parked_equal |= !is_thin;
        }
        let is_due = ledger.debt().is_due();
        if is_due && record.is_active(since.saturating_sub(DEBT_LIFE)) {
            self.due = true;
            self.park_us |= own_ceiling < assist::thin_below(ledger.capacity());
        }
    }
}

/// Whether another burst on a crawling subflow would stall a sibling, or keep one from showing
/// what it can carry.
#[cold]
pub(crate) fn would_stall(member: &Member<Record>, since: u64) -> bool {
    let own = &member.own().ledger;
    let suffers = |record: &Record| {
        let ledger = &record.ledger;
        record.is_active(since.saturating_sub(DEBT_LIFE))
            && (ledger.is_starting() || assist::is_hopeless(own.ceiling(), ledger.capacity()))
    };
    !own.is_untested() && member.others().any(suffers)
}

/// Wakes the parked siblings if their time has come. The debt was `earlier` before this round trip.
#[cold]
pub(crate) fn review_parked(
    member: &Member<Record>,
    own: &Path,
    siblings: &Siblings,
    earlier: Debt,
) {
    let ledger = &member.own().ledger;
    let mut waits = siblings.due;
    for other in member.others().map(|record| &record.ledger) {
        if !other.is_parked() || other.is_untested() || !assist::crawls(other.ceiling()) {
            continue;
        }
        // A forecast renews itself, so only a trial can show that it no longer holds.
        if ledger.debt().starts_trial(earlier) {
            return wake(member);
        }
        if assist::is_hopeless(other.ceiling(), own.rate) {
            ledger.charge_in_advance(own, other.delay());
        }
        waits |= ledger.is_starting() && !ledger.debt().is_due();
    }
    if !waits && (ledger.debt().wakes(earlier) || siblings.parked_equal) {
        wake(member);
    }
}

/// Forgives the subflow's debt, and wakes those that may be parked on its account.
#[cold]
pub(crate) fn excuse(member: &Member<Record>) {
    // A parked subflow's debt is never worked off.
    let is_due = |record: &Record| record.ledger.debt().is_due() && !record.ledger.is_parked();
    if member.own().ledger.forgive() || !member.others().any(is_due) {
        wake(member);
    }
}

#[cold]
fn wake(member: &Member<Record>) {
    for record in member.others() {
        // A timeout forgets the capacity, and a rate of nothing would leave the subflow parked.
        let rate = record.ledger.capacity().max(record.path().rate);
        record.ledger.bell.ring(rate.bytes_in(1_000_000));
    }
}
