/* SPDX-License-Identifier: GPL-2.0 */
/* Each fuzz_*.c is a libFuzzer target, and defines the first two of these. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "../images/host.h"

/* Runs once, first. It makes its seeds with the product's own writers. */
void fuzz_setup(void);

/* Returns whether the input was accepted. */
bool fuzz_one(const u8 *data, size_t size);

/* A seed must be accepted, or the fuzzer would try only the first check. */
void fuzz_seed(const char *name, const void *data, size_t size);

#endif
