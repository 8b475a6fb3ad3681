// SPDX-License-Identifier: GPL-2.0

//! A stream whose every byte follows from its offset.
//!
//! The client first makes a [`Request`]. The sender shuts down when it is done, and the receiver
//! answers with its count.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr};
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{error, fmt, thread};

use anyhow::{ensure, Context, Result};
use socket2::{Domain, Protocol, Socket, Type};

use crate::join;

/// A prime, so that no misplaced segment can line up with the pattern.
const PERIOD: usize = 16_381;

const STALL: Duration = Duration::from_secs(150);

const READ_AGAIN: Duration = Duration::from_millis(100);

const SLOW_BYTE: Duration = Duration::from_micros(50);

/// Marks a request's code as a number of bytes.
const FETCH: u32 = 1 << 31;

/// Two periods, so that a whole one starts at any offset.
static PATTERN: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let byte =
        |index: usize| (((index % PERIOD) as u32).pow(2).wrapping_mul(2_654_435_761) >> 24) as u8;
    (0..2 * PERIOD).map(byte).collect()
});

fn pattern(offset: u64, length: usize) -> &'static [u8] {
    &PATTERN[offset as usize % PERIOD..][..length.min(PERIOD)]
}

#[derive(Debug)]
pub struct Damage(u64);

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the data is damaged after byte {}", self.0)
    }
}

impl error::Error for Damage {}

#[derive(Clone, Default, clap::Args)]
pub struct Options {
    /// Plain TCP in place of MPTCP
    #[arg(long)]
    pub tcp: bool,
    /// Set TCP_CONGESTION
    #[arg(long)]
    pub cc: Option<String>,
    /// Set SO_SNDBUF
    #[arg(long)]
    pub sndbuf: Option<usize>,
    /// Set SO_MARK
    #[arg(long)]
    pub mark: Option<u32>,
    /// Read again every 100 ms, which hides a lost wake-up
    #[arg(long)]
    pub read_again: bool,
    /// Read at 20 kB/s after this many bytes
    #[arg(long)]
    pub slow_after: Option<u64>,
}

pub fn choose(socket: &Socket, cc: &str) -> Result<()> {
    socket
        .set_tcp_congestion(cc.as_bytes())
        .with_context(|| format!("TCP_CONGESTION {cc}"))
}

impl Options {
    pub fn open(&self, address: SocketAddr) -> Result<Socket> {
        let protocol = if self.tcp {
            Protocol::TCP
        } else {
            Protocol::MPTCP
        };
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, Some(protocol))?;
        // A stall must fail a test, not hang it.
        socket.set_read_timeout(Some(STALL))?;
        socket.set_write_timeout(Some(STALL))?;
        self.cc.as_ref().map(|cc| choose(&socket, cc)).transpose()?;
        self.sndbuf
            .map(|size| socket.set_send_buffer_size(size))
            .transpose()?;
        self.mark.map(|mark| socket.set_mark(mark)).transpose()?;
        Ok(socket)
    }

    pub fn listen(&self, address: SocketAddr) -> Result<Socket> {
        let socket = self.open(address)?;
        socket.set_reuse_address(true)?;
        socket.bind(&address.into())?;
        socket.listen(4096)?;
        Ok(socket)
    }
}

/// What the client wants of the server.
#[derive(Clone, Copy)]
pub enum Request {
    Upload,
    UploadOnceJoined,
    /// Send for this long.
    Download(Duration),
    /// Write this many bytes, and close at once.
    Fetch(u64),
    /// Only keep the connection.
    Hold,
}

impl Request {
    pub fn make(self, mut socket: &Socket) -> Result<()> {
        let code: u32 = match self {
            Self::Upload => 0,
            Self::UploadOnceJoined => 1,
            Self::Hold => 2,
            Self::Download(time) => i32::try_from(time.as_millis() + 3)?.unsigned_abs(),
            Self::Fetch(bytes) => FETCH | i32::try_from(bytes)?.unsigned_abs(),
        };
        Ok(socket.write_all(&code.to_be_bytes())?)
    }

