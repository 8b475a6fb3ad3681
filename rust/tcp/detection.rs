// SPDX-License-Identifier: GPL-2.0

//! Feeds the bottleneck detector, for a law that has a [`Kind::Group`].

use mptcp_cc_bindings::group::Member;
use mptcp_cc_laws::bottleneck::Detector;
use mptcp_cc_laws::params::{Kind, Value, Values};

use crate::declared::Declared;
use crate::record::Record;
use crate::tuning;

/// Where the law has its group among its parameters.
pub(crate) const fn group_index<L: Declared>() -> Option<usize> {
    let (mut rest, mut index) = (L::PARAMETERS, 0usize);
    while let [first, others @ ..] = rest {
        if matches!(first.kind, Kind::Group) {
            return Some(index);
        }
        (rest, index) = (others, index.wrapping_add(1));
    }
    None
}

/// Whether the values leave the group to the detector.
#[inline]
pub(crate) fn is_wanted<L: Declared>(values: &Values) -> bool {
    const { group_index::<L>() }
        .is_some_and(|index| matches!(values.get(index), Value::Detected(_)))
}

/// Takes the first ACK of a tick: a segment that was `sent` then came back after `rtt`.
#[inline(never)]
pub(crate) fn sample<L: Declared>(member: &Member<Record>, sent: u64, rtt: u32) {
    if let Some(detector) = member.own().detector() {
        if detector.sample(sent, rtt) {
            vote::<L>(member, detector, sent.wrapping_add(rtt.into()));
        }
    }
}

#[cold]
#[inline(never)]
fn vote<L: Declared>(member: &Member<Record>, detector: &Detector, now: u64) {
    let takes_part =
        |record: &&Record| record.is_active(now) && is_wanted::<L>(&tuning::recall::<L>(record));
    detector.vote(
        member
            .others()
            .filter(takes_part)
            .filter_map(Record::detector),
    );
    member.own().set_values(&tuning::recall::<L>(member.own()));
}
