// SPDX-License-Identifier: GPL-2.0

//! Files: those that we write for others, and our own notes.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{symlink, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{ensure, Context, Result};
use nix::fcntl::{Flock, FlockArg};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::change::Change;
use crate::kernel;

const VERSION: u32 = 1;
const RUNTIME: &str = "/run/mptcp-cc";
const LASTING: &str = "/var/lib/mptcp-cc";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Absent,
    Text(String),
    Link(PathBuf),
}

impl Content {
    pub fn of(path: &Path) -> Result<Self> {
        let content = match path.is_symlink() {
            true => fs::read_link(path).map(Self::Link),
            false => fs::read_to_string(path).map(Self::Text),
        };
        match content {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Self::Absent),
            other => other.with_context(|| format!("cannot read {}", path.display())),
        }
    }

    /// A reader sees the old text or the new, and never a part.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let directory = path.parent().filter(|it| !it.as_os_str().is_empty());
        let directory = directory.unwrap_or(Path::new("."));
        let mut temporary = tempfile::Builder::new();
        match self {
            Self::Absent => return fs::remove_file(path),
            Self::Text(text) => {
                fs::create_dir_all(directory)?;
                let mut file = temporary.tempfile_in(directory)?;
                file.write_all(text.as_bytes())?;
                file.as_file()
                    .set_permissions(Permissions::from_mode(0o644))?;
                file.as_file().sync_all()?;
                file.persist(path)?;
            }
            Self::Link(target) => {
                fs::create_dir_all(directory)?;
                let link = temporary
                    .prefix(".")
                    .make_in(directory, |at| symlink(target, at))?;
                link.persist(path)?;
            }
        }
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    note: T,
}

/// Something that one run tells a later one.
pub struct Note(PathBuf);

impl Note {
    /// One for this network namespace, which lasts until a reboot.
    pub fn until_reboot(name: &str) -> Result<Self> {
        let name = format!("{name}-{}.json", kernel::namespace_cookie()?);
        Ok(Self(Path::new(RUNTIME).join(name)))
    }

    pub fn lasting(name: &str) -> Self {
        Self(Path::new(LASTING).join(name).with_extension("json"))
    }

    pub fn read<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        let Content::Text(text) = Content::of(&self.0)? else {
            return Ok(None);
        };
        let damaged = || format!("{} is damaged", self.0.display());
        let head: Versioned<()> = serde_json::from_str(&text).with_context(damaged)?;
        ensure!(
            head.version == VERSION,
            "{} has version {}, which needs a later mptcp-cc",
            self.0.display(),
            head.version
        );
        serde_json::from_str(&text).with_context(damaged)
    }

    /// The change that makes it say this, or removes it.
    pub fn set(&self, note: Option<impl Serialize>) -> Result<Change> {
        let version = VERSION;
        let text = note.map(|note| serde_json::to_string_pretty(&Versioned { version, note }));
        Change::file(
            &self.0,
            text.transpose()?.map_or(Content::Absent, Content::Text),
        )
    }
}

pub fn is_note(path: &Path) -> bool {
    path.starts_with(RUNTIME) || path.starts_with(LASTING)
}

/// Keeps other runs from changing anything until it is dropped. A dry run needs none.
pub fn lock(dry_run: bool) -> Result<Option<Flock<File>>> {
    if dry_run {
        return Ok(None);
    }
    kernel::require_root()?;
    let directory =
        fs::create_dir_all(RUNTIME).and_then(|()| File::create(Path::new(RUNTIME).join("lock")));
    let file = directory.with_context(|| format!("cannot write to {RUNTIME}"))?;
    file.set_permissions(Permissions::from_mode(0o600))?;
    Ok(Some(
        Flock::lock(file, FlockArg::LockExclusive).map_err(|(_, error)| error)?,
    ))
}
