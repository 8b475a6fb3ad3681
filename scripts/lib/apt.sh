# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Fetching Debian's kernel packages, without installing them.

APT_STATE=$CACHE/apt

# debian_apt TOOL ARGUMENT...: the root's APT, with backports and with its state in the cache.
debian_apt() {
	local tool=$1
	shift
	in_root env -C "${APT_DIRECTORY:-/}" "$tool" \
		-o Dir::State::lists="$APT_STATE/lists" -o Dir::Cache="$APT_STATE" \
		-o Dir::Etc::sourcelist="$APT_STATE/sources.list" -o APT::Sandbox::User=root \
		-o APT::Architecture="$DEBIAN_ARCH" -o APT::Architectures="$DEBIAN_ARCH,amd64" "$@"
}

refresh_lists() {
	mkdir -p "$APT_STATE/lists/partial"
	{
		grep -m 1 " $SUITE main" "$ROOT/etc/apt/sources.list"
		backports_source "$ROOT" | sed 'p; s/^deb/deb-src/'
	} >"$APT_STATE/sources.list"
	debian_apt apt-get --error-on=any update
}

package_version() { debian_apt apt-cache show "$1" 2>/dev/null | sed -n 's/^Version: //p' | sed -n 1p | grep .; }

# latest_release FLAVOUR SUITE: the release that the meta-package points at. APT is asked once a week.
latest_release() {
	local record=$APT_STATE/latest-$1-$2
	if [[ -z $(find "$record" -mtime -7 -size +0 2>/dev/null) ]]; then
		if refresh_lists >"$CACHE/apt.log" 2>&1; then
			debian_apt apt-cache depends "linux-image-$1/$2" | sed -n 's/.*Depends: linux-image-//p' >"$record"
		else
			say "cannot read $2 (see $CACHE/apt.log)"
		fi
	fi
	[[ -s $record ]] || die "found no kernel in $2"
	cat "$record"
}

# unpack_packages DIR PACKAGE...
unpack_packages() {
	local dir=$1 deb
	mkdir -p "$dir/debs"
	APT_DIRECTORY=$dir/debs step "downloading $2" "$dir.log" debian_apt apt-get download "${@:2}"
	for deb in "$dir"/debs/*.deb; do in_root dpkg-deb --extract "$deb" "$dir/files"; done
	rm -r "$dir/debs"
}

# The packages that hold a kernel's image and its own modules.
image_packages() {
	echo "linux-image-$1"
	debian_apt apt-cache depends "linux-image-$1" | grep -oP "Depends: \Klinux-(base|binary|modules)-[0-9].*" || true
}

# fetch_source VERSION DIR: with Debian's patches.
fetch_source() {
	rm -rf "$2" "$2.download"
	mkdir -p "$2.download"
	APT_DIRECTORY=$2.download step "downloading the source of Linux $1" "$2.log" debian_apt apt-get source "linux=$1"
	mv "$2.download"/linux-[0-9]* "$2"
	rm -r "$2.download"
}

# The last of a series, such as 6.17, that backports has.
last_version() {
	refresh_lists &>"$CACHE/apt.log" || die "cannot read Debian's package lists (see $CACHE/apt.log)"
	debian_apt apt-cache showsrc linux | sed -n "s/^Version: \($1\..*\)/\1/p" | sort -V | tail -n 1 | grep . ||
		die "$SUITE-backports has no Linux $1"
}

# link_kernel RELEASE DIR
link_kernel() {
	echo "$1" >"$2/release"
	ln -s "files/usr/lib/modules/$1" "$2/modules"
	ln -s "$(find "$2/files" -type f -name 'vmlinuz*' -print -quit)" "$2/image"
}
