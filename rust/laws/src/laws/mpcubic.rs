// SPDX-License-Identifier: GPL-2.0

//! CUBIC for each subflow, but one CUBIC flow for all those that share a bottleneck.
//!
//! A group grows as one flow would on its shortest path, whose round trip is t_min:
//!
//! ```text
//! S     = sum((t_min/t)^2) over the group; m, if the round trips are equal
//! C     = 0.4 (t_min/t) / S
//! alpha = CUBIC's / S
//! cut   = 0.3 W, on every subflow of the group, when any of them meets congestion
//! ```
//!
//! As all cut together, the sum does not depend on which subflow a queue happens to hit.

use crate::cubic::{Curve, HyStart, Memory, Share, BETA};
use crate::params::{Kind, Parameter, Value, Values};
use crate::{Ack, Cause, Cut, Fixed, Growth, Law, Note, Path, Paths, Progress, Slope, View};

const GROUP: usize = 0;

/// Multipath CUBIC.
#[derive(Default)]
pub struct Mpcubic {
    phase: Phase,
    memory: Memory,
    /// When the round trip began.
    round_start: u32,
    /// When the group met the congestion that this subflow last cut for.
    event: u32,
}

#[derive(Clone, Copy, Default)]
enum Phase {
    /// Nothing is known of the path.
    #[default]
    New,
    Starting(HyStart),
    /// The kernel is carrying out a cut.
    Reducing,
    /// The window is falling for what a sibling met.
    Following,
    Avoiding(Curve),
}

impl Law for Mpcubic {
    const NAME: &'static str = "mpcubic";
    const PARAMETERS: &'static [Parameter] = &[Parameter::per_path("group", Kind::Group, Value::DETECT)];
    const SINGLE_PATH: bool = true;
    const TIMED: bool = true;

    /// The group, above the time of the event.
    fn note(&self, _progress: &Progress, parameters: &Values) -> Note {
        Note((u64::from(parameters.get(GROUP).to_whole()) << 32) | u64::from(self.event))
    }

    #[inline]
    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        let (now, Path { window, rtt, .. }) = (view.progress.now, view.own);
        // The curve stands still while the window is not in use (RFC 9438, section 5.8).
        let elapsed = match view.progress.window_limited {
            true => now.wrapping_sub(self.round_start).min(rtt.saturating_mul(2)),
            false => 0,
        };
        self.round_start = now;

        if let Some(event) = self.news(view) {
            self.reduce(window, event, Phase::Following);
            // The window falls over one round trip, as it would in a recovery of its own.
            return Growth::Slope(Slope {
                gain: self.memory.after_cut() - Fixed::whole(window),
                slow_start: Fixed::ZERO,
                slow_start_until: Fixed::ZERO,
            });
        }
        if view.slow_start {
            if let Phase::New | Phase::Starting(_) = self.phase {
                self.phase = Phase::Starting(HyStart::new(now));
            }
            return Growth::gain(Fixed::ZERO);
        }
        let share = share(view);
        let curve = match self.phase {
            Phase::Avoiding(mut curve) => {
                curve.advance(&self.memory, share, elapsed, rtt);
                curve
            }
            _ => Curve::begin(&mut self.memory, window),
        };
        self.phase = Phase::Avoiding(curve);
        Growth::gain(curve.gain(&self.memory, share, window, rtt))
    }

    fn cut(&mut self, view: &View<'_, impl Paths>, _cause: Cause) -> Cut {
        let (now, window) = (view.progress.now, view.own.window);
        if let Phase::Following = self.phase {
            // A flow cuts once for each window of data, so the cut under way is only completed.
            let kept = (self.memory.after_cut() / Fixed::whole(window)).clamp(BETA, Fixed::ONE);
            self.phase = Phase::Reducing;
            return Cut::share(Fixed::ONE - kept);
        }
        self.reduce(window, self.news(view).unwrap_or(now), Phase::Reducing);
        Cut::share(Fixed::ONE - BETA)
    }

    #[inline]
    fn ends_slow_start(&mut self, ack: &Ack) -> bool {
        match &mut self.phase {
            Phase::Starting(hystart) => hystart.is_full(ack, self.round_start),
            _ => false,
        }
    }

    /// RFC 9438, section 4.8.
    fn time_out(&mut self) {
        (self.phase, self.memory) = (Phase::New, Memory::default());
    }
}

impl Mpcubic {
    fn reduce(&mut self, window: u32, event: u32, phase: Phase) {
        self.memory.cut(window);
        (self.phase, self.event) = (phase, event);
    }

    /// The latest event in the group, if it came over a round trip after the last one that this
    /// subflow answered. One that is older than two has lost its point.
    #[inline]
    fn news(&self, view: &View<'_, impl Paths>) -> Option<u32> {
        let (now, rtt) = (view.progress.now, view.own.rtt);
        let age = group(view).map(|path| now.wrapping_sub(path.note.0 as u32)).min()?;
        let is_news = now.wrapping_sub(self.event) > age.saturating_add(rtt);
        (is_news && age < rtt.saturating_mul(2)).then_some(now.wrapping_sub(age))
    }
}

/// The siblings in this subflow's group.
#[inline]
fn group(view: &View<'_, impl Paths>) -> impl Iterator<Item = Path> + Clone {
    let own = view.own.note.0 >> 32;
    view.siblings().filter(move |path| path.note.0 >> 32 == own)
}

#[inline]
fn share(view: &View<'_, impl Paths>) -> Share {
    let rtts = group(view).map(|path| path.rtt);
    let Some(shortest) = rtts.clone().min() else {
        return Share::WHOLE;
    };
    let speed = |rtt: u32| Fixed::ratio(shortest.min(view.own.rtt).into(), rtt.into());
    let own = speed(view.own.rtt);
    let sum = rtts.map(speed).fold(own * own, |sum, speed| sum + speed * speed);
    let reno = (Fixed::ONE / sum).min(Fixed::ONE);
    Share {
        cubic: (reno * own).cbrt(),
        reno,
    }
}
