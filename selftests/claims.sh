#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What each algorithm promises its users. For the lab kernel.
source "$(dirname "$0")/experiments.sh"

friendly_start() {
	run nmcc-start.toml
	result 'group_by(.cc) | map(map(.mean) | add) | length == 2 and .[1] < .[0] * 0.95'
}

# Follows one connection through the stretches in which alpha is below 0.5.
odctcp_law() {
	run odctcp.toml --case own-receiver
	awk -F, '
		NR == 1 || $3 != 1 || $1 < 10 { next }
		$12 >= 0.5 { high++; calm = $1 + 3 * $8 / 1000 }
		time && $1 > calm {
			marked += $12 > 0.1
			cuts += $7 < threshold
			grown += $6 - window
			expected += (1 - $12) * ($1 - time) / ($8 / 1000)
		}
		{ time = $1; window = $6; threshold = $7 }
		END {
			print high, marked, "samples;", cuts, "cuts; grew", grown, "of", expected
			exit !(high && marked > 100 && !cuts && grown > 0.85 * expected && grown < 1.15 * expected)
		}' "$OUT"/runs/*/subflows.csv
}

check "on a shared link reno takes twice its share, and balia does not" run shared-bottleneck --cc reno,balia --set duration=60s
check "wutcp gets omega times Reno's rate: half" run weights.toml --case half
for case in quarter root per-path; do
	long check "wutcp gets omega times Reno's rate: $case" run weights.toml --case "$case"
done
long check "hmptcp follows wutcp when both paths are wide" run weights.toml --case wide
long check "hmptcp follows eutcp when the private path is thin" run weights.toml --case thin
long check "nmcc couples within a group only" run nmcc-groups.toml
check "nmcc's friendly slow start lowers a short transfer's share" friendly_start
long check "odctcp and dctcp fill a link with 2, 8 and 32 senders" run odctcp --repeat 1 --scale 4
check "odctcp never cuts below alpha 0.5, and grows by 1 - alpha" odctcp_law
for case in dctcp-receiver dctcp-sender no-ecn; do
	check "odctcp works with another peer: $case" run odctcp.toml --case "$case"
done
for case in minimum cap-alone; do check "holnet: $case" run holnet.toml --case "$case"; done
for case in weights minimum-ecn cap; do long check "holnet: $case" run holnet.toml --case "$case"; done
finish
