// SPDX-License-Identifier: GPL-2.0
#include "sparse.h"

#define LEAF_BITS	32768
#define LEAF_BYTES	(LEAF_BITS / 8)
#define BRANCH_LEAVES	512
#define BRANCH_BITS	((u64)BRANCH_LEAVES * LEAF_BITS)

struct reca_sparse_branch {
	unsigned long *leaves[BRANCH_LEAVES];
};

void reca_sparse_exit(struct reca_sparse *set, struct reca_env *env)
{
	for (int root = 0; root < RECA_SPARSE_ROOTS; root++) {
		struct reca_sparse_branch *branch = set->roots[root];

		for (int i = 0; branch && i < BRANCH_LEAVES; i++)
			reca_env_free(env, branch->leaves[i], LEAF_BYTES);
		reca_env_free(env, branch, sizeof(*branch));
	}
}

static void **branch_link(struct reca_sparse *set, u64 n)
{
	return (void **)&set->roots[n / BRANCH_BITS];
}

static void **leaf_link(struct reca_sparse_branch *branch, u64 n)
{
	return (void **)&branch->leaves[n / LEAF_BITS % BRANCH_LEAVES];
}

static void *follow(void **link)
{
	/* Pairs with the cmpxchg() in follow_or_add(), so that the node is seen zeroed. */
	return smp_load_acquire(link);
}

static void *follow_or_add(void **link, struct reca_env *env, size_t bytes, bool may_wait)
{
	void *node = follow(link);

	if (likely(node))
		return node;
	node = may_wait ? reca_env_alloc(env, bytes) : reca_env_try_alloc(env, bytes);
	if (node && cmpxchg(link, NULL, node))
		reca_env_free(env, node, bytes);
	return follow(link);
}

bool reca_sparse_prepare(struct reca_sparse *set, struct reca_env *env, u64 n, bool may_wait)
{
	struct reca_sparse_branch *branch =
		follow_or_add(branch_link(set, n), env, sizeof(*branch), may_wait);

	return branch && follow_or_add(leaf_link(branch, n), env, LEAF_BYTES, may_wait);
}

void reca_sparse_assign(struct reca_sparse *set, u64 n, bool on)
{
	unsigned long *leaf = follow(leaf_link(follow(branch_link(set, n)), n));

	/* Only a change is stored, so that CPUs can share the word. */
	if (test_bit(n % LEAF_BITS, leaf) != on)
		assign_bit(n % LEAF_BITS, leaf, on);
}

bool reca_sparse_has(struct reca_sparse *set, u64 n)
{
	struct reca_sparse_branch *branch = n < RECA_SPARSE_BITS ? follow(branch_link(set, n)) :
								   NULL;
	unsigned long *leaf = branch ? follow(leaf_link(branch, n)) : NULL;

	return leaf && test_bit(n % LEAF_BITS, leaf);
}

u64 reca_sparse_next(struct reca_sparse *set, u64 n, u64 end)
{
	end = min_t(u64, end, RECA_SPARSE_BITS);
	while (n < end) {
		struct reca_sparse_branch *branch = follow(branch_link(set, n));
		unsigned long *leaf = branch ? follow(leaf_link(branch, n)) : NULL;
		unsigned long rest;

		if (!leaf) {
			n = round_up(n + 1, branch ? LEAF_BITS : BRANCH_BITS);
			continue;
		}
		rest = READ_ONCE(leaf[n % LEAF_BITS / BITS_PER_LONG]) >> n % BITS_PER_LONG;
		if (rest)
			return n + __ffs(rest) < end ? n + __ffs(rest) : RECA_SPARSE_END;
		n = round_up(n + 1, BITS_PER_LONG);
		if (n % LEAF_BITS == 0)
			reca_env_yield();
	}
	return RECA_SPARSE_END;
}
