// SPDX-License-Identifier: GPL-2.0

//! What a subflow publishes for its siblings and for `/proc`.
//!
//! Only the subflow writes its record. A reader may see fields from two updates, which is harmless:
//! the laws accept any values, and the next round trip corrects them.

use core::net::{IpAddr, Ipv6Addr};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64};

use kernel::alloc::flags::{GFP_ATOMIC, __GFP_NOWARN};
use kernel::alloc::KBox;
use mptcp_cc_bindings::group::Table;
use mptcp_cc_laws::bottleneck::Detector;
use mptcp_cc_laws::params::{Endpoints, Value, Values};
use mptcp_cc_laws::{Fixed, Note, Path, Rate};

/// The records of all the module's subflows, by connection.
pub(crate) static GROUPS: Table<Record> = Table::closed();

// Two of kmalloc's sizes, which make 448 bytes for a connection with two subflows.
const _: () = assert!(Table::<Record>::fits(64, 192) && size_of::<Detector>() <= 512);

/// A subflow publishes once per round trip. Silence for this many, and for [`IDLE_MICROS`] more,
/// makes it inactive.
const IDLE_ROUNDS: u64 = 3;
/// The kernel's shortest retransmission timeout.
const IDLE_MICROS: u64 = 200_000;

#[derive(Default)]
pub(crate) struct Record {
    active_until: AtomicU64,
    rate: AtomicU64,
    note: AtomicU64,
    window: AtomicU32,
    rtt: AtomicU32,
    gain: AtomicI64,
    addresses: [[AtomicU64; 2]; 2],
    ports: AtomicU32,
    token: AtomicU32,
    id: AtomicU32,
    /// The [`slot::stamp`](crate::slot::stamp) when the sysctls were last read.
    stamp: AtomicU32,
    /// Whether the connection has been offered the packet scheduler.
    offered: AtomicBool,
    values: [AtomicU64; Values::CAPACITY],
    detector: Option<KBox<Detector>>,
}

impl Record {
    /// A blank record, with a detector or without. Never sleeps, and so may fail.
    pub(crate) fn new(detects: bool) -> Option<Self> {
        let detector = match detects {
            true => Some(KBox::new(Detector::default(), GFP_ATOMIC | __GFP_NOWARN).ok()?),
            false => None,
        };
        Some(Self {
            detector,
            ..Self::default()
        })
    }

    #[inline]
    pub(crate) fn detector(&self) -> Option<&Detector> {
        self.detector.as_deref()
    }

    /// Describes a subflow that has just joined, and is not active yet.
    pub(crate) fn introduce(&self, token: u32, id: u32, endpoints: &Endpoints, path: &Path) {
        for ([high, low], address) in self.addresses.iter().zip([endpoints.src, endpoints.dst]) {
            let bits = u128::from(match address {
                IpAddr::V4(v4) => v4.to_ipv6_mapped(),
                IpAddr::V6(v6) => v6,
            });
            high.store((bits >> 64) as u64, Relaxed);
            low.store(bits as u64, Relaxed);
        }
        let ports = (u32::from(endpoints.sport) << 16) | u32::from(endpoints.dport);
        self.ports.store(ports, Relaxed);
        self.token.store(token, Relaxed);
        self.id.store(id, Relaxed);
        if let Some(detector) = self.detector() {
            detector.reset(id);
        }
        self.set_offered(false);
        self.set_gain(Fixed::ONE);
        self.set_path(path);
    }

    /// MPTCP's name for the connection.
    pub(crate) fn token(&self) -> u32 {
        self.token.load(Relaxed)
    }

    /// MPTCP's number for the subflow.
    pub(crate) fn id(&self) -> u32 {
        self.id.load(Relaxed)
    }

    #[inline]
    pub(crate) fn stamp(&self) -> u32 {
        self.stamp.load(Relaxed)
    }

    pub(crate) fn set_stamp(&self, stamp: u32) {
        self.stamp.store(stamp, Relaxed);
    }

    #[inline]
    pub(crate) fn has_offered(&self) -> bool {
        self.offered.load(Relaxed)
    }

    pub(crate) fn set_offered(&self, offered: bool) {
        self.offered.store(offered, Relaxed);
    }

    pub(crate) fn endpoints(&self) -> Endpoints {
        let [src, dst] = self.addresses.each_ref().map(|[high, low]| {
            let bits = (u128::from(high.load(Relaxed)) << 64) | u128::from(low.load(Relaxed));
            Ipv6Addr::from(bits).to_canonical()
        });
        let ports = self.ports.load(Relaxed);
        Endpoints {
            src,
            dst,
            sport: (ports >> 16) as u16,
            dport: ports as u16,
        }
    }

    #[inline]
    pub(crate) fn set_path(&self, path: &Path) {
        self.window.store(path.window, Relaxed);
        self.rtt.store(path.rtt, Relaxed);
        self.rate.store(path.rate.0, Relaxed);
        self.note.store(path.note.0, Relaxed);
    }

    #[inline]
    pub(crate) fn path(&self) -> Path {
        Path {
            window: self.window.load(Relaxed),
            rtt: self.rtt.load(Relaxed),
            rate: Rate(self.rate.load(Relaxed)),
            note: Note(self.note.load(Relaxed)),
        }
    }

    /// Says that the subflow, whose path is published, had data acknowledged at `now`.
    #[inline]
    pub(crate) fn activate(&self, now: u64, rtt: u32) {
        let patience = IDLE_ROUNDS
            .wrapping_mul(rtt.into())
            .wrapping_add(IDLE_MICROS);
        self.active_until.store(now.wrapping_add(patience), Release);
    }

    /// Says that the subflow is not active after `time`.
    #[inline]
    pub(crate) fn deactivate(&self, time: u64) {
        self.active_until.store(time, Relaxed);
    }

    #[inline]
    pub(crate) fn is_active(&self, now: u64) -> bool {
        now < self.active_until.load(Acquire)
    }

    #[inline]
    pub(crate) fn set_gain(&self, gain: Fixed) {
        self.gain.store(gain.to_bits(), Relaxed);
    }

    pub(crate) fn gain(&self) -> Fixed {
        Fixed::from_bits(self.gain.load(Relaxed))
    }

    /// Keeps the values, with the verdict in place of `detect`.
    pub(crate) fn set_values(&self, values: &Values) {
        for (word, value) in self.values.iter().zip(values.0) {
            let value = match (value, self.detector()) {
                (Value::Detected(_), Some(detector)) => Value::Detected(detector.group()),
                _ => value,
            };
            word.store(value.pack(), Relaxed);
        }
    }

    #[inline]
    pub(crate) fn values(&self) -> impl Iterator<Item = Value> + '_ {
        let words = self.values.iter();
        words.map(|word| Value::unpack(word.load(Relaxed)))
    }
}
