// SPDX-License-Identifier: GPL-2.0

//! The orders of calls in which the kernel does not pair `init` with `release`.

use std::net::{Ipv4Addr, SocketAddr};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::errno::Errno;
use rustix::net::connect_unspec;
use socket2::Socket;

use crate::stream::{self, choose, Options};

const BYTES: u64 = 30_000;

type Case = fn(&Options, SocketAddr, &str) -> Result<()>;

pub fn run(address: SocketAddr, cc: &str) -> Result<()> {
    let cases: [(&str, Case); 4] = [
        ("unused", unused),
        ("reconnect", reconnect),
        ("handshake", during_handshake),
        ("listener", listener),
    ];
    for tcp in [false, true] {
        let options = Options {
            tcp,
            cc: Some(cc.into()),
            ..Options::default()
        };
        for (name, case) in cases {
            case(&options, address, cc).with_context(|| format!("{name}, tcp: {tcp}"))?;
        }
    }
    Ok(())
}

fn upload(socket: &Socket) -> Result<u64> {
    stream::Request::Upload.make(socket)?;
    stream::send(socket, BYTES, Duration::MAX, || Ok(true))
}

fn unused(options: &Options, address: SocketAddr, cc: &str) -> Result<()> {
    drop(options.open(address)?);
    let socket = options.open(address)?;
    ["reno", cc, cc]
        .iter()
        .try_for_each(|cc| choose(&socket, cc))?;
    drop(options.listen((Ipv4Addr::UNSPECIFIED, 0).into())?);
    Ok(())
}

fn reconnect(options: &Options, address: SocketAddr, _: &str) -> Result<()> {
    let socket = options.open(address)?;
    for _ in 0..2 {
        socket.connect(&address.into())?;
        upload(&socket)?;
        connect_unspec(&socket)?;
        connect_unspec(&socket)?;
        socket.take_error()?;
    }
    socket.connect(&address.into())?;
    stream::finish(&socket, upload(&socket)?)
}

fn during_handshake(options: &Options, address: SocketAddr, cc: &str) -> Result<()> {
    let socket = Options {
        cc: Some("reno".into()),
        ..options.clone()
    }
    .open(address)?;
    socket.set_nonblocking(true)?;
    match socket.connect(&address.into()) {
        Err(error) if error.raw_os_error() != Some(Errno::EINPROGRESS as i32) => {
            return Err(error.into())
        }
        _ => choose(&socket, cc)?,
    }
    socket.set_nonblocking(false)?;
    stream::finish(&socket, upload(&socket)?)
}

/// A child starts as a copy of its listener, whose algorithm changes while the child waits.
fn listener(options: &Options, _: SocketAddr, cc: &str) -> Result<()> {
    let listener = options.listen((Ipv4Addr::LOCALHOST, 0).into())?;
    let address = listener.local_addr()?.as_socket().context("no address")?;
    let connect = || -> Result<Socket> {
        let socket = options.open(address)?;
        socket.connect(&address.into())?;
        Ok(socket)
    };
    let client = connect()?;
    ["cubic", cc]
        .iter()
        .try_for_each(|cc| choose(&listener, cc))?;
    let (child, _) = listener.accept()?;
    let _never_accepted = connect()?;
    drop(listener);

    thread::scope(|scope| {
        scope.spawn(move || stream::answer(child, options));
        stream::Request::Download(Duration::from_millis(1)).make(&client)?;
        stream::receive(&client, options).map(drop)
    })
}
