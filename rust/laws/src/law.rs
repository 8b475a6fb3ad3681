// SPDX-License-Identifier: GPL-2.0

//! The trait that an algorithm implements.

use crate::params::{Parameter, Values};
use crate::schedule::Advice;
use crate::{Ack, Fixed, Note, Paths, Progress, View};

/// Reno's smallest window after a cut, in segments.
pub const MIN_WINDOW: u32 = 2;

/// A rule for growing and cutting one subflow's window.
///
/// A value of the type is that subflow's memory. It lives inside the socket, and the module does
/// not compile if it is too large; 24 bytes always fit.
///
/// The methods run about once per round trip and on congestion, not on an ordinary ACK.
/// Timeouts, recovery and undo stay the kernel's.
pub trait Law: Default {
    /// The name for `net.ipv4.tcp_congestion_control`.
    const NAME: &'static str;

    /// The sysctls under `net.mptcp_cc.<NAME>`, at most [`Values::CAPACITY`].
    const PARAMETERS: &'static [Parameter] = &[];

    /// Whether the law also governs plain TCP and a lone active subflow, which otherwise get Reno.
    const SINGLE_PATH: bool = false;

    /// Whether the law needs DCTCP's exact ECN feedback. A connection without ECN gets Reno.
    const ECN: bool = false;

    /// Whether the law needs [`Progress::window_limited`] and [`Self::ends_slow_start`].
    const TIMED: bool = false;

    /// Whether the law needs [`Self::scatters`] and [`Progress::opens`].
    const SCATTERS: bool = false;

    /// Learns from the socket. Runs before each of the methods below.
    fn observe(&mut self, _progress: &Progress, _parameters: &Values) {}

    /// What the siblings find in this subflow's [`Path::note`](crate::Path::note).
    fn note(&self, _progress: &Progress, _parameters: &Values) -> Note {
        Note::default()
    }

    /// How the packet scheduler should treat this subflow.
    fn advice(&self, _progress: &Progress, _parameters: &Values) -> Advice {
        Advice::default()
    }

    /// Whether to spread this subflow's packets over the network's equal-cost paths, and to bear
    /// with their reordering.
    fn scatters(&self, _progress: &Progress, _parameters: &Values) -> bool {
        false
    }

    /// How the window grows during the next round trip.
    ///
    /// Unless this is inlined, the caller works out all of the view, read or not. The compiler
    /// leaves a long one out of line without `#[inline(always)]`.
    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth;

    /// What a congestion event takes from the window.
    fn cut(&mut self, _view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        Cut::share(Fixed::HALF)
    }

    /// Whether slow start should end here. Runs on each of its ACKs, for a [`TIMED`](Self::TIMED)
    /// law.
    fn ends_slow_start(&mut self, _ack: &Ack) -> bool {
        false
    }

    /// The retransmission timer expired. Runs after [`Self::cut`].
    fn time_out(&mut self) {}

    /// The estimate of the marked fraction that `ss -ti` shows for an [`ECN`](Self::ECN) law.
    fn alpha(&self) -> Fixed {
        Fixed::ZERO
    }
}

/// How a window grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Growth {
    /// By the kernel's own Reno code.
    Reno,
    /// By the law's figures.
    Slope(Slope),
}

impl Growth {
    /// `gain` segments per round trip, after Reno's slow start.
    #[inline]
    pub fn gain(gain: Fixed) -> Self {
        Self::with_slow_start(gain, Fixed::ONE)
    }

    /// `gain` segments per round trip, after a slow start that adds `slow_start` windows in each.
    #[inline]
    pub fn with_slow_start(gain: Fixed, slow_start: Fixed) -> Self {
        Self::Slope(Slope {
            gain,
            slow_start,
            slow_start_until: Fixed::ONE,
        })
    }
}

/// Growth per round trip. It may be negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slope {
    /// Segments added in congestion avoidance. Reno adds 1.
    pub gain: Fixed,
    /// Windows added in slow start. Reno adds 1.
    pub slow_start: Fixed,
    /// The share of the slow-start threshold at which slow start ends. Reno's is 1.
    pub slow_start_until: Fixed,
}

/// What told the sender of congestion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A loss. Without [`Law::ECN`] an ECN echo counts as one, as RFC 3168 asks.
    Loss,
    /// An ECN echo, for a law with [`Law::ECN`].
    Mark,
}

/// The answer to a congestion event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    /// Halve by the kernel's own Reno code.
    Reno,
    /// Take `share` of the window, but leave `floor` segments.
    Share {
        /// Reno takes 1/2.
        share: Fixed,
        /// Reno leaves 2.
        floor: u32,
    },
    /// Keep the window, and go on growing.
    Ignore,
}

impl Cut {
    /// Takes `share` of the window, down to Reno's minimum.
    #[inline]
    pub fn share(share: Fixed) -> Self {
        Self::Share {
            share,
            floor: MIN_WINDOW,
        }
    }
}
