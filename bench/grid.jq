# SPDX-License-Identifier: GPL-2.0
# The runs of bench/grid as a Markdown table. Each cell is the worse of the two orders of the paths.

def ms: .delay * 2000 | round;
def ours: . != "cubic" and . != "bbr";

{runs: map(.runs[])}
| (.runs | map(select(.scenario.flows[0].mptcp | not) | {key: (.scenario.links[0] | ms | tostring), value: .figures.rate})
  | from_entries) as $alone
| [.runs[] | select(.scenario.flows[0].mptcp) | .scenario.links as [$wide, $thin] | {
    cc: .cc.name,
    rtts: [($wide | ms), ($thin | ms)],
    ratio: ($wide.rate / $thin.rate),
    loss: $thin.loss,
    best: (100 * .figures.rate / $alone[$wide | ms | tostring]),
    sum: (1e8 * .figures.rate / ($wide.rate + $thin.rate))
  }] as $runs
| ($runs | map(.cc) | unique | sort_by(ours | not)) as $names
| "| RTTs (ms) | loss | \($runs | map(.ratio) | unique | map("ratio \(.)") | join(" | ")) |",
  "|---|---|---|---|---|---|",
  ($runs | group_by([.rtts, .loss])[]
    | "| \(.[0].rtts | join(", ")) | \(.[0].loss * 100)% | " + (group_by(.ratio)
      | map(. as $cell | $names | map(. as $cc | $cell | map(select(.cc == $cc).best | floor) | min // "–") | join(" / "))
      | join(" | ")) + " |"),
  "",
  "| algorithm | 95% of the best path | worst | 90% of the sum | worst | |",
  "|---|---|---|---|---|---|",
  ($names[] as $cc | $runs | map(select(.cc == $cc))
    | map(.best) as $best | map(select(.ratio <= 4 and .loss == 0).sum) as $sum
    | "| `\($cc)` | \($best | map(select(. >= 95)) | length) of \($best | length) | \($best | min | floor)% "
      + "| \($sum | map(select(. >= 90)) | length) of \($sum | length) | \($sum | min | floor)% | "
      + if $cc | ours | not then "" elif ($best | min) >= 95 and ($sum | min) >= 90 then "met" else "MISSED" end + " |")
