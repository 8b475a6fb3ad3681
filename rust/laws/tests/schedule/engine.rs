// SPDX-License-Identifier: GPL-2.0

use mptcp_cc_laws::schedule::policies::Minrtt;
use mptcp_cc_laws::schedule::{Action, Advice, Connection, Role, Subflow};

use crate::script::{backlog, bulk, full, idle, with_role, KB, MS};

type Script = crate::script::Script<Minrtt>;

fn silent(subflow: Subflow, millis: u32) -> Subflow {
    Subflow {
        silence: millis * MS,
        ..subflow
    }
}

fn timed_out(subflow: Subflow) -> Subflow {
    Subflow {
        timeouts: 1,
        ..silent(subflow, 300)
    }
}

#[test]
fn a_silent_path_is_rescued_once_and_taken_back_when_it_has_drained() {
    let (near, far) = (full(10.0, 30), idle(1.0, 80));
    let mut script = Script::new(bulk(), &[silent(near, 60), far]);
    assert_eq!(script.review(), None);
    assert_eq!(
        script.after(1, &[silent(near, 61), far]).review(),
        Some(Action::Rescue(0))
    );
    assert_eq!(script.after(1, &[silent(near, 62), far]).review(), None);
    let draining = Subflow {
        held: KB,
        in_flight: KB,
        ..idle(10.0, 30)
    };
    assert_eq!(script.after(1, &[draining, far]).send(), Some(1));
    assert_eq!(script.after(1, &[idle(10.0, 30), far]).send(), Some(0));
    let counters = script.paths[0].counters;
    assert_eq!((counters.silences, counters.rescues), (1, 1));
}

#[test]
fn there_is_no_rescue_without_a_path_that_answers() {
    let lost = silent(full(10.0, 30), 100);
    assert_eq!(Script::new(bulk(), &[lost]).review(), None);
    assert_eq!(Script::new(bulk(), &[lost, lost]).review(), None);
}

#[test]
fn a_backup_waits_for_the_others_to_time_out() {
    let (backup, regular) = (
        Subflow {
            backup: true,
            ..idle(10.0, 5)
        },
        full(1.0, 20),
    );
    for waiting in [regular, silent(regular, 100)] {
        let mut script = Script::new(bulk(), &[backup, waiting]);
        assert_eq!((script.send(), script.review()), (None, None));
    }
    let mut script = Script::new(bulk(), &[backup, timed_out(regular)]);
    assert_eq!(
        (script.send(), script.review()),
        (Some(0), Some(Action::Rescue(1)))
    );
}

#[test]
fn an_opening_subflow_carries_its_bytes_alone_and_then_only_in_need() {
    let opener = |path, given| Subflow {
        advice: Advice::opening(100_000),
        given,
        ..path
    };
    let chosen = |paths: &[Subflow]| Script::new(bulk(), paths).send();
    let (slow, quick) = (idle(1.0, 50), idle(10.0, 1));
    assert_eq!(chosen(&[opener(slow, 99_999), quick]), Some(0));
    assert_eq!(chosen(&[opener(full(1.0, 50), 0), quick]), None);
    assert_eq!(chosen(&[opener(quick, 100_000), slow]), Some(1));
    assert_eq!(chosen(&[opener(quick, 100_000)]), Some(0));
    assert_eq!(chosen(&[opener(timed_out(slow), 0), slow]), Some(1));
    assert_eq!(chosen(&[with_role(quick, Role::Backup), slow]), Some(1));
}

#[test]
fn only_what_the_window_lets_out_is_counted() {
    let mut script = Script::new(
        Connection {
            window: 1002 * KB,
            ..bulk()
        },
        &[idle(1.0, 20)],
    );
    script.send();
    assert_eq!(script.paths[0].counters.bytes, 2000);
    script.connection.next -= 4000;
    script.send();
    let counters = script.paths[0].counters;
    assert_eq!((counters.bytes, counters.resent), (8000, 4000));
}

#[test]
fn a_long_gap_at_the_receiver_is_filled_in_a_few_round_trips() {
    const FRAGMENT: u64 = 32 * 1024;
    let paths = [idle(10.0, 10)];
    let mut script = Script::new(
        Connection {
            acked: 1,
            sent: 1 + 127 * FRAGMENT,
            ..backlog(0)
        },
        &paths,
    );
    let mut copies = Vec::new();
    while script.connection.outstanding() != 0 {
        assert_eq!(script.review(), None);
        let Some(Action::Requeue(bytes)) = script.after(21, &paths).review() else {
            panic!("nothing is sent again");
        };
        copies.push((bytes.end - bytes.start).div_ceil(FRAGMENT));
        script.connection.acked += copies.last().unwrap() * FRAGMENT;
    }
    assert_eq!(copies, [1, 2, 4, 8, 16, 32, 64]);
}

#[test]
fn reviews_back_off_to_a_second_while_a_reader_pauses() {
    let paths = [full(10.0, 10), full(1.0, 80)];
    let mut script = Script::new(bulk(), &paths);
    let mut waits = Vec::new();
    for _ in 0..30 {
        script.review();
        waits.push(script.engine.patience(script.connection.now, &script.paths) / MS);
        script.after(*waits.last().unwrap(), &paths);
    }
    assert!(waits.is_sorted());
    assert_eq!((waits[0], waits[29]), (20, 1000));
    script.connection.acked += 1;
    script.review();
    assert_eq!(
        script.engine.patience(script.connection.now, &script.paths),
        20 * MS
    );
}
