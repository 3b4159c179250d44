/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A bitmap of up to 2^34 bits, which takes memory only for the stretches that are used.
 * It has no lock: bits change atomically, and memory is kept until the end.
 */
#ifndef RECA_SPARSE_H
#define RECA_SPARSE_H

#include "reca_env.h"

#define RECA_SPARSE_END		U64_MAX
#define RECA_SPARSE_BITS	BIT_ULL(34)
#define RECA_SPARSE_ROOTS	1024

struct reca_sparse_branch;

/* It starts as zeroes. */
struct reca_sparse {
	struct reca_sparse_branch *roots[RECA_SPARSE_ROOTS];
};

void reca_sparse_exit(struct reca_sparse *set, struct reca_env *env);

/* Gets the memory for bit @n, and for the others of its aligned 32,768. @may_wait: for memory. */
bool reca_sparse_prepare(struct reca_sparse *set, struct reca_env *env, u64 n, bool may_wait);

/* The bit must have been prepared. Any context will do. */
void reca_sparse_assign(struct reca_sparse *set, u64 n, bool on);

/* Any bit may be asked for, from any context. */
bool reca_sparse_has(struct reca_sparse *set, u64 n);

/* The first bit that is set in [@n, @end). It may miss those that change meanwhile. May sleep. */
u64 reca_sparse_next(struct reca_sparse *set, u64 n, u64 end);

#endif
