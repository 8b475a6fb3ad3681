// SPDX-License-Identifier: GPL-2.0

//! DCTCP's receiver: an ACK carries ECE exactly when the data that it covers was marked
//! (RFC 8257, section 3.2).

use core::sync::atomic::Ordering::Relaxed;

use super::sock::Sock;
use crate::ffi;

/// Notes a data segment, which was `marked` or not.
///
/// # Safety
///
/// No reference to the socket's algorithm state may be alive: an ACK that a full queue drops makes
/// the kernel call `ssthresh`.
#[inline]
pub(super) unsafe fn on_segment(sock: &Sock, marked: bool) {
    let shared = sock.shared();
    let was_marked = shared.ce.load(Relaxed) != 0;
    if marked != was_marked {
        // Data whose ACK is still delayed must be acknowledged under its own marking.
        if sock.has_delayed_ack() {
            sock.echo_congestion(was_marked);
            // SAFETY: The socket is valid and locked, and the caller allows for re-entry.
            unsafe { ffi::mptcp_cc_send_ack(sock.as_raw(), shared.prior_rcv_nxt.load(Relaxed)) };
        }
        sock.ack_at_once();
        shared.ce.store(marked.into(), Relaxed);
    }
    shared.prior_rcv_nxt.store(sock.rcv_nxt(), Relaxed);
    sock.echo_congestion(marked);
}
