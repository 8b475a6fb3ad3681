// SPDX-License-Identifier: GPL-2.0

//! The loop that sends, receives, changes links and takes samples.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;
use nix::errno::Errno;
use nix::net::if_::if_nametoindex;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent};

use super::channel::Channel;
use super::command;
use super::protocol::{Plan, Reply, Sample};
use super::qdisc::Qdiscs;
use super::receiver::{self, Receiver};
use super::sender::Sender;

pub fn run(plan: &Plan, receiver: &mut Receiver, channel: &Channel) -> Result<()> {
    let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    receiver.register(&epoll)?;
    let mut sender = Sender::new(&plan.outgoing)?;
    let mut qdiscs = Qdiscs::open()?;
    let index = |(link, device): &(usize, String)| Ok((*link, if_nametoindex(device.as_str())?));
    let queues: Vec<(usize, u32)> = plan.queues.iter().map(index).collect::<Result<_>>()?;
    let mut events = plan.events.iter().peekable();
    let mut ready = vec![EpollEvent::empty(); 1024];

    let start = Instant::now();
    let mut next_sample = plan.interval;
    while channel.is_wanted()? {
        let now = start.elapsed().as_secs_f64();
        if now >= next_sample {
            let mut sample = Sample { time: now, received: receiver.received(), ..Sample::default() };
            sender.sample(&mut sample)?;
            if !queues.is_empty() {
                sample.queues = qdiscs.backlogs(&queues)?;
            }
            channel.send(Reply::Sample(sample));
            if now >= plan.duration {
                break;
            }
            next_sample = (((now / plan.interval + 1e-6).floor() + 1.0) * plan.interval).min(plan.duration);
        }
        while let Some((_, commands)) = events.next_if(|event| event.0 <= now) {
            command::batch("tc", commands)?;
        }
        sender.act(now, &epoll)?;

        let others = [sender.next_action(), events.peek().map(|event| event.0)];
        let due = others.into_iter().flatten().fold(next_sample.min(now + 1.0), f64::min);
        let until_due = || Duration::from_secs_f64((due - start.elapsed().as_secs_f64()).max(0.0));
        // epoll counts in milliseconds, so the last part of a wait is slept.
        let millis = until_due().as_millis() as u16;
        let count = match epoll.wait(&mut ready, millis) {
            Err(Errno::EINTR) => 0,
            result => result?,
        };
        let mut pause = if count == 0 && millis == 0 { 200e-6 } else { 0.0 };
        for token in ready[..count].iter().map(EpollEvent::data) {
            if token & receiver::TOKEN == 0 {
                sender.on_ready(token as usize, start.elapsed().as_secs_f64(), &epoll)?;
            } else {
                receiver.on_ready(token, &epoll)?;
                pause = plan.read_pause;
            }
        }
        if pause > 0.0 {
            thread::sleep(until_due().min(Duration::from_secs_f64(pause)));
        }
    }
    Ok(())
}
