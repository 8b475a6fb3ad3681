// SPDX-License-Identifier: GPL-2.0

use mptcp_cc_laws::schedule::policies::Earliest;
use mptcp_cc_laws::schedule::{Action, Advice, Connection, Role, Subflow};
use mptcp_cc_laws::Fixed;

use crate::script::{backlog, bulk, full, idle, with_role, KB, MS};

type Script = crate::script::Script<Earliest>;

fn chosen(connection: Connection, subflows: &[Subflow]) -> Option<usize> {
    Script::new(connection, subflows).send()
}

fn with_send_buffer(kilobytes: u32) -> Connection {
    Connection {
        send_buffer: kilobytes * KB,
        ..bulk()
    }
}

#[test]
fn a_fragment_goes_where_it_arrives_first() {
    // 10 KB take the near path's 10 ms at 1 KB/ms, and 100 ms at 0.1 KB/ms.
    assert_eq!(
        chosen(backlog(10 * KB), &[idle(10.0, 50), idle(1.0, 10)]),
        Some(1)
    );
    assert_eq!(
        chosen(backlog(10 * KB), &[idle(10.0, 50), idle(0.1, 10)]),
        Some(0)
    );
}

#[test]
fn the_jitter_of_an_idle_path_is_not_all_taken_to_be_on_the_way_out() {
    let jittery = Subflow {
        latest_rtt: 12 * MS,
        ..idle(10.0, 3)
    };
    assert_eq!(chosen(backlog(40), &[jittery, idle(10.0, 16)]), Some(0));
}

#[test]
fn full_subflows_get_nothing() {
    assert_eq!(chosen(bulk(), &[full(10.0, 10), full(1.0, 80)]), None);
}

#[test]
fn a_slow_path_is_used_only_for_a_backlog_that_outlasts_its_delay() {
    // What the quick path sends in 35 ms arrives within the slow one's 40, and it has 100 KB waiting.
    let paths = [full(10.0, 10), idle(1.0, 80)];
    assert_eq!(chosen(backlog(249 * KB), &paths), None);
    assert_eq!(chosen(backlog(251 * KB), &paths), Some(1));
}

#[test]
fn a_slow_path_is_used_only_if_the_buffers_hold_what_overtakes_it() {
    // The data ACK takes 40 + 5 ms, and the quick path's data is 25 ms ahead of it.
    let paths = [full(10.0, 10), idle(1.0, 80)];
    assert_eq!(chosen(with_send_buffer(699), &paths), None);
    assert_eq!(chosen(with_send_buffer(701), &paths), Some(1));
}

#[test]
fn a_peer_is_used_even_where_the_buffers_are_the_limit() {
    // The full path needs 110 ms for what it holds. One that brings a tenth of the rate may be a tenth later.
    // Its data ACK comes back by the other, so half its round trip and 50 ms must be within 121.
    assert_eq!(
        chosen(with_send_buffer(500), &[full(10.0, 100), idle(1.0, 142)]),
        Some(1)
    );
    assert_eq!(
        chosen(with_send_buffer(500), &[full(10.0, 100), idle(1.0, 143)]),
        None
    );
}

#[test]
fn the_wait_between_trials_of_the_receivers_buffer_doubles_until_that_grows() {
    let paths = [full(10.0, 10), idle(1.0, 80)];
    let mut script = Script::new(
        Connection {
            window: 300 * KB,
            ..bulk()
        },
        &paths,
    );
    let trials: Vec<_> = (1..=20)
        .filter(|_| script.after(1000, &paths).send().is_some())
        .collect();
    assert_eq!(trials, [1, 2, 4, 8, 16]);
    script.connection.window = 600 * KB;
    assert_eq!(script.after(1, &paths).send(), Some(1));
}

#[test]
fn a_negligible_path_is_tried_only_if_its_rate_may_date_from_an_outage() {
    // The fragment takes 30 ms against the other path's 20, so the receiver would need 400 KB.
    let paths = [full(10.0, 10), idle(1.0, 10)];
    let tried = |capacity: u32, silences| {
        let connection = Connection {
            window: 300 * KB,
            ..bulk()
        };
        let mut script = Script::new(connection, &paths);
        script.paths[1].estimate.capacity = capacity.into();
        script.paths[1].counters.silences = silences;
        script.send() == Some(1)
    };
    // A twentieth of the other path's rate is 500 KB/s.
    assert!(tried(501 * KB, 0));
    assert!(!tried(499 * KB, 0));
    assert!(tried(499 * KB, 1));
}

