// SPDX-License-Identifier: GPL-2.0

//! One flow. Most cases follow the draft's appendix A.

use mptcp_cc_laws::bbr::State;
use mptcp_cc_laws::{Estimate, Event, Flow, Rate, RateLaw};

use crate::network::{link, Link, Network, MS, MSS, SECOND};

/// After five seconds at 40 ms.
fn flow_on(link: Link) -> Network {
    let mut network = Network::new(&[link], 1);
    network.connect(&[(0, 40)]);
    network.run(5 * SECOND);
    network
}

fn estimate(network: &Network) -> Estimate {
    network.senders[0].law.estimate(&network.senders[0].flow)
}

fn times_of(network: &Network, wanted: fn(&State) -> bool) -> Vec<u64> {
    let states = network.senders[0].states.iter();
    states
        .filter(|(_, state)| wanted(state))
        .map(|it| it.0)
        .collect()
}

#[test]
fn the_first_pacing_rate_is_the_initial_window_in_a_round_trip_times_the_gain() {
    let flow = Flow {
        mss: MSS,
        window: 10,
        ..Flow::default()
    };
    let rate = mptcp_cc_laws::laws::Mpbbr::new(&flow, 50_000)
        .on_event(&flow, Event::Restart)
        .pacing_rate;
    let expected = 10.0 * f64::from(MSS) / 0.05 * 2.77 * 0.99;
    assert!((rate as f64 / expected - 1.0).abs() < 0.002, "{rate}");
}

#[test]
fn it_goes_through_the_states_in_order_and_finds_the_link() {
    let network = flow_on(link(30.0, 200));
    let states: Vec<State> = network.senders[0].states.iter().map(|it| it.1).collect();
    use State::*;
    assert!(
        matches!(
            states[..],
            [
                Startup,
                Drain { .. },
                Down,
                Cruise,
                Refill,
                Up { .. },
                Down,
                ..
            ]
        ),
        "{states:?}"
    );
    let Estimate { rate, rtt, .. } = estimate(&network);
    let ratio = rate.0 as f64 / Rate::from_bits_per_second(30_000_000).0 as f64;
    assert!(
        (0.99..1.02).contains(&ratio) && (40_000..41_000).contains(&rtt),
        "{ratio} {rtt}"
    );
}

/// From 10 segments to 120 is four doublings. Three flat rounds follow, each with at most two BDPs of queue.
#[test]
fn startup_ends_three_rounds_after_the_plateau() {
    let network = flow_on(link(30.0, 200));
    let lasted = network.senders[0].states[1].0 - network.senders[0].states[0].0;
    assert!(
        (7 * 40 * MS..(5 + 3 * 3) * 40 * MS).contains(&lasted),
        "{lasted}"
    );
}

/// ProbeRTT costs 2%, and the pacing margin 1%.
#[test]
fn it_fills_a_deep_buffers_link_and_leaves_the_buffer_empty() {
    let mut network = flow_on(link(30.0, 200));
    let totals = network.run(30 * SECOND).senders[0].totals;
    assert!(totals.delivered > 0.96 * 30.0 && totals.delay < 1.25 * 40.0 && totals.lost == 0.0);
}

#[test]
fn it_probes_for_bandwidth_every_two_to_three_seconds() {
    let mut network = Network::new(&[link(30.0, 200)], 1);
    network.connect(&[(0, 100)]);
    let states = &network.run(60 * SECOND).senders[0].states;
    let cycles = states
        .windows(3)
        .filter(|it| (it[0].1, it[2].1) == (State::Down, State::Refill));
    let waits: Vec<u64> = cycles.map(|it| it[2].0 - it[0].0).collect();
    assert!(
        waits.len() > 3
            && waits
                .iter()
                .all(|wait| (2000 * MS..3150 * MS).contains(wait)),
        "{waits:?}"
    );
}

