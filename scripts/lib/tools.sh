# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The user-space programs. They are static, so that host, guests and remote machines run one file.

TOOLS=$BUILD/bin
TARGET=x86_64-unknown-linux-gnu

# Checkouts share their built dependencies, so the caller must hold $CARGO_TARGET.lock.
in_cargo() {
	# Cargo goes by timestamps, and would take another checkout's crates for this one's.
	if [[ $(cat "$CARGO_TARGET/checkout" 2>/dev/null) != "$PROJECT" ]]; then
		mkdir -p "$CARGO_TARGET"
		rm -rf "$CARGO_TARGET"/{*,*/*}/.fingerprint/mptcp-*
		echo "$PROJECT" >"$CARGO_TARGET/checkout"
	fi
	in_root env RUSTFLAGS=-Ctarget-feature=+crt-static CARGO_BUILD_TARGET=$TARGET \
		CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc CARGO_BUILD_JOBS="$JOBS" cargo "$@"
}

tools_are_current() { [[ $(cat "$TOOLS/.sources" 2>/dev/null) == "$1" ]]; }

ensure_tools() {
	local sources
	ensure_root
	sources=$(source_digest Cargo.toml Cargo.lock netlink operator rust/laws/src rust/model testbed selftests/peer)
	tools_are_current "$sources" || locked "$CARGO_TARGET.lock" build_tools "$sources"
}

build_tools() {
	local sources=$1 tool
	! tools_are_current "$sources" || return 0
	mkdir -p "$TOOLS"
	step "building the testbed and mptcp-cc" "$TOOLS.log" in_cargo build --release --locked -p mptcp-cc -p mptcp-testbed -p mptcp-peer
	for tool in mptcp-cc mptcp-testbed mptcp-peer; do
		# A rename leaves running copies alone.
		cp "$CARGO_TARGET/$TARGET/release/$tool" "$TOOLS/.$tool"
		mv "$TOOLS/.$tool" "$TOOLS/$tool"
	done
	echo "$sources" >"$TOOLS/.sources"
}
