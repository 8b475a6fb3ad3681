// SPDX-License-Identifier: GPL-2.0

//! When thin paths are parked, and for how long.

use mptcp_cc_laws::assist::{self, Debt, Pace, Round, Thin};
use mptcp_cc_laws::Path;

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
fn a_buffer_covers_a_burst_and_two_round_trips_of_the_slowest_path() {
    // 65,536 bytes at 100 KB/s, and 20 ms.
    assert!(thin(1).delay.abs_diff(675_360) < 2);
    assert_eq!(assist::buffer_multiple(&wide(), thin(1).delay), 67);
    assert_eq!(
        assist::buffer_multiple(&wide(), assist::delay(&wide())),
        assist::USUAL_BUFFER
    );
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

#[test]
fn parking_lasts_a_hundred_times_what_a_retry_costs() {
    let mut debt = Debt(0).after(&wide(), thin(1), 30_000_000, 30_000_000);
    let (mut rounds, mut wakes) = (0, 0);
    while debt.is_due() {
        let earlier = debt;
        debt = debt.after(&wide(), Thin::default(), RTT, 0);
        (rounds, wakes) = (rounds + 1, wakes + u32::from(debt.wakes(earlier)));
    }
    let price = thin(1).delay + 8 * RTT;
    assert!((rounds * RTT).abs_diff(100 * price) < 1_100_000);
    assert_eq!(wakes, 2, "one trial, and then for good");
}
