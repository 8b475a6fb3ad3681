// SPDX-License-Identifier: GPL-2.0

//! What keeps a subflow from sending more.

use serde::Serialize;

/// In rising order of what an operator can do about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Limit {
    Application,
    /// The connection has data, and gives it to others.
    Scheduler,
    /// Its congestion control, by window or by pacing: the path is full.
    Window,
    Receiver,
}

/// One look at a subflow and its connection, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Look {
    /// What the connection has given to subflows, and has had no data ACK for.
    pub outstanding: u64,
    /// What it has yet to give them.
    pub pending: u64,
    pub receive_window: u64,
    /// What the subflow has yet to send.
    pub unsent: u64,
    pub in_flight: u64,
    pub window: u64,
}

impl Look {
    pub fn limit(&self) -> Limit {
        // A window counts as full short of its last batch.
        let fills = |used: u64, window: u64| used >= window - window / 8;
        match self.pending {
            1.. if fills(self.outstanding, self.receive_window) => Limit::Receiver,
            _ if self.unsent > 0 && self.receive_window == 0 => Limit::Receiver,
            _ if self.unsent > 0 || fills(self.in_flight, self.window) => Limit::Window,
            1.. => Limit::Scheduler,
            0 => Limit::Application,
        }
    }
}

pub fn commonest(limits: &[Limit]) -> Limit {
    let rank = |limit: &Limit| {
        (
            limits.iter().filter(|other| *other == limit).count(),
            *limit,
        )
    };
    limits
        .iter()
        .copied()
        .max_by_key(rank)
        .unwrap_or(Limit::Application)
}

impl Limit {
    pub const ALL: [Self; 4] = [
        Self::Application,
        Self::Scheduler,
        Self::Window,
        Self::Receiver,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Application => "application",
            Self::Scheduler => "scheduler",
            Self::Window => "window",
            Self::Receiver => "receiver",
        }
    }
}
