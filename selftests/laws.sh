#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Each law's windows under random loss, against its equations. For the lab kernel.
source "$(dirname "$0")/experiments.sh"

# The laws of data centres and their baselines are in datacentre.sh and scatter.sh.
MODELLED=(balia eutcp hmptcp holnet lia nmcc odctcp olia wutcp)

# One run of Reno is the reference for every law, so that it can be a long one.
run random-loss.toml --repeat 2 &>"$SCRATCH/reno.log" || cat "$SCRATCH/reno.log"
RENO=$(result '.')

# fits MEASURED MODELLED: two summaries agree within 15% on both paths, each relative to Reno's.
fits() {
	jq -n "[$1, $2, $RENO] | transpose | map(.[0].mean / .[2].mean / (.[1].theory / .[2].theory))" |
		jq -ce '., (length == 2 and all(. - 1 | fabs <= 0.15))'
}

model() {
	local more=()
	# OLIA's windows swing slowly between the paths, so their means need more samples.
	[[ $1 != olia ]] || more=(--repeat 3)
	run random-loss.toml --cc "$1" "${more[@]}"
	result '.' >"$SCRATCH/$1"
	fits "$(<"$SCRATCH/$1")" "$(<"$SCRATCH/$1")"
}

# Uncoupled subflows must miss every law's prediction, or the checks above would prove nothing.
control() {
	local cc
	for cc in "${MODELLED[@]}"; do
		refused fits "$RENO" "$(<"$SCRATCH/$cc")" >"$SCRATCH/verdict"
		grep -x false "$SCRATCH/verdict"
	done
}

# Its model is the kernel's CUBIC, as these paths share nothing.
like_cubic() {
	run random-loss.toml --cc cubic,mpcubic --set flow.mptcp.count=6
	result 'group_by(.figure) | length == 2 and all(.[0].mean / .[1].mean - 1 | fabs <= 0.15)'
}

check "mpcubic is within 15% of CUBIC" like_cubic
for cc in "${MODELLED[@]}"; do
	check "$cc is within 15% of the model" model "$cc"
done
check "without coupling the model check fails" control
for cc in balia eutcp:gamma=1.6 wutcp:omega=0.2; do
	check "$cc is Reno on plain TCP, after fallback, and beside a backup or dead path" run lone.toml --cc "$cc"
done
finish
