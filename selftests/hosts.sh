#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The testbed's --hosts, against real sshd processes in network namespaces. For the lab kernel.
source "$(dirname "$0")/experiments.sh"

NODES=(s1 s2 r1 r2 d)
INVENTORY=$SELFTESTS/../Documentation/example/hosts.toml
SMALL=(two-paths --cc balia --scale 40 --set queue=ecn)
LENGTHY=("${SMALL[@]}" --set duration=120s --repeat 1 --hosts "$INVENTORY")

on() { ip netns exec "$@"; }

cable() { ip link add "$2" netns "$1" type veth peer name "$4" netns "$3"; }

# The wiring of the example inventory. Each host has a control interface, eth0, to this namespace.
build_hosts() {
	local node n=0
	# The guest's link to the build root, whose files may belong to a user that ssh does not trust.
	rm /etc/ssh
	mkdir -p ~/.ssh /run/sshd
	ssh-keygen -qt ed25519 -N '' -f ~/.ssh/id_ed25519
	ssh-keygen -qt ed25519 -N '' -f ~/.ssh/host_key
	echo "* $(<~/.ssh/host_key.pub)" >~/.ssh/known_hosts
	for node in "${NODES[@]}"; do
		ip netns add "$node"
		ip link add "to-$node" type veth peer name eth0 netns "$node"
		ip address add "192.0.2.$((4 * ++n + 1))/30" dev "to-$node"
		ip link set "to-$node" up
		printf '%s\n' "address add 192.0.2.$((4 * n + 2))/30 dev eth0" "link set eth0 up" | ip -n "$node" -batch -
		printf 'Host lab-%s\n\tHostName 192.0.2.%s\n' "$node" $((4 * n + 2)) >>~/.ssh/config
		start_sshd "$node"
	done
	cable s1 eth1 r1 eth1
	cable s1 eth2 r2 eth1
	cable s2 eth1 r2 eth2
	cable r1 eth2 d eth1
	cable r2 eth3 d eth2
	# Settings of the hosts' own, which must survive.
	load_all
	modprobe mptcp_minrtt
	ip -n r2 link set eth3 up
	tc -n r2 qdisc add dev eth3 root handle 7: tbf rate 3mbit burst 9000 limit 50000
	tc -n r2 qdisc add dev eth3 parent 7:1 handle 8: fq_codel limit 77 target 3ms
	tc -n r1 qdisc add dev eth1 root handle 9: netem delay 33ms loss 1%
	tc -n r1 qdisc add dev eth2 root pfifo limit 12
	ip -n s1 mptcp limits set subflows 3 add_addr_accepted 1
	ip -n s1 mptcp endpoint add 192.0.2.6 id 5 subflow
	on s1 sysctl -qw net.mptcp_cc.balia.scheduler_assist=0 net.ipv4.tcp_ecn=0
	state >"$SCRATCH/before"
}

start_sshd() {
	on "$1" /usr/sbin/sshd -f /dev/null -h ~/.ssh/host_key -o PidFile=none -o StrictModes=no \
		-o AuthorizedKeysFile=.ssh/id_ed25519.pub -o "SetEnv=PATH=/run/sudo-bin:$PATH"
}

