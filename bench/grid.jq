# SPDX-License-Identifier: GPL-2.0
# The runs of bench/grid against their targets or, with $picture, as a heat map in SVG.
include "targets";

def ms: .delay * 2000 | round;
def is_upstream: IN("cubic", "bbr");
def control: if IN("cubic", "bbr", "cubic+earliest", "bbr+earliest") then sub("\\+.*"; "") else "reno" end;

def text($x; $y): "<text x='\($x)' y='\($y)'>\(@html)</text>";

# A cell is the worse of the two orders of the paths, in percent of the best path alone.
def heat_map:
  (map(.ratio) | unique) as $ratios | group_by([.rtts, .loss]) as $rows | (map(.cc) | unique) as $names
  | "<svg xmlns='http://www.w3.org/2000/svg' width='\(150 + 220 * ($names | length))' height='\(50 + 26 * ($rows | length))'"
    + " font-family='sans-serif' font-size='14' text-anchor='middle'><rect width='100%' height='100%' fill='white'/>",
    ("RTTs (ms), loss" | text(75; 40)),
    ($rows | to_entries[] | .key as $row | .value[0] | "\(.rtts | join(" and ")), \(.loss * 100)%" | text(75; 66 + 26 * $row)),
    ($names | to_entries[] | (150 + 220 * .key) as $left | .value as $cc | ($cc | text($left + 104; 18)),
      ($ratios | to_entries[] | ($left + 52 * .key) as $x | .value as $ratio | ("1:\($ratio)" | text($x + 25; 40)),
        ($rows | to_entries[] | (48 + 26 * .key) as $y
          | .value | map(select(.cc == $cc and .ratio == $ratio) | .rate / .alone) | min | values
          | "<rect x='\($x)' y='\($y)' width='50' height='24' fill='\(if . < 1 then "#d55e00" else "#56b4e9" end)'"
            + " fill-opacity='\([(. - 1 | fabs | sqrt), 1] | min | two)'/>", (100 * . | floor | text($x + 25; $y + 17))))),
    "</svg>";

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
| if $picture then $runs | heat_map else
  ([$runs | group_by([.rtts, .loss, .ratio, .order])[] | . as $cell | .[] | select(.cc | is_upstream | not)
    | "\(.rtts | join("/")) ms 1:\(.ratio)\(if .loss > 0 then " lossy" else "" end)" as $name
    | .cc as $cc | ($cc | control) as $control
    | (.rate / ([.alone, ($cell[] | select(.cc == $control).rate)] | max)
        | at_least(0.95; "`\($cc)` ÷ " + if $control == "reno" then "Reno on the best path" else "the better of its best path and upstream" end; $name)),
      (select($control == "reno" and .ratio <= 4 and .loss == 0) | .rate / .sum
        | at_least(0.9; "`\($cc)` ÷ the sum, up to ratio 4 and without loss"; $name)),
      (.resent | values | at_most(1; "`\($cc)`: data sent twice, %"; $name))
  ] | table) end
