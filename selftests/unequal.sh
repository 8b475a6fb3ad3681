#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The scheduler assist: its gain, its switch and its limits. bench/grid has the whole grid.
source "$(dirname "$0")/experiments.sh"

SMALLER=(--set link.wide.rate=64Mbit --set duration=14s --set warmup=6s)

# gain THIN_RATE: with the assist the connection gets the wide path's rate, and without it far less.
gain() {
	run unequal-paths "${SMALLER[@]}" --set link.thin.rate="$1" --cc eutcp,eutcp:scheduler_assist=0
	result 'map(select(.figure == "rate")) | length == 4 and
		all(if .cc == "eutcp" then .mean > 0.95 * 64 else .mean < 0.7 * 64 end)'
}

sum() {
	run unequal-paths "${SMALLER[@]}" --set link.thin.rate=16Mbit --set link.thin.rtt=80ms --cc balia
	result 'map(select(.figure == "rate")) | length == 2 and all(.mean > 0.9 * 80)'
}

# Each stall sends a long path back to slow start, where it must not be taken for the thin one.
long_and_wide() {
	run unequal-paths --set link.wide.rate=64Mbit --set link.wide.rtt=200ms --set link.thin.rate=0.5Mbit \
		--set duration=20s --cc hmptcp
	result 'map(select(.figure == "rate")) | length == 2 and all(.mean > 0.8 * 64)'
}

# One burst takes 4 s, so only the first fits in the warm-up.
crawling() {
	run unequal-paths --set link.wide.rate=16Mbit --set link.wide.rtt=20ms,200ms --set link.thin.rate=125kbit \
		--set link.thin.rtt=200ms --set duration=20s --cc hmptcp
	result 'map(select(.figure == "rate")) | length == 4 and all(.mean > 0.9 * 16)'
}

# Each cut makes the thin path seem to crawl for a round trip.
nearly_crawling() {
	run unequal-paths --set link.wide.rate=16Mbit --set link.thin.rate=1Mbit --set 'link.*.rtt=20ms' --cc hmptcp
	result 'map(select(.figure == "thin")) | length == 2 and all(.mean > 0.8)'
}

# Neither can stall the other, so both are used.
both_crawling() {
	run unequal-paths --set link.wide.rate=250kbit --set link.thin.rate=125kbit --set duration=90s --cc balia
	result 'map(select(.figure == "rate")) | length == 2 and all(.mean > 1.2 * 0.25)'
}

# resent ASSIST OPTION...
resent() {
	run unequal-paths --case wide-first --set warmup=0 --cc "balia:scheduler_assist=$1" "${@:2}" >&2
	jq -e '[.runs[].measures["mptcp.retransmissions"]] | add' "$OUT/results.json"
}

# spared OPTION...: slow start loses nothing with the assist, and much without it.
spared() { holds "$(resent 1 "$@") == 0 && $(resent 0 "$@") > 100"; }

deep_queues() { spared --set 'link.*.rate=10Mbit' --set 'link.*.buffer=500ms' --set duration=6s; }

# These hold 200 segments, which a window can pass between the ends of two round trips.
shallow_queues() {
	spared --set 'link.*.rate=40Mbit' --set 'link.*.rtt=2ms' --set 'link.*.buffer=60ms' \
		--set duration=1s --set interval=0.1s --repeat 3
}

# largest_buffer [OPTION...]: among the subflows of a connection that wants large ones.
largest_buffer() {
	network 2 'rate 50mbit delay 2ms'
	tc -n client qdisc change dev path2 root netem rate 1mbit limit 20
	endpoint 2
	client sysctl -qw net.ipv4.tcp_wmem='4096 16384 1500000'
	serve
	start client mptcp-peer send "$V4" --cc balia "$@"
	sleep 3
	client ss -Htm | grep -oP 'tb\K[0-9]+' | sort -n | tail -n 1
	kill $! "$SERVER"
}

limits() {
	equal "$(largest_buffer)" 1500000
	# The kernel doubles what an application asks for.
	equal "$(largest_buffer --sndbuf 50000)" 100000
}

check "a thin path does not hold back a wide one" gain 2Mbit
check "nor does a hopeless one" gain 0.5Mbit
check "nor one beside a wide path of 200 ms" long_and_wide
check "nor one that crawls, whichever is first" crawling
check "one that is a little faster is used" nearly_crawling
check "two paths that crawl are both used" both_crawling
check "a parked path is taken back when it recovers" run recovery.toml
check "so is one that crawled beside two wide ones" run recovery-three.toml
check "a crawling path does not wait for ever on an idling one" run idling.toml
check "slow start stops before it overflows a deep queue" deep_queues
check "or a shallow one" shallow_queues
check "paths of like rates add up" sum
check "buffers stay within tcp_wmem and SO_SNDBUF" limits
finish
