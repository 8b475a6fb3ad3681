# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# What the benchmarks share. PUBLISH=1 has them rewrite their tables and pictures in the manual.

source "$(dirname "${BASH_SOURCE[0]}")/../scripts/lib/environment.sh"
cd "$PROJECT" || exit

# Runs resume under this name, which an edit to the manual does not change.
MPTCP_CC_COMMIT=$(code_version)
export MPTCP_CC_COMMIT

# publish NAME TABLE [PICTURE...]: the table goes below the manual's line `<!-- bench NAME -->`.
publish() {
	local start="/^<!-- bench $1 -->/" command=() name picture
	[[ -n ${PUBLISH:-} ]] || return 0
	for name in SEED SEEDS SETS CC CASE LOAD RTTS TRACES; do [[ -z ${!name:-} ]] || command+=("$name=${!name}"); done
	command+=("make bench-$1")
	printf '\n%s\n\nFrom `%s` at commit %s.\n\n' "$(<"$2")" "${command[*]}" "${MPTCP_CC_COMMIT:0:7}" >"$2.part"
	sed -i -e "$start,/^<!-- end -->/{//!d}" -e "$start r $2.part" Documentation/*.md
	for picture in "${@:3}"; do cp "$picture" Documentation/plots/; done
}

# Whether a table of targets.jq lists no miss.
all_met() { ! grep -q ') |$' "$1"; }
