#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The packet scheduler as an operator meets it: loading, choosing, roles, and its file in /proc.
source "$(dirname "$0")/lib.sh"
modprobe tcp_balia

available() { sysctl -n net.mptcp.available_schedulers; }
has() { equal "$(scheduled client "$1" "$2")" "$3"; }
references() { equal "$(</sys/module/mptcp_earliest/refcnt)" "$1"; }
has_counted() { equal "$(counter client "$1")" 1; }
cut_off() { tc -n server qdisc change dev "path$1" root netem loss 100%; }

# total MODULE DEVICE COLUMN
total() { client awk -v device="$2" -v name="$3" 'NR == 1 { while ($(++at) != name && at <= NF); } $1 == device { print $at }' "/proc/net/mptcp_paths_$1"; }
has_logged() { dmesg | grep -E "mptcp_cc: connection $1: path 10.0.2.1:[0-9]+ $V4 \(path2\) $2"; }

by_name() {
	insmod "$MODULES/mptcp_earliest.ko"
	equal "$(available)" "default earliest"
	two_paths
	client sysctl -qw net.mptcp.scheduler=earliest
	keep_sending "$V4" --cc cubic
	within 2 has earliest state "used used"
	equal "$(server sysctl -n net.mptcp.scheduler)" default
	equal "$(scheduled server earliest state)" ""
	refused rmmod mptcp_earliest
	stop_sending
	within 90 references 0
	rmmod mptcp_earliest
	equal "$(available)" default
	# The sysctl still names it, and the kernel falls back on its own.
	client mptcp-peer send "$V4" --bytes 100000
}

refuses_to_load() {
	sysctl -qw net.mptcp.enabled=0
	refused insmod "$MODULES/mptcp_earliest.ko"
	sysctl -qw net.mptcp.enabled=1
	dmesg | grep 'mptcp_cc: cannot open an MPTCP socket'
	refused test -e /proc/net/mptcp_sched_earliest
}

by_law() {
	two_paths
	client sysctl -qw net.mptcp_cc.balia.scheduler_assist=0
	start client mptcp-peer send "$V4" --cc balia --seconds 600
	within 3 coupled client balia 2
	has balia state ""
	client sysctl -qw net.mptcp_cc.balia.scheduler_assist=1
	within 3 has balia state "used used"
	equal "$(available)" default
}

leaves_others_alone() {
	modprobe mptcp_earliest
	two_paths
	client sysctl -qw net.mptcp.scheduler=earliest
	start client mptcp-peer send "$V4" --cc balia --seconds 600
	within 3 coupled client balia 2
	within 1 has earliest state "used used"
	has balia state ""
}

backup() {
	network
	endpoint 2 backup
	serve
	start client mptcp-peer send "$V4" --cc balia --seconds 600
	within 3 has balia role "regular backup"
	within 3 has_carried balia 1 500000
	equal "$(bytes_on balia 2)" 1
	cut_off 1
	within 3 has_carried balia 2 500000
}

# shut_window SECONDS [FLAG]: several transfers go to a reader that then stops for that long.
shut_window() {
	# The RTT is short enough for a receiver to ignore a probe, and no queue drops anything.
	network 2 'rate 100mbit delay 1ms'
	client sysctl -qw net.ipv4.tcp_wmem='4096 16384 65536'
	tc -n server qdisc change dev path2 root netem delay 20ms
	endpoint 2 "${@:2}"
	serve
	keep_sending "$V4" --cc balia --connections 4 --parallel 4 --await-join
	within 3 has_subflows 8
	kill -STOP "$SERVER"
	within 20 has_shut
	sleep "$1"
}

has_subflows() { equal "$(scheduled client balia role | wc -w)" "$1"; }
count_connections() { grep -oP 'token:\S+/\K\w+' | sort -u | wc -l; }
# `ss` leaves out a window of 0.
shut_subflows() { client ss -HtniO | grep -v snd_wnd:; }

# A connection is full once a subflow is shut. A 6.12 receiver may also run out of memory with its
# window open. It then leaves what arrives in the subflow's queue.
has_shut() {
	local shut
	shut=$(shut_subflows | count_connections)
	holds "$shut > 0 && $shut + $(server ss -HtniO | awk '$2 > 0' | count_connections) >= 4"
}

has_ended() { ! kill -0 "$SENDER"; }
deaths() { dmesg | awk '/has stopped answering/ { n++ } END { print n + 0 }'; }

# waits_for_reader [FLAG]
waits_for_reader() {
	local before
	before=$(deaths)
	shut_window 10 "$@"
	kill -CONT "$SERVER"
	sleep 0.2
	stop_sending
	within 9 has balia state ""
	equal "$(deaths)" "$before"
}

