# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# For suites that run scenarios, inside the guest that they were started in.

source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"
OUT=$SCRATCH/results

# run SCENARIO [OPTION...]: fails if a run does, or an expectation is missed.
run() {
	local scenario=$1
	[[ ! -e $SELFTESTS/scenarios/$1 ]] || scenario=$SELFTESTS/scenarios/$1
	rm -rf "$OUT"
	"$SELFTESTS/../scripts/testbed" run "$scenario" --out "$OUT" "${@:2}"
}

# result FILTER: jq on the summary of the last run.
result() { jq -er ".summary | $1" "$OUT/results.json"; }
