#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Which sockets are coupled, and with which.
source "$(dirname "$0")/lib.sh"
load_all

all_run() { equal "$("$1" ss -Htin state established | grep -cw "$2")" "$3"; }

ss_shows() { client ss -Htin | grep -E "$1"; }

# joins_late SENDER ENDPOINT
joins_late() {
	within 2 coupled "$1" balia 2
	"$2" 3
	within 2 coupled "$1" balia 3
	all_run "$1" balia 3
}

# late_join SENDER ADDRESS ENDPOINT
late_join() {
	network 3
	"$1" sysctl -qw net.ipv4.tcp_congestion_control=balia
	serve
	"$3" 2
	if [[ $1 == client ]]; then
		keep_sending "$2"
		joins_late client "$3"
		stop_sending
	else
		start client mptcp-peer send "$2" --download --seconds 5
		joins_late server "$3"
		wait $!
	fi
}

separate_connections() {
	two_paths
	keep_sending "$V4" --cc wutcp --connections 2 --parallel 2
	within 2 shows client wutcp gain "0.5 0.5 0.5 0.5"
	equal "$(subflows client wutcp | cut -d' ' -f1 | sort | uniq -c | awk '{ print $1 }' | xargs)" "2 2"
	equal "$(subflows server wutcp)$(tail -n +2 /proc/net/mptcp_cc/wutcp)" ""
	stop_sending
}

# has_no_group SERVER_OPTION CLIENT_OPTION
has_no_group() {
	two_paths "$1"
	keep_sending "$V4" --cc balia "$2"
	within 2 ss_shows 'bytes_acked:[0-9]{6}'
	all_run client balia 1
	equal "$(subflows client balia)" ""
	stop_sending
}

first_is_reno() { equal "$(column client wutcp gain | cut -d' ' -f1)" 1; }

idle_backup() {
	network
	endpoint 2 backup
	serve
	keep_sending "$V4" --cc wutcp
	sleep 1
	within 1 shows client wutcp active "1 0"
	first_is_reno
	stop_sending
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
	keep_sending "$V4" --cc cubic --switch wutcp
	within 2 shows client wutcp gain "0.5 0.5"
	stop_sending
}

# The kernel calls init while the socket has no sequence number, and never again.
before_the_handshake() {
	network 2 'rate 8mbit delay 10ms limit 200'
	endpoint 2
	server sysctl -qw net.ipv4.tcp_fastopen=$((0x602))
	serve --cc odctcp
	client sysctl -qw net.ipv4.tcp_fastopen=5
	keep_sending "$V4" --fastopen --after-connect odctcp
	within 2 shows client odctcp active "1 1"
	refused grep fallback_mode <(client ss -Htin)
	stop_sending
}

# The same, towards a peer that refuses ECN. Only the SYN may offer it.
no_ecn_after_a_refusal() {
	network 1
	server sysctl -qw net.ipv4.tcp_fastopen=$((0x602)) net.ipv4.tcp_ecn=0
	serve --cc cubic
	middlebox server input 'tcp flags syn ip ecn set not-ect' 'ip ecn != not-ect counter'
	client sysctl -qw net.ipv4.tcp_fastopen=5
	client mptcp-peer send "$V4" --tcp --fastopen --after-connect odctcp --bytes 50000
	server nft list chain inet box input | grep 'counter packets 0 '
}

# stays_active ALGORITHM COLUMN: at each look for two seconds.
stays_active() {
	for _ in {1..40}; do
		shows client "$1" active "$2"
		sleep 0.05
	done
}

# With every segment marked, one reduction follows another and the window never grows, so nothing is lost.
# netem cannot mark them all: it drops what is not ECN-capable, such as a retransmission.
always_reducing() {
	two_paths
	client sysctl -qw net.ipv4.tcp_ecn=1
	middlebox server input 'ip ecn ect0 ip ecn set ce'
	start client mptcp-peer send "$V4" --cc balia --seconds 60
	within 2 coupled client balia 2
	stays_active balia "1 1"
	column client balia window | grep -x "[12] [12]"
}

# The server's namespace is a router here, whose next hop shrinks.
smaller_mtu() {
	network 1 'rate 1mbit delay 100ms limit 1000'
	ip netns add far
	trap 'ip netns del far; clean_up_case' EXIT
	ip -n server link add out up type veth peer name in netns far
	ip -n server address add 10.1.0.1/24 dev out
	server sysctl -qw net.ipv4.ip_forward=1
	printf '%s\n' 'link set in up' 'address add 10.1.0.2/24 dev in' 'route add default via 10.1.0.1' | ip -n far -batch -
	ip -n client route add default via 10.0.1.2
	start far mptcp-peer serve 10.1.0.2:5000
	within 5 listening far
	start client mptcp-peer send 10.1.0.2:5000 --cc mpcubic --seconds 60 --sndbuf 20000
	within 3 shows client mpcubic active 1
	ip -n server link set out mtu 1300
	stays_active mpcubic 1
	ss_shows pmtu:1300
}

mixed_siblings() {
	network 3
	endpoint 2
	endpoint 3
	serve
	ip -n client route change 10.0.1.2 via 10.0.3.2 table 3 congctl lock lia
	keep_sending "$V4" --cc wutcp
	within 2 shows client lia active 1
	within 2 shows client wutcp gain "0.5 0.5"
	shows client lia gain 1
	stop_sending
}

listing() {
	two_paths
	keep_sending "$V4" --cc eutcp
	within 2 coupled client eutcp 2
	equal "$(client head -n 1 /proc/net/mptcp_cc/eutcp)" \
		"connection local remote window rtt_us active parked gain gamma"
	# Nothing else fits these patterns: no address of the kernel's, and no key.
	equal "$(subflows client eutcp |
		grep -cxE '[0-9]{1,5} 10\.0\.[12]\.1:[0-9]+ 10\.0\.1\.2:5000 [0-9]{1,3} [0-9]{5,6} 1 0 0\.[0-9]+ 1\.05')" 2
	stop_sending
}

alpha_in_ss() {
	network 1
	serve --cc odctcp
	client sysctl -qw net.mptcp_cc.odctcp.alpha_on_init=0.25 net.mptcp_cc.odctcp.shift_g=10
	keep_sending "$V4" --tcp --cc odctcp
	within 2 ss_shows 'dctcp:\(ce_state:0,alpha:25[0-6]'
	stop_sending
}

check "a late join is coupled: connected, IPv4" late_join client "$V4" endpoint
check "a late join is coupled: connected, IPv6" late_join client "$V6" endpoint6
check "a late join is coupled: accepted, IPv4" late_join server "$V4" endpoint
slow check "a late join is coupled: accepted, IPv6" late_join server "$V6" endpoint6
check "connections and namespaces are kept apart" separate_connections
check "plain TCP joins no group" has_no_group --cc=cubic --tcp
check "a connection that fell back joins no group" has_no_group --tcp --mark=0
check "an idle backup does not count" idle_backup
slow check "a dead subflow does not count until it is back" dead_and_back
check "the algorithm can change in mid-transfer" switching
slow check "an algorithm chosen before the handshake starts after it" before_the_handshake
check "and leaves its packets plain if the peer refuses ECN" no_ecn_after_a_refusal
slow check "a subflow that is always reducing stays coupled" always_reducing
slow check "a smaller path MTU is no timeout" smaller_mtu
check "siblings can run different algorithms" mixed_siblings
check "/proc lists the coupling and nothing secret" listing
check "ss shows odctcp's alpha" alpha_in_ss
check "the kernel log is clean" log_is_clean
finish
