// SPDX-License-Identifier: GPL-2.0

//! The fixed-point laws against the real-valued ones, for W from 1 to 2^20 and t from 10 us to 10 s.

mod common;

use common::{assert_close, config, extreme, real, spread, values};
use mptcp_cc_laws::laws::*;
use mptcp_cc_laws::params::Values;
use mptcp_cc_laws::{Cause, Cut, Growth, Law, Path, Paths, Progress, Slope, View};
use mptcp_cc_model as model;
use proptest::collection::vec;
use proptest::prelude::*;

#[derive(Clone, Copy, Debug)]
struct Subflow {
    window: u32,
    mss: u32,
    rtt: u32,
    slow_start: bool,
    bytes: u64,
}

fn subflow(window: u32, rtt: u32, slow_start: bool) -> Subflow {
    Subflow {
        window,
        mss: 1448,
        rtt,
        slow_start,
        bytes: 0,
    }
}

fn connection() -> impl Strategy<Value = Vec<Subflow>> {
    let one = (
        spread(1, 1 << 20),
        spread(88, 65_483),
        spread(10, 10_000_000),
        spread(1, u32::MAX),
    );
    let one = one.prop_map(|(window, mss, rtt, bytes)| Subflow {
        mss,
        bytes: u64::from(bytes) * 100,
        ..subflow(window, rtt, false)
    });
    let one = one.boxed();
    prop_oneof![9 => vec(one.clone(), 2..=4), 1 => vec(one, 5..=64)]
}

impl Subflow {
    fn progress(&self) -> Progress {
        Progress {
            window: self.window,
            threshold: if self.slow_start {
                i32::MAX as u32
            } else {
                self.window
            },
            rtt: self.rtt,
            bytes_acked: self.bytes,
            ..Progress::default()
        }
    }

    /// As the kernel layer would publish it.
    fn publish<L: Law>(&self, law: &mut L, values: &Values) -> Path {
        law.observe(&self.progress(), values);
        let note = law.note(&self.progress(), values);
        Path {
            note,
            ..Path::new(self.window, self.mss, self.rtt)
        }
    }

    fn real(&self) -> model::Path {
        model::Path {
            slow_start: self.slow_start,
            between_losses: self.bytes as f64,
            ..model::Path::new(
                self.window.into(),
                self.mss.into(),
                f64::from(self.rtt) / 1e6,
            )
        }
    }
}

/// The first subflow's view.
fn view<'a, L: Law>(law: &mut L, subflows: &[Subflow], values: &'a Values) -> View<'a, impl Paths> {
    let others: Vec<Path> = subflows[1..]
        .iter()
        .map(|s| s.publish(&mut L::default(), values))
        .collect();
    View::new(
        subflows[0].publish(law, values),
        subflows[0].slow_start,
        values,
        others.into_iter(),
    )
}

fn slope(growth: Growth) -> Slope {
    match growth {
        Growth::Slope(slope) => slope,
        Growth::Reno => panic!("the law left the window to Reno"),
    }
}

fn share(cut: Cut) -> f64 {
    match cut {
        Cut::Share { share, .. } => real(share),
        Cut::Reno => 0.5,
        Cut::Ignore => 0.0,
    }
}

/// The first subflow's slope, and the share that it cuts.
fn decide<L: Law>(subflows: &[Subflow], settings: &[(&str, &str)]) -> (Slope, f64) {
    let (mut law, values) = (L::default(), values::<L>(settings));
    let view = view(&mut law, subflows, &values);
    let cause = if L::ECN { Cause::Mark } else { Cause::Loss };
    (slope(law.growth(&view)), share(law.cut(&view, cause)))
}

#[track_caller]
fn check<L: Law>(subflows: &[Subflow], settings: &[(&str, &str)], exact: model::Law) {
    let paths: Vec<model::Path> = subflows.iter().map(Subflow::real).collect();
    let (slope, share) = decide::<L>(subflows, settings);
    assert_close(real(slope.gain), exact.gain(&paths, 0));
    assert_close(
        share * paths[0].window,
        exact.cut(&paths, 0) * paths[0].window,
    );
}

/// A weight as typed, and its value for m subflows.
fn omega() -> impl Strategy<Value = (String, f64, f64)> {
    prop_oneof![
        Just(("1/m".into(), 1.0, 1.0)),
        Just(("1/m^2".into(), 1.0, 2.0)),
        Just(("1/sqrt(m)".into(), 1.0, 0.5)),
        spread(1, 999_000).prop_map(|n| (
            (f64::from(n) / 1e3).to_string(),
            f64::from(n) / 1e3,
            0.0
        )),
    ]
}

fn in_slow_start(mut subflows: Vec<Subflow>) -> Vec<Subflow> {
    subflows[0].slow_start = true;
    subflows
}

