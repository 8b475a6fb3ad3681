// SPDX-License-Identifier: GPL-2.0

//! MMPTCP, by Morteza Kheirkhah (*MMPTCP: A Novel Transport Protocol for Data Centre Networks*, PhD
//! thesis, University of Sussex, 2015).
//!
//! The subflow that opens a connection is Reno, scatters its packets, and carries the first
//! `switch_bytes` alone. The others carry the rest on fixed paths, and are coupled by LIA.

use super::Lia;
use crate::params::{Kind, Parameter, Value, Values};
use crate::schedule::Advice;
use crate::{Growth, Law, Note, Paths, Progress, View};

const SWITCH_BYTES: usize = 0;
const OPENER: Note = Note(1);

/// Packet scatter for short flows, and MPTCP for long ones.
#[derive(Default)]
pub struct Mmptcp;

impl Law for Mmptcp {
    const NAME: &'static str = "mmptcp";
    const PARAMETERS: &'static [Parameter] = &[Parameter::per_path(
        "switch_bytes",
        Kind::UpTo(1_000_000_000),
        Value::whole(100_000),
    )];
    const SINGLE_PATH: bool = true;
    const SCATTERS: bool = true;

    fn note(&self, progress: &Progress, _parameters: &Values) -> Note {
        match progress.opens {
            true => OPENER,
            false => Note::default(),
        }
    }

    fn advice(&self, progress: &Progress, parameters: &Values) -> Advice {
        match progress.opens {
            true => Advice::opening(parameters.get(SWITCH_BYTES).to_whole()),
            false => Advice::default(),
        }
    }

    #[inline]
    fn scatters(&self, progress: &Progress, _parameters: &Values) -> bool {
        progress.opens
    }

    #[inline(always)]
    fn growth(&mut self, view: &View<'_, impl Paths>) -> Growth {
        if view.own.note == OPENER {
            return Growth::Reno;
        }
        let fixed = view.siblings().filter(|path| path.note != OPENER);
        Lia.growth(&View::new(
            view.own,
            view.slow_start,
            view.parameters,
            fixed,
        ))
    }
}
