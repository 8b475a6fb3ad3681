// SPDX-License-Identifier: GPL-2.0

//! Round trips, as TCP's sequence numbers measure them.

/// The round trip that lasts until an ACK passes a sequence number.
#[derive(Clone, Copy)]
pub(crate) struct Round(u32);

impl Round {
    #[inline]
    pub(crate) fn until(sequence: u32) -> Self {
        Self(sequence)
    }

    #[inline]
    pub(crate) fn is_ended_by(self, ack: u32) -> bool {
        (self.0.wrapping_sub(ack) as i32) < 0
    }
}
