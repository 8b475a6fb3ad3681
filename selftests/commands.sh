#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# scripts/vm, scripts/testbed and the build's refusals, as a user meets them. Runs on the host.
source "$(dirname "$0")/ktap.sh"
cd "$SELFTESTS/.." || exit

TINY=(shared-bottleneck --cc lia --scale 20 --set duration=6s)

status_of() { "$@" >&2 && echo 0 || echo $?; }

# summary DIRECTORY FILTER
summary() { scripts/env jq -r "$2" <"$1/results.json"; }

nothing_left() { refused pgrep -f -- "$SCRATCH"; }

vm_basics() {
	mkdir "$SCRATCH/with space"
	equal "$(status_of scripts/vm --share "$SCRATCH/with space" -- \
		sh -c 'id -u >"$1/id"; exit 7' - "$SCRATCH/with space")" 7
	equal "$(<"$SCRATCH/with space/id")" 0
	equal "$(echo 'echo out; echo err >&2' | scripts/vm 2>/dev/null)" out
}

vm_failures() {
	equal "$(status_of scripts/vm --timeout 3 --share "$SCRATCH" -- sh -c 'while :; do :; done')" 124
	nothing_left
	equal "$(status_of scripts/vm -- sh -c 'echo "<4>WARNING: planted" >/dev/kmsg')" 125
}

# unfit SED_SCRIPT MESSAGE [VARIABLE]: a kernel with this change to its configuration is refused.
unfit() {
	local tree=build/unfit.$$
	mkdir -p "$tree"
	sed "$1" "$(scripts/kernel lab)/tree/.config" >"$tree/.config"
	refused scripts/env make KDIR="$tree" OUT="$tree/out" "${@:3}" 2>"$SCRATCH/error"
	rm -r "$tree"
	grep "$2" "$SCRATCH/error" || fail "$(<"$SCRATCH/error")"
}

merge() {
	scripts/testbed run "${TINY[@]}" --repeat 1 --seed 1 --out "$SCRATCH/a"
	scripts/testbed run "${TINY[@]}" --repeat 2 --seed 1 --out "$SCRATCH/b"
	scripts/testbed report "$SCRATCH"/{a,b} --out "$SCRATCH/both"
	equal "$(summary "$SCRATCH/both" '[.version, .summary[0].runs, .runs[].seed] | @csv')" 1,2,1,2
	equal "$(find "$SCRATCH/both" -name subflows.csv | wc -l)" 2
}

one_finished() { compgen -G "$SCRATCH/cut/runs/*/run.json"; }

interrupted() {
	local status=0 first
	scripts/testbed run "${TINY[@]}" --repeat 4 --jobs 1 --out "$SCRATCH/cut" &
	within 120 one_finished
	kill $!
	wait $! || status=$?
	equal "$status" 130
	nothing_left
	first=$(summary "$SCRATCH/cut" '.runs[0].wall_seconds')
	scripts/testbed run "${TINY[@]}" --repeat 3 --out "$SCRATCH/cut" --resume 2>"$SCRATCH/said"
	grep -q 'seed 1: already done' "$SCRATCH/said" || fail "$(<"$SCRATCH/said")"
	equal "$(summary "$SCRATCH/cut" '"\(.runs | length) \(.runs[0].wall_seconds)"')" "3 $first"
}

# The open file stands for a program that is still running when a build replaces it.
replaced() {
	local program
	cp build/bin/mptcp-testbed "$SCRATCH/testbed"
	exec {program}<"$SCRATCH/testbed"
	rm "$SCRATCH/testbed"
	MPTCP_CC_PROJECT=$PWD refused "/dev/fd/$program" run "${TINY[@]}" --out "$SCRATCH/replaced" 2>"$SCRATCH/error"
	grep 'rebuilt or replaced' "$SCRATCH/error" || fail "$(<"$SCRATCH/error")"
}

text_stays_text() {
	sed 's|^title.*|title = "<script>\&"|; s/40 Mbit"/400 Mbit"/' Documentation/example/phone.toml >"$SCRATCH/odd.toml"
	equal "$(status_of scripts/testbed run "$SCRATCH/odd.toml" --cc lia --repeat 1 --out "$SCRATCH/odd")" 1
	grep -q '&lt;script&gt;&amp;.*Missed\.' "$SCRATCH/odd/report.html"
	refused grep -E '<script|(src|href)="[^#]' "$SCRATCH/odd/report.html"
}

released_results() {
	cp -r selftests/formats/results-1 "$SCRATCH/old"
	scripts/testbed report "$SCRATCH/old"
	equal "$(summary "$SCRATCH/old" .)" "$(summary selftests/formats/results-1 .)"
	grep -q 'queueing delay' "$SCRATCH/old/report.html"
}

page() {
	cp -r selftests/formats/results-1 "$SCRATCH/paged"
	printf '%s\n' '<!-- table phone before after -->' stale '<!-- end -->' '<!-- table other x -->' kept '<!-- end -->' >"$SCRATCH/page.md"
	scripts/testbed report "$SCRATCH/paged" --page "$SCRATCH/page.md"
	grep -Fx '| interval=1s | `hmptcp` | 47.8 | 8.44 |' "$SCRATCH/page.md"
	equal "$(grep -xE 'stale|kept' "$SCRATCH/page.md")" kept
}

