// SPDX-License-Identifier: GPL-2.0

//! The coordinator's end of its connections to the agents.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{bail, ensure, Context, Result};

use crate::agent::protocol::{
    wall_clock, write_lines, Order, Reply, Sample, HEARTBEAT, PATIENCE, VERSION,
};
use crate::interrupt;

/// ssh gives up on a host sooner than this, with a better message.
const TIME_TO_CONNECT: Duration = Duration::from_secs(60);
/// Seconds for an agent to get ready.
const TIME_TO_START: f64 = 0.1;

struct Member {
    name: String,
    process: Child,
    /// Dropping this ends the agent's input.
    orders: Option<Sender<Order>>,
    complaints: Option<JoinHandle<String>>,
    /// When it counts as lost, unless it speaks.
    deadline: Instant,
    gone: bool,
    restored: bool,
    /// How far its clock is ahead of ours, with the round trip of the question that showed it.
    clock: Option<(f64, f64)>,
}

pub struct Team {
    members: Vec<Member>,
    /// `None` is the end of a member's output.
    replies: Receiver<(usize, Option<Reply>)>,
    pub kernels: Vec<String>,
    changed_hosts: bool,
    /// When the last order was given, by the wall clock.
    ordered: f64,
}

impl Team {
    /// Starts the agents, lets `work` use them, and has them restore their hosts whatever happens.
    pub fn with(
        agents: Vec<(String, Command)>,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (sender, replies) = mpsc::channel();
        let kernels = vec![String::new(); agents.len()];
        let mut team = Self {
            members: Vec::new(),
            replies,
            kernels,
            changed_hosts: false,
            ordered: 0.0,
        };
        let start = || {
            for (index, (name, command)) in agents.into_iter().enumerate() {
                team.members
                    .push(Member::spawn(index, name, command, sender.clone())?);
            }
            team.wait(|_| Ok(()))
        };
        let outcome = start().and_then(|()| work(&mut team));
        match (outcome, team.dismiss()) {
            (Err(first), Err(second)) => bail!("{first:#}\n{second:#}"),
            (first, second) => first.and(second),
        }
    }

    /// Gives each member its order, and waits until all have carried it out.
    pub fn order(&mut self, order: impl Fn(usize) -> Order) -> Result<()> {
        self.order_and_sample(order, |_| Ok(()))
    }

    /// Finds how the members' clocks differ from ours, to within half the quickest round trip.
    pub fn compare_clocks(&mut self) -> Result<()> {
        (0..10).try_for_each(|_| self.order(|_| Order::TellTime))
    }

    /// Starts all the members at one moment, which lets one time what another sends.
    pub fn run(&mut self, on_sample: impl FnMut(Sample) -> Result<()>) -> Result<()> {
        let clocks: Vec<(f64, f64)> = self
            .members
            .iter()
            .map(|member| member.clock.unwrap_or_default())
            .collect();
        let start =
            wall_clock() + TIME_TO_START + clocks.iter().map(|clock| clock.1).fold(0.0, f64::max);
        self.order_and_sample(
            |node| Order::Run {
                start: start + clocks[node].0,
            },
            on_sample,
        )
    }

    fn order_and_sample(
        &mut self,
        order: impl Fn(usize) -> Order,
        on_sample: impl FnMut(Sample) -> Result<()>,
    ) -> Result<()> {
        self.ordered = wall_clock();
        for (index, member) in self.members.iter().enumerate() {
            let order = order(index);
            self.changed_hosts |= matches!(order, Order::Configure);
            // A member that is gone shows when we wait for it.
            member.orders.as_ref().map(|orders| orders.send(order));
        }
        self.wait(on_sample)
    }

    fn wait(&mut self, mut on_sample: impl FnMut(Sample) -> Result<()>) -> Result<()> {
        let mut pending = self.members.len();
        while pending > 0 {
            ensure!(!interrupt::requested(), "interrupted");
            let Some((index, reply)) = self.next_reply() else {
                continue;
            };
            let member = &mut self.members[index];
            match reply {
                Some(Reply::Hello { version, kernel }) => {
                    ensure!(
                        version == VERSION,
                        "{}: its testbed is another version",
                        member.name
                    );
                    self.kernels[index] = kernel;
                    pending -= 1;
                }
                Some(Reply::Done) => pending -= 1,
                Some(Reply::Sample(sample)) => on_sample(sample)?,
                Some(Reply::Time(theirs)) => {
                    let trip = wall_clock() - self.ordered;
                    if member.clock.is_none_or(|(_, quickest)| trip < quickest) {
                        member.clock = Some((theirs - self.ordered - trip / 2.0, trip));
                    }
                }
                Some(Reply::Alive) => {}
                Some(Reply::Failed(cause)) => bail!("{}: {cause}", member.name),
                Some(Reply::Restored) | None => {
                    let cause = member.last_words();
                    bail!("{}: no contact: {cause}", member.name)
                }
            }
        }
        Ok(())
    }

