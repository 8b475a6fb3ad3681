// SPDX-License-Identifier: GPL-2.0

//! Which part of the stream a path has been given, so that it gets a copy of each byte at most once.

use core::ops::Range;

/// All before `until`, and the latest run after it. An earlier run is forgotten, which costs a copy.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Coverage {
    until: u64,
    run: (u64, u64),
}

impl Coverage {
    #[inline]
    pub(super) fn add(&mut self, bytes: Range<u64>) {
        if bytes.start <= self.until {
            self.until = self.until.max(bytes.end);
        } else if bytes.start == self.run.1 {
            self.run.1 = bytes.end;
        } else {
            self.run = (bytes.start, bytes.end);
        }
    }

    /// The first of the `outstanding` bytes that the path lacks. It may be empty.
    #[inline]
    pub(super) fn gap(&self, outstanding: Range<u64>) -> Range<u64> {
        let from = self.until.max(outstanding.start);
        match self.run.0 <= from {
            true => from.max(self.run.1)..outstanding.end,
            false => from..self.run.0.min(outstanding.end),
        }
    }

    /// Counts all before `end` as given.
    #[inline]
    pub(super) fn skip_to(&mut self, end: u64) {
        self.until = self.until.max(end);
    }
}
