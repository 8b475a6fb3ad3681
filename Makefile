# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
OUT ?= build/modules

.PHONY: modules
modules:
	@scripts/check-kernel "$(KDIR)"
	@# Kbuild writes beside its sources, so it gets links to them and the checkout stays clean.
	@mkdir -p "$(OUT)" && find "$(OUT)" -xtype l -delete
	@cp -rsf "$(CURDIR)/Kbuild" "$(CURDIR)/rust" "$(OUT)"
ifdef TEST_MODULES
	@cp -sf "$(CURDIR)"/Documentation/example/*.rs "$(OUT)/rust/modules"
endif
	$(MAKE) -C "$(KDIR)" M="$(abspath $(OUT))" modules
