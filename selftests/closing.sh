#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A program that writes and closes has every byte delivered, for as long as its peer answers.
source "$(dirname "$0")/lib.sh"
modprobe -a tcp_mpbbr tcp_mpcubic mptcp_earliest

# link PATH NETEM
link() {
	local side
	for side in client server; do tc -n "$side" qdisc replace dev "path$1" root netem "${@:2}"; done
}

# unequal CONTROL [SCHEDULER]: a wide path and a thin one, with the kernel's own timeouts.
unequal() {
	network
	link 1 rate 30mbit delay 15ms limit 160
	link 2 rate 400kbit delay 50ms limit 6
	endpoint 2
	server sysctl -qw net.ipv4.tcp_fin_timeout=60 net.ipv4.tcp_orphan_retries=0
	server sysctl -qw net.mptcp.scheduler="${2:-default}"
	serve --cc "$1"
}

has_closed() { server ss -HM | grep -q FIN-WAIT; }
is_gone() { equal "$(server ss -HMa | grep -vc LISTEN)" 0; }

slow_reader() {
	unequal "$@"
	client mptcp-peer send "$V4" --fetch 16000000 --slow-after 8000000
}

wide_path_dies() {
	local bytes
	for bytes in 8000000 10000000 12000000; do
		unequal mpcubic
		start client mptcp-peer send "$V4" --fetch $bytes
		until has_closed; do sleep 0.05; done
		link 1 loss 100%
		wait $!
		kill "$SERVER"
	done
}

# closed_early [CONTROL]: the server's socket is closed at once, with 75 s of reading left. Before
# 7.3.10 the kernel allows it 60.
closed_early() {
	network
	endpoint 2
	client sysctl -qw net.ipv4.tcp_rmem='4096 40000 40000'
	server sysctl -qw net.ipv4.tcp_wmem='4096 4000000 4000000'
	serve --cc "${1:-mpcubic}"
	start client mptcp-peer send "$V4" --fetch 1500000 --slow-after 0
	READER=$!
	within 2 has_closed
}

outlasts_timeout() {
	closed_early
	wait "$READER"
	within 9 is_gone
}

# lose_peer CONTROL: the peer of a closed socket dies.
lose_peer() {
	closed_early "$1"
	sleep 3
	link 1 loss 100%
	link 2 loss 100%
	kill "$READER" "$SERVER"
}

# goes_after SECONDS: the kernel's timers are as punctual in an emulator, so they get no more patience there.
goes_after() {
	sleep "$1"
	PATIENCE=1 within 9 is_gone
}

# We must not hold it longer than the kernel would, which is a minute. A kernel with mptcp_orphan_keep()
# takes up to five: it looks once a minute for four minutes of silence.
dead_peer() {
	local limit=60
	lose_peer cubic
	goes_after $limit || limit=300
	lose_peer mpcubic
	goes_after $limit
}

# The server will have written and closed long before its data has left, even in an emulator.
checksummed() {
	local side
	network 1 'rate 40kbit delay 10ms limit 100'
	for side in client server; do "$side" sysctl -qw net.mptcp.checksum_enabled=1; done
	serve --cc mpcubic --sndbuf 200000
}

# A middlebox damages each DSS checksum, which ends a header of 56 or 60 bytes.
damage_checksums() {
	middlebox client input 'meta length > 1000 tcp doff 14 @th,432,16 set 1' 'meta length > 1000 tcp doff 15 @th,464,16 set 1'
	link 1 rate 200kbit delay 10ms limit 100
}

has_delivered() { server ss -HMi | grep -q bytes_acked; }

# A receiver that has seen a good checksum reports a bad one. The window never shuts.
late_fallback() {
	checksummed
	start client mptcp-peer send "$V4" --fetch 300000
	within 2 has_closed
	within 2 has_delivered
	damage_checksums
	wait $!
	equal "$(counter server MPTcpExtInfiniteMapTx)" 1
}

# stopped_download RECEIVE_BUFFER: the server has closed, and the reader, which is $!, is stopped.
stopped_download() {
	checksummed
	client sysctl -qw net.ipv4.tcp_rmem="4096 $1 $1"
	start client mptcp-peer send "$V4" --fetch 300000
	within 2 has_closed
	kill -STOP $!
}

has_probed() { server ss -Hti | grep -qw notsent:1; }

# The probe's byte is in the subflow's sequence, but not in the connection's. The window shuts only once,
# as 6.12 warns when a copy with a damaged checksum overlaps what it has.
damage_after_probe() {
	stopped_download 40000
	within 20 has_probed
	damage_checksums
	kill -CONT $!
	wait $!
	holds "$(counter server MPTcpExtMPFailRx) > 0"
}

kernel_ticks() { awk '$1 == "cpu" { print $4 }' /proc/stat; }

