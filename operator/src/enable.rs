// SPDX-License-Identifier: GPL-2.0

//! `enable` and `disable`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure, Result};
use serde::{Deserialize, Serialize};

use crate::change::{self, say, Change, Item};
use crate::kernel::path_manager::Limits;
use crate::kernel::programs::Programs;
use crate::kernel::sockets::Sockets;
use crate::kernel::{self, modules, sysctl, Kernel};
use crate::store::{self, Content, Note};

pub const DEFAULT_LAW: &str = "mpbbr";
/// The most that every kernel takes.
pub const SUBFLOWS: u32 = 8;
/// The least, the first and the largest size of each buffer. Linux grows a receive buffer with no
/// allowance for data that arrives out of order, so unequal paths need a large one from the start.
pub const BUFFERS: [(&str, [u64; 3]); 2] = [
    ("net.ipv4.tcp_rmem", [0, 8 << 20, 64 << 20]),
    ("net.ipv4.tcp_wmem", [0, 0, 32 << 20]),
];

const UNIT: &str = "/etc/systemd/system/mptcp-cc-enable.service";
const UNIT_LINK: &str = "/etc/systemd/system/multi-user.target.wants/mptcp-cc-enable.service";
const HEADING: &str = "# Written by `mptcp-cc enable`. `mptcp-cc disable` removes it.\n";

#[derive(clap::Args)]
pub struct Options {
    /// The congestion control: one of ours, or the kernel's, such as bbr
    #[arg(default_value = DEFAULT_LAW, value_parser = name)]
    law: String,
    /// The packet scheduler, such as redundant, or default for the kernel's
    #[arg(long, default_value = "earliest", value_parser = name, value_name = "NAME")]
    scheduler: String,
    /// Only until the next boot, as is always so in a further network namespace
    #[arg(long)]
    runtime: bool,
    /// Print the changes, and make none
    #[arg(long, short = 'n')]
    dry_run: bool,
}

fn name(text: &str) -> Result<String> {
    let is_plain = text
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    ensure!(
        is_plain && (1..16).contains(&text.len()),
        "a name is 1 to 15 letters, digits or `_`"
    );
    Ok(text.to_ascii_lowercase())
}

/// What was there before the first `enable`.
#[derive(Default, Serialize, Deserialize)]
struct Before {
    sysctls: BTreeMap<String, String>,
    limits: Option<Limits>,
    files: BTreeMap<PathBuf, Content>,
    absent_modules: BTreeSet<String>,
}

impl Before {
    /// Where it is kept, the older first.
    fn notes() -> Result<Vec<Note>> {
        let lasting = kernel::is_main_namespace().then(|| Note::lasting("before"));
        Ok(lasting
            .into_iter()
            .chain([Note::until_reboot("before")?])
            .collect())
    }

    /// With the number of the note that has it.
    fn read(notes: &[Note]) -> Result<Option<(usize, Self)>> {
        let read =
            |(index, note): (usize, &Note)| Some(note.read().transpose()?.map(|it| (index, it)));
        notes.iter().enumerate().find_map(read).transpose()
    }

    fn add(&mut self, change: &Change) {
        match change {
            Change::Sysctl(name, [value, _]) => {
                self.sysctls.entry(name.clone()).or_insert(value.clone());
            }
            Change::File(path, [content, _]) => {
                self.files.entry(path.clone()).or_insert(content.clone());
            }
            Change::Limits([limits, _]) => self.limits = self.limits.or(Some(*limits)),
            Change::Add(Item::Module(name)) => self.absent_modules.extend([name.clone()]),
            _ => (),
        }
    }
}

/// The listening sockets that were there when the scheduler last changed.
#[derive(Default, Serialize, Deserialize)]
pub struct OldListeners {
    pub cookies: BTreeSet<u64>,
}

impl OldListeners {
    pub fn note() -> Result<Note> {
        Note::until_reboot("listeners")
    }

