// SPDX-License-Identifier: GPL-2.0

//! The part of a scheduler's state that lies in the socket itself.
//!
//! A law's file in `/proc` reads it without the lock, whichever of our modules schedules the connection.

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use mptcp_cc_bindings::mptcp::Memory;
use mptcp_cc_laws::schedule::Path;

/// How far a connection has come. The kernel schedules it until it is running.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Any state is that of the socket's last connection.
    New,
    /// The review that makes its state is on its way.
    Asked,
    Running,
    /// There was no memory. Each review tries again.
    Starved,
}

pub(crate) struct Published<'a> {
    stage: &'a AtomicU32,
    /// The numbers of the parked subflows, up to the first 0.
    parked: &'a [AtomicU32],
}

impl<'a> Published<'a> {
    #[inline]
    pub(crate) fn of(memory: &'a Memory) -> Self {
        let [stage, parked @ ..] = memory;
        Self { stage, parked }
    }

    #[inline]
    pub(super) fn stage(&self) -> Stage {
        let stages = [Stage::New, Stage::Asked, Stage::Running, Stage::Starved];
        stages
            .get(self.stage.load(Relaxed) as usize)
            .copied()
            .unwrap_or(Stage::New)
    }

    #[inline]
    pub(super) fn set_stage(&self, stage: Stage) {
        self.stage.store(stage as u32, Relaxed);
    }

    /// Whether the connection's state is its own.
    pub(crate) fn is_running(&self) -> bool {
        self.stage() == Stage::Running
    }

    #[inline]
    pub(super) fn show_parked(&self, paths: &[Path]) {
        let mut words = self.parked.iter();
        for id in paths
            .iter()
            .filter(|path| path.parked)
            .map(|path| path.id)
            .chain([0])
        {
            words.next().inspect(|word| word.store(id, Relaxed));
        }
    }

    pub(crate) fn is_parked(&self, id: u32) -> bool {
        let parked = self.parked.iter().map(|word| word.load(Relaxed));
        parked
            .take_while(|&other| other != 0)
            .any(|other| other == id)
    }
}
