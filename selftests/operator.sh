#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The operator's command: each of its commands, and each fault that `check` names.
source "$(dirname "$0")/lib.sh"

FAR=192.0.2.1:5000 FAR6='[2001:db8::1]:5000'
LINKS=(path1 path2 path3)

# A client with three uplinks as DHCP would leave them, and a server with one address in each family.
uplinks() {
	local n
	network 3 'rate 4mbit delay 10ms limit 40'
	ip -n server address add 192.0.2.1/32 dev lo
	ip -n server address add 2001:db8::1/128 dev lo
	for n in 1 2 3; do
		ip -n client rule delete table $n
		ip -n client route add default via 10.0.$n.2 metric ${n}00
		ip -n client route add default via fd00:$n::2 metric ${n}00
	done
	# A packet that takes the wrong link must not get through.
	server sysctl -qw net.ipv4.conf.all.rp_filter=1
}

# The same, all set up.
bonded() {
	modprobe tcp_mpbbr
	sysctl -qw net.ipv4.tcp_allowed_congestion_control='reno cubic mpbbr'
	uplinks
	server mptcp-cc enable
	client mptcp-cc enable
	client mptcp-cc links "${LINKS[@]}" "$@"
	serve
}

routing() {
	local family
	for family in -4 -6; do ip -n client $family rule && ip -n client $family route show table all; done | grep -v 'fe80\|ff00'
	ip -n client mptcp endpoint
}

settings() {
	sysctl net.mptcp.{enabled,scheduler} net.ipv4.tcp_{congestion_control,allowed_congestion_control,rmem,wmem}
	ip mptcp limits
	# Listing the sockets makes Debian's kernels load their diag modules.
	lsmod | awk '$1 ~ /tcp_/ && $1 !~ /_diag$/ { print $1 }'
	find /etc/ /var/lib/ /run/mptcp-cc -name '*mptcp*.*' -o -name 'before*' 2>/dev/null || true
}

# says PATTERN COMMAND...: it fails, and says that.
says() {
	refused "${@:2}" &>"$SCRATCH/said"
	grep -E "$1" "$SCRATCH/said" || fail "$(<"$SCRATCH/said")"
}

# status SIDE FILTER
status() { "$1" mptcp-cc status --json | tee /dev/stderr | jq -e "$2"; }

all_carry() { status client "[.links[] | select(.$1_bps > 2e6)] | length == ${2:-3}"; }

enable_and_disable() {
	local before
	mkdir -p /etc/modules-load.d
	echo '# mine' >/etc/modules-load.d/mptcp-cc.conf
	before=$(settings)
	mptcp-cc enable --dry-run | grep 'tcp_congestion_control=.mpbbr'
	equal "$(settings)" "$before"
	mptcp-cc enable
	equal "$(sysctl -n net.ipv4.tcp_congestion_control net.mptcp.scheduler | xargs)" "mpbbr earliest"
	ip mptcp limits | grep 'subflows 8'
	equal "$(mptcp-cc enable)" "All that was so already."
	mptcp-cc enable BALIA --scheduler redundant
	equal "$(grep -v '#' /etc/modules-load.d/mptcp-cc.conf | xargs)" "tcp_balia mptcp_redundant"
	sysctl -qw net.mptcp.scheduler=default
	sysctl --load /etc/sysctl.d/90-mptcp-cc.conf | grep 'scheduler = redundant'
	grep 'enable balia --scheduler redundant --runtime' /etc/systemd/system/multi-user.target.wants/mptcp-cc-enable.service
	mptcp-cc disable
	equal "$(settings)" "$before"
	equal "$(</etc/modules-load.d/mptcp-cc.conf)" '# mine'
	equal "$(mptcp-cc disable)" "There is nothing to put back."
}

half_made() {
	local before
	mkdir -p /etc/sysctl.d
	mount -t tmpfs -o ro none /etc/sysctl.d
	before=$(settings)
	says 'nothing was changed: cannot write /etc/sysctl.d.*Read-only' mptcp-cc enable
	umount /etc/sysctl.d
	equal "$(settings)" "$before"
}

