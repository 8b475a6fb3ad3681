// SPDX-License-Identifier: GPL-2.0

//! The `tc` commands that give a wire its link's properties.
//!
//! Data passes netem for loss, then a token bucket and its queue. All the delay is on the way back,
//! where it cannot hold packets out of the queue's sight.

use crate::scenario::{Link, LinkState, Queue, PACKET};

/// The token bucket's handle, `2:`, by which the queue is sampled.
pub const SHAPER_HANDLE: u32 = 2 << 16;

/// Ethernet, IPv4, and TCP with timestamps. They are not counted, so that a rate is a goodput.
const HEADERS: u32 = 66;
const NO_LIMIT: u32 = 10_000_000;

fn micros(seconds: f64) -> String {
    format!("{:.0}us", seconds * 1e6)
}

fn loss(state: LinkState, seed: u64) -> String {
    let loss = if state.up { state.loss } else { 1.0 };
    format!(
        "netem limit {NO_LIMIT} loss {:.8}% seed {seed}",
        loss * 100.0
    )
}

/// A late timer must not cost tokens, so a fast link gets a bucket of more than two packets.
fn bucket(rate: f64) -> String {
    let burst = (rate / 8.0 * 100e-6).max(2.0 * (PACKET + f64::from(HEADERS)));
    format!("tbf rate {rate:.0}bit burst {burst:.0}")
}

fn queue(link: &Link, rate: f64) -> String {
    let (packets, threshold) = (link.buffer_at(rate).ceil(), micros(link.threshold_at(rate)));
    let codel = format!("fq_codel limit {packets} memory_limit 2000mb drop_batch 1");
    match link.queue {
        Queue::Droptail => format!("pfifo limit {packets}"),
        // CoDel's own target is out of reach, which leaves its plain threshold.
        Queue::Ecn => {
            format!("{codel} flows 1 target 1000s interval 1000s ce_threshold {threshold}")
        }
        Queue::FqCodel => format!("{codel} target {threshold} noecn"),
        Queue::Red => {
            let low = (link.threshold_at(rate) * rate / 8.0).max(2.0 * PACKET);
            format!(
                "red limit {:.0} min {low:.0} max {:.0} avpkt {PACKET} burst {:.0} \
                 bandwidth {rate:.0}bit probability 0.1",
                packets * PACKET,
                3.0 * low,
                (5.0 * low / (3.0 * PACKET)).ceil() + 1.0,
            )
        }
    }
}

/// Builds the data direction, or with `verb` "change" moves it to another `state`.
pub(super) fn forward(
    verb: &str,
    device: &str,
    link: &Link,
    state: LinkState,
    loss_seed: Option<u64>,
) -> Vec<String> {
    let mut commands = Vec::new();
    let mut parent = format!("root stab overhead -{HEADERS}");
    if let Some(seed) = loss_seed {
        commands.push(format!(
            "qdisc {verb} dev {device} handle 1: {parent} {}",
            loss(state, seed)
        ));
        parent = "parent 1:1".into();
    }
    if let Some(rate) = state.rate {
        // The bucket passes its limit on to a FIFO below it, in that FIFO's own unit.
        let limit = link.buffer_at(rate).ceil();
        commands.push(format!(
            "qdisc {verb} dev {device} handle 2: {parent} {} limit {limit}",
            bucket(rate)
        ));
        let queue = match verb {
            // The number of flows is fixed once a queue exists.
            "change" => queue(link, rate).replace(" flows 1", ""),
            _ => queue(link, rate),
        };
        commands.push(format!(
            "qdisc {verb} dev {device} handle 3: parent 2:1 {queue}"
        ));
    }
    commands
}

/// With a rate, netem's jitter keeps packets in order.
pub(super) fn backward(device: &str, link: &Link, seed: u64) -> Option<String> {
    let (delay, jitter) = (micros(2.0 * link.delay), micros(2.0 * link.jitter));
    (link.delay > 0.0).then(|| {
        format!(
            "qdisc replace dev {device} handle 1: root netem limit {NO_LIMIT} \
             delay {delay} {jitter} rate 1000gbit seed {seed}"
        )
    })
}