# Each subflow's SYN counts as a byte.
backup_waits_for_reader() {
	waits_for_reader backup
	equal "$(total balia path2 bytes)" 4
}

resume_without_first() {
	cut_off 1
	kill -CONT "$SERVER"
}

soon() { within 10 "$@" || fail "$(client cat /proc/net/mptcp_sched_balia; client ss -Mtino)"; }
first_is_silent() { client grep "10.0.1.1:.* silent" /proc/net/mptcp_sched_balia; }

# The receiver tells an idle backup nothing, so only the lost probes show the fault.
dies_while_shut() {
	shut_window 1 backup
	resume_without_first
	rm "$SCRATCH/sending"
	soon has_ended
	wait "$SENDER"
}

# The next probe is over 15 s away. New data would make the path notice, so it becomes a backup and gets none.
spare_dies_while_shut() {
	shut_window 40
	ip -n client mptcp endpoint add 10.0.1.1 id 1
	ip -n client mptcp endpoint change id 1 backup
	refused first_is_silent
	resume_without_first
	soon first_is_silent
	stop_sending
}

# window_is_withdrawn COMMAND...: a 7.3 receiver can shut its window on data in flight, which it then
# refuses. Two middleboxes do so at will. The command kills the path.
window_is_withdrawn() {
	network 2 'rate 4mbit delay 10ms'
	endpoint 2 backup
	serve
	keep_sending "$V4" --cc balia --await-join
	within 3 has_carried balia 1 100000
	middlebox client input 'tcp window set 0'
	middlebox server input 'meta length > 200 tcp sequence set 0'
	within 9 has_probed_with_data
	refused first_is_silent
	equal "$(bytes_on balia 2) $(scheduled client balia resent)" "1 0 0"
	"$@"
	soon first_is_silent
	client nft flush ruleset
	server nft flush ruleset
	stop_sending
}

has_probed_with_data() { shut_subflows | grep 'backoff:[3-9].* unacked:'; }

# A write is 16 KB, so that ten in a second are a third of what one path carries.
overflow() {
	two_paths
	client sysctl -qw net.mptcp.scheduler=earliest net.mptcp_cc.earliest.overflow='0 dev:path2=1'
	start client mptcp-peer send "$V4" --cc cubic --seconds 600 --pause 0.1
	within 5 has_carried earliest 1 300000
	has earliest role "regular overflow"
	equal "$(bytes_on earliest 2)" 1
	kill $!
	within 9 has earliest role ""
	start client mptcp-peer send "$V4" --cc cubic --seconds 600
	within 3 has_carried earliest 2 500000
}

# How a burst ends differs from one connection to the next, and must not decide whether a path is used.
twins() {
	two_paths
	client sysctl -qw net.mptcp.scheduler=earliest net.mptcp_cc.earliest.overflow='0 dev:path2=1'
	for _ in {1..6}; do
		start client mptcp-peer send "$V4" --cc cubic --seconds 600
		within 2 has_carried earliest 2 200000
		kill $!
		within 9 has earliest role ""
	done
}

# A 7.3 receiver sizes its buffer for the near path, which covers a third of the far one's round trip.
near_and_far() {
	network 2 'rate 8mbit delay 1ms limit 16'
	tc -n client qdisc change dev path2 root netem rate 8mbit delay 300ms limit 400
	endpoint 2
	serve
	client sysctl -qw net.mptcp.scheduler=earliest
	start client mptcp-peer send "$V4" --cc cubic --seconds 600
	within 12 has_carried earliest 2 1000000
}

# A rescue's copies wait for room on the other path.
has_resent() { holds "$(scheduled client balia resent | cut -d' ' -f1) > 0"; }

silence() {
	local number
	two_paths
	start client mptcp-peer send "$V4" --cc balia --seconds 600 --pause 0.02
	within 3 has_carried balia 2 100000
	has balia silences "0 0"
	cut_off 2
	within 1 has balia state "used silent"
	within 1 has balia silences "1 1"
	has balia path_silences "0 1"
	within 1 has_resent
	within 2 shows client balia parked "0 1"
	within 2 has_counted MPTcpExtSubflowStale
	number=$(column client balia connection)
	has balia connection "$number"
	within 2 has_logged "${number% *}" 'has stopped answering'
	tc -n server qdisc change dev path2 root netem loss 0%
	within 9 has balia state "used used"
	within 1 shows client balia parked "0 0"
	within 1 has_counted MPTcpExtSubflowRecover
	within 1 has_logged "${number% *}" 'answers again'
	kill $!
	within 9 has balia state ""
	equal "$(total balia path1 silences) $(total balia path2 silences) $(total balia path2 rescues)" "0 1 1"
	holds "$(total balia path1 resent) > 0"
}

