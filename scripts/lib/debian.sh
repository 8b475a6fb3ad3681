# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Debian's other kernels, in the layout of kernel.sh. Their modules are built as a user's are, with no
# kernel source and no Rust of the kernel's.

# Debian 13's own kernel, with its headers.
prepare_stable() {
	local release=$1 dir=$2 packages
	rm -rf "$dir"
	step "reading Debian's package lists" "$dir.log" refresh_lists
	mapfile -t packages < <(image_packages "$release"
		debian_apt apt-cache depends "linux-headers-$release" | grep -oE 'linux-headers-\S+')
	unpack_packages "$dir" "${packages[@]}" "linux-kbuild-${release%%-*}:amd64"
	sed -i "s|/usr/src|$dir/files&|" "$dir/files/usr/src/linux-headers-$release/Makefile"
	ln -s "files/usr/src/linux-headers-$release" "$dir/tree"
	link_kernel "$release" "$dir"
}

# What the kernel's own networking modules import, as lines of Module.symvers.
imported_symbols() {
	local module=$1/module.ko packed
	find "$1/modules/kernel/net" -name '*.ko.xz' | while read -r packed; do
		xz -dc "$packed" >"$module"
		if grep -qx CONFIG_MODVERSIONS=y "$1/tree/.config"; then
			modprobe --dump-modversions "$module"
		else
			nm --undefined-only "$module" | awk '{ print "0x00000000\t" $2 }'
		fi
	done | sort -u | awk '{ print $0 "\tvmlinux\tEXPORT_SYMBOL_GPL\t" }'
}

# Backports keeps the image and the source of a past kernel, but not its headers. This makes them.
prepare_past() {
	local dir=$2 tree=$2/tree version release
	version=$(locked "$CACHE/apt.lock" last_version "$1")
	release=$(debian_apt apt-cache pkgnames "linux-image-${version%%-*}+" | sed -n "s/^linux-image-\([^-]*-$DEBIAN_ARCH\)$/\1/p")
	rm -rf "$dir"
	# shellcheck disable=SC2046 # one package to a word
	unpack_packages "$dir" $(image_packages "$release")
	[[ -d $dir/files/usr/lib/modules/$release/kernel ]] ||
		die "backports no longer has the modules of $release; use the lab kernel, with LAB_VERSION=$1"
	link_kernel "$release" "$dir"
	fetch_source "$version" "$tree"
	cp "$(find "$dir/files" -type f -name 'config*' -print -quit)" "$tree/.config"
	step "preparing headers for $release" "$dir.log" in_root sh -ec 'cd "$1"
		scripts/config --disable RUST
		make -j"$2" KERNELRELEASE="$3" olddefconfig modules_prepare
		scripts/extract-vmlinux ../image >vmlinux' - "$tree" "$JOBS" "$release"
	in_root bash -c "$(declare -f imported_symbols); imported_symbols \"\$1\"" - "$dir" >"$tree/Module.symvers"
	rm -rf "${tree:?}"/{Documentation,drivers,fs,net,samples,sound}
}

# ensure_stable_kernel FLAVOUR
ensure_stable_kernel() {
	local release
	release=$(locked "$CACHE/apt.lock" latest_release "$1" "$SUITE")
	KERNEL=$CACHE/stable-$release
	cached "$KERNEL" prepare_stable "$release"
}

ensure_past_kernel() {
	KERNEL=$CACHE/past-$1-$(package_versions gcc | digest)
	cached "$KERNEL" prepare_past "$1"
}
