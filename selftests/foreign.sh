#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Debian's kernel laid out as other distributions' headers are: with Rust's metadata, and with no
# source. Runs on the host.
source "$(dirname "$0")/ktap.sh"
cd "$SELFTESTS/.." || exit

STOCK=$(scripts/kernel stock)
WORK=$PWD/build/foreign

lay_out() {
	rm -rf "$WORK"
	mkdir -p "$WORK"/{headers,linux/net/mptcp}
	tar -C "$STOCK/tree" -c --exclude='*.rs' --exclude=bindgen_parameters \
		.config Makefile Module.symvers arch include rust scripts tools | tar -C "$WORK/headers" -x
	cp "$STOCK/tree/net/mptcp/protocol.h" "$WORK/linux/net/mptcp"
	tar -C "$WORK" -czf "$WORK/linux.tar.gz" linux
	scripts/vm --kernel stock --share "$WORK" -- cp /sys/kernel/btf/vmlinux "$WORK/btf"
}

build() { scripts/env make KDIR="$WORK/headers" OUT="$WORK/out" algorithms=balia schedulers= "$@"; }

# is_refused MESSAGE VARIABLE...
is_refused() {
	refused build "${@:2}" &>"$SCRATCH/error"
	grep "$1" "$SCRATCH/error" || fail "$(<"$SCRATCH/error")"
	refused compgen -G "$WORK/out/*.ko"
}

# fits ROUTE VARIABLE...
fits() {
	build "${@:2}" 2>&1 | tee "$SCRATCH/said"
	grep "building $1" "$SCRATCH/said"
	scripts/vm --kernel stock -- bash -ec 'source selftests/lib.sh
		insmod "$0/tcp_balia.ko" && two_paths
		start client mptcp-peer send "$V4" --cc balia --seconds 1
		within 3 coupled client balia 2 && wait $!' "$WORK/out"
}

# changed SED_SCRIPT STRUCTURE
changed() {
	sed "$1" "$STOCK/tree/net/mptcp/protocol.h" >"$WORK/linux/net/mptcp/protocol.h"
	is_refused "struct $2 in KSRC is not this kernel's" KSRC="$WORK/linux" BTF="$WORK/btf"
}

# These are another kernel's types.
misplaced() { is_refused 'static assertion failed\|static_assert' BTF="$(scripts/kernel stable)/tree/vmlinux"; }

lay_out
check "without BTF the build says what it lacks" is_refused 'found no BTF.*with KSRC='
check "BTF alone gives modules that work" fits "against the kernel's own" BTF="$WORK/btf"
check "so does the stand-in, when it is asked for" fits "with the stand-in" BTF="$WORK/btf" CRATE=standin
check "a member that BTF puts elsewhere stops the build" misplaced
check "a source is refused if the kernel's BTF is not at hand" is_refused 'found no BTF' KSRC="$WORK/linux"
check "so is a source without the header" is_refused 'has no net/mptcp' KSRC="$WORK/headers" BTF="$WORK/btf"
check "the kernel's own source gives modules that work" fits against KSRC="$WORK/linux.tar.gz" BTF="$WORK/btf"
check "a further member is refused" changed 's/u64\s*write_seq;/u64 extra; &/' mptcp_sock
check "so are two that changed places" changed 's/u64\s*local_key;//; s/u64\s*remote_key;/& u64 local_key;/' mptcp_sock
finish
