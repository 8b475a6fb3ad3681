# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# MPTCP's private header for a tree that lacks it: from the kernel's BTF, or from a source.

PRIVATE_HEADER=net/mptcp/protocol.h
# The structures of that header that we touch, with those inside them.
PRIVATE_STRUCTURES=(mptcp_data_frag mptcp_sock mptcp_subflow_context)

# take_private_header SOURCE DIR: from a directory or an archive.
take_private_header() {
	local new=$2/protocol.new
	mkdir -p "$2"
	if [[ -d $1 ]]; then
		cp "$1/$PRIVATE_HEADER" "$new" || die "KSRC=$1 has no $PRIVATE_HEADER"
	else
		[[ -f $1 ]] || die "KSRC=$1 is neither a directory nor an archive"
		tar -xOf "$(realpath "$1")" --no-anchored --occurrence "$PRIVATE_HEADER" >"$new" ||
			die "KSRC=$1 is no tar archive with $PRIVATE_HEADER"
	fi
	mv "$new" "$2/protocol.h"
}

# make_private_header BTF DIR
make_private_header() {
	local name
	mkdir -p "$2"
	for name in "${PRIVATE_STRUCTURES[@]}"; do pahole -F btf -C "$name" "$1"; done |
		awk -f "$PROJECT/scripts/private-header.awk" >"$2/protocol.new" ||
		die "this kernel's MPTCP is not one that the modules know"
	cmp -s "$2"/protocol.{new,h} || mv "$2"/protocol.{new,h}
}

# Prints the file with the types of the kernel that these headers belong to, if there is one.
btf_of() {
	local file running=''
	command -v pahole >/dev/null || die "install pahole, which reads the kernel's types"
	[[ $(release_of "$1") != "$(uname -r)" ]] || running=/sys/kernel/btf/vmlinux
	for file in "${BTF:-$1/vmlinux}" "${BTF:-$running}"; do
		if pahole -F btf -C mptcp_sock "$file" 2>/dev/null | grep '^struct mptcp_sock' >/dev/null; then
			echo "$file"
			return
		fi
	done
	[[ -z ${BTF:-} ]] || die "BTF=$BTF holds no types of a kernel with MPTCP"
}

# Each member of a structure, with its offset and size.
layout() {
	pahole -F btf --expand_types -C "$2" "$1" 2>/dev/null | grep -oE '[^[:space:]]+; +/\* +[0-9].*' | tr -s ' '
}

# check_layouts OBJECT BTF
check_layouts() {
	local name ours
	pahole --btf_encode_detached "$1.btf" "$1" || die "$1 has no debugging information to check"
	for name in "${PRIVATE_STRUCTURES[@]}"; do
		ours=$(layout "$1.btf" "$name") || die "the header from KSRC has no struct $name"
		diff --label KSRC --label kernel -U1 - <(layout "$2" "$name") <<<"$ours" | sed -n 1,12p >&2 ||
			die "struct $name in KSRC is not this kernel's, and would corrupt its memory; KSRC must be its own source"
	done
}

# check_version SOURCE TREE: all that can be checked for a kernel that has no BTF.
check_version() {
	local makefile ours theirs
	if [[ -d $1 ]]; then
		makefile=$(cat "$1/Makefile")
	else
		makefile=$(tar -xOf "$(realpath "$1")" --wildcards --no-wildcards-match-slash --occurrence '*/Makefile')
	fi || die "KSRC=$1 has no Makefile, which would give its version"
	ours=$(sed -nE 's/^(VERSION|PATCHLEVEL|SUBLEVEL) = //p' <<<"$makefile" | paste -sd.)
	theirs=$(sed -nE 's/^#define LINUX_VERSION_(MAJOR|PATCHLEVEL|SUBLEVEL) //p' \
		"$2/include/generated/uapi/linux/version.h" | paste -sd.)
	[[ $ours == "$theirs" ]] || die "KSRC is Linux $ours, but the kernel is $theirs; KSRC must be its own source"
	say "this kernel has no BTF, so only the version of KSRC is checked; it must have the kernel's patches too"
}
