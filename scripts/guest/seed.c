// SPDX-License-Identifier: GPL-2.0
/*
 * Preloaded into User-Mode Linux, which takes all of its randomness from the host's getrandom().
 * With this one it follows from MPTCP_CC_SEED.
 */

#include <stdint.h>
#include <stdlib.h>
#include <sys/random.h>

static uint64_t state;

static __attribute__((constructor)) void read_seed(void)
{
	state = strtoull(getenv("MPTCP_CC_SEED"), NULL, 10);
}

/* Knuth's linear congruence. The guest hashes what it gets, so nothing better is needed. */
ssize_t getrandom(void *buffer, size_t length, unsigned int flags)
{
	for (size_t i = 0; i < length; i++) {
		state = state * 6364136223846793005u + 1442695040888963407u;
		((uint8_t *)buffer)[i] = state >> 56;
	}
	return length;
}
