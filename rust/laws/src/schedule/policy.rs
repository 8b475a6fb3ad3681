// SPDX-License-Identifier: GPL-2.0

//! The trait that a packet scheduler implements.

use super::path::Standing;
use super::{Connection, Path};
use crate::params::Parameter;

/// The most sysctls that a policy may declare.
pub const MAX_PARAMETERS: usize = 2;

/// A rule for sharing a connection's data out among its subflows.
///
/// A value of the type is its memory of one connection. Paths are named by their index in
/// [`Situation::paths`], which changes as subflows come and go; [`Path::id`] does not.
///
/// No answer can harm a connection. The [`Engine`](super::Engine) passes over one that names a path
/// which is not [usable](Situation::usable), sends when nothing would end a wait, and rescues the
/// data of silent paths by itself.
pub trait Policy: Default {
    /// The name for `net.mptcp.scheduler`.
    const NAME: &'static str;

    /// The sysctls under `net.mptcp_cc.<NAME>`, at most [`MAX_PARAMETERS`]. See [`Path::parameter`].
    const PARAMETERS: &'static [Parameter] = &[];

    /// The path for the next fragment, or `None` to wait for an ACK. It runs on most ACKs.
    fn place(&mut self, situation: &Situation<'_>) -> Option<usize>;

    /// Whether a path is to get copies of what the others carry, as far as it has room.
    fn duplicates(&self, _path: &Path) -> bool {
        false
    }

    /// An idle path that is to get one copy, to renew its estimate. It is asked after each fragment,
    /// with the path that got it.
    fn probe(&mut self, _situation: &Situation<'_>, _chosen: &Path) -> Option<usize> {
        None
    }

    /// A path whose data should go on the others too. It is asked while the data ACK stands still.
    fn rescue(&mut self, _situation: &Situation<'_>) -> Option<usize> {
        None
    }
}

/// All that a policy knows.
#[derive(Clone, Copy, Debug)]
pub struct Situation<'a> {
    /// The connection, and the time.
    pub connection: &'a Connection,
    /// Its subflows that can send, oldest first.
    pub paths: &'a [Path],
    /// What is thought to wait for a path, the next fragment included. An application that is held
    /// up is taken to have as much again as it has sent without a pause.
    pub backlog: u64,
    pub(super) best: Standing,
}

impl<'a> Situation<'a> {
    /// Every path, with its index. `enumerate` and `zip` would import a panic routine.
    #[inline]
    pub fn all(&self) -> impl Iterator<Item = (usize, &'a Path)> + Clone {
        self.paths.iter().scan(0usize, |next, path| {
            Some((core::mem::replace(next, next.wrapping_add(1)), path))
        })
    }

    /// The paths that may have data, of which there is always one. Backups, silent paths and rescued
    /// ones are left out while there are better.
    #[inline]
    pub fn usable(&self) -> impl Iterator<Item = (usize, &'a Path)> + Clone {
        let best = self.best;
        self.all().filter(move |(_, path)| path.standing == best)
    }

    /// The usable paths that have room. Overflow paths are among them once no other has, and those
    /// others are a quarter of a second behind.
    #[inline]
    pub fn ready(&self) -> impl Iterator<Item = (usize, &'a Path)> + Clone {
        let overflows = self.usable().any(|(_, path)| path.is_overflow()) && self.overflows();
        self.usable()
            .filter(move |(_, path)| (overflows || !path.is_overflow()) && path.has_room())
    }

    #[cold]
    fn overflows(&self) -> bool {
        /// Longer than a burst of video or a repaired loss holds a path up.
        const BEHIND: u64 = 250_000;
        let regular = self
            .usable()
            .map(|(_, path)| path)
            .filter(|path| !path.is_overflow());
        !regular.clone().any(Path::has_room) && !self.finishes_within(regular, BEHIND)
    }

    /// Whether these `paths` would deliver the whole backlog within `time`.
    #[inline]
    pub fn finishes_within<'p>(&self, paths: impl Iterator<Item = &'p Path>, time: u64) -> bool {
        self.backlog <= super::sum(paths.map(|path| path.spare(time)))
    }

    /// The sound path that would deliver first, with overflow paths last.
    #[inline]
    pub fn helper(&self) -> Option<&'a Path> {
        let sound = self
            .usable()
            .map(|(_, path)| path)
            .filter(|path| path.is_sound());
        sound.min_by_key(|path| (path.is_overflow(), path.completion(0)))
    }
}
