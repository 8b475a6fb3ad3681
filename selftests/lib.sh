# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For suites that run in a guest: a client and a server, joined by two or more paths.

source "$(dirname "${BASH_SOURCE[0]}")/ktap.sh"
source "$SELFTESTS/../scripts/lib/common.sh"

SEED=${SEED:-1}
[[ -n ${MPTCP_CC_KERNEL:-} ]] || {
	echo "1..0 # SKIP this suite changes the kernel's settings; run it with scripts/vm"
	exit 4
}

# shellcheck disable=SC2034 # for the suites
{
	mapfile -t ALGORITHMS < <(modules_named tcp_)
	mapfile -t SCHEDULERS < <(modules_named mptcp_)
	MODULES=/lib/modules/$(uname -r)/extra
	V4=10.0.1.2:5000
	V6='[fd00:1::2]:5000'
}

# Time is judged on lab. An emulator must only get there.
[[ $MPTCP_CC_KERNEL == lab ]] || PATIENCE=10

# slow check TITLE COMMAND...: a case that is long only in an emulator.
slow() { if [[ $MPTCP_CC_KERNEL == lab ]]; then "$@"; else long "$@"; fi; }

# check_full_buffer TITLE COMMAND...: a case that fills the receive buffer, which some kernels
# mishandle; see Documentation/kernel-faults.md.
check_full_buffer() {
	if [[ $(uname -r) =~ ^(6\.1[6-9]|7\.[01])\. ]]; then
		skip "$1" "a fault of this kernel's receiver"
	else
		check "$@"
	fi
}

client() { ip netns exec client "$@"; }
server() { ip netns exec server "$@"; }

# start NAMESPACE COMMAND...: in the background, with $! the command itself.
start() { ip netns exec "$@" & }

load_all() {
	modprobe -a "${ALGORITHMS[@]/#/tcp_}"
	sysctl -qw net.ipv4.tcp_allowed_congestion_control="reno cubic ${ALGORITHMS[*]}"
}

remove_network() {
	local name
	for name in client server; do
		[[ ! -e /run/netns/$name ]] || ip netns del "$name"
	done
}

# network [PATHS [NETEM]]: path N is the interface pathN, with 10.0.N.0/24 and fd00:N::/64.
# Every subflow goes to the server's first address. Only path 1 is used until `endpoint` adds more.
network() {
	local paths=${1:-2} netem=${2:-rate 4mbit delay 10ms limit 20} n side host
	remove_network
	{
		printf 'netns add %s\n' client server
		for ((n = 1; n <= paths; n++)); do
			echo "link add path$n netns client type veth peer name path$n netns server"
		done
	} | ip -batch -
	for side in client server; do
		host=2
		[[ $side == server ]] || host=1
		{
			echo "link set lo up"
			echo "mptcp limits set subflows 8 add_addr_accepted 0"
			for ((n = 1; n <= paths; n++)); do
				echo "link set path$n up gso_max_segs 1"
				echo "address add 10.0.$n.$host/24 dev path$n"
				echo "address add fd00:$n::$host/64 dev path$n nodad"
				[[ $side == client ]] || continue
				echo "route add 10.0.1.2 via 10.0.$n.2 table $n"
				echo "route add fd00:1::2 via fd00:$n::2 table $n"
				echo "rule add from 10.0.$n.1 table $n"
			done
		} | ip -n "$side" -batch -
		for ((n = 1; n <= paths; n++)); do
			echo "qdisc add dev path$n root netem $netem"
		done | tc -n "$side" -batch -
		# Abandoned sockets hold their module, and by default linger for minutes.
		"$side" sysctl -qw net.mptcp.close_timeout=5 net.ipv4.tcp_fin_timeout=5 net.ipv4.tcp_orphan_retries=2
	done
}

# endpoint PATH [FLAG...]: the client adds a subflow on PATH to its IPv4 connections.
endpoint() { ip -n client mptcp endpoint add "10.0.$1.1" id "$1" subflow "${@:2}"; }

