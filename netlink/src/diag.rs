// SPDX-License-Identifier: GPL-2.0

//! Dumps of sockets, as `linux/inet_diag.h` describes them. The crate for this knows neither MPTCP
//! nor Debian 13's compiler.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use netlink_packet_core::{parse_string, DefaultNla};
use zerocopy::byteorder::network_endian::U16;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::{attribute, invalid, to_bytes, Netlink, Raw};

pub const INET: u8 = 2;
pub const INET6: u8 = 10;
pub const TCP: u32 = 6;
pub const MPTCP: u32 = 262;

pub const ESTABLISHED: u8 = 1;
pub const FIN_WAIT1: u8 = 4;
pub const CLOSE_WAIT: u8 = 8;
pub const LISTEN: u8 = 10;

const BY_FAMILY: u16 = 20;
const REQUEST_PROTOCOL: u16 = 3;
const INFO: u16 = 2;
/// Asking for Vegas's state is how one asks for DCTCP's.
const VEGAS: u16 = 3;
const CONTROL: u16 = 4;
const DCTCP: u16 = 9;

#[derive(IntoBytes, Immutable)]
#[repr(C)]
struct Request {
    family: u8,
    protocol: u8,
    extensions: u8,
    padding: u8,
    states: u32,
    any_socket: [u8; 48],
}

#[derive(Clone, Copy, FromBytes)]
#[repr(C)]
struct Header {
    family: u8,
    state: u8,
    _timer: [u8; 2],
    ports: [U16; 2],
    addresses: [[u8; 16]; 2],
    _interface: u32,
    cookie: [u32; 2],
    _expiry_queues_and_user: [u32; 4],
    inode: u32,
}

/// The start of `struct tcp_info`, with the members that we do not read run together.
#[derive(Clone, Copy, Debug, FromBytes)]
#[repr(C)]
pub struct TcpInfo {
    _states: [u8; 2],
    pub retransmits: u8,
    _probes_to_ato: [u8; 13],
    pub snd_mss: u32,
    _rcv_mss: u32,
    pub unacked: u32,
    _sacked_to_last_data_recv: [u32; 7],
    pub last_ack_recv: u32,
    _pmtu_and_rcv_ssthresh: [u32; 2],
    pub rtt: u32,
    _rttvar: u32,
    pub snd_ssthresh: u32,
    pub snd_cwnd: u32,
    _advmss_and_reordering: [u32; 2],
    pub rcv_rtt: u32,
    _rcv_space: u32,
    pub total_retrans: u32,
    _pacing_rates: [u64; 2],
    pub bytes_acked: u64,
    pub bytes_received: u64,
    _segs: [u32; 2],
    pub notsent_bytes: u32,
    _min_rtt_and_data_segs_in: [u32; 2],
    pub data_segs_out: u32,
    _delivery_rate_to_delivered_ce: [u64; 5],
    pub bytes_sent: u64,
    pub bytes_retrans: u64,
    _dsack_dups_to_rcv_ooopack: [u32; 3],
    pub snd_wnd: u32,
}

/// One socket.
pub struct Socket {
    header: Header,
    attributes: Vec<u8>,
}

/// The structure at the start of `bytes`, and what follows it.
fn structure<T: FromBytes>(bytes: &[u8]) -> io::Result<(T, &[u8])> {
    let short = |_| io::Error::new(ErrorKind::InvalidData, "the kernel's answer is cut short");
    T::read_from_prefix(bytes).map_err(short)
}

impl Socket {
    pub fn all(
        netlink: &mut Netlink,
        family: u8,
        protocol: u32,
        states: &[u8],
    ) -> io::Result<Vec<Self>> {
        let request = Request {
            family,
            protocol: 0,
            extensions: [INFO, VEGAS, CONTROL].iter().map(|it| 1 << (it - 1)).sum(),
            padding: 0,
            states: states.iter().map(|state| 1 << state).sum(),
            any_socket: [0; 48],
        };
        // MPTCP's number does not fit in the request's own byte.
        let protocol = DefaultNla::new(REQUEST_PROTOCOL, protocol.to_ne_bytes().into());
        let payload = [request.as_bytes(), &to_bytes(&protocol)].concat();
        let read = |answer: &Raw| {
            let (header, attributes) = structure(&answer.payload)?;
            Ok(Self {
                header,
                attributes: attributes.into(),
            })
        };
        netlink
            .dump(Raw {
                kind: BY_FAMILY,
                payload,
            })?
            .iter()
            .map(read)
            .collect()
    }

    pub fn state(&self) -> u8 {
        self.header.state
    }

    pub fn inode(&self) -> u32 {
        self.header.inode
    }

    pub fn cookie(&self) -> u64 {
        let [low, high] = self.header.cookie.map(u64::from);
        (high << 32) | low
    }

    /// The local and the remote one. IPv4-mapped addresses are given as IPv4.
    pub fn ends(&self) -> [SocketAddr; 2] {
        let address = |bytes @ [a, b, c, d, ..]: [u8; 16]| match self.header.family {
            INET => IpAddr::from(Ipv4Addr::new(a, b, c, d)),
            _ => Ipv6Addr::from(bytes).to_canonical(),
        };
        [0, 1].map(|end| {
            (
                address(self.header.addresses[end]),
                self.header.ports[end].get(),
            )
                .into()
        })
    }

    pub fn attribute(&self, path: &[u16]) -> io::Result<Option<&[u8]>> {
        attribute(&self.attributes, path)
    }

    /// `T` is [`TcpInfo`], or the protocol's like of it.
    pub fn info<T: FromBytes>(&self) -> io::Result<Option<T>> {
        let read = |bytes: &[u8]| structure(bytes).map(|(info, _)| info);
        self.attribute(&[INFO])?.map(read).transpose()
    }

    /// The marked fraction out of 1024, if it has ECN and a control that says.
    pub fn dctcp_alpha(&self) -> io::Result<Option<u32>> {
        let Some(bytes) = self.attribute(&[DCTCP])? else {
            return Ok(None);
        };
        let ([enabled, _], rest) = structure::<[u16; 2]>(bytes)?;
        Ok((enabled != 0).then_some(structure(rest)?.0))
    }

    pub fn congestion_control(&self) -> io::Result<String> {
        parse_string(self.attribute(&[CONTROL])?.unwrap_or_default()).map_err(invalid)
    }
}
