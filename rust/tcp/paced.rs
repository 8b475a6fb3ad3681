// SPDX-License-Identifier: GPL-2.0

//! Drives a [`RateLaw`] from the kernel's callbacks.
//!
//! The law sees every ACK. When it asks, about once per round trip, the subflow reads its siblings'
//! state and publishes its own.

use kernel::alloc::flags::{GFP_ATOMIC, __GFP_NOWARN};
use kernel::alloc::KBox;
use mptcp_cc_bindings::tcp::{Algorithm, Controller, Model, RateSample, Sock, State};
use mptcp_cc_laws::params::Parameter;
use mptcp_cc_laws::{Control, Estimate, Event, Fixed, Flow, RateLaw, Sample, View};

use crate::declared::Declared;
use crate::detection;
use crate::membership::Membership;
use crate::record::Record;
use crate::round::Round;

/// From the 32 binary places of a `Fixed` to the 8 of BBR's diagnostics.
const GAIN_SHIFT: u32 = 24;
const SECOND: u32 = 1_000_000;

/// One socket under the law `L`.
pub(crate) struct Paced<L> {
    /// `None` while there is no memory. The socket then gets Reno.
    law: Option<KBox<L>>,
    /// Its end brings the next try for that memory.
    round: Round,
    membership: Membership,
    /// Whether it is a subflow for which no one else notes that the application is the limit. MPTCP
    /// does not, and our scheduler does.
    watches_supply: bool,
}

impl<L: RateLaw> Declared for Paced<L> {
    const NAME: &'static str = L::NAME;
    const PARAMETERS: &'static [Parameter] = L::PARAMETERS;
    const EXITS_SLOW_START: bool = false;
}

#[inline]
fn flow_of(sock: &Sock) -> Flow {
    Flow {
        now: sock.now(),
        mss: sock.payload(),
        window: sock.window(),
        in_flight: sock.in_flight(),
        delivered: sock.delivered().0,
        lost: sock.lost(),
    }
}

#[inline]
fn obey(sock: &Sock, control: &Control) {
    sock.set_window(control.window);
    sock.set_pacing_rate(control.pacing_rate);
    if control.holds_back {
        sock.mark_app_limited();
    }
}

#[inline]
fn show(sock: &Sock, estimate: &Estimate) {
    let gains = [estimate.pacing_gain, estimate.window_gain];
    sock.show_model(&Model {
        rate: estimate.rate.bytes_in(SECOND),
        rtt: estimate.rtt,
        gains: gains.map(|gain: Fixed| (gain.to_bits() >> GAIN_SHIFT) as u16),
    });
}

impl<L: RateLaw> Paced<L> {
    fn try_start(&mut self, sock: &Sock) {
        let rtt = Some(sock.min_rtt()).filter(|&rtt| rtt != u32::MAX);
        let law = L::new(&flow_of(sock), rtt.unwrap_or(0));
        self.law = KBox::new(law, GFP_ATOMIC | __GFP_NOWARN).ok();
        self.round = Round::until(sock.snd_nxt());
        if self.law.is_some() {
            self.membership.try_join::<Self>(sock);
            sock.start_pacing();
            self.tell(sock, Event::Restart);
        }
    }

    /// Reno, without the kernel's gradual reduction, which a controller does not get.
    #[cold]
    fn control_as_reno(&mut self, sock: &Sock, ack: u32, acked: u32) {
        match sock.is_reducing() {
            true => sock.set_window(sock.window().min(sock.threshold())),
            false => sock.reno_cong_avoid(ack, acked),
        }
        sock.set_pacing_rate(u64::MAX);
        if self.round.is_ended_by(ack) {
            self.try_start(sock);
        }
    }

    fn tell(&mut self, sock: &Sock, event: Event) {
        if let Some(law) = &mut self.law {
            obey(sock, &law.on_event(&flow_of(sock), event));
        }
    }

    #[inline(never)]
    fn confer(&mut self, sock: &Sock) {
        self.membership.try_join::<Self>(sock);
        let (Some(law), flow) = (&mut self.law, flow_of(sock)) else {
            return;
        };
        let record = self.membership.record();
        if let Some(record) = record {
            let values = self.membership.values::<Self>(sock);
            let describe = |law: &L| law.estimate(&flow).path(&flow, law.note(&values));
            let view = View::new(
                describe(law),
                false,
                &values,
                self.membership.siblings(flow.now),
            );
            law.confer(&view, &flow);
            record.set_path(&describe(law));
            record.set_gain(view.share());
            record.activate(flow.now, sock.rtt());
        }
        self.watches_supply = sock.may_be_subflow() && !record.is_some_and(Record::has_offered);
        show(sock, &law.estimate(&flow));
    }
}

impl<L: RateLaw + Send> Algorithm for Paced<L> {
    const NAME: &'static str = L::NAME;

    fn new(sock: &Sock) -> Self {
        const {
            let has_group = detection::group_index::<Self>().is_some();
            assert!(!has_group, "a rate-based law gets no detector");
        }
        let mut this = Self {
            law: None,
            round: Round::until(0),
            membership: Membership::default(),
            watches_supply: sock.may_be_subflow(),
        };
        this.try_start(sock);
        this
    }

    /// The kernel asks this before each reduction, but leaves the window to us.
    fn ssthresh(&mut self, sock: &Sock) -> u32 {
        match self.law {
            Some(_) => sock.window(),
            None => sock.reno_ssthresh(),
        }
    }

    fn set_state(&mut self, sock: &Sock, state: State) {
        let event = match state {
            State::Open => Event::Recovered,
            State::Reducing => Event::Congestion,
            State::Recovery | State::Resending => Event::Loss,
            // The kernel has cut the window already, and noted the one before.
            State::Timeout => Event::Timeout {
                window: sock.prior_window(),
            },
        };
        self.tell(sock, event);
        if let (State::Timeout, Some(record)) = (state, self.membership.record()) {
            record.deactivate(sock.now());
        }
    }
}

impl<L: RateLaw + Send> Controller for Paced<L> {
    #[inline]
    fn control(&mut self, sock: &Sock, ack: u32, sample: &RateSample) {
        let Some(law) = &mut self.law else {
            return self.control_as_reno(sock, ack, sample.acked());
        };
        let sample = Sample {
            acked: sample.acked(),
            prior_in_flight: sample.prior_in_flight(),
            prior_delivered: sample.prior_delivered(),
            interval: sample.interval(),
            rtt: sample.rtt(),
            is_app_limited: sample.is_app_limited(),
        };
        let control = law.on_ack(&flow_of(sock), &sample);
        obey(sock, &control);
        if self.watches_supply && sock.has_run_dry() {
            sock.mark_app_limited();
        }
        if control.confers {
            self.confer(sock);
        }
    }

    fn undo(&mut self, sock: &Sock) -> u32 {
        self.tell(sock, Event::Undo);
        match self.law {
            Some(_) => sock.window(),
            None => sock.window().max(sock.prior_window()),
        }
    }

    fn restart(&mut self, sock: &Sock) {
        if sock.may_be_subflow() && sock.is_idle() {
            sock.mark_app_limited();
        }
        if sock.is_app_limited() {
            self.tell(sock, Event::Restart);
        }
    }
}
