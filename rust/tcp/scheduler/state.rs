// SPDX-License-Identifier: GPL-2.0

//! What is remembered of a connection, and keeping that in step with its subflows.

use core::{iter, mem};

use kernel::alloc::flags::{GFP_KERNEL_ACCOUNT, __GFP_NOWARN};
use kernel::alloc::{KBox, KVec};
use mptcp_cc_bindings::mptcp::{Connection, Subflow};
use mptcp_cc_bindings::net::Socket;
use mptcp_cc_bindings::rcu::ReadGuard;
use mptcp_cc_bindings::{alloc, log};
use mptcp_cc_laws::params::DeviceName;
use mptcp_cc_laws::schedule::{self as model, Engine, Life, Path, Policy};

use super::observe;
use super::published::Published;
use super::stale::Deaths;
use crate::namespace::Namespace;
use crate::slot;

/// Room is made for at least this many paths, so that the first join finds some.
const FEWEST_PATHS: usize = 2;
/// A connection with more subflows is left to the kernel's scheduler.
const MOST_PATHS: usize = 64;

// Two of kmalloc's sizes, as the manual states.
const _: () =
    assert!(size_of::<Path>() <= 256 && size_of::<State<model::policies::Earliest>>() <= 256);

pub(crate) struct State<P> {
    engine: Engine<P>,
    /// The first `count` are those of the subflows that can send, in their order. The rest are free.
    paths: KVec<Path>,
    count: usize,
    /// Whether a subflow has found no room there.
    is_crowded: bool,
    /// The [`slot::stamp`] when the sysctls were last read, and what they said.
    stamp: Option<u32>,
    is_on: bool,
    /// The end of the data that we have queued again, until it has been placed.
    requeued_until: Option<u64>,
    owes_requeue: bool,
    /// A ban on fallback fails once one has begun, and to ask again would keep the worker spinning.
    has_tried_ban: bool,
    pub(super) deaths: Deaths,
    /// The silences and rescues of the paths that have gone.
    retired: (u32, u32),
}

impl<P: Policy> State<P> {
    /// Sees to it that `state` has room for all the subflows, or else is empty. May sleep.
    pub(super) fn provide(state: &mut Option<KBox<Self>>, connection: &Connection) {
        let wanted = connection
            .subflows()
            .fold(0usize, |count, _| count.wrapping_add(1));
        let known = state.as_ref().map_or(&[][..], |state| &state.paths);
        if known.len() >= wanted.max(FEWEST_PATHS) {
            return;
        }
        let all = known
            .iter()
            .copied()
            .chain(iter::repeat(Path::default()))
            .take(MOST_PATHS);
        let paths = alloc::collect(all, wanted.max(FEWEST_PATHS))
            .ok()
            .filter(|_| wanted <= MOST_PATHS);
        match (state.as_deref_mut(), paths) {
            (Some(state), Some(paths)) => state.paths = paths,
            (None, Some(paths)) => {
                *state = KBox::new(Self::new(paths), GFP_KERNEL_ACCOUNT | __GFP_NOWARN).ok()
            }
            (earlier, None) => {
                earlier
                    .into_iter()
                    .for_each(|earlier| earlier.report(connection));
                *state = None;
            }
        }
    }

    fn new(paths: KVec<Path>) -> Self {
        Self {
            engine: Engine::default(),
            paths,
            count: 0,
            is_crowded: false,
            stamp: None,
            is_on: false,
            requeued_until: None,
            owes_requeue: false,
            has_tried_ban: false,
            deaths: Deaths::default(),
            retired: (0, 0),
        }
    }

    #[inline]
    pub(crate) fn paths(&self) -> &[Path] {
        self.paths.get(..self.count).unwrap_or_default()
    }

    /// Those of all the paths that the connection has had.
    pub(crate) fn silences_and_rescues(&self) -> (u32, u32) {
        self.paths().iter().fold(self.retired, add_counts)
    }

    #[inline]
    pub(super) fn parts(&mut self) -> (&mut Engine<P>, &mut [Path]) {
        (
            &mut self.engine,
            self.paths.get_mut(..self.count).unwrap_or_default(),
        )
    }

    /// Looks at the connection and its subflows. `None` if it is not ours to schedule now.
    #[inline]
    pub(super) fn observe(
        &mut self,
        connection: &Connection,
        now: u64,
    ) -> Option<model::Connection> {
        let stamp = Some(slot::stamp(now));
        let is_due = mem::replace(&mut self.stamp, stamp) != stamp;
        if is_due {
            self.is_on = observe::is_switched_on(connection);
            if !self.is_on {
                Published::of(connection.memory()).show_parked(&[]);
            }
        }
        if !self.is_on {
            return None;
        }
        self.observe_subflows(connection, is_due, now);
        if is_due {
            self.report(connection);
        }
        let limit = connection.max_send_buffer(self.count as u32);
        let whole = observe::connection(connection, limit, now);
        if whole.writer_blocked {
            // The kernel sizes the buffer for the windows alone, but it also holds what has arrived
            // ahead of a slow path's data.
            let held = self
                .paths()
                .iter()
                .fold(0u64, |sum, path| sum.wrapping_add(path.seen.held.into()));
            let ahead = whole
                .outstanding()
                .saturating_sub(held)
                .min(u32::MAX.into()) as u32;
            // Spare room would fill with unsent data, so there is some only while less than a round
            // trip's worth is left. The writer sleeps until a third of the buffer is free.
            let extra = match u64::from(whole.unsent) < held {
                true => ahead.saturating_add(ahead / 2),
                false => 0,
            };
            connection.extend_send_buffer(extra, limit);
        }
        (self.count != 0).then_some(whole)
    }

