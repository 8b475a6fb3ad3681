// SPDX-License-Identifier: GPL-2.0

//! The data files that a scenario names.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{bail, Result};
use include_dir::{include_dir, Dir};

use super::sizes::Sizes;
use super::trace::Trace;
use crate::input::{read_data_file, Item};

static BUNDLED_TRACES: Dir = include_dir!("$CARGO_MANIFEST_DIR/traces");

/// The bundled trace of that name.
pub fn bundled_trace(name: &str) -> Option<&'static str> {
    BUNDLED_TRACES
        .get_file(format!("{}.csv", name.to_lowercase()))?
        .contents_utf8()
}

pub(super) struct Files {
    /// The scenario's own.
    directory: PathBuf,
    /// By name and packet size, since each variant of a sweep asks again.
    traces: RefCell<HashMap<(String, u64), Rc<Trace>>>,
}

impl Files {
    pub fn beside(scenario: &Path) -> Self {
        Self {
            directory: scenario.parent().map(Path::to_owned).unwrap_or_default(),
            traces: RefCell::default(),
        }
    }

    /// Beside the scenario or, for a name typed after `--set`, in the working directory.
    fn locate(&self, item: &Item) -> Result<PathBuf> {
        let name = item.text()?;
        let places = [
            self.directory.join(name),
            name.into(),
            self.directory.join(name.replace('\\', "/")),
        ];
        match places.iter().find(|path| path.exists() && !path.is_dir()) {
            Some(path) => Ok(path.clone()),
            None => bail!(item.error(format!("there is no file {}", places[0].display()))),
        }
    }

    pub fn trace(&self, item: &Item, packet: f64) -> Result<Rc<Trace>> {
        let name = item.text()?;
        let key = (name.to_owned(), packet as u64);
        if let Some(trace) = self.traces.borrow().get(&key) {
            return Ok(Rc::clone(trace));
        }
        let trace = Rc::new(match (self.locate(item), bundled_trace(name)) {
            (Ok(path), _) => {
                Trace::parse(&path.to_string_lossy(), &read_data_file(&path)?, packet)?
            }
            (Err(_), Some(text)) => Trace::parse(name, text, packet)?,
            (Err(missing), None) => return Err(missing),
        });
        self.traces.borrow_mut().insert(key, Rc::clone(&trace));
        Ok(trace)
    }

    /// The distribution in `item`, or in the file that it names.
    pub fn sizes(&self, item: &Item) -> Result<Sizes> {
        if item.text().is_err() {
            return Sizes::read(item);
        }
        let path = self.locate(item)?;
        Sizes::parse(&path.to_string_lossy(), &read_data_file(&path)?)
    }
}