#[test]
fn it_probes_for_the_round_trip_after_five_seconds_and_so_follows_a_longer_one() {
    let mut network = flow_on(link(30.0, 200));
    network.senders[0].rtt = 80 * MS;
    network.run(25 * SECOND);
    let probes = times_of(&network, |state| matches!(state, State::ProbeRtt { .. }));
    assert!(
        probes.len() >= 4 && probes.windows(2).all(|it| it[1] - it[0] > 5200 * MS),
        "{probes:?}"
    );
    assert!((80_000..81_000).contains(&estimate(&network).rtt));
}

#[test]
fn it_follows_a_link_that_grows_or_shrinks_tenfold() {
    for (before, after) in [(10.0, 100.0), (100.0, 10.0)] {
        let mut network = flow_on(link(before, 100));
        network.links[0].mbit = after;
        let totals = network.run(8 * SECOND).run(10 * SECOND).senders[0].totals;
        assert!(
            totals.delivered > 0.95 * after && totals.delay < 60.0,
            "{after}: {totals:?}"
        );
    }
}

#[test]
fn a_shallow_buffer_or_a_policer_costs_little() {
    for (link, most) in [
        (link(30.0, 4), 0.015),
        (
            Link {
                polices: true,
                ..link(30.0, 50)
            },
            0.04,
        ),
    ] {
        let totals = flow_on(link).run(30 * SECOND).senders[0].totals;
        assert!(
            totals.delivered > 0.9 * 30.0 && totals.lost < most,
            "{totals:?}"
        );
    }
}

#[test]
fn a_links_own_loss_is_not_taken_for_congestion() {
    for loss in [0.001, 0.01, 0.03] {
        let rate = flow_on(Link {
            loss,
            ..link(30.0, 40)
        })
        .run(30 * SECOND)
        .rate(0);
        assert!(rate > 0.9 * 30.0, "{loss}: {rate}");
    }
}

#[test]
fn heavy_loss_is() {
    assert!(
        flow_on(Link {
            loss: 0.2,
            ..link(30.0, 40)
        })
        .run(30 * SECOND)
        .rate(0)
            < 15.0
    );
}

#[test]
fn acks_in_bursts_do_not_starve_it() {
    let mut network = Network::new(
        &[Link {
            slot: 8 * MS,
            ..link(100.0, 40)
        }],
        1,
    );
    network.connect(&[(0, 2)]);
    assert!(network.run(5 * SECOND).run(10 * SECOND).rate(0) > 90.0);
}

#[test]
fn a_path_that_holds_less_than_a_segment_is_filled() {
    assert!(flow_on(link(0.2, 1000)).run(30 * SECOND).rate(0) > 0.95 * 0.2);
}

#[test]
fn it_recovers_from_an_outage() {
    let mut network = flow_on(link(30.0, 40));
    network.links[0].loss = 1.0;
    network.run(2 * SECOND).links[0].loss = 0.0;
    assert!(network.run(4 * SECOND).run(5 * SECOND).rate(0) > 0.9 * 30.0);
}

#[test]
fn an_undo_resumes_the_probe_that_a_false_alarm_ended() {
    let mut network = flow_on(link(30.0, 200));
    while !matches!(network.senders[0].law.state(), State::Up { .. }) {
        network.run(MS);
    }
    let sender = &mut network.senders[0];
    sender.tell(Event::Loss);
    sender.tell(Event::Congestion);
    assert_eq!(sender.law.state(), State::Down);
    sender.tell(Event::Undo);
    assert_eq!(sender.law.state(), State::Refill);
}

#[test]
fn an_undo_restores_the_window_after_a_timeout() {
    let mut network = flow_on(link(30.0, 200));
    let sender = &mut network.run(SECOND).senders[0];
    let window = std::mem::replace(&mut sender.flow.window, 1);
    sender.tell(Event::Timeout { window });
    sender.tell(Event::Undo);
    assert!(network.run(2 * MS).senders[0].flow.window.abs_diff(window) <= 2);
}

#[test]
fn a_mark_ends_startup() {
    let mut network = Network::new(&[link(30.0, 200)], 1);
    network.connect(&[(0, 40)]);
    network.run(200 * MS).senders[0].tell(Event::Congestion);
    assert_eq!(network.senders[0].law.state(), State::Drain { rounds: 0 });
}
