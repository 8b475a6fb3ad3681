# SPDX-License-Identifier: GPL-2.0

# One line for each rust/modules/tcp_<name>.rs.
algorithms += balia
algorithms += eutcp
algorithms += hmptcp
algorithms += holnet
algorithms += lia
algorithms += mpcubic
algorithms += nmcc
algorithms += odctcp
algorithms += olia
algorithms += wutcp

# From Documentation/example, for the test kernels only.
ifdef TEST_MODULES
algorithms += example
endif

include $(src)/rust/Kbuild.rules
