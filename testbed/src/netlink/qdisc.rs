// SPDX-License-Identifier: GPL-2.0

//! Qdiscs. Their options stay the bytes of `linux/pkt_sched.h`, since the crate would not give all
//! of them back as they came.

use anyhow::{Context, Result};
use mptcp_cc_netlink::{attribute, to_bytes, Netlink, Raw};
use netlink_packet_core::{
    parse_string, parse_u32, DefaultNla, Emitable, NlasIterator, NLM_F_CREATE, NLM_F_REPLACE,
};
use netlink_packet_route::tc::{TcHeader, TcStats};
use netlink_packet_route::RouteNetlinkMessage;
use nix::libc;

pub struct Qdisc {
    header: TcHeader,
    pub kind: String,
    pub statistics: Option<TcStats>,
    options: Option<Vec<u8>>,
    has_size_table: bool,
}

/// The number at this offset of a structure.
fn word(bytes: &[u8], offset: usize) -> Option<u32> {
    parse_u32(bytes.get(offset..offset + 4)?).ok()
}

fn nested(attributes: &[u8], kind: u16) -> Option<&[u8]> {
    attribute(attributes, &[kind]).ok()?
}

impl Qdisc {
    pub fn all(netlink: &mut Netlink) -> Result<Vec<Self>> {
        let answers = netlink.dump(RouteNetlinkMessage::GetQueueDiscipline(Default::default()))?;
        answers.iter().map(Self::read).collect()
    }

    fn read(answer: &Raw) -> Result<Self> {
        let header = TcHeader::parse(&answer.payload[..])?;
        let start = header.buffer_len();
        let field = |kind: u16| attribute(&answer.payload[start..], &[kind]);
        Ok(Self {
            header,
            kind: parse_string(field(libc::TCA_KIND)?.context("a qdisc has no kind")?)?,
            statistics: field(libc::TCA_STATS)?.map(TcStats::parse).transpose()?,
            options: field(libc::TCA_OPTIONS)?.map(Vec::from),
            has_size_table: field(libc::TCA_STAB)?.is_some(),
        })
    }

    pub fn interface(&self) -> u32 {
        self.header.index as u32
    }

    /// 0 for a qdisc that the kernel attached by default.
    pub fn handle(&self) -> u32 {
        self.header.handle.into()
    }

    pub fn parent(&self) -> u32 {
        self.header.parent.into()
    }

    pub fn is_child_of(&self, other: &Self) -> bool {
        self.interface() == other.interface()
            && other.handle() != 0
            && self.header.parent.major == other.header.handle.major
    }

    /// The share of its limit that is taken, for the kinds that state one.
    pub fn fullness(&self) -> Option<f64> {
        let (options, held) = (self.options.as_ref()?, self.statistics?);
        let (held, limit) = match self.kind.as_str() {
            "pfifo" | "pfifo_head_drop" => (held.qlen, word(options, 0)),
            "bfifo" => (held.backlog, word(options, 0)),
            "netem" => (held.qlen, word(options, 4)),
            "fq" => (held.qlen, word(nested(options, 1)?, 0)),
            "codel" | "fq_codel" => (held.qlen, word(nested(options, 2)?, 0)),
            "red" => (held.backlog, word(nested(options, 1)?, 0)),
            "tbf" => (held.backlog, word(nested(options, 1)?, 24)),
            _ => return None,
        };
        Some(f64::from(held) / f64::from(limit?.max(1)))
    }

    /// Whether its description may leave something out. netem never tells of its tables, by which
    /// it draws the jitter of delays and slots.
    pub fn has_secrets(&self) -> bool {
        const NETEM_SIZE: usize = 24;
        const JITTER64: u16 = 11;
        const SLOT: u16 = 12;
        let options = self.options.as_ref().filter(|_| self.kind == "netem");
        let more = options
            .and_then(|it| it.get(NETEM_SIZE..))
            .unwrap_or_default();
        let is_set = |kind: u16, at: usize| {
            nested(more, kind).is_some_and(|it| it.get(at..at + 8) != Some(&[0; 8]))
        };
        self.has_size_table || is_set(JITTER64, 0) || is_set(SLOT, 32)
    }

    /// CoDel rounds its times down both ways, so each needs a microsecond back.
    fn mended(&self, options: &[u8]) -> Result<Vec<u8>> {
        let times: &[u16] = match self.kind.as_str() {
            "codel" => &[1, 3, 5],
            "fq_codel" => &[1, 3, 7],
            _ => return Ok(options.into()),
        };
        let mut mended = Vec::new();
        for option in NlasIterator::new(options) {
            let option = option?;
            let value = match times.contains(&option.kind()) {
                true => parse_u32(option.value())?
                    .saturating_add(1)
                    .to_ne_bytes()
                    .into(),
                false => option.value().into(),
            };
            mended.extend(to_bytes(&DefaultNla::new(option.kind(), value)));
        }
        Ok(mended)
    }

    pub fn create_again(&self, netlink: &mut Netlink) -> Result<()> {
        let mut payload = to_bytes(&self.header);
        payload.extend(to_bytes(&DefaultNla::new(
            libc::TCA_KIND,
            format!("{}\0", self.kind).into(),
        )));
        if let Some(options) = &self.options {
            payload.extend(to_bytes(&DefaultNla::new(
                libc::TCA_OPTIONS,
                self.mended(options)?,
            )));
        }
        netlink.ask::<Raw>(
            Raw {
                kind: libc::RTM_NEWQDISC,
                payload,
            },
            NLM_F_CREATE | NLM_F_REPLACE,
        )?;
        Ok(())
    }
}
