#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Fabrics, HOLNET's balancer and alpha-fair family, and the baselines. For the lab kernel.
source "$(dirname "$0")/experiments.sh"

# The rate into each core, as a share of that into all four.
cores() {
	jq -c '.runs[0].measures | [range(1; 5) as $core | with_entries(select(.key | test("-core\($core).total"))) | add]
		| add as $all | map(. / $all)' "$OUT/results.json"
}

# Polarised, two of the four would have nothing.
all_cores() {
	run fabrics.toml --case ecmp
	cores | jq -e '., all(. > 0.1)'
	grep -q 'svg class="fabric".*size (KB)' <(tr -d '\n' <"$OUT/report.html")
}

# Each host has endpoints, and is both a client and a server.
subflows_in_a_fabric() {
	run fabrics.toml --case subflows
	result '.[] | select(.figure == "load.rate").mean > 15'
}

# alpha_fair CASE OPTIMUM
alpha_fair() {
	run alpha-fair --case "$1"
	result ".[] | select(.figure == \"ratio\").mean / $2 | . > 0.8 and . < 1.2"
}

# Uncoupled, the lossy path would keep 0.39 of the clean one's window.
fully_coupled() {
	run random-loss.toml --cc fullycoupled --set flow.mptcp.count=8 --set link.lossy.loss=1% --set duration=60s
	result '.[1].mean < 0.15 * .[0].mean'
}

check "every core of a FatTree carries traffic, and the report draws them" all_cores
check "hosts of a fabric open subflows to each other" subflows_in_a_fabric
check "the balancer finds shares of 2:1 beyond the spines" run balancer.toml
check "alphafair: alpha 0.5 and weight 2 give four times the rate" alpha_fair weight-2 4
long check "alphafair: alpha 0.75 and weight 3.63 give 5.59 times" alpha_fair with-minimum 5.59
check "wvegas keeps ten segments in the queues" run wvegas.toml
long check "fullycoupled leaves the lossier path" fully_coupled
check "the kernel log is clean" log_is_clean
finish
