// SPDX-License-Identifier: GPL-2.0
/*
 * A lease, and whoever asks for a slot's page, walks the hash table without the lock. That is
 * safe because cells are never freed as memory, and every link is checked against the map's size.
 */
#include "cell.h"
#include "leases.h"

u32 reca_map_size(const struct reca_map *map)
{
	return map->nr_slots;
}

bool reca_map_has_sums(const struct reca_map *map)
{
	return map->sums;
}

struct reca_freelist *reca_map_freelist(struct reca_map *map)
{
	return &map->free;
}

sector_t reca_map_sector(const struct reca_map *map, reca_slot_t slot)
{
	return map->first_sector + pages_to_sectors(from_slot(slot));
}

u32 reca_map_sum(const struct reca_map *map, reca_slot_t slot)
{
	return map->sums ? READ_ONCE(map->sums[from_slot(slot)]) : 0;
}

void reca_map_set_sum(struct reca_map *map, reca_slot_t slot, u32 sum)
{
	if (map->sums)
		WRITE_ONCE(map->sums[from_slot(slot)], sum);
}

static u64 locked_cell(const struct reca_region *region, reca_slot_t slot)
{
	reca_region_assert_held(region);
	return cell_of(region->map, slot);
}

static void unpack_unsound(struct reca_entry *entry, u64 cell)
{
	static const u8 of_freeing[] = { RECA_SOUND, RECA_SUSPECT, RECA_LOST };
	u32 kind = kind_of(cell);

	entry->order = 0;
	if (kind == KIND_BAD) {
		entry->flags = RECA_ENTRY_BAD;
	} else if (kind >= KIND_FREEING) {
		entry->flags &= RECA_ENTRY_LOGGED | RECA_ENTRY_SAVED;
		entry->flags |= RECA_ENTRY_FREEING | (cell & CELL_MARK ? RECA_ENTRY_DISCARDED : 0);
		entry->health = of_freeing[kind - KIND_FREEING];
	} else {
		entry->health = kind - KIND_MAX_ORDER;
	}
}

static inline struct reca_entry unpack(reca_slot_t slot, u64 cell)
{
	struct reca_entry entry = {
		.slot = slot,
		.score = cell & RECA_SCORE_MASK,
		.valid = cell & CELL_VALID ? RECA_WHOLE_PAGE : 0,
		.dirty = cell & CELL_DIRTY ? RECA_WHOLE_PAGE : 0,
		.flags = RECA_ENTRY_MAPPED |
			 (cell & (CELL_LOGGED | CELL_SAVED)) / (CELL_LOGGED / RECA_ENTRY_LOGGED),
		.order = kind_of(cell),
	};

	if (cell & CELL_MARK)
		entry.flags |= entry.dirty ? RECA_ENTRY_DESTAGING : RECA_ENTRY_PREFETCHED;
	if (unlikely(entry.order > KIND_MAX_ORDER))
		unpack_unsound(&entry, cell);
	return entry;
}

struct reca_entry reca_map_entry(const struct reca_map *map, reca_slot_t slot)
{
	u64 cell = cell_of(map, slot);

	return cell ? unpack(slot, cell) : (struct reca_entry){ .slot = slot };
}

struct reca_entry reca_map_get(const struct reca_region *region, reca_slot_t slot)
{
	u64 cell = locked_cell(region, slot);
	struct reca_entry entry = unpack(slot, cell);

	if (unlikely(cell & CELL_PARTIAL)) {
		entry.valid = reca_partial_find(partials_of(region), slot)->valid;
		entry.dirty &= entry.valid;
	}
	return entry;
}

const u8 *reca_map_ranges(const struct reca_map *map)
{
	return READ_ONCE(map->highs);
}

u32 reca_map_range(const struct reca_map *map, reca_slot_t slot)
{
	const u8 *highs = reca_map_ranges(map);

	return highs ? READ_ONCE(highs[from_slot(slot)]) : 0;
}

