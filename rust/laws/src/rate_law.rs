// SPDX-License-Identifier: GPL-2.0

//! The trait that a rate-based algorithm implements.

use crate::params::{Parameter, Values};
use crate::{Fixed, Note, Path, Paths, Rate, View};

/// A rule that sets one subflow's pacing rate and window on every ACK.
///
/// A value of the type is that subflow's memory. It is allocated when the socket starts, so it may
/// be of any size; a socket for which that fails gets Reno. The law governs plain TCP too, and the
/// kernel leaves the window to it during recovery.
pub trait RateLaw: Sized {
    /// The name for `net.ipv4.tcp_congestion_control`.
    const NAME: &'static str;

    /// The sysctls under `net.mptcp_cc.<NAME>`, at most [`Values::CAPACITY`].
    const PARAMETERS: &'static [Parameter] = &[];

    /// The handshake is over, and took `rtt`, or 0 if that is not known.
    fn new(flow: &Flow, rtt: u32) -> Self;

    /// An ACK arrived.
    fn on_ack(&mut self, flow: &Flow, sample: &Sample) -> Control;

    /// Something other than an ACK happened.
    fn on_event(&mut self, flow: &Flow, event: Event) -> Control;

    /// Looks at the siblings, after a [`Control`] that asked for it. Plain TCP has none.
    fn confer(&mut self, _view: &View<'_, impl Paths>, _flow: &Flow) {}

    /// What the siblings find in this subflow's [`Path::note`](crate::Path::note).
    fn note(&self, _parameters: &Values) -> Note {
        Note::default()
    }

    /// What it believes of the path. The siblings see that rate and round trip.
    fn estimate(&self, flow: &Flow) -> Estimate;
}

/// A TCP flow at one moment. Amounts are in segments, and times in microseconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flow {
    /// The time, on a clock common to all flows.
    pub now: u64,
    /// The bytes in a segment.
    pub mss: u32,
    /// The congestion window.
    pub window: u32,
    /// What is thought to be in the network.
    pub in_flight: u32,
    /// All that has been delivered. Wraps.
    pub delivered: u32,
    /// All that has been marked lost. Wraps.
    pub lost: u32,
}

/// What one ACK tells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    /// What it newly acknowledges, in order or not.
    pub acked: u32,
    /// What was in flight before it.
    pub prior_in_flight: u32,
    /// [`Flow::delivered`] when the newest of those segments was sent.
    pub prior_delivered: u32,
    /// How long the deliveries since then took, or 0 if they give no rate.
    pub interval: u32,
    /// That segment's round trip, or 0 if it is not known.
    pub rtt: u32,
    /// Whether the sender had too little to send at the time.
    pub is_app_limited: bool,
}

/// What a [`RateLaw`] hears of besides ACKs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Data is about to be sent after a pause.
    Restart,
    /// An ECN echo came, or this host's own queue overflowed.
    Congestion,
    /// A loss is about to be repaired.
    Loss,
    /// The retransmission timer expired. The kernel has cut the window already.
    Timeout {
        /// What it was before.
        window: u32,
    },
    /// The repair is over.
    Recovered,
    /// Nothing had been lost after all.
    Undo,
}

/// A law's orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Control {
    /// The congestion window, in segments.
    pub window: u32,
    /// In bytes a second.
    pub pacing_rate: u64,
    /// Whether what is sent now says nothing of the path's rate.
    pub holds_back: bool,
    /// Whether to call [`RateLaw::confer`], and publish. Once per round trip keeps a subflow active.
    pub confers: bool,
}

/// A law's picture of its path, which `ss -ti` shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Estimate {
    /// The rate that it can have.
    pub rate: Rate,
    /// The round trip with no queue, in microseconds.
    pub rtt: u32,
    /// The pacing rate, as a multiple of `rate`.
    pub pacing_gain: Fixed,
    /// The window, as a multiple of `rate` times `rtt`.
    pub window_gain: Fixed,
}

impl Estimate {
    /// The subflow as its siblings see it.
    #[inline]
    pub fn path(&self, flow: &Flow, note: Note) -> Path {
        Path {
            window: flow.window,
            rtt: self.rtt,
            rate: self.rate,
            note,
        }
    }
}
