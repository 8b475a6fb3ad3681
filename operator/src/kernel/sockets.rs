// SPDX-License-Identifier: GPL-2.0

//! TCP and MPTCP sockets, as `ss` sees them.

use std::net::SocketAddr;

use anyhow::{Context, Result};
use mptcp_cc_netlink::diag::{self, Socket, TcpInfo};
use mptcp_cc_netlink::Netlink;
use netlink_packet_core::parse_u32;
use zerocopy::FromBytes;

// From linux/inet_diag.h and linux/mptcp.h.
const ULP: u16 = 19;
const ULP_NAME: [u16; 2] = [ULP, 1];
const LOCAL_TOKEN: [u16; 3] = [ULP, 3, 2];
const SUBFLOW_FLAGS: [u16; 3] = [ULP, 3, 8];
const BACKUP_FLAGS: u32 = 0x30;
const FALLBACK_FLAG: u32 = 1;

/// What sockets of both kinds have.
#[derive(Clone, Copy, Debug)]
pub struct Common {
    /// The number in our files in /proc.
    pub cookie: u64,
    pub inode: u32,
    pub local: SocketAddr,
    pub remote: SocketAddr,
    pub is_listening: bool,
}

impl Common {
    fn of(socket: &Socket) -> Self {
        let [local, remote] = socket.ends();
        Self {
            cookie: socket.cookie(),
            inode: socket.inode(),
            local,
            remote,
            is_listening: socket.state() == diag::LISTEN,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Tcp {
    pub common: Common,
    pub info: TcpInfo,
    pub control: String,
    pub is_subflow: bool,
    /// That of its connection.
    pub token: Option<u32>,
    pub is_backup: bool,
}

/// The start of `struct mptcp_info`.
#[derive(Clone, Copy, Debug, FromBytes)]
#[repr(C)]
pub struct MptcpInfo {
    _counts: [u8; 8],
    flags: u32,
    pub token: u32,
    pub write_seq: u64,
    pub snd_una: u64,
    _rcv_nxt: u64,
    _more_counts: [u8; 8],
    pub bytes_retrans: u64,
    pub bytes_sent: u64,
    pub bytes_received: u64,
    pub bytes_acked: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Mptcp {
    pub common: Common,
    /// A listener has none.
    pub info: Option<MptcpInfo>,
}

impl Mptcp {
    pub fn has_fallen_back(&self) -> bool {
        self.info
            .is_some_and(|info| info.flags & FALLBACK_FLAG != 0)
    }
}

/// Those that listen or can carry data.
pub struct Sockets {
    pub tcp: Vec<Tcp>,
    pub mptcp: Vec<Mptcp>,
}

impl Sockets {
    /// Only root is told which sockets are subflows.
    pub fn read() -> Result<Self> {
        let mut netlink = Netlink::open(netlink_sys::protocols::NETLINK_SOCK_DIAG)?;
        let tcp = dump(&mut netlink, diag::TCP).context("cannot list TCP sockets")?;
        let mptcp = dump(&mut netlink, diag::MPTCP).context(
            "cannot list MPTCP sockets, for which the kernel needs CONFIG_INET_MPTCP_DIAG",
        )?;
        Ok(Self {
            tcp: tcp
                .iter()
                .filter_map(|it| read_tcp(it).transpose())
                .collect::<Result<_>>()?,
            mptcp: mptcp.iter().map(read_mptcp).collect::<Result<_>>()?,
        })
    }

    pub fn subflows<'a>(&'a self, connection: &Mptcp) -> impl Iterator<Item = &'a Tcp> {
        let token = connection.info.map(|info| info.token);
        self.tcp
            .iter()
            .filter(move |it| it.token.is_some() && it.token == token)
    }

    pub fn listeners(&self) -> impl Iterator<Item = &Common> {
        self.mptcp
            .iter()
            .map(|it| &it.common)
            .filter(|it| it.is_listening)
    }

    pub fn connections(&self) -> impl Iterator<Item = &Mptcp> {
        self.mptcp.iter().filter(|it| !it.common.is_listening)
    }
}

fn dump(netlink: &mut Netlink, protocol: u32) -> Result<Vec<Socket>> {
    let states = [
        diag::ESTABLISHED,
        diag::CLOSE_WAIT,
        diag::FIN_WAIT1,
        diag::LISTEN,
    ];
    let mut all = Socket::all(netlink, diag::INET, protocol, &states)?;
    all.extend(Socket::all(netlink, diag::INET6, protocol, &states)?);
    Ok(all)
}

fn read_tcp(socket: &Socket) -> Result<Option<Tcp>> {
    let number = |path: &[u16]| anyhow::Ok(socket.attribute(path)?.map(parse_u32).transpose()?);
    let Some(info) = socket.info()? else {
        return Ok(None);
    };
    Ok(Some(Tcp {
        common: Common::of(socket),
        info,
        control: socket.congestion_control()?,
        is_subflow: socket.attribute(&ULP_NAME)? == Some(b"mptcp\0"),
        token: number(&LOCAL_TOKEN)?,
        is_backup: number(&SUBFLOW_FLAGS)?.is_some_and(|flags| flags & BACKUP_FLAGS != 0),
    }))
}

fn read_mptcp(socket: &Socket) -> Result<Mptcp> {
    let common = Common::of(socket);
    let info = if common.is_listening {
        None
    } else {
        socket.info()?
    };
    Ok(Mptcp { common, info })
}