reca_page_t reca_map_page(const struct reca_map *map, reca_slot_t slot)
{
	u64 cell = cell_of(map, slot), link = link_of(map, cell);
	u32 high = reca_map_range(map, slot), bucket, hash;

	if (!is_hashed(map, slot))
		return to_page(cell >> CELL_TAG_SHIFT << RECA_SCORE_BITS |
			       (cell & RECA_SCORE_MASK));
	while (link - 1 < map->nr_slots)
		link = link_of(map, cell_of(map, to_slot(link - 1)));
	if (!link)
		return 0;
	bucket = link - map->nr_slots - 1;
	/* The row's hashes follow each other, and only one of them has this tag. */
	hash = div_u64(((u64)(bucket / RECA_REGION_PAGES) << HASH_BITS) + map->nr_rows - 1,
		       map->nr_rows);
	hash += ((cell >> CELL_TAG_SHIFT) - hash) & map->tag_mask;
	return to_page(high * LOW_PAGES +
		       ((hash - high * HIGH_TURN) * HASH_INVERSE & HASH_MASK) * RECA_REGION_PAGES +
		       (bucket - turn_of(hash)) % RECA_REGION_PAGES);
}

/* A race loses the score, and never touches the rest. */
void reca_map_set_score(struct reca_map *map, reca_slot_t slot, u32 score)
{
	u64 cell = cell_of(map, slot);

	if (link_of(map, cell))
		atomic64_cmpxchg(&map->cells[from_slot(slot)], cell,
				 (cell & ~(u64)RECA_SCORE_MASK) | (score & RECA_SCORE_MASK));
}

void reca_map_set_bad(struct reca_map *map, reca_slot_t slot)
{
	set_cell(map, slot, with_kind(0, KIND_BAD));
}

bool reca_map_prepare_partial(const struct reca_region *region, reca_slot_t slot)
{
	reca_region_assert_held(region);
	return reca_partial_add(partials_of(region), region->map->env, slot, false);
}

void reca_map_forget_partial(const struct reca_region *region, reca_slot_t slot)
{
	reca_region_assert_held(region);
	reca_partial_remove(partials_of(region), slot);
}

static u64 without_partial(const struct reca_region *region, reca_slot_t slot, u64 cell)
{
	if (cell & CELL_PARTIAL)
		reca_map_forget_partial(region, slot);
	return cell & ~CELL_PARTIAL;
}

bool reca_map_set_valid(const struct reca_region *region, reca_slot_t slot, u8 valid)
{
	u64 cell = locked_cell(region, slot) & ~CELL_VALID;
	/* What was recorded of it is kept until its next record. */
	bool recorded = (cell & CELL_PARTIAL) && (cell & (CELL_LOGGED | CELL_SAVED));
	struct reca_partial *partial;

	if (!recorded && (!valid || valid == RECA_WHOLE_PAGE)) {
		cell = without_partial(region, slot, cell);
	} else {
		partial = reca_partial_add(partials_of(region), region->map->env, slot, false);
		if (!partial)
			return false;
		partial->valid = valid;
		cell |= CELL_PARTIAL;
	}
	/*
	 * A read that leases the page must find the checksum that was set before. Its lease is a
	 * full barrier.
	 */
	smp_wmb();
	set_cell(region->map, slot, cell | (valid ? CELL_VALID : 0));
	return true;
}

void reca_map_note_recorded(const struct reca_region *region, reca_slot_t slot)
{
	u64 cell = locked_cell(region, slot);
	struct reca_partial *partial = cell & CELL_PARTIAL ?
					       reca_partial_find(partials_of(region), slot) :
					       NULL;

	if (!partial)
		return;
	partial->recorded_valid = partial->valid;
	partial->recorded_sum = reca_map_sum(region->map, slot);
	if (partial->valid == RECA_WHOLE_PAGE)
		set_cell(region->map, slot, without_partial(region, slot, cell));
}

struct reca_stored reca_map_recorded(const struct reca_region *region, reca_page_t page,
				     reca_slot_t slot)
{
	u64 cell = locked_cell(region, slot);
	struct reca_partial *partial = cell & CELL_PARTIAL ?
					       reca_partial_find(partials_of(region), slot) :
					       NULL;
	bool lost = (cell & CELL_LOGGED) && unpack(slot, cell).health == RECA_LOST;

	if (!(cell & (CELL_LOGGED | CELL_SAVED)))
		return (struct reca_stored){};
	return (struct reca_stored){
		reca_stored_entry(from_page(page),
				  partial ? partial->recorded_valid : RECA_WHOLE_PAGE,
				  cell & CELL_LOGGED) |
			(lost ? RECA_STORED_LOST : 0),
		partial ? partial->recorded_sum : reca_map_sum(region->map, slot),
	};
}

