// SPDX-License-Identifier: GPL-2.0

//! Sampling, saving and restoring qdiscs through `linux/rtnetlink.h`.
//!
//! What `tc` prints of a qdisc is rounded and cannot be given back to it; the kernel's own
//! description can.

use anyhow::{ensure, Context, Result};
use nix::libc;
use nix::net::if_::if_nametoindex;

use super::command;
use super::netlink::{attribute, attributes, field, string, u32_at, Netlink};
use super::protocol::Backlog;
use crate::network::SHAPER_HANDLE;

const MESSAGE_SIZE: usize = 20;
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

/// A `struct tcmsg` and its attributes.
pub struct Qdisc(Vec<u8>);

impl Qdisc {
    fn interface(&self) -> u32 {
        u32_at(&self.0, 4)
    }

    /// 0 for a qdisc that the kernel attached by default.
    fn handle(&self) -> u32 {
        u32_at(&self.0, 8)
    }

    fn parent(&self) -> u32 {
        u32_at(&self.0, 12)
    }

    fn attribute(&self, wanted: u16) -> Option<&[u8]> {
        let found = attributes(self.0.get(MESSAGE_SIZE..)?).find(|(kind, _)| *kind == wanted);
        found.map(|(_, payload)| payload)
    }

    fn kind(&self) -> String {
        self.attribute(libc::TCA_KIND)
            .map(string)
            .unwrap_or_default()
    }

    /// Its options. CoDel rounds its times down both ways, so each needs a microsecond back.
    fn options(&self) -> Option<Vec<u8>> {
        let times: &[u16] = match self.kind().as_str() {
            "codel" => &[1, 3, 5],
            "fq_codel" => &[1, 3, 7],
            _ => return self.attribute(libc::TCA_OPTIONS).map(Vec::from),
        };
        let mend = |(kind, payload): (u16, &[u8])| match times.contains(&kind) {
            true => attribute(kind, &u32_at(payload, 0).saturating_add(1).to_ne_bytes()),
            false => attribute(kind, payload),
        };
        Some(
            attributes(self.attribute(libc::TCA_OPTIONS)?)
                .flat_map(mend)
                .collect(),
        )
    }

    /// The request that creates this qdisc again.
    fn request(&self) -> Vec<u8> {
        let kind = attribute(
            libc::TCA_KIND,
            self.attribute(libc::TCA_KIND).unwrap_or_default(),
        );
        let options = self
            .options()
            .map(|options| attribute(libc::TCA_OPTIONS, &options));
        [&self.0[..MESSAGE_SIZE], &kind, &options.unwrap_or_default()].concat()
    }
}

pub struct Qdiscs(Netlink);

impl Qdiscs {
    pub fn open() -> Result<Self> {
        Netlink::open(libc::NETLINK_ROUTE).map(Self)
    }

    fn all(&mut self) -> Result<Vec<Qdisc>> {
        let mut all = Vec::new();
        let note = |message: &[u8]| all.push(Qdisc(message.to_vec()));
        self.0.ask(
            libc::RTM_GETQDISC,
            libc::NLM_F_DUMP,
            &[0; MESSAGE_SIZE],
            note,
        )?;
        Ok(all)
    }

    /// `queues` holds links with the indexes of their interfaces.
    pub fn backlogs(&mut self, queues: &[(usize, u32)]) -> Result<Vec<Backlog>> {
        let all = self.all()?;
        let sample = |&(link, interface): &(usize, u32)| {
            let shaper = all
                .iter()
                .find(|q| q.interface() == interface && q.handle() == SHAPER_HANDLE);
            let stats = shaper.and_then(|shaper| shaper.attribute(libc::TCA_STATS));
            let stats = stats.context("a link's queue has gone")?;
            Ok(Backlog {
                link,
                bytes_sent: u64::from_ne_bytes(field(stats, 0)),
                drops: u32_at(stats, 12),
                packets: u32_at(stats, 28),
                bytes: u32_at(stats, 32),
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
            q.parent() == ROOT
                || saved
                    .iter()
                    .any(|above| above.handle() == q.parent() & !0xffff)
        };
        while let Some(next) = left.iter().position(|qdisc| is_next(qdisc, &saved)) {
            let qdisc = left.swap_remove(next);
            let (kind, handle) = (qdisc.kind(), format!("{:x}:", qdisc.handle() >> 16));
            // The command fails on a qdisc that cannot have filters.
            let filters =
                command::output("tc", &["filter", "show", "dev", device, "parent", &handle]);
            let plain = filters.unwrap_or_default().trim().is_empty()
                && qdisc.attribute(libc::TCA_STAB).is_none();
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
        let flags = libc::NLM_F_ACK | libc::NLM_F_CREATE | libc::NLM_F_REPLACE;
        saved.iter().try_for_each(|qdisc| {
            let created = self
                .0
                .ask(libc::RTM_NEWQDISC, flags, &qdisc.request(), |_| {});
            created.with_context(|| format!("the {} qdisc of {device}", qdisc.kind()))
        })
    }
}
