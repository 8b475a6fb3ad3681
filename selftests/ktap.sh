# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# KTAP output. A suite calls `check` once for each case, and `finish` at its end.

set -uo pipefail
shopt -s inherit_errexit
# shellcheck disable=SC2034 # for the suites
SELFTESTS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT
count=0 failures=0
echo "KTAP version 1"

# check TITLE COMMAND...: COMMAND runs in a subshell, where any failing step fails the case.
# If ONLY is set, it is a pattern for the titles to run.
check() {
	local title=$1 start=$SECONDS status lines excuse
	shift
	[[ $title =~ ${ONLY:-.} ]] || return 0
	: >"$SCRATCH/excuse"
	(
		set -eE
		trap 'echo "line $LINENO: $BASH_COMMAND" >&2' ERR
		trap 'clean_up_case' EXIT
		"$@"
	) >"$SCRATCH/output" 2>&1
	status=$?
	# Only builtins, since one more process would change the rest of a run on lab.
	mapfile -t lines <"$SCRATCH/output"
	[[ $status == 0 && -z ${VERBOSE:-} ]] || printf '# %s\n' "${lines[@]}"
	[[ -z ${VERBOSE:-} ]] || echo "# took $((SECONDS - start)) s"
	((status == 0)) || { printf 'not ' && ((++failures)); }
	read -r excuse <"$SCRATCH/excuse"
	echo "ok $((++count)) $title${excuse:+ # SKIP $excuse}"
}

# long check TITLE COMMAND...: a case for `make test-all`, which sets LONG.
long() {
	if [[ -n ${LONG:-} ]]; then
		"$@"
	else
		skip "$2" long
	fi
}

# skip TITLE REASON
skip() { [[ ! $1 =~ ${ONLY:-.} ]] || echo "ok $((++count)) $1 # SKIP $2"; }

# abandon REASON: ends a case that turns out unable to go on. It counts as skipped.
abandon() {
	echo "$1" >"$SCRATCH/excuse"
	exit 0
}

clean_up_case() {
	local job
	trap - ERR
	for job in $(jobs -p); do { kill "$job" && kill -CONT "$job"; } 2>/dev/null || true; done
	wait 2>/dev/null || true
}

finish() {
	echo "1..$count"
	((failures == 0 && count > 0))
}

fail() {
	echo "$*" >&2
	return 1
}

# `! COMMAND` would not stop a case.
refused() {
	if "$@"; then fail "this should have failed: $*"; fi
}

equal() { [[ $1 == "$2" ]] || fail "got '$1', expected '$2'"; }

# holds EXPRESSION: arithmetic on real numbers. awk would take a word for 0, and pass over a gap.
holds() {
	local number='[-( ]*[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?[ )]*' operator=' ([-+*/<>]|[<>=!]=|&&|\|\|) '
	[[ $1 =~ ^$number($operator$number)+$ ]] || fail "a number is missing from '$1'" || return
	awk "BEGIN { exit !($1) }" || fail "it is not so that $1"
}

# within SECONDS COMMAND...: COMMAND succeeds before long. Only lab is held to the time itself.
within() {
	local limit=$(($1 * 10 * ${PATIENCE:-1})) waited=0 tenths
	shift
	while ((waited < limit)); do
		if "$@" &>/dev/null; then return; fi
		# Each try is dear in an emulator, so a long wait makes fewer.
		tenths=$((1 + waited / 5))
		sleep "$((tenths / 10)).$((tenths % 10))"
		((waited += tenths))
	done
	"$@"
}
