#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# mpbbr on real sockets. bench/mpbbr has all the settings, with intervals.
source "$(dirname "$0")/experiments.sh"
modprobe tcp_mpbbr

# shows_model OPTION...: of a link with 4 Mbit/s and 20 ms, whose payload is 94 to 96% of that.
shows_model() {
	local model
	network
	serve
	keep_sending "$V4" --cc mpbbr "$@"
	sleep 3
	model=$(client ss -Htin | sed -nE 's/.*bbr:\(bw:([0-9]+)bps,mrtt:([0-9.]+).*/\1 \2/p')
	holds "${model% *} > 3500000 && ${model% *} < 4200000 && ${model#* } > 19 && ${model#* } < 27"
	stop_sending
}

# The kernel calls init while the socket has no sequence number, and never again.
before_the_handshake() {
	network 2 'rate 8mbit delay 10ms limit 200'
	endpoint 2
	server sysctl -qw net.ipv4.tcp_fastopen=$((0x602))
	serve
	client sysctl -qw net.ipv4.tcp_fastopen=5
	keep_sending "$V4" --fastopen --after-connect mpbbr
	within 2 shows client mpbbr active "1 1"
	stop_sending
}

# Uncoupled, four subflows take about four shares.
one_share() { run bbr-shared --case 4 --cc mpbbr --repeat 3 --set link.q.rate=15Mbit --set link.q.buffer=20ms; }

# is_as_good CASES
is_as_good() {
	run bbr-rough --case "$1" --cc mpbbr,bbr+earliest --repeat 1
	result 'map(select(.figure == "result")) | group_by(.variant) | all(map({ (.cc): .mean }) | add | .mpbbr > 0.9 * .["bbr+earliest"])'
}

shallow() {
	is_as_good shallow
	holds "$(figure loss mpbbr) < 1.5 && $(figure loss bbr+earliest) > 1.5"
}

check "ss shows the rate and round trip of plain TCP" shows_model --tcp
check "and of a subflow" shows_model
check "it can be chosen before the handshake" before_the_handshake
if [[ $MPTCP_CC_KERNEL == lab ]]; then
	check "four subflows in one queue take one share" one_share
	check "lossy links are filled" is_as_good loss-1,loss-3
	check "a shallow buffer drops little" shallow
fi
check "the kernel log is clean" log_is_clean
finish
