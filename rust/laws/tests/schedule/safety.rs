// SPDX-License-Identifier: GPL-2.0

//! What holds under every policy, one that answers at random included, for any values at all.

use mptcp_cc_laws::for_each_policy;
use mptcp_cc_laws::schedule::ReceiveWindow::{Awaited, Open, Shut};
use mptcp_cc_laws::schedule::{Action, Advice, Connection, Life, Policy, Role, Subflow};
use proptest::prelude::*;

use crate::chaos::Chaos;
use crate::common;
use crate::script::{Script, MS};

const PATHS: usize = 4;

type Event = (Connection, Vec<Subflow>);

/// Zero, the largest, and every order of magnitude between.
fn any_size() -> impl Strategy<Value = u32> {
    (any::<u32>(), 0..40).prop_map(|(bits, shift)| match shift {
        0..32 => bits >> shift,
        32..36 => 0,
        _ => u32::MAX,
    })
}

prop_compose! {
    fn any_subflow()(
        [mss, window, pacing, smoothed_rtt, jitter, latest_rtt, min_rtt, delivered] in prop::array::uniform(any_size()),
        [sample_segments, sample_time, in_flight, waiting, held, given, silence, advice] in prop::array::uniform(any_size()),
        [backup, out_of_memory, slow_start, repairing] in any::<[bool; 4]>(),
        receive_window in prop::sample::select(&[Open, Open, Shut, Awaited][..]),
        timeouts in prop_oneof![3 => Just(0), 1 => 0..4u8],
    ) -> Subflow {
        Subflow {
            mss, window, smoothed_rtt, jitter, latest_rtt, min_rtt, delivered, sample_segments, sample_time,
            in_flight, waiting, held, silence, timeouts, backup, out_of_memory, slow_start, repairing, receive_window,
            pacing_rate: pacing.into(), given: given.into(), advice: Advice(advice),
        }
    }
}

prop_compose! {
    fn any_connection()(
        [now, acked, outstanding, again, fragment, unsent, window, send_buffer] in prop::array::uniform(any_size()),
        writer_blocked: bool,
    ) -> Connection {
        let sent = u64::from(acked) + u64::from(outstanding);
        let next = sent - u64::from(again.min(outstanding));
        Connection { now: now.into(), acked: acked.into(), sent, next, fragment, unsent, window, send_buffer, writer_blocked }
    }
}

fn check<P: Policy>(events: &[Event], count: usize) {
    let mut script = Script::<P>::new(Connection::default(), &[Subflow::default(); PATHS][..count]);
    for (connection, subflows) in events {
        script.connection = *connection;
        let before = script.after(0, subflows).paths.clone();
        let has_sound_regular = before
            .iter()
            .any(|path| path.is_sound() && path.role() != Role::Backup);
        match script.send().map(|index| &before[index]) {
            // A wait ends with an ACK or a timeout, on a path that answers if there is one.
            None => assert!(before
                .iter()
                .any(|path| path.seen.held != 0 && (path.is_sound() || !has_sound_regular))),
            Some(path) => {
                assert!(!has_sound_regular || (path.is_sound() && path.role() != Role::Backup))
            }
        }

        let before = script.after(0, subflows).paths.clone();
        let is_stranded = before
            .iter()
            .any(|path| path.life != Life::Alive && path.seen.held != 0 && !path.rescued);
        match script.review() {
            Some(Action::Rescue(index)) => {
                assert!(before[index].seen.held != 0 && !before[index].rescued)
            }
            _ if is_stranded && has_sound_regular && connection.outstanding() != 0 => {
                panic!("data is left on a silent path")
            }
            Some(Action::Probe(index)) => {
                assert!(before[index].seen.held == 0 && before[index].role() != Role::Backup)
            }
            Some(Action::Requeue(bytes)) => {
                assert!(bytes.start >= connection.acked && !bytes.is_empty())
            }
            None => {}
        }
        assert!(
            (20 * MS..=1000 * MS).contains(&script.engine.patience(connection.now, &script.paths))
        );
    }
}

proptest! {
    #![proptest_config(common::config(500))]

    #[test]
    fn no_policy_can_stall_a_connection_or_misuse_a_path(
        events in prop::collection::vec((any_connection(), prop::collection::vec(any_subflow().boxed(), PATHS)), 1..8),
        count in 1..=PATHS,
    ) {
        for_each_policy!(check(&events, count));
        check::<Chaos>(&events, count);
    }
}
