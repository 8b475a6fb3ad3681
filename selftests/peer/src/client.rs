// SPDX-License-Identifier: GPL-2.0

//! Transfers, one or many.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use anyhow::{anyhow, ensure, Result};
use nix::sys::socket::{setsockopt, sockopt::TcpFastOpenConnect};

use crate::join;
use crate::stream::{self, Request};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Ending {
    /// Wait until the receiver has checked everything
    Confirm,
    /// Close with data in flight
    Close,
    /// Reset with data in flight
    Reset,
}

#[derive(clap::Args)]
pub struct Options {
    address: SocketAddr,
    #[command(flatten)]
    socket: stream::Options,
    #[arg(long, default_value_t = u64::MAX)]
    bytes: u64,
    #[arg(long, default_value_t = 3600.0)]
    seconds: f64,
    /// Stop sending once this file is gone
    #[arg(long, conflicts_with = "download")]
    while_exists: Option<PathBuf>,
    /// Seconds to wait after every write
    #[arg(long, default_value_t = 0.0)]
    pause: f64,
    /// Send nothing until a second subflow has joined, for up to 10 s
    #[arg(long, conflicts_with = "download")]
    await_join: bool,
    /// Have the server send
    #[arg(long)]
    download: bool,
    /// Have the server write this many bytes, and close without waiting
    #[arg(long, conflicts_with = "download")]
    fetch: Option<u64>,
    /// Move to the next of these algorithms after every write
    #[arg(long, value_delimiter = ',')]
    switch: Vec<String>,
    /// Give each connection the next of these algorithms
    #[arg(long, value_delimiter = ',')]
    rotate: Vec<String>,
    /// Set TCP_CONGESTION after `connect`, which with --fastopen is before the SYN
    #[arg(long)]
    after_connect: Option<String>,
    #[arg(long)]
    fastopen: bool,
    #[arg(long, default_value = "confirm")]
    ending: Ending,
    #[arg(long, default_value_t = 1)]
    connections: usize,
    #[arg(long, default_value_t = 1)]
    parallel: usize,
}

/// Prints the bytes moved.
pub fn run(options: &Options) -> Result<()> {
    let next = AtomicUsize::new(0);
    let work = || -> Result<u64> {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        numbers
            .take_while(|&n| n < options.connections)
            .map(|n| transfer(options, n))
            .sum()
    };
    let total: u64 = thread::scope(|scope| {
        let workers: Vec<_> = (0..options.parallel).map(|_| scope.spawn(work)).collect();
        let results = workers
            .into_iter()
            .map(|worker| worker.join().map_err(|_| anyhow!("a panic"))?);
        results.sum::<Result<u64>>()
    })?;
    ensure!(total > 0, "nothing was moved");
    println!("{total}");
    Ok(())
}

fn transfer(options: &Options, number: usize) -> Result<u64> {
    let socket = options.socket.open(options.address)?;
    if let Some(cc) = options.rotate.iter().cycle().nth(number) {
        stream::choose(&socket, cc)?;
    }
    if options.fastopen {
        setsockopt(&socket, TcpFastOpenConnect, &true)?;
    }
    socket.connect(&options.address.into())?;
    if let Some(cc) = &options.after_connect {
        stream::choose(&socket, cc)?;
    }
    let time = Duration::from_secs_f64(options.seconds);
    if let Some(bytes) = options.fetch {
        Request::Fetch(bytes).make(&socket)?;
        let received = stream::read_up_to(&socket, bytes, &options.socket)?;
        ensure!(received == bytes, "the data ends after byte {received}");
        return Ok(received);
    } else if options.download {
        Request::Download(time).make(&socket)?;
        return stream::receive(&socket, &options.socket);
    } else if options.await_join {
        Request::UploadOnceJoined.make(&socket)?;
        join::wait(&socket)?;
    } else {
        Request::Upload.make(&socket)?;
    }

    let mut algorithms = options.switch.iter().cycle();
    let between_writes = || {
        thread::sleep(Duration::from_secs_f64(options.pause));
        if let Some(cc) = algorithms.next() {
            stream::choose(&socket, cc)?;
        }
        Ok(options.while_exists.as_deref().is_none_or(Path::exists))
    };
    let sent = stream::send(&socket, options.bytes, time, between_writes)?;
    match options.ending {
        Ending::Confirm => stream::finish(&socket, sent)?,
        Ending::Close => {}
        Ending::Reset => socket.set_linger(Some(Duration::ZERO))?,
    }
    Ok(sent)
}