# The sender is stopped, so only a look could bring the connection up to date. The role that one look
# finds must be gone by the next, and no look may send or count anything.
looking() {
	local before
	two_paths
	start client mptcp-peer send "$V4" --cc balia --seconds 600 --pause 0.02
	within 3 has_carried balia 2 100000
	kill -STOP $!
	sleep 3
	before=$(all_that_shows)
	client sysctl -qw net.mptcp_cc.balia.overflow='0 dev:path2=1'
	has balia role "regular overflow"
	client sysctl -qw net.mptcp_cc.balia.overflow=0
	for _ in {1..5}; do equal "$(all_that_shows)" "$before"; done
	kill -KILL $!
}

all_that_shows() {
	client cat /proc/net/mptcp_{sched,paths}_balia /proc/net/mptcp_cc/balia
	counter client TcpOutSegs
}

# A request is 4 bytes more, and each SYN counts as one.
first_sent() {
	holds "$(total balia path1 bytes) + $(total balia path2 bytes) - $(total balia path1 resent) - $(total balia path2 resent) $1"
}

totals() {
	two_paths
	client mptcp-peer send "$V4" --cc balia --bytes 300000 --connections 2 --await-join
	within 9 has balia state ""
	within 9 first_sent '>= 2 * 300000'
	first_sent '<= 2 * (300000 + 4 + 2)'
	equal "$(tail -n +2 /proc/net/mptcp_paths_balia)" ""
}

all_at_once() {
	local name
	modprobe -a "${SCHEDULERS[@]/#/mptcp_}"
	equal "$(available | xargs -n 1 | sort | xargs)" "$(printf '%s\n' default "${SCHEDULERS[@]}" | sort | xargs)"
	two_paths
	for name in "${SCHEDULERS[@]}"; do
		client sysctl -qw net.mptcp.scheduler="$name"
		keep_sending "$V4" --cc cubic
		within 3 has_carried "$name" 2 50000
		stop_sending
	done
}

# Writes of 16 KB, which one path alone would carry.
redundant_by_mark() {
	two_paths
	client sysctl -qw net.mptcp_cc.balia.redundant='0 mark:7=1'
	client mptcp-peer send "$V4" --cc balia --bytes 160000 --pause 0.2 --await-join
	within 9 has balia state ""
	[[ $MPTCP_CC_KERNEL != lab ]] || holds "$(total balia path1 resent) + $(total balia path2 resent) < 16000"
	client mptcp-peer send "$V4" --cc balia --bytes 160000 --pause 0.2 --await-join --mark 7
	within 9 has balia state ""
	holds "$(total balia path1 resent) + $(total balia path2 resent) > 100000"
}

# spares ROLE
spares() {
	modprobe mptcp_redundant
	network
	case $1 in
	backup) endpoint 2 backup ;;
	overflow) endpoint 2 && client sysctl -qw net.mptcp_cc.redundant.overflow='0 dev:path2=1' ;;
	esac
	serve
	client sysctl -qw net.mptcp.scheduler=redundant
	keep_sending "$V4" --cc cubic --pause 0.2 --await-join
	within 5 has_carried redundant 1 100000
	has redundant role "regular $1"
	equal "$(bytes_on redundant 2)" 1
	stop_sending
}

check "it is chosen by name in one namespace, and unloads when unused" by_name
check "it says why it cannot load" refuses_to_load
check "a law's module schedules its connections while its switch is on" by_law
check "but leaves a chosen scheduler alone" leaves_others_alone
check "a backup carries nothing until the other path dies" backup
slow check_full_buffer "nor when the reader pauses" backup_waits_for_reader
check_full_buffer "it takes over from a path that dies while the window is shut" dies_while_shut
slow check_full_buffer "no path is taken for dead when the reader pauses" waits_for_reader
slow check_full_buffer "a path that misses the window's opening is given up before its next probe" spare_dies_while_shut
check "a path whose data a shut window refuses is kept until it dies" window_is_withdrawn cut_off 1
slow check "or until that shut path loses its route" window_is_withdrawn ip -n client link set path1 down
check "an overflow path carries only what the other cannot" overflow
slow check "and is used by every connection that needs it" twins
check "a far path is used though the receiver's buffer must grow for it" near_and_far
check "a silent path is shown, relieved, and taken back" silence
slow check "reading the files changes nothing" looking
check "totals outlive their connections" totals
check "all the schedulers load together, and each carries data" all_at_once
check "a rule makes marked connections redundant" redundant_by_mark
for role in backup overflow; do slow check "redundant spares a path: $role" spares "$role"; done
check "the kernel log is clean" log_is_clean 'cannot open an MPTCP socket'
finish
