// SPDX-License-Identifier: GPL-2.0

//! When a first slow start is stopped, and when a subflow is paced.

use mptcp_cc_laws::overshoot::{is_possible, remedy, stops_within_round, Remedy, Signs};
use mptcp_cc_laws::Path;

fn starting(min_rtt: u32, latest_rtt: u32) -> Signs {
    Signs {
        first_slow_start: true,
        window_limited: true,
        min_rtt,
        latest_rtt,
    }
}

fn path(rtt: u32) -> Path {
    Path::new(100, 1000, rtt)
}

#[test]
fn slow_start_stops_for_a_standing_queue_but_not_for_a_burst_or_a_late_ack() {
    assert_eq!(
        remedy(&path(30_000), starting(20_000, 40_000)),
        Remedy::Stop
    );
    assert_eq!(
        remedy(&path(40_000), starting(20_000, 21_000)),
        Remedy::None
    );
    assert_eq!(
        remedy(&path(25_000), starting(20_000, 60_000)),
        Remedy::None
    );
}

#[test]
fn a_long_path_is_never_stopped_and_is_paced_only_while_its_window_can_burst() {
    let mut signs = starting(200_000, 400_000);
    assert_eq!(remedy(&path(400_000), signs), Remedy::Pace);
    signs.first_slow_start = false;
    assert_eq!(remedy(&path(400_000), signs), Remedy::None);
    signs.window_limited = false;
    assert_eq!(remedy(&path(400_000), signs), Remedy::Pace);
}

#[test]
fn small_windows_and_short_paths_past_their_start_are_left_alone() {
    assert!(is_possible(&path(20_000), true));
    assert!(!is_possible(&path(20_000), false));
    assert!(!is_possible(&Path::new(50, 1000, 200_000), true));
}

#[test]
fn within_a_round_the_queue_must_be_half_the_round_trip_too() {
    let stops = |min_rtt, rtt| stops_within_round(&path(rtt), starting(min_rtt, rtt));
    assert!(stops(50_000, 76_000) && !stops(50_000, 74_000));
    assert!(stops(2_000, 19_000) && !stops(2_000, 17_000));
    assert!(!stops(200_000, 400_000));
    let (small, signs) = (Path::new(63, 1000, 90_000), starting(50_000, 90_000));
    assert!(!stops_within_round(&small, signs));
    assert!(!stops_within_round(&path(55_000), signs), "one late ACK");
}
