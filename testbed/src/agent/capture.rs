// SPDX-License-Identifier: GPL-2.0

//! The headers of a node's packets, as a pcap file.
//!
//! A capture must show the very run that happens without it. So it has no process of its own, and
//! during the run it writes no file and makes no call that fails, as those move the lab kernel's clock.
//! Its looks for packets still shift a run, so a node that captures nothing makes them too.

use std::fs;
use std::io::IoSliceMut;
use std::os::fd::{AsFd, AsRawFd};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{ensure, Context, Result};
use nix::libc;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::socket::{recvmsg, setsockopt, sockopt, ControlMessageOwned, MsgFlags};
use nix::sys::time::TimeSpec;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::DataLink;
use socket2::{Domain, SockFilter, Socket, Type};

/// IPv4, and TCP with all its options.
const KEPT: usize = 80;
const MAX_SIZE: usize = 256 << 20;

pub struct Capture {
    socket: Socket,
    path: Option<PathBuf>,
    file: PcapWriter<Vec<u8>>,
    size: usize,
}

impl Capture {
    /// Without a `path` its socket gets no packets.
    pub fn start(path: Option<&Path>) -> Result<Self> {
        let every_protocol = i32::from((libc::ETH_P_ALL as u16).to_be());
        let socket = Socket::new(
            Domain::PACKET,
            Type::DGRAM,
            path.map(|_| every_protocol.into()),
        )
        .context("cannot capture packets")?;
        let keep_headers = SockFilter::new(libc::BPF_RET as u16, 0, 0, KEPT as u32);
        socket.attach_filter(&[keep_headers])?;
        setsockopt(&socket, sockopt::ReceiveTimestampns, &path.is_some())?;
        setsockopt(&socket, sockopt::RcvBufForce, &(i32::MAX as usize / 2))?;
        let header = PcapHeader {
            snaplen: KEPT as u32,
            datalink: DataLink::RAW,
            ..PcapHeader::default()
        };
        Ok(Self {
            socket,
            path: path.map(Path::to_owned),
            file: PcapWriter::with_header(Vec::new(), header)?,
            size: 0,
        })
    }

    /// Takes the packets since the last call, with times that count from the wall clock's `start`.
    pub fn collect(&mut self, start: f64) -> Result<()> {
        let (mut packet, mut control) = ([0; KEPT], nix::cmsg_space!(TimeSpec));
        while poll(
            &mut [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)],
            PollTimeout::ZERO,
        )? > 0
        {
            let mut parts = [IoSliceMut::new(&mut packet)];
            let message = recvmsg::<()>(
                self.socket.as_raw_fd(),
                &mut parts,
                Some(&mut control),
                MsgFlags::empty(),
            )?;
            let Some(ControlMessageOwned::ScmTimestampns(stamp)) = message.cmsgs()?.next() else {
                continue;
            };
            let kept = message.bytes;
            if let [0x45, _, high, low, ..] = packet {
                let time = Duration::from(stamp).saturating_sub(Duration::from_secs_f64(start));
                let length = u32::from(u16::from_be_bytes([high, low])).max(kept as u32);
                self.size +=
                    self.file
                        .write_packet(&PcapPacket::new(time, length, &packet[..kept])?)?;
            }
        }
        ensure!(
            self.size <= MAX_SIZE,
            "a capture holds up to 256 MiB; shorten the run"
        );
        Ok(())
    }

    pub fn save(self) -> Result<()> {
        let Some(path) = self.path else { return Ok(()) };
        fs::write(&path, self.file.into_inner())
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
