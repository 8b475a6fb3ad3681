# SPDX-License-Identifier: GPL-2.0
# The runs of bench/grid as Markdown tables. Each cell is the worse of the two orders of the paths.
include "targets";

def ms: .delay * 2000 | round;
def is_upstream: IN("cubic", "bbr");
def control: if IN("cubic", "bbr", "cubic+earliest", "bbr+earliest") then sub("\\+.*"; "") else "reno" end;

map(.runs[])
| (map(select(.scenario.flows[0].mptcp | not) | {key: "\(.cc.name) \(.scenario.links[0] | ms)", value: .figures.rate})
  | from_entries) as $alone
| [.[] | select(.scenario.flows[0].mptcp) | .scenario.links as [$wide, $thin] | (.cc | contender) as $cc | {
    $cc,
    rtts: [($wide | ms), ($thin | ms)],
    ratio: ($wide.rate / $thin.rate),
    loss: $thin.loss,
    order: .scenario.flows[0].paths,
    rate: .figures.rate,
    resent: .measures["mptcp.resent"],
    sum: (($wide.rate + $thin.rate) / 1e6),
    alone: ([$wide, ($thin | select(.rate == $wide.rate and .loss == 0))] | map($alone["\($cc | control) \(ms)"]) | max)
  }] as $runs
| ($runs | map(.cc) | unique) as $names
| "Percent of the same control on the best path alone, or of Reno for a law: \($names | map("`\(.)`") | join(" / "))",
  "",
  "| RTTs (ms) | loss | \($runs | map(.ratio) | unique | map("ratio \(.)") | join(" | ")) |",
  "|---|---|---|---|---|---|",
  ($runs | group_by([.rtts, .loss])[]
    | "| \(.[0].rtts | join(", ")) | \(.[0].loss * 100)% | " + (group_by(.ratio)
      | map(. as $cell | $names | map(. as $cc | $cell | map(select(.cc == $cc) | 100 * .rate / .alone | floor) | min // "–") | join(" / "))
      | join(" | ")) + " |"),
  "",
  ([$runs | group_by([.rtts, .loss, .ratio, .order])[] | . as $cell | .[] | select(.cc | is_upstream | not)
    | "\(.rtts | join("/")) ms 1:\(.ratio)\(if .loss > 0 then " lossy" else "" end)" as $name
    | .cc as $cc | ($cc | control) as $control
    | (.rate / ([.alone, ($cell[] | select(.cc == $control).rate)] | max)
        | at_least(0.95; "`\($cc)` ÷ " + if $control == "reno" then "Reno on the best path" else "the better of its best path and upstream" end; $name)),
      (select($control == "reno" and .ratio <= 4 and .loss == 0) | .rate / .sum
        | at_least(0.9; "`\($cc)` ÷ the sum, up to ratio 4 and without loss"; $name)),
      (.resent | values / 100 | at_most(0.01; "`\($cc)`: data sent twice"; $name))
  ] | table)
