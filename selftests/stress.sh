#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Lifetimes and races, for all the modules. The debug kernel watches; the lab kernel adds numbers.
#
# To see the checkers work, plant a fault at the end of `Member::drop` in seats.rs, and run
# ONLY='parked|leaked' make test-debug. KASAN reports a read of the freed group, and kmemleak an unfreed seat.
source "$(dirname "$0")/lib.sh"
# One law for each way through the bindings: plain, with scatter, with the detector, and with ECN.
KINDS=(eutcp mmptcp mpbbr mpcubic odctcp)
[[ $MPTCP_CC_KERNEL == lab || -n ${LONG:-}${1:-} ]] || ALGORITHMS=("${KINDS[@]}")
load_all
ALL_MODULES=("${ALGORITHMS[@]/#/tcp_}" "${SCHEDULERS[@]/#/mptcp_}" mptcp_chaos)
modprobe -a "${ALL_MODULES[@]}"

ALL=$(IFS=, && echo "${ALGORITHMS[*]}")
LAWS=${#ALGORITHMS[@]}
FAST='rate 20mbit delay 2ms limit 200'
DEBUG=/sys/kernel/debug
SHORT=10000
# For the cases that take the laws in turn.
IN_TURN=("${ALGORITHMS[@]}")
# The debug kernel runs in real time, in an emulator.
if [[ $MPTCP_CC_KERNEL == debug ]]; then
	SLOWNESS=10 SHORT=${LONG:+900} IN_TURN=("${KINDS[@]}")
	SHORT=${SHORT:-100}
	mount -t debugfs none $DEBUG
	echo scan=off >$DEBUG/kmemleak
fi

# Marks as well as drops, and a server that negotiates ECN, so that odctcp does not fall back.
ready() {
	local path
	network "${1:-2}" "$FAST loss ${2:-0.1%} ecn"
	for ((path = 2; path <= ${1:-2}; path++)); do endpoint "$path"; done
	# Small buffers drain soon after a case is over.
	client sysctl -qw net.ipv4.tcp_wmem='4096 16384 65536'
	serve --cc odctcp
}

# each OPTION...: one connection for each algorithm, all at once.
each() { client mptcp-peer send "$V4" --rotate "$ALL" --connections "$LAWS" --parallel "$LAWS" "$@"; }

# while_running FUNCTION COMMAND...: FUNCTION repeats until COMMAND is done. The server must survive.
while_running() {
	local disturbance flag
	flag=$(mktemp -p "$SCRATCH")
	# A virtual clock stands still for a loop that never sleeps.
	(while [[ -e $flag ]]; do "$1"; sleep 0.1; done) &
	disturbance=$!
	"${@:2}"
	rm "$flag"
	wait "$disturbance"
	kill -0 "$SERVER"
}

toggle_endpoint() {
	endpoint 3
	sleep "${SLOWNESS:-1}e-1"
	ip -n client mptcp endpoint delete id 3
	sleep "${SLOWNESS:-1}e-1"
}

# churn CONNECTIONS ALGORITHMS
churn() {
	network 3 "$FAST"
	endpoint 2
	serve --cc "${2%%,*}"
	while_running toggle_endpoint client mptcp-peer send "$V4" --rotate "$2" --connections "$1" \
		--parallel 16 --bytes 2000 --await-join
	counter server MPTcpExtMPJoinAckRx
	holds "$(counter server MPTcpExtMPJoinAckRx) > 0"
	[[ $MPTCP_CC_KERNEL != lab ]] || holds "$(counter server MPTcpExtMPJoinAckRx) > $1 / 2"
}

flap() {
	ip -n server link set path2 down
	sleep 0.5
	ip -n server link set path2 up
	sleep 0.5
}

flapping() {
	ready
	while_running flap each --seconds 4
}

in_flight() {
	ready 2 1%
	each --bytes 100000 --ending close
	each --bytes 100000 --ending reset
	kill -0 "$SERVER"
}

corners() {
	local cc
	ready
	for cc in "${IN_TURN[@]}"; do client mptcp-peer lifecycle "$V4" "$cc"; done
	each --switch "$ALL,cubic" --bytes 170000
}

fast_open() {
	network 2 "$FAST"
	endpoint 2
	# Data in every SYN, with no cookie needed.
	client sysctl -qw net.ipv4.tcp_fastopen=5
	server sysctl -qw net.ipv4.tcp_fastopen=$((0x602))
	serve --cc eutcp
	each --fastopen --bytes 50000
	holds "$(counter server TcpExtTCPFastOpenPassive) == $LAWS"
}

stripped() {
	ready
	strip_option "$1"
	each --bytes 30000
	holds "$(server nstat -asz | awk -v laws="$LAWS" '/MPTcpExt.*(Fallback|MPCapableSYNRX)/ { n += /SYNRX/ ? laws - $2 : $2 } END { print n }') >= $LAWS"
}

# The kernel's path manager allows eight beside the first.
most_subflows() {
	local cc
	ready 9
	start client mptcp-peer send "$V4" --rotate "$ALL" --connections "$LAWS" --parallel "$LAWS" --seconds 600 --pause 1
	for cc in "${ALGORITHMS[@]}"; do within 10 has_subflows "$cc" 9; done
	kill $!
	client mptcp-peer send "$V4" --cc odctcp --switch "$ALL" --bytes 600000
}

has_subflows() { equal "$(subflows client "$1" | wc -l)" "$2"; }

write_and_read() {
	local value=$((RANDOM % 2))
	# -e passes over the laws that a short run has not loaded.
	client sysctl -eqw net.mptcp_cc.{wutcp,hmptcp}.omega="1/m dev:path2=0.$((RANDOM + 1))" \
		net.mptcp_cc.eutcp.gamma="1 src:10.0.1.1=1.$value" net.mptcp_cc.{nmcc,mpcubic}.group="detect dev:path1=$value" \
		net.mptcp_cc.holnet.max_rate="0 dport:5000=${value}mbit" net.mptcp_cc.odctcp.coupled=$value \
		net.mptcp_cc.{alphafair,holnet,odctcp}.scatter=$value net.mptcp_cc.mmptcp.switch_bytes=${value}0000 \
		net.mptcp_cc.{balia,lia,olia}.scheduler_assist=$value net.mptcp_cc.eutcp.overflow="0 dev:path1=$value"
	# Whatever else there is gets its own value back.
	client bash -c 'for file in /proc/sys/net/mptcp_cc/*/*; do read -r value <"$file"; echo "$value" >"$file"; done'
	client bash -c 'cat /proc/net/mptcp_{cc/,sched_,paths_}* /proc/sys/net/mptcp_cc/*/*; ss -ti' >/dev/null
}

racing() {
	ready 2 1%
	while_running write_and_read while_running write_and_read each --seconds 2
}

is_parked() { shows client "$1" parked "0 1"; }

parked_endings() {
	local ending sender
	for ending in 'kill' 'endpoint' 'switch off' 'path 1 dies'; do
		network 2 'rate 3mbit delay 1ms'
		# No short limit: TCP spins on a full queue in its own host.
		tc -n client qdisc change dev path2 root netem rate 100kbit
		endpoint 2
		client sysctl -qw net.ipv4.tcp_wmem='4096 16384 20000'
		serve
		start client mptcp-peer send "$V4" --cc eutcp --seconds 600
		sender=$!
		PATIENCE=1 within 120 is_parked eutcp || fail "$(subflows client eutcp)"
		case $ending in
		endpoint) ip -n client mptcp endpoint delete id 2 ;;
		switch*) client sysctl -qw net.mptcp_cc.eutcp.scheduler_assist=0 ;;
		path*) tc -n client qdisc change dev path1 root netem loss 100% ;;
		esac
		[[ $ending == kill ]] || within 10 refused is_parked eutcp
		tc -n client qdisc change dev path1 root netem loss 0%
		kill "$sender" "$SERVER"
	done
}

