// SPDX-License-Identifier: GPL-2.0
/* Walks over one disk's slots, to verify them or to list them. Both sleep. */
#include "meta/verify.h"
#include "pool.h"

#define CHUNK_SLOTS	RECA_REGION_PAGES
#define STEP_SLOTS	(32 * CHUNK_SLOTS)
#define LIST_SLOTS	BIT(20)

struct scrub {
	struct reca_waiter waiter;
	struct reca_claim claim;
	struct reca_verify verify;
	struct reca_pool *pool;
	struct reca_share *share;
	struct reca_env *env;
	struct reca_walk *walk;
	struct reca_buf *buf;
	u32 first, count;
	DECLARE_BITMAP(doubted, CHUNK_SLOTS);
};

/* False: the slot has no live page of this disk. */
static bool look_at(struct reca_pool *pool, struct reca_share *share, u32 number, reca_page_t *page,
		    struct reca_entry *entry)
{
	struct reca_region region;
	unsigned long flags;

	if (!reca_map_lock_slot(pool->map, to_slot(number), page, &region, &flags))
		return false;
	*entry = reca_map_get(&region, to_slot(number));
	reca_region_unlock(&region, flags);
	return reca_entry_mapped(*entry) && entry->valid &&
	       reca_share_of(&pool->meta->ledger, &region) == share;
}

/* It has no claim, so a slot that changes meanwhile is only doubted. */
static void read_chunk(struct scrub *s, enum reca_dev dev)
{
	struct reca_map *map = s->pool->map;
	struct reca_entry entry;
	reca_page_t page;
	int error = reca_io_sync(s->env, NULL, &(struct reca_transfer){
		.dev = dev,
		.op = RECA_READ,
		.sector = reca_map_sector(map, to_slot(s->first)),
		.sectors = pages_to_sectors(s->count),
		.buf = s->buf,
	});

	for (u32 i = 0; i < s->count; i++) {
		u32 sum = reca_map_sum(map, to_slot(s->first + i));

		if (!look_at(s->pool, s->share, s->first + i, &page, &entry) ||
		    !(reca_ssd_holders(s->pool->ssd, reca_map_sector(map, entry.slot),
				       entry.valid) &
		      BIT(dev)))
			continue;
		if (error || entry.health >= RECA_DAMAGED ||
		    (sum == RECA_NO_SUM && reca_map_has_sums(map)) ||
		    !reca_sum_matches(s->env, sum, from_page(page),
				      (struct reca_page_data){ s->buf, i, entry.valid }))
			__set_bit(i, s->doubted);
	}
}

/* A page from before there were checksums gets one. */
static void add_sum(struct scrub *s)
{
	struct reca_verify *v = &s->verify;
	struct reca_ledger *ledger = &s->pool->meta->ledger;

	reca_map_set_sum(ledger->map, v->slot, reca_sum(s->env, from_page(v->page), v->data));
	if (v->dirty)
		reca_ledger_note_change(ledger, v->slot);
	else
		reca_ledger_note_unsaved(ledger, v->slot);
}

static void verified(struct reca_verify *v)
{
	reca_waiter_wake(&container_of(v, struct scrub, verify)->waiter.io);
}

static void verify_page(struct scrub *s, reca_page_t page)
{
	struct reca_verify *v = &s->verify;

	reca_claim_init(&s->claim, s->pool->map, &s->waiter.io, reca_sector_of(page),
			reca_page_end(page));
	reca_claim_then(&s->claim, RECA_CLAIM_THROUGH, reca_waiter_wake);
	reca_waiter_wait(&s->waiter);
	reca_verify(v, &s->claim.region, page, s->buf, 0);
	reca_waiter_wait(&s->waiter);
	if (v->error && !v->dirty)
		reca_pool_drop_page(s->pool, &s->claim, page);
	else if (!v->error && v->data.mask && v->sum == RECA_NO_SUM)
		add_sum(s);
	reca_claim_drop(&s->claim);
	s->walk->repaired_bytes += v->mended ? RECA_PAGE_BYTES : 0;
	s->walk->lost_bytes += v->error && v->dirty ? RECA_PAGE_BYTES : 0;
}

