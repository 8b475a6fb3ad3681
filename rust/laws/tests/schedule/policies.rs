// SPDX-License-Identifier: GPL-2.0

use mptcp_cc_laws::params::Value;
use mptcp_cc_laws::schedule::policies::{Earliest, Minrtt, Redundant, Roundrobin};
use mptcp_cc_laws::schedule::{Action, Connection, Policy, Role, Subflow};

use crate::script::{backlog, bulk, full, idle, with_role, Script, KB};

#[test]
fn minrtt_fills_the_nearest_path_and_then_the_next() {
    let chosen = |paths: &[Subflow]| Script::<Minrtt>::new(backlog(10 * KB), paths).send();
    assert_eq!(
        chosen(&[idle(9.0, 300), idle(0.1, 10), idle(9.0, 200)]),
        Some(1)
    );
    assert_eq!(
        chosen(&[idle(9.0, 300), full(0.1, 10), idle(9.0, 200)]),
        Some(2)
    );
}

#[test]
fn roundrobin_takes_the_paths_that_have_room_in_turn() {
    let paths = [idle(1.0, 90), full(1.0, 10), idle(1.0, 10), idle(1.0, 50)];
    let mut script = Script::<Roundrobin>::new(bulk(), &paths);
    assert_eq!(
        [0; 5].map(|_| script.after(1, &paths).send().unwrap()),
        [0, 2, 3, 0, 2]
    );
}

/// The paths that get a message of 160 bytes, in order.
fn carriers<P: Policy>(script: &mut Script<P>) -> Vec<usize> {
    let start = script.connection.sent;
    script.connection.acked = start;
    let mut carriers = Vec::new();
    loop {
        let placement = script.place();
        carriers.push(placement.path.unwrap());
        let it = &mut script.connection;
        (it.sent, it.next, it.fragment, it.unsent) = (start + 160, start + 160, 0, 0);
        match placement.wants_review.then(|| script.review()).flatten() {
            None => return carriers,
            Some(action) => assert_eq!(action, Action::Requeue(start..start + 160)),
        }
        (script.connection.next, script.connection.fragment) = (start, 160);
    }
}

#[test]
fn redundant_gives_one_copy_to_each_regular_path_that_has_room() {
    let paths = [
        idle(1.0, 90),
        idle(1.0, 10),
        full(1.0, 50),
        with_role(idle(1.0, 5), Role::Overflow),
        with_role(idle(1.0, 5), Role::Backup),
        idle(1.0, 300),
    ];
    assert_eq!(
        carriers(&mut Script::<Redundant>::new(backlog(160), &paths)),
        [1, 0, 5]
    );
    let mut ruled = Script::<Earliest>::new(backlog(160), &paths);
    assert_eq!(carriers(&mut ruled), [1]);
    ruled = Script::new(backlog(160), &paths);
    ruled.paths[5].parameters[0] = Value::whole(1).pack();
    assert_eq!(carriers(&mut ruled), [1, 5]);
}

#[test]
fn redundant_copies_nothing_while_new_data_waits() {
    let paths = [idle(1.0, 10), idle(1.0, 12)];
    let review = |connection: Connection| Script::<Redundant>::new(connection, &paths).review();
    assert_eq!(review(bulk()), None);
    let waits_in_the_writer = Connection {
        writer_blocked: true,
        ..backlog(0)
    };
    assert_eq!(review(waits_in_the_writer), None);
    assert!(matches!(review(backlog(0)), Some(Action::Requeue(_))));
}
