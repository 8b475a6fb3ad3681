// SPDX-License-Identifier: GPL-2.0

//! What the scheduler has done on each interface of a namespace, in all its connections.

use core::fmt::{self, Write};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU64, AtomicU8};

use mptcp_cc_laws::params::DeviceName;
use mptcp_cc_laws::schedule::{Counters, Path};

/// Interfaces beyond this many share one more row.
const ROWS: u8 = 15;

const FREE: u8 = 0;
const CLAIMED: u8 = 1;
const NAMED: u8 = 2;

#[derive(Default)]
struct Row {
    stage: AtomicU8,
    name: [AtomicU64; 2],
    counts: [AtomicU64; 4],
}

impl Row {
    fn name(&self) -> Option<[u8; 16]> {
        let [high, low] = &self.name;
        let bits = || (u128::from(high.load(Relaxed)) << 64) | u128::from(low.load(Relaxed));
        (self.stage.load(Acquire) == NAMED).then(|| bits().to_be_bytes())
    }
}

fn columns(counters: &Counters) -> [u64; 4] {
    [
        counters.bytes,
        counters.resent,
        counters.silences.into(),
        counters.rescues.into(),
    ]
}

#[derive(Default)]
pub(crate) struct Totals {
    named: [Row; ROWS as usize],
    others: Row,
}

impl Totals {
    /// The row of an interface. `None` is to ask again later.
    pub(crate) fn row(&self, name: [u8; 16]) -> Option<u8> {
        let bits = Some(u128::from_be_bytes(name)).filter(|&bits| bits != 0)?;
        for (index, row) in (0..ROWS).zip(&self.named) {
            if row.stage.load(Relaxed) == FREE
                && row
                    .stage
                    .compare_exchange(FREE, CLAIMED, Relaxed, Relaxed)
                    .is_ok()
            {
                let [high, low] = &row.name;
                high.store((bits >> 64) as u64, Relaxed);
                low.store(bits as u64, Relaxed);
                row.stage.store(NAMED, Release);
            }
            // Whoever is naming it may have the same interface.
            if row.name()? == name {
                return Some(index);
            }
        }
        Some(ROWS)
    }

    /// Adds what a path has yet to report.
    pub(crate) fn add(&self, path: &mut Path) {
        let (reported, Some(index)) = (&mut path.reported, path.row) else {
            return;
        };
        let row = self.named.get(usize::from(index)).unwrap_or(&self.others);
        // A fragment is counted as it is placed, and the kernel may then fail to send it.
        let now = Counters {
            bytes: path.counters.bytes.max(reported.bytes),
            ..path.counters
        };
        let (new, old) = (columns(&now), columns(reported));
        for (count, (new, old)) in row.counts.iter().zip(new.iter().zip(old)) {
            count.fetch_add(new.saturating_sub(old), Relaxed);
        }
        *reported = now;
    }

    pub(crate) fn show(&self, out: &mut impl Write) -> fmt::Result {
        out.write_str("device bytes resent silences rescues\n")?;
        let named = self
            .named
            .iter()
            .filter_map(|row| Some((DeviceName(row.name()?), row)));
        // No interface can have a colon in its name.
        let others = (DeviceName(*b":others\0\0\0\0\0\0\0\0\0"), &self.others);
        let is_used = self
            .others
            .counts
            .iter()
            .any(|count| count.load(Relaxed) != 0);
        for (name, row) in named.chain(is_used.then_some(others)) {
            write!(out, "{name}")?;
            row.counts
                .iter()
                .try_for_each(|count| write!(out, " {}", count.load(Relaxed)))?;
            out.write_str("\n")?;
        }
        Ok(())
    }
}
