// SPDX-License-Identifier: GPL-2.0

use mptcp_cc_laws::bbr::Bbr;
use mptcp_cc_laws::{Flow, Sample};

use crate::network::{link, Link, Network, SECOND};

/// A connection's rate over that of one flow at 40 ms, in one queue.
fn against_one_flow(paths: &[(usize, u64)], buffer_ms: u64, apart: bool) -> f64 {
    let (mut ours, mut theirs) = (0.0, 0.0);
    for seed in 1..=3 {
        let mut network = Network::new(&[link(30.0, buffer_ms)], seed);
        network.connect(paths);
        for (group, subflow) in (0..).zip(&mut network.senders) {
            subflow.group = if apart { group } else { 0 };
        }
        network.connect(&[(0, 40)]);
        network.run(20 * SECOND).run(60 * SECOND);
        (ours, theirs) = (ours + network.rate(0), theirs + network.rate(1));
    }
    ours / theirs
}

#[test]
fn subflows_in_one_queue_take_one_share() {
    for paths in [&[(0, 40); 2][..], &[(0, 40); 4], &[(0, 40), (0, 200)]] {
        for buffer_ms in [10, 40, 200] {
            let ratio = against_one_flow(paths, buffer_ms, false);
            assert!(
                (0.8..1.25).contains(&ratio),
                "{paths:?}, {buffer_ms} ms: {ratio}"
            );
        }
    }
}

#[test]
fn those_that_gave_way_keep_one_segment_per_round_trip_and_not_two() {
    let mut network = Network::new(&[link(15.0, 20)], 1);
    network.connect(&[(0, 40); 4]);
    network.connect(&[(0, 40)]);
    network.run(20 * SECOND).run(40 * SECOND);
    let rates = network.senders[..4].iter().map(|it| it.totals.delivered);
    let lesser = network.rate(0) - rates.fold(0.0, f64::max);
    // A segment in 40 ms is 0.25 Mbit/s.
    assert_eq!((lesser / 3.0 / 0.25).round(), 1.0, "{lesser}");
}

#[test]
fn a_window_shrinks_with_the_rate_that_is_given_up() {
    let mut network = Network::new(&[link(60.0, 400), link(30.0, 400)], 1);
    network.connect(&[(0, 200), (1, 200)]);
    network.connect(&[(0, 200)]);
    network.run(20 * SECOND).senders[1].link = 0;
    network.run(30 * SECOND);
    for _ in 0..5 {
        let subflow = &network.run(SECOND).senders[1];
        // 3 Mbit/s are 60 segments in flight, and a probe has 2.25 times that.
        assert!(subflow.totals.delivered < 3.0);
        assert!(subflow.flow.window < 135, "{}", subflow.flow.window);
    }
}

#[test]
fn in_groups_of_their_own_they_take_one_each() {
    assert!(against_one_flow(&[(0, 40); 4], 200, true) > 3.0);
}

#[test]
fn idle_links_are_filled() {
    let links = [
        link(60.0, 30),
        link(30.0, 30),
        Link {
            loss: 0.01,
            ..link(10.0, 200)
        },
    ];
    let mut network = Network::new(&links, 1);
    network.connect(&[(0, 20), (1, 20), (2, 80)]);
    assert!(network.run(5 * SECOND).run(30 * SECOND).rate(0) > 95.0);
}

#[test]
fn a_radio_links_delay_is_no_queue_though_its_bursts_have_just_ended() {
    let mut flow = Flow {
        mss: 1000,
        window: 40,
        ..Flow::default()
    };
    let mut bbr = Bbr::new(&flow, 5000);
    // One ACK every 10 ms, which is 4 ms late.
    let mut queue_after = |acked| {
        let sample = Sample {
            acked,
            prior_in_flight: acked,
            prior_delivered: flow.delivered,
            interval: 10_000,
            rtt: 9000,
            is_app_limited: false,
        };
        (flow.now, flow.delivered) = (flow.now + 10_000, flow.delivered + acked);
        bbr.on_ack(&flow, &sample);
        bbr.queue()
    };
    // Beyond two batches, the burst is 8 ms of sending. That halves in 10.7 rounds.
    assert_eq!(queue_after(20), 0);
    assert_eq!([2; 10].map(&mut queue_after), [0; 10]);
    assert_eq!(queue_after(2), 4000);
}

#[test]
fn on_separate_links_with_rivals_it_gets_what_one_flow_would_on_one() {
    let mut network = Network::new(&[link(30.0, 40), link(30.0, 40)], 1);
    for paths in [&[(0, 40), (1, 40)][..], &[(0, 40)], &[(1, 40)]] {
        network.connect(paths);
    }
    assert!(network.run(20 * SECOND).run(60 * SECOND).rate(0) > 15.0);
}

#[test]
fn a_subflow_that_gave_way_fills_its_link_once_it_has_one() {
    let mut network = Network::new(&[link(30.0, 40), link(30.0, 40)], 1);
    network.connect(&[(0, 40), (0, 60)]);
    network.connect(&[(0, 40)]);
    assert!(
        network.run(30 * SECOND).run(5 * SECOND).senders[1]
            .totals
            .delivered
            < 3.0
    );
    network.senders[1].link = 1;
    assert!(
        network.run(10 * SECOND).run(5 * SECOND).senders[1]
            .totals
            .delivered
            > 27.0
    );
}
