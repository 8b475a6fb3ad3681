// SPDX-License-Identifier: GPL-2.0

//! Sampling, saving and restoring qdiscs through `linux/rtnetlink.h`.
//!
//! What `tc` prints of a qdisc is rounded and cannot be given back to it; the kernel's own
//! description can.

use anyhow::{ensure, Context, Result};
use nix::net::if_::if_nametoindex;

use super::command;
use super::protocol::Backlog;
use crate::netlink::{self, Netlink, Qdisc};
use crate::network::SHAPER_HANDLE;

const ROOT: u32 = u32::MAX;
/// Where ingress and clsact hang. Replacing the root leaves them alone.
const INGRESS: u32 = 0xffff_fff1;

/// The kinds that have no classes of the user's making, and accept their own description.
const RESTORABLE: [&str; 11] = [
    "pfifo",
    "bfifo",
    "pfifo_fast",
    "noqueue",
    "mq",
    "fq",
    "fq_codel",
    "codel",
    "cake",
    "netem",
    "tbf",
];

pub struct Qdiscs(Netlink);

impl Qdiscs {
    pub fn open() -> Result<Self> {
        netlink::routing().map(Self)
    }

    fn all(&mut self) -> Result<Vec<Qdisc>> {
        Qdisc::all(&mut self.0)
    }

    /// `queues` holds links with the indexes of their interfaces.
    pub fn backlogs(&mut self, queues: &[(usize, u32)]) -> Result<Vec<Backlog>> {
        let all = self.all()?;
        let sample = |&(link, interface): &(usize, u32)| {
            let shaper = all
                .iter()
                .find(|q| q.interface() == interface && q.handle() == SHAPER_HANDLE);
            let stats = shaper
                .and_then(|it| it.statistics)
                .context("a link's queue has gone")?;
            Ok(Backlog {
                link,
                bytes_sent: stats.bytes,
                packets_sent: stats.packets,
                drops: stats.drops,
                packets: stats.qlen,
                bytes: stats.backlog,
            })
        };
        queues.iter().map(sample).collect()
    }

    /// The qdiscs that someone gave `device`, parents first. Fails if they could not be restored.
    pub fn save(&mut self, device: &str) -> Result<Vec<Qdisc>> {
        let interface = if_nametoindex(device)?;
        let mut left = self.all()?;
        left.retain(|q| q.interface() == interface && q.handle() != 0 && q.parent() != INGRESS);
        let mut saved: Vec<Qdisc> = Vec::new();
        let is_next = |q: &Qdisc, saved: &[Qdisc]| {
            q.parent() == ROOT || saved.iter().any(|above| q.is_child_of(above))
        };
        while let Some(next) = left.iter().position(|qdisc| is_next(qdisc, &saved)) {
            let qdisc = left.swap_remove(next);
            let (kind, handle) = (&qdisc.kind, format!("{:x}:", qdisc.handle() >> 16));
            // The command fails on a qdisc that cannot have filters.
            let filters =
                command::output("tc", &["filter", "show", "dev", device, "parent", &handle]);
            let plain = filters.unwrap_or_default().trim().is_empty() && !qdisc.has_secrets();
            ensure!(
                plain && RESTORABLE.contains(&kind.as_str()),
                "{device} has a {kind} qdisc that could not be put back; remove it first"
            );
            saved.push(qdisc);
        }
        ensure!(
            left.is_empty(),
            "{device} has qdiscs that could not be put back; remove them first"
        );
        Ok(saved)
    }

    /// Removes whatever `device` has but the default.
    pub fn clear(&mut self, device: &str) -> Result<()> {
        let interface = if_nametoindex(device)?;
        let is_set =
            |q: &Qdisc| q.interface() == interface && q.parent() == ROOT && q.handle() != 0;
        if self.all()?.iter().any(is_set) {
            command::output("tc", &["qdisc", "del", "dev", device, "root"])?;
        }
        Ok(())
    }

    pub fn restore(&mut self, device: &str, saved: &[Qdisc]) -> Result<()> {
        self.clear(device)?;
        saved.iter().try_for_each(|qdisc| {
            let created = qdisc.create_again(&mut self.0);
            created.with_context(|| format!("the {} qdisc of {device}", qdisc.kind))
        })
    }
}
