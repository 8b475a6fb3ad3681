# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The one file that scripts source.

shopt -s inherit_errexit
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
source "$PROJECT/scripts/lib/root.sh"
source "$PROJECT/scripts/lib/kernel.sh"
source "$PROJECT/scripts/lib/apt.sh"
source "$PROJECT/scripts/lib/stock.sh"
source "$PROJECT/scripts/lib/debian.sh"
source "$PROJECT/scripts/lib/modules.sh"
source "$PROJECT/scripts/lib/tools.sh"
source "$PROJECT/scripts/lib/guest.sh"
source "$PROJECT/scripts/lib/arm64.sh"