/// Overflow checks are on in tests, so reaching the end shows that nothing panics.
fn stays_sane<L: Law>(subflows: &[Subflow]) {
    let (mut law, values) = (L::default(), values::<L>(&[]));
    let view = view(&mut law, subflows, &values);
    if let Growth::Slope(slope) = law.growth(&view) {
        assert!(
            ["holnet", "mpcubic", "wvegas"].contains(&L::NAME)
                || (-0.5..=1.51).contains(&real(slope.gain)),
            "{} {slope:?}",
            L::NAME
        );
    }
    assert!(
        (0.0..=1.51).contains(&share(law.cut(&view, Cause::Loss))),
        "{}",
        L::NAME
    );
}

proptest! {
    #![proptest_config(config(2000))]

    #[test]
    fn balia(subflows in connection()) {
        check::<Balia>(&subflows, &[], model::Law::Balia);
    }

    #[test]
    fn lia(subflows in connection()) {
        check::<Lia>(&subflows, &[], model::Law::Lia);
    }

    #[test]
    fn fullycoupled(subflows in connection()) {
        check::<Fullycoupled>(&subflows, &[], model::Law::Fullycoupled);
    }

    #[test]
    fn mmptcp_couples_all_but_the_opener(subflows in connection()) {
        let values = values::<Mmptcp>(&[]);
        let opener = Progress { opens: true, ..Progress::default() };
        let mut paths: Vec<Path> = subflows.iter().map(|s| s.publish(&mut Mmptcp, &values)).collect();
        paths[1].note = Mmptcp.note(&opener, &values);
        let growth = |own: usize| {
            let mut others = paths.clone();
            Mmptcp.growth(&View::new(others.remove(own), false, &values, others.into_iter()))
        };
        let mut fixed: Vec<model::Path> = subflows.iter().map(Subflow::real).collect();
        fixed.remove(1);
        assert_close(real(slope(growth(0)).gain), model::Law::Lia.gain(&fixed, 0));
        assert_eq!(growth(1), Growth::Reno);
    }

    #[test]
    fn alphafair(subflows in connection(), alone: bool, alpha in prop_oneof![Just(100), 5..400], weight in spread(10, 100_000), reference in spread(2, 10_000), starved: bool) {
        let subflows = &subflows[..if alone { 1 } else { subflows.len() }];
        let total: f64 = subflows.iter().map(|subflow| subflow.real().rate()).sum();
        let (alpha, weight) = (f64::from(alpha) / 100.0, f64::from(weight) / 1e3);
        let mut exact = model::Alphafair { alpha, weight, reference: reference.into(), min_rate: 0.0, r_max: 3.0 };
        if starved && (1e3..1e11).contains(&total) {
            exact.min_rate = total * 1.02;
        }
        let min_rate = format!("{:.0}bit", exact.min_rate * 8.0);
        let settings = [("alpha", &*alpha.to_string()), ("weight", &weight.to_string()), ("reference", &reference.to_string()), ("min_rate", &min_rate)];
        check::<Alphafair>(subflows, &settings, model::Law::Alphafair(exact));
    }

    #[test]
    fn olia(subflows in connection()) {
        check::<Olia>(&subflows, &[], model::Law::Olia);
    }

    #[test]
    fn eutcp(subflows in connection(), gamma in (1..2000).prop_map(|n| f64::from(n) / 1e3)) {
        let text = gamma.to_string();
        check::<Eutcp>(&subflows, &[("gamma", &text)], model::Law::Eutcp { gamma });
        assert_close(real(decide::<Eutcp>(&in_slow_start(subflows), &[("gamma", &text)]).0.slow_start), gamma);
    }

    #[test]
    fn wutcp_and_hmptcp(subflows in connection(), (text, factor, power) in omega()) {
        let (omega, settings) = (factor / (subflows.len() as f64).powf(power), [("omega", &*text)]);
        check::<Wutcp>(&subflows, &settings, model::Law::Wutcp { omega });
        check::<Hmptcp>(&subflows, &settings, model::Law::Hmptcp { omega });

        let subflows = in_slow_start(subflows);
        let (slope, cut) = decide::<Wutcp>(&subflows, &settings);
        assert_close(real(slope.slow_start), 1.5 * (1.0 - 3f64.powf(-omega)));
        assert_close(cut, 3f64.powf(1.0 - omega) / 2.0);
        let (slope, cut) = decide::<Hmptcp>(&subflows, &settings);
        assert_eq!((real(slope.slow_start), cut), (1.0, 0.5));
    }

    #[test]
    fn nmcc(mut subflows in connection(), phases in any::<u64>()) {
        for (index, subflow) in subflows.iter_mut().enumerate() {
            subflow.slow_start = (phases >> index) & 1 == 1;
        }
        check::<Nmcc>(&subflows, &[], model::Law::Nmcc);
    }

    #[test]
    fn odctcp(subflows in connection(), alpha in (0..=64).prop_map(|n| f64::from(n) / 64.0), coupled: bool) {
        let settings = [("alpha_on_init", &*alpha.to_string()), ("coupled", &*coupled.to_string())];
        check::<Odctcp>(&subflows, &settings, model::Law::Odctcp { alpha, coupled });
    }

    #[test]
    fn holnet(subflows in connection(), alone: bool, weight in spread(10, 100_000), class in 0..3) {
        let subflows = &subflows[..if alone { 1 } else { subflows.len() }];
        let total: f64 = subflows.iter().map(|subflow| subflow.real().rate()).sum();
        // Beyond these rates there is no bound that the parameters can express.
        let class = if (1e3..1e11).contains(&total) { class } else { 0 };
        let weight = f64::from(weight) / 1e3;
        let (min_rate, max_rate) = [(0.0, 0.0), (total * 1.02, 0.0), (0.0, total * 0.98)][class as usize];
        let bits = |rate: f64| format!("{:.0}bit", rate * 8.0);
        let settings = [("weight", &*weight.to_string()), ("min_rate", &bits(min_rate)), ("max_rate", &bits(max_rate))];
        let exact = model::Holnet { weight, min_rate, max_rate, r_max: 3.0, r_min: 0.7 };
        check::<Holnet>(subflows, &settings, model::Law::Holnet(exact));
    }

    #[test]
    fn zero_and_extreme_inputs(inputs in vec((extreme(), extreme(), extreme(), any::<bool>(), any::<u64>()), 1..5)) {
        let make = |&(window, mss, rtt, slow_start, bytes)| Subflow { window, mss, rtt, slow_start, bytes };
        let subflows: Vec<Subflow> = inputs.iter().map(make).collect();
        mptcp_cc_laws::for_each_law!(stays_sane(&subflows));
    }

    #[test]
    fn odctcp_averages_the_marked_fraction(shift in 0..=10i32, rounds in vec((1..5000u32, 0.0..=1.0), 1..60)) {
        let (mut law, values) = (Odctcp::default(), values::<Odctcp>(&[("shift_g", &shift.to_string())]));
        // The counters wrap on the way.
        let mut progress = Progress { delivered: u32::MAX - 900, marked: u32::MAX, round_ended: true, ..Progress::default() };
        law.observe(&progress, &values);
        let mut alpha = 1.0;
        for (delivered, fraction) in rounds {
            let marked = (f64::from(delivered) * fraction) as u32;
            progress.delivered = progress.delivered.wrapping_add(delivered);
            progress.marked = progress.marked.wrapping_add(marked);
            law.observe(&progress, &values);
            alpha += (f64::from(marked) / f64::from(delivered) - alpha) / 2f64.powi(shift);
            assert_close(real(law.alpha()), alpha);
        }
    }
}

