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

check "a lone flow gets the configured rate" run instrument.toml --case lone,lone-mptcp,lone-ecn,lone-fq
check "a light flow sees the configured round trip" run instrument.toml --case idle
check "an event changes the rate" run instrument.toml --case slowed
check "Reno against Reno is even" run instrument.toml --case even,even-red
check "the traces agree with ss" agrees_with_ss
finish
