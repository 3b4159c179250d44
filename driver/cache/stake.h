/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stake is one disk's claim on a pool's space: how much it and its tenants may have, what
 * it has pinned, and what its pages are worth. It lasts as long as the pool does.
 *
 * reserve	others do not evict its pages while it has no more than these
 * limit	beyond these, it evicts its own
 */
#ifndef RECA_STAKE_H
#define RECA_STAKE_H

#include "analyzer/regret.h"
#include "meta/ledger.h"
#include "policy/policy.h"

struct reca_quota {
	u32 reserve, limit;	/* slots */
	u32 hand;		/* where the search for its slots goes on; it has no lock */
	/* under a limit: new pages that are being written, and are not mapped yet */
	atomic_t pending;
};

/* Whole pages of a disk, in order and apart. */
struct reca_pinned {
	u64 pages;
	u32 count, room;
	struct reca_span spans[];
};

struct reca_stake {
	struct reca_share *share;
	bool open;				/* it has a volume, which is running */
	const struct reca_policy *policy;	/* the last that it has asked */
	const struct reca_pinned *pinned;	/* or NULL; the lock of any shard keeps it */
	u32 nr_pinned;
	u32 seek_ns;
	struct reca_quota quotas[RECA_MAX_TENANTS + 1];	/* the first is the whole disk's */

	atomic_t fill_pages ____cacheline_aligned;	/* in the buffers of fills */
	/* those of them that wait in the prefetch buffer */
	atomic_t buffered_pages;
	atomic64_t evicted;				/* is kept up only in a pool */
	struct reca_regret regret;
};

/* Whom a page is charged to. */
struct reca_owner {
	struct reca_stake *stake;
	u8 tenant;		/* or 0 */
};

static inline struct reca_owner reca_whole_disk(struct reca_stake *stake)
{
	return (struct reca_owner){ .stake = stake };
}

struct reca_stakes {
	struct reca_ledger *ledger;
	struct reca_stake *of[RECA_RANGES + 1];	/* by share; NULL until its disk has started */
	u32 price;				/* of the pages that are being evicted */

	/* protects the sums, and changes to what they are of */
	spinlock_t lock;
	u32 reserved, pinned;
};

/* stake.c. The first three may sleep. */
struct reca_stake *reca_stake_get(struct reca_stakes *stakes, struct reca_share *share);
void reca_stakes_exit(struct reca_stakes *stakes);
/* -EDQUOT: it would pin too much. The old list is free afterwards. */
int reca_stake_pin(struct reca_stakes *stakes, struct reca_stake *stake,
		   const struct reca_pinned *pinned);
/* The most that it could pin. */
u32 reca_stake_pin_room(struct reca_stakes *stakes, const struct reca_stake *stake);

/* @reserve and @limit are amounts: see RECA_PERCENT. */
u32 reca_amount_slots(u64 amount, u32 nr_slots);
void reca_stake_set_quota(struct reca_stakes *stakes, struct reca_owner owner, u64 reserve,
			  u64 limit);

/*
 * The slots that @owner has, and that it may still take before it meets a limit. Over one, that is
 * negative.
 */
u32 reca_owner_slots(const struct reca_stakes *stakes, struct reca_owner owner);
s64 reca_owner_slack(const struct reca_stakes *stakes, struct reca_owner owner);
/* The slots of which a disk's dirty data may take its usual share. */
u32 reca_stake_dirty_room(const struct reca_stakes *stakes, const struct reca_stake *stake);

/* The disk's time that is lost for each thousand of its pages that are evicted, in microseconds. */
u32 reca_stake_price(const struct reca_stake *stake);
/* One of @owner's next slots, or RECA_NO_SLOT once it has looked at *@budget of them in all. */
reca_slot_t reca_owner_next_slot(struct reca_stakes *stakes, struct reca_owner owner, u32 skip,
				 u32 *budget);

static inline struct reca_stake *reca_stake_at(const struct reca_stakes *stakes, u32 index)
{
	/* Pairs with the release in reca_stake_get(). */
	return smp_load_acquire(&stakes->of[index]);
}

static inline struct reca_stake *reca_slot_stake(const struct reca_stakes *stakes, reca_slot_t slot)
{
	return reca_stake_at(stakes, reca_slot_share(stakes->ledger, slot)->index);
}

/* pinned.c. The first two may sleep. A list is made by filling its spans and then settling it. */
struct reca_pinned *reca_pinned_new(struct reca_env *env, u32 count);
void reca_pinned_settle(struct reca_pinned *pinned);
void reca_pinned_free(struct reca_env *env, struct reca_pinned *pinned);
/* Is any of this span of the pool pinned? Needs a shard's lock. */
bool reca_stake_pins(const struct reca_stake *stake, struct reca_span span);

#endif
