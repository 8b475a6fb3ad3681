// SPDX-License-Identifier: GPL-2.0

//! Keeping the kernel's idea of a *stale* subflow right.
//!
//! The kernel counts the reviews in which a subflow has made no progress, and expects one for each
//! retransmission timeout. Ours are far more frequent, and none comes while other paths carry the stream.

use mptcp_cc_bindings::mptcp::{Connection, Subflow};

/// TCP's second timeout, as for [`Life::Dead`](mptcp_cc_laws::schedule::Life).
const TIMEOUTS: u8 = 2;
/// By default the kernel needs up to six looks to call a path stale, and then sends everything again.
/// A path that still hears its peer is soon taken back, so there must not be enough to do that twice.
const CONSULTATIONS: u8 = 8;

/// How many more looks the kernel is to have at the dead paths.
#[derive(Default)]
pub(super) struct Deaths(u8);

fn is_unreported(subflow: &Subflow) -> bool {
    subflow.can_send() && subflow.timeouts() >= TIMEOUTS && !subflow.is_stale()
}

impl Deaths {
    pub(super) fn note_one(&mut self) {
        self.0 = CONSULTATIONS;
    }

    #[inline]
    pub(super) fn need_review(&self, connection: &Connection) -> bool {
        self.0 != 0 && connection.subflows().any(is_unreported)
    }

    /// Keeps this review from counting against the living. Returns whether the kernel should have a
    /// look, if the review `is_free` for that.
    pub(super) fn review(&mut self, connection: &Connection, is_free: bool) -> bool {
        // The kernel needs its count to see that a stale subflow is back.
        let living = connection
            .subflows()
            .filter(|it| it.timeouts() < TIMEOUTS && !it.is_stale());
        living.for_each(Subflow::vouch_for);
        let should_look = is_free && connection.subflows().any(is_unreported);
        self.0 = self.0.saturating_sub(should_look.into());
        should_look
    }
}