    /// The change that notes them, if the scheduler is about to become another.
    fn before_changing_to(scheduler: &str) -> Result<Option<Change>> {
        if sysctl::get(sysctl::SCHEDULER)? == scheduler {
            return Ok(None);
        }
        let cookies = Sockets::read()?.listeners().map(|it| it.cookie).collect();
        Self::note()?.set(Some(Self { cookies })).map(Some)
    }

    /// The programs that still have those.
    pub fn programs(sockets: &Sockets) -> Result<Option<String>> {
        let Self { cookies } = Self::note()?.read()?.unwrap_or_default();
        Ok(Programs::read().list(
            sockets
                .listeners()
                .filter(|it| cookies.contains(&it.cookie)),
        ))
    }

    fn announce() -> Result<()> {
        if let Some(programs) = Self::programs(&Sockets::read()?)? {
            say(format!(
                "Restart these, as they keep the old scheduler through a reload: {programs}"
            ));
        }
        Ok(())
    }
}

impl Options {
    /// The modules that have the law and the scheduler. The kernel may have either built in.
    fn modules(&self) -> Result<Vec<String>> {
        let mut wanted = Vec::new();
        for (kind, name, prefix, available, ours) in [
            (
                "congestion control",
                &self.law,
                "tcp",
                sysctl::AVAILABLE_CONTROLS,
                modules::our_laws(),
            ),
            (
                "scheduler",
                &self.scheduler,
                "mptcp",
                "net.mptcp.available_schedulers",
                modules::our_schedulers(),
            ),
        ] {
            let module = format!("{prefix}_{name}");
            match (
                modules::is_installed(&module),
                ours.contains(&name.as_str()),
            ) {
                (true, _) => wanted.push(module),
                _ if sysctl::lists(available, name) => (),
                (_, true) => bail!(
                    "this kernel has no module {module}; {}",
                    modules::how_to_install()
                ),
                (_, false) => bail!("there is no {kind} `{name}`; ours are {}", ours.join(", ")),
            }
        }
        Ok(wanted)
    }

    fn sysctls(&self) -> Result<Vec<(&'static str, String)>> {
        let mut all = vec![
            (sysctl::ENABLED, "1".into()),
            (sysctl::CONTROL, self.law.clone()),
            (sysctl::SCHEDULER, self.scheduler.clone()),
        ];
        for (name, least) in BUFFERS {
            let sizes = sysctl::numbers(name)?.into_iter().zip(least);
            let raised: Vec<String> = sizes
                .map(|(size, least)| size.max(least).to_string())
                .collect();
            all.push((name, raised.join(" ")));
        }
        Ok(all)
    }

    /// The first two act before any program listens. The unit is for the limits, which are no sysctls.
    fn boot_files(&self, modules: &[String], sysctls: &[(&str, String)]) -> Result<Vec<Change>> {
        let text = |lines: Vec<String>| Content::Text(format!("{HEADING}{}\n", lines.join("\n")));
        let program = std::env::current_exe()?;
        let unit = format!(
            "[Unit]\nDescription=Multipath TCP's limits\nAfter=systemd-sysctl.service\n\
             Wants=network-pre.target\nBefore=network-pre.target\n\n\
             [Service]\nType=oneshot\nRemainAfterExit=yes\n\
             ExecStart={program:?} enable {} --scheduler {} --runtime",
            self.law, self.scheduler
        );
        let settings = sysctls
            .iter()
            .map(|(name, value)| format!("{name} = {value}"));
        let files = [
            ("/etc/modules-load.d/mptcp-cc.conf", text(modules.into())),
            ("/etc/sysctl.d/90-mptcp-cc.conf", text(settings.collect())),
            (UNIT, text(vec![unit.replace('%', "%%")])),
            (UNIT_LINK, Content::Link(UNIT.into())),
        ];
        files
            .into_iter()
            .map(|(path, content)| Change::file(Path::new(path), content))
            .collect()
    }
}

