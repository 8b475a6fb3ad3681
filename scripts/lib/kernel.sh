# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The lab and debug kernels, built from Debian's unpatched 6.12 source.
#
# A kernel's directory in the cache holds:
#   image     what boots
#   tree/     what modules are built against
#   modules/  the kernel's own modules
#   release   its `uname -r`

# Linux stirs the date of its build into its random numbers. Another date would give every seed
# another run than the one that was published.
LAB_BUILD_DATE='Sat Jan  2 05:56:03 UTC 2027'

package_versions() {
	dpkg-query --admindir="$ROOT/var/lib/dpkg" -Wf '${Package} ${Version}\n' "$@"
}

unpack_source() {
	rm -rf "$1"
	mkdir -p "$1"
	step "unpacking the Linux 6.12 source" "$1.log" \
		in_root tar -xf /usr/src/linux-source-6.12.tar.xz -I 'xz -T0' -C "$1" --strip-components=1
}

# Sets SOURCE.
ensure_source() {
	SOURCE=$CACHE/source-$(package_versions linux-source-6.12 | digest)
	cached "$SOURCE" unpack_source
}

# Kconfig drops an option whose dependencies are unmet without a word.
check_config() {
	local dropped
	dropped=$(grep '^CONFIG_' "$1" | grep -vxFf "$2" || true)
	[[ -z $dropped ]] || die "the kernel's configuration lost these options: $dropped"
}

build_kernel() {
	local name=$1 image=$2 dir=$3
	local make=(in_root make -C "$SOURCE" O="$dir/tree" -j"$JOBS" "${KERNEL_FLAGS[@]}"
		KBUILD_BUILD_USER=mptcp-cc KBUILD_BUILD_HOST="$name")
	# What an interrupted build left may be half written.
	rm -rf "$dir"
	mkdir -p "$dir/tree"
	grep -hv "${UNWANTED:-^$}" "$PROJECT"/scripts/config/{common,"$name"}.config >"$dir/wanted.config"
	step "configuring the $name kernel" "$dir.log" \
		"${make[@]}" KCONFIG_ALLCONFIG="$dir/wanted.config" allnoconfig
	check_config "$dir/wanted.config" "$dir/tree/.config"
	step "building the $name kernel (once; several minutes)" "$dir.log" "${make[@]}" all
	step "installing its modules" "$dir.log" "${make[@]}" INSTALL_MOD_PATH="$dir" modules_install
	cp "$dir/tree/include/config/kernel.release" "$dir/release"
	ln -s "lib/modules/$(<"$dir/release")" "$dir/modules"
	ln -s "tree/$image" "$dir/image"
}

# kernel_key NAME PACKAGE...: changes with the packages, the kernel's options and its flags.
kernel_key() {
	{
		package_versions "${@:2}"
		grep -h '^CONFIG_' "$PROJECT"/scripts/config/{common,"$1"}.config
		echo "${KERNEL_FLAGS[@]}"
	} | digest
}

ensure_built_kernel() {
	local name=$1 image=$2
	ensure_source
	KERNEL=$CACHE/$name-$(kernel_key "$name" linux-source-6.12 rustc bindgen gcc clang)
	cached "$KERNEL" build_kernel "$name" "$image"
}

fetch_series() { fetch_source "$(locked "$CACHE/apt.lock" last_version "$1")" "$2"; }

# The lab kernel from a later source. It has no Rust, which halves its build.
ensure_later_lab() {
	[[ $1 =~ ^[0-9]+\.[0-9]+$ ]] || die "LAB_VERSION is a version such as 7.3, not '$1'"
	SOURCE=$CACHE/source-$1
	cached "$SOURCE" fetch_series "$1"
	KERNEL=$CACHE/lab-$1-$(kernel_key lab gcc)
	# The other two have gone from later kernels, or need options that 6.12 lacks.
	UNWANTED='RUST\|PROC_SYSCTL\|NF_FILTER' cached "$KERNEL" build_kernel lab linux
}

# ensure_kernel NAME: sets KERNEL to its directory and KERNEL_FLAGS to its arguments for make.
ensure_kernel() {
	KERNEL_FLAGS=()
	if [[ $1 == *arm64 ]]; then use_arm64; else ensure_root; fi
	case $1 in
	lab)
		KERNEL_FLAGS=(ARCH=um BINDGEN_TARGET=x86_64-linux-gnu KBUILD_BUILD_TIMESTAMP="$LAB_BUILD_DATE")
		if [[ -n ${LAB_VERSION:-} ]]; then ensure_later_lab "$LAB_VERSION"; else ensure_built_kernel lab linux; fi
		;;
	debug)
		# Rust with KASAN needs a kernel built by Clang.
		KERNEL_FLAGS=(LLVM=1)
		ensure_built_kernel debug arch/x86/boot/bzImage
		;;
	stock | arm64) ensure_stock_kernel ;;
	stable | stable-arm64) ensure_stable_kernel "$DEBIAN_ARCH" ;;
	stable-rt) ensure_stable_kernel "rt-$DEBIAN_ARCH" ;;
	[0-9].[0-9] | [0-9].[0-9][0-9]) ensure_past_kernel "$1" ;;
	*) die "unknown kernel '$1': choose lab, stable, stock or debug, or see 'scripts/vm --help'" ;;
	esac
}
