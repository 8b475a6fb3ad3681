#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Loading, choosing and unloading the modules.
source "$(dirname "$0")/lib.sh"

default() { sysctl -qw net.ipv4.tcp_congestion_control="$1"; }

# New namespaces take the initial one's default.
default_carries_data() {
	two_paths
	keep_sending "$V4"
	within 3 coupled client "$1" 2
	stop_sending
	kill "$SERVER"
	remove_network
	default cubic
	within 90 unused "$1"
}

insmod_then_sysctl() {
	insmod "$MODULES/tcp_balia.ko"
	equal "$(sysctl -n net.ipv4.tcp_congestion_control)" cubic
	default balia
	default_carries_data balia
	rmmod tcp_balia
}

sysctl_alone() {
	refused test -e /sys/module/tcp_eutcp
	default eutcp
	default_carries_data eutcp
	rmmod tcp_eutcp
}

socket_option_and_rmmod() {
	two_paths
	# The option loads a module on a TCP socket, but not on an unconnected MPTCP one.
	client mptcp-peer send "$V4" --tcp --cc balia --bytes 1000
	keep_sending "$V4" --cc balia
	within 3 coupled client balia 2
	refused rmmod tcp_balia
	stop_sending
	within 90 unused balia
	rmmod tcp_balia
}

all_together() {
	local cc senders=()
	for cc in "${ALGORITHMS[@]}"; do insmod "$MODULES/tcp_$cc.ko"; done
	network 2 'rate 8mbit delay 10ms limit 60'
	endpoint 2
	serve --cc odctcp
	equal "$(client ls /proc/net/mptcp_cc | xargs)" "${ALGORITHMS[*]}"
	for cc in "${ALGORITHMS[@]}"; do
		start client mptcp-peer send "$V4" --cc "$cc" --bytes 300000
		senders+=($!)
	done
	for cc in "${senders[@]}"; do wait "$cc"; done
	kill "$SERVER"
	# Not the reverse of loading: the last module out removes what the first one made.
	for cc in "${ALGORITHMS[@]}"; do
		within 90 unused "$cc"
		test -e "/proc/net/mptcp_cc/$cc"
		rmmod "tcp_$cc"
	done
	refused test -e /proc/net/mptcp_cc
	refused client test -e /proc/net/mptcp_cc
	refused test -e /proc/sys/net/mptcp_cc/eutcp
}

example() {
	modprobe tcp_example
	two_paths
	keep_sending "$V4" --cc example
	within 3 shows client example gain "0.25 0.25"
	stop_sending
}

# scheduler MODULE NAME
scheduler() {
	modprobe "$1"
	two_paths
	client sysctl -qw net.mptcp.scheduler="$2"
	keep_sending "$V4" --cc cubic
	within 3 has_carried "$2" 2 100000
	stop_sending
}

check "insmod, then the sysctl" insmod_then_sysctl
check "the sysctl alone loads the module" sysctl_alone
check "TCP_CONGESTION loads it, and rmmod waits for the socket" socket_option_and_rmmod
check "all the laws load together, carry data and unload" all_together
check "the manual's example algorithm runs" example
check "and so does its scheduler" scheduler mptcp_widest widest
check "a module that names no policy offers earliest" scheduler mptcp_unnamed earliest
check "the kernel log is clean" log_is_clean
finish
