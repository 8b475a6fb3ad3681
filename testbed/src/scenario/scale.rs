// SPDX-License-Identifier: GPL-2.0

//! Slowing a scenario down for a slow machine.
//!
//! Rates fall by a factor k and delays grow by its root. Windows then shrink by that root too, so a
//! sawtooth takes as many seconds as before, and the timeline needs no change.

use super::{Algorithm, Scenario, Target};
use crate::input::units;

/// The fastest link that QEMU's emulator runs in reasonable time.
const EMULATED_RATE: f64 = 10.24e6;

fn scale_parameter(name: &str, value: &mut String, k: f64) {
    if let ("min_rate" | "max_rate", Ok(rate)) = (name, units::rate(value)) {
        *value = format!("{}bit", (rate / k).ceil());
    }
}

impl Scenario {
    /// The factor that suits QEMU.
    pub fn emulator_scale(&self) -> f64 {
        let events = self.events.iter().filter_map(|event| event.rate);
        let rates = self.links.iter().filter_map(|link| link.rate).chain(events);
        (rates.fold(0.0, f64::max) / EMULATED_RATE).round().max(1.0)
    }

    /// The value of one of `cc`'s own parameters at this scenario's scale.
    pub fn scaled_parameter(&self, cc: &Algorithm, name: &str) -> Option<String> {
        let mut value = cc.parameters.get(name)?.clone();
        scale_parameter(name, &mut value, self.scale);
        Some(value)
    }

    pub fn scaled(mut self, k: f64) -> Self {
        if k == 1.0 {
            return self;
        }
        let (root, slow) = (k.sqrt(), |rate: f64| (rate / k).max(1e3));
        self.scale *= k;
        for link in &mut self.links {
            link.rate = link.rate.map(slow);
            link.delay *= root;
            link.jitter *= root;
            for step in link.trace.iter_mut().flat_map(|trace| &mut trace.steps) {
                step.rate = step.rate.map(|rate| rate / k);
                step.delay = step.delay.map(|delay| delay * root);
            }
            link.access = link.access.scaled(k);
            link.threshold *= root;
            link.buffer = (link.buffer / root).max(link.buffer.min(8.0));
        }
        for interval in self
            .fabric
            .iter_mut()
            .flat_map(|fabric| &mut fabric.balancer)
        {
            *interval *= root;
        }
        for event in &mut self.events {
            event.rate = event.rate.map(slow);
            event.delay = event.delay.map(|delay| delay * root);
        }
        for flow in &mut self.flows {
            flow.size = flow.size.map(|size| (size as f64 / k).ceil() as u64);
            flow.app_rate = flow.app_rate.map(slow);
            flow.application
                .iter_mut()
                .for_each(|application| application.shrink(k));
            flow.socket.shrink(root);
            for (name, values) in &mut flow.parameters {
                values
                    .iter_mut()
                    .for_each(|value| scale_parameter(name, value, k));
            }
        }

        let factor = |unit: &str| match unit {
            "Mbit/s" => 1.0 / k,
            "ms" => root,
            "segments" | "packets" => 1.0 / root,
            _ => 1.0,
        };
        for figure in &mut self.figures {
            for measure in std::iter::once(&mut figure.of).chain(&mut figure.over) {
                let shrink = |size: u64| (size as f64 / k).ceil() as u64;
                measure.sizes = measure
                    .sizes
                    .map(|(least, most)| (shrink(least), shrink(most)));
            }
            let factor = factor(figure.unit());
            figure.paper.iter_mut().for_each(|entry| entry.1 *= factor);
        }
        for expectation in &mut self.expectations {
            let factor = factor(self.figures[expectation.figure].unit());
            if let Target::Range { min, max } = &mut expectation.target {
                min.iter_mut().chain(max).for_each(|bound| *bound *= factor);
            }
        }
        self
    }
}
