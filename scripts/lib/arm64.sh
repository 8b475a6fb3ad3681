# shellcheck shell=bash disable=SC2034 # other scripts use these names
# SPDX-License-Identifier: GPL-2.0
# Debian's arm64 kernel as a guest. It is cross-built in a root of its own, which no other guest needs.

# What the suites run.
ARM64_PROGRAMS=bash,busybox-static,coreutils,dash,diffutils,ethtool,findutils,grep,iproute2,jq,kmod,mawk,mount,nftables,procps,sed,util-linux

# The packages are only unpacked, as this machine cannot run their scripts.
unpack_arm64_system() {
	local dir=$1
	bootstrap "$dir" "$ARM64_PROGRAMS" --variant=extract --architectures=arm64
	as_root chown -hR "$(id -u):$(id -g)" "$dir"
	mkdir -p "$dir/usr/lib/modules"
	ln -s mawk "$dir/usr/bin/awk"
}

# Points everything that follows at arm64.
use_arm64() {
	DEBIAN_ARCH=arm64
	CROSS=(ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-)
	TARGET=aarch64-unknown-linux-gnu TOOLS=$BUILD/bin-arm64 APT_STATE=$CACHE/apt-arm64
	choose_root packages arm64.packages
	ensure_root
	SYSTEM=$CACHE/system-arm64-$SUITE-$(digest <<<"$ARM64_PROGRAMS")
	cached "$SYSTEM" unpack_arm64_system
}

unpack_emulator() {
	step "reading Debian's package lists" "$1.log" refresh_lists
	unpack_packages "$1" qemu-user:amd64
}

# emulate_arm64 COMMAND...: as root, and with arm64 programs able to run. Needs use_arm64.
emulate_arm64() {
	cached "$CACHE/qemu-user" unpack_emulator
	as_root "$PROJECT/scripts/with-arm64" "$CACHE/qemu-user/files/usr/bin/qemu-aarch64" \
		env EMULATES_ARM64=1 MPTCP_CC_CACHE="$CACHE" "$@"
}
