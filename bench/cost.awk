# SPDX-License-Identifier: GPL-2.0
# Turns the lines of meter.sh into a Markdown table, and checks the targets.

NF == 8 {
	if (!($1 in seen)) names[seen[$1] = ++count] = $1
	cost[$1, $2, $3] = $6 / $4
	acks += $4
	segments += $5
}
NF == 3 { sending[$1, $2] = $3 }
NF == 6 { joining[$1] = $6 / $5 }

function target(text, ratio, limit) {
	printf "| %s | %.2f | %.2f | %s |\n", text, ratio, limit, ratio <= limit ? "met" : "MISSED"
	missed += ratio > limit
}

END {
	split("1 2 8", subflows)
	print "| algorithm, 2 subflows | window 10 | window 100 | window 1000 |\n|---|---|---|---|"
	for (n = 1; n <= count; n++) {
		name = names[n]
		printf "| `%s` |", name
		for (window = 10; window <= 1000; window *= 10) printf " %.0f |", cost[name, 2, window]
		print ""
		if (name ~ /^(reno|cubic|dctcp|bbr|mpbbr)$/) continue
		ratio = cost[name, 2, 100] / cost["cubic", 2, 100]
		if (ratio > dearest) { dearest = ratio; dearest_name = name }
		ratio = cost[name, 2, 10] / cost["cubic", 2, 10]
		# The detector samples by the clock, so its target is for a window of 100.
		if (name != "mpcubic" && ratio > smallest) { smallest = ratio; smallest_name = name }
		ratio = cost[name, 8, 100] / cost[name, 2, 100]
		if (ratio > steepest) { steepest = ratio; steepest_name = name }
	}
	printf "\nAn ACK covered %.1f segments on average. A join took %.0f instructions.\n\n", segments / acks, joining[100]
	print "| ratio, at a window of 100 | measured | target | |\n|---|---|---|---|"
	target("the dearest algorithm (`" dearest_name "`) to `cubic`, 2 subflows", dearest, 1)
	target("the dearest but `mpcubic`, at a window of 10 (`" smallest_name "`)", smallest, 1)
	target("8 subflows to 2, at worst (`" steepest_name "`)", steepest, 1.25)
	for (s = 1; s <= 2; s++)
		target("`odctcp` to `dctcp`, " s " subflow" (s > 1 ? "s" : ""), cost["odctcp", s, 100] / cost["dctcp", s, 100], 1.1)
	for (s = 1; s <= 3; s++)
		target("`mpbbr` to `bbr`, " subflows[s] " subflow" (s > 1 ? "s" : ""), cost["mpbbr", subflows[s], 100] / cost["bbr", subflows[s], 100], 1)
	target("a join among 10,000 connections to one among 100", joining[10000] / joining[100], 1.1)
	for (s = 1; s <= 44; s += 43)
		target(sprintf("a megabyte under `earliest` to one under `default` (%.1f million), offloads %s",
			sending["default", s] / 1e6, s > 1 ? "on" : "off"), sending["earliest", s] / sending["default", s], 1)
	exit missed > 0
}
