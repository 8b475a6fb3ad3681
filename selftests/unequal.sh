#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The packet scheduler on unequal paths: its gain, its switch and its limits. bench/grid has the whole grid.
source "$(dirname "$0")/experiments.sh"

SMALLER=(--set link.wide.rate=64Mbit --set duration=14s --set warmup=6s)

# gain THIN_RATE: with the scheduler the connection gets the wide path's rate, and without it far less.
gain() {
	run unequal-paths --set link.wide.rate=64Mbit --set duration=24s --set warmup=6s \
		--set link.thin.rate="$1" --cc eutcp,eutcp:scheduler_assist=0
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

# resent PARAMETER=VALUE
resent() {
	run unequal-paths --case wide-first --set warmup=0 --cc "balia:$1" \
		--set 'link.*.rate=10Mbit' --set 'link.*.buffer=500ms' --set duration=6s >&2
	jq -e '[.runs[].measures["mptcp.retransmissions"]] | add' "$OUT/results.json"
}

deep_queues() {
	holds "$(resent slow_start_exit=1) == 0 && $(resent slow_start_exit=0) > 100 && $(resent scheduler_assist=0) > 100"
}

# largest_buffer [OPTION...]: of a connection whose second path has a long way to go.
largest_buffer() {
	network 2 'rate 20mbit delay 2ms'
	tc -n client qdisc change dev path2 root netem rate 2mbit delay 80ms
	endpoint 2
	client sysctl -qw net.ipv4.tcp_wmem='4096 16384 400000'
	serve
	start client mptcp-peer send "$V4" --cc balia "$@"
	for _ in $(seq 20); do
		sleep 0.2
		client ss -HMm | grep -oP 'tb\K[0-9]+'
	done | sort -n | tail -n 1
	kill $! "$SERVER"
}

# The kernel's own limit is the sum for the subflows, and the least that any socket has.
limits() {
	holds "$(largest_buffer) <= 2 * 400000 + 4096"
	# The kernel doubles what an application asks for.
	equal "$(largest_buffer --sndbuf 50000)" 100000
}

video() {
	run field --case video-outage --cc cubic,cubic+earliest --repeat 1
	result 'map({ (.cc): .mean }) | add | .["cubic+earliest"] < .cubic / 3'
}

# The sample that ends 2 s after the one with the first ACK shows the link's 47 Mbit/s again. TCP's
# backoff can put that ACK as long after the outage as the outage lasted, which is at 22 s.
restored() {
	run field --case bulk-outage --cc "$1" --repeat 1 --set duration=26s
	awk -F, '$4 == 1 && $1 > 14 && $5 > 0 && !back { back = $1 } $4 == 1 && back && $1 > back + 1.9 { rate = $5; exit }
		END { print back, rate; exit !(rate > 0.8 * 47) }' "$OUT"/runs/*/subflows.csv
}

# The slow path's queue makes the peer's window shrink, and the kernel then sends beyond it.
bloated() {
	run field --case wifi-lte --cc cubic+earliest --repeat 1 --set link.first.loss=0 --set duration=12s
	jq -e '.runs[0] | .figures.result > 0.9 * (75 + 28) and .measures["app.resent"] < 1' "$OUT/results.json"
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
check "a bloated path adds to a quick one" bloated
check "video outlives a path" video
for cc in cubic+earliest bbr+earliest balia; do check "a restored path carries its share within 2 s: $cc" restored "$cc"; done
check "weights hold when the application is the limit" run offered.toml
for name in disturbed keystrokes metered twins reordering-deep voice voice-outage redundant-bulk; do
	check "schedulers.toml: $name" run schedulers.toml --case "$name"
done
check "paths of like rates add up" sum
check "buffers stay within tcp_wmem and SO_SNDBUF" limits
finish
