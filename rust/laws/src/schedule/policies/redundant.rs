// SPDX-License-Identifier: GPL-2.0

//! Data goes on every path that has room for it, and the first copy counts (Frömmgen et al., ICC 2016).

use super::Earliest;
use crate::params::{Parameter, Value};
use crate::schedule::{Path, Policy, Situation};

/// [`Earliest`], with its parameter `redundant` on until a rule turns it off.
#[derive(Debug, Default)]
pub struct Redundant(Earliest);

impl Policy for Redundant {
    const NAME: &'static str = "redundant";
    const PARAMETERS: &'static [Parameter] = &[Parameter {
        default: Value::whole(1),
        ..Earliest::REDUNDANT
    }];

    #[inline]
    fn place(&mut self, situation: &Situation<'_>) -> Option<usize> {
        self.0.place(situation)
    }

    #[inline]
    fn duplicates(&self, path: &Path) -> bool {
        self.0.duplicates(path)
    }

    #[inline]
    fn probe(&mut self, situation: &Situation<'_>, chosen: &Path) -> Option<usize> {
        self.0.probe(situation, chosen)
    }

    #[inline]
    fn rescue(&mut self, situation: &Situation<'_>) -> Option<usize> {
        self.0.rescue(situation)
    }
}
