// SPDX-License-Identifier: GPL-2.0

//! No input makes the law panic, or stop a flow for good.

use mptcp_cc_laws::laws::Mpbbr;
use mptcp_cc_laws::params::{Value, Values};
use mptcp_cc_laws::{Event, Flow, Note, Path, Rate, RateLaw, Sample, View};
use proptest::collection::vec;
use proptest::prelude::*;

fn number() -> impl Strategy<Value = u32> {
    prop_oneof![
        0..3u32,
        0..200u32,
        0..100_000u32,
        Just(u32::MAX),
        any::<u32>()
    ]
}

proptest! {
    #![proptest_config(crate::common::config(500))]

    #[test]
    fn any_history(steps in vec((prop::array::uniform12(number()), 0..20usize), 1..300)) {
        let mut flow = Flow { mss: 1000, window: 10, ..Flow::default() };
        let (mut law, values) = (Mpbbr::new(&flow, steps[0].0[0]), Values::from_fn(|_| Value::whole(0)));
        for ([time, mss, in_flight, acked, lost, age, interval, rtt, prior_in_flight, window, rate, queue], kind) in steps {
            flow = Flow {
                now: flow.now + u64::from(time),
                mss: mss.clamp(8, 65_535),
                in_flight,
                delivered: flow.delivered.wrapping_add(acked),
                lost: flow.lost.wrapping_add(lost * u32::from(kind % 4 == 0)),
                ..flow
            };
            let events = [Event::Restart, Event::Congestion, Event::Loss, Event::Timeout { window }, Event::Recovered, Event::Undo];
            let prior_delivered = flow.delivered.wrapping_sub(age);
            let sample = Sample { acked, prior_in_flight, prior_delivered, interval, rtt, is_app_limited: kind == 7 };
            let control = match events.get(kind) {
                Some(&event) => law.on_event(&flow, event),
                None => law.on_ack(&flow, &sample),
            };
            flow.window = control.window;
            prop_assert!(control.window >= 4 && control.pacing_rate >= flow.mss.into(), "{control:?}");
            let sibling = Path { window, rtt, rate: Rate(u64::from(rate) << 16), note: Note(queue.into()) };
            let own = law.estimate(&flow).path(&flow, law.note(&values));
            law.confer(&View::new(own, false, &values, std::iter::once(sibling)), &flow);
        }
    }
}
