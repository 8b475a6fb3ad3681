# SPDX-License-Identifier: GPL-2.0
# The results of bench/mpbbr against their targets, as a Markdown table.
include "targets";

"| measure | case | mean | target | |", "|---|---|---|---|---|",
(.[].summary | map(select(.mean != null)) | group_by(.variant)[] | . as $rows
| def best($pattern): $rows | map(select(.figure == "result" and (.cc | test($pattern)))) | max_by(.mean);
  .[] | select(.cc == "mpbbr") | .variant |= gsub("link\\.\\w+\\.|(?<=trace=).*/"; "")
  | if .figure == "loss" then select(.variant | test("tenth|shallow")) | row("dropped, %"; 0; 1.5)
    elif .scenario == "bbr-shared" then row("one queue ÷ one flow"; 0.8; 1.25)
    elif .scenario == "bbr-disjoint" then over(best("@")) | row("separate links ÷ one flow on the best"; 1; infinite)
    elif .scenario == "bbr-cubic" then select(.variant != "tenth")
      | row("÷ a CUBIC rival"; 0.5; 2), (over(best("^bbr")) | row("that ÷ the kernel's BBR's"; 0; 1))
    else over(best("^(bbr|mpcubic)")) | row("÷ the better of `bbr+earliest` and `mpcubic`"; 0.9; infinite) end)
