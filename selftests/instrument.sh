#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The testbed as a measuring instrument. For the lab kernel.
source "$(dirname "$0")/experiments.sh"

# What ss prints in mid-run must lie between the two samples around it.
agrees_with_ss() {
	local sender
	run instrument.toml --case lone --set interval=10ms &
	sleep 6
	sender=$(pgrep -f 'agent --namespace s$')
	nsenter --net --target "$sender" ss -Htin | tr -s ' \t\n' '\n' >"$SCRATCH/ss"
	wait $!
	field() { sed -nE "s|^$1:([0-9]+/)?([0-9.]+).*|\2|p" "$SCRATCH/ss"; }
	awk -F, -v bytes="$(field bytes_acked)" -v window="$(field cwnd)" -v resent="$(field retrans)" \
		-v rtt="$(sed -nE 's|^rtt:([0-9.]+)/.*|\1|p' "$SCRATCH/ss")" '
		function between(x, a, b, slack) { return (x - a) * (x - b) <= 0 || (x - a) ^ 2 <= slack ^ 2 }
		NR > 1 && $10 >= bytes {
			print bytes, window, rtt, resent, "against", $0
			ok = bytes > 1e6 && between(window, w, $6, 1) && between(rtt, r, $8, 1) && between(resent, n, $9, 0)
			exit
		}
		{ w = $6; r = $8; n = $9 }
		END { exit !ok }' "$OUT"/runs/*/subflows.csv
}

# Segments that left the host together must still be dropped one by one.
loses_single_packets() {
	run applications.toml --case loss
	awk -F, 'NR > 1 { resent = $9; bytes = $10 }
		END { share = resent / (bytes / 1448); print share; exit !(share > 0.008 && share < 0.012) }' \
		"$OUT"/runs/*/subflows.csv
}

# The buffer would take 4 MB. The mark may be passed by one write of 64 KB.
holds_little_unsent() {
	local unsent
	run applications.toml --case notsent-lowat &
	sleep 6
	unsent=$(nsenter --net --target "$(pgrep -f 'agent --namespace s$')" ss -Htin | grep -oP 'notsent:\K[0-9]+')
	wait $!
	holds "$unsent <= 16000 + 65536"
}

# 8 and 2 Mbit/s: MPTCP gets 1.25 times the best of them, less 1.6% for its options.
against_single_paths() {
	run applications.toml --case two-paths --cc tcp,cubic+earliest
	result 'map({ (.cc): (.mean | round) }) | add == { "cubic@1": 8, "cubic@2": 2, "cubic+earliest": 10 }'
	result '.[] | select(.cc == "cubic+earliest").over_best_path.mean | . > 1.21 and . < 1.25'
}

unknown_scheduler() {
	refused run applications.toml --case two-paths --cc cubic+missing 2>"$SCRATCH/error"
	grep 'unknown packet scheduler `missing`' "$SCRATCH/error"
	refused test -e "$OUT"
}

full_disk() {
	mkdir "$SCRATCH/small"
	mount -t tmpfs -o size=24k none "$SCRATCH/small"
	OUT=$SCRATCH/small/results refused run instrument.toml --case idle --set interval=1ms --set duration=2s --set warmup=0 2>"$SCRATCH/error"
	umount "$SCRATCH/small"
	grep 'No space left on device' "$SCRATCH/error" || fail "$(<"$SCRATCH/error")"
}

check "a lone flow gets the configured rate" run instrument.toml --case lone,lone-mptcp,lone-ecn,lone-fq
check "a light flow sees the configured round trip" run instrument.toml --case idle
check "an event changes the rate" run instrument.toml --case slowed
long check "Reno against Reno is even" run instrument.toml --case even,even-red
check "the traces agree with ss" agrees_with_ss
check "messages take the time that the link needs" run applications.toml --case messages,percentiles
check "a stall shows in the times and in the wait" run applications.toml --case stall,wait
check "new connections are timed from connect" run applications.toml --case sequential,poisson
check "or from the end of their lead" run applications.toml --case lead
check "socket options take effect" run applications.toml --case sndbuf,rcvbuf,nodelay,nagle
check "so does TCP_NOTSENT_LOWAT" holds_little_unsent
check "an echo is timed there and back" run access.toml --case echo,large-echo
check "a link can have a thin way back, bursts and reordering" run access.toml --case reverse,bursts,reorder
check "a rate can be the wire's" run applications.toml --case wire
check "a link follows its trace" run applications.toml --case csv,csv-delay,mahimahi
check "with offloads, loss still hits single packets" loses_single_packets
check "plain TCP runs on each path, and the best is the baseline" against_single_paths
check "a scheduler leaves plain TCP as it is" run applications.toml --case wire --cc reno+earliest
check "a scheduler that the kernel lacks is an error" unknown_scheduler
check "a full disk says so" full_disk
finish
