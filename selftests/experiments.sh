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
	"$SELFTESTS/../scripts/testbed" run "$scenario" --out "$OUT" --seed "$SEED" "${@:2}"
}

# result FILTER: jq on the summary of the last run. jq ranks null below every number, so a figure
# that is missing fails here.
result() {
	jq -er '.summary | if length > 0 and all(.mean) then . else error("a figure has no value") end | '"$1" \
		"$OUT/results.json"
}

# figure NAME [CONTENDER]: its one mean.
figure() {
	result "map(select(.figure == \"$1\" and (\"${2:-}\" == \"\" or .cc == \"${2:-}\")).mean) | select(length == 1)[0]"
}

# measure NAME: in the first run.
measure() { jq -e ".runs[0].measures[\"$1\"] | numbers" "$OUT/results.json"; }
