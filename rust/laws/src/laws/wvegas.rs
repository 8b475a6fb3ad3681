// SPDX-License-Identifier: GPL-2.0

//! wVegas, by Yu Cao, Mingwei Xu and Xiaoming Fu (*Delay-based Congestion Control for Multipath
//! TCP*, ICNP 2012, and draft-xu-mptcp-congestion-control).
//!
//! ```text
//! q     = t - the shortest t
//! diff  = W q/t, the segments that the subflow has in queues
//! alpha = max(2, total_alpha * e / sum(e)), where e is W/t as of the last diff >= alpha
//! gain  = 1 while diff < alpha, and -1 while diff > alpha
//! cut   = W/2
//! ```
//!
//! Once q is twice its least, the window falls to half of what fills the path without a queue, so
//! that all flows see the true round trip again. Slow start ends at diff > 1, as Vegas's does.

use crate::params::{Kind, Parameter, Value, Values};
use crate::{Cause, Cut, Fixed, Growth, Law, Note, Paths, Progress, Rate, Slope, View};

const TOTAL_ALPHA: usize = 0;
const MIN_ALPHA: Fixed = Fixed::whole(2);

/// Weighted Vegas.
#[derive(Default)]
pub struct Wvegas {
    /// e, in segments.
    settled_rate: Rate,
    /// The subflow's part of `total_alpha`.
    part: Fixed,
    /// The least q at diff >= alpha since the last fall, or 0.
    least_delay: u32,
    has_met_queue: bool,
}

impl Wvegas {
    #[inline]
    fn alpha(&self) -> Fixed {
        self.part.max(MIN_ALPHA)
    }

    /// Whether a round trip with this much queue calls for the fall.
    #[inline]
    fn must_drain(&mut self, delay: u32) -> bool {
        let must = self.least_delay != 0 && delay / 2 >= self.least_delay;
        self.least_delay = match self.least_delay {
            _ if must => 0,
            0 => delay,
            least => least.min(delay),
        };
        must
    }
}

impl Law for Wvegas {
    const NAME: &'static str = "wvegas";
    const PARAMETERS: &'static [Parameter] = &[Parameter::global(
        "total_alpha",
        Kind::Within(MIN_ALPHA, Fixed::whole(10_000)),
        Value::whole(10),
    )];
    const SINGLE_PATH: bool = true;

    fn note(&self, _progress: &Progress, _parameters: &Values) -> Note {
        Note(self.settled_rate.0)
    }

    #[inline(always)]
    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        let (window, rtt) = (Fixed::whole(view.own.window), view.own.rtt);
        let delay = rtt.saturating_sub(view.progress.min_rtt);
        let diff = window * Fixed::ratio(delay.into(), rtt.into());
        self.has_met_queue |= diff > Fixed::ONE;

        let mut drains = false;
        if view.progress.round_ended && diff >= self.alpha() {
            self.settled_rate = Rate::new(view.own.window.into(), rtt);
            let notes = view.siblings().map(|path| path.note.0);
            let total = Rate(notes.fold(self.settled_rate.0, u64::saturating_add));
            self.part = view.number(TOTAL_ALPHA) * self.settled_rate.over(total);
            drains = self.must_drain(delay);
        }
        Growth::Slope(Slope {
            gain: match drains {
                true => (window - diff) * Fixed::HALF - window,
                false if diff < self.alpha() => Fixed::ONE,
                false if diff > self.alpha() => -Fixed::ONE,
                false => Fixed::ZERO,
            },
            slow_start: Fixed::ONE,
            slow_start_until: Fixed::whole((!self.has_met_queue).into()),
        })
    }

    fn cut(&mut self, _view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        (self.settled_rate, self.least_delay) = (Rate(0), 0);
        Cut::share(Fixed::HALF)
    }

    fn time_out(&mut self) {
        self.has_met_queue = false;
    }
}
