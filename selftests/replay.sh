#!/bin/bash
# On lab, one seed gives one run. Runs on the host.
source "$(dirname "$0")/ktap.sh"
cd "$SELFTESTS/.." || exit

# RED, loss, the sizes and the ports all draw random numbers.
RUN=(run field --case wifi-lte --cc mpcubic --repeat 1 --set duration=4s --set warmup=1s --set queue=red)

traces() { (cd "$1"/runs/* && sha256sum ./*.csv); }

# same DIRECTORY DIRECTORY
same() {
	equal "$(traces "$1")" "$(traces "$2")"
	cmp "$1/report.html" "$2/report.html"
}

first() {
	scripts/testbed "${RUN[@]}" --out "$SCRATCH/first"
	scripts/testbed "${RUN[@]}" --seed 2 --out "$SCRATCH/other"
	refused equal "$(traces "$SCRATCH/first")" "$(traces "$SCRATCH/other")"
}

# A copy of the checkout, with what it has built, at another depth.
elsewhere() {
	local copy=$SCRATCH/a/deeper/folder
	mkdir -p "$copy/build"
	cp -a Cargo.* Documentation Kbuild netlink operator rust scripts selftests testbed "$copy"
	tar -C build -c --exclude=objects bin "$(basename "$(scripts/kernel lab)")" | tar -C "$copy/build" -x
	for _ in 1 2; do timeout 100 sh -c 'while :; do :; done' & done
	MPTCP_CC_COMMIT=$(scripts/env jq -r '.runs[0].commit' <"$SCRATCH/first/results.json") \
		env -C "$copy" scripts/testbed "${RUN[@]}"
	same "$SCRATCH/first" "$copy/results/field-1"
	equal "$(suite "$copy")" "$(suite .)"
}

# The clock and the random numbers at the end of a selftest.
suite() {
	env -C "$1" scripts/vm --seed 5 -- bash -c \
		'ONLY=backup selftests/coupling.sh; date +%s.%N; cat /proc/sys/kernel/random/uuid' | grep -A 9 '^ok 1'
}

# The guest's random numbers depend on this text, so the published runs do.
build_date() { equal "$(scripts/vm -- uname -v)" "#1 Sat Jan  2 05:56:03 UTC 2027"; }

captured() {
	local packets
	scripts/testbed "${RUN[@]}" --capture --out "$SCRATCH/captured"
	same "$SCRATCH/first" "$SCRATCH/captured"
	# A data packet takes 96 bytes of the file, and an ACK no more.
	packets=$(scripts/env jq '.runs[0].data_packets' <"$SCRATCH/captured/results.json")
	holds "$(stat -c %s "$SCRATCH"/captured/runs/*/s.pcap) > 96 * $packets"
}

# command_in FILE
command_in() { sed -n 's/^replay: //p' "$1" | grep .; }

missed_expectation() {
	sed 's/40 Mbit"/400 Mbit"/' Documentation/example/phone.toml >"$SCRATCH/it's.toml"
	refused scripts/testbed run "$SCRATCH/it's.toml" --cc lia --repeat 1 --seed 7 --set queue=red --scale 4 \
		--out "$SCRATCH/missed" 2>"$SCRATCH/error"
	refused eval "$(command_in "$SCRATCH/error") --out \"\$SCRATCH/again\""
	same "$SCRATCH/missed" "$SCRATCH/again"
}

failed_suite() {
	LONG='' RESUME='' SEED=3 ONLY='no such case' LOGS=$SCRATCH refused scripts/test lab:loading >"$SCRATCH/said"
	equal "$(command_in "$SCRATCH/said")" "SEED=3 ONLY='no such case' scripts/test lab:loading"
}

worst_case() {
	scripts/testbed random --sets 1 --load voice --cc mpcubic --out "$SCRATCH/random" | grep '^| voice | `mpcubic` | 0\.'
	scripts/testbed run "$SCRATCH/random/worst/voice-1.toml" --cc mpcubic --out "$SCRATCH/worst"
	cmp "$SCRATCH"/{random,worst}/runs/*mpcubic*/timings.csv
}

check "another seed gives another run" first
check "the same seed gives the same bytes, in another folder and on a busy machine" elsewhere
check "every build of the kernel bears the same date" build_date
check "a capture shows that same run" captured
check "a missed expectation prints the command that replays it" missed_expectation
check "so does a failed suite" failed_suite
check "the random benchmark's worst case replays" worst_case
finish
