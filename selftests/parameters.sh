#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The sysctls under net.mptcp_cc.
source "$(dirname "$0")/lib.sh"
load_all
ROOT=/proc/sys/net/mptcp_cc

reads_back() {
	printf '%b' "$2" >"$ROOT/$1"
	equal "$(<"$ROOT/$1")" "$3"
}

defaults() {
	equal "$(cd $ROOT && grep -r '' . | grep -vE 'scheduler_assist:1|slow_start_exit:1|(overflow|redundant|scatter):0' | sort | xargs)" "$(xargs <<-'TEXT'
		./alphafair/alpha:1 ./alphafair/min_rate:0 ./alphafair/r_max:3 ./alphafair/reference:100 ./alphafair/weight:1
		./eutcp/gamma:1.05 ./hmptcp/omega:1/m ./holnet/max_rate:0 ./holnet/min_rate:0
		./holnet/r_max:3 ./holnet/r_min:0.7 ./holnet/weight:1 ./mmptcp/switch_bytes:100000 ./mpbbr/group:0 ./mpcubic/group:detect
		./nmcc/friendly_slow_start:1
		./nmcc/group:0 ./odctcp/alpha_on_init:1 ./odctcp/coupled:1 ./odctcp/shift_g:4 ./wutcp/omega:1/m
		./wvegas/total_alpha:10
	TEXT
	)"
}

as_people_type() {
	reads_back eutcp/gamma ' 1.10\r\n' 1.1
	reads_back hmptcp/omega '1/M  DEV:wlan0=.75\tdev:wwan0=0.250' '1/m dev:wlan0=0.75 dev:wwan0=0.25'
	reads_back holnet/min_rate '0 dport:5004=20MBit mark:0x7=1000kbit' '0 dport:5004=20mbit mark:7=1mbit'
	reads_back nmcc/group 'Detect dev:eth0=3' 'detect dev:eth0=3'
	reads_back nmcc/group '0 dst:2001:DB8:0::/32+src:::1=1' '0 src:::1+dst:2001:db8::/32=1'
}

bad_values() {
	local value
	sysctl -qw net.mptcp_cc.eutcp.gamma='1.2 mark:1=0.5'
	for value in 2 0 -1 1,05 abc '1 mark:1=2' '1 color:red=1' '1 src:300.0.0.1=1' 'mark:1=1'; do
		refused sysctl -qw net.mptcp_cc.eutcp.gamma="$value"
		equal "$(<$ROOT/eutcp/gamma)" '1.2 mark:1=0.5'
	done
	dmesg | grep -F 'net.mptcp_cc.eutcp.gamma: "2": expected a decimal above 0 and below 2'
}

rules() { seq "$1" | awk '{ printf " src:2001:db8::%x+dst:2001:db8:1::/48+dport:%d=0.5", $1, $1 }'; }

many_rules() {
	sysctl -qw net.mptcp_cc.wutcp.omega="1$(rules 64)"
	equal "$(<$ROOT/wutcp/omega)" "1$(rules 64)"
	echo "2$(rules 128)" >"$SCRATCH/setting"
	cat "$SCRATCH/setting" >$ROOT/wutcp/omega
	equal "$(dd bs=100 status=none <$ROOT/wutcp/omega)" "2$(rules 128)"
	echo "3$(rules 129)" >"$SCRATCH/setting"
	refused dd if="$SCRATCH/setting" of=$ROOT/wutcp/omega bs=64k
	echo "3$(rules 100)" >"$SCRATCH/setting"
	refused dd if="$SCRATCH/setting" of=$ROOT/wutcp/omega bs=1024
	equal "$(<$ROOT/wutcp/omega)" "2$(rules 128)"
	sysctl -qw net.mptcp_cc.wutcp.omega=1/m
}

namespaces() {
	sysctl -qw net.mptcp_cc.eutcp.gamma='1.3 dev:eth0=1'
	network
	client sysctl -qw net.mptcp_cc.eutcp.gamma=0.9
	sysctl -qw net.mptcp_cc.eutcp.gamma=1.05
	equal "$(client cat $ROOT/eutcp/gamma), $(server cat $ROOT/eutcp/gamma)" "0.9, 1.3 dev:eth0=1"
}

live_connection() {
	local setting gains
	two_paths
	start client mptcp-peer send "$V4" --cc wutcp --mark 7 --seconds 60
	within 2 shows client wutcp gain "0.5 0.5"
	while IFS='|' read -r setting gains; do
		client sysctl -qw net.mptcp_cc.wutcp.omega="$setting"
		sleep 0.9
		shows client wutcp gain "$gains"
		shows client wutcp omega "$gains"
	done <<-TEXT
		1$(rules 127) dev:path2=0.25|1 0.25
		0.3 dev:path2=0.75|0.3 0.75
		1 src:10.0.1.0/24+dport:5000=0.2 dst:10.0.1.2=0.4|0.2 0.4
		1 mark:8=0.1 sport:1=0.1 dst:::/0=0.1 mark:7=0.6|0.6 0.6
	TEXT
}

check "the defaults" defaults
check "values read as people type them" as_people_type
check "a bad value is refused, logged, and changes nothing" bad_values
check "128 rules fit, and a long setting is never half applied" many_rules
check "namespaces inherit values, then keep their own" namespaces
check "a live connection follows each kind of rule within a second" live_connection
check "the kernel log is clean" log_is_clean
finish
