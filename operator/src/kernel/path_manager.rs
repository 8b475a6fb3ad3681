// SPDX-License-Identifier: GPL-2.0

//! The kernel's path manager, as `linux/mptcp_pm.h` describes it. No crate can change its settings.

use std::collections::HashMap;
use std::fmt;
use std::net::IpAddr;

use anyhow::{bail, Context, Result};
use mptcp_cc_netlink::{attribute, to_bytes, Netlink, Raw};
use netlink_packet_core::{parse_ip, parse_u32, parse_u8, DefaultNla, Emitable, NLA_F_NESTED};
use netlink_packet_generic::ctrl::{nlas::GenlCtrlAttrs, GenlCtrl, GenlCtrlCmd};
use netlink_packet_generic::{GenlHeader, GenlMessage};
use nix::libc;
use serde::{Deserialize, Serialize};

use super::routing::Device;

const ADD_ADDR: u8 = 1;
const DEL_ADDR: u8 = 2;
const GET_ADDR: u8 = 3;
const SET_LIMITS: u8 = 5;
const GET_LIMITS: u8 = 6;
const SET_FLAGS: u8 = 7;

const ATTR_ADDR: u16 = 1;
const ATTR_ACCEPTED: u16 = 2;
const ATTR_SUBFLOWS: u16 = 3;

const FAMILY: u16 = 1;
const ID: u16 = 2;
const ADDR4: u16 = 3;
const ADDR6: u16 = 4;
const FLAGS: u16 = 6;
const IF_IDX: u16 = 7;

const SUBFLOW: u32 = 2;
const BACKUP: u32 = 4;
const IMPLICIT: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Endpoint {
    pub address: IpAddr,
    pub device: Option<Device>,
    flags: u32,
}

impl Endpoint {
    pub fn opening_subflows(address: IpAddr, device: Device) -> Self {
        Self {
            address,
            device: Some(device),
            flags: SUBFLOW,
        }
    }

    pub fn with_backup(self, is_backup: bool) -> Self {
        let flags = self.flags & !BACKUP | if is_backup { BACKUP } else { 0 };
        Self { flags, ..self }
    }

    pub fn is_backup(&self) -> bool {
        self.flags & BACKUP != 0
    }

    pub fn opens_subflows(&self) -> bool {
        self.flags & SUBFLOW != 0
    }

    /// With no number, the kernel picks one, and replaces an endpoint that it made itself.
    fn attributes(&self) -> Vec<DefaultNla> {
        let (family, address) = match self.address {
            IpAddr::V4(it) => (libc::AF_INET, DefaultNla::new(ADDR4, it.octets().into())),
            IpAddr::V6(it) => (libc::AF_INET6, DefaultNla::new(ADDR6, it.octets().into())),
        };
        let family = DefaultNla::new(FAMILY, (family as u16).to_ne_bytes().into());
        let device = self.device.map(|device| number(IF_IDX, device.0));
        [family, address, number(FLAGS, self.flags)]
            .into_iter()
            .chain(device)
            .collect()
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.address)?;
        self.device
            .iter()
            .try_for_each(|device| write!(f, " dev {device}"))?;
        f.write_str(if self.is_backup() {
            " subflow backup"
        } else {
            " subflow"
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    /// Beyond a connection's first.
    pub subflows: u32,
    pub add_addr_accepted: u32,
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "subflows {} add_addr_accepted {}",
            self.subflows, self.add_addr_accepted
        )
    }
}

fn number(kind: u16, value: u32) -> DefaultNla {
    DefaultNla::new(kind, value.to_ne_bytes().into())
}

fn nested(attributes: &[DefaultNla]) -> [DefaultNla; 1] {
    [DefaultNla::new(
        ATTR_ADDR | NLA_F_NESTED,
        to_bytes(&attributes),
    )]
}

const fn header(cmd: u8) -> GenlHeader {
    GenlHeader { cmd, version: 1 }
}

fn field<'a>(answer: &'a Raw, path: &[u16]) -> Result<Option<&'a [u8]>> {
    let attributes = answer.payload.get(header(0).buffer_len()..);
    Ok(attribute(
        attributes.context("the path manager's answer is cut short")?,
        path,
    )?)
}

fn required<'a>(answer: &'a Raw, path: &[u16]) -> Result<&'a [u8]> {
    field(answer, path)?.context("the path manager's answer lacks a part")
}

pub struct PathManager {
    netlink: Netlink,
    family: u16,
    /// What we took away, so that putting it back gives it its number again.
    removed: HashMap<IpAddr, u8>,
}