    #[inline]
    fn observe_subflows(&mut self, connection: &Connection, sysctls_are_due: bool, now: u64) {
        (self.count, self.is_crowded) = (0, false);
        for subflow in connection.subflows().filter(|subflow| subflow.can_send()) {
            let rest = self.paths.get_mut(self.count..).unwrap_or_default();
            let is_in_place = rest.first().is_some_and(|path| path.id == subflow.id());
            let has_place = is_in_place || bring_forward(rest, subflow.id(), now);
            let Some(path) = rest.first_mut().filter(|_| has_place) else {
                self.is_crowded = true;
                continue;
            };
            if sysctls_are_due || !is_in_place {
                retune(path, subflow);
            }
            let was_dead = path.life == Life::Dead;
            path.observe(observe::subflow(connection, subflow, now), now);
            if was_dead != (path.life == Life::Dead) {
                announce(connection, subflow, was_dead);
                self.deaths.note_one();
            }
            self.count = self.count.wrapping_add(1);
        }
        if self
            .paths
            .get(self.count..)
            .is_some_and(|rest| rest.iter().any(|path| path.id != 0))
        {
            self.retire(connection);
        }
    }

    /// Frees the paths whose subflows have gone.
    #[cold]
    fn retire(&mut self, socket: &Socket) {
        self.report(socket);
        let gone = self.paths.get_mut(self.count..).unwrap_or_default();
        self.retired = gone.iter().fold(self.retired, add_counts);
        gone.fill(Path::default());
        // The kernel queues all that is outstanding again, but stops at the first fragment that we
        // have queued already.
        self.owes_requeue |= self.requeued_until.is_some();
    }

    /// Adds what has happened since the last call to the namespace's totals.
    #[cold]
    pub(super) fn report(&mut self, socket: &Socket) {
        let rcu = ReadGuard::lock();
        if let Some(namespace) = Namespace::of(socket, &rcu) {
            self.paths
                .iter_mut()
                .for_each(|path| namespace.totals.add(path));
        }
    }

    #[inline]
    pub(super) fn note_requeued(&mut self, until: u64) {
        self.requeued_until = self.requeued_until.max(Some(until));
    }

    #[inline]
    pub(super) fn note_placed(&mut self, whole: &model::Connection) {
        let end = whole.next.saturating_add(whole.sendable());
        self.requeued_until = self.requeued_until.filter(|&until| end < until);
    }

    pub(super) fn take_owed_requeue(&mut self) -> bool {
        mem::take(&mut self.owes_requeue)
    }

    #[inline]
    fn owes_ban(&self, connection: &Connection) -> bool {
        connection.fallback_would_lose_data() && !self.has_tried_ban
    }

    pub(super) fn take_owed_ban(&mut self, connection: &Connection) -> bool {
        let is_owed = self.owes_ban(connection);
        self.has_tried_ban |= is_owed;
        is_owed
    }

    #[inline]
    pub(super) fn needs_review(&self, connection: &Connection) -> bool {
        self.is_crowded
            || self.owes_requeue
            || self.owes_ban(connection)
            || self.deaths.need_review(connection)
    }
}

fn add_counts((silences, rescues): (u32, u32), path: &Path) -> (u32, u32) {
    (
        silences.saturating_add(path.counters.silences),
        rescues.saturating_add(path.counters.rescues),
    )
}

/// Makes the path numbered `id`, or else a new one, the first of `paths`. Fails if there is no room.
#[cold]
fn bring_forward(paths: &mut [Path], id: u32, now: u64) -> bool {
    let place = |id: u32| paths.iter().position(|path| path.id == id);
    let Some((index, [first, others @ ..])) =
        place(id).or_else(|| place(0)).map(|index| (index, paths))
    else {
        return false;
    };
    if let Some(other) = index.checked_sub(1).and_then(|index| others.get_mut(index)) {
        mem::swap(first, other);
    }
    if first.id != id {
        *first = Path::new(id, now);
    }
    true
}

/// Catches up with the sysctls and the route.
#[cold]
fn retune(path: &mut Path, subflow: &Subflow) {
    observe::read_sysctls(path, subflow);
    let rcu = ReadGuard::lock();
    let row = Namespace::of(subflow, &rcu).and_then(|it| it.totals.row(subflow.device_name(&rcu)));
    path.row = row.or(path.row);
}

#[cold]
fn announce(connection: &Connection, subflow: &Subflow, is_back: bool) {
    let device = DeviceName(subflow.device_name(&ReadGuard::lock()));
    let (number, ends) = (connection.cookie(), slot::endpoints(subflow));
    let news = if is_back {
        "answers again"
    } else {
        "has stopped answering"
    };
    log::inform_limited(format_args!(
        "connection {number}: path {ends} ({device}) {news}"
    ));
}
