// SPDX-License-Identifier: GPL-2.0

//! The agent's end of its connection. Threads do the reading and writing, so that a stalled
//! connection can neither hold up traffic nor keep the agent from restoring the host.

use std::io::{self, BufRead};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use anyhow::{ensure, Result};

use super::protocol::{write_lines, Order, Reply, HEARTBEAT, PATIENCE};
use crate::interrupt;

pub struct Channel {
    orders: Receiver<Order>,
    replies: Sender<Reply>,
    /// `None` once the input has ended.
    last_heard: Arc<Mutex<Option<Instant>>>,
    /// Closes when the writer is done.
    written: Receiver<()>,
}

impl Channel {
    pub fn open() -> Self {
        let (order_sender, orders) = mpsc::channel();
        let (replies, reply_receiver) = mpsc::channel();
        let (writing, written) = mpsc::channel();
        let last_heard = Arc::new(Mutex::new(Some(Instant::now())));
        let heard = Arc::clone(&last_heard);
        thread::spawn(move || read_orders(&order_sender, &heard));
        thread::spawn(move || {
            // A write fails only when no one is left to tell.
            let _ = write_lines(&reply_receiver, || Reply::Alive, io::stdout());
            drop::<Sender<()>>(writing);
        });
        Self {
            orders,
            replies,
            last_heard,
            written,
        }
    }

    pub fn send(&self, reply: Reply) {
        let _ = self.replies.send(reply);
    }

    /// Whether the coordinator still wants this agent.
    pub fn is_wanted(&self) -> Result<bool> {
        ensure!(!interrupt::requested(), "stopped by a signal");
        let heard = self.last_heard.lock().ok().and_then(|heard| *heard);
        ensure!(
            heard.is_none_or(|at| at.elapsed() < PATIENCE),
            "the coordinator fell silent"
        );
        Ok(heard.is_some())
    }

    /// `None` when the input ends.
    pub fn next_order(&self) -> Result<Option<Order>> {
        loop {
            match self.orders.recv_timeout(HEARTBEAT) {
                Ok(order) => return Ok(Some(order)),
                Err(RecvTimeoutError::Timeout) if self.is_wanted()? => {}
                Err(_) => return Ok(None),
            }
        }
    }

    /// Gives the last replies a while to leave.
    pub fn close(self) {
        drop(self.replies);
        let _ = self.written.recv_timeout(PATIENCE);
    }
}

fn read_orders(orders: &Sender<Order>, last_heard: &Mutex<Option<Instant>>) {
    let note = |time: Option<Instant>| last_heard.lock().map(|mut heard| *heard = time).is_ok();
    for line in io::stdin().lock().lines().map_while(Result::ok) {
        note(Some(Instant::now()));
        match serde_json::from_str(&line) {
            Ok(Order::Alive) => {}
            Ok(order) => drop(orders.send(order)),
            Err(_) => break,
        }
    }
    note(None);
}
