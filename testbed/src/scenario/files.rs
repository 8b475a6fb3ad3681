// SPDX-License-Identifier: GPL-2.0

//! The data files that a scenario names.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{anyhow, bail, Error, Result};
use include_dir::{include_dir, Dir};

use super::sizes::Sizes;
use super::trace::Trace;
use crate::input::{read_data_file, Columns, Item};

static BUNDLED_TRACES: Dir = include_dir!("$CARGO_MANIFEST_DIR/traces");

/// The bundled trace of that name.
pub fn bundled_trace(name: &str) -> Option<&'static str> {
    BUNDLED_TRACES
        .get_file(format!("{}.csv", name.to_lowercase()))?
        .contents_utf8()
}

/// A file's name, or a table that also says what the file holds.
pub(super) struct Description<'a> {
    whole: &'a Item,
    file: &'a Item,
    pub columns: Option<Columns<'a>>,
}

impl<'a> Description<'a> {
    /// `further` is the key that only this kind of file has.
    pub fn read(whole: &'a Item, further: &str) -> Result<Self> {
        if !whole.is_table() {
            return Ok(Self {
                whole,
                file: whole,
                columns: None,
            });
        }
        let fields = whole.fields(
            "a data file",
            &[&["file", further][..], &Columns::KEYS].concat(),
        )?;
        let columns = Columns::read(fields)?;
        if columns.is_none() {
            fields.forbid(&[further], "needs `columns`")?;
        }
        Ok(Self {
            whole,
            file: fields.need("file")?,
            columns,
        })
    }

    pub fn further(&self, key: &str) -> Option<&Item> {
        self.whole.get(key)
    }

    /// Adds to a refusal the line that gives `key` this file and its `keys`.
    pub fn advise(&self, refusal: Error, key: &str, keys: &str) -> Error {
        anyhow!(
            "{refusal:#}\nSay what the file holds, in its own order and units, as in\n    {key} = {{ file = {:?}, {keys} }}",
            self.file.text().unwrap_or_default()
        )
    }
}

pub(super) struct Files {
    /// The scenario's own.
    directory: PathBuf,
    /// By description and packet size, since each variant of a sweep asks again.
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

    /// What the files in `item` together give a run of `duration`.
    pub fn trace(&self, item: &Item, packet: f64, duration: f64) -> Result<Trace> {
        let [first, others @ ..] = item.list() else {
            bail!(item.error("`trace` names no file"));
        };
        let first = self.one_trace(first, packet)?.cut_to(duration);
        others.iter().try_fold(first, |trace, other| {
            let merged = trace.merge(&*self.one_trace(other, packet)?, duration);
            merged.map_err(|cause| other.error(cause))
        })
    }

    fn one_trace(&self, item: &Item, packet: f64) -> Result<Rc<Trace>> {
        let said = Description::read(item, "step")?;
        let name = said.file.text()?;
        let key = (
            item.text()
                .map_or_else(|_| format!("{item:?}"), str::to_owned),
            packet as u64,
        );
        if let Some(trace) = self.traces.borrow().get(&key) {
            return Ok(Rc::clone(trace));
        }
        let trace = Rc::new(match (self.locate(said.file), bundled_trace(name)) {
            (Ok(path), _) => Trace::parse(
                &path.to_string_lossy(),
                &read_data_file(&path)?,
                &said,
                packet,
            )?,
            (Err(_), Some(text)) => Trace::parse(name, text, &said, packet)?,
            (Err(missing), None) => return Err(missing),
        });
        self.traces.borrow_mut().insert(key, Rc::clone(&trace));
        Ok(trace)
    }

    /// The distribution in `item`, or in the file that it names.
    pub fn sizes(&self, item: &Item) -> Result<Sizes> {
        if item.text().is_err() && !item.is_table() {
            return Sizes::read(item);
        }
        let said = Description::read(item, "packet")?;
        let path = self.locate(said.file)?;
        Sizes::parse(&path.to_string_lossy(), &read_data_file(&path)?, &said)
    }
}
