#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# mpcubic and the bottleneck detector. bench/mpcubic has all the settings, with intervals.
source "$(dirname "$0")/experiments.sh"

like_cubic() {
	run cubic-alone --case short,medium,slow-deep --repeat 3
	result 'group_by(.variant) | length == 3 and all(.[0].mean / .[1].mean | . > 0.95 and . < 1.05)'
}

# Uncoupled, four subflows would take about four shares.
one_share() {
	run cubic-shared --case red-4 --cc mpcubic --repeat 1 --set link.shared.rate=20Mbit --set duration=120s
	result 'map({ (.figure): .mean }) | add | .result > 0.7 and .result < 1.4 and .sharing > 2.8'
}

# Coupled by mistake, each would take about half of a share.
a_share_each() {
	run cubic-disjoint --case twins-red --cc mpcubic --repeat 1 --set 'link.*.rate=8Mbit'
	result 'map({ (.figure): .mean }) | add | .result + .second > 1.6 and .sharing < 0.05'
}

# finds_sharing CASE [OPTION...]
finds_sharing() { run detection --repeat 1 --case "$@"; }

check "plain TCP gets what the kernel's CUBIC gives it" like_cubic
check "four subflows on one link take one share" one_share
check "subflows on twin links take a share each" a_share_each
check "sharing that begins is noticed within 10 s, and not before" finds_sharing moving \
	--set figure.apart.from=10s --set figure.apart.to=30s
# These two fail when the two links fall into step; see the limits in Documentation/mpcubic.md.
long check "so is sharing that ends" finds_sharing moving
check "nmcc finds its groups too" finds_sharing plain --cc nmcc:group=detect --set duration=25s
finish
