# SPDX-License-Identifier: GPL-2.0
# The results of bench/mpcubic against their targets, as a Markdown table.
include "targets";

map(.summary[] | select(.mean != null)) as $all
| "| measure | case | mean | target | |", "|---|---|---|---|---|",
  ($all[] | select(.cc == "mpcubic") | . as $own
  | if .scenario == "cubic-alone" and (.variant | startswith("rival")) then row("plain TCP ÷ a CUBIC rival"; 0.9; 1.1)
    elif .scenario == "cubic-alone" then
      over($all[] | select(.cc == "cubic" and .variant == $own.variant)) | row("plain TCP ÷ CUBIC"; 0.95; 1.05)
    elif .figure == "sharing" then empty
    elif .scenario == "cubic-disjoint" then row("disjoint, \(if .figure == "result" then "first" else "second" end) link ÷ its rival"; 0.9; 1.1)
    elif .scenario == "cubic-shared" then
      row("shared ÷ a rival"; 0.9; .variant | if startswith("fq") then null elif startswith("droptail") then 1.25 else 1.1 end)
    elif .figure == "together" then row("siblings of one that shares"; 0.95; 1.05)
    else row("siblings of one that does not"; 0; 0.05) end)
