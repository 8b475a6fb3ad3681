// SPDX-License-Identifier: GPL-2.0

//! The equilibrium at which each subflow's growth balances its cuts and no link is overfull.
//!
//! A full link charges a price. Under an ECN step that is a rate of events which every flow sees;
//! under RED or drop-tail it is a chance of loss for each packet. Prices and windows are nudged
//! toward balance in turn, and averaged, since some laws switch rather than settle.

use mptcp_cc_model::Law;

use super::sender::Sender;
use crate::scenario::{Queue, Scenario, PACKET};

const STEPS: usize = 30_000;
const WINDOW_PACE: f64 = 0.1;
const PRICE_PACE: f64 = 0.05;

struct Bottleneck {
    /// In bytes per second.
    capacity: f64,
    seen_by_all: bool,
    /// A packet's usual wait while the link is full.
    wait: f64,
    price: f64,
    /// The share of that wait which applies, from 0 to 1.
    fullness: f64,
}

/// Sets the senders' windows and round trips. `None` under fair queueing, which has no one price,
/// and for OLIA, which does not settle without the history of its losses.
pub(super) fn settle(scenario: &Scenario, time: f64, senders: &mut [Sender]) -> Option<()> {
    let mut laws = senders.iter().flat_map(|sender| &sender.laws);
    if laws.any(|law| matches!(law, Law::Olia)) {
        return None;
    }
    let mut links = Vec::new();
    for (index, link) in scenario.links.iter().enumerate() {
        let rate = scenario.link_at(index, time).rate.unwrap_or(f64::INFINITY);
        let wait = match link.queue {
            _ if rate.is_infinite() => 0.0,
            Queue::Droptail => 0.6 * link.buffer_at(rate) * PACKET * 8.0 / rate,
            Queue::Red => link.threshold_at(rate),
            Queue::Ecn => 0.4 * link.threshold_at(rate),
            Queue::FqCodel => return None,
        };
        let (capacity, seen_by_all) = (rate / 8.0, link.queue == Queue::Ecn);
        let price = if seen_by_all { 1.0 } else { 1e-4 };
        links.push(Bottleneck {
            capacity,
            seen_by_all,
            wait,
            price,
            fullness: 1.0,
        });
    }

    let base: Vec<_> = senders.iter().map(|sender| sender.paths.clone()).collect();
    let mut sums: Vec<Vec<f64>> = base.iter().map(|paths| vec![0.0; paths.len()]).collect();
    for step in 0..STEPS {
        let mut loads = vec![0.0; links.len()];
        for ((sender, base), sums) in senders.iter_mut().zip(&base).zip(&mut sums) {
            for own in 0..sender.paths.len() {
                let waits = sender.links[own]
                    .iter()
                    .map(|&l| links[l].wait * links[l].fullness);
                sender.paths[own].rtt = base[own].rtt + waits.sum::<f64>();
                sender.paths[own].window = nudged_window(sender, own, &links);
                for &link in &sender.links[own] {
                    loads[link] += sender.count * sender.paths[own].rate();
                }
                sums[own] += if step >= STEPS / 2 {
                    sender.paths[own].window
                } else {
                    0.0
                };
            }
        }
        for (link, load) in links.iter_mut().zip(loads) {
            let usage = load / link.capacity;
            link.price = (link.price * usage.clamp(0.5, 2.0).powf(PRICE_PACE)).clamp(1e-18, 1e6);
            link.fullness += 0.002 * (f64::from(u8::from(usage > 0.97)) - link.fullness);
        }
    }
    for (sender, sums) in senders.iter_mut().zip(sums) {
        for (path, sum) in sender.paths.iter_mut().zip(sums) {
            path.window = sum / (STEPS / 2) as f64;
        }
    }
    Some(())
}

fn nudged_window(sender: &Sender, own: usize, links: &[Bottleneck]) -> f64 {
    let (law, path) = (&sender.laws[own], &sender.paths[own]);
    let charge = |link: &Bottleneck| {
        link.price
            * if link.seen_by_all {
                path.rtt
            } else {
                path.window
            }
    };
    let charges = sender.links[own].iter().map(|&link| charge(&links[link]));
    let events_per_round = sender.losses[own] * path.window + charges.sum::<f64>();
    // A cut comes at the top of the sawtooth, not at its mean.
    let share = law.cut(&sender.paths, own);
    let decay = events_per_round * share * path.window / (1.0 - share / 2.0);
    let balance = (law.gain(&sender.paths, own) / decay).clamp(0.5, 2.0);
    (path.window * balance.powf(WINDOW_PACE)).clamp(law.floor(), 1e9)
}
