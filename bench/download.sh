#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# download.sh TQUIC_DIRECTORY PEER LINKS: in a guest, for bench/quic. Prints the seconds of one download.
source "$(dirname "$0")/../selftests/lib.sh" >/dev/null
set -e

BYTES=30000000
PATH+=:$1 peer=$2
read -ra links <<<"$3"

set_up_links() {
	local n rate rtt loss side
	network "${#links[@]}"
	for ((n = 1; n <= ${#links[@]}; n++)); do
		IFS=, read -r rate rtt loss <<<"${links[n - 1]}"
		# The queue holds one round trip.
		for side in client server; do
			tc -n $side qdisc change dev "path$n" root netem rate "${rate}mbit" delay "$((rtt / 2))ms" \
				loss "$loss%" limit $((rate * rtt / 8))
		done
		((n == 1)) || endpoint "$n"
		addresses+=("10.0.$n.1")
	done
}

prepare_mptcp() {
	local side
	modprobe "tcp_${peer%+*}"
	sysctl -qw net.ipv4.tcp_allowed_congestion_control="reno cubic ${peer%+*}"
	for side in client server; do "$side" mptcp-cc enable "${peer%+*}"; done
	serve
	download=(mptcp-peer send "$V4" --fetch "$BYTES")
}

prepare_quic() {
	local options=(--enable-multipath --multipath-algor minrtt --congestion-control-algor bbr --log-level error)
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=server -keyout key -out certificate
	head -c "$BYTES" /dev/urandom >file
	start server tquic_server "${options[@]}" --cert certificate --key key --listen "$V4" --root .
	sleep 1
	download=(tquic_client "${options[@]}" --local-addresses "$(IFS=, && echo "${addresses[*]}")"
		--dump-dir copy --connect-to "$V4" https://server/file)
}

cd "$SCRATCH"
{
	addresses=()
	set_up_links
	if [[ $peer == tquic ]]; then prepare_quic; else prepare_mptcp; fi
	began=$EPOCHREALTIME
	client timeout 120 "${download[@]}"
	ended=$EPOCHREALTIME
	[[ $peer != tquic ]] || cmp file copy/file
} >&2
awk "BEGIN { print $ended - $began }"
