# SPDX-License-Identifier: GPL-2.0
# awk -v kind=cellular|satellite -f generate.awk: print one of the two synthetic traces.

# Park and Miller's generator, so that every awk gives the same numbers.
function uniform() { return (state = state * 16807 % 2147483647) / 2147483647 }
function normal() { return sqrt(-2 * log(uniform())) * cos(6.283185 * uniform()) }

# A rate that wanders about 20 Mbit/s, and stalls for 300 ms at each handover.
function cellular(tenth, level) {
	print "time_s,rate_mbit,rtt_ms"
	for (tenth = 0; tenth < 200; tenth++) {
		level = 0.9 * level + 0.22 * normal()
		if (tenth % 80 == 0) rtt = 45 + 25 * uniform()
		printf "%.1f,%.1f,%.0f\n", tenth / 10, (tenth % 80 >= 77 ? 0 : 20 * exp(level)), rtt
	}
}

# Every 15 s another satellite brings another rate and round trip, after a burst of loss.
function satellite(tenth) {
	print "time_s,rate_mbit,rtt_ms,loss_%"
	for (tenth = 0; tenth < 300; tenth += 2) {
		if (tenth % 150 == 80 || tenth == 0) {
			rtt = 28 + 25 * uniform()
			rate = 40 + 60 * uniform()
		}
		printf "%.1f,%.1f,%.0f,%s\n", tenth / 10, rate * exp(0.12 * normal()), rtt + 6 * uniform(),
			(tenth % 150 == 80 ? 20 : 0.02)
	}
}

BEGIN {
	state = 20261223
	print "# Synthetic and " kind "-like: made by generate.awk, and not measured on any network."
	if (kind == "cellular") cellular()
	else satellite()
}
