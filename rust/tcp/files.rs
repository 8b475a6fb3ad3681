// SPDX-License-Identifier: GPL-2.0

//! What the module shows under `/proc/net`. Reading it changes nothing.

use core::fmt::{self, Write};

use mptcp_cc_bindings::mptcp::{self, Connection};
use mptcp_cc_bindings::net::proc::{File, SeqFile};
use mptcp_cc_bindings::net::{clock, Net};
use mptcp_cc_laws::schedule::{Life, Policy, Role};

use crate::declared::Declared;
use crate::namespace::Namespace;
use crate::record::{Record, GROUPS};
use crate::scheduler::{self, Published, State};
use crate::slot;

/// `mptcp_cc/<law>`: the congestion control's view.
pub(crate) const fn subflows<L: Declared>() -> File<Namespace> {
    File {
        path: ["mptcp_cc/", L::NAME],
        show: show_subflows::<L>,
    }
}

/// `mptcp_sched_<name>`: the scheduler's view.
pub(crate) const fn scheduler<P: Policy + 'static>(name: &'static str) -> File<Namespace> {
    File {
        path: ["mptcp_sched_", name],
        show: show_scheduler::<P>,
    }
}

/// `mptcp_paths_<name>`: the scheduler's totals for each interface.
pub(crate) const fn totals(name: &'static str) -> File<Namespace> {
    File {
        path: ["mptcp_paths_", name],
        show: |namespace, _, out| namespace.totals.show(out),
    }
}

fn show_subflows<L: Declared>(_: &Namespace, net: &Net, out: &mut SeqFile) -> fmt::Result {
    out.write_str("connection local remote window rtt_us active parked gain")?;
    for parameter in L::PARAMETERS {
        write!(out, " {}", parameter.name)?;
    }
    let (mut result, now) = (out.write_str("\n"), clock());
    GROUPS.list(net.address(), |connection, record| {
        result = result.and_then(|()| write!(out, "{connection} "));
        result = result.and_then(|()| show_record::<L>(out, net, record, now));
    });
    result
}

fn show_record<L: Declared>(
    out: &mut SeqFile,
    net: &Net,
    record: &Record,
    now: u64,
) -> fmt::Result {
    let (path, active) = (record.path(), u8::from(record.is_active(now)));
    let parked = mptcp::peek(net, record.token(), |memory| {
        Published::of(memory).is_parked(record.id())
    });
    let parked = u8::from(parked == Some(true));
    write!(out, "{} {} {}", record.endpoints(), path.window, path.rtt)?;
    write!(out, " {active} {parked} {}", record.gain())?;
    for value in record.values().take(L::PARAMETERS.len()) {
        write!(out, " {value}")?;
    }
    out.write_str("\n")
}

fn show_scheduler<P: Policy + 'static>(_: &Namespace, net: &Net, out: &mut SeqFile) -> fmt::Result {
    out.write_str("connection local remote role state bytes resent silences rescues")?;
    out.write_str(" path_resent path_silences path_rescues delay_us rate\n")?;
    mptcp::each_connection(net, out, |out, connection, state: Option<&State<P>>| {
        let state = state.filter(|_| Published::of(connection.memory()).is_running());
        match scheduler::is_switched_on(connection) {
            true => show_connection(out, connection, state),
            false => Ok(()),
        }
    })
}

fn show_connection<P: Policy>(
    out: &mut SeqFile,
    connection: &Connection,
    state: Option<&State<P>>,
) -> fmt::Result {
    let (known, (silences, rescues)) = state.map_or((&[][..], (0, 0)), |it| {
        (it.paths(), it.silences_and_rescues())
    });
    for subflow in connection.subflows().filter(|subflow| subflow.can_send()) {
        let path = scheduler::look_afresh(known, connection, subflow, clock());
        let role = match path.role() {
            Role::Regular => "regular",
            Role::Overflow => "overflow",
            Role::Backup => "backup",
        };
        let state = match path.life {
            Life::Alive if path.rescued => "draining",
            Life::Alive if path.parked => "parked",
            Life::Alive => "used",
            Life::Silent | Life::TimedOut | Life::Dead => "silent",
        };
        let (number, ends, own) = (connection.cookie(), slot::endpoints(subflow), path.counters);
        write!(
            out,
            "{number} {ends} {role} {state} {}",
            subflow.bytes_acked()
        )?;
        write!(out, " {} {silences} {rescues}", connection.bytes_resent())?;
        write!(out, " {} {} {}", own.resent, own.silences, own.rescues)?;
        writeln!(out, " {} {}", path.estimate.delay, path.rate())?;
    }
    Ok(())
}
