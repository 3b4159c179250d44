/* SPDX-License-Identifier: GPL-2.0 */
/* Types a request by where it lies among the 64 before it. */
#ifndef RECA_TYPING_H
#define RECA_TYPING_H

#include "reca_control.h"
#include "reca_env.h"

#define RECA_RECENT	64
#define RECA_ZONES	64

/* In the order of enum reca_feature and enum reca_weight. */
enum reca_pattern { RECA_SEQUENTIAL, RECA_STRIDED, RECA_RANDOM };

struct reca_type {
	enum reca_pattern pattern;
	/* in a small hot set every request is near another, so it counts as random */
	bool by_chance;
	bool overlapped;
	bool write;
	bool metadata;
	bool sampled;	/* it is one in eight */
};

/* It starts as zeroes. Sectors are kept modulo 2 TiB, which seldom errs. */
struct reca_recent {
	u32 start[RECA_RECENT];
	u32 end[RECA_RECENT];
	u32 next;
	u32 revisited;			/* counts down from the last request that overlapped */
	u64 in_zone[RECA_ZONES];	/* a bit for each request that may lie there */
};

/* Sets the pattern and overlap in @type, and remembers the request. */
void reca_type_request(struct reca_recent *recent, u64 sector, u32 sectors,
		       struct reca_type *type);

/* Adds one to the count of each feature that the request has. */
void reca_type_count(const struct reca_type *type, u32 *counts);

static inline u32 reca_type_priority(const struct reca_type *type, const u16 *weights)
{
	return READ_ONCE(weights[RECA_WEIGHT_SEQUENTIAL + type->pattern]) +
	       READ_ONCE(weights[type->write ? RECA_WEIGHT_WRITE : RECA_WEIGHT_READ]) +
	       (type->overlapped ? READ_ONCE(weights[RECA_WEIGHT_OVERLAPPED]) : 0) +
	       (type->metadata ? READ_ONCE(weights[RECA_WEIGHT_METADATA]) : 0);
}

#endif