void reca_map_set_dirty(const struct reca_region *region, reca_slot_t slot, bool dirty)
{
	u64 cell = locked_cell(region, slot);

	if (dirty != !!(cell & CELL_DIRTY))
		set_cell(region->map, slot, (cell ^ CELL_DIRTY) & ~CELL_MARK);
}

void reca_map_set_flag(const struct reca_region *region, reca_slot_t slot, u8 flag, bool on)
{
	u64 cell = locked_cell(region, slot);
	u64 bits = (flag & (RECA_ENTRY_LOGGED | RECA_ENTRY_SAVED)) *
		   (CELL_LOGGED / RECA_ENTRY_LOGGED);

	if (flag & (cell & CELL_DIRTY ? RECA_ENTRY_DESTAGING :
					RECA_ENTRY_PREFETCHED | RECA_ENTRY_DISCARDED))
		bits |= CELL_MARK;
	/* Only a change is stored, so that CPUs can share a hot slot. */
	if ((cell & bits) != (on ? bits : 0))
		set_cell(region->map, slot, on ? cell | bits : cell & ~bits);
}

void reca_map_set_health(const struct reca_region *region, reca_slot_t slot,
			 enum reca_health health)
{
	set_cell(region->map, slot, with_kind(locked_cell(region, slot), KIND_OF_HEALTH(health)));
}

void reca_map_set_freeing(const struct reca_region *region, reca_slot_t slot)
{
	u64 cell = locked_cell(region, slot);
	u8 health = unpack(slot, cell).health;
	u32 kind = health == RECA_LOST ? KIND_FREEING_LOST :
		   health	       ? KIND_FREEING_SUSPECT :
					 KIND_FREEING;

	set_cell(region->map, slot, with_kind(cell, kind) & ~(CELL_DIRTY | CELL_MARK));
}

void reca_map_locate(struct reca_map *map, reca_page_t page, struct reca_region *region)
{
	locate(map, page, region);
}

reca_page_t reca_map_locate_slot(struct reca_map *map, reca_slot_t slot, struct reca_region *region)
{
	reca_page_t page = reca_map_page(map, slot);

	locate(map, is_hashed(map, slot) ? page : to_page(from_slot(slot)), region);
	return page;
}

/* The first of the region's slots in a chain, from @link on, whose kind is at most @kind. */
static inline reca_slot_t find_from(const struct reca_region *region, u64 link, u32 kind)
{
	const struct reca_map *map = region->map;

	while (link - 1 < map->nr_slots) {
		u64 cell = cell_of(map, to_slot(link - 1));

		if (in_region(region, link - 1, cell) && kind_of(cell) <= kind)
			return to_slot(link - 1);
		link = link_of(map, cell);
	}
	return RECA_NO_SLOT;
}

static inline reca_slot_t find(const struct reca_region *region, reca_page_t page)
{
	return find_from(region, READ_ONCE(*bucket_of(region, page)), KIND_FREEING - 1);
}

struct reca_entry reca_map_lookup(const struct reca_region *region, reca_page_t page)
{
	reca_slot_t slot = find(region, page);

	reca_region_assert_held(region);
	return slot == RECA_NO_SLOT ? (struct reca_entry){} : reca_map_get(region, slot);
}

reca_slot_t reca_map_next_of(const struct reca_region *region, reca_page_t page, reca_slot_t after)
{
	reca_region_assert_held(region);
	return find_from(region, after == RECA_NO_SLOT ? *bucket_of(region, page) :
				 link_of(region->map, cell_of(region->map, after)), KIND_BAD);
}

bool reca_map_holds(const struct reca_region *region, reca_page_t page, reca_slot_t slot)
{
	reca_slot_t at = RECA_NO_SLOT;

	if (!is_hashed(region->map, slot))
		return reca_map_page(region->map, slot) == page;
	do
		at = reca_map_next_of(region, page, at);
	while (at != slot && at != RECA_NO_SLOT);
	return at == slot;
}

u8 reca_map_flags_of(const struct reca_region *region, reca_page_t page)
{
	reca_slot_t slot = RECA_NO_SLOT;
	u8 flags = 0;

	while ((slot = reca_map_next_of(region, page, slot)) != RECA_NO_SLOT)
		flags |= unpack(slot, cell_of(region->map, slot)).flags;
	return flags;
}