#[test]
fn nmcc_worked_examples() {
    let m = |subflows: &[Subflow]| real(decide::<Nmcc>(subflows, &[]).0.gain).powf(-0.5);
    assert!((m(&[subflow(10, 5000, false), subflow(10, 10_000, false)]) - 1.118).abs() < 5e-4);
    let mixed = [
        subflow(100, 10_000, true),
        subflow(20, 5000, true),
        subflow(10, 5000, false),
    ];
    assert!((m(&mixed) - 1.356).abs() < 5e-4);
}

#[test]
fn nmcc_slow_start_adds_the_single_path_window_over_f() {
    let (mut law, values) = (Nmcc::default(), values::<Nmcc>(&[]));
    let mut window = 1000;
    for single_path in [1000.0, 2000.0, 4000.0, 8000.0] {
        let view = view(&mut law, &[subflow(window, 5000, true); 2], &values);
        let slope = slope(law.growth(&view));
        let added = real(slope.slow_start) * f64::from(window);
        assert_close(added, single_path / 2.0);
        assert_close(real(slope.slow_start_until), 0.5);
        window += added.round() as u32;
    }
}

#[test]
fn nmcc_ignores_other_groups() {
    let (mut law, own) = (Nmcc::default(), values::<Nmcc>(&[("group", "1")]));
    let other =
        subflow(10, 5000, false).publish(&mut Nmcc::default(), &values::<Nmcc>(&[("group", "2")]));
    let view = View::new(
        subflow(10, 5000, false).publish(&mut law, &own),
        false,
        &own,
        [other].into_iter(),
    );
    assert_eq!(
        (law.growth(&view), law.cut(&view, Cause::Loss)),
        (Growth::Reno, Cut::Reno)
    );
}

#[test]
fn olia_remembers_the_longer_of_its_last_two_intervals() {
    let values = values::<Olia>(&[]);
    let at = |bytes| Subflow {
        bytes,
        ..subflow(10, 5000, false)
    };
    let fresh = |bytes| at(bytes).publish(&mut Olia::default(), &values).note;
    let mut law = Olia::default();
    for bytes in [1000, 5000] {
        let view = view(&mut law, &[at(bytes); 2], &values);
        law.cut(&view, Cause::Loss);
    }
    assert_eq!(at(6000).publish(&mut law, &values).note, fresh(4000));
    assert_eq!(at(12_000).publish(&mut law, &values).note, fresh(7000));
}

#[test]
fn odctcp_halves_on_loss_whatever_alpha_is() {
    let (mut law, values) = (
        Odctcp::default(),
        values::<Odctcp>(&[("alpha_on_init", "0")]),
    );
    let view = view(&mut law, &[subflow(10, 5000, false)], &values);
    assert_eq!(share(law.cut(&view, Cause::Loss)), 0.5);
}
