# SPDX-License-Identifier: GPL-2.0
# The results of bench/mpbbr against their targets.
include "targets";

[.[].summary | map(select(.mean != null)) | group_by(.variant)[] | . as $rows
| def over($pattern): . / ($rows | map(select(.figure == "result" and (.cc | test($pattern))).mean) | max);
  .[] | select(.cc == "mpbbr") | (.variant | gsub("link\\.\\w+\\.|(?<=trace=).*/"; "")) as $case
  | .scenario as $scenario | .figure as $figure | .mean
  | if $figure == "loss" then select($case | test("tenth|shallow")) | at_most(1.5; "dropped in a shallow buffer, %"; $case)
    elif $scenario == "bbr-shared" then ($case | split(", ")) as [$subflows, $queue]
      | within(0.8; 1.25; "2 to 8 subflows in one queue (\($queue)) ÷ one flow"; $subflows)
    elif $scenario == "bbr-disjoint" then over("@") | at_least(1; "separate links with rivals ÷ one flow on the best"; $case)
    elif $scenario == "bbr-cubic" then select($case != "tenth")
      | within(0.5; 2; "its rate ÷ a CUBIC rival's"; "\($case) RTTs of buffer"), (over("^bbr") | at_most(1; "its lead over CUBIC ÷ the lead of the kernel's BBR"; "\($case) RTTs of buffer"))
    else over("^(bbr|mpcubic)") | at_least(0.9; "rough links ÷ the better of `bbr+earliest` and `mpcubic`"; $case) end
] | table
