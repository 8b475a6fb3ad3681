// SPDX-License-Identifier: GPL-2.0

//! A scenario file, and the variants that its cases and the command line make of it.

use std::path::Path;

use anyhow::{ensure, Context, Result};
use include_dir::{include_dir, Dir};

use super::files::Files;
use super::{read, Algorithm, Scenario};
use crate::input::{self, suggest, Fields, Item};

static BUNDLED: Dir = include_dir!("$CARGO_MANIFEST_DIR/scenarios");

const MAX_VARIANTS: usize = 10_000;
const DEFAULT_REPEAT: usize = 3;

pub fn bundled_names() -> Vec<&'static str> {
    let stems = BUNDLED
        .files()
        .filter_map(|file| file.path().file_stem()?.to_str());
    let mut names: Vec<&str> = stems.collect();
    names.sort_unstable();
    names
}

pub fn bundled_text(name: &str) -> Result<&'static str> {
    let file = BUNDLED.get_file(format!("{name}.toml"));
    file.and_then(|file| file.contents_utf8()).with_context(|| {
        let hint = suggest(name, bundled_names());
        format!("no file or bundled scenario is named `{name}`; {hint}")
    })
}

/// `--set KEY=A,B`: one variant for each value.
#[derive(Clone, Debug)]
pub struct Override {
    key: String,
    values: Vec<String>,
}

impl Override {
    pub fn parse(text: &str) -> Result<Self> {
        let (key, values) = text.split_once('=').context("expected KEY=VALUE")?;
        Ok(Self {
            key: key.trim().to_lowercase(),
            values: values
                .split(',')
                .map(|value| value.trim().to_owned())
                .collect(),
        })
    }
}

/// A scenario, with what its file says about running it.
pub struct Variant {
    pub scenario: Scenario,
    pub algorithms: Vec<Algorithm>,
    pub repeat: usize,
}

pub struct Source {
    name: String,
    document: Item,
    files: Files,
}

impl Source {
    /// Opens a file or, failing that, the bundled scenario of that name.
    pub fn open(name: &Path) -> Result<Self> {
        let text = name.to_string_lossy();
        if (name.exists() && !name.is_dir()) || text.contains(['/', '.']) {
            return Self::parse(&text, &input::read_file(name)?);
        }
        Self::open_bundled(&text.to_lowercase())
    }

    pub fn open_bundled(name: &str) -> Result<Self> {
        Self::parse(&format!("{name}.toml"), bundled_text(name)?)
    }

    pub fn parse(file: &str, text: &str) -> Result<Self> {
        let document = Item::parse(file, text)?;
        Fields::check_version(&document)?;
        let name = Path::new(file)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into();
        Ok(Self {
            name,
            document,
            files: Files::beside(Path::new(file)),
        })
    }

    /// Every combination of a case and the overrides. `only` picks cases; empty, it picks all.
    pub fn variants(&self, only: &[String], overrides: &[Override]) -> Result<Vec<Variant>> {
        let items = self
            .document
            .fields("a scenario", &read::KEYS)?
            .list("case", MAX_VARIANTS)?;
        let mut cases = Vec::new();
        for item in items {
            let name = item
                .fields("a case", &["name", "set"])?
                .need("name")?
                .name()?;
            input::claim(&mut cases, &name, item)?;
        }
        let find =
            |name: &String| input::find(&Item::typed(name, "--case"), "case", &cases).map(Some);
        let chosen: Vec<Option<usize>> = match (only, cases.len()) {
            ([], 0) => vec![None],
            ([], all) => (0..all).map(Some).collect(),
            _ => only.iter().map(find).collect::<Result<_>>()?,
        };
        let combinations = overrides
            .iter()
            .fold(1, |n: usize, o| n.saturating_mul(o.values.len()));
        ensure!(
            combinations.saturating_mul(chosen.len()) <= MAX_VARIANTS,
            "more than {MAX_VARIANTS} variants; spread the sweep over several commands"
        );

        let mut variants = Vec::new();
        for case in chosen {
            let mut base = self.document.clone();
            if let Some(changes) = case.and_then(|case| items[case].get("set")) {
                for (key, value) in changes.flatten()? {
                    base.set(&key, value)?;
                }
            }
            for combination in 0..combinations {
                let mut document = base.clone();
                let mut labels: Vec<String> =
                    case.iter().map(|&case| cases[case].clone()).collect();
                let mut stride = combinations;
                for Override { key, values } in overrides {
                    stride /= values.len();
                    let value = &values[combination / stride % values.len()];
                    document.set(key, &Item::typed(value, &format!("--set {key}={value}")))?;
                    labels.push(format!("{key}={value}"));
                }
                let mut scenario =
                    read::scenario(&self.name, &document, &cases, case, &self.files)?;
                scenario.variant = labels.join(", ");
                variants.push(Variant::new(scenario, &document)?);
            }
        }
        Ok(variants)
    }
}

impl Variant {
    fn new(scenario: Scenario, document: &Item) -> Result<Self> {
        let listed = document.get("cc").map_or(&[][..], Item::list).iter();
        let mut algorithms: Vec<Algorithm> = listed
            .map(|cc| cc.read(Algorithm::parse))
            .collect::<Result<_>>()?;
        if algorithms.is_empty() {
            // With nothing under test, the first flow's algorithm labels the runs.
            let fixed: Option<Vec<Algorithm>> =
                scenario.flows.iter().map(|f| f.cc.clone()).collect();
            algorithms.push(fixed.map_or(Algorithm::parse("reno"), |all| Ok(all[0].clone()))?);
        }
        let repeat = document
            .get("repeat")
            .map_or(Ok(DEFAULT_REPEAT), |n| n.whole(1, 1000))?;
        Ok(Self {
            scenario,
            algorithms,
            repeat,
        })
    }
}