#[test]
fn an_overflow_path_is_for_what_the_others_cannot_keep_up_with() {
    let metered = with_role(idle(10.0, 5), Role::Overflow);
    assert_eq!(chosen(bulk(), &[metered, idle(1.0, 20)]), Some(1));
    // In 250 ms and an ACK's way the regular path carries 260 KB, of which it has 30.
    assert_eq!(chosen(backlog(229 * KB), &[metered, full(1.0, 20)]), None);
    assert_eq!(
        chosen(backlog(231 * KB), &[metered, full(1.0, 20)]),
        Some(0)
    );
}

#[test]
fn a_writer_that_is_held_up_is_not_taken_for_bulk_at_once() {
    let paths = [with_role(idle(10.0, 5), Role::Overflow), full(1.0, 20)];
    assert_eq!(
        chosen(
            Connection {
                writer_blocked: true,
                ..backlog(16 * KB)
            },
            &paths
        ),
        None
    );
}

#[test]
fn weights_share_out_what_the_application_offers() {
    let weighted = |rtt, weight| Subflow {
        advice: Advice::default().with_weight(Fixed::ratio(weight, 4)),
        ..idle(10.0, rtt)
    };
    let paths = [weighted(50, 3), weighted(10, 1)];
    let mut script = Script::new(backlog(10 * KB), &paths);
    let first = (0..1000)
        .filter(|_| script.after(1, &paths).send() == Some(0))
        .count();
    assert!((745..=755).contains(&first), "{first}");
}

#[test]
fn the_end_of_a_transfer_does_not_wait_for_a_slow_path() {
    let review = |connection, paths: &[Subflow]| Script::new(connection, paths).review();
    let (quick, slow) = (idle(10.0, 10), full(0.1, 200));
    assert_eq!(review(backlog(0), &[quick, slow]), Some(Action::Rescue(1)));
    assert_eq!(review(bulk(), &[quick, slow]), None);
    assert_eq!(
        review(with_send_buffer(1000), &[quick, slow]),
        Some(Action::Rescue(1))
    );
    assert_eq!(review(backlog(0), &[quick, full(10.0, 12)]), None);
}

#[test]
fn bulk_data_does_not_wait_for_a_path_that_turns_out_negligible() {
    let review = |capacity: u32, weight| {
        let weighted = |subflow, weight| Subflow {
            advice: Advice::default().with_weight(Fixed::whole(weight)),
            ..subflow
        };
        let paths = [
            weighted(idle(10.0, 10), 1),
            weighted(full(0.1, 200), weight),
        ];
        let mut script = Script::new(bulk(), &paths);
        script.paths[1].estimate.capacity = capacity.into();
        script.review()
    };
    // A twentieth of the other path's rate is 500 KB/s.
    assert_eq!(review(499 * KB, 1), Some(Action::Rescue(1)));
    assert_eq!(review(501 * KB, 1), None);
    assert_eq!(review(499 * KB, 2), None);
}

#[test]
fn a_cut_is_no_reason_to_rescue_what_is_in_flight() {
    let cut = Subflow {
        window: 6 * KB,
        waiting: 0,
        ..full(10.0, 100)
    };
    assert_eq!(
        Script::new(backlog(0), &[cut, idle(10.0, 100)]).review(),
        None
    );
}

#[test]
fn keystrokes_return_to_the_quickest_path_after_a_second() {
    let (near, far) = (idle(1.0, 20), idle(1.0, 40));
    let disturbed = Subflow {
        latest_rtt: 140 * MS,
        ..near
    };
    let mut script = Script::new(backlog(40), &[disturbed, far]);
    for _ in 0..10 {
        assert_eq!(script.after(100, &[disturbed, far]).send(), Some(1));
        assert_eq!(script.review(), None);
    }
    assert_eq!(script.after(100, &[disturbed, far]).send(), Some(1));
    assert_eq!(script.review(), Some(Action::Probe(0)));
    let answered = Subflow {
        delivered: 101,
        latest_rtt: 60 * MS,
        ..near
    };
    assert_eq!(script.after(100, &[answered, far]).send(), Some(0));
    // The far path can never be quicker, however old its estimate.
    assert!(!script.after(5000, &[answered, far]).place().wants_review);
}
