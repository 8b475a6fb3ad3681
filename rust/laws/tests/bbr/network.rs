// SPDX-License-Identifier: GPL-2.0

//! The real law on a false clock, over links that are modelled packet by packet.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use mptcp_cc_laws::bbr::State;
use mptcp_cc_laws::laws::Mpbbr;
use mptcp_cc_laws::params::{Value, Values};
use mptcp_cc_laws::{Control, Event, Flow, Path, RateLaw, Sample, View};

pub const MS: u64 = 1000;
pub const SECOND: u64 = 1000 * MS;
pub const MSS: u32 = 1250;

/// A drop-tail queue. A packet is 10,000 bits.
#[derive(Clone, Default)]
pub struct Link {
    pub mbit: f64,
    pub buffer: u64,
    pub loss: f64,
    /// ACKs come only at multiples of this time.
    pub slot: u64,
    /// Whether it is a token bucket of that size, with no queue.
    pub polices: bool,
    pub free_at: f64,
}

pub fn link(mbit: f64, buffer_ms: u64) -> Link {
    Link {
        mbit,
        buffer: buffer_ms * MS,
        ..Link::default()
    }
}

#[derive(Clone, Copy)]
struct Packet {
    sent: u64,
    /// When its ACK comes, unless it was dropped.
    acked: Option<u64>,
    delivered: u32,
    delivered_at: u64,
    flight_start: u64,
    app_limited: bool,
}

/// Sums during a run, and after it Mbit/s, the share that was lost, and the mean round trip in ms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub delivered: f64,
    pub lost: f64,
    pub delay: f64,
}

pub struct Sender {
    pub law: Mpbbr,
    pub flow: Flow,
    pub totals: Totals,
    pub states: Vec<(u64, State)>,
    pub group: u32,
    connection: usize,
    pub link: usize,
    pub rtt: u64,
    control: Control,
    published: Option<Path>,
    packets: VecDeque<Packet>,
    next_send: u64,
    delivered_at: u64,
    flight_start: u64,
    limited_until: u32,
    recovering_until: Option<u64>,
}

