// SPDX-License-Identifier: GPL-2.0
/* The ledger's work on whole shares. */
#include "ledger.h"

void reca_share_init(struct reca_share *share, u32 index)
{
	share->index = index;
	share->alarm = U32_MAX;
	share->unsaved_alarm = U32_MAX;
}

void reca_ledger_make_shared(struct reca_ledger *ledger)
{
	ledger->shared = true;
	for (u32 i = 0; i < RECA_RANGES; i++)
		ledger->shares[i] = &ledger->nobody;
}

void reca_ledger_count_shares(struct reca_ledger *ledger)
{
	ledger->lone.nr_dirty = 0;
	ledger->lone.nr_logged = 0;
	ledger->lone.nr_lost = 0;
	reca_for_each_slot(slot, reca_map_size(ledger->map)) {
		struct reca_entry entry = reca_map_entry(ledger->map, slot);
		struct reca_share *share = reca_slot_share(ledger, slot);

		atomic_set(&share->nr_slots,
			   atomic_read(&share->nr_slots) + reca_entry_mapped(entry));
		share->nr_dirty += !!entry.dirty;
		share->nr_logged += !!(entry.flags & RECA_ENTRY_LOGGED);
		share->nr_lost += entry.dirty && entry.health >= RECA_DAMAGED;
	}
}

u32 reca_share_slots(const struct reca_ledger *ledger, const struct reca_share *share)
{
	u32 size = reca_map_size(ledger->map);

	if (share && ledger->shared)
		return max(atomic_read(&share->nr_slots), 0);
	return size - min_t(u64, size, (u64)reca_freelist_total(reca_map_freelist(ledger->map)) +
				       READ_ONCE(ledger->nr_freeing) + READ_ONCE(ledger->nr_bad));
}

/* Needs the slot's lock. Returns whether a page has gone. */
static bool drop_slot(struct reca_ledger_changes *changes, reca_page_t page, reca_slot_t slot,
		      bool dirty_too)
{
	struct reca_entry entry = reca_map_get(changes->region, slot);

	if (reca_entry_held(entry) && !dirty_too)
		return false;
	reca_map_set_flag(changes->region, slot, RECA_ENTRY_SAVED, false);
	reca_ledger_set_logged(changes, entry, false);
	if (reca_entry_mapped(entry))
		reca_ledger_drop(changes, page, reca_map_get(changes->region, slot));
	else
		reca_ledger_release(changes, page, slot);
	return reca_entry_mapped(entry);
}

bool reca_ledger_drop_share(struct reca_ledger *ledger, struct reca_share *share, bool dirty_too,
			    u32 *pages)
{
	struct reca_ledger_changes changes;
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;
	bool all = true;

	*pages = 0;
	reca_for_each_slot(slot, reca_map_size(ledger->map)) {
		if ((share && reca_slot_share(ledger, slot) != share) ||
		    !reca_map_lock_slot(ledger->map, slot, &page, &region, &flags))
			continue;
		reca_ledger_begin(&changes, ledger, &region);
		if (!share || reca_share_of(ledger, &region) == share) {
			if (reca_page_claimed(&region, page, RECA_CLAIMS_ANY, NULL))
				all = false;
			else
				*pages += drop_slot(&changes, page, slot, dirty_too);
		}
		reca_ledger_end(&changes);
		reca_region_unlock(&region, flags);
	}
	return all;
}

sector_t reca_share_cached_end(struct reca_ledger *ledger, const struct reca_share *share)
{
	u32 ranges = ledger->shared ? le16_to_cpu(share->block->nr_ranges) : RECA_RANGES;
	struct reca_span span = { share->base,
				  share->base + pages_to_sectors(ranges * RECA_RANGE_PAGES) };

	return max(reca_map_cached_end(ledger->map, span), share->base) - share->base;
}

int reca_ledger_add_tags(struct reca_ledger *ledger)
{
	u8 *tags = READ_ONCE(ledger->tags) ?
			   NULL :
			   reca_env_alloc(ledger->env, reca_map_size(ledger->map));

	if (tags && cmpxchg(&ledger->tags, NULL, tags))
		reca_env_free(ledger->env, tags, reca_map_size(ledger->map));
	return READ_ONCE(ledger->tags) ? 0 : -ENOMEM;
}

void reca_ledger_clear_tag(struct reca_ledger *ledger, struct reca_share *share, u8 tag)
{
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	reca_for_each_slot(slot,
			   atomic_read(&share->nr_tagged[tag]) ? reca_map_size(ledger->map) : 0) {
		if (reca_slot_tag(ledger, slot) != tag ||
		    !reca_map_lock_slot(ledger->map, slot, &page, &region, &flags))
			continue;
		if (reca_share_of(ledger, &region) == share && reca_slot_tag(ledger, slot) == tag)
			reca_ledger_retag(ledger, &region, slot, 0);
		reca_region_unlock(&region, flags);
	}
}

u32 reca_share_next_unsaved(struct reca_ledger *ledger, const struct reca_share *share, u32 n)
{
	while ((n = reca_marks_next(&ledger->unsaved, n)) != RECA_MARKS_END &&
	       reca_slot_share(ledger, to_slot(n)) != share)
		n = from_slot(reca_next_slot(to_slot(n)));
	return n;
}

/* Another disk's page must stay marked, as no flush of that disk is coming. */
bool reca_share_take_unsaved(struct reca_ledger *ledger, const struct reca_share *share,
			     reca_slot_t slot)
{
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;
	bool own;

	if (!ledger->shared)
		return reca_marks_remove(&ledger->unsaved, from_slot(slot));
	/* A pool's slot is free only once its record is gone, so there is nothing to save of it. */
	if (!reca_map_lock_slot(ledger->map, slot, &page, &region, &flags))
		return false;
	own = reca_share_of(ledger, &region) == share &&
	      reca_marks_remove(&ledger->unsaved, from_slot(slot));
	reca_region_unlock(&region, flags);
	return own;
}

void reca_ledger_set_listener(struct reca_ledger *ledger, struct reca_share *share,
			      struct reca_env *env)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	share->env = env;
	share->alarm = U32_MAX;
	spin_unlock_irqrestore(&ledger->lock, flags);
}

void reca_ledger_report(struct reca_ledger *ledger, struct reca_env *env, enum reca_fault fault,
			reca_page_t page)
{
	const struct reca_share *share = READ_ONCE(ledger->shares[reca_range_of(page)]);

	if (share->block)
		reca_env_report(env, share->block->name, fault, reca_sector_of(page) - share->base,
				RECA_PAGE_SECTORS);
}
