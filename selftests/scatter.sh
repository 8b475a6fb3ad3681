#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# MMPTCP, packet scatter and the balancer, through a router with four equal-cost paths.
source "$(dirname "$0")/lib.sh"
modprobe -a tcp_mmptcp tcp_holnet

router() { ip netns exec router "$@"; }

# The router's path N has a round trip of 1.0 to 1.5 ms. The server answers by the first.
fan_out() {
	local n hops4='' hops6=''
	network 1 'rate 100mbit delay 10us'
	[[ ! -e /run/netns/router ]] || ip netns del router
	ip netns add router
	router sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 net.ipv4.fib_multipath_hash_policy=1
	# A router finds no neighbour until its link-local address has passed its check, a second or two.
	router sysctl -qw net.ipv6.conf.{all,default}.accept_dad=0
	ip -n server link set path1 netns router
	for n in 1 2 3 4; do
		ip -n router link add "fan$n" up type veth peer name "fan$n" netns server
		printf "address add %s dev fan$n nodad\n" "10.1.$n.1/24" "fd01:$n::1/64" | ip -n router -batch - 2>/dev/null
		printf "%s\n" "link set fan$n up" "address add 10.1.$n.2/24 dev fan$n" "address add fd01:$n::2/64 dev fan$n nodad" |
			ip -n server -batch -
		tc -n router qdisc add dev "fan$n" root netem delay $((990 + (n - 1) * 500 / 3))us
		hops4+=" nexthop via 10.1.$n.2" hops6+=" nexthop via fd01:$n::2"
	done
	printf '%s\n' 'link set path1 up' 'address add 10.0.1.2/24 dev path1' 'address add fd00:1::2/64 dev path1 nodad' \
		"route add 10.2.0.0/24$hops4" "route add fd02::/64$hops6" | ip -n router -batch -
	printf '%s\n' 'address add 10.2.0.2/32 dev lo' 'address add fd02::2/128 dev lo' \
		'route add default via 10.1.1.1' 'route add default via fd01:1::1' | ip -n server -batch -
	printf '%s\n' 'address add 10.0.1.3/24 dev path1' 'address add fd00:1::3/64 dev path1 nodad' \
		'route add default via 10.0.1.2 src 10.0.1.1' 'route add default via fd00:1::2 src fd00:1::1' | ip -n client -batch -
	serve
	within 5 client ping -c 1 -W 1 fd02::2
}

V4=10.2.0.2:5000 V6='[fd02::2]:5000'

second_subflow() { printf 'mptcp endpoint add %s subflow\n' 10.0.1.3 fd00:1::3 | ip -n client -batch -; }

# The share of the packets that each path has carried, in percent.
shares() {
	tc -n router -json -stats qdisc | jq -c '[.[] | select(.kind == "netem" and .dev != "path1").packets] | add as $all | map(100 * . / $all)'
}

# is_even POINTS. In an emulator each path only has to carry its part of the data intact.
is_even() {
	shares | jq -e '., (length == 4 and min > 1)'
	[[ $MPTCP_CC_KERNEL != lab ]] || shares | jq -e "all(. - 25 | fabs <= $1)"
}

reordering_was_no_loss() {
	[[ $MPTCP_CC_KERNEL != lab ]] || holds "$(counter client TcpRetransSegs) < 0.01 * $(counter client TcpOutSegs)"
}

# short_flows ADDRESS
short_flows() {
	# A first window takes one path, so it is the number of connections that evens the shares out.
	local connections=400
	[[ $MPTCP_CC_KERNEL == lab ]] || connections=40
	fan_out
	# An emulator's clock runs on while the server is first paged in from the host. A reader that late
	# delays its ACKs, so the opener would count as silent, and its sibling would stand in.
	client mptcp-peer send "$1" --cc mmptcp --bytes 70000
	second_subflow
	middlebox server input 'ip saddr 10.0.1.3 meta length gt 200 counter' 'ip6 saddr fd00:1::3 meta length gt 200 counter'
	# Without the pause a connection would close before any subflow could join it.
	client mptcp-peer send "$1" --cc mmptcp --bytes 70000 --connections "$connections" --pause 0.004
	is_even 5
	holds "$(counter server MPTcpExtMPJoinAckRx) > 0"
	[[ $MPTCP_CC_KERNEL != lab ]] || holds "$(counter server MPTcpExtMPJoinAckRx) > 0.9 * $connections"
	equal "$(server nft list chain inet box input | grep -c 'counter packets 0 ')" 2
	reordering_was_no_loss
}

# long_flows ALGORITHM ADDRESS COUNT
long_flows() { client mptcp-peer send "$2" --cc "$1" --bytes 1500000 --connections "$3"; }

alone() {
	fan_out
	long_flows mmptcp "$V6" 4
	is_even 10
	reordering_was_no_loss
}

# The paths differ by most of a round trip.
uneven_fan_out() {
	local n
	fan_out
	for n in 1 2 3 4; do tc -n router qdisc change dev "fan$n" root netem delay $((7 + 3 * n))ms; done
}

# A server falls back to TCP if data overtakes the segments that bring it the keys.
handshakes() {
	uneven_fan_out
	client mptcp-peer send "$V6" --cc mmptcp --bytes 10000 --connections 100
	equal "$(counter server MPTcpExtMPCapableACKRX)" 100
}

# RACK by itself allows a quarter of a round trip.
wide_reordering() {
	uneven_fan_out
	client mptcp-peer send "$V6" --cc mmptcp --bytes 70000 --connections 40
	reordering_was_no_loss
}