pub fn enable(options: &Options) -> Result<()> {
    let (_lock, mut kernel) = (store::lock(options.dry_run)?, Kernel::open()?);
    let (modules, sysctls, is_main) = (
        options.modules()?,
        options.sysctls()?,
        kernel::is_main_namespace(),
    );
    ensure!(
        is_main || sysctl::lists(sysctl::ALLOWED_CONTROLS, &options.law),
        "only listed controls may be a namespace's default. Outside it, load tcp_{0} and add {0} to {1}",
        options.law,
        sysctl::ALLOWED_CONTROLS
    );
    let mut changes: Vec<Change> = sysctls
        .iter()
        .map(|(name, value)| Change::sysctl(name, value))
        .collect::<Result<_>>()?;
    // A scheduler loads only while MPTCP is enabled, which is the first.
    let absent = modules.iter().filter(|name| !modules::is_loaded(name));
    changes.splice(
        1..1,
        absent.map(|name| Change::Add(Item::Module(name.clone()))),
    );
    let limits = kernel.paths.limits()?;
    let raised = Limits {
        subflows: limits.subflows.max(SUBFLOWS),
        add_addr_accepted: limits.add_addr_accepted.max(SUBFLOWS),
    };
    changes.push(Change::Limits([limits, raised]));
    let lasts = is_main && !options.runtime;
    if lasts {
        changes.extend(options.boot_files(&modules, &sysctls)?);
    }

    let notes = Before::notes()?;
    let (kept_in, mut before) =
        Before::read(&notes)?.unwrap_or((notes.len() - 1, Before::default()));
    changes.iter().for_each(|change| before.add(change));
    if is_main {
        // A control that becomes the default stays in this list.
        before.add(&Change::sysctl(sysctl::ALLOWED_CONTROLS, "")?);
    }
    changes.insert(0, notes[if lasts { 0 } else { kept_in }].set(Some(before))?);
    changes.extend(OldListeners::before_changing_to(&options.scheduler)?);
    if !change::commit(&mut kernel, changes, options.dry_run, |_| Ok(()))? {
        say("All that was so already.");
    }
    OldListeners::announce()
}

pub fn disable(dry_run: bool) -> Result<()> {
    let (_lock, mut kernel, notes) = (store::lock(dry_run)?, Kernel::open()?, Before::notes()?);
    let Some((_, mut before)) = Before::read(&notes)? else {
        say("There is nothing to put back.");
        return Ok(());
    };
    let mut changes = Vec::new();
    if let Some(scheduler) = before.sysctls.get(sysctl::SCHEDULER) {
        changes.extend(OldListeners::before_changing_to(scheduler)?);
    }
    // The list may name only what is loaded, and after a reboot that may be less.
    let allowed = before.sysctls.remove(sysctl::ALLOWED_CONTROLS).map(|list| {
        let loaded = list
            .split(' ')
            .filter(|name| sysctl::lists(sysctl::AVAILABLE_CONTROLS, name));
        (
            sysctl::ALLOWED_CONTROLS.to_owned(),
            loaded.collect::<Vec<&str>>().join(" "),
        )
    });
    for (name, value) in before.sysctls.into_iter().chain(allowed) {
        changes.push(Change::sysctl(&name, &value)?);
    }
    let limits = kernel.paths.limits()?;
    changes.push(Change::Limits([limits, before.limits.unwrap_or(limits)]));
    for (path, content) in before.files {
        changes.push(Change::file(&path, content)?);
    }
    for note in &notes {
        changes.push(note.set(None::<Before>)?);
    }
    change::commit(&mut kernel, changes, dry_run, |_| Ok(()))?;
    // Other namespaces may have come to rely on them.
    let ours = before
        .absent_modules
        .iter()
        .filter(|_| kernel::is_main_namespace());
    for name in ours.filter(|name| modules::is_loaded(name)) {
        let unload = Change::Remove(Item::Module(name.clone()));
        match dry_run || unload.make(&mut kernel).is_ok() {
            true => say(unload),
            false => say(format!("{name} stays loaded, as sockets still use it.")),
        }
    }
    OldListeners::announce()
}
