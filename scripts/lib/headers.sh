# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Turning Debian's kernel headers into a tree that can build Rust modules, once for each kernel.

SYSTEM_CACHE=/var/cache/mptcp-cc

# The `uname -r` of the kernel that a tree or its headers belong to.
release_of() {
	sed -n 's/^#define UTS_RELEASE "\(.*\)"/\1/p' "$1/include/generated/utsrelease.h" 2>/dev/null | grep . ||
		die "$1 holds no prepared kernel; install its headers, or name a tree with KDIR="
}

# The version of the package that these headers came from. Fails if they came from none.
headers_package() {
	dpkg-query -Wf '${Version}' "$(basename "$(realpath "$1")")" 2>/dev/null | grep .
}

source_package() { echo "linux-source-$(release_of "$1" | cut -d. -f1,2)"; }

source_is_installed() {
	[[ -f /usr/src/$(source_package "$1").tar.xz &&
		$(dpkg-query -Wf '${Version}' "$(source_package "$1")" 2>/dev/null) == "$(headers_package "$1")" ]]
}

# Only CRATE=kernel lets a build download anything.
can_prepare_headers() { headers_package "$1" >/dev/null && { [[ ${CRATE:-} == kernel ]] || source_is_installed "$1"; }; }

# Sets PREPARED.
ensure_prepared_headers() {
	local base=$CACHE/headers release old
	((EUID != 0)) || base=$SYSTEM_CACHE
	release=$(release_of "$1")
	for old in "$base"/*/headers; do
		[[ ! -L $old || -e $old/.config ]] || rm -rf "${old%/headers}"{,.lock,.log}
	done
	PREPARED=$base/$release-$(headers_package "$1" | digest)
	cached "$PREPARED" prepare_headers "$1" "$release"
	PREPARED+=/tree
}

prepare_headers() {
	local headers=$1 release=$2 dir=$3 version package tarball
	version=$(headers_package "$headers")
	package=$(source_package "$headers")
	tarball=/usr/src/$package.tar.xz
	rm -rf "$dir"
	mkdir -p "$dir/download"
	ln -s "$headers" "$dir/headers"
	if ! source_is_installed "$headers"; then
		say "downloading $package $version, since Debian's headers lack the Rust metadata"
		env -C "$dir/download" apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$package=$version" >&2 ||
			die "cannot get the source of $release; install it with 'apt install $package=$version'"
		dpkg-deb --extract "$dir"/download/*.deb "$dir/download"
		tarball=$dir/download$tarball
	fi
	step "preparing Rust metadata for $release (once; about 3 minutes)" "$dir.log" \
		env -u MAKEFLAGS -u KERNELRELEASE JOBS="$JOBS" \
		"$PROJECT/scripts/prepare-tree" "$release" "$headers" "$tarball" "$dir/tree"
	rm -r "$dir/download"
}