bool reca_map_may_hold(const struct reca_region *region)
{
	return READ_ONCE(*census_of(region));
}

bool reca_map_used(struct reca_map *map, reca_page_t page)
{
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	locate(map, page, &region);
	if (!reca_map_may_hold(&region))
		return false;
	reca_region_lock(&region, flags);
	entry = reca_map_lookup(&region, page);
	reca_region_unlock(&region, flags);
	return reca_entry_mapped(entry) && !(entry.flags & RECA_ENTRY_PREFETCHED);
}

static inline bool ready_in_a_row(const struct reca_region *region, sector_t start, sector_t end,
				  reca_slot_t *first)
{
	reca_slot_t next = RECA_NO_SLOT;

	reca_for_each_page(page, start, end) {
		reca_slot_t slot = find(region, page);
		u64 cell;

		if (slot == RECA_NO_SLOT || (next != RECA_NO_SLOT && slot != next))
			return false;
		cell = cell_of(region->map, slot);
		if ((RECA_RULE(lease_needs_valid) &&
		     (cell & (CELL_VALID | CELL_PARTIAL)) != CELL_VALID) ||
		    (cell & (CELL_MARK | CELL_DIRTY)) == CELL_MARK ||
		    kind_of(cell) > KIND_MAX_ORDER)
			return false;
		if (next == RECA_NO_SLOT)
			*first = slot;
		next = slot_plus(slot, 1);
	}
	return true;
}

bool reca_map_leasable(const struct reca_region *region, sector_t start, sector_t end)
{
	reca_slot_t first;

	return ready_in_a_row(region, start, end, &first);
}

static u32 lease_hash(const struct reca_region *region)
{
	return region->hash >> 8;
}

atomic64_t *reca_map_lease(const struct reca_region *region, sector_t start, sector_t end,
			 reca_slot_t *first)
{
	unsigned int seq = raw_seqcount_begin(&region->shard->seq);
	atomic64_t *lease;

	if (!ready_in_a_row(region, start, end, first))
		return NULL;
	lease = reca_lease(region->map->leases, lease_hash(region), *first,
			   reca_pages_in(start, end));
	/* The lease's barrier pairs with the one in reca_map_unmap(). */
	if (lease && read_seqcount_retry(&region->shard->seq, seq)) {
		reca_map_end_lease(lease);
		return NULL;
	}
	return lease;
}

static u8 picked_sectors(struct reca_entry entry, enum reca_pick pick)
{
	switch (pick) {
	case RECA_PICK_VALID:
		return entry.valid;
	case RECA_PICK_INVALID:
		return ~entry.valid;
	case RECA_PICK_DIRTY:
		return entry.dirty;
	default:
		return RECA_WHOLE_PAGE;
	}
}

struct reca_run reca_map_run(const struct reca_region *region, sector_t start, sector_t end,
			     enum reca_pick pick, const struct reca_page_set *pages)
{
	struct reca_run run = {};
	sector_t at = start;

	reca_region_assert_held(region);
	do {
		reca_page_t page = reca_page_of(at);
		reca_slot_t slot = !pages || reca_pages_has(pages, page) ? find(region, page) :
									   RECA_NO_SLOT;
		u32 skip = at % RECA_PAGE_SECTORS, mask = 0;
		sector_t sector = 0;

		if (slot != RECA_NO_SLOT) {
			mask = picked_sectors(reca_map_get(region, slot), pick) >> skip;
			sector = reca_map_sector(region->map, slot) + skip;
		}
		if (at == start) {
			run.picked = mask & 1;
			run.sector = sector;
		} else if (run.picked && sector != run.sector + (at - start)) {
			break;
		}
		/* Up to the first sector of the other kind, or the end of the page. */
		mask = __ffs((run.picked ? ~mask : mask) | BIT(RECA_PAGE_SECTORS - skip));
		at += mask;
		if (skip + mask < RECA_PAGE_SECTORS)
			break;
	} while (at < end);
	run.sectors = min(at, end) - start;
	return run;
}