namespace_deleted() {
	ready
	client sysctl -qw net.mptcp_cc.eutcp.gamma='1.2 dev:path1=1'
	start client mptcp-peer send "$V4" --rotate "$ALL" --connections "$LAWS" --parallel "$LAWS" --pause 1
	within 5 has_subflows eutcp 2
	remove_network
	sleep 0.5
}

# Fails allocations that have the module on their stack, and no others.
fail_in() {
	local size start
	read -r _ size _ _ _ start _ < <(grep "^tcp_$1 " /proc/modules)
	printf '%s' "$start" >$DEBUG/failslab/require-start
	printf '0x%x' $((start + size)) >$DEBUG/failslab/require-end
	# Walking the stack at every allocation would stall the guest, so only our sizes are looked at.
	echo 1 | tee /sys/kernel/slab/kmalloc-{64,192,256,512}/failslab >/dev/null
	echo Y >$DEBUG/failslab/cache-filter
	echo 12 >$DEBUG/failslab/stacktrace-depth
	echo 0 >$DEBUG/failslab/verbose
	echo N >$DEBUG/failslab/ignore-gfp-wait
	echo -1 >$DEBUG/failslab/times
	echo "$2" >$DEBUG/failslab/probability
}

sending_under() { client ss -Htin | grep -q " $1 .*bytes_acked:[0-9]\{5\}"; }