endpoint6() {
	ip -n client -6 rule add from "fd00:$1::1" table "$1"
	ip -n client mptcp endpoint add "fd00:$1::1" id "1$1" subflow
}

# middlebox SIDE HOOK RULE...: nftables rules for that side's `input` or `output`, in the chain `inet box HOOK`.
middlebox() {
	local rule script="add table inet box; add chain inet box $2 { type filter hook $2 priority 0; }"
	for rule in "${@:3}"; do script+="; add rule inet box $2 $rule"; done
	"$1" nft "$script"
}

# strip_option MATCH: removes the MPTCP option from these packets to the server.
strip_option() { middlebox server input "$1 reset tcp option mptcp"; }

listening() { [[ -n $(ip netns exec "$1" ss -Hltn 'sport = 5000') ]]; }

# serve [OPTION...]: sets SERVER to a server that stays up unless it gets damaged data.
serve() {
	start server mptcp-peer serve '[::]:5000' "$@"
	# shellcheck disable=SC2034
	SERVER=$!
	within 5 listening server
}

# two_paths [OPTION...]: the usual network, with a server.
two_paths() {
	network
	endpoint 2
	serve "$@"
}

# keep_sending ARGUMENT...: a transfer that lasts until `stop_sending`, however long the looks at it take.
keep_sending() {
	touch "$SCRATCH/sending"
	start client mptcp-peer send "$@" --while-exists "$SCRATCH/sending"
	SENDER=$!
}

# Fails unless all the data arrived.
stop_sending() {
	rm "$SCRATCH/sending"
	wait "$SENDER"
}

# subflows SIDE ALGORITHM: the lines of its /proc file.
subflows() { "$1" tail -n +2 "/proc/net/mptcp_cc/$2"; }

# column SIDE ALGORITHM NAME: that column, in the order of the local addresses, on one line.
column() { "$1" cat "/proc/net/mptcp_cc/$2" | pick_column "$3"; }

# scheduled SIDE MODULE NAME: the same from the scheduler's file.
scheduled() { "$1" cat "/proc/net/mptcp_sched_$2" | pick_column "$3"; }

# bytes_on MODULE N: what the client's Nth subflow has carried, or 0 if there is none.
bytes_on() { scheduled client "$1" bytes | awk -v n="$2" '{ print $n + 0 }'; }

# has_carried MODULE N BYTES
has_carried() { holds "$(bytes_on "$1" "$2") > $3"; }

pick_column() {
	awk -v name="$1" 'NR == 1 { while ($(++at) != name && at <= NF); next } { print $2, $at }' |
		sort | cut -d' ' -f2 | paste -sd' '
}

counter() { "$1" nstat -asz "$2" | awk 'NR == 2 { print $2 }'; }

shows() { equal "$(column "$1" "$2" "$3")" "$4"; }

# coupled SIDE ALGORITHM COUNT: one connection has COUNT active subflows, with less than Reno's gain.
coupled() {
	subflows "$1" "$2" | awk -v count="$3" '
		{ print; connections[$1]; active += $6; gain += $8 }
		END { for (c in connections) n++; exit !(n == 1 && NR == count && active == count && gain < 0.9 * count) }'
}

is_unused() { [[ $(<"/sys/module/$1/refcnt") == 0 ]]; }

unused() { is_unused "tcp_$1"; }

# log_is_clean [PATTERN]: no warning concerns us, beyond those that match.
log_is_clean() {
	local expected='loading out-of-tree module|module verification failed|net\.mptcp_cc\.'
	refused grep -E 'tcp|TCP|mptcp|rust' <(dmesg --level=emerg,alert,crit,err,warn | grep -vE "$expected${1:+|$1}")
	# Only out-of-tree and unsigned modules may have tainted the kernel.
	equal $(($(</proc/sys/kernel/tainted) & ~(1 << 12 | 1 << 13))) 0
}
