# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
OUT ?= build/modules
PREFIX ?= /usr/local
COMMAND_PREFIX = $(or $(DESTDIR),$(INSTALL_MOD_PATH))$(PREFIX)

.PHONY: modules install uninstall install-testbed deb run results bench bench-cost bench-field \
	bench-grid bench-mpbbr bench-mpcubic bench-quic bench-random bench-speed test test-all test-debug test-liveness test-churn test-upstream \
	test-kernels test-arm64 test-foreign test-guide test-install fuzz clean help

modules: ## build the modules for the running kernel, or for KDIR=, into build/modules
	+@scripts/build-modules "$(KDIR)" "$(OUT)"

install: ## build and install them, and the mptcp-cc command; needs root
	+@scripts/install-modules install "$(KDIR)"
	@scripts/install-command install "$(COMMAND_PREFIX)"

uninstall: ## remove what the two install targets added
	@scripts/install-modules uninstall "$(KDIR)"
	@scripts/install-command uninstall "$(COMMAND_PREFIX)"
	rm -f "$(DESTDIR)$(PREFIX)/bin/mptcp-testbed"

install-testbed: ## install the testbed, which `scripts/testbed list` builds; needs root
	install -D build/bin/mptcp-testbed "$(DESTDIR)$(PREFIX)/bin/mptcp-testbed"

deb: ## build the three packages into build/; DEB_ARCH=arm64 cross-builds the programs
	@packaging/build $(DEB_ARCH)

run: ## set everything up, and compare algorithms on a shared link and an unequal pair
	@rm -rf build/run
	@scripts/testbed run shared-bottleneck --cc cubic,reno,balia,eutcp,mpcubic --out build/run
	@scripts/testbed run bbr-shared --case 4 --repeat 1 --set link.q.buffer=20ms --out build/run/bbr
	@scripts/testbed run field --case far-lossy --cc tcp,cubic,mpcubic,mpbbr --repeat 1 --brief --out build/run/unequal

results: ## rerun the papers' experiments, and refresh Documentation/results.md
	@bench/results

bench: bench-cost bench-speed bench-grid bench-field bench-mpcubic bench-mpbbr bench-random bench-quic ## all the benchmarks

bench-cost: ## instructions per ACK, per join and per megabyte
bench-speed: ## the testbed's speed and scaling
bench-grid: ## throughput on unequal paths
bench-field: ## users' links and applications, against plain TCP and CUBIC; CASE= picks some
bench-mpcubic: ## mpcubic against the kernel's CUBIC, and its detector
bench-mpbbr: ## mpbbr's share of a queue, and its rate on rough links
bench-quic: ## downloads beside multipath QUIC
bench-random: ## links drawn at random, under eight loads; SEED= picks the draw
bench-cost bench-speed bench-grid bench-field bench-mpcubic bench-mpbbr bench-random bench-quic: bench-%:
	@bench/$*

test: ## lint, host tests, and selftests on the lab, stable and stock kernels
	@scripts/test

test-all: ## every test target, the long cases and further seeds; takes hours, and resumes
	@scripts/test-all

test-debug: ## the stress suite under KASAN, lockdep and kmemleak
	@TIMEOUT=2400 scripts/test debug:stress

test-liveness: ## outages and other mishaps under the scheduler, on all three kernels
	@JOBS=1 TIMEOUT=3600 scripts/test lab:liveness:5 stock:liveness debug:liveness debug:closing

test-churn: ## 10,000 short connections: for each module on lab, and for all on debug
	@JOBS=1 TIMEOUT=3600 scripts/test lab:stress:churn debug:stress:churn

test-upstream: ## the kernel's own MPTCP selftests under each module
	@scripts/test-upstream

test-kernels: ## four suites on each of Debian's kernels from 6.12 on; KERNELS= picks some
	@scripts/test-kernels

test-arm64: ## cross-build for Debian's two arm64 kernels, and run four suites on each
	@scripts/test $(foreach kernel,arm64 stable-arm64,$(addprefix $(kernel):,loading coupling scheduler operator))

test-foreign: ## build against headers as other distributions lay them out
	@scripts/test foreign

test-guide: ## follow the guide to bonding, with a real proxy
	@scripts/test guide

test-install: deb ## install the packages in a clean Debian, boot it, and remove them; takes DEB_ARCH=
	@packaging/test $(DEB_ARCH)

fuzz: ## fuzz each parser for three minutes, or for FUZZ_SECONDS=
	@scripts/fuzz

clean: ## remove build/; the cache of kernels stays
	rm -rf build

help: ## this list
	@sed -nE 's/^([a-z0-9-]+):.*## (.*)/\1\t\2/p' Makefile | expand -t 18
