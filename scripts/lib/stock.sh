# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The stock kernel: Debian's own binary from backports, in the layout of kernel.sh.

prepare_stock() {
	local release=$1 dir=$2 version packages
	rm -rf "$dir"
	step "reading Debian's package lists" "$dir.log" refresh_lists
	version=$(package_version "linux-image-$release") ||
		die "$SUITE-backports has no linux-image-$release: check STOCK_RELEASE"
	mapfile -t packages < <(image_packages "$release")
	packages+=("linux-headers-$release" "linux-kbuild-${release%-"$DEBIAN_ARCH"}:amd64"
		"linux-source-$(cut -d. -f1,2 <<<"$release")")
	unpack_packages "$dir" "${packages[@]/%/=$version}"
	step "preparing Rust metadata for $release (once; about 3 minutes)" "$dir.log" \
		in_root env JOBS="$JOBS" "${CROSS[@]}" scripts/prepare-tree "$release" \
		"$dir/files/usr/src/linux-headers-$release" "$dir"/files/usr/src/linux-source-*.tar.xz "$dir/tree"
	rm -r "$dir/files/usr/src"
	link_kernel "$release" "$dir"
}

ensure_stock_kernel() {
	local release=${STOCK_RELEASE:-}
	release=${release/%-amd64/-$DEBIAN_ARCH}
	[[ -n $release ]] || release=$(locked "$CACHE/apt.lock" latest_release "$DEBIAN_ARCH" "$SUITE-backports")
	[[ $release =~ ^[0-9][0-9a-z.+~-]*$ ]] ||
		die "'$release' is not a kernel release, as 'uname -r' prints it"
	KERNEL=$CACHE/stock-$release-$(package_versions rustc bindgen gcc | digest)
	cached "$KERNEL" prepare_stock "$release"
}
