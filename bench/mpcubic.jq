# SPDX-License-Identifier: GPL-2.0
# The results of bench/mpcubic against their targets.
include "targets";

map(.summary[] | select(.mean != null)) as $all
| [$all[] | select(.cc == "mpcubic" and .figure != "sharing") | .variant as $case | .scenario as $scenario | .figure as $figure | .mean
  | if $scenario == "cubic-alone" and ($case | startswith("rival")) then within(0.9; 1.1; "plain TCP ÷ a CUBIC rival"; $case)
    elif $scenario == "cubic-alone" then
      . / ($all[] | select(.cc == "cubic" and .variant == $case).mean) | within(0.95; 1.05; "plain TCP alone ÷ CUBIC"; $case)
    elif $scenario == "cubic-disjoint" then within(0.9; 1.1; "a subflow on its own link ÷ its rival"; $case)
    elif $case | startswith("fq") then empty
    elif $case | startswith("droptail") then within(0.9; 1.25; "one drop-tail link ÷ a rival"; $case)
    elif $scenario == "cubic-shared" then within(0.9; 1.1; "one RED or ECN link ÷ a rival"; $case)
    elif $figure == "together" then within(0.95; 1.05; "siblings found for a subflow that shares with one"; $case)
    else at_most(0.05; "siblings found for one that shares nothing"; $case) end
] | table
