// SPDX-License-Identifier: GPL-2.0

//! Both ends of the selftests' connections. Every byte is checked, and a failure is an exit status.

#![forbid(unsafe_code)]

mod client;
mod join;
mod lifecycle;
mod stream;

use std::net::SocketAddr;
use std::{process, thread};

use anyhow::Result;
use clap::Parser;

const WORKERS: usize = 24;

#[derive(Parser)]
enum Command {
    /// Accept connections for ever. Exits with 3 on damaged data
    Serve {
        address: SocketAddr,
        #[command(flatten)]
        socket: stream::Options,
    },
    /// Make connections and send data over them
    Send(client::Options),
    /// Take sockets through the odd corners of their life under an algorithm
    Lifecycle { address: SocketAddr, cc: String },
    /// Open connections, print "ready", and keep them until killed
    Hold {
        address: SocketAddr,
        count: usize,
        #[command(flatten)]
        socket: stream::Options,
    },
}

fn main() -> Result<()> {
    let files = nix::sys::resource::Resource::RLIMIT_NOFILE;
    nix::sys::resource::setrlimit(files, 65_536, 65_536)?;
    match Command::parse() {
        Command::Serve { address, socket } => serve(address, &socket),
        Command::Send(options) => client::run(&options),
        Command::Lifecycle { address, cc } => lifecycle::run(address, &cc),
        Command::Hold {
            address,
            count,
            socket,
        } => hold(address, count, &socket),
    }
}

fn serve(address: SocketAddr, options: &stream::Options) -> Result<()> {
    let listener = options.listen(address)?;
    let work = || loop {
        // Connections may be reset, and allocations may fail, on purpose.
        let outcome = listener
            .accept()
            .map(|(socket, _)| stream::answer(socket, options));
        if let Ok(Err(error)) = outcome {
            if error.is::<stream::Damage>() {
                eprintln!("{error}");
                process::exit(3);
            }
        }
    };
    // A thread for each connection would cost an emulator more than the connection does.
    thread::scope(|scope| (0..WORKERS).for_each(|_| drop(scope.spawn(work))));
    Ok(())
}

fn hold(address: SocketAddr, count: usize, options: &stream::Options) -> Result<()> {
    let connect = |_| -> Result<socket2::Socket> {
        let socket = options.open(address)?;
        socket.connect(&address.into())?;
        // Further subflows are made only once there has been data.
        stream::Request::Hold.make(&socket)?;
        Ok(socket)
    };
    let _sockets = (0..count).map(connect).collect::<Result<Vec<_>>>()?;
    println!("ready");
    loop {
        thread::park();
    }
}
