// SPDX-License-Identifier: GPL-2.0

//! Samples of the subflows that a node sends on.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::SocketAddrV4;

use anyhow::{ensure, Context, Result};

use super::protocol::{Outgoing, Subflow, TcpState};
use super::sockets::Diagnostics;
use super::statistics;

/// A connection's number and a path.
type Place = (usize, usize);

pub struct Subflows<'a> {
    by_peer: HashMap<SocketAddrV4, &'a Outgoing>,
    diagnostics: Diagnostics,
    /// The modules that may be scheduling the connections.
    modules: BTreeSet<&'a str>,
    /// The last sample of each socket of a series, by its cookie.
    seen: HashMap<u64, TcpState>,
    /// The counters of all the sockets that a series has had on a path.
    totals: HashMap<Place, TcpState>,
}

impl<'a> Subflows<'a> {
    pub fn open(outgoing: &'a [Outgoing], scheduler: Option<&'a str>) -> Result<Self> {
        Ok(Self {
            by_peer: outgoing.iter().map(|plan| (plan.peer(), plan)).collect(),
            diagnostics: Diagnostics::open()?,
            modules: (outgoing.iter().filter(|plan| plan.mptcp))
                .map(|plan| plan.cc.as_str())
                .chain(scheduler)
                .collect(),
            seen: HashMap::new(),
            totals: HashMap::new(),
        })
    }

    /// A series shows as one connection, with its newest socket's window and round trip.
    pub fn sample(&mut self) -> Result<Vec<Subflow>> {
        let mut sockets = self.diagnostics.established()?;
        sockets.sort_by_key(|socket| socket.cookie);
        let resent = statistics::resent(self.modules.iter().copied());
        let sharing = statistics::sharing(self.modules.iter().copied());
        let (mut states, earlier) = (
            BTreeMap::<Place, TcpState>::new(),
            std::mem::take(&mut self.seen),
        );
        for socket in sockets {
            let Some(plan) = self.by_peer.get(&socket.destination) else {
                continue;
            };
            let path = plan
                .sources
                .iter()
                .position(|&source| source == socket.source);
            let path =
                path.with_context(|| format!("a stray subflow came from {}", socket.source))?;
            // Without ECN, DCTCP calls itself dctcp-reno.
            let cc = socket.cc.strip_suffix("-reno").unwrap_or(&socket.cc);
            ensure!(cc == plan.cc, "a subflow runs {cc} in place of {}", plan.cc);

            let (place, mut state) = ((plan.connection, path), socket.state);
            state.resent = resent.get(&socket.destination).copied();
            state.sharing = sharing.get(&(socket.source, socket.destination)).copied();
            if plan.load.is_series() {
                self.seen.insert(socket.cookie, state);
                let before = earlier.get(&socket.cookie).copied().unwrap_or_default();
                let total = self.totals.entry(place).or_default();
                state.bytes_acked += total.bytes_acked - before.bytes_acked;
                state.retransmissions += total.retransmissions - before.retransmissions;
                state.segments_sent += total.segments_sent - before.segments_sent;
                *total = state;
            }
            states.insert(place, state);
        }
        let subflow = |((connection, path), state): (Place, TcpState)| Subflow {
            connection,
            path,
            state,
        };
        Ok(states.into_iter().map(subflow).collect())
    }
}