static void scrub_chunk(struct scrub *s)
{
	struct reca_entry entry;
	reca_page_t page;
	u32 cached = 0;

	for (u32 i = 0; i < s->count; i++)
		cached += reca_entry_mapped(reca_map_entry(s->pool->map, to_slot(s->first + i))) &&
			  reca_slot_share(&s->pool->meta->ledger, to_slot(s->first + i)) ==
				  s->share;
	bitmap_zero(s->doubted, CHUNK_SLOTS);
	reca_for_each_ssd(dev)
		if (cached && (READ_ONCE(s->pool->ssd->members) & BIT(dev)))
			read_chunk(s, dev);
	for (u32 i = 0; i < s->count && !reca_ssd_retired(s->pool->ssd); i++)
		if (test_bit(i, s->doubted) &&
		    look_at(s->pool, s->share, s->first + i, &page, &entry))
			verify_page(s, page);
	s->walk->checked_bytes += (u64)cached * RECA_PAGE_BYTES;
}

static void scrub_slots(struct scrub *s, u32 end)
{
	reca_io_init(&s->waiter.io, s->env, NULL, NULL);
	reca_verify_init(&s->verify, s->env, &s->pool->meta->journal, verified);
	/* Finding old damage all at once is no sign that the SSD is failing now. */
	s->verify.blamed = true;
	for (s->first = s->walk->cursor; s->first < end; s->first += s->count) {
		s->count = min_t(u32, CHUNK_SLOTS, end - s->first);
		scrub_chunk(s);
		reca_env_yield();
	}
	s->walk->cursor = end;
}

int reca_pool_scrub(struct reca_pool *pool, struct reca_share *share, struct reca_env *env,
		    struct reca_walk *walk)
{
	u32 size = reca_map_size(pool->map);
	struct scrub *s;
	int error = -ENOMEM;

	if (reca_journal_scrub(&pool->meta->journal, walk, size, &error))
		return error;
	s = reca_env_alloc(pool->env, sizeof(*s));
	if (!s)
		return -ENOMEM;
	s->pool = pool;
	s->share = share;
	s->env = env;
	s->walk = walk;
	s->buf = reca_buf_alloc(pool->env, CHUNK_SLOTS);
	if (s->buf) {
		scrub_slots(s, min_t(u64, size, walk->cursor + STEP_SLOTS));
		error = reca_ssd_retired(pool->ssd) ? -EIO : 0;
	}
	reca_buf_free(pool->env, s->buf);
	reca_env_free(pool->env, s, sizeof(*s));
	return error;
}

/* The sectors of a page that a list with these @flags is of. */
static u8 listed(struct reca_entry entry, u32 flags)
{
	if (flags & RECA_LIST_CACHED)
		return entry.flags & RECA_ENTRY_PREFETCHED ? 0 : entry.valid;
	return !(flags & RECA_LIST_LOST) || entry.health >= RECA_DAMAGED ? entry.dirty : 0;
}

int reca_pool_list(struct reca_pool *pool, struct reca_share *share, struct reca_walk *walk)
{
	u64 end = min_t(u64, reca_map_size(pool->map), walk->cursor + LIST_SLOTS);
	struct reca_entry entry;
	reca_page_t page;

	walk->end = reca_map_size(pool->map);
	for (; walk->cursor < end && walk->count + RECA_PAGE_SECTORS / 2 <= RECA_MAX_EXTENTS;
	     walk->cursor++) {
		if (!listed(reca_map_entry(pool->map, to_slot(walk->cursor)), walk->flags) ||
		    !look_at(pool, share, walk->cursor, &page, &entry))
			continue;
		for (u32 mask = listed(entry, walk->flags), first, sectors;
		     (sectors = reca_mask_take_run(&mask, &first));)
			reca_walk_add(walk, reca_sector_of(page) - share->base + first, sectors);
	}
	return 0;
}
