# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Our modules, built for one of the test kernels and laid out for modprobe.

# Sets MODULES to the directory that the guest sees as /lib/modules. Needs ensure_kernel.
ensure_modules() {
	local work
	work=$BUILD/$(basename "$KERNEL")
	MODULES=$work/lib/modules
	locked "$work.lock" build_modules "$1" "$work"
	# Several versions of lab share this name.
	ln -sfn "${MODULES#"$BUILD"/}/$(<"$KERNEL/release")/extra" "$BUILD/$1"
}

build_modules() {
	local name=$1 work=$2 sources release tree names
	sources=$(source_digest Kbuild rust/Kbuild.* rust/{laws/src,bindings,tcp,modules} Documentation/example selftests/modules)
	[[ $(cat "$work/sources" 2>/dev/null) != "$sources" ]] || return 0
	rm -f "$work/sources"
	step "building the modules for the $name kernel" "$work.log" \
		in_root make -j"$JOBS" KDIR="$KERNEL/tree" OUT="$work/objects" TEST_MODULES=1 "${CROSS[@]}"

	release=$(<"$KERNEL/release")
	tree=$MODULES/$release
	rm -rf "$tree/extra"
	mkdir -p "$tree/extra"
	sed 's|.*/||; s/\.o$/.ko/' "$work/objects/modules.order" | while read -r module; do
		in_root llvm-strip --strip-debug -o "$tree/extra/$module" "$work/objects/$module"
	done
	# Indexing Debian's modules is slow, and only a new name changes the index.
	names=$(cd "$tree/extra" && echo *.ko)
	if [[ $(cat "$work/indexed" 2>/dev/null) != "$names" ]]; then
		ln -sfn "$KERNEL/modules/kernel" "$tree/kernel"
		cp "$KERNEL"/modules/modules.{order,builtin,builtin.modinfo} "$tree"
		step "indexing the modules" "$work/index.log" in_root depmod --basedir "$work" "$release"
		echo "$names" >"$work/indexed"
	fi
	echo "$sources" >"$work/sources"
}
