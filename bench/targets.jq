# SPDX-License-Identifier: GPL-2.0
# Measurements against their targets, as a Markdown table with a row for each target.

def contender: .name + (.scheduler | if . then "+" + . else "" end);
def two: . * 100 | round / 100;

def within($low; $high; $target; $case): {$target, $case, $low, $high, value: .};
def at_least($low; $target; $case): within($low; infinite; $target; $case);
def at_most($high; $target; $case): within(0; $high; $target; $case);

def table:
  "| measure | target | measured | met | missed |",
  "|---|---|---|---|---|",
  (group_by(.target)[] | sort_by(.value) | map(select(.value < .low or .value > .high)) as $missed
    | (.[0] | if .high == infinite then "≥ \(.low)" elif .low == 0 then "≤ \(.high)" else "\(.low) to \(.high)" end) as $bounds
    | "| \(.[0].target) | \($bounds) | \([first, last | .value | two] | unique | join(" to ")) "
      + "| \(length - ($missed | length)) of \(length) | \($missed | map("\(.case) (\(.value | two))") | join(", ")) |");
