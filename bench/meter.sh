#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# In a stock guest: `ack ALGORITHM...`, `join` or `sending` prints counts, one case to a line.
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
	local subflows window windows cc path
	modprobe -a tcp_dctcp tcp_bbr
	for subflows in ${SUBFLOWS:-1 2 8}; do
		network "$subflows" 'rate 50mbit delay 10ms limit 10000'
		for ((path = 2; path <= subflows; path++)); do endpoint "$path"; done
		client sysctl -qw net.ipv4.tcp_wmem='4096 16384 64000000' net.ipv4.tcp_no_metrics_save=1
		server sysctl -qw net.ipv4.tcp_rmem='4096 64000000 64000000'
		serve --cc dctcp
		# The table has two subflows. The others serve the targets, which are for one window.
		windows='10 100 1000'
		((subflows == 2)) || windows=100
		for cc; do
			for window in ${WINDOWS:-$windows}; do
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

# Nanoseconds that these tasks have run, which under the instruction counter are instructions.
instructions() { for task; do cat /proc/"$task"/task/*/schedstat; done | awk '{ sum += $1 } END { printf "%.0f", sum }'; }
delivered() { server nstat -asz IpExtInOctets | awk 'NR == 2 { print $2 }'; }

# All that a sender does for a megabyte: its process, the threads that take its ACKs, and the workers.
sending() {
	local segments scheduler side path tasks sender before bytes
	modprobe mptcp_earliest
	for segments in 1 44; do
		for scheduler in default earliest; do
			network 2 'rate 100mbit delay 5ms limit 1000'
			endpoint 2
			for side in client server; do
				for path in path1 path2; do
					ip -n "$side" link set "$path" gso_max_segs "$segments"
					"$side" ethtool --offload "$path" tso off gro on >/dev/null
				done
			done
			client sh -c 'echo 1 | tee /sys/class/net/path?/threaded' >/dev/null
			client sysctl -qw net.mptcp.scheduler="$scheduler"
			serve
			start client mptcp-peer send "$V4" --cc cubic --seconds 600
			sender=$!
			sleep 1
			mapfile -t tasks < <(echo "$sender"; pgrep '^(napi/path|kworker/[0-9]+:[0-9]+(-|$))')
			before=$(instructions "${tasks[@]}") bytes=$(delivered)
			sleep 2
			echo "$scheduler $segments $((($(instructions "${tasks[@]}") - before) * 1000000 / ($(delivered) - bytes)))"
			kill "$sender" "$SERVER"
			remove_network
			within 90 refused pgrep ^napi/path
		done
	done
}

"$@"