has_handed_over() { holds "$(bytes_on mmptcp 2) > 500000"; }

# A stall of the guest makes the opener silent, and its sibling then stands in for a while.
has_carried() {
	local first
	has_handed_over && first=$(bytes_on mmptcp 1) &&
		holds "$first >= $1 && $first <= $1 + 65536"
}

# hand_over SWITCH_BYTES PAUSE: either leaves a sibling the time to join.
hand_over() {
	fan_out
	second_subflow
	client sysctl -qw net.mptcp_cc.mmptcp.switch_bytes="$1"
	start client mptcp-peer send "$V6" --cc mmptcp --seconds 60 --pause "$2"
	within 5 has_carried "$1"
	equal "$(scheduled client mmptcp role)" "backup regular"
}

# TCP has then nothing in flight, and so no retransmission timer to tell of it.
opener_cannot_send() {
	fan_out
	second_subflow
	client sysctl -qw net.mptcp_cc.mmptcp.switch_bytes=1000000000
	start client mptcp-peer send "$V6" --cc mmptcp --seconds 60 --pause 0.01
	sleep 0.2
	middlebox client output 'ip6 saddr fd00:1::1 drop'
	within 3 has_handed_over
}

as_a_parameter() {
	fan_out
	long_flows holnet "$V4" 1
	shares | jq -e '., max > 95'
	fan_out
	client sysctl -qw net.mptcp_cc.holnet.scatter=1
	long_flows holnet "$V4" 4
	shares | jq -e '., min > 16'
}

routes() { ip -n router -4 route && ip -n router -6 route; }

# weight FAMILY PREFIX: that of the first path, in percent.
weight() { ip -n router -json "$1" route show "$2" | jq '.[0].nexthops | map(.weight) | 100 * .[0] / add'; }

has_left() { holds "$(weight "$@") < 15"; }

# The first path is thin, and is congested by over a tenth of the client's 20 Mbit/s. That holds for a family
# that has the client to itself, so they start in turn. One connection's window may not fill the queue.
start_balancing() {
	tc -n router qdisc replace dev fan1 root netem rate 2mbit limit 20
	tc -n client qdisc change dev path1 root netem rate 20mbit delay 10us
	routes >"$SCRATCH/routes"
	start router mptcp-testbed balance
	BALANCER=$!
	start client mptcp-peer send "$V4" --cc mmptcp --seconds 60 --connections 4 --parallel 4
	within 10 has_left -4 10.2.0.0/24
	start client mptcp-peer send "$V6" --cc mmptcp --seconds 60 --connections 4 --parallel 4
	within 10 has_left -6 fd02::/64
}

stop_balancing() {
	kill "$BALANCER"
	wait "$BALANCER"
	routes | diff "$SCRATCH/routes" -
}

balances() {
	fan_out
	start_balancing
	stop_balancing
}

keeps_expiry() {
	local left
	fan_out
	ip -n router route replace fd02::/64 expires 1000 nexthop via fd01:1::2 nexthop via fd01:2::2 \
		nexthop via fd01:3::2 nexthop via fd01:4::2
	start_balancing
	sleep 20
	kill "$BALANCER"
	wait "$BALANCER"
	left=$(ip -n router -json -6 route show fd02::/64 | jq '.[0].expires')
	holds "$left > 970 && $left <= 980"
}

# One route is a nexthop group, and the other is changed while the balancer runs.
others_routes() {
	fan_out
	printf 'nexthop add id %s\n' '1 via 10.1.1.2 dev fan1' '2 via 10.1.2.2 dev fan2' '3 group 1/2' | ip -n router -batch -
	ip -n router route replace 10.2.0.0/24 nhid 3
	start_balancing
	ip -n router route replace fd02::/64 nexthop via fd01:3::2 weight 3 nexthop via fd01:4::2
	{ grep -v : "$SCRATCH/routes" && ip -n router -6 route; } >"$SCRATCH/changed"
	mv "$SCRATCH"/{changed,routes}
	stop_balancing
}

refusals() {
	fan_out
	refused client mptcp-testbed balance 2>"$SCRATCH/error"
	tc -n router qdisc del dev fan3 root
	refused router mptcp-testbed balance 2>>"$SCRATCH/error"
	equal "$(grep -cE 'no multipath route|"fan3" has no qdisc' "$SCRATCH/error")" 2
}

[[ $MPTCP_CC_KERNEL != lab ]] ||
	check "short flows spread over IPv4, on one subflow, and reordering is no loss" short_flows "$V4"
check "short flows spread over IPv6, on one subflow, and reordering is no loss" short_flows "$V6"
slow check "scatter leaves MPTCP's handshake in order" handshakes
check "with no sibling the first subflow scatters to the end" alone
check "with one it hands over at switch_bytes" hand_over 100000 0.004
slow check "and so it does at full speed" hand_over 1000000 0
if [[ $MPTCP_CC_KERNEL == lab ]]; then
	check "it also does if its own host drops what it sends" opener_cannot_send
	check "nor is reordering by most of a round trip a loss" wide_reordering
	check "scatter is a parameter of holnet" as_a_parameter
	check "the balancer leaves a congested path, and restores the routes" balances
	check "an IPv6 route expires when it would have" keeps_expiry
	check "it restores a nexthop group, and respects another's change" others_routes
	check "it says when it has nothing to go by" refusals
fi
check "the kernel log is clean" log_is_clean
finish
