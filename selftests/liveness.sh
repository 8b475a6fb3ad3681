#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# liveness.sh [ROUNDS]: under any packet scheduler every transfer finishes, with every byte right.
# The client has it by name, and the server from its law.
source "$(dirname "$0")/lib.sh"
load_all
modprobe -a "${SCHEDULERS[@]/#/mptcp_}" mptcp_chaos tcp_bbr

ROUNDS=${1:-1}
CONTROLS=cubic,bbr,wutcp,mpbbr
READER=()
SCHEDULER=earliest
# The debug kernel runs in real time, in an emulator, and 3 Mbit/s in all take both its CPUs.
[[ $MPTCP_CC_KERNEL != debug ]] || SLOWNESS=10

# shape PATH [NETEM]: the paths differ in rate and in delay, with neither in order.
shape() {
	local side
	for side in client server; do
		tc -n "$side" qdisc change dev "path$1" root netem rate "$(((1 + $1 * 3 % 5) * 1000 / ${SLOWNESS:-1}))kbit" \
			delay "$((2 + $1 * 37 % 60))ms" limit 100 loss "${2:-0.3%}"
	done
}

# ready PATHS [SYSCTL...]
ready() {
	local path side
	network "$1"
	for ((path = 1; path <= $1; path++)); do
		shape "$path"
		((path == 1)) || endpoint "$path"
	done
	for side in client server; do "$side" sysctl -qw net.ipv4.tcp_wmem='4096 16384 65536' "${@:2}"; done
	client sysctl -qw net.mptcp.scheduler="$SCHEDULER"
	serve --cc balia "${READER[@]}"
}

# transfers SECONDS [OPTION...]: a connection up for each control until `all_finish`, and one down for that long.
transfers() {
	keep_sending "$V4" --rotate $CONTROLS --connections 4 --parallel 4 "${@:2}"
	UP=$SENDER
	start client mptcp-peer send "$V4" --download --seconds "$(($1 + ${SLOWNESS:-0}))" "${READER[@]}"
	DOWN=$!
}

have_ended() { ! kill -0 "$UP" && ! kill -0 "$DOWN"; } 2>/dev/null

# Every byte is acknowledged, and the kernel is repeating a DATA_FIN, in which a scheduler has no part.
# See Documentation/kernel-faults.md.
lacks_only_data_fin() {
	local socket owed repeats=0
	while read -r socket; do
		[[ $socket =~ write_seq:([0-9]+)\ snd_una:([0-9]+) ]] || return 1
		owed=$((BASH_REMATCH[1] - BASH_REMATCH[2]))
		((owed != 0)) || continue
		[[ $owed == 1 && $socket == *retransmits:* ]] || return 1
		repeats=1
	done < <(client ss -HMniO && server ss -HMniO)
	((repeats))
}

all_finish() {
	rm "$SCRATCH/sending"
	if ! PATIENCE=1 within 100 have_ended; then
		! lacks_only_data_fin || abandon "the kernel's receiver overlooked a DATA_FIN"
		fail "$(client cat "/proc/net/mptcp_sched_$SCHEDULER"; client ss -Mtin; server ss -Mtin)"
	fi
	wait "$UP"
	wait "$DOWN"
	kill -0 "$SERVER"
}

# have_joined PATHS: every transfer has a subflow on each, at both ends, as a handshake may not survive
# an outage. In a slow guest the download may be over.
have_joined() {
	local running=5
	kill -0 "$DOWN" || running=4
	(($(client grep -c regular "/proc/net/mptcp_sched_$SCHEDULER") >= running * $1)) &&
		(($(server grep -c regular /proc/net/mptcp_sched_balia) >= running * $1))
}

# outages PATHS SEED [SYSCTL...]: paths fail and return at random, and in the end all but one die.
outages() {
	local step path survivor
	ready "$1" "${@:3}"
	RANDOM=$2
	transfers 6
	within 6 have_joined "$1"
	for ((step = 0; step < 12; step++)); do
		path=$((1 + RANDOM % $1))
		case $((RANDOM % 5)) in
		0 | 1) shape "$path" 100% ;;
		2) ip -n server link set "path$path" down ;;
		*) ip -n server link set "path$path" up && shape "$path" ;;
		esac
		sleep "0.$((RANDOM % 5))5"
	done
	survivor=$((1 + RANDOM % $1))
	for ((path = 1; path <= $1; path++)); do shape "$path" 100%; done
	ip -n server link set "path$survivor" up
	shape "$survivor"
	all_finish
	kill "$SERVER"
}

many_outages() {
	local seed
	for ((seed = SEED; seed < SEED + ROUNDS; seed++)); do
		echo "seed $seed"
		outages "$1" "$seed" "${@:2}"
	done
}