pub struct Network {
    pub links: Vec<Link>,
    pub senders: Vec<Sender>,
    pub now: u64,
    random: u64,
    due: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Network {
    pub fn new(links: &[Link], seed: u64) -> Self {
        Self {
            links: links.to_vec(),
            senders: Vec::new(),
            now: SECOND,
            random: seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1,
            due: BinaryHeap::new(),
        }
    }

    fn random(&mut self) -> f64 {
        self.random ^= self.random << 13;
        self.random ^= self.random >> 7;
        self.random ^= self.random << 17;
        (self.random >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Adds a connection with a subflow for each link and round trip in ms, and returns its number.
    pub fn connect(&mut self, paths: &[(usize, u64)]) -> usize {
        let connection = self.senders.last().map_or(0, |last| last.connection + 1);
        for &(link, rtt_ms) in paths {
            let (now, rtt) = (self.now + (self.random() * 1e5) as u64, rtt_ms * MS);
            let flow = Flow {
                now,
                mss: MSS,
                window: 10,
                ..Flow::default()
            };
            let mut law = Mpbbr::new(&flow, rtt as u32);
            self.due.push(Reverse((now, self.senders.len())));
            self.senders.push(Sender {
                control: law.on_event(&flow, Event::Restart),
                law,
                flow,
                totals: Totals::default(),
                states: vec![(now, State::Startup)],
                group: 0,
                connection,
                link,
                rtt,
                published: None,
                packets: VecDeque::new(),
                next_send: now,
                delivered_at: now,
                flight_start: now,
                limited_until: 0,
                recovering_until: None,
            });
        }
        connection
    }

    /// Runs for this long, and leaves the totals of just that time.
    pub fn run(&mut self, time: u64) -> &mut Self {
        for sender in &mut self.senders {
            sender.totals = Totals::default();
        }
        let end = self.now + time;
        while let Some(Reverse((now, index))) = self.due.peek().copied().filter(|it| it.0 .0 < end)
        {
            self.due.pop();
            self.now = now;
            self.senders[index].flow.now = now;
            self.receive(index);
            self.send(index);
            let next = self.senders[index].next_wake().max(now + 1);
            self.due.push(Reverse((next, index)));
        }
        self.now = end;
        for sender in &mut self.senders {
            sender.totals.delay /= sender.totals.delivered * MS as f64;
            sender.totals.lost /= sender.totals.delivered + sender.totals.lost;
            sender.totals.delivered *= 1e4 / time as f64;
        }
        self
    }

    /// A connection's rate in Mbit/s.
    pub fn rate(&self, connection: usize) -> f64 {
        let subflows = self.senders.iter().filter(|it| it.connection == connection);
        subflows.map(|it| it.totals.delivered).sum()
    }

    /// Sends in pairs, as segmentation offload does.
    fn send(&mut self, index: usize) {
        let now = self.now;
        while self.senders[index].has_room() && self.senders[index].next_send <= now {
            let chances = [self.random(), self.random()];
            // Without jitter, flows lock into phases that no real network has.
            let jitter = (self.random() * 200.0) as u64;
            let sender = &mut self.senders[index];
            let link = &mut self.links[sender.link];
            if sender.packets.is_empty() {
                (sender.flight_start, sender.delivered_at) = (now, now);
            }
            let mut passed = chances.map(|chance| {
                link.free_at = link.free_at.max(now as f64);
                let fits = link.free_at - now as f64 <= link.buffer as f64;
                (fits && chance >= link.loss).then(|| link.free_at += 1e4 / link.mbit)
            });
            let left = if link.polices {
                now
            } else {
                link.free_at as u64
            };
            let acked = (left + sender.rtt + jitter).next_multiple_of(link.slot.max(1));
            for passed in &mut passed {
                sender.packets.push_back(Packet {
                    sent: now,
                    acked: passed.map(|()| acked),
                    delivered: sender.flow.delivered,
                    delivered_at: sender.delivered_at,
                    flight_start: sender.flight_start,
                    app_limited: sender.limited_until != 0,
                });
            }
            sender.flow.in_flight += 2;
            let gap = 2 * u64::from(MSS) * SECOND / sender.control.pacing_rate;
            sender.next_send = sender.next_send.max(now.saturating_sub(gap / 2)) + gap;
        }
    }

    fn receive(&mut self, index: usize) {
        let sender = &mut self.senders[index];
        if sender.times_out_at().is_some_and(|at| at <= self.now) {
            return sender.time_out();
        }
        let Some(sample) = sender.take_ack() else {
            return;
        };
        let control = sender.law.on_ack(&sender.flow, &sample);
        sender.obey(control);
        if control.confers {
            self.confer(index);
        }
        let sender = &mut self.senders[index];
        let (state, &(_, last)) = (sender.law.state(), sender.states.last().unwrap());
        if std::mem::discriminant(&state) != std::mem::discriminant(&last) {
            sender.states.push((self.now, state));
        }
    }

    fn confer(&mut self, index: usize) {
        let connection = self.senders[index].connection;
        let siblings: Vec<Path> = (self.senders.iter().enumerate())
            .filter(|&(other, it)| other != index && it.connection == connection)
            .filter_map(|(_, it)| it.published)
            .collect();
        let sender = &mut self.senders[index];
        let values = Values::from_fn(|_| Value::whole(sender.group));
        let describe = |law: &Mpbbr| {
            law.estimate(&sender.flow)
                .path(&sender.flow, law.note(&values))
        };
        let view = View::new(
            describe(&sender.law),
            false,
            &values,
            siblings.iter().copied(),
        );
        sender.law.confer(&view, &sender.flow);
        sender.published = Some(describe(&sender.law));
    }
}

impl Sender {
    fn has_room(&self) -> bool {
        self.flow.in_flight + 2 <= self.flow.window.max(2)
    }

    fn next_ack(&self) -> Option<u64> {
        self.packets.iter().find_map(|packet| packet.acked)
    }

    fn times_out_at(&self) -> Option<u64> {
        let last = self.packets.back().filter(|_| self.next_ack().is_none())?;
        Some(last.sent + self.rtt + 200 * MS)
    }

    fn next_wake(&self) -> u64 {
        let send = self.has_room().then_some(self.next_send);
        [send, self.next_ack(), self.times_out_at()]
            .into_iter()
            .flatten()
            .min()
            .unwrap()
    }

    pub fn tell(&mut self, event: Event) {
        let control = self.law.on_event(&self.flow, event);
        self.obey(control);
    }

    fn obey(&mut self, control: Control) {
        (self.control, self.flow.window) = (control, control.window);
        if control.holds_back {
            self.limited_until = self.flow.delivered + self.flow.in_flight;
        }
    }

    fn lose(&mut self, packets: u32) {
        self.flow.lost += packets;
        self.totals.lost += f64::from(packets);
        if packets != 0 && self.recovering_until.is_none() {
            self.recovering_until = Some(self.flow.now);
            self.tell(Event::Loss);
        }
    }

    fn time_out(&mut self) {
        self.packets.clear();
        let lost = std::mem::take(&mut self.flow.in_flight);
        self.lose(lost);
        let window = std::mem::replace(&mut self.flow.window, 1);
        self.tell(Event::Timeout { window });
    }

    /// One ACK for all that has arrived by now. A gap before that is a loss.
    fn take_ack(&mut self) -> Option<Sample> {
        let (now, prior_in_flight) = (self.flow.now, self.flow.in_flight);
        let (mut newest, mut acked, mut lost) = (None, 0, 0);
        while self.next_ack().is_some_and(|at| at <= now) {
            match self.packets.pop_front()? {
                Packet { acked: None, .. } => lost += 1,
                packet => (newest, acked) = (Some(packet), acked + 1),
            }
        }
        let newest = newest?;
        self.flow.in_flight -= acked + lost;
        self.flow.delivered += acked;
        self.totals.delivered += f64::from(acked);
        self.totals.delay += f64::from(acked) * (now - newest.sent) as f64;
        if self
            .recovering_until
            .take_if(|end| newest.sent > *end)
            .is_some()
        {
            self.tell(Event::Recovered);
        }
        self.lose(lost);
        (self.delivered_at, self.flight_start) = (now, newest.sent);
        if self.flow.delivered > self.limited_until {
            self.limited_until = 0;
        }
        Some(Sample {
            acked,
            prior_in_flight,
            prior_delivered: newest.delivered,
            interval: (newest.sent - newest.flight_start).max(now - newest.delivered_at) as u32,
            rtt: (now - newest.sent) as u32,
            is_app_limited: newest.app_limited,
        })
    }
}
