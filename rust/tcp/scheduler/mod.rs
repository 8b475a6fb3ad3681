// SPDX-License-Identifier: GPL-2.0

//! Runs a [`Policy`] on a kernel's connections.
//!
//! The engine in [`mptcp_cc_laws::schedule`] decides. This gives it what it sees, carries out what
//! it says, and does what only concerns the kernel: setting up, fallback, closing and stale paths.

mod observe;
mod published;
mod stale;
mod state;

use core::marker::PhantomData;

use kernel::alloc::KBox;
use mptcp_cc_bindings::mptcp::{Connection, Owned, Scheduler, Subflow, Verdict};
use mptcp_cc_bindings::net::{clock, Socket};
use mptcp_cc_laws::schedule::{Action, Path, Policy};

pub(crate) use observe::{is_switched_on, look_afresh};
pub(crate) use published::Published;
use published::Stage;
pub(crate) use state::State;

/// The policy `P`, as the bindings call it.
pub(crate) struct Driver<P>(PhantomData<P>);

#[inline]
fn subflow_of<'a>(connection: &'a Connection, path: &Path) -> Option<&'a Subflow> {
    connection
        .subflows()
        .find(|subflow| subflow.id() == path.id)
}

/// Plain TCP gives a closed socket up when its peer's window has been shut for about this long.
const LONGEST_STALL: u64 = 300_000_000;

/// The kernel resets a socket a minute after its `close`, whatever it has left to send. This makes
/// that a minute after the peer last answered, unless the data ACK has long been `stuck`.
#[inline]
fn keep_orphan_alive(connection: &Connection, stuck: u64) {
    if connection.is_orphan() && stuck < LONGEST_STALL {
        let open = connection.subflows().filter(|subflow| subflow.can_send());
        if let Some(micros) = open.map(Subflow::unanswered_for).min() {
            connection.postpone_reset(micros);
        }
    }
}

impl<P: Policy + Send + 'static> Scheduler for Driver<P> {
    const NAME: &'static str = P::NAME;
    type State = State<P>;

    fn send<'a>(connection: &'a Connection, state: Option<&mut State<P>>) -> Verdict<'a> {
        let published = Published::of(connection.memory());
        let (Stage::Running, Some(state)) = (published.stage(), state) else {
            // Only a review may allocate, or lock a subflow.
            if published.stage() == Stage::New && connection.is_fully_established() {
                published.set_stage(Stage::Asked);
                connection.request_review();
            }
            return Verdict::Defer;
        };
        let Some(whole) = state.observe(connection, clock()) else {
            return Verdict::Defer;
        };
        let (engine, paths) = state.parts();
        let placement = engine.send(&whole, paths);
        keep_orphan_alive(connection, engine.stuck_for(whole.now));
        connection.set_review_interval(engine.patience(whole.now, paths));
        published.show_parked(paths);
        let Some((path, subflow)) = placement.path.and_then(|index| {
            let path = paths.get(index)?;
            Some((path, subflow_of(connection, path)?))
        }) else {
            return Verdict::Wait;
        };
        // Only the kernel's own scheduler can take its verdict back.
        if subflow.is_stale() && path.seen.timeouts == 0 {
            return Verdict::Defer;
        }
        // BBR would take the little that it is given for all that the path carries.
        let is_narrower = || paths.iter().any(|other| other.rate() > path.rate());
        if path.seen.pacing_rate != 0 && (!whole.writer_blocked || is_narrower()) {
            subflow.note_if_underfed();
        }
        state.note_placed(&whole);
        if placement.wants_review || state.needs_review(connection) {
            connection.request_review();
        }
        Verdict::Use(subflow)
    }

    fn review<'a>(connection: &'a Owned, state: &mut Option<KBox<State<P>>>) -> Verdict<'a> {
        // Until the first ACK of data no other subflow can join, and TCP repairs this one. The peer
        // may have fallen back unnoticed, and would take a copy for new data.
        if !connection.is_fully_established() {
            return Verdict::Wait;
        }
        let published = Published::of(connection.memory());
        let stage = published.stage();
        if stage != Stage::Running {
            connection.guard_against_early_fin();
            if let Some(mut earlier) = state.take() {
                earlier.report(connection);
            }
        }
        State::provide(state, connection);
        published.set_stage(if state.is_some() {
            Stage::Running
        } else {
            Stage::Starved
        });
        let observed = state
            .as_deref_mut()
            .and_then(|state| Some((state.observe(connection, clock())?, state)));
        match observed {
            Some((whole, state)) => review(connection, &whole, state),
            // The kernel's scheduler would take our own request for a timeout.
            None if stage == Stage::Asked => Verdict::Wait,
            None => Verdict::Defer,
        }
    }

    fn release(socket: &Socket, state: &mut State<P>) {
        state.report(socket);
    }
}

fn review<'a, P: Policy>(
    connection: &'a Owned,
    whole: &mptcp_cc_laws::schedule::Connection,
    state: &mut State<P>,
) -> Verdict<'a> {
    if state.take_owed_ban(connection) {
        connection.forbid_fallback();
    }
    if state.take_owed_requeue() {
        connection.requeue_range(whole.acked..whole.sent);
    }
    let (engine, paths) = state.parts();
    let holds_oldest =
        |path: &Path| subflow_of(connection, path).is_some_and(|it| connection.oldest_is_on(it));
    let action = engine.review(whole, paths, holds_oldest);
    keep_orphan_alive(connection, engine.stuck_for(whole.now));
    connection.set_review_interval(engine.patience(whole.now, paths));
    let subflow = |index: usize| subflow_of(connection, paths.get(index)?);
    let verdict = match action {
        Some(Action::Probe(index)) => subflow(index).map(Verdict::Use),
        Some(Action::Rescue(index)) => {
            subflow(index).inspect(|subflow| connection.requeue(subflow));
            state.note_requeued(whole.sent);
            Some(Verdict::Wait)
        }
        Some(Action::Requeue(bytes)) => {
            state.note_requeued(bytes.end.min(whole.sent));
            connection.requeue_range(bytes);
            None
        }
        None => None,
    };
    let should_consult = state.deaths.review(connection, verdict.is_none());
    verdict.unwrap_or(if should_consult {
        Verdict::Consult
    } else {
        Verdict::Wait
    })
}
