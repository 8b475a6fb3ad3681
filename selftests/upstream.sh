#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# upstream.sh SCRIPT: one of the kernel's selftests, which scripts/test-upstream has built.
# Under each module it must pass every case that it passes under CUBIC, but for those in upstream-failures.
source "$(dirname "$0")/lib.sh"
load_all
modprobe -a "${SCHEDULERS[@]/#/mptcp_}"
script=$1
cp -r "$SELFTESTS/../build/upstream" "$SCRATCH"
cd "$SCRATCH/upstream/mptcp" || exit
# A rescued subflow outlives its transfer, and its copies would hold up the next case's join.
sed -i 's/^\tlocal dev$/&; sleep 1/' simult_flows.sh
# This case needs data on its first subflow, which our schedulers leave idle if the second seems quicker.
sed -i '/no dup close events/,/run_tests/s/set_userspace_pm $ns2/&; tc -n $ns1 qdisc add dev ns1eth3 root netem delay 20ms/' mptcp_join.sh
# This counts the listeners once, while servers that have just accepted may still be closing theirs.
sed -i 's/^\tlisten_nr=/\tsleep 1\n&/' diag.sh

# The numbers of the cases that pass. The script's namespaces inherit the default algorithm.
passing() {
	sysctl -qw net.ipv4.tcp_congestion_control="${1%+*}"
	cp "$SELFTESTS/../build/upstream/mptcp/mptcp_lib.sh" .
	# With a clock that stands still, a connection could begin before its listener for events had.
	sed -i '/pm_nl_ctl events/{n; s/$/; sleep 0.1/}' mptcp_lib.sh
	# A scheduler is not inherited, so it is set beside the switch that enables MPTCP.
	if [[ $1 == *+* ]]; then
		sed -i "s/sysctl -q net.mptcp.enabled=1/& net.mptcp.scheduler=${1#*+}/" mptcp_lib.sh
		grep -q net.mptcp.scheduler= mptcp_lib.sh
	fi
	"./$script" >"$SCRATCH/$1.log" 2>&1 || true
	grep -E '^not ok' "$SCRATCH/$1.log" >&2 || true
	awk '$1 == "ok" && !/# (SKIP|IGNORE)/ { print $2 }' "$SCRATCH/$1.log" | sort
}

baseline() {
	passing cubic >"$SCRATCH/cubic"
	echo "$(wc -l <"$SCRATCH/cubic") cases pass under cubic"
	test -s "$SCRATCH/cubic" || fail "$(<"$SCRATCH/cubic.log")"
}

# is_expected CONTENDER NUMBER
is_expected() {
	local name contender pattern title
	title=$(grep -E "^ok $2 " "$SCRATCH/cubic.log")
	while read -r name contender pattern; do
		[[ $name != "$script" || ! $1 =~ ^($contender)$ || ! $title =~ $pattern ]] || return 0
	done <"$SELFTESTS/upstream-failures"
	return 1
}

as_good_as_cubic() {
	local number unexpected=()
	passing "$1" >"$SCRATCH/$1"
	for number in $(comm -23 "$SCRATCH/cubic" "$SCRATCH/$1"); do
		is_expected "$1" "$number" || unexpected+=("$number")
	done
	equal "${unexpected[*]}" "" || fail "$(grep -B1 -A1 FAIL "$SCRATCH/$1.log")"
	# That a case is listed for its counters must not excuse a transfer that hung or was damaged.
	refused grep -B3 -E '\[FAIL\] .*(exit code|does not match)' "$SCRATCH/$1.log"
}

ONLY='' VERBOSE=1 check "$script under cubic" baseline
# The other scripts try the path manager and the socket's interfaces, which all modules meet alike.
contenders=(cubic+earliest balia mpbbr mpcubic)
[[ ! $script =~ ^(mptcp_connect|simult_flows) ]] || contenders=("${SCHEDULERS[@]/#/cubic+}" "${ALGORITHMS[@]}")
for cc in "${contenders[@]}"; do VERBOSE=1 check "$script under $cc" as_good_as_cubic "$cc"; done
check "the kernel log is clean" log_is_clean
finish