state() {
	local node
	for node in "${NODES[@]}"; do
		on "$node" sh -c 'ip -j -d link | jq -c ".[] | [.ifname, .gso_max_segs, any(.flags[]; . == \"UP\")]"
			ip -4 address | grep inet; ip -4 route show table all; ip rule
			ip mptcp endpoint; ip mptcp limits; tc qdisc | grep -v noqueue
			grep -r "" /proc/sys/net/mptcp* /proc/sys/net/ipv4/tcp_[en]* /proc/sys/net/ipv4/conf/*/forwarding' |
			sed "s/^/$node: /"
	done
}

restored() { diff <(grep -E "^(${1:-.*}):" "$SCRATCH/before") <(state | grep -E "^(${1:-.*}):"); }

# fails_with PATTERN SED_SCRIPT [OPTION...]: a run with the edited inventory is refused.
fails_with() {
	sed "$2" "$INVENTORY" >"$SCRATCH/edited.toml"
	refused run "${SMALL[@]}" --hosts "$SCRATCH/edited.toml" "${@:3}" 2>"$SCRATCH/error"
	grep "$1" "$SCRATCH/error" || fail "$(<"$SCRATCH/error")"
	restored
}

dry_run() {
	run "${SMALL[@]}" --hosts "$INVENTORY" --dry-run | tee "$SCRATCH/plan"
	grep -q 'tc qdisc replace dev eth3 .* tbf rate 25600000bit' "$SCRATCH/plan"
	refused grep eth0 "$SCRATCH/plan"
	refused test -e "$OUT"
	restored
}

# Two estimates agree if their difference is within one and a half times their intervals.
# Like samples of six miss that once in 3000.
agreement() {
	run "${SMALL[@]}" --set duration=14s --repeat 6
	cp "$OUT/results.json" "$SCRATCH/namespaces.json"
	run "${SMALL[@]}" --set duration=14s --repeat 6 --hosts "$INVENTORY"
	test -s "$OUT/report.html"
	jq -es 'map(.summary) | transpose | length == 4 and all((.[0].mean - .[1].mean | fabs) <= 1.5 * (.[0].ci95 + .[1].ci95))' \
		"$SCRATCH/namespaces.json" "$OUT/results.json"
	restored
}

jitter_is_refused() {
	tc -n r1 qdisc change dev eth1 root handle 9: netem delay 33ms 3ms distribution pareto loss 1%
	refused run "${SMALL[@]}" --hosts "$INVENTORY" 2>"$SCRATCH/error"
	tc -n r1 qdisc del dev eth1 root
	tc -n r1 qdisc add dev eth1 root handle 9: netem delay 33ms loss 1%
	state >"$SCRATCH/before"
	grep 'eth1 has a netem qdisc that could not be put back' "$SCRATCH/error"
}

# The rule allows one command, and so no say in its environment.
through_sudo() {
	local file testbed
	testbed=$(command -v mptcp-testbed)
	for file in passwd shadow; do cp --remove-destination "/host/etc/$file" /etc; done
	echo 'tester:x:1234:1234::/tmp/tester:/bin/sh' >>/etc/passwd
	echo 'tester:*:::::::' >>/etc/shadow
	# The build root belongs to whoever made it, so its sudo is not setuid root.
	mkdir -p /tmp/tester/.ssh /run/sudo-bin
	cp ~/.ssh/id_ed25519.pub /tmp/tester/.ssh
	install -m 4755 /usr/bin/sudo /run/sudo-bin
	install "$testbed" /run/sudo-bin
	cp -r /usr/libexec/sudo /run/sudo-lib
	rm /etc/sudo*
	echo 'Path plugin_dir /run/sudo-lib/' >/etc/sudo.conf
	install -m 440 <(echo 'tester ALL = NOPASSWD: /run/sudo-bin/mptcp-testbed agent') /etc/sudoers
	sed 's|^ssh = "|sudo = true\ntestbed = "/run/sudo-bin/mptcp-testbed"\n&tester@|' "$INVENTORY" >"$SCRATCH/sudo.toml"
	run "${SMALL[@]}" --set duration=6s --repeat 1 --hosts "$SCRATCH/sudo.toml"
	restored
	INVENTORY=$SCRATCH/sudo.toml fails_with 'eth0 carries this ssh connection' 's/eth3/eth0/'
}

is_sending() { [[ $(on s1 cat /proc/net/mptcp_cc/balia | wc -l) == 3 ]]; }

# Sets RUN. With job control it has a process group and takes SIGINT, as at a terminal.
start_long_run() {
	set -m
	"$SELFTESTS/../scripts/testbed" run "${LENGTHY[@]}" --out "$OUT" 2>"$SCRATCH/error" &
	RUN=$!
	set +m
	within 30 is_sending
	refused restored >/dev/null
}

ctrl_c() {
	local status=0
	start_long_run
	kill -INT -- "-$RUN"
	wait "$RUN" || status=$?
	equal "$status" 130
	restored
}

coordinator_killed() {
	start_long_run
	kill -KILL "$RUN"
	within 10 restored
}

# No packet says that the connection has gone.
connection_lost() {
	start_long_run
	tc qdisc add dev to-r2 root netem loss 100%
	refused wait "$RUN"
	grep 'r2 (lab-r2): no contact' "$SCRATCH/error"
	within 30 restored
	tc qdisc del dev to-r2 root
}

host_dies() {
	start_long_run
	ip link set to-r1 down
	ip netns pids r1 | xargs kill -KILL
	refused wait "$RUN"
	grep 'r1 (lab-r1): could not confirm' "$SCRATCH/error"
	restored 's1|s2|r2|d'
}

build_hosts
check "--dry-run prints the plan and changes nothing" dry_run
check "the interface of the ssh connection is refused" fails_with 'eth0 carries this ssh connection' 's/eth3/eth0/'
check "a missing interface is named" fails_with 'r2 (lab-r2): it has no interface eth9' 's/eth3/eth9/'
check "a missing module is named" fails_with 'no module for .vegas.' '' --cc vegas
check "an unreachable host is named" fails_with 'no contact.*192.0.2.200' 's/lab-d/192.0.2.200/'
check "crossed cables are found, and the hosts restored" \
	fails_with 'nothing answers on eth' 's/a1 = "eth1", a2 = "eth2"/a1 = "eth2", a2 = "eth1"/'
check "a failure half way restores the hosts" fails_with 'cannot set net.zz' '' --set sysctl.net.zz=1
check "a netem whose distribution cannot be read is refused" jitter_is_refused
check "a user with sudo for the agent alone can run" through_sudo
long check "fig. 3.2 on hosts agrees with namespaces" agreement
check "Ctrl-C restores the hosts" ctrl_c
check "the hosts restore themselves when the testbed is killed" coordinator_killed
check "a host restores itself when its connection is lost" connection_lost
check "the others are restored when a host dies" host_dies
finish
