# SPDX-License-Identifier: GPL-2.0
# Ratios against their targets, as a Markdown table. Each is {target, name, value, limit, at_least}.

def contender: .name + (.scheduler | if . then "+" + . else "" end);
def percent: . * 1000 | round / 10 | tostring + "%";
def met: if .at_least then .value >= .limit else .value <= .limit end;
def at_least($limit; $target; $name): {$target, $name, $limit, value: ., at_least: true};
def at_most($limit; $target; $name): {$target, $name, $limit, value: ., at_least: false};

def table:
  "| measure | target | met | worst | missed |",
  "|---|---|---|---|---|",
  (group_by(.target)[]
    | sort_by(if .at_least then .value else -.value end)
    | "| \(.[0].target) | \(if .[0].at_least then "≥" else "≤" end) \(.[0].limit | percent) "
      + "| \(map(select(met)) | length) of \(length) | \(.[0].value | percent) "
      + "| \(map(select(met | not) | "\(.name) (\(.value | percent))") | join(", ")) |");

# For the summaries of repeated runs.
def two: . * 100 | round / 100;
def row($what; $low; $high):
  "| \($what) | `\(.variant)` | \(.mean | two)\(.ci95 | if . then " ±\(two)" else "" end) | "
  + if $high == null then " | |"
    else (if $high == infinite then "≥ \($low)" else "\($low) to \($high)" end)
      + " | \(if .mean >= $low and .mean <= $high then "met" else "MISSED" end) |" end;
def relative: (.ci95 // 0) / .mean;
def over($other): (.mean / $other.mean) as $ratio
  | .ci95 = $ratio * ([., $other] | map(relative | . * .) | add | sqrt) | .mean = $ratio;
