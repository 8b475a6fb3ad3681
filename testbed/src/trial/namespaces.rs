// SPDX-License-Identifier: GPL-2.0

//! A trial in network namespaces of the running kernel.
//!
//! The namespaces are named in a mount namespace of this process's own. So they clash with no one
//! else's, and they vanish however the process ends.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, ExitCode};
use std::{env, iter};

use anyhow::{ensure, Context, Result};
use nix::mount::{mount, MsFlags};
use nix::sched::{setns, unshare, CloneFlags};

use super::{check_order, own_program, Team, Trial};
use crate::agent::command::{self, batch};
use crate::agent::protocol::{Order, Plan};
use crate::network::{self, Layout};

const NAMES: &str = "/run/netns";

/// Moves this process, which must still have one thread, to the node's namespace.
pub fn enter(node: &str) -> Result<()> {
    Ok(setns(
        File::open(Path::new(NAMES).join(node))?,
        CloneFlags::CLONE_NEWNET,
    )?)
}

fn build(layout: &Layout) -> Result<()> {
    ensure!(
        nix::unistd::geteuid().is_root(),
        "building network namespaces needs root"
    );
    unshare(CloneFlags::CLONE_NEWNS).context("cannot make a mount namespace")?;
    let nothing: Option<&str> = None;
    mount(
        nothing,
        "/",
        nothing,
        MsFlags::MS_REC | MsFlags::MS_SLAVE,
        nothing,
    )?;
    fs::create_dir_all(NAMES)?;
    mount(
        Some("tmpfs"),
        NAMES,
        Some("tmpfs"),
        MsFlags::empty(),
        nothing,
    )?;

    let mut commands: Vec<String> = layout
        .nodes
        .iter()
        .map(|node| format!("netns add {node}"))
        .collect();
    for wire in &layout.wires {
        // With one address at both ends there is no ARP for a lossy link to lose.
        let [near, far] = wire.ends.each_ref().map(|end| {
            let node = &layout.nodes[end.node];
            format!(
                "name {} netns {node} address 02:00:00:00:00:01 arp off",
                end.device
            )
        });
        commands.push(format!("link add {near} type veth peer {far}"));
    }
    batch("ip", &commands)
}

/// Builds and configures the network, and lets `work` use it.
fn with_network(
    trial: &Trial,
    captures: Option<&Path>,
    work: impl FnOnce(&mut Team, &[Plan]) -> Result<()>,
) -> Result<Layout> {
    let layout = Layout::virtual_network(&trial.scenario);
    let mut plans = network::plans(&trial.scenario, &layout, &trial.cc, trial.seed)?;
    for (plan, node) in plans.iter_mut().zip(&layout.nodes) {
        let is_end = !(plan.outgoing.is_empty() && plan.incoming.is_empty());
        plan.capture = captures
            .filter(|_| is_end)
            .map(|directory| directory.join(format!("{node}.pcap")));
    }
    build(&layout)?;
    crate::agent::allow_many_files()?;
    let agent = |node: &String| -> Result<(String, Command)> {
        let mut command = Command::new(own_program()?);
        command.args(["agent", "--namespace", node]);
        Ok((format!("node `{node}`"), command))
    };
    Team::with(
        layout.nodes.iter().map(agent).collect::<Result<_>>()?,
        |team| {
            team.order(check_order(&plans, false))?;
            team.order(|_| Order::Configure)?;
            work(team, &plans)
        },
    )?;
    Ok(layout)
}

pub fn run(trial: &Trial, directory: &Path, capture: bool) -> Result<()> {
    with_network(trial, capture.then_some(directory), |team, plans| {
        trial.record(team, plans, directory)
    })
    .map(drop)
}

/// Leaves the user in the built network, without traffic or events.
pub fn shell(trial: &Trial) -> Result<ExitCode> {
    let (scenario, layout) = (&trial.scenario, with_network(trial, None, |_, _| Ok(()))?);
    println!(
        "{} is built, with a network namespace for each node.",
        scenario.label()
    );
    for line in scenario.describe_links() {
        println!("  {line}");
    }
    for node in &layout.nodes {
        command::output("ip", &["-n", node, "link", "set", "lo", "up"])?;
    }
    let mut example = None;
    if let Some(fabric) = &scenario.fabric {
        for (host, name) in layout.nodes.iter().enumerate().take(fabric.hosts()) {
            println!("  {name} is at {}", layout.destination(host));
            example = Some(format!(
                "ip netns exec host1 ping {}",
                layout.destination(host)
            ));
        }
    }
    let routed = scenario.flows.iter().filter(|flow| flow.matrix.is_none());
    for (index, flow) in routed.enumerate() {
        let (sender, receiver) = (
            &layout.nodes[scenario.sender(flow)],
            scenario.receiver(flow),
        );
        let (route, address) = (layout.route(index, 0), layout.destination(receiver));
        let sources: Vec<String> = layout
            .sources(scenario, index, scenario.sender(flow))
            .iter()
            .map(ToString::to_string)
            .collect();
        println!(
            "  flow {}, from {sender} at {} to {address}",
            flow.name,
            sources.join(" and ")
        );
        example.get_or_insert(format!("ip netns exec {sender} ping {address}"));

        // Programs that bind no address take the first path.
        let [near, far] = &layout.wires[route.wires[0]].ends;
        let default = format!(
            "-n {sender} route replace {address} via {} dev {} src {} metric {index}",
            far.address, near.device, route.source
        );
        command::output("ip", &default.split(' ').collect::<Vec<_>>())?;
        if env::var_os("MPTCP_CC_KERNEL").is_some() {
            choose_default(sender, &flow.algorithm(&trial.cc).name)?;
        }
    }
    println!("Try `{}`. Leave with `exit`.", example.unwrap_or_default());
    let status = Command::new("bash").status().context("cannot run bash")?;
    Ok(ExitCode::from(status.code().unwrap_or(1) as u8))
}

/// Changes a setting of the whole kernel, so it is for guests only.
fn choose_default(node: &str, cc: &str) -> Result<()> {
    const ALLOWED: &str = "/proc/sys/net/ipv4/tcp_allowed_congestion_control";
    let allowed = fs::read_to_string(ALLOWED)?;
    fs::write(
        ALLOWED,
        allowed
            .split_whitespace()
            .chain(iter::once(cc))
            .collect::<Vec<_>>()
            .join(" "),
    )?;
    let setting = format!("net.ipv4.tcp_congestion_control={cc}");
    command::output("ip", &["netns", "exec", node, "sysctl", &setting]).map(drop)
}