bad_input() {
	uplinks
	says 'no congestion control .mpbr.; ours are mpbbr' mptcp-cc enable mpbr
	says 'only listed controls' client mptcp-cc enable olia
	says 'no interface named .eth9' client mptcp-cc links path1 eth9
	says 'path3. is not among the links' client mptcp-cc links path1 path2 --metered path3
	says 'must be HOST:PORT' client mptcp-cc check 192.0.2.1
	says 'needs root' setpriv --reuid 65534 mptcp-cc disable
	ip -n client route delete default dev path2
	ip -n client -6 route delete default dev path2
	says 'path2 has no default route' client mptcp-cc links path1 path2
	equal "$(ip -n client mptcp endpoint)" ""
	client mptcp-cc links path1 path2 --gateway path2=10.0.2.2 | grep 'via 10.0.2.2 dev path2'
}

links_carry() {
	local peer
	bonded
	equal "$(client mptcp-cc links "${LINKS[@]}")" "All that was so already."
	for peer in "$FAR" "$FAR6"; do
		keep_sending "$peer"
		within 4 all_carry sent
		stop_sending
	done
	equal "$(client mptcp-cc check "$FAR")" "Found no fault."
}

links_go() {
	local before
	uplinks
	ip -n client mptcp endpoint add 10.0.3.1 dev path3 signal
	before=$(routing)
	client mptcp-cc links "${LINKS[@]}" --dry-run | grep 'rule add from fd00:2::1'
	equal "$(routing)" "$before"
	client mptcp-cc links "${LINKS[@]}" --opener path2 | grep 'endpoint 10.0.3.1 is left alone.*opens no subflows'
	ip -n client route get 192.0.2.1 | grep 'dev path2'
	ip -n client route get 2001:db8::1 | grep 'dev path2'
	# What is on a link of ours stays reachable from any address.
	ip -n client route get 10.0.3.2 from 10.0.1.1 | grep 'dev path3'
	client mptcp-cc links --remove
	equal "$(routing)" "$before"
}

metered() {
	bonded --metered path3
	start client mptcp-peer send "$FAR" --download
	within 4 all_carry received 2
	status client '.links[2] | .state == "backup" and .subflows == 1'
	client mptcp-cc links path1 path3 --metered path3
	says 'cure: mptcp-cc links path1 path2 path3 --metered path3' client mptcp-cc check
	client mptcp-cc links "${LINKS[@]}"
	within 4 all_carry received 3
}

ssh_survives() {
	local before
	uplinks
	client mptcp-cc links path2 path3 --opener path2
	ip -n client route get 192.0.2.1 from 10.0.1.1 | grep 'dev path1'
	before=$(routing)
	# As under sudo, only a parent has the variable.
	SSH_CONNECTION='192.0.2.1 40000 10.0.3.1 22' says 'nothing was changed: .*cut off your ssh' \
		client bash -c 'env -u SSH_CONNECTION mptcp-cc links --remove || false'
	equal "$(routing | sort)" "$(sort <<<"$before")"
}

# A twin's delay in sending a batch must not pass for a common queue.
twins_stay_full() {
	bonded
	for _ in 1 2 3; do
		keep_sending "$FAR"
		sleep 4
		all_carry sent
		stop_sending
	done
}

opens_by() { ip -n client route get 192.0.2.1 | grep "dev $1"; }

silence() { tc -n server qdisc change dev "$1" root netem rate 4mbit delay 10ms limit 40 loss "$2"; }

watched() {
	bonded
	start client mptcp-cc links "${LINKS[@]}" --watch --check 192.0.2.1:9
	keep_sending "$FAR"
	within 4 all_carry sent
	silence path1 100%
	sleep 4.5
	timeout 2 ip netns exec client mptcp-peer send "$FAR" --bytes 1000
	status client '.links[0].state == "silent"'
	sleep 30
	silence path1 0%
	within 5 all_carry sent
	opens_by path1
	ip -n client address delete 10.0.2.1/24 dev path2
	ip -n client address add 10.0.2.9/24 dev path2
	ip -n client route add default via 10.0.2.2 metric 200
	within 6 status client '.connections[0].subflows[] | select(.local | startswith("10.0.2.9")).sent_bps > 2e6'
	stop_sending
}

limited_by() { status client "[.links[].limit] | index(\"$1\")"; }

limits_are_named() {
	bonded
	keep_sending "$FAR"
	within 4 status client '.links | all(.limit == "window" and .state == "used" and .rtt_ms >= 20 and .sent_bps < 4.2e6)'
	client mptcp-cc status | grep -E '^path2 +1 +used +3\.[0-9]+ .* window'
	kill -STOP "$SERVER"
	within 60 limited_by receiver
	kill -CONT "$SERVER"
	stop_sending
	keep_sending "$FAR" --pause 0.5
	within 4 limited_by application
	stop_sending
	client mptcp-cc links "${LINKS[@]}" --metered path3
	keep_sending "$FAR"
	within 4 status client '.links[2].limit == "scheduler"'
	stop_sending
}