# The window shuts between the MP_FAIL and the data that would complete the fallback.
unfinished_fallback() {
	local before
	stopped_download 6000
	within 2 has_delivered
	damage_checksums
	within 3 has_probed
	sleep 1
	equal "$(counter server MPTcpExtMPFailRx) $(counter server MPTcpExtInfiniteMapTx)" "1 0"
	before=$(kernel_ticks)
	sleep 2
	holds "$(kernel_ticks) - $before < 20"
}

# early_fallback OPTION...: the request and its DATA_FIN are out before the first ACK, which has lost its option.
early_fallback() {
	network 1 'delay 100ms'
	serve
	strip_option 'tcp flags & syn == 0'
	client sysctl -qw net.mptcp.scheduler=earliest
	timeout 20 ip netns exec client mptcp-peer send "$V4" --cc cubic "$@"
	holds "$(counter client MPTcpExtMPCapableDataFallback) > 0"
}

# The server has written and closed before its handshake is over.
fast_open_reply() {
	network 1 'delay 100ms'
	client sysctl -qw net.ipv4.tcp_fastopen=5
	server sysctl -qw net.ipv4.tcp_fastopen=$((0x602)) net.mptcp.scheduler=earliest
	serve
	client mptcp-peer send "$V4" --fastopen --fetch 30000
	equal "$(counter server TcpExtTCPFastOpenPassive)" 1
}

# The peer answers every probe, and never reads.
stopped_reader() {
	closed_early
	kill -STOP "$READER"
	sleep 290
	has_closed
	sleep 70
	within 9 is_gone
	kill -KILL "$READER"
}

send_buffers() { server ss "-Hm$1" | grep -oP ',tb\K[0-9]+' | awk '{ sum += $1 } END { print sum }'; }
queued() { server ss -HMm | grep -oP ',w\K[1-9][0-9]*'; }

# stalled_download BYTES: the reader's window has shut after these, so nothing is in flight.
stalled_download() {
	unequal cubic earliest
	start client mptcp-peer send "$V4" --fetch 100000000 --slow-after "$1"
	sleep 10
}

buffer_shrinks() {
	stalled_download 8000000
	holds "$(send_buffers M) <= $(send_buffers t)"
}

# The kernel lets a writer fill its subflows' buffers, and pass them by one fragment. A third of that, 320 KB,
# drains before the writer wakes, so the stall must fall at each stage of that cycle.
no_more_unsent() {
	local bytes
	for bytes in $(seq 8000000 40000 8320000); do
		stalled_download "$bytes"
		holds "$(queued) < $(send_buffers t) + 32768"
		kill $! "$SERVER"
	done
}

# The server falls back, and its first segment is lost. The later ones acknowledge the request with no
# data ACK, but are out of order, so the client goes on as MPTCP. A copy would pass for new data.
unnoticed_fallback() {
	network 1
	server sysctl -qw net.ipv4.tcp_orphan_retries=0 net.ipv4.tcp_fin_timeout=60 net.mptcp.close_timeout=60
	serve
	strip_option 'tcp flags & syn == 0'
	client nft 'add table inet box; add set inet box awaited { typeof tcp sequence; flags dynamic; }'
	middlebox client output 'add @awaited { tcp ackseq }'
	middlebox client input 'tcp sequence @awaited drop'
	client sysctl -qw net.mptcp.scheduler="${2:-default}"
	start client mptcp-peer send "$V4" --cc "$1" --fetch 30000
	sleep 1.5
	client nft flush ruleset
	wait $!
	equal "$(counter client MPTcpExtMPCapableDataFallback) $(counter client MPTcpExtMPTCPRetrans)" "1 0"
}

# These take minutes, which only virtual time has to spare.
if [[ $MPTCP_CC_KERNEL == lab ]]; then
	check "half of 16 MB is read at 20 kB/s" slow_reader cubic earliest
	check "the same under a law" slow_reader mpcubic
	check "and under a rate-based one" slow_reader mpbbr
	check "the wide path dies at the close" wide_path_dies
	check "a socket whose peer never reads goes in the end" stopped_reader
	check "a stalled connection's send buffer is the kernel's again" buffer_shrinks
	check "a stalled connection holds no more than the kernel itself allows" no_more_unsent
	check "a fallback that cannot finish leaves the kernel idle" unfinished_fallback
fi
check "a slow reader outlasts the kernel's minute, and the socket then goes" outlasts_timeout
check "a dead peer's socket goes" dead_peer
check "a fallback after the close truncates nothing" late_fallback
check "nor does a damaged checksum after a shut window" damage_after_probe
check "nor a fallback before the first ACK" early_fallback --bytes 30000
check "which does not hold back the end either" early_fallback --bytes 100 --pause 0.05
check "nothing is sent twice before a fallback is noticed" unnoticed_fallback cubic earliest
check "nor under a law" unnoticed_fallback mpbbr
check "a reply in a Fast Open handshake arrives" fast_open_reply
check "the kernel log is clean" log_is_clean
finish
