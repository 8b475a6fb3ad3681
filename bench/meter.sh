#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# In a stock guest: `ack ALGORITHM...` or `join` prints the meter's counts, one case to a line.
source "$(dirname "$0")/../selftests/lib.sh" >/dev/null
set -e
trap 'clean_up_case' EXIT

load_meter() {
	sysctl -qw net.ipv4.tcp_congestion_control="$1"
	modprobe tcp_meter
	sysctl -qw net.ipv4.tcp_congestion_control=cubic
}

# Prints ACKs, segments, their instructions, inits, and theirs.
read_meter() {
	within 90 unused meter
	rmmod tcp_meter
	dmesg | awk '/tcp_meter: acks/ { counts = $(NF-8) " " $(NF-6) " " $(NF-4) " " $(NF-2) " " $NF } END { print counts }'
}

ack() {
	local subflows window cc path
	modprobe tcp_dctcp
	for subflows in ${SUBFLOWS:-1 2 8}; do
		network "$subflows" 'rate 50mbit delay 10ms limit 10000'
		for ((path = 2; path <= subflows; path++)); do endpoint "$path"; done
		client sysctl -qw net.ipv4.tcp_wmem='4096 16384 64000000' net.ipv4.tcp_no_metrics_save=1
		server sysctl -qw net.ipv4.tcp_rmem='4096 64000000 64000000'
		serve --cc dctcp
		for cc; do
			for window in ${WINDOWS:-10 100 1000}; do
				load_meter "$cc"
				# A fixed time, ended by a reset, leaves no tail in which the window is idle.
				client mptcp-peer send "$V4" --cc meter --mark "$window" --ending reset \
					--seconds "$((window < 1000 ? 600 : 1500))e-3" >/dev/null
				echo "$cc $subflows $window $(read_meter)"
			done
		done
		kill "$SERVER"
	done
}

# The cost of joining, beside a number of connections that are already there.
join() {
	local held=0 total
	network 1 'limit 10000'
	serve
	for total in 100 10000; do
		load_meter balia
		# A few fall back to TCP when the kernel's table of tokens is this full.
		start client mptcp-peer hold "$V4" $(((total - held) * 102 / 100)) --cc balia >"$SCRATCH/held"
		held=$total
		within 600 grep -q ready "$SCRATCH/held"
		holds "$(subflows client balia | wc -l) >= $total"
		client mptcp-peer send "$V4" --cc meter --mark 10 --bytes 1 --connections 500 --ending reset >/dev/null
		echo "$total $(read_meter)"
	done
}

"$@"