no_memory() {
	local cc sender
	trap 'echo 0 >$DEBUG/failslab/probability; clean_up_case' EXIT
	network 2 'rate 1mbit delay 5ms'
	endpoint 2
	serve
	[[ -n ${LONG:-} ]] || IN_TURN=(mpbbr mpcubic)
	for cc in "${IN_TURN[@]}"; do
		fail_in "$cc" 100
		refused client sysctl -qw "net.mptcp_cc.$cc.scheduler_assist=0"
		start client mptcp-peer send "$V4" --cc "$cc" --seconds 600 --pause 0.3
		sender=$!
		within 5 sending_under "$cc"
		has_subflows "$cc" 0
		fail_in "$cc" 50
		# Only a subflow that sends tries again.
		within 5 refused has_subflows "$cc" 0
		kill "$sender"
		unshare --net true || echo "a new namespace failed, as it may"
	done
	kill -0 "$SERVER"
}

# Each scheduler's state grows, shrinks and is freed, while its files are read.
scheduled_churn() {
	local name
	ready 2 1%
	for name in "${SCHEDULERS[@]}" chaos; do
		client sysctl -qw net.mptcp.scheduler="$name"
		while_running read_schedulers client mptcp-peer send "$V4" --cc cubic --connections 4 --parallel 4 \
			--bytes 40000 --await-join --ending "$1"
	done
}

read_schedulers() { client bash -c 'cat /proc/net/mptcp_{sched,paths}_*' >/dev/null; }

unload_all() {
	local module
	remove_network
	for module in "${ALL_MODULES[@]}"; do within 150 is_unused "$module"; done
	rmmod "${ALL_MODULES[@]}"
}

reload() {
	local module
	for module in $(shuf -e "${ALL_MODULES[@]}"); do insmod "$MODULES/$module.ko"; done
	sysctl -qw net.mptcp_cc.eutcp.gamma='1 mark:1=0.5'
	shuf -e "${ALL_MODULES[@]}" | xargs rmmod
}

come_and_go() { unshare --net sh -c 'cat /proc/net/mptcp_cc/* /proc/sys/net/mptcp_cc/*/* || true' &>/dev/null; }

reloading() {
	unload_all
	SERVER=$$
	while_running come_and_go eval 'for _ in 1 2 3; do reload; done'
	refused test -e /proc/net/mptcp_cc
}

scan_is_clean() {
	echo scan >$DEBUG/kmemleak
	equal "$(<$DEBUG/kmemleak)" ""
}

# An object is reported only once it is five seconds old and has been seen twice. A leak stays in
# the report, while a pointer that one scan missed is found by the next.
no_leak() {
	sleep 6
	echo scan >$DEBUG/kmemleak
	scan_is_clean || scan_is_clean
	grep -E 'debug_locks: +1' /proc/lockdep_stats
}

if [[ ${1:-} == churn && $MPTCP_CC_KERNEL == debug ]]; then
	check "10000 short connections, spread over all laws" churn 10000 "$ALL"
	check "the modules unload afterwards" unload_all
elif [[ ${1:-} == churn ]]; then
	for cc in "${ALGORITHMS[@]}"; do check "10000 short connections: $cc" churn 10000 "$cc"; done
	check "the modules unload afterwards" unload_all
else
	check "$SHORT short connections, spread over all laws" churn "$SHORT" "$ALL"
	slow check "a link flaps" flapping
	check "close and reset with data in flight" in_flight
	check "unused sockets, reconnection, and TCP_CONGESTION at every stage" corners
	check "Fast Open" fast_open
	slow check "a middlebox strips the option from SYNs" stripped 'tcp flags syn'
	check "a middlebox strips the option after the SYN" stripped 'tcp flags & syn == 0'
	check "connections close under each scheduler" scheduled_churn close
	slow check "and are reset" scheduled_churn reset
	check "nine subflows" most_subflows
	check "sysctl writes and /proc reads race with traffic" racing
	slow check "a parked subflow is closed, removed, released and needed" parked_endings
	check "a namespace is deleted under live connections" namespace_deleted
	[[ $MPTCP_CC_KERNEL != debug ]] || check "allocations fail" no_memory
	check "modules load and unload while namespaces come and go" reloading
fi
[[ $MPTCP_CC_KERNEL != debug ]] || check "nothing leaked, and lockdep was on throughout" no_leak
# The kernel logs one of the allocations that were made to fail.
check "the kernel log is clean" log_is_clean 'sysctl could not get directory: .* -12$'
finish
