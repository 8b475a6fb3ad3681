# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Booting a guest. Host and guest talk through files in the directory $EXCHANGE.

KERNEL_REPORT='WARNING:|BUG:|Oops|Kernel panic|Call Trace:|panicked at|blocked for more than|detected stall'
TAINT_OOPS_OR_WARNING=$((1 << 7 | 1 << 9))
# The lab kernel's wall clock starts with 2026.
LAB_EPOCH=1767225600

# make_initramfs NAME MOUNT_POINT...: the guest would spend time, and random numbers, on making those.
make_initramfs() {
	local name=$1 dir=$EXCHANGE/initramfs module index=10 points=("${@:2}")
	mkdir -p "$dir"/{boot-modules,checkout,tmp} "${points[@]/#/$dir}"
	chmod 1777 "$dir/tmp"
	cp "$SYSTEM/usr/bin/busybox" "$PROJECT"/scripts/guest/{init,main} "$dir"
	if [[ $name != lab && $name != debug ]]; then
		while read -r module; do
			cp "$module" "$dir/boot-modules/$((index++))-${module##*/}"
		done < <(in_root modprobe --dirname "${MODULES%/lib/modules}" --set-version "$(<"$KERNEL/release")" \
			--show-depends --all virtio_pci 9pnet_virtio 9p | awk '$1 == "insmod" && !seen[$0]++' |
			sed 's/^insmod //; s/ *$//')
	fi
	in_root sh -c 'cd "$1" && find . | cpio --quiet -o -H newc -R 0:0' - "$dir" >"$EXCHANGE/initrd"
}

# User-Mode Linux hands over between its processes at every system call, which is three times as
# fast on one CPU as across two. Starts MACHINE with a CPU, one that no other guest has if it can.
claim_cpu() {
	local ranges range cpu lock
	IFS=, read -ra ranges < <(sed -n 's/^Cpus_allowed_list:\s*//p' /proc/self/status)
	for cpu in $(for range in "${ranges[@]}"; do seq "${range%-*}" "${range#*-}"; done | shuf); do
		MACHINE=(taskset --cpu-list "$cpu")
		exec {lock}>"$CACHE/cpu-$cpu.lock"
		! flock --nonblock "$lock" || return 0
		exec {lock}>&-
	done
}

build_preload() {
	mkdir -p "$1"
	in_root gcc -O2 -Wall -Werror -shared -fPIC -o "$1/seed.so" "$PROJECT/scripts/guest/seed.c"
}

# Sets MACHINE to the command that boots User-Mode Linux.
lab_machine() {
	local input=$1 memory=$2 seed=$3 preload
	preload=$CACHE/seed-$(source_digest scripts/guest/seed.c)
	cached "$preload" build_preload
	claim_cpu
	# The command line goes into the guest's pool of randomness, so it names no path of the host's.
	MACHINE+=(env LD_PRELOAD=/run/exchange/seed.so MPTCP_CC_SEED="$seed"
		"$KERNEL/image" mem="$memory" initrd=/run/exchange/initrd uml_dir=/tmp rootfstype=ramfs
		transport=hostfs "${BOOT_ARGUMENTS[@]}" con=null "con0=null,fd:3")
	cp "$preload/seed.so" "$EXCHANGE"
	# A person at a shell needs a clock that waits for them.
	if [[ $input == terminal ]]; then
		MACHINE+=("con1=fd:0,fd:1")
	else
		MACHINE+=(time-travel=inf-cpu time-travel-start="$LAB_EPOCH"000000000)
	fi
}

# Sets MACHINE to the command that boots QEMU.
qemu_machine() {
	local name=$1 input=$2 memory=$3 kvm=$4 share=security_model=none,multidevs=remap
	local console="console=ttyS0 no_timer_check tsc=reliable"
	MACHINE=(qemu-system-x86_64)
	if [[ $name == *arm64 ]]; then
		MACHINE=(qemu-system-aarch64 -machine virt -cpu cortex-a76) console=console=ttyAMA0
	fi
	MACHINE+=(-nodefaults -display none -no-reboot -m "$memory"
		-kernel "$KERNEL/image" -initrd "$EXCHANGE/initrd"
		-append "transport=9p $console mitigations=off ${BOOT_ARGUMENTS[*]}"
		-serial "file:${EXCHANGE//,/,,}/console"
		-virtfs "local,path=/,mount_tag=host,readonly=on,$share"
		-virtfs "local,path=/,mount_tag=shared,$share")
	[[ $input != terminal ]] || MACHINE+=(-chardev "stdio,id=shell,signal=off" -serial chardev:shell)
	if ((kvm)); then
		MACHINE+=(-accel kvm -cpu host -smp 2)
	elif [[ $name == debug ]]; then
		# Races need CPUs that really run at once, which rules out the instruction counter.
		MACHINE+=(-accel "tcg,thread=multi" -smp "${DEBUG_CPUS:-2}")
	elif [[ $input != terminal ]]; then
		# One instruction is one nanosecond, and idle time is skipped.
		MACHINE+=(-icount "shift=0,sleep=off")
	fi
}

# A sandbox's first process outlives bwrap, until the kernel has ended all the others.
await_sandbox() {
	local pid state
	pid=$(sed -n 's/.*"child-pid": *\([0-9]*\).*/\1/p' "$EXCHANGE/sandbox")
	while [[ -n $pid ]] && read -r _ _ state _ 2>/dev/null <"/proc/$pid/stat" && [[ $state != Z ]]; do
		sleep 0.01
	done
}

# A guest cannot say that the disk is full, as its words reach us through that disk.
check_space() {
	(($(df -k --output=avail "$1" | tail -n 1) > 1024)) || say "error: the disk that holds $1 is full"
}

# Ends the script with the command's status, unless the guest itself went wrong.
finish_guest() {
	local machine_status=$1 limit=$2 tainted status=125
	tainted=$(cat "$EXCHANGE/tainted" 2>/dev/null || echo 0)
	[[ $(cat "$EXCHANGE/status" 2>/dev/null) == 0 ]] || check_space "$BUILD"
	if grep -aqE "$KERNEL_REPORT" "$EXCHANGE/console" || ((tainted & TAINT_OOPS_OR_WARNING)); then
		grep -aE -m 3 -B 5 -A 70 "$KERNEL_REPORT" "$EXCHANGE/console" >&2 || true
		say "error: the guest's kernel reported a fault"
	elif [[ -s $EXCHANGE/status ]]; then
		exit "$(<"$EXCHANGE/status")"
	elif ((machine_status == 124 || machine_status == 137)); then
		say "error: the guest was stopped after $limit s (see --timeout)"
		status=124
	else
		tail -n 30 "$EXCHANGE/console" "$EXCHANGE/machine" >&2
		say "error: the guest ended before the command did"
	fi
	exit "$status"
}
