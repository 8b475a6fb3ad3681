# SPDX-License-Identifier: GPL-2.0
# Each rust/modules/tcp_<name>.rs is a congestion control, and each mptcp_<name>.rs a packet
# scheduler. Those files are the only list of the modules.

named = $(patsubst $(src)/rust/modules/$(1)%.rs,%,$(wildcard $(src)/rust/modules/$(1)*.rs))
algorithms := $(call named,tcp_)
schedulers := $(call named,mptcp_)

include $(src)/rust/Kbuild.rules
