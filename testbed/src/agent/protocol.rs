// SPDX-License-Identifier: GPL-2.0

//! What the coordinator and its agents say to each other, one JSON value to a line.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::iter;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::balancer;
use crate::scenario::{Application, SocketOptions};

/// Raised with every change to these types.
pub const VERSION: u32 = 4;

/// Each side speaks at least this often.
pub const HEARTBEAT: Duration = Duration::from_secs(1);
/// Silence for this long means that the other side is gone.
pub const PATIENCE: Duration = Duration::from_secs(20);

pub const POLL_MILLIS: u16 = 2;

const FIRST_PORT: usize = 10_000;

/// Each connection has a port of its own, which identifies its subflows.
pub fn port(connection: usize) -> u16 {
    (FIRST_PORT + connection) as u16
}

/// Seconds since 1970, by this host's clock.
pub fn wall_clock() -> f64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_secs_f64()
}

/// Writes `messages` until their sender is gone, and `alive` whenever a heartbeat passes without one.
pub fn write_lines<T: Serialize>(
    messages: &Receiver<T>,
    alive: fn() -> T,
    mut out: impl Write,
) -> io::Result<()> {
    loop {
        let message = match messages.recv_timeout(HEARTBEAT) {
            Ok(message) => message,
            Err(RecvTimeoutError::Timeout) => alive(),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        let mut line = serde_json::to_vec(&message)?;
        line.push(b'\n');
        out.write_all(&line)?;
    }
}

/// All that one node does in a run. Times are in seconds from the start.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Plan {
    /// Each interface, with the address at its other end.
    pub interfaces: Vec<(String, Ipv4Addr)>,
    /// Values by their path under /proc/sys.
    pub sysctls: BTreeMap<String, String>,
    /// Arguments for `ip`, each with those that undo it.
    pub ip: Vec<(String, String)>,
    pub tc: Vec<String>,
    /// Whether the node is an end of an MPTCP connection.
    pub mptcp: bool,
    pub outgoing: Vec<Outgoing>,
    pub incoming: Vec<Incoming>,
    /// In order of time.
    pub events: Vec<(f64, Change)>,
    /// The links to sample, with their interfaces.
    pub queues: Vec<(usize, String)>,
    pub duration: f64,
    pub interval: f64,
    pub read_pause: f64,
    /// A stream is read only every [`POLL_MILLIS`] while it is to bring more bytes than this.
    pub poll_above: Option<u64>,
    pub balancer: Option<balancer::Settings>,
    /// Whether TCP may hand its interface many segments at once.
    pub offloads: bool,
    /// Where to write the packets that the node sends and receives.
    pub capture: Option<PathBuf>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Change {
    /// Arguments for `tc`.
    Tc(String),
    /// Send this neighbour a datagram, which makes the queue before it look at the time.
    Wake(Ipv4Addr),
}

impl Plan {
    pub fn algorithms(&self) -> BTreeSet<&str> {
        let sending = self.outgoing.iter().map(|out| out.cc.as_str());
        sending
            .chain(self.incoming.iter().map(|into| into.cc.as_str()))
            .collect()
    }

    /// The packet scheduler that the node needs, if not the kernel's own.
    pub fn scheduler(&self) -> Option<&str> {
        let name = self.sysctls.get("net/mptcp/scheduler")?;
        (name != "default").then_some(name)
    }
}

/// What both ends know of the data on a connection.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Load {
    pub start: f64,
    pub stop: f64,
    pub size: Option<u64>,
    pub application: Option<Application>,
}

impl Load {
    pub fn is_series(&self) -> bool {
        matches!(self.application, Some(Application::Series { .. }))
    }

    /// When the message that holds the stream's byte at `offset` is due, and the offset after it.
    /// `None` if there is no such message.
    pub fn message_at(&self, offset: u64) -> Option<(f64, u64)> {
        let Some(Application::Messages { size, period, .. }) = self.application else {
            return None;
        };
        let due = self.start + (offset / size) as f64 * period;
        (due < self.stop).then_some((due, (offset / size + 1) * size))
    }

