// SPDX-License-Identifier: GPL-2.0

//! A connection and its subflows, in the engine's terms.

use mptcp_cc_bindings::mptcp::{Connection, Subflow};
use mptcp_cc_bindings::net::Socket;
use mptcp_cc_bindings::rcu::ReadGuard;
use mptcp_cc_laws::schedule::{self as model, Advice, Path, ReceiveWindow};

use crate::namespace::Namespace;

/// A subflow's window is rounded down to its scale, so it may be shut while less than this is free.
const LARGEST_WINDOW_UNIT: u32 = 1 << 14;
/// Linux answers one probe in half a second, so it may ignore the second.
const QUICK_PROBES: u8 = 2;

#[inline]
pub(super) fn connection(
    connection: &Connection,
    max_send_buffer: u32,
    now: u64,
) -> model::Connection {
    model::Connection {
        now,
        acked: connection.snd_una(),
        sent: connection.snd_nxt(),
        next: connection.next_sequence(),
        fragment: connection.next_fragment(),
        unsent: connection.unsent(),
        window: connection.peer_window(),
        // A writer sleeps until a third of the buffer is free.
        send_buffer: (max_send_buffer / 3).saturating_mul(2),
        writer_blocked: connection.writer_is_blocked(),
    }
}

#[inline]
pub(super) fn subflow(connection: &Connection, subflow: &Subflow, now: u64) -> model::Subflow {
    let (mss, window, outstanding) = (subflow.mss(), subflow.window(), subflow.outstanding());
    let bytes = |segments: u32| segments.saturating_mul(mss);
    let (held, to_repair) = (subflow.unacknowledged(), subflow.to_repair());
    let (sample_segments, sample_time) = subflow.rate_sample();
    let silence = match outstanding {
        0 => 0,
        _ => now.saturating_sub(subflow.last_progress()),
    };
    model::Subflow {
        mss,
        window: bytes(window),
        pacing_rate: if subflow.is_paced() {
            subflow.pacing_rate()
        } else {
            0
        },
        smoothed_rtt: subflow.rtt(),
        jitter: subflow.jitter(),
        latest_rtt: subflow.latest_rtt(),
        min_rtt: subflow.min_rtt(),
        delivered: subflow.delivered(),
        sample_segments,
        sample_time,
        in_flight: bytes(subflow.in_flight()),
        waiting: subflow.unsent().saturating_add(bytes(to_repair)),
        held,
        given: subflow.bytes_acked().saturating_add(held.into()),
        silence: silence.min(u32::MAX.into()) as u32,
        timeouts: subflow.timeouts(),
        receive_window: receive_window(connection, subflow),
        advice: Advice(subflow.advice()),
        backup: subflow.is_backup(),
        out_of_memory: !subflow.has_memory(),
        slow_start: window < subflow.threshold(),
        repairing: subflow.has_losses(),
    }
}

#[inline]
fn receive_window(connection: &Connection, subflow: &Subflow) -> ReceiveWindow {
    if !subflow.is_shut_out() {
        return ReceiveWindow::Open;
    }
    match has_asked(subflow) || has_reopened(connection, subflow) {
        true => ReceiveWindow::Awaited,
        false => ReceiveWindow::Shut,
    }
}

#[cold]
fn has_asked(shut_out: &Subflow) -> bool {
    match shut_out.outstanding() {
        0 => shut_out.probes() > QUICK_PROBES && shut_out.awaits_answer(),
        // Its retransmissions are the probes, and each is answered. Without a route none leaves.
        _ => shut_out.awaits_answer() || shut_out.in_flight() == 0,
    }
}

/// The connection's window proves nothing by itself: its edge stays when a receiver takes room back.
#[cold]
fn has_reopened(connection: &Connection, shut_out: &Subflow) -> bool {
    let mut subflows = connection.subflows();
    connection.peer_window() >= LARGEST_WINDOW_UNIT
        && subflows.any(|other| other.heard_of_room_after(shut_out))
}

/// Whether the sysctls leave this socket's connection to our scheduler.
pub(crate) fn is_switched_on(socket: &Socket) -> bool {
    let rcu = ReadGuard::lock();
    Namespace::of(socket, &rcu).is_some_and(|it| it.switch.value(socket, &rcu).is_on())
}

/// Gives a path what the sysctls say of its subflow.
#[cold]
pub(super) fn read_sysctls(path: &mut Path, subflow: &Subflow) {
    let rcu = ReadGuard::lock();
    if let Some(namespace) = Namespace::of(subflow, &rcu) {
        path.overflow = namespace.overflow.value(subflow, &rcu).is_on();
        for (word, slot) in path.parameters.iter_mut().zip(namespace.policy()) {
            *word = slot.value(subflow, &rcu).pack();
        }
    }
}

/// The subflow as it is now, given what is `known`, which stays as it is.
pub(crate) fn look_afresh(
    known: &[Path],
    connection: &Connection,
    socket: &Subflow,
    now: u64,
) -> Path {
    let remembered = known.iter().find(|path| path.id == socket.id());
    let mut path = remembered.copied().unwrap_or(Path::new(socket.id(), now));
    read_sysctls(&mut path, socket);
    path.observe(subflow(connection, socket, now), now);
    path
}
