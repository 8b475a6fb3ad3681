// SPDX-License-Identifier: GPL-2.0

//! The program on each node, be it a namespace or a real host.
//!
//! It undoes its own changes, so that they are undone even when the coordinator is out of reach.

mod agenda;
mod capture;
mod channel;
pub mod command;
mod links;
mod preflight;
pub mod protocol;
mod qdisc;
mod receiver;
mod sender;
mod series;
mod setup;
mod sockets;
mod statistics;
mod subflows;
mod traffic;

use anyhow::{bail, Context, Result};
use nix::sys::resource::{getrlimit, setrlimit, Resource};

use channel::Channel;
use protocol::{Order, Plan, Reply, VERSION};
use setup::Undo;
use traffic::Node;

pub use setup::{can_schedule, describe};

/// Lets this process have thousands of connections, or of agents.
pub fn allow_many_files() -> Result<()> {
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
    let allow = |files: u64| setrlimit(Resource::RLIMIT_NOFILE, files, files);
    // Root may go past the hard limit.
    Ok(allow(most.max(65_536)).or_else(|_| allow(most))?)
}

pub fn main() -> Result<()> {
    crate::interrupt::install()?;
    allow_many_files()?;

    let channel = Channel::open();
    let kernel = nix::sys::utsname::uname()?
        .release()
        .to_string_lossy()
        .into();
    channel.send(Reply::Hello {
        version: VERSION,
        kernel,
    });

    let mut undo = Undo::default();
    if let Err(error) = obey(&channel, &mut undo) {
        channel.send(Reply::Failed(format!("{error:#}")));
    }
    channel.send(match undo.restore() {
        Ok(()) => Reply::Restored,
        Err(error) => Reply::Failed(format!("could not restore everything: {error:#}")),
    });
    channel.close();
    Ok(())
}

fn obey(channel: &Channel, undo: &mut Undo) -> Result<()> {
    let (plan, real): (Box<Plan>, bool) = match channel.next_order()? {
        Some(Order::Check { plan, real }) => (plan, real),
        Some(order) => bail!("{order:?} came before the plan"),
        None => return Ok(()),
    };
    if real {
        preflight::check(&plan)?;
    }
    channel.send(Reply::Done);

    let mut node = None;
    while let Some(order) = channel.next_order()? {
        match order {
            Order::Configure => setup::apply(&plan, real.then_some(&mut *undo))?,
            Order::Probe => preflight::probe_neighbours(&plan)?,
            Order::Listen => node = Some(Node::listen(&plan)?),
            Order::TellTime => channel.send(Reply::Time(protocol::wall_clock())),
            Order::Run { start } => traffic::run(
                &plan,
                start,
                node.as_mut().context("not listening")?,
                channel,
            )?,
            Order::Close => node.take().map_or(Ok(()), Node::close)?,
            Order::Check { .. } | Order::Alive => bail!("an order came out of turn"),
        }
        channel.send(Reply::Done);
    }
    Ok(())
}
