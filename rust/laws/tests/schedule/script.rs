// SPDX-License-Identifier: GPL-2.0

//! A connection whose every event is the test's to choose.

use mptcp_cc_laws::params::Parameter;
use mptcp_cc_laws::schedule::{Action, Connection, Engine, Path, Placement, Policy, Role, Subflow};

pub const MS: u32 = 1000;
pub const KB: u32 = 1000;

/// An idle path that carries `rate` kilobytes in a millisecond.
pub fn idle(rate: f64, rtt_ms: u32) -> Subflow {
    Subflow {
        mss: KB,
        window: (rate * f64::from(rtt_ms * KB)) as u32,
        smoothed_rtt: rtt_ms * MS,
        latest_rtt: rtt_ms * MS,
        min_rtt: rtt_ms * MS,
        delivered: 100,
        ..Subflow::default()
    }
}

/// The same with its window in flight, and 10 ms of data behind it.
pub fn full(rate: f64, rtt_ms: u32) -> Subflow {
    let (path, waiting) = (idle(rate, rtt_ms), (rate * 10e3) as u32);
    Subflow {
        in_flight: path.window,
        waiting,
        held: path.window + waiting,
        ..path
    }
}

pub fn with_role(subflow: Subflow, role: Role) -> Subflow {
    Subflow {
        advice: subflow.advice.with_role(role),
        ..subflow
    }
}

/// A megabyte is outstanding, and `bytes` wait in fragments of 10 KB.
pub fn backlog(bytes: u32) -> Connection {
    Connection {
        now: 100_000_000,
        acked: 5_000_000,
        sent: 6_000_000,
        next: 6_000_000,
        fragment: bytes.min(10 * KB),
        unsent: bytes,
        window: 10_000 * KB,
        send_buffer: 10_000 * KB,
        writer_blocked: false,
    }
}

pub fn bulk() -> Connection {
    Connection {
        writer_blocked: true,
        ..backlog(20_000 * KB)
    }
}

pub struct Script<P> {
    pub engine: Engine<P>,
    pub connection: Connection,
    pub paths: Vec<Path>,
}

impl<P: Policy> Script<P> {
    pub fn new(connection: Connection, subflows: &[Subflow]) -> Self {
        let mut paths: Vec<_> = (1..)
            .take(subflows.len())
            .map(|id| Path::new(id, connection.now))
            .collect();
        for (path, seen) in paths.iter_mut().zip(subflows) {
            for (word, Parameter { default, .. }) in path.parameters.iter_mut().zip(P::PARAMETERS) {
                *word = default.pack();
            }
            path.observe(*seen, connection.now);
        }
        Self {
            engine: Engine::default(),
            connection,
            paths,
        }
    }

    /// After so many milliseconds, the subflows look like this.
    pub fn after(&mut self, millis: u32, subflows: &[Subflow]) -> &mut Self {
        self.connection.now += u64::from(millis * MS);
        for (path, seen) in self.paths.iter_mut().zip(subflows) {
            path.observe(*seen, self.connection.now);
        }
        self
    }

    pub fn place(&mut self) -> Placement {
        self.engine.send(&self.connection, &mut self.paths)
    }

    /// `None` is to wait.
    pub fn send(&mut self) -> Option<usize> {
        self.place().path
    }

    /// The oldest byte is with whichever path holds anything.
    pub fn review(&mut self) -> Option<Action> {
        self.engine
            .review(&self.connection, &mut self.paths, |_| true)
    }
}