    fn read(mut socket: &Socket) -> Result<Self> {
        let mut code = [0; 4];
        socket.read_exact(&mut code)?;
        Ok(match u32::from_be_bytes(code) {
            0 => Self::Upload,
            1 => Self::UploadOnceJoined,
            2 => Self::Hold,
            code @ FETCH.. => Self::Fetch((code - FETCH).into()),
            code => Self::Download(Duration::from_millis((code - 3).into())),
        })
    }
}

/// A call with a timeout fails when its process is stopped and continued.
fn resuming(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match call() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => return other,
        }
    }
}

/// Sends until `bytes` or `time` is reached, or `goes_on` says no after a write.
pub fn send(
    mut socket: &Socket,
    bytes: u64,
    time: Duration,
    mut goes_on: impl FnMut() -> Result<bool>,
) -> Result<u64> {
    let (start, mut sent) = (Instant::now(), 0);
    while sent < bytes && start.elapsed() < time {
        let next = pattern(sent, (bytes - sent).min(PERIOD as u64) as usize);
        sent += resuming(|| socket.write(next))? as u64;
        if !goes_on()? {
            break;
        }
    }
    Ok(sent)
}

/// Waits for the receiver's word that it has all `sent` bytes.
pub fn finish(mut socket: &Socket, sent: u64) -> Result<()> {
    socket.shutdown(Shutdown::Write)?;
    let mut count = [0; 8];
    socket
        .read_exact(&mut count)
        .context("the receiver did not confirm")?;
    let count = u64::from_be_bytes(count);
    ensure!(count == sent, Damage(count.min(sent)));
    Ok(())
}

fn read_until_stall(mut socket: &Socket, buffer: &mut [u8], again: bool) -> io::Result<usize> {
    let start = Instant::now();
    loop {
        match resuming(|| socket.read(buffer)) {
            // A `read` takes a last look when its time is up, and would find what no one woke it for.
            _ if start.elapsed() >= STALL => return Err(io::ErrorKind::TimedOut.into()),
            Err(error) if again && error.kind() == io::ErrorKind::WouldBlock => {}
            other => return other,
        }
    }
}

/// Reads to the end, and answers with the count.
pub fn receive(mut socket: &Socket, options: &Options) -> Result<u64> {
    let received = read_up_to(socket, u64::MAX, options)?;
    socket.write_all(&received.to_be_bytes())?;
    Ok(received)
}

pub fn read_up_to(socket: &Socket, bytes: u64, options: &Options) -> Result<u64> {
    let (mut buffer, mut received) = (vec![0; PERIOD], 0u64);
    socket.set_read_timeout(Some(if options.read_again {
        READ_AGAIN
    } else {
        STALL
    }))?;
    while received < bytes {
        let length = read_until_stall(socket, &mut buffer, options.read_again)
            .with_context(|| format!("after byte {received}"))?;
        if length == 0 {
            break;
        }
        ensure!(
            buffer[..length] == *pattern(received, length),
            Damage(received)
        );
        received += length as u64;
        if options.slow_after.is_some_and(|after| received > after) {
            thread::sleep(SLOW_BYTE * length as u32);
        }
    }
    Ok(received)
}

/// The server's side of one connection.
pub fn answer(socket: Socket, options: &Options) -> Result<()> {
    match Request::read(&socket)? {
        Request::Upload => receive(&socket, options).map(drop),
        Request::UploadOnceJoined => {
            join::announce(&socket)?;
            receive(&socket, options).map(drop)
        }
        Request::Download(time) => finish(&socket, send(&socket, u64::MAX, time, || Ok(true))?),
        Request::Fetch(bytes) => send(&socket, bytes, Duration::MAX, || Ok(true)).map(drop),
        Request::Hold => {
            std::mem::forget(socket);
            Ok(())
        }
    }
}
