// SPDX-License-Identifier: GPL-2.0

//! One request at a time, over the rust-netlink crates, whose own connections need an async runtime.

pub mod diag;

use std::convert::Infallible;
use std::io::{self, ErrorKind};

use netlink_packet_core::{
    DecodeError, NetlinkDeserializable, NetlinkHeader, NetlinkMessage, NetlinkPayload,
    NetlinkSerializable, NlasIterator, NLMSG_ALIGNTO, NLM_F_ACK, NLM_F_DUMP, NLM_F_DUMP_INTR,
    NLM_F_REQUEST,
};
use netlink_sys::Socket;

/// A dump that a change interrupts is begun again, up to this many times.
const ATTEMPTS: usize = 20;
/// The kernel puts no more than half of this in a datagram.
const BUFFER_SIZE: usize = 64 << 10;

pub struct Netlink {
    socket: Socket,
    port: u32,
    sequence: u32,
    buffer: Vec<u8>,
}

impl Netlink {
    /// `protocol` is one of [`netlink_sys::protocols`].
    pub fn open(protocol: isize) -> io::Result<Self> {
        let mut socket = Socket::new(protocol)?;
        Ok(Self {
            port: socket.bind_auto()?.port_number(),
            socket,
            sequence: 0,
            buffer: Vec::with_capacity(BUFFER_SIZE),
        })
    }

    /// What notifications give as their sender when this socket caused them.
    pub fn port(&self) -> u32 {
        self.port
    }

    /// Sends a request with these further flags, and returns what comes before its acknowledgement.
    pub fn ask<R: NetlinkDeserializable>(
        &mut self,
        request: impl NetlinkSerializable,
        flags: u16,
    ) -> io::Result<Vec<R>> {
        self.exchange(request, NLM_F_ACK | flags)
            .map(|(answers, _)| answers)
    }

    /// All that the request matches, as it was at one time.
    pub fn dump<R: NetlinkDeserializable>(
        &mut self,
        request: impl NetlinkSerializable + Clone,
    ) -> io::Result<Vec<R>> {
        for _ in 0..ATTEMPTS {
            if let (answers, false) = self.exchange(request.clone(), NLM_F_DUMP)? {
                return Ok(answers);
            }
        }
        Err(io::Error::other(
            "the kernel's tables change too often to be read",
        ))
    }

    /// The answers, and whether they were interrupted.
    fn exchange<R: NetlinkDeserializable>(
        &mut self,
        request: impl NetlinkSerializable,
        flags: u16,
    ) -> io::Result<(Vec<R>, bool)> {
        self.send(request, flags)?;
        let (mut answers, mut is_interrupted) = (Vec::new(), false);
        loop {
            self.buffer.clear();
            self.socket.recv(&mut self.buffer, 0)?;
            let mut rest = &self.buffer[..];
            while !rest.is_empty() {
                let (header, payload) = NetlinkMessage::deserialize(rest)
                    .map_err(invalid)?
                    .into_parts();
                let length = header.length.next_multiple_of(NLMSG_ALIGNTO.into());
                rest = rest.get(length as usize..).unwrap_or_default();
                // An earlier request may have failed before its last answer.
                if header.sequence_number != self.sequence {
                    continue;
                }
                is_interrupted |= header.flags & NLM_F_DUMP_INTR != 0;
                let code = match payload {
                    NetlinkPayload::InnerMessage(answer) => {
                        answers.push(answer);
                        continue;
                    }
                    NetlinkPayload::Done(done) => done.code,
                    NetlinkPayload::Error(error) => error.raw_code(),
                    _ => continue,
                };
                return match code {
                    0 => Ok((answers, is_interrupted)),
                    _ => Err(io::Error::from_raw_os_error(-code)),
                };
            }
        }
    }

    fn send(&mut self, request: impl NetlinkSerializable, flags: u16) -> io::Result<()> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut header = NetlinkHeader::default();
        (header.flags, header.sequence_number) = (NLM_F_REQUEST | flags, self.sequence);
        let mut message = NetlinkMessage::new(header, NetlinkPayload::InnerMessage(request));
        message.finalize();
        let mut bytes = vec![0; message.buffer_len()];
        message.serialize(&mut bytes);
        self.socket.send(&bytes, 0).map(drop)
    }
}

pub fn invalid(error: DecodeError) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, error)
}

/// A message that no crate describes.
#[derive(Clone, Debug)]
pub struct Raw {
    pub kind: u16,
    pub payload: Vec<u8>,
}

impl NetlinkSerializable for Raw {
    fn message_type(&self) -> u16 {
        self.kind
    }

    fn buffer_len(&self) -> usize {
        self.payload.len()
    }

    fn serialize(&self, buffer: &mut [u8]) {
        buffer.copy_from_slice(&self.payload);
    }
}

impl NetlinkDeserializable for Raw {
    type Error = Infallible;

    fn deserialize(header: &NetlinkHeader, payload: &[u8]) -> Result<Self, Infallible> {
        Ok(Self {
            kind: header.message_type,
            payload: payload.to_vec(),
        })
    }
}

/// The value of the attribute that these types lead to, each nested in the one before.
pub fn attribute<'a>(attributes: &'a [u8], path: &[u16]) -> io::Result<Option<&'a [u8]>> {
    let [kind, inner @ ..] = path else {
        return Ok(Some(attributes));
    };
    for found in NlasIterator::new(attributes) {
        let found = found.map_err(invalid)?;
        if found.kind() == *kind {
            let (end, size) = (usize::from(found.length()), found.value_length());
            return attribute(&found.into_inner()[end - size..end], inner);
        }
    }
    Ok(None)
}

/// The bytes of anything that the crates can write.
pub fn to_bytes(part: &(impl netlink_packet_core::Emitable + ?Sized)) -> Vec<u8> {
    let mut bytes = vec![0; part.buffer_len()];
    part.emit(&mut bytes);
    bytes
}
