// SPDX-License-Identifier: GPL-2.0

use mptcp_cc_laws::schedule::ReceiveWindow::{self, Awaited, Open, Shut};
use mptcp_cc_laws::schedule::{Life, Path, Subflow};

use crate::script::{full, idle, KB, MS};

/// A path of 20 ms, after ACKs of lone segments at these times and with these round trips, in ms.
fn delay_after(acks: &[(u32, u32)]) -> u32 {
    let (mut path, mut seen) = (Path::new(1, 0), idle(1.0, 20));
    path.observe(seen, 0);
    for &(at, rtt) in acks {
        (seen.delivered, seen.latest_rtt) = (seen.delivered + 1, rtt * MS);
        path.observe(seen, (at * MS).into());
    }
    path.estimate.delay / MS
}

#[test]
fn a_delayed_ack_does_not_inflate_the_delay() {
    assert_eq!(delay_after(&[(100, 60), (200, 64), (5000, 70)]), 20);
}

#[test]
fn what_no_delayed_ack_explains_does() {
    assert_eq!(delay_after(&[(100, 35)]), 35);
    assert_eq!(delay_after(&[(100, 150)]), 100);
}

#[test]
fn one_good_sample_ends_a_bad_moment() {
    assert_eq!(delay_after(&[(100, 150), (200, 20)]), 20);
    // This one may have been delayed, so only an old estimate gives way to it altogether.
    assert_eq!(delay_after(&[(100, 150), (200, 60)]), 60);
    assert_eq!(delay_after(&[(100, 150), (1200, 60)]), 20);
}

fn capacity(segments: u32, millis: u32, rtt_ms: u32) -> u64 {
    let mut path = Path::new(1, 0);
    let seen = Subflow {
        sample_segments: segments,
        sample_time: millis * MS,
        latest_rtt: rtt_ms * MS,
        ..full(1.0, 80)
    };
    path.observe(seen, 0);
    path.estimate.capacity
}

#[test]
fn a_path_is_judged_by_its_queue_and_not_by_how_little_it_was_given() {
    assert_eq!(capacity(80, 160, 160), u64::from(500 * KB));
    // A sample is also long if its fragments were far apart.
    assert_eq!(capacity(80, 160, 82), u64::MAX);
    assert_eq!(capacity(3, 80, 80), u64::MAX);
    // This spans an outage.
    assert_eq!(capacity(80, 2000, 160), u64::MAX);
}

#[test]
fn a_path_is_silent_after_two_round_trips_and_dead_at_its_second_timeout() {
    let life = |silence, timeouts| {
        let mut path = Path::new(1, 0);
        path.observe(
            Subflow {
                silence: silence * MS,
                timeouts,
                ..full(1.0, 30)
            },
            0,
        );
        path.life
    };
    assert_eq!(
        [life(60, 0), life(61, 0), life(300, 1), life(900, 2)],
        [Life::Alive, Life::Silent, Life::TimedOut, Life::Dead]
    );
}

/// The life of a path of 30 ms that cannot send, after looks at these times in ms.
fn life_after(looks: &[(u32, ReceiveWindow, u8)]) -> Life {
    let mut path = Path::new(1, 0);
    for &(time, receive_window, timeouts) in looks {
        let seen = Subflow {
            in_flight: 0,
            receive_window,
            timeouts,
            ..full(1.0, 30)
        };
        path.observe(seen, (time * MS).into());
    }
    path.life
}

#[test]
fn a_path_times_out_when_news_of_its_window_is_two_round_trips_and_200_ms_late() {
    let asked = (1000, Awaited, 0);
    assert_eq!(life_after(&[(1000, Shut, 0), (9000, Shut, 0)]), Life::Alive);
    assert_eq!(life_after(&[asked, (1260, Awaited, 0)]), Life::Alive);
    assert_eq!(life_after(&[asked, (1261, Awaited, 0)]), Life::TimedOut);
    let answered = (1030, Shut, 0);
    assert_eq!(
        life_after(&[asked, answered, (2000, Awaited, 0)]),
        Life::Alive
    );
}

#[test]
fn data_that_a_shut_window_refuses_does_not_count_against_its_path() {
    for (in_flight, timeouts) in [(1448, 0), (1448, 2), (0, 1)] {
        let mut path = Path::new(1, 0);
        for time in [1000, 2000, 3000] {
            let seen = Subflow {
                in_flight,
                silence: time * MS,
                timeouts,
                receive_window: Shut,
                ..full(1.0, 30)
            };
            path.observe(seen, (time * MS).into());
            assert_eq!(path.life, Life::Alive);
        }
    }
}

#[test]
fn the_probes_of_a_shut_window_do_not_count_once_it_opens() {
    let (shut, opened) = ((1000, Shut, 0), (2000, Open, 6));
    assert_eq!(life_after(&[opened]), Life::Dead);
    assert_eq!(life_after(&[shut, opened, (2260, Open, 6)]), Life::Alive);
    assert_eq!(life_after(&[shut, opened, (2261, Open, 6)]), Life::TimedOut);
}
