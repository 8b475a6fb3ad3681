// SPDX-License-Identifier: GPL-2.0

//! What the kernel shows of a connection at one moment. Any values are allowed for.

use super::Advice;

/// What a subflow last heard of the receiver's window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReceiveWindow {
    /// There is room, or it needs none.
    #[default]
    Open,
    /// There is none, and the reader may take as long as it likes.
    Shut,
    /// There was none, but news is due: it has sent a probe, or another subflow has heard of room.
    Awaited,
}

/// One subflow that is open for sending.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subflow {
    /// The size of a full segment.
    pub mss: u32,
    /// The congestion window.
    pub window: u32,
    /// The rate that its congestion control holds it to, or 0 if it sends in bursts.
    pub pacing_rate: u64,
    /// TCP's smoothed round trip, which includes delayed ACKs.
    pub smoothed_rtt: u32,
    /// The mean deviation from that.
    pub jitter: u32,
    /// The round trip of the newest segment that was acknowledged.
    pub latest_rtt: u32,
    /// The shortest round trip of the last few minutes.
    pub min_rtt: u32,
    /// How many segments it has delivered. Wraps.
    pub delivered: u32,
    /// The segments in TCP's latest sample of the delivery rate.
    pub sample_segments: u32,
    /// How long those took.
    pub sample_time: u32,
    /// What it has sent, and is waiting to hear of.
    pub in_flight: u32,
    /// What it has yet to send, or to send again.
    pub waiting: u32,
    /// All that it was given and cannot pass on in order yet.
    pub held: u32,
    /// All that it was ever given.
    pub given: u64,
    /// How long it has waited for an ACK.
    pub silence: u32,
    /// How often TCP's timer has expired since its last ACK.
    pub timeouts: u8,
    /// Whether the receiver lets it send what it holds.
    pub receive_window: ReceiveWindow,
    /// What its law asks for.
    pub advice: Advice,
    /// Whether either end made it a backup.
    pub backup: bool,
    /// Whether its own send buffer is full.
    pub out_of_memory: bool,
    /// Whether it is in slow start.
    pub slow_start: bool,
    /// Whether it is repairing a loss.
    pub repairing: bool,
}

/// The connection that the subflows belong to. Places in its stream are data sequence numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Connection {
    /// The time.
    pub now: u64,
    /// The first byte that is not acknowledged.
    pub acked: u64,
    /// The first that no subflow has been given.
    pub sent: u64,
    /// Where the next fragment starts. Before `sent`, it is a copy.
    pub next: u64,
    /// Its size, or 0 if there is none.
    pub fragment: u32,
    /// What the application has written beyond `sent`.
    pub unsent: u32,
    /// The receiver's window, from `acked`.
    pub window: u32,
    /// The most that the send buffer can ever let be outstanding.
    pub send_buffer: u32,
    /// Whether the application is waiting to write more.
    pub writer_blocked: bool,
}

impl Connection {
    /// What has been sent and not yet acknowledged in order.
    #[inline]
    pub fn outstanding(&self) -> u64 {
        self.sent.saturating_sub(self.acked)
    }

    /// The most that the buffers of both ends let be outstanding.
    #[inline]
    pub fn buffer(&self) -> u64 {
        self.window.min(self.send_buffer).into()
    }

    /// How much of the next fragment the receiver's window lets out.
    #[inline]
    pub fn sendable(&self) -> u64 {
        let edge = self.acked.saturating_add(self.window.into());
        edge.saturating_sub(self.next).min(self.fragment.into())
    }
}
