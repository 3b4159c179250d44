// SPDX-License-Identifier: GPL-2.0
#include "store.h"

static const u8 conflicts[RECA_NR_CLAIM_KINDS] = {
	[RECA_CLAIM_BACK] = RECA_CLAIMS_WRITING,
	/* Or a destage of older data could reach the disk after the write. */
	[RECA_CLAIM_THROUGH] = RECA_CLAIMS_WRITING | BIT(RECA_CLAIM_DESTAGE),
	[RECA_CLAIM_DESTAGE] = BIT(RECA_CLAIM_THROUGH),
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

static bool must_wait(const struct reca_claim *claim)
{
	const struct reca_claim *other;
	bool earlier = true;

	if (!conflicts[claim->kind])
		return false;
	list_for_each_entry(other, &claim->region.shard->claims, link) {
		if (other == claim)
			earlier = false;
		else if ((earlier || other->granted) && (conflicts[claim->kind] & BIT(other->kind)) &&
			 overlaps(other, claim->start, claim->end))
			return true;
	}
	return false;
}

bool reca_claim_acquire(struct reca_claim *claim, enum reca_claim_kind kind, reca_step_fn resume)
{
	struct reca_shard *shard = claim->region.shard;

	claim->kind = kind;
	claim->resume = resume;
	claim->granted = !must_wait(claim);
	list_add_tail(&claim->link, &shard->claims);
	shard->nr_waiting += !claim->granted;
	return claim->granted;
}

void reca_claim_release(struct reca_claim *claim)
{
	struct reca_shard *shard = claim->region.shard;
	struct reca_claim *other;

	list_del(&claim->link);
	if (likely(!shard->nr_waiting))
		return;
	list_for_each_entry(other, &shard->claims, link) {
		if (other->granted || !overlaps(other, claim->start, claim->end) || must_wait(other))
			continue;
		other->granted = true;
		shard->nr_waiting--;
		reca_io_defer(other->io, other->resume);
	}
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
