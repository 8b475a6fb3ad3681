#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Documentation/bonding.md, run as it is written. The client is its router. Use `make test-guide`.
source "$(dirname "$0")/lib.sh"

# Down and up in Mbit/s, the delay each way in ms, and the loss. The rates suit an emulator.
declare -A UPLINKS=([dsl]='4 1 10 0' [lte]='8 2 30 0' [sat]='16 3 20 0.3')
SUM=28 WEB=http://198.51.100.1 FILES=$SCRATCH/files

# follow SIDE HEADING: runs the guide's block that begins with this comment.
follow() {
	sed -n "/^# $2/,/^\`\`\`/p" "$SELFTESTS/../Documentation/bonding.md" | grep -v '^```' >"$SCRATCH/$1.sh"
	"$1" bash -e "$SCRATCH/$1.sh"
}

# cable SIDE NAME OTHER_SIDE NETWORK
cable() {
	ip link add "$2" netns "$1" type veth peer name "$2" netns "$3"
	ip -n "$1" address add "$4.1/24" dev "$2"
	ip -n "$3" address add "$4.2/24" dev "$2"
	ip -n "$1" link set "$2" up gso_max_segs 1
	ip -n "$3" link set "$2" up gso_max_segs 1
}

# shape LINK [LOSS]: the queues hold 100 ms. As in the testbed, a rate counts the payload of TCP.
shape() {
	local down up delay loss
	read -r down up delay loss <<<"${UPLINKS[$1]}"
	tc -n server qdisc replace dev "$1" root netem rate "$((down * 1514000 / 1448))kbit" delay "${delay}ms" loss "${2:-$loss}%" limit $((down * (delay + 100) / 12))
	tc -n client qdisc replace dev "$1" root netem rate "${up}mbit" delay "${delay}ms" loss "${2:-$loss}%" limit $((up * (delay + 100) / 4))
}

laptop() { ip netns exec laptop "$@"; }

set_up() {
	local name n=0
	for name in laptop client server web; do ip netns add $name && ip -n $name link set lo up; done
	for name in dsl lte sat; do
		cable client $name server "10.0.$((++n))"
		ip -n client route add default via "10.0.$n.2" metric "${n}00"
		shape $name
	done
	cable client lan laptop 192.168.1
	cable web internet server 198.51.100
	ip -n laptop route add default via 192.168.1.1
	ip -n server address add 203.0.113.1/32 dev lo
	# The two ends share a kernel, and only its main namespace may permit a control.
	modprobe tcp_mpbbr
	sysctl -qw net.ipv4.tcp_allowed_congestion_control='reno cubic mpbbr'
	rm /etc/shadowsocks-libev && mkdir /etc/shadowsocks-libev "$FILES"
	head -c 40M /dev/urandom >"$FILES/large"
	head -c 200K /dev/urandom >"$FILES/small"
	echo "user root; pid $SCRATCH/pid; events {} http { access_log off; server { root $FILES;
		location /slow/ { alias $FILES/; limit_rate 25k; } }
		$(printf "%s_temp_path $SCRATCH; " client_body proxy fastcgi uwsgi scgi) }" >"$SCRATCH/nginx.conf"
	ip netns exec web nginx -e stderr -c "$SCRATCH/nginx.conf"
	follow server 'On the server'
	sleep 1
	follow client 'On the router'
	sleep 3
}

# fetch FILE [OPTION...]: prints its rate in bytes a second, and fails unless the hash is right.
fetch() {
	local copy=$SCRATCH/copy.$BASHPID
	laptop curl --fail --silent --show-error --max-time 300 --write-out '%{speed_download}\n' --output "$copy" "${@:2}" "$WEB/$1"
	equal "$(md5sum <"$copy")" "$(md5sum <"$FILES/$1")"
	rm "$copy"
}

bonded() {
	local rate
	rate=$(fetch large)
	echo "# $((rate * 8 / 1000000)) of $SUM Mbit/s" >>"$SCRATCH/figures"
	holds "$rate * 8 >= 0.9 * $SUM * 1000000"
}

checked() {
	fetch large &
	sleep 3
	follow client 'To check' | tee "$SCRATCH/said"
	equal "$(grep -cE '^(dsl|lte|sat) +1 +used' "$SCRATCH/said")" 3
	wait $!
}

forty() {
	local jobs job broken=0
	for _ in 1 2; do
		jobs=()
		for _ in {1..40}; do fetch small >/dev/null & jobs+=($!); done
		for job in "${jobs[@]}"; do wait "$job" || ((++broken)); done
	done
	for job in client server; do "$job" nstat -as | grep -E 'Fallback|Rst|Infinite|DSS' || true; done
	equal "$broken" 0
}

carries() { client mptcp-cc status --json | jq -e ".links[] | select(.device == \"$1\").received_bps > 0"; }

outage() {
	local start
	# At 25 KB a second, the file outlasts the outage.
	laptop curl --silent --no-buffer --output /dev/null "$WEB/slow/large" &
	sleep 5
	shape sat 100
	sleep 4.5
	laptop curl --fail --silent --max-time 0.5 --head "$WEB/small"
	sleep 1195
	shape sat
	start=$SECONDS
	until carries sat; do ((SECONDS - start < 10)); done
	echo "# the link carried data $((SECONDS - start)) s after its return" >>"$SCRATCH/figures"
	kill -0 $!
}

# The programs must outlive the cases, which end what they start.
(
	set -e
	set_up
) &>"$SCRATCH/log"
touch "$SCRATCH/figures"
check "a download reaches 0.9 of the links' sum" bonded
check "check finds no fault, and status shows three links" checked
check "forty connections at once are all whole" forty
check "new connections work within 5 s of the opener's death, and it returns after twenty minutes" outage
check "the kernel log is clean" log_is_clean
cat "$SCRATCH/figures"
((failures == 0)) || sed 's/^/# /' "$SCRATCH/log"
finish
