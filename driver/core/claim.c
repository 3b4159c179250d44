// SPDX-License-Identifier: GPL-2.0
#include "store.h"

static const u8 conflicts[RECA_NR_CLAIM_KINDS] = {
	[RECA_CLAIM_BACK] = RECA_CLAIMS_WRITING,
	/* Or a destage of older data could reach the disk after the write. */
	[RECA_CLAIM_THROUGH] = RECA_CLAIMS_WRITING | BIT(RECA_CLAIM_DESTAGE),
	[RECA_CLAIM_DESTAGE] = BIT(RECA_CLAIM_THROUGH),
	[RECA_CLAIM_USE] = BIT(RECA_CLAIM_MOVE),
	[RECA_CLAIM_MOVE] = BIT(RECA_CLAIM_USE) | BIT(RECA_CLAIM_MOVE),
};

void reca_claim_init(struct reca_claim *claim, struct reca_io *io, u64 start, u64 end)
{
	reca_map_locate(&io->store->map, reca_page_of(start), &claim->region);
	claim->start = start;
	claim->end = end;
	claim->io = io;
}

static bool overlaps(const struct reca_claim *claim, u64 start, u64 end)
{
	return claim->start < end && start < claim->end;
}

/*
 * Queues @claim behind the last one before it that is in its way.
 * In a pile of writes to one sector, a release then wakes only the next.
 */
static bool wait_in_line(struct reca_claim *claim)
{
	struct list_head *all = &claim->region.shard->claims;

	for (struct list_head *at = claim->link.prev; at != all; at = at->prev) {
		struct reca_claim *other = container_of(at, struct reca_claim, link);

		if ((conflicts[claim->kind] & BIT(other->kind)) &&
		    overlaps(other, claim->start, claim->end)) {
			list_add_tail(&claim->in_line, &other->waiters);
			return true;
		}
	}
	return false;
}

bool reca_claim_acquire(struct reca_claim *claim, enum reca_claim_kind kind, reca_step_fn resume)
{
	claim->kind = kind;
	INIT_LIST_HEAD(&claim->waiters);
	list_add_tail(&claim->link, &claim->region.shard->claims);
	if (!conflicts[kind] || !wait_in_line(claim))
		return true;
	claim->resume = resume;
	return false;
}

void reca_claim_then(struct reca_claim *claim, enum reca_claim_kind kind, reca_step_fn step)
{
	unsigned long flags;
	bool granted;

	reca_claim_lock(claim, flags);
	granted = reca_claim_acquire(claim, kind, step);
	reca_claim_unlock(claim, flags);
	if (granted)
		step(claim->io);
}

void reca_claim_drop(struct reca_claim *claim)
{
	unsigned long flags;

	reca_claim_lock(claim, flags);
	reca_claim_release(claim);
	reca_claim_unlock(claim, flags);
}

void reca_claim_release(struct reca_claim *claim)
{
	struct reca_claim *waiter, *next;

	list_del(&claim->link);
	list_for_each_entry_safe(waiter, next, &claim->waiters, in_line)
		if (!wait_in_line(waiter))
			reca_io_defer(waiter->io, waiter->resume);
}

bool reca_page_claimed(const struct reca_region *region, u64 page, u32 kinds,
		       const struct reca_claim *except)
{
	const struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link)
		if (claim != except && (kinds & BIT(claim->kind)) &&
		    overlaps(claim, reca_sector_of(page), reca_sector_of(page + 1)))
			return true;
	return false;
}
