// SPDX-License-Identifier: GPL-2.0

//! The loop that sends, receives, changes links and takes samples.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{mem, panic, thread};

use anyhow::Result;
use nix::errno::Errno;
use nix::net::if_::if_nametoindex;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent};

use super::capture::Capture;
use super::channel::Channel;
use super::links::Links;
use super::protocol::{wall_clock, Plan, Reply, Sample};
use super::qdisc::Qdiscs;
use super::receiver::{self, Receiver};
use super::sender::Sender;
use super::series::{self, Series};
use super::subflows::Subflows;
use crate::balancer;

/// The sockets that are open before a run, and stay so until every node has ended it.
pub struct Node {
    receiver: Receiver,
    capture: Capture,
}

impl Node {
    pub fn listen(plan: &Plan) -> Result<Self> {
        Ok(Self {
            receiver: Receiver::listen(&plan.incoming, plan.poll_above)?,
            capture: Capture::start(plan.capture.as_deref())?,
        })
    }

    pub fn close(self) -> Result<()> {
        self.capture.save()
    }
}

/// Waits until the wall clock shows `start`, and returns that moment.
fn wait_for(start: f64) -> Instant {
    let (now, early) = (Instant::now(), start - wall_clock());
    let distance = Duration::from_secs_f64(early.abs());
    if early < 0.0 {
        return now.checked_sub(distance).unwrap_or(now);
    }
    thread::sleep(distance);
    now + distance
}

pub fn run(plan: &Plan, start: f64, node: &mut Node, channel: &Channel) -> Result<()> {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        let is_done = || done.load(Relaxed);
        let balance = |settings| scope.spawn(move || balancer::run(settings, is_done));
        let balancer = plan.balancer.as_ref().map(balance);
        let outcome = serve(plan, start, node, channel);
        done.store(true, Relaxed);
        let balanced = balancer.map_or(Ok(Ok(())), |thread| thread.join());
        outcome.and(balanced.unwrap_or_else(|panic| panic::resume_unwind(panic)))
    })
}

fn serve(plan: &Plan, wall_start: f64, node: &mut Node, channel: &Channel) -> Result<()> {
    let Node { receiver, capture } = node;
    let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    receiver.register(&epoll)?;
    let (mut sender, mut series) = (Sender::new(&plan.outgoing), Series::new(&plan.outgoing));
    let mut subflows = (!plan.outgoing.is_empty())
        .then(|| Subflows::open(&plan.outgoing, plan.scheduler()))
        .transpose()?;
    let mut qdiscs = Qdiscs::open()?;
    let index = |(link, device): &(usize, String)| Ok((*link, if_nametoindex(device.as_str())?));
    let queues: Vec<(usize, u32)> = plan.queues.iter().map(index).collect::<Result<_>>()?;
    let mut links = Links::new(&plan.events)?;
    let (mut ready, zeros) = (vec![EpollEvent::empty(); 1024], vec![0; 4 << 20]);

    let start = wait_for(wall_start);
    let (mut now, mut next_sample, mut next_check) =
        (start.elapsed().as_secs_f64(), plan.interval, 0.0);
    let mut just_read = false;
    loop {
        if now >= next_check {
            if !channel.is_wanted()? {
                break;
            }
            next_check = now + 0.25;
        }
        if now >= next_sample {
            let mut sample = Sample {
                time: now,
                subflows: subflows.as_mut().map_or(Ok(Vec::new()), Subflows::sample)?,
                completed: sender.close_complete(),
                timings: mem::take(&mut sender.timings),
                ..Sample::default()
            };
            series.close_complete();
            receiver.sample(&mut sample);
            if now >= plan.duration {
                sample.timings.extend(
                    receiver
                        .unread()
                        .chain(series.unconfirmed())
                        .chain(sender.unanswered()),
                );
            }
            if !queues.is_empty() {
                sample.queues = qdiscs.backlogs(&queues)?;
            }
            capture.collect(wall_start)?;
            channel.send(Reply::Sample(sample));
            if now >= plan.duration {
                break;
            }
            next_sample =
                (((now / plan.interval + 1e-6).floor() + 1.0) * plan.interval).min(plan.duration);
        }
        links.act(now)?;
        sender.act(now, &epoll)?;
        series.act(now, &epoll)?;

        let others = [
            sender.next_action(),
            series.next_action(),
            links.next_action(),
        ];
        let due = others
            .into_iter()
            .flatten()
            .fold(next_sample.min(now + 1.0), f64::min);
        // Reading the clock is a system call in a guest, so a pass does it once if it can.
        let mut left = (due - now).max(0.0);
        if just_read {
            thread::sleep(Duration::from_secs_f64(plan.read_pause.min(left)));
            left -= plan.read_pause;
        }
        // epoll counts in milliseconds, so the last part of a wait is slept.
        let millis = ((left * 1e3) as u16).min(receiver.poll(now, &epoll)?);
        let count = match epoll.wait(&mut ready, millis) {
            Err(Errno::EINTR) => 0,
            result => result?,
        };
        if count == 0 && millis == 0 && left > 0.0 {
            thread::sleep(Duration::from_secs_f64(left.min(200e-6)));
        }
        now = start.elapsed().as_secs_f64();
        just_read = false;
        for token in ready[..count].iter().map(EpollEvent::data) {
            if token & receiver::TOKEN != 0 {
                receiver.on_ready(token, now, &epoll)?;
                just_read = plan.read_pause > 0.0;
            } else if token & series::TOKEN != 0 {
                series.on_ready(token, now, &epoll, &zeros)?;
            } else {
                sender.on_ready(token as usize, now, &epoll, &zeros)?;
            }
        }
    }
    links.finish()
}
