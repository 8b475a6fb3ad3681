// SPDX-License-Identifier: GPL-2.0

//! Finds the subflows that share a bottleneck. RFC 8382 and Ferlin et al. (*Revisiting Congestion
//! Control for Multipath TCP with Shared Bottleneck Detection*) are the prior art.
//!
//! Packets that pass one queue at one time wait equally long. So each subflow keeps a history of
//! its round trip by time of sending, and compares it with those of the subflows before it. It
//! joins the group of one whose history moves with its own, and leaves when they part.
//!
//! A subflow writes only its own [`Detector`], and reads the others without a lock. A mixture of
//! two updates is at worst one wrong vote.

mod evidence;
mod history;

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use evidence::Evidence;
use history::History;
pub use history::TICK_BITS;

/// A vote is taken every this many bins, about twice a second.
const BINS_PER_VOTE: u32 = 8;
/// A verdict changes after this many votes in a row against it.
const VOTES: u32 = 4;

/// One subflow's part in the detection.
#[derive(Default)]
pub struct Detector {
    history: History,
    /// The subflow's number. It is compared only with those whose numbers are lower.
    id: AtomicU32,
    /// The subflow that it shares with, or itself.
    partner: AtomicU32,
    /// The first subflow of its group.
    group: AtomicU32,
    /// Votes in a row for another partner.
    dissent: AtomicU32,
}

impl Detector {
    /// Starts afresh for the subflow numbered `id`, in a group of its own.
    pub fn reset(&self, id: u32) {
        self.history.clear();
        for word in [&self.id, &self.partner, &self.group] {
            word.store(id, Relaxed);
        }
        self.dissent.store(0, Relaxed);
    }

    /// The number of the first subflow in its group.
    #[inline]
    pub fn group(&self) -> u32 {
        self.group.load(Relaxed)
    }

    /// Takes the first sample of a [tick](TICK_BITS), in microseconds. Returns whether
    /// [`Self::vote`] is due.
    #[inline]
    pub fn sample(&self, sent: u64, rtt: u32) -> bool {
        let passed = self.history.add(sent, rtt);
        passed.is_some_and(|(old, new)| old / BINS_PER_VOTE != new / BINS_PER_VOTE)
    }

    /// Weighs the evidence against `siblings`, which are those that are active and detecting.
    pub fn vote<'a>(&self, siblings: impl Iterator<Item = &'a Self> + Clone) {
        let id = self.id.load(Relaxed);
        let mut earlier = siblings.filter(|sibling| sibling.id.load(Relaxed) < id);
        let evidence = |sibling: &Self| evidence::weigh(&self.history, &sibling.history);
        let partner = self.partner.load(Relaxed);
        let mut partner = earlier
            .clone()
            .find(|sibling| sibling.id.load(Relaxed) == partner);

        let kept = partner.filter(|partner| evidence(partner) != Evidence::Apart);
        let favourite =
            kept.or_else(|| earlier.find(|sibling| evidence(sibling) == Evidence::Shared));
        let mut dissent = 0;
        if favourite.map(core::ptr::from_ref) != partner.map(core::ptr::from_ref) {
            dissent = self.dissent.load(Relaxed).wrapping_add(1);
        }
        if dissent >= VOTES {
            (partner, dissent) = (favourite, 0);
        }
        self.dissent.store(dissent, Relaxed);
        self.partner.store(
            partner.map_or(id, |partner| partner.id.load(Relaxed)),
            Relaxed,
        );
        self.group.store(partner.map_or(id, Self::group), Relaxed);
    }
}
