// SPDX-License-Identifier: GPL-2.0
#include "claim.h"

/* The kinds of earlier claim that a claim waits for. */
static u32 conflicts(enum reca_claim_kind kind)
{
	switch (kind) {
	case RECA_CLAIM_BACK:
		return RECA_RULE(back_waits_for_writes) ? RECA_CLAIMS_WRITING : 0;
	case RECA_CLAIM_THROUGH:
		/* A destage of older data must not reach the disk after the write. */
		return (RECA_RULE(through_waits_for_writes) ? RECA_CLAIMS_WRITING : 0) |
		       (RECA_RULE(through_waits_for_destage) ? BIT(RECA_CLAIM_DESTAGE) : 0);
	case RECA_CLAIM_DESTAGE:
		return RECA_RULE(destage_waits_for_through) ? BIT(RECA_CLAIM_THROUGH) : 0;
	case RECA_CLAIM_TURN:
		return BIT(RECA_CLAIM_THROUGH);
	case RECA_CLAIM_USE:
		return RECA_RULE(use_waits_for_move) ? BIT(RECA_CLAIM_MOVE) : 0;
	case RECA_CLAIM_MOVE:
		return (RECA_RULE(move_waits_for_use) ? BIT(RECA_CLAIM_USE) : 0) |
		       BIT(RECA_CLAIM_MOVE);
	default:
		return 0;
	}
}

static bool overlaps(const struct reca_claim *claim, sector_t start, sector_t end)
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
	u32 kinds = conflicts(claim->kind);

	for (struct list_head *at = claim->link.prev; kinds && at != all; at = at->prev) {
		struct reca_claim *other = container_of(at, struct reca_claim, link);

		if ((kinds & BIT(other->kind)) && overlaps(other, claim->start, claim->end)) {
			list_add_tail(&claim->in_line, &other->waiters);
			return true;
		}
	}
	return false;
}

bool reca_claim_acquire(struct reca_claim *claim, enum reca_claim_kind kind, reca_step_fn resume)
{
	reca_region_assert_held(&claim->region);
	claim->kind = kind;
	INIT_LIST_HEAD(&claim->waiters);
	list_add_tail(&claim->link, &claim->region.shard->claims);
	if (!wait_in_line(claim))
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

void reca_claim_submit(struct reca_claim *claim, struct reca_span span, enum reca_pick pick,
		       const struct reca_page_set *pages, struct reca_transfer t)
{
	struct reca_run run;
	unsigned long flags;

	for (t.dev = RECA_SSD; span.start < span.end; span.start += run.sectors) {
		reca_claim_lock(claim, flags);
		run = reca_map_run(&claim->region, span.start, span.end, pick, pages);
		reca_claim_unlock(claim, flags);
		t.sector = run.sector;
		t.sectors = run.sectors;
		if (run.picked)
			reca_io_submit(claim->io, &t);
		t.offset += run.sectors;
	}
}

void reca_claim_release(struct reca_claim *claim)
{
	struct reca_claim *waiter, *next;

	reca_region_assert_held(&claim->region);
	list_del(&claim->link);
	list_for_each_entry_safe(waiter, next, &claim->waiters, in_line)
		if (!wait_in_line(waiter))
			reca_io_defer(waiter->io, waiter->resume);
}

bool reca_page_claimed(const struct reca_region *region, reca_page_t page, u32 kinds,
		       const struct reca_claim *except)
{
	const struct reca_claim *claim;

	reca_region_assert_held(region);
	list_for_each_entry(claim, &region->shard->claims, link)
		if (claim != except && (kinds & BIT(claim->kind)) &&
		    overlaps(claim, reca_sector_of(page), reca_page_end(page)))
			return true;
	return false;
}

bool reca_slot_being_read(const struct reca_region *region, reca_page_t page, reca_slot_t slot)
{
	struct reca_claim *claim;

	reca_region_assert_held(region);
	list_for_each_entry(claim, &region->shard->claims, link) {
		if (claim->start >= reca_page_end(page) || claim->end <= reca_sector_of(page))
			continue;
		if (claim->kind == RECA_CLAIM_DESTAGE ||
		    (claim->kind == RECA_CLAIM_READ && claim->slots &&
		     claim->slots[from_page(page) - sectors_to_pages(claim->start)] == slot))
			return true;
	}
	return false;
}
