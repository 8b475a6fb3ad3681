// SPDX-License-Identifier: GPL-2.0

//! When thin paths are parked, and for how long.

use mptcp_cc_laws::assist::{self, Capacity, Debt, Pace, Round, Thin};
use mptcp_cc_laws::{Path, Rate};

const RTT: u32 = 10_000;

fn wide() -> Path {
    Path::new(100, 1000, RTT)
}

fn thin(window: u32) -> Thin {
    let path = Path::new(window, 1000, RTT);
    Thin {
        rate: path.rate.0,
        delay: assist::delay(&path),
    }
}

#[test]
fn a_buffer_covers_a_burst_and_a_round_trip_of_the_slowest_path() {
    let multiple = |delay| assist::buffer_multiple(wide().rate, delay, 100_000);
    // 65,536 bytes at 100 KB/s, and 10 ms.
    assert!(thin(1).delay.abs_diff(665_360) < 2);
    assert_eq!(multiple(thin(1).delay), 66);
    assert_eq!(multiple(assist::delay(&wide())), 2);
}

#[test]
fn only_a_much_faster_path_overstates_its_rate() {
    let boosts = [1, 5, 6, 9, 12, 1000].map(|ratio| assist::boost(Rate(ratio * 100), Rate(100)));
    assert_eq!(boosts, [1, 1, 2, 3, 4, 4]);
    assert_eq!(assist::boost(Rate(100), Rate(100_000)), 1);
}

#[test]
fn capacity_outlasts_a_restart_but_not_a_collapse() {
    let full = Capacity(Rate(1 << 20));
    let restarted = (12..20).fold(full, |capacity, bits| {
        capacity.after_slow_start(Rate(1 << bits))
    });
    assert!(restarted.0 > Rate(3 << 18) && !restarted.outgrows(full));
    assert!(full.after_slow_start(Rate(2 << 20)).outgrows(full));
    assert_eq!(full.after_avoidance(Rate(1 << 19)).0, Rate(15 << 16));
    assert_eq!(full.after_avoidance(Rate(1000)).0, Rate(2000));
}

#[test]
fn neither_a_full_window_nor_a_full_path_is_starvation() {
    let lost = |pace, duration, delivered| {
        Pace(pace).starvation(
            &wide(),
            Round {
                duration,
                delivered,
            },
        )
    };
    assert_eq!(lost(0, RTT, 100), 0);
    assert_eq!(lost(200_000, RTT, 50), 0);
    assert!(lost(100_000, 50 * RTT, 100) > 48 * RTT);
}

#[test]
fn a_path_that_gives_more_than_it_costs_is_never_parked() {
    let after =
        |lost| (0..10_000).fold(Debt(0), |debt, _| debt.after(&wide(), thin(10), RTT, lost));
    assert!(!after(RTT / 10).is_due());
    assert!(after(RTT / 5).is_due());
}

/// For how long `debt` keeps siblings parked, and how often it wakes them.
fn parking(mut debt: Debt) -> (u32, u32) {
    let (mut time, mut wakes) = (0, 0);
    while debt.is_due() {
        let earlier = debt;
        debt = debt.after(&wide(), Thin::default(), RTT, 0);
        (time, wakes) = (time + RTT, wakes + u32::from(debt.wakes(earlier)));
    }
    (time, wakes)
}

#[test]
fn parking_lasts_fifty_times_what_a_retry_costs() {
    let (time, wakes) = parking(Debt(0).after(&wide(), thin(1), 30_000_000, 30_000_000));
    let price = thin(1).delay + 8 * RTT;
    assert!(time.abs_diff(50 * price) < 600_000);
    assert_eq!(wakes, 2, "one trial, and then for good");
}

#[test]
fn a_retry_that_buffers_can_cover_comes_eight_times_as_soon() {
    let (time, _) = parking(Debt(250_000).after(&wide(), thin(3), RTT, RTT));
    let price = thin(3).delay + 8 * RTT;
    assert!(time.abs_diff(50 * price / 8) < 600_000);
}

#[test]
fn only_a_path_that_crawls_beside_a_much_faster_one_is_hopeless() {
    let hopeless = |own: u64, sibling: u64| {
        let [own, sibling] = [own, sibling].map(|kbit| Rate::from_bits_per_second(kbit * 1000));
        assist::is_hopeless(own, sibling)
    };
    assert!(hopeless(125, 16_000) && hopeless(650, 16_000));
    assert!(!hopeless(125, 2_000));
    assert!(!hopeless(8_000, 1_024_000));
}

#[test]
fn a_hopeless_path_is_parked_for_as_long_as_one_that_has_stalled() {
    let delay = 2_000_000;
    let (time, _) = parking(Debt(0).foreseeing(&wide(), delay));
    assert!(time.abs_diff(50 * (delay + 8 * RTT)) < 600_000);
    assert!(
        Debt(0).starts_trial(Debt(270_000)),
        "a long round skips none"
    );
    let nearly_paid = Debt(255_000);
    assert_eq!(nearly_paid.foreseeing(&wide(), delay), nearly_paid);
}
