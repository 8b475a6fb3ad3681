# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The user-space programs. They are static, so that host, guests and remote machines run one file.

TOOLS=$BUILD/bin
TARGET=x86_64-unknown-linux-gnu

in_cargo() {
	in_root env RUSTFLAGS=-Ctarget-feature=+crt-static CARGO_BUILD_TARGET=$TARGET \
		CARGO_BUILD_JOBS="$JOBS" cargo "$@"
}

ensure_tools() {
	ensure_root
	locked "$BUILD/bin.lock" build_tools
}

build_tools() {
	local sources tool
	sources=$(source_digest Cargo.toml Cargo.lock rust/laws rust/model testbed selftests/peer)
	[[ $(cat "$TOOLS/.sources" 2>/dev/null) != "$sources" ]] || return 0
	mkdir -p "$TOOLS"
	step "building the testbed" "$BUILD/bin.log" in_cargo build --release --locked --bins
	for tool in mptcp-testbed mptcp-peer; do
		# A rename leaves running copies alone.
		cp "$CARGO_TARGET/$TARGET/release/$tool" "$TOOLS/.$tool"
		mv "$TOOLS/.$tool" "$TOOLS/$tool"
	done
	echo "$sources" >"$TOOLS/.sources"
}