    pub fn is_echo(&self) -> bool {
        self.application.as_ref().is_some_and(Application::is_echo)
    }

    /// The messages that end in the `bytes` of the stream, and were `read` at that time.
    pub fn timings(
        &self,
        connection: usize,
        bytes: Range<u64>,
        read: Option<f64>,
    ) -> impl Iterator<Item = Timing> + '_ {
        let size = self.message_at(0).map_or(0, |(_, end)| end);
        iter::successors(self.message_at(bytes.start), |last| self.message_at(last.1))
            .take_while(move |&(_, end)| end <= bytes.end)
            .map(move |(due, _)| Timing {
                connection,
                due,
                size,
                read,
            })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outgoing {
    pub connection: usize,
    pub mptcp: bool,
    pub cc: String,
    pub mark: u32,
    /// One for each path.
    pub sources: Vec<Ipv4Addr>,
    /// The path that opens the connection.
    pub first_path: usize,
    pub destination: Ipv4Addr,
    pub connect: Option<f64>,
    pub load: Load,
    pub rate: Option<f64>,
    pub socket: SocketOptions,
    /// For the arrivals and sizes of a series.
    pub seed: u64,
}

impl Outgoing {
    pub fn peer(&self) -> SocketAddrV4 {
        SocketAddrV4::new(self.destination, port(self.connection))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Incoming {
    pub connection: usize,
    pub mptcp: bool,
    pub cc: String,
    pub address: Ipv4Addr,
    pub load: Load,
    pub socket: SocketOptions,
}

/// The end of the agent's input is the order to restore the host and exit.
#[derive(Debug, Serialize, Deserialize)]
pub enum Order {
    /// Look, and change nothing. `real` is true on a host that must be left as it was found.
    Check {
        plan: Box<Plan>,
        real: bool,
    },
    Configure,
    /// Make sure of the other end of each interface.
    Probe,
    Listen,
    TellTime,
    /// Begin when the host's [`wall_clock`] shows `start`.
    Run {
        start: f64,
    },
    /// Every node has ended the run.
    Close,
    Alive,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    Hello {
        version: u32,
        kernel: String,
    },
    /// The last order has been carried out.
    Done,
    Time(f64),
    Sample(Sample),
    Failed(String),
    Restored,
    Alive,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Sample {
    pub time: f64,
    pub subflows: Vec<Subflow>,
    pub received: Vec<Received>,
    /// What was complete since the last sample, and in the last sample what never was.
    pub timings: Vec<Timing>,
    pub queues: Vec<Backlog>,
    /// Connections that were complete since the last sample, with the seconds that each took.
    pub completed: Vec<(usize, f64)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Received {
    pub connection: usize,
    /// All that the receiver has read.
    pub bytes: u64,
    /// The longest that it went without data that was due, of the waits since the last sample.
    pub wait: f64,
}

/// A message, or a transfer of a series.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Timing {
    pub connection: usize,
    pub due: f64,
    pub size: u64,
    /// When its last byte was read.
    pub read: Option<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Subflow {
    pub connection: usize,
    pub path: usize,
    pub state: TcpState,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct TcpState {
    pub bytes_acked: u64,
    pub window: u32,
    pub threshold: u32,
    pub rtt_us: u32,
    pub retransmissions: u32,
    pub segments_sent: u32,
    /// The marked fraction out of 1024, where the algorithm has one.
    pub alpha: Option<u32>,
    /// Bytes that its whole connection has sent twice, where our scheduler counts them.
    #[serde(default)]
    pub resent: Option<u64>,
    /// How many of its siblings are in its group, where the law has groups.
    #[serde(default)]
    pub sharing: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Backlog {
    pub link: usize,
    pub bytes_sent: u64,
    pub packets_sent: u32,
    pub bytes: u32,
    pub packets: u32,
    pub drops: u32,
}
