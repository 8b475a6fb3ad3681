// SPDX-License-Identifier: GPL-2.0

//! Changing a node's links during a run.

use std::iter::Peekable;
use std::net::{Ipv4Addr, UdpSocket};
use std::slice;

use anyhow::Result;

use super::command::Batch;
use super::protocol::Change;

pub const DISCARD_PORT: u16 = 9;

pub struct Links<'a> {
    changes: Peekable<slice::Iter<'a, (f64, Change)>>,
    /// One process serves them all, since a trace has many in a second.
    tc: Option<Batch>,
    waker: UdpSocket,
}

impl<'a> Links<'a> {
    pub fn new(changes: &'a [(f64, Change)]) -> Result<Self> {
        Ok(Self {
            changes: changes.iter().peekable(),
            tc: (!changes.is_empty())
                .then(|| Batch::start("tc"))
                .transpose()?,
            waker: UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
        })
    }

    /// When [`Self::act`] is next due.
    pub fn next_action(&mut self) -> Option<f64> {
        self.changes.peek().map(|change| change.0)
    }

    pub fn act(&mut self, now: f64) -> Result<()> {
        while let Some((_, change)) = self.changes.next_if(|change| change.0 <= now) {
            match change {
                Change::Tc(arguments) => {
                    self.tc = self.tc.take().map(|tc| tc.give(arguments)).transpose()?
                }
                // A full queue refuses it, and is awake all the same.
                Change::Wake(peer) => drop(self.waker.send_to(&[], (*peer, DISCARD_PORT))),
            }
        }
        Ok(())
    }

    /// Fails if any change did.
    pub fn finish(self) -> Result<()> {
        self.tc.map_or(Ok(()), Batch::finish)
    }
}
