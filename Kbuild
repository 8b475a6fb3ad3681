# SPDX-License-Identifier: GPL-2.0

# One line for each rust/modules/tcp_<name>.rs.
algorithms += balia
algorithms += eutcp
algorithms += hmptcp
algorithms += holnet
algorithms += lia
algorithms += nmcc
algorithms += odctcp
algorithms += olia
algorithms += wutcp

include $(src)/rust/Kbuild.rules