# The kernel queues a closed subflow's data again, on top of what rescues have queued.
closing_in_a_rescue() {
	local round
	ready 3
	transfers 6
	within 6 have_joined 3
	for round in 1 2 3 4; do
		shape 2 100%
		shape 3 100%
		sleep "0.$((round + 1))"
		ip -n client mptcp endpoint delete id 3
		shape 3
		endpoint 3
		shape 2
		sleep 0.8
	done
	all_finish
}

# A 6.12 receiver whose fixed buffer is full of data out of order wakes no reader; see Documentation/kernel-faults.md.
allow_for_full_receiver() { [[ $(uname -r) != 6.12.* ]] || READER=(--read-again); }

zero_windows() {
	local reader
	allow_for_full_receiver
	ready 3 net.ipv4.tcp_rmem='4096 32768 65536'
	transfers 5
	within 6 have_joined 3
	for reader in "$SERVER" "$DOWN"; do
		kill -STOP "$reader" || continue
		sleep "$((2 + ${SLOWNESS:-0} / 2))"
		kill -CONT "$reader"
	done
	all_finish
	holds "$(counter server TcpExtTCPToZeroWindowAdv) > 0"
}

tiny_buffers() {
	allow_for_full_receiver
	ready 3 net.ipv4.tcp_{r,w}mem='4096 4096 4096'
	transfers 3
	sleep 1
	shape 2 100%
	sleep 2
	all_finish
}

checksums() {
	many_outages 3 net.mptcp.checksum_enabled=1
	equal "$(counter server MPTcpExtDataCsumErr) $(counter client MPTcpExtDataCsumErr)" "0 0"
}

fallback() {
	ready 2
	strip_option "$1"
	transfers 1
	sleep 1
	all_finish
	equal "$(counter server MPTcpExtMPJoinAckRx)" 0
}

corners() {
	local cc
	ready 2
	for cc in cubic balia mpbbr; do client mptcp-peer lifecycle "$V4" "$cc"; done
	transfers 2 --switch balia,cubic,mpbbr,olia,bbr
	sleep 2
	all_finish
	client sysctl -qw net.mptcp.scheduler=default
	transfers 2 --switch balia,cubic,mpbbr,olia,bbr
	sleep 2
	all_finish
}

namespace_deleted() {
	ready 3
	transfers 600
	within 6 have_joined 3
	shape 2 100%
	sleep 0.2
	remove_network
	kill "$UP" "$DOWN" "$SERVER"
	within 150 is_unused mptcp_earliest
}

# A socket cannot be made in the instant that its scheduler unloads, so some transfers fail.
unloading() {
	local round unloaded=0
	ready 2
	while :; do
		client mptcp-peer send "$V4" --bytes 30000 --ending reset || true
		# A closed socket lives until its data is delivered, and the pause is for the time after that.
		while [[ $(client ss -HMa) ]]; do sleep 0.02; done
		sleep "$((${SLOWNESS:-1}))e-1"
	done &>/dev/null &
	for ((round = 0; unloaded < 3 && round < 300; round++)); do
		if rmmod mptcp_earliest; then
			unloaded=$((unloaded + 1))
			insmod "$MODULES/mptcp_earliest.ko"
			sleep 0.3
		fi
		sleep 0.03
	done
	equal "$unloaded" 3
	client mptcp-peer send "$V4" --bytes 300000
}

for paths in 1 2 3 8; do check "random outages on $paths paths" many_outages "$paths"; done
check "the same with DSS checksums" checksums
check "a subflow closes in the middle of a rescue" closing_in_a_rescue
check_full_buffer "zero windows" zero_windows
check_full_buffer "tiny buffers" tiny_buffers
check "fallback at the SYN" fallback 'tcp flags syn'
check "fallback after it" fallback 'tcp flags & syn == 0'
check "listeners, disconnects and changes of TCP_CONGESTION" corners
# The engine is the same for all, so most of this is for the policy that chooses at random.
for SCHEDULER in "${SCHEDULERS[@]}" chaos; do
	[[ $SCHEDULER != earliest ]] || continue
	check "$SCHEDULER: random outages" many_outages 3
	[[ $SCHEDULER == chaos || -n ${LONG:-} ]] || continue
	check "$SCHEDULER: a subflow closes in the middle of a rescue" closing_in_a_rescue
	check_full_buffer "$SCHEDULER: zero windows" zero_windows
	check_full_buffer "$SCHEDULER: tiny buffers" tiny_buffers
	check "$SCHEDULER: fallback" fallback 'tcp flags & syn == 0'
done
SCHEDULER=earliest
check "a namespace is deleted in the middle of a rescue" namespace_deleted
check "it unloads and loads while connections come and go" unloading
check "the kernel log is clean" log_is_clean
finish
