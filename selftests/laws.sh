#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Each law's windows under random loss, against its equations. For the lab kernel.
source "$(dirname "$0")/experiments.sh"

model() {
	local more=()
	# OLIA's windows swing slowly between the paths, so their means need more samples.
	[[ $1 != olia ]] || more=(--set flow.mptcp.count=20 --repeat 2)
	run random-loss.toml --cc "$1" "${more[@]}"
	result 'map(.theory)' >"$SCRATCH/$1.theory"
}

# Uncoupled subflows must miss every law's prediction, or the checks above would prove nothing.
control() {
	local cc
	run random-loss.toml --cc reno
	for cc in "${ALGORITHMS[@]}"; do
		result "[map(.mean), $(<"$SCRATCH/$cc.theory")] | transpose | any(.[0] / .[1] - 1 | fabs > 0.15)"
	done
}

for cc in "${ALGORITHMS[@]}"; do
	check "$cc is within 15% of the model" model "$cc"
done
check "without coupling the model check fails" control
for cc in balia eutcp:gamma=1.6 wutcp:omega=0.2; do
	check "$cc is Reno on plain TCP, after fallback, and beside a backup or dead path" run lone.toml --cc "$cc"
done
finish