    /// Waits for a heartbeat at most. A member that fell silent counts as having hung up.
    fn next_reply(&mut self) -> Option<(usize, Option<Reply>)> {
        let now = Instant::now();
        let (index, reply) = match self
            .members
            .iter()
            .position(|m| !m.gone && m.deadline < now)
        {
            Some(silent) => (silent, None),
            None => self.replies.recv_timeout(HEARTBEAT).ok()?,
        };
        let member = &mut self.members[index];
        member.deadline = Instant::now() + PATIENCE;
        member.gone |= reply.is_none();
        member.restored |= matches!(reply, Some(Reply::Restored));
        Some((index, reply))
    }

    fn dismiss(&mut self) -> Result<()> {
        self.members
            .iter_mut()
            .for_each(|member| member.orders = None);
        let mut causes = vec![None; self.members.len()];
        while self
            .members
            .iter()
            .any(|member| !member.gone && !member.restored)
        {
            if let Some((index, Some(Reply::Failed(cause)))) = self.next_reply() {
                causes[index] = Some(cause);
            }
        }
        let mut doubts = Vec::new();
        for (member, cause) in self.members.iter_mut().zip(causes) {
            member.last_words();
            if self.changed_hosts && !member.restored {
                let unknown =
                    "could not confirm that it was restored; if it is up, it does so by itself";
                doubts.push(format!(
                    "{}: {}",
                    member.name,
                    cause.as_deref().unwrap_or(unknown)
                ));
            }
        }
        ensure!(doubts.is_empty(), doubts.join("\n"));
        Ok(())
    }
}

impl Member {
    fn spawn(
        index: usize,
        name: String,
        mut command: Command,
        replies: Sender<(usize, Option<Reply>)>,
    ) -> Result<Self> {
        // Outside our process group, Ctrl-C does not cut the line before the host is restored.
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .process_group(0);
        let mut process = command
            .spawn()
            .with_context(|| format!("cannot run {:?}", command.get_program()))?;
        let (Some(input), Some(output), Some(mut errors)) = (
            process.stdin.take(),
            process.stdout.take(),
            process.stderr.take(),
        ) else {
            bail!("no pipes to the agent");
        };
        let (orders, queued) = mpsc::channel();
        thread::spawn(move || write_lines(&queued, || Order::Alive, input));
        thread::spawn(move || {
            // A login script may print anything.
            let lines = BufReader::new(output).split(b'\n').map_while(Result::ok);
            let parsed = lines.filter_map(|line| serde_json::from_slice(&line).ok());
            parsed
                .map(Some)
                .chain([None])
                .try_for_each(|reply| replies.send((index, reply)).ok())
        });
        let complaints = thread::spawn(move || {
            let mut text = Vec::new();
            let _ = errors.read_to_end(&mut text);
            String::from_utf8_lossy(&text)
                .trim()
                .replace('\r', "")
                .replace('\n', "; ")
        });
        Ok(Self {
            name,
            process,
            orders: Some(orders),
            complaints: Some(complaints),
            deadline: Instant::now() + TIME_TO_CONNECT,
            gone: false,
            restored: false,
            clock: None,
        })
    }

    /// Ends the process, and returns what it complained of.
    fn last_words(&mut self) -> String {
        self.gone = true;
        // A shared ssh connection can hold the pipe open for good.
        for _ in 0..50 {
            if self.complaints.as_ref().is_none_or(JoinHandle::is_finished) {
                break;
            }
            thread::sleep(Duration::from_millis(10));
        }
        let _ = self.process.kill();
        let _ = self.process.wait();
        let words = self
            .complaints
            .take()
            .filter(JoinHandle::is_finished)
            .and_then(|c| c.join().ok());
        words
            .filter(|words| !words.is_empty())
            .unwrap_or("it stopped answering".into())
    }
}
