# SPDX-License-Identifier: GPL-2.0
# The results of bench/field against the targets of the scheduler.
include "targets";

def control: sub("[+@:].*"; "");
def is_law: test("[+@]") or (control | IN("cubic", "bbr", "reno")) | not;
def is_ours: is_law or test("\\+earliest");

def of_case:
  . as $rows | .[0].variant as $case
  | def of($cc): $rows[] | select(.cc == $cc).mean;
    def singles($control): $rows[] | select(.cc | startswith($control + "@")).mean;
    def over(baseline): .mean / (baseline | values);
  .[] | select(.cc | is_ours) | (if .cc | is_law then "cubic" else .cc | control end) as $control
  | (select(.cc == "mpcubic") | if .unit == "Mbit/s" then over(of("cubic+earliest")) else of("cubic+earliest") / .mean end
      | at_least(0.95; "`mpcubic` ÷ `cubic+earliest`, with times inverted"; $case)),
    if .unit == "Mbit/s" and (.cc | is_law) then
      .cc as $cc | over([singles("reno")] | max) | at_least(0.95; "bulk: `\($cc)` ÷ Reno on the best path"; $case)
    elif .unit == "Mbit/s" then
      over([singles($control), of($control)] | max)
      | at_least(0.95; "bulk: `\($control)+earliest` ÷ the better of its best path and upstream"; $case)
    elif $case | test("^download|^chunks") then
      .cc as $cc | over([singles($control)] | min)
      | at_most(1.1; "downloads and chunks: time ÷ plain TCP's"; "`\($cc)` \($case)")
    elif $case == "video-outage" then
      .cc as $cc | over(of($control)) | at_most(0.333; "a path dies under video: worst frame ÷ upstream's"; "`\($cc)`")
    else empty end;

def resent:
  map(select(.scenario.figures[0].of.quantity == "rate" and .measures["app.resent"]))
  | group_by([.scenario.variant, .cc])[]
  | "`\(.[0].cc | contender)` \(.[0].scenario.variant)" as $name
  | map(.measures["app.resent"]) | add / length | at_most(1; "bulk: data sent twice, %"; $name);

def figures:
  (map(.cc) | unique | map(select(test("@") | not))) as $names
  | "| case | TCP | \($names | map("`\(.)`") | join(" | ")) |", "|---|---|\($names | map("---|") | add)",
    (group_by(.variant)[] | . as $rows | (map(select(.cc | startswith("cubic@")).mean) | if $rows[0].unit == "ms" then min else max end) as $tcp
    | [$tcp, ($names[] as $cc | $rows[] | select(.cc == $cc).mean) | if . == null then "none" elif . < 100 then . * 10 | round / 10 else round end]
    | "| \($rows[0].variant), \($rows[0].unit) | \(join(" | ")) |");

(.summary | figures), "", ([(.summary | group_by(.variant)[] | of_case), (.runs | resent)] | table)