# The results hold the trace, so they run again without its file.
run_again() {
	cp selftests/scenarios/{applications.toml,steps.csv} "$SCRATCH"
	scripts/testbed run "$SCRATCH/applications.toml" --case csv --out "$SCRATCH/first"
	rm "$SCRATCH"/{applications.toml,steps.csv}
	scripts/testbed run "$SCRATCH/first" --out "$SCRATCH/again"
	equal "$(summary "$SCRATCH/again" '.summary[0].mean | round')" 4
}

own_links() {
	scripts/testbed compare 8mbit/10ms 2mbit:1mbit/20ms/100ms --load bulk,outage --cc lia --repeat 1 \
		--out "$SCRATCH/own" | tee "$SCRATCH/table"
	# Ten megabits against eight, less MPTCP's options.
	grep -E '^ +lia +9\.[0-9]+ +1\.2[0-4] ' "$SCRATCH/table"
	equal "$(tail -n 1 "$SCRATCH/table")" "    sudo mptcp-cc enable lia"
	grep -qE '</h1><div class="scroll"><svg.*>lia<' "$SCRATCH/own/report.html"
	grep -q 'share within it' "$SCRATCH/own/report.html"
	scripts/testbed check "$SCRATCH/own/compare.toml"
}

copied_scenario() {
	scripts/testbed show field >"$SCRATCH/mine.toml"
	scripts/testbed check "$SCRATCH/mine.toml" --case cellular-video | grep 'is valid'
}

in_shell() {
	echo 'ip netns exec s1 sysctl -n net.ipv4.tcp_congestion_control; ip netns exec s1 ping -c 1 198.19.0.4' |
		scripts/testbed shell shared-bottleneck --cc olia | tee "$SCRATCH/shell"
	grep -x olia "$SCRATCH/shell"
	grep -E 'time=(19|20)\.[0-9] ms' "$SCRATCH/shell"
}

own_algorithms() {
	local fixed=(scripts/testbed check shared-bottleneck --set flow.mptcp.cc=lia)
	"${fixed[@]}" | grep 'valid: 30 s under lia$'
	refused "${fixed[@]}" --cc cubic 2>"$SCRATCH/error"
	grep 'every flow has its own' "$SCRATCH/error"
}

groups() {
	scripts/testbed groups Documentation/example/office.toml |
		grep -Fx 'net.mptcp_cc.nmcc.group = 0 dev:ppp0=1 dev:ppp1=1 dev:wwan0=3'
}

gaps() {
	local expression
	holds "(1 + 2.5) * -2 < 1e-3 && 4 == 4"
	for expression in 'null < 1' ' < 1' '1 <  * 2' '1 > 0 && true' '1 2 > 3' '2 < 1'; do refused holds "$expression"; done
}

mistyped_scheduler() {
	local command
	for command in run check; do
		refused scripts/testbed "$command" field --cc cubic+earlist 2>"$SCRATCH/error"
		grep 'unknown packet scheduler `earlist`; did you mean `earliest`' "$SCRATCH/error"
	done
}

# What `make test-all` and the benchmarks resume under.
version_follows_code() {
	local file before
	mkdir "$SCRATCH/copy"
	cp -r Cargo.* Kbuild README.md netlink operator rust scripts testbed "$SCRATCH/copy"
	cd "$SCRATCH/copy"
	git init -q
	source scripts/lib/common.sh
	for file in Cargo.lock netlink/Cargo.toml operator/Cargo.toml testbed/Cargo.toml rust/Kbuild.rules README.md; do
		before=$(code_version)
		echo >>"$file"
		if [[ $file == *.md ]]; then equal "$(code_version)" "$before"; else refused equal "$(code_version)" "$before"; fi
	done
}

check "the suites do not take a missing figure for 0" gaps
check "a mistyped scheduler is refused before any run" mistyped_scheduler
check "vm passes on output and status, and shares a directory" vm_basics
check "vm fails on a time-out or a kernel warning, and leaves nothing" vm_failures
check "a kernel without Rust is refused its own crate" unfit /CONFIG_RUST=/d 'without Rust' CRATE=kernel
check "a kernel that is too old is refused" unfit '3s/ 6\.12/ 6.8/' 'Linux 6.8 is too old'
check "so is a mitigation that cannot be matched" unfit '$a CONFIG_CFI_CLANG=y' 'control-flow integrity'
check "a kernel without MPTCP is refused" unfit /CONFIG_MPTCP=/d 'without MPTCP'
check "a wrong rustc is refused" unfit 's/"rustc 1/"rustc 0/' 'built by rustc 0.* but this is rustc 1' CRATE=kernel
check "report merges directories and counts a run once" merge
check "an interrupted run keeps what finished, and resumes" interrupted
check "a testbed that is replaced while it runs says so" replaced
check "a missed expectation fails, and a title stays text" text_stays_text
check "results of format 1 open whole" released_results
check "report rewrites a page's table, and keeps one that it has no runs for" page
check "a directory of results runs again by itself" run_again
check "compare needs only rates and round trips" own_links
check "a bundled scenario can be copied" copied_scenario
check "shell leaves the user in the topology" in_shell
check "a run is never named after an algorithm that no flow uses" own_algorithms
check "groups prints an operator's rules" groups
check "an edit to any program keeps old runs from being resumed" version_follows_code
finish
