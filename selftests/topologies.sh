#!/bin/bash
# Short forms of the papers' scenarios, each held to the claim that it is about. For the lab kernel.
source "$(dirname "$0")/experiments.sh"

# short SCENARIO CC [OPTION...]
short() { run "$1" --cc "$2" --repeat 1 "${@:3}"; }

# between VALUE LOW HIGH
between() { holds "$1 > $2 && $1 < $3"; }

brief=(--set duration=16s --set warmup=6s)
# Singhal assumes that all flows see each event. Under drop-tail, a short run shows who happened to lose.
step=(--set queue=ecn)

dissertation() {
	short two-paths balia --scale 200 "${brief[@]}" "${step[@]}"
	holds "$(measure private.utilisation) > 75 && $(measure shared.utilisation) > 75"
	holds "$(measure mptcp.2.rate) < 0.75 * $(measure tcp.rate)"
}

khalili() {
	short khalili balia --case 5-and-5 "${brief[@]}"
	holds "$(measure c1.utilisation) > 90 && $(measure single.total) > $(measure multi.2.total)"
}

nmcc_disjoint() {
	short nmcc-disjoint nmcc:group=auto --case 1-competitor --scale 4 "${brief[@]}"
	holds "$(measure lower.utilisation) > 80 && $(measure nmcc.rate) > $(measure first.rate)"
}

# Uncoupled, MPTCP would have a link and a half to Reno's half: 200% more.
unfairness() {
	short unfairness lia --scale 20
	between "$(figure unfairness)" 0 120
	holds "$(figure mptcp) + $(figure tcp) > 0.9 * 2048 / 20"
}

# While the private link is thin, the shared one is split evenly. Then the private one fills again.
capacity_drop() {
	short capacity-drop olia --scale 50
	between "$(figure x12) / $(figure x2)" 0.5 2
	holds "$(figure x11) > 0.9 * 1024 / 50"
}

# A weight of a half. Uncoupled, the ratio would be 1.
weights() {
	short weights wutcp --scale 50 "${step[@]}"
	between "$(figure ratio)" 0.25 0.75
}

# A third of the shared link beside a wide private one, and half beside a thin one.
hmptcp() {
	short hmptcp hmptcp --scale 50 --case case-1 "${step[@]}"
	between "$(figure x12) / $(figure x2)" 0.25 0.75
	short hmptcp hmptcp --scale 50 --case case-2 "${step[@]}"
	between "$(figure x12) / $(figure x2)" 0.6 1.6
}

hmptcp_switch() {
	short hmptcp-switch hmptcp --scale 50 "${step[@]}"
	holds "$(figure during) > $(figure before) && $(figure during) > $(figure after)"
}

# Adam gets all that he offers, and Ken keeps most of the Wi-Fi.
wifi_cellular() {
	short wifi-cellular hmptcp --scale 10 --case fast-cellular
	holds "$(figure cellular) + $(figure wifi) > 0.95 * 10 && $(figure ken) > $(figure wifi)"
	short wifi-cellular hmptcp --scale 10 --case slow-cellular
	holds "$(figure cellular) > 0.9 * 0.5 && $(figure ken) + $(figure wifi) > 0.95 * 10"
}

# Rates follow the weights, or their roots where losses are independent.
holnet_weights() {
	short holnet-weights holnet --scale 10 --case weight-4
	between "$(figure ratio)" 2 5
	short holnet-weights holnet --scale 10 --case with-minimum
	between "$(figure ratio)" 2.36 7
}

holnet_multipath() {
	short holnet-multipath holnet --scale 10
	holds "$(figure x11) > 0.9 * 6 && $(figure x12) < $(figure x2)"
}

# incast SENDERS: their 256 KB each take 2.048 ms of the port.
incast() {
	short incast odctcp --case "$1-senders"
	between "$(figure slowest) / ($1 * 0.002048)" 1 1.25
}

# A sixth of the path would be an uncoupled subflow's. The draft has Balia back in 15 s.
responsiveness() {
	short responsiveness balia --scale 10 --case 50-packets
	holds "$(figure crowded) < 2 / 6 && $(figure time) < 15"
}

# A fifth is fair, and two uncoupled subflows would take a third.
nmcc_shared() {
	short nmcc-shared nmcc --case 4-flows --scale 5
	between "$(figure share)" 0.15 0.27
}

# A half is fair, and two uncoupled subflows would take two thirds.
nmcc_short() {
	short nmcc-short nmcc --case 1-flow --scale 5
	between "$(figure share)" 0.4 0.6
}

unequal_paths() {
	short unequal-paths eutcp --scale 20
	result 'map(select(.figure == "rate")) | length == 2 and all(.mean > 0.95 * 300 / 20)'
}

check "the dissertation's two paths" dissertation
check "the Balia draft's scenario" khalili
check "NMCC's disjoint paths" nmcc_disjoint
check "LIA takes less than uncoupled subflows would" unfairness
check "OLIA follows a link that fails and recovers" capacity_drop
check "WUTCP's weight sets its share" weights
check "H-MPTCP's share depends on its private link" hmptcp
check "and follows that link as it changes" hmptcp_switch
check "Wi-Fi and cellular are shared as the weights say" wifi_cellular
check "HOLNET's weights" holnet_weights
check "HOLNET's multipath flow yields the shared link" holnet_multipath
for senders in 16 64; do check "an incast of $senders keeps the port busy" incast "$senders"; done
check "Balia leaves a crowded path, and takes it back" responsiveness
check "NMCC takes one share of a shared link" nmcc_shared
check "so does a short transfer" nmcc_short
check "a thin path costs a wide one nothing" unequal_paths
check "the kernel log is clean" log_is_clean
finish