names_stay_text() {
	local name='a"b\c'
	bonded
	ip -n client link set path3 down
	ip -n client link set path3 name "$name" up
	cp "$(command -v mptcp-peer)" "$SCRATCH/x\"y"$'\n\e'
	start client "$SCRATCH/x\"y"$'\n\e' send "$FAR"
	within 3 status client '.connections[0].program == "x\"y\n\u001b" and .links[0].device == "a\"b\\c"'
	client mptcp-cc status --prometheus "$SCRATCH/metrics.prom"
	grep -F 'mptcp_cc_link_subflows{device="a\"b\\c"}' "$SCRATCH/metrics.prom"
	grep -F 'program="x\"y\n' "$SCRATCH/metrics.prom"
	grep -E '^mptcp_cc_link_scheduled_bytes_total.*path1.* [1-9]' "$SCRATCH/metrics.prom"
	refused grep $'\e' <(client mptcp-cc status)
	timeout 2.5 ip netns exec client mptcp-cc status --watch --json >"$SCRATCH/lines" || true
	equal "$(jq -s length "$SCRATCH/lines")" 2
}

# finds FAULT COMMAND...: after COMMAND, a client that had no fault has that one.
finds() {
	bonded
	"${@:2}"
	says "^FAULT $1" client mptcp-cc check "$FAR"
	grep -A 1 "^FAULT $1" "$SCRATCH/said" | grep 'cure: .'
}

by_hand() {
	client mptcp-cc links --remove
	ip -n client mptcp endpoint add 10.0.2.1 subflow "$@"
}

filtered() { by_hand dev path2 && client sysctl -qw net.ipv4.conf.all.rp_filter=1; }

on_plain_tcp() {
	start client mptcp-peer serve '[::]:5000' --tcp
	within 2 listening client
}

on_old_scheduler() {
	start client mptcp-peer serve '[::]:5000'
	within 2 listening client
	client mptcp-cc enable --scheduler minrtt | grep 'Restart .*mptcp-peer (port 5000)'
}

still_connected() {
	keep_sending "$FAR"
	within 2 has_carried earliest 1 1000
	modprobe mptcp_minrtt
	client sysctl -qw net.mptcp.scheduler=minrtt
}

check "enable, twice, and disable" enable_and_disable
check "a change that fails half way is undone" half_made
check "bad input gets its cause" bad_input
check "links makes all three carry data, over IPv4 and IPv6" links_carry
check "and keeps them full, connection after connection" twins_stay_full
check "it leaves others' endpoints alone, and removes all of its own" links_go
check "a metered link carries no download" metered
check "an ssh session is not cut off" ssh_survives
check "links --watch follows a dead link, its return, and a new address" watched
check "status says what limits a link" limits_are_named
check "names stay text" names_stay_text
check "check finds MPTCP switched off" finds kernel client sysctl -qw net.mptcp.enabled=0
check "no module in use" finds module client mptcp-cc disable
check "a link with no endpoint" finds 'endpoint: path3' client mptcp-cc links path1 path2
check "an endpoint whose address has gone" finds 'endpoint: .*10.0.2.1' ip -n client address delete 10.0.2.1/24 dev path2
check "a link that has no carrier" finds 'link: path2' ip -n server link set path2 down
check "an endpoint without a route" finds 'route: .*10.0.2.1 leave by path1' by_hand
check "reverse-path filtering" finds 'rp_filter: .*path2' filtered
check "a low limit" finds limits ip -n client mptcp limits set subflows 1
check "small buffers" finds buffers client sysctl -qw net.ipv4.tcp_rmem='4096 131072 6291456'
check "a program on plain TCP" finds 'programs: .*mptcp-peer' on_plain_tcp
check "a listener with an old scheduler" finds 'scheduler: .*mptcp-peer' on_old_scheduler
check "a connection with one" finds 'scheduler: .*mptcp-peer' still_connected
check "a peer that does not answer" finds peer silence path1 100%
check "a fallback" finds fallback strip_option 'tcp flags syn'
check "one after the handshake" finds fallback strip_option 'tcp flags & syn == 0'
check "a join that fails" finds 'join: .*path3' silence path3 100%
check "the kernel log is clean" log_is_clean
finish
