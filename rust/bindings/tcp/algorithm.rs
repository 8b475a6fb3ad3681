// SPDX-License-Identifier: GPL-2.0

//! What a congestion control implements.

use super::rate::RateSample;
use super::sock::Sock;

/// The kernel's loss-recovery state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// The window may grow. Includes the kernel's Disorder.
    Open,
    /// Reducing after an ECN echo or a local drop.
    Reducing,
    /// Repairing a loss.
    Recovery,
    /// The retransmission timer expired.
    Timeout,
    /// Sending again what was lost without congestion, as to a smaller path MTU.
    Resending,
}

/// A congestion control algorithm. A value is its state for one socket.
///
/// The methods run with the socket locked, often in softirq. The value may be dropped without the
/// lock, in the socket's destructor. While there is no value the socket gets Reno.
pub trait Algorithm: Sized + Send {
    /// At most 15 bytes.
    const NAME: &'static str;

    /// Whether to ask for ECN, echo it as DCTCP does, and call [`Self::on_ack`].
    const ECN: bool = false;

    /// Whether [`Sock::scatter`] is to have any effect. That costs a call for each burst.
    const SCATTERS: bool = false;

    /// The socket starts to use the algorithm. It has sent or received a SYN-ACK.
    fn new(sock: &Sock) -> Self;

    /// Whether an ACK up to sequence number `ack` calls for [`Self::end_round`].
    fn ends_round(&self, _ack: u32) -> bool {
        false
    }

    /// A round trip has ended.
    fn end_round(&mut self, _sock: &Sock) {}

    /// An ACK arrived, with an ECN echo or not.
    fn on_ack(&mut self, _echo: bool) {}

    /// `acked` segments were acknowledged, up to sequence number `ack`, and the window may grow.
    fn cong_avoid(&mut self, sock: &Sock, ack: u32, acked: u32) {
        sock.reno_cong_avoid(ack, acked);
    }

    /// Congestion was detected. Returns the window to fall to.
    fn ssthresh(&mut self, sock: &Sock) -> u32;

    /// The socket is about to enter `state`.
    fn set_state(&mut self, sock: &Sock, state: State);
}

/// An algorithm that sets the window and the pacing rate itself, in recovery too. It gets
/// [`Self::control`] in place of the calls for rounds and growth.
pub trait Controller: Algorithm {
    /// An ACK arrived, up to sequence number `ack`.
    fn control(&mut self, sock: &Sock, ack: u32, sample: &RateSample);

    /// A reduction was needless. Returns the window to go on with.
    fn undo(&mut self, sock: &Sock) -> u32;

    /// Data is about to be sent while none is in flight.
    fn restart(&mut self, sock: &Sock);
}