void reca_map_insert(const struct reca_region *region, reca_page_t page, struct reca_entry entry)
{
	u64 cell = with_kind(entry.score & RECA_SCORE_MASK, entry.order) | tag_of(region) |
		   (entry.valid ? CELL_VALID : 0) | (entry.dirty ? CELL_DIRTY : 0);
	u32 *bucket = bucket_of(region, page), *census = census_of(region);
	struct reca_map *map = region->map;
	u8 *highs = READ_ONCE(map->highs);

	reca_region_assert_held(region);
	if (unlikely(entry.valid && entry.valid != RECA_WHOLE_PAGE)) {
		reca_partial_find(partials_of(region), entry.slot)->valid = entry.valid;
		cell |= CELL_PARTIAL;
	}
	raw_write_seqcount_begin(&region->shard->seq);
	if (highs)
		WRITE_ONCE(highs[from_slot(entry.slot)], region->high);
	set_cell(map, entry.slot, (*bucket ?: end_link(map, bucket)) << map->link_shift | cell);
	WRITE_ONCE(*bucket, from_slot(entry.slot) + 1);
	raw_write_seqcount_end(&region->shard->seq);
	WRITE_ONCE(*census, *census + 1);
}

void reca_map_assign(const struct reca_region *region, reca_slot_t slot, reca_page_t page)
{
	if (is_hashed(region->map, slot))
		reca_map_insert(region, page, (struct reca_entry){ .slot = slot });
	else
		set_cell(region->map, slot,
			 with_own_page(locked_cell(region, slot), from_page(page)));
}

reca_slot_t reca_map_add(const struct reca_region *region, reca_page_t page, u32 order, u32 score)
{
	reca_slot_t slot = to_slot(reca_freelist_take(&region->map->free));

	reca_map_insert(region, page,
			(struct reca_entry){ .slot = slot, .score = score, .order = order });
	return slot;
}

static void unhash_slot(const struct reca_region *region, reca_page_t page, reca_slot_t slot)
{
	u32 *bucket = bucket_of(region, page), *census = census_of(region);
	struct reca_map *map = region->map;
	u64 cell = without_partial(region, slot, cell_of(map, slot)), next = link_of(map, cell);
	reca_slot_t before = to_slot(*bucket - 1);

	if (before == slot) {
		WRITE_ONCE(*bucket, next <= map->nr_slots ? next : 0);
	} else {
		while (link_of(map, cell = cell_of(map, before)) != from_slot(slot) + 1)
			before = to_slot(link_of(map, cell) - 1);
		set_cell(map, before,
			 next << map->link_shift | (cell & (BIT_ULL(map->link_shift) - 1)));
	}
	set_cell(map, slot, 0);
	WRITE_ONCE(*census, *census - 1);
}

bool reca_map_unmap(const struct reca_region *region, reca_page_t page, reca_slot_t slot)
{
	const struct reca_map *map = region->map;
	bool leased;

	reca_region_assert_held(region);
	raw_write_seqcount_begin(&region->shard->seq);
	/*
	 * Either we see the lease, or reca_map_lease() sees the new count and gives the lease up.
	 */
	smp_mb();
	leased = RECA_RULE(leased_page_stays) && map->leases &&
		 reca_leased(map->leases, lease_hash(region), slot);
	if (!leased)
		unhash_slot(region, page, slot);
	raw_write_seqcount_end(&region->shard->seq);
	return !leased;
}

bool reca_map_remove(const struct reca_region *region, reca_page_t page, reca_slot_t slot)
{
	if (!reca_map_unmap(region, page, slot))
		return false;
	reca_freelist_give(&region->map->free, from_slot(slot), false);
	return true;
}

reca_slot_t reca_map_next_dirty(const struct reca_map *map, reca_slot_t slot)
{
	for (; from_slot(slot) < map->nr_slots; slot = reca_next_slot(slot))
		if (cell_of(map, slot) & CELL_DIRTY)
			return slot;
	return RECA_NO_SLOT;
}

sector_t reca_map_cached_end(struct reca_map *map, struct reca_span within)
{
	struct reca_region region;
	unsigned long flags;
	sector_t end = 0;
	reca_page_t page;

	reca_for_each_slot(slot, map->nr_slots) {
		sector_t range = pages_to_sectors(reca_map_range(map, slot) * LOW_PAGES);

		if (range < within.start || range >= within.end ||
		    !reca_map_lock_slot(map, slot, &page, &region, &flags))
			continue;
		if (reca_map_lookup(&region, page).valid)
			end = max(end,
				  reca_sector_of(page) + fls(reca_map_lookup(&region, page).valid));
		reca_region_unlock(&region, flags);
	}
	return end;
}