impl PathManager {
    pub fn open() -> Result<Self> {
        let mut netlink = Netlink::open(netlink_sys::protocols::NETLINK_GENERIC)?;
        let mut request = GenlMessage::from_payload(GenlCtrl {
            cmd: GenlCtrlCmd::GetFamily,
            nlas: vec![GenlCtrlAttrs::FamilyName("mptcp_pm".into())],
        });
        request.finalize();
        let answers: Vec<GenlMessage<GenlCtrl>> = netlink.ask(request, 0)?;
        for attribute in answers.iter().flat_map(|answer| &answer.payload.nlas) {
            if let &GenlCtrlAttrs::FamilyId(family) = attribute {
                return Ok(Self {
                    netlink,
                    family,
                    removed: HashMap::new(),
                });
            }
        }
        bail!("the kernel has no MPTCP path manager")
    }

    fn request(&self, command: u8, attributes: &[DefaultNla]) -> Raw {
        Raw {
            kind: self.family,
            payload: [to_bytes(&header(command)), to_bytes(&attributes)].concat(),
        }
    }

    fn ask(&mut self, command: u8, attributes: &[DefaultNla]) -> Result<Vec<Raw>> {
        Ok(self.netlink.ask(self.request(command, attributes), 0)?)
    }

    pub fn limits(&mut self) -> Result<Limits> {
        let answer = self
            .ask(GET_LIMITS, &[])?
            .pop()
            .context("the kernel gave no limits")?;
        Ok(Limits {
            subflows: parse_u32(required(&answer, &[ATTR_SUBFLOWS])?)?,
            add_addr_accepted: parse_u32(required(&answer, &[ATTR_ACCEPTED])?)?,
        })
    }

    pub fn set_limits(&mut self, limits: Limits) -> Result<()> {
        let subflows = number(ATTR_SUBFLOWS, limits.subflows);
        let accepted = number(ATTR_ACCEPTED, limits.add_addr_accepted);
        self.ask(SET_LIMITS, &[subflows, accepted]).map(drop)
    }

    /// Those that someone has set, with their numbers.
    fn numbered(&mut self) -> Result<Vec<(u8, Endpoint)>> {
        let mut all = Vec::new();
        for answer in self.netlink.dump::<Raw>(self.request(GET_ADDR, &[]))? {
            let address = match field(&answer, &[ATTR_ADDR, ADDR4])? {
                Some(address) => address,
                None => required(&answer, &[ATTR_ADDR, ADDR6])?,
            };
            let device = field(&answer, &[ATTR_ADDR, IF_IDX])?.map(parse_u32);
            let endpoint = Endpoint {
                address: parse_ip(address)?,
                device: device.transpose()?.map(Device),
                flags: parse_u32(required(&answer, &[ATTR_ADDR, FLAGS])?)?,
            };
            if endpoint.flags & IMPLICIT == 0 {
                all.push((parse_u8(required(&answer, &[ATTR_ADDR, ID])?)?, endpoint));
            }
        }
        Ok(all)
    }

    pub fn endpoints(&mut self) -> Result<Vec<Endpoint>> {
        Ok(self
            .numbered()?
            .into_iter()
            .map(|(_, endpoint)| endpoint)
            .collect())
    }

    pub fn add(&mut self, endpoint: &Endpoint) -> Result<()> {
        let (mut attributes, taken) = (endpoint.attributes(), self.numbered()?);
        let is_free = |id: &u8| taken.iter().all(|(other, _)| other != id);
        let id = self.removed.remove(&endpoint.address).filter(is_free);
        attributes.extend(id.map(|id| DefaultNla::new(ID, vec![id])));
        match self
            .netlink
            .ask::<Raw>(self.request(ADD_ADDR, &nested(&attributes)), 0)
        {
            Err(error) if error.raw_os_error() == Some(libc::ERANGE) => {
                bail!(
                    "the kernel takes no more endpoints; most allow eight, IPv4 and IPv6 together"
                )
            }
            other => Ok(other.map(drop)?),
        }
    }

    /// Closes its subflows too.
    pub fn remove(&mut self, endpoint: &Endpoint) -> Result<()> {
        let found = self.numbered()?.into_iter().find(|(_, it)| it == endpoint);
        let (id, _) = found.context("it has gone")?;
        self.removed.insert(endpoint.address, id);
        self.ask(DEL_ADDR, &nested(&[DefaultNla::new(ID, vec![id])]))
            .map(drop)
    }

    pub fn set_flags(&mut self, endpoint: &Endpoint) -> Result<()> {
        self.ask(SET_FLAGS, &nested(&endpoint.attributes()))
            .map(drop)
    }
}
