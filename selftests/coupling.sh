#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Which sockets are coupled, and with which.
source "$(dirname "$0")/lib.sh"
load_all

all_run() { equal "$("$1" ss -Htin state established | grep -cw "$2")" "$3"; }

# late_join SENDER ADDRESS ENDPOINT [OPTION]
late_join() {
	local sender=$1 address=$2 add=$3 transfer
	network 3
	"$sender" sysctl -qw net.ipv4.tcp_congestion_control=balia
	serve
	"$add" 2
	start client mptcp-peer send "$address" --seconds 2.5 "${@:4}"
	transfer=$!
	within 2 coupled "$sender" balia 2
	"$add" 3
	within 2 coupled "$sender" balia 3
	all_run "$sender" balia 3
	wait "$transfer"
}

separate_connections() {
	two_paths
	start client mptcp-peer send "$V4" --cc wutcp --seconds 2 --connections 2 --parallel 2
	within 2 shows client wutcp gain "0.5 0.5 0.5 0.5"
	equal "$(subflows client wutcp | cut -d' ' -f1 | sort | uniq -c | xargs)" "2 1 2 2"
	equal "$(subflows server wutcp)$(tail -n +2 /proc/net/mptcp_cc/wutcp)" ""
	wait $!
}

# has_no_group SERVER_OPTION CLIENT_OPTION
has_no_group() {
	two_paths "$1"
	start client mptcp-peer send "$V4" --cc balia --seconds 1 "$2"
	sleep 0.5
	all_run client balia 1
	equal "$(subflows client balia)" ""
	wait $!
}

first_is_reno() { equal "$(column client wutcp gain | cut -d' ' -f1)" 1; }

idle_backup() {
	network
	endpoint 2 backup
	serve
	start client mptcp-peer send "$V4" --cc wutcp --seconds 2
	sleep 1
	within 1 shows client wutcp active "1 0"
	first_is_reno
	wait $!
}

dead_and_back() {
	two_paths
	start client mptcp-peer send "$V4" --cc wutcp --seconds 60
	within 2 shows client wutcp gain "0.5 0.5"
	tc -n server qdisc change dev path2 root netem loss 100%
	within 5 shows client wutcp active "1 0"
	within 1 first_is_reno
	tc -n server qdisc change dev path2 root netem delay 10ms loss 0%
	within 20 shows client wutcp gain "0.5 0.5"
}

switching() {
	local list
	list=$(IFS=, && echo "${ALGORITHMS[*]},cubic")
	two_paths --cc odctcp
	client mptcp-peer send "$V4" --cc odctcp --switch "$list" --bytes 1000000
	start client mptcp-peer send "$V4" --cc cubic --switch wutcp --seconds 2
	within 2 shows client wutcp gain "0.5 0.5"
	wait $!
}

# The kernel calls init while the socket has no sequence number, and never again.
before_the_handshake() {
	network 2 'rate 8mbit delay 10ms limit 200'
	endpoint 2
	server sysctl -qw net.ipv4.tcp_fastopen=$((0x602))
	serve --cc odctcp
	client sysctl -qw net.ipv4.tcp_fastopen=5
	start client mptcp-peer send "$V4" --fastopen --after-connect odctcp --seconds 2
	within 2 shows client odctcp active "1 1"
	refused grep fallback_mode <(client ss -Htin)
	wait $!
}

mixed_siblings() {
	network 3
	endpoint 2
	endpoint 3
	serve
	ip -n client route change 10.0.1.2 via 10.0.3.2 table 3 congctl lock lia
	start client mptcp-peer send "$V4" --cc wutcp --seconds 2
	within 2 shows client lia active 1
	within 2 shows client wutcp gain "0.5 0.5"
	shows client lia gain 1
	wait $!
}

listing() {
	two_paths
	start client mptcp-peer send "$V4" --cc eutcp --seconds 2
	within 2 coupled client eutcp 2
	equal "$(client head -n 1 /proc/net/mptcp_cc/eutcp)" \
		"connection local remote window rtt_us active parked gain gamma"
	# Nothing else fits these patterns: no address of the kernel's, and no key.
	equal "$(subflows client eutcp |
		grep -cxE '1 10\.0\.[12]\.1:[0-9]+ 10\.0\.1\.2:5000 [0-9]{1,3} [0-9]{5,6} 1 0 0\.[0-9]+ 1\.05')" 2
	wait $!
}

alpha_in_ss() {
	network 1
	serve --cc odctcp
	client sysctl -qw net.mptcp_cc.odctcp.alpha_on_init=0.25 net.mptcp_cc.odctcp.shift_g=10
	start client mptcp-peer send "$V4" --tcp --cc odctcp --seconds 1
	sleep 0.3
	client ss -Htin | grep -E 'dctcp:\(ce_state:0,alpha:25[0-6]'
	wait $!
}

check "a late join is coupled: connected, IPv4" late_join client "$V4" endpoint
check "a late join is coupled: connected, IPv6" late_join client "$V6" endpoint6
check "a late join is coupled: accepted, IPv4" late_join server "$V4" endpoint --download
check "a late join is coupled: accepted, IPv6" late_join server "$V6" endpoint6 --download
check "connections and namespaces are kept apart" separate_connections
check "plain TCP joins no group" has_no_group --cc=cubic --tcp
check "a connection that fell back joins no group" has_no_group --tcp --mark=0
check "an idle backup does not count" idle_backup
check "a dead subflow does not count until it is back" dead_and_back
check "the algorithm can change in mid-transfer" switching
check "an algorithm chosen before the handshake starts after it" before_the_handshake
check "siblings can run different algorithms" mixed_siblings
check "/proc lists the coupling and nothing secret" listing
check "ss shows odctcp's alpha" alpha_in_ss
check "the kernel log is clean" log_is_clean
finish
